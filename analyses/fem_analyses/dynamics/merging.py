"""Following the lowest frequencies of a small dense system as its load grows."""

from typing import NamedTuple

import numpy as np
import scipy.linalg

from fem_analyses.stability.fluttering import GROWING, is_growing
from fem_core.base import Array, Floats

STEP = 0.1
"""The largest step, as a share of the factor."""
LEAST_STEP, PRECISION = 1e-4, 1e-9
"""The smallest step, and the precision of the critical factor, as shares of the factor."""


class Growing(NamedTuple):
    """A mode that grows: its place among the modes, its ω² and its vector."""

    place: int
    square: complex
    vector: Array


class Reduced(NamedTuple):
    """(K - λ B - ω² M) x = 0 on a few shapes, in which K is near the identity.

    Attributes:
        modes: how many of the lowest modes are watched.
    """

    K: Floats
    B: Floats
    M: Floats
    modes: int

    @property
    def scale(self) -> float:
        """A factor that changes some stiffness by its own size."""
        return float(1 / np.linalg.norm(self.B, 2))

    def divergence(self) -> tuple[float, Floats]:
        """The lowest positive factor at which K - λ B is singular, or inf, and its vector."""
        mu, vectors = scipy.linalg.eig(np.linalg.solve(self.K, self.B))
        real = np.where(abs(mu.imag) <= 1e-6 * mu.real, mu.real, 0.0)
        first = real.argmax()
        factor = 1 / real[first] if real[first] > 1e-10 * abs(mu).max() else np.inf
        return factor, vectors[:, first].real

    def growing(self, factor: float) -> list[Growing]:
        """Those of the watched modes that grow, from the lowest."""
        mu, _, right = self._watched(factor)
        grows = is_growing(1 / mu) | (mu.real < 0)
        return [Growing(int(i), 1 / mu[i], right[:, i]) for i in np.flatnonzero(grows)]

    def first_growth(self, ceiling: float) -> float:
        """The lowest factor at which a watched mode grows, or inf if none does by `ceiling`."""
        low, scale = 0.0, min(self.scale, ceiling)
        while low < ceiling:
            high = min(low + self._step(low, max(low, scale)), ceiling)
            if self.growing(high):
                while high - low > PRECISION * max(high, scale):
                    middle = (low + high) / 2
                    low, high = (low, middle) if self.growing(middle) else (middle, high)
                return high
            low = high
        return np.inf

    def _watched(self, factor: float) -> tuple[Array, Array, Array]:
        """The largest μ = 1 / ω², with their left and right vectors."""
        flexible = np.linalg.solve(self.K - factor * self.B, self.M)
        mu, left, right = scipy.linalg.eig(flexible, left=True)
        kept = np.argsort(-abs(mu))[: self.modes]
        kept = kept[abs(mu[kept]) > 1e-10 * abs(mu).max()]
        return mu[kept], left[:, kept], right[:, kept]

    def _step(self, factor: float, size: float) -> float:
        """A step that passes over no range of flutter that is wider than `LEAST_STEP`.

        With the rates D of the eigenvalues' matrix, two modes alone have merged after a step δ if
        (μᵢ - μⱼ + δ (Dᵢᵢ - Dⱼⱼ))² < -4 δ² Dᵢⱼ Dⱼᵢ. The step goes half the way there.
        """
        mu, left, right = self._watched(factor)
        change = np.linalg.solve(self.K - factor * self.B, self.B @ right) * mu
        rates = np.linalg.lstsq(left.conj().T @ right, left.conj().T @ change)[0]
        # A pair that has merged may not count as growing yet.
        rising = rates.diagonal().imag > 0
        shortfalls = (GROWING * abs(mu) - mu.imag)[rising] / rates.diagonal().imag[rising]
        mu, own = mu.real, rates.diagonal().real
        gap, closing = mu[:, None] - mu, own - own[:, None]
        coupling = 2 * np.sqrt(np.maximum(-(rates * rates.T).real, 0))
        merging = (gap > 0) & (closing + coupling > 0) & (size * coupling > GROWING * mu)
        steps = np.append(gap[merging] / (closing + coupling)[merging], shortfalls) / 2
        return max(steps.min(initial=STEP * size), LEAST_STEP * size)
