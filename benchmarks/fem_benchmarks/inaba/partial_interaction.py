"""Newmark's exact solution for a simply supported beam of two layers that slip."""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from fem_benchmarks.inaba.girder import Girder
from fem_benchmarks.inputs import positive
from fem_core import ModelError
from fem_core.base import Floats, number, scalar


class Interaction(NamedTuple):
    """The slab's tension, its slip along x on the girder, and the downward deflection."""

    slab_force: Floats
    slip: Floats
    deflection: Floats


def decay_rate(girder: Girder, stiffness: float) -> float:
    """α of `newmark`, per length, for a connector's force per slip over the pitch."""
    steel, slab, both = girder.steel_section, girder.slab_section, girder.composite_section
    EA = girder.E * steel.area * slab.area / both.area
    return math.sqrt(stiffness * both.inertia / (EA * (steel.inertia + slab.inertia)))


def newmark(
    girder: Girder, stiffness: float, x: ArrayLike, *, uniform: float = 0.0, central: float = 0.0
) -> Interaction:
    """One span of the girder, simply supported, with connectors smeared along it.

    Both layers are Euler-Bernoulli beams that deflect alike. The slab's compression N obeys
    N'' - α² N = -α² β M for a sagging moment M, with α² = k EIf / (EA EI0) and β = Q / I_v, where
    EI0 is the layers' own rigidity, EIf the composite one, and 1 / EA the sum of their 1 / EA.

    Args:
        stiffness: k, a connector's force per slip over the pitch.
        x: distances from the left end.
        uniform, central: a downward load per length, and a downward force at midspan.
    """
    positive("newmark", stiffness=stiffness)
    q, P = scalar("newmark", "uniform", uniform), scalar("newmark", "central", central)
    L, at = girder.span, np.asarray(number("newmark", "x", x))
    if np.any(abs(at - L / 2) > L / 2):
        raise ModelError(f"newmark: x is {x!r:.60}. Give distances from 0 to {L:g}.")
    steel, slab, both = girder.steel_section, girder.slab_section, girder.composite_section
    EI0, EIf = girder.E * (steel.inertia + slab.inertia), girder.E * both.inertia
    alpha, beta = decay_rate(girder, stiffness), girder.first_moment / both.inertia

    s = np.minimum(at, L - at)
    # Hyperbolic ratios in decaying exponentials, which stiff connectors cannot overflow.
    ends, middle = 1 + math.exp(-alpha * L), np.exp(-alpha * (L / 2 - s))
    lag = np.expm1(-alpha * s) * np.expm1(-alpha * (L - s)) / (alpha**2 * ends)
    lag_slope = -np.exp(-alpha * s) * np.expm1(-alpha * (L - 2 * s)) / (alpha * ends)
    peak = -middle * np.expm1(-2 * alpha * s) / (alpha * ends)
    peak_slope = middle * (1 + np.exp(-2 * alpha * s)) / ends
    N = beta * (q * (s * (L - s) / 2 - lag) + P / 2 * (s - peak))
    slope = beta * (q * (L / 2 - s - lag_slope) + P / 2 * (1 - peak_slope)) * np.sign(L / 2 - at)
    full = (q * s * (L**3 - 2 * L * s**2 + s**3) / 24 + P * s * (3 * L**2 - 4 * s**2) / 48) / EIf
    return Interaction(-N, -slope / stiffness, full + (1 / EI0 - 1 / EIf) * N / (beta * alpha**2))
