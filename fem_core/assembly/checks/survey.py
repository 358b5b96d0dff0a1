"""A model's cells as the checks see them."""

import functools
from collections.abc import Collection, Iterator

import numpy as np

from fem_core.assembly.numbering.batches import Batch
from fem_core.base.arrays import Bools, Floats, Ints, vector_areas
from fem_core.contracts.cells import RIMS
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
        rims: (n, k) each cell's nodes in turn around it, padded by repeating the last.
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
        self.rims = np.empty((self.starts[-1], width), dtype=np.int64)
        for batch, rows in self.batches():
            rim = RIMS[batch.cells.shape]
            self.rims[rows] = batch.cells.nodes[:, rim + rim[-1:] * (width - len(rim))]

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
        """(n,) marks on the line cells."""
        return self.rims[:, 1] == self.rims[:, -1]

    @functools.cached_property
    def bends(self) -> Bools:
        """(n,) marks on the cells that use rotations, unlike bars and membranes."""
        marks = np.zeros(len(self.rims), dtype=bool)
        for batch, rows in self.batches():
            turns = [i for i, name in enumerate(batch.element.dofs) if name in ("rx", "ry", "rz")]
            marks[rows] = batch.used[:, turns].any(axis=1)
        return marks

    @functools.cached_property
    def offsets(self) -> Floats:
        """(n, 3) from the nodes to each cell's axis or mid-surface."""
        found = np.zeros((len(self.rims), 3))
        for batch, rows in self.batches():
            given = batch.cells.properties.get("offset", np.zeros(0))
            if given.shape[1:] == (3,):
                found[rows] = given
            elif given.ndim == 1 and given.any() and batch.cells.shape != "line":
                normals = vector_areas(self.xyz[self.rims[rows]])
                found[rows] = normals * (given / np.linalg.norm(normals, axis=1))[:, None]
        return found

    def meant(self, kind: str) -> Bools:
        """(nodes,) marks on those for which `keep_apart` has excused a kind of finding."""
        marks = np.zeros(len(self.xyz), dtype=bool)
        marks[self.model.meant.get(kind, [])] = True
        if kind in OF_PLACE:
            marks[self.model.apart] = True
        return marks

    def unmeant(self, kind: str, cells: Ints) -> Ints:
        """Those of some cells that have a node for which a kind of finding is not excused."""
        return cells[~self.meant(kind)[self.rims[cells]].all(axis=1)] if len(cells) else cells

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
        nodes = np.unique(self.rims[cells] if nodes is None else nodes)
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
    """Whether the cells fill the line or the face between their nodes.

    A joint does not. Its type also works on one node, or borrows DOFs and has no section.
    """
    if "vertex" in batch.element.shapes:
        return False
    if batch.cells.shape != "line" or area_of(batch) is not None:
        return True
    return not batch.element.provides("borrowed")


def area_of(batch: Batch) -> Floats | None:
    """(n,) the cross-section of line cells, if their type has a property by a usual name."""
    known = batch.cells.properties
    for name in ("A", "area", "section.A") if batch.cells.shape == "line" else ():
        if name in known and known[name].ndim == 1:
            return known[name]
    return None
