"""How a description becomes arrays over many cells."""

from collections.abc import Hashable, Mapping, Sequence
from dataclasses import fields, is_dataclass
from typing import Any, ClassVar, Self

import numpy as np

from fem_core.base.arrays import Array
from fem_core.base.description import (
    Description,
    attributes,
    cell_numbers,
    cell_structure,
    fingerprint,
    sort_parts,
)
from fem_core.base.inputs import number
from fem_core.base.parameters import Parts, is_table
from fem_core.base.varying import Varying
from fem_core.contracts.cells import Cells
from fem_core.contracts.required import Required


class Batching(Required):
    """How a description becomes arrays over many cells.

    Attributes:
        reads_cells: the methods read every number from `cells`, by its path, as in
            `cells["section.A"]`. Groups are then joined whatever their numbers, and reading one
            from `self` that differs between them is an error.
    """

    reads_cells: ClassVar[bool] = False

    def properties(self) -> Mapping[str, Any]:
        """What the methods read as `cells[name]`; by default every numeric field.

        Each is a number, or an array whose first axis runs over the group's cells. A first
        axis of length 1 serves all cells, so one vector for all has shape (1, 3).
        """
        if self.reads_cells:
            return cell_numbers(self)
        names: list[str] = [each.name for each in fields(self)] if is_dataclass(self) else []
        values = {name: getattr(self, name) for name in names}
        numeric = int | float | np.number | np.ndarray
        return {name: value for name, value in values.items() if isinstance(value, numeric)}

    def batch_key(self) -> Hashable:
        """Groups of one class, shape, DOFs and key are joined, and one of them answers for all.

        By default equal descriptions are joined, unless they hold a value for each cell. To join
        more, set `reads_cells`, or return whatever the methods read from `self`.
        """
        if self.reads_cells:
            return cell_structure(self)
        try:
            # A method may read such values from `self`, and count on getting just those cells.
            if any(_has_rows(value) for value in Description.parameters(self).values()):
                return id(self)
            return fingerprint(self)
        except RecursionError:  # it holds itself
            return id(self)

    def joined(self, elements: Sequence[Self]) -> Self:
        """The element that answers for a batch of these, of which this is the first.

        With `reads_cells` it holds only the numbers that they share.
        """
        return _shared(elements, type(self)) if self.reads_cells and len(elements) > 1 else self

    def _cell_parts(self) -> Parts:
        """An element's own array or list runs over its cells; a tuple is one vector for all."""
        owner, parts = type(self).__name__, sort_parts(self, attributes(self))
        for name, value in (parts.numbers | parts.options).items():
            if isinstance(value, Varying):
                continue
            if name in parts.numbers or isinstance(value, np.ndarray | list):
                parts.numbers[name] = number(owner, name, value)
            elif is_table(value):
                parts.numbers[name] = number(owner, name, [value])
        options = {name: each for name, each in parts.options.items() if name not in parts.numbers}
        return parts._replace(options=options)

    def prepare(self, cells: Cells) -> Mapping[str, Array]:
        """Check the geometry (`cells.require`) and return further properties, such as axes."""
        return {}

    @staticmethod
    def relate(family: Sequence[Cells]) -> Sequence[Mapping[str, Array]]:
        """Further properties that depend on neighbouring cells, one mapping for each of `family`.

        `family` holds the prepared cells of every batch in a stage whose type shares this method,
        so that how cells fall into batches need not change an answer.
        """
        return [{} for _ in family]

    def meet(self, cells: Cells, others: Sequence[Cells]) -> Mapping[str, Array]:
        """Further properties that depend on the prepared cells of all other batches."""
        return {}


def _shared(nodes: Sequence[Any], kind: type, prefix: str = "") -> Any:
    """A copy of the first description, with a `Varying` for whatever differs between them."""
    first = nodes[0]
    parts, held = first._cell_parts(), attributes(first)
    copy = object.__new__(type(first))
    for name, value in held.items():
        others = (getattr(node, name, None) for node in nodes)
        if name in parts.branches:
            value = _shared(list(others), kind, f"{prefix}{name}.")
        elif name not in parts.options:
            key, by_cell = fingerprint(value), name in parts.numbers and _has_rows(value)
            if by_cell or any(each is not value and fingerprint(each) != key for each in others):
                # What does not travel with the cells is a table, and so has two axes.
                shape = np.shape(parts.numbers[name]) if name in parts.numbers else (0, 0)
                value = Varying(kind, prefix + name, shape)
        object.__setattr__(copy, name, value)
    if "_as_given" in vars(first):
        vars(copy)["_as_given"] = vars(first)["_as_given"]
    return copy


def _has_rows(value: Any) -> bool:
    return isinstance(value, list) or (getattr(value, "ndim", 0) > 0 and len(value) > 1)
