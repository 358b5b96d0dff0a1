"""Finding the parts of a matrix that its values leave uncoupled.

A flat plate's bending and stretching are such parts, and so is a DOF that only its own cell
resists. Dropping the zeros between parts, but no others, halves the work on a plate and keeps
the dense blocks that make ordering fast.
"""

import numpy as np
from scipy import sparse

from fem_core.base.arrays import Bools, Floats, Ints
from fem_core.base.jit import kernel


class Uncoupled:
    """The entries of a lower triangle that lie within its connected parts of two DOFs or more.

    Attributes:
        coupled, alone: the DOFs in such parts, and the others.
        worthwhile: leaving out the rest saves more than it costs.
    """

    def __init__(self, indptr: Ints, indices: Ints, data: Floats) -> None:
        part = np.arange(len(indptr) - 1)
        _join(indptr, indices, data, part)
        shared = np.bincount(part)[part] > 1
        self.coupled, self.alone = np.flatnonzero(shared), np.flatnonzero(~shared)
        self._diagonal = indptr[self.alone]
        self._kept, starts = np.zeros(len(data), dtype=bool), np.zeros_like(indptr)
        rows = np.empty_like(indices)
        _keep(
            indptr,
            indices,
            part,
            np.where(shared, np.cumsum(shared) - 1, -1),
            self._kept,
            starts,
            rows,
        )
        self._indptr = starts[: len(self.coupled) + 1]
        self._indices = rows[: self._indptr[-1]]
        self.worthwhile = 0 < len(self._indices) < 0.9 * len(indices)

    def split(self, data: Floats) -> tuple[sparse.csc_array, Floats] | None:
        """The coupled lower triangle and the lone diagonal, or None if these values join parts."""
        kept, diagonal = data[self._kept], data[self._diagonal]
        if np.count_nonzero(kept != 0) + np.count_nonzero(diagonal) < np.count_nonzero(data != 0):
            return None
        shape = (len(self.coupled),) * 2
        return sparse.csc_array((kept, self._indices, self._indptr), shape=shape), diagonal


@kernel
def _join(indptr: Ints, indices: Ints, data: Floats, part: Ints) -> None:
    """Union-find: leaves in `part` the lowest DOF that each is connected with."""
    for column in range(len(part)):
        for p in range(indptr[column], indptr[column + 1]):
            a, b = part[indices[p]], part[column]
            if a != b and data[p] != 0:
                while part[a] != a:
                    a = part[a]
                while part[b] != b:
                    b = part[b]
                root = a if a < b else b
                part[a] = part[b] = part[indices[p]] = part[column] = root
    for column in range(len(part)):
        part[column] = part[part[column]]


@kernel
def _keep(
    indptr: Ints, indices: Ints, part: Ints, number: Ints, kept: Bools, starts: Ints, rows: Ints
) -> None:
    place = 0
    for column in range(len(part)):
        if number[column] >= 0:
            for p in range(indptr[column], indptr[column + 1]):
                if part[indices[p]] == part[column]:
                    kept[p], rows[place] = True, number[indices[p]]
                    place += 1
            starts[number[column] + 1] = place
