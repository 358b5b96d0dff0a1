"""The paper's formulas. Moments and loads are totals for both girders.

Eqs. (11) and (12) are one-term Galerkin solutions for a ladder whose cross beams are smeared
along the span, so they count half a cross beam at each end.
"""

import math

from fem_benchmarks.inputs import constant
from fem_benchmarks.komatsu.accuracy import CLAIMED, panel_interaction, series_coefficient
from fem_benchmarks.komatsu.bridge import Bridge
from fem_core import ModelError
from fem_core.base import flag, scalar, unknown, warn


def moment_coefficient(P1: float, P3: float, P6: float, *, W: float = 0.0) -> float:
    """γ1 = π √(C1 C2 / C3) of eq. (11), or γ1' of eq. (A.3) for W > 0.

    C1 = P1² + π² / (1 + W), C2 = 1 + P6 (P3 - 2) / P3 and C3 = 1 + 0.5 (P3 - 2) P6.
    """
    _check("moment_coefficient", P1, P3, P6)
    C1 = P1**2 + math.pi**2 / (1 + scalar("moment_coefficient", "W", W, least=0))
    C2, C3 = 1 + P6 * (P3 - 2) / P3, 1 + 0.5 * (P3 - 2) * P6
    return math.pi * math.sqrt(C1 * C2 / C3)


def load_coefficient(P1: float, P3: float, P6: float, *, eta: float = 0.0) -> float:
    """γ2 = 42.35 [√((η C2)² + 0.466 C1 C2 C3') - η C2] / C3' of eq. (12).

    C1 = π² + P1², C3' = 1 + 0.522 (P3 - 2) P6, and η is the load's height over rx.
    """
    _check("load_coefficient", P1, P3, P6)
    C1, C2, C3 = math.pi**2 + P1**2, 1 + P6 * (P3 - 2) / P3, 1 + 0.522 * (P3 - 2) * P6
    tipping = scalar("load_coefficient", "eta", eta) * C2
    return 42.35 * (math.sqrt(tipping**2 + 0.466 * C1 * C2 * C3) - tipping) / C3


def critical_moment(bridge: Bridge, *, distortion: bool = False) -> float:
    """Eq. (11): the uniform moment γ1 E Ig rx / l² at which the bridge buckles as a whole.

    With `distortion` the cross beams also bend in the vertical plane, by eq. (A.3).
    """
    flag("critical_moment", "distortion", distortion)
    W = bridge.W if distortion else 0.0
    return _moment(bridge, moment_coefficient(bridge.P1, bridge.P3, bridge.P6, W=W), "moment", 0.0)


def critical_load(bridge: Bridge, *, height: float = 0.0) -> float:
    """Eq. (12): the uniform load per length γ2 E Ig rx / l⁴, `height` above the shear centre."""
    k = buckling_coefficient(bridge, "load", height=height)
    return 8 * _moment(bridge, k, "load", height) / bridge.span**2


def panel_moment(bridge: Bridge) -> float:
    """Eq. (14): the uniform moment at which both girders buckle between cross beams."""
    girder, length = bridge.girder, bridge.panel_length
    torsion = bridge.G * girder.J + math.pi**2 * bridge.E * girder.Cw / length**2
    return 2 * math.pi / length * math.sqrt(bridge.E * girder.Iz * torsion)


def overall_buckling_governs(bridge: Bridge) -> bool:
    """Eq. (15), the condition for (11) and (12) to apply: P2² > α* √(1 + 1/P6).

    α* = (b / bf) √((6 + ρ) / 2). The right side over the left is about Mcr over `panel_moment`.
    """
    alpha = bridge.spacing / bridge.flange_width * math.sqrt((6 + bridge.area_ratio) / 2)
    return alpha * math.sqrt(1 + 1 / bridge.P6) < bridge.P2**2


