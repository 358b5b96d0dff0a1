"""Supports and loads as tables that one step adds to, replaces or hands on to the next."""

from collections.abc import Callable, Hashable
from typing import NamedTuple, TypeAlias

import numpy as np

from fem_core.base import Floats, Ints
from fem_plugins.formats.abaqus.history.amplitudes import Amplitude


class Key(NamedTuple):
    """What a later step must name again to replace a value.

    Attributes:
        action: what is done with the values: "hold", "force", "pressure", ...
        number: the DOF or the side, from 0.
        label: whatever else tells loads apart.
        source: the set and the direction of a gravity, by which CalculiX tells those apart.
        amplitude: the factor on the values, until `totals` has applied it.
    """

    keyword: str
    action: str
    number: int | None = None
    label: Hashable = None
    source: Hashable = None
    amplitude: Amplitude | None = None


class Values(NamedTuple):
    """`values` (n, w) on n nodes or elements."""

    ids: Ints
    values: Floats

    @staticmethod
    def alike(ids: Ints, *row: float) -> "Values":
        """The same row on each."""
        return Values(ids, np.full((len(ids), len(row)), row))

    def spread(self, count: int, otherwise: float | Floats = 0.0) -> Floats:
        """(count, w) the values by id."""
        values = np.full((count, self.values.shape[1]), otherwise)
        values[self.ids] = self.values
        return values


Conditions: TypeAlias = dict[Key, Values]


def merged(parts: list[Values], add: bool) -> Values:
    """Each id once, ascending, with the sum of its values or else the last."""
    ids, values = (np.concatenate(column)[::-1] for column in zip(*parts, strict=True))
    distinct, last, rows = np.unique(ids, return_index=True, return_inverse=True)
    if not add:
        return Values(distinct, values[last])
    total = np.zeros((len(distinct), values.shape[1]))
    np.add.at(total, rows, values)
    return Values(distinct, total)


def updated(old: Conditions, new: Conditions, slot: Callable[[Key], Key]) -> Conditions:
    """`old` with `new` values in place of those that have the same `slot` and the same id."""
    named: dict[Key, list[Ints]] = {}
    for key, given in new.items():
        named.setdefault(slot(key), []).append(given.ids)
    kept = {}
    for key, (ids, values) in old.items():
        stays = ~np.isin(ids, np.concatenate([ids[:0], *named.get(slot(key), [])]))
        if stays.any():
            kept[key] = Values(ids[stays], values[stays])
    return kept | {
        key: merged([kept[key], values], add=False) if key in kept else values
        for key, values in new.items()
    }


def totals(conditions: Conditions, time: float) -> Conditions:
    """What acts at a total time, summed over its sources and amplitudes."""
    parts: dict[Key, list[Values]] = {}
    for key, (ids, values) in conditions.items():
        factor = 1.0 if key.amplitude is None else key.amplitude.at(time)
        plain = key._replace(source=None, amplitude=None)
        parts.setdefault(plain, []).append(Values(ids, factor * values))
    return {key: own[0] if len(own) == 1 else merged(own, add=True) for key, own in parts.items()}


def same_places(first: Conditions, second: Conditions) -> bool:
    """Whether two tables have values at the same places."""
    return first.keys() == second.keys() and all(
        np.array_equal(first[key].ids, second[key].ids) for key in first
    )


def same(first: Conditions, second: Conditions) -> bool:
    """Whether two tables are equal."""
    return same_places(first, second) and all(
        np.array_equal(first[key].values, second[key].values, equal_nan=True) for key in first
    )


def supports(conditions: Conditions) -> Conditions:
    """A table without its loads."""
    return {key: values for key, values in conditions.items() if key.action == "hold"}


def loads(conditions: Conditions) -> Conditions:
    """A table without its supports."""
    return {key: values for key, values in conditions.items() if key.action != "hold"}
