"""Writing files safely, and the interface of a file format."""

import contextlib
import os
import stat
import uuid
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from fem_core.base.errors import FileError


@dataclass(frozen=True)
class Format:
    """A file format for models, published under the entry-point group `keta.formats`.

    Attributes:
        suffixes: lower-case file endings, such as (".inp",).
        read: path -> `Model`.
        write: (model, path) -> None.
        run: path -> results by step name, for a format whose files say what to analyse.
        journal: (path, system, course, resume) -> the steps of a long run, kept in the file.
    """

    suffixes: tuple[str, ...]
    read: Callable[[Path], Any] | None = None
    write: Callable[[Any, Path], None] | None = None
    run: Callable[[Path], Mapping[str, Any]] | None = None
    journal: Callable[[Path, Any, Any, bool], Any] | None = None


@contextlib.contextmanager
def replacing(
    path: str | os.PathLike[str], release: Callable[[Path], None] | None = None
) -> Iterator[Path]:
    """Give a draft path to write, and move it over `path` only once it is complete.

    The new file has the permissions of the old one.

    Args:
        release: closes the old file where this process has it open, if that stops the move.
    """
    target = Path(path).resolve()
    draft = target.with_name(f".{uuid.uuid4().hex}{target.suffix}")
    try:
        old = target.stat() if target.is_file() else None
        if old is not None:  # the draft of a private file is private too
            draft.touch(stat.S_IMODE(old.st_mode) | 0o600)
        yield draft
        with draft.open("r+b") as written:
            os.fsync(written.fileno())
        if old is not None:
            _inherit(draft, old)
        try:
            draft.replace(target)
        except PermissionError:
            if release is None:
                raise
            release(target)
            draft.replace(target)
    except OSError as error:
        reason = os.strerror(error.errno) if error.errno else error
        raise FileError(f"Cannot write {path}: {reason}. Check the folder and the disk.") from error
    finally:
        with contextlib.suppress(OSError):
            draft.unlink()


def _inherit(draft: Path, old: os.stat_result) -> None:
    """Give a draft the group and mode of a file, as far as the user and the disk allow."""
    if hasattr(os, "chown"):
        with contextlib.suppress(OSError):
            os.chown(draft, -1, old.st_gid)
    with contextlib.suppress(OSError):
        draft.chmod(stat.S_IMODE(old.st_mode))
