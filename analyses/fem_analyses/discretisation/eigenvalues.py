"""The error that the mesh gives the eigenvalues of K x = λ B x.

A cell's inner shapes have the stiffness A = I + F - λ G, where F is their part of the preload's
geometric stiffness and G their part of B. A mode x loads them by r = (F - λ G) x, and they would
release the energy rᵀ A⁻¹ r. Over xᵀ K x, that is the cell's part of the error in λ.

This misses a mode that the mesh makes so stiff that it is not among those found. So where cells
are coarse, the inertia of the matrix with those shapes condensed counts the eigenvalues again,
after Wittrick and Williams. If there are more, or a cell is too coarse for an estimate of the first
order, the eigenproblem is solved again with the inner shapes as further DOFs.
"""

import contextlib
from collections.abc import Callable, Iterator, Sequence
from typing import NamedTuple, TypeAlias

import numpy as np
from scipy import sparse

from fem_analyses.discretisation.estimate import TOLERATED, Discretisation, Share, estimating
from fem_core import AnalysisError, Cells, System
from fem_core.assembly import Batch, Reduction
from fem_core.base import Bools, Floats, Ints, in_order
from fem_core.linalg import Matrix, Sparsity, lowest_eigenpairs

COARSE = 0.025
"""A bound on the error that a cell can give any mode, above which modes are counted again."""
NONLINEAR = 0.3
"""The reach, ‖F - λ G‖ among the inner shapes, from which the first order is not enough."""
LARGE = 0.08
"""Nor is it for a greater error than this."""
BULKY = 5000
"""Equations from which a further factorisation is worth avoiding."""
MOST = 9.0
"""The error that stands for any greater one."""


class Inner(NamedTuple):
    """F and G, each (n, b, m + b), and the orders (b,) of the shapes."""

    fixed: Floats
    growing: Floats
    orders: Ints


Asking: TypeAlias = Callable[[int, slice, Cells], Inner | None]
"""From a batch's number, some of its rows and their cells."""


class Coarse(NamedTuple):
    """Cells that may hide a mode, with the reach (n,) of each."""

    batch: Batch
    rows: Ints
    inner: Inner
    reach: Floats

    def at(self, value: float) -> tuple[Floats, Floats]:
        """A (n, b, b), and the coupling (n, b, m) to the DOFs."""
        whole, m = self.inner.fixed - value * self.inner.growing, self.batch.width
        return np.eye(whole.shape[1]) + whole[..., m:], whole[..., :m]


class Eigenproblem(NamedTuple):
    """K x = λ B x over the free DOFs of `reduction`. λ is the result to the `power` 1 or 2."""

    system: System
    reduction: Reduction
    stiffness: Matrix
    load: Matrix
    power: int = 1


def of_eigenvalues(
    problem: Eigenproblem, values: Floats, vectors: Floats, ask: Asking
) -> Discretisation:
    """The errors of the lowest eigenvalues (k,), whose vectors are (free, k)."""
    system, shares, coarse = problem.system, list[Share](), list[Coarse]()
    if values[-1] > 0 and any(estimating(system)):
        work = values * np.einsum("ij,ij->j", vectors, problem.load @ vectors)
        scaled = vectors / np.sqrt(np.where(values > 0, work, np.inf))
        for share, part in _first_order(problem, values, problem.reduction.expand(scaled), ask):
            shares.append(share)
            coarse += [part] if len(part.rows) else []
    lowered = values / (1 + Discretisation(system, shares, len(values)).errors)
    if coarse and (
        max(part.reach.max() for part in coarse) > NONLINEAR
        or np.any(values > (1 + LARGE) * lowered)
        or _hides_modes(problem, coarse, lowered, values[-1] / (1 + TOLERATED) ** problem.power)
    ):
        shares = [*_without(shares, coarse), *_solved_again(problem, coarse, values)]
    total = Discretisation(system, shares, len(values)).errors
    ratio = ((1 + total) ** (1 / problem.power) - 1) / np.maximum(total, 1e-300)
    shares = [share._replace(errors=share.errors * ratio) for share in shares]
    return Discretisation(system, shares, len(values))


def _first_order(
    problem: Eigenproblem, values: Floats, modes: Floats, ask: Asking
) -> Iterator[tuple[Share, Coarse]]:
    """Chunk by chunk, for modes (DOFs, k) of unit energy. A is taken as its diagonal."""
    modes = np.vstack([modes, np.zeros(len(values))])

    def work(task: tuple[int, Batch, slice, Cells]) -> tuple[Share, Coarse] | None:
        index, batch, part, cells = task
        if (inner := ask(index, part, cells)) is None:
            return None
        m, x, rows = batch.width, modes[batch.dofs[part]], np.arange(part.start, part.stop)
        fixed, growing = inner.fixed[..., m:], inner.growing[..., m:]
        force = inner.fixed[..., :m] @ x - values * (inner.growing[..., :m] @ x)
        own = [np.einsum("nii->ni", each)[..., None] for each in (fixed, growing)]
        errors = force**2 / np.maximum(1 + own[0] - values * own[1], 1 - NONLINEAR)
        # A stress moves the shapes by way of the cell's slopes, but inertia by its whole motion.
        preload, grown = _norm(fixed), values[-1] * _norm(growing)
        bound = 3 * preload**2 + (3 * grown**2 if problem.power == 1 else grown / 2)
        kept = np.flatnonzero(bound > COARSE)
        taken = Inner(inner.fixed[kept], inner.growing[kept], inner.orders)
        part_of = Coarse(batch, rows[kept], taken, (preload + grown)[kept])
        return Share(batch, rows, inner.orders, errors), part_of

    tasks = [(i, b, *chunk) for i, b in estimating(problem.system) for chunk in b.chunks]
    return filter(None, in_order(work, tasks))


