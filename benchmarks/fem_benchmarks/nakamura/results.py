"""What either method reports of a bridge."""

from dataclasses import dataclass
from typing import NamedTuple

from fem_core import Table
from fem_core.base import Floats, Summarised

HANGER, MAIN, SIDE, GIRDER = "hanger", "main cable", "side cable", "girder"


class MemberEvent(NamedTuple):
    """A member and its mirror image reach a limit.

    Attributes:
        kind: "yield", "hinge" or "fracture".
        member: "hanger", "main cable", "side cable" or "girder".
        number: the hanger, segment or girder node, counted from 1 at the nearer tower.
    """

    factor: float
    kind: str
    member: str
    number: int


@dataclass(frozen=True)
class MemberForces:
    """Total forces, from left to right; in the side cable from the tower outward.

    Attributes:
        girder: sagging moments at the hangers.
    """

    hanger: Floats
    main_cable: Floats
    side_cable: Floats
    girder: Floats


@dataclass(frozen=True, repr=False)
class Collapse(Summarised):
    """The way to the first fracture.

    Attributes:
        events: in order; the last is the fracture.
        deflection: of the girder at mid-span, downward from the dead-load shape, at fracture.
        tower_travel: of a tower top toward mid-span, likewise.
    """

    events: tuple[MemberEvent, ...]
    deflection: float
    tower_travel: float

    @property
    def first_yield(self) -> MemberEvent:
        """The first event; its factor is K_L1."""
        return self.events[0]

    @property
    def fracture(self) -> MemberEvent:
        """The last event; its factor is K_L2."""
        return self.events[-1]

    @property
    def firsts(self) -> dict[str, MemberEvent]:
        """The first event of each kind of member, in order."""
        found: dict[str, MemberEvent] = {}
        for event in self.events:
            found.setdefault(event.member, event)
        return found

    def summary(self) -> Table:
        """Where each kind of member first yields, and the fracture."""
        rows = dict.fromkeys([*self.firsts.values(), self.fracture])
        columns = dict(zip(MemberEvent._fields, zip(*rows, strict=True), strict=True))
        return Table(columns, f"Fracture at a mid-span deflection of {self.deflection:.4g}")


def from_tower(member: str, index: int, panels: int) -> int:
    """The paper's number for the member at `index` in an array of `MemberForces`."""
    if member == SIDE:
        return index + 1
    return min(index + 1, panels - index - (member != MAIN))
