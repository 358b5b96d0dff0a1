"""A load's path, cut into pieces that each lie on one cell."""

from collections.abc import Collection, Iterator
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np

from fem_core import Group, Model, ModelError, ReferenceCell, System
from fem_core.assembly import Batch
from fem_core.base import Bools, Floats, Ints, number, ranges
from fem_core.model import where

WIDTH = 8
"""The most nodes around a face that shares a load."""
CLOSE = 1e-7
"""Distances that differ by less than this share of the model's size are the same."""


@dataclass(frozen=True, eq=False)
class Route:
    """p pieces, in each of which the lever rule shares a load among the same nodes.

    Attributes:
        cuts: (p + 1,) distances along the path.
        batch, row: (p,) the cell under each piece; -1 where the load is carried indirectly.
        nodes: (p, WIDTH) that cell's nodes, padded.
        shares: (p, 2, WIDTH) their shares at distance s are shares[0] + s shares[1].
        close: the distance below which two cuts are one.
    """

    cuts: Floats
    batch: Ints
    row: Ints
    nodes: Ints
    shares: Floats
    close: float

    def shares_at(self, piece: Ints, distance: Floats) -> Floats:
        """(q, WIDTH) the nodes' shares of q loads."""
        return self.shares[piece, 0] + distance[:, None] * self.shares[piece, 1]

    def cut(self, distances: Floats) -> "Route":
        """The same route in more pieces."""
        cuts = merged(self.cuts, distances, self.close)
        old = np.searchsorted(self.cuts, (cuts[:-1] + cuts[1:]) / 2) - 1
        kept = {name: getattr(self, name)[old] for name in ("batch", "row", "nodes", "shares")}
        return replace(self, cuts=cuts, **kept)


class Polyline(NamedTuple):
    """A path's (k, 3) corners, their (k,) distances along it, and their node ids or -1."""

    points: Floats
    distance: Floats
    nodes: Ints

    def at(self, distance: float) -> str:
        """A place on it in the user's words."""
        point = np.array([np.interp(distance, self.distance, x) for x in self.points.T])
        return f"{where(point)}, {distance:.6g} along it"


class _Crossings(NamedTuple):
    """c stretches of the path that lie on a cell, with the fields of `Route`."""

    ends: Floats
    gap: Floats
    named: Ints
    member: Bools
    batch: Ints
    row: Ints
    nodes: Ints
    shares: Floats


def takes_point_loads(batch: Batch) -> bool:
    """Whether its cells carry a load between their nodes themselves, as beams do."""
    return batch.cells.shape == "line" and {"fx", "fy", "fz", "at"} <= set(batch.element.load_names)


def merged(fixed: Floats, more: Floats, close: float) -> Floats:
    """The ascending `fixed` distances, and those of `more` that lie between and clear of them."""
    more = np.sort(more[(more > fixed[0]) & (more < fixed[-1])])
    after = np.searchsorted(fixed, more)
    more = more[np.minimum(more - fixed[after - 1], fixed[after] - more) > close]
    return np.union1d(fixed, more[np.diff(more, prepend=-np.inf) > close])


def read_path(model: Model, path: Any) -> Polyline:
    """The corners of a chain, of node ids or a node set in order, or of points."""
    if isinstance(path, Group) or (isinstance(path, str) and path not in model.node_sets):
        group = model.group(path)
        if not np.array_equal(group.cells[1:, 0], group.cells[:-1, -1]) or group.shape != "line":
            raise ModelError(
                f"influence_line: the cells of {group.name!r} do not run end to end. "
                "Give the path as node ids or points, in order."
            )
        path = np.append(group.cells[:, 0], group.cells[-1, 1])
    if not isinstance(path, str) and np.ndim(number("influence_line", "path", path)) == 2:
        points, nodes = np.array(path, dtype=float), np.full(len(path), -1)
    else:
        nodes = model.ids(path, "influence_line").ravel()
        points = model.xyz[nodes]
    steps = np.linalg.norm(np.diff(points, axis=0), axis=1)
    if points.shape[1] != 3 or not np.any(steps > CLOSE * model.nodes.size):
        raise ModelError(
            f"influence_line: path is {path!r:.80}. Give a chain, or two or more node ids or "
            "points (x, y, z) that lie apart."
        )
    steps[steps <= CLOSE * model.nodes.size] = 0  # as at a hinge made of two nodes
    return Polyline(points, np.append(0.0, np.cumsum(steps)), nodes)


