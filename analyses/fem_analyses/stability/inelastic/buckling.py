"""Buckling with the stiffness that is left at each point's stress."""

from collections.abc import Callable, Collection
from typing import Any

import numpy as np

from fem_analyses.discretisation.softened import of_softened
from fem_analyses.stability.elastic import BucklingResult
from fem_analyses.stability.inelastic.cautions import warn_if_nonlinear, warn_if_redistributed
from fem_analyses.stability.inelastic.curves import CURVES, ColumnCurve
from fem_analyses.stability.inelastic.search import STEPS, LoadPath, Softening
from fem_analyses.stability.preload import Preload
from fem_core import AnalysisError, Model, ModelError, Result, System, Table
from fem_core.assembly import State
from fem_core.base import Floats, collecting, count, unknown, warn
from fem_core.model import Case

PLATE_THEORIES = ("stowell", "bleich", "bijlaard", "handelman-prager", "fujita")
COLUMN_LAWS = ("bleich", "residual")
MARKED = 0.01
"""The share of the yield factor from which a reserve by hardening is worth a warning."""


class InelasticBucklingResult(BucklingResult):
    """The factors at which the softened structure bifurcates, or the one at which it yields.

    Attributes:
        yielded: a point reaches fy, and the end of any hardening, before the structure
            bifurcates. `factors` then holds the yield factor alone, and there is no mode.
        yield_factor, yield_at: the factor at which linear theory first gives fy, and where.
        elastic_factor: the lowest elastic buckling factor, or inf if there is none.
    """

    def __init__(
        self,
        system: System,
        state: State,
        shapes: Floats,
        factors: Floats,
        elastic_factor: float,
        yield_factor: float,
        yield_at: str,
    ) -> None:
        super().__init__(system, state, shapes, factors)
        self.elastic_factor, self.yield_factor = elastic_factor, yield_factor
        self.yield_at, self.yielded = yield_at, not len(shapes)

    def mode(self, index: int = 0) -> Result:
        if self.yielded:
            raise ModelError(
                f"There is no mode: {self.yield_at} yields before the structure buckles. "
                "Use buckling for the elastic modes, or nonlinear to go past yield."
            )
        return super().mode(index)

    def summary(self) -> Table:
        """The factors beside the elastic one and the yield factor."""
        title = f"(elastic factor {self.elastic_factor:.6g}, yield at {self.yield_factor:.6g})"
        if self.yielded:
            columns = {"factor": self.factors, "where": [self.yield_at]}
            return Table(columns, f"Yielding comes before buckling {title}")
        return self._table(f"Inelastic buckling {title}", {"factor": self.factors})


