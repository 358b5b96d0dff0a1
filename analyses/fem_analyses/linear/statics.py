"""Linear static analysis."""

from collections.abc import Mapping
from typing import Any, overload

import numpy as np

from fem_core import Model, ModelError, Result, System
from fem_core.assembly import warn_if_left_out
from fem_core.base import warn
from fem_core.model import Case
from fem_core.solution import LinearSolver

FEW_CASES, CASES_AT_ONCE = 8, 16


@overload
def static(model: Model, case: Case = None, *, solver: str | None = None) -> Result: ...
@overload
def static(
    model: Model, case: list[str] | tuple[str, ...], *, solver: str | None = None
) -> dict[str, Result]: ...
def static(model: Model, case: Any = None, *, solver: str | None = None) -> Any:
    """Solve K u = f. Initial forces act in every case; everything stays elastic.

    Args:
        case: a load case, a combination or `{name: factor}`; by default the model's only case.
            A list of names is solved on one factorisation, and gives a dict of results.
        solver: "rslab" or "scipy".

    Raises:
        MechanismError: the structure can move without straining.
    """
    system = System(model, solver=solver)
    many = isinstance(case, list | tuple)
    if many and (not case or any(isinstance(each, Mapping) for each in case)):
        raise ModelError(f"static: case is {case!r}. List names; model.combination names a sum.")
    loadings = [system.loading(each) for each in (case if many else [case])]
    warn_if_left_out(system, *loadings)
    equations, results = LinearSolver(system, few_solves=len(loadings) <= FEW_CASES), []
    for first in range(0, len(loadings), CASES_AT_ONCE):
        states = equations.solve_all(loadings[first : first + CASES_AT_ONCE])
        results += [Result(system, state) for state in states]
    for result in results:
        if not result.caution():
            equations.warn_if_prestress_changed(result.state)
        _warn_if_absurd(result)
    return dict(zip(case, results, strict=True)) if many else results[0]


def _warn_if_absurd(result: Result) -> None:
    dofs, size = result.system.dofs, result.model.nodes.size
    moves = np.where(dofs.kind < 3, abs(result.state.u), 0)
    if size and moves.max() > 1e6 * size:
        warn(
            f"{dofs.label(int(moves.argmax()))} is {moves.max():.3g}, in a model of size "
            f"{size:.3g}. The structure is all but a mechanism, or the units are mixed."
        )
