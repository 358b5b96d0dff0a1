"""What the readers of sections are given, and what they give back."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np

from fem_core import Element, Model
from fem_core.base import Floats, Ints
from fem_plugins.formats.abaqus.meshing.axes import Orientation
from fem_plugins.formats.abaqus.meshing.kinds import Kind
from fem_plugins.formats.abaqus.meshing.mesh import Mesh
from fem_plugins.formats.abaqus.problems import Log
from fem_plugins.formats.abaqus.properties.materials import Materials, Substance
from fem_plugins.formats.abaqus.syntax.cards import Card
from fem_plugins.formats.abaqus.syntax.dialect import Dialect
from fem_plugins.formats.abaqus.syntax.outline import Scope

OFFSET_NOTE = (
    "Loads and supports act on an offset section at its nodes, so they can bend it. "
    "CalculiX may move them to the section's middle."
)


@dataclass(frozen=True)
class Reading:
    """A deck on its way to a model. The model's first nodes are the mesh's, with the same ids.

    Attributes:
        hosts: the node that each further one lies on.
    """

    mesh: Mesh
    model: Model
    materials: Materials
    dialect: Dialect
    log: Log
    hosts: list[int] = field(default_factory=list)

    def helpers(self, nodes: Ints, role: str, at: Floats | None = None) -> Ints:
        """New nodes on top of some others, or `at` points near them, to carry a constraint."""
        self.hosts.extend(nodes.tolist())
        labels = [f"{self.model.nodes.name(node)} ({role})" for node in nodes]
        return self.model.add_nodes(self.model.xyz[nodes] if at is None else at, labels=labels)

    def terms(self, node: int, dof: int, direction: Floats) -> list[tuple[int, str, float]]:
        """The global terms of a motion along a direction, or about it if `dof` is from 3 to 5."""
        names = ("ux", "uy", "uz") if dof < 3 else ("rx", "ry", "rz")
        return [(node, name, c) for name, c in zip(names, direction.tolist(), strict=True) if c]


@dataclass(frozen=True)
class Assignment:
    """A section's card, and some elements of one kind that it applies to."""

    reading: Reading
    scope: Scope
    card: Card
    kind: Kind
    elements: Ints

    @property
    def cells(self) -> Ints:
        """(n, k) the elements' nodes."""
        return self.reading.mesh.cells[self.elements, : self.kind.nodes]

    @property
    def centres(self) -> Floats:
        """(n, 3) the elements' middles."""
        return self.reading.mesh.xyz[self.cells].mean(axis=1)

    def substance(self, name: str | None = None) -> Substance:
        """A material: by default the section's."""
        return self.reading.materials.named(name or self.card["MATERIAL"], self.card.place)

    def orientation(self, name: str | None = None) -> Orientation | None:
        """An orientation: by default the section's, if it has one."""
        if name is None and "ORIENTATION" not in self.card:
            return None
        name = name or self.card["ORIENTATION"]
        return self.reading.mesh.orientation(name, self.scope, self.card.place)


@dataclass(frozen=True)
class Piece:
    """A group to be, with what its loads need to know of it.

    Attributes:
        elements: (n,) the deck's element that each cell is, or is half of; ascending.
        size: volume per length or per area, if the section has one.
        nonlinear: its material is.
        expands, gradients: temperature strains it; further temperatures at a node are gradients.
        points: or else how many lie evenly through a shell of one layer, from bottom to top.
        centroid: a beam's, or a shell's middle, from its nodes in local y and z.
        widths: a rectangular beam's, along local y and z.
    """

    kind: Kind
    element: Element
    elements: Ints
    cells: Ints
    size: Any = None
    nonlinear: bool = False
    expands: bool = False
    gradients: bool = True
    points: int = 0
    centroid: tuple[Any, Any] = (0.0, 0.0)
    widths: tuple[float, float] | None = None

    def side_nodes(self, rows: Ints, side: int | None) -> Ints:
        """The nodes of one side of some cells."""
        assert side is not None
        return self.cells[rows][:, self.kind.side(side)]


def uniform(values: Floats) -> Any:
    """One row for all cells, if they are all alike."""
    return values[0] if np.all(values == values[0]) else values
