"""The geometric half of a model: nodes, node sets and groups of cells."""

import re
from collections.abc import Sequence
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from fem_core.base.arrays import Floats, Ints
from fem_core.base.errors import ModelError, listing, unknown
from fem_core.base.inputs import count, number, scalar, vector, vectors
from fem_core.contracts.element import Element
from fem_core.contracts.trial import SPATIAL_DOFS
from fem_core.model.groups import Group, read_cells
from fem_core.model.ids import read_ids, refuse_points
from fem_core.model.nodes import Nodes, read_labels, where, within_range

NodeIds: TypeAlias = ArrayLike | str | Group
"""A node id, an array of ids, a group, or the name of a node set or a group."""
Bound: TypeAlias = float | tuple[float, float] | None

MOST_NODES = 20_000_000
"""What one call may make: more than any analysis could solve, and a few gigabytes of work."""


class Mesh:
    """Nodes and the groups of cells on them.

    Attributes:
        groups: every `Group` by name, in the order added.
        node_sets: node ids by name.
    """

    def __init__(self) -> None:
        self.nodes = Nodes()
        self.groups: dict[str, Group] = {}
        self.node_sets: dict[str, Ints] = {}
        self._dof_names = dict.fromkeys((*SPATIAL_DOFS, "warp"))

    @property
    def xyz(self) -> Floats:
        """(n, 3) coordinates of all nodes by id, read-only."""
        return self.nodes.xyz

    def node(self, x: float, y: float = 0.0, z: float = 0.0) -> int:
        """Add a node, even where there is one already, and return its id."""
        point = [number("node", name, v) for name, v in (("x", x), ("y", y), ("z", z))]
        if any(isinstance(value, np.ndarray) for value in point):
            raise ModelError(f"node: got {x!r}, {y!r}, {z!r}. Give three numbers, as node(*point).")
        return int(self.nodes.add(np.array([point]))[0])

    def add_nodes(self, xyz: ArrayLike, *, labels: ArrayLike | None = None) -> Ints:
        """Add nodes at points (..., 3) and return their ids (...). Messages use the `labels`."""
        points = vectors("add_nodes", "xyz", xyz)
        return self.nodes.add(points.reshape(-1, 3), labels).reshape(points.shape[:-1])

    def line(self, a: ArrayLike, b: ArrayLike, divisions: int = 1) -> Ints:
        """A chain of `divisions` + 1 evenly spaced nodes, reusing any that are already there.

        Each end is a point or a node id.
        """
        n = count("line", "divisions", divisions, most=MOST_NODES)
        (first, start), (last, end) = self._corner("line", a), self._corner("line", b)
        length = float(np.sqrt((end - start) @ (end - start)))
        if length == 0:
            raise ModelError(f"line: both ends lie at {where(start)}, so it has zero length.")
        along = (np.arange(n + 1) / n)[:, None]
        points, ids = start + along * (end - start), np.full(n + 1, -1)
        points[-1], ids[0], ids[-1] = end, first, last
        return self.nodes.place(points, ids, length / n)

    def patch(self, corners: Sequence[ArrayLike], divisions: tuple[int, int] = (1, 1)) -> Ints:
        """An (n + 1, m + 1) grid of nodes between four corners, reusing any already there.

        The corners are points or node ids, in turn. The first index runs from corner 0 to
        corner 1 and the second from corner 0 to corner 3; normals follow by the right hand.
        """
        if _length(corners) != 4 or _length(divisions) != 2:
            raise ModelError(
                f"patch: got {_length(corners)} corners and divisions {divisions!r:.80}. "
                "Give four corners in turn and divisions=(n, m)."
            )
        n, m = (count("patch", "divisions", value) for value in divisions)
        if n * m > MOST_NODES:
            raise ModelError(
                f"patch: divisions ({n}, {m}) make {n * m:,} cells. Give at most {MOST_NODES:,}."
            )
        given, (a, b, c, d) = zip(*(self._corner("patch", each) for each in corners), strict=True)
        spacing = min(np.linalg.norm([(b - a) / n, (c - d) / n, (d - a) / m, (c - b) / m], axis=1))
        if spacing == 0:
            raise ModelError("patch: two corners coincide. Give four distinct corners.")
        points = np.linspace(np.linspace(a, d, m + 1), np.linspace(b, c, m + 1), n + 1)
        ids = np.full((n + 1, m + 1), -1)
        ids[[0, n, n, 0], [0, 0, m, m]] = given
        return self.nodes.place(points.reshape(-1, 3), ids.ravel(), spacing).reshape(ids.shape)

    def add(
        self,
        element: Element,
        cells: ArrayLike,
        name: str | None = None,
        *,
        labels: ArrayLike | None = None,
    ) -> Group:
        """Put an element type on cells and return the group.

        `cells` holds one row of node ids per cell, or is a chain or a grid. A chain is one
        physical member. One-node cells, such as springs to ground, are rows of one id.
        """
        if not isinstance(element, Element):
            raise ModelError(f"add: element is {element!r}. Give an instance of an element type.")
        if name is None:
            name = f"{type(element).__name__.lower()}{len(self.groups) + 1}"
            while name in self.groups:
                name += "'"
        elif not isinstance(name, str) or name in self.groups:
            raise ModelError(f"add: the name {name!r} is taken or is not text. Give a new name.")
        by_name = isinstance(cells, str | Group)
        ids = self.ids(cells, "add") if by_name else read_ids("add", cells, self.nodes)
        shape, rows, chain = read_cells(element, ids, self.xyz)
        rows.flags.writeable = False
        named = None if labels is None else read_labels("add", labels, len(rows), "cells")
        self._dof_names.update(dict.fromkeys(element.dofs))
        self.groups[name] = group = Group(name, element, shape, rows, chain, named)
        return group

    def find(
        self, *, x: Bound = None, y: Bound = None, z: Bound = None, tolerance: float | None = None
    ) -> Ints:
        """Ids of the nodes whose coordinates equal the numbers or lie in the ranges (low, high).

        The tolerance is a millionth of the model's size by default. Finding none is an error.
        """
        bounds = {axis: v for axis, v in zip("xyz", (x, y, z), strict=True) if v is not None}
        found = self.nodes.within(bounds, self._tolerance(tolerance))
        if not len(found):
            asked = listing(f"{axis} = {value}" for axis, value in bounds.items())
            raise ModelError(f"find: no node lies at {asked}. Check it, or widen the tolerance.")
        return found

    def node_at(self, point: ArrayLike, *, tolerance: float | None = None) -> int:
        """The id of the one node at a point."""
        target = vectors("node_at", "point", point)
        target = vector("node_at", "point", within_range("node_at", target).squeeze())[None]
        _, found = self.nodes.near(target, self._tolerance(tolerance))
        if len(found) == 1:
            return int(found[0])
        if not len(found) and len(self.nodes):
            found = np.linalg.norm(self.xyz - target, axis=1).argmin(keepdims=True)
        raise ModelError(
            f"node_at: there is no single node at {where(target[0])}. "
            f"Nearest: {listing(map(self.describe, found))}."
        )

    def labelled(self, labels: ArrayLike) -> Any:
        """The ids of the nodes that carry these labels, such as a deck's node numbers."""
        try:
            known, wanted = self.nodes.labels, np.asarray(labels).astype(str)
        except ValueError:
            raise ModelError(f"labelled: got {labels!r:.80}. Give a label or an array.") from None
        if known is None:
            raise ModelError("labelled: no node has a label. Give add_nodes(..., labels=).")
        order = np.argsort(known, kind="stable")
        ids = order[np.searchsorted(known, wanted, sorter=order).clip(max=len(known) - 1)]
        if np.any(missing := known[ids] != wanted):
            raise unknown("node label", str(wanted[missing].flat[0]), known[:100].tolist())
        return ids if wanted.ndim else int(ids)

    def name_nodes(self, name: str, nodes: NodeIds) -> Ints:
        """Name a set of nodes. The name then serves wherever nodes are asked for."""
        if not isinstance(name, str) or name in self.node_sets:
            raise ModelError(f"name_nodes: {name!r} is taken or is not text. Give a new name.")
        self.node_sets[name] = ids = self.ids(nodes, "name_nodes").ravel()
        ids.flags.writeable = False
        return ids

    def ids(self, nodes: NodeIds, owner: str = "nodes") -> Ints:
        """Checked node ids in a new array, from ids, a group, or the name of a set or group."""
        if isinstance(nodes, str):
            if nodes not in self.node_sets and nodes not in self.groups:
                raise unknown("node set or group", nodes, {**self.node_sets, **self.groups})
            nodes = self.node_sets[nodes] if nodes in self.node_sets else self.groups[nodes]
        if isinstance(nodes, Group):
            return self.group(nodes).nodes.copy()
        ids = read_ids(owner, nodes, self.nodes)
        refuse_points(owner, nodes, ids, self.nodes)
        return ids

    def group(self, group: Group | str) -> Group:
        """This model's group, given itself or its name."""
        name = group.name if isinstance(group, Group) else group
        if not isinstance(name, str) or name not in self.groups:
            raise unknown("group", name, self.groups)
        own = self.groups[name]
        if isinstance(group, Group) and not (
            group is own or np.array_equal(group.cells, own.cells)
        ):
            raise ModelError(f"Group {name!r} belongs to another model. Give one of this one.")
        return own

    def dof_names(self, dofs: str | Sequence[str]) -> tuple[str, ...]:
        """Checked DOF names from "ux uy" or a list. Add a plugin's group before naming its DOFs."""
        if not isinstance(dofs, str | list | tuple):
            raise unknown("DOF", dofs, self._dof_names)
        names = re.split(r"[\s,]+", dofs.strip()) if isinstance(dofs, str) else list(dofs)
        for name in names or [""]:
            if not isinstance(name, str) or (name not in self._dof_names and names != ["all"]):
                raise unknown("DOF", name, self._dof_names)
        return tuple(dict.fromkeys(names))

    def describe(self, node: int) -> str:
        """A node in the user's words: "node 4 at (2, 0, 0)"."""
        return f"node {self.nodes.name(node)} at {where(self.xyz[node])}"

    def _tolerance(self, given: float | None) -> float:
        return (
            1e-6 * self.nodes.size if given is None else scalar("find", "tolerance", given, least=0)
        )

    def _corner(self, owner: str, corner: Any) -> tuple[int, Floats]:
        """The id (-1 for a point) and the position of a corner."""
        if isinstance(corner, int | np.integer):
            return int(self.ids(corner, owner)), self.xyz[corner]
        point = within_range(owner, vectors(owner, "a point", corner))
        if point.ndim > 1:
            raise ModelError(f"{owner}: got points of shape {point.shape}. Give one point or id.")
        return -1, point


def _length(given: Any) -> int:
    """How many items a list, a tuple or an array has; 0 for anything else."""
    listed = isinstance(given, Sequence) or (isinstance(given, np.ndarray) and given.ndim)
    return len(given) if listed else 0
