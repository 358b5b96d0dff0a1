"""How a description becomes arrays over many cells."""

from collections.abc import Hashable, Mapping, Sequence
from dataclasses import fields, is_dataclass
from typing import Any

import numpy as np

from fem_core.base.arrays import Array
from fem_core.contracts.cells import Cells
from fem_core.contracts.required import Required


class Batching(Required):
    """How a description becomes arrays over many cells."""

    def properties(self) -> Mapping[str, Any]:
        """What the methods read as `cells[name]`; by default every numeric field.

        Each is a number, or an array whose first axis runs over the group's cells. A first
        axis of length 1 serves all cells, so one vector for all has shape (1, 3).
        """
        names: list[str] = [each.name for each in fields(self)] if is_dataclass(self) else []
        values = {name: getattr(self, name) for name in names}
        numeric = int | float | np.number | np.ndarray
        return {name: value for name, value in values.items() if isinstance(value, numeric)}

    def batch_key(self) -> Hashable:
        """Groups of one class, shape, DOFs and key are joined, and one of them answers for all.

        The default joins only groups that share this very object. To join more, read numbers
        from `cells` alone and return whatever else the methods read from `self`.
        """
        return id(self)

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
