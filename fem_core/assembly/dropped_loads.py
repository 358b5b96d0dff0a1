"""Loads that an analysis, or a stage that leaves parts out, would otherwise drop in silence."""

from collections.abc import Collection

from fem_core.assembly.numbering.loading import Loading
from fem_core.assembly.system import System
from fem_core.base.arrays import Floats
from fem_core.base.errors import ModelError, warn
from fem_core.model.records import (
    DEFAULT_CASE,
    AppliedLoad,
    Constraint,
    ElementLoad,
    Gravity,
    Support,
)


def warn_if_left_out(system: System, *loadings: Loading) -> None:
    """Warn if a settlement that names no case is in none of the loadings analysed."""
    if any(DEFAULT_CASE in loading.factors for loading in loadings):
        return
    if DEFAULT_CASE in system.model.cases and system.constraints.values(DEFAULT_CASE).any():
        warn(
            f"A settlement belongs to load case {DEFAULT_CASE!r}, which this analysis leaves "
            "out. Give fix(..., case=), or include that case."
        )


def refuse_unresisted(system: System, force: Floats) -> None:
    """Refuse forces on DOFs that only the groups left out would use."""
    if not system.without:
        return
    unresisted = abs(system.idle.reduce(force)) > 1e-9 * abs(force).max()
    for dof in system.idle.free[unresisted]:
        raise ModelError(
            f"Nothing resists the load on {system.dofs.label(dof)}: its elements take no "
            "part in this stage. Add them first, or remove the load with them."
        )


def refuse_absent(system: System, loading: Loading, acting: Loading | None = None) -> None:
    """Refuse a further loading on parts left out, unless it only takes off what is `acting`."""
    if not system.without:
        return
    before = {} if acting is None else acting.factors
    put_on = {case for case, f in loading.factors.items() if f and f * before.get(case, 0) >= 0}
    for each in (*system.model.loads, *system.model.constraints):
        if (case := getattr(each, "case", None)) in put_on:
            for name in system.without.intersection(_loaded_parts(each)):
                raise ModelError(
                    f"Load case {case!r} acts on {name!r}, which takes no part in this stage. "
                    "Add it first, or put the load on what carries it."
                )


def _loaded_parts(record: AppliedLoad | Constraint) -> Collection[str | None]:
    """The groups that a load names, or the support that settles."""
    if isinstance(record, ElementLoad):
        return [record.group]
    if isinstance(record, Gravity):
        return record.groups or ()
    if isinstance(record, Support) and record.value.any():
        return [record.name]
    return ()
