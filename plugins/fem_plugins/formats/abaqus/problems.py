"""What is wrong with a deck, gathered so that all of it is reported at once."""

import contextlib
from collections.abc import Iterable, Iterator
from typing import NamedTuple

from fem_core import FileError, KetaError
from fem_core.base import warn

SHOWN = 60


class Place(NamedTuple):
    """A line of a file, counted from 1. Line 0 is the file as a whole."""

    file: str
    line: int = 0

    def __str__(self) -> str:
        return f"{self.file}, line {self.line}" if self.line else self.file

    def wrong(self, text: str) -> "DeckError":
        """The error for a mistake here."""
        return DeckError([Problem(self, text)])

    def unsupported(self, name: str, remedy: str = "") -> "DeckError":
        """The error for something here that would change the answer, and that Keta lacks."""
        return DeckError([Problem(self, f"{name} is not supported. {remedy}".strip(), True)])


class Problem(NamedTuple):
    """One reason why a deck is refused."""

    place: Place
    text: str
    unsupported: bool = False


class DeckError(FileError):
    """A deck is refused; `problems` holds each reason with its file and line."""

    def __init__(self, problems: Iterable[Problem]) -> None:
        self.problems = tuple(problems)
        super().__init__(self.problems)

    def __str__(self) -> str:
        lines = [f"{problem.place}: {problem.text}" for problem in self.problems]
        if len(lines) == 1:
            return lines[0]
        # However long the list, each different thing that is unsupported appears in it.
        first = {p.text: i for i, p in reversed(list(enumerate(self.problems))) if p.unsupported}
        shown = [lines[i] for i in sorted({*range(len(lines))[:SHOWN], *first.values()})]
        more = [f"and {len(lines) - len(shown)} more"] * (len(shown) < len(lines))
        return "\n  ".join([f"The deck has {len(lines)} problems:", *shown, *more])


class Log:
    """The problems, warnings and notes of one reading, each once.

    Attributes:
        notes: how the deck was mapped on to Keta's elements.
    """

    def __init__(self) -> None:
        self.notes: dict[str, None] = {}
        self._problems: dict[Problem, None] = {}
        self._warnings: dict[str, Place] = {}
        self._picky = False

    @contextlib.contextmanager
    def at(self, place: Place) -> Iterator[None]:
        """Record any error of the block, at `place` unless it has its own, and carry on."""
        try:
            yield
        except DeckError as error:
            self.add(error)
        except KetaError as error:
            self.add(place.wrong(str(error)))

    def add(self, error: DeckError) -> None:
        """Record an error."""
        self._problems.update({p: None for p in error.problems if p.unsupported or not self._picky})

    def seek_only_unsupported(self) -> None:
        """If the mesh has problems, drop later mistakes, which would mostly follow from them."""
        self._picky = bool(self._problems)

    def note(self, text: str) -> None:
        """Record a difference between the deck's element and Keta's."""
        self.notes[text] = None

    def warn(self, place: Place, text: str) -> None:
        """Record a warning, to be issued if the deck is accepted."""
        self._warnings.setdefault(text, place)

    def check(self) -> None:
        """Raise the problems, if there are any.

        What is unsupported goes alone, since most other problems then merely follow from it.
        """
        if problems := [p for p in self._problems if p.unsupported] or list(self._problems):
            raise DeckError(sorted(problems))

    def finish(self) -> None:
        """Raise the problems, or else issue the warnings."""
        self.check()
        for text, place in self._warnings.items():
            warn(f"{place}: {text}")
