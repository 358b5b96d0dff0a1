"""The paper's Table 1: what is left of a plate's rigidities under one normal stress."""

from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from fem_core import ModelError
from fem_core.base import Floats, number, scalar
from fem_elements.materials.inelastic.theories import elastic_moduli, reduced_moduli


class StiffnessFactors(NamedTuple):
    """τx, τy, τxy and τ1, which multiply Dx, Dy, Dxy and D1. τ1 may exceed 1."""

    x: float | Floats
    y: float | Floats
    xy: float | Floats
    poisson: float | Floats


def stiffness_factors(
    theory: str, stress: ArrayLike, *, nu: float, limit: float
) -> StiffnessFactors:
    """The factors for a stress along x, which are those that `Shell` uses.

    Args:
        theory: "stowell", "bleich", "bijlaard", "handelman-prager" or "fujita".
        stress: σ / σY of either sign; one number or an array.
        nu: Poisson's ratio.
        limit: σp / σY.
    """
    owner = "stiffness_factors"
    ratio = np.asarray(number(owner, "stress", stress))
    if np.any(abs(ratio) >= 1):
        raise ModelError(f"{owner}: stress reaches {abs(ratio).max():g}. Give σ / σY below 1.")
    for name, value, most in (("nu", nu, 0.5), ("limit", limit, 1.0)):
        if scalar(owner, name, value, above=0) > most:
            raise ModelError(f"{owner}: {name} is {value:g}. Give at most {most:g}.")
    reduced = reduced_moduli(theory, ratio[..., None] * (1, 0, 0), nu, limit)
    elastic = elastic_moduli(nu)
    places = ((0, 0), (1, 1), (2, 2), (0, 1))
    return StiffnessFactors(*(reduced[..., i, j] / elastic[i, j] for i, j in places))
