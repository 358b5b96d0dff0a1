"""What both analyses do around their stepping: start, record, resume and finish."""

import contextlib
import os
from collections.abc import Callable, Iterable, Iterator, Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any, TypeAlias

import numpy as np

from fem_analyses.continuation.checking import flaw, forces_in, restraint
from fem_analyses.continuation.endings import Ending
from fem_analyses.continuation.hanging import hung
from fem_analyses.continuation.result import PathResult, step_result, stored_state
from fem_analyses.continuation.resuming import (
    ends_between_goals,
    first_met,
    same_start,
    start_marks,
)
from fem_analyses.continuation.rivals import warn_of_defaults
from fem_analyses.continuation.steps import Course, Event, Journal, Step, Steps
from fem_analyses.discretisation.estimate import TOLERATED, Discretisation
from fem_analyses.discretisation.second_order import of_path
from fem_analyses.stability.preload import Preload, _has_yielded, system_of
from fem_core import FileError, MechanismError, Model, ModelError, Result, System
from fem_core.assembly import (
    Linearisation,
    State,
    at_rest,
    refuse_absent,
    refuse_unresisted,
    warn_if_left_out,
)
from fem_core.base import Floats, flag, number, one_blas_thread, registry, reporting, unknown, warn
from fem_core.model import Case
from fem_core.solution import LinearSolver, Ramp, Tangents

File: TypeAlias = str | os.PathLike[str] | None
Happening: TypeAlias = tuple[str, str | None, int | None]
"""An event's kind, group and index."""


class Log:
    """The steps of a run so far.

    Args:
        steps: where they go, or None to keep only their events, in `waiting`.
        start: further marks for the first step.

    Attributes:
        size, factor: the number of steps, and the factor of the last.
        waiting: events to go with the next step that is kept.
    """

    def __init__(
        self,
        steps: Steps | None,
        report: Callable[[str], None],
        start: Mapping[str, float] | None = None,
    ) -> None:
        self.steps: Steps = [] if steps is None else steps
        self._keeping, self._report = steps is not None, report
        self.size = len(self.steps)
        self.factor = self.steps[self.size - 1].factor if self.size else 0.0
        self.waiting: list[Happening] = []
        self._start = start or {}

    def aside(self) -> "Log":
        """A log for the preload."""
        return Log(None, lambda text: self._report(f"preload, {text}"))

    def add(self, step: Step, happenings: Iterable[Happening] = ()) -> None:
        """Append a step, with the events at it."""
        self.waiting += happenings
        if self._keeping:
            events = tuple(Event(float(step.factor), *each, self.size) for each in self.waiting)
            marks = step.marks if self.size else {**step.marks, **self._start}
            self.steps.append(replace(step, events=events, marks=marks))
            self.waiting = []
        self.size, self.factor = self.size + 1, step.factor
        self._report(f"step {self.size - 1}, factor {step.factor:.6g}")


