"""The base of everything that a user describes and a file can hold."""

import dataclasses
import functools
import inspect
from collections.abc import Callable, Hashable, Mapping
from typing import Any, Self, TypeVar

import numpy as np

from fem_core.base import parameters as tree
from fem_core.base.errors import ModelError, unknown
from fem_core.base.inputs import number
from fem_core.base.parameters import Parts, is_number, is_table

D = TypeVar("D", bound="Description")
_PLAIN = {float, str, bool, type(None)}


class Description:
    """An immutable description: a frozen dataclass of plain data.

    Its init fields hold numbers, strings, None, arrays, tuples and dicts of these, or other
    descriptions, and calling the class with them gives an equal object. That is all that
    editing and saving need, so materials, sections, laws and elements carry no code for either.
    """

    def __init_subclass__(cls, **options: Any) -> None:
        super().__init_subclass__(**options)
        # A field with the name of a method below must not take that method as its default.
        for name in {"parameters", "structure"} & inspect.get_annotations(cls).keys():
            if name not in vars(cls):
                setattr(cls, name, dataclasses.field())

    def parameters(self) -> dict[str, Any]:
        """Every number that it was made from, by its path: {"section.h": 0.6, ...}.

        Constants that follow from these are left out, as are flags and fields annotated `int`.
        """
        return tree.numbers(self, _split_arguments)

    def with_parameters(self, values: Mapping[str, Any]) -> Self:
        """A copy that is made afresh with some of its `parameters` changed."""
        name, known = type(self).__name__, tree.numbers(self, _split_arguments)
        if not isinstance(values, Mapping):
            raise ModelError(
                f"{name}.with_parameters: got {values!r:.60}. Give a dict of numbers by path."
            )
        for path, value in values.items():
            if path not in known:
                raise unknown(f"parameter of {name}", path, known)
            if not (is_number(value) or is_table(value)):
                raise ModelError(f"{name}.with_parameters: {path} is {value!r:.60}. Give a number.")
        return tree.rebuilt(self, _split_arguments, _made_afresh, values.get)

    @functools.cached_property
    def structure(self) -> Hashable:
        """Equal for descriptions that differ only in the values of their `parameters`."""
        return tree.structure(self, _split_arguments, fingerprint)

    def _cell_parts(self) -> Parts:
        """Its attributes, with those as numbers that may differ from cell to cell.

        Tables are left out, since their first axis need not run over cells.
        """
        kept = {
            name: value
            for name, value in attributes(self).items()
            if isinstance(value, str | bool | np.bool_ | Description | None)
            or (is_number(value) and np.ndim(value) < 2)
        }
        return sort_parts(self, kept)

    def _set(self, **values: Any) -> None:
        """Set fields from `__post_init__`, past the freeze."""
        self.__dict__.update(values)

    def _derive(self, **values: Any) -> None:
        """Set fields that follow from other fields. A copy is made from what they held before."""
        before = {name: getattr(self, name) for name in values}
        self._set(**values, _as_given=before | vars(self).get("_as_given", {}))

    def _given(self, *names: str) -> list[str]:
        """Those of the named fields that are not None."""
        return [name for name in names if getattr(self, name) is not None]

    def _check(self, *names: str, above: float | None = None, least: float | None = None) -> None:
        """Replace each named field by a checked float or read-only array."""
        for name in names:
            value = getattr(self, name)
            self.__dict__[name] = number(type(self).__name__, name, value, above=above, least=least)


def arguments(description: Description) -> dict[str, Any]:
    """What its class is called with to make it again. Fields that it filled in are left out."""
    kind: type = type(description)
    given, before = {}, vars(description).get("_as_given", {})
    for each in _fields(kind):
        if each.name in before:
            if before[each.name] is not each.default:
                given[each.name] = before[each.name]
        elif each.init:
            given[each.name] = getattr(description, each.name)
    return given


def attributes(description: Description) -> dict[str, Any]:
    """Its fields and what it has derived from them, without what it caches on first use."""
    kind: type = type(description)
    cached = _computed(kind)
    found = {name: value for name, value in vars(description).items() if name not in cached}
    if hasattr(kind, "__slots__"):
        found |= {f.name: getattr(description, f.name, None) for f in _fields(kind)}
    return found


