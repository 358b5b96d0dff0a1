"""Making the models and results of a file again."""

from pathlib import Path
from typing import Any

from fem_analyses.continuation.result import PathResult
from fem_analyses.continuation.steps import Course
from fem_analyses.traffic import InfluenceLine
from fem_core import Frames, Model, ModelError, Result, Series, System
from fem_core.base import collecting
from fem_plugins.formats.hdf5.container import Container
from fem_plugins.formats.hdf5.descriptions import DescriptionReader
from fem_plugins.formats.hdf5.framed import SavedFrames, SavedSteps
from fem_plugins.formats.hdf5.kinds import BY_DOF, COURSE_KEYS, KINDS
from fem_plugins.formats.hdf5.models import read_model
from fem_plugins.formats.hdf5.states import Changed, Numbering
from fem_plugins.formats.hdf5.steps import StepLog
from fem_plugins.formats.hdf5.tapes import Source, Tapes


class Reader(DescriptionReader):
    """The reverse of `Writer`."""

    def __init__(
        self, path: Path, source: Source, container: Container, unusable: str | None = None
    ) -> None:
        super().__init__(container, unusable)
        self._path, self._source = path, source
        self._models: dict[int, Model] = {}
        self._numberings: dict[int, Numbering] = {}

    def content(self) -> Any:
        """What was saved. Its warnings were given when it was first analysed."""
        with collecting():
            return self.value(self.container.document["content"])

    def model(self, index: int) -> Model:
        """One of the file's models."""
        if index not in self._models:
            self._models[index] = read_model(self, self.container.document["models"][index])
        return self._models[index]

    def steps_for(self, system: System) -> StepLog:
        """The steps of the file's run, for a system of its model that the caller has built.

        They keep the history even of elements that the file alone cannot make again.
        """
        code = self.container.document["content"]
        entry = self.container.document["systems"][code["system"]]
        return self._steps(code, Numbering(self, system, entry))

    def other(self, code: dict[str, Any]) -> Any:
        match code["kind"]:
            case "model":
                return self.model(code["index"]).copy()
            case "path":
                return self._whole_path(code)
            case "frames":
                return self._frames(code)
            case "influence_line":
                from scipy.interpolate import PPoly

                curve = PPoly(self.value(code["coefficients"]), self.value(code["distance"]))
                return InfluenceLine(code["name"], curve)
            case kind if kind not in KINDS:
                return super().other(code)
        kind = KINDS[code["kind"]]
        keys = [key for key in kind.keys if key in code or key not in kind.optional]
        given = {key: self.value(code[key]) for key in keys}
        if "system" not in code:
            return kind.type(**given)
        numbering = self._numbering(code["system"])
        given |= {key: numbering.vectors(given[key]) for key in BY_DOF & given.keys()}
        return kind.type(numbering.system, numbering.state(self, code["state"]), **given)

    def _frames(self, code: dict[str, Any]) -> Result:
        numbering = self._numbering(code["system"])
        system, states = numbering.system, [numbering.state(self, each) for each in code["states"]]
        values, fields = self.value(code["values"]), self.value(code["fields"])
        if code["summary"] is None:
            return Series(system, states, values, code["name"], fields=fields)
        results = [Result(system, state) for state in states]
        words = {key: code[key] for key in ("name", "title", "labels")}
        frames = Frames(
            code["of"], len(states), results.__getitem__, values, fields=fields, **words
        )
        kind = SavedSteps if frames.kind == "step" else SavedFrames
        state = numbering.state(self, code["state"])
        return kind(system, state, frames, self.value(code["summary"]))

    def _whole_path(self, code: dict[str, Any]) -> PathResult:
        numbering = self._numbering(code["system"])
        course = Course(**{key: self.value(code[key]) for key in COURSE_KEYS if key in code})
        log = self._steps(code, numbering)
        return PathResult(numbering.system, course, log, log.ending["stop"], log.ending["message"])

    def _steps(self, code: dict[str, Any], numbering: Numbering) -> StepLog:
        tapes = Tapes(numbering.width)
        tapes.move_to(self._source, self.container, code["steps"])
        return StepLog(self._path, tapes, numbering)

    def _numbering(self, index: int) -> Numbering:
        if index not in self._numberings:
            entry = self.container.document["systems"][index]
            model = self.model(entry["model"])
            try:
                with collecting():  # the analysis has warned
                    system = System(
                        model,
                        without=entry["without"],
                        solver=entry["solver"],
                        rigid_arms=entry.get("rigid_arms", True),
                    )
            except ModelError as error:
                raise Changed(error) from error
            self._numberings[index] = Numbering(self, system, entry)
        return self._numberings[index]
