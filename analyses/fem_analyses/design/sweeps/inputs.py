"""What a sweep's function depends on besides its parameters, as far as that can be seen."""

import contextlib
import dataclasses
import dis
import functools
import hashlib
import inspect
import json
from collections.abc import Callable, Iterator
from pathlib import PurePath
from types import CodeType
from typing import Any

import numpy as np


def hidden_inputs(function: Callable[..., Any]) -> dict[str, str]:
    """A hash of each plain value that a function reads, and of the helpers in its module, by name.

    The values are its globals, closure and defaults, and the attributes of a callable object.
    Variables that it assigns and containers that are empty are its own notes, and are left out.
    """
    while isinstance(function, functools.partial):
        function = function.func
    waiting = [("", function)]
    owner = function.__self__ if inspect.ismethod(function) else function
    if not inspect.isroutine(owner) and not inspect.isclass(owner):
        waiting += [
            (f"self.{name}", value) for name, value in getattr(owner, "__dict__", {}).items()
        ]
        waiting += [(type(owner).__name__, type(owner))]
    module, seen = getattr(function, "__module__", None), set()
    found: dict[str, str] = {}
    for name, value in waiting:
        if inspect.isroutine(value):
            value = inspect.unwrap(getattr(value, "__func__", value))
        if not (inspect.isfunction(value) or inspect.isclass(value)):
            with contextlib.suppress(TypeError, ValueError, RecursionError):
                if (text := json.dumps(value, default=_plain)) not in ("[]", "{}"):
                    found[name] = found.get(name, "") + _hash(text.encode())
        elif value.__module__ == module and value not in seen:
            seen.add(value)
            with contextlib.suppress(OSError, TypeError):
                found[name] = _hash(inspect.getsource(value).strip().encode())
            waiting += _members(value) if inspect.isclass(value) else _reads(value)
    found.pop("", None)
    return found


def recorded_fields(value: Any) -> dict[str, Any]:
    """The fields by which a journal knows a dataclass.

    A field that a later release has added carries the metadata "added". It is left out while it
    has its default, so that earlier journals still match.
    """
    return {
        field.name: getattr(value, field.name)
        for field in dataclasses.fields(value)
        if field.init
        and not (field.metadata.get("added") and getattr(value, field.name) is field.default)
    }


def _members(kind: type) -> list[tuple[str, Any]]:
    members = vars(kind).items()
    return [(f"{kind.__name__}.{name}", each) for name, each in members if inspect.isfunction(each)]


def _reads(function: Any) -> list[tuple[str, Any]]:
    steps = list(_instructions(function.__code__))
    assigned = {step.argval for step in steps if step.opname == "STORE_GLOBAL"}
    names = {step.argval for step in steps if step.opname == "LOAD_GLOBAL"} - assigned
    values = {name: function.__globals__[name] for name in names & function.__globals__.keys()}
    rebound = {step.argval for step in steps if step.opname == "STORE_DEREF"}
    for name, cell in zip(function.__code__.co_freevars, function.__closure__ or (), strict=True):
        with contextlib.suppress(ValueError):  # not bound yet
            values |= {} if name in rebound else {name: cell.cell_contents}
    for name, parameter in inspect.signature(function).parameters.items():
        values |= {} if parameter.default is parameter.empty else {name: parameter.default}
    return sorted(values.items())


def _instructions(code: CodeType) -> Iterator[dis.Instruction]:
    yield from dis.get_instructions(code)
    for constant in code.co_consts:
        if isinstance(constant, CodeType):
            yield from _instructions(constant)


def _plain(value: Any) -> Any:
    if isinstance(value, np.ndarray | np.generic) and value.dtype.kind != "O":
        return [value.shape, _hash(value.tobytes())]
    if dataclasses.is_dataclass(value) and not isinstance(value, type):
        return {type(value).__name__: list(recorded_fields(value).values())}
    if isinstance(value, PurePath | range | complex):
        return str(value)
    raise TypeError(value)


def _hash(data: bytes) -> str:
    return hashlib.sha256(data).hexdigest()[:16]
