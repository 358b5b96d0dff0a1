"""The effect of a hardening rule that the user left to its default, once a load is reversed.

A description notes such an option in its attribute `alternative`, as {field: the other value}.
"""

import copy
from collections.abc import Iterable, Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from fem_analyses.paths.result import PathResult
from fem_analyses.preload import _has_yielded
from fem_core import Description, Element, System, Trial
from fem_core.arrays import Floats
from fem_core.errors import collecting, warn
from fem_core.numbering.batches import Batch

TURNED_BACK = 0.5
"""The share of its peak by which the factor must go back before yielding can reverse."""
MARKED = 0.01
"""The share of the largest force from which the choice is worth a warning."""


def warn_of_defaults(path: PathResult, start: str) -> None:
    """Take the cells through the path's displacements under both rules, and compare their forces.

    `start` names the elements' method that gives their state before any load.
    """
    system, factors = path.system, path.factors
    highest, lowest = np.maximum.accumulate(factors), np.minimum.accumulate(factors)
    back = np.minimum(np.max(highest - factors), np.max(factors - lowest))
    if not (back > TURNED_BACK * abs(factors).max() or _starts_yielded(path)):
        return
    for index, batch in enumerate(system.batches):
        others = [rival(group.element) for group in batch.groups]
        if not (known := [other for other in others if other is not None]):
            continue
        trials = (system.trials(path.step(step).state)[index] for step in range(len(factors)))
        with collecting():
            gap, size = _replayed(system, batch, known[0], trials, start)
        gap *= np.repeat([other is not None for other in others], np.diff(batch.starts))
        if (marked := gap > MARKED * size).any():
            warn(
                f"In {batch.cells.labels(marked)}: yielding reverses, and no hardening rule was "
                f"stated. The other rule changes the forces by up to {gap.max() / size:.0%} of the "
                'largest, at the same displacements. Give hardening="kinematic" or "isotropic" to '
                "a beam or a shell, and a Bilinear law to a bar or a spring."
            )


def rival(value: Any) -> Any:
    """A copy with the `alternative` of every description in it, or None if there is none."""
    if isinstance(value, Description) and "alternative" in vars(value):
        return replace(value, **vars(value)["alternative"])  # type: ignore[type-var]
    if not isinstance(value, Description | Mapping):
        return None
    parts = vars(value) if isinstance(value, Description) else value
    changed = {name: other for name, part in parts.items() if (other := rival(part)) is not None}
    if not changed:
        return None
    if isinstance(value, Mapping):
        return {**value, **changed}
    twin = copy.copy(value)
    vars(twin).update(changed)
    return twin


def _starts_yielded(path: PathResult) -> bool:
    """Whether the preload has caused yielding, which any further load may reverse."""
    return bool(path.course.preload) and _has_yielded(path.system, path.step(0).state)


def _replayed(
    system: System, batch: Batch, other: Element, trials: Iterable[Trial], start: str
) -> tuple[Floats, float]:
    """(n,) the largest difference in each cell's forces, and the largest force of any cell."""
    cells, elements = batch.cells, (batch.element, other)
    states = [getattr(element, start)(cells) for element in elements]
    lengths = system.gather(system.dofs.lengths, batch.dofs)
    scale = np.divide(1, lengths, out=np.zeros(lengths.shape), where=lengths > 0)
    gap, size = np.zeros(len(cells)), 0.0
    for trial in trials:
        own, theirs = (
            element.respond(cells, replace(trial, state=state, frozen=False))
            for element, state in zip(elements, states, strict=True)
        )
        states = [own.state, theirs.state]
        gap = np.maximum(gap, np.linalg.norm((own.force - theirs.force) * scale, axis=1))
        size = max(size, float(np.linalg.norm(own.force * scale, axis=1).max()))
    return gap, size
