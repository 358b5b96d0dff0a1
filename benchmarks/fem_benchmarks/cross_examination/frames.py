"""A skeletal structure as plain data in metres and newtons, which Keta and the judges both read."""

from dataclasses import dataclass, field
from typing import Literal

import numpy as np
from numpy.typing import ArrayLike

DOFS = ("ux", "uy", "uz", "rx", "ry", "rz")
IN_PLANE = (0, 2, 4)
POISSON = 0.3
EXPANSION = 1.2e-5


def _zero() -> np.ndarray:
    return np.zeros(3)


@dataclass(frozen=True)
class Profile:
    """A doubly symmetric I, with its web along local z. Its constants are the textbook's."""

    h: float
    b: float
    tw: float
    tf: float
    # Multiplies the open section's torsion constant, to stand for a closed one.
    closed: float = 1.0

    @property
    def web(self) -> float:
        return self.h - 2 * self.tf

    @property
    def A(self) -> float:
        return 2 * self.b * self.tf + self.web * self.tw

    @property
    def Iy(self) -> float:
        return (self.b * self.h**3 - (self.b - self.tw) * self.web**3) / 12

    @property
    def Iz(self) -> float:
        return (2 * self.tf * self.b**3 + self.web * self.tw**3) / 12

    @property
    def J(self) -> float:
        return self.closed * (2 * self.b * self.tf**3 + self.web * self.tw**3) / 3

    @property
    def Ay(self) -> float:
        return 5 / 3 * self.b * self.tf

    @property
    def Az(self) -> float:
        return self.h * self.tw

    @property
    def Zy(self) -> float:
        return self.b * self.tf * (self.h - self.tf) + self.tw * self.web**2 / 4

    @property
    def Zz(self) -> float:
        return self.tf * self.b**2 / 2 + self.web * self.tw**2 / 4


@dataclass
class Member:
    """A straight chain of cells. The fields mean what those of `Beam`, `Truss` and `Cable` do.

    Attributes:
        profile: of a beam; a bar has only an `area`.
        shaped: Keta gets an `ISection`, which warps, instead of the constants.
        slack: a cable's unstressed length is 1 + slack times its chord.
    """

    kind: Literal["beam", "truss", "cable"]
    nodes: list[int]
    area: float
    profile: Profile | None = None
    E: float = 210e9
    fy: float | None = None
    density: float = 7850.0
    up: np.ndarray = field(default_factory=lambda: np.array([0.0, 0.0, 1.0]))
    shaped: bool = False
    shear: bool = False
    interaction: bool = False
    release_start: tuple[int, ...] = ()
    release_end: tuple[int, ...] = ()
    offset: np.ndarray = field(default_factory=_zero)
    offset_start: np.ndarray = field(default_factory=_zero)
    offset_end: np.ndarray = field(default_factory=_zero)
    initial_force: float = 0.0
    slack: float = 0.0

    @property
    def G(self) -> float:
        return self.E / (2 * (1 + POISSON))


@dataclass(frozen=True)
class Joint:
    """A `Spring` on all of the frame's DOFs, or a `Connector` on translations, between two nodes.

    Attributes:
        stiffness: by DOF.
        position: where rigid arms from the nodes meet, as a fraction of the way from the first.
    """

    kind: Literal["spring", "connector"]
    nodes: tuple[int, int]
    stiffness: dict[int, float]
    position: float


@dataclass
class Case:
    """One load case.

    Attributes:
        nodal: (6,) force and moment by node.
        spread: (3,) uniform force per length by member.
        heat: a temperature rise, and its gradient along local z, by member.
        settlements: by (node, DOF) of a support.
        gravity: (3,) acceleration.
    """

    nodal: dict[int, np.ndarray] = field(default_factory=dict)
    spread: dict[int, np.ndarray] = field(default_factory=dict)
    heat: dict[int, tuple[float, float]] = field(default_factory=dict)
    settlements: dict[tuple[int, int], float] = field(default_factory=dict)
    gravity: np.ndarray = field(default_factory=_zero)

    def scale_forces(self, factor: float) -> None:
        self.gravity = factor * self.gravity
        self.nodal = {node: factor * load for node, load in self.nodal.items()}
        self.spread = {member: factor * load for member, load in self.spread.items()}


@dataclass
class Frame:
    """Nodes, members and what holds them. A DOF is an index into `DOFS`.

    Attributes:
        plane: it lies and moves in the xz plane.
        supports: the DOFs held, by node.
        springs: stiffness to the ground, by (node, DOF).
        links: (master, node) of rigid links.
        ties: pairs of nodes whose translations are equal.
        masses: point masses by node.
    """

    plane: bool
    xyz: list[np.ndarray] = field(default_factory=list)
    members: list[Member] = field(default_factory=list)
    supports: dict[int, tuple[int, ...]] = field(default_factory=dict)
    springs: dict[tuple[int, int], float] = field(default_factory=dict)
    joints: list[Joint] = field(default_factory=list)
    links: list[tuple[int, int]] = field(default_factory=list)
    ties: list[tuple[int, int]] = field(default_factory=list)
    masses: dict[int, float] = field(default_factory=dict)
    cases: dict[str, Case] = field(default_factory=dict)

    def node(self, point: ArrayLike) -> int:
        self.xyz.append(np.array(point, float))
        return len(self.xyz) - 1

    @property
    def dofs(self) -> tuple[int, ...]:
        return IN_PLANE if self.plane else tuple(range(6))

    @property
    def size(self) -> float:
        return float(np.linalg.norm(np.ptp(self.xyz, axis=0)))

    @property
    def beams(self) -> list[Member]:
        return [member for member in self.members if member.kind == "beam"]


@dataclass(frozen=True)
class Solution:
    """A frame's state.

    Attributes:
        displacements, reactions: (nodes, 3) translations, and the forces of the supports.
        forces: (cells, 2, 6) N, Vy, Vz, T, My and Mz at both ends of the cells, member by member.
    """

    displacements: np.ndarray
    reactions: np.ndarray
    forces: np.ndarray
