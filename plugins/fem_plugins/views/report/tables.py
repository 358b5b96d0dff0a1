"""The report's tables of a model and of a state."""

import contextlib
from collections import Counter
from collections.abc import Iterator, Mapping
from dataclasses import fields, is_dataclass
from typing import Any

import numpy as np

from fem_core import Group, Model, Result, System, Table, UnsupportedError
from fem_core.base import Floats, listing
from fem_core.model import FORCE_ON, FORCES, ElementLoad, NodalLoad, Support
from fem_plugins.formats.hdf5.absent import type_name, why_absent
from fem_plugins.views.scenes import marks
from fem_plugins.views.scenes.forces import columns, interiors
from fem_plugins.views.scenes.views import case_words

MOST_GROUPS, MOST_DESCRIBED = 40, 1000
NOISE = 1e-10
"""Beside the largest value of its kind, a smaller share than this is printed as zero."""


def of_model(system: System) -> Iterator[Table]:
    """Counts, groups, supports, load cases and combinations."""
    model, groups = system.model, list(system.model.groups.values())
    box = zip("xyz", model.xyz.min(axis=0), model.xyz.max(axis=0), strict=True)
    others = Counter(type(c).__name__ for c in model.constraints if not isinstance(c, Support))
    facts = {
        "nodes": len(model.nodes),
        "cells": sum(map(len, groups)),
        "free DOFs": len(system.reduction.free),
        "plane": model.plane,
        "extent": ", ".join(f"{axis} {low:g} to {high:g}" for axis, low, high in box),
        "constraints": others and listing(f"{n} × {name}" for name, n in others.items()),
        "imperfect": model.imperfection is not None and "yes",
    }
    yield _table("", ("quantity", "value"), [(k, str(v)) for k, v in facts.items() if v])
    rows = [
        (g.name, type_name(g), g.shape, len(g), _described(g.element))
        for g in groups[:MOST_DESCRIBED]
    ]
    title = "Groups" + f" (the first {len(rows)} of {len(groups)})" * (len(rows) < len(groups))
    yield _table(title, ("name", "type", "shape", "cells", "properties"), rows)
    if held := marks.supports(system):
        nodes = [(h.label, len(h.nodes), listing(map(model.nodes.name, h.nodes))) for h in held]
        yield _table("Supports", ("held", "count", "nodes"), nodes)
    if model.cases:
        yield _load_cases(model)


def _load_cases(model: Model) -> Table:
    cases: dict[str, dict[str, None]] = {name: {} for name in model.cases}
    for load in model.loads:
        if isinstance(load, NodalLoad):
            sizes = (
                FORCE_ON.get(dof, dof) + (f"={column[0]:g}" if (column == column[0]).all() else "")
                for dof, column in zip(load.dofs, load.values.T, strict=True)
            )
            where = f"{len(load.nodes)} nodes"
            if len(load.nodes) == 1:
                where = f"node {model.nodes.name(load.nodes[0])}"
            words = f"{' '.join(sizes)} on {where}"
        elif isinstance(load, ElementLoad):
            given = (_setting(k, v) if np.isscalar(v) else k for k, v in load.given.items())
            words = f"{' '.join(given)} on {load.group}"
        else:
            words = "self-weight"
        cases[load.case][words] = None
    loads = [(name, listing(words or ["settlement"])) for name, words in cases.items()]
    for name, factors in model.combinations.items():
        loads.append((name, case_words(factors).removeprefix("Under ") or "default"))
    return _table("Load cases and combinations", ("name", "loads"), loads)


def imbalance(result: Result, equilibrium: Table) -> float | None:
    """The resultant that is out of balance, over the forces that act; None if none does.

    Moments count as forces on the arm of the farthest node.
    """
    system = result.system
    arm = float(np.linalg.norm(result.model.xyz, axis=1).max()) or 1.0
    weights = np.repeat([1, 1 / arm], 3)
    totals = np.column_stack([equilibrium[name] for name in FORCES])
    acting = [*totals[:, None], result.reaction(None, " ".join(FORCES))]
    acting.append(system.dofs.at_nodes(result.state.loading.nodal))
    for force in (system.applied_force(result.state.loading), system.initial_force):
        acting.append(system.dofs.at_nodes(force))
    size, noise = max((abs(forces) * weights).sum(axis=0).max() for forces in acting), 0.0
    if result.state.loading.prescribed.any():  # a settlement may strain nothing
        with contextlib.suppress(UnsupportedError):  # the type's plugin is not installed
            for dofs, k in system.stiffness_blocks():
                noise += 1e-14 * np.einsum(
                    "nij,nj->", abs(k), abs(system.gather(result.state.u, dofs))
                )
    return float((abs(totals[-1]) * weights).max() / size) if size > noise else None


