"""LAPACK's banded Cholesky, which beats a sparse solver on a long, slender structure."""

from collections.abc import Callable

import numpy as np
from scipy import sparse
from scipy.linalg import lapack

from fem_core.base.arrays import Floats, Ints
from fem_core.base.jit import kernel
from fem_core.base.threads import in_order


class Band:
    """A pattern as a band, in its own order or by reverse Cuthill-McKee if that is narrower.

    Attributes:
        flops: of one factorisation.
    """

    def __init__(self, lower: sparse.csc_array) -> None:
        from scipy.sparse.csgraph import reverse_cuthill_mckee

        size, rows = lower.shape[0], lower.indices
        columns = np.arange(size).repeat(np.diff(lower.indptr))
        graph = sparse.csr_array(
            (np.ones(len(rows)), (rows.astype(np.intc), columns.astype(np.intc)))
        )
        place = np.argsort(reverse_cuthill_mckee(graph))
        self._place: Ints | slice = slice(None)
        self._order: Ints | slice = slice(None)
        if abs(place[rows] - place[columns]).max() < (rows - columns).max():
            self._place, self._order = place, np.argsort(place)
            rows, columns = place[rows], place[columns]
        self._shape = size, int(abs(rows - columns).max()) + 1
        self._entries = np.minimum(rows, columns) * self._shape[1] + abs(rows - columns)
        self.flops = size * self._shape[1] ** 2

    def solver(self, data: Floats) -> Callable[[Floats], Floats] | None:
        """b -> A⁻¹ b for the matrix with these entries, or None unless it is positive definite."""
        band = np.zeros(self._shape)
        band.ravel()[self._entries] = data
        factor, failed = lapack.dpbtrf(band.T, lower=1, overwrite_ab=1)
        if failed:
            return None

        def solve(b: Floats) -> Floats:
            b = b[self._order]
            few = b.size < 3 * len(b)
            x = lapack.dpbtrs(factor, b, lower=1)[0] if few else _solve_many(factor.T, b)
            return np.ascontiguousarray(x[self._place])

        return solve


def _solve_many(factor: Floats, b: Floats) -> Floats:
    """LAPACK reads the whole factor for each column of b. This reads it once for eight."""
    size, count = b.shape
    x = np.zeros((-(-count // 4) * 4, size + factor.shape[1]))
    x[:count, :size] = b.T
    eights = [x[first : first + 8] for first in range(0, len(x), 8)]
    list(in_order(lambda rows: _substitute(factor, rows), eights))
    return x[:count, :size].T


@kernel(fastmath={"contract", "reassoc"})
def _substitute(factor: Floats, x: Floats) -> None:
    """Overwrite the rows of x, four at a time, with (L Lᵀ)⁻¹ x. They end in a band of zeros.

    `factor` (n, width) holds each column of L from its diagonal down.
    """
    size, width = factor.shape
    for j in range(size):
        below, scale = factor[j, 1:], 1 / factor[j, 0]
        for r in range(0, len(x), 4):
            p, q, s, t = x[r, j:], x[r + 1, j:], x[r + 2, j:], x[r + 3, j:]
            a, b, c, d = p[0] * scale, q[0] * scale, s[0] * scale, t[0] * scale
            p[0], q[0], s[0], t[0] = a, b, c, d
            for i in range(width - 1):
                entry = below[i]
                p[i + 1], q[i + 1] = p[i + 1] - entry * a, q[i + 1] - entry * b
                s[i + 1], t[i + 1] = s[i + 1] - entry * c, t[i + 1] - entry * d
    for j in range(size - 1, -1, -1):
        below, scale = factor[j, 1:], 1 / factor[j, 0]
        for r in range(0, len(x), 4):
            p, q, s, t = x[r, j:], x[r + 1, j:], x[r + 2, j:], x[r + 3, j:]
            a, b, c, d = p[0], q[0], s[0], t[0]
            for i in range(width - 1):
                entry = below[i]
                a, b = a - entry * p[i + 1], b - entry * q[i + 1]
                c, d = c - entry * s[i + 1], d - entry * t[i + 1]
            p[0], q[0], s[0], t[0] = a * scale, b * scale, c * scale, d * scale
