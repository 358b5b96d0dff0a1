"""The HDF5 file itself: a JSON document, and the plain arrays that it points to."""

import contextlib
import json
import math
import os
import zlib
from collections.abc import Iterator, Mapping
from importlib import metadata
from pathlib import Path
from typing import Any

import numpy as np

from fem_core import FileError
from fem_core.base import Array

FORMAT_NAME, FORMAT_VERSION = "keta", 1
SIGNATURE = b"\x89HDF\r\n\x1a\n"
AS_SAVED = "Give the file as Keta saved it"


class Damaged(Exception):
    """A fault in a file, in words that follow "Cannot read FILE: "."""


def checksum(array: Array) -> int:
    """The CRC-32 of an array's values, little-endian and in row order."""
    plain = np.ascontiguousarray(array, array.dtype.newbyteorder("<"))
    return zlib.crc32(plain.reshape(-1).view(np.uint8).data)


def to_json(document: Any) -> bytes:
    """Strict JSON on one line. Floats come back exactly."""
    return json.dumps(document, allow_nan=False, separators=(",", ":")).encode()


@contextlib.contextmanager
def creating(path: Path, document: Any, arrays: Mapping[str, Array]) -> Iterator[Any]:
    """Write a document and its arrays, and give the open file to add to."""
    import h5py

    text = np.frombuffer(to_json(document), np.uint8)
    # Through a Python file, a full disk is an OSError like any other.
    with path.open("w+b") as stream, h5py.File(stream, "w") as file:
        file.attrs["format"], file.attrs["format_version"] = np.bytes_(FORMAT_NAME), FORMAT_VERSION
        file.attrs["written_by"] = np.bytes_(f"keta {metadata.version('keta')}")
        file.create_dataset("document", data=text).attrs["crc32"] = checksum(text)
        for name, array in arrays.items():
            file[name] = array
        yield file


class Container:
    """An open file that is known to be Keta's and to hold all of its data itself.

    Attributes:
        document: the parsed JSON.
        version, written_by: its format version, and the release that wrote it.
    """

    def __init__(self, file: Any, size: int) -> None:
        self._file, self._size = file, size
        self._arrays: dict[str, Array] = {}
        self.version = self._checked_version()
        self._datasets = self._plain_datasets()
        self.written_by = _text(file.attrs.get("written_by"))
        text = self.array("document", self.dataset("document").attrs["crc32"])
        self.document = json.loads(text.tobytes())

    def dataset(self, name: str) -> Any:
        """One of the file's datasets."""
        if name not in self._datasets:
            raise Damaged(f"it lacks the dataset {name!r}, so it is damaged. Restore a copy")
        return self._datasets[name]

    def array(self, name: str, crc32: int) -> Array:
        """A dataset's values, once they are known to be those that were written."""
        if name not in self._arrays:
            values = np.asarray(self.dataset(name)[()])
            if checksum(values) != crc32:
                raise Damaged(
                    f"the dataset {name!r} has changed since it was saved. Restore a copy"
                )
            self._arrays[name] = values
        return self._arrays[name]

    def _checked_version(self) -> int:
        attributes = self._file.attrs
        if _text(attributes.get("format")) != FORMAT_NAME:
            raise Damaged("it is an HDF5 file, but not Keta's. Give one that `save` has written")
        version = attributes.get("format_version")
        if not isinstance(version, int | np.integer) or version < 1:
            raise Damaged(
                f"its format version is {version!r:.40}, so it is damaged. Restore a copy"
            )
        if version > FORMAT_VERSION:
            raise Damaged(
                f"it is in format version {version}, newer than this release's {FORMAT_VERSION}. "
                "Upgrade Keta"
            )
        return int(version)

    def _plain_datasets(self) -> dict[str, Any]:
        """Every dataset, none of which may reach outside the file or outgrow it."""
        import h5py

        links: list[tuple[str, int]] = []
        self._file.id.links.visit(lambda n, info: links.append((_text(n), info.type)), info=True)
        for name, kind in links:
            if kind != h5py.h5l.TYPE_HARD:
                raise Damaged(f"{name!r} is a link, which may lead to another file. {AS_SAVED}")
        items = {name: self._file[name] for name, _ in links}
        datasets = {name: item for name, item in items.items() if isinstance(item, h5py.Dataset)}
        room = self._size
        for name, dataset in datasets.items():
            if dataset.is_virtual or dataset.external:
                raise Damaged(f"the dataset {name!r} links to another file. {AS_SAVED}")
            room -= dataset.dtype.itemsize * math.prod(dataset.shape or ())
            if room < 0:
                raise Damaged(
                    f"the dataset {name!r} declares the size {dataset.shape}, too large for a file "
                    f"of {self._size} bytes. {AS_SAVED}"
                )
            # Reading through a filter could load a library that the file names.
            if dataset.chunks or dataset.dtype.kind not in "biuf":
                raise Damaged(f"the dataset {name!r} is not plain, unpacked numbers. {AS_SAVED}")
        return datasets


@contextlib.contextmanager
def blaming(path: str | os.PathLike[str]) -> Iterator[None]:
    """Turn whatever goes wrong in reading a file into a `FileError`."""
    try:
        yield
    except Damaged as error:
        raise FileError(f"Cannot read {path}: {error}.") from None
    except FileError:
        raise
    except Exception as error:  # a damaged file can fail in any way
        if isinstance(error, OSError) and error.errno:
            raise FileError(
                f"Cannot read {path}: {os.strerror(error.errno)}. Check the path."
            ) from None
        raise FileError(
            f"Cannot read {path}: it is truncated or damaged ({type(error).__name__}: "
            f"{str(error)[:200]}). Restore a copy."
        ) from error


@contextlib.contextmanager
def opening(stream: Any) -> Iterator[Container]:
    """The container in a binary stream, which stays open."""
    import h5py

    size = stream.seek(0, os.SEEK_END)
    stream.seek(0)
    if stream.read(len(SIGNATURE)) != SIGNATURE:
        raise Damaged("it is not an HDF5 file. Give one that `save` has written")
    with h5py.File(stream, "r") as file:
        yield Container(file, size)


def _text(value: Any) -> str:
    return value.decode(errors="replace") if isinstance(value, bytes) else str(value)
