"""The sparsity pattern of the free DOFs, made once, and assembly into it."""

import functools
from collections.abc import Iterable
from typing import Any, NamedTuple, TypeAlias

import numpy as np
from scipy import sparse

from fem_core.base.arrays import Floats, Ints
from fem_core.base.jit import kernel
from fem_core.linalg.graph import neighbours
from fem_core.linalg.matrix import Matrix, Sparsity

Blocks: TypeAlias = Iterable[tuple[Ints, Floats]]
"""Matrices (n, m, m), each with its DOF numbers (n, m); -1 is no DOF."""

LOCAL, FREE, LENGTH, BLOCK = range(4)
ROUND_OFF = 1e-11
"""The share of √(kᵢᵢ kⱼⱼ) up to which kᵢⱼ - kⱼᵢ is taken as round-off."""
CANCELLED = 1e-9
"""The share of their sizes that is left where the skew parts of neighbouring cells cancel."""


class Symmetric(NamedTuple):
    """A block whose matrices are known to be symmetric, which spares testing them."""

    dofs: Ints
    matrices: Floats


class Pattern(Sparsity):
    """The lower triangle, in compressed columns, of every matrix Tᵀ A T that cells can give.

    DOFs come in blocks, such as those of one node, that are coupled to the same others. The
    pattern is worked out between blocks, which is some 36 times less work.

    Args:
        cliques: arrays (n, m) of DOFs that are coupled to each other.
        T: (DOFs, free) the reduction.
        block: (free,) ascending block of each free DOF.
        backend: the sparse solver's name, or None for the default.
    """

    def __init__(
        self, cliques: list[Ints], T: sparse.csr_array, block: Ints, backend: str | None
    ) -> None:
        opens = np.diff(block, prepend=-1) != 0
        self._block = np.cumsum(opens) - 1
        self._first = np.append(np.flatnonzero(opens), len(block))
        self._T, blocks = T, len(self._first) - 1
        self._near_start, self._near = neighbours(cliques, T.indptr, self._block[T.indices], blocks)
        sizes = np.diff(self._first)
        reached = np.append(0, np.cumsum(sizes[self._near]))
        self._offset = reached[:-1] - reached[self._near_start[:-1]].repeat(
            np.diff(self._near_start)
        )
        heights = (np.diff(reached[self._near_start]) + self._first[:-1]).repeat(sizes)
        indptr = np.append(0, np.cumsum(heights - np.arange(len(block))))
        index: Any = np.int32 if indptr[-1] < 2**31 else np.int64
        super().__init__(indptr.astype(index), np.empty(indptr[-1], dtype=index), backend)
        _list_rows(self.indices, self._first, self._near_start, self._near)

    def serves(self, T: sparse.csr_array) -> bool:
        """Whether another reduction to the same free DOFs couples no further blocks."""
        return not (self._blocks_reached(T) > self._reach).nnz

    def assemble(self, blocks: Blocks, T: sparse.csr_array) -> Matrix:
        """Tᵀ A T for the sum A of `blocks`. It is symmetric if their skew parts cancel."""
        data, skews = np.zeros(len(self.indices)), []
        T = sparse.csr_array(T)
        T.indptr, T.indices = (each.astype(np.int64, copy=False) for each in (T.indptr, T.indices))
        for block in blocks:
            self._add(data, *block, T, sign=1.0)
            if not isinstance(block, Symmetric):
                skews += skew_parts(*block)
        if not skews:
            return Matrix(self, data)
        skew, gross = np.zeros((2, len(data)))
        for dofs, matrices in skews:
            self._add(skew, dofs, matrices, T, sign=-1.0)
            self._add(gross, dofs, abs(matrices), abs(T), sign=1.0)
        skew[abs(skew) <= CANCELLED * gross] = 0
        return Matrix(self, data, skew if skew.any() else None)

    def _add(
        self, data: Floats, dofs: Ints, matrices: Floats, T: sparse.csr_array, sign: float
    ) -> None:
        """Add the lower triangle of Tᵀ (A + sign Aᵀ) T / 2 to `data`."""
        # Writable, contiguous arrays keep the kernel to one compiled signature.
        dofs, starts, free = (
            np.require(each, np.int64, ["C", "W"]) for each in (dofs, T.indptr, T.indices)
        )
        matrices = np.require(matrices, float, ["C", "W"])
        layout = (self.indptr, self._block, self._first, self._near_start, self._near, self._offset)
        _scatter(data, dofs, matrices, sign, starts, free, T.data, *layout)

    @functools.cached_property
    def _reach(self) -> sparse.csr_array:
        return self._blocks_reached(self._T)

    def _blocks_reached(self, T: sparse.csr_array) -> sparse.csr_array:
        entries = (np.ones(T.nnz, dtype=bool), self._block[T.indices], T.indptr.copy())
        reach = sparse.csr_array(entries, shape=(T.shape[0], len(self._first) - 1))
        reach.sum_duplicates()
        return reach


