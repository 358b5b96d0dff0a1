"""The worst position of an axle train with a lane load, found exactly on piecewise polynomials."""

from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np

from fem_core import ModelError
from fem_core.base import Floats, flag, number

if TYPE_CHECKING:
    from scipy.interpolate import PPoly

CLOSE = 1e-9
"""Positions that differ by less than this share of the path's length are the same."""


def stations(cuts: Floats, degree: int) -> Floats:
    """(p, degree + 1) Chebyshev's points inside each piece, clear of any jump at its ends."""
    angles = np.pi * (np.arange(degree + 1) + 0.5) / (degree + 1)
    return cuts[:-1, None] + np.diff(cuts)[:, None] * (1 - np.cos(angles)) / 2


def fitted(cuts: Floats, values: Floats) -> "PPoly":
    """The polynomials through (p, degree + 1, ...) values at `stations`."""
    from scipy.interpolate import PPoly

    degree = values.shape[1] - 1
    inverse = np.linalg.inv(np.vander(stations(np.array([0.0, 1.0]), degree)[0]))
    terms = np.einsum("kj,pj...->...kp", inverse, values)
    # Round-off in a leading term would spoil the roots.
    terms[abs(terms) <= 1e-12 * abs(terms).max(axis=(-2, -1), keepdims=True)] = 0
    terms /= np.diff(cuts) ** np.arange(degree, -1, -1)[:, None]
    return PPoly(np.moveaxis(terms, (-2, -1), (0, 1)), cuts)


@dataclass(frozen=True, eq=False)
class Train:
    """Axle loads, their distances behind the first axle, and the options of `envelope`."""

    axles: Floats
    behind: Floats
    lane: float
    clear: float | None
    reversible: bool
    relieving: bool

    @classmethod
    def read(
        cls, axles: Any, spacing: Any, lane: Any, clear: Any, reversible: bool, relieving: bool
    ) -> "Train":
        """Check what the user gave."""
        loads, gaps = (
            np.atleast_1d(number("envelope", name, value, least=0))
            for name, value in (("axles", axles), ("spacing", spacing))
        )
        lane = number("envelope", "lane", lane, least=0)
        clear = None if clear is None else number("envelope", "clear", clear, least=0)
        if loads.ndim > 1 or np.ndim(lane) or np.ndim(clear) or not (loads.any() or lane):
            raise ModelError("envelope: give a list of axle loads, one lane load, or both.")
        wanted = max(len(loads) - 1, 0)
        if gaps.shape != (wanted,) and (np.ndim(spacing) or not wanted):
            raise ModelError(
                f"envelope: there are {len(loads)} axles and {gaps.size} spacings. Give the "
                "distance from each axle to the next, or one for all."
            )
        if clear is not None and not (lane and len(loads)):
            raise ModelError("envelope: clear keeps a lane load off the axles. Give both.")
        behind = np.append(0.0, np.cumsum(np.broadcast_to(gaps, wanted)))[: len(loads)]
        flags = flag("envelope", "reversible", reversible), flag("envelope", "relieving", relieving)
        return cls(loads, behind, lane, clear, *flags)

    def greatest(self, line: "PPoly") -> tuple[float, Floats]:
        """The greatest effect on one influence line, and the axles' distances that give it."""
        adverse = _positive_part(line)
        area = adverse.antiderivative()
        best = self.lane * float(area(line.x[-1])), np.full(len(self.axles), np.nan)
        directions = (-1, 1)[: 1 + self.reversible] if len(self.axles) else ()
        for direction in directions:
            offsets = direction * self.behind
            value, lead = self._sweep(line if self.relieving else adverse, area, offsets)
            if value > best[0] * (1 + CLOSE):
                best = value, lead + offsets
        return best

    def _sweep(self, line: "PPoly", area: "PPoly", offsets: Floats) -> tuple[float, float]:
        """The greatest effect and the first axle's distance; the others are `offsets` from it."""
        length, close = line.x[-1], CLOSE * line.x[-1]
        free = np.zeros(0)
        if self.clear is not None:
            free = np.array([offsets.min() - self.clear, offsets.max() + self.clear])

        def effect(lead: Floats) -> Floats:
            at = lead[..., None] + offsets
            on = abs(at - length / 2) <= length / 2 + close
            cleared = np.diff(area((lead[..., None] + free).clip(0, length))).sum(axis=-1)
            lane = self.lane * (area(length) - cleared)
            return (on * line(at.clip(0, length))) @ self.axles + lane

        cuts = _distinct(area.x[:, None] - np.append(offsets, free), close)
        total = fitted(cuts, effect(stations(cuts, 4)))
        peaks = _roots(total.derivative())
        # Both sides of each jump count, and so does standing right on it.
        leads = np.concatenate([peaks, cuts[:-1], cuts[1:], cuts])
        ends = np.polynomial.polynomial.polyval(np.diff(cuts), total.c[::-1], tensor=False)
        values = np.concatenate([total(peaks), total.c[-1], ends, effect(cuts)])
        return float(values.max()), float(leads[values.argmax()])


def _positive_part(line: "PPoly") -> "PPoly":
    cuts = _distinct(np.append(line.x, _roots(line)), CLOSE * line.x[-1])
    cuts[-1] = line.x[-1]
    values = line(stations(cuts, 3))
    return fitted(cuts, values * (values.sum(axis=1, keepdims=True) > 0))


def _roots(polynomial: "PPoly") -> Floats:
    roots = polynomial.roots(discontinuity=False, extrapolate=False)
    return roots[np.isfinite(roots)]


def _distinct(distances: Floats, close: float) -> Floats:
    ordered = np.sort(distances, axis=None)
    return ordered[np.diff(ordered, prepend=-np.inf) > close]
