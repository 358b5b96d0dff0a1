"""The material of a section as quadrilaterals, and integrals over them."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from fem_core.base import Floats
from fem_elements.sections.walls import cross


@dataclass(frozen=True, eq=False)
class Patches:
    """k quadrilaterals, each the bilinear image of the unit square (s, t).

    Attributes:
        corners: (k, 4, 2) anticlockwise; s runs along the wall from the first to the second.
        remoteness: (k, 2) at s = 0 and 1, as `Walls.strips` defines it; NaN outside walls.
    """

    corners: Floats
    remoteness: Floats

    @classmethod
    def of_strips(cls, strips: ArrayLike) -> "Patches":
        """Rectangles from rows of y1, z1, y2, z2, t and the remoteness at both ends."""
        rows = np.asarray(strips, dtype=float)
        start, end = rows[:, :2], rows[:, 2:4]
        step = end - start
        half = step[:, ::-1] * [-1, 1] * (rows[:, 4] / 2 / np.hypot(*step.T))[:, None]
        return cls(np.stack([start - half, end - half, end + half, start + half], 1), rows[:, 5:])

    @classmethod
    def between(cls, one: Floats, other: Floats) -> "Patches":
        """The band between two polylines of as many points."""
        corners = np.stack([one[:-1], one[1:], other[1:], other[:-1]], axis=1)
        if cross(corners[0, 2] - corners[0, 0], corners[0, 3] - corners[0, 1]) < 0:
            corners = corners[:, ::-1]
        return cls(corners, np.full((len(corners), 2), np.nan))

    def __add__(self, other: "Patches") -> "Patches":
        return Patches(
            np.vstack([self.corners, other.corners]), np.vstack([self.remoteness, other.remoteness])
        )

    def integral_points(self) -> tuple[Floats, Floats]:
        """Points (p, 2) and areas (p,) that integrate quintics exactly."""
        return map_square(self.corners, *_QUINTIC, *_QUINTIC)

    def halve(self, axis: int) -> tuple[float, float]:
        """The level of c (0 for y, 1 for z) that halves the area, and ∫|c - level| dA."""
        from scipy.optimize import brentq

        start, end = self.corners.reshape(-1, 2), np.roll(self.corners, -1, axis=1).reshape(-1, 2)
        crossing = start[:, axis] != end[:, axis]
        (c1, c2), (b1, b2) = ((start[crossing, i], end[crossing, i]) for i in (axis, 1 - axis))

        def beyond(level: float) -> Floats:
            """Area and first moment of what lies beyond a level, by Green's theorem."""
            low, high = np.maximum(c1, level), np.maximum(c2, level)
            c = low + np.outer(_QUINTIC[0], high - low)
            area = np.outer(_QUINTIC[1], high - low) * (b1 + (c - c1) * (b2 - b1) / (c2 - c1))
            return np.array([area.sum(), np.sum(area * c)])

        low, high = start[:, axis].min(), start[:, axis].max()
        area, moment = beyond(low)
        level = brentq(lambda c: beyond(c)[0] - area / 2, low, high, xtol=1e-13 * (high - low))
        return level, float(abs(2 * beyond(level)[1] - moment))


def gauss(edges: Floats, order: int) -> tuple[Floats, Floats]:
    """Gauss points and weights on each interval between `edges`."""
    points, weights = np.polynomial.legendre.leggauss(order)
    half = np.diff(edges)[:, None] / 2
    return (edges[:-1, None] + half * (1 + points)).ravel(), (half * weights).ravel()


def map_square(
    corners: Floats, s: Floats, s_weights: Floats, t: Floats, t_weights: Floats
) -> tuple[Floats, Floats]:
    """Points and areas of a product rule on quadrilaterals (k, 4, 2); t varies fastest."""
    a, b, c, d = corners.transpose(1, 0, 2)[:, :, None, None]
    s, t = s[:, None, None], t[:, None]
    along, across = (1 - t) * (b - a) + t * (c - d), (1 - s) * (d - a) + s * (c - b)
    points = a + s * (b - a) + t * across
    return points.reshape(-1, 2), (cross(along, across) * np.outer(s_weights, t_weights)).ravel()


def orthogonal(values: Floats, area: Floats, shapes: list[Floats]) -> Floats:
    """`values` less their projection on `shapes`, so that they do no work on them."""
    basis = np.array([shape / np.abs(shape).max() for shape in shapes])
    return values - np.linalg.solve(basis * area @ basis.T, basis * area @ values) @ basis


_QUINTIC = gauss(np.array([0.0, 1.0]), 3)
