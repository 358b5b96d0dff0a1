"""One drawn section, and the constants that follow from the drawing."""

from collections.abc import Sequence
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

from fem_core.base import Floats
from fem_elements.sections.patches import Patches, orthogonal
from fem_elements.sections.walls import Walls
from fem_elements.sections.warping import solve_warping

ROUND_OFF = 1e-11


class Profile:
    """A drawing moved to its centroid.

    Args:
        patches: the material, which gives the area, the second moments and the Wagner terms.
        walls: the centre lines, which give torsion, warping and shear. None for a solid bar.
        outline: closed polygons. Their corners are the stress points.
        known: constants that a closed form gives better.
    """

    def __init__(
        self, patches: Patches, walls: Walls | None, outline: Sequence[ArrayLike], **known: float
    ) -> None:
        points, area = patches.integral_points()
        self.centroid = area @ points / area.sum()
        self.patches = Patches(patches.corners - self.centroid, patches.remoteness)
        self.outline = [np.asarray(polygon) - self.centroid for polygon in outline]
        self.walls = walls and Walls(walls.nodes - self.centroid, walls.ends, walls.thickness)
        self._warping = solve_warping(self.walls) if self.walls else None
        self.constants = self._integrate(points - self.centroid, area) | known

    @cached_property
    def size(self) -> Floats:
        """Width and depth."""
        return np.ptp(np.vstack(self.outline), axis=0)

    @property
    def is_angle(self) -> bool:
        """Whether it has two free edges and does not warp."""
        if self.walls is None or self.constants["Cw"]:
            return False
        return np.count_nonzero(np.bincount(self.walls.ends.ravel()) == 1) == 2

    def omega(self, points: Floats) -> Floats:
        """The warping ordinate at points (p, 2): that of the nearest centre line."""
        if self.walls is None or self._warping is None or not self._warping.Cw:
            return np.zeros(len(points))
        return self.walls.interpolate(self._warping.omega, points)

    def nearest_wall(self, points: Floats) -> tuple[Floats, Floats]:
        """The places on the centre lines nearest to points (p, 2), and ω there. Of places that are
        equally near it takes the mean, so that a symmetric section gives a symmetric answer."""
        if self.walls is None or self._warping is None:
            return np.zeros_like(points), np.zeros(len(points))
        nodal = np.column_stack([self.walls.nodes, self._warping.omega])
        found = self.walls.mean_at_nearest(nodal, points)
        return found[:, :2], found[:, 2]

    @cached_property
    def points(self) -> Floats:
        corners = np.vstack(self.outline)
        return np.column_stack([corners, self.omega(corners)])

    @cached_property
    def yield_areas(self) -> Floats:
        """The areas that yield in shear along y and along z: the walls' projections on each."""
        elastic = np.array([self.constants["Ay"], self.constants["Az"]])
        walls = self.walls
        return elastic if walls is None else np.maximum(elastic, walls.thickness @ abs(walls.step))

    @cached_property
    def plastic_axes(self) -> Floats:
        """The y, then the z, that halves the area, each beside the plastic modulus about it."""
        return np.array([self.patches.halve(0), self.patches.halve(1)])

    @property
    def plastic_moduli(self) -> tuple[float, float]:
        """Zy and Zz."""
        if "Zy" in self.constants:
            return self.constants["Zy"], self.constants["Zz"]
        return float(self.plastic_axes[1, 1]), float(self.plastic_axes[0, 1])

    def _integrate(self, points: Floats, area: Floats) -> dict[str, float]:
        inertia = points.T * area @ points
        polar = np.trace(inertia)
        radius = np.sqrt(polar / area.sum())
        centre = self._warping.centre if self._warping else np.zeros(2)
        wagner = np.linalg.solve(inertia, area * np.sum((points - centre) ** 2, axis=1) @ points)
        omega = self.omega(points)
        shapes = [np.ones_like(area), *points.T] + [omega] * bool(omega.any())
        constants = {
            "In": area @ orthogonal(np.sum(points**2, axis=1), area, shapes) ** 2,
            "A": area.sum(),
            "Iy": inertia[1, 1],
            "Iz": inertia[0, 0],
            "Iyz": _clean(inertia[0, 1], np.sqrt(inertia[0, 0] * inertia[1, 1])),
            "ys": _clean(centre[0], radius),
            "zs": _clean(centre[1], radius),
            "beta_y": _clean(wagner[1], radius * polar / inertia[1, 1]),
            "beta_z": _clean(wagner[0], radius * polar / inertia[0, 0]),
            "Cw": 0.0,
            "beta_w": 0.0,
        }
        if self._warping:
            J, Cw, beta_w, Ay, Az = self._warping[:5]
            constants |= {"J": J, "Cw": Cw, "beta_w": _clean(beta_w, 1.0), "Ay": Ay, "Az": Az}
        return {name: float(value) for name, value in constants.items()}


def _clean(value: float, scale: float) -> float:
    """Make a constant that vanishes by symmetry exactly zero."""
    return 0.0 if abs(value) < ROUND_OFF * scale else value
