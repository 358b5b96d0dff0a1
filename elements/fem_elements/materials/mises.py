"""Von Mises plasticity in plane stress.

The return is Simo and Taylor's, "A return mapping algorithm for plane stress elastoplasticity",
with its consistent tangent.
"""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from fem_core import Law, kernel
from fem_core.base import Floats


@dataclass(frozen=True, eq=False)
class PlaneMises(Law):
    """The law of a sheet whose material has fy.

    Attributes:
        E, nu, fy: (n,).
        kinematic_modulus, isotropic_modulus: (n,) the stress per plastic strain by which the yield
            surface moves, and by which it grows beyond the end of `curve`.
        curve: (n, r, 2) equivalent plastic strain and the rise in yield stress, from (0, 0).
    """

    E: Floats
    nu: Floats
    fy: Floats
    kinematic_modulus: Floats
    isotropic_modulus: Floats
    curve: Floats

    components = 3
    per_cell = True

    @classmethod
    def of(
        cls, E: Floats, nu: Floats, fy: Floats, modulus: Floats, hardening: str | Floats
    ) -> "PlaneMises":
        """From (n,) constants, the last the plastic modulus, and an element's `hardening`."""
        curve = np.zeros((1, 2)) if isinstance(hardening, str) else hardening - hardening[0]
        kinematic = modulus * (isinstance(hardening, str) and hardening == "kinematic")
        return cls(E, nu, fy, kinematic, modulus - kinematic, np.tile(curve, (len(E), 1, 1)))

    @property
    def state_layout(self) -> Mapping[str, int]:
        return {"plastic_strain": 3, "equivalent_plastic_strain": 1}

    def update(self, strain: Floats, state: Floats) -> tuple[Floats, Floats, Floats]:
        moduli = self.kinematic_modulus, self.isotropic_modulus
        return _return_map(self.E, self.nu, self.fy, *moduli, self.curve, strain, state)


@kernel
def _return_map(
    E: Floats,
    nu: Floats,
    yield_stress: Floats,
    kinematic_modulus: Floats,
    isotropic_modulus: Floats,
    curves: Floats,
    strain: Floats,
    state: Floats,
) -> tuple[Floats, Floats, Floats]:
    """Stresses are split as s = (σx + σy) / 2, d = (σx - σy) / 2 and τ, in which the elastic law
    and the flow rule are both diagonal, and the von Mises stress is √(s² + 3d² + 3τ²).
    """
    stress, tangent, new = (
        np.empty(strain.shape),
        np.zeros((len(strain), 3, 3)),
        np.empty(state.shape),
    )
    points = len(strain) // len(E)
    for c in range(len(E)):
        K, G = E[c] / (2 * (1 - nu[c])), E[c] / (2 * (1 + nu[c]))
        fy, curve = yield_stress[c], curves[c]
        kinematic, isotropic = kinematic_modulus[c], isotropic_modulus[c]
        soft, shear = (K + kinematic, 3 * G + kinematic), G + kinematic / 3
        for i in range(c * points, (c + 1) * points):
            ex, ey, exy = strain[i, 0], strain[i, 1], strain[i, 2]
            px, py, pxy, equivalent = state[i, 0], state[i, 1], state[i, 2], state[i, 3]
            # The trial stress, from the centre of the yield surface.
            s = K * (ex + ey) - soft[0] * (px + py)
            d = G * (ex - ey) - shear * (px - py)
            t = G * exy - shear * pxy
            rise, _ = _hardening(curve, isotropic, equivalent)
            if s * s + 3 * (d * d + t * t) > (fy + rise) ** 2 * (1 + 1e-10):
                flow = _flow(s * s, 3 * (d * d + t * t), soft, fy, curve, isotropic, equivalent)
                s /= 1 + flow * soft[0]
                d /= 1 + flow * soft[1]
                t /= 1 + flow * soft[1]
                px += flow * (s + 3 * d) / 2
                py += flow * (s - 3 * d) / 2
                pxy += flow * 3 * t
                equivalent += flow * np.sqrt(s * s + 3 * (d * d + t * t))
                _, slope = _hardening(curve, isotropic, equivalent)
                _consistent_tangent(s, d, t, K, G, flow, kinematic, slope, tangent[i])
            else:
                tangent[i, 0, 0] = tangent[i, 1, 1] = K + G
                tangent[i, 0, 1] = tangent[i, 1, 0] = K - G
                tangent[i, 2, 2] = G
            s, d = K * (ex - px + ey - py), G * (ex - px - ey + py)
            stress[i, 0], stress[i, 1], stress[i, 2] = s + d, s - d, G * (exy - pxy)
            new[i, 0], new[i, 1], new[i, 2], new[i, 3] = px, py, pxy, equivalent
    return stress, tangent, new


@kernel
def _hardening(curve: Floats, isotropic: float, strain: float) -> tuple[float, float]:
    """The rise in yield stress at a plastic strain, and its slope; level beyond the curve."""
    for r in range(1, len(curve)):
        if strain < curve[r, 0]:
            slope = (curve[r, 1] - curve[r - 1, 1]) / (curve[r, 0] - curve[r - 1, 0])
            return curve[r, 1] - slope * (curve[r, 0] - strain), slope
    return curve[len(curve) - 1, 1] + isotropic * strain, isotropic


@kernel
def _flow(
    mean: float,
    deviator: float,
    soft: tuple[float, float],
    fy: float,
    curve: Floats,
    isotropic: float,
    strain: float,
) -> float:
    """The multiplier λ at which q² = mean / (1 + λ soft₀)² + deviator / (1 + λ soft₁)² yields.

    Newton's method on (yield stress) / q - 1, which is nearly linear, kept within a bracket.
    """
    flow, low, high = 0.0, 0.0, np.inf
    for _ in range(60):
        a, b = 1 / (1 + flow * soft[0]), 1 / (1 + flow * soft[1])
        q = np.sqrt(mean * a * a + deviator * b * b)
        rise, slope = _hardening(curve, isotropic, strain + flow * q)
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
def _consistent_tangent(
    s: float,
    d: float,
    t: float,
    K: float,
    G: float,
    flow: float,
    kinematic: float,
    slope: float,
    tangent: Floats,
) -> None:
    """Fill in Ξ - N Nᵀ / (nᵀ N + h), with N = Ξ n."""
    drag = 1 + kinematic * flow
    k, g = K / (1 + K * flow / drag), G / (1 + 3 * G * flow / drag)
    normal = (k * s + 3 * g * d, k * s - 3 * g * d, 3 * g * t)
    deviator = 3 * (d * d + t * t)
    hardening = drag * (s * s + deviator) * (kinematic + drag * slope / (1 - slope * flow))
    scale = 1 / (k * s * s + 3 * g * deviator + hardening)
    for a in range(3):
        for b in range(3):
            tangent[a, b] = -scale * normal[a] * normal[b]
    for a in range(2):
        tangent[a, a] += k + g
        tangent[a, 1 - a] += k - g
    tangent[2, 2] += g