def _norm(matrices: Floats) -> Floats:
    """(n,) about the largest eigenvalue in magnitude: the longest row."""
    return np.sqrt(np.einsum("nij,nij->ni", matrices, matrices).max(axis=1))


def released(coarse: Sequence[Coarse], value: float) -> Iterator[tuple[Ints, Floats]]:
    """The stiffness that the cells lose when their inner shapes are condensed, with its DOFs."""
    for part in coarse:
        inner, coupling = part.at(value)
        yield part.batch.dofs[part.rows], coupling.mT @ np.linalg.solve(inner, coupling)


def _hides_modes(
    problem: Eigenproblem, coarse: Sequence[Coarse], known: Floats, value: float
) -> bool:
    """Whether a finer mesh has more eigenvalues below `value` than there are among `known`."""
    system, reduction, K, B, power = problem
    matrix = K.plus(-value, B) - system.assemble(released(coarse, value), reduction)
    with contextlib.suppress(AnalysisError):
        # Sway needs little of the inner shapes. So a mode that is missed is a braced one, and
        # those are far quicker to count.
        if power == 1 and len(K) > BULKY:
            braced = np.flatnonzero(_braced(system, coarse)[reduction.free])
            if not matrix.part(braced).factor().negatives:
                return False
        return bool(matrix.factor().negatives > np.count_nonzero(known < value))
    return True


def _braced(system: System, coarse: Sequence[Coarse]) -> Bools:
    """(DOFs,) what moves if coarse members buckle between their joints: all surfaces and the
    members up to two joints away, but for the translations of the joints."""
    near, joint = np.zeros((2, len(system.dofs.table)), dtype=bool)
    for part in coarse:
        near[part.batch.cells.nodes[part.rows]] = True
    for _ in range(2):
        reached = near.copy()
        for cells in (batch.cells for batch in system.batches):
            if cells.shape == "line":
                touches = np.bincount(cells.member, reached[cells.nodes].any(axis=1)) > 0
                near[cells.nodes[touches[cells.member]]] = True
                joint[cells.nodes[cells.span == (0, 1)]] = True
            elif cells.shape != "vertex":
                near[cells.nodes] = True
    dofs = system.dofs
    return near[dofs.node] & ~(joint[dofs.node] & (dofs.kind < 3))


def _without(shares: Sequence[Share], coarse: Sequence[Coarse]) -> Iterator[Share]:
    for share in shares:
        rows = [part.rows for part in coarse if part.batch is share.batch]
        kept = ~np.isin(share.rows, np.concatenate([[], *rows]))
        yield share._replace(rows=share.rows[kept], errors=share.errors[kept])


def _solved_again(problem: Eigenproblem, coarse: Sequence[Coarse], values: Floats) -> list[Share]:
    """Each eigenvalue's drop, shared out by the energy of the inner shapes in its new mode."""
    K, B = _enriched(problem, coarse)
    shift = values[-1] * (problem.power == 2)  # which holds a structure that is free to move
    K, sizes = K.plus(shift, B), [part.inner.fixed.shape[:2] for part in coarse]
    # Should the finer mesh buckle under the preload, the coarsest cells are to blame.
    energy = np.concatenate(
        [(p.reach**2).repeat(b) for p, (_, b) in zip(coarse, sizes, strict=True)]
    )
    energy, drops = np.tile(energy[:, None], len(values)), np.where(values > 0, MOST, 0)
    with contextlib.suppress(AnalysisError):
        if not (factor := K.factor()).negatives:
            finer, vectors = lowest_eigenpairs(K, B, len(values), factor)
            if len(finer) == len(values):
                finer = np.maximum(finer - shift, values / (1 + MOST))
                drops = np.divide(values - finer, finer, out=0 * values, where=values > 0)
                energy = vectors[len(problem.stiffness) :] ** 2
    errors = energy * drops.clip(0) / np.maximum(energy.sum(axis=0), 1e-300)
    pieces = np.split(errors, np.cumsum([n * b for n, b in sizes])[:-1])
    return [
        Share(part.batch, part.rows, part.inner.orders, piece.reshape(*size, -1))
        for part, size, piece in zip(coarse, sizes, pieces, strict=True)
    ]


def _enriched(problem: Eigenproblem, coarse: Sequence[Coarse]) -> tuple[Matrix, Matrix]:
    """K and B with the inner shapes as further DOFs. As K + i B, they keep to one pattern."""
    dofs, couplings, inners = problem.system.dofs.size, [], []
    for part in coarse:
        both, m = part.inner.fixed + 1j * part.inner.growing, part.batch.width
        n, b, _ = both.shape
        columns = (part.batch.dofs[part.rows] % (dofs + 1)).repeat(b, axis=0).ravel()
        entries = (both[..., :m].ravel(), columns, np.arange(n * b + 1) * m)
        couplings.append(sparse.csr_array(entries, shape=(n * b, dofs + 1))[:, :-1])
        blocks = (both[..., m:] + np.eye(b), np.arange(n), np.arange(n + 1))
        inners.append(sparse.tril(sparse.bsr_array(blocks)))
    own = problem.stiffness.lower + 1j * problem.load.lower
    coupling = sparse.vstack(couplings) @ problem.reduction.T
    lower = sparse.block_array([[own, None], [coupling, sparse.block_diag(inners)]], format="csc")
    lower.eliminate_zeros()
    lower.sort_indices()
    pattern = Sparsity(lower.indptr, lower.indices, problem.stiffness.pattern.backend)
    return Matrix(pattern, lower.data.real.copy()), Matrix(pattern, lower.data.imag.copy())
