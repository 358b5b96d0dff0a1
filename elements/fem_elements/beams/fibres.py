"""Plasticity spread over the section and along the cell.

Five sections at Lobatto's points are cut into fibres with the strain

    ε + z κy - y κz - ω θx'' + ρ̃² θx'²/2,

where ρ̃² is the part of ρ² that the Wagner terms have not already put into the other four.
St Venant torsion and shear stay elastic.

Beyond the cubic shapes, ε, κy and κz have *inner modes* that leave the cell's ends in place. Making
the energy least over these puts every section in equilibrium with the end forces and the loads.
This is the force-based beam, solved as a convex problem: a coarse mesh gives the true collapse
load, and a line search finds the state from far away.
"""

from dataclasses import dataclass

import numpy as np

from fem_core import Cells
from fem_core.base import Bools, Floats, times
from fem_elements.beams import kernels
from fem_elements.beams.fibre_kernels import INNER, MODES, OUTER, SHEAR_MODES, WEIGHTS, settle
from fem_elements.sections import CrossSection

_LEAST_HARDENING = 1e-9
"""Of E, so that a fully plastic section still has a tangent."""


class FibreSection:
    """A section cut into f fibres. Its stress points come last, as fibres without area.

    Attributes:
        table: (s, f, 7) each fibre's area, residual stress over fy, and strain per section strain.
            s is 1 unless the section differs by cells.
        points: (s, p, 3) y, z and ω of the stress points.
        isotropic: hardening widens the elastic range, instead of moving it.
        curve: rows of plastic strain and the rise in yield stress.
    """

    def __init__(self, section: CrossSection, divisions: int, hardening: str | Floats) -> None:
        self.table = _cut(section, divisions)
        self.points = section.points.reshape(len(self.table), -1, 3)
        self.isotropic = not isinstance(hardening, str) or hardening == "isotropic"
        self.curve = np.zeros((1, 2)) if isinstance(hardening, str) else hardening - hardening[0]

    @property
    def state_layout(self) -> dict[str, int]:
        """The parts of a cell's state. Those of the fibres run station by station."""
        points = len(WEIGHTS) * self.table.shape[1]
        layout = {"inner_modes": INNER, "plastic_strain": points}
        return layout | ({"equivalent_plastic_strain": points} if self.isotropic else {})


def _cut(section: CrossSection, divisions: int) -> Floats:
    y, z, omega, area, residual = (np.atleast_2d(part) for part in section.fibres(divisions))
    points = section.points.reshape(len(y), -1, 3)
    apart = np.hypot(points[..., :1] - y[:, None], points[..., 1:2] - z[:, None])
    nearest = np.where(area[:, None] > 0, apart, np.inf).argmin(axis=2)
    y, z, omega = (np.hstack([part, points[..., i]]) for i, part in enumerate((y, z, omega)))
    area = np.hstack([area, np.zeros(nearest.shape)])
    residual = np.hstack([residual, np.take_along_axis(residual, nearest, axis=1)])
    names = ("A", "Iy", "Iz", "ys", "zs", "beta_y", "beta_z", "beta_w")
    A, Iy, Iz, ys, zs, by, bz, bw = (np.reshape(getattr(section, name), (-1, 1)) for name in names)
    wagner = y * (y - 2 * ys - bz) + z * (z - 2 * zs - by) - bw * omega - (Iy + Iz) / A
    return np.stack([area, residual, np.ones_like(y), z, -y, -omega, wagner], axis=-1)


