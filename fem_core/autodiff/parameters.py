"""Telling an element's numbers, which may differ from cell to cell, from its options."""

import functools
from collections.abc import Hashable, Iterator
from dataclasses import fields, is_dataclass
from typing import Any, TypeVar

import numpy as np

from fem_core.autodiff.expressions import inputs
from fem_core.base.description import Description
from fem_core.base.inputs import number

D = TypeVar("D", bound=Description)


def numbers(element: Description) -> dict[str, Any]:
    """The numbers as `Element.properties` gives them, under names such as "material.E"."""
    return {path: value for path, value, numeric in _leaves(element, "") if numeric}


def options(element: Description) -> Hashable:
    """Equal for elements that differ only in the values of their numbers."""
    return tuple(
        (path, np.shape(value)[1:] if numeric else _key(value))
        for path, value, numeric in _leaves(element, "")
    )


def stand_in(description: D, prefix: str = "") -> D:
    """A copy whose numbers are inputs of one cell."""
    copy = object.__new__(type(description))
    for name, value, numeric in _attributes(description, prefix):
        if isinstance(value, Description):
            value = stand_in(value, f"{prefix}{name}.")
        elif numeric:
            value = inputs(f"parameter {prefix}{name}", *np.shape(value)[1:])
        vars(copy)[name] = value
    return copy


def _leaves(description: Description, prefix: str) -> Iterator[tuple[str, Any, bool]]:
    for name, value, numeric in _attributes(description, prefix):
        if isinstance(value, Description):
            yield prefix + name, type(value), False
            yield from _leaves(value, f"{prefix}{name}.")
        else:
            yield prefix + name, value, numeric


def _attributes(description: Description, prefix: str) -> Iterator[tuple[str, Any, bool]]:
    """Names and values, and which are numbers. Tables inside a section or a law are left out."""
    kind: type = type(description)
    for name, value in vars(description).items():
        if isinstance(getattr(kind, name, None), functools.cached_property):
            continue
        plain = value is None or isinstance(value, str | bool | np.bool_ | Description)
        if plain or (name in _counts(kind) and isinstance(value, int | np.integer)):
            yield name, value, False
        elif prefix:
            if isinstance(value, int | float) or (isinstance(value, np.ndarray) and value.ndim < 2):
                yield name, value, True
        elif isinstance(value, int | float | np.number | np.ndarray | list):
            yield name, number(kind.__name__, name, value), True
        elif isinstance(value, tuple) and value and _real(value):
            yield name, number(kind.__name__, name, [value]), True
        else:
            yield name, value, False


def _real(value: Any) -> bool:
    return (
        all(map(_real, value))
        if isinstance(value, tuple)
        else isinstance(value, int | float | np.number)
    )


@functools.cache
def _counts(kind: type) -> set[str]:
    return {f.name for f in fields(kind) if f.type in (int, "int")} if is_dataclass(kind) else set()


def _key(value: Any) -> Hashable:
    try:
        hash(value)
    except TypeError:
        return id(value)
    return value
