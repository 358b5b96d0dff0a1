"""Double-precision solutions from a single-precision factorisation, by iterative refinement.

With M the matrix that was factorised, each step multiplies the error by I - M⁻¹ K. If M is
positive definite, no step shrinks the error in a mode that K does not resist, as `attempts` asks.
"""

import numpy as np

from fem_core.base.arrays import Floats
from fem_core.linalg.matrix import Matrix
from fem_core.linalg.solvers import Factor

SHRINK = 0.1
"""The most that a correction may be of the one before."""
EXACT = 1e-10
"""The relative error to which loads are solved."""


def refined(stiffness: Matrix, rough: Factor, force: Floats) -> Floats | None:
    """K⁻¹ force for (n, k), or None if the corrections do not die away."""

    def squares(q: Floats) -> Floats:
        return np.array([np.sum(stiffness.diagonal * column**2) for column in q.T])

    q, residual, before = np.zeros(force.shape), force, np.inf
    while True:
        # Single precision has a narrow range, so it gets forces of about one.
        unit = np.array([abs(column).max() for column in residual.T]) + 1e-300
        step = rough.solve(residual / unit) * unit
        q += step
        change = np.sqrt(np.max(squares(step) / (squares(q) + 1e-300)))
        if not change <= SHRINK * before:
            return q if change < EXACT else None
        if change == 0 or (before < SHRINK and change * change / before < EXACT):
            return q
        residual, before = force - stiffness @ q, change
