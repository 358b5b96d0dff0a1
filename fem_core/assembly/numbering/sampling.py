"""Loads that are given as functions, turned into their values at once."""

import copy
from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np

from fem_core.assembly.numbering.batches import Batch
from fem_core.base.description import Description
from fem_core.base.errors import collecting
from fem_core.contracts.loads import SampledLoad
from fem_core.model.model import Model
from fem_core.model.records import ElementLoad


def sampled(model: Model, load: ElementLoad) -> ElementLoad:
    """The load with each function replaced by the values that its element asks of it.

    A function may read variables that change later, as in a loop over load cases.
    """
    noted = {
        name: _Noted(value)
        for name, value in load.given.items()
        if callable(value) and not isinstance(value, Description)
    }
    if not noted:
        return load
    with collecting():  # the analysis reads the load again, and warns then
        batch = Batch(model, [model.groups[load.group]])
        cells = batch.cells if load.cells is None else batch.cells.take(load.cells)
        batch.read_load(batch.element, cells, load.given | noted)
    samples = {
        name: SampledLoad(tuple(function.points), tuple(function.values))
        for name, function in noted.items()
        if function.values
    }
    return replace(load, given=load.given | samples)


class _Noted:
    """A function that keeps the arrays it was called with, and its answers."""

    def __init__(self, function: Callable[..., Any]) -> None:
        self._function = function
        self.points: list[tuple[Any, ...]] = []
        self.values: list[Any] = []

    def __call__(self, *points: Any, **options: Any) -> Any:
        # Copies, since the function may write to its arguments, and these may be the mesh's own.
        copies = [each.copy() if isinstance(each, np.ndarray) else each for each in points]
        value = self._function(*copies, **options)
        self.points.append(tuple(each.copy() for each in points if isinstance(each, np.ndarray)))
        self.values.append(copy.deepcopy(value))
        return value
