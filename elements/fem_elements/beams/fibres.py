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
from typing import NamedTuple

import numpy as np

from fem_core import Cells, Law
from fem_core.base import Bools, Floats, Ints, times
from fem_elements.beams import kernels
from fem_elements.beams.fibre_kernels import (
    AREA,
    INNER,
    LEAST_HARDENING,
    MODES,
    OUTER,
    RESIDUAL,
    SHEAR_MODES,
    WEIGHTS,
    Search,
    advance,
    fibre_strains,
    integrate,
)
from fem_elements.beams.lazy import lazy
from fem_elements.materials.law import TYPICAL_STRAIN, broken
from fem_elements.materials.sampled import prestressed_state
from fem_elements.sections import CrossSection

_MOST_EVALUATIONS = 1000
_BLOCK = 2**15
"""About how many fibres go to the law at once: few enough to stay in the processor's cache."""
_IDLE = 2**12
"""From so many fibres, it pays to take the cells that are in balance out of the iteration."""


class FibreSection:
    """A section cut into f fibres. Its stress points come last, as fibres without area.

    A cell's state holds its inner modes, then each column of the law's state for all its fibres.

    Attributes:
        table: (s, 7, f) each fibre's area, residual stress over fy, and strain per section strain.
            s is 1 unless the section differs by cells.
        points: (s, p, 3) y, z and ω of the stress points.
        count: the fibres of a cell, at all five stations.
    """

    def __init__(self, section: CrossSection, divisions: int) -> None:
        self.table = _cut(section, divisions)
        self.points = section.points.reshape(len(self.table), -1, 3)
        self.count = len(WEIGHTS) * self.table.shape[2]

    def state_layout(self, law: Law) -> dict[str, int]:
        """The parts of a cell's state. Those of the fibres run station by station."""
        parts = {name: self.count * width for name, width in law.state_parts().items()}
        return {"inner_modes": INNER} | parts

    def initial_state(self, cells: Cells, law: Law) -> Floats:
        """(n, s) for a law that is `on` the cells. Residual stresses act as initial strains."""
        pattern = np.tile(self.table[cells["section_row"], RESIDUAL], len(WEIGHTS))
        cells.require(
            np.isfinite(cells["fy"]) | ~pattern.any(axis=1),
            "the section's residual stresses are shares of fy. Give Material(..., fy=).",
        )
        stress = pattern * np.nan_to_num(cells["fy"])[:, None]
        strain = stress / cells["E"][:, None]
        state = prestressed_state(cells, law.at_points(self.count), strain.ravel(), stress.ravel())
        return np.hstack([np.zeros((len(cells), INNER)), _by_columns(state, len(cells))])


