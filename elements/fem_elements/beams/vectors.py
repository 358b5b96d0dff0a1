"""Small vector algebra on arrays of cells."""

import numpy as np

from fem_core.base import Floats, times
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
