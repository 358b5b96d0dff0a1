"""The columns of `Result.forces`, as values to draw."""

from collections.abc import Iterable, Mapping
from typing import NamedTuple

import numpy as np

from fem_core import Group, KetaError, Result
from fem_core.base import Array, Floats, Ints, unknown
from fem_core.model import ElementLoad
from fem_plugins.forces import Bundle, bundles

NEAR = 1e-7


class Interior(NamedTuple):
    """Forces at q places between a group's nodes: the cells, where in them from 0 to 1, and the
    values by name."""

    cell: Ints
    xi: Floats
    values: dict[str, Floats]


def columns(
    result: Result, groups: Iterable[Group], *, smooth: bool = False
) -> dict[str, dict[str, Floats]]:
    """Each group's columns that hold a number for each cell, or for each of its nodes.

    `smooth` asks surfaces for their values at the nodes, if their type has them.
    """
    found = {}
    for bundle in _holding(result, groups):
        n, k = len(bundle.member), bundle.groups[0].cells.shape[1]
        given = (_tried(bundle, at="nodes") if smooth and k > 2 else None) or bundle.ask()
        numbers = {
            name: np.asarray(values, dtype=float)
            for name, values in given.items()
            if np.asarray(values).dtype.kind in "biuf" and np.shape(values) in ((n,), (n, k))
        }
        for group, rows in _rows(bundle):
            found[group.name] = {name: values[rows] for name, values in numbers.items()}
    return found


def field(result: Result, name: str, groups: list[Group]) -> dict[str, Floats]:
    """One smooth column, for those of the groups that have it."""
    every = columns(result, groups, smooth=True)
    own = {group.name: every[group.name] for group in groups}
    found = {
        key: each[name] for key, each in own.items() if np.isfinite(each.get(name, np.nan)).any()
    }
    if not found:
        known = {column: None for each in own.values() for column in each if column != name}
        raise unknown("force or stress", name, known)
    return found


def interiors(result: Result, lines: list[Group]) -> dict[str, Interior]:
    """Forces along members, evenly spaced and on both sides of each point load.

    There are none for a type that does not take `forces(at=)` as a beam does.
    """
    pieces = 12 * int(np.clip(2000 // max(sum(map(len, lines)), 1), 1, 20))
    loaded: dict[str, list[Floats]] = {}
    for load in result.model.loads:
        if isinstance(load, ElementLoad) and "at" in load.given:
            places = np.ravel(load.given["at"])
            loaded.setdefault(load.group, []).extend([places - NEAR, places + NEAR])
    found = {}
    for bundle in _holding(result, lines):
        member, (start, end) = np.unique(bundle.member, return_inverse=True)[1], bundle.span.T
        count = min(pieces * np.bincount(member).max(), max(10**7 // len(member), 12))
        beside = [places for group in bundle.groups for places in loaded.get(group.name, ())]
        at = np.unique(np.concatenate([np.arange(1, count) / count, *beside]))
        at = at[(at > 0) & (at < 1)]
        shape = (member[-1] + 1, len(at))
        values = {k: v.ravel() for k, v in _tried(bundle, at=at).items() if np.shape(v) == shape}
        wanted = (np.arange(shape[0])[:, None] + at).ravel()
        cell = np.searchsorted(member + start, wanted + NEAR / 100, side="right") - 1
        xi = ((np.tile(at, shape[0]) - start[cell]) / (end - start)[cell]).clip(0, 1)
        for group, rows in _rows(bundle):
            own = slice(*np.searchsorted(cell, (rows.start, rows.stop)))
            picked = {name: each[own] for name, each in values.items()}
            found[group.name] = Interior(cell[own] - rows.start, xi[own], picked)
    return found


def _holding(result: Result, groups: Iterable[Group]) -> list[Bundle]:
    names = {group.name for group in groups}
    return [each for each in bundles(result) if any(group.name in names for group in each.groups)]


def _rows(bundle: Bundle) -> list[tuple[Group, slice]]:
    ends = np.cumsum([len(group) for group in bundle.groups]).tolist()
    return [(g, slice(end - len(g), end)) for g, end in zip(bundle.groups, ends, strict=True)]


def _tried(bundle: Bundle, **options: object) -> Mapping[str, Array]:
    """The forces, or nothing if the type does not take these options."""
    try:
        return bundle.ask(**options)
    except (KetaError, TypeError):
        return {}
