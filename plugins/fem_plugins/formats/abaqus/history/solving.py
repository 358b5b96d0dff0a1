"""Running the steps in turn.

Each step has a model of its own, since supports come and go. A state passes from one model to
the next under a load case of equal effect: the earlier loads, the displacements that the new
supports find, and the forces of the supports that have gone. The step then ramps from that case
to its own, as the format defines.
"""

from collections.abc import Callable, Iterator
from dataclasses import replace
from typing import Any

import numpy as np

from fem_analyses.continuation import PathResult, nonlinear
from fem_analyses.dynamics.vibration import ModalResult, modal
from fem_analyses.linear.statics import static
from fem_analyses.stability.elastic import BucklingResult, NoBifurcation, buckling
from fem_analyses.stability.modes import TooFewModes
from fem_core import AnalysisError, KetaError, Model, Result, System
from fem_core.base import Floats, Ints, collecting, listing, warn
from fem_plugins.formats.abaqus.constraints import DOFS
from fem_plugins.formats.abaqus.history.applying import Structure
from fem_plugins.formats.abaqus.history.conditions import Conditions, Key, Values, loads, same
from fem_plugins.formats.abaqus.history.following import Followers
from fem_plugins.formats.abaqus.history.idle import steadied
from fem_plugins.formats.abaqus.history.steps import Step
from fem_plugins.formats.abaqus.properties.twisting import warn_if_twisting


def run_steps(structure: Structure, steps: list[Step]) -> Iterator[tuple[Step, Result]]:
    """Each step with its result, until one stops short of its end."""
    base = _Base(structure)
    turning = any(step.turns for step in steps)
    followers = Followers(structure, [step.conditions for step in steps if turning])
    for step in steps:
        conditions = base.frozen(step.conditions)
        try:
            result = _run(followers, step, conditions, base)
        except KetaError as error:
            error.args = (f"{step.place}, step {step.name!r}: {error}",)
            raise
        yield step, result
        if not is_complete(step, result):
            return
        if step.general:
            base = _Base(structure, conditions, result)


def is_complete(step: Step, result: Result) -> bool:
    """Whether a step went as far as the deck asks. A Riks step with no stated end always does."""
    if not isinstance(result, PathResult) or result.stop in ("target", "until"):
        return True
    endless = step.riks is not None and step.riks.factor is None and step.riks.displacement is None
    return endless and result.stop != "interrupted"


