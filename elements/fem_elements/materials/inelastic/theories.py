"""Five theories for the moduli of a plate that is stressed beyond the proportional limit.

For one normal stress each gives Table 1 of Mikami and Yonezawa's paper on the inelastic bending
buckling of plate girders. Under biaxial stress and shear, τ = Et / E and η = Es / E are read from
Bleich's stress-strain curve, and any hardening that continues it, at the von Mises stress σe. Each
theory is written in the axes of the principal stresses σ1, σ2, so that the result does not depend
on a cell's own axes.

Stresses and strains are ordered x, y, xy, with the engineering shear strain.
"""

from collections.abc import Callable
from typing import Any

import numpy as np

from fem_core.base import Floats, PerCell, unknown
from fem_elements.materials.inelastic.columns import parabola, tangent_ratio
from fem_elements.materials.inelastic.hardening import PERFECT, SOFTEST, Hardening

MISES = np.array([[1.0, -0.5, 0.0], [-0.5, 1.0, 0.0], [0.0, 0.0, 3.0]])
"""σe² = σ · MISES σ, and MISES σ is the direction of plastic flow."""


def mises(stress: Floats) -> Floats:
    """(...) von Mises stress of (..., 3) plane stresses."""
    return np.sqrt(np.sum(stress @ MISES * stress, axis=-1))


def secant_ratio(stress: Floats, limit: PerCell, hardening: Hardening = PERFECT) -> Floats:
    """Es / E at `stress` / fy, from integrating dε = dσ / Et along `tangent_ratio`."""
    t, (top, reach, scale) = np.maximum(np.abs(stress), limit), parabola(limit)
    floor = hardening.tangent(np.zeros_like(t))
    knee = np.clip(top + np.sqrt(np.maximum(reach**2 - floor * scale, 0)), limit, np.minimum(t, 1))
    start, end = (np.arctanh(np.minimum((s - top) / reach, 1 - 1e-15)) for s in (limit, knee))
    rounded = scale / reach * (end - start) + (np.minimum(t, 1) - knee) / floor
    return t / (limit + rounded + hardening.strain(t))


def elastic_moduli(nu: PerCell) -> Floats:
    """(..., 3, 3) plane-stress moduli over E."""
    scale = 1 / (1 - np.square(nu))
    return _orthotropic(scale, scale, nu * scale, (1 - nu) / 2 * scale)


def reduced_moduli(
    theory: str, stress: Floats, nu: PerCell, limit: PerCell, hardening: Hardening = PERFECT
) -> Floats:
    """(..., 3, 3) plane-stress moduli over E, symmetric and positive definite.

    Args:
        theory: a key of `THEORIES`.
        stress: (..., 3) σx, σy, τxy over fy. Tension counts like compression.
        nu, limit: Poisson's ratio and fp / fy; each broadcasts to the shape (...).
        hardening: one curve, or one for each row of `stress`.
    """
    if not isinstance(theory, str) or theory not in THEORIES:
        raise unknown("plate theory", theory, THEORIES)
    effective = mises(stress)
    nu, limit = (np.broadcast_to(value, effective.shape) for value in (nu, limit))
    moduli = elastic_moduli(nu)
    soft = effective > limit
    tangent = tangent_ratio("bleich", effective, limit, hardening)[soft]
    secant, nu = secant_ratio(effective, limit, hardening)[soft], nu[soft]
    principal, turn = _principal(stress[soft] / effective[soft][:, None])
    moduli[soft] = turn.mT @ THEORIES[theory](principal, nu, tangent, secant) @ turn
    return moduli


def reduced_rigidity(
    rigidity: Floats,
    theory: str,
    stress: Floats,
    nu: PerCell,
    limit: PerCell,
    hardening: Hardening = PERFECT,
) -> Floats:
    """(..., 3, 3) membrane or bending `rigidity` of a plate, reduced for its stress.

    The rigidity may be orthotropic in the axes of `stress`, as with smeared stiffeners. Each of
    Dx, Dy, D1 and Dxy then falls in the same ratio as in a plain plate. Shear couples twist with
    bending, and that coupling is given to the plain plate that the least rigidity stands for.
    The other arguments are those of `reduced_moduli`.
    """
    elastic, reduced = elastic_moduli(nu), reduced_moduli(theory, stress, nu, limit, hardening)
    plain = np.min(_diagonal(rigidity) / _diagonal(elastic), axis=-1)[..., None, None]
    # Where the plain plate has no such term (nu = 0), fall back on the mean of the direct factors.
    kept = np.sqrt(_diagonal(reduced) / _diagonal(elastic))
    factors = np.divide(reduced, elastic, out=_outer(kept), where=elastic != 0)
    result = plain * reduced + (rigidity - plain * elastic) * factors
    # A large D1 can outgrow the direct rigidities near yield.
    bound = (1 - SOFTEST**2) * np.sqrt(result[..., 0, 0] * result[..., 1, 1])
    result[..., 0, 1] = result[..., 1, 0] = np.clip(result[..., 0, 1], -bound, bound)
    return result


