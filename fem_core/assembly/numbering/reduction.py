"""Exact elimination of constraints: u = T q + G d satisfies C u = d for any free values q."""

import functools
from dataclasses import dataclass

import numpy as np
from scipy import sparse

from fem_core.base.arrays import Bools, Floats, Ints

ROUND_OFF = 1e-11
"""Coefficients below this, in rows scaled to one, are what cancellation leaves."""
PIVOT_THRESHOLD = 0.05


@dataclass(frozen=True, eq=False)
class Reduction:
    """The map between all DOFs and the free ones.

    Attributes:
        free: the DOFs that q stands for, ascending.
        T: (DOFs, free).
        G: (DOFs, rows).
        redundant: (r, rows) combinations of rows that vanish; d must vanish under them too.
    """

    free: Ints
    T: sparse.csr_array
    G: sparse.csr_array
    redundant: sparse.csr_array

    def expand(self, q: Floats) -> Floats:
        """Displacements of all DOFs from those of the free ones: T q."""
        return self.T @ q

    def reduce(self, force: Floats) -> Floats:
        """Forces on the free DOFs from those on all: Tᵀ f."""
        return self._transposed @ force

    def multipliers(self, force: Floats, weights: Floats | None = None) -> Floats:
        """μ with Cᵀ μ = `force`, the forces that the constraints put on the structure.

        Redundant constraints leave μ open; given `weights` (rows,), the weighted μ is made least.
        """
        multipliers = self.G.T @ force
        if weights is not None and self.redundant.shape[0]:
            from scipy.sparse.linalg import lsqr

            ways = self.redundant.T.tocsr()
            amounts = lsqr(
                sparse.diags_array(weights) @ ways, weights * multipliers, atol=1e-14, btol=1e-14
            )[0]
            multipliers -= ways @ amounts
        return multipliers

    def conflict(self, d: Floats) -> Ints:
        """Rows that cannot all hold for the right-hand side `d`; empty if there are none."""
        broken = abs(self.redundant @ d) > 1e-9 * (abs(self.redundant) @ abs(d))
        return self.redundant[np.flatnonzero(broken)[:1]].indices

    def keeping(self, columns: Bools) -> "Reduction":
        """The same with the other free DOFs held at zero."""
        return Reduction(self.free[columns], self.T[:, columns], self.G, self.redundant)

    @functools.cached_property
    def _transposed(self) -> sparse.csc_array:
        return self.T.T


def eliminate(C: sparse.csr_array, held: Ints, lengths: Floats) -> Reduction:
    """Eliminate the rows of C, of which the first hold the DOFs `held` one by one.

    `lengths` (DOFs,) makes rotations comparable with translations when pivots are chosen.
    """
    rows, size = C.shape
    is_free = np.ones(size, dtype=bool)
    is_free[held] = False
    G, redundant = _ones(held, np.arange(len(held)), (size, rows)), sparse.csr_array((0, rows))
    if rows == len(held):
        free = np.flatnonzero(is_free)
        return Reduction(free, _ones(free, np.arange(len(free)), (size, len(free))), G, redundant)

    general = C[len(held) :] @ sparse.diags_array(1 / lengths)
    largest = abs(general).max(axis=1).toarray().ravel()
    scale = sparse.diags_array(1 / np.where(largest > 0, largest, 1))
    own_rows = sparse.eye_array(rows, format="csr")[len(held) :]
    right = scale @ (own_rows - C[len(held) :] @ G)
    involved = np.unique(general.indices[is_free[general.indices]])
    X, Y, pivots, redundant = _gauss((scale @ general).tocsr()[:, involved], right.tocsr())

    is_free[involved[pivots]] = False
    free = np.flatnonzero(is_free)
    place = _ones(involved, np.arange(len(involved)), (size, len(involved)))
    dependent = sparse.diags_array(np.where(is_free, 0, 1 / lengths)) @ place
    T = sparse.eye_array(size) + dependent @ X @ place.T @ sparse.diags_array(lengths)
    return Reduction(free, T.tocsc()[:, free].tocsr(), (G + dependent @ Y).tocsr(), redundant)


def _gauss(
    left: sparse.csr_array, right: sparse.csr_array
) -> tuple[sparse.csr_array, sparse.csr_array, Ints, sparse.csr_array]:
    """Solve left x = right d as x = X x + Y d, where X reads no pivot.

    Each round eliminates at once a set of rows that do not hold each other's pivots, so a chain
    of n constraints takes about log n rounds. Also returns the pivots and the redundant rows.
    """
    size = left.shape[1]
    X, Y = sparse.eye_array(size, format="csr"), sparse.csr_array((size, right.shape[1]))
    pivots, redundant = [np.empty(0, dtype=np.int64)], []
    while True:
        left = _cleaned(left, ROUND_OFF)
        empty = np.diff(left.indptr) == 0
        redundant.append(right[empty])
        if empty.all():
            return (
                X,
                Y,
                np.concatenate(pivots),
                _cleaned(sparse.vstack(redundant), 1e-3 * ROUND_OFF),
            )
        left, right = left[~empty], right[~empty]
        chosen, columns, values = _independent_pivots(left)
        solve = sparse.csr_array((1 / values, (columns, chosen)), shape=left.shape[::-1])
        substitute = _cleaned(sparse.eye_array(size) - solve @ left, 1e-3 * ROUND_OFF)
        known, rest = solve @ right, np.delete(np.arange(left.shape[0]), chosen)
        X, Y = _cleaned(X @ substitute, 1e-3 * ROUND_OFF), Y + X @ known
        left, right = left[rest] @ substitute, right[rest] - left[rest] @ known
        pivots.append(columns)


def _independent_pivots(left: sparse.csr_array) -> tuple[Ints, Ints, Floats]:
    """Rows to eliminate together, their pivot columns, and the coefficients there.

    Of a row's large enough coefficients, that of the DOF in the fewest rows causes least fill.
    """
    starts, row = left.indptr[:-1], np.arange(left.shape[0]).repeat(np.diff(left.indptr))
    share = abs(left.data) / np.maximum.reduceat(abs(left.data), starts)[row]
    cost = np.where(share >= PIVOT_THRESHOLD, np.bincount(left.indices)[left.indices], np.inf)
    best = np.lexsort((-left.indices, np.round(cost - share / 2, 6), row))[starts]
    columns = left.indices[best]
    # Rows that want the same pivot wait for one of them, which keeps the clash matrix small.
    turn = np.random.default_rng(0).permutation(len(starts))
    rivals = turn[np.sort(np.unique(columns[turn], return_index=True)[1])]
    clash = left[rivals][:, columns[rivals]].tocoo()
    waiting = np.maximum(clash.row, clash.col)[clash.row != clash.col]
    chosen = np.delete(rivals, waiting)
    return chosen, columns[chosen].astype(np.int64), left.data[best[chosen]]


def _ones(rows: Ints, columns: Ints, shape: tuple[int, int]) -> sparse.csr_array:
    """Ones at ascending `rows`."""
    starts = np.zeros(shape[0] + 1, dtype=np.int64)
    starts[rows + 1] = 1
    return sparse.csr_array((np.ones(len(rows)), columns, np.cumsum(starts)), shape=shape)


def _cleaned(matrix: sparse.sparray, floor: float) -> sparse.csr_array:
    matrix = sparse.csr_array(matrix)
    matrix.data[abs(matrix.data) <= floor] = 0
    matrix.eliminate_zeros()
    return matrix
