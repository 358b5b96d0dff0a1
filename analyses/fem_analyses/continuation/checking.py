"""The check of a path's states, by asking every cell afresh.

Forces that are in equilibrium and pass no yield limit prove, by the lower-bound theorem, that the
structure has not collapsed before.
"""

from dataclasses import replace

import numpy as np

from fem_analyses.continuation.margins import Margins
from fem_analyses.continuation.result import PathResult, stored_state
from fem_analyses.continuation.rivals import warn_of_defaults
from fem_analyses.discretisation.estimate import TOLERATED, Discretisation
from fem_analyses.discretisation.second_order import of_path
from fem_analyses.stability.fluttering import warn_if_fluttering
from fem_analyses.stability.preload import has_yielded
from fem_core import System
from fem_core.assembly import Linearisation, State
from fem_core.base import warn
from fem_core.solution import LinearSolver, Ramp, imbalance, total_force

PASSED = 1e-3
"""The share of the load that may be unbalanced, and how far a margin may lie past its event."""


def review(path: PathResult, ramp: Ramp, rest: State) -> None:
    """Issue the warnings that a finished path deserves, judged at its highest and its last step.

    Args:
        rest: the state before any load.
    """
    telling = sorted({int(abs(path.factors).argmax()), len(path.factors) - 1})
    states = [_linearised(path, index) for index in telling]
    _check_states(path, states, ramp, rest)
    if path.course.large:
        warn_if_fluttering(path.course.analysis, path.factors[telling[0]], states[0])
    del states
    cautioned = [path.step(index).caution() for index in telling]
    warn_of_defaults(path)
    if path.course.large:
        path.discretisation = _discretisation(path)
    else:
        _check_prestress(path, path.step(telling[0]).state, any(cautioned))


def _linearised(path: PathResult, index: int) -> Linearisation:
    state = stored_state(path.system, path.course, path.steps, index)
    return Linearisation(path.system, state, frozen=path.course.analysis == "event_to_event")


def _check_states(path: PathResult, states: list[Linearisation], ramp: Ramp, rest: State) -> None:
    """Warn unless the cells, asked afresh, bear out some states."""
    forces = max(map(_forces_in, states))
    if not any(_flaw(each, forces) for each in states):
        return
    # A structure that is unloaded, or that expands freely, has only round-off for forces.
    held = _restraint(path.system, rest, ramp, max(*path.factors, 1.0, key=abs))
    forces = max(forces, _forces_in(_linearised(path, 0))) + 1e-9 * held
    if problem := next(filter(None, (_flaw(each, forces) for each in states)), None):
        warn(
            f"{path.course.analysis} fails its own check, so do not rely on it: {problem}. Replace "
            "extremely short or stiff cells by links. For an element type of your own, "
            "`check_element` tells if it is linear between its events."
        )


def _check_prestress(path: PathResult, peak: State, cautioned: bool) -> None:
    """Warn where the stiffness of the initial forces, which never changes, has gone wrong."""
    system = path.system
    if not system.initial_force.any() or system.anchorage.dropped:
        return
    if not has_yielded(system, peak):
        if not cautioned:
            LinearSolver(system).warn_if_prestress_changed(replace(peak, history=None))
    elif path.ultimate is not None and (share := system.anchorage.share_of_load(peak)):
        # However small its share, it can topple a part that has all but become a mechanism.
        effect = f"changes the ultimate load by about {share:.2%}"
        if share > PASSED / 2 or path.stop == "limit point":
            warn(
                f"{path.course.analysis}: the geometric stiffness of the initial forces "
                f"{effect if share > PASSED / 2 else 'may have caused this limit point'}, though "
                'yielding may have relaxed them. Use geometry="large".'
            )


def _discretisation(path: PathResult) -> Discretisation:
    """The mesh's error at the ultimate load, or else at the largest."""
    factors, ultimate = path.factors, path.ultimate
    index = int(abs(factors).argmax() if ultimate is None else abs(factors - ultimate).argmin())
    now, before, step = _linearised(path, index), None, 1.0
    lower = abs(factors[:index]) * (1 + TOLERATED) < abs(factors[index])
    for earlier in np.flatnonzero(lower)[-1:]:
        before, step = _linearised(path, int(earlier)), 1 - factors[earlier] / factors[index]
    u, work = now.state.u, float(now.magnitude @ abs(now.state.u))
    path.system.spins.warn_if_holding("the path", now.unbalanced, u, work)
    return of_path(now, before, step, ultimate is not None or has_yielded(path.system, now.state))


def _forces_in(linearised: Linearisation) -> float:
    """What an imbalance is judged against: the loads, or the largest force in a cell."""
    system, weights = linearised.system, linearised.system.dofs.lengths
    largest = (linearised.magnitude / weights)[system.dofs.kind < 6].max(initial=0)
    return max(
        total_force(system, linearised.state.loading.nodal, linearised.state.u), float(largest)
    )


def _restraint(system: System, start: State, ramp: Ramp, factor: float) -> float:
    """The forces that would hold the structure still against its loads and settlements."""
    held = Linearisation(system, replace(start, loading=ramp.at(factor), large=False), frozen=True)
    settlement = system.reduction.G @ (held.state.loading - start.loading).prescribed
    return total_force(system, held.magnitude) + total_force(system, held.times(settlement))


def _flaw(linearised: Linearisation, forces: float) -> str | None:
    """What is wrong with a state, in words, or None.

    Args:
        forces: the size of the forces on the path.
    """
    system = linearised.system
    if (
        left := imbalance(system, linearised.reduction, linearised.residual, forces)
    ).share > PASSED:
        return str(left)
    # Cells that were held on their branches may have missed the end of one.
    if linearised.frozen and (layout := Margins(system)).size:
        margins = layout.now(system.trials(linearised.committed, frozen=True))
        if margins.min() < -PASSED:
            index, row, column = layout.place(int(np.argmin(margins)))
            batch = system.batches[index]
            kind = batch.element.event_kinds[column]
            return f"{batch.describe(row)} is {-margins.min():.2%} past its event {kind!r}"
    return None
