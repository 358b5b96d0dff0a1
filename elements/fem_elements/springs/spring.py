"""The spring."""

import re
from collections.abc import Hashable, Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from fem_core import Cells, Law, ModelError, Trial
from fem_core.base import Array, Floats, PerCell, number, unknown
from fem_core.contracts import SPATIAL_DOFS
from fem_elements.materials.solids import as_law
from fem_elements.options import refuse_options
from fem_elements.springs.link import Link, directions, frame

FORCES = dict(zip(SPATIAL_DOFS, ("fx", "fy", "fz", "mx", "my", "mz"), strict=True))
MISSPELT = re.compile(r"k|stiffness|k?_?warp(ing)?|direction|axis|[kfmdt]?_?[ur]*[xyz]+", re.I)
"""Any name may be a plugin's DOF, but these are surely meant for a built-in one."""


@dataclass(frozen=True, eq=False, init=False)
class Spring(Link):
    """Independent springs on any DOFs: `Spring(uz=2e6, ry=Bilinear(5e4, 80), warp=30)`.

    On two nodes it resists the second's displacement less the first's; on one node it holds that
    node to the ground. Outputs, each (n,) and in the spring's axes: the deformations under the
    names of their DOFs, and the forces `fx fy fz mx my mz`, or `f_warp` and so on.

    Attributes:
        laws: a stiffness or a uniaxial law for each DOF; usually given as keywords.
        axes: None for the global axes; rows x, y, z (3, 3) or (n, 3, 3); or "line" for x from
            the first node to the second and z toward `up`, as for a beam.
        up: goes with axes="line".
        position: where the spring sits between nodes that lie apart, as a fraction from the
            first. Rigid arms reach it, which keeps moment equilibrium. By default it is half-way;
            but a node that has no rotations gets none, and passes the couple to the ground.
    """

    shapes = ("line", "vertex")

    laws: Mapping[str, Law]
    axes: Any
    up: Any
    position: PerCell | None

    def __init__(
        self,
        *,
        laws: Mapping[str, Law | PerCell] | None = None,
        axes: Any = None,
        up: Any = None,
        position: PerCell | None = None,
        **dofs: Law | PerCell,
    ) -> None:
        given = {**(laws or {}), **dofs}
        if not given:
            raise ModelError("Spring: it has no stiffness. Give one by DOF, as in Spring(uz=1e6).")
        for name in given:
            if name not in (known := (*SPATIAL_DOFS, "warp")) and MISSPELT.fullmatch(name):
                raise unknown("Spring DOF", name, known)
        if up is not None and not isinstance(axes, str):
            raise ModelError("Spring: `up` orients axes='line'. Give that too, or leave `up` out.")
        self._set(
            laws={name: as_law("Spring", name, law) for name, law in given.items()},
            axes=_checked_axes(axes),
            up=None if up is None else directions("Spring", "up", up),
            position=position,
        )
        if position is not None:
            self._check_position()

    @cached_property
    def _laws(self) -> Mapping[str, Law]:
        return self.laws

    def properties(self) -> dict[str, Any]:
        found = super().properties()
        if not isinstance(self.axes, str):
            found["axes"] = np.eye(3)[None] if self.axes is None else self.axes
        return found if self.up is None else found | {"up": self.up}

    def batch_key(self) -> Hashable:
        return super().batch_key(), isinstance(self.axes, str), self.up is None

    def check_options(self, shape: str) -> dict[str, Any]:
        on_line = {"shapes": ("line",), "directional": self.up is not None}
        return super().check_options(shape) | (on_line if isinstance(self.axes, str) else {})

    def outputs(self, cells: Cells, trial: Trial, **options: Any) -> dict[str, Array]:
        refuse_options(self, options)
        results = self._results(cells, trial)
        forces = {FORCES.get(name, f"f_{name}"): results[name][1] for name in self.laws}
        return forces | {name: results[name][0] for name in self.laws}

    def _axes(self, cells: Cells, offset: Floats) -> Floats:
        if not isinstance(self.axes, str):
            return cells["axes"]
        cells.require(offset.any(axis=1), "axes='line' needs two nodes apart. Give axes as rows.")
        x = offset / np.linalg.norm(offset, axis=1, keepdims=True)
        vertical = np.hypot(x[:, :1], x[:, 1:2]) <= 1e-6
        default = np.where(vertical, (1.0, 0.0, 0.0), (0.0, 0.0, 1.0))
        return frame(cells, x, default if self.up is None else cells["up"])


def _checked_axes(given: Any) -> Any:
    if given is None or (isinstance(given, str) and given == "line"):
        return given
    wrong = ModelError(
        f"Spring: axes is {given!r}. Give 'line', or the rows x, y, z of three right-handed "
        "vectors at right angles."
    )
    if isinstance(given, str):
        raise wrong
    axes = np.array(number("Spring", "axes", given), ndmin=3)
    if axes.shape[1:] != (3, 3) or not axes.any(axis=2).all():
        raise wrong
    axes /= np.linalg.norm(axes, axis=2, keepdims=True)
    if np.abs(np.cross(axes[:, 0], axes[:, 1]) - axes[:, 2]).max() > 1e-3 or (
        np.abs(np.sum(axes[:, 0] * axes[:, 1], axis=1)).max() > 1e-3
    ):
        raise wrong
    axes[:, 1] -= np.sum(axes[:, 0] * axes[:, 1], axis=1, keepdims=True) * axes[:, 0]
    axes[:, 1] /= np.linalg.norm(axes[:, 1], axis=1, keepdims=True)
    axes[:, 2] = np.cross(axes[:, 0], axes[:, 1])
    return axes
