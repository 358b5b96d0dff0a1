"""Supports on a shell's rotation about its own normal.

In Abaqus and CalculiX that rotation has next to no stiffness, so holding it is harmless, and decks
often hold it everywhere. In Keta it is the real turn of the surface in its plane, and holding it
would make a web many times too stiff. So such a support is left out.
"""

import functools

import numpy as np

from fem_core.base import Bools, Floats, Ints, unit, vector_areas
from fem_core.geometry import skew
from fem_plugins.formats.abaqus.history.conditions import Conditions, Key, Values
from fem_plugins.formats.abaqus.problems import Place
from fem_plugins.formats.abaqus.properties.pieces import Reading

SMOOTH = np.cos(np.radians(20))
"""Shells whose normals differ by more than this angle meet at a fold."""
ALONG = np.cos(np.radians(1)) ** 2


class Drilling:
    """Finds the supports that hold nothing but that rotation."""

    def __init__(self, reading: Reading) -> None:
        self._reading, self._mesh = reading, reading.mesh
        kinds = self._mesh.kinds(np.arange(len(self._mesh.cells)))
        self._shells = [
            (kind.corners, self._mesh.cells[own, : kind.nodes])
            for kind, own in kinds
            if kind.family == "shell"
        ]
        self._others = [own for kind, own in kinds if kind.family in ("beam", "spring", "inertia")]

    def freed(self, conditions: Conditions, place: Place) -> Conditions:
        """The conditions without those supports."""
        count = len(self._mesh.xyz)
        held = np.zeros((len(self._reading.model.nodes), 6), dtype=bool)
        moved = np.zeros_like(held)
        for dof in range(6):
            if (key := Key("BOUNDARY", "hold", dof)) in conditions:
                ids, values = conditions[key]
                held[ids, dof], moved[ids, dof] = True, np.nan_to_num(values[:, 0]) != 0
        if not self._shells or not held[:, 3:].any():
            return conditions
        held, moved, axes = held[:count], moved[:count], self._mesh.transforms[1]
        shares = np.vecdot(axes, self._normals[:, None]) ** 2 * held[:, 3:]
        idle = (shares.sum(axis=1) > ALONG) & ~self._on_straight_edges(held[:, :3])
        free = idle[:, None] & (shares > ALONG) & ~moved[:, 3:]
        self._keep_one_if_needed(held, free)
        if len(askew := np.flatnonzero(idle & (shares.max(axis=1) <= ALONG))):
            self._reading.log.warn(
                place,
                f"The supports at node {self._mesh.nodes.names(askew)} hold the shell's rotation "
                "about its normal, which in Keta stiffens it in its plane. If that is not meant, "
                "give those nodes a *TRANSFORM along the shell.",
            )
        if free.any():
            self._reading.log.note("Supports on a shell's rotation about its normal are left out.")
        kept = dict(conditions)
        for axis in np.flatnonzero(free.any(axis=0)).tolist():
            ids, values = kept.pop(key := Key("BOUNDARY", "hold", 3 + axis))
            if (rest := ~np.isin(ids, np.flatnonzero(free[:, axis]))).any():
                kept[key] = Values(ids[rest], values[rest])
        return kept

    @functools.cached_property
    def _normals(self) -> Floats:
        """(nodes, 3) the normal where only a smooth shell turns with the node, and else zero."""
        xyz = self._mesh.xyz
        nodes = np.concatenate([cells.ravel() for _, cells in self._shells])
        own = np.concatenate(
            [
                unit(vector_areas(xyz[cells[:, :corners]])).repeat(cells.shape[1], axis=0)
                for corners, cells in self._shells
            ]
        )
        first, total = np.zeros_like(xyz), np.zeros_like(xyz)
        first[nodes] = own
        cosines = np.vecdot(own, first[nodes])
        np.add.at(total, nodes, own * np.sign(cosines)[:, None])
        total[nodes[abs(cosines) < SMOOTH]] = 0
        for elements in self._others:
            total[self._mesh.nodes_of(elements)] = 0
        total[self._linked] = 0
        return unit(total)

    @functools.cached_property
    def _linked(self) -> Ints:
        """The deck's nodes that take part in a constraint."""
        named = [
            np.ravel(getattr(each, name))
            for each in self._reading.model.constraints
            for name in ("nodes", "masters", "master", "a", "b")
            if hasattr(each, name)
        ]
        nodes = np.concatenate([np.empty(0, dtype=np.int64), *named])
        return nodes[nodes < len(self._mesh.xyz)]

    def _on_straight_edges(self, held: Bools) -> Bools:
        """Nodes on borders that supports keep from turning anyway, as at a clamp or in symmetry."""
        xyz, axes = self._mesh.xyz, self._mesh.transforms[1]
        straight = np.zeros(len(xyz), dtype=bool)
        for corners, cells in self._shells:
            sides = np.column_stack([np.arange(corners), np.roll(np.arange(corners), -1)])
            keys = np.sort(cells[:, sides], axis=2) @ (len(xyz), 1)
            _, which, uses = np.unique(keys, return_inverse=True, return_counts=True)
            rows, side = np.nonzero(uses[which].reshape(keys.shape) == 1)
            ends = cells[rows[:, None], sides[side]]
            normal = vector_areas(xyz[cells[rows, :corners]])
            across = unit(np.cross(xyz[ends[:, 1]] - xyz[ends[:, 0]], normal))
            shares = np.sum(np.vecdot(axes[ends], across[:, None, None]) ** 2 * held[ends], axis=2)
            kept = (shares > SMOOTH**2).all(axis=1)
            straight[ends[kept]] = True
            if cells.shape[1] > corners:
                straight[cells[rows[kept], corners + side[kept]]] = True
        return straight

    def _keep_one_if_needed(self, held: Bools, free: Bools) -> None:
        """Keep a support without which the whole structure could spin."""
        used = np.zeros(len(held), dtype=bool)
        used[self._mesh.cells[self._mesh.cells >= 0]] = used[self._linked] = True
        nodes, dofs = np.nonzero(held & used[:, None] & ~np.pad(free, ((0, 0), (3, 0))))
        rows = self._rigid_motions(nodes, dofs)
        gram = rows.T @ rows / max(len(rows), 1)
        for axis in np.flatnonzero(free.any(axis=0)):
            node = np.flatnonzero(free[:, axis])[:1]
            (row,) = self._rigid_motions(node, np.array([3 + axis]))
            more = gram + np.outer(row, row)
            if np.linalg.matrix_rank(more, 1e-12) > np.linalg.matrix_rank(gram, 1e-12):
                free[node, axis], gram = False, more

    def _rigid_motions(self, nodes: Ints, dofs: Ints) -> Floats:
        """(n, 6) how far each DOF moves in the six rigid motions."""
        xyz = self._mesh.xyz
        arms = (xyz[nodes] - xyz.mean(axis=0)) / (np.ptp(xyz, axis=0).max() or 1.0)
        along, turns = self._mesh.transforms[1][nodes, dofs % 3], (dofs >= 3)[:, None]
        about = np.where(turns, along, np.vecdot(skew(arms), along[:, None]))
        return np.hstack([along * ~turns, about])
