"""The loaded structure about which buckling and vibration are sought."""

import itertools
from collections.abc import Iterator
from dataclasses import replace
from typing import TypeAlias

import numpy as np

from fem_core import AnalysisError, MechanismError, Model, ModelError, Result, System
from fem_core.algebra.matrix import Matrix
from fem_core.algebra.solvers import Factor
from fem_core.arrays import Floats, Ints
from fem_core.balance import Balance, at_rest
from fem_core.errors import collecting, warn
from fem_core.linear import LinearSolver
from fem_core.mechanisms import stiffness_scale
from fem_core.modelling.model import Case
from fem_core.numbering.batches import Batch
from fem_core.numbering.loading import Loading
from fem_core.state import State

Preload: TypeAlias = Case | Result
"""A load case that stays fixed, or the result of a static, staged or nonlinear analysis."""


class Preloaded:
    """A structure in its unmoved shape, stressed by a linear preload and by initial forces.

    Attributes:
        state: the preloaded state.
        stiffness: K + Kg of that state.
        reduction: the map from the free DOFs of the matrices.
    """

    def __init__(self, system: System, start: Loading | State) -> None:
        self.system, self.reduction = system, system.reduction
        self.elastic = self.stiffness = system.stiffness()
        self._equations: LinearSolver | None = None
        if isinstance(start, State):
            self.state = start
        elif start or _unbalanced(system):
            try:
                self.state = self.equations.solve(start)
            except MechanismError:
                if (balanced := _solve_mechanism(system, self.elastic, start)) is None:
                    raise
                self.state = balanced
        else:
            self.state = State(np.zeros(system.dofs.size), start)
        self.stressed = bool(self.state.u.any() or self.state.loading)
        if self.stressed:
            self.stiffness = self.elastic + system.geometric_stiffness(self.state)

    @property
    def equations(self) -> LinearSolver:
        """The factorised elastic stiffness."""
        if self._equations is None:
            self._equations = LinearSolver(self.system, self.elastic)
        return self._equations

    def factor(self) -> Factor:
        """The factorised `stiffness`, once the preloaded structure is known to be stable."""
        elastic = self.equations.factor
        self._equations = None
        return stable(self.stiffness) if self.stressed else elastic

    def added(self, loading: Loading) -> tuple[Floats, Matrix]:
        """The displacements and the geometric stiffness that a further loading causes."""
        state = self.equations.solve(loading, initial=False)
        return state.u, self.system.geometric_stiffness(state)

    def mass_blocks(self) -> Iterator[tuple[Ints, Floats]]:
        """The cells' masses."""
        return self.system.blocks("mass")


class Deformed:
    """A structure in a converged state of large displacements, with its tangent stiffness.

    Further loads stress it elastically in its deformed shape.
    """

    stressed = True

    def __init__(self, system: System, state: State) -> None:
        self.system, self.state = system, state
        self._balance = Balance(system, state)
        self.reduction, self.stiffness = self._balance.reduction, self._balance.tangent
        motion = system.dofs.at_nodes(state.u)
        with collecting():
            moved = system.model.moved(motion[:, :3], motion[:, 3:])
            self._moved = System(moved, without=system.without, solver=system.solver)

    def factor(self) -> Factor:
        """The factorised tangent, once the state is known to be stable."""
        return stable(self.stiffness)

    def added(self, loading: Loading) -> tuple[Floats, Matrix]:
        """The displacements and the geometric stiffness that a further loading causes."""
        system, reduction, u = self.system, self.reduction, self.state.u
        elastic = self._balance
        if _has_yielded(system, self.state):
            elastic = _as_new(system, self.state)
            _warn_if_contacts_changed(self._balance, elastic)
        on_moved = self._moved.loading(loading.factors)
        force = system.nodal_force(loading, u)
        force += self._moved.applied_force(on_moved) - self._moved.nodal_force(on_moved)
        step = reduction.G @ loading.prescribed
        step += reduction.expand(
            elastic.tangent.factor().solve(reduction.reduce(force - elastic.times(step)))
        )
        blocks = self._moved.blocks("geometric_stiffness", State(step, on_moved))
        arms = system.arm_blocks(loading, reduction.multipliers(elastic.times(step) - force), u)
        return step, system.assemble(itertools.chain(blocks, arms), reduction)

    def mass_blocks(self) -> Iterator[tuple[Ints, Floats]]:
        """The cells' masses in the deformed shape. Each keeps its total, however it stretches."""
        for batch, moved in zip(self.system.batches, self._moved.batches, strict=True):
            for (rows, before), (_, now) in zip(
                batch.matrices("mass"), moved.matrices("mass"), strict=True
            ):
                old, new = _moving_mass(batch, before), _moving_mass(batch, now)
                kept = np.divide(old, new, np.ones(len(now)), where=new > 0)
                yield batch.dofs[rows], now * kept[:, None, None]


