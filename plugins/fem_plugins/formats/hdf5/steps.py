"""The steps of a path on tapes: a row of displacements and a line of JSON for each."""

import json
import zlib
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np

from fem_analyses.continuation.steps import Step
from fem_core import Result
from fem_core.base import Array
from fem_core.results import Event
from fem_plugins.formats.hdf5.container import Damaged, blaming, checksum, to_json
from fem_plugins.formats.hdf5.states import Numbering, write_answers
from fem_plugins.formats.hdf5.tapes import Tapes
from fem_plugins.formats.hdf5.values import Decoder, Encoder

INTERRUPTED = {
    "stop": "interrupted",
    "message": "The run has not ended: it goes on, or was killed.",
}


class _Entry(Encoder):
    """One note, and the arrays that go with it."""

    def __init__(self, tapes: Tapes) -> None:
        self._start, self._values = tapes.tapes["values"].size, bytearray()

    def store(self, array: Array, name: str | None) -> dict[str, Any]:
        values, start = array.astype("<f8"), (self._start + len(self._values)) // 8
        self._values += values.tobytes()
        return {"start": start, "crc32": checksum(values)}

    def parts(self, note: dict[str, Any], row: bytes = b"") -> dict[str, bytes]:
        return {"displacements": row, "values": bytes(self._values), "notes": to_json(note) + b"\n"}


class StepLog(Decoder):
    """Steps that are read on demand, and added at the end.

    Args:
        numbering: of the file that the tapes come from, or None for new ones.
        make_room: is called with what is to be added when it does not fit.

    Attributes:
        ending: `stop` and `message` of the run.
    """

    def __init__(
        self,
        path: Path,
        tapes: Tapes,
        numbering: Numbering | None = None,
        make_room: Callable[[dict[str, bytes]], None] | None = None,
    ) -> None:
        self.tapes, self.ending = tapes, INTERRUPTED
        self._path, self._numbering, self.make_room = path, numbering, make_room
        self._steps: list[tuple[int, int]] = []
        self._answers: dict[int, tuple[int, int]] = {}
        self._recent: tuple[int, Step] | None = None
        notes, start = tapes.tapes["notes"], 0
        text = notes.read(0, notes.size)
        if zlib.crc32(text) != tapes.crc32:
            raise Damaged(
                "the notes of its steps have changed since they were saved. Restore a copy"
            )
        for line in text.splitlines(keepends=True):
            self._index(json.loads(line), (start, len(line)))
            start += len(line)

    def __len__(self) -> int:
        return len(self._steps)

    def __getitem__(self, index: int) -> Step:
        index, recent = range(len(self))[index], self._recent
        if recent is None or recent[0] != index:
            with blaming(self._path):
                recent = self._recent = index, self._read(index)
        return recent[1]

    def __reduce__(self) -> Any:
        """Another process gets the steps themselves, as it cannot share the open file."""
        return list, ([self[index] for index in range(len(self))],)

    def append(self, step: Step) -> None:
        """Add a step."""
        entry, row = _Entry(self.tapes), step.u.astype("<f8")
        note = {
            "step": len(self),
            "factor": entry.value(step.factor),
            "crc32": checksum(row),
            "history": entry.value(list(step.history)),
            "rows": None if step.rows is None else entry.value(list(step.rows)),
            "events": [
                {key: entry.value(value) for key, value in event._asdict().items()}
                for event in step.events
            ],
            "residuals": entry.value(list(step.residuals)),
            "unstable": int(step.unstable),
            "marks": entry.value(step.marks),
        }
        self._add(note, entry.parts(note, row.tobytes()))

    def answer(self, result: Result) -> None:
        """Add the answers of the last step, given as a result."""
        entry = _Entry(self.tapes)
        note = {"of_step": len(self) - 1, "answers": write_answers(entry, result)}
        self._add(note, entry.parts(note))

    def end(self, stop: str, message: str) -> None:
        """Note why the run ended."""
        note = {"stop": stop, "message": message}
        self._add(note, _Entry(self.tapes).parts(note))

    def fetch(self, code: dict[str, Any]) -> Array:
        return self._numbers("values", code["start"], int(np.prod(code["shape"])), code["crc32"])

    def _add(self, note: dict[str, Any], parts: dict[str, bytes]) -> None:
        if self.make_room is not None and not self.tapes.fits(parts):
            self.make_room(parts)
        start = self.tapes.tapes["notes"].size
        self.tapes.append(parts)
        self._index(note, (start, len(parts["notes"])))

    def _index(self, note: dict[str, Any], place: tuple[int, int]) -> None:
        if "step" in note:
            self._steps.append(place)
        elif "answers" in note:
            self._answers[note["of_step"]] = place
        else:
            self.ending = note

    def _note(self, place: tuple[int, int]) -> dict[str, Any]:
        return json.loads(self.tapes.tapes["notes"].read(*place))

    def _numbers(self, tape: str, start: int, count: int, crc32: int) -> Array:
        values = np.frombuffer(self.tapes.tapes[tape].read(8 * start, 8 * count), "<f8")
        if checksum(values) != crc32:
            raise Damaged(f"a step's {tape} have changed since they were saved. Restore a copy")
        return values.astype(float)

    def _read(self, index: int) -> Step:
        note, width, answers = self._note(self._steps[index]), self.tapes.width, None
        u = self._numbers("displacements", index * width, width, note["crc32"])
        history, rows = tuple(self.value(note["history"])), self.value(note["rows"])
        if (numbering := self._numbering) is not None:
            u, (history, rows) = numbering.vectors(u), numbering.history(history, rows)
            if index in self._answers:
                answers = numbering.answers(self, self._note(self._answers[index])["answers"])
        events = [{key: self.value(v) for key, v in event.items()} for event in note["events"]]
        return Step(
            factor=self.value(note["factor"]),
            u=u,
            history=history,
            rows=None if rows is None else tuple(rows),
            events=tuple(Event(**event) for event in events),
            residuals=tuple(self.value(note["residuals"])),
            unstable=note["unstable"],
            marks=self.value(note["marks"]),
            answers=answers,
        )
