"""Double-precision solutions from a single-precision factorisation, by iterative refinement.

With M the matrix that was factorised, each step multiplies the error by I - M⁻¹ K. If M is
positive definite, no step shrinks the error in a mode that K does not resist. So a random load
goes along with the real ones. When its error dies away, K is positive definite too, and every
mode has converged, even one that holds next to none of the real loads' energy.
"""

from collections.abc import Callable

import numpy as np

from fem_core.algebra.matrix import Matrix
from fem_core.algebra.solvers import Factor
from fem_core.arrays import Floats

SHRINK = 0.1
"""The most that a correction may be of the one before."""
EXACT = 1e-10
"""The relative error to which loads are solved."""


class Refining:
    """Solves with a rough factor that has no negative pivot.

    Args:
        exact: gives the factor that takes over if the corrections do not die away.
    """

    def __init__(self, stiffness: Matrix, rough: Factor, exact: Callable[[], Factor]) -> None:
        self._stiffness, self._factor, self._exact = stiffness, rough, exact

    def solve(self, force: Floats) -> Floats:
        """K⁻¹ force, for (n,) or (n, k)."""
        if self._factor.rough:
            roots = np.sqrt(self._stiffness.diagonal)
            noise = np.random.default_rng(0).uniform(-1, 1, len(roots)) * roots
            if (q := self._refined(np.column_stack([force, noise]))) is not None:
                return q[:, :-1].reshape(force.shape)
            del self._factor  # a large model has room for one factorisation at a time
            self._factor = self._exact()
        return self._factor.solve(force)

    def _refined(self, force: Floats) -> Floats | None:
        q, residual, before = np.zeros(force.shape), force, np.inf
        with np.errstate(all="ignore"):
            while True:
                # Single precision has a narrow range, so it gets forces of about one.
                unit = np.array([abs(column).max() for column in residual.T]) + 1e-300
                step = self._factor.solve(residual / unit) * unit
                q += step
                change = np.sqrt(np.max(self._squares(step) / (self._squares(q) + 1e-300)))
                if not change <= SHRINK * before:
                    return q if change < EXACT else None
                if change == 0 or (before < SHRINK and change * change / before < EXACT):
                    return q
                residual, before = force - self._stiffness @ q, change

    def _squares(self, q: Floats) -> Floats:
        return np.array([np.sum(self._stiffness.diagonal * column**2) for column in q.T])
