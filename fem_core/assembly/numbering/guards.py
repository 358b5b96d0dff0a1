"""Tests of what a plugin's methods do with their trial and their loads."""

import contextlib
from dataclasses import replace
from typing import Any

import numpy as np

from fem_core.base.arrays import Floats, Ints
from fem_core.base.errors import KetaError, ModelError, warn
from fem_core.contracts.cells import Cells
from fem_core.contracts.element import Element
from fem_core.contracts.loads import Load, Loads
from fem_core.contracts.protocols.loading import Loadable
from fem_core.contracts.trial import Trial

SAMPLE = 8
"""How many cells a test asks."""


def is_foreign(element: Element, method: str) -> bool:
    """Whether a method was written outside Keta, whose own need no guard."""
    module = getattr(getattr(element, method), "__module__", None) or ""
    return module.partition(".")[0] not in ("fem_core", "fem_elements")


def copy_of(trial: Trial) -> Trial:
    """A trial with arrays of its own. Read-only ones would make kernels compile again, or fail."""
    state = None if trial.state is None else trial.state.copy()
    return replace(trial, u=trial.u.copy(), state=state)


def refuse_writing(element: Element, trial: Trial, copy: Trial) -> None:
    """Refuse a `respond` that has changed its copy of a trial."""
    for name in ("state", "u"):
        before, after = getattr(trial, name), getattr(copy, name)
        if before is not None and before.tobytes() != after.tobytes():
            raise ModelError(
                f"{type(element).__name__}.respond writes to trial.{name}. It must leave the "
                "trial as it is, and return a new state."
            )


def sample(load: Load) -> Ints:
    """The rows of a few cells, spread over those on which a load is not zero."""
    rows = np.unique(load.cell[load.value.reshape(len(load.cell), -1).any(axis=1)])
    return rows[:: max(-(-len(rows) // SAMPLE), 1)]


def refuse_ignored(
    element: Element, cells: Cells, trial: Trial, kind: str, columns: list[list[int]]
) -> None:
    """Refuse a `respond` whose force stays the same when the loads of one kind are doubled.

    A load in equilibrium with itself may rightly do nothing, as heat does in a slack cable. It
    counts as ignored only if `respond` never looks at the loads.

    Args:
        columns: the DOFs of each direction of translation.
    """
    load = trial.loads[kind]
    doubled = _Watched(
        replace(each, value=2 * each.value) if each is load else each
        for each in trial.loads.values()
    )
    doubled.read = False
    try:
        vector = element.load_vector(cells, Loads([load]))
        once, twice = (
            np.asarray(element.respond(cells, replace(copy_of(trial), loads=loads))[0]).copy()
            for loads in (trial.loads, doubled)
        )
    except (KetaError, KeyError):  # it cannot take this load alone, or twice over
        return
    if vector is None or np.shape(vector) != once.shape or not np.array_equal(once, twice):
        return
    size = abs(vector).max()
    pushes = any(abs(vector[:, each].sum(axis=1)).max() > 1e-6 * size for each in columns)
    if size > 1e-12 * abs(once).max() and (pushes or not doubled.read):
        raise ModelError(
            f"{type(element).__name__}.respond ignores the {kind!r} load on {cells.label(0)}. "
            "Its force must be the internal force less the loads: if trial.loads, subtract "
            "self.load_vector(cells, trial.loads)."
        )


def warn_if_weight_is_lost(element: Element, cells: Cells, gravity: Load) -> None:
    """Warn of a plugin's `load_vector` that gives no weight to cells which have a mass."""
    if not is_foreign(element, "load_vector"):
        return
    rows = sample(gravity)
    some, loads = cells.take(rows), Loads([gravity]).take(rows)
    lost = False
    with contextlib.suppress(KetaError, KeyError):  # it has no mass, or needs its other loads
        lost = _is_zero(element.load_vector(some, loads)) and not _is_zero(
            Loadable.load_vector(element, some, loads)
        )
    if lost:
        warn(
            f"{type(element).__name__}.load_vector gives no weight for {some.label(0)}, which has "
            "a mass. It must pass loads of the kind 'gravity' to super().load_vector. If no "
            "weight is meant, leave the group out with gravity(groups=)."
        )


def _is_zero(vector: Floats | None) -> bool:
    return vector is None or not np.any(vector)


class _Watched(Loads):
    """Loads that note whether they have been looked at."""

    read = False

    def __getattribute__(self, name: str) -> Any:
        if name == "_loads":
            self.read = True
        return super().__getattribute__(name)
