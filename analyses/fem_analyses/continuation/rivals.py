"""The effect of a hardening rule that the user left to its default, once a load is reversed.

An element notes such an option in its attribute `alternative`, as {field: the other value}.
"""

from collections.abc import Iterable
from dataclasses import replace

import numpy as np

from fem_analyses.continuation.result import PathResult
from fem_core import Element, System, Trial
from fem_core.assembly import Batch
from fem_core.base import Floats, collecting, warn

TURNED_BACK = 0.5
"""The share of its peak by which the factor must go back before yielding can reverse."""
MARKED = 0.01
"""The share of the largest force from which the choice is worth a warning."""


def warn_of_defaults(path: PathResult) -> None:
    """Take the cells through the path's displacements under both rules, and compare forces."""
    system, factors = path.system, path.factors
    highest, lowest = np.maximum.accumulate(factors), np.minimum.accumulate(factors)
    back = np.minimum(np.max(highest - factors), np.max(factors - lowest))
    turned = back > TURNED_BACK * abs(factors).max()
    for index, batch in enumerate(system.batches):
        options = [getattr(group.element, "alternative", {}) for group in batch.groups]
        if not any(options):
            continue
        # Any further load may reverse the yielding that a preload has caused.
        start = system.trials(path.step(0).state)[index].state
        if not turned and (
            start is None or np.all(start == batch.element.initial_state(batch.cells))
        ):
            continue
        other = replace(batch.element, **next(filter(None, options)))  # type: ignore[type-var]
        trials = (system.trials(path.step(step).state)[index] for step in range(len(factors)))
        with collecting():
            gap, size = _replayed(system, batch, other, trials)
        gap *= np.repeat([bool(option) for option in options], np.diff(batch.starts))
        if (marked := gap > MARKED * size).any():
            warn(
                f"In {batch.cells.labels(marked)}: yielding reverses, and no hardening rule was "
                f"stated. The other rule changes the forces by up to {gap.max() / size:.0%} of the "
                'largest, at the same displacements. Give hardening="kinematic" or "isotropic".'
            )


def _replayed(
    system: System, batch: Batch, other: Element, trials: Iterable[Trial]
) -> tuple[Floats, float]:
    """(n,) the largest difference in each cell's forces, and the largest force of any cell."""
    cells, elements = batch.cells, (batch.element, other)
    states = [element.initial_state(cells) for element in elements]
    lengths = system.gather(system.dofs.lengths, batch.dofs)
    scale = np.divide(1, lengths, out=np.zeros(lengths.shape), where=lengths > 0)
    gap, size = np.zeros(len(cells)), 0.0
    for trial in trials:
        own, theirs = (
            element.respond(cells, replace(trial, state=state))
            for element, state in zip(elements, states, strict=True)
        )
        states = [own.state, theirs.state]
        gap = np.maximum(gap, np.linalg.norm((own.force - theirs.force) * scale, axis=1))
        size = max(size, float(np.linalg.norm(own.force * scale, axis=1).max()))
    return gap, size
