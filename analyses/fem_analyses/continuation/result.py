"""The result of following a load path."""

import numpy as np

from fem_analyses.continuation.steps import Course, Steps
from fem_analyses.discretisation.estimate import Discretisation
from fem_core import ModelError, Result, System, Table, UnsupportedError
from fem_core.assembly import Linearisation, State
from fem_core.base import Floats, Ints
from fem_core.results import Event, Frames, LoadCurve, Stepped

FAILURES = ("limit point", "bifurcation", "mechanism", "fracture")


class PathResult(Stepped):
    """States of equilibrium along a path. It answers for the last one unless given a `step`.

    Step 0 is the structure under its preload and initial forces. If those forces need the case to
    balance them, as in a hanging cable, step 0 already carries a share of it.

    Attributes:
        stop: why the run ended: "target", "until", "drop", "mechanism", "limit point",
            "bifurcation", "snap-back", "fracture", "no convergence", "max_steps", "runaway"
            or "interrupted".
        message: the same in a sentence.
        factors: (steps,) the load factor at each step.
        events: what happened on the way, in order.
        residuals: for each step, the relative residual at each of Newton's iterations.
        unstable: (steps,) the number of unstable modes at each step, under constant load.
        discretisation: the estimated error of the mesh at the ultimate load, or else the largest.
            None with small displacements, and for a result read from a file.
    """

    discretisation: Discretisation | None = None

    def __init__(
        self, system: System, course: Course, steps: Steps, stop: str, message: str
    ) -> None:
        self.system, self.course, self.steps = system, course, steps
        self.stop, self.message = stop, message
        each = (steps[index] for index in range(len(steps)))
        factors, events, residuals, unstable = zip(
            *((s.factor, s.events, s.residuals, s.unstable) for s in each), strict=True
        )
        self.factors: Floats = np.array(factors)
        self.events: list[Event] = [event for some in events for event in some]
        self.residuals: list[Floats] = [np.array(some) for some in residuals]
        self.unstable: Ints = np.array(unstable)
        self._size = len(factors)

    @property
    def frames(self) -> Frames:
        """The steps, with their load factors."""
        exact = self.course.analysis == "event_to_event"
        return Frames(
            "step",
            self._size,
            self.step,
            self.factors,
            "factor",
            title="load factor",
            curve=LoadCurve(self.events, self.unstable, self.ultimate, exact),
            read_motion=self._motion,
        )

    @property
    def ultimate(self) -> float | None:
        """The largest load factor at which the structure failed, or None if it never did.

        Failure is a limit point, a mechanism, a fracture or a bifurcation. What follows a
        bifurcation does not count, since a real structure would have left the path there.
        """
        peaks = []
        for event in self.events:
            if event.kind in FAILURES:
                peaks.append(event)
            if event.kind == "bifurcation":
                break
        # A trough is a limit point too, but the structure comes to it unstable.
        peaks = peaks[:1] + [e for e in peaks[1:] if not self.unstable[e.step - 1]]
        return max((event.factor for event in peaks), key=abs, default=None)

    def step(self, step: int) -> Result:
        """One step as a result of its own, which can be the preload of another analysis."""
        return step_result(self.system, self.course, self.steps, self._index(step))

    def step_at(self, factor: float) -> int:
        """The first step at a load factor."""
        misses = abs(self.factors - factor)
        for index in np.flatnonzero(misses <= 1e-9 * abs(self.factors).max()):
            return int(index)
        raise ModelError(
            f"No step is at factor {factor:g}; the nearest is at {self.factors[misses.argmin()]:g}."
            " List that factor in `to` or `path`."
        )

    def summary(self) -> Table:
        """Why the run ended, and its events."""
        rows = [*self.events, Event(self.factors[-1], "end", None, None, len(self.factors) - 1)]
        names = ("step", "factor", "kind", "group", "index")
        return Table({name: [getattr(row, name) for row in rows] for name in names}, self.message)

    def _motion(self, step: int) -> Result:
        u = self.steps[self._index(step)].u
        return Result(self.system, State(u, self.system.loading({})))


def step_result(system: System, course: Course, steps: Steps, index: int) -> Result:
    """The result at a step, with its history committed."""
    state, answers = stored_state(system, course, steps, index), steps[index].answers
    try:
        state = Linearisation(system, state, frozen=course.analysis == "event_to_event").committed
    except UnsupportedError:  # a file's answers serve where an element type is not installed
        if answers is None:
            raise
    return Result(system, state.answered(answers))


def stored_state(system: System, course: Course, steps: Steps, index: int) -> State:
    """The state at a step, with the history from which it was reached."""
    step = whole = steps[index]
    changes = []
    while whole.rows is not None:
        changes.append((whole.rows, whole.history))
        whole = steps[index - len(changes)]
    history = tuple(np.array(each) for each in whole.history)
    for rows, values in reversed(changes):
        for each, changed, new in zip(history, rows, values, strict=True):
            each[changed] = new
    loading = system.loading(course.preload) + system.loading(course.case) * step.factor
    return State(step.u, loading, history, course.large, branches=course.branches)