def _stowell(stress: Floats, nu: Floats, tangent: Floats, secant: Floats) -> Floats:
    """The secant modulus all round, less 3/4 (η - τ) along the stress.

    Dividing by the stress's elastic energy, which is 1 for nu = 1/2 and for a single stress, keeps
    Stowell's moduli in both cases and leaves them positive definite in all others.
    """
    energy = np.einsum("ni,nij,nj->n", stress, _compliance(nu), stress)
    loss = 0.75 * (secant - tangent) / ((1 - nu**2) * energy)
    return secant[:, None, None] * elastic_moduli(nu) - loss[:, None, None] * _outer(stress)


def _bleich(stress: Floats, nu: Floats, tangent: Floats, secant: Floats) -> Floats:
    """τ to the power of its share in each principal direction, and the geometric mean between."""
    first, second = tangent ** _shares(stress)
    mean = np.sqrt(first * second)
    return _orthotropic(first, second, mean, mean) * elastic_moduli(nu)


def _bijlaard(stress: Floats, nu: Floats, tangent: Floats, secant: Floats) -> Floats:
    """The deformation theory of plasticity, with elastic change of volume."""
    all_round = (1 / secant - 1)[:, None, None] * MISES
    along_flow = (1 / tangent - 1 / secant)[:, None, None] * _outer(stress @ MISES)
    return np.linalg.inv(_compliance(nu) + all_round + along_flow)


def _handelman_prager(stress: Floats, nu: Floats, tangent: Floats, secant: Floats) -> Floats:
    """The flow theory of plasticity."""
    return _bijlaard(stress, nu, tangent, np.ones_like(secant))


def _fujita(stress: Floats, nu: Floats, tangent: Floats, secant: Floats) -> Floats:
    """A further compliance 1/τ - 1, by its share in each principal direction and both in shear."""
    first, second = (1 / tangent - 1) * _shares(stress)
    return np.linalg.inv(_compliance(nu) + _orthotropic(first, second, 0.0, first + second))


THEORIES: dict[str, Callable[[Floats, Floats, Floats, Floats], Floats]] = {
    "stowell": _stowell,
    "bleich": _bleich,
    "bijlaard": _bijlaard,
    "handelman-prager": _handelman_prager,
    "fujita": _fujita,
}
"""Moduli over E in principal axes, from (σ1, σ2, 0) / σe, nu, τ and η."""


def _shares(stress: Floats) -> Floats:
    """(2, n) each principal stress over Tresca's stress.

    That is 1 and 0 for a single stress, 1/2 each in pure shear (Bleich's own factor √τ), and 1
    each for equal stresses (the tangent modulus all round).
    """
    return np.abs(stress[:, :2]).T / np.ptp(stress, axis=1)


def _principal(stress: Floats) -> tuple[Floats, Floats]:
    """(n, 3) stresses in their principal axes, and (n, 3, 3) what turns strains into those axes."""
    x, y, shear = stress.T
    mean, radius = (x + y) / 2, np.hypot((x - y) / 2, shear)
    double_angle = np.arctan2(2 * shear, x - y)
    c, s = np.cos(double_angle), np.sin(double_angle)
    turn = np.array([[1 + c, 1 - c, s], [1 - c, 1 + c, -s], [-2 * s, 2 * s, 2 * c]]) / 2
    return np.column_stack([mean + radius, mean - radius, 0 * mean]), turn.transpose(2, 0, 1)


def _compliance(nu: Floats) -> Floats:
    return _orthotropic(1.0, 1.0, -nu, 2 * (1 + nu))


def _orthotropic(xx: Any, yy: Any, cross: Any, shear: Any) -> Floats:
    matrix = np.zeros((*np.broadcast(xx, yy, cross, shear).shape, 3, 3))
    matrix[..., 0, 0], matrix[..., 1, 1], matrix[..., 2, 2] = xx, yy, shear
    matrix[..., 0, 1] = matrix[..., 1, 0] = cross
    return matrix


def _diagonal(matrix: Floats) -> Floats:
    return np.diagonal(matrix, axis1=-2, axis2=-1)


def _outer(vector: Floats) -> Floats:
    return vector[..., :, None] * vector[..., None, :]