def buckling_coefficient(bridge: Bridge, load: str = "moment", *, height: float = 0.0) -> float:
    """k of eq. (16), with which the largest moment at buckling is k E Ig rx / l².

    It is γ1 for a uniform "moment", and γ2 / 8 for a uniform "load" at `height`. Like those
    coefficients it is given for any bridge, with no warning of the formulas' range.
    """
    eta = scalar("buckling_coefficient", "height", height) / bridge.rx
    if load == "load":
        return load_coefficient(bridge.P1, bridge.P3, bridge.P6, eta=eta) / 8
    if load != "moment":
        raise unknown("load", load, ("moment", "load"))
    if height:
        raise ModelError(f"A uniform moment has no height, but {height:g} is given. Give 'load'.")
    return moment_coefficient(bridge.P1, bridge.P3, bridge.P6)


def yield_moment(bridge: Bridge) -> float:
    """Eq. (17): the moment 4 σy Ix / h at which the centres of the flanges yield."""
    fy = constant("The yield moment", bridge.material, "fy")
    return float(4 * fy * bridge.girder.Iy / bridge.depth)


def strength_ratio(
    bridge: Bridge, load: str = "moment", *, height: float = 0.0, approximate: bool = False
) -> float:
    """Eq. (18): Mcr / My, for a load as in `buckling_coefficient`.

    `approximate` gives the paper's short form (√3 / 4) k (E / σy) (b / l)² √((ρ + 2) / (ρ + 6)).
    """
    flag("strength_ratio", "approximate", approximate)
    k = buckling_coefficient(bridge, load, height=height)
    ratio = _moment(bridge, k, load, height) / yield_moment(bridge)
    if not approximate:
        return ratio
    rho, fy = bridge.area_ratio, constant("The yield moment", bridge.material, "fy")
    shape = (bridge.spacing / bridge.span) ** 2 * math.sqrt((rho + 2) / (rho + 6))
    return math.sqrt(3) / 4 * k * bridge.E / fy * shape


def slenderness(
    bridge: Bridge, load: str = "moment", *, height: float = 0.0, approximate: bool = False
) -> float:
    """Eq. (19): α0 = √(My / Mcr), to enter a strength curve. Arguments as in `strength_ratio`."""
    return strength_ratio(bridge, load, height=height, approximate=approximate) ** -0.5


def panel_shear(bridge: Bridge, shear: float) -> tuple[float, float]:
    """Eqs. (1) and (2): a panel's shear angle f Q λ / 24 and joint moment Q λ / 4.

    `shear` is the lateral force Q on both girders, and f = λ / E Iy + 2 b / E Ic + 12 / Kθ.
    """
    length = bridge.panel_length
    moment = scalar("panel_shear", "shear", shear) * length / 4
    f = length / (bridge.E * bridge.girder.Iz) * (1 + 2 / bridge.P4 + 12 * bridge.P5)
    return float(f * moment / 6), moment


def _moment(bridge: Bridge, k: float, load: str, height: float) -> float:
    """k E Ig rx / l², with a warning where the bridge buckles below that."""
    scale = bridge.E * bridge.Ig * bridge.rx / bridge.span**2
    if not overall_buckling_governs(bridge):
        warn(
            "By eq. (15) the girders buckle between the cross beams first, at a moment of about "
            f"{panel_moment(bridge):.4g}, so eqs. (11) and (12) overestimate this bridge. "
            "Use `panel_moment` or the FE model, or add cross beams."
        )
        return k * scale
    series = series_coefficient(bridge, load, height / bridge.rx)
    rigid = series_coefficient(bridge, load, height / bridge.rx, distortion=False)
    share = series * scale / panel_moment(bridge)
    interaction = panel_interaction(share, bridge.P6)
    if (excess := k / series * interaction - 1) > CLAIMED:
        bending = min(k, rigid) / series
        causes = {
            f"the cross beams bend in the vertical plane (W = {bridge.W:.2g})": bending,
            f"one sine wave is too few for stiff cross beams (P6 = {bridge.P6:.2g})": k / rigid,
            f"the moment is {share:.0%} of that at which a panel buckles": interaction,
        }
        warn(
            f"Komatsu's formula for a uniform {load} is up to {excess:.0%} too high for this "
            f"bridge, mainly because {max(causes, key=causes.__getitem__)}. Use the FE value of "
            "`compare` or `ladder_model`."
        )
    return k * scale


def _check(owner: str, P1: float, P3: float, P6: float) -> None:
    scalar(owner, "P1", P1, least=0)
    scalar(owner, "P3", P3, least=2)
    scalar(owner, "P6", P6, least=0)
