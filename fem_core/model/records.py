"""Constraints and loads as the user gave them. `Model`'s methods say what each means."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any, TypeAlias

import numpy as np

from fem_core.base.arrays import Floats, Ints
from fem_core.base.description import Description

DEFAULT_CASE = "default"
FORCES = {"fx": "ux", "fy": "uy", "fz": "uz", "mx": "rx", "my": "ry", "mz": "rz"}
"""The DOF that each force and moment works on."""
FORCE_ON = {dof: force for force, dof in FORCES.items()}
OUT_OF_PLANE = {"xz": ("uy", "rx", "rz"), "xy": ("uz", "rx", "ry"), "yz": ("ux", "ry", "rz")}


@dataclass(frozen=True, eq=False)
class Support(Description):
    """`dofs` (or "all") of n nodes, moved by `value` (n,) in `case`, along `axes` (n, 3, 3)."""

    nodes: Ints
    dofs: tuple[str, ...]
    value: Floats
    case: str = DEFAULT_CASE
    axes: Floats | None = None
    name: str | None = None
    group: str | None = None


@dataclass(frozen=True, eq=False)
class Tie(Description):
    """`dofs` (or "all") are equal at nodes `a` and `b`, pair by pair."""

    a: Ints
    b: Ints
    dofs: tuple[str, ...]


@dataclass(frozen=True, eq=False)
class Equation(Description):
    """Σ coefficient · u(node, dof) = `value` in `case`, and zero in other cases."""

    nodes: Ints
    dofs: tuple[str, ...]
    coefficients: Floats
    value: float = 0.0
    case: str = DEFAULT_CASE


@dataclass(frozen=True, eq=False)
class RigidLink(Description):
    """Each of `nodes` moves rigidly with its own entry of `masters`."""

    masters: Ints
    nodes: Ints
    pinned: bool = False


@dataclass(frozen=True, eq=False)
class Distribution(Description):
    """`master` follows the weighted mean motion of `nodes`. The weights add up to one."""

    master: int
    nodes: Ints
    weights: Floats


@dataclass(frozen=True, eq=False)
class NodalLoad(Description):
    """`values` (n, d) on d `dofs` of n nodes; forces act at `offset` (n, 3) from them."""

    case: str
    nodes: Ints
    dofs: tuple[str, ...]
    values: Floats
    offset: Floats | None = None
    group: str | None = None


@dataclass(frozen=True, eq=False)
class ElementLoad(Description):
    """Keywords for the element's `read_load`, on a group or on some rows of it."""

    case: str
    group: str
    given: dict[str, Any]
    cells: Ints | None = None


@dataclass(frozen=True, eq=False)
class Gravity(Description):
    """An acceleration (3,) of all mass, or of the named groups' mass."""

    case: str
    acceleration: Floats
    groups: tuple[str, ...] | None = None


Constraint: TypeAlias = Support | Tie | Equation | RigidLink | Distribution
AppliedLoad: TypeAlias = NodalLoad | ElementLoad | Gravity


def upward(plane: str | None) -> Floats:
    """The vertical: global z, or y in a model whose plane is "xy"."""
    return np.eye(3)[1 if plane == "xy" else 2]


def support_names(constraints: Iterable[Constraint]) -> list[str]:
    """The names by which a stage can add or remove supports."""
    return [each.name for each in constraints if isinstance(each, Support) and each.name]


def joined_nodes(constraints: Iterable[Constraint]) -> Ints:
    """(n, 2) the pairs of nodes that constraints join."""
    pairs = [np.empty((0, 2), dtype=np.int64)]
    for each in constraints:
        if isinstance(each, Tie):
            pairs.append(np.column_stack([each.a, each.b]))
        elif isinstance(each, RigidLink):
            pairs.append(np.column_stack([each.masters, each.nodes]))
        elif isinstance(each, Distribution | Equation):
            centre = each.master if isinstance(each, Distribution) else each.nodes[0]
            pairs.append(np.column_stack([np.full(len(each.nodes), centre), each.nodes]))
    return np.concatenate(pairs)
