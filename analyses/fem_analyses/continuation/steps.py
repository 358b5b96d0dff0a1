"""What a run keeps of each step, in memory or in a file."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Protocol

from fem_core.assembly import Answers
from fem_core.base import Floats, Ints
from fem_core.results import Event


@dataclass(frozen=True, eq=False)
class Step:
    """One state of equilibrium, as plain numbers.

    Attributes:
        u: (DOFs,) displacements.
        history: for each batch, the states from which its cells reach `u`.
        rows: for each batch, the cells that `history` lists; the others are as in the step
            before. None if it lists them all.
        residuals: the relative residual at each of Newton's iterations.
        unstable: the number of unstable modes.
        marks: what the analysis needs to go on from here.
        answers: what the elements said of this step, where a file holds that.
    """

    factor: float
    u: Floats
    history: tuple[Floats, ...]
    rows: tuple[Ints, ...] | None = None
    events: tuple[Event, ...] = ()
    residuals: tuple[float, ...] = ()
    unstable: int = 0
    marks: Mapping[str, float] = field(default_factory=dict)
    answers: Answers | None = None


@dataclass(frozen=True)
class Course:
    """What was asked of a run. A run resumes only on an equal course.

    Attributes:
        analysis: "nonlinear" or "event_to_event".
        preload, case: factors on load cases. A step carries preload + factor × case.
        large: displacements are large.
        settings: the other arguments, in words.
        branches: see `State`. It follows from the analysis and its preload.
    """

    analysis: str
    preload: Mapping[str, float]
    case: Mapping[str, float]
    large: bool
    settings: str
    branches: bool | None = field(default=None, compare=False, repr=False)


class Steps(Protocol):
    """Steps in order: a list, or a file that reads them on demand."""

    def __len__(self) -> int: ...
    def __getitem__(self, index: int, /) -> Step: ...
    def append(self, step: Step, /) -> None: ...


class Journal(Steps, Protocol):
    """Steps in a file, as `Format.journal(path, system, course, resume)` opens them.

    Attributes:
        ending: the "stop" and "message" last noted; "interrupted" if there are none.
    """

    ending: Mapping[str, str]

    def truncate(self, size: int) -> None:
        """Forget the earlier run's steps beyond a number, before any are added. Optional."""

    def close(self, stop: str, message: str) -> None:
        """Note why the run ended and stop writing. The steps stay readable."""
