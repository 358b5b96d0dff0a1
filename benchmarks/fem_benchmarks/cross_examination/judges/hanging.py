"""The end force of a cable between two points, from the closure of its exact elastic shape."""

from collections.abc import Callable

import numpy as np
from scipy.optimize import brentq


def chain(
    lengths: np.ndarray, weights: np.ndarray, EA: float, span: float, rise: float
) -> tuple[np.ndarray, np.ndarray]:
    """The tensions (n,) in n links of these unstressed lengths, and their chords (n, 2).

    `weights` (n - 1,) hang from the nodes between them.
    """

    def links(H: float, V: float) -> tuple[np.ndarray, np.ndarray]:
        forces = np.column_stack([np.full(len(lengths), H), V + np.cumsum([0, *weights])])
        tensions = np.hypot(*forces.T)
        return tensions, forces * (lengths * (1 / tensions + 1 / EA))[:, None]

    return links(*_closed(lambda H, V: links(H, V)[1].sum(axis=0), span, rise, weights.sum(), EA))


def catenary(length: float, weight: float, EA: float, span: float, rise: float) -> float:
    """The horizontal tension of an elastic catenary (Irvine, Cable Structures, 1981)."""
    total = weight * length

    def reach(H: float, V: float) -> np.ndarray:
        x = H * length / EA + H / weight * (np.arcsinh((V + total) / H) - np.arcsinh(V / H))
        z = (V + total / 2) * length / EA + (np.hypot(H, V + total) - np.hypot(H, V)) / weight
        return np.array([x, z])

    return _closed(reach, span, rise, total, EA)[0]


def _closed(
    reach: Callable[[float, float], np.ndarray], span: float, rise: float, weight: float, EA: float
) -> tuple[float, float]:
    """H and V at the first end. The far end rises with V, and moves away with H."""

    def vertical(H: float) -> float:
        most = 10 * (weight + H)
        return brentq(lambda V: reach(H, V)[1] - rise, -most, most, xtol=1e-10 * weight)

    def gap(logarithm: float) -> float:
        return reach(H := np.exp(logarithm), vertical(H))[0] - span

    H = np.exp(brentq(gap, np.log(1e-3 * weight), np.log(EA), xtol=1e-9))
    return H, vertical(H)
