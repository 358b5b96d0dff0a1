"""Elements, sections, materials and laws: a type's name and the arguments that make it again.

A name is only ever looked up among the classes that are imported or installed as plugins.
"""

from collections.abc import Iterator, Mapping
from dataclasses import fields, is_dataclass
from typing import Any

import numpy as np

import fem_elements  # noqa: F401  (defines the built-in descriptions that `_find` looks among)
from fem_core import Description
from fem_core.base import Array, arguments, attributes, collecting, registry, warn
from fem_plugins.formats.hdf5.absent import Absent
from fem_plugins.formats.hdf5.container import Container, checksum
from fem_plugins.formats.hdf5.values import Decoder, Encoder, Unsaveable
from fem_plugins.likeness import is_built_in

SCRIPTS = {"__main__", "__mp_main__"}


class DescriptionWriter(Encoder):
    """Collects the datasets and the descriptions of a file, each once.

    Attributes:
        foreign: some type is not Keta's own, so the file may be opened without it.
        completed: write an argument that was left out as the value that followed for it.
    """

    def __init__(self) -> None:
        self.arrays: dict[str, Array] = {}
        self.descriptions: list[dict[str, Any]] = []
        self.foreign = self.completed = False
        # Each object is kept beside its entry, so that no other can take its id.
        self._stored: dict[int, tuple[Array, dict[str, Any]]] = {}
        self._described: dict[int, tuple[Any, int | None]] = {}

    def store(self, array: Array, name: str | None) -> dict[str, Any]:
        if name is not None or id(array) not in self._stored:
            name = name or f"arrays/{len(self.arrays)}"
            self.arrays[name] = array
            self._stored[id(array)] = array, {"dataset": name, "crc32": checksum(array)}
        return self._stored[id(array)][1]

    def other(self, value: Any) -> Any:
        if not isinstance(value, Description | Absent):
            return super().other(value)
        if id(value) not in self._described:
            self._described[id(value)] = value, None
            self.descriptions.append(self._describe(value))
            self._described[id(value)] = value, len(self.descriptions) - 1
        if (index := self._described[id(value)][1]) is None:  # it holds itself
            raise Unsaveable(value)
        return {"kind": "description", "index": index}

    def _describe(self, value: Description | Absent) -> dict[str, Any]:
        if isinstance(value, Absent):
            heading, given = dict(value.heading), value.values
        else:
            heading, given = _heading_and_values(value)
            if self.completed and is_dataclass(value) and "attributes" not in heading:
                given = {f.name: getattr(value, f.name) for f in fields(value) if f.init}
        entry: dict[str, Any] = {"values": {}}
        for name, each in given.items():
            try:
                entry["values"][name] = self.value(each)
            except Unsaveable as error:
                heading["omits"] = name
                warn(
                    f"save: {heading['type']} holds a {type(error.args[0]).__name__} as {name}, "
                    "which a file cannot hold. Its results will open, but its model will not "
                    "solve. Use numbers, arrays and subclasses of Description for that."
                )
        self.foreign |= "module" in heading or "omits" in heading
        return heading | entry


