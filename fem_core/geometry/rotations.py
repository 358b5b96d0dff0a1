"""Finite rotations as rotation vectors θ, the axis times the angle, with Θ = skew(θ).

Where a tiny rotation must keep all its digits, its matrix R = exp(Θ) is held as the *turn* R - I.
A *spin* d is a small further rotation in fixed axes: R <- exp(d) R. The functions take arrays of
rotations. The kernels `write_...` take one, fill their last arguments, and serve other kernels.
"""

import numpy as np

from fem_core.base.arrays import Floats, outer
from fem_core.base.jit import kernel

_IDENTITY = np.eye(3)
_SKEW = np.cross(_IDENTITY, _IDENTITY[:, None, :]).reshape(3, 9)


def skew(v: Floats) -> Floats:
    """(..., 3, 3) matrices S with S a = v × a."""
    return (v @ _SKEW).reshape(*v.shape, 3)


def turn_of(theta: Floats) -> Floats:
    """(..., 3, 3) exp(Θ) - I, by Rodrigues' formula."""
    turns = np.empty((*theta.shape, 3))
    _matrices(_rows(theta), 0.0, turns.reshape(-1, 3, 3))
    return turns


def vector_of(turn: Floats) -> Floats:
    """(..., 3) the rotation vectors of turns of less than half a revolution."""
    theta = np.empty(turn.shape[:-1])
    _vectors(_rows(turn).reshape(-1, 3, 3), theta.reshape(-1, 3))
    return theta


def joined(first: Floats, second: Floats) -> Floats:
    """The turn of the product of two rotations."""
    return first + second + first @ second


def rotation_matrix(theta: Floats) -> Floats:
    """(..., 3, 3) exp(Θ)."""
    matrices = np.empty((*theta.shape, 3))
    _matrices(_rows(theta), 1.0, matrices.reshape(-1, 3, 3))
    return matrices


def turned(theta: Floats, vector: Floats) -> Floats:
    """(..., 3) vectors after the rotations `theta`."""
    return np.einsum("...ij,...j->...i", rotation_matrix(theta), vector)


def compose(turn: Floats, theta: Floats) -> Floats:
    """(n, 3) rotation vector of exp(turn) exp(theta).

    Of the vectors that differ by whole revolutions it is the one nearest to theta + turn, so a
    strip rolled into a circle reads 2π.
    """
    turn, theta = np.broadcast_arrays(turn, theta)
    composed = np.empty(theta.shape)
    _compose(_rows(turn), _rows(theta), composed.reshape(-1, 3))
    return composed


def arm_stiffness(force: Floats, arm: Floats) -> Floats:
    """(..., 3, 3) rotational stiffness of a force of fixed direction on the tip of a rigid arm.

    The Hessian of the potential -F·(exp(d) r) in the turn d: (F·r) I - (F rᵀ + r Fᵀ) / 2.
    """
    product = outer(force, arm)
    return _dot(force, arm) * _IDENTITY - (product + product.mT) / 2


def spin_per_vector(theta: Floats) -> Floats:
    """(..., 3, 3) J with exp(θ + dθ) = exp(J dθ) exp(θ), to first order."""
    (a, b, _, _), spin = _jacobian_coefficients(theta), skew(theta)
    return _IDENTITY + a * spin + b * (spin @ spin)


def spin_curvature(theta: Floats, moment: Floats) -> Floats:
    """(..., 3, 3) the Hessian in dθ of moment · log(exp(θ + dθ) exp(-θ))."""
    _, b, da, db = _jacobian_coefficients(theta)
    across = np.cross(moment, theta)
    slope = outer(da[..., 0] * across + db[..., 0] * np.cross(across, theta), theta)
    slope += b * (_dot(moment, theta) * _IDENTITY - outer(moment, theta))
    return (slope + slope.mT) / 2


def _jacobian_coefficients(theta: Floats) -> tuple[Floats, Floats, Floats, Floats]:
    """(1 - cos x)/x² and (x - sin x)/x³, then their derivatives over x, at x = |θ|."""
    x = np.maximum(np.sqrt(_dot(theta, theta)), 1e-3)  # below this they are constant, and cancel
    a, b = 2 * (np.sin(x / 2) / x) ** 2, (x - np.sin(x)) / x**3
    return a, b, (np.sin(x) / x - 2 * a) / x**2, (a - 3 * b) / x**2


def _dot(a: Floats, b: Floats) -> Floats:
    return a[..., None, :] @ b[..., :, None]


def _rows(vectors: Floats) -> Floats:
    """A copy of shape (n, 3), so that the kernels have one signature."""
    return np.array(vectors, dtype=float, order="C").reshape(-1, 3)


