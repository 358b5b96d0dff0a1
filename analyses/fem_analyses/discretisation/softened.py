"""The error that the mesh gives a factor of inelastic buckling.

At that factor Kt x = ν B x has ν = 1, and the error in ν is found as for an elastic structure, with
the inner shapes softened like their cells. The factor changes less, since it softens Kt too.
"""

from typing import TYPE_CHECKING

import numpy as np

from fem_analyses.discretisation.eigenvalues import Eigenproblem, Inner, of_eigenvalues
from fem_analyses.discretisation.estimate import (
    TOLERATED,
    Discretisation,
    estimating,
    inner_shapes,
)
from fem_core import Cells
from fem_core.base import collecting

if TYPE_CHECKING:
    from fem_analyses.stability.inelastic.search import Eigenstate, Softening


def of_softened(softening: "Softening", state: "Eigenstate", mode: int) -> Discretisation:
    """The error in the factor at which a mode sets in, with a warning if it is large."""
    path, system = softening.path, softening.path.system
    if not any(estimating(system)):
        return Discretisation(system, [], 1)
    trials = system.trials(path.state(state.factor))

    def ask(index: int, rows: slice, cells: Cells) -> Inner | None:
        batch, trial = system.batches[index], trials[index].take(rows)
        if (inner := inner_shapes(batch, cells, trial, False)) is None:
            return None
        growing = -inner.geometric
        if index in softening.soft:
            soft = batch.element.reduced_stiffness(cells, trial, softening.theory)
            soft, whole = (np.einsum("nii->ni", k) for k in (soft, batch.element.stiffness(cells)))
            left = np.divide(soft, whole, np.ones(soft.shape), where=batch.used[rows] & (whole > 0))
            growing = growing / left.min(axis=1).clip(1e-3, 1)[:, None, None]
        return Inner(0 * growing, growing, inner.orders)

    problem = Eigenproblem(system, system.reduction, state.stiffness, state.load)
    with collecting():
        found = of_eigenvalues(problem, state.values[: mode + 1], state.vectors[:, : mode + 1], ask)
    lower, x = state.factor / (1 + TOLERATED), state.vectors[:, mode]
    value = x @ (softening.stiffness(lower) @ x) / (x @ (path.destabilising_at(lower) @ x))
    estimate = found.only(mode, TOLERATED / max(value / state.values[mode] - 1, TOLERATED))
    estimate.warn("the inelastic buckling factor is about {error} too high")
    return estimate
