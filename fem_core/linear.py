"""Linear equilibrium, solved to the accuracy that the elements allow."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from fem_core.algebra.matrix import Matrix
from fem_core.arrays import EPSILON, Floats
from fem_core.dropped_loads import refuse_unresisted
from fem_core.errors import AnalysisError, warn
from fem_core.mechanisms import stable_factor, stiffness_scale
from fem_core.numbering.loading import Loading
from fem_core.state import State
from fem_core.system import System

ACCURATE, ACCURATE_IF_LARGE, LARGE = 1e-10, 1e-6, 50_000
"""Bounds on the relative error above which a solution is refined, by the number of equations."""
REFINEMENTS = 40


class LinearSolver:
    """A system's stiffness, factorised once. A mechanism raises `MechanismError`.

    Args:
        few_solves: only a few loadings will be solved, so a slower solve is no loss. A mechanism
            may then show only at the first solve.

    Attributes:
        stiffness: K over the free DOFs.
        factor: its factorisation.
    """

    def __init__(
        self, system: System, stiffness: Matrix | None = None, *, few_solves: bool = False
    ) -> None:
        self.system = system
        self.stiffness = system.stiffness() if stiffness is None else stiffness
        self.factor = stable_factor(system, self.stiffness, few_solves)

    def solve(self, loading: Loading, start: State | None = None, *, initial: bool = True) -> State:
        """Equilibrium under a loading.

        Args:
            start: a state to go on from, as after a construction stage. `loading` is the total,
                and constrained DOFs move by the change in what it prescribes.
            initial: include the elements' initial forces. Without them, states superpose.
        """
        return self.solve_all([loading], start, initial=initial)[0]

    def solve_all(
        self, loadings: Sequence[Loading], start: State | None = None, *, initial: bool = True
    ) -> list[State]:
        """`solve` for many loadings together."""
        system, reduction = self.system, self.system.reduction
        start = start or State(np.zeros(system.dofs.size), system.loading({}))
        states, targets, unbalanced = [], [], []
        for loading in loadings:
            u = start.u + reduction.G @ (loading.prescribed - start.loading.prescribed)
            states.append(replace(start, u=u, loading=loading))
            targets.append(system.applied_force(loading) - initial * system.initial_force)
            refuse_unresisted(system, targets[-1])
            strained = u.any() or start.origin
            unbalanced.append(
                targets[-1] - system.elastic_force(states[-1]) if strained else targets[-1]
            )
        force = reduction.reduce(np.column_stack(unbalanced))
        q = self.factor.solve(force)
        # The share of the work that rounding K's entries may have changed bounds the error.
        sizes = np.sqrt(stiffness_scale(self.stiffness) @ q**2)
        limit = ACCURATE if len(q) < LARGE else ACCURATE_IF_LARGE
        work = np.einsum("ij,ij->j", q, force)
        doubtful = EPSILON * sizes**2 > limit * work
        for case, state in enumerate(states):
            states[case] = replace(state, u=state.u + reduction.expand(q[:, case]))
            if doubtful[case]:
                # A step from an earlier state may be all round-off, so judge by the total too.
                size = max(sizes[case], self._size(states[case].u[reduction.free]))
                states[case] = self._refined(states[case], targets[case], size)
                self._warn_if_forces_blur(q[:, case], work[case])
        return states

    def _size(self, q: Floats) -> float:
        return float(np.linalg.norm(q * np.sqrt(stiffness_scale(self.stiffness))))

    def _warn_if_forces_blur(self, q: Floats, work: float) -> None:
        """Rounding a displacement q changes a force by ε K q, and the loads are about work / q."""
        errors = EPSILON * stiffness_scale(self.stiffness) * q**2 / abs(work)
        if errors.max() > 5e-3:
            where = self.system.dofs.label(self.system.reduction.free[errors.argmax()])
            warn(
                f"The cells at {where} are so stiff that round-off may change their forces by "
                f"{errors.max():.1%} of the load. Use longer cells, or links and ties."
            )

    def _refined(self, state: State, target: Floats, size: float) -> State:
        """Correct by the cells' own forces, which hold digits that the assembled K has lost."""
        reduction, before = self.system.reduction, 1.0
        for _ in range(REFINEMENTS):
            step = self.factor.solve(reduction.reduce(target - self.system.elastic_force(state)))
            state = replace(state, u=state.u + reduction.expand(step))
            error = self._size(step) / size
            if error * error / before <= 1e-2 * ACCURATE or error > 0.9 * before:
                break  # the next step would be negligible, or no better
            before = error
        if error <= 1e-6:
            return state
        remedy = "Use fewer, longer elements, or links and ties in place of very stiff elements."
        if error > 1e-3:
            raise AnalysisError(f"The equations are too ill-conditioned to solve. {remedy}")
        warn(f"The equations are ill-conditioned: expect relative errors of {error:.0e}. {remedy}")
        return state