def rounded(equilibrium: Table) -> Table:
    """The equilibrium table without round-off, except in what is out of balance."""
    totals = np.column_stack([equilibrium[name] for name in FORCES])
    totals[:-1] = _clean(totals[:-1])
    title = "Equilibrium: resultants about the origin"
    return Table({**equilibrium, **dict(zip(FORCES, totals.T, strict=True))}, title)


def reactions(result: Result) -> Table | None:
    """The reactions at each supported node."""
    if not (held := marks.supports(result.system)):
        return None
    nodes = np.sort(np.concatenate([each.nodes for each in held]))
    values = _clean(result.reaction(nodes, " ".join(FORCES)))
    place = dict(zip("xyz", result.model.xyz[nodes].T, strict=True))
    forces = {name: column for name, column in zip(FORCES, values.T, strict=True) if column.any()}
    names = [result.model.nodes.name(node) for node in nodes]
    return Table({"node": names, **place, **forces}, "Reactions") if forces else None


def extremes(results: Mapping[str, Result]) -> Table | None:
    """The least and the greatest of each force over some results, by group, and where.

    With many groups, by element type. A result's name is given unless it is empty.
    """
    found: dict[tuple[str, str], list[Any]] = {}
    for case, result in results.items():
        groups = [group for batch in result.system.batches for group in batch.groups]
        given = columns(result, groups)
        inside = interiors(result, [group for group in groups if group.shape == "line"])
        pooled: dict[tuple[str, str], list[tuple[Group, Any, Floats]]] = {}
        for group in groups:
            family = group.name if len(groups) <= MOST_GROUPS else f"all {type_name(group)}"
            for name, values in given[group.name].items():
                parts = pooled.setdefault((family, name), [])
                parts.append((group, None, values))
                if (within := inside.get(group.name)) and name in within.values:
                    parts.append((group, within.cell, within.values[name]))
        for key, parts in pooled.items():
            row = found.setdefault(key, [np.inf, "", -np.inf, ""])
            for at, sign in ((0, -1), (2, 1)):
                value, group, cell = _peak(parts, sign)
                if sign * value > sign * row[at]:
                    place = (case, "" if key[0] == group.name else group.name, f"cell {cell}")
                    row[at : at + 2] = value, ", ".join(filter(None, place))
    rows = []
    for key, (low, low_at, high, high_at) in found.items():
        if low <= high and (low or high):
            low, high = _clean(np.array([low, high]))
            rows.append((*key, low, low_at, high, high_at))
    title = "Extreme forces and stresses: along members, and at the centres of other cells"
    names = ("group", "value", "least", "least in", "greatest", "greatest in")
    return _table(title, names, rows) if rows else None


def _peak(parts: list[tuple[Group, Any, Floats]], sign: int) -> tuple[float, Group, Any]:
    """The extreme of groups' values, and its group and cell. Values go by cell, or by a list."""
    every = np.concatenate([values.ravel() for *_, values in parts])
    peak = np.where(np.isnan(every), -np.inf, sign * every).argmax()
    starts = np.cumsum([0, *(values.size for *_, values in parts)])
    group, cells, values = parts[part := int(np.searchsorted(starts, peak, side="right")) - 1]
    cell = (peak - starts[part]) // values[0].size if cells is None else cells[peak - starts[part]]
    return every[peak], group, cell if group.labels is None else group.labels[cell]


def _table(title: str, names: tuple[str, ...], rows: list[Any]) -> Table:
    return Table(dict(zip(names, zip(*rows, strict=True), strict=True)), title)


def _clean(values: Any) -> Any:
    return np.where(abs(values) > NOISE * abs(values).max(), values, 0.0)


def _setting(name: str, value: Any) -> str:
    return f"{name}={value:g}" if isinstance(value, float) else f"{name}={value}"


def _described(thing: Any) -> str:
    """A description's arguments, without those left at their defaults."""
    if reason := why_absent(thing):
        return reason
    words = []
    for field in fields(thing) if is_dataclass(thing) else ():
        value = getattr(thing, field.name)
        plain = isinstance(value, str | int | float)
        if not field.init or value is None or (plain and value == field.default):
            continue
        if is_dataclass(value):
            words.append(f"{type(value).__name__}({_described(value)})")
        elif plain:
            words.append(_setting(field.name, value))
        elif isinstance(value, np.ndarray) and value.dtype.kind == "f" and value.size:
            values = ", ".join(f"{each:g}" for each in value.flat[:3])
            words.append(f"{field.name}=({values}{', …' * (value.size > 3)})")
        elif not isinstance(value, Mapping | tuple) or value:
            words.append(f"{field.name}={value!s:.60}")
    return ", ".join(words)
