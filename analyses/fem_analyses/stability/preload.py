"""The loaded structure about which buckling and vibration are sought."""

import itertools
from collections.abc import Callable, Iterator
from dataclasses import replace
from typing import TypeAlias

import numpy as np
from scipy import sparse

from fem_analyses.stability.rigid import anchored, ground_motions, unstrained
from fem_core import AnalysisError, MechanismError, Model, ModelError, Result, System
from fem_core.assembly import (
    Batch,
    Linearisation,
    Loading,
    Staging,
    State,
    Turning,
    at_rest,
    is_pin_jointed,
)
from fem_core.base import Bools, Floats, Ints, collecting, times, warn
from fem_core.linalg import Blocks, Factor, Matrix, unstable_modes
from fem_core.model import Case
from fem_core.solution import LinearSolver, softest, stiffness_scale

Preload: TypeAlias = Case | Result
"""A load case that stays fixed, or the result of a static, staged or nonlinear analysis."""
CONTACTS = ("slack", "taut", "open", "close")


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
        elif start or system.is_unbalanced:
            try:
                self.state = self.equations.solve(start)
            except MechanismError:
                if (balanced := _solve_mechanism(system, start)) is None:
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
        return stable(self.stiffness, lambda: self.elastic) if self.stressed else elastic

    def anchor(self, loading: Loading) -> Floats:
        """Hold the free rigid motions by springs, and return them (free, r), if a further loading
        is in balance on them. Otherwise return none."""
        motions = ground_motions(self.system, self.state)[self.reduction.free]
        rigid, anchors = unstrained(self.stiffness, motions)
        force = self.reduction.reduce(self.system.applied_force(loading))
        if not len(anchors) or np.any(abs(force @ rigid) > 1e-9 * abs(force) @ abs(rigid)):
            return rigid[:, :0]
        self.elastic, self.stiffness = (
            anchored(K, anchors) for K in (self.elastic, self.stiffness)
        )
        return rigid

    def added(self, loading: Loading) -> tuple[Floats, Blocks]:
        """The displacements and the geometric stiffness that a further loading causes."""
        state = self.equations.solve(loading, initial=False)
        return state.u, self.system.geometric_blocks(state)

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
        self._linearised = Linearisation(system, state)
        self.reduction, self.stiffness = self._linearised.reduction, self._linearised.tangent
        motion = system.dofs.at_nodes(state.u)
        with collecting():
            moved = system.model.moved(motion[:, :3], motion[:, 3:])
            self._moved = System(moved, without=system.without, solver=system.solver)

    @property
    def elastic(self) -> Matrix:
        """The elastic stiffness in the deformed shape."""
        return self.system.assemble(self._moved.blocks("stiffness"), self.reduction)

    def factor(self) -> Factor:
        """The factorised tangent, once the state is known to be stable."""
        try:
            return stable(self.stiffness, lambda: self.elastic)
        except AnalysisError:
            _refuse_critical(self.stiffness, self.elastic)
            raise

    def added(self, loading: Loading) -> tuple[Floats, Blocks]:
        """The displacements and the geometric stiffness that a further loading causes.

        A yielded cell takes its share elastically, as it would on unloading. A cable that has gone
        slack or taut, and a contact that has opened or closed, stay as they are.
        """
        system, reduction, u, now = self.system, self.reduction, self.state.u, self._linearised
        elastic = _as_new(system, self.state) if has_yielded(system, self.state) else now
        changed = [_changed_contacts(now, elastic, i) for i in range(len(system.batches))]
        blocks = list(elastic.blocks())
        for index, marks in enumerate(changed):
            k = np.where(marks[:, None, None], now.responses[index].tangent, blocks[index][1])
            blocks[index] = system.batches[index].block(k, now.trials[index].loads)

        on_moved = self._moved.loading(loading.factors)
        force = system.nodal_force(loading, u)
        force += self._moved.applied_force(on_moved) - self._moved.nodal_force(on_moved)
        step = reduction.G @ loading.prescribed
        solve = system.assemble(blocks, reduction).factor().solve
        step += reduction.expand(solve(reduction.reduce(force - system.times(blocks, step))))

        multipliers = reduction.multipliers(system.times(blocks, step) - force)
        cells = self._stressed(State(step, on_moved), changed)
        return step, itertools.chain(cells, system.arm_blocks(loading, multipliers, u))

    def _stressed(self, further: State, changed: list[Bools]) -> Iterator[tuple[Ints, Floats]]:
        """The cells' geometric stiffness. Where a contact has changed, the element would give that
        of its first branch, so it is taken from the cell's share of the force."""
        for index, trial in enumerate(self._moved.trials(further)):
            batch, marks = self._moved.batches[index], changed[index]
            for part, k in batch.matrices("geometric_stiffness", trial):
                yield batch.block(k * ~marks[part, None, None], trial.loads, part)
            if len(rows := np.flatnonzero(marks)) and is_pin_jointed(batch):
                force = times(self._linearised.responses[index].tangent[rows], trial.u[rows])
                turning = Turning(batch, rows)
                yield turning.dofs, turning.stiffness(force)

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
    before = preload.system
    with Staging(preload.model.groups).active():  # any of them may have come in a stage
        system = System(model, without=before.without, solver=solver)
        if before.dofs.arms.rigid and not _same_structure(before, system):
            system = System(model, without=before.without, solver=solver, rigid_arms=True)
            if _same_structure(before, system):
                warn(
                    "The preload was saved with offsets and links that leave out warping, so this "
                    "analysis does too, and may be far too stiff in twist. Run the preload again."
                )
    if not _same_structure(before, system):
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
    if has_yielded(system, state):
        raise AnalysisError(
            "The preload has yielded or gone slack in a small-displacement analysis, which keeps "
            'no geometric stiffness. Run that analysis with geometry="large".'
        )
    return Preloaded(system, replace(state, history=None))