def indirect_route(model: Model, path: Polyline) -> Route:
    """Simply supported stringers from each node of the path to the next."""
    if np.any(path.nodes < 0):
        raise ModelError("influence_line: indirect=True loads nodes. Give the path as node ids.")
    first = np.flatnonzero(np.diff(path.distance))
    start, end = path.distance[first], path.distance[first + 1]
    shares = np.array([[end, -start], [-np.ones_like(end), np.ones_like(end)]]) / (end - start)
    nodes, none = path.nodes[first[:, None] + (0, 1)], np.full(len(first), -1)
    padded = _padded(nodes, "edge"), _padded(shares.transpose(2, 0, 1))
    return Route(np.unique(path.distance), none, none, *padded, CLOSE * model.nodes.size)


def direct_route(
    system: System, path: Polyline, groups: Collection[str] | None, tolerance: float
) -> Route:
    """Follow the path over the cells within `tolerance` of it, of `groups` if those are given."""
    close = CLOSE * system.model.nodes.size
    parts = list(_cross_all(system, path, groups, tolerance))
    if not parts:
        raise _off_the_structure(path, 0.0)
    found = _Crossings(*map(np.concatenate, zip(*parts, strict=True)))
    cuts = merged(np.unique(path.distance), found.ends.ravel(), close)
    middle = (cuts[:-1] + cuts[1:]) / 2
    first, last = np.searchsorted(middle, found.ends + np.array([-0.5, 0.5]) * tolerance).T
    piece, which = ranges(first, last - first), np.repeat(np.arange(len(first)), last - first)
    for bare in np.setdiff1d(np.arange(len(middle)), piece):
        raise _off_the_structure(path, cuts[bare])
    # Prefer a cell that is under the load, on the path's own nodes, nearest, and a member.
    beside = (middle[piece] < found.ends[which, 0]) | (middle[piece] > found.ends[which, 1])
    rank = np.array([np.round(found.gap[which] / (10 * close)), -found.named[which], beside])
    order = np.lexsort((~found.member[which], *rank, piece))
    piece, which, rank = piece[order], which[order], rank[:, order]
    lead = np.searchsorted(piece, piece)
    rival = np.flatnonzero((rank == rank[:, lead]).all(axis=0) & (rank[2] == 0))
    a, b = which[lead[rival]], which[rival]
    joined = (found.nodes[a, :, None] == found.nodes[b, None, :]).any(axis=(1, 2))
    for clash in np.flatnonzero((a != b) & (~joined | (found.member[a] & found.member[b]))):
        cells = (
            system.batches[found.batch[c]].describe(found.row[c]) for c in (a[clash], b[clash])
        )
        raise ModelError(
            f"influence_line: at {path.at(middle[piece[rival[clash]]])}, the path lies on both "
            f"{' and '.join(cells)}. Say which groups carry the load with on=."
        )
    best = which[np.unique(lead)]
    return Route(
        cuts, found.batch[best], found.row[best], found.nodes[best], found.shares[best], close
    )


def _off_the_structure(path: Polyline, distance: float) -> ModelError:
    return ModelError(
        f"influence_line: the path leaves the structure at {path.at(distance)}. Keep it on the "
        "cells that carry the load, in order. Give tolerance= for a curved deck, or indirect=True "
        "for a load that reaches only the path's nodes."
    )


def _cross_all(
    system: System, path: Polyline, groups: Collection[str] | None, tolerance: float
) -> Iterator[_Crossings]:
    """Where the path runs along each line cell, and over each triangle of a surface cell."""
    for index, batch in enumerate(system.batches):
        chosen = [groups is None or group.name in groups for group in batch.groups]
        rows = np.flatnonzero(np.repeat(chosen, np.diff(batch.starts)))
        if batch.cells.shape == "vertex" or not batch.translations:
            continue
        rows = rows[np.ptp(batch.cells.xyz[rows], axis=1).max(axis=1) > CLOSE * path.distance[-1]]
        leg, near = _nearby(path, batch.cells.xyz[rows], tolerance)
        for local, corners in _simplices(batch.cells.reference) if len(leg) else ():
            row = rows[near]
            ends, gap, shares = _clip(
                path, leg, corners @ batch.cells.xyz[row][:, local], tolerance
            )
            on = (ends[:, 1] > ends[:, 0]) & (gap <= tolerance)
            nodes = batch.cells.nodes[row[on]][:, local]
            named = sum((nodes == path.nodes[leg[on] + end, None]).any(axis=1) for end in (0, 1))
            member, own = np.full(on.sum(), takes_point_loads(batch)), np.full(on.sum(), index)
            padded = _padded(nodes, "edge"), _padded(shares[on] @ corners)
            yield _Crossings(ends[on], gap[on], np.asarray(named), member, own, row[on], *padded)


