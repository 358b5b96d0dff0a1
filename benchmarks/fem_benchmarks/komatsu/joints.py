"""Appendix B: the spring Kθ, about the vertical, of a cross beam's joint with a girder.

The stiffener and a strip of web twist as a bar between the girder's flanges, under equal torques
from the cross beam's two flanges. In every function:

    depth: h, the girder's depth.
    gap: s, from a flange of the girder to the nearer flange of the cross beam.
    tw: the thickness of the girder's web.
    hs, ts: how far the stiffener projects from the web, and its thickness.
    bs, tr: the width and thickness of the stiffener's flange.
"""

import math

from fem_benchmarks.inputs import constant, positive
from fem_core import Material, ModelError
from fem_core.base import scalar

WEB_SHARE = 0.4
"""The width of web that twists with an open stiffener, over the girder's depth."""


def stiffener_spring(material: Material, *, depth: float, gap: float, J: float, Cw: float) -> float:
    """Eq. (B.1), for a bar of constants J and Cw whose twist and warping are fixed at both ends.

    Kθ = 2 G J a / [(a s + μ) - (sinh(a s) + μ) F], with a = √(G J / E Cw),
    F = [sinh(a s) + sinh(a (h - s))] / sinh(a h) and μ = (F - 1) / tanh(a h / 2).
    Cw = 0 gives eq. (B.2), 2 G J / s.
    """
    owner = "A joint spring"
    positive(owner, depth=depth, gap=gap, J=J)
    if gap > depth / 2:
        raise ModelError(f"{owner}: gap is {gap:g}. Give at most half the depth, {depth / 2:g}.")
    torsion = constant(owner, material, "G") * J
    if scalar(owner, "Cw", Cw, least=0) == 0:
        return 2 * torsion / gap
    a = math.sqrt(torsion / (constant(owner, material, "E") * Cw))
    # In decaying exponentials, which do not overflow for a slender stiffener.
    ends = 1 + math.exp(-a * depth)
    sinh_F = -math.expm1(-2 * a * gap) * (1 + math.exp(-a * (depth - 2 * gap))) / (2 * ends)
    one_less_F = math.expm1(-a * gap) * math.expm1(-a * (depth - gap)) / ends
    return 2 * torsion * a / (a * gap - sinh_F - one_less_F**2 / math.tanh(a * depth / 2))


def flat_stiffener_spring(
    material: Material, *, depth: float, gap: float, tw: float, hs: float, ts: float
) -> float:
    """Type I, a flat stiffener."""
    positive("flat_stiffener_spring", depth=depth, tw=tw, hs=hs, ts=ts)
    strip = WEB_SHARE * depth
    J, Cw = (ts**3 * hs + tw**3 * strip) / 3, (tw * strip) ** 3 / 144 + (ts * hs) ** 3 / 36
    return stiffener_spring(material, depth=depth, gap=gap, J=J, Cw=Cw)


def tee_stiffener_spring(
    material: Material,
    *,
    depth: float,
    gap: float,
    tw: float,
    hs: float,
    ts: float,
    bs: float,
    tr: float,
) -> float:
    """Type II, a T stiffener."""
    positive("tee_stiffener_spring", depth=depth, tw=tw, hs=hs, ts=ts, bs=bs, tr=tr)
    J, Cw = (ts**3 * hs + tw**3 * WEB_SHARE * depth + tr**3 * bs) / 3, bs**3 * hs**2 * tr / 12
    return stiffener_spring(material, depth=depth, gap=gap, J=J, Cw=Cw)


def box_stiffener_spring(
    material: Material,
    *,
    gap: float,
    tw: float,
    hs: float,
    ts: float,
    bs: float,
    tr: float | None = None,
) -> float:
    """Type III, a channel that closes a box with the web: eq. (B.2) with Bredt's J.

    The outer plate is as thick as the sides unless `tr` is given.
    """
    owner, tr = "box_stiffener_spring", ts if tr is None else tr
    positive(owner, gap=gap, tw=tw, hs=hs, ts=ts, bs=bs, tr=tr)
    J = 4 * (bs * hs) ** 2 / (bs / tr + 2 * hs / ts + bs / tw)
    return 2 * constant(owner, material, "G") * J / gap
