"""Walking along a path: how long a step may be, and where on it something happens.

Every control is arc-length at heart. Load and displacement control put goals on the path, and a
step lands on a goal that is within its length. Lengths are relative: displacements count against
the largest so far, and so does the load factor. So neither units nor the size of the reference
load matter.
"""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from typing import NamedTuple, TypeAlias

import numpy as np

from fem_analyses.continuation.continuity import CORNER, Tilts, angle, continuous
from fem_analyses.continuation.points import Point, PredictorCorrector
from fem_core import KetaError
from fem_core.base import Bools, Floats
from fem_core.solution import TRACE, ConvergenceError, Goal, Plane

Watch: TypeAlias = Callable[[Point], Floats]
"""Values that are positive until something happens, scaled so that -1 is still "at" it."""

AIM = -0.5
"""The watched value to aim at: the middle of the range from -1 to 0 that counts as "at" it."""
SHORTEST = 1e-7
FAR = 1e30
CRAWL = 200
"""Tiny steps after which a run is given up; four longer ones make up for one."""
RUNAWAY = 3.0
"""The motion, over the structure's size, at which a path without an end is given up."""
LIMIT_POINT, BIFURCATION, SNAP_BACK, WATCHED = range(4)
"""The order of the values that locate things on a step; those of a `Watch` come last."""


class Stride(NamedTuple):
    """One step.

    Attributes:
        goal: the goal that it landed on.
        critical: "limit point", "bifurcation" or "snap-back" if it ends just past one.
        before: the last point found before its end.
    """

    end: Point
    before: Point
    goal: Goal | None = None
    critical: str | None = None


