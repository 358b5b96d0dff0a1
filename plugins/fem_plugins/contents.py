"""What views and writers ask of the thing that they are given. They never ask for its class."""

from typing import Any, Protocol

import numpy as np

from fem_core import Frames, ModelError
from fem_core.base import Array, Floats


class Line(Protocol):
    """A response as a function of distance, in pieces, such as an `InfluenceLine`."""

    name: str
    distance: Floats

    @property
    def ordinates(self) -> Floats: ...
    def sample(self, points: int) -> tuple[Floats, Floats]: ...


def is_line(content: Any) -> bool:
    """Whether it can be drawn as a `Line`."""
    return hasattr(type(content), "sample") and hasattr(content, "distance")


def frames_of(content: Any) -> Frames | None:
    """The frames of a result; None for anything else."""
    if not hasattr(type(content), "frames"):
        return None
    if not isinstance(frames := content.frames, Frames):
        raise ModelError(
            f"{type(content).__name__}.frames gave {frames!r:.60}. Make it a property that "
            "returns Frames."
        )
    return frames


def kind_of(content: Any) -> str | None:
    """A result's kind of frame: "state", "step", "mode" or "case". None for anything else."""
    frames = frames_of(content)
    return None if frames is None else frames.kind


def sizes_at_nodes(values: Array) -> Floats:
    """(nodes,) a further field as one number a node: itself, or the length of a vector."""
    return values if values.ndim == 1 else np.linalg.norm(values, axis=1)
