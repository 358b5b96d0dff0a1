"""Where the point loads of members act, found by asking their element."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from fem_core import Load, Loads, UnsupportedError
from fem_core.assembly import Batch
from fem_core.base import Floats, Ints
from fem_core.contracts import SPATIAL_DOFS, TRANSLATIONS
from fem_core.model import OUT_OF_PLANE

SAME = 1e-8
"""Fractions of a member that differ by less than this are the same."""
GLANCING = 0.1
"""The sine of the angle within which a force counts as acting along a member."""


class Members(NamedTuple):
    """How the fractions `at` of a batch's members lie along their nodes.

    Attributes:
        reaches: (members, 2) the fractions of the way between its end nodes at which each member's
            loads `at` 0 and 1 act. Rigid ends move them inward.
        starts: (n,) the `at` from which each cell takes the load.
    """

    batch: Batch
    reaches: Floats
    starts: Floats

    @classmethod
    def of(cls, batch: Batch, rows: Ints, force: Floats) -> "Members":
        """For this force on the members that hold the cells `rows`."""
        member, nominal = batch.cells.member, batch.cells.span[:, 0]
        members, starts = np.unique(member[rows]), nominal.copy()
        counts = np.bincount(member)[members]
        for each in members[counts > 1]:
            whole = _rows_of(batch, each)
            starts[whole][1:] = _boundaries(batch, whole, force)
        square, acting = _shifts(batch, members, force)
        # An offset that only moves a member, or leaves its cells in proportion, makes no rigid end.
        altered = np.bincount(member, abs(starts - nominal) > SAME)[members] > 0
        rigid = (abs(square[:, 0] - square[:, 1]) > SAME) & (altered | (counts < 3))
        slide = np.median([np.zeros(len(members)), *acting.T], axis=0)
        reaches = np.tile([0.0, 1.0], (member[-1] + 1, 1))
        reaches[members[rigid]] += (acting - slide[:, None])[rigid]
        return cls(batch, reaches, starts)

    def rows(self, member: Ints, at: Floats) -> Ints:
        """The cells that take loads `at` fractions of these members; the end cells beyond them."""
        places = 2 * self.batch.cells.member + self.starts
        return np.searchsorted(places, 2 * member + at.clip(0, 1), side="right") - 1


def point_loads(
    batch: Batch, rows: Ints, at: Floats, force: Floats, options: Mapping[str, Any]
) -> Loads:
    """One force on each of the cells `rows`, `at` fractions of their members' lengths."""
    member, forces = batch.cells.member, np.broadcast_to(force, (len(rows), 3))
    tables: list[Load] = []
    for each in np.unique(member[rows]):
        mine = member[rows] == each
        tables += _read(batch, _rows_of(batch, each), at[mine], forces[mine], options)
    if not np.array_equal(np.unique(np.concatenate([t.cell for t in tables])), np.sort(rows)):
        raise UnsupportedError(
            f"influence_line: point loads near {batch.describe(rows[0])} do not follow the line "
            "of its nodes. Give indirect=True to load the nodes alone."
        )
    return Loads(tables)


def directions(xyz: Floats) -> Floats:
    """(n, 3) unit vectors along line cells."""
    chord = xyz[:, 1] - xyz[:, 0]
    return chord / np.linalg.norm(chord, axis=1, keepdims=True)


def _rows_of(batch: Batch, member: int) -> slice:
    return slice(*np.searchsorted(batch.cells.member, (member, member + 1)))


def _read(
    batch: Batch, whole: slice, at: Floats, forces: Floats, options: Mapping[str, Any]
) -> list[Load]:
    """The tables of point loads on one member, with the batch's rows."""
    given = dict(zip(("fx", "fy", "fz"), forces.T, strict=True), at=at, **options)
    read = batch.read_load(batch.element, batch.cells.take(whole), given)
    return [replace(table, cell=table.cell + whole.start) for table in read]


def _boundaries(batch: Batch, whole: slice, force: Floats) -> Floats:
    """The fractions `at` where one member's loads pass from cell to cell, by bisection."""
    after, nominal = np.arange(whole.start + 1, whole.stop), batch.cells.span[whole, 0][1:]

    def passed(at: Floats) -> Any:
        tables = _read(batch, whole, at.clip(0, 1), np.tile(force, (len(at), 1)), {})
        return np.sort(tables[0].cell) >= after  # `at` ascends

    if passed(nominal + SAME).all() and not passed(nominal - SAME).any():
        return nominal
    low, width = np.zeros(len(after)), 1.0
    while width > SAME / 100:
        width /= 2
        low += width * ~passed(low + width)
    return low + width


def _shifts(batch: Batch, members: Ints, force: Floats) -> tuple[Floats, Floats]:
    """(members, 2) twice: how far along from the end nodes the loads `at` 0 and 1 act, as shares
    of the member. First as seen square to the member, then along the force's line of action."""
    square, acting = np.empty((2, len(members), 2))
    for end in (0, 1):
        outer = np.searchsorted(batch.cells.member, members + end) - end
        along = directions(batch.cells.xyz[outer])
        normal = abs(along).argmin(axis=1)
        if batch.cells.plane is not None:
            normal[:] = TRANSLATIONS.index(OUT_OF_PLANE[batch.cells.plane][0])
        across = np.cross(np.eye(3)[normal], along)
        steep = np.linalg.norm(np.cross(along, force), axis=1) > GLANCING * np.linalg.norm(force)
        square[:, end] = _shift(batch, outer, end, across)
        acting[:, end] = _shift(batch, outer, end, np.where(steep[:, None], force, across))
    crossed = 1 + acting[:, 1] - acting[:, 0] <= SAME
    return square, np.where(crossed[:, None], square, acting)


def _shift(batch: Batch, outer: Ints, end: int, forces: Floats) -> Floats:
    """Where forces at one end of members cross their nodes' line, from their nodal moments."""
    cells, names = batch.cells.take(outer), batch.element.dofs
    loads = point_loads(batch, outer, np.full(len(outer), float(end)), forces, {})
    vectors = np.asarray(batch.element.load_vector(cells, loads.take(outer)))
    nodal = vectors[:, : 2 * len(names)].reshape(len(outer), 2, -1)
    spatial = nodal @ np.equal.outer(names, SPATIAL_DOFS)
    arms = cells.xyz - cells.xyz[:, [end]]
    moment = np.sum(spatial[..., 3:] + np.cross(arms, spatial[..., :3]), axis=1)
    per_length = np.cross(directions(cells.xyz), forces)
    shift = np.vecdot(moment, per_length) / np.vecdot(per_length, per_length)
    return np.round(shift / cells.member_length, 12)