class _Base:
    """The structure at the end of the last general step, if there was one."""

    def __init__(
        self,
        structure: Structure,
        conditions: Conditions | None = None,
        result: Result | None = None,
    ) -> None:
        self._structure, self.conditions, self.result = structure, conditions or {}, result

    def frozen(self, conditions: Conditions) -> Conditions:
        """The conditions with each FIXED support, marked NaN, at the place that it has reached."""
        return {
            key: Values(ids, np.where(np.isnan(values), self._places(key, ids), values))
            if np.isnan(values).any()
            else Values(ids, values)
            for key, (ids, values) in conditions.items()
        }

    def restated(self, conditions: Conditions) -> Conditions:
        """What keeps the structure as it is under the supports of `conditions`."""
        start = loads(self.conditions)
        for key, (ids, _) in conditions.items():
            if key.action == "hold":
                start[key] = Values(ids, self._places(key, ids))
        for key, (ids, _) in self.conditions.items():
            gone = np.setdiff1d(ids, conditions[key].ids if key in conditions else [])
            if key.action == "hold" and len(gone):
                forces = self._component(key, gone, reactions=True)
                start[Key("RELEASED", "force", key.number)] = Values(gone, forces[:, None])
        return start

    def _places(self, key: Key, nodes: Ints) -> Floats:
        count = len(self._structure.model.nodes)
        places = np.zeros((count, 1))
        if self.result is not None:
            places[nodes, 0] = self._component(key, nodes, reactions=False)
        if key in self.conditions:
            places[self.conditions[key].ids] = self.conditions[key].values
        return places[nodes]

    def _component(self, key: Key, nodes: Ints, reactions: bool) -> Floats:
        assert self.result is not None and key.number is not None
        system, u = self.result.system, self.result.state.u
        if DOFS[key.number] == "warp":
            if reactions:
                return self.result.reaction(nodes, "warp")
            return system.gather(
                u, system.dofs.table[nodes, system.dofs.names.index("warp")].clip(-1)
            )
        if reactions:
            values = self.result.reaction(nodes, "fx fy fz mx my mz")
        else:
            values = system.dofs.at_nodes(u)[nodes]
        triple = values[:, key.number // 3 * 3 :][:, :3]
        return np.vecdot(triple, self._structure.directions(nodes, key.number))


def _run(followers: Followers, step: Step, conditions: Conditions, base: _Base) -> Result:
    """The step's result. CalculiX finds a buckling factor even where the structure flutters."""
    try:
        result = _solve(followers, step, conditions, base, step.turns)
    except NoBifurcation:
        if not (step.calculix and step.turns):
            raise
        result = _solve(followers, step, conditions, base, turn=False)
        warn(
            f"Step {step.name!r}: a load turns with the structure where that is free to move, so "
            "it may flutter. Here it keeps its direction, as in CalculiX."
        )
    if isinstance(result, BucklingResult):
        warn_if_twisting(result)
    return result


def _solve(
    followers: Followers, step: Step, conditions: Conditions, base: _Base, turn: bool
) -> Result:
    goes_on = base.result is not None and (step.nonlinear or step.preloaded)
    cases, before = {step.name: conditions}, f"before {step.name}"
    if goes_on:
        cases[before] = base.restated(conditions)
    unchanged = goes_on and same(conditions, cases[before])

    def analyse(model: Model) -> Result:
        return _analyse(model, step, base if goes_on else None, before, unchanged)

    return steadied(followers.loaded(cases, turn), analyse, step.kind)


def _analyse(model: Model, step: Step, base: _Base | None, before: str, unchanged: bool) -> Result:
    """`before` names the load case of the `base` that the step goes on from."""
    case, held = ({name: 1.0} if name in model.cases else {} for name in (step.name, before))
    preload: Any = held or None
    if base is not None and base.result is not None and base.result.state.history is not None:
        system, state = System(model), base.result.state
        large = state.large or step.large
        preload = Result(system, replace(state, loading=system.loading(held), large=large))
    if step.kind == "buckling":
        return _buckling(model, step, case, preload)
    if step.kind == "modal":
        return _modes(step, lambda count: modal(model, count, preload=preload))
    if not step.nonlinear or not (case or held or isinstance(preload, Result)):
        return static(model, case)
    if isinstance(preload, Result) and (not (case or held) or unchanged):
        return preload
    return _path(model, step, case | dict.fromkeys(held, -1.0), preload)


def _path(model: Model, step: Step, case: dict[str, float], preload: Any) -> Result:
    options: dict[str, Any] = {"geometry": "large" if step.large else "small", "preload": preload}
    if (riks := step.riks) is not None:
        options |= {"control": "arc-length", "until": riks.displacement}
        if riks.factor is None and riks.displacement is None:
            options["max_steps"] = riks.increments
        return nonlinear(model, case, to=riks.factor or np.inf, **options)
    with collecting() as said:
        result = nonlinear(model, case, bifurcation="pass", **options)
    if step.stabilized and result.stop == "limit point":
        with collecting() as beyond:
            snapped = nonlinear(model, case, control="arc-length", to=1.0, **options)
        if snapped.stop == "target":
            where = f"{result.factors[-1]:.6g} of its load"
            result, said = snapped, [*beyond, f"Step {step.name!r} snaps through at {where}."]
    for text in said:
        warn(text)
    if passed := [f"{event.factor:.6g}" for event in result.events if event.kind == "bifurcation"]:
        warn(
            f"Step {step.name!r} passed a bifurcation at {listing(passed)} of its load, where a "
            "real structure would buckle. Give the deck an *IMPERFECTION."
        )
    return result


def _buckling(model: Model, step: Step, case: dict[str, float], preload: Any) -> Result:
    def solve(count: int, negative: bool = step.bounds[1] < 0) -> BucklingResult:
        return buckling(model, case, preload=preload, modes=count, negative=negative)

    try:
        return _modes(step, solve)
    except TooFewModes as error:
        if step.bounds[0] > 0 or isinstance(error, NoBifurcation):
            raise
    result = _modes(step, lambda count: solve(count, True))
    warn(f"Step {step.name!r} buckles only if its load is reversed, so its factors are negative.")
    return result


def _modes(step: Step, solve: Callable[[int], Any]) -> Result:
    """The modes within the step's bounds: as many as it asks for, or as there are."""
    low, high = step.bounds
    count, exhausted = step.modes or 10, False
    while True:
        try:
            with collecting() as said:
                result = solve(count)
        except TooFewModes as error:
            if not error.found or error.found >= count:
                raise
            count, exhausted = error.found, True
            continue
        values = result.factors if step.kind == "buckling" else result.frequencies
        rows = np.flatnonzero((values >= low) & (values <= high))[: step.modes]
        beyond = values[-1] > high if values[-1] >= 0 else values[-1] < low
        if exhausted or beyond or len(rows) == step.modes:
            break
        count *= 2
    if not len(rows):
        raise AnalysisError(f"No mode lies between {low:g} and {high:g}. Widen that range.")
    if step.modes and len(rows) < step.modes and not beyond:
        warn(f"Step {step.name!r} asks for {step.modes} modes, but there are only {len(rows)}.")
    if rows[-1] + 1 < len(values) and said:  # the warnings may be of modes that nobody asked for
        with collecting() as said:
            result = solve(int(rows[-1]) + 1)
    for text in said:
        warn(text)
    if len(rows) == len(result.shapes):
        return result
    system, state, shapes = result.system, result.state, result.shapes[rows]
    if step.kind == "buckling":
        return BucklingResult(system, state, shapes, values[rows], result.case)
    participation = result.participation[rows]
    return ModalResult(system, state, shapes, values[rows], participation, result.total_mass)