class Run:
    """The structure, its loads and its start.

    Args:
        analysis: the name of the function that was called.

    Attributes:
        start: the state before the preload, or the state that was given as one.
        ramp: the preload, and the case that grows.
        factor: the share of the case that `start` carries, which is 0 unless it hangs by it.
        tangents: made by `stand`.
    """

    def __init__(
        self,
        analysis: str,
        model: Model,
        case: Case,
        preload: Preload,
        geometry: str,
        solver: str | None,
    ) -> None:
        if not isinstance(geometry, str) or geometry not in ("small", "large"):
            raise unknown("geometry", geometry, ("small", "large"))
        self.system = system = system_of(model, preload, solver)
        self._frozen, large = analysis == "event_to_event", geometry == "large"
        self.start = at_rest(system, large, "initial_branches" if self._frozen else "initial_state")
        self._rest, self.factor = self.start, 0.0
        if isinstance(preload, Result):
            held: Case = preload.state.loading.factors
            _refuse_changed_loads(analysis, preload.system, system, preload.state.loading.factors)
            self.start = _continued(analysis, preload.state, self.start)
        else:
            held = {} if preload is None else preload
        self.ramp = Ramp(system.loading(held), system.loading(case))
        if case is None and isinstance(preload, str) and preload in self.ramp.rate.factors:
            warn(
                f"{analysis}: the load that grows is the preload itself. Name it if that is meant."
            )
        warn_if_left_out(system, *self.ramp)
        refuse_absent(system, self.ramp.rate)
        for loading in self.ramp:
            refuse_unresisted(system, loading.nodal)
            if len(system.spins.held):
                system.spins.refuse_driven(system.applied_force(loading))
        fixed, growing = (dict(loading.factors) for loading in self.ramp)
        self.course = Course(analysis, fixed, growing, large, "")
        self._journal: Journal | None = None
        self._earlier: Ending | None = None

    def stand(self, latest: float) -> None:
        """Make sure that the structure has stiffness. One that is slack is hung under its load.

        Args:
            latest: the farthest factor at which the path may start.
        """
        yields = any(history.size for history in self._rest.history or ())
        if yields and not self._rest.large and self.system.initial_force.any():
            self.system.anchorage.drop_if_slight()
        try:
            self.tangents = Tangents(self.linearise(self._rest))
        except MechanismError:
            if not self.start.large or not self._hang(latest):
                raise
            self.tangents = Tangents(self.linearise(self.start), checked=True)

    def _hang(self, latest: float) -> bool:
        """Start from a state in which the structure hangs, and say whether there is one."""
        if self.start is not self._rest:  # a preload's result hangs already
            return True
        if found := hung(self.system, self._rest, Ramp(self._rest.loading, self.ramp.base), 0.1):
            self.start = found[0]
        elif found := hung(self.system, self._rest, self.ramp, latest):
            self.start, self.factor = found
        return found is not None

    @contextlib.contextmanager
    def logging(
        self,
        settings: Mapping[str, Any],
        file: File,
        resume: bool,
        progress: bool,
        condition: Callable[[Result], bool] | None = None,
        goals_only: bool = False,
    ) -> Iterator[Log]:
        """Open the log; it holds the steps of an earlier run if that is resumed.

        Args:
            settings: the further arguments that shape the path.
            condition: a function that stops the run.
            goals_only: the run keeps only the steps at its goals and events.
        """
        flag(self.course.analysis, "resume", resume)
        self.course = replace(self.course, settings=repr(settings))
        if file is not None:
            opener: Any = registry.format_for(os.fspath(file), "journal").journal
            self._journal = journal = opener(Path(file), self.system, self.course, resume)
            if len(journal):
                self._take_up(file, journal, condition, goals_only)
        elif resume:
            raise ModelError(f"{self.course.analysis}: resume=True needs the run's file=.")
        try:
            with (
                one_blas_thread(self.system.dofs.size),
                reporting(self.course.analysis, progress) as report,
            ):
                if self._journal is None:
                    yield Log([], report)
                else:
                    yield Log(self._journal, report, start_marks(self.start.u))
        except BaseException as error:
            self._close(Ending("interrupted", str(error) or "Interrupted."))
            raise

    def earlier_ending(self) -> Ending | None:
        """How the run that is resumed ended, unless it has further to go."""
        return self._earlier

    def require_load(self) -> None:
        """Refuse a run that only a growing load could bring to its end."""
        if not self.ramp.rate:
            raise ModelError(
                f"{self.course.analysis}: there is no load to raise. Add one, or name its case."
            )

    def linearise(self, state: State) -> Linearisation:
        """The cells' answers to a state."""
        return Linearisation(self.system, state, frozen=self._frozen)

    def state(self, steps: Steps, index: int) -> State:
        """The state at a step, with the history from which it was reached."""
        return stored_state(self.system, self.course, steps, index)

    def fracture(self, happenings: Iterable[Happening], factor: float) -> Ending:
        """The ending for cells that break."""
        (_, group, row), *others = [each for each in happenings if each[0] == "fracture"]
        assert group is not None and row is not None
        index, rows = self.system.locate(group)
        cell = self.system.batches[index].describe(rows.start + row)
        more = f", with {len(others)} more" if others else ""
        return Ending("fracture", f"Fracture at factor {factor:.6g}: {cell} breaks{more}.")

    def finish(self, log: Log, ending: Ending, expected: bool) -> PathResult:
        """The result, with a warning if the run did not end as was asked."""
        self._close(ending)
        result = PathResult(self.system, self.course, log.steps, *ending)
        if not expected:
            warn(f"{self.course.analysis} stopped early. {ending.message}")
        telling = sorted({int(abs(result.factors).argmax()), log.size - 1})
        self._check(result, [self.linearise(self.state(log.steps, index)) for index in telling])
        if not sum(result.step(index).caution() for index in telling) and not self.course.large:
            self._check_prestress(result, result.step(telling[0]).state)
        warn_of_defaults(result)
        if self.course.large:
            result.discretisation = self._discretisation(result)
        return result

    def _check(self, result: PathResult, states: list[Linearisation]) -> None:
        """Warn unless the cells, asked afresh, bear out the highest and the last state."""
        name, system, peak = self.course.analysis, self.system, max(result.factors, key=abs)
        forces = max(map(forces_in, states))
        if any(flaw(linearised, forces, self._frozen) for linearised in states):
            # One that is unloaded, or that expands freely, has only round-off for forces.
            forces = max(forces, forces_in(self.linearise(self.state(result.steps, 0))))
            forces += 1e-9 * restraint(system, self._rest, self.ramp, max(peak, 1.0, key=abs))
            for problem in filter(None, (flaw(each, forces, self._frozen) for each in states)):
                warn(
                    f"{name} fails its own check, so do not rely on it: {problem}. Replace "
                    "extremely short or stiff cells by links. For an element type of your own, "
                    "`check_element` tells if it is linear between its events."
                )
                break

    def _check_prestress(self, result: PathResult, peak: State) -> None:
        """Warn where the stiffness of the initial forces, which never changes, has gone wrong."""
        system = self.system
        if not system.initial_force.any() or system.anchorage.dropped:
            return
        if not _has_yielded(system, peak):
            LinearSolver(system).warn_if_prestress_changed(replace(peak, history=None))
        elif result.ultimate is not None and (share := system.anchorage.share_of_load(peak)) > 5e-3:
            warn(
                f"{self.course.analysis}: the geometric stiffness of the initial forces changes "
                f"the ultimate load by about {share:.1%}, though yielding may have relaxed them. "
                'Use geometry="large".'
            )

    def _discretisation(self, result: PathResult) -> Discretisation:
        """The mesh's error at the ultimate load, or else at the largest."""
        factors, ultimate = result.factors, result.ultimate
        index = int(abs(factors).argmax() if ultimate is None else abs(factors - ultimate).argmin())
        now, before, step = self.linearise(self.state(result.steps, index)), None, 1.0
        lower = abs(factors[:index]) * (1 + TOLERATED) < abs(factors[index])
        for earlier in np.flatnonzero(lower)[-1:]:
            before = self.linearise(self.state(result.steps, int(earlier)))
            step = 1 - factors[earlier] / factors[index]
        u, work = now.state.u, float(now.magnitude @ abs(now.state.u))
        self.system.spins.warn_if_holding("the path", now.unbalanced, u, work)
        return of_path(
            now, before, step, ultimate is not None or _has_yielded(self.system, now.state)
        )

    def _take_up(
        self,
        file: File,
        journal: Journal,
        condition: Callable[[Result], bool] | None,
        goals_only: bool,
    ) -> None:
        """Check an earlier run against what its course cannot record, and see how it ended.

        Functions cannot be compared, so the condition is put to the earlier steps again.
        """

        def met(index: int) -> bool:
            assert condition is not None
            return condition(step_result(self.system, self.course, journal, index))

        def refusal(problem: str) -> FileError:
            return FileError(
                f"Cannot resume from {file}: {problem}. Repeat the call that wrote it, or give "
                "another file."
            )

        if not same_start(journal[0].marks, start_marks(self.start.u)):
            raise refusal("its run started from another preload")
        last, ending = len(journal) - 1, Ending(journal.ending["stop"], journal.ending["message"])
        first = None if condition is None else first_met(journal, met)
        at = "" if first is None else f"at factor {journal[first].factor:.6g}"
        if first is not None and first < last:
            raise refusal(f"until= is true {at}, and its run went further")
        unfinished = ending.stop in ("interrupted", "max_steps")
        if first is not None and (unfinished or ending.stop == "target"):
            self._earlier = Ending("until", f"The stop condition was met {at}.")
        elif not unfinished and not (condition and first is None and ending.stop == "until"):
            self._earlier = ending
        elif goals_only and ends_between_goals(journal) and hasattr(journal, "truncate"):
            journal.truncate(last)

    def _close(self, ending: Ending) -> None:
        journal, self._journal = self._journal, None
        if journal is not None:
            journal.close(*ending)


