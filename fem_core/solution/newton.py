"""Newton's method: the one iteration under load steps, arc length, events and time steps."""

import contextlib
import functools
from collections.abc import Iterator
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from fem_core.assembly.linearisation import AddedForce, Linearisation, at_rest
from fem_core.assembly.numbering.batches import NotFiniteError
from fem_core.assembly.numbering.loading import Loading
from fem_core.assembly.state import State
from fem_core.assembly.system import System
from fem_core.base.arrays import EPSILON, Bools, Floats
from fem_core.base.errors import AnalysisError, UnsupportedError
from fem_core.base.inputs import flag
from fem_core.solution.mechanisms import mechanism_error, softest, stiffness_scale
from fem_core.solution.tangents import Tangents

ITERATIONS = 25
PATIENCE = 6
"""Iterations without a new least residual after which a step is given up."""


class Ramp(NamedTuple):
    """The loading `base` + factor × `rate`."""

    base: Loading
    rate: Loading

    def at(self, factor: float) -> Loading:
        return self.base + self.rate * factor


class Goal(NamedTuple):
    """A value for one DOF, or for the load factor if `dof` is None."""

    dof: int | None
    value: float

    def gap(self, u: Floats, factor: float) -> float:
        """What is still lacking."""
        return float(self.value - (factor if self.dof is None else u[self.dof]))

    def change(self, step: Floats, rise: float) -> float:
        """What a step of the displacements and of the load factor adds."""
        return float(rise if self.dof is None else step[self.dof])


class Plane(NamedTuple):
    """Riks's condition: corrections stay normal to the direction (`normal`, `weight`)."""

    normal: Floats
    weight: float

    def gap(self, u: Floats, factor: float) -> float:
        return 0.0

    def change(self, step: Floats, rise: float) -> float:
        return float(self.normal @ step + self.weight * rise)


class Iterated(NamedTuple):
    """Where an iteration ended, the displacements that led there, and its relative residuals."""

    linearised: Linearisation
    factor: float
    moved: Floats
    residuals: tuple[float, ...]


class ConvergenceError(AnalysisError):
    """A step found no equilibrium. The text gives the residual and where it is largest."""


