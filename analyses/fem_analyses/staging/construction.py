"""Construction stages: groups and supports come and go between loads."""

from collections.abc import Mapping, Sequence
from dataclasses import KW_ONLY, dataclass, replace
from typing import TypeAlias

import numpy as np

from fem_core import Group, KetaError, Model, ModelError, Result, System
from fem_core.assembly import Staging, State, refuse_absent, warn_if_left_out
from fem_core.base import unknown
from fem_core.model import Case, require_model, support_names
from fem_core.solution import LinearSolver

Parts: TypeAlias = Group | str | Sequence[Group | str]


@dataclass(frozen=True, eq=False)
class Stage:
    """One step of construction. The structure changes first, and then the load is put on.

    Attributes:
        name: the key of its result, and what errors call it.
        load: a case, a combination or `{name: factor}`, added to the loads that already act.
            A negative factor takes a load off again. None adds nothing.
        add: groups, and supports named by `fix(..., name=)`. What is added before it is ever
            removed is absent until then; everything else is there from the start.
        remove: groups and named supports that go, handing their forces to what remains.
    """

    name: str
    load: Case = None
    _: KW_ONLY
    add: Parts = ()
    remove: Parts = ()


def stages(
    model: Model, sequence: Sequence[Stage], *, solver: str | None = None
) -> dict[str, Result]:
    """Linear analysis of a structure that is built in steps; the totals after each, by name.

    A new group starts free of stress on the deformed structure, apart from its initial force, and
    a new support holds its nodes where they are. A cable with a given unstressed length keeps that
    length. Under gravity a group brings its weight with it and takes it away. Any result serves
    as the `preload` of `buckling` or `modal`.

    Raises:
        MechanismError: a stage can move without straining. Every error names its stage.
    """
    require_model("stages", model)
    absences = _absences(model, sequence)
    results: dict[str, Result] = {}
    equations, last, staging = None, None, Staging(frozenset().union(*absences))
    for stage, without in zip(sequence, absences, strict=True):
        try:
            if equations is None or without != equations.system.without:
                with staging.active():
                    system = System(model, without=without, solver=solver)
                equations = LinearSolver(system)
            results[stage.name] = last = _advance(equations, last, stage.load)
        except KetaError as error:
            error.args = (f"In stage {stage.name!r}: {error}",)
            raise
    final = results[sequence[-1].name]
    warn_if_left_out(final.system, final.state.loading)
    return results


def _advance(equations: LinearSolver, before: Result | None, load: Case) -> Result:
    """Equilibrium of a stage's structure, from where the previous stage stood."""
    system = equations.system
    if before is None:
        start = State(np.zeros(system.dofs.size), system.loading({}))
    else:
        state, added = before.state, before.system.without - system.without
        groups = system.model.groups
        fitted = [
            n for n in sorted(added) if n not in groups or not groups[n].element.prefabricated
        ]
        origin = {**state.origin, **dict.fromkeys(fitted, state.u)}
        start = replace(state, loading=system.loading(state.loading.factors), origin=origin)
    further = system.loading({} if load is None else load)
    refuse_absent(system, further, start.loading)
    result = Result(system, equations.solve(start.loading + further, start))
    if not result.caution():
        equations.warn_if_prestress_changed(result.state)
    return result


def _absences(model: Model, sequence: Sequence[Stage]) -> list[frozenset[str]]:
    """For each stage, the groups and supports that take no part in it."""
    listed = isinstance(sequence, list | tuple) and all(isinstance(s, Stage) for s in sequence)
    if not listed or not sequence:
        raise ModelError(f"stages: got {sequence!r:.80}. Give a list of Stage(name, load, ...).")
    names = [stage.name for stage in sequence]
    for name in names:
        if not isinstance(name, str) or names.count(name) > 1:
            raise ModelError(f"stages: the name {name!r} is used twice or is not text. Rename it.")
    supports = support_names(model.constraints)
    known = dict.fromkeys([*model.groups, *supports])
    changes = [(_named(model, s.add, known), _named(model, s.remove, known)) for s in sequence]
    absent: set[str] = set()
    for added, removed in reversed(changes):
        absent = (absent - removed) | added
    absences = []
    for name, (added, removed) in zip(names, changes, strict=True):
        for wrong, problem in (
            (added & removed, "is both added and removed. Use two stages to replace it"),
            (added - absent, "is there already. Remove it first, or add it only once"),
            (removed & absent, "is not there to remove. Add it first, or remove it only once"),
        ):
            if wrong:
                raise ModelError(f"In stage {name!r}: {min(wrong)!r} {problem}.")
        absent = (absent - added) | removed
        if absent >= model.groups.keys():
            raise ModelError(f"In stage {name!r}: there are no elements. Add a group.")
        absences.append(frozenset(absent))
    return absences


def _named(model: Model, parts: Parts, known: Mapping[str, None]) -> set[str]:
    names = set()
    for part in parts if isinstance(parts, list | tuple | set) else [parts]:
        name = model.group(part).name if isinstance(part, Group) else part
        if not isinstance(name, str) or name not in known:
            raise unknown("group or support", name, known)
        names.add(name)
    return names
