"""Nonlinear equilibrium at one trial state, and the step to the next."""

import functools
from collections.abc import Iterator
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from fem_core.assembly.numbering.loading import Loading
from fem_core.assembly.state import State
from fem_core.assembly.system import System
from fem_core.base.arrays import Floats, Ints
from fem_core.base.errors import AnalysisError, ModelError
from fem_core.base.inputs import flag
from fem_core.geometry.rotations import skew
from fem_core.linalg.matrix import Matrix

CLOSING_STEPS = 12


def at_rest(system: System, large: bool = False, branches: bool = False) -> State:
    """The state before any load. With `branches`, the one for event-to-event stepping."""
    large, branches = flag("at_rest", "large", large), flag("at_rest", "branches", branches)
    history = tuple(batch.initial_state(branches) for batch in system.batches)
    return State(np.zeros(system.dofs.size), system.loading({}), history, large, branches=branches)


class AddedForce(NamedTuple):
    """A force on the free DOFs that is linear in their motion: force - stiffness (u - start).

    In a time step it is that of inertia and damping.

    Attributes:
        start: (DOFs,) the displacements at which it equals `force`.
    """

    stiffness: Matrix
    force: Floats
    start: Floats


class Linearisation:
    """The residual and the tangent at a trial state. Nothing changes until it is `committed`.

    Newton's step is `tangent.factor().solve(residual)`.

    Args:
        frozen: the cells stay on the branches that their history records.
        added: further forces, such as those of inertia.

    Attributes:
        trials, responses: what each batch was asked, and what it answered.
        reduction: the constraints at this state.
        unbalanced: (DOFs,) loads less internal forces; at constrained DOFs, minus the reactions.
        residual: (free,) the same on the free DOFs; zero in equilibrium.
    """

    def __init__(
        self, system: System, state: State, *, frozen: bool = False, added: AddedForce | None = None
    ) -> None:
        self.system, self.state, self.added = system, state, added
        self.frozen = flag("Linearisation", "frozen", frozen)
        self._finite = state.u if state.large else None
        self.trials = system.trials(state, frozen)
        self.responses = [
            batch.respond(t) for batch, t in zip(system.batches, self.trials, strict=True)
        ]
        self.reduction = system.reduction_at(state.u) if state.large else system.reduction
        self.unbalanced = system.nodal_force(state.loading, self._finite)
        for batch, response in zip(system.batches, self.responses, strict=True):
            self.unbalanced -= system.spread(batch.dofs, response.force)
        if not state.large:
            self.unbalanced -= system.anchorage.force(state)
        self.residual = self.reduction.reduce(self.unbalanced)
        if added is not None:
            _check_added(added, len(self.residual), len(state.u))
            moved = (state.u - added.start)[self.reduction.free]
            self.residual += added.force - added.stiffness @ moved

    @functools.cached_property
    def tangent(self) -> Matrix:
        """The tangent stiffness over the free DOFs."""
        tangent = self.system.assemble(self.blocks(), self.reduction)
        if self.added is None:
            return tangent
        if self.added.stiffness.pattern is not tangent.pattern:
            raise AnalysisError(
                "The added stiffness is of another System, or a rigid link has turned since it was "
                "assembled. With large displacements, use stiff elements in place of such links."
            )
        return tangent + self.added.stiffness

    @functools.cached_property
    def magnitude(self) -> Floats:
        """(DOFs,) the sum of the sizes of the forces that meet at each DOF."""
        total = abs(self.state.loading.nodal)
        for batch, response in zip(self.system.batches, self.responses, strict=True):
            total += self.system.spread(batch.dofs, abs(response.force))
        if self.added is not None:
            total[self.reduction.free] += abs(self.added.force)
        return total

    @property
    def committed(self) -> State:
        """The state with the trial history accepted."""
        return replace(self.state, history=tuple(response.state for response in self.responses))

    def blocks(self) -> Iterator[tuple[Ints, Floats]]:
        """The tangents of the cells, the lever arms and the moments, with their DOF numbers."""
        for index, batch in enumerate(self.system.batches):
            yield batch.block(self.responses[index].tangent, self.trials[index].loads)
        if self.state.large:
            multipliers = self.reduction.multipliers(-self.unbalanced)
            yield from self.system.arm_blocks(self.state.loading, multipliers, self.state.u)
            yield from self._moment_blocks(multipliers)
        else:
            yield from self.system.anchorage.blocks

    def times(self, step: Floats) -> Floats:
        """(DOFs,) the tangent over all DOFs times a step, such as a settlement G d."""
        return self.system.times(self.blocks(), step)

    def advance(self, q: Floats, loading: Loading | None = None) -> State:
        """The state after a step q of the free DOFs, under a new loading, with the same history.

        Constrained DOFs move by the change in what the loading prescribes, and links stay exact.
        """
        system, state = self.system, self.state
        step = self.reduction.expand(q)
        if loading is not None and (change := loading.prescribed - state.loading.prescribed).any():
            step += self.reduction.G @ change
        u = system.dofs.add(state.u, step, state.large)
        if state.large and system.constraints.links:
            u = self._closed(u)
        return replace(state, u=u, loading=state.loading if loading is None else loading)

    def after(self, q: Floats, loading: Loading | None = None) -> "Linearisation":
        """The same at the state that `advance` gives."""
        return Linearisation(
            self.system, self.advance(q, loading), frozen=self.frozen, added=self.added
        )

    def _moment_blocks(self, multipliers: Floats) -> Iterator[tuple[Ints, Floats]]:
        """The skew stiffness -[M×] / 2 of moments that keep their direction as their node turns:
        those applied, and those of a support that holds one rotation and leaves two free."""
        system, constraints = self.system, self.system.constraints
        force = constraints.unmoved.T @ (multipliers * constraints.supports)
        force += self.state.loading.nodal
        dofs = system.dofs.table[:, 3:6]
        turning = np.sum((dofs >= 0) & (np.diff(self.reduction.T.indptr)[dofs] > 0), axis=1) > 1
        moments = system.gather(force, dofs[turning])
        moments *= abs(moments) > 1e-12 * abs(force / system.dofs.lengths).max()
        if (rows := moments.any(axis=1)).any():
            yield dofs[turning][rows], -skew(moments[rows]) / 2

    def _closed(self, u: Floats) -> Floats:
        """Close the second-order gaps that a finite step opens in the links."""
        system, reduction, before = self.system, self.reduction, np.inf
        for _ in range(CLOSING_STEPS):
            step = reduction.G @ -system.constraints.gap(u)
            size = abs(step * system.dofs.lengths).max()
            u = system.dofs.add(u, step, large=True)
            if size <= 1e-14 * (system.model.nodes.size + abs(u).max()):
                break
            if size > 1e-3 * before:
                reduction = system.reduction_at(u)
            before = size
        return u


def _check_added(added: AddedForce, free: int, dofs: int) -> None:
    if not isinstance(added.stiffness, Matrix):
        raise ModelError(
            f"AddedForce: stiffness is a {type(added.stiffness).__name__}. Give a Matrix, such as "
            "a sum of multiples of system.mass() and system.stiffness()."
        )
    for name, shape, size, over in (
        ("stiffness", (len(added.stiffness),), free, "free DOFs in system.labels"),
        ("force", np.shape(added.force) or (free,), free, "free DOFs in system.labels"),
        ("start", np.shape(added.start) or (dofs,), dofs, "DOFs in state.u"),
    ):
        if shape != (size,):
            raise ModelError(
                f"AddedForce: {name} has shape {shape}. Give a row for each of the {size} {over}."
            )
