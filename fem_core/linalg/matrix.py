"""Matrices that share one sparsity pattern."""

import functools
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import sparse

from fem_core.base.arrays import Array, Floats, Ints
from fem_core.base.inputs import flag
from fem_core.base.jit import kernel
from fem_core.base.threads import in_order
from fem_core.linalg.general import general_factor
from fem_core.linalg.solvers import Factor, Solver

THREADED_PRODUCT = 200_000


class Sparsity:
    """A lower triangle in compressed columns, and the sparse solver's name or None.

    Attributes:
        joints: for a frame, each DOF's joint and its place in `ux uy uz rx ry rz` and the rest.
    """

    joints: tuple[Ints, Ints] | None = None

    def __init__(self, indptr: Ints, indices: Ints, backend: str | None) -> None:
        self.indptr, self.indices, self.backend = indptr, indices, backend

    def __getstate__(self) -> dict[str, Any]:
        return {name: value for name, value in vars(self).items() if name != "solver"}

    @functools.cached_property
    def solver(self) -> Solver:
        """The solver, which orders this pattern once for all its matrices."""
        return Solver(self.indptr, self.indices, self.backend)

    def bordered(self, rows: int) -> "Sparsity":
        """The same with so many more full rows and columns."""
        size = len(self.indptr) - 1
        heights = np.append(np.diff(self.indptr) + rows, np.arange(rows, 0, -1))
        indices = self.extended(self.indices, np.tile(size + np.arange(rows), (size + rows, 1)))
        return Sparsity(
            np.append(0, np.cumsum(heights)).astype(indices.dtype), indices, self.backend
        )

    def extended(self, entries: Any, edge: Any) -> Any:
        """`entries` with those of r more rows, which `edge` (n + r, r) holds as columns."""
        size, rows = len(self.indptr) - 1, edge.shape[1]
        inner = np.insert(entries, self.indptr[1:].repeat(rows), edge[:size].ravel())
        return np.append(inner, edge[size:][np.triu_indices(rows)])