def read_targets(owner: str, name: str, given: Any) -> Floats:
    """A number or a list of them as an array."""
    targets = np.atleast_1d(number(owner, name, given))
    if targets.ndim != 1 or not len(targets):
        raise ModelError(f"{owner}: {name} is {given!r:.80}. Give a number or a list of numbers.")
    return targets


def _refuse_changed_loads(analysis: str, before: System, now: System, cases: Iterable[str]) -> None:
    """A result's loads are read again by their cases' names, so these must be as they were."""
    for case in cases:
        old, new = (
            np.append(system.applied_force(loading), loading.prescribed)
            for system in (before, now)
            for loading in [system.loading(case)]
        )
        if not np.allclose(old, new, rtol=1e-9, atol=1e-12 * abs(old).max()):
            raise ModelError(
                f"{analysis}: load case {case!r} has changed since the preload was analysed. Put "
                "further loads in another case, or analyse the preload again."
            )


def _continued(analysis: str, given: State, rest: State) -> State:
    """The start for a preload that is a result. A linear result stands for its loads."""
    if given.origin:
        raise ModelError(
            f"{analysis}: the preload was built in stages, which this analysis cannot follow. "
            "Give its forces to the elements as initial forces, or give a load case."
        )
    if given.history is None or rest.history is None:
        return rest
    if given.large != rest.large:
        geometry = "large" if given.large else "small"
        raise ModelError(
            f"{analysis}: the preload has {geometry} displacements. Give geometry={geometry!r}."
        )
    widths = zip(given.history, rest.history, strict=True)
    if analysis == "event_to_event" and any(old.shape != new.shape for old, new in widths):
        raise ModelError(
            "event_to_event: the preload models yielding in a way that has no events. Give a "
            "result of event_to_event, or a load case."
        )
    return given
