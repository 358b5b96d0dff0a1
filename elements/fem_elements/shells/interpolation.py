"""What a cell shape gives the shell: its fields, and its strains at integration points.

Every shape reports nine strains of the section's mid-surface, in the local axes of the point:

    0-2  membrane strains   εx, εy, γxy      with the forces   Nx, Ny, Nxy
    3-5  curvatures         κx, κy, 2κxy     with the moments  Mx, My, Mxy = ∫σ z dz
    6-7  transverse shear   γxz, γyz         with the forces   Qx, Qy
    8    drilling strain    the rotation about the normal, less that of the material

Sections, loads, mass, yielding and outputs are written once, on these.
"""

from abc import ABC, abstractmethod
from collections.abc import Mapping
from dataclasses import dataclass
from typing import NamedTuple, Protocol

import numpy as np

from fem_core import Cells, kernel
from fem_core.base import Array, Floats, Ints

STRAINS = 9


class Sample(NamedTuple):
    """n cells with m DOFs at their p integration points.

    Attributes:
        operator: (n, p, 9, m) strains for a unit value of each DOF, in global axes.
        area: (n, p) the area that each point stands for.
    """

    operator: Floats
    area: Floats

    def strain(self, u: Floats) -> Floats:
        """(n, p, 9) strains of the displacements u (n, m)."""
        n, p, _, m = self.operator.shape
        return (self.operator.reshape(n, -1, m) @ u[:, :, None]).reshape(n, p, STRAINS)

    def force(self, stress: Floats) -> Floats:
        """(n, m) nodal forces ∫Bᵀσ dA that hold the resultants `stress` (n, p, 9)."""
        n, _, _, m = self.operator.shape
        weighted = (stress * self.area[:, :, None]).reshape(n, 1, -1)
        return (weighted @ self.operator.reshape(n, -1, m))[:, 0]

    def stiffness(self, rigidity: Floats) -> Floats:
        """(n, m, m) ∫BᵀCB dA, for C of shape (n, p, 9, 9) or (n, 1, 9, 9)."""
        n, _, _, m = self.operator.shape
        stiffness = np.zeros((n, m, m))
        _integrate(
            self.operator, self.area, np.require(rigidity, requirements=("C", "W")), stiffness
        )
        return stiffness

    def membrane_forces(self, stress: Floats) -> Floats:
        """(n, p, 3) Nx, Ny and Nxy of the resultants `stress`, times each point's area."""
        return stress[..., :3] * self.area[..., None]

    def mean(self, values: Floats) -> Floats:
        """(n, c) means over each cell of `values` (n, p, c)."""
        return ((self.area / self.area.sum(axis=1, keepdims=True))[:, None] @ values)[:, 0]


class Bowing(Protocol):
    """Membrane strains that are quadratic in the cells' displacements."""

    def rate(self, u: Floats) -> Floats:
        """(n, p or 1, 3, m) their derivatives at u (n, m). The strains are half this times u."""

    def stiffness(self, forces: Floats) -> Floats:
        """(n, m, m) stiffness of (Nx, Ny, Nxy) dA at the points (n, p, 3), working on them."""


class Squares(NamedTuple):
    """A uniform `Bowing` vᵀ H v / 2, in r measures v of a cell's displacements.

    Attributes:
        measures: (n, r, m) v for a unit value of each DOF.
        forms: (n, 3, r, r) H for each of εx, εy and γxy.
    """

    measures: Floats
    forms: Floats

    def rate(self, u: Floats) -> Floats:
        n, r, _ = self.measures.shape
        slopes = self.forms.reshape(n, -1, r) @ (self.measures @ u[..., None])
        return (slopes.reshape(n, 3, r) @ self.measures)[:, None]

    def stiffness(self, forces: Floats) -> Floats:
        n, r, _ = self.measures.shape
        moduli = (np.einsum("npc->nc", forces)[:, None] @ self.forms.reshape(n, 3, -1)).reshape(
            n, r, r
        )
        return self.measures.mT @ (moduli @ self.measures)

    def join(self, other: "Squares") -> "Squares":
        """The sum of both strains."""
        n, r, _ = self.measures.shape
        measures = np.concatenate([self.measures, other.measures], axis=1)
        forms = np.zeros((n, 3, measures.shape[1], measures.shape[1]))
        forms[..., :r, :r], forms[..., r:, r:] = self.forms, other.forms
        return Squares(measures, forms)