class Newton:
    """Finds equilibrium by Newton's method, with a line search.

    Residuals and forces are divided by the square roots of their DOFs' stiffnesses, so that
    forces, moments and bimoments compare in any units. The residual is relative to the largest
    forces that the cells have carried, which exist under settlement and temperature too.

    Args:
        ramp: how the load grows, where a constraint lets the load factor vary.
        frozen: the cells stay on their branches, as between events.
        tangents: a factorised tangent to share with another solver.

    Attributes:
        forces: the norm of those largest forces.
    """

    def __init__(
        self,
        system: System,
        ramp: Ramp | None = None,
        *,
        tolerance: float = 1e-9,
        frozen: bool = False,
        tangents: Tangents | None = None,
    ) -> None:
        self.system, self.ramp = system, ramp or Ramp(system.loading({}), system.loading({}))
        self.tolerance, self.frozen, self.forces = tolerance, flag("Newton", "frozen", frozen), 0.0
        self._tangents, self._settlement = tangents, bool(self.ramp.rate.prescribed.any())

    @property
    def tangents(self) -> Tangents:
        """The factorised tangent."""
        assert self._tangents is not None, "`solve` makes it, unless it is given"
        return self._tangents

    def linearise(self, state: State) -> Linearisation:
        """The residual and the tangent at a state."""
        return Linearisation(self.system, state, frozen=self.frozen)

    def solve(self, state: State, added: AddedForce | None = None) -> State:
        """Equilibrium under the state's own loading, found from its displacements and history.

        Supports move to where that loading has them. The answer has its history committed. It
        may be unstable: `tangents.negatives` counts the modes of the last tangent that are. The
        state of a linear analysis has no history, and is taken as a first guess for new material.

        Args:
            added: further forces, such as those of inertia in a time step. Give the same
                `stiffness` object from step to step, and its factorisation is kept.

        Raises:
            ConvergenceError: no equilibrium was found.
            MechanismError: at the first call, some motion meets neither stiffness nor `added`.
        """
        if state.history is None:
            rest = at_rest(self.system, branches=self.frozen)
            state = replace(state, history=rest.history, branches=rest.branches)
        loading, misfit = state.loading, self._misfit(state)
        before = replace(state, loading=replace(loading, prescribed=loading.prescribed - misfit))
        linearised = Linearisation(self.system, before, frozen=self.frozen, added=added)
        if self._tangents is None:
            self._tangents = _first_tangents(linearised)
        reduction = linearised.reduction
        moved = reduction.G @ misfit
        with self.guarded(linearised):
            if misfit.any():
                # The structure follows along its tangent, or the nearest cells would take it all.
                self.tangents.set(linearised)
                dragged = reduction.reduce(linearised.times(moved))
                q = self.tangents.solve(linearised.residual - dragged)
                linearised, moved = linearised.after(q, loading), moved + reduction.expand(q)
            found = self.iterate(linearised, 0.0, Goal(None, 0.0), moved).linearised
        self.accept(found)
        return found.committed

    def _misfit(self, state: State) -> Floats:
        """(rows,) how far the supports have yet to move.

        Those that no load case moves stay as they are. Their displacement need not be zero: they
        may date from a later stage, or hold one of three rotations that compose.
        """
        if self._movable.any() and state.origin.keys() - self.system.model.groups.keys():
            raise UnsupportedError(
                "Newton.solve cannot move supports once a stage has added one. Use `nonlinear` "
                "with that stage as its preload."
            )
        standing = self.system.constraints.unmoved @ state.u
        moves = self._movable | (state.loading.prescribed != 0)
        return (state.loading.prescribed - standing) * moves

    @functools.cached_property
    def _movable(self) -> Bools:
        """(rows,) true for the constraints to which some load case gives a value."""
        constraints = self.system.constraints
        values = (constraints.values(case) != 0 for case in self.system.model.cases)
        return functools.reduce(np.logical_or, values, np.zeros(constraints.size, dtype=bool))

    def iterate(
        self, linearised: Linearisation, factor: float, hold: Goal | Plane, moved: Floats
    ) -> Iterated:
        """Newton's iteration from a trial state, under a constraint on displacements and factor.

        Args:
            moved: (DOFs,) the step that led to the trial state.
        """
        residuals: list[float] = []
        while not self._converged(linearised, factor, hold, moved, residuals):
            waited = len(residuals) - 1 - int(np.argmin(residuals))
            if len(residuals) > ITERATIONS or waited >= PATIENCE:
                raise ConvergenceError(self._worst(linearised))
            step, rise = self._correction(linearised, factor, hold, moved)
            # Large rotations raise the residual for an iteration or two, harmlessly.
            search = not linearised.state.large or waited >= 2 or self.tangents.singular
            linearised, share = self._searched(linearised, factor, step, rise, search)
            factor, moved = factor + share * rise, moved + share * step
        if isinstance(hold, Goal) and hold.dof is None:
            factor = hold.value
        return Iterated(linearised, factor, moved, (*residuals,))

    @contextlib.contextmanager
    def guarded(self, start: Linearisation) -> Iterator[None]:
        """Turn the failures that a shorter step from `start` may cure into `ConvergenceError`."""
        try:
            with np.errstate(all="ignore"):
                yield
        except ConvergenceError:
            raise
        except (NotFiniteError, AnalysisError, np.linalg.LinAlgError) as error:
            raise ConvergenceError(f"{self._worst(start)} {error}") from None

    def accept(self, linearised: Linearisation) -> None:
        """Count a state's forces among those carried."""
        self.forces = self._forces(linearised)

    def in_equilibrium(self, linearised: Linearisation, tolerance: float) -> bool:
        """Whether a state needs no iteration."""
        return self.tangents.residual_norm(linearised) <= tolerance * self._forces(linearised)

    def _converged(
        self,
        linearised: Linearisation,
        factor: float,
        hold: Goal | Plane,
        moved: Floats,
        past: list[float],
    ) -> bool:
        """Add the relative residual to `past`, and judge it."""
        u, scaling = linearised.state.u, self.tangents.scaling
        residual, forces = self.tangents.residual_norm(linearised), self.forces
        if not 1e-6 * forces < residual < 0.1 * forces:  # otherwise the earlier forces will do
            forces = self._forces(linearised)
        if not np.isfinite(residual):
            raise ConvergenceError("The forces overflowed.")
        # A structure that moves without force, as by free expansion, leaves only round-off.
        round_off = EPSILON * float(np.linalg.norm(scaling * (abs(u) + abs(moved))))
        past.append(residual / max(forces, round_off / self.tolerance, 1e-300))
        if isinstance(hold, Goal) and abs(hold.gap(u, factor)) > 1e-10 * (
            abs(hold.value) + abs(hold.change(moved, factor))
        ):
            return False
        # The errors of predictions that are never corrected would add up.
        if past[-1] <= self.tolerance * (1.0 if len(past) > 1 else 1e-3):
            return True
        if len(past) < 2 or past[-1] < 0.3 * past[-2]:
            return False
        round_off += self.tangents.round_off
        return residual <= max(10 * round_off, (1e-7 if self.tangents.singular else 1e-9) * forces)

    def _forces(self, linearised: Linearisation) -> float:
        return max(self.forces, self.tangents.force_norm(linearised))

    def _worst(self, linearised: Linearisation) -> str:
        free = linearised.reduction.free
        if not len(free):
            return ""
        worst = int(np.argmax(abs(linearised.residual) / self.tangents.scaling[free]))
        share = self.tangents.residual_norm(linearised) / (self._forces(linearised) or 1.0)
        return (
            f"The relative residual is {share:.2g}; the worst is {linearised.residual[worst]:.4g}, "
            f"on {self.system.dofs.label(free[worst])}."
        )

    def _correction(
        self, linearised: Linearisation, factor: float, hold: Goal | Plane, moved: Floats
    ) -> tuple[Floats, float]:
        """Newton's step of the displacements and of the factor."""
        tangents, expand = self.tangents, linearised.reduction.expand
        tangents.set(linearised)
        step, rise = expand(tangents.solve(linearised.residual)), 0.0
        if not (isinstance(hold, Goal) and hold.dof is None):
            force, settlement = self.load_rate(linearised, factor)
            rate = expand(tangents.solve(force)) + settlement
            lacking = hold.gap(linearised.state.u, factor) - hold.change(step, 0.0)
            rise = float(np.divide(lacking, hold.change(rate, 1.0)))
            step += rise * rate
        if not np.isfinite(step).all():
            raise ConvergenceError(self._worst(linearised))
        if tangents.singular:  # only a cell that changes its branch can end a mechanism's motion
            reach, size = (np.linalg.norm(tangents.scaling * each) for each in (moved, step))
            if size > 4 * reach > 0:
                return step * (4 * reach / size), float(rise * 4 * reach / size)
        return step, rise

    def _searched(
        self, linearised: Linearisation, factor: float, step: Floats, rise: float, search: bool
    ) -> tuple[Linearisation, float]:
        """Take a step, or the share of it at which the residual does about no work along it."""

        def trial(share: float) -> tuple[Linearisation, float]:
            loading = self.ramp.at(factor + share * rise) if rise else None
            found = linearised.after(share * q, loading)
            return found, float(step[found.reduction.free] @ found.residual)

        q = step[linearised.reduction.free]
        first = float(q @ linearised.residual)
        (found, work), share = trial(1.0), 1.0
        if not search or first <= 0 or work > -0.5 * first:
            return found, share
        (low, above), (high, below) = (0.0, first), (1.0, work)
        for _ in range(10):
            share = low + (high - low) * float(np.clip(above / (above - below), 0.2, 0.8))
            found, work = trial(share)
            if -0.5 * first <= work <= 0.3 * first:
                break
            if work > 0:
                low, above = share, work
            else:
                high, below = share, work
        return found, share

    def load_rate(self, linearised: Linearisation, factor: float) -> tuple[Floats, Floats | float]:
        """The residual (free,) and the motion of the supports, per unit of load factor."""
        system, state, rate = self.system, linearised.state, self.ramp.rate
        force = system.nodal_force(rate, state.u if state.large else None)
        if any(rate.cells):
            nudge = (1e-4 if self.frozen else 1e-6) * (abs(factor) or 1.0)
            nudged, growth = self.ramp.at(factor + nudge).cells, np.zeros(len(force))
            for index, batch in enumerate(system.batches):
                if rate.cells[index]:
                    more = batch.respond(replace(linearised.trials[index], loads=nudged[index]))
                    growth += system.spread(
                        batch.dofs, more.force - linearised.responses[index].force
                    )
            # Round-off would move a DOF that has all but lost its stiffness.
            noise = 10 * EPSILON * self._forces(linearised) * self.tangents.scaling
            force -= np.where(abs(growth) > noise, growth / nudge, 0.0)
        if not self._settlement:
            return linearised.reduction.reduce(force), 0.0
        settlement = linearised.reduction.G @ rate.prescribed
        return linearised.reduction.reduce(force - linearised.times(settlement)), settlement


def _first_tangents(start: Linearisation) -> Tangents:
    """Factorise the first tangent, naming any mechanism.

    The usual check asks the cells for their strain energy, so it suits only a structure at rest
    with nothing added.
    """
    if start.added is None and not start.state.u.any():
        return Tangents(start)
    if len(tangent := start.tangent):
        q = softest(tangent)
        if abs(q @ (tangent @ q)) <= EPSILON * (stiffness_scale(tangent) @ q**2):
            raise mechanism_error(start.system, start.reduction.expand(q))
    return Tangents(start, checked=True)
