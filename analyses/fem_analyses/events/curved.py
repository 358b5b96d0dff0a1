"""Steps between events on a curved path, with each event located in converged equilibrium."""

import functools
from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from fem_analyses.continuation.endings import Ending
from fem_analyses.continuation.first_order import FirstOrder, margin_rates
from fem_analyses.continuation.margins import Margins, cleaned
from fem_analyses.continuation.points import Point, PredictorCorrector
from fem_analyses.continuation.step_control import RUNAWAY, StepController
from fem_analyses.continuation.steps import Step
from fem_analyses.events.branches import Heading
from fem_core.assembly import State
from fem_core.base import Floats, Ints
from fem_core.solution import ConvergenceError, Goal, Ramp, Tangents

TOLERANCE = 1e-12
LOCATED = 1e-10
"""How far past zero a margin may be at its event."""
DRIFT = 1e-5
"""How far a margin that stays at zero may drift, and its rate's share of the other margins'."""
NOISE = 1e-7
"""The share of the largest rate that differences cannot tell from zero."""


class Curved:
    """A `Tracker` that iterates, with the cells held on their branches.

    Args:
        origin: (DOFs,) displacements at the start of the path.
        marks: those of the step to go on from, if any.
    """

    reached = 1e-7
    factor: float
    margins: Floats

    def __init__(
        self,
        tangents: Tangents,
        ramp: Ramp,
        state: State,
        factor: float,
        origin: Floats,
        marks: Mapping[str, float],
    ) -> None:
        self._system, self.layout = tangents.system, Margins(tangents.system)
        self._newton = newton = PredictorCorrector(
            tangents.system, ramp, tolerance=TOLERANCE, frozen=True, tangents=tangents
        )
        self._controller = StepController(newton, origin, bend=0.15)
        self._known: tuple[Floats, Floats] | None = None
        if "length" in marks:
            self._controller.restore(marks)
        self._stand(newton.point(newton.linearise(state), factor))
        newton.accept(self._point.linearised)

    def heading(self, way: float) -> Heading:
        point = self._point
        rates = cleaned(way * self._rates(point), NOISE)
        lasting = self.layout.lasting * abs(rates)
        rates[(lasting > 0) & (lasting < 10 * DRIFT * lasting.max(initial=0))] = 0
        return Heading(rates, point.is_mechanism, not point.unstable)

    def switch(self, events: Ints) -> Ints:
        # Two hinges at one node would leave its turn to effects of the second order.
        events = self.layout.apart(events)
        state = self.layout.switched(self._point.linearised.committed, events)
        with self._newton.guarded(self._point.linearised):  # a cell may buckle between its hinges
            point = self._newton.point(self._newton.linearise(state), self.factor)
        self._stand(replace(point, residuals=self._point.residuals))
        return events

    def advance(self, target: float, heading: Heading) -> Ending | None:
        layout, way = self.layout, float(np.sign(target - self.factor))
        closing = heading.rates < 0
        # Aim a little past the next event, so that one step brackets it.
        most = 1.01 * (self.margins[closing] / -heading.rates[closing]).min(initial=np.inf)
        flowing = np.flatnonzero((layout.lasting == 0) & np.isfinite(self.margins))
        # A margin may stay at zero, as beside a hinge, and drift: its event is a little below.
        floors = np.where(self.margins <= self.reached, self.margins - DRIFT, 0.0)

        def watch(point: Point) -> Floats:
            values = (self._margins(point) - floors) / LOCATED
            if len(flowing):  # a flow ends where its rate does
                rates = point.sense * self._rates(point)
                values[flowing] = rates[flowing] / (100 * NOISE * (abs(rates).max() or 1.0)) + 1
            return values

        goals = [Goal(None, target)] if np.isfinite(target) else []
        try:
            stride = self._controller.stride(
                replace(self._settled(), sense=way), goals, watch, most
            )
        except ConvergenceError as trouble:
            return Ending("no convergence", str(trouble))
        self._stand(stride.before if stride.critical == "bifurcation" else stride.end)
        if goals and abs(self.factor - target) <= 1e-10 * abs(target):
            self.factor = target
        if stride.critical:
            return Ending(stride.critical, "")
        ahead = np.any(closing * layout.lasting)
        if not goals and self._controller.travel(self._point) > (1e9 if ahead else RUNAWAY):
            moved = f"it has moved by more than {RUNAWAY:g} times its size"
            return Ending("runaway", f"At factor {self.factor:.6g} {moved}.")
        return None

    def has_collapsed(self, target: float, ahead: bool) -> bool:
        # With a path to follow, a mechanism may carry more by changing its shape.
        state = self._point.linearised.committed
        if state.large and np.isfinite(target):
            return False
        return self._first_order.collapses(state, self.factor, np.sign(target - self.factor), ahead)

    def snapshot(self) -> Step:
        point, state = self._point, self._point.linearised.state
        return Step(
            self.factor, state.u, state.history or (),
            residuals=point.residuals, unstable=point.unstable, marks=self._controller.marks,
        )  # fmt: skip

    def finished(self) -> State:
        return self._point.linearised.committed

    @functools.cached_property
    def _first_order(self) -> FirstOrder:
        return FirstOrder(self._system, self._newton.ramp)

    def _settled(self) -> Point:
        """The point, rid of the slight imbalance that an event taken a little early leaves."""
        if self._point.is_mechanism or self._newton.in_equilibrium(self._point.linearised, 1e-10):
            return self._point
        return self._newton.step(self._point, 0.0, Goal(None, self.factor))

    def _stand(self, point: Point) -> None:
        self._point, self.factor, self.margins = point, point.factor, self._margins(point)

    def _margins(self, point: Point) -> Floats:
        return self.layout.now(self._system.trials(point.linearised.committed, frozen=True))

    def _rates(self, point: Point) -> Floats:
        """Of the margins by the factor; the last are remembered."""
        if self._known is None or self._known[0] is not point.rate:
            rise = min(self._controller.rise_for(point, 1e-6), max(abs(point.factor), 1.0))
            self._known = point.rate, margin_rates(self._newton, self.layout, point, rise)
        return self._known[1]
