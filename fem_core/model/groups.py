"""Groups, and reading their cells from rows, chains and grids of node ids."""

from dataclasses import dataclass

import numpy as np

from fem_core.base.arrays import Array, Floats, Ints
from fem_core.base.description import Description
from fem_core.base.errors import ModelError, listing
from fem_core.contracts.element import Element
from fem_core.contracts.faces import FACE_LOADS
from fem_core.contracts.required import shapes_of
from fem_core.geometry.cells import ReferenceCell, reference_cell


@dataclass(frozen=True, eq=False, repr=False)
class Group(Description):
    """One element type on many cells, as `Model.add` returns it.

    Attributes:
        name: unique in its model.
        element: the type, with its section and material.
        shape: the cells' shape, such as "line" or "quad".
        cells: (n, k) node ids.
        chain: the cells are one physical member, end to end.
        labels: (n,) what messages call each cell, or None for its row.
    """

    name: str
    element: Element
    shape: str
    cells: Ints
    chain: bool = False
    labels: Array | None = None

    def __len__(self) -> int:
        return len(self.cells)

    def __repr__(self) -> str:
        return (
            f"Group({self.name!r}: {len(self)} {self.shape} cells of {type(self.element).__name__})"
        )

    @property
    def reference(self) -> ReferenceCell:
        """The reference cell that `shape` names."""
        return reference_cell(self.shape)

    @property
    def load_names(self) -> tuple[str, ...]:
        """The keywords of its loads: its type's own, and for a solid those of loads on faces."""
        own = tuple(self.element.load_names)
        return own + FACE_LOADS if self._takes_faces else own

    @property
    def _takes_faces(self) -> bool:
        return self.reference.dimension == 3 and not self.element.provides("read_load")

    @property
    def nodes(self) -> Ints:
        """Its nodes, once each: in order along a chain, otherwise ascending."""
        if not self.chain:
            return np.unique(self.cells)
        closed = self.cells[0, 0] == self.cells[-1, 1]
        return self.cells[:, 0] if closed else np.append(self.cells[:, 0], self.cells[-1, 1])


def read_cells(element: Element, ids: Ints, xyz: Floats) -> tuple[str, Ints, bool]:
    """The shape, the (n, k) cells, and whether they form a chain."""
    shapes = shapes_of(element)
    by_width = {len(cell.nodes): name for name, cell in shapes.items()}
    if len(by_width) < len(shapes):
        raise ModelError(
            f"{type(element).__name__}.shapes: two of {listing(shapes)} have the same number of "
            "nodes, by which cells are told apart. Make a type for each."
        )
    if ids.ndim < 2:
        if ids.size > 1 and "line" in shapes:
            cells = np.empty((len(ids) - 1, 2), dtype=np.int64)
            cells[:, 0], cells[:, 1] = ids[:-1], ids[1:]
            return "line", cells, True
        ids = ids.reshape(-1, 1) if "vertex" in shapes else ids.reshape(1, -1)
    solid = ids.shape[-1] in by_width and shapes[by_width[ids.shape[-1]]].dimension == 3
    surface = not solid and ("quad" in shapes or "triangle" in shapes)
    if ids.ndim == 2 and surface and _is_grid(ids, xyz, ids.shape[1] in by_width):
        corners = [ids[:-1, :-1], ids[1:, :-1], ids[1:, 1:], ids[:-1, 1:]]
        quads = np.stack(corners, axis=-1).reshape(-1, 4)
        if "quad" in shapes:
            return "quad", quads, False
        return "triangle", quads[:, [0, 1, 2, 0, 2, 3]].reshape(-1, 3), False
    if ids.ndim != 2 or ids.shape[1] not in by_width:
        takes = listing(f"{shape} ({width} nodes)" for width, shape in by_width.items())
        raise ModelError(
            f"{type(element).__name__} takes cells of shape {takes}, but the node ids have shape "
            f"{ids.shape}. Give one row of ids per cell, or a chain or grid."
        )
    return by_width[ids.shape[1]], ids, False


def _is_grid(ids: Ints, xyz: Floats, could_be_rows: bool) -> bool:
    """A grid's rows run on and share no nodes; a cell's nodes turn round its corners."""
    if min(ids.shape) < 2:
        return False
    if not could_be_rows:
        return True
    points, width = xyz[ids[:64]], ids.shape[1]
    if np.intersect1d(ids[0], ids[1]).size:
        return False
    if width > 4:  # a quadratic cell lists its corners and then the middles of its sides
        corners, middles = np.split(points, 2, axis=1)
        sides = np.roll(corners, -1, axis=1) - corners
        off = np.linalg.norm(middles - corners - sides / 2, axis=-1)
        return bool(np.mean(off > 0.5 * np.linalg.norm(sides, axis=-1)) > 0.5)
    steps = np.diff(points, axis=1)
    lengths = np.linalg.norm(steps, axis=-1)
    onward = np.sum(steps[:, 1:] * steps[:, :-1], axis=-1) > 0.5 * lengths[:, 1:] * lengths[:, :-1]
    return bool(onward.all())
