"""The compiled inner loops of the fibre beam; `fibres` gives the theory.

A kernel works on the cells that are still `active`. The arrays that go to the law and come from it
have a row for each of those; all others have one for every cell.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.polynomial.legendre import legvander

from fem_core import kernel
from fem_core.base import Bools, Floats, Ints
from fem_elements.beams.cholesky import solve_in_place

_T = np.array([-1, -math.sqrt(3 / 7), 0, math.sqrt(3 / 7), 1])
STATIONS, WEIGHTS = (_T + 1) / 2, np.array([9, 49, 64, 49, 9]) / 180
OUTER, INNER = 11, 12
SHEAR_MODES = [4, 8]
AREA, RESIDUAL = 0, 1
"""Rows of a section's table of fibres; the other five hold the strain per section strain."""
LEAST_HARDENING = 1e-9
"""The share of each fibre that stays elastic, so that a fully plastic section has a tangent."""
_DAMPING = 10.0
"""Once a step has overshot, later ones are held to about the strains over this. A fully plastic
section would otherwise send them far away."""


def _strain_modes() -> Floats:
    """(5, 5, 23) ε, κy h, κz h, θx'' h² and θx'² h²/2 at the stations, per deformation and mode."""
    legendre, modes = legvander(_T, 4), np.zeros((5, 5, OUTER + INNER))
    modes[:, 0, 0], modes[:, 0, 11:15] = 1, legendre[:, 1:]
    for axis, first in ((1, 15), (2, 19)):
        modes[:, axis, axis], modes[:, axis, axis + 2] = 2, 6 * _T
        modes[:, axis, first] = -6 * _T  # the shear strain, which takes its part of the sway
        modes[:, axis, first + 1 : first + 4] = legendre[:, 2:]
    modes[:, 3, 6], modes[:, 3, 7] = 4, 12 * _T
    modes[:, 4, 9], modes[:, 4, 10] = 1, 3 * _T
    return modes


MODES = _strain_modes()
_INNER_MODES = np.ascontiguousarray(MODES[..., OUTER:])


LOW, LOW_SLOPE, HIGH, HIGH_SLOPE, FIRST_SLOPE, SHARE, CAUTION = range(7)
"""A line search: its bracket with the energy's slopes there and at the start, the share of the step
that is being tried, and the damping."""


class Search(NamedTuple):
    """Newton's method on the inner modes of n cells, between two answers of the law.

    Attributes:
        modes, start, step: (n, 12) the modes being tried, and the line that they lie on.
        line: (n, 7) the search along it.
        strained: (n,) the sum of the sizes of the stations' strains.
    """

    modes: Floats
    start: Floats
    step: Floats
    line: Floats
    strained: Floats

    @classmethod
    def of(cls, modes: Floats) -> "Search":
        n = len(modes)
        start, step = np.zeros((2, n, INNER))
        return cls(modes.copy(), start, step, np.zeros((n, 7)), np.zeros(n))


@kernel
def fibre_strains(
    fibres: Floats, rows: Ints, scale: Floats, residual: Floats, strains: Floats,
    modes: Floats, strained: Floats, active: Ints,
) -> Floats:  # fmt: skip
    """(a, 5, f) from the stations' `strains` and the inner modes; `residual` (n,) is fy / E."""
    found, strain = np.empty((len(active), 5, fibres.shape[2])), np.empty(5)
    for j, i in enumerate(active):
        table, strained[i] = fibres[rows[i]], 0.0
        for p in range(5):
            for r in range(5):
                total = strains[i, p, r]
                for a in range(INNER):
                    total += _INNER_MODES[p, r, a] * modes[i, a]
                strained[i] += abs(total)
                strain[r] = total * scale[i, r]
            pattern, (stretch, about_y, about_z, warping, wagner) = residual[i], strain
            for f in range(table.shape[1]):
                bending = about_y * table[3, f] + about_z * table[4, f]
                twisting = warping * table[5, f] + wagner * table[6, f]
                found[j, p, f] = pattern * table[RESIDUAL, f] + stretch + bending + twisting
    return found


@kernel(fastmath={"reassoc", "contract"})
def integrate(
    fibres: Floats, rows: Ints, scale: Floats, E: Floats, active: Ints,
    strain: Floats, stress: Floats, slope: Floats, forces: Floats, tangents: Floats,
) -> None:  # fmt: skip
    """The stations' forces (n, 5, 5) and tangents (n, 5, 5, 5), with the least hardening."""
    count = fibres.shape[2]
    force, stiffness = np.empty(count), np.empty(count)
    for j, i in enumerate(active):
        table, modulus = fibres[rows[i]], E[i]
        for p in range(5):
            for f in range(count):
                own, tangent = stress[j, p, f], slope[j, p, f]
                force[f] = table[AREA, f] * (
                    own + LEAST_HARDENING * (modulus * strain[j, p, f] - own)
                )
                stiffness[f] = table[AREA, f] * (tangent + LEAST_HARDENING * (modulus - tangent))
            for r in range(5):
                total = 0.0
                for f in range(count):
                    total += force[f] * table[2 + r, f]
                forces[i, p, r] = total * scale[i, r]
                for c in range(r + 1):
                    total = 0.0
                    for f in range(count):
                        total += stiffness[f] * table[2 + r, f] * table[2 + c, f]
                    tangents[i, p, r, c] = tangents[i, p, c, r] = total * scale[i, r] * scale[i, c]