def inelastic_buckling(
    model: Model,
    case: Case = None,
    theory: str = "bleich",
    *,
    column: str | ColumnCurve | Callable[[Floats], Floats] | None = None,
    preload: Preload = None,
    modes: int = 1,
    solver: str | None = None,
) -> InelasticBucklingResult:
    """The factor at which the structure bifurcates, each point softened for its stress there.

    Stresses are those of linear theory, and no point unloads (Shanley's tangent modulus load).
    A material that hardens, by its Et, a table or a bar's law, follows that curve beyond fy.

    Args:
        case, preload, modes, solver: as for `buckling`.
        theory: for plates, "stowell", "bleich", "bijlaard", "handelman-prager" or "fujita".
        column: for beams and bars, "bleich" for Bleich's law, the default; a `ColumnCurve` or its
            name; "residual" for the elastic core of the section's residual stress; or a function
            that takes |stress| / fy and returns Et / E.

    Raises:
        ModelError: a material has no fy.
        AnalysisError: the preload is past yield or buckling, or the load causes neither.
    """
    wanted = count("inelastic_buckling", "modes", modes)
    law = _column_law("bleich" if column is None else column)
    laws = {"plate": _plate_theory(theory), "column": law, "by_default": column is None}
    path = LoadPath("inelastic_buckling", model, case, preload, solver)
    system = path.system
    with collecting():  # of states never reached
        soft = _yield_ratios(system, path.state(1.0)).keys()
        if not soft:
            raise ModelError(
                "inelastic_buckling: no element has a yield stress. Give Material(..., fy=)."
            )
        first, limit = _yield_factors(path, soft, laws)
        place = _most_stressed(system, path.state(first))[1] if np.isfinite(first) else "nothing"

    elastic, softening = path.elastic(wanted).values, Softening(path, soft, laws)
    found = softening.bifurcations(wanted, elastic, limit, first)
    if not found and np.isinf(limit):
        raise AnalysisError(
            "This load causes neither buckling nor yielding at any factor. Check its sign and case."
        )
    if 0 < len(found) < wanted:
        warn(f"inelastic_buckling: only {len(found)} of {wanted} modes set in before yield.")
    factors = np.array([state.factor for state in found] or [first])
    if not found and limit > first * (1 + MARKED):
        warn(
            f"inelastic_buckling: the material hardens, but nothing bifurcates up to factor "
            f"{limit:.6g}, where its curve ends. The factor given, {first:.6g}, is that of first "
            "yield. Use nonlinear for the strength."
        )
    softening.caution(factors[0] if found else STEPS[-1] * first)
    warn_if_nonlinear(softening, factors[0])
    if factors[0] > first:
        warn_if_redistributed(softening, factors[0])
    _yield_ratios(system, path.state(factors[0]))  # for the elements' warnings
    shapes = np.empty((len(found), system.dofs.size))
    for mode, state in enumerate(found):
        shapes[mode] = path.shapes(state.stiffness, state.vectors[:, [mode]])[0]
    lowest = float(elastic.min(initial=np.inf))
    result = InelasticBucklingResult(system, path.state(1.0), shapes, factors, lowest, first, place)
    result.caution()
    if found:
        result.discretisation = of_softened(softening, found[0], 0)
    return result


def _plate_theory(theory: Any) -> str:
    if isinstance(theory, str) and theory.lower() in PLATE_THEORIES:
        return theory.lower()
    error = unknown("plate theory", theory, PLATE_THEORIES)
    raise ModelError(f"{error} The law of beams and bars is given as column=.")


def _column_law(column: Any) -> Any:
    """A column curve as a function, since elements know laws but no design codes."""
    if isinstance(column, str) and column in CURVES:
        column = ColumnCurve(column)
    if isinstance(column, ColumnCurve):
        return column.tangent
    if callable(column) or (isinstance(column, str) and column in COLUMN_LAWS):
        return column
    raise unknown("column law", column, [*COLUMN_LAWS, *CURVES])


def _yield_ratios(system: System, state: State) -> dict[int, Floats]:
    """Stress over fy in the cells of each batch that can yield, by the batch's number."""
    ratios = {}
    for index, (batch, trial) in enumerate(zip(system.batches, system.trials(state), strict=True)):
        if (ratio := batch.element.yield_ratio(batch.cells, trial)) is not None:
            ratios[index] = batch.checked("yield_ratio", ratio, batch.cells)
    return ratios


def _yield_factors(path: LoadPath, soft: Collection[int], laws: Any) -> tuple[float, float]:
    """The factors at which a point first reaches fy, and the end of its hardening."""
    system, strengths = path.system, {}
    for index in soft:
        batch = system.batches[index]
        strength = batch.element.strength(batch.cells, laws)
        strengths[index] = batch.checked("strength", strength, batch.cells)

    def spent(state: State) -> float:
        ratios = _yield_ratios(system, state)
        return max(float(np.max(ratios[index] / strengths[index])) for index in soft)

    limit = path.first_yield(spent)
    if all(np.all(strength == 1) for strength in strengths.values()):
        return limit, limit
    if _most_stressed(system, path.state(0.0))[0] >= 1:
        return 0.0, limit
    return path.first_yield(lambda state: _most_stressed(system, state)[0]), limit


def _most_stressed(system: System, state: State) -> tuple[float, str]:
    ratios = _yield_ratios(system, state)
    index = max(ratios, key=lambda index: ratios[index].max())
    return float(ratios[index].max()), system.batches[index].describe(int(ratios[index].argmax()))