class DescriptionReader(Decoder):
    """Makes descriptions on demand.

    Args:
        unusable: why no description is to be made at all, if none is.
    """

    def __init__(self, container: Container, unusable: str | None = None) -> None:
        self.container, self._unusable = container, unusable
        self._made: dict[int, Any] = {}
        self._classes: dict[tuple[str, str | None], type | str] = {}

    def fetch(self, code: dict[str, Any]) -> Array:
        return self.container.array(code["dataset"], code["crc32"])

    def other(self, code: dict[str, Any]) -> Any:
        if code["kind"] != "description":
            return super().other(code)
        if (index := code["index"]) not in self._made:
            self._made[index] = self._make(self.container.document["descriptions"][index])
        return self._made[index]

    def _make(self, entry: dict[str, Any]) -> Any:
        heading = {key: value for key, value in entry.items() if key != "values"}
        key = heading["type"], heading.get("module")
        if key not in self._classes:  # before the values, whose types its package may bring
            self._classes[key] = self._unusable or _find(*key)
        kind, values = self._classes[key], {k: self.value(v) for k, v in entry["values"].items()}
        if isinstance(kind, str):
            return Absent(heading, values, kind)
        if "omits" in heading:
            return Absent(
                heading, values, f"its {heading['omits']} was code. Build the model again"
            )
        for part in _absent_parts(values):
            return Absent(heading, values, part.reason)
        if heading.get("attributes") and "module" in heading:
            made: Any = object.__new__(kind)
            vars(made).update(values)
            return made
        try:
            return kind(**values)
        except (TypeError, ValueError) as error:
            reason = f"{kind.__name__} has changed, and refuses what was saved ({error})"
            return Absent(heading, values, f"{reason}. Use the version that saved it")


def _heading_and_values(description: Description) -> tuple[dict[str, Any], Mapping[str, Any]]:
    """A type's arguments; or its attributes, where calling it with those does not restore it."""
    kind: Any = type(description)
    heading: dict[str, Any] = {"type": kind.__name__}
    given, held = arguments(description), attributes(description)
    if is_built_in(kind):
        return heading, given
    heading["module"] = kind.__module__
    try:
        with collecting():
            again = attributes(kind(**given))
        # Beyond its fields a dataclass holds only what it has worked out since.
        names = again if is_dataclass(description) else held
        if all(_same(again[name], held[name]) for name in names):
            return heading, given
    except Exception:  # whatever a user's own constructor raises
        pass
    return heading | {"attributes": True}, held


def _same(first: Any, second: Any) -> bool:
    """Whether two attributes are equal, as far as plain data can show."""
    if first is second:
        return True
    if isinstance(first, Description) and type(first) is type(second):
        held = attributes(second)
        return all(_same(value, held[name]) for name, value in attributes(first).items())
    if isinstance(first, Mapping):
        return _same(list(first.items()), list(second.items()))
    if isinstance(first, list | tuple):
        return len(first) == len(second) and all(map(_same, first, second))
    if isinstance(first, str | int | float | np.generic | np.ndarray):
        return np.array_equal(first, second)
    return type(first) is type(second)


def _find(name: str, module: str | None) -> type | str:
    """The class of a name, or else why there is none. Of several, the last defined."""
    if module is None:
        own = (kind for kind in _subclasses(Description) if is_built_in(kind))
        missing = f"this release has no {name}. Upgrade Keta"
        return next((kind for kind in own if kind.__name__ == name), missing)
    if found := _imported(name, module):
        return found
    package = module.partition(".")[0]
    for plugin in registry.installed("elements"):
        if plugin.entry.module.partition(".")[0] == package:
            try:
                plugin.load()
            except registry.PluginError as error:
                return str(error).removesuffix(".")
    remedy = "Define it" if module in SCRIPTS else f"Install {package}, or import {module},"
    return _imported(name, module) or f"{name} is not installed. {remedy} before loading"


def _imported(name: str, module: str) -> type | None:
    """A class may have moved within its package, or into or out of a script."""
    named = [k for k in _subclasses(Description) if k.__name__ == name and not is_built_in(k)]
    package = module.partition(".")[0]
    choices = (
        [kind for kind in named if kind.__module__ == module]
        or [kind for kind in named if kind.__module__.partition(".")[0] == package]
        or [kind for kind in named if SCRIPTS & {module, kind.__module__}]
    )
    return choices[-1] if choices else None


def _subclasses(kind: Any) -> Iterator[type]:
    for child in kind.__subclasses__():
        yield child
        yield from _subclasses(child)


def _absent_parts(value: Any) -> Iterator[Absent]:
    if isinstance(value, Absent):
        yield value
    elif isinstance(value, dict | list | tuple):
        for each in value.values() if isinstance(value, dict) else value:
            yield from _absent_parts(each)
