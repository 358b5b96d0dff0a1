"""Which state of a result is shown, and what it is called."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

from fem_core import Frames, ModelError, Result
from fem_core.base import Array
from fem_core.model import DEFAULT_CASE
from fem_plugins.contents import frames_of


@dataclass(frozen=True, eq=False)
class View:
    """One state as a plain result, with its caption and its further fields at the nodes.

    `mode` says that its size means nothing.
    """

    result: Result
    caption: str
    mode: bool = False
    fields: Mapping[str, Array] = field(default_factory=dict)


def view_of(result: Result, *, mode: int | None = None, step: int | None = None) -> View:
    """A mode, a step, or else the state that the result's forces belong to."""
    frames = drawn_frames(result)
    for kind, index in (("mode", mode), ("step", step)):
        if index is not None and frames.kind != kind:
            raise ModelError(f"{kind} is {index!r}, but this result has no {kind}s. Leave it out.")
    if frames.kind == "step":
        frame = frames[-1 if step is None else step]
        return View(frame.result, frame.label, fields=frame.fields)
    if mode is not None:
        frame = frames[mode]
        return View(frame.result, frame.label, True, frame.fields)
    fields = frames[0].fields if frames.kind == "state" else {}
    return View(result, case_words(result.state.loading.factors), fields=fields)


def drawn_frames(result: Any) -> Frames:
    """The frames of one result."""
    frames = frames_of(result)
    if frames is None or frames.kind == "case":
        raise ModelError(
            f"Got {type(result).__name__}. Give one result of an analysis, such as static(model)."
        )
    return frames


def case_words(factors: Mapping[str, float]) -> str:
    """Factored load cases as a caption; nothing for the default case."""
    if dict(factors) == {DEFAULT_CASE: 1}:
        return ""
    terms = [name if factor == 1 else f"{factor:g} × {name}" for name, factor in factors.items()]
    return f"Under {' + '.join(terms) or 'no load'}"


def joined(*parts: str) -> str:
    """The parts of a title that are not empty, as one line."""
    first, *others = filter(None, parts)
    return ", ".join([first, *(part[0].lower() + part[1:] for part in others)])
