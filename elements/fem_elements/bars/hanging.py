"""The exact shape of an elastic cable under a uniform load (Irvine, Cable Structures, 1981).

The unknown is the tension vector t at mid-length. Under a total load W = w e the tension runs
from t + W/2 at the first end to t - W/2 at the second. With S the sum of their sizes, the chord is

    c t + I t_across + (2 L / S) t_along,    I = ∫ ds / T = (L / w) ln((S + w) / (S - w)),

where L is the length, c = L0 / EA, and "along" and "across" refer to e. In this form nothing
cancels as the cable grows taut, light or vertical.
"""

import numpy as np

from fem_core.base import Floats, outer


class Hanging:
    """n cables with tensions `t` (n, 3), loads `load` (n, 3), lengths and compliances c (n,).

    Attributes:
        chord: (n, 3) from the first end to the second.
        tensions: (n, 2) at the ends.
    """

    def __init__(self, t: Floats, load: Floats, length: Floats, compliance: Floats) -> None:
        self.t, self.load, self.length, self.compliance = t, load, length, compliance
        self._w = w = np.maximum(_size(load), 1e-100)
        self._e = load / w[:, None]
        self._along = _dot(t, self._e)
        self._across = t - self._along[:, None] * self._e
        # A trace of cross tension keeps a vertical cable that hangs in a loop from dividing by 0.
        self._square = _dot(self._across, self._across) + (1e-9 * w) ** 2
        downhill = np.column_stack([w / 2 + self._along, w / 2 - self._along])
        self.tensions = np.sqrt(self._square[:, None] + downhill**2)
        spare = self.tensions + np.abs(downhill)
        self._spare = np.where(downhill > 0, self._square[:, None] / spare, spare).sum(axis=1)
        self._S = self.tensions.sum(axis=1)
        self._I = length * np.log1p(2 * w / self._spare) / w
        self._J = 2 * length / self._S
        self.chord = (
            compliance[:, None] * t
            + self._I[:, None] * self._across
            + (self._J * self._along)[:, None] * self._e
        )

    @classmethod
    def between(cls, chord: Floats, load: Floats, length: Floats, compliance: Floats) -> "Hanging":
        """The cables whose ends lie `chord` apart; NaN where none is found.

        The tension minimises a convex energy, so damped Newton steps always reach it.
        """
        now = cls(_first_guess(chord, load, length, compliance), load, length, compliance)
        scale = length + _size(chord)
        for _ in range(100):
            miss = chord - now.chord
            done = _size(miss) <= 1e-12 * scale
            step = np.linalg.solve(now.flexibility, miss[..., None])[..., 0]
            for _ in range(40):
                new = cls(now.t + step, load, length, compliance)
                gain = now._energy - new._energy + _dot(chord, step)
                worse = gain < 0.25 * _dot(miss, step) - 1e-14 * scale * now._S
                if not worse.any():
                    break
                step[worse] /= 2
            now = new
            if done.all():
                return now
        return cls(np.where(done[:, None], now.t, np.nan), load, length, compliance)

    @property
    def flexibility(self) -> Floats:
        """(n, 3, 3) derivative of the chord by t."""
        start, end = self._directions
        return (
            _scaled(self.compliance + self._I, np.eye(3))
            + _scaled(self._J - self._I, outer(self._e, self._e))
            + outer(self._by_sum, start + end)
        )

    @property
    def by_load(self) -> Floats:
        """(n, 3, 3) derivative of the chord by W."""
        (start, end), e, w = self._directions, self._e, self._w
        I_by_w = (2 * self.length * self._S / (self._spare * (self._S + w)) - self._I) / w
        turning = outer(e, self._across) + _scaled(self._along, np.eye(3) - outer(e, e))
        return (
            outer(self._by_sum, (start - end) / 2)
            + _scaled(I_by_w, outer(self._across, e))
            + _scaled((self._J - self._I) / w, turning)
        )

    def first_part(self, share: Floats) -> "Hanging":
        """The cables from their first ends up to shares (n,) of their lengths."""
        t = self.t + (1 - share[:, None]) * self.load / 2
        return Hanging(t, share[:, None] * self.load, share * self.length, share * self.compliance)

    @property
    def sag(self) -> Floats:
        """(n,) largest distance below the chord, measured along the load."""
        drop, span = _dot(self.chord, self._e), self.compliance + self._I
        share = np.clip(0.5 + (self._along - drop / span) / self._w, 1e-12, 1.0)
        part = self.first_part(share)
        return _dot(part.chord, self._e) - drop * (part.compliance + part._I) / span

    @property
    def _energy(self) -> Floats:
        """∫ (T + T² / 2 EA) ds, but for a constant. Its gradient in t is the chord."""
        hanging = self.length * (self._S / 4 + self._along**2 / self._S)
        return hanging + (self._square * self._I + self.compliance * _dot(self.t, self.t)) / 2

    @property
    def _directions(self) -> tuple[Floats, Floats]:
        start, end = self.t + self.load / 2, self.t - self.load / 2
        return start / self.tensions[:, :1], end / self.tensions[:, 1:]

    @property
    def _by_sum(self) -> Floats:
        """(n, 3) derivative of the chord by S."""
        I_by_S = -2 * self.length / (self._spare * (self._S + self._w))
        J_by_S = -self._J / self._S
        return I_by_S[:, None] * self._across + (J_by_S * self._along)[:, None] * self._e


def _first_guess(chord: Floats, load: Floats, length: Floats, compliance: Floats) -> Floats:
    """Tension along the chord, from the parabola's l = L + c T - L W² / (24 T²)."""
    distance = np.maximum(_size(chord), 1e-9 * length)
    direction, stretch = chord / distance[:, None], distance - length
    sagging = length * _dot(load, load) / 24
    taut = np.maximum(stretch, 0) / compliance + np.cbrt(sagging / compliance)
    slack = np.sqrt(sagging / np.maximum(-stretch, 1e-30 * length))
    return np.where(stretch < 0, np.minimum(taut, slack), taut)[:, None] * direction


def _dot(a: Floats, b: Floats) -> Floats:
    return np.einsum("ni,ni->n", a, b)


def _size(a: Floats) -> Floats:
    return np.sqrt(_dot(a, a))


def _scaled(factors: Floats, matrices: Floats) -> Floats:
    return factors[:, None, None] * matrices