@dataclass(frozen=True, eq=False)
class Interpolation(ABC):
    """The fields of one cell shape with k nodes and p integration points.

    The rule (`values`, `slopes`, `weights`) also integrates loads and mass.

    Attributes:
        values: (p, k) shape functions at the points.
        slopes: (p, 2, k) their derivatives by the parent coordinates.
        weights: (p,) quadrature weights on the parent cell.
        to_nodes: (k, p) extrapolation from the points to the nodes.
        sides: (s, 2) or (s, 3) nodes of each side: start, end, then the middle.
        lumping: the share of the mass that is lumped at the nodes.
    """

    values: Floats
    slopes: Floats
    weights: Floats
    to_nodes: Floats
    sides: Ints
    lumping: float = 0.0

    @abstractmethod
    def prepare(self, cells: Cells) -> Mapping[str, Array]:
        """Check the geometry, and return at least "axes" (n, 3, 3), from `axes.local_axes`, and
        the mean "gradient" (n, 2, k) of the shape functions in them."""

    @abstractmethod
    def sample(self, cells: Cells) -> Sample:
        """Strains of the surface through the cells' corners."""

    @abstractmethod
    def geometric_stiffness(self, cells: Cells, sample: Sample, stress: Floats) -> Floats:
        """(n, m, m) stiffness of the resultants `stress` (n, p, 9)."""

    @abstractmethod
    def bowing(self, cells: Cells, sample: Sample) -> Bowing:
        """The membrane strains of a cell's own bending, within the frame that follows it."""

    def stiffness(self, cells: Cells, rigidity: Floats) -> Floats:
        """`Sample.stiffness`, for when the strains themselves are not needed."""
        return self.sample(cells).stiffness(rigidity)

    def node_axes(self, cells: Cells) -> Floats:
        """(n, k, 3, 3) local axes, as rows, in which values extrapolated to the nodes hold."""
        return np.repeat(cells["axes"][:, None], len(self.to_nodes), axis=1)

    def missed_strain(self, cells: Cells, sample: Sample, u: Floats) -> Floats | None:
        """(n, p, 3) membrane strain to add for the output of an elastic cell, or None."""
        return None

    @abstractmethod
    def shear_forces(self, cells: Cells, sample: Sample, stress: Floats, u: Floats) -> Floats:
        """(n, p or 1, 2) the best estimate of Qx and Qy, for output."""

    def tangents(self, xyz: Floats) -> Floats:
        """(n, p, 2, 3) derivatives by the parent coordinates of the surface through xyz."""
        p, _, k = self.slopes.shape
        return (self.slopes.reshape(-1, k) @ (xyz - xyz[:, :1])).reshape(-1, p, 2, 3)

    def vector_areas(self, xyz: Floats) -> Floats:
        """(n, p, 3) each point's area times its normal, on the surface through xyz (n, k, 3)."""
        tangents = self.tangents(xyz)
        return np.cross(tangents[:, :, 0], tangents[:, :, 1]) * self.weights[:, None]


@kernel(fastmath={"contract", "reassoc"})
def _integrate(operator: Floats, area: Floats, rigidity: Floats, stiffness: Floats) -> None:
    n, points, _, m = operator.shape
    stress = np.empty((STRAINS, m))
    for c in range(n):
        k = stiffness[c]
        for p in range(points):
            b = operator[c, p]
            moduli = rigidity[c, min(p, rigidity.shape[1] - 1)].T
            for r in range(STRAINS):
                row = _column(moduli, r)
                for j in range(m):
                    stress[r, j] = area[c, p] * _dot(row, _column(b, j))
            for i in range(m):
                strain = _column(b, i)
                for j in range(m):
                    k[i, j] += _dot(strain, _column(stress, j))


@kernel
def _column(a: Floats, j: int) -> tuple[float, ...]:
    """Nine strains or stresses as a tuple, which stays in registers."""
    return a[0, j], a[1, j], a[2, j], a[3, j], a[4, j], a[5, j], a[6, j], a[7, j], a[8, j]


@kernel(fastmath={"contract", "reassoc"})
def _dot(a: tuple[float, ...], b: tuple[float, ...]) -> float:
    membrane = a[0] * b[0] + a[1] * b[1] + a[2] * b[2]
    bending = a[3] * b[3] + a[4] * b[4] + a[5] * b[5]
    return membrane + bending + a[6] * b[6] + a[7] * b[7] + a[8] * b[8]
