"""A run that streams its steps to a file, which can be read or resumed at any moment."""

import contextlib
import os
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from fem_analyses.continuation.result import PathResult, step_result
from fem_analyses.continuation.steps import Course, Step, Steps
from fem_core import FileError, Model, System
from fem_core.base import collecting, replacing
from fem_plugins.formats.hdf5.container import opening
from fem_plugins.formats.hdf5.documents import HELD_IN_MEMORY, load, load_steps
from fem_plugins.formats.hdf5.steps import StepLog
from fem_plugins.formats.hdf5.tapes import Source, open_source, release
from fem_plugins.formats.hdf5.writer import Writer


class Journal:
    """The steps of one run. An old file is replaced only once there is a step to put in it."""

    def __init__(self, path: Path, system: System, course: Course, resume: bool) -> None:
        self._path, self._system, self._course = path.absolute(), system, course
        self._broken = False
        self._source: Source | None = None
        self._begin([], 0)
        self.ending = self._log.ending
        if resume and path.exists():
            self._take_over(load(path))

    def __len__(self) -> int:
        return len(self._log)

    def __getitem__(self, index: int) -> Step:
        return self._log[index]

    def __reduce__(self) -> Any:
        return self._log.__reduce__()

    def append(self, step: Step) -> None:
        """Add a step. It is in the file when this returns."""
        with self._writing():
            self._add(step)
            if self._source is None:
                self._rewrite(dict.fromkeys(self._log.tapes.tapes, b""))
            self._log.tapes.commit()

    def truncate(self, size: int) -> None:
        """Forget the earlier run's steps beyond a number, before any are added."""
        self._begin(self._log, size)

    def close(self, stop: str, message: str) -> None:
        """Note why the run ended, and give back the room that is left.

        The steps of a small file are read from a copy, so that the file may be moved or deleted.
        """
        if len(self) and not self._broken:
            with self._writing():
                if not self._writer.foreign:
                    self._answer()
                self._log.end(stop, message)
                self._rewrite(None)
        self._log.make_room = None  # a cycle would keep the file open after its result has gone
        if self._source is not None:
            with contextlib.suppress(OSError, ValueError):
                if self._path.stat().st_size <= HELD_IN_MEMORY:
                    self._source.detach()

    def _begin(self, steps: Steps, size: int) -> None:
        """Start new tapes with the first of some steps."""
        self._writer = Writer(self._path)
        self._content, tapes = self._writer.path(self._system, self._course)
        self._log = StepLog(self._path, tapes, make_room=self._rewrite)
        with self._writing():
            for index in range(size):
                self._add(steps[index])

    def _add(self, step: Step) -> None:
        self._log.append(step)
        if self._writer.foreign:
            self._answer()

    def _answer(self) -> None:
        self._log.answer(step_result(self._system, self._course, self._log, len(self) - 1))

    def _take_over(self, old: Any) -> None:
        if not isinstance(old, PathResult):
            problem = "it holds no run"
        elif _fingerprint(old.model) != _fingerprint(self._system.model) or (
            old.system.without != self._system.without
        ):
            problem = "its run is of another model"
        elif old.course != self._course:
            problem = f"its run was {old.course}, and this one is {self._course}"
        else:
            steps = load_steps(self._path, self._system)
            self._begin(steps, len(steps))
            if self._answers_as(steps):
                self.ending = steps.ending
                return
            problem = "its steps have other forces, so an element, law or function has changed"
        raise FileError(
            f"Cannot resume from {self._path}: {problem}. Repeat the call that wrote it, or give "
            "another file."
        )

    def _answers_as(self, old: Steps) -> bool:
        """Whether the model gives the forces that were saved. A file holds no code to compare.

        Keta's own elements may have changed a little from one release to the next.
        """
        gap = size = 0.0
        for index in range(len(old)):
            if (saved := old[index].answers) is not None:
                now = step_result(self._system, self._course, self._log, index)._constraint_force
                gap = max(gap, abs(now - saved.constraint_force).max())
                size = max(size, abs(saved.constraint_force).max(), abs(saved.applied_force).max())
        return gap <= (1e-6 if self._writer.foreign else 1e-3) * size

    def _rewrite(self, coming: dict[str, bytes] | None) -> None:
        """Replace the file by one with room for what is coming, or with none to spare."""
        with replacing(self._path, release) as draft:
            self._writer.write(draft, self._content, coming)
            if self._source is not None:
                self._source.close()  # Windows replaces no file that is open
        self._source = source = (
            open_source(self._path) if coming is None else Source(self._path.open("r+b"))
        )
        with opening(source.stream) as container:
            self._log.tapes.move_to(source, container, self._content["steps"])

    @contextlib.contextmanager
    def _writing(self) -> Iterator[None]:
        """After a write that fails or is interrupted, the file stays as last committed."""
        self._broken = True
        try:
            yield
        except OSError as error:
            reason = os.strerror(error.errno) if error.errno else error
            raise FileError(f"Cannot write {self._path}: {reason}. Check the disk.") from error
        self._broken = False


def _fingerprint(model: Model) -> Any:
    """Equal for equal models: the document holds a checksum of every array."""
    writer = Writer(Path())
    writer.completed = True  # as files of earlier releases are written
    with collecting():
        return writer.document(writer.value(model))
