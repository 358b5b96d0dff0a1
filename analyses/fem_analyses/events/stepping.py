"""Event-to-event analysis."""

from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np

from fem_analyses.continuation.endings import (
    Ending,
    failure,
    no_convergence,
    out_of_steps,
    target_reached,
)
from fem_analyses.continuation.log import Happening, Log
from fem_analyses.continuation.result import FAILURES, PathResult
from fem_analyses.continuation.run import File, Run, read_targets
from fem_analyses.continuation.starting import first_state
from fem_analyses.events.branches import Heading, Tracker, choose_branches
from fem_analyses.events.curved import Curved
from fem_analyses.events.straight import Straight
from fem_analyses.stability.preload import Preload
from fem_core import AnalysisError, Model
from fem_core.assembly import State, require_symmetry
from fem_core.base import Floats, count
from fem_core.model import Case
from fem_core.solution import ConvergenceError, Ramp

WHOLE = ("mechanism", "limit point", "bifurcation")
"""The failures that belong to the whole structure."""

CYCLING = "The same cells keep changing their branches."
SPARE_STEPS = 1000
"""Steps toward one target, beyond ten for each event that can happen, after which a run ends."""


class NoCollapseError(AnalysisError):
    """A run to collapse found none; `result` holds the events on the way."""

    result: PathResult


def event_to_event(
    model: Model,
    case: Case = None,
    *,
    preload: Preload = None,
    path: float | Sequence[float] | Floats | None = None,
    geometry: str = "small",
    max_steps: int | None = None,
    file: File = None,
    resume: bool = False,
    progress: bool = True,
    solver: str | None = None,
) -> PathResult:
    """Step from each event (yield, unloading, slack, hinge, ...) to the next, to collapse.

    With small displacements each step is exact. With large ones each event is located in
    converged equilibrium. The run ends at a mechanism, a limit point, a bifurcation or the first
    fracture, and `stop` says which. If that cuts a `path` short, or Ctrl-C does, it returns what
    it reached with a `KetaWarning`.

    Args:
        case: the load that grows: a name or `{name: factor}`; by default the only case.
        preload: the load that stays fixed, or a result or one of its steps to go on from.
        path: load factors to visit in turn, such as [1, -1, 0]. Without it, run to collapse.
        geometry: "small" or "large" displacements.
        max_steps: the most steps to take.
        file: stream the steps to this HDF5 file instead of keeping them in memory.
        resume: go on from the last step in `file`, if there is one.
        progress: report on standard error once the run has lasted two seconds.
        solver: "rslab" or "scipy".

    Raises:
        MechanismError: the unloaded structure can move without straining.
        AnalysisError: the structure fails under the preload, or nothing can fail in a run to
            collapse. The latter error has the events up to there as its `result`.
    """
    name = "event_to_event"
    targets = np.array([np.inf]) if path is None else read_targets(name, "path", path)
    most = np.inf if max_steps is None else count(name, "max_steps", max_steps)
    run = Run(name, model, case, preload, geometry, solver)
    require_symmetry(run.system, name, "`nonlinear`")
    if path is None:
        run.require_load()
    run.stand(targets[0] / 10)
    for batch, trial in zip(run.system.batches, run.system.trials(run.start), strict=True):
        if not batch.element.event_kinds:  # a type that yields without events says so here
            batch.element.events(batch.cells, batch.lend("events", trial))
    with run.logging({"path": targets.tolist()}, file, resume, progress) as log:
        ending = run.earlier_ending() or _run(run, targets, log, most)
        if ending.stop == "runaway":
            error = NoCollapseError(
                f"event_to_event: nothing can fail, so there is no collapse to run to. "
                f"{ending.message} Give a material fy without hardening, or fu; or give path=, "
                "the load factors to visit."
            )
            error.result = run.finish(log, ending, expected=True)
            raise error
        expected = ending.stop == "target" or (path is None and ending.stop in FAILURES)
        return run.finish(log, ending, expected)


