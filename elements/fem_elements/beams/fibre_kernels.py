"""The compiled inner loops of the fibre beam; `fibres` gives the theory.

`material` has the columns E, fy, the kinematic and the isotropic plastic modulus, and EA, EIy/h²,
EIz/h². `curve` has rows of plastic strain and the rise in yield stress. A cell's state holds its
inner modes, each station's plastic strains, and with isotropic hardening their sums over the path.
"""

import math

import numpy as np
from numpy.polynomial.legendre import legvander

from fem_core import kernel
from fem_core.base import Floats, Ints
from fem_elements.beams.cholesky import solve_in_place

_T = np.array([-1, -math.sqrt(3 / 7), 0, math.sqrt(3 / 7), 1])
STATIONS, WEIGHTS = (_T + 1) / 2, np.array([9, 49, 64, 49, 9]) / 180
OUTER, INNER = 11, 12
SHEAR_MODES = [4, 8]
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


@kernel
def settle(
    fibres: Floats, curve: Floats, rows: Ints, scale: Floats, material: Floats, springs: Floats,
    strains: Floats, loads: Floats, committed: Floats,
    state: Floats, forces: Floats, tangents: Floats, stresses: Floats,
) -> None:  # fmt: skip
    """Newton's method on each cell's inner modes, with a line search. NaN where it fails."""
    start, step, gradient = np.empty(INNER), np.zeros(INNER), np.empty(INNER)
    hessian, strain = np.empty((INNER, INNER)), np.empty(5)
    for i in range(len(rows)):
        modes, squash = state[i], material[i, 1] / material[i, 0] * material[i, 4]
        low = high = low_slope = high_slope = first_slope = share = caution = 0.0
        for evaluation in range(1000):
            carried, strained, residual, slope = 0.0, squash, 0.0, 0.0
            for a in range(INNER):
                gradient[a] = springs[i, a] * modes[a]
            for p in range(5):
                for r in range(5):
                    strain[r] = strains[i, p, r]
                    for a in range(INNER):
                        strain[r] += _INNER_MODES[p, r, a] * modes[a]
                    strained += abs(strain[r]) * material[i, 4]
                _section(
                    fibres[rows[i]], curve, scale[i], material[i], strain, committed[i], state[i],
                    p, forces[i, p], tangents[i, p], stresses[i, p],
                )  # fmt: skip
                for r in range(3):
                    carried += abs(forces[i, p, r])
                    excess = WEIGHTS[p] * (forces[i, p, r] - loads[i, p, r])
                    for a in range(INNER):
                        gradient[a] += _INNER_MODES[p, r, a] * excess
            for a in range(INNER):
                residual += abs(gradient[a])
                slope += gradient[a] * step[a]
            if not residual > (
                1e-12 * squash + 1e-14 * strained if evaluation else 1e-14 * carried
            ):
                break
            overshot, short = slope > -0.01 * first_slope, share < 1 and slope < 0.1 * first_slope
            if evaluation and (overshot or short):
                if overshot:
                    high, high_slope, caution = share, slope, _DAMPING
                else:
                    low, low_slope = share, slope
                share = _next_share(low, low_slope, high, high_slope)
            else:
                damping = caution * residual / strained
                _newton_step(tangents[i], springs[i], damping, material[i], gradient, hessian, step)
                low, high, share, first_slope = 0.0, 1.0, 1.0, 0.0
                for a in range(INNER):
                    start[a] = modes[a]
                    first_slope += gradient[a] * step[a]
                low_slope = first_slope
            for a in range(INNER):
                modes[a] = start[a] + share * step[a]
        else:
            forces[i, 0, 0] = math.nan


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
    material: Floats,
    gradient: Floats,
    hessian: Floats,
    step: Floats,
) -> None:
    for a in range(INNER):
        step[a] = -gradient[a]
        for b in range(a + 1):
            r, c = a // 4, b // 4  # each strain has four modes
            total = springs[a] + damping * material[4 + r] if a == b else 0.0
            for p in range(5):
                weight = WEIGHTS[p] * _INNER_MODES[p, r, a] * _INNER_MODES[p, c, b]
                total += weight * tangents[p, r, c]
            hessian[a, b] = total
    solve_in_place(hessian, step, INNER)


@kernel
def _section(
    fibres: Floats, curve: Floats, scale: Floats, material: Floats, strain: Floats,
    committed: Floats, state: Floats, station: int,
    force: Floats, tangent: Floats, stresses: Floats,
) -> None:  # fmt: skip
    """One station's forces, tangent, stresses and trial state."""
    E, fy, moving, growing = material[0], material[1], material[2], material[3]
    first, sums = INNER + station * len(fibres), INNER + (5 + station) * len(fibres)
    isotropic = sums < len(state)
    for r in range(5):
        strain[r] *= scale[r]
        force[r] = 0.0
        for c in range(5):
            tangent[r, c] = 0.0
    for f in range(len(fibres)):
        plastic, path, total = committed[first + f], committed[sums + f] if isotropic else 0.0, 0.0
        for r in range(5):
            total += fibres[f, 2 + r] * strain[r]
        stress, stiffness = E * (total - plastic) + fy * fibres[f, 1], E * fibres[f, 0]
        relative = stress - moving * plastic
        if abs(relative) > fy:
            flow, modulus = _flow(abs(relative) - fy, path, E + moving, curve, growing)
            if E * flow > 0:
                path += flow
                plastic += math.copysign(flow, relative)
                stress -= E * math.copysign(flow, relative)
            if E * flow > 1e-10 * fy:  # a fibre that was just committed may unload
                stiffness *= (moving + modulus) / (E + moving + modulus)
        state[first + f], stresses[f] = plastic, stress
        if isotropic:
            state[sums + f] = path
        for r in range(5):
            force[r] += fibres[f, 0] * stress * fibres[f, 2 + r]
            for c in range(r + 1):
                tangent[r, c] += stiffness * fibres[f, 2 + r] * fibres[f, 2 + c]
    for r in range(5):
        force[r] *= scale[r]
        for c in range(r + 1):
            tangent[r, c] *= scale[r] * scale[c]
            tangent[c, r] = tangent[r, c]


@kernel
def _flow(
    excess: float, path: float, stiffness: float, curve: Floats, growing: float
) -> tuple[float, float]:
    """The plastic strain that takes up a stress `excess` over fy, and the isotropic modulus."""
    for r in range(1, len(curve)):
        ahead = curve[r, 0] - path
        if ahead > 0 and excess - stiffness * ahead < curve[r, 1]:
            modulus = (curve[r, 1] - curve[r - 1, 1]) / (curve[r, 0] - curve[r - 1, 0])
            return (excess - curve[r, 1] + modulus * ahead) / (stiffness + modulus), modulus
    return (excess - curve[len(curve) - 1, 1] - growing * path) / (stiffness + growing), growing
