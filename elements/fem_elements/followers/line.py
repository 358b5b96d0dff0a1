"""Line loads that turn and stretch with their cell."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from fem_core import Cells, Loads, ModelError
from fem_core.base import Array, Floats, number, outer, times
from fem_core.contracts import TRANSLATIONS
from fem_core.geometry import skew
from fem_elements.followers.follower import Follower


@dataclass(frozen=True, eq=False)
class LineFollower(Follower):
    """Carries the loads `normal` and `tangential`, per current length. Lay it over other cells.

    With the chord c from the first node to the second, and w = axis × c, each node takes half of
    tangential c + normal |c| w / |w|. So a positive `normal` pushes inward on a ring that runs
    anticlockwise about the axis.

    Attributes:
        axis: the fixed direction at right angles to which `normal` acts; for a plane structure,
            the normal of its plane.
    """

    shapes = ("line",)
    load_names = ("normal", "tangential", "force")

    axis: Any

    def __post_init__(self) -> None:
        axis = np.asarray(number(type(self).__name__, "axis", self.axis))
        if axis.shape != (3,) or not axis.any():
            raise ModelError(f"LineFollower: axis is {self.axis}. Give a direction, as (0, 1, 0).")
        self._set(axis=axis)

    @property
    def dofs(self) -> tuple[str, ...]:
        return TRANSLATIONS

    def properties(self) -> Mapping[str, Any]:
        return {"axis": self.axis[None] / np.linalg.norm(self.axis)}

    def prepare(self, cells: Cells) -> Mapping[str, Array]:
        chord = cells.xyz[:, 1] - cells.xyz[:, 0]
        across = np.cross(cells["axis"], chord)
        cells.require(
            _squared(across)[:, 0] > 1e-12 * _squared(chord)[:, 0],
            "the cell has no length across the follower's axis. Give another axis.",
        )
        return {"chord": chord}

    def check_options(self, shape: str) -> dict[str, Any]:
        return super().check_options(shape) | {"directional": True}

    def turned(self, cells: Cells, loads: Loads, u: Floats) -> tuple[Floats, Floats]:
        size, axis = len(self.dofs), cells["axis"]
        normal, tangential = self._halves(cells, loads)
        chord = cells["chord"].copy()
        chord[:, :size] += u[:, size:] - u[:, :size]
        across = np.cross(axis, chord)
        normal = normal * np.sqrt(_squared(chord) / _squared(across))
        # The slope of log(|c| / |w|) by the chord; zero while the cell is square to the axis.
        growth = chord / _squared(chord) - np.cross(across, axis) / _squared(across)
        turning = normal[..., None] * skew(axis) + tangential[..., None] * np.eye(3)
        force, slope = times(turning, chord), turning + outer(normal * across, growth)
        stiffness = np.kron([[1, -1], [1, -1]], slope[:, :size, :size])
        return np.tile(force[:, :size], 2), stiffness

    def _halves(self, cells: Cells, loads: Loads) -> tuple[Floats, Floats]:
        """(n, 1) half of each load per length, with those that `force` amounts to."""
        force, chord = loads.total("force", len(cells), (3,)), cells["chord"]
        across = np.cross(cells["axis"], chord)
        normal, tangential = (loads.total(n, len(cells))[:, None] / 2 for n in self.load_names[:2])
        normal += np.vecdot(force, across)[:, None] / np.sqrt(_squared(across) * _squared(chord))
        return normal, tangential + np.vecdot(force, chord)[:, None] / _squared(chord)


@dataclass(frozen=True, eq=False)
class SideFollower(LineFollower):
    """The same on the sides of cells in the xy plane, whose nodes have no `uz`."""

    axis: Any = (0.0, 0.0, 1.0)

    @property
    def dofs(self) -> tuple[str, ...]:
        return TRANSLATIONS[:2]


def _squared(vectors: Floats) -> Floats:
    return np.vecdot(vectors, vectors)[:, None]