def system_of(model: Model, preload: Preload, solver: str | None) -> System:
    """The model's system, once a preload that is a result is known to belong to it."""
    if not isinstance(preload, Result):
        return System(model, solver=solver)
    system = System(model, without=preload.system.without, solver=solver)
    before = preload.system
    if not (
        np.array_equal(before.model.xyz, model.xyz)
        and list(before.model.groups) == list(model.groups)
        and np.array_equal(before.constraints.held, system.constraints.held)
        and before.constraints.size == system.constraints.size
        and all(_same_cells(*pair) for pair in zip(before.batches, system.batches, strict=True))
    ):
        raise ModelError(
            "The preload is a result for another structure. Give the model that it came from; "
            "only loads may be added to it."
        )
    return system


def preloaded(model: Model, preload: Preload, solver: str | None) -> Preloaded | Deformed:
    """The structure under a preload."""
    system = system_of(model, preload, solver)
    if not isinstance(preload, Result):
        return Preloaded(system, system.loading({} if preload is None else preload))
    state = preload.state
    if state.large:
        return Deformed(system, state)
    if _has_yielded(system, state):
        raise AnalysisError(
            "The preload has yielded or gone slack in a small-displacement analysis, which keeps "
            'no geometric stiffness. Run that analysis with geometry="large".'
        )
    return Preloaded(system, replace(state, history=None))


def stable(stiffness: Matrix) -> Factor:
    """Factorise a preloaded stiffness, refusing a preload at or past buckling."""
    try:
        factor = stiffness.factor()
    except MechanismError:
        raise past_buckling(1) from None
    if factor.negatives:
        raise past_buckling(factor.negatives)
    return factor


def past_buckling(modes: int) -> AnalysisError:
    """The error for an unstable preload."""
    return AnalysisError(
        f"The preload alone is past buckling, in {modes} mode(s). Reduce it; buckling(model, "
        "that case) gives the factor at which it becomes unstable."
    )


def _moving_mass(batch: Batch, mass: Floats) -> Floats:
    """(n,) the mass that a unit translation moves in each cell, summed over the directions."""
    parts = (mass[:, along][:, :, along].sum(axis=(1, 2)) for along in batch.translations.values())
    return sum(parts, np.zeros(len(mass)))


def _unbalanced(system: System) -> bool:
    """Whether the initial forces move the structure."""
    force = system.initial_force
    return abs(system.reduction.reduce(force)).max(initial=0) > 1e-13 * abs(force).max()


def _solve_mechanism(system: System, stiffness: Matrix, loading: Loading) -> State | None:
    """Equilibrium of a mechanism that the load does not move, as a pendulum or a taut string."""
    reduction, scale = system.reduction, stiffness_scale(stiffness)
    factor = stiffness.shifted(1e-12 * scale).factor()
    state = State(reduction.G @ loading.prescribed, loading)
    target, sizes = system.applied_force(loading) - system.initial_force, []
    for _ in range(8):
        residual = reduction.reduce(target - system.elastic_force(state))
        sizes.append(np.linalg.norm(residual / np.sqrt(scale)))
        if sizes[-1] <= 1e-9 * sizes[0]:
            return state
        state = replace(state, u=state.u + reduction.expand(factor.solve(residual)))
    return None


def _same_cells(first: Batch, second: Batch) -> bool:
    ours, theirs = first.cells.properties, second.cells.properties
    return np.array_equal(first.dofs, second.dofs) and all(
        name in theirs and np.array_equal(values, theirs[name], equal_nan=values.dtype.kind == "f")
        for name, values in ours.items()
    )


def _as_new(system: System, state: State) -> Balance:
    """What elements with no history, held elastic, answer to a state."""
    virgin = replace(state, history=at_rest(system, state.large).history)
    return Balance(system, virgin, frozen=True)


def _warn_if_contacts_changed(now: Balance, virgin: Balance) -> None:
    """A yielded cell may unload elastically, but a slack cable takes no share of a further load."""
    for index, batch in enumerate(now.system.batches):
        force, elastic = now.responses[index].force, virgin.responses[index].force
        changed = abs(force - elastic).max(axis=1) > 1e-8 * abs(elastic).max()
        if not changed.any():
            continue
        # What an element tells a linear analysis, and no other, is that it has left its branch.
        trial, element = now.trials[index], batch.element
        told = element.cautions(batch.cells, trial)
        for message, where in element.cautions(batch.cells, replace(trial, state=None)).items():
            if message not in told and (where := changed & where).any():
                warn(
                    f"In {batch.cells.labels(where)}: the preload has slackened or tightened a "
                    "cable, or opened or closed a contact, but the growing load is shared as if "
                    "it had not. The factors may be too high: use `nonlinear`."
                )


def _has_yielded(system: System, state: State) -> bool:
    """Whether the forces differ from those of elements with no history."""
    if state.history is None:
        return False
    now, virgin = Balance(system, state), _as_new(system, state)
    return any(
        abs(a.force - b.force).max() > 1e-8 * abs(b.force).max()
        for a, b in zip(now.responses, virgin.responses, strict=True)
    )