def stable(stiffness: Matrix, elastic: Callable[[], Matrix]) -> Factor:
    """Factorise a preloaded stiffness, refusing a preload at or past buckling."""
    try:
        factor = stiffness.factor()
    except MechanismError:
        raise past_buckling(1) from None
    if modes := unstable_modes(stiffness, factor, elastic):
        raise past_buckling(modes)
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


def _solve_mechanism(system: System, loading: Loading) -> State | None:
    """Equilibrium of a mechanism that the load does not move, as a pendulum or a taut string."""
    stiffness = system.first_order_stiffness()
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


def _refuse_critical(tangent: Matrix, elastic: Matrix) -> None:
    """A path's step at a critical point lies just past it, with an all but singular tangent."""
    q = softest(tangent)
    if abs(q @ (tangent @ q)) < 1e-3 * (q @ (elastic @ q)):
        raise AnalysisError(
            "The preload is at a bifurcation or a limit point, so it can take no further load and "
            "has no lowest frequency. For the mode there, start from the step before: "
            "preload=path.step(event.step - 1)."
        ) from None


def _same_structure(before: System, system: System) -> bool:
    return (
        np.array_equal(before.model.xyz, system.model.xyz)
        and list(before.model.groups) == list(system.model.groups)
        and np.array_equal(before.constraints.held, system.constraints.held)
        and _same_rows(before.constraints.unmoved, system.constraints.unmoved)
        and all(_same_cells(*pair) for pair in zip(before.batches, system.batches, strict=True))
    )


def _same_rows(first: sparse.csr_array, second: sparse.csr_array) -> bool:
    return first.shape == second.shape and not (first != second).nnz


def _kind(batch: Batch) -> tuple:
    """What tells element types apart, beyond their numbers."""
    words = (value for value in vars(batch.element).values() if isinstance(value, str))
    return type(batch.element).__name__, batch.element.event_kinds, *words


def _same_cells(first: Batch, second: Batch) -> bool:
    ours, theirs = first.cells.properties, second.cells.properties
    alike = _kind(first) == _kind(second) and np.array_equal(first.dofs, second.dofs)
    alike &= ("node_motion" in ours) == ("node_motion" in theirs)
    return alike and all(
        name in theirs and np.array_equal(values, theirs[name], equal_nan=values.dtype.kind == "f")
        for name, values in ours.items()
    )


def _as_new(system: System, state: State) -> Linearisation:
    """What elements with no history, held elastic, answer to a state."""
    virgin = replace(state, history=at_rest(system, state.large).history, branches=False)
    return Linearisation(system, virgin, frozen=True)


def _changed_contacts(now: Linearisation, virgin: Linearisation, index: int) -> Bools:
    """True for a batch's cells that are slack or open in one state and not in the other."""
    batch = now.system.batches[index]
    contacts = np.isin(batch.element.event_kinds, CONTACTS)
    if now is virgin or not contacts.any():
        return np.zeros(len(batch), dtype=bool)
    trials = (replace(b.trials[index], state=b.responses[index].state) for b in (now, virgin))
    ahead, before = (np.isfinite(batch.element.events(batch.cells, each)) for each in trials)
    return np.asarray((ahead != before)[:, contacts].any(axis=1))


def has_yielded(system: System, state: State) -> bool:
    """Whether the forces differ from those of elements with no history."""
    if state.history is None:
        return False
    now, virgin = Linearisation(system, state), _as_new(system, state)
    return any(
        abs(a.force - b.force).max() > 1e-8 * abs(b.force).max()
        for a, b in zip(now.responses, virgin.responses, strict=True)
    )
