"""Datasets that grow at their end, written past HDF5 so that a kill cannot damage the file.

HDF5 keeps no promise about a file whose writer dies. So the room for the steps is laid out
beforehand, and adding a step changes none of HDF5's own records: it fills some of that room, and
then raises the counts in the dataset `filled` with one small write.
"""

import contextlib
import io
import os
import shutil
import tempfile
import threading
import weakref
import zlib
from pathlib import Path
from typing import Any

import numpy as np

from fem_plugins.formats.hdf5.container import Container, Damaged

TYPES = {"displacements": "<f8", "values": "<f8", "notes": "u1"}
CHUNK = 2**22
"""Bytes that are copied at once."""

_readers: "weakref.WeakKeyDictionary[Source, Path]" = weakref.WeakKeyDictionary()


class Source:
    """A binary file that closes when nothing needs it any more."""

    def __init__(self, stream: Any) -> None:
        self.stream, self._lock = stream, threading.Lock()
        self.close = weakref.finalize(self, stream.close)

    def detach(self) -> None:
        """Read from a private copy from now on, and close the file itself."""
        with self._lock:
            copy = tempfile.SpooledTemporaryFile(CHUNK)  # noqa: SIM115
            self.stream.seek(0)
            shutil.copyfileobj(self.stream, copy)
            self.close()
            self.stream, self.close = copy, weakref.finalize(self, copy.close)
        _readers.pop(self, None)

    def read(self, start: int, size: int) -> bytes:
        """Some of its bytes."""
        with self._lock:
            self.stream.seek(start)
            return self.stream.read(size)

    def write(self, start: int, data: bytes) -> None:
        """Overwrite some of its bytes."""
        with self._lock:
            self.stream.seek(start)
            self.stream.write(data)
            self.stream.flush()


class Tape:
    """A stretch of a file with `room` bytes, of which the first `size` are in use."""

    def __init__(self, source: Source, start: int = 0, size: int = 0, room: float = np.inf) -> None:
        self.source, self.start, self.size, self.room = source, start, size, room

    def read(self, start: int, size: int) -> bytes:
        """Some of the bytes in use."""
        if min(start, size) < 0 or start + size > self.size:
            raise Damaged("a step lies beyond the end of its dataset. Restore a copy")
        return self.source.read(self.start + start, size)

    def append(self, data: bytes) -> None:
        """Add bytes, for which there must be room."""
        self.source.write(self.start + self.size, data)
        self.size += len(data)


class Tapes:
    """The three tapes of one path. They start in temporary files.

    Attributes:
        width: the number of DOFs, which is the length of a row of displacements.
        crc32: of all the notes.
    """

    def __init__(self, width: int) -> None:
        self.width, self.crc32 = width, 0
        self.tapes = {name: Tape(Source(tempfile.SpooledTemporaryFile(CHUNK))) for name in TYPES}  # noqa: SIM115
        self._filled: Tape | None = None

    def fits(self, parts: dict[str, bytes]) -> bool:
        """Whether there is room for some bytes on each tape."""
        return all(tape.size + len(parts[name]) <= tape.room for name, tape in self.tapes.items())

    def append(self, parts: dict[str, bytes]) -> None:
        """Add bytes to each tape. A reader sees them after `commit`."""
        for name, tape in self.tapes.items():
            tape.append(parts[name])
        self.crc32 = zlib.crc32(parts["notes"], self.crc32)

    def commit(self) -> None:
        """Put the tapes on the disk, and only then say how far they are filled."""
        if self._filled is not None:
            os.fsync(self._filled.source.stream.fileno())
            self._filled.source.write(self._filled.start, self._counts().tobytes())

    def copy_to(self, group: Any, coming: dict[str, bytes] | None = None) -> None:
        """Write the tapes into an HDF5 group; if more is `coming`, with room for as much again."""
        for name, tape in self.tapes.items():
            row = (self.width,) if name == "displacements" else ()
            unit = self._unit(name)
            room = tape.size if coming is None else 2 * (tape.size + 4 * len(coming[name]))
            dataset = group.create_dataset(name, (max(room // unit, 1), *row), TYPES[name])
            dataset[-1] = 0  # makes HDF5 set the room aside now
            stride = max(CHUNK // unit, 1) * unit
            for start in range(0, tape.size, stride):
                data = tape.read(start, min(stride, tape.size - start))
                values = np.frombuffer(data, TYPES[name]).reshape(-1, *row)
                dataset[start // unit : start // unit + len(values)] = values
        group["filled"] = self._counts()

    def move_to(self, source: Source, container: Container, name: str) -> None:
        """Use the tapes of a file from now on."""
        filled = container.dataset(f"{name}/filled")
        # A run may be writing: only two equal readings are sure to be whole.
        place, before = filled.id.get_offset(), None
        while (reading := source.read(place, 32)) != before:
            before = reading
        *counts, self.crc32 = np.frombuffer(reading, "<i8").tolist()
        for (key, kind), count in zip(TYPES.items(), counts, strict=True):
            dataset = container.dataset(f"{name}/{key}")
            size = count * self._unit(key)
            if dataset.dtype != kind or not 0 <= size <= dataset.nbytes:
                raise Damaged(f"{name}/filled declares the size {count} for {key}. Restore a copy")
            self.tapes[key] = Tape(source, dataset.id.get_offset(), size, dataset.nbytes)
        self._filled = Tape(source, place)

    def _unit(self, name: str) -> int:
        return np.dtype(TYPES[name]).itemsize * (self.width if name == "displacements" else 1)

    def _counts(self) -> Any:
        counts = [tape.size // self._unit(name) for name, tape in self.tapes.items()]
        return np.array([*counts, self.crc32], "<i8")


def open_source(path: Path, held_up_to: int = 0) -> Source:
    """A file to read, held in memory if it is small, so that it may be moved or replaced."""
    if path.stat().st_size <= held_up_to:
        return Source(io.BytesIO(path.read_bytes()))
    source = Source(path.open("rb"))
    _readers[source] = path.resolve()
    return source


def release(path: Path) -> None:
    """Make the results that read their steps from a file let go of it, as Windows requires."""
    for source, own in list(_readers.items()):
        if own == path:
            with contextlib.suppress(ValueError):  # it is closed already
                source.detach()
