"""The paper's formulas. As in `Beam`, a hogging moment is positive, and so is tension.

`left` and `right` are downward loads per length on the two spans.
"""

import math

import numpy as np
from numpy.typing import ArrayLike

from fem_benchmarks.inaba.girder import Girder
from fem_benchmarks.inaba.partial_interaction import decay_rate
from fem_benchmarks.inputs import positive
from fem_core import Law, ModelError
from fem_core.base import Floats, number, scalar, warn

REFERENCE_CYCLES = 2e6
MOST_RETAINED = 0.05
"""The share of the composite slab force that flexible connectors may add to eq. (2) unremarked."""


def beam_forces(
    girder: Girder, x: ArrayLike, left: float, right: float, *, pier_moment: float | None = None
) -> tuple[Floats, Floats]:
    """The moment M and the shear S = dM/dx at distances `x` from the left end.

    The pier moment is by default that of a prismatic beam, (left + right) L² / 16.
    """
    span, at = girder.span, np.asarray(number("beam_forces", "x", x))
    if np.any(abs(at - span) > span):
        raise ModelError(f"beam_forces: x is {x!r:.60}. Give distances from 0 to {2 * span:g}.")
    pier = _pier_moment(girder, left, right, pier_moment)
    from_end, load = span - abs(at - span), np.where(at <= span, left, right)
    moment = pier * from_end / span - load * from_end * (span - from_end) / 2
    return moment, np.where(at <= span, 1, -1) * (pier / span - load * (span / 2 - from_end))


def mean_zone_moment(
    girder: Girder, left: float, right: float, *, pier_moment: float | None = None
) -> float:
    """M_em, the mean of `beam_forces`' moment over the flexible zone.

    For a prismatic beam it is the pier moment times 1 - 2.5 a + 4 a² / 3.
    """
    pier, a = _pier_moment(girder, left, right, pier_moment), girder.zone
    return pier * (1 - a / 2) - (left + right) * girder.span**2 / 4 * (a / 2 - a**2 / 3)


def slab_force(girder: Girder, moment: ArrayLike) -> Floats:
    """Eq. (1): the slab's axial force F_b a_b M / (n I_v) where the girder is composite."""
    per_moment = girder.first_moment / girder.composite_section.inertia
    return per_moment * number("slab_force", "moment", moment)


def zone_slab_force(girder: Girder, mean_moment: float) -> float:
    """Eq. (2): the slab's axial force F_st a_st M_em / I_v all along the flexible zone.

    As F_st a_st = F_b a_b / n, it is eq. (1) with the zone's mean moment. It takes the stiff
    connectors as rigid, and so lies a little above the FE value. It takes the flexible ones as
    carrying nothing, and warns if they are too stiff for that.
    """
    if (retained := _retained(girder)) > MOST_RETAINED:
        warn(
            "The flexible connectors are too stiff for eq. (2): over the pier they add about "
            f"{retained:.0%} of the fully composite slab force to it. Read the slab's force from "
            "`plane_model`, or make them more flexible."
        )
    return float(slab_force(girder, scalar("zone_slab_force", "mean_moment", mean_moment)))


def connector_force(girder: Girder, shear: ArrayLike) -> Floats:
    """Eq. (3): the force Q S l / I_v on one stiff connector, with the pitch for l.

    It has the sign of the "force" of the FE models' connectors.
    """
    per_shear = girder.first_moment * girder.pitch / girder.composite_section.inertia
    return per_shear * number("connector_force", "shear", shear)


def fatigue_life(stress_range: float, strength: float) -> float:
    """Cycles N until a flexible connector's weld toe cracks, from Δσ³ N = 2e6 Δσ_f³.

    `strength` is Δσ_f: 100 MPa for class D of the JSSC, and 80 MPa for class E.
    """
    positive("fatigue_life", stress_range=stress_range, strength=strength)
    return REFERENCE_CYCLES * (strength / stress_range) ** 3


def allowable_stress_range(cycles: float, strength: float) -> float:
    """The stress range for which `fatigue_life` is `cycles`."""
    positive("allowable_stress_range", cycles=cycles, strength=strength)
    return strength * (REFERENCE_CYCLES / cycles) ** (1 / 3)


def _retained(girder: Girder) -> float:
    """The slab force that the flexible connectors add over the pier, as a share of eq. (1) there.

    It is Newmark's solution for a moment that falls linearly through the zone, whose ends do not
    slip: (1 - M_em / M) (1 - tanh(z) / z), where z is α times half the zone's length a L.
    """
    law = girder.flexible
    stiffness = float(np.max(law.E if isinstance(law, Law) else law)) / girder.pitch
    z = decay_rate(girder, stiffness) * girder.zone * girder.span / 2
    return (2.5 * girder.zone - 4 * girder.zone**2 / 3) * (1 - math.tanh(z) / z) if z else 0.0


def _pier_moment(girder: Girder, left: float, right: float, given: float | None) -> float:
    total = scalar("The load", "left", left) + scalar("The load", "right", right)
    return (
        total * girder.span**2 / 16 if given is None else scalar("The load", "pier_moment", given)
    )
