"""What both analyses do around their stepping: start, record, resume and finish."""

import contextlib
import functools
import os
from collections.abc import Callable, Iterable, Iterator, Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any, TypeAlias

import numpy as np

from fem_analyses.continuation.checking import review
from fem_analyses.continuation.endings import Ending
from fem_analyses.continuation.hanging import hung
from fem_analyses.continuation.log import Happening, Log
from fem_analyses.continuation.result import PathResult, step_result, stored_state
from fem_analyses.continuation.resuming import start_marks, take_up
from fem_analyses.continuation.steps import Course, Journal, Steps
from fem_analyses.stability.preload import Preload, system_of
from fem_core import MechanismError, Model, ModelError, Result, System
from fem_core.assembly import (
    Linearisation,
    State,
    at_rest,
    refuse_absent,
    refuse_unresisted,
    warn_if_left_out,
    warn_of_unused_laws,
)
from fem_core.base import (
    Floats,
    flag,
    number,
    one_blas_thread,
    registry,
    reporting,
    unknown,
    warn,
)
from fem_core.model import Case
from fem_core.solution import Ramp, Tangents

File: TypeAlias = str | os.PathLike[str] | None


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
        self.start = at_rest(system, large, branches=self._frozen)
        self._rest, self.factor = self.start, 0.0
        if isinstance(preload, Result):
            held: Case = preload.state.loading.factors
            _refuse_changed_loads(analysis, preload.system, system, preload.state.loading.factors)
            self.start = _continued(analysis, system, preload.state, self.start)
        else:
            held = {} if preload is None else preload
        self.ramp = Ramp(system.loading(held), system.loading(case))
        if case is None and isinstance(preload, str) and preload in self.ramp.rate.factors:
            warn(
                f"{analysis}: the load that grows is the preload itself. Name it if that is meant."
            )
        warn_if_left_out(system, *self.ramp)
        warn_of_unused_laws(analysis, system)
        refuse_absent(system, self.ramp.rate)
        for loading in self.ramp:
            refuse_unresisted(system, loading.nodal)
            if len(system.spins.held):
                system.spins.refuse_driven(system.applied_force(loading))
        fixed, growing = (dict(loading.factors) for loading in self.ramp)
        self.course = Course(analysis, fixed, growing, large, "", self.start.branches)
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
            step = functools.partial(step_result, self.system, self.course, journal)
            met = None if condition is None else lambda index: condition(step(index))
            if len(journal):
                self._earlier = take_up(str(file), journal, self.start.u, met, goals_only)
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
        review(result, self.ramp, self._rest)
        return result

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


def has_branches(system: System, state: State) -> bool:
    """Whether a state's history has the parts that event-to-event stepping works with."""
    return all(
        batch.element.on_branches(batch.cells, trial)
        or batch.state_layout(False) == batch.state_layout(True)
        for batch, trial in zip(system.batches, system.trials(state), strict=True)
    )


def _continued(analysis: str, system: System, given: State, rest: State) -> State:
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
    if rest.branches and not has_branches(system, given):
        raise ModelError(
            "event_to_event: the preload models yielding in a way that has no events. Give a "
            "result of event_to_event, or a load case."
        )
    return given
