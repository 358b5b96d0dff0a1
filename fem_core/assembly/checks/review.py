"""Running the checks: all of them when asked, and those that are cheap and sure unasked."""

import contextlib
from collections.abc import Collection, Iterator
from contextvars import ContextVar
from dataclasses import dataclass, field

import numpy as np

from fem_core.assembly.checks.doubles import chained_springs, duplicates
from fem_core.assembly.checks.materials import mixed_materials
from fem_core.assembly.checks.proportions import (
    oversized,
    undersized,
    uneven_lengths,
    uneven_stiffnesses,
)
from fem_core.assembly.checks.survey import Survey
from fem_core.assembly.checks.touching import touching
from fem_core.assembly.numbering.dofs import Dofs
from fem_core.assembly.numbering.reduction import Reduction
from fem_core.base.errors import warn
from fem_core.model.findings import Finding
from fem_core.model.model import Model


@dataclass
class Staging:
    """What the checks need to know when one analysis makes several systems of one model.

    Attributes:
        changing: the groups that come or go, and so may double those that they replace.
        said: the kind and node of all that has been warned of, which is not said again.
    """

    changing: Collection[str] = ()
    said: set[tuple[str, int]] = field(default_factory=set)

    @contextlib.contextmanager
    def active(self) -> Iterator[None]:
        """Apply it to the systems that are made within the block."""
        token = _staging.set(self)
        try:
            yield
        finally:
            _staging.reset(token)


_staging: ContextVar[Staging | None] = ContextVar("staging", default=None)


def findings(
    model: Model, dofs: Dofs, reduction: Reduction, without: Collection[str], *, thorough: bool
) -> list[Finding]:
    """The queries about the groups that take part. `thorough` adds the costly and the doubtful."""
    survey = Survey(model, dofs.batches, without, thorough)
    if not survey.bodies:
        return []
    still = np.append(np.diff(reduction.T.indptr) == 0, True)  # the last is for absent DOFs
    changing = (_staging.get() or Staging()).changing
    found = [
        *touching(survey, lambda nodes: still[dofs.table[nodes, :6]].all(axis=-1)),
        *duplicates(survey, changing),
        *chained_springs(survey),
        *mixed_materials(survey),
    ]
    if thorough or not still[:-1][~dofs.own].all():  # a specimen that is held all over has no span
        found += oversized(survey)
    if thorough:
        found += [*undersized(survey), *uneven_lengths(survey), *uneven_stiffnesses(survey)]
    return found


def warn_if_doubtful(
    model: Model, dofs: Dofs, reduction: Reduction, without: Collection[str]
) -> None:
    """One warning with all that the unasked checks find."""
    said, new = (_staging.get() or Staging()).said, []
    for each in findings(model, dofs, reduction, without, thorough=False):
        if not said.issuperset(about := {(each.kind, node) for node in each.nodes}):
            new.append(each)
        said |= about
    if new:
        warn("\n".join(map(str, new)) + " model.check() lists the nodes.")
