"""The steps of a run as it takes them."""

from collections.abc import Callable, Iterable, Mapping
from dataclasses import replace
from typing import TypeAlias

from fem_analyses.continuation.steps import Step, Steps
from fem_core.results import Event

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
