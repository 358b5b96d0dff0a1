"""`save` and `load`."""

import os
from pathlib import Path
from typing import Any

from fem_core import FileError, Model, System
from fem_core.base import replacing, warn
from fem_plugins.formats.hdf5.container import Damaged, blaming, opening
from fem_plugins.formats.hdf5.reader import Reader
from fem_plugins.formats.hdf5.states import Changed
from fem_plugins.formats.hdf5.steps import StepLog
from fem_plugins.formats.hdf5.tapes import open_source, release
from fem_plugins.formats.hdf5.values import Unsaveable
from fem_plugins.formats.hdf5.writer import Writer

HELD_IN_MEMORY = 2**26
"""Bytes. The steps of a larger file are read from it as they are needed."""


def save(content: Any, path: str | os.PathLike[str]) -> None:
    """Write one HDF5 file, which replaces any old one only once it is complete.

    Args:
        content: a model; any result, which brings its model; a `Table`; or a dict or list of
            these, of numbers, of text and of arrays.
    """
    if not isinstance(path, str | os.PathLike):
        raise FileError(f"save: the path is {path!r:.60}. Give save(result, path).")
    writer = Writer(Path(path))
    with replacing(path, release) as draft:
        try:
            code = writer.value(content)
        except Unsaveable as error:
            raise FileError(
                f"Cannot save {error.args[0]!r:.80} in {path}. Give models, results, tables, "
                "numbers, text and arrays, alone or in dicts and lists."
            ) from None
        writer.write(draft, code)


def load(path: str | os.PathLike[str]) -> Any:
    """What `save` wrote, or the steps so far of a run that streams to the file.

    No code is run from the file, and no module is imported because the file names it. Results
    open without a plugin's element, and give the answers that were saved.

    Raises:
        FileError: the file is missing, damaged, not Keta's, or of a newer format version.
    """
    with blaming(path):
        source = open_source(Path(path), HELD_IN_MEMORY)
        with opening(source.stream) as container:
            try:
                return Reader(Path(path), source, container).content()
            except Changed as error:
                reason = f"the element types have changed since it was saved ({error})"
                content = Reader(Path(path), source, container, reason).content()
    warn(f"{path} gives only the answers that were saved, as {reason}. Build the model again.")
    return content


def load_model(path: Path) -> Model:
    """The first model in a file, whether it was saved alone or with results."""
    with blaming(path), opening((source := open_source(path)).stream) as container:
        if not container.document["models"]:
            raise Damaged("it holds no model. Open it with `load`")
        return Reader(path, source, container).model(0)


def load_steps(path: Path, system: System) -> StepLog:
    """The steps of the run in a file, for a system of the same model."""
    with blaming(path), opening((source := open_source(path)).stream) as container:
        return Reader(path, source, container).steps_for(system)
