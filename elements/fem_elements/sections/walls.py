"""The centre lines of a thin-walled section, as a network of straight walls."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components, dijkstra

from fem_core import ModelError
from fem_core.base import Floats, Ints, listing, number, warn

TOUCHING = 1e-7
"""Points closer than this share of the section's size are one point."""
SMOOTH = np.cos(np.radians(25))
"""Two walls that turn by less than this angle are one run, not a corner."""


def plate_rows(owner: str, name: str, given: ArrayLike) -> Floats:
    """Checked rows (k, 5) of a plate's centre line and thickness."""
    rows = number(owner, name, given)
    if np.ndim(rows) != 2 or rows.shape[1] != 5 or not len(rows):
        raise ModelError(
            f"{owner}: {name} has shape {np.shape(rows)}. Give a list of (y1, z1, y2, z2, t)."
        )
    return rows


def cross(a: Floats, b: Floats) -> Floats:
    """The x component of the cross product of (..., 2) vectors (y, z)."""
    return a[..., 0] * b[..., 1] - a[..., 1] * b[..., 0]


@dataclass(frozen=True, eq=False)
class Walls:
    """k walls that meet only at their ends: `nodes` (n, 2), `ends` (k, 2), `thickness` (k,)."""

    nodes: Floats
    ends: Ints
    thickness: Floats

    @classmethod
    def joining(cls, plates: Floats) -> "Walls":
        """Cut plates (y1, z1, y2, z2, t) wherever their centre lines touch or cross."""
        start, step = plates[:, :2], plates[:, 2:4] - plates[:, :2]
        length = np.hypot(*step.T)
        tips = plates[:, :4].reshape(-1, 2)
        gap = TOUCHING * np.ptp(tips, axis=0).max()
        if np.any(length <= gap):
            raise ModelError(
                f"Section.from_plates: plate {np.argmin(length)} has no length. Remove it."
            )
        points = np.vstack([tips, _crossings(start, step)])
        first = (np.abs(points[:, None] - points).max(axis=2) <= gap).argmax(axis=1)
        nodes = points[np.unique(first)]

        along, across = _plate_coordinates(nodes, start, step)
        on = (np.abs(across) <= 2 * gap) & (along >= -2 * gap) & (along <= length + 2 * gap)
        node, plate = np.nonzero(on)
        order = np.lexsort((along[on], plate))
        node, plate = node[order], plate[order]
        same = plate[1:] == plate[:-1]
        plate = plate[1:][same]
        walls = cls(nodes, np.column_stack([node[:-1], node[1:]])[same], plates[plate, 4])
        walls._check(plate)
        return walls

    @cached_property
    def step(self) -> Floats:
        """(k, 2) from each wall's start to its end."""
        return self.nodes[self.ends[:, 1]] - self.nodes[self.ends[:, 0]]

    @cached_property
    def length(self) -> Floats:
        return np.hypot(*self.step.T)

    @property
    def plates(self) -> Floats:
        """(k, 5) rows of y1, z1, y2, z2, t."""
        return np.column_stack([self.nodes[self.ends].reshape(-1, 4), self.thickness])

    def interpolate(self, values: Floats, points: Floats) -> Floats:
        """Nodal `values` at the places on the centre lines nearest to `points` (p, 2)."""
        along, across = _plate_coordinates(points, self.nodes[self.ends[:, 0]], self.step)
        inside = np.clip(along, 0, self.length)
        wall = np.hypot(along - inside, across).argmin(axis=1)
        share = inside[np.arange(len(points)), wall] / self.length[wall]
        start, end = values[self.ends[wall]].T
        return start + share * (end - start)

    def mean_at_nearest(self, values: Floats, points: Floats) -> Floats:
        """(p, c) the mean of nodal `values` (n, c) over the places nearest to each point."""
        along, across = _plate_coordinates(points, self.nodes[self.ends[:, 0]], self.step)
        inside = np.clip(along, 0, self.length)
        distance, share = np.hypot(along - inside, across), inside / self.length
        nearest = distance <= distance.min(axis=1, keepdims=True) + TOUCHING * self.length.max()
        weight = nearest / nearest.sum(axis=1, keepdims=True)
        start, end = values[self.ends.T]
        return weight * (1 - share) @ start + weight * share @ end

    def strips(self) -> Floats:
        """Rows of y1, z1, y2, z2, t, x1, x2, where x is the remoteness from a junction.

        It runs linearly from 0 at a junction or corner to 1 at a free edge or midway between
        two junctions, where a wall is cut in two. It is NaN in a section without junctions.
        """
        heading = np.zeros_like(self.nodes)
        np.add.at(heading, self.ends, (self.step / self.length[:, None])[:, None] * [[1], [-1]])
        degree = np.bincount(self.ends.ravel())
        smooth = (degree == 2) & (np.sum(heading**2, axis=1) < 2 - 2 * SMOOTH)
        junctions = np.flatnonzero((degree > 1) & ~smooth)
        if not junctions.size:
            return np.column_stack([self.plates, np.full(self.ends.shape, np.nan)])

        distance = dijkstra(self._graph(), directed=False, indices=junctions, min_only=True)
        near, far = distance[self.ends].T
        peak = (near + far + self.length) / 2
        wall, end = np.nonzero(smooth[self.ends])
        shape = (len(self.ends), len(self.nodes))
        touches = coo_array((np.ones(len(wall)), (wall, self.ends[wall, end])), shape).tocsr()
        _, run = connected_components(touches @ touches.T, directed=False)
        reach = np.zeros(len(run))
        np.maximum.at(reach, run, peak)

        start, stop = self.nodes[self.ends].transpose(1, 0, 2)
        top = start + self.step * ((peak - near) / self.length)[:, None]
        rising = np.column_stack([start, top, self.thickness, near, peak])
        falling = np.column_stack([top, stop, self.thickness, peak, far])
        strips = np.vstack([rising, falling])
        strips[:, 5:] /= np.tile(reach[run], 2)[:, None]
        return strips[np.abs(strips[:, 5] - strips[:, 6]) > 1e-12]

    def _graph(self) -> coo_array:
        return coo_array((self.length, tuple(self.ends.T)), (len(self.nodes),) * 2)

    def _check(self, plate: Ints) -> None:
        """Refuse doubled or loose plates, and warn of a joint that was probably meant."""
        pair = np.sort(self.ends, axis=1) @ [len(self.nodes), 1]
        pairs, counts = np.unique(pair, return_counts=True)
        if counts.max() > 1:
            raise ModelError(
                f"Section.from_plates: plates {listing(plate[pair == pairs[counts.argmax()]])} "
                "lie on top of one another. Give one plate of their joint thickness."
            )
        pieces, piece = connected_components(self._graph(), directed=False)
        if pieces > 1:
            loose = np.unique(plate[piece[self.ends[:, 0]] != piece[self.ends[0, 0]]])
            raise ModelError(
                f"Section.from_plates: plates {listing(loose)} are not joined to plate 0. "
                "Run each centre line up to the centre line of the plate that it joins."
            )
        tips = np.flatnonzero(np.bincount(self.ends.ravel()) == 1)
        along, across = _plate_coordinates(self.nodes[tips], self.nodes[self.ends[:, 0]], self.step)
        half = self.thickness * (0.5 + TOUCHING)
        within = (np.abs(across) <= half) & (along >= 0) & (along <= self.length)
        route = dijkstra(self._graph(), directed=False, indices=tips)[:, self.ends].min(axis=2)
        for tip, wall in np.argwhere(within & (route > self.length + 4 * self.thickness))[:1]:
            y, z = self.nodes[tips[tip]]
            warn(
                f"Section.from_plates: the edge at ({y:g}, {z:g}) touches plate {plate[wall]} but "
                "misses its centre line, so the section is slit there. To close the cell, "
                "run the edge up to that centre line."
            )


def _plate_coordinates(points: Floats, start: Floats, step: Floats) -> tuple[Floats, Floats]:
    """(p, k) distances of points along and across each line."""
    direction = step / np.hypot(*step.T)[:, None]
    offset = points[:, None] - start
    return np.sum(offset * direction, axis=2), cross(direction, offset)


def _crossings(start: Floats, step: Floats) -> Floats:
    """(c, 2) points where two lines cross inside both."""
    length = np.hypot(*step.T)
    sine = cross(step[:, None], step)
    sine[np.abs(sine) <= TOUCHING * np.outer(length, length)] = np.inf
    share = cross(start - start[:, None], step) / sine
    inside = (share > 0) & (share < 1)
    one, other = np.nonzero(np.triu(inside & inside.T))
    return start[one] + share[one, other, None] * step[one]
