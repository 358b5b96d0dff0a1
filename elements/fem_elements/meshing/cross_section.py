"""The mesh in the plane of a section: nodes along its plates, and cells of transverse plates."""

from itertools import pairwise

import numpy as np

from fem_core import ModelError
from fem_core.base import Bools, Floats, Ints
from fem_elements.meshing.stiffeners import TransverseStiffener
from fem_elements.sections.walls import TOUCHING, Walls, cross


def graded(breaks: Floats, size: float, gap: float) -> Floats:
    """Ascending points no further apart than `size`, with one at each break.

    Breaks within `gap` of each other count as one.
    """
    ordered = np.sort(breaks)
    kept = ordered[np.append(True, np.diff(ordered) > gap)]
    parts = [np.linspace(a, b, _pieces(b - a, size) + 1)[:-1] for a, b in pairwise(kept)]
    return np.concatenate([*parts, ordered[-1:]])


class SectionMesh:
    """Plates cut into segments that every transverse stiffener's cells can share.

    Args:
        plates: (k, 5) rows of y1, z1, y2, z2, t.
        own: how many of them are the section's; the rest are longitudinal stiffeners.

    Attributes:
        yz: (p, 2) the nodes. Those of `fill` come after the plates' own.
        segments: (s, 2) their ends, ordered so that a swept cell faces away from the origin.
        plate: (s,) the row of `plates` that each lies on.
    """

    def __init__(
        self, plates: Floats, own: int, size: float, transverse: list[TransverseStiffener]
    ) -> None:
        self._size, self._walls = size, _joined(plates)
        self._tips = plates[:own, :4].reshape(-1, 2)
        self.gap = 10 * TOUCHING * np.ptp(self._walls.nodes, axis=0).max()
        boxes = [box for each in transverse if (box := self._box(each)) is not None]
        marks = [np.vstack([box, self._walls.nodes[self._within(box)]]) for box in boxes]
        self._breaks = np.vstack([np.empty((0, 2)), *marks])
        self.yz: Floats = np.empty((0, 2))
        chains = [self._number(self._divide(*ends)) for ends in self._walls.nodes[self._walls.ends]]
        self.segments = np.vstack([np.column_stack([c[:-1], c[1:]]) for c in chains])
        self.plate = _plate_under(self.yz[self.segments].mean(axis=1), plates)
        self._on_plates = len(self.yz)

    def fill(self, stiffener: TransverseStiffener) -> Ints:
        """Its cells: quadrilaterals in a rectangle of upright and level plates, else triangles."""
        box = self._box(stiffener)
        cells = None if box is None else self._grid(box)
        if cells is None:
            cells = self._triangles(_hull(self._tips) if box is None else _corners(box))
        if np.count_nonzero(np.unique(cells) < self._on_plates) < 2:
            raise ModelError(
                f"extrude: the transverse stiffener at {np.ravel(stiffener.at)[0]:g} touches no "
                "plate. Run its y and z, which count from the centroid, up to a centre line."
            )
        return cells

    def _box(self, stiffener: TransverseStiffener) -> Floats | None:
        """(2, 2) its lowest and highest y and z, or None if it is no rectangle."""
        whole = np.array([self._tips.min(axis=0), self._tips.max(axis=0)])
        given = (stiffener.y, stiffener.z)
        box = np.column_stack([w if g is None else g for g, w in zip(given, whole.T, strict=True)])
        if np.ptp(box, axis=0).min() <= self.gap:
            raise ModelError("extrude: the section is flat. Give a transverse stiffener y and z.")
        reached = (abs(_corners(box)[:, None] - self._tips).max(axis=2) <= self.gap).any(axis=1)
        return box if reached.all() or any(each is not None for each in given) else None

    def _within(self, box: Floats, points: Floats | None = None) -> Bools:
        points = self._walls.nodes if points is None else points
        return ((points >= box[0] - self.gap) & (points <= box[1] + self.gap)).all(axis=1)

    def _marks(self, axis: int, low: float, high: float) -> Floats:
        breaks = self._breaks[:, axis]
        inner = breaks[(breaks > low) & (breaks < high)]
        return graded(np.append(inner, [low, high]), self._size, self.gap)

    def _divide(self, start: Floats, end: Floats) -> Floats:
        """Points along a wall, in the order that makes its normal point outward."""
        step = end - start
        # A wall through the origin has no outward side, and faces +z, or else +y.
        leanings = (cross(step, start) / np.hypot(*step), step[0], -step[1])
        if next((each for each in leanings if abs(each) > self.gap), 0) < 0:
            start, end, step = end, start, -step
        shares = np.linspace(0, 1, _pieces(np.hypot(*step), self._size) + 1)
        if abs(step).min() <= self.gap:
            axis = int(abs(step).argmax())
            marks = self._marks(axis, *sorted((start[axis], end[axis])))
            shares = np.sort((marks - start[axis]) / step[axis])
        return start + shares[:, None] * step

    def _number(self, points: Floats) -> Ints:
        """The nodes at some points, new where there is none."""
        from scipy.spatial import KDTree

        distance, ids = KDTree(self.yz).query(points)
        new = distance > 2 * self.gap
        ids[new] = len(self.yz) + np.arange(new.sum())
        self.yz = np.vstack([self.yz, points[new]])
        return ids

    def _grid(self, box: Floats) -> Ints | None:
        """Quadrilaterals in a rectangle, or None if they would miss a plate's node."""
        y, z = (self._marks(axis, *box[:, axis]) for axis in (0, 1))
        plates = self.yz[: self._on_plates]
        inside = plates[self._within(box, plates)]
        for marks, values in zip((y, z), inside.T, strict=True):
            if np.any(abs(values[:, None] - marks).min(axis=1) > self.gap):
                return None
        points = np.stack(np.meshgrid(y, z, indexing="ij"), axis=-1)
        ids = self._number(points.reshape(-1, 2)).reshape(len(y), len(z))
        return np.stack([ids[:-1, :-1], ids[1:, :-1], ids[1:, 1:], ids[:-1, 1:]], -1).reshape(-1, 4)

    def _triangles(self, polygon: Floats) -> Ints:
        """Delaunay triangles in a convex polygon, on the plates' nodes and on new ones between."""
        from scipy.spatial import Delaunay, KDTree

        plates, sides = self.yz[: self._on_plates], np.roll(polygon, -1, axis=0) - polygon
        lengths = np.hypot(*sides.T)

        def depth(points: Floats) -> Floats:
            return (cross(sides, points[:, None] - polygon) / lengths).min(axis=1)

        def clear_of(known: Floats, points: Floats, distance: float) -> Floats:
            return np.vstack([known, points[KDTree(known).query(points)[0] > distance]])

        rim = [
            corner + np.linspace(0, 1, _pieces(length, self._size) + 1)[1:-1, None] * side
            for corner, side, length in zip(polygon, sides, lengths, strict=True)
        ]
        spans = [graded(np.array([v.min(), v.max()]), self._size, 0) for v in polygon.T]
        lattice = np.stack(np.meshgrid(*spans), axis=-1).reshape(-1, 2)
        points = clear_of(plates[depth(plates) > -self.gap], polygon, 2 * self.gap)
        points = clear_of(points, np.vstack(rim), 0.51 * self._size)
        points = clear_of(points, lattice[depth(lattice) > self._size / 2], 0.6 * self._size)
        triangles = Delaunay(points).simplices
        a, b, c = points[triangles].transpose(1, 0, 2)
        # Points along a straight side leave triangles with no area.
        return self._number(points)[triangles[cross(b - a, c - a) > self.gap * self._size]]


