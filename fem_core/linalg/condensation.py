"""Solving a bulky frame with a factorisation of its translations alone.

With t the translations and r the other DOFs, K q = f condenses to

    S q_r = f_r - K_rt K_tt⁻¹ f_t,    S = K_rr - K_rt K_tt⁻¹ K_tr.

K_tt takes at most an eighth of the work of K to factorise. Where members run from joint to joint,
a joint's rotation hardly reaches past its neighbours, so conjugate gradients solve with S in a few
dozen steps, however large the frame.

K is positive definite if K_tt and S are. The pivots show it for K_tt. For S, all loads take the
same steps, and while every curvature is positive, no step shrinks the residual in a mode that S
does not resist, as `attempts` asks.
"""

import numpy as np

from fem_core.base.arrays import Bools, Floats, Ints
from fem_core.base.errors import MechanismError
from fem_core.linalg.attempts import Attempt
from fem_core.linalg.matrix import Matrix

SMALLEST = 20_000
"""Equations below which no frame is bulky enough."""
STEP = 1000
"""The flops of a factorisation, per matrix entry, that take as long as one step."""
FEWEST, MOST = 30, 400
"""Steps: it is not tried unless the fewest would pay."""
CONVERGED, ROUND_OFF = 1e-11, 1e-8
"""The share of a load that may be left in the steps' own residual, and in f - K q."""


def condensed(stiffness: Matrix, block: Ints, kind: Ints) -> Attempt | None:
    """A way to solve with K, unless it would not pay or K is plainly unsound.

    Args:
        block, kind: (n,) each DOF's joint, and its place in `ux uy uz rx ry rz` and the rest.
    """
    joints = np.flatnonzero(kind == 3)
    if len(stiffness) < SMALLEST or not len(joints) or not (kind < 3).any():
        return None
    # Ordering one DOF of each joint is far quicker than ordering them all.
    width = np.bincount(block)[block[joints]].mean()
    steps = width**3 * stiffness.part(joints).pattern.solver.flops() / len(stiffness.data) / STEP
    if steps < FEWEST or not (stiffness.diagonal > 0).all():
        return None
    try:
        return _Condensed(stiffness, kind < 3, int(min(steps, MOST))).attempt
    except MechanismError:
        return None


class _Condensed:
    def __init__(self, stiffness: Matrix, translations: Bools, steps: int) -> None:
        self._stiffness, self._steps = stiffness, steps
        self._t, self._r = t, r = np.flatnonzero(translations), np.flatnonzero(~translations)
        self._tt = stiffness.part(t).factor()
        rows = stiffness.to_scipy().T[r]
        self._rt, self._rr = rows[:, t], rows[:, r]

    def attempt(self, force: Floats) -> Floats | None:
        """K⁻¹ force for (n, k), or None if the steps are too slow or K is unsound."""
        if self._tt.negatives:
            return None
        held = self._tt.solve(force[self._t])
        turns = self._gradients(force[self._r] - self._rt @ held)
        if turns is None:
            return None
        q = np.empty(force.shape)
        q[self._r], q[self._t] = turns, held - self._tt.solve(self._rt.T @ turns)
        # Round-off takes the steps' own residual far from the true one if K is all but singular.
        left, whole = (
            _sizes(f, self._stiffness.diagonal) for f in (force - self._stiffness @ q, force)
        )
        return q if (left <= ROUND_OFF * whole).all() else None

    def _gradients(self, force: Floats) -> Floats | None:
        """S⁻¹ force by conjugate gradients, scaled by the diagonal of K_rr."""
        diagonal = self._stiffness.diagonal[self._r]
        sizes = _sizes(force, diagonal) + 1e-300
        flexibility = np.outer(1 / diagonal, np.ones(len(sizes)))
        q, residual = np.zeros(force.shape), force / sizes
        direction = flexibility * residual
        left = _dot(residual, direction)
        for step in range(1, self._steps + 1):
            push = self._rr @ direction - self._rt @ self._tt.solve(self._rt.T @ direction)
            if not (curvature := _dot(direction, push)) > 0:
                return None
            q += left / curvature * direction
            residual -= left / curvature * push
            scaled = flexibility * residual
            before, left = left, _dot(residual, scaled)
            if np.sqrt(left) < CONVERGED:
                return q * sizes
            if np.sqrt(left) > 10 * CONVERGED ** (step / self._steps):  # it would arrive too late
                return None
            direction = scaled + left / before * direction
        return None


def _sizes(force: Floats, diagonal: Floats) -> Floats:
    return np.sqrt(np.einsum("ij,ij->j", force, force / diagonal[:, None]))


def _dot(a: Floats, b: Floats) -> float:
    """Not by the BLAS, whose threads would go on spinning beside the solver's."""
    return float(np.einsum("ij,ij->", a, b))
