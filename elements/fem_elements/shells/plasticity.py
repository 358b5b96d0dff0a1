"""Von Mises plasticity in plane stress, integrated through the thickness.

The return is Simo and Taylor's, "A return mapping algorithm for plane stress elastoplasticity",
with its consistent tangent. Transverse shear stays elastic.
"""

from typing import NamedTuple

import numpy as np

from fem_core import Cells, kernel
from fem_core.base import Floats
from fem_elements.shells.interpolation import STRAINS

HISTORY = 4
"""State of a layer: the plastic strains εx, εy, γxy, and the equivalent plastic strain."""

DRILLING_FADE = 2.0
"""The drilling modulus is halved by a plastic strain of the yield strain over this."""


class Layers(NamedTuple):
    """The points through the thickness, from the bottom up, and how they harden.

    Attributes:
        heights, weights: (l,) as shares of the thickness.
        kinematic: the share of linear hardening that moves the yield surface.
        curve: (r, 2) equivalent plastic strain and the rise in yield stress, from (0, 0).
    """

    heights: Floats
    weights: Floats
    kinematic: float
    curve: Floats


def state_width(layers: int) -> int:
    """State of an integration point: its layers', then its drilling strain and stress."""
    return layers * HISTORY + 2


def layer_history(state: Floats) -> Floats:
    """(n, p, l, 4) the layers' part of a state (n, p, s)."""
    return state[..., :-2].reshape(*state.shape[:2], -1, HISTORY)


def simpson(points: int) -> tuple[Floats, Floats]:
    """Heights and weights of Simpson's rule; with 4j + 1 points the plastic moment is exact."""
    if points == 1:
        return np.zeros(1), np.ones(1)
    weights = 2.0 + 2.0 * (np.arange(points) % 2)
    weights[[0, -1]] = 1
    return np.linspace(-0.5, 0.5, points), weights / weights.sum()


def yield_through(
    cells: Cells, layers: Layers, strain: Floats, state: Floats, stress: Floats
) -> tuple[Floats, Floats]:
    """Correct the elastic resultants `stress` (n, p, 9) of `strain` for yielding, in place.

    Returns:
        The tangent rigidity (n, p, 9, 9) and the trial state (n, p, s).
    """
    n, points, _ = strain.shape
    rigidity = np.broadcast_to(cells["point_rigidity"], (n, points, STRAINS, STRAINS)).copy()
    history = state.reshape(n, points, -1).copy()
    steel, initial = cells["steel"], cells["initial_stress"]
    thickness = np.broadcast_to(cells["point_thickness"], (n, points)).copy()
    _yield_through(steel, thickness, initial, *layers, strain, history, stress, rigidity)
    return rigidity, history


@kernel
def _yield_through(
    steel: Floats,
    thickness: Floats,
    initial: Floats,
    heights: Floats,
    weights: Floats,
    kinematic: float,
    curve: Floats,
    strain: Floats,
    history: Floats,
    stress: Floats,
    rigidity: Floats,
) -> None:
    """`steel` (n, 4) holds E, nu, fy and the plastic modulus.

    Stresses are split as s = (σx + σy) / 2, d = (σx - σy) / 2 and τ, in which the elastic law
    and the flow rule are both diagonal, and the von Mises stress is √(s² + 3d² + 3τ²).
    """
    loss = np.empty((3, 3))
    for c in range(len(strain)):
        E, nu, fy, modulus = steel[c, 0], steel[c, 1], steel[c, 2], steel[c, 3]
        K, G = E / (2 * (1 - nu)), E / (2 * (1 + nu))
        moving, growing = kinematic * modulus, (1 - kinematic) * modulus
        for p in range(strain.shape[1]):
            e, resultant, tangent = strain[c, p], stress[c, p], rigidity[c, p]
            _soften_drilling(history[c, p], E / fy, e[8], resultant, tangent)
            for l in range(len(heights)):
                z, dz = heights[l] * thickness[c, p], weights[l] * thickness[c, p]
                past = history[c, p, HISTORY * l : HISTORY * (l + 1)]
                ex, ey = e[0] + z * e[3], e[1] + z * e[4]
                # The trial stress, from the centre of the yield surface.
                s = K * (ex + ey) - (K + moving) * (past[0] + past[1])
                d = G * (ex - ey) - (G + moving / 3) * (past[0] - past[1])
                t = G * (e[2] + z * e[5]) - (G + moving / 3) * past[2]
                s += (initial[c, 0] + initial[c, 1]) / 2
                d += (initial[c, 0] - initial[c, 1]) / 2
                t += initial[c, 2]
                rise, _ = _hardening(curve, growing, past[3])
                if s * s + 3 * (d * d + t * t) > (fy + rise) ** 2 * (1 + 1e-10):
                    soft = (K + moving, 3 * G + moving)
                    flow = _flow(s * s, 3 * (d * d + t * t), soft, fy, curve, growing, past[3])
                    s /= 1 + flow * soft[0]
                    d /= 1 + flow * soft[1]
                    t /= 1 + flow * soft[1]
                    past[0] += flow * (s + 3 * d) / 2
                    past[1] += flow * (s - 3 * d) / 2
                    past[2] += flow * 3 * t
                    past[3] += flow * np.sqrt(s * s + 3 * (d * d + t * t))
                    _, slope = _hardening(curve, growing, past[3])
                    _lost_moduli(s, d, t, K, G, flow, moving, slope, loss)
                    for a in range(3):
                        for b in range(3):
                            part = dz * loss[a, b]
                            tangent[a, b] -= part
                            tangent[a, b + 3] -= z * part
                            tangent[a + 3, b] -= z * part
                            tangent[a + 3, b + 3] -= z * z * part
                s, d = K * (past[0] + past[1]), G * (past[0] - past[1])
                relief = (s + d, s - d, G * past[2])
                for a in range(3):
                    resultant[a] -= dz * relief[a]
                    resultant[a + 3] -= z * dz * relief[a]


