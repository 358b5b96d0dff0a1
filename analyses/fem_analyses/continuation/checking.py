"""The check of a path's states, by asking every cell afresh.

Forces that are in equilibrium and pass no yield limit prove, by the lower-bound theorem, that the
structure has not collapsed before.
"""

from dataclasses import replace

import numpy as np

from fem_analyses.continuation.margins import Margins
from fem_core import System
from fem_core.assembly import Linearisation, State
from fem_core.solution import Ramp, imbalance, total_force

PASSED = 1e-3
"""The share of the load that may be unbalanced, and how far a margin may lie past its event."""


def forces_in(linearised: Linearisation) -> float:
    """What an imbalance is judged against: the loads, or the largest force in a cell."""
    system, weights = linearised.system, linearised.system.dofs.lengths
    largest = (linearised.magnitude / weights)[system.dofs.kind < 6].max(initial=0)
    return max(
        total_force(system, linearised.state.loading.nodal, linearised.state.u), float(largest)
    )


def restraint(system: System, start: State, ramp: Ramp, factor: float) -> float:
    """The forces that would hold the structure still against its loads and settlements."""
    held = Linearisation(system, replace(start, loading=ramp.at(factor), large=False), frozen=True)
    settlement = system.reduction.G @ (held.state.loading - start.loading).prescribed
    return total_force(system, held.magnitude) + total_force(system, held.times(settlement))


def flaw(linearised: Linearisation, forces: float, events: bool) -> str | None:
    """What is wrong with a state, in words, or None.

    Args:
        forces: the size of the forces on the path.
        events: the cells were held on their branches, and may have missed the end of one.
    """
    system = linearised.system
    if (
        left := imbalance(system, linearised.reduction, linearised.residual, forces)
    ).share > PASSED:
        return str(left)
    if events and (layout := Margins(system)).size:
        margins = layout.now(system.trials(linearised.committed, frozen=True))
        if margins.min() < -PASSED:
            index, row, column = layout.place(int(np.argmin(margins)))
            batch = system.batches[index]
            kind = batch.element.event_kinds[column]
            return f"{batch.describe(row)} is {-margins.min():.2%} past its event {kind!r}"
    return None
