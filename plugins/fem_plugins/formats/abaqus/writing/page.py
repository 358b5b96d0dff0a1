"""The text of a deck as it is being written, with its names and numbers."""

import re
from collections.abc import Iterable, Iterator, Mapping
from typing import Any

import numpy as np

from fem_core import Model, System
from fem_core.base import Array, Floats, Ints


class Page:
    """Lines of a deck, and what it cannot hold.

    Attributes:
        calculix: it is for CalculiX, where that differs from Abaqus.
        nonlinear: it has large displacements and plasticity.
        numbers: (nodes,) the nodes' labels if those are numbers, or else their ids + 1.
        elements, sets: the numbers of each group's cells, and the name of their set.
        middles: the numbers of the middle nodes of each group of three-node beams.
        warps: it has beams that warp.
        refusals: what the format cannot express.
    """

    def __init__(self, model: Model, calculix: bool, nonlinear: bool) -> None:
        self.model, self.system = model, System(model)
        self.calculix, self.nonlinear = calculix, nonlinear
        self.lines: list[str] = []
        self.refusals: dict[str, None] = {}
        self.numbers = _numbers(model.nodes.labels, len(model.nodes))
        groups = model.groups.values()
        labels = [np.full(len(g), "") if g.labels is None else g.labels.astype(str) for g in groups]
        ends = np.cumsum([len(group) for group in groups])
        numbers = np.split(_numbers(np.concatenate(labels), ends[-1]), ends[:-1])
        self.elements = dict(zip(model.groups, numbers, strict=True))
        self.warps = False
        self.sets: dict[str, str] = {}
        self.middles: dict[str, Ints] = {}
        self._last_node = int(self.numbers.max())
        self._last_element = int(np.concatenate(numbers).max())
        self._names: set[tuple[str, str]] = set()

    def card(self, keyword: str, *rows: Iterable[Any]) -> None:
        """Add a keyword line and its data lines."""
        self.lines.append(f"*{keyword}")
        self.lines += [", ".join(map(_field, row)) for row in rows]

    def table(self, keyword: str, *columns: Any) -> None:
        """Add a card whose lines run down some columns; a single value serves every line."""
        self.card(keyword, *zip(*(c.tolist() for c in np.broadcast_arrays(*columns)), strict=True))

    def name(self, kind: str, wanted: str) -> str:
        """A new name of a kind, as near to `wanted` as both programs allow."""
        stem = re.sub(r"[^-\w]", "_", wanted, flags=re.ASCII)[:60]
        stem = name = stem if stem[:1].isalpha() else f"{kind[0]}{stem}"
        count = 1
        while (kind, name.upper()) in self._names:
            count += 1
            name = f"{stem}_{count}"
        self._names.add((kind, name.upper()))
        return name

    def members(self, kind: str, wanted: str, numbers: Ints) -> str:
        """Add an "NSET" or an "ELSET", and return its name."""
        name, listed = self.name(kind, wanted), numbers.tolist()
        self.card(
            f"{kind}, {kind}={name}", *(listed[i : i + 12] for i in range(0, len(listed), 12))
        )
        return name

    def new_nodes(self, xyz: Floats) -> Ints:
        """Add nodes that the model does not have, and return their numbers."""
        self._last_node += len(xyz)
        numbers = np.arange(self._last_node - len(xyz), self._last_node) + 1
        self.table("NODE", numbers, *xyz.T)
        return numbers

    def new_elements(self, count: int) -> Ints:
        """Numbers for elements beyond the model's cells."""
        self._last_element += count
        return np.arange(self._last_element - count, self._last_element) + 1

    def refuse(self, what: str) -> None:
        """Record something that the deck cannot hold."""
        self.refusals[what] = None


def lots(count: int, columns: Mapping[str, Any]) -> Iterator[tuple[Ints, dict[str, Any]]]:
    """The rows of cells that are alike in all columns, with those values.

    A column is None, one number, or an array whose first axis has length 1 or `count`.
    """
    arrays = {name: value for name, value in columns.items() if np.ndim(value)}
    varied = [np.reshape(value, (count, -1)) for value in arrays.values() if len(value) > 1]
    table = np.hstack([np.zeros((count, 1)), *varied])
    scale = np.maximum(abs(table).max(axis=0), 1e-300)
    _, lot = np.unique(np.round(table / scale, 12) + 0.0, axis=0, return_inverse=True)
    order = np.argsort(lot.ravel(), kind="stable")
    for rows in np.split(order, np.flatnonzero(np.diff(lot.ravel()[order])) + 1):
        own = {name: value[rows[0] % len(value)] for name, value in arrays.items()}
        yield rows, {**columns, **own}


def _numbers(labels: Array | None, count: int) -> Ints:
    if labels is not None and np.all(
        np.strings.isdecimal(labels) & (np.strings.str_len(labels) < 9)
    ):
        numbers = labels.astype(np.int64)
        if len(np.unique(numbers[numbers > 0])) == count:
            return numbers
    return np.arange(1, count + 1)


def _field(value: Any) -> str:
    """CalculiX reads 20 characters of a number, and knows a real one by its point."""
    if not isinstance(value, float | np.floating):
        return str(value)
    mantissa, e, exponent = f"{value + 0.0:.13g}".partition("e")
    return f"{mantissa}{'.' * ('.' not in mantissa)}{e}{exponent}"
