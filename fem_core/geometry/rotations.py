"""Finite rotations as rotation vectors: the axis times the angle."""

import numpy as np

from fem_core.base.arrays import Floats
from fem_core.base.jit import kernel

_SKEW = np.cross(np.eye(3), np.eye(3)[:, None, :]).reshape(3, 9)


def skew(v: Floats) -> Floats:
    """(..., 3, 3) matrices S with S a = v × a."""
    return (v @ _SKEW).reshape(*v.shape, 3)


def rotation_matrix(theta: Floats) -> Floats:
    """(..., 3, 3) exp(skew(theta)), by Rodrigues' formula."""
    matrices = np.empty((*theta.shape, 3))
    _rodrigues(_rows(theta), matrices.reshape(-1, 3, 3))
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
    outer = force[..., :, None] * arm[..., None, :]
    work = np.sum(force * arm, axis=-1)[..., None, None]
    return work * np.eye(3) - 0.5 * (outer + np.swapaxes(outer, -1, -2))


def _rows(vectors: Floats) -> Floats:
    """A copy of shape (n, 3), so that the kernels have one signature."""
    return np.array(vectors, dtype=float, order="C").reshape(-1, 3)


@kernel
def _quaternion(theta: Floats) -> tuple[float, float, float, float]:
    angle = np.sqrt(theta[0] ** 2 + theta[1] ** 2 + theta[2] ** 2)
    scale = np.sin(angle / 2) / angle if angle else 0.5
    return np.cos(angle / 2), scale * theta[0], scale * theta[1], scale * theta[2]


@kernel
def _rodrigues(theta: Floats, R: Floats) -> None:
    for i in range(len(theta)):
        w, x, y, z = _quaternion(theta[i])
        R[i, 0, 0] = 1 - 2 * (y * y + z * z)
        R[i, 1, 1] = 1 - 2 * (z * z + x * x)
        R[i, 2, 2] = 1 - 2 * (x * x + y * y)
        R[i, 1, 0], R[i, 0, 1] = 2 * (x * y + w * z), 2 * (x * y - w * z)
        R[i, 2, 1], R[i, 1, 2] = 2 * (y * z + w * x), 2 * (y * z - w * x)
        R[i, 0, 2], R[i, 2, 0] = 2 * (z * x + w * y), 2 * (z * x - w * y)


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