def skew_parts(dofs: Ints, matrices: Floats) -> list[tuple[Ints, Floats]]:
    """The block of the skew parts beyond round-off, for the cells that have one."""
    skew = (matrices - matrices.mT) / 2
    if not skew.any():
        return []
    roots = np.sqrt(abs(np.einsum("nii->ni", matrices)))
    floor = 1e-15 * abs(matrices).max(axis=(1, 2), keepdims=True)
    skew *= abs(skew) > np.maximum(ROUND_OFF * roots[:, None] * roots[..., None], floor)
    rows = np.flatnonzero(skew.any(axis=(1, 2)))
    return [(dofs[rows], skew[rows])] if len(rows) else []


@kernel
def _list_rows(indices: Ints, first: Ints, near_start: Ints, near: Ints) -> None:
    """Each column of a block has the rows of the one before, but for its diagonal."""
    place = 0
    for block in range(len(first) - 1):
        start = place
        for p in range(near_start[block], near_start[block + 1]):
            for row in range(first[near[p]], first[near[p] + 1]):
                indices[place] = row
                place += 1
        rows = indices[start:place]
        for skipped in range(1, first[block + 1] - first[block]):
            column, rest = indices[place:], rows[skipped:]
            for k in range(len(rest)):
                column[k] = rest[k]
            place += len(rest)


@kernel
def _scatter(
    data: Floats, dofs: Ints, matrices: Floats, sign: float,
    t_start: Ints, t_free: Ints, t_value: Floats,
    indptr: Ints, block: Ints, first: Ints, near_start: Ints, near: Ints, offset: Ints,
) -> None:  # fmt: skip
    """Add each cell's matrix, written in terms of the free DOFs that its own DOFs depend on.

    Those terms fall into runs, such as a node's six DOFs, that are consecutive both in the cell
    and in one block, and have one weight. A pair of runs takes one search.
    """
    most = 1
    for dof in dofs.ravel():
        if dof >= 0:
            most = max(most, t_start[dof + 1] - t_start[dof])
    runs = np.empty((dofs.shape[1] * most + 1, 4), dtype=np.int64)
    weights = np.empty(len(runs))
    for cell in range(len(dofs)):
        count, next_local, next_free, last_block, weight = 0, -1, -1, -1, 0.0
        for a in range(dofs.shape[1]):
            dof = dofs[cell, a]
            if dof >= 0:
                for p in range(t_start[dof], t_start[dof + 1]):
                    free = t_free[p]
                    follows = a == next_local and free == next_free and t_value[p] == weight
                    if follows and block[free] == last_block:
                        runs[count - 1, LENGTH] += 1
                    else:
                        last_block, weight = block[free], t_value[p]
                        runs[count, LOCAL], runs[count, FREE], runs[count, LENGTH] = a, free, 1
                        runs[count, BLOCK], weights[count] = last_block, weight
                        count += 1
                    next_local, next_free = a + 1, free + 1
        for across in range(count):
            left = runs[across, BLOCK]
            for down in range(count):
                lower = runs[down, BLOCK]
                if lower < left:
                    continue
                low, high = near_start[left], near_start[left + 1] - 1
                while left < lower and low < high:
                    middle = (low + high) >> 1
                    if near[middle] < lower:
                        low = middle + 1
                    else:
                        high = middle
                top, half = runs[down, FREE], 0.5 * weights[across] * weights[down]
                shift = offset[low] - first[lower] + first[left] + top
                # Unsigned indices spare numba's test for counting from the end.
                i, length = np.uint64(runs[down, LOCAL]), np.uint64(runs[down, LENGTH])
                for k in range(runs[across, LENGTH]):
                    column, j = runs[across, FREE] + k, np.uint64(runs[across, LOCAL] + k)
                    base = np.uint64(indptr[np.uint64(column)] - column + shift)
                    x = np.uint64(max(column - top, 0))
                    while x < length:  # too short a loop to vectorise
                        data[base + x] += half * (
                            matrices[cell, i + x, j] + sign * matrices[cell, j, i + x]
                        )
                        x += np.uint64(1)