def fingerprint(value: Any) -> Hashable:
    """Equal only for values that hold equal data. Anything but plain data stands for itself."""
    kind: type = type(value)
    if kind in _PLAIN:
        return value
    if isinstance(value, Description):
        return kind, fingerprint(attributes(value))
    if isinstance(value, dict):
        held = [each if type(each) in _PLAIN else fingerprint(each) for each in value.values()]
        return kind, *value, *held
    if isinstance(value, tuple | list):
        return kind, *map(fingerprint, value)
    if isinstance(value, np.ndarray) and value.dtype.kind != "O":
        return value.dtype, value.shape, value.tobytes()
    try:
        hash(value)
    except TypeError:
        return _Itself(value)
    return kind, value


def sort_parts(node: Any, values: Mapping[Any, Any]) -> Parts:
    """Sort some of a node's values into numbers, descriptions and the rest."""
    kind: type = type(node)
    parts, counts = Parts({}, {}, {}), _counts(kind)
    for name, value in values.items():
        if is_number(value) and not (name in counts and isinstance(value, int | np.integer)):
            parts.numbers[name] = value
        elif isinstance(value, Description):
            parts.branches[name] = value
        else:
            parts.options[name] = value
    return parts


# The tree of attributes, which is what methods read: its numbers travel with the cells.


def cell_numbers(description: Description, prefix: str = "") -> dict[str, Any]:
    """The numbers that may differ from cell to cell, derived ones included, by their paths."""
    return tree.numbers(description, _split_attributes, prefix)


def cell_structure(description: Description) -> Hashable:
    """Equal for descriptions that differ only in their `cell_numbers`."""
    return tree.structure(description, _split_attributes, fingerprint)


def with_cell_numbers(description: D, change: Callable[[str, Any], Any], prefix: str = "") -> D:
    """A copy whose `cell_numbers` are `change(path, number)`. Nothing is checked or derived."""
    return tree.rebuilt(description, _split_attributes, _copied, change, prefix)


def _split_attributes(description: Description) -> Parts:
    return description._cell_parts()


def _copied(description: Description, parts: Parts, changes: dict[str, Any]) -> Description:
    copy = object.__new__(type(description))
    vars(copy).update(parts.options | parts.branches | parts.numbers | changes)
    return copy


# The tree of arguments, which is what the user gave. Tuples, lists and dicts are nodes of it too.


def _held(node: Any) -> dict[Any, Any]:
    if isinstance(node, Description):
        return arguments(node) if dataclasses.is_dataclass(node) else attributes(node)
    return node if isinstance(node, dict) else dict(enumerate(node))


def _split_arguments(node: Any) -> Parts:
    parts = sort_parts(node, _held(node))
    for name, value in list(parts.options.items()):
        if is_table(value):
            parts.numbers[name] = parts.options.pop(name)
        elif type(value) in (tuple, list, dict):
            parts.branches[name] = parts.options.pop(name)
    return parts


def _made_afresh(node: Any, parts: Parts, changes: dict[Any, Any]) -> Any:
    kind, values = type(node), _held(node) | changes
    if dataclasses.is_dataclass(kind):
        return kind(**values)
    if isinstance(node, Description):
        raise ModelError(f"{kind.__name__} cannot be made again. Make it a frozen dataclass.")
    return values if kind is dict else kind(values.values())


@functools.cache
def _fields(kind: Any) -> tuple[dataclasses.Field, ...]:
    return dataclasses.fields(kind) if dataclasses.is_dataclass(kind) else ()


@functools.cache
def _counts(kind: Any) -> set[str]:
    return {each.name for each in _fields(kind) if each.type in (int, "int")}


@functools.cache
def _computed(kind: Any) -> set[str]:
    """The names under which an instance keeps records and cached properties."""
    found = {name: inspect.getattr_static(kind, name, None) for name in dir(kind)}
    cached = {name for name, each in found.items() if hasattr(each, "__get__")}
    cached -= {name for name, each in found.items() if inspect.isfunction(each)}
    return (cached | {"_as_given"}) - {each.name for each in _fields(kind)}


class _Itself:
    """Stands for an object that has no hash, and keeps it alive so that its id stays its own."""

    def __init__(self, value: Any) -> None:
        self.value = value

    def __hash__(self) -> int:
        return id(self.value)

    def __eq__(self, other: object) -> bool:
        return isinstance(other, _Itself) and other.value is self.value
