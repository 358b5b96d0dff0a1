"""Checks on what an analysis has made of a system: its states, and the laws that it followed."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from fem_core.assembly.state import State
from fem_core.assembly.system import System
from fem_core.base.errors import AnalysisError, ModelError, NotFiniteError, listing, warn
from fem_core.contracts.material import Material

BROKEN = 1e-6
"""The share of the largest displacement by which a constraint may be missed."""
NONLINEAR = 0.02
"""The share by which forces may leave the elastic line unremarked; fibres come this near it."""


def refuse_broken_constraints(owner: str, system: System, states: Sequence[State]) -> None:
    """Refuse states that miss a support, a tie, an equation or a link.

    What a later stage added holds from the displacements of that stage. Large rotations compose,
    so their totals need not meet a linear constraint, and such constraints are passed over.
    """
    constraints, rows = system.constraints, system.constraints.unmoved
    reach = max(abs(state.u * constraints.lengths).max(initial=0) for state in states)
    slack = BROKEN * reach + 1e-12 * system.model.nodes.size
    allowed = slack * (abs(rows) @ (1 / constraints.lengths))
    turns = abs(rows) @ np.isin(system.dofs.kind, (3, 4, 5)).astype(float) > 0
    for index, state in enumerate(states):
        if state.loading.prescribed.shape != allowed.shape:
            raise ModelError(
                f"{owner}: state {index} has other constraints than the system. Give the System "
                "that it was found with."
            )
        gap = rows @ state.u - state.loading.prescribed
        if state.large:
            gap = np.where(turns | constraints.with_arms, constraints.gap(state.u), gap)
        broken = abs(gap) > allowed
        for origin in state.origin.values():
            broken &= abs(gap - rows @ origin) > allowed
        for row in np.flatnonzero(broken)[:1]:
            kind = "support" if constraints.supports[row] else "link, tie or equation"
            raise ModelError(
                f"{owner}: state {index} misses the {kind} on {constraints.describe([row])} by "
                f"{abs(gap[row]):.3g}. Step with Linearisation.advance(q, loading) or with "
                "Newton.solve, which move the constrained DOFs too. Changing u[system.free] or "
                "the loading alone leaves them behind."
            )


def warn_of_unused_laws(analysis: str, system: System) -> None:
    """A plugin may read only the elastic constants of a material that yields."""
    unused = []
    for name, group in system.model.groups.items():
        element, material = group.element, getattr(group.element, "material", None)
        if name in system.without or not element.is_elastic or not isinstance(material, Material):
            continue
        # An energy may well read fy, as the corner of a nonlinear elastic curve.
        if material.law is not None or not (material.is_linear or element.provides("respond")):
            unused.append(repr(name))
    if unused:
        warn(
            f"{analysis}: the element type of {listing(unused)} is elastic, and ignores its "
            "material's law or fy. Leave that out if this is meant, or use a type that yields."
        )


def warn_if_read_as_elastic(owner: str, system: System, state: State) -> None:
    """Warn where new material would give other forces than those of a linear state."""
    for batch, trial in zip(system.batches, system.trials(state), strict=True):
        if batch.element.is_elastic:
            continue
        new = replace(trial, state=batch.initial_state(), branches=False)
        lengths = np.append(system.dofs.lengths, np.inf)[batch.dofs]
        linear = batch.elastic_forces(trial.u[None], None)[0] / lengths
        try:
            change = batch.respond(new).force - batch.respond(replace(new, u=0 * new.u)).force
            gap = abs(change / lengths - linear).max(axis=1)
        except (AnalysisError, NotFiniteError):
            gap = np.full(len(batch), np.inf)
        size = abs(linear).max(axis=1)
        # Cells that move without strain have only round-off for forces.
        stiffest = max(abs(k).max() for _, k in batch.matrices("stiffness"))
        noise = 1e-9 * size.max() + 1e-13 * stiffest * (abs(trial.u) / lengths).max()
        if np.any(differs := gap > NONLINEAR * size + noise):
            warn(
                f"{owner}: plain vectors are read as elastic, but the law or fy of "
                f"{batch.cells.labels(differs)} gives other forces. Give the states of "
                "Newton.solve, or Result(system, vector).state if the analysis is linear."
            )
