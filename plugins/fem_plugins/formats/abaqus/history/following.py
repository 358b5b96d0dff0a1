"""Edge loads, tractions and loads across beams, which turn with the structure.

Each is applied in its first direction like any other load. Follower elements add the difference
that the turning makes.
"""

import numpy as np

from fem_core import (
    Model,
    System,
    UnsupportedError,
)
from fem_core.base import Floats, Ints, collecting
from fem_elements.followers import NodeFollower, SideFollower
from fem_plugins.formats.abaqus.history.applying import Structure
from fem_plugins.formats.abaqus.history.conditions import Conditions, Key, Values
from fem_plugins.formats.abaqus.history.lines import FOLLOWERS

_AT_NODES, _ON_SIDES = "turning loads", "turning loads on sides"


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
