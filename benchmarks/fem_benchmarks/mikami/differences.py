"""The panel's buckling stress by finite differences over its depth.

With w = b f(ξ) sin(m π x / a), ξ = y / b and Φ = (m π b / a)², buckling makes U - σc W stationary:

    U = ∫[Dy f''² - 2 Φ D1 f f'' + 4 Φ Dxy f'² + Φ² Dx f²] dξ
        + Φ² E Iz f(1)² / b + (Φ² E Cw / b³ + Φ G J / b) f'(1)²
    W = Φ [h b² ∫g f² dξ + b A f(1)² + (Iy + Iz) f'(1)² / b]

where g is the stress over σc. Beyond the proportional limit the web's rigidities fall by Table 1,
the flange's E by τ and its G by √τ. The paper takes differences of the differential equation; these
of the energy converge alike, as 1 / n², and keep the matrices symmetric.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass, field
from functools import partial

import numpy as np
from scipy import linalg, sparse

from fem_benchmarks.inputs import constant
from fem_benchmarks.mikami.panel import Panel
from fem_core.base import Floats, count, unknown
from fem_elements.materials.inelastic.columns import proportional_limit, tangent_ratio
from fem_elements.materials.inelastic.theories import THEORIES, reduced_rigidity

NEAREST = 1e-4
"""How near to yield a root is sought. At yield itself the secant modulus is singular."""


@dataclass(frozen=True, eq=False)
class PanelBuckling:
    """What `finite_differences` found.

    Attributes:
        stress: σc at buckling, or at first yield if that comes first.
        half_waves: m, along the panel.
        elastic_stress: σc if the panel stayed elastic.
        yielded: the panel reaches yield without buckling.
        shape: (divisions + 1,) f from the bottom edge to the top one; its largest value is 1.
    """

    stress: float
    half_waves: int
    elastic_stress: float
    yielded: bool
    shape: Floats = field(repr=False)


def finite_differences(
    panel: Panel, theory: str | None = "bleich", *, divisions: int = 200
) -> PanelBuckling:
    """The lowest stress in the compression flange at which the panel bifurcates.

    Args:
        theory: as for `stiffness_factors`; the authors adopt Bleich's. None stays elastic.
        divisions: n, of the depth.
    """
    if theory is not None and (not isinstance(theory, str) or theory not in THEORIES):
        raise unknown("plate theory", theory, THEORIES)
    strip = _Strip(panel, count("finite_differences", "divisions", divisions, least=4), theory)
    elastic = _by_half_waves(panel, lambda m: strip.critical(m, 0.0)[0])
    order = np.argsort(elastic).tolist()
    stress, waves, softened, yielded = elastic[order[0]], order[0] + 1, 0.0, False
    if theory is not None:
        top = constant("Inelastic buckling", panel.material, "fy") / max(1.0, abs(panel.psi))
        limit = min(float(proportional_limit(panel.material)), 1 - NEAREST) * top
        if stress > limit:
            softened, yielded = (1 - NEAREST) * top, True
            # Softening shortens the waves. Only those that beat the best so far need their root.
            for m in (*(place + 1 for place in order), *range(len(order) + 1, 2 * len(order))):
                if strip.margin(m, softened) < 0:
                    softened = _root(partial(strip.margin, m), limit, softened)
                    waves, yielded = m, False
            stress = top if yielded else softened
    shape = strip.critical(waves, softened)[1]
    return PanelBuckling(stress, waves, min(elastic), yielded, shape / shape[abs(shape).argmax()])


def _by_half_waves(panel: Panel, critical: Callable[[int], float]) -> list[float]:
    """Critical stresses for m = 1, 2, ..., well past the shortest wave of the web and the best."""
    rigidity = panel.rigidity
    compressed = panel.depth / max(1.0, 1 - panel.psi)
    shortest = 0.5 * compressed * (rigidity[0, 0] / rigidity[1, 1]) ** 0.25
    found = [critical(1)]
    while len(found) < max(panel.length / shortest, 2 * np.argmin(found) + 2):
        found.append(critical(len(found) + 1))
    return found


def _root(margin: Callable[[float], float], low: float, high: float) -> float:
    """Bracketed, because putting each critical stress back in as the next guess diverges."""
    from scipy.optimize import brentq

    return low if margin(low) <= 0 else float(brentq(margin, low, high, xtol=1e-9 * high))


class _Strip:
    """Difference operators on the unknowns f(1) .. f(n + 1), less those that an edge holds."""

    def __init__(self, panel: Panel, n: int, theory: str | None) -> None:
        self.panel, self.theory = panel, theory
        self.weights = np.r_[0.5, np.ones(n - 1), 0.5] / n
        f = np.eye(n + 3)[:, 2:]  # rows are the nodes -1 .. n + 1
        f[0] = -f[2]
        if panel.flange == "hinged":
            f = np.delete(f, n - 1, axis=1)
        elif panel.flange == "clamped":
            f = f[:, : n - 1]
            f[-1] = f[-3]
        self.value = sparse.csr_array(f[1:-1])
        self.slope = sparse.csr_array(n * np.diff(f[1:-1], axis=0))
        self.curvature = sparse.csr_array(n**2 * np.diff(f, 2, axis=0))
        self.sway, self.twist = np.outer(f[-2], f[-2]), np.outer(*[n * (f[-1] - f[-3]) / 2] * 2)
        self.profile = panel.stress(np.linspace(0, 1, 2 * n + 1))  # at nodes and midway

    def critical(self, m: int, stress: float) -> tuple[float, Floats]:
        """σc and f for m half waves, with the moduli of a flange stress `stress`."""
        panel, b = self.panel, self.panel.depth
        phi = (m * math.pi * b / panel.length) ** 2
        rigidity, tau = self._moduli(stress)
        nodes = rigidity[::2] * self.weights[:, None, None]
        Dxy = rigidity[1::2, 2, 2] / self.slope.shape[0]
        poisson = _form(self.value, nodes[:, 0, 1], self.curvature)
        U = _form(self.curvature, nodes[:, 1, 1]) - phi * (poisson + poisson.T)
        U += 4 * phi * _form(self.slope, Dxy) + phi**2 * _form(self.value, nodes[:, 0, 0])
        W = panel.thickness * b**2 * _form(self.value, self.profile[::2] * self.weights)
        if not isinstance(flange := panel.flange, str):
            E, G = tau * panel.material.E, math.sqrt(tau) * constant("Panel", panel.material, "G")
            U += phi**2 * E * flange.Iz / b * self.sway
            U += (phi**2 * E * flange.Cw / b**3 + phi * G * flange.J / b) * self.twist
            W += b * flange.A * self.sway + (flange.Iy + flange.Iz) / b * self.twist
        # W is indefinite in bending, so the lowest stress is the inverse of the largest root.
        (inverse,), mode = linalg.eigh(phi * W, U, subset_by_index=[len(U) - 1] * 2)
        return float(1 / inverse) if inverse > 0 else math.inf, self.value @ mode[:, 0]

    def margin(self, m: int, stress: float) -> float:
        """Positive while the panel is stable under `stress`."""
        return self.critical(m, stress)[0] - stress

    def _moduli(self, stress: float) -> tuple[Floats, float]:
        """The web's (2 n + 1, 3, 3) rigidities and the flange's τ."""
        rigidity, material = self.panel.rigidity, self.panel.material
        if self.theory is None or not stress:
            return np.broadcast_to(rigidity, (len(self.profile), 3, 3)), 1.0
        fy, nu = (constant("Inelastic buckling", material, name) for name in ("fy", "nu"))
        ratio, limit = self.profile * stress / fy, proportional_limit(material)
        web = reduced_rigidity(rigidity, self.theory, ratio[:, None] * (1, 0, 0), nu, limit)
        return web, float(tangent_ratio("bleich", ratio, limit)[-1])


def _form(left: sparse.csr_array, weights: Floats, right: sparse.csr_array | None = None) -> Floats:
    """The matrix of Σ weight · (left f) (right f)."""
    return (left.T @ sparse.diags_array(weights) @ (left if right is None else right)).toarray()