@kernel
def advance(
    search: Search, evaluation: int, active: Ints, squash: Floats, rigidity: Floats,
    springs: Floats, loads: Floats, forces: Floats, tangents: Floats,
) -> Bools:  # fmt: skip
    """Move the modes of the cells that are out of balance, and mark those among `active`.

    `squash` (n,) is a typical axial strength, and `rigidity` (n, 3) holds EA, EIy/h² and EIz/h². A
    cell whose tangent is not positive gets NaN for a force.
    """
    moved = np.zeros(len(active), dtype=np.bool_)
    gradient, hessian = np.empty(INNER), np.empty((INNER, INNER))
    for j, i in enumerate(active):
        modes, start, step, line = search.modes[i], search.start[i], search.step[i], search.line[i]
        carried = _gradient(springs[i], modes, forces[i], loads[i], gradient)
        strained = squash[i] + search.strained[i] * rigidity[i, 0]
        residual = slope = 0.0
        for a in range(INNER):
            residual += abs(gradient[a])
            slope += gradient[a] * step[a]
        # A law that iterates for its own answer may not reach round-off.
        allowed = (1e-12 if evaluation < 200 else 1e-9) * squash[i] + 1e-14 * strained
        if not residual > (allowed if evaluation else 1e-14 * carried):
            continue
        if not (evaluation and _shorten_or_lengthen(line, slope)):
            damping = line[CAUTION] * residual / strained
            _newton_step(tangents[i], springs[i], damping, rigidity[i], gradient, hessian, step)
            line[LOW], line[HIGH], line[SHARE], line[FIRST_SLOPE] = 0.0, 1.0, 1.0, 0.0
            for a in range(INNER):
                start[a] = modes[a]
                line[FIRST_SLOPE] += gradient[a] * step[a]
            line[LOW_SLOPE] = line[FIRST_SLOPE]
        if not math.isfinite(line[FIRST_SLOPE] * line[SHARE]):
            forces[i, 0, 0] = math.nan
            continue
        for a in range(INNER):
            modes[a] = start[a] + line[SHARE] * step[a]
        moved[j] = True
    return moved


@kernel
def _gradient(
    springs: Floats, modes: Floats, forces: Floats, loads: Floats, gradient: Floats
) -> float:
    """Fill in the energy's gradient by the modes, and return the size of the forces carried."""
    carried = 0.0
    for a in range(INNER):
        gradient[a] = springs[a] * modes[a]
    for p in range(5):
        for r in range(3):
            carried += abs(forces[p, r])
            excess = WEIGHTS[p] * (forces[p, r] - loads[p, r])
            for a in range(INNER):
                gradient[a] += _INNER_MODES[p, r, a] * excess
    return carried


@kernel
def _shorten_or_lengthen(line: Floats, slope: float) -> bool:
    """Choose another share of the step, unless the energy's `slope` shows that this one will do."""
    if slope > -0.01 * line[FIRST_SLOPE]:
        line[HIGH], line[HIGH_SLOPE], line[CAUTION] = line[SHARE], slope, _DAMPING
    elif line[SHARE] < 1 and slope < 0.1 * line[FIRST_SLOPE]:
        line[LOW], line[LOW_SLOPE] = line[SHARE], slope
    else:
        return False
    line[SHARE] = _next_share(line[LOW], line[LOW_SLOPE], line[HIGH], line[HIGH_SLOPE])
    return True


@kernel
def _next_share(low: float, low_slope: float, high: float, high_slope: float) -> float:
    """Where the slope should vanish; kept off the bracket's ends, as it has sharp bends."""
    secant = low_slope / (low_slope - high_slope)
    return low + (high - low) * min(max(secant, 0.05), 0.9)


@kernel
def _newton_step(
    tangents: Floats,
    springs: Floats,
    damping: float,
    rigidity: Floats,
    gradient: Floats,
    hessian: Floats,
    step: Floats,
) -> None:
    for a in range(INNER):
        step[a] = -gradient[a]
        for b in range(a + 1):
            r, c = a // 4, b // 4  # each strain has four modes
            total = springs[a] + damping * rigidity[r] if a == b else 0.0
            for p in range(5):
                weight = WEIGHTS[p] * _INNER_MODES[p, r, a] * _INNER_MODES[p, c, b]
                total += weight * tangents[p, r, c]
            hessian[a, b] = total
    solve_in_place(hessian, step, INNER)
