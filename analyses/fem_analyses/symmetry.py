"""The warning for a stiffness that is not symmetric, as under a follower force.

Eigenvalues and stability come from the symmetric part K of the stiffness. The skew part S changes
them by about the square of the largest eigenvalue of K⁻¹ S.
"""

from collections.abc import Callable, Iterable, Iterator

import numpy as np

from fem_core import System
from fem_core.algebra.matrix import Matrix
from fem_core.arrays import Floats, Ints
from fem_core.errors import warn
from fem_core.numbering.reduction import Reduction

STRONG = 0.15
"""The eigenvalue of K⁻¹ S from which the error may pass 2 %."""


class SkewPart:
    """The skew parts of the cells' matrices that it has seen."""

    def __init__(self, system: System, reduction: Reduction) -> None:
        self._system, self._reduction = system, reduction
        self._blocks: list[tuple[Ints, Floats]] = []

    def watching(self, blocks: Iterable[tuple[Ints, Floats]]) -> Iterator[tuple[Ints, Floats]]:
        """The same blocks, for assembly."""
        for dofs, k in blocks:
            probe = np.sqrt(np.arange(2.0, k.shape[1] + 2))
            right, left = (k.reshape(-1, len(probe)) @ probe).reshape(dofs.shape), probe @ k
            rows = np.flatnonzero(abs(right - left).max(axis=1) > 1e-7 * abs(right).max(axis=1))
            if len(rows):
                self._blocks.append((dofs[rows], (k[rows] - k[rows].mT) / 2))
            yield dofs, k

    def watch(self, blocks: Iterable[tuple[Ints, Floats]]) -> "SkewPart":
        """Look at some blocks that are not to be assembled."""
        for _ in self.watching(blocks):
            pass
        return self

    def strength(self, stiffness: Callable[[], Matrix]) -> float:
        """The size of the largest eigenvalue of K⁻¹ S, by power iteration."""
        if not self._blocks:
            return 0.0
        K = stiffness()
        solve, size = K.factor().solve, 0.0
        q = solve(np.random.default_rng(0).uniform(-1, 1, len(K)) * np.sqrt(abs(K.diagonal)))
        for _ in range(8):
            if not (norm := np.sqrt(abs(q @ (K @ q)))):
                return 0.0
            force = self._system.times(self._blocks, self._reduction.expand(q / norm))
            q = solve(self._reduction.reduce(force))
            size = float(np.sqrt(abs(q @ (K @ q))))
        return size


def warn_if_unsymmetric(owner: str, strength: float) -> None:
    """Say that an answer about stability or vibration cannot be trusted."""
    if strength > STRONG:
        warn(
            f"{owner}: the stiffness is not symmetric, as under a follower force, but only its "
            "symmetric part is used for stability and vibration. The structure may not buckle "
            "where that says, and may flutter instead. Use a load of fixed direction if it has one."
        )