@kernel
def _soften_drilling(
    state: Floats, per_yield: float, strain: float, resultant: Floats, tangent: Floats
) -> None:
    """Let the drilling stress grow ever less as the mid-surface flows.

    Left elastic, it would stiffen in-plane hinges. The committed flow sets its modulus, which
    keeps the tangent exact and above zero.
    """
    end = len(state) - 2
    flow = state[HISTORY * (end // HISTORY // 2) + 3] * per_yield
    tangent[8, 8] /= 1 + (DRILLING_FADE * flow) ** 2
    resultant[8] = state[end + 1] + tangent[8, 8] * (strain - state[end])
    state[end], state[end + 1] = strain, resultant[8]


@kernel
def _hardening(curve: Floats, modulus: float, strain: float) -> tuple[float, float]:
    """The rise in yield stress at a plastic strain, and its slope; level beyond the curve."""
    for r in range(1, len(curve)):
        if strain < curve[r, 0]:
            slope = (curve[r, 1] - curve[r - 1, 1]) / (curve[r, 0] - curve[r - 1, 0])
            return curve[r, 1] - slope * (curve[r, 0] - strain), slope
    return curve[len(curve) - 1, 1] + modulus * strain, modulus


@kernel
def _flow(
    mean: float,
    deviator: float,
    soft: tuple[float, float],
    fy: float,
    curve: Floats,
    modulus: float,
    strain: float,
) -> float:
    """The multiplier λ at which q² = mean / (1 + λ soft₀)² + deviator / (1 + λ soft₁)² yields.

    Newton's method on (yield stress) / q - 1, which is nearly linear, kept within a bracket.
    """
    flow, low, high = 0.0, 0.0, np.inf
    for _ in range(60):
        a, b = 1 / (1 + flow * soft[0]), 1 / (1 + flow * soft[1])
        q = np.sqrt(mean * a * a + deviator * b * b)
        rise, slope = _hardening(curve, modulus, strain + flow * q)
        gap = (fy + rise) / q - 1
        if not abs(gap) > 1e-14:
            break
        low, high = (flow, high) if gap < 0 else (low, flow)
        fall = (mean * a * a * a * soft[0] + deviator * b * b * b * soft[1]) / (q * q)
        flow -= gap / (slope * (1 - flow * fall) + (gap + 1) * fall)
        if not low <= flow <= high:
            flow = (low + high) / 2
    return flow


@kernel
def _lost_moduli(
    s: float,
    d: float,
    t: float,
    K: float,
    G: float,
    flow: float,
    moving: float,
    slope: float,
    loss: Floats,
) -> None:
    """The elastic moduli less the consistent tangent Ξ - N Nᵀ / (nᵀ N + h), with N = Ξ n."""
    drag = 1 + moving * flow
    k, g = K / (1 + K * flow / drag), G / (1 + 3 * G * flow / drag)
    normal = (k * s + 3 * g * d, k * s - 3 * g * d, 3 * g * t)
    deviator = 3 * (d * d + t * t)
    hardening = drag * (s * s + deviator) * (moving + drag * slope / (1 - slope * flow))
    scale = 1 / (k * s * s + 3 * g * deviator + hardening)
    for a in range(3):
        for b in range(3):
            loss[a, b] = scale * normal[a] * normal[b]
    for a in range(2):
        loss[a, a] += (K - k) + (G - g)
        loss[a, 1 - a] += (K - k) - (G - g)
    loss[2, 2] += G - g
