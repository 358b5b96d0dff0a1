"""A model's cells as the checks see them."""

import functools
from collections.abc import Collection, Iterator

import numpy as np

from fem_core.assembly.checks.search import lying_on
from fem_core.assembly.numbering.batches import Batch
from fem_core.base.arrays import Bools, Floats, Ints, vector_areas
from fem_core.contracts.required import shapes_of
from fem_core.geometry.skin import skin
from fem_core.model.findings import OF_PLACE, Finding
from fem_core.model.groups import Group
from fem_core.model.model import Model


class Survey:
    """The cells that take part and have a body, numbered through all their batches.

    The other cells are joints, such as springs and connectors, or sit on one node.

    Attributes:
        thorough: the user has asked, so list what is merely doubtful too.
        every: all batches, those that a stage leaves out included.
        active, bodies: those that take part, and those of them that have a body.
        starts: body i holds the cells from starts[i] to starts[i + 1].
        xyz: (nodes, 3) coordinates without any imperfection.
        nodes: (n, k) each cell's nodes, padded by repeating the last.
        dimension: (n,) 1 for a line, 2 for a surface and 3 for a solid.
    """

    def __init__(
        self, model: Model, every: list[Batch], without: Collection[str], thorough: bool
    ) -> None:
        self.model, self.every, self.thorough = model, every, thorough
        self.active = [batch for batch in every if batch.groups[0].name not in without]
        self.bodies = [batch for batch in self.active if has_body(batch)]
        self.starts = np.cumsum([0, *map(len, self.bodies)])
        self.xyz = model.xyz
        if model.imperfection is not None:
            self.xyz = self.xyz.copy()
            self.xyz[: len(model.imperfection)] -= model.imperfection[:, :3]
        width = max((batch.cells.nodes.shape[1] for batch in self.bodies), default=2)
        self.nodes = np.empty((self.starts[-1], width), dtype=np.int64)
        self.dimension = np.empty(len(self.nodes), dtype=np.int64)
        for batch, rows in self.batches():
            self.nodes[rows] = _padded(batch.cells.nodes, width)
            self.dimension[rows] = batch.cells.reference.dimension

    def batches(self) -> Iterator[tuple[Batch, slice]]:
        """Each batch with a body, and its cells' numbers."""
        for batch, start in zip(self.bodies, self.starts.tolist(), strict=False):
            yield batch, slice(start, start + len(batch))

    @functools.cached_property
    def size(self) -> float:
        """The diagonal of the box around all nodes."""
        return self.model.nodes.size

    @functools.cached_property
    def groups(self) -> list[Group]:
        """The groups of the cells, in their order."""
        return [group for batch in self.bodies for group in batch.groups]

    @functools.cached_property
    def group(self) -> Ints:
        """(n,) each cell's place in `groups`."""
        counts = np.concatenate([np.diff(batch.starts) for batch in self.bodies])
        return np.arange(len(counts)).repeat(counts)

    @functools.cached_property
    def is_line(self) -> Bools:
        """(n,) true for the line cells."""
        return self.dimension == 1

    @functools.cached_property
    def bends(self) -> Bools:
        """(n,) true for the cells that use rotations, unlike bars and membranes."""
        marks = np.zeros(len(self.nodes), dtype=bool)
        for batch, rows in self.batches():
            turns = [i for i, name in enumerate(batch.element.dofs) if name in ("rx", "ry", "rz")]
            marks[rows] = batch.used[:, turns].any(axis=1)
        return marks

    @functools.cached_property
    def offsets(self) -> Floats:
        """(n, 3) from the nodes to each cell's axis or mid-surface."""
        found = np.zeros((len(self.nodes), 3))
        for batch, rows in self.batches():
            given = batch.cells.properties.get("offset", np.zeros(0))
            if given.shape[1:] == (3,):
                found[rows] = given
            elif given.ndim == 1 and given.any() and batch.cells.reference.dimension == 2:
                rim = batch.cells.reference.rims[0]
                normals = vector_areas(self.xyz[batch.cells.nodes[:, rim]])
                found[rows] = normals * (given / np.linalg.norm(normals, axis=1))[:, None]
        return found

    def sides(self, batch: Batch) -> Floats:
        """(n, s) the lengths between the nodes along the edges of a batch's cells."""
        ends = self.xyz[batch.cells.nodes[:, batch.cells.reference.segments]]
        return np.linalg.norm(ends[:, :, 1] - ends[:, :, 0], axis=2)

    def lying_on(self, points: Floats) -> tuple[Ints, Ints, Floats, Floats]:
        """The points that lie on a line, on a surface, or on an outer face of a solid.

        Returns:
            The rows of `points`, their cells, their distances, and (n,) each cell's shortest side.
        """
        owners, rims = [], []
        for batch, rows in self.batches():
            for own, rim in skin(batch.cells.reference, batch.cells.nodes):
                owners.append(rows.start + own)
                rims.append(batch.cells.nodes.take(own, axis=0).take(rim, axis=1))
        width, owner = max(rim.shape[1] for rim in rims), np.concatenate(owners)
        padded = np.concatenate([_padded(rim, width) for rim in rims])
        point, rim, distance, shortest = lying_on(points, self.xyz, padded)
        sides = np.empty(len(self.nodes))
        sides[owner] = shortest
        for batch, rows in self.batches():
            if len(batch.cells.reference.rims) > 1:
                sides[rows] = self.sides(batch).min(axis=1)
        return point, owner[rim], distance, sides

    def meant(self, kind: str) -> Bools:
        """(nodes,) true for those for which `keep_apart` has excused a kind of finding."""
        marks = np.zeros(len(self.xyz), dtype=bool)
        marks[self.model.meant.get(kind, [])] = True
        if kind in OF_PLACE:
            marks[self.model.apart] = True
        return marks

    def unmeant(self, kind: str, cells: Ints) -> Ints:
        """Those of some cells that have a node for which a kind of finding is not excused."""
        return cells[~self.meant(kind)[self.nodes[cells]].all(axis=1)] if len(cells) else cells

    def locate(self, cell: int) -> tuple[Batch, int]:
        """The batch that holds a cell, and its row there."""
        index = int(np.searchsorted(self.starts, cell, side="right")) - 1
        return self.bodies[index], int(cell - self.starts[index])

    def describe(self, cell: int) -> str:
        """A cell in the user's words."""
        batch, row = self.locate(cell)
        return batch.describe(row)

    def by_group(self, cells: Ints) -> list[Ints]:
        """Places in `cells`, for one finding each: split by group, or all together if unasked."""
        if not len(cells):
            return []
        if not self.thorough:
            return [np.arange(len(cells))]
        order = np.argsort(self.group[cells], kind="stable")
        return np.split(order, np.flatnonzero(np.diff(self.group[cells][order])) + 1)

    def finding(
        self, kind: str, cells: Ints, message: str, remedy: str, nodes: Ints | None = None
    ) -> Finding:
        """A finding on some cells, and by default on their nodes."""
        cells = np.unique(cells)
        nodes = np.unique(self.nodes[cells] if nodes is None else nodes)
        places = self.group[cells]
        rows = cells - np.searchsorted(self.group, places)
        names = np.array([group.name for group in self.groups], dtype=object)[places]
        named = list(zip(names.tolist(), rows.tolist(), strict=True))
        return Finding(kind, nodes.tolist(), named, message, f"{remedy}. {if_meant(kind)}")


def if_meant(kind: str) -> str:
    """The sentence that tells how to excuse a kind of finding."""
    which = "" if kind in OF_PLACE else f", {kind!r}"
    return f"If it is meant, call model.keep_apart(nodes{which})."


def more(count: int, things: str) -> str:
    """The end of a message about the first of `count` things."""
    return f" The same holds for {count - 1} more {things}." if count > 1 else ""


def has_body(batch: Batch) -> bool:
    """Whether the cells fill the line, face or volume between their nodes.

    A joint does not. Its type also works on one node, or borrows DOFs and has no section.
    """
    if "vertex" in shapes_of(batch.element):
        return False
    if batch.cells.reference.dimension > 1 or area_of(batch) is not None:
        return True
    return not batch.element.provides("borrowed")


def area_of(batch: Batch) -> Floats | None:
    """(n,) the cross-section of line cells, if their type has a property by a usual name."""
    known = batch.cells.properties
    for name in ("A", "area", "section.A") if batch.cells.reference.dimension == 1 else ():
        if name in known and known[name].ndim == 1:
            return known[name]
    return None


def _padded(nodes: Ints, width: int) -> Ints:
    """Rows of nodes brought to a width by repeating the last."""
    return nodes.take(np.arange(width), axis=1, mode="clip")