def _pieces(length: float, size: float) -> int:
    return max(int(np.ceil(length / size - 1e-6)), 1)


def _joined(plates: Floats) -> Walls:
    try:
        return Walls.joining(plates)
    except ModelError as error:
        raise ModelError(
            f"extrude: {str(error).removeprefix('Section.from_plates: ')} Longitudinal stiffeners "
            "count after the section's own plates, with y and z from the centroid."
        ) from None


def _plate_under(points: Floats, plates: Floats) -> Ints:
    """The plate that each point lies on."""
    start, step = plates[:, :2], plates[:, 2:4] - plates[:, :2]
    offset = points[:, None] - start
    share = np.clip(np.sum(offset * step, axis=2) / np.sum(step**2, axis=1), 0, 1)
    return np.linalg.norm(offset - share[..., None] * step, axis=2).argmin(axis=1)


def _corners(box: Floats) -> Floats:
    return np.column_stack([box[[0, 1, 1, 0], 0], box[[0, 0, 1, 1], 1]])


def _hull(points: Floats) -> Floats:
    from scipy.spatial import ConvexHull, QhullError

    try:
        return points[ConvexHull(points).vertices]
    except QhullError:
        raise ModelError(
            "extrude: the section is flat. Give a transverse stiffener y and z."
        ) from None
