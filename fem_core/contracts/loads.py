"""Loads on cells, as tables that scale and add."""

import copy
from collections.abc import Callable, Iterable, Iterator, Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from fem_core.base.arrays import Floats, Ints, ranges
from fem_core.base.description import Description
from fem_core.base.errors import ModelError


@dataclass(frozen=True, eq=False)
class Load:
    """r loads of one kind. A cell may carry none or several.

    Attributes:
        kind: the element's own word. The core adds "gravity", with accelerations (r, 3).
        cell: (r,) row of each load's cell.
        value: (r, ...) what a load factor multiplies.
        data: (r, ...) what it leaves alone, such as a position or a height, or None.
    """

    kind: str
    cell: Ints
    value: Floats
    data: Floats | None = None

    def take(self, rows: slice | Ints) -> "Load":
        """Some of the loads."""
        data = None if self.data is None else self.data[rows]
        return Load(self.kind, self.cell[rows], self.value[rows], data)


class Loads(Mapping[str, Load]):
    """Every load on some cells: one `Load` per kind, sorted by cell. Empty means unloaded."""

    def __init__(self, loads: Iterable[Load] = ()) -> None:
        kinds: dict[str, list[Load]] = {}
        for load in loads:
            if len(load.cell):
                kinds.setdefault(load.kind, []).append(load)
        self._loads = {kind: _joined(parts) for kind, parts in kinds.items()}

    def __getitem__(self, kind: str) -> Load:
        return self._loads[kind]

    def __iter__(self) -> Iterator[str]:
        return iter(self._loads)

    def __len__(self) -> int:
        return len(self._loads)

    def total(self, kind: str, n: int, shape: tuple[int, ...] = ()) -> Floats:
        """(n, *shape) sum of the values of one kind on each of n cells; zeros if there is none."""
        total = np.zeros((n, *shape))
        if kind in self._loads:
            np.add.at(total, self[kind].cell, self[kind].value)
        return total

    def scaled(self, factor: float) -> list[Load]:
        """The loads times a factor."""
        return [replace(load, value=factor * load.value) for load in self.values()]

    def take(self, rows: slice | Ints) -> "Loads":
        """The loads that go with `cells.take(rows)`."""
        taken = []
        for load in self.values():
            if isinstance(rows, slice):
                part = load.take(slice(*np.searchsorted(load.cell, (rows.start, rows.stop))))
                taken.append(replace(part, cell=part.cell - rows.start))
            else:
                first = np.searchsorted(load.cell, rows)
                counts = np.searchsorted(load.cell, rows, side="right") - first
                part = load.take(ranges(first, counts))
                taken.append(replace(part, cell=np.repeat(np.arange(len(rows)), counts)))
        return Loads(taken)


@dataclass(frozen=True, eq=False)
class SampledLoad(Description):
    """A load that was given as a function: the `values` of each call to it, at its `points`."""

    points: tuple[tuple[Floats, ...], ...]
    values: tuple[Any, ...]

    def replay(self) -> Callable[..., Any]:
        """A function that gives the same answers in turn, so they stay with nodes that move."""
        calls = zip(self.points, self.values, strict=True)

        def function(*asked: Any, **_: Any) -> Any:
            points, value = next(calls, (None, None))
            if points is None or _shapes(points) != _shapes(asked):
                raise ModelError(
                    "element_load: a function was evaluated when the load was given, but the "
                    "element asks for it at other places. Remove it from model.loads and give "
                    "the function again."
                )
            return copy.deepcopy(value)

        return function


def _shapes(arguments: tuple[Any, ...]) -> list[tuple[int, ...]]:
    return [each.shape for each in arguments if isinstance(each, np.ndarray) and each.ndim]


def _joined(parts: list[Load]) -> Load:
    data = [part.data for part in parts if part.data is not None]
    load = Load(
        parts[0].kind,
        np.concatenate([part.cell for part in parts], dtype=np.int64),
        np.concatenate([part.value for part in parts], dtype=float),
        np.concatenate(data, dtype=float) if data else None,
    )
    return load.take(np.argsort(load.cell, kind="stable"))
