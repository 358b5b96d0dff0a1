"""The states that a result holds. Files, plots and the report know a result by these alone."""

from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import KW_ONLY, dataclass, field
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from fem_core.base.arrays import Array, Floats, Ints
from fem_core.base.errors import ModelError, unknown
from fem_core.model.mesh import NodeIds

if TYPE_CHECKING:
    from fem_core.results.result import Result

KINDS = ("state", "step", "mode", "case")


class Event(NamedTuple):
    """Something that happened on a path.

    Attributes:
        factor: the load factor; 0 for an event under the preload.
        kind: an element's word, such as "yield", "unload", "hinge", "slack" or "fracture"; or
            the structure's: "limit point", "bifurcation" or "mechanism".
        group, index: the group's name and the cell's row in it; None for the whole structure.
        step: the step that holds the state at the event.
    """

    factor: float
    kind: str
    group: str | None
    index: int | None  # type: ignore[assignment]
    step: int


class LoadCurve(NamedTuple):
    """What is marked on a curve of load against displacement.

    Attributes:
        unstable: (steps,) the number of unstable modes.
        ultimate: the load factor at failure, or None.
        has_cell_events: `events` lists every yield and hinge, each at its exact factor.
    """

    events: Sequence[Event]
    unstable: Ints
    ultimate: float | None
    has_cell_events: bool


class Frame(NamedTuple):
    """One step, mode or case of a result.

    Attributes:
        label: its caption, such as "Step 3, time 0.06".
        value: its time, load factor or frequency; None if it has none.
        result: its displacements, reactions and forces.
        fields: further values at the nodes, by name, each (nodes,) or (nodes, k).
    """

    label: str
    value: float | None
    result: "Result"
    fields: Mapping[str, Array]


@dataclass(frozen=True, eq=False, repr=False)
class Frames:
    """A sequence of `Frame`, each made only when it is asked for.

    Attributes:
        kind: "state" for a result that is its own single frame; "step" for states that follow
            one another; "mode" for shapes without a scale, about the result's own state; "case"
            for alternatives, each a whole result.
        size: the number of frames.
        read: gives the result at an index.
        values: (size,) each frame's time, load factor or frequency.
        name: what a file calls those values, such as "factor".
        title: what a picture calls them, such as "load factor". By default `name`.
        labels: the captions, in place of those made from the kind and the values.
        fields: for each further field, its values in every frame.
        curve: if the values are load factors, what is marked on their curve.
        read_motion: a cheaper `read`, of which only the displacements are used.
    """

    kind: str
    size: int
    read: Callable[[int], "Result"]
    values: Floats | None = None
    name: str = "value"
    _: KW_ONLY
    title: str = ""
    labels: Sequence[str] | None = None
    fields: Mapping[str, Array] = field(default_factory=dict)
    curve: LoadCurve | None = None
    read_motion: Callable[[int], "Result"] | None = None

    def __post_init__(self) -> None:
        if self.kind not in KINDS:
            raise unknown("kind of frame", self.kind, KINDS)
        if self.values is None and self.kind == "step":
            raise ModelError("Frames: steps need values. Give the time or the factor of each.")
        for name, each in {"values": self.values, "labels": self.labels, **self.fields}.items():
            if self.size and each is not None and len(each) != self.size:
                raise ModelError(
                    f"Frames: {name} has {len(each)} entries for {self.size} frames. "
                    "Give one for each."
                )
        vars(self)["title"] = self.title or self.name

    def __len__(self) -> int:
        return self.size

    def __iter__(self) -> Iterator[Frame]:
        return (self[index] for index in range(self.size))

    def __getitem__(self, index: int) -> Frame:
        result = self.read(index)  # first, since the result can best say why there is none
        index = range(self.size)[index]
        value = None if self.values is None else float(self.values[index])
        if self.labels is not None:
            label = self.labels[index]
        else:
            label = f"{self.kind.capitalize()} {index}"
            label += "" if value is None else f", {self.title} {value:.5g}"
        fields = {name: np.asarray(each[index]) for name, each in self.fields.items()}
        self._check(result, fields)
        return Frame(label, value, result, fields)

    def __repr__(self) -> str:
        return f"Frames: {self.size} × {self.kind}"

    def displacements(self, nodes: NodeIds, dof: str, among: Iterable[int] | None = None) -> Floats:
        """`Result.displacement` in some frames, or in all, along a new first axis."""
        read, among = self.read_motion or self.read, range(self.size) if among is None else among
        return np.array([read(int(index)).displacement(nodes, dof) for index in among])

    def _check(self, result: "Result", fields: Mapping[str, Array]) -> None:
        source = getattr(self.read, "__qualname__", "read")
        if not hasattr(result, "system"):
            raise ModelError(f"Frames: {source} gave a {type(result).__name__}. Return a Result.")
        nodes = len(result.model.nodes)
        for name, values in fields.items():
            if (rows := len(np.atleast_1d(values))) != nodes:
                raise ModelError(
                    f"Frames of {source}: the field {name!r} has {rows} rows for {nodes} nodes. "
                    "Give one for each node."
                )
