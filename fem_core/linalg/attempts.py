"""Solving by an iteration that may give up, with a surer factorisation in reserve.

A random load goes along with the real ones, and moves every mode. An iteration must treat all
loads alike, and never shrink the residual in a mode that K does not resist. Then, if it solves the
random load, K is positive definite, and every mode has converged, even one that holds next to none
of the real loads' energy.
"""

from collections.abc import Callable
from typing import TypeAlias

import numpy as np

from fem_core.base.arrays import Floats
from fem_core.linalg.matrix import Matrix
from fem_core.linalg.solvers import Factor

Attempt: TypeAlias = Callable[[Floats], Floats | None]
"""f -> K⁻¹ f for (n, k), or None if it gives up."""


class Attempting:
    """Solves by `attempt` until that first gives up, and from then on by `reserve()`."""

    def __init__(self, stiffness: Matrix, attempt: Attempt, reserve: Callable[[], Factor]) -> None:
        self._stiffness, self._reserve = stiffness, reserve
        self._attempt: Attempt | None = attempt
        self._factor: Factor | None = None

    def solve(self, force: Floats) -> Floats:
        """K⁻¹ force, for (n,) or (n, k)."""
        if self._attempt is not None:
            with np.errstate(all="ignore"):
                roots = np.sqrt(self._stiffness.diagonal)
                noise = np.random.default_rng(0).uniform(-1, 1, len(roots)) * roots
                q = self._attempt(np.column_stack([force, noise]))
            if q is not None:
                return q[:, :-1].reshape(force.shape)
            self._attempt = None  # a large model has room for one factorisation at a time
        self._factor = self._factor or self._reserve()
        return self._factor.solve(force)
