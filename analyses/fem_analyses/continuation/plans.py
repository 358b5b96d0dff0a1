"""What `nonlinear` is asked to do: its targets, its control and where to stop."""

import itertools
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, TypeAlias

import numpy as np

from fem_analyses.continuation.run import read_targets
from fem_core import ModelError, Result, System
from fem_core.base import count, number, scalar, text, unknown
from fem_core.model import FARTHEST, NodeIds
from fem_core.solution import Goal

Until: TypeAlias = tuple[NodeIds, str, float] | Callable[[Result], bool] | None

STEPS = 10
"""Steps over the whole range of the targets, where no number is given."""
MOST_STEPS = 1_000_000
CHOICES = ("stop", "pass")


@dataclass(frozen=True)
class Plan:
    """The arguments of `nonlinear`, checked.

    Attributes:
        targets: to be met in turn. A single one may be infinite.
        dof: the DOF whose values they are, or None for the load factor.
        arc_length: the path may turn back on its way to a target.
        until, condition: `until` as a goal, or as a function.
    """

    targets: tuple[float, ...]
    steps: int | None = None
    dof: int | None = None
    arc_length: bool = False
    until: Goal | None = None
    condition: Callable[[Result], bool] | None = None
    drop: float | None = None
    bifurcation: str | None = None
    max_steps: int | None = None

    @property
    def by_load(self) -> bool:
        return not self.arc_length and self.dof is None

    @property
    def endless(self) -> bool:
        return bool(np.isinf(self.targets[0]))

    @property
    def latest(self) -> float:
        """The farthest factor at which the path may start: that of the first step."""
        return self.targets[0] / (self.steps or STEPS) if self.dof is None else np.inf

    @property
    def stops_at_bifurcation(self) -> bool:
        return self.bifurcation == "stop" or (self.bifurcation is None and self.by_load)

    @property
    def settings(self) -> dict[str, Any]:
        """What must be the same when a run is resumed."""
        same = {name: value for name, value in vars(self).items() if name != "max_steps"}
        return same | {"condition": self.condition is not None}

    def goals(self, start: float) -> list[Goal]:
        """The targets, with equal steps between them under load or displacement control."""
        if self.arc_length or self.endless:
            return [Goal(self.dof, target) for target in self.targets]
        ends, values = [start, *self.targets], []
        for a, b in itertools.pairwise(ends):
            pieces = self.steps or int(np.ceil(STEPS * abs(b - a) / (np.ptp(ends) or 1.0) - 1e-9))
            values += np.linspace(a, b, pieces + 1)[1:].tolist()
        return [Goal(self.dof, value) for value in values]

    def expects(self, stop: str) -> bool:
        """Whether an ending is one that was asked for."""
        expected = ["target", "until", "drop"]
        if self.endless and not (self.until or self.condition):
            expected += ["limit point", "mechanism", "fracture"]
            expected += ["max_steps"] if self.max_steps else []
        return stop in expected or (stop == "bifurcation" and self.bifurcation == "stop")


def read_plan(
    system: System,
    to: Any,
    steps: int | None,
    control: Any,
    until: Until,
    drop: float | None,
    bifurcation: str | None,
    max_steps: int | None,
) -> Plan:
    """Check the arguments of `nonlinear`."""
    if bifurcation is not None and text("nonlinear", "bifurcation", bifurcation) not in CHOICES:
        raise unknown("bifurcation choice", bifurcation, CHOICES)
    dof = _controlled(system, control)
    arc_length = dof is None and control == "arc-length"
    if to is None and dof is not None:
        raise ModelError("nonlinear: displacement control needs to=, the displacement to reach.")
    if to is None:
        to = np.inf if arc_length and (until is not None or drop is not None) else 1.0
    endless = dof is None and isinstance(to, float) and np.isinf(to)
    plan = Plan(
        targets=(float(to),) if endless else (*read_targets("nonlinear", "to", to).tolist(),),
        steps=None if steps is None else count("nonlinear", "steps", steps, most=MOST_STEPS),
        dof=dof,
        arc_length=arc_length,
        until=None if until is None or callable(until) else _until(system, until),
        condition=until if callable(until) else None,
        drop=None if drop is None else read_share("drop", drop),
        bifurcation=bifurcation,
        max_steps=None if max_steps is None else count("nonlinear", "max_steps", max_steps),
    )
    if (plan.steps or 1) * len(plan.targets) > MOST_STEPS:
        raise ModelError(
            f"nonlinear: {plan.steps or 1:,} steps to each of {len(plan.targets):,} targets are "
            f"too many. Give at most {MOST_STEPS:,} in all."
        )
    if not endless and max(map(abs, plan.targets)) > FARTHEST:
        raise ModelError(f"nonlinear: to is {to!r:.80}. Give at most {FARTHEST:g}, or inf.")
    if plan.by_load and plan.drop:
        raise ModelError('nonlinear: drop= needs control="arc-length" or displacement control.')
    if plan.by_load and endless and steps:
        raise ModelError("nonlinear: to=inf cannot be cut into equal steps. Leave out steps=.")
    return plan


def read_share(name: str, value: float) -> float:
    """A number between 0 and 1."""
    share = number("nonlinear", name, value, above=0)
    if not isinstance(share, float) or share >= 1:
        raise ModelError(f"nonlinear: {name} is {value!r}. Give a number between 0 and 1.")
    return share


def _controlled(system: System, control: Any) -> int | None:
    """The DOF under displacement control, or None."""
    if isinstance(control, str) and control in ("load", "arc-length"):
        return None
    if not isinstance(control, tuple | list) or len(control) != 2:
        raise ModelError(
            f'nonlinear: control is {control!r}. Give "load", "arc-length", or a node and a DOF '
            'such as (4, "uz").'
        )
    dof = _dof(system, "control", *control)
    if not system.reduction.T[[dof]].nnz:
        raise ModelError(
            f"nonlinear: control is {system.dofs.label(dof)}, which a support holds. Control a "
            "free DOF; a settlement from fix(..., value=) grows under load control."
        )
    return dof


def _until(system: System, until: Any) -> Goal:
    if not isinstance(until, tuple | list) or len(until) != 3:
        raise ModelError(
            f'nonlinear: until is {until!r:.80}. Give (node, "uz", value), or a function of '
            "a result."
        )
    value = scalar("nonlinear", "the value in until", until[2])
    return Goal(_dof(system, "until", *until[:2]), value)


def _dof(system: System, name: str, node: NodeIds, dof: str) -> int:
    nodes, names = system.model.ids(node, name).ravel(), system.model.dof_names(dof)
    if len(nodes) != 1 or len(names) != 1 or names == ("all",):
        raise ModelError(f"nonlinear: {name} has {node!r:.60} and {dof!r}. Give one of each.")
    if (found := int(system.dofs.of(nodes, names[0])[0])) < 0:
        raise ModelError(
            f"nonlinear: {name} names {dof} of {system.model.describe(nodes[0])}, but no element "
            "there uses it. Choose another node or DOF."
        )
    return found
