"""Nonlinear equilibrium at one trial state, and the step to the next."""

import functools
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from fem_core.algebra.matrix import Matrix
from fem_core.arrays import Floats, Ints
from fem_core.numbering.loading import Loading
from fem_core.state import State
from fem_core.system import System

CLOSING_STEPS = 12


def at_rest(system: System, large: bool, method: str = "initial_state") -> State:
    """The state before any load, with the history that the elements' `method` gives."""
    history = tuple(batch.initial_state(method) for batch in system.batches)
    return State(np.zeros(system.dofs.size), system.loading({}), history, large)


class Balance:
    """The elements' response to a state. Newton's step is `tangent.factor().solve(residual)`.

    The tangent is symmetric, so it leaves out the skew part -[M×]/2 that a moment of fixed
    direction has under large rotations.

    Attributes:
        trials, responses: what each batch was asked, and what it answered.
        reduction: the constraints at this state.
        unbalanced: (DOFs,) loads less internal forces; at constrained DOFs, minus the reactions.
        residual: (free,) the same on the free DOFs; zero in equilibrium.
    """

    def __init__(self, system: System, state: State, *, frozen: bool = False) -> None:
        self.system, self.state = system, state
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

    @functools.cached_property
    def tangent(self) -> Matrix:
        """The tangent stiffness over the free DOFs."""
        return self.system.assemble(self.blocks(), self.reduction)

    @functools.cached_property
    def magnitude(self) -> Floats:
        """(DOFs,) the sum of the sizes of the forces that meet at each DOF."""
        total = abs(self.state.loading.nodal)
        for batch, response in zip(self.system.batches, self.responses, strict=True):
            total += self.system.spread(batch.dofs, abs(response.force))
        return total

    @property
    def committed(self) -> State:
        """The state with the trial history accepted."""
        return replace(self.state, history=tuple(response.state for response in self.responses))

    def blocks(self) -> Iterator[tuple[Ints, Floats]]:
        """The tangents of the cells, and of the lever arms, with their DOF numbers."""
        for batch, response in zip(self.system.batches, self.responses, strict=True):
            yield batch.dofs, response.tangent
        if self.state.large:
            multipliers = self.reduction.multipliers(-self.unbalanced)
            yield from self.system.arm_blocks(self.state.loading, multipliers, self.state.u)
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
