"""The parameter tree: the one walk over a description and the descriptions inside it.

A function `split` sorts what each node holds into `Parts`. From those come the tree's numbers by
path, its structure, and a copy with other numbers. A path joins names with dots: "section.h".
"""

from collections.abc import Callable, Hashable
from typing import Any, NamedTuple, TypeAlias

import numpy as np

from fem_core.base.varying import Varying

_REAL = (float, int, np.floating, np.integer, Varying)


class Parts(NamedTuple):
    """What one node holds, by name.

    Attributes:
        numbers: the numbers and arrays.
        branches: the nodes below it.
        options: all else.
    """

    numbers: dict[Any, Any]
    branches: dict[Any, Any]
    options: dict[Any, Any]


Split: TypeAlias = Callable[[Any], Parts]


def numbers(node: Any, split: Split, prefix: str = "") -> dict[str, Any]:
    """All the numbers by their paths."""
    parts = split(node)
    found = {f"{prefix}{name}": value for name, value in parts.numbers.items()}
    for name, branch in parts.branches.items():
        found |= numbers(branch, split, f"{prefix}{name}.")
    return found


def structure(node: Any, split: Split, key: Callable[[Any], Hashable]) -> Hashable:
    """Equal for trees that differ only in their numbers. `key` makes an option hashable.

    The first axis of an array may run over cells, so only its further axes count.
    """
    parts = split(node)
    return (
        type(node),
        *[(name, getattr(value, "shape", ())[1:]) for name, value in parts.numbers.items()],
        *[(name, structure(branch, split, key)) for name, branch in parts.branches.items()],
        tuple([(name, key(value)) for name, value in parts.options.items()]),
    )


def rebuilt(
    node: Any,
    split: Split,
    make: Callable[[Any, Parts, dict[Any, Any]], Any],
    change: Callable[[str, Any], Any],
    prefix: str = "",
) -> Any:
    """A copy whose numbers are `change(path, number)`. `make(node, parts, changes)` copies a node.

    Branches in which nothing changes are shared with the original.
    """
    parts, changes = split(node), {}
    for name, value in parts.numbers.items():
        if (new := change(f"{prefix}{name}", value)) is not value:
            changes[name] = new
    for name, branch in parts.branches.items():
        if (new := rebuilt(branch, split, make, change, f"{prefix}{name}.")) is not branch:
            changes[name] = new
    return make(node, parts, changes) if changes else node


def is_number(value: Any) -> bool:
    """Whether a value is a real number, or an array of them. A flag is none."""
    if isinstance(value, np.ndarray):
        return value.dtype.kind in "iuf"
    return isinstance(value, _REAL) and not isinstance(value, bool)


def is_table(value: Any) -> bool:
    """Whether a value is a tuple or a list that holds only numbers, or such tables."""
    if not isinstance(value, tuple | list) or not value:
        return False
    return all(is_number(each) or is_table(each) for each in value)