def _simplices(cell: ReferenceCell) -> Iterator[tuple[list[int], Floats]]:
    """A cell's segments, or a fan of triangles about the centre of each face.

    Each comes as the nodes of its segment or face, and its corners as weights on these.
    """
    for rim in cell.rims:
        if len(rim) > WIDTH:
            raise ModelError(
                f"influence_line: a {cell.name} has more than {WIDTH} nodes around a face. "
                "Give indirect=True."
            )
        nodes = sorted(rim)
        ring = np.equal.outer(rim, nodes).astype(float)
        fan = [np.array([ring.mean(axis=0), ring[i - 1], ring[i]]) for i in range(len(ring))]
        yield from ((nodes, corners) for corners in ([ring] if len(ring) <= 3 else fan))


def _nearby(path: Polyline, xyz: Floats, tolerance: float) -> tuple[Ints, Ints]:
    """Pairs of a leg of the path and a cell whose bounding boxes meet."""
    low, high = xyz.min(axis=1) - tolerance, xyz.max(axis=1) + tolerance
    legs, pairs = np.flatnonzero(np.diff(path.distance)), []
    for some in np.array_split(legs, -(-len(legs) // 64)):
        start, end = np.sort(path.points[some[:, None] + (0, 1)], axis=1).transpose(1, 0, 2)
        cells = np.flatnonzero(((low <= end.max(axis=0)) & (high >= start.min(axis=0))).all(axis=1))
        meet = ((low[cells] <= end[:, None]) & (high[cells] >= start[:, None])).all(axis=2)
        leg, cell = np.nonzero(meet)
        pairs.append((some[leg], cells[cell]))
    leg, cell = map(np.concatenate, zip(*pairs, strict=True))
    return leg, cell


def _clip(
    path: Polyline, leg: Ints, corners: Floats, tolerance: float
) -> tuple[Floats, Floats, Floats]:
    """Clip legs to segments or triangles (c, d, 3), as seen square on.

    Returns the (c, 2) distances between which each leg is inside, its largest distance from the
    simplex there, and (c, 2, d) the corners' shares as in `Route`.
    """
    sides, pair = corners[:, 1:] - corners[:, :1], leg[:, None] + (0, 1)
    points, distance = path.points[pair] - corners[:, :1], path.distance[pair]
    gradient = np.linalg.pinv(sides)
    gradient = np.concatenate([-gradient.sum(axis=2, keepdims=True), gradient], axis=2)
    weights = points @ gradient + np.eye(corners.shape[1])[0]
    start, change = weights[:, 0], weights[:, 1] - weights[:, 0]
    # A leg that runs along an edge is inside, whichever way round-off falls.
    slack = min(tolerance, 1e-6 * path.distance[-1]) * np.linalg.norm(gradient, axis=1)
    free = (weights >= -slack[:, None]).all(axis=1)
    crossing = np.divide(-start, change, out=np.full_like(start, -np.inf), where=change != 0)
    enter = np.where(~free & (change > 0), crossing, 0).max(axis=1)
    leave = np.where(~free & (change <= 0), crossing, 1).min(axis=1)
    inside = np.column_stack([enter, leave]).clip(0, 1)
    off = points - weights[..., 1:] @ sides
    gap = np.linalg.norm(off[:, :1] + inside[..., None] * np.diff(off, axis=1), axis=2).max(axis=1)
    rate = change / np.diff(distance)
    shares = np.stack([start - distance[:, :1] * rate, rate], axis=1)
    return distance[:, :1] + inside * np.diff(distance), gap, shares


def _padded(values: Any, mode: Any = "constant") -> Any:
    return np.pad(values, [*[(0, 0)] * (values.ndim - 1), (0, WIDTH - values.shape[-1])], mode)
