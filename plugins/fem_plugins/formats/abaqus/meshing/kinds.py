"""The element types of the format, and what stands for each in Keta."""

from dataclasses import dataclass
from typing import Literal, TypeAlias

Family: TypeAlias = Literal[
    "beam", "truss", "shell", "membrane", "plane", "spring", "dashpot", "mass", "inertia", "rigid"
]


@dataclass(frozen=True)
class Kind:
    """An element type of the format.

    Attributes:
        planar: it lies and moves in the xy plane.
        shear, warps: a beam deforms in shear; it resists warping.
    """

    name: str
    family: Family
    nodes: int
    planar: bool = False
    shear: bool = False
    warps: bool = False

    @property
    def corners(self) -> int:
        """Of a sheet."""
        return 3 if self.nodes in (3, 6) else 4

    def side(self, number: int) -> list[int]:
        """The places among a sheet's nodes of a side's two ends, and then of any middle node."""
        middle = [self.corners + number] * (self.nodes > self.corners)
        return [number, (number + 1) % self.corners, *middle]

    @property
    def note(self) -> str | None:
        """What it is run as, unless that is the same element."""
        if self.family == "beam":
            theory = "shear-flexible" if self.shear else "Euler-Bernoulli"
            cells = "two two-node cells" if self.nodes == 3 else "one cell"
            joints = " Members that meet at an angle warp apart." * self.warps
            return f"{self.name} runs as {cells} of Keta's cubic {theory} Beam.{joints}"
        if self.family == "truss" and self.nodes == 3:
            return f"{self.name} runs as a two-node Truss, whose middle node follows its ends."
        if self.family in SHEETS:
            element = "Shell" if self.family == "shell" else "Membrane"
            return f"{self.name} runs as Keta's {self.nodes}-node {element}."
        if self.family == "dashpot":
            return f"{self.name} is left out, since damping has no effect on these steps."
        return None


SHEETS = ("shell", "membrane", "plane")


def _kinds(family: Family, nodes: int, names: str, **traits: bool) -> dict[str, Kind]:
    return {name: Kind(name, family, nodes, **traits) for name in names.split()}


KINDS = {
    **_kinds("beam", 2, "B21 B21H PIPE21 PIPE21H", planar=True, shear=True),
    **_kinds("beam", 3, "B22 B22H PIPE22 PIPE22H", planar=True, shear=True),
    **_kinds("beam", 2, "B23 B23H", planar=True),
    **_kinds("beam", 2, "B31 B31H B31R U1 PIPE31 PIPE31H", shear=True),
    **_kinds("beam", 3, "B32 B32H B32R PIPE32 PIPE32H", shear=True),
    **_kinds("beam", 2, "B33 B33H"),
    **_kinds("beam", 2, "B31OS B31OSH", shear=True, warps=True),
    **_kinds("beam", 3, "B32OS B32OSH", shear=True, warps=True),
    **_kinds("truss", 2, "T2D2 T2D2H", planar=True),
    **_kinds("truss", 3, "T2D3 T2D3H", planar=True),
    **_kinds("truss", 2, "T3D2 T3D2H"),
    **_kinds("truss", 3, "T3D3 T3D3H"),
    **_kinds("shell", 3, "S3 S3R S3RS STRI3"),
    **_kinds("shell", 4, "S4 S4R S4R5 S4RS S4RSW"),
    **_kinds("shell", 6, "S6 STRI65"),
    **_kinds("shell", 8, "S8 S8R S8R5"),
    **_kinds("membrane", 3, "M3D3"),
    **_kinds("membrane", 4, "M3D4 M3D4R"),
    **_kinds("membrane", 6, "M3D6"),
    **_kinds("membrane", 8, "M3D8 M3D8R"),
    **_kinds("plane", 3, "CPS3", planar=True),
    **_kinds("plane", 4, "CPS4 CPS4R CPS4I", planar=True),
    **_kinds("plane", 6, "CPS6 CPS6M", planar=True),
    **_kinds("plane", 8, "CPS8 CPS8R", planar=True),
    **_kinds("spring", 1, "SPRING1"),
    **_kinds("spring", 2, "SPRING2 SPRINGA"),
    **_kinds("dashpot", 1, "DASHPOT1"),
    **_kinds("dashpot", 2, "DASHPOT2 DASHPOTA"),
    **_kinds("mass", 1, "MASS"),
    **_kinds("inertia", 1, "ROTARYI"),
    **_kinds("rigid", 2, "RB3D2 RB2D2 R2D2"),
    **_kinds("rigid", 3, "R3D3"),
    **_kinds("rigid", 4, "R3D4"),
}
