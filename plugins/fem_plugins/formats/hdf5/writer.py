"""Collecting models and results for a file."""

from collections.abc import Hashable
from pathlib import Path
from typing import Any

import numpy as np

from fem_analyses.continuation.result import PathResult
from fem_analyses.continuation.steps import Course
from fem_analyses.traffic import InfluenceLine
from fem_core import FileError, Group, Model, Result, Series, System
from fem_core.base import warn
from fem_plugins.formats.hdf5.absent import StandIn
from fem_plugins.formats.hdf5.container import checksum, creating
from fem_plugins.formats.hdf5.descriptions import DescriptionWriter
from fem_plugins.formats.hdf5.framed import SavedFrames, SavedSteps
from fem_plugins.formats.hdf5.kinds import COURSE_KEYS, KINDS, NAMES
from fem_plugins.formats.hdf5.models import write_model
from fem_plugins.formats.hdf5.states import write_state, write_system
from fem_plugins.formats.hdf5.steps import StepLog
from fem_plugins.formats.hdf5.tapes import Tapes


class Writer(DescriptionWriter):
    """Turns anything that `save` takes into JSON. Results share their models and systems.

    Attributes:
        tapes: those of each path, by the name of its HDF5 group.
    """

    def __init__(self, path: Path) -> None:
        super().__init__()
        self.tapes: dict[str, Tapes] = {}
        self._path, self._results = path, 0
        self._models: list[Any] = []
        self._systems: list[Any] = []
        self._indices: dict[Hashable, tuple[Any, int]] = {}

    def document(self, content: Any) -> dict[str, Any]:
        """The whole document, given the JSON of what was saved."""
        return {
            "content": content,
            "systems": self._systems,
            "models": self._models,
            "descriptions": self.descriptions,
        }

    def write(self, draft: Path, content: Any, coming: dict[str, bytes] | None = None) -> None:
        """Write the file; with room for further steps if more is `coming`."""
        with creating(draft, self.document(content), self.arrays) as file:
            for name, tapes in self.tapes.items():
                tapes.copy_to(file.create_group(name), coming)

    def other(self, value: Any) -> Any:
        if isinstance(value, Model):
            return {"kind": "model", "index": self.model(value)}
        if isinstance(value, PathResult):
            return self._whole_path(value)
        if isinstance(value, InfluenceLine):
            name, curve = self._new_name(), value._curve
            return {
                "kind": "influence_line",
                "name": value.name,
                "distance": self.value(curve.x, f"{name}/distance"),
                "coefficients": self.value(curve.c, f"{name}/coefficients"),
            }
        if isinstance(value, Group):
            raise FileError(f"Cannot save {value!r} alone. Save its model, or its name.")
        known: Any = next((kind for kind in type(value).__mro__ if kind in NAMES), None)
        if known is None:
            return super().other(value)
        if isinstance(value, Result) and type(value).frames is not known.frames:
            return self._frames(value)
        return self._result(value, NAMES[known])

    def model(self, model: Model, system: System | None = None) -> int:
        """A model's place in the file. Each result has a copy, which shares all its parts."""
        parts = (
            *model.groups.values(),
            *model.constraints,
            *model.loads,
            *model.node_sets.values(),
        )
        key = (
            *map(id, (*parts, model.imperfection, model.apart, *model.meant.values())),
            *(checksum(model.xyz), model.plane, repr(model.combinations), system is None),
        )
        if key not in self._indices:
            index, batches = len(self._models), () if system is None else system.dofs.batches
            self._models.append(write_model(self, model, f"models/{index}", batches))
            self._indices[key] = model, index
        return self._indices[key][1]

    def path(self, system: System, course: Course) -> tuple[dict[str, Any], Tapes]:
        """The JSON of a path, and the empty tapes for its steps."""
        name = self._new_name()
        self.tapes[name] = Tapes(system.dofs.size)
        entry = {"kind": "path", "system": self._system(system), "steps": name}
        return entry | {key: self.value(getattr(course, key)) for key in COURSE_KEYS}, self.tapes[
            name
        ]

    def _whole_path(self, result: PathResult) -> dict[str, Any]:
        self._refuse_lost_history(result.system)
        entry, tapes = self.path(result.system, result.course)
        log, last = StepLog(self._path, tapes), len(result.steps) - 1
        for index in range(last + 1):
            log.append(result.steps[index])
            if self.foreign or index == last:
                log.answer(result.step(index))
        log.end(result.stop, result.message)
        return entry

    def _result(self, value: Any, kind: str) -> dict[str, Any]:
        if type(value) is not KINDS[kind].type:
            warn(f"save: a {type(value).__name__} will load as a {KINDS[kind].type.__name__}.")
        name = self._new_name()
        entry: dict[str, Any] = {"kind": kind}
        if isinstance(value, Result):
            entry |= {"system": self._system(value.system), "state": self._state(value, name)}
        return entry | {
            key: self.value(getattr(value, key), f"{name}/{key}") for key in KINDS[kind].keys
        }

    def _frames(self, result: Result) -> dict[str, Any]:
        """Any other result, as what it says of its frames and the state of each."""
        frames, name = result.frames, self._new_name()
        if type(result) not in (Series, SavedFrames, SavedSteps):
            warn(f"save: a {type(result).__name__} will load with only its frames and summary.")
        states = []
        for frame in frames:
            if frame.result.system is not result.system:
                raise FileError(
                    f"Cannot save {self._path}: {type(result).__name__}.frames gives "
                    f"{frame.label!r} on another System. Save such results in a dict."
                )
            states.append(self._state(frame.result))
        return {
            "kind": "frames",
            "system": self._system(result.system),
            "state": self._state(result, name),
            "states": states,
            "of": frames.kind,
            "values": None if frames.values is None else self.array(np.asarray(frames.values)),
            "name": frames.name,
            "title": frames.title,
            "labels": None if frames.labels is None else list(frames.labels),
            "fields": self.value({key: np.asarray(each) for key, each in frames.fields.items()}),
            "summary": None if type(result) is Series else self.value(result.summary()),
        }

    def _state(self, result: Result, name: str | None = None) -> dict[str, Any]:
        if result.state.history is not None:
            self._refuse_lost_history(result.system)
        return write_state(self, result, name)

    def _system(self, system: System) -> int:
        if id(system) not in self._indices:
            index, model = len(self._systems), self.model(system.model, system)
            self._systems.append({"model": model} | write_system(self, system, f"systems/{index}"))
            self._indices[id(system)] = system, index
        return self._indices[id(system)][1]

    def _new_name(self) -> str:
        self._results += 1
        return f"results/{self._results - 1}"

    def _refuse_lost_history(self, system: System) -> None:
        for batch in system.batches:
            if isinstance(batch.element, StandIn):
                raise FileError(
                    f"Cannot save {self._path}: the result was loaded without the history of its "
                    f"{batch.element.absent.heading['type']}. Copy the file that it came from."
                )
