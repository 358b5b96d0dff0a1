"""Cells as arrays: what an element's methods work on."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace

import numpy as np

from fem_core.base.arrays import Array, Bools, Floats, Ints
from fem_core.base.errors import ModelError, unknown
from fem_core.geometry.cells import ReferenceCell, reference_cell


@dataclass(frozen=True, eq=False)
class Cells:
    """n cells of one shape with k nodes each. `cells["EA"]` reads a property.

    Every array is C-contiguous with one row per cell, so it goes straight into a kernel.

    Attributes:
        shape: the name of their reference cell, such as "line" or "quad".
        nodes: (n, k) node ids.
        xyz: (n, k, 3) unstressed coordinates, imperfection included.
        imperfection: (n, k, 6) translation and rotation vector by which each node differs
            from the perfect structure, or None. Orient sections on `perfect_xyz` and turn them
            from there, so that a leaning column keeps its strong axis.
        member: (n,) id of the physical member. A chain is one member; other cells are one each.
        span: (n, 2) where a line cell starts and ends along its member, from exactly 0 to 1.
        member_length: (n,) length of that member; 0 for cells that are not lines.
        ids: (n,) numbers that `describe` turns into words.
        plane: the model's plane, "xz", "xy" or "yz", or None.
        properties: what the element's `properties` and `prepare` returned.
        first_order: a type that can should leave out the geometric stiffness of its initial force.
    """

    shape: str
    nodes: Ints
    xyz: Floats
    imperfection: Floats | None
    member: Ints
    span: Floats
    member_length: Floats
    ids: Ints
    describe: Callable[[int], str]
    plane: str | None
    properties: Mapping[str, Array]
    first_order: bool = False

    def __len__(self) -> int:
        return len(self.nodes)

    def __getitem__(self, name: str) -> Array:
        if name not in self.properties:
            raise unknown("property", name, self.properties)
        return self.properties[name]

    @property
    def reference(self) -> ReferenceCell:
        """The reference cell, with its faces, shape functions and quadrature."""
        return reference_cell(self.shape)

    def measures(self) -> Floats:
        """(n, q) the length, area or volume that each quadrature point stands for.

        Raises:
            ModelError: a cell is flat or inside out.
        """
        cell = self.reference
        measures = cell.measures(self.xyz)
        least = 1e-12 * np.ptp(self.xyz, axis=1).max(axis=1) ** cell.dimension
        self.require(
            (measures / cell.weights > least[:, None]).all(axis=1),
            f"the cell is flat or inside out. List its nodes in the order of a {cell.name}.",
        )
        return measures

    def gradients(self) -> Floats:
        """(n, q, k, 3) ∂N/∂x at the quadrature points, of cells that `measures` accepts."""
        self.measures()
        return self.reference.gradients(self.xyz)

    @property
    def perfect_xyz(self) -> Floats:
        """(n, k, 3) coordinates without the imperfection."""
        return self.xyz if self.imperfection is None else self.xyz - self.imperfection[..., :3]

    def take(self, rows: slice | Ints) -> "Cells":
        """Some of the cells; a slice copies nothing."""
        return replace(
            self,
            nodes=self.nodes[rows],
            xyz=self.xyz[rows],
            imperfection=None if self.imperfection is None else self.imperfection[rows],
            member=self.member[rows],
            span=self.span[rows],
            member_length=self.member_length[rows],
            ids=self.ids[rows],
            properties={name: values[rows] for name, values in self.properties.items()},
        )

    def label(self, row: int) -> str:
        """A cell in the user's words: "cell 3 of group 'web' (nodes 4, 5, 9, 8)"."""
        return self.describe(int(self.ids[row]))

    def labels(self, which: Bools) -> str:
        """The first cell that `which` marks, and how many others there are."""
        rows = np.flatnonzero(which)
        return self.label(rows[0]) + (f" and {len(rows) - 1} more" if len(rows) > 1 else "")

    def require(self, good: Bools | np.bool_, problem: str) -> None:
        """Raise a `ModelError` that names the cells where `good` is false."""
        if not np.all(good):
            raise ModelError(f"In {self.labels(~np.asarray(good))}: {problem}")
