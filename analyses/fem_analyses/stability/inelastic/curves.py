"""Column curves, and the effective tangent modulus that makes a column follow one."""

import functools
from collections.abc import Callable
from dataclasses import KW_ONLY, dataclass

import numpy as np
from numpy.typing import ArrayLike

from fem_core import Description, ModelError
from fem_core.base import Floats, unknown

UNSTRESSED = 1e-7
"""A stress below this share of fy is round-off, and leaves the modulus as it is."""


@dataclass(frozen=True, eq=False)
class ColumnCurve(Description):
    """A column's strength σ_cr / fy as a function of λ = (l_e / r) √(fy / E) / π.

    Attributes:
        function: "jshb" (Japanese highway bridge specification, editions to 2012), "ec3-a0",
            "ec3-a" to "ec3-d" (Eurocode 3), "aisc" (AISC 360), or the user's function of λ,
            which must be positive, never rise, and stay within 1 and Euler's 1 / λ².
        safety: strength over allowable stress. By default 1.7 for "jshb", 1.67 for "aisc", else 1.
    """

    function: str | Callable[[float], float]
    _: KW_ONLY
    safety: float | None = None

    def __post_init__(self) -> None:
        default = 1.0
        if not callable(self.function):
            if not isinstance(self.function, str) or self.function not in CURVES:
                raise unknown("column curve", self.function, CURVES)
            default = CURVES[self.function][1]
        self._set(safety=default if self.safety is None else self.safety)
        self._check("safety", above=0)
        if callable(self.function):
            self.tangent(0.0)  # checks the function

    def strength(self, slenderness: ArrayLike) -> Floats:
        """σ_cr / fy at these λ."""
        if isinstance(self.function, str):
            return CURVES[self.function][0](np.asarray(slenderness, dtype=float))
        return np.vectorize(self.function, otypes=[float])(slenderness)

    def tangent(self, stress: ArrayLike) -> Floats:
        """E_f / E at `stress` / fy: λ² f(λ), at the λ whose strength f(λ) is that stress."""
        t = np.asarray(stress, dtype=float)
        return np.where(t < UNSTRESSED, 1.0, np.interp(t, *self._tangents, right=0.0))

    def allowable(self, slenderness: ArrayLike) -> Floats:
        """Allowable stress over fy at these λ."""
        return self.strength(slenderness) / np.asarray(self.safety)

    @functools.cached_property
    def _tangents(self) -> tuple[Floats, Floats]:
        slenderness = np.geomspace(1e3, 1e-3, 30001)
        strength = self.strength(slenderness)
        rising = np.maximum.accumulate(strength)
        ceiling = np.minimum(1, slenderness**-2)
        good = (strength > 0) & (strength >= 0.99 * rising) & (strength <= 1.001 * ceiling)
        if not good.all():
            at = np.flatnonzero(~good)[-1]
            raise ModelError(
                f"ColumnCurve: the strength is {strength[at]:g} at λ = {slenderness[at]:.3g}. Give "
                "σ_cr / fy: positive, never rising with λ, and at most 1 and Euler's 1 / λ²."
            )
        # Of the columns on a plateau, the most slender is the first to buckle.
        stress, first = np.unique(rising, return_index=True)
        return stress, np.minimum(stress * slenderness[first] ** 2, 1.0)


def _japanese(slenderness: Floats) -> Floats:
    stocky = np.minimum(1.0, 1.109 - 0.545 * slenderness)
    return np.where(slenderness <= 1, stocky, 1 / (0.773 + slenderness**2))


def _eurocode(imperfection: float, slenderness: Floats) -> Floats:
    phi = (1 + imperfection * np.maximum(slenderness - 0.2, 0) + slenderness**2) / 2
    return np.minimum(1.0, 1 / (phi + np.sqrt(phi**2 - slenderness**2)))


def _american(slenderness: Floats) -> Floats:
    square = slenderness**2
    return np.where(slenderness <= 1.5, 0.658**square, 0.877 / np.maximum(square, 1))


CURVES: dict[str, tuple[Callable[[Floats], Floats], float]] = {
    "jshb": (_japanese, 1.7),
    **{
        f"ec3-{name}": (functools.partial(_eurocode, imperfection), 1.0)
        for name, imperfection in {"a0": 0.13, "a": 0.21, "b": 0.34, "c": 0.49, "d": 0.76}.items()
    },
    "aisc": (_american, 1.67),
}
"""Each named curve and its safety factor."""
