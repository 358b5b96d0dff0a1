"""What takes the place of code, which a file never holds."""

from collections.abc import Hashable, Mapping
from dataclasses import dataclass
from typing import Any

from fem_core import Cells, Element, Group, Load, Loads, UnsupportedError
from fem_core.base import Bools, Floats


@dataclass(frozen=True, eq=False)
class Absent:
    """A description that could not be made again. It is saved again as it was.

    Attributes:
        heading: its type's name, and for a type that is not Keta's its module.
        values: what it held.
        reason: why it is absent, and the remedy.
    """

    heading: Mapping[str, Any]
    values: Mapping[str, Any]
    reason: str


@dataclass(frozen=True, eq=False)
class StandIn(Element):
    """Holds the DOFs of an element type that is absent, so that its results can be read."""

    absent: Absent
    shape: str
    nodal: tuple[str, ...]
    running: tuple[str, ...]
    own: tuple[str, ...]
    mask: Bools

    def __post_init__(self) -> None:
        self._set(shapes=(self.shape,), running_dofs=self.running)

    @property
    def dofs(self) -> tuple[str, ...]:
        return self.nodal

    @property
    def own_dofs(self) -> tuple[str, ...]:
        return self.own

    def properties(self) -> Mapping[str, Any]:
        return {"used": self.mask}

    def batch_key(self) -> Hashable:
        return self.running, self.absent.reason

    def used(self, cells: Cells) -> Bools:
        return cells["used"]

    def read_load(self, cells: Cells, **given: Any) -> list[Load]:
        return []

    def load_vector(self, cells: Cells, loads: Loads) -> None:
        return None

    def initial_state(self, cells: Cells) -> Floats:
        raise self.lacks("initial_state", "an analysis")

    def outputs(self, cells: Cells, trial: Any, **options: Any) -> Any:
        raise self.lacks("outputs", "forces")

    def lacks(self, method: str, purpose: str) -> UnsupportedError:
        return UnsupportedError(
            f"The file's {self.absent.heading['type']} gives only the answers that were saved: "
            f"{self.absent.reason}."
        )


def why_absent(thing: Any) -> str | None:
    """Why a saved element type could not be made again; None for anything that is whole."""
    return thing.absent.reason if isinstance(thing, StandIn) else None


def type_name(group: Group) -> str:
    """The name of a group's element type, even if its plugin is not installed."""
    if isinstance(group.element, StandIn):
        return group.element.absent.heading["type"]
    return type(group.element).__name__