@dataclass(frozen=True, eq=False)
class FibreLaw:
    """A `SpanLaw`.

    Attributes:
        clamped: (n, 5, 3) N, My and Mz that the loads cause at the stations between fixed ends.
        state: committed state.
    """

    cells: Cells
    section: FibreSection
    clamped: Floats
    state: Floats

    def __call__(self, deformation: Floats) -> tuple[Floats, Floats, Floats]:
        cells, n = self.cells, len(deformation)
        h, rigidity = cells["length"], cells["rigidity"]
        forces, tangents, state, _ = self._sections(deformation)
        weighted = (MODES * WEIGHTS[:, None, None]).reshape(25, -1).T
        stress = h[:, None] * (forces.reshape(n, 25) @ weighted[:OUTER].T)
        k = weighted @ (tangents @ MODES).reshape(n, 25, -1)
        k[:, range(OUTER, OUTER + INNER), range(OUTER, OUTER + INNER)] += self._springs
        inner, coupling = k[:, OUTER:, OUTER:], k[:, OUTER:, :OUTER]
        k = k[:, :OUTER, :OUTER] - coupling.mT @ np.linalg.solve(inner, coupling)
        k *= h[:, None, None]

        # The fibres hold the warping energy of the cubic twist; the rest of torsion is elastic.
        torsion = np.diagonal(kernels.deformation_stiffness(h, rigidity), axis1=1, axis2=2)[:, 5:]
        torsion = torsion - (rigidity[:, kernels.ECW] / h**3)[:, None] * (0, 16, 48, 0)
        stress[:, 5:9] += torsion * deformation[:, 5:9]
        k[:, range(5, 9), range(5, 9)] += torsion
        return stress, k, state

    def stresses(self, deformation: Floats) -> Floats:
        """(n, 5, f) the fibres' stresses at the stations."""
        return self._sections(deformation)[3]

    def yielded(self) -> Floats:
        """(n, 5) the share of each station's area that has yielded."""
        area = self.section.table[self.cells["section_row"], :, 0]
        plastic = self.state[:, INNER:].reshape(len(area), -1, area.shape[1])[:, -5:] != 0
        return times(plastic, area) / area.sum(axis=1, keepdims=True)

    def collapsed(self) -> Bools:
        """(n,) cells that only the least hardening holds up: mechanisms between their nodes."""
        plastic = self.state[:, INNER : INNER + 5 * self.section.table.shape[1]]
        propped = _LEAST_HARDENING * self.cells["E"] * np.abs(plastic).max(axis=1)
        return propped > 2e-3 * self.cells["fy"]

    @property
    def _springs(self) -> Floats:
        """(n, 12) stiffness of the inner modes apart from the fibres': that of shear."""
        rigidity, h = self.cells["rigidity"], self.cells["length"][:, None]
        rigid = 1e15 * rigidity[:, [kernels.EIY, kernels.EIZ]] / h**2
        springs = np.zeros((len(h), INNER))
        springs[:, SHEAR_MODES] = np.minimum(rigidity[:, [kernels.GAZ, kernels.GAY]], rigid)
        return springs

    def _sections(self, deformation: Floats) -> tuple[Floats, Floats, Floats, Floats]:
        """The stations' forces less the clamped ones, their tangents, the state, and stresses."""
        cells, n, count = self.cells, len(deformation), self.section.table.shape[1]
        scale = cells["length"][:, None] ** -np.array([0.0, 1, 1, 2, 2])
        strains = (deformation @ MODES[..., :OUTER].reshape(25, -1).T).reshape(n, 5, 5)
        loads = np.zeros((n, 5, 5))
        if self.clamped.any():
            elastic = cells["rigidity"][:, [0, 0, 0, 0, 1, 3, 0, 3, 2]].reshape(n, 3, 3)
            elastic = elastic * [[1, 0, 0], [0, 1, -1], [0, -1, 1]]
            strains[..., :3] += np.linalg.solve(elastic, self.clamped.mT).mT / scale[:, None, :3]
            loads[..., :3] = self.clamped * scale[:, None, :3]
        E, Et = cells["E"], cells["Et"]
        modulus = E * Et / (E - Et)
        growing = modulus * self.section.isotropic
        moving = np.maximum(modulus - growing, _LEAST_HARDENING * E)
        rigidity = cells["rigidity"][:, :3] * scale[:, :3] ** 2
        material = np.column_stack([E, cells["fy"], moving, growing, rigidity])
        forces, tangents = np.empty((n, 5, 5)), np.empty((n, 5, 5, 5))
        state, stresses = self.state.copy(), np.empty((n, 5, count))
        settle(
            self.section.table, self.section.curve, cells["section_row"], scale, material,
            self._springs, strains, loads, np.ascontiguousarray(self.state),
            state, forces, tangents, stresses,
        )  # fmt: skip
        return forces - loads, tangents, state, stresses
