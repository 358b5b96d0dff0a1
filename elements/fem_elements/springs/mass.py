"""The point mass."""

from collections.abc import Hashable
from dataclasses import KW_ONLY, dataclass, replace
from typing import Any

import numpy as np

from fem_core import Cells, Element, ModelError, Response, Trial
from fem_core.base import Bools, Floats, PerCell, number
from fem_core.contracts import SPATIAL_DOFS, TRANSLATIONS


@dataclass(frozen=True, eq=False)
class PointMass(Element):
    """Mass at a node, for vibration and self-weight. Set it off the structure with a rigid link.

    Attributes:
        m: the mass, the same in every direction.
        inertia: rotary inertia about the node in global axes: one number, the three moments
            (Ix, Iy, Iz), a tensor (3, 3), or a tensor for each cell (n, 3, 3).
    """

    shapes = ("vertex",)

    m: PerCell
    _: KW_ONLY
    inertia: Any = None

    def __post_init__(self) -> None:
        if self.inertia is None:
            self._check("m", above=0)
        else:
            self._check("m", least=0)
            self._set(inertia=_tensors(self.inertia))

    @property
    def dofs(self) -> tuple[str, ...]:
        return TRANSLATIONS if self.inertia is None else SPATIAL_DOFS

    def batch_key(self) -> Hashable:
        return self.dofs

    def check_options(self, shape: str) -> dict[str, Any]:
        return {"mechanisms": len(self.dofs), "directional": self.inertia is not None}

    def used(self, cells: Cells) -> Bools | None:
        return np.einsum("nii->ni", self.mass(cells)) > 0

    def stiffness(self, cells: Cells) -> Floats:
        return np.zeros((len(cells), len(self.dofs), len(self.dofs)))

    def geometric_stiffness(self, cells: Cells, trial: Trial) -> Floats | None:
        return None

    def mass(self, cells: Cells) -> Floats:
        matrix = self.stiffness(cells)
        matrix[:, :3, :3] = cells["m"][:, None, None] * np.eye(3)
        if self.inertia is not None:
            matrix[:, 3:, 3:] = cells["inertia"]
        return matrix

    def respond(self, cells: Cells, trial: Trial) -> Response:
        return super().respond(cells, replace(trial, large=False))  # its weight never changes

    def yield_ratio(self, cells: Cells, trial: Trial) -> Floats | None:
        return None


def _tensors(given: Any) -> Floats:
    inertia = np.asarray(number("PointMass", "inertia", given))
    if inertia.shape in ((), (3,)):
        inertia = inertia * np.eye(3)
    inertia = np.array(inertia, ndmin=3)
    rounding = 1e-9 * np.abs(inertia).max(initial=0)
    if (
        inertia.shape[1:] != (3, 3)
        or np.abs(inertia - np.swapaxes(inertia, 1, 2)).max() > rounding
        or np.linalg.eigvalsh(inertia).min() < -rounding
    ):
        raise ModelError(
            f"PointMass: inertia is {given}. Give one number, (Ix, Iy, Iz) or a symmetric 3 × 3 "
            "tensor, with no negative moment."
        )
    return inertia
