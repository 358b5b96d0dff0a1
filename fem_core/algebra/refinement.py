"""Double-precision solutions from a single-precision factorisation, by iterative refinement.

With M the matrix that was factorised, each step multiplies the error by I - M⁻¹ K. If M is
positive definite, no step shrinks the error in a mode that K does not resist. So when the error
for a random load dies away, K is positive definite too, and well conditioned.
"""

import functools
from collections.abc import Callable

import numpy as np

from fem_core.algebra.matrix import Matrix
from fem_core.algebra.solvers import Factor
from fem_core.arrays import Floats

SHRINK = 0.1
"""The most that a correction may be of the one before."""
CERTAIN, EXACT = 1e-8, 1e-10
"""The relative errors to which the random load and the real ones are solved."""


def refining(stiffness: Matrix, rough: Factor) -> Factor | None:
    """A rough factor made exact, or None if the matrix is too ill-conditioned for that."""
    roots = np.sqrt(stiffness.diagonal)[:, None]
    exact = functools.cache(stiffness.factor)

    def solve(force: Floats) -> Floats:
        q = _refined(stiffness, rough.solve, force.reshape(len(force), -1), EXACT)
        return exact().solve(force) if q is None else q.reshape(force.shape)

    noise = np.random.default_rng(0).uniform(-1, 1, roots.shape) * roots
    return None if _refined(stiffness, rough.solve, noise, CERTAIN) is None else Factor(solve, 0)


def _refined(
    stiffness: Matrix, solve: Callable[[Floats], Floats], force: Floats, tolerance: float
) -> Floats | None:
    """K⁻¹ force for (n, k), or None if the corrections do not die away."""
    q, residual, before = np.zeros(force.shape), force, np.inf
    with np.errstate(all="ignore"):
        while True:
            # Single precision has a narrow range, so it gets forces of about one.
            unit = abs(residual).max(axis=0) + 1e-300
            step = solve(residual / unit) * unit
            q += step
            change = np.sqrt(np.max(_squares(stiffness, step) / (_squares(stiffness, q) + 1e-300)))
            if not change <= SHRINK * before:
                return q if change < tolerance else None
            if change == 0 or (before < SHRINK and change * change / before < tolerance):
                return q
            residual, before = force - stiffness @ q, change


def _squares(stiffness: Matrix, q: Floats) -> Floats:
    return np.einsum("i,ik,ik->k", stiffness.diagonal, q, q)
