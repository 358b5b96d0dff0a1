"""Errors and warnings. Each message names the object, the value and the remedy."""

import contextlib
import difflib
import sys
import warnings
from collections.abc import Iterable, Iterator, Sequence
from contextvars import ContextVar
from types import FrameType

_collected: ContextVar[list[str] | None] = ContextVar("collected", default=None)


class KetaError(Exception):
    """Base of every error that Keta raises on purpose."""


class ModelError(KetaError, ValueError):
    """The input is wrong."""


class NotFiniteError(ModelError):
    """An element or a law returned NaN or infinity. In an iteration, a shorter step may cure it."""


class UnsupportedError(KetaError):
    """An element type or a file format lacks what was asked of it."""


class AnalysisError(KetaError, RuntimeError):
    """An analysis has no answer for this model."""


class MechanismError(AnalysisError):
    """The structure can move without straining; `moving` lists (node, DOF), largest first."""

    def __init__(self, message: str, moving: Sequence[tuple[int, str]] = ()) -> None:
        super().__init__(message)
        self.moving = tuple(moving)


class FileError(KetaError):
    """A file cannot be read or written."""


class KetaWarning(UserWarning):
    """The answer stands, but is probably not the one that was meant."""


def warn(message: str) -> None:
    """Issue a `KetaWarning` that points at the user's line."""
    if (collected := _collected.get()) is not None:
        collected.append(message)
        return
    level = 2
    frame: FrameType | None = sys._getframe(1)
    while frame is not None and frame.f_globals.get("__name__", "").startswith("fem_"):
        level, frame = level + 1, frame.f_back
    warnings.warn(message, KetaWarning, stacklevel=level)


@contextlib.contextmanager
def collecting() -> Iterator[list[str]]:
    """Gather the block's `warn` messages instead of issuing them; to silence them, drop the list.

    It reaches the threads that Keta starts inside the block, and no others. Use it in place of
    `warnings.catch_warnings`, which changes the whole process and is not undone safely on threads.
    """
    messages: list[str] = []
    token = _collected.set(messages)
    try:
        yield messages
    finally:
        _collected.reset(token)


def listing(items: Iterable[object], most: int = 8) -> str:
    """Join items with commas, counting those beyond the first `most`."""
    words = [str(item) for item in items]
    more = f" and {len(words) - most} more" if len(words) > most else ""
    return ", ".join(words[:most]) + more if words else "none"


def unknown(kind: str, name: object, known: Iterable[str]) -> ModelError:
    """The error for a failed look-up, listing the names that do exist."""
    names = list(known)
    close = difflib.get_close_matches(str(name), names, n=1)
    hint = f" Did you mean {close[0]!r}?" if close else ""
    return ModelError(f"Unknown {kind} {name!r}. Known: {listing(map(repr, names), 30)}.{hint}")