@kernel
def _quaternion(theta: Floats) -> tuple[float, float, float, float]:
    angle = np.sqrt(theta[0] ** 2 + theta[1] ** 2 + theta[2] ** 2)
    scale = np.sin(angle / 2) / angle if angle else 0.5
    return np.cos(angle / 2), scale * theta[0], scale * theta[1], scale * theta[2]


@kernel
def write_turn(theta: Floats, turn: Floats) -> None:
    """The exponential map: turn = exp(Θ) - I."""
    w, x, y, z = _quaternion(theta)
    turn[0, 0] = -2 * (y * y + z * z)
    turn[1, 1] = -2 * (z * z + x * x)
    turn[2, 2] = -2 * (x * x + y * y)
    turn[1, 0], turn[0, 1] = 2 * (x * y + w * z), 2 * (x * y - w * z)
    turn[2, 1], turn[1, 2] = 2 * (y * z + w * x), 2 * (y * z - w * x)
    turn[0, 2], turn[2, 0] = 2 * (z * x + w * y), 2 * (z * x - w * y)


@kernel
def write_vector(turn: Floats, theta: Floats) -> None:
    """The logarithm: the θ of a turn of less than half a revolution."""
    x, y, z = turn[2, 1] - turn[1, 2], turn[0, 2] - turn[2, 0], turn[1, 0] - turn[0, 1]
    size = np.sqrt(x * x + y * y + z * z)
    scale = np.arctan2(size, 2 + turn[0, 0] + turn[1, 1] + turn[2, 2]) / size if size else 0.5
    theta[0], theta[1], theta[2] = scale * x, scale * y, scale * z


@kernel
def write_vector_per_spin(theta: Floats, moment: Floats, H: Floats, slope: Floats) -> None:
    """H = I - Θ / 2 + η Θ², the inverse of `spin_per_vector`, and the slope of Hᵀ moment by θ.

    η = (1 - x/2 cot x/2) / x² at x = |θ| is taken by its series, so x must be under about 1.
    """
    s = theta[0] * theta[0] + theta[1] * theta[1] + theta[2] * theta[2]
    along = theta[0] * moment[0] + theta[1] * moment[1] + theta[2] * moment[2]
    eta = 1 / 12 + s * (1 / 720 + s * (1 / 30240 + s * (1 / 1209600 + s / 47900160)))
    rate = 1 / 360 + s * (1 / 7560 + s * (1 / 201600 + s / 5987520))  # η' / x
    for a in range(3):
        for b in range(3):
            H[a, b] = eta * theta[a] * theta[b]
            slope[a, b] = eta * (theta[a] * moment[b] - 2 * moment[a] * theta[b])
            slope[a, b] += rate * (along * theta[a] - s * moment[a]) * theta[b]
        b, c = (a + 1) % 3, (a + 2) % 3
        H[a, a] += 1 - eta * s
        H[a, b] += theta[c] / 2
        H[a, c] -= theta[b] / 2
        slope[a, a] += eta * along
        slope[a, b] += moment[c] / 2
        slope[a, c] -= moment[b] / 2


@kernel
def _matrices(theta: Floats, diagonal: float, matrices: Floats) -> None:
    for i in range(len(theta)):
        write_turn(theta[i], matrices[i])
        for a in range(3):
            matrices[i, a, a] += diagonal


@kernel
def _vectors(turns: Floats, theta: Floats) -> None:
    for i in range(len(theta)):
        write_vector(turns[i], theta[i])


@kernel
def _compose(turn: Floats, theta: Floats, composed: Floats) -> None:
    for i in range(len(theta)):
        (a, px, py, pz), (b, qx, qy, qz) = _quaternion(turn[i]), _quaternion(theta[i])
        x = a * qx + b * px + (py * qz - pz * qy)
        y = a * qy + b * py + (pz * qx - px * qz)
        z = a * qz + b * pz + (px * qy - py * qx)
        gx, gy, gz = theta[i, 0] + turn[i, 0], theta[i, 1] + turn[i, 1], theta[i, 2] + turn[i, 2]
        length, guess = np.sqrt(x * x + y * y + z * z), np.sqrt(gx * gx + gy * gy + gz * gz)
        angle = 2 * np.arctan2(length, a * b - (px * qx + py * qy + pz * qz))
        # At a whole revolution the axis is round-off, and any axis gives the same rotation.
        if length <= 1e-14 * guess:
            x, y, z, length = gx, gy, gz, guess + 1e-300
        x, y, z = x / length, y / length, z / length
        angle += 2 * np.pi * np.rint((gx * x + gy * y + gz * z - angle) / (2 * np.pi))
        composed[i, 0], composed[i, 1], composed[i, 2] = angle * x, angle * y, angle * z