class StepController:
    """Chooses steps that follow the path without leaving it.

    Args:
        origin: (DOFs,) displacements where the path starts.
        bend: the angle between a step and the path to aim at.
        steered: a DOF whose turning back is a critical point.

    Attributes:
        length: the longest next step.
        reach, height: the scales of the displacements and of the factor; 0 before the first step.
        compliance: the largest motion per unit of factor, where the structure was stiffest.
    """

    def __init__(
        self,
        newton: PredictorCorrector,
        origin: Floats,
        bend: float = 0.25,
        steered: int | None = None,
    ) -> None:
        self.newton, self._origin, self._bend, self._steered = newton, origin, bend, steered
        dofs, self.size = newton.system.dofs, newton.system.model.nodes.size or 1.0
        spatial = np.select([dofs.own, dofs.kind < 3, dofs.kind < 6], [0, 1, 0.2 * self.size])
        self._weights = spatial if spatial[newton.system.reduction.free].any() else dofs.lengths
        self._tilts, self._crawled = Tilts(newton.system), 0.0
        self.length, self.reach, self.height = np.inf, 0.0, 0.0
        self.compliance = np.inf

    @property
    def marks(self) -> dict[str, float]:
        """All that it has learnt on the way."""
        names = ("length", "reach", "height", "compliance")
        return {"forces": self.newton.forces, **{n: float(getattr(self, n)) for n in names}}

    def restore(self, marks: Mapping[str, float]) -> None:
        """Go on from `marks`."""
        self.length, self.reach, self.height = marks["length"], marks["reach"], marks["height"]
        self.newton.forces, self.compliance = marks["forces"], marks["compliance"]

    def rise_for(self, point: Point, share: float) -> float:
        """The change of factor that moves the structure by a share of its size."""
        return share * self.size / max(abs(self._weights * point.rate).max(), 1e-9 * self.size)

    def travel(self, point: Point) -> float:
        """The largest motion since the start, over the structure's size."""
        return float(
            abs(self._weights * (point.linearised.state.u - self._origin)).max() / self.size
        )

    def has_softened(self, point: Point) -> bool:
        """Whether it has moved far more than its greatest stiffness accounts for."""
        times = 30 if self.newton.system.model.nodes.size else 1000
        elastic = self.compliance * self.height
        return point.is_mechanism or self.travel(point) * self.size > times * elastic

    def slope(self, point: Point) -> float:
        """The sine of the path's slope, load against displacement."""
        return point.sense / float(np.linalg.norm(self._scaled(point.rate, 1.0))) / self.height

    def facing(self, point: Point, goal: Goal) -> Point:
        """A point set to leave toward a goal, with the tangent that the cells have that way."""
        gap = goal.gap(point.linearised.state.u, point.factor)
        for _ in range(8):
            point = replace(point, sense=float(np.copysign(1, gap * goal.change(point.rate, 1.0))))
            if self.newton.frozen or not any(r.state.size for r in point.linearised.responses):
                break
            rise = min(self.rise_for(point, 1e-8), 1e-3 * max(abs(point.factor), 1.0))
            probe, old = self._probe(point, point.sense * rise), point.rate
            point = replace(
                point, rate=probe.rate, is_mechanism=probe.is_mechanism, unstable=probe.unstable
            )
            if np.linalg.norm(self._weights * (probe.rate - old)) <= 1e-2 * self._norm(old):
                break
        return replace(point, sense=float(np.copysign(1, gap * goal.change(point.rate, 1.0))))

    def stride(
        self, start: Point, goals: Sequence[Goal], watch: Watch, most: float = np.inf
    ) -> Stride:
        """One step, which ends early at a goal, at a critical point or where `watch` says.

        Args:
            most: the largest change of factor to predict.

        Raises:
            ConvergenceError: no step succeeds, however short.
        """
        first, compliance = not self.height, float(abs(self._weights * start.rate).max())
        self.compliance = min(self.compliance, compliance)
        if first:
            rises = [abs(self._needed(start, goal)) for goal in goals]
            self._rescale(start, min([most, *rises]))
        smallest = 1e-12 * self.height
        while True:
            rise, hold = self._aim(start, goals, most)
            length = abs(rise / self.slope(start)) / self.height
            try:
                end = self._step(start, rise, hold)
                if (shorter := self._overshoot(start, end, goals, hold)) == 1:
                    stride = self._located(start, end, hold, goals, watch)
                    break
            except ConvergenceError as trouble:
                if length < SHORTEST:
                    stride = self._round_corner(start, trouble)
                    break
                shorter = 0.5 if isinstance(trouble, _Rough) else 0.25
            if first and not start.is_mechanism and self.height > smallest:
                most = shorter * abs(rise)
                self._rescale(start, most)
                self.length = min(self.length, 1.5)
            else:
                self.length = shorter * min(length, self.length)
        self._crawled = max(self._crawled + (1 if self.length < 1e-3 else -0.25), 0)
        if self._crawled > CRAWL:
            raise ConvergenceError(
                "The tangents do not fit the path, as when an element's tangent is not the "
                "derivative of its force; `check_element` tells."
            )
        self.newton.accept(stride.end.linearised)
        self.height = max(self.height, abs(stride.end.factor))
        self.reach = max(self.reach, self._norm(stride.end.linearised.state.u - self._origin))
        return stride

    # Measuring

    def _norm(self, u: Floats) -> float:
        return float(np.linalg.norm(self._weights * u))

    def _scaled(self, u: Floats, rise: float) -> Floats:
        return np.append(self._weights * u / self.reach, rise / self.height)

    def _tangent(self, point: Point) -> Floats:
        along = self._scaled(point.rate, 1.0)
        return along * (point.sense / np.linalg.norm(along))

    def _rescale(self, start: Point, rise: float) -> None:
        """Before the first step, that step is the scale."""
        self.height = rise if np.isfinite(rise) else self.rise_for(start, 1e-4)
        self.reach = max(self.height * self._norm(start.rate), 1e-9 * self.size)
        if not start.rate.any():  # with no load, only the last corrections move it
            self.reach = self.size
        if start.is_mechanism:  # its motion says nothing of the load to come
            self.height = rise if np.isfinite(rise) else self.height / TRACE
            self.reach = self.rise_for(start, 1e-4) * self._norm(start.rate)

    def _needed(self, start: Point, goal: Goal) -> float:
        """The change of factor that the tangent needs to meet a goal."""
        slope = goal.change(start.rate, 1.0)
        return goal.gap(start.linearised.state.u, start.factor) / slope if slope else np.inf

    # Stepping

    def _aim(self, start: Point, goals: Sequence[Goal], most: float) -> tuple[float, Goal | Plane]:
        """The change of factor to predict, and what to hold while correcting."""
        longest = 1.0 if start.is_mechanism else 4.0
        rise = min(min(self.length, longest) * abs(self.slope(start)) * self.height, most)
        ahead = [(self._needed(start, goal) * start.sense, goal) for goal in goals]
        within = [pair for pair in ahead if 0 < pair[0] <= 1.2 * rise]
        rise, hold = min(within, key=lambda pair: pair[0], default=(rise, self._plane(start)))
        return rise * start.sense, hold

    def _plane(self, start: Point) -> Plane:
        return Plane((self._weights / self.reach) ** 2 * start.rate, self.height**-2)

    def _step(self, start: Point, rise: float, hold: Goal | Plane) -> Point:
        """A step that is known to lie on the same stretch of the path as its start."""
        end = self.newton.step(start, rise, hold)
        chord = self._scaled(end.moved, end.factor - start.factor)
        sense = 1.0 if self._tangent(end) @ chord >= 0 else -1.0
        can_snap = end.linearised.state.large or start.unstable or end.unstable
        if (
            start.is_mechanism or end.is_mechanism or not can_snap
        ):  # a mechanism may leave at a right angle
            sense = start.sense * (-1) ** (end.unstable - start.unstable)
        end = replace(end, sense=sense)
        corner = CORNER if self.newton.tangents.yields else CORNER / 10
        if not can_snap:
            corner = np.inf
        length, first, last = np.linalg.norm(chord), self._tangent(start), self._tangent(end)
        rises = (length * first[-1] * self.height, length * last[-1] * self.height)
        predictions = (rises[0] * start.rate, rises[1] * end.rate)
        if not continuous(chord, first, last, corner) or (
            length > corner
            and not self._tilts.follow(start.linearised.state.u, end.moved, predictions)
        ):
            raise _Rough("Every step from here jumps to another part of the path.")
        return end

    def _overshoot(
        self, start: Point, end: Point, goals: Sequence[Goal], hold: Goal | Plane
    ) -> float:
        """The share of a step to try instead if it has passed a goal, else 1."""
        shares = [1.0]
        for goal in goals:
            before, after = (goal.gap(p.linearised.state.u, p.factor) for p in (start, end))
            if goal is not hold and before * after < 0 and abs(after) > 1e-10 * abs(goal.value):
                shares.append(float(np.clip(0.9 * before / (before - after), 0.1, 0.9)))
        return min(shares)

    def _adapt(self, start: Point, end: Point, landed: bool) -> None:
        """Choose the next length from how this step went."""
        chord = self._scaled(end.moved, end.factor - start.factor)
        bend = max(angle(chord, self._tangent(point)) for point in (start, end))
        length = float(np.linalg.norm(chord))
        growth = float(np.clip(self._bend / max(bend, 1e-9), 0.5 if length > CORNER else 1.5, 3))
        if len(end.residuals) > 9:
            growth = min(growth, 1.0)
        self.length = max(self.length, growth * length) if landed else growth * length

    def _probe(self, start: Point, rise: float) -> Point:
        """The direction a little way along the tangent, out of equilibrium."""
        newton = self.newton
        return newton.point(newton.linearise(newton.ahead(start, rise)), start.factor + rise)

    def _round_corner(self, start: Point, trouble: ConvergenceError) -> Stride:
        """Pass a corner of more than a right angle, as where softening sets in at once.

        The load turns back there if the determinant changes its sign.
        """
        try:
            probe = self._probe(start, 10 * SHORTEST * self.slope(start) * self.height)
            probe = replace(probe, sense=start.sense * (-1) ** (probe.unstable - start.unstable))
            end = self._step(probe, 1e-5 * self.slope(probe) * self.height, self._plane(probe))
        except (ConvergenceError, KetaError):
            raise trouble from None
        self.length = CORNER
        return Stride(end, start, None, self._critical(start, end))

    # Locating

    def _signs(self, start: Point, point: Point) -> Floats:
        """Watched values for a limit point, a bifurcation and a snap-back since `start`."""
        slope = self.slope(point) * start.sense
        # One mode changes its stability at a limit point; any other change is a bifurcation.
        explained = 1 if slope < 1e-3 else 0
        branching = -FAR if abs(point.unstable - start.unstable) > explained else FAR
        onward = FAR
        if self._steered is not None:
            along, now = (self._tangent(each) for each in (start, point))
            onward = now[self._steered] * np.sign(along[self._steered]) / abs(now).max() / 1e-5
        return np.array([FAR if point.is_mechanism else slope / 1e-5, branching, onward])

    def _critical(self, start: Point, end: Point) -> str | None:
        limit, branching, back = self._signs(start, end) < 0
        if back:
            return "snap-back"
        return "limit point" if limit else "bifurcation" if branching else None

    def _narrow(self, start: Point, low: Point, high: Point, crossed: Bools) -> float:
        """The length to which a bracket must shrink where the watched value jumps."""
        if crossed[WATCHED:].any():
            return 1e-13
        if crossed[BIFURCATION]:
            # The tangent of yielding cells is blurred by the step that led there.
            return 2e-3 if start.unstable and self.newton.tangents.yields else 1e-5
        steepest = max(abs(self.slope(low)), abs(self.slope(high)), 1e-3)
        return SHORTEST / (1.0 if crossed[SNAP_BACK] else steepest)

    def _located(
        self, start: Point, end: Point, hold: Goal | Plane, goals: Sequence[Goal], watch: Watch
    ) -> Stride:
        """The step, or its part up to where a watched value first turns negative.

        This is regula falsi with Anderson and Björck's weights. The near end moves up, so a
        change that came of skipping a tight bend vanishes, and the step is an ordinary one.
        """

        def values(point: Point) -> Floats:
            return np.minimum(np.append(self._signs(start, point), watch(point)), FAR)

        after, goal = values(end), hold if isinstance(hold, Goal) else None
        if after.min() >= 0:
            self._adapt(start, end, goal is not None)
            return Stride(end, start, goal)
        low, before, found = start, values(start), after.min() >= -1
        span = self._scaled(end.moved, end.factor - start.factor)
        whole = float(np.linalg.norm(span))
        for _ in range(60):
            if found:
                break
            crossed, width = after < 0, float(self._tangent(low) @ span)
            narrow = self._narrow(start, low, end, crossed)
            share = _next_share(before, after)
            part = share * width if width > narrow else 2 * narrow
            try:
                middle = self._step(low, part * self.slope(low) * self.height, self._plane(low))
            except ConvergenceError:
                if low is start:
                    raise
                self.length = part / 2
                return Stride(low, start)
            if self._overshoot(start, middle, goals, self._plane(low)) < 1:
                if low is start:
                    break
                self.length = whole
                return Stride(low, start)
            now, chord = values(middle), self._scaled(middle.moved, middle.factor - low.factor)
            if now.min() < 0:
                before = _damped(before, now, after)
                end, after, span, goal = middle, now, chord, None
                found = now.min() >= -1 or part <= 2 * narrow
            elif width <= narrow:
                self.length = max(whole / 8, 100 * narrow)
                return Stride(middle, low)
            else:
                after = _damped(after, now, before)
                low, before, span = middle, now, span - chord
        critical = self._critical(start, end)
        if critical == "bifurcation":  # so near to it, round-off swamps the direction
            end = replace(end, rate=start.rate, sense=start.sense)
        self.length = max(self.length, whole) if np.isfinite(self.length) else self.length
        return Stride(end, low, goal, critical)


class _Rough(ConvergenceError):
    """A step converged, but perhaps on another part of the path."""


def _next_share(before: Floats, after: Floats) -> float:
    """Where to look next in a bracket, as a share of its width, from the values at its ends."""
    crossed = after < 0
    if crossed[BIFURCATION]:  # the count of unstable modes jumps, so only halving finds it
        return 0.5
    shares = (before[crossed] - AIM) / (before[crossed] - after[crossed])
    return float(np.clip(shares.min(), 1e-9, 1 - 1e-9))


def _damped(kept: Floats, new: Floats, replaced: Floats) -> Floats:
    """The values at the end of a bracket that stays, weighted to draw the next trial to it."""
    with np.errstate(all="ignore"):
        weight = 1 - (new - AIM) / (replaced - AIM)
    weight = np.where((weight > 0) & (weight <= 1), weight, 0.5)
    return np.where(abs(kept) > 1, (kept - AIM) * weight + AIM, kept)
