"""Names for the array types that signatures use, and what numpy lacks for them."""

from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

Floats: TypeAlias = NDArray[np.floating[Any]]
Ints: TypeAlias = NDArray[np.int64]
Bools: TypeAlias = NDArray[np.bool_]
Array: TypeAlias = NDArray[Any]
PerCell: TypeAlias = float | Floats
"""One number for every cell of a group, or an array with one for each."""


EPSILON = float(np.finfo(float).eps)


def ranges(starts: Ints, counts: Ints) -> Ints:
    """The runs start, start + 1, ... of the given lengths, end to end."""
    return np.arange(counts.sum()) + np.repeat(starts - np.cumsum(counts) + counts, counts)


def unit(vectors: Floats) -> Floats:
    """The vectors at length 1; a zero stays zero."""
    lengths = np.linalg.norm(vectors, axis=-1, keepdims=True)
    return vectors / np.where(lengths > 0, lengths, 1)


def vector_areas(corners: Floats) -> Floats:
    """(n, 3) the area of each polygon (n, k, 3), along its normal."""
    arms = corners[:, 1:] - corners[:, :1]
    return np.cross(arms[:, :-1], arms[:, 1:]).sum(axis=1) / 2


def times(matrix: Floats, vector: Floats) -> Floats:
    """Matrix times vector, cell by cell."""
    return (matrix @ vector[..., None])[..., 0]


def outer(a: Floats, b: Floats) -> Floats:
    """a bᵀ, cell by cell."""
    return a[..., :, None] * b[..., None, :]