def _run(run: Run, targets: Floats, log: Log, most: float) -> Ending:
    """Start, or go on from the last step that is logged."""
    if log.size:
        last, state = log.steps[log.size - 1], run.state(log.steps, log.size - 1)
        tracker = _tracker(run, run.ramp, state, last.factor, log.steps[0].u, last.marks)
        ending = _follow(run, tracker, targets, log, most, int(last.marks["leg"]))
    else:
        state, factor = first_state(run, lambda ramp: _carried(run, ramp, log), targets[0] / 10)
        tracker = _tracker(run, run.ramp, state, factor, state.u, {})
        ending = _follow(run, tracker, targets, log, most)
    return ending


def _tracker(
    run: Run, ramp: Ramp, state: State, factor: float, origin: Floats, marks: Mapping[str, float]
) -> Tracker:
    state = replace(state, loading=ramp.at(factor))
    if not state.large and (straight := Straight(run.tangents, ramp, state, factor)).is_exact():
        return straight
    return Curved(run.tangents, ramp, state, factor, origin, marks)


def _carried(run: Run, ramp: Ramp, log: Log) -> tuple[State, Ending]:
    """Go up a ramp from the start to factor 1. Its events wait in the log for the first step."""
    tracker, aside = _tracker(run, ramp, run.start, 0.0, run.start.u, {}), log.aside()
    ending = _follow(run, tracker, np.ones(1), aside, np.inf)
    log.waiting = aside.waiting
    return (tracker.finished() if ending.stop == "target" else run.start), ending


def _follow(
    run: Run, tracker: Tracker, targets: Floats, log: Log, most: float, leg: int = 0
) -> Ending:
    """Visit the targets from number `leg` on. A log that has steps holds the present state."""
    onward: Heading | Ending | None = None
    logged, taken = bool(log.size), Counter[int]()
    try:
        while True:
            while leg < len(targets) and tracker.factor == targets[leg]:
                leg += 1
            happenings: list[Happening] = []
            if onward is None and leg == len(targets):
                onward = target_reached(tracker.factor)
            if onward is None:
                happenings, onward = _way_on(run, tracker, targets[leg])
            if isinstance(onward, Heading) and log.size >= most:
                onward = out_of_steps(int(most), tracker.factor)
            taken[leg] += 1
            if isinstance(onward, Heading) and taken[leg] > SPARE_STEPS + 10 * tracker.layout.size:
                onward = Ending("no convergence", CYCLING)
            if isinstance(onward, Ending) and onward.stop in WHOLE:
                happenings.append((onward.stop, None, None))
            if happenings or not logged:
                step = tracker.snapshot()
                log.add(replace(step, marks={**step.marks, "leg": float(leg)}), happenings)
            if isinstance(onward, Ending):
                return _explained(run, onward, tracker.factor, log)
            before, onward = tracker.factor, tracker.advance(float(targets[leg]), onward)
            logged = onward is not None and tracker.factor == before
    except KeyboardInterrupt:
        if not log.size:
            raise
        return Ending("interrupted", f"Interrupted after factor {log.factor:.6g}.")


def _way_on(run: Run, tracker: Tracker, target: float) -> tuple[list[Happening], Heading | Ending]:
    """The events at the present state, and how the path goes on toward a factor, if it does."""
    way = float(np.sign(target - tracker.factor))
    try:
        events, heading = choose_branches(tracker, way)
    except ConvergenceError as error:
        return [], Ending("no convergence", str(error))
    happenings = tracker.layout.named(events)
    if heading == "fracture":
        return happenings, run.fracture(happenings, tracker.factor)
    if isinstance(heading, str):
        return happenings, Ending(heading, CYCLING)
    # A mechanism is not the end if its motion closes a gap, say, or reaches hardening.
    free = heading.is_mechanism and not np.any(heading.rates[~tracker.layout.breaking] < 0)
    if free or (len(events) and tracker.has_collapsed(target, bool(heading.rates.min() < 0))):
        return happenings, Ending("mechanism", "")
    return happenings, heading


def _explained(run: Run, ending: Ending, factor: float, log: Log) -> Ending:
    """The ending in a whole sentence."""
    if ending.stop == "no convergence":
        return no_convergence(log.size, factor, ending.message)
    return failure(ending.stop, factor) if ending.stop in WHOLE else ending
