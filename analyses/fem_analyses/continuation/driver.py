"""Following a path under load, displacement or arc-length control."""

import functools
from collections.abc import Sequence
from dataclasses import asdict, dataclass, fields, replace

import numpy as np

from fem_analyses.continuation.endings import (
    Ending,
    failure,
    no_convergence,
    out_of_steps,
    target_reached,
)
from fem_analyses.continuation.first_order import FirstOrder
from fem_analyses.continuation.log import Happening, Log
from fem_analyses.continuation.margins import Margins
from fem_analyses.continuation.plans import Plan
from fem_analyses.continuation.points import Point, PredictorCorrector
from fem_analyses.continuation.run import Run, has_branches
from fem_analyses.continuation.step_control import RUNAWAY, StepController, Stride
from fem_analyses.continuation.steps import Step
from fem_core import ModelError, Result, UnsupportedError
from fem_core.assembly import State
from fem_core.base import Floats
from fem_core.solution import ConvergenceError, Goal

FLAT = 1e-6
"""The slope, load against displacement, below which the structure is a mechanism."""
CRUSHED = 0.15
"""The motion, over its size, from which a yielding structure is not expected to recover."""
BROKEN = 1e-8
"""How far past zero a margin may be at its fracture."""
SPARE_STEPS = 1000
FAR_EVENT = 1e4


@dataclass
class Standing:
    """How far a run has come.

    Attributes:
        met, taken: the numbers of goals met and of steps taken.
        way: the sign of the controlled value's change; 0 before the first step.
        peak: the largest size of the factor so far.
        plateau: the factor of the plateau that the path is on, or infinity.
    """

    met: float = 0
    taken: float = 0
    way: float = 0
    peak: float = 0
    plateau: float = np.inf


