"""A `Frame` as a Keta model in other units, axes and numbering, and its results brought back."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy.spatial.transform import Rotation

from fem_benchmarks.cross_examination.frames import (
    DOFS,
    EXPANSION,
    POISSON,
    Frame,
    Joint,
    Member,
    Profile,
    Solution,
)
from fem_core import Element, Material, Model, Result
from fem_elements import Beam, Cable, Connector, ISection, PointMass, Section, Spring, Truss

FORCES = ("fx", "fy", "fz", "mx", "my", "mz")
SECTION_FORCES = ("N", "Vy", "Vz", "T", "My", "Mz")


@dataclass(frozen=True)
class Units:
    """The numbers that stand for a metre and a newton. Time stays in seconds."""

    m: float = 1.0
    N: float = 1.0

    @property
    def Pa(self) -> float:
        return self.N / self.m**2

    @property
    def kg(self) -> float:
        return self.N / self.m

    @property
    def steel_density(self) -> float:
        return 7850 * self.kg / self.m**3

    @property
    def motion(self) -> np.ndarray:
        return np.repeat([self.m, 1.0], 3)

    @property
    def action(self) -> np.ndarray:
        return np.repeat([self.N, self.N * self.m], 3)

    def material(self, E: float = 210e9, nu: float = POISSON, density: float = 7850.0) -> Material:
        """An elastic material, from its values in metres and newtons."""
        return Material(E * self.Pa, nu, density=density * self.kg / self.m**3, alpha=EXPANSION)


# N and m, N and mm, kN and m, MN and m, kgf and cm, kip and inch.
UNITS = (
    Units(),
    Units(1e3, 1),
    Units(1, 1e-3),
    Units(1, 1e-6),
    Units(100, 1 / 9.80665),
    Units(1 / 0.0254, 1 / 4448.2216),
)
# The turn that takes the xz plane into each plane.
PLANES = {
    "xz": np.eye(3),
    "xy": np.array([[1.0, 0, 0], [0, 0, 1], [0, -1, 0]]),
    "yz": np.array([[0.0, -1, 0], [1, 0, 0], [0, 0, 1]]),
}


def any_units(rng: np.random.Generator) -> Units:
    return UNITS[rng.integers(len(UNITS))]


def any_turn(rng: np.random.Generator) -> np.ndarray:
    """A rotation matrix; one time in three, none."""
    return np.eye(3) if rng.random() < 1 / 3 else Rotation.from_quat(rng.normal(size=4)).as_matrix()


class Disguise:
    """A frame as a `model`, in random units, turned, moved and renumbered.

    Its methods read a result in the frame's own units, axes and numbering. Member k is the group
    "member k".
    """

    def __init__(self, frame: Frame, rng: np.random.Generator) -> None:
        self.frame, self.units = frame, any_units(rng)
        plane = str(rng.choice(list(PLANES))) if frame.plane else None
        if plane is None:
            self.turn = any_turn(rng)
        else:
            angle = rng.uniform(-np.pi, np.pi) * rng.integers(2)
            self.turn = PLANES[plane] @ Rotation.from_rotvec([0, angle, 0]).as_matrix()
        self.axes = None if np.array_equal(self.turn, np.eye(3)) else self.turn.T
        self.model = Model(plane=plane)
        origin = rng.choice([0, 10, 1000]) * rng.normal(size=3) * [1, not frame.plane, 1]
        order = rng.permutation(len(frame.xyz))
        self.model.add_nodes((np.array(frame.xyz)[order] + origin) @ self.turn.T * self.units.m)
        self.ids = np.argsort(order)
        for k in rng.permutation(len(frame.members)):
            member = frame.members[k]
            self.model.add(self._element(member), self.ids[member.nodes], name=f"member {k}")
        self._hold()
        for name in frame.cases:
            self._load(name)

    def solution(self, result: Result) -> Solution:
        return Solution(self.displacements(result), self.reactions(result), self.forces(result))

    def displacements(self, result: Result) -> np.ndarray:
        """(nodes, 3) translations."""
        return result.displacement(self.ids) @ self.turn / self.units.m

    def reactions(self, result: Result) -> np.ndarray:
        """(nodes, 3) forces of the supports."""
        return result.reaction(self.ids) @ self.turn / self.units.N

    def forces(self, result: Result) -> np.ndarray:
        """(cells, 2, 6) `SECTION_FORCES` at both ends of the cells, member by member."""
        rows = []
        for k, member in enumerate(self.frame.members):
            table = result.forces(f"member {k}")
            own = np.zeros((len(member.nodes) - 1, 2, 6))
            for column, name in enumerate(SECTION_FORCES if member.kind == "beam" else "N"):
                own[..., column] = table[name].reshape(len(own), -1)
            rows.append(own)
        return np.concatenate(rows) / self.units.action

    def _element(self, member: Member) -> Element:
        m, N, Pa = self.units.m, self.units.N, self.units.Pa
        material = Material(
            member.E * Pa,
            POISSON,
            density=member.density * self.units.kg / m**3,
            alpha=EXPANSION,
            fy=member.fy and member.fy * Pa,
        )
        if member.slack:
            chords = np.diff(np.array(self.frame.xyz)[member.nodes], axis=0)
            length = (1 + member.slack) * np.linalg.norm(chords, axis=1)
            return Cable(member.area * m**2, material, length=length * m)
        if member.profile is None:
            bar = Cable if member.kind == "cable" else Truss
            return bar(member.area * m**2, material, initial_force=member.initial_force * N)
        arms = {key: getattr(member, key) for key in ("offset", "offset_start", "offset_end")}
        return Beam(
            _section(member.profile, member.shaped, m),
            material,
            up=self.turn @ member.up,
            shear=member.shear,
            plasticity="hinges" if member.fy else "none",
            interaction=member.interaction,
            release_start=_names(member.release_start),
            release_end=_names(member.release_end),
            **{key: self.turn @ arm * m for key, arm in arms.items() if arm.any()},
        )

    def _joint(self, joint: Joint) -> Element:
        scales = self.units.action / self.units.motion
        k: dict[str, Any] = {
            DOFS[dof]: value * scales[dof] for dof, value in joint.stiffness.items()
        }
        if joint.kind == "spring":
            return Spring(axes=self.axes, position=joint.position, **k)
        along, _, up = self.turn.T
        return Connector(k["ux"], k.get("uy"), k["uz"], along=along, up=up, position=joint.position)

    def _hold(self) -> None:
        frame, model, ids, units = self.frame, self.model, self.ids, self.units
        for node, dofs in frame.supports.items():
            model.fix(ids[node], _names(dofs), axes=self.axes)
        for (node, dof), k in frame.springs.items():
            stiffness = {DOFS[dof]: k * units.action[dof] / units.motion[dof]}
            model.add(Spring(axes=self.axes, **stiffness), [[ids[node]]])
        for joint in frame.joints:
            model.add(self._joint(joint), [ids[list(joint.nodes)]])
        for master, node in frame.links:
            model.rigid_link(ids[master], ids[node])
        for a, b in frame.ties:
            model.tie(ids[a], ids[b], "ux uy uz")
        for node, mass in frame.masses.items():
            model.add(PointMass(mass * units.kg), [[ids[node]]])

    def _load(self, name: str) -> None:
        case, model, ids, units = self.frame.cases[name], self.model, self.ids, self.units
        for node, load in case.nodal.items():
            turned = (load.reshape(2, 3) @ self.turn.T).ravel() * units.action
            model.load(ids[node], case=name, **_nonzero(FORCES, turned))
        if case.gravity.any():
            model.gravity(*self.turn @ case.gravity * units.m, case=name)
        for k, load in case.spread.items():
            spread = _nonzero(("qx", "qy", "qz"), self.turn @ load * units.N / units.m)
            model.element_load(f"member {k}", case=name, **spread)
        for k, (rise, gradient) in case.heat.items():
            heat = _nonzero(("temperature", "gradient_z"), np.array([rise, gradient / units.m]))
            model.element_load(f"member {k}", case=name, **heat)
        for (node, dof), value in case.settlements.items():
            model.fix(ids[node], DOFS[dof], value * units.motion[dof], axes=self.axes, case=name)


def _section(p: Profile, shaped: bool, m: float) -> ISection | Section:
    if shaped:
        return ISection(p.h * m, p.b * m, p.tw * m, p.tf * m)
    constants = (p.A * m**2, p.Iy * m**4, p.Iz * m**4, p.J * m**4)
    return Section(*constants, Ay=p.Ay * m**2, Az=p.Az * m**2, Zy=p.Zy * m**3, Zz=p.Zz * m**3)


def _names(dofs: tuple[int, ...]) -> str:
    return " ".join(DOFS[dof] for dof in dofs)


def _nonzero(names: tuple[str, ...], values: np.ndarray) -> dict[str, Any]:
    return {name: float(value) for name, value in zip(names, values, strict=True) if value}