@dataclass(frozen=True, eq=False)
class Matrix:
    """A matrix over the free DOFs. Matrices add, scale, and multiply by `@`.

    A sum such as `K + 1j * omega * C - omega**2 * M` is real and symmetric only if every term is.

    Attributes:
        data: the lower triangle of the symmetric part, real or complex.
        skew: that of the skew part, or None if the matrix is symmetric.
    """

    pattern: Sparsity
    data: Array
    skew: Array | None = None

    __array_ufunc__ = None  # so that a numpy number on the left defers to __rmul__

    def __len__(self) -> int:
        return len(self.pattern.indptr) - 1

    def __add__(self, other: "Matrix") -> "Matrix":
        return self.plus(1.0, other)

    def __sub__(self, other: "Matrix") -> "Matrix":
        return self.plus(-1.0, other)

    def __mul__(self, factor: complex) -> "Matrix":
        skew = None if self.skew is None else factor * self.skew
        return Matrix(self.pattern, factor * self.data, skew)

    __rmul__ = __mul__

    def __neg__(self) -> "Matrix":
        return self * -1.0

    def __matmul__(self, x: Floats) -> Floats:
        if len(x) != len(self):
            raise ValueError(f"Cannot multiply a matrix of size {len(self)} by shape {x.shape}.")
        if np.iscomplexobj(x) or not self._is_plain:
            return self._whole @ x
        columns = np.require(x[:, None] if x.ndim == 1 else x, float, ["C", "W"])
        product, lower = np.empty(columns.shape), (self.pattern.indptr, self.pattern.indices)

        def multiply(first: int) -> None:
            _multiply_four(*lower, self.data, columns, first, np.zeros((len(x), 4)), product)

        each = in_order if len(self.data) > THREADED_PRODUCT else map
        list(each(multiply, range(0, columns.shape[1], 4)))
        return product.reshape(x.shape)

    @property
    def is_symmetric(self) -> bool:
        """Whether it equals its transpose."""
        return self.skew is None

    @property
    def symmetric_part(self) -> "Matrix":
        """(A + Aᵀ) / 2."""
        return self if self.skew is None else Matrix(self.pattern, self.data)

    def skew_part(self) -> sparse.csr_array:
        """(A - Aᵀ) / 2, as a scipy array."""
        lower = Matrix(self.pattern, 0 * self.data if self.skew is None else self.skew).lower
        return sparse.csr_array(lower - lower.T)

    @functools.cached_property
    def diagonal(self) -> Floats:
        """(n,) the diagonal."""
        return self.data[self.pattern.indptr[:-1]]

    @property
    def lower(self) -> sparse.csc_array:
        """The lower triangle of the symmetric part, which shares this matrix's arrays."""
        entries = (self.data, self.pattern.indices, self.pattern.indptr)
        return sparse.csc_array(entries, shape=(len(self), len(self)))

    def part(self, dofs: Ints) -> "Matrix":
        """Some rows of the symmetric part, ascending, and the same columns."""
        lower = self.lower[:, dofs][dofs]
        return Matrix(Sparsity(lower.indptr, lower.indices, self.pattern.backend), lower.data)

    def plus(self, factor: complex, other: "Matrix") -> "Matrix":
        """self + factor · other, with no temporary copy."""
        if other.pattern is not self.pattern:
            raise ValueError("Only matrices assembled by one system in one position can be added.")
        data = np.multiply(factor, other.data, dtype=np.result_type(factor, self.data, other.data))
        data += self.data
        skew = self.skew
        if other.skew is not None:
            skew = factor * other.skew + (0 if skew is None else skew)
        return Matrix(self.pattern, data, skew)

    def shifted(self, diagonal: Floats) -> "Matrix":
        """self with more on its diagonal."""
        data = self.data.copy()
        data[self.pattern.indptr[:-1]] += diagonal
        return Matrix(self.pattern, data, self.skew)

    def bordered(self, edge: Floats, pattern: Sparsity | None = None) -> "Matrix":
        """self with r more rows and columns, `edge` (n + r, r), in a new pattern or a given one."""
        pattern = pattern or self.pattern.bordered(edge.shape[1])
        skew = None if self.skew is None else self.pattern.extended(self.skew, 0 * edge)
        return Matrix(pattern, self.pattern.extended(self.data, edge), skew)

    def factor(self, rough: bool = False) -> Factor:
        """Factorise, as L D Lᵀ if real and symmetric. A zero pivot raises `MechanismError`.

        `rough` allows single precision, where that would save much time.
        """
        flag("factor", "rough", rough)
        if not self._is_plain:
            return general_factor(self)
        return self.pattern.solver.factor(self.data, rough)

    def to_scipy(self) -> sparse.csc_array:
        """Both triangles, as a scipy array."""
        whole = self.lower + self.lower.T - sparse.diags_array(self.diagonal)
        return sparse.csc_array(whole if self.skew is None else whole + self.skew_part())

    @property
    def _is_plain(self) -> bool:
        return self.skew is None and self.data.dtype.kind == "f"

    @functools.cached_property
    def _whole(self) -> sparse.csc_array:
        return self.to_scipy()


@kernel(fastmath={"contract"})
def _multiply_four(
    indptr: Ints, indices: Ints, data: Floats, x: Floats, first: int, y: Floats, product: Floats
) -> None:
    """Four columns of A x, from `first`, reading each entry once for both triangles.

    `y` gathers the lower triangle's part. Unsigned indices spare the test for wrapping.
    """
    last = x.shape[1] - 1
    k, l = np.uint64(first), np.uint64(min(first + 1, last))
    m, n = np.uint64(min(first + 2, last)), np.uint64(min(first + 3, last))
    for j in range(len(x)):
        a, b, c, d = x[j, k], x[j, l], x[j, m], x[j, n]
        entry = data[indptr[j]]
        s, t = y[j, 0] + entry * a, y[j, 1] + entry * b
        u, v = y[j, 2] + entry * c, y[j, 3] + entry * d
        for p in range(np.uint64(indptr[j] + 1), np.uint64(indptr[j + 1])):
            entry, i = data[p], np.uint64(indices[p])
            if entry != 0:
                s, t = s + entry * x[i, k], t + entry * x[i, l]
                u, v = u + entry * x[i, m], v + entry * x[i, n]
                y[i, 0], y[i, 1] = y[i, 0] + entry * a, y[i, 1] + entry * b
                y[i, 2], y[i, 3] = y[i, 2] + entry * c, y[i, 3] + entry * d
        product[j, k], product[j, l], product[j, m], product[j, n] = s, t, u, v
