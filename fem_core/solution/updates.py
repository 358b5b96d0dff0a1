"""A factorisation that absorbs small changes of its matrix, by Woodbury's formula.

After changes B diag(±1) Bᵀ the inverse is K⁻¹ - Zᵀ diag(w) Z, with one row of Z for each column
of B. A bar that yields gives one column.
"""

from collections.abc import Callable, Sequence
from typing import NamedTuple, TypeAlias

import numpy as np

from fem_core.assembly.numbering.reduction import Reduction
from fem_core.base.arrays import Floats, Ints
from fem_core.linalg.solvers import Factor

RANK = 64
"""Columns that a factorisation takes before a new one is cheaper."""
RANK_AT_ONCE = 20
SAFE_PIVOT = 1e-3
"""A change that leaves less than this share of the stiffness of some motion is not trusted."""


class Column(NamedTuple):
    """A vector on the DOFs of one cell; -1 is no DOF."""

    dofs: Ints
    values: Floats


Forecast: TypeAlias = Callable[[], list[Column]]
"""Gives the directions of the changes that are likely to come next."""


class Updated:
    """Solves with a factorised matrix and the changes since.

    Args:
        scaling: (DOFs,) square roots of typical stiffnesses, which make the DOFs comparable.
    """

    def __init__(self, factor: Factor, reduction: Reduction, scaling: Floats) -> None:
        self.factor, self._reduction, self._scaling = factor, reduction, scaling
        self._motions, self._weights = np.empty((0, len(reduction.free))), np.empty(RANK)
        self._rank = 0
        self._waiting: list[Floats] = []
        self._known: list[tuple[Floats, Floats]] = []
        self._ready: dict[bytes, tuple[Floats, Floats]] = {}

    def expect(self, forces: Sequence[Floats]) -> None:
        """Take forces (free,) along on the next solution, since they will be asked for."""
        self._known = [pair for pair in self._known if any(pair[0] is each for each in forces)]
        self._waiting = [each for each in forces if self._remembered(each) is None]

    def solve(self, force: Floats) -> Floats:
        """For (free,) or (free, k)."""
        if (known := self._remembered(force)) is not None:
            q = known.copy()
        else:
            self._waiting = [each for each in self._waiting if each is not force]
            q = self._solved_together(force).reshape(force.shape)
        if self._rank:
            motions = self._motions[: self._rank]
            q -= motions.T @ ((motions @ force).T * self._weights[: self._rank]).T
        return q

    def absorb(
        self, changes: Sequence[tuple[Ints, Floats]], forecast: Forecast = list
    ) -> tuple[Floats, Floats] | None:
        """Take changes (c, m, m) of cells with the DOFs (c, m), and give the new Z and w.

        Returns None if they are too many or too deep, or would change the inertia.
        """
        if sum(len(dofs) for dofs, _ in changes) > RANK_AT_ONCE:
            return None
        parts, old = [part for change in changes for part in self._split(*change)], self._rank
        if len(parts) > min(RANK_AT_ONCE, RANK - old):
            return None
        if not parts:
            return self._motions[:0], self._weights[:0]
        if not old:
            self._motions = np.empty((RANK, self._motions.shape[1]))
        columns, signs = [column for column, _ in parts], np.array([sign for _, sign in parts])
        B, known = self._matrix(columns), self._motions[:old]
        touched = np.unique(np.flatnonzero(B) // len(columns))
        Y, B = self._solutions(columns, forecast), B[touched]
        Y -= ((known[:, touched] @ B).T * self._weights[:old]) @ known
        pivots, axes = np.linalg.eigh(np.diag(signs) + Y[:, touched] @ B)
        if abs(pivots).min() < SAFE_PIVOT or np.sum(pivots < 0) != np.sum(signs < 0):
            return None
        self._rank += len(columns)
        new = slice(old, self._rank)
        self._motions[new], self._weights[new] = axes.T @ Y, 1 / pivots
        return self._motions[new], self._weights[new]

    def _remembered(self, force: Floats) -> Floats | None:
        return next((q for each, q in self._known if np.array_equal(each, force)), None)

    def _solved_together(self, force: Floats) -> Floats:
        """The factorisation's solution; those of the waiting forces are remembered."""
        waiting, self._waiting = self._waiting, []
        if not waiting:
            return self.factor.solve(force)
        solved = self.factor.solve(np.column_stack([force, *waiting]))
        self._known += zip(waiting, solved.T[-len(waiting) :], strict=True)
        return np.ascontiguousarray(solved[:, : -len(waiting)])

    def _split(self, dofs: Ints, change: Floats) -> list[tuple[Column, float]]:
        """The columns and signs that make up changes of cells."""
        scaling = np.where(dofs >= 0, self._scaling[dofs], np.inf)
        values, axes = np.linalg.eigh(
            (change + change.mT) / scaling[:, None] / scaling[..., None] / 2
        )
        cell, axis = np.nonzero(abs(values) > 1e-13 * abs(values).max(axis=1, keepdims=True))
        dofs, values = dofs[cell], values[cell, axis]
        vectors = axes[cell, :, axis] * self._scaling[dofs] * np.sqrt(abs(values))[:, None]
        return list(zip(map(Column, dofs, vectors), np.sign(values), strict=True))

    def _matrix(self, columns: list[Column]) -> Floats:
        """(free, r)."""
        matrix = np.zeros((len(self._scaling) + 1, len(columns)))
        for place, (dofs, values) in enumerate(columns):
            np.add.at(matrix[:, place], dofs, values)
        return self._reduction.reduce(matrix[:-1])

    def _solutions(self, columns: list[Column], forecast: Forecast) -> Floats:
        """(r, free) the factorisation's solutions for some columns.

        Sixteen solutions cost as much as four single ones, so those to come are found early.
        """
        found = [self._recalled(column) for column in columns]
        lacking = [column for column, y in zip(columns, found, strict=True) if y is None]
        if not lacking:
            return np.array(found)
        room = RANK - self._rank - len(columns)
        coming = [each for each in forecast() if self._recalled(each) is None][:room]
        solved = iter(np.ascontiguousarray(self._solved_together(self._matrix(lacking + coming)).T))
        found = [next(solved) if y is None else y for y in found]
        self._ready |= {
            c.dofs.tobytes(): (c.values, y) for c, y in zip(coming, solved, strict=True)
        }
        return np.array(found)

    def _recalled(self, column: Column) -> Floats | None:
        """The solution for a column, if one was found for a parallel column."""
        if (ready := self._ready.get(column.dofs.tobytes())) is None:
            return None
        ours, theirs = (each / self._scaling[column.dofs] for each in (column.values, ready[0]))
        ratio = (ours @ theirs) / (theirs @ theirs or 1.0)
        parallel = abs(ours - ratio * theirs).max() <= 1e-13 * abs(ours).max()
        return ratio * ready[1] if parallel else None
