"""Edge loads, tractions and loads across beams, which turn with the structure.

Each is applied in its first direction like any other load. The elements here, which have no
stiffness, add the difference that the turning makes.
"""

from dataclasses import dataclass, replace
from typing import Any, ClassVar

import numpy as np

from fem_analyses.stability.modes import Modes
from fem_core import (
    Cells,
    Element,
    Load,
    Loads,
    Model,
    Response,
    System,
    Trial,
    UnsupportedError,
)
from fem_core.base import Floats, Ints, collecting
from fem_core.contracts import SPATIAL_DOFS, TRANSLATIONS
from fem_core.geometry import skew, turned
from fem_core.solution import stiffness_scale
from fem_plugins.formats.abaqus.history.applying import Structure
from fem_plugins.formats.abaqus.history.conditions import Conditions, Key, Values
from fem_plugins.formats.abaqus.history.lines import FOLLOWERS

SMALL = 0.15
"""How much K⁻¹ A may make of the first mode, in `may_flutter`."""
_AT_NODES, _ON_SIDES = "turning loads", "turning loads on sides"


class _Follower(Element):
    """Takes the load `force`, (n, 3) in its first direction."""

    load_names: ClassVar[tuple[str, ...]] = ("force",)

    def read_load(self, cells: Cells, **given: Any) -> list[Load]:
        return [Load("force", np.arange(len(cells)), given["force"])]

    def stiffness(self, cells: Cells) -> Floats:
        size = cells.nodes.shape[1] * len(self.dofs)
        return np.zeros((len(cells), size, size))

    def load_vector(self, cells: Cells, loads: Loads) -> None:
        return None

    def mass(self, cells: Cells) -> None:
        return None

    def geometric_stiffness(self, cells: Cells, trial: Trial) -> Floats:
        return self.respond(cells, replace(trial, u=0 * trial.u, large=True)).tangent

    def respond(self, cells: Cells, trial: Trial) -> Response:
        force = trial.loads.total("force", len(cells), (3,)) * trial.large
        return Response(*self.turning(cells, force, trial.u), np.zeros((len(cells), 0)))

    def turning(self, cells: Cells, force: Floats, u: Floats) -> tuple[Floats, Floats]:
        """The load in its first direction less the turned one, and the derivative of that."""
        raise NotImplementedError


@dataclass(frozen=True, eq=False)
class NodeFollower(_Follower):
    """A force that turns with its node."""

    shapes: ClassVar[tuple[str, ...]] = ("vertex",)

    @property
    def dofs(self) -> tuple[str, ...]:
        return SPATIAL_DOFS

    def turning(self, cells: Cells, force: Floats, u: Floats) -> tuple[Floats, Floats]:
        now, tangent = turned(u[:, 3:], force), self.stiffness(cells)
        tangent[:, :3, 3:] = skew(now)
        return np.hstack([force - now, 0 * force]), tangent


@dataclass(frozen=True, eq=False)
class SideFollower(_Follower):
    """A force on each end of a side in the xy plane, which turns and grows with the side."""

    shapes: ClassVar[tuple[str, ...]] = ("line",)

    @property
    def dofs(self) -> tuple[str, ...]:
        return TRANSLATIONS[:2]

    def turning(self, cells: Cells, force: Floats, u: Floats) -> tuple[Floats, Floats]:
        # In complex numbers the force is a fixed multiple of the chord.
        plane = np.array([1, 1j, 0])
        ratio = force @ plane / ((cells.xyz[:, 1] - cells.xyz[:, 0]) @ plane)
        product = np.array([[ratio.real, ratio.imag], [-ratio.imag, ratio.real]]).T
        tangent = np.kron([[1, -1], [1, -1]], product)
        return np.einsum("nij,nj->ni", tangent, u), tangent


