"""The state at which a path starts: under its preload and its initial forces."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from fem_analyses.continuation.endings import Ending
from fem_analyses.continuation.run import Run
from fem_core import AnalysisError
from fem_core.assembly import Loading, State
from fem_core.base import Floats
from fem_core.solution import Ramp

SLACKENED = 1e4
"""The growth of flexibility from which a structure has lost the tension that held it."""


def first_state(
    run: Run, carry: Callable[[Ramp], tuple[State, Ending]], latest: float
) -> tuple[State, float]:
    """The state and the factor at which the path starts.

    The factor is 0 unless the initial forces need the case to balance them, as in a hanging cable.

    Args:
        carry: goes up a ramp from the run's start to factor 1.
        latest: the farthest factor at which the path may start.
    """
    start = run.start
    if run.factor:
        return start, run.factor
    if not _needs_preloading(run):
        return replace(start, loading=run.ramp.at(0.0)), 0.0
    # What the start leaves out of balance is released as the preload comes on. So initial forces
    # that balance a dead load never act without it.
    imbalance = _imbalance(run, start.loading)
    base = replace(start.loading, nodal=start.loading.nodal - imbalance)
    taut = run.tangents.flexibility()
    state, ending = carry(Ramp(base, run.ramp.base - base))
    alone = not run.ramp.base and bool(run.ramp.rate) and ending.stop != "interrupted"
    if alone and (ending.stop != "target" or _flexibility(run, state) > SLACKENED * taut):
        factor = _balancing_factor(run, imbalance, latest)
        loaded, second = carry(Ramp(base, run.ramp.at(factor) - base))
        if second.stop == "target":
            return replace(loaded, loading=run.ramp.at(factor)), factor
        if second.stop == "interrupted":
            ending = second
    if ending.stop != "target":
        raise _preload_error(run, ending)
    return replace(state, loading=run.ramp.at(0.0)), 0.0


def _imbalance(run: Run, loading: Loading) -> Floats:
    """(DOFs,) the forces that a loading leaves unbalanced at the start."""
    linearised = run.linearise(replace(run.start, loading=loading))
    force = np.zeros(len(run.start.u))
    force[linearised.reduction.free] = linearised.residual
    return force


def _needs_preloading(run: Run) -> bool:
    """Whether the start differs from equilibrium under the preload."""
    if run.start.loading.factors != run.ramp.base.factors and run.ramp.base:
        return True
    linearised = run.linearise(replace(run.start, loading=run.ramp.base))
    residual = run.tangents.residual_norm(linearised)
    noise = 1e-12 * run.tangents.force_norm(linearised) + run.tangents.round_off
    return bool(residual > noise)


def _flexibility(run: Run, state: State) -> float:
    run.tangents.set(run.linearise(state))
    return run.tangents.flexibility()


def _balancing_factor(run: Run, imbalance: Floats, latest: float) -> float:
    """The factor that makes the case about as large as the imbalance, but not past `latest`."""
    load = _imbalance(run, run.ramp.at(1.0)) - imbalance
    needed, given = (np.linalg.norm(each / run.tangents.scaling) for each in (imbalance, load))
    return float(np.copysign(min(needed / given if given else 1.0, abs(latest)), latest))


def _preload_error(run: Run, ending: Ending) -> BaseException:
    if ending.stop == "interrupted":
        return KeyboardInterrupt()
    what, remedy = "preload", "Reduce it, or run it as the case to see how far it goes."
    if not run.ramp.base:
        what, remedy = "initial forces alone", "Give the load that balances them as preload=."
    return AnalysisError(
        f"{run.course.analysis}: the structure fails under its {what}, of which the factor "
        f"here is the share. {ending.message} {remedy}"
    )
