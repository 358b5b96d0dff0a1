"""A linear tetrahedron on a cell of its own, from which its loads, mass and picture follow."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from fem_core import Cells, Element, Material, ModelError, ReferenceCell, Trial

CORNERS = np.array([(0, 0, 0), (1, 0, 0), (0, 1, 0), (0, 0, 1)])
TET4 = ReferenceCell(
    "tet4",
    CORNERS,
    powers=CORNERS,  # 1, ξ, η and ζ
    faces=[("triangle", nodes) for nodes in [(0, 2, 1), (0, 1, 3), (1, 2, 3), (0, 3, 2)]],
    points=(5 - np.sqrt(5)) / 20 + CORNERS / np.sqrt(5),  # exact for quadratics
    weights=[1 / 24] * 4,
    meshio="tetra",
)
STRESSES = {"sx": (0, 0), "sy": (1, 1), "sz": (2, 2), "sxy": (0, 1), "syz": (1, 2), "szx": (2, 0)}


@dataclass(frozen=True, eq=False)
class Tetrahedron(Element):
    """An elastic solid of constant strain, with σ = λ tr(ε) I + 2 G ε in global axes."""

    material: Material

    shapes = (TET4,)
    dofs = ("ux", "uy", "uz")
    reads_cells = True

    def __post_init__(self) -> None:
        nu = self.material.require("nu", "A Tetrahedron")
        if np.any(nu >= 0.5) or not self.material.is_linear:
            raise ModelError("Tetrahedron: give a material with nu below 0.5, and no fy or law.")

    def stiffness(self, cells: Cells) -> np.ndarray:
        volumes, gradients = cells.measures().sum(axis=1), cells.gradients()[:, 0]
        stresses = self._unit_stresses(cells)
        return np.einsum("n,naj,nijm->naim", volumes, gradients, stresses).reshape(-1, 12, 12)

    def outputs(self, cells: Cells, trial: Trial, **options: Any) -> Mapping[str, np.ndarray]:
        stress = np.einsum("nijm,nm->ijn", self._unit_stresses(cells), trial.u)
        return {name: stress[place] for name, place in STRESSES.items()}

    def _unit_stresses(self, cells: Cells) -> np.ndarray:
        """(n, 3, 3, 12) the stress from a unit displacement of each DOF."""
        G, nu = (cells[f"material.{name}"].reshape(-1, 1, 1, 1) for name in ("G", "nu"))
        gradients = cells.gradients()[:, 0]
        slopes = np.einsum("ik,naj->nijak", np.eye(3), gradients).reshape(-1, 3, 3, 12)
        swelling = np.einsum("ij,nkkm->nijm", np.eye(3), slopes)
        return G * (slopes + slopes.swapaxes(1, 2) + 2 * nu / (1 - 2 * nu) * swelling)