class Followers:
    """Makes the loads of some steps turn. All steps get the same groups, to pass states on."""

    def __init__(self, structure: Structure, steps: list[Conditions]) -> None:
        self._structure = structure
        nodes, sides = [np.empty(0, dtype=np.int64)], [np.empty((0, 2), dtype=np.int64)]
        for key, given in (each for step in steps for each in turning_loads(step).items()):
            for name, piece, rows, _ in structure.shares(given):
                if piece.kind.family == "membrane":
                    raise UnsupportedError(
                        f"A load that turns with the membrane {name!r} is not supported. "
                        "Give a pressure, *CLOAD, or TRVEC with FOLLOWER=NO."
                    )
                if piece.kind.family == "plane":
                    sides.append(_segments(piece.side_nodes(rows, key.number)))
                else:
                    nodes.append(piece.cells[rows].ravel())
        self._nodes = np.unique(np.concatenate(nodes))
        self._sides = np.unique(np.concatenate(sides), axis=0)

    def loaded(self, cases: dict[str, Conditions], turn: bool) -> Model:
        """As `Structure.loaded`, with loads that turn if `turn` says so."""
        model = self._structure.loaded(cases)
        if len(self._nodes):
            model.add(NodeFollower(), self._nodes[:, None], _AT_NODES)
        if len(self._sides):
            model.add(SideFollower(), self._sides, _ON_SIDES)
        for case, conditions in cases.items() if turn else ():
            if case in model.cases and (own := turning_loads(conditions)):
                if len(self._nodes):
                    model.element_load(_AT_NODES, case=case, force=self._on_nodes(own))
                if len(self._sides):
                    model.element_load(_ON_SIDES, case=case, force=self._on_sides(own))
        return model

    def _on_nodes(self, conditions: Conditions) -> Floats:
        with collecting():
            system = System(self._structure.loaded({"turning": conditions}))
        return system.dofs.at_nodes(system.applied_force(system.loading()))[self._nodes, :3]

    def _on_sides(self, conditions: Conditions) -> Floats:
        xyz, forces = self._structure.model.xyz, np.zeros((len(self._sides), 3))
        order = np.array([len(xyz), 1])
        for key, given in conditions.items():
            for _, piece, rows, values in self._structure.shares(given):
                if piece.kind.family != "plane":
                    continue
                ends = _segments(piece.side_nodes(rows, key.number))
                thickness = np.broadcast_to(np.transpose(piece.size), piece.cells.T.shape)
                q = values * thickness.mean(axis=0)[rows, None]
                q = np.tile(q, (len(ends) // len(rows), 1))
                chord = xyz[ends[:, 1]] - xyz[ends[:, 0]]
                if key.action == "edge pressure":
                    force = q[:, 1:2] * np.cross((0, 0, 1), chord)
                else:
                    force = q * np.linalg.norm(chord, axis=1, keepdims=True)
                np.add.at(forces, (self._sides @ order).searchsorted(ends @ order), force / 2)
        return forces


def may_flutter(result: Modes, factor: float) -> bool:
    """Whether the turning loads, times a factor, are too far from conservative.

    The eigenvalue leaves out the unsymmetric part A of their stiffness. That is sound while K⁻¹ A
    is small on the first mode, whose value it changes by its square, and below 1 on any other.
    """
    system, reduction = result.system, result.system.reduction
    parts = []
    for batch, trial in zip(system.batches, system.trials(result.state), strict=True):
        if isinstance(element := batch.groups[0].element, _Follower) and trial.loads:
            k = element.geometric_stiffness(batch.cells, trial)
            parts.append((batch.dofs, factor * (k - k.mT) / 2))
    if not parts:
        return False
    stiffness = system.stiffness()
    scale = stiffness_scale(stiffness)
    solver = stiffness.shifted(1e-14 * scale).factor()

    def growth(q: Floats, steps: int) -> float:
        size = np.sqrt(abs(q @ (stiffness @ q)))
        for _ in range(steps):
            force = system.times(parts, reduction.expand(q / (size or 1.0)))
            q = solver.solve(reduction.reduce(force))
            size = np.sqrt(abs(q @ (stiffness @ q)))
        return float(size)

    anything = np.random.default_rng(0).normal(size=len(scale)) / np.sqrt(scale)
    return growth(result.shapes[0][reduction.free], 1) > SMALL or growth(anything, 10) > 1


def turning_loads(conditions: Conditions) -> dict[Key, Values]:
    """Those of some conditions that turn with the structure, other than pressure on shells."""
    return {
        key: given
        for key, given in conditions.items()
        if key.action.startswith(FOLLOWERS) and given.values.any()
    }


def _segments(sides: Ints) -> Ints:
    """The sides (n, 2), or both halves of the sides (n, 3) whose last node is the middle."""
    return sides if sides.shape[1] == 2 else np.vstack([sides[:, [0, 2]], sides[:, [2, 1]]])
