"""Linear equilibrium, solved to the accuracy that the elements allow."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from fem_core.assembly.dropped_loads import refuse_unresisted
from fem_core.assembly.numbering.loading import Loading
from fem_core.assembly.state import State
from fem_core.assembly.system import System
from fem_core.base.arrays import EPSILON, Floats
from fem_core.base.errors import AnalysisError, warn
from fem_core.linalg.matrix import Matrix
from fem_core.solution.equilibrium import DOUBTFUL, WRONG, imbalance, total_force
from fem_core.solution.mechanisms import stable_factor, stiffness_scale

ACCURATE, ACCURATE_IF_LARGE, LARGE = 1e-10, 1e-6, 50_000
"""Bounds on the relative error above which a solution is refined, by the number of equations."""
REFINEMENTS = 40
SOFTER, STIFFER = 0.1, 1.0
"""The errors in displacement from which a change of the initial forces draws a warning."""
CAUSES = (
    "Replace extremely short or stiff cells there by links or ties. For an element type of your "
    "own, `check_element` tells if its stiffness is symmetric."
)


class LinearSolver:
    """A system's stiffness, factorised once. A mechanism raises `MechanismError`.

    Args:
        stiffness: `system.stiffness()`, if it is at hand.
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
        self._cells = None
        if stiffness is None or system.initial_force.any():
            self._cells = system.cell_stiffnesses()
            stiffness = system.first_order_stiffness(self._cells)
        self.stiffness = stiffness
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
            system.spins.refuse_driven(targets[-1])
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
        # A support that moves beside a stiff cell does so much work that it hides any error.
        doubtful |= [
            bool(state.u.any()) and bool(size) for state, size in zip(states, sizes, strict=True)
        ]
        blurs = [0.0] * len(states)
        for case, state in enumerate(states):
            states[case] = replace(state, u=state.u + reduction.expand(q[:, case]))
            if doubtful[case]:
                # A step from an earlier state may be all round-off, so judge by the total too.
                size = max(sizes[case], self._size(states[case].u[reduction.free]))
                states[case] = self._refined(states[case], targets[case], size)
                blurs[case] = self._warn_if_forces_blur(q[:, case], work[case])
        for case, internal in enumerate(system.elastic_forces(states, self._cells)):
            load = max(total_force(system, f[case], states[case].u) for f in (targets, unbalanced))
            self._check(reduction.reduce(targets[case] - internal), load, blurs[case] > DOUBTFUL)
        return states

    def warn_if_prestress_changed(self, state: State) -> None:
        """Warn if members have lost or gained so much force that their stiffness is wrong."""
        system, reduction = self.system, self.system.reduction
        moving = system.dofs.kind < 3
        if not system.initial_force.any() or not state.u[moving].any():
            return
        # Self-anchored forces cancel, and the P-Δ effect of loads is no part of a linear analysis.
        # So the change counts only if it shows both in the prestressed cells and in the whole.
        missed = reduction.reduce(np.column_stack(system.anchorage.missed_forces(state)))
        changes = reduction.expand(self.factor.solve(-missed))[moving]
        errors = abs(changes).max(axis=0) / abs(state.u[moving]).max()
        softer = bool(state.u[moving] @ changes[:, 0] > 0)
        if errors.min() > (SOFTER if softer else STIFFER):
            where = system.dofs.label(np.flatnonzero(moving)[abs(changes[:, 0]).argmax()])
            warn(
                f"Under this load the members with an initial force carry so much "
                f"{'less' if softer else 'more'} tension that their geometric stiffness is wrong. "
                f"Displacements may be {errors.min():.0%} out, most of all {where}. Use "
                "`nonlinear`, or include the load that the initial forces balance."
            )

    def _check(self, residual: Floats, load: float, warned: bool) -> None:
        """Refuse a solution that the cells' own forces do not hold in equilibrium."""
        left = imbalance(self.system, self.system.reduction, residual, load)
        if left.share > WRONG and not warned:
            raise AnalysisError(f"The solution fails its check: {left}. {CAUSES}")
        if left.share > DOUBTFUL and not warned:
            warn(f"The solution is inaccurate: {left}. {CAUSES}")

    def _size(self, q: Floats) -> float:
        return float(np.linalg.norm(q * np.sqrt(stiffness_scale(self.stiffness))))

    def _warn_if_forces_blur(self, q: Floats, work: float) -> float:
        """Rounding a displacement q changes a force by ε K q, and the loads are about work / q."""
        moves = self.system.dofs.kind[self.system.reduction.free] < 3
        # A stiff cell may itself move little, so a force is set against the largest translation.
        reach = np.where(moves, abs(q[moves]).max(initial=0), abs(q))
        errors = EPSILON * stiffness_scale(self.stiffness) * abs(q) * reach / abs(work)
        if errors.max() > DOUBTFUL:
            where = self.system.dofs.label(self.system.reduction.free[errors.argmax()])
            warn(
                f"The cells at {where} are so stiff that round-off may change their forces by "
                f"{errors.max():.1%} of the load. Use longer cells, or links and ties."
            )
        return float(errors.max())

    def _refined(self, state: State, target: Floats, size: float) -> State:
        """Correct by the cells' own forces, which hold digits that the assembled K has lost."""
        reduction, before = self.system.reduction, 1.0
        for _ in range(REFINEMENTS):
            (internal,) = self.system.elastic_forces([state], self._cells)
            step = self.factor.solve(reduction.reduce(target - internal))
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
