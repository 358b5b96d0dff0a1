"""Small vector algebra on arrays of cells, and finite rotations.

A rotation R is held as its *turn* R - I, so that a tiny rotation keeps all its digits.
"""

import numpy as np

from fem_core.base import Floats, outer, times
from fem_core.geometry import skew

IDENTITY = np.eye(3)


def cross(a: Floats, b: Floats) -> Floats:
    """a × b, several times as quick as `np.cross` on few cells."""
    return times(skew(a), b)


def dot(a: Floats, b: Floats) -> Floats:
    """(..., 1, 1) a · b, shaped to scale matrices."""
    return a[..., None, :] @ b[..., :, None]


def symmetric(matrix: Floats) -> Floats:
    """The symmetric part."""
    return (matrix + matrix.mT) / 2


def turn_of(theta: Floats) -> Floats:
    """exp(θ) - I."""
    half = np.sqrt(dot(theta, theta)) / 2 + 1e-300
    sinc, spin = np.sin(half) / half, skew(theta)
    return sinc * np.cos(half) * spin + sinc**2 / 2 * (spin @ spin)


def vector_of(turn: Floats) -> Floats:
    """The rotation vector of a turn of less than half a revolution."""
    sine = (turn[..., [2, 0, 1], [1, 2, 0]] - turn[..., [1, 2, 0], [2, 0, 1]]) / 2
    size = np.sqrt(dot(sine, sine))[..., 0] + 1e-300
    cosine = 1 + np.trace(turn, axis1=-2, axis2=-1)[..., None] / 2
    return sine * (np.arctan2(size, cosine) / size)


def joined(first: Floats, second: Floats) -> Floats:
    """The turn of the product of two rotations."""
    return first + second + first @ second


def spin_per_vector(theta: Floats) -> Floats:
    """J with exp(θ + dθ) = exp(J dθ) exp(θ), to first order."""
    (a, b, _, _), spin = _jacobian_series(theta), skew(theta)
    return IDENTITY + a * spin + b * (spin @ spin)


def spin_curvature(theta: Floats, moment: Floats) -> Floats:
    """The Hessian in dθ of moment · log(exp(θ + dθ) exp(-θ))."""
    _, b, da, db = _jacobian_series(theta)
    across = cross(moment, theta)
    slope = outer(da[..., 0] * across + db[..., 0] * cross(across, theta), theta)
    return symmetric(slope + b * (dot(moment, theta) * IDENTITY - outer(moment, theta)))


def _jacobian_series(theta: Floats) -> tuple[Floats, Floats, Floats, Floats]:
    """(1 - cos x)/x² and (x - sin x)/x³, then their derivatives over x, at x = |θ|."""
    x = np.maximum(np.sqrt(dot(theta, theta)), 1e-3)  # below this they are constant, and cancel
    a, b = 2 * (np.sin(x / 2) / x) ** 2, (x - np.sin(x)) / x**3
    return a, b, (np.sin(x) / x - 2 * a) / x**2, (a - 3 * b) / x**2
