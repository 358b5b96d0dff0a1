"""A point load at many places along a route, as nodal forces and as loads on members."""

from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np
from scipy import sparse

from fem_analyses.traffic.members import Members, directions, point_loads
from fem_analyses.traffic.route import Route, takes_point_loads
from fem_core import Loads, ModelError, System
from fem_core.base import Bools, Floats, Ints, ranges

GRADING = 0.5 ** np.arange(1, 11)
"""Where a piece is cut, from either end, to follow what decays away from a node or a section."""


class MovingLoad:
    """A force that members carry through their own point loads, and other cells by the lever rule.

    Args:
        options: further keywords of the members' point loads, such as `eccentricity`.
    """

    def __init__(
        self, system: System, route: Route, force: Floats, options: Mapping[str, Any]
    ) -> None:
        self.system, self.route, self.force, self.options = system, route, force, options
        used = np.unique(route.batch[route.batch >= 0]).tolist()
        self._members = {
            index: Members.of(system.batches[index], route.row[route.batch == index], force)
            for index in used
            if takes_point_loads(system.batches[index])
        }
        for name in options:
            known = all(name in system.batches[index].element.load_names for index in self._members)
            if not (known and self._on_members.all()):
                raise ModelError(
                    f"influence_line: {name} needs a path that lies on beams throughout. "
                    "Leave it out, and move the path instead."
                )
        for index in self._members:
            pieces = np.flatnonzero(self.route.batch == index)
            self._cut_members(index, pieces, np.array([0.0, 1.0]))
            self._cut_between_cells(index)

    def cut_at_sections(self, index: int, rows: Ints, sections: Floats) -> None:
        """Cut the route at fractions of those members of a batch that hold the cells `rows`."""
        if index in self._members:
            self._cut_members(index, self._over(index, rows), sections)

    def grade(self) -> None:
        """Cut each piece finely toward its ends, since a torque's effects are no polynomials."""
        cuts = self.route.cuts
        graded = np.diff(cuts)[:, None] * np.append(GRADING, 1 - GRADING)
        self.route = self.route.cut((cuts[:-1, None] + graded).ravel())

    def forces(self, piece: Ints, distance: Floats) -> sparse.csr_array:
        """(q, DOFs) the equivalent nodal forces of the load at q places."""
        system = self.system
        levered = np.flatnonzero(~self._on_members[piece])
        nodes = self.route.nodes[piece[levered]]
        values = self.route.shares_at(piece[levered], distance[levered])[..., None] * self.force
        dofs = system.dofs.table[nodes, :3]
        for node in nodes[((dofs < 0) & (abs(values) > 1e-6 * abs(self.force).max())).any(axis=2)]:
            raise ModelError(
                f"influence_line: nothing resists the load at {system.model.describe(node)}. "
                "Keep the path on the structure, or change the load's direction."
            )
        parts: list[tuple[Ints, Ints, Floats]] = [(levered, dofs, values)]
        for index in self._members:
            batch = system.batches[index]
            for places, rows, loads in self.rounds(index, piece, distance):
                cells = batch.cells.take(rows)
                vectors = batch.element.load_vector(cells, loads.take(rows))
                vectors = batch.checked("load_vector", vectors, cells, batch.width)
                parts.append((places, batch.dofs[rows], vectors))
            parts.append(self._rigid_moments(index, piece, distance))
        rows = np.concatenate([np.repeat(p, np.prod(d.shape[1:])) for p, d, _ in parts])
        columns, entries = (np.concatenate([p[i].ravel() for p in parts]) for i in (1, 2))
        kept = (columns >= 0) & (entries != 0)
        shape = (len(piece), system.dofs.size)
        return sparse.csr_array((entries[kept], (rows[kept], columns[kept])), shape=shape)

    def rounds(
        self, index: int, piece: Ints, distance: Floats, among: Ints | None = None
    ) -> Iterator[tuple[Ints, Ints, Loads]]:
        """The places on the members of one batch, or on its cells `among`, in rounds that put at
        most one load on a cell: which places, their cells' rows, and the loads on the batch."""
        if index not in self._members:
            return
        batch, places = self.system.batches[index], np.flatnonzero(self.route.batch[piece] == index)
        at, row = np.zeros(len(piece)), np.zeros(len(piece), dtype=np.int64)
        at[places], row[places] = self._located(index, piece[places], distance[places])
        if among is not None:
            places = places[np.isin(row[places], among)]
        places = places[np.argsort(row[places], kind="stable")]
        turn = np.arange(len(places)) - np.searchsorted(row[places], row[places])
        for now in (places[turn == each] for each in np.unique(turn)):
            loads = point_loads(batch, row[now], at[now].clip(0, 1), self.force, self.options)
            yield now, row[now], loads

    @property
    def _on_members(self) -> Bools:
        return np.isin(self.route.batch, list(self._members))

    def _over(self, index: int, rows: Ints) -> Ints:
        """The pieces on the members that hold the cells `rows`."""
        member, pieces = (
            self.system.batches[index].cells.member,
            np.flatnonzero(self.route.batch == index),
        )
        return pieces[np.isin(member[self.route.row[pieces]], member[rows])]

    def _located(self, index: int, piece: Ints, distance: Floats) -> tuple[Floats, Ints]:
        """The `_fractions` of places, and the cells that take the load there. An offset along the
        member can make that a neighbour of the cell under the path."""
        at, members = self._fractions(index, piece, distance), self._members[index]
        return at, members.rows(members.batch.cells.member[self.route.row[piece]], at)

    def _cut_between_cells(self, index: int) -> None:
        pieces, cuts = np.flatnonzero(self.route.batch == index), self.route.cuts
        rows = [self._located(index, pieces, cuts[pieces + end])[1] for end in (0, 1)]
        first, counts = np.minimum(*rows) + 1, abs(rows[1] - rows[0])
        starts = self._members[index].starts[ranges(first, counts)]
        self._cut_members(index, pieces.repeat(counts), starts[:, None])

    def _fractions(self, index: int, piece: Ints, distance: Floats) -> Floats:
        """Places as fractions of their members' flexible lengths; beyond 0 and 1 on a rigid end."""
        cells, row = self.system.batches[index].cells, self.route.row[piece]
        along = np.sum(self.route.shares_at(piece, distance)[:, :2] * cells.span[row], axis=1)
        start, end = self._members[index].reaches[cells.member[row]].T
        return (along - start) / (end - start)

    def _cut_members(self, index: int, pieces: Ints, at: Floats) -> None:
        start, end = self.route.cuts[pieces], self.route.cuts[pieces + 1]
        first, last = (self._fractions(index, pieces, each)[:, None] for each in (start, end))
        share = (at - first) / (last - first)
        distances = start[:, None] + share * (end - start)[:, None]
        self.route = self.route.cut(distances[(share > 0) & (share < 1)])

    def _rigid_moments(
        self, index: int, piece: Ints, distance: Floats
    ) -> tuple[Ints, Ints, Floats]:
        """The moments that move a load from the end of a flexible length on to the rigid end."""
        places = np.flatnonzero(self.route.batch[piece] == index)
        at, rows = self._located(index, piece[places], distance[places])
        cells = self.system.batches[index].cells.take(rows)
        flexible = np.diff(self._members[index].reaches[cells.member])[:, 0] * cells.member_length
        arm = ((at - at.clip(0, 1)) * flexible)[:, None] * directions(cells.xyz)
        nodes = np.where(at < 0, cells.nodes[:, 0], cells.nodes[:, 1])
        return places, self.system.dofs.table[nodes, 3:6], np.cross(arm, self.force)
