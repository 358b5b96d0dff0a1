"""The result of following a load path."""

import functools
from collections.abc import Sequence
from typing import Any

import numpy as np

from fem_analyses.continuation.steps import Course, Event, Steps
from fem_analyses.discretisation.estimate import Discretisation
from fem_core import Group, ModelError, Result, System, Table, UnsupportedError
from fem_core.assembly import Linearisation, State
from fem_core.base import Floats, Ints
from fem_core.model import NodeIds

FAILURES = ("limit point", "bifurcation", "mechanism", "fracture")


class PathResult(Result):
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
        self._known: tuple[int, Result] | None = None
        each = (steps[index] for index in range(len(steps)))
        factors, events, residuals, unstable = zip(
            *((s.factor, s.events, s.residuals, s.unstable) for s in each), strict=True
        )
        self.factors: Floats = np.array(factors)
        self.events: list[Event] = [event for some in events for event in some]
        self.residuals: list[Floats] = [np.array(some) for some in residuals]
        self.unstable: Ints = np.array(unstable)

    @functools.cached_property
    def state(self) -> State:  # type: ignore[override]
        """The last state."""
        return self.step(-1).state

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

    def displacement(
        self,
        nodes: NodeIds | None = None,
        dof: str = "ux uy uz",
        *,
        group: Group | str | None = None,
        step: int = -1,
    ) -> Any:
        """Displacements at a step: see `Result.displacement`."""
        state = State(self.steps[self._index(step)].u, self.system.loading({}))
        return Result(self.system, state).displacement(nodes, dof, group=group)

    def reaction(
        self,
        nodes: NodeIds | None = None,
        force: str | Sequence[str] = "fx fy fz",
        *,
        group: Group | str | None = None,
        step: int = -1,
    ) -> Any:
        """Reactions at a step: see `Result.reaction`."""
        return self._recent(step).reaction(nodes, force, group=group)

    def forces(self, group: Group | str, *, step: int = -1, **options: Any) -> Table:
        """A group's forces at a step: see `Result.forces`."""
        return self._recent(step).forces(group, **options)

    def displacement_history(
        self, nodes: NodeIds, dof: str = "ux uy uz", *, group: Group | str | None = None
    ) -> Floats:
        """`displacement` at every step, along a new first axis, to plot against `factors`."""
        steps = range(len(self.factors))
        return np.array([self.displacement(nodes, dof, group=group, step=i) for i in steps])

    def reaction_history(
        self,
        nodes: NodeIds,
        force: str | Sequence[str] = "fx fy fz",
        *,
        group: Group | str | None = None,
    ) -> Floats:
        """`reaction` at every step, along a new first axis."""
        steps = range(len(self.factors))
        return np.array([self.reaction(nodes, force, group=group, step=i) for i in steps])

    def force_history(self, group: Group | str, name: str, **options: Any) -> Floats:
        """One column of `forces` at every step, along a new first axis."""
        steps = range(len(self.factors))
        return np.array([self.forces(group, step=i, **options)[name] for i in steps])

    def summary(self) -> Table:
        """Why the run ended, and its events."""
        rows = [*self.events, Event(self.factors[-1], "end", None, None, len(self.factors) - 1)]
        names = ("step", "factor", "kind", "group", "index")
        return Table({name: [getattr(row, name) for row in rows] for name in names}, self.message)

    def _index(self, step: int) -> int:
        size = len(self.factors)
        if isinstance(step, bool) or not isinstance(step, int | np.integer):
            raise ModelError(f"The step is {step!r}. Give a whole number, as from step_at(factor).")
        if not -size <= step < size:
            raise ModelError(f"There is no step {step}. Give 0 to {size - 1}.")
        return int(step) % size

    def _recent(self, step: int) -> Result:
        """`step`, remembered for the next question."""
        index, known = self._index(step), self._known
        if known is None or known[0] != index:
            known = self._known = index, self.step(index)
        return known[1]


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
    return State(step.u, loading, history, course.large)
