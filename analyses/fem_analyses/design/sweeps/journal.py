"""A sweep's file: a line of JSON that names the function, then one for each finished case."""

import contextlib
import dataclasses
import functools
import hashlib
import inspect
import json
import os
import pickle
from collections import Counter
from collections.abc import Callable, Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any, BinaryIO

import numpy as np

from fem_analyses.design.sweeps.cases import Outcome
from fem_analyses.design.sweeps.inputs import hidden_inputs, recorded_fields
from fem_core import FileError
from fem_core.base import listing, warn

FORMAT, VERSION = "keta sweep", 1


class Journal:
    """Cases are known by their parameters, so a sweep may be reordered or extended.

    Attributes:
        done: the earlier outcomes by row. Failed cases are left out, to be tried again.
    """

    def __init__(
        self, stream: BinaryIO, function: Callable[..., Any], cases: Sequence[Mapping[str, Any]]
    ) -> None:
        self._stream = stream
        seen: Counter[str] = Counter()
        self._keys = []
        for case in cases:
            text = _text(dict(case))
            self._keys.append((text, seen[text]))
            seen[text] += 1
        earlier = self._read(_identity(function))
        self.done = {row: earlier[key] for row, key in enumerate(self._keys) if key in earlier}

    def record(self, row: int, outcome: Outcome) -> None:
        """Append a finished case."""
        text, repeat = self._keys[row]
        self._write({"parameters": json.loads(text), "repeat": repeat, **outcome._asdict()})

    def _read(self, identity: dict[str, Any]) -> dict[tuple[str, int], Outcome]:
        stream = self._stream
        stream.seek(0)
        if not (first := stream.readline(2**20)):
            self._write({"format": FORMAT, "version": VERSION, **identity})
            return {}
        _check_header(stream.name, first, identity)
        earlier = {}
        for number, line in enumerate(stream, 2):
            if not line.endswith(b"\n"):  # the run was killed as it wrote
                stream.truncate(stream.tell() - len(line))
                break
            try:
                entry = json.loads(line)
                outcome = Outcome(dict(entry["outputs"]), entry["error"], entry["warning"])
                if not outcome.error:
                    earlier[_text(entry["parameters"]), entry["repeat"]] = outcome
            except (ValueError, KeyError, TypeError):
                if line.strip():
                    warn(f"Line {number} of {stream.name} is damaged, so its case runs again.")
        return earlier

    def _write(self, entry: Mapping[str, Any]) -> None:
        try:
            self._stream.write(json.dumps(entry).encode() + b"\n")
            self._stream.flush()
        except OSError as error:
            raise FileError(
                f"Cannot write {self._stream.name}: {error.strerror}. Check the disk."
            ) from error


@contextlib.contextmanager
def opened(
    path: str | os.PathLike[str], function: Callable[..., Any], cases: Sequence[Mapping[str, Any]]
) -> Iterator[Journal]:
    """The journal at a path, which is created if need be."""
    try:
        stream = Path(path).open("a+b")  # noqa: SIM115
    except OSError as error:
        raise FileError(f"Cannot open {path}: {error.strerror}. Check the folder.") from error
    with stream:
        yield Journal(stream, function, cases)


def _check_header(path: str, line: bytes, identity: dict[str, Any]) -> None:
    try:
        header = json.loads(line)
        ours = header["format"] == FORMAT and header["version"] >= 1 and line.endswith(b"\n")
    except (ValueError, KeyError, TypeError):
        ours = False
    if not ours:
        raise FileError(
            f"{path} is not the file of a sweep, and is left as it is. Give another path."
        )
    if header["version"] > VERSION:
        raise FileError(f"{path} has format version {header['version']}. Upgrade Keta to read it.")
    if header.get("function") != identity["function"]:
        raise FileError(
            f"{path} holds results of {header.get('function')}, not of {identity['function']}. "
            "Give another path, or delete that file."
        )
    if header.get("source") != identity["source"]:
        warn(
            f"The function has been edited since {path} was begun, and the cases in that file are "
            "not run again. Delete it if the edit changes their results."
        )
    old, new = header.get("reads", {}), identity["reads"]
    if changed := [name for name in new if old.get(name, new[name]) != new[name]]:
        warn(
            f"The function uses {listing(changed)}, which changed since {path} was begun, and the "
            "cases in that file are not run again. Delete it if that changes their results."
        )


def _identity(function: Callable[..., Any]) -> dict[str, Any]:
    bound, reads = "", hidden_inputs(function)
    if isinstance(function, functools.partial):
        bound, function = _text([function.args, function.keywords]), function.func
    try:
        source = inspect.getsource(function).strip()
    except (OSError, TypeError):
        source = ""
    name = getattr(function, "__name__", type(function).__name__)
    digest = hashlib.sha256(source.encode()).hexdigest()[:16]
    return {"function": name + bound, "source": digest, "reads": reads}


def _text(value: Any) -> str:
    return json.dumps(value, sort_keys=True, default=_plain)


def _plain(value: Any) -> Any:
    if isinstance(value, np.ndarray | np.generic):
        return value.tolist()
    if dataclasses.is_dataclass(value) and not isinstance(value, type):
        return {type(value).__name__: recorded_fields(value)}
    try:
        return hashlib.sha256(pickle.dumps(value, 4)).hexdigest()
    except (pickle.PicklingError, AttributeError, TypeError):
        raise FileError(
            f"A sweep's file cannot record {value!r:.60}. Pass a name or number for it."
        ) from None