class PathDriver:
    """Walks by a plan and logs the steps.

    Args:
        origin, factor: the displacements (DOFs,) and the factor at the start of the path.

    Attributes:
        point: the last point worth keeping. On a plateau, load control walks on from there to
            see if the structure picks up load again.
    """

    def __init__(
        self,
        run: Run,
        newton: PredictorCorrector,
        plan: Plan,
        log: Log,
        origin: Floats,
        factor: float,
    ) -> None:
        self._run, self._plan, self._log, self._newton = run, plan, log, newton
        self._start = 0.0 if plan.dof is None else float(origin[plan.dof])
        self._factor, self._goals = factor, plan.goals(self._start)
        self._controller = StepController(
            newton, origin, 0.07 if plan.arc_length else 0.25, plan.dof
        )
        self._margins = Margins(run.system, ["fracture"])
        self._breaking = np.flatnonzero(self._margins.breaking)
        self._now, self._kept = Standing(peak=abs(factor)), True

    def begin(self, state: State) -> None:
        """Start at a state of equilibrium, and log it."""
        point = self._newton.point(self._newton.linearise(state), self._factor)
        self._newton.accept(point.linearised)
        self._keep(point, self._broken(point))

    def resume(self, state: State, step: Step) -> None:
        """Go on from a logged step."""
        point = self._newton.point(self._newton.linearise(state), step.factor)
        self.point = replace(point, sense=step.marks["sense"])
        self._controller.restore(step.marks)
        self._now = Standing(*(step.marks[field.name] for field in fields(Standing)))

    def follow(self) -> Ending:
        """Walk to the end, and say which it is."""
        try:
            ending = self._walk()
        except ConvergenceError as trouble:
            if self._plan.by_load and np.isfinite(self._now.plateau) and self._is_spent(self._last):
                return self._fail("mechanism", self.point)
            step = self._log.size + (not self._kept)
            ending = no_convergence(step, self.point.factor, trouble)
        except KeyboardInterrupt:
            ending = Ending("interrupted", f"Interrupted at factor {self.point.factor:.6g}.")
        self._keep_waiting()
        return ending

    def _walk(self) -> Ending:
        plan, now = self._plan, self._now
        point = self._last = self.point
        most = plan.max_steps or len(self._goals) + SPARE_STEPS
        if broken := self._broken(point):
            return self._run.fracture(broken, point.factor)
        while (number := int(now.met)) < len(self._goals):
            goal, before = self._goals[number], self._goals[number - 1].value
            gap = goal.gap(point.linearised.state.u, point.factor)
            way = np.sign(goal.value - (before if number else self._start))
            passed = gap * way < 0 and not plan.arc_length  # as while rounding a corner
            if passed or not way or abs(gap) <= 1e-10 * abs(goal.value) < np.inf:
                now.met += 1
                self._keep_waiting()
                continue
            if way != now.way:
                point, now.way, now.plateau = self._facing(point, goal), way, np.inf
                if point.is_mechanism and plan.by_load:
                    now.plateau = point.factor
                if plan.by_load and point.unstable and plan.stops_at_bifurcation:
                    return self._fail("limit point", point)
            if now.taken >= most:
                return out_of_steps(most, point.factor)
            goals = [each for each in (goal, plan.until) if each and np.isfinite(each.value)]
            stride = self._controller.stride(point, goals, self._watch, self._most(point, goals))
            point = self._last = stride.end
            now.taken += 1
            if ending := self._unstable_end(stride) or self._end(stride, self._note(stride, goal)):
                return ending
        return target_reached(point.factor)

    def _facing(self, point: Point, goal: Goal) -> Point:
        point, dofs = self._controller.facing(point, goal), self._run.system.dofs
        moves = abs(point.rate * dofs.lengths)
        if goal.dof is not None and moves[goal.dof] <= 1e-10 * moves.max():
            raise ModelError(
                f"nonlinear: the load does not move {dofs.label(goal.dof)} at first, so that "
                'cannot control it. Choose another DOF, or control="arc-length" with until=.'
            )
        return point

    def _most(self, point: Point, goals: list[Goal]) -> float:
        """The largest change of factor for the next step, so that the curve is drawn well."""
        plan, controller = self._plan, self._controller
        if not plan.arc_length:
            return np.inf
        steps, most = plan.steps or 20, np.inf
        if controller.height:
            most = (
                (5 / steps if plan.steps else 1.0)
                * abs(controller.slope(point))
                * controller.height
            )
        for goal in goals:
            span = abs(goal.value) if goal is plan.until else max(map(abs, plan.targets))
            if span and (slope := abs(goal.change(point.rate, 1.0))):
                most = min(most, span / steps / slope)
        return most

    # Logging

    def _note(self, stride: Stride, goal: Goal) -> list[Happening]:
        """Log a step if it is to be kept, and give its events."""
        plan, now, point = self._plan, self._now, stride.end
        happenings, every = self._broken(point), plan.arc_length or plan.steps is None
        if stride.critical == "bifurcation":
            happenings.insert(0, ("bifurcation", None, None))
        elif stride.critical and point.sense != stride.before.sense:
            happenings.insert(0, ("limit point", None, None))
        level = abs(point.factor - now.plateau) <= 10 * FLAT * self._controller.height
        if not level:
            if every:
                self._keep_waiting()
            flat = point.is_mechanism or (
                abs(self._controller.slope(point)) < FLAT and not stride.critical
            )
            now.plateau = point.factor if flat else np.inf
            if flat and not plan.by_load:
                happenings.insert(0, ("mechanism", None, None))
        now.peak, now.met = max(now.peak, abs(point.factor)), now.met + (stride.goal is goal)
        probing = plan.by_load and np.isfinite(now.plateau)
        if happenings or stride.goal or (every and not probing):
            self._keep(point, happenings)
        elif not (probing and level):
            self.point, self._kept = point, False
        return happenings

    def _keep(self, point: Point, happenings: Sequence[Happening] = ()) -> None:
        state, marks = point.linearised.state, {**self._controller.marks, **asdict(self._now)}
        step = Step(
            factor=float(point.factor),
            u=state.u,
            history=state.history or (),
            residuals=point.residuals,
            unstable=point.unstable,
            marks={"sense": point.sense} | {name: float(value) for name, value in marks.items()},
        )
        self._log.add(step, happenings)
        self.point, self._kept = point, True

    def _keep_waiting(self) -> None:
        if not self._kept:
            self._keep(self.point)

    def _watch(self, point: Point) -> Floats:
        """The margins to fracture."""
        if not len(self._breaking):
            return np.empty(0)
        trials = self._run.system.trials(point.linearised.committed, frozen=True)
        return self._margins.at(trials)[self._breaking] / BROKEN

    def _broken(self, point: Point) -> list[Happening]:
        margins = self._watch(point)
        return self._margins.named(self._breaking[margins <= 1]) if np.any(margins <= 0) else []

    # Endings

    def _fail(self, kind: str, point: Point) -> Ending:
        """Log where load control can go no further."""
        self._keep(point, [(kind, None, None)])
        return failure(kind, point.factor)

    def _unstable_end(self, stride: Stride) -> Ending | None:
        """Load control ends at the top of a peak, and on the stable side of a bifurcation."""
        plan, sense = self._plan, stride.before.sense
        if plan.by_load and stride.critical == "limit point":
            higher = sense * stride.end.factor > sense * stride.before.factor
            return self._fail("limit point", stride.end if higher else stride.before)
        if plan.by_load and stride.critical == "bifurcation" and plan.stops_at_bifurcation:
            return self._fail("bifurcation", stride.before)
        return None

    def _end(self, stride: Stride, happenings: list[Happening]) -> Ending | None:
        plan, point = self._plan, stride.end
        at = f"at factor {point.factor:.6g}"
        if any(kind == "fracture" for kind, *_ in happenings):
            return self._run.fracture(happenings, point.factor)
        if stride.critical == "snap-back":
            return failure("snap-back", point.factor)
        if stride.critical == "bifurcation" and plan.stops_at_bifurcation:
            return failure("bifurcation", point.factor)
        if (plan.until and stride.goal is plan.until) or (
            plan.condition and plan.condition(Result(self._run.system, point.linearised.committed))
        ):
            self.point, self._kept = point, self._kept and self.point is point
            return Ending("until", f"The stop condition was met {at}.")
        if plan.drop and abs(point.factor) <= (1 - plan.drop) * self._now.peak:
            return Ending("drop", f"The load has dropped by {plan.drop:.0%} from its peak, {at}.")
        bounded = plan.dof is not None or plan.until or self._now.met == len(self._goals)
        return None if bounded else self._far_end(point)

    def _far_end(self, point: Point) -> Ending | None:
        """End a path that moves on and on without meeting its goal."""
        plan, now, controller = self._plan, self._now, self._controller
        travel, yields = controller.travel(point), self._newton.tangents.yields
        flat = yields and not point.unstable and abs(controller.slope(point)) < 1e-2
        soft = travel > 1 and controller.has_softened(point) and (flat or np.isfinite(now.plateau))
        if soft and self._is_spent(point):
            if plan.by_load or np.isinf(now.plateau):
                return self._fail("mechanism", self.point)
            return failure("mechanism", point.factor)
        advice = "Say where to stop with to=, until= or drop=."
        fallen = yields and point.unstable and abs(point.factor) < now.peak / 2
        if plan.arc_length and not plan.drop and fallen and travel > CRUSHED:
            return Ending("runaway", f"It has collapsed from factor {now.peak:.6g}. {advice}")
        sized = self._run.system.model.nodes.size
        # Small displacements have no bound of their own, and another event may lie far ahead.
        far = RUNAWAY if travel <= RUNAWAY or self._first_order is None else FAR_EVENT
        if (plan.arc_length or plan.endless or soft) and sized and travel > far:
            return Ending("runaway", f"It has moved by {far:g} times its size. {advice}")
        return None

    def _is_spent(self, point: Point) -> bool:
        """Whether a path that has gone flat is a mechanism, as far as the cells' events tell."""
        if self._first_order is None:
            return True
        state = point.linearised.committed
        return self._first_order.collapses(state, point.factor, point.sense, ahead=False)

    @functools.cached_property
    def _first_order(self) -> FirstOrder | None:
        """The exact judge of mechanisms, if the structure is linear between its events."""
        system, start = self._run.system, self._run.start
        if start.large or not self._newton.tangents.yields:
            return None
        try:
            if not has_branches(system, start):
                return None  # it yields gradually, and only nears its limit load
            judge = FirstOrder(system, self._newton.ramp)
            Margins(system).at(system.trials(start, frozen=True))
        except UnsupportedError:
            return None
        return judge if judge.stands else None