def _by_columns(state: Floats, n: int) -> Floats:
    """The states (n × count, s) of the fibres of n cells, as one row for each cell."""
    return state.reshape(n, len(state) // n, state.shape[1]).mT.reshape(n, -1)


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
    return np.stack([area, residual, np.ones_like(y), z, -y, -omega, wagner], axis=1)


class Settled(NamedTuple):
    """Cells whose inner modes are in balance.

    Attributes:
        forces, tangents: (n, 5, 5) the stations' forces less the clamped ones, and (n, 5, 5, 5).
        state: (n, s) the trial state.
        strain, stress: (n, 5, f) of the fibres.
    """

    forces: Floats
    tangents: Floats
    state: Floats
    strain: Floats
    stress: Floats


@dataclass(frozen=True, eq=False)
class FibreLaw:
    """A `SpanLaw`.

    Attributes:
        law: the uniaxial law of the fibres, `on` the cells.
        clamped: (n, 5, 3) N, My and Mz that the loads cause at the stations between fixed ends.
        state: committed state.
    """

    cells: Cells
    section: FibreSection
    law: Law
    clamped: Floats
    state: Floats

    def __call__(self, deformation: Floats) -> tuple[Floats, Floats, Floats]:
        cells, n = self.cells, len(deformation)
        h, rigidity = cells["length"], cells["rigidity"]
        forces, tangents, state, *_ = self.settle(deformation)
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

    def yielded(self, fibres: Settled) -> Floats:
        """(n, 5) the share of each station's area that has left the elastic line."""
        area = self.section.table[self.cells["section_row"], AREA]
        off = abs(self._relief(fibres)) > 1e-11 * self._strength[:, None, None]
        return times(off.astype(float), area) / area.sum(axis=1, keepdims=True)

    def collapsed(self, fibres: Settled) -> Bools:
        """(n,) cells that only the least hardening holds up: mechanisms between their nodes."""
        propped = LEAST_HARDENING * abs(self._relief(fibres)).max(axis=(1, 2))
        return propped > 2e-3 * self._strength

    def broken(self, fibres: Settled) -> Bools:
        """(n,) cells with a fibre past the material's fu, or past a fracture of its law."""
        law, state = self._fibres_of(np.arange(len(self.state)))
        past = broken(law, fibres.strain.ravel(), state)
        peak = abs(fibres.stress).max(axis=(1, 2))
        return past.reshape(len(peak), -1).any(axis=1) | (peak > self.cells["fu"] * (1 + 1e-3))

    def _relief(self, fibres: Settled) -> Floats:
        """(n, 5, f) the elastic stress less the true one."""
        return self.cells["E"][:, None, None] * fibres.strain - fibres.stress

    @lazy
    def _strength(self) -> Floats:
        """(n,) fy, or a typical stress for a law that has none."""
        fy = self.cells["fy"]
        return np.where(np.isnan(fy), TYPICAL_STRAIN * self.cells["E"], fy)

    @lazy
    def _scale(self) -> Floats:
        """(n, 5) from the strains of `MODES` to true ones."""
        return self.cells["length"][:, None] ** -np.array([0.0, 1, 1, 2, 2])

    @lazy
    def _springs(self) -> Floats:
        """(n, 12) stiffness of the inner modes apart from the fibres': that of shear."""
        rigidity, h = self.cells["rigidity"], self.cells["length"][:, None]
        rigid = 1e15 * rigidity[:, [kernels.EIY, kernels.EIZ]] / h**2
        springs = np.zeros((len(h), INNER))
        springs[:, SHEAR_MODES] = np.minimum(rigidity[:, [kernels.GAZ, kernels.GAY]], rigid)
        return springs

    def settle(self, deformation: Floats) -> Settled:
        """Newton's method on each cell's inner modes, with a line search. NaN where it fails."""
        n, fibres = len(deformation), self.section.table.shape[2]
        found = Settled(
            np.empty((n, 5, 5)),
            np.empty((n, 5, 5, 5)),
            np.empty(self.state.shape),
            np.empty((n, 5, fibres)),
            np.empty((n, 5, fibres)),
        )
        strains, loads = self._stations(deformation)
        search, size = Search.of(self.state[:, :INNER]), max(_BLOCK // self.section.count, 1)
        for first in range(0, n, size):
            self._iterate(np.arange(first, min(first + size, n)), strains, loads, search, found)
        found.state[:, :INNER] = search.modes
        found.forces[...] -= loads
        return found

    def _iterate(
        self, active: Ints, strains: Floats, loads: Floats, search: Search, found: Settled
    ) -> None:
        """Fill in some rows of `found`. The law answers for all their fibres between the steps."""
        cells, count, (forces, tangents, *_) = self.cells, self.section.count, found
        layout, E = (self.section.table, cells["section_row"], self._scale), cells["E"]
        yield_strain, squash = self._strength / E, self._strength * cells["A"]
        rigidity = cells["rigidity"][:, : kernels.EIYZ] * self._scale[:, :3] ** 2
        law, state = self._fibres_of(active)
        for evaluation in range(_MOST_EVALUATIONS):
            strain = fibre_strains(
                *layout, yield_strain, strains, search.modes, search.strained, active
            )
            stress, slope, new = law.checked_update(strain.ravel(), state)
            stress, slope = stress.reshape(strain.shape), slope.reshape(strain.shape)
            integrate(*layout, E, active, strain, stress, slope, forces, tangents)
            moved = advance(
                search, evaluation, active, squash, rigidity, self._springs, loads, forces, tangents
            )
            going = np.count_nonzero(moved)
            if going and (len(active) - going) * count < _IDLE:
                continue
            found.strain[active], found.stress[active] = strain, stress
            found.state[active, INNER:] = _by_columns(new, len(active))
            if not going:
                return
            active = active[moved]
            law, state = self._fibres_of(active)
        forces[active] = np.nan

    def _fibres_of(self, rows: Ints) -> tuple[Law, Floats]:
        """The law and the committed state of all fibres of some cells."""
        n, count = len(rows), self.section.count
        law = self.law if n == len(self.state) else self.law.take(rows)
        state = self.state[rows, INNER:].reshape(n, -1, count).mT
        return law.at_points(count), np.ascontiguousarray(state).reshape(n * count, state.shape[2])

    def _stations(self, deformation: Floats) -> tuple[Floats, Floats]:
        """(n, 5, 5) the stations' strains without the inner modes, and their clamped forces."""
        n, scale = len(deformation), self._scale[:, None, :3]
        strains = (deformation @ MODES[..., :OUTER].reshape(25, -1).T).reshape(n, 5, 5)
        loads = np.zeros((n, 5, 5))
        if self.clamped.any():
            EA, EIy, EIz, EIyz = self.cells["rigidity"][:, : kernels.GJ].T
            zero = np.zeros(n)
            elastic = np.array([[EA, zero, zero], [zero, EIy, -EIyz], [zero, -EIyz, EIz]]).T
            strains[..., :3] += np.linalg.solve(elastic, self.clamped.mT).mT / scale
            loads[..., :3] = self.clamped * scale
        return strains, loads
