"""A mesh from a file, and the model that comes of giving its cells elements."""

import itertools
from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np

from fem_core import Element, Group, Model, ModelError, Table, reference_cell
from fem_core.base import Floats, Ints, Summarised, listing, unknown
from fem_core.contracts import shapes_of
from fem_core.model import where
from fem_plugins.formats.meshes.contents import Contents, dimension

CellsByShape = dict[str, Ints]
WITHOUT_CENTRE = {"quad9": ("quad8", 8), "triangle7": ("triangle6", 6)}


class MeshFile(Summarised):
    """What `read_mesh` returns. It prints as a table of its sets.

    Shapes have meshio's names. Nine-node quadrilaterals lose their centre node, and three-node
    lines are cut in two, unless their element takes them whole.

    Attributes:
        xyz: (n, 3) the nodes. Their rows are their ids in `model`.
        cells: (m, k) node ids for each shape of cell.
        cell_sets: for each named group, its cells by shape.
        node_sets: the node ids of every named group, of nodes or of cells.
    """

    def __init__(self, name: str, xyz: Floats, contents: Contents) -> None:
        self.xyz, self._name = xyz, name
        self._labels, self._has_markers = contents.labels, contents.has_markers
        parts: dict[str, list[tuple[Ints, Ints]]] = {}
        for shape, rows, numbers in _plain_blocks(contents):
            parts.setdefault(shape, []).append((rows.astype(np.int64), numbers))
        self.cells = {shape: np.vstack([p[0] for p in own]) for shape, own in parts.items()}
        origins = {shape: np.concatenate([p[1] for p in own]) for shape, own in parts.items()}
        self._blocks, self._origins = contents.blocks, origins
        self._rows: dict[str, CellsByShape] = {}
        for name, members in contents.cell_sets.items():
            found = {shape: np.flatnonzero(np.isin(own, members)) for shape, own in origins.items()}
            self._rows[name] = {shape: rows for shape, rows in found.items() if len(rows)}
        self.cell_sets = {
            name: {shape: self.cells[shape][rows] for shape, rows in own.items()}
            for name, own in self._rows.items()
        }
        # Where a group of nodes and a group of cells share a name, the nodes are meant.
        self.node_sets = {
            name: np.unique(np.concatenate([cells.ravel() for cells in own.values()]))
            for name, own in self.cell_sets.items()
        } | contents.node_sets

    def summary(self) -> Table:
        """Each set's nodes and cells."""
        columns = {
            "set": list(self.node_sets),
            "nodes": [len(nodes) for nodes in self.node_sets.values()],
            "cells": [_counted(self.cell_sets.get(name, {})) for name in self.node_sets],
        }
        return Table(columns, f"{self._name}: {len(self.xyz)} nodes; cells: {_counted(self.cells)}")

    def model(
        self, elements: Element | Mapping[str, Element | None], *, plane: str | None = None
    ) -> Model:
        """A model of this mesh, in which every set names its nodes.

        Each set with an element becomes a group of its name, or the groups "NAME:quad" and
        "NAME:triangle" if its shapes are mixed. Cells with no element are an error, unless they
        only mark points and edges of the others, which Nastran's never do.

        Args:
            elements: an element for each cell set, or None to leave that set out; or one element
                for all cells of the highest dimension, as the group "mesh".
        """
        if isinstance(elements, Element):
            every = {shape: np.arange(len(cells)) for shape, cells in self.cells.items()}
            given: list[tuple[str, Any, CellsByShape]] = [("mesh", elements, every)]
        elif isinstance(elements, Mapping) and elements:
            given = [(name, element, self._set(name)) for name, element in elements.items()]
        else:
            raise ModelError(f"model: got {elements!r:.80}. Give an element, or {{set: element}}.")
        model = Model(plane)
        model.add_nodes(self.xyz, labels=self._labels)
        for name, nodes in self.node_sets.items():
            model.name_nodes(name, nodes)
        owners = {shape: np.full(len(cells), "", object) for shape, cells in self.cells.items()}
        for name, element, rows in sorted(given, key=lambda each: each[1] is None):
            if element is not None and (self._has_markers or element is elements):
                rows = _highest(rows)
            for shape, own in rows.items():
                if element is not None:
                    _refuse_shared(name, owners[shape][own])
                    group = name if len(rows) == 1 else f"{name}:{shape}"
                    model.add(element, self._fitting(name, element, shape, own), group)
                owners[shape][own] = name
        self._refuse_unassigned(model, {shape: own == "" for shape, own in owners.items()})
        return model

    def element_load(self, model: Model, name: str, **loads: Any) -> None:
        """`Model.element_load` on a cell set, in whichever groups its cells lie.

        Cells that have no element of their own load what they mark: lines the sides of shells,
        and surfaces the faces of solids.
        """
        self._set(name)
        for shape, cells in _highest(self.cell_sets[name]).items():
            left = np.sort(cells)
            found: list[tuple[Group, Ints | None, dict[str, Any]]] = []
            for group, side, nodes in _carriers(model, shape, name):
                rows, taken = _matches(nodes, left)
                if len(rows) and "face" in side:
                    found.append((group, None, {"face": nodes[rows]}))
                elif len(rows):
                    found.append((group, np.unique(rows % len(group)), side))
                left = np.delete(left, taken, axis=0)
            if len(left):
                raise ModelError(
                    f"element_load: {len(left)} {shape} cells of set {name!r}, one at "
                    f"{where(self.xyz[left[0]].mean(axis=0))}, lie on no element of this model."
                )
            for group, chosen, side in found:
                model.element_load(group, cells=chosen, **side, **loads)

    def _set(self, name: str) -> CellsByShape:
        if name not in self._rows:
            raise unknown("cell set", name, self._rows)
        return self._rows[name]

    def _fitting(self, name: str, element: Any, shape: str, rows: Ints) -> Ints:
        """The nodes of some cells, in the form that their element takes."""
        if not isinstance(element, Element):
            raise ModelError(f"model: set {name!r} is given {element!r:.80}. Give it an element.")
        takes = [cell.meshio for cell in shapes_of(element).values()]
        numbers, whole, done = np.unique(self._origins[shape][rows]), [], 0
        for filed, cells in self._blocks:
            own = numbers[(numbers >= done) & (numbers < done + len(cells))] - done
            whole += [cells[own]] if filed != shape and filed in takes and len(own) else []
            done += len(cells)
        if sum(map(len, whole)) == len(numbers):
            return np.vstack(whole)
        if shape not in takes:
            raise ModelError(
                f"Set {name!r} has {len(rows)} {shape} cells, but {type(element).__name__} takes "
                f"only {listing(takes)}. Give it another element, or mesh it again."
            )
        return self.cells[shape][rows]

    def _refuse_unassigned(self, model: Model, idle: Mapping[str, Any]) -> None:
        covered = np.zeros((4, len(self.xyz)), dtype=bool)  # by a cell of a higher dimension
        covered[0] = self._has_markers
        for group in model.groups.values() if self._has_markers else ():
            covered[: group.reference.dimension, group.cells] = True
        for shape, cells in self.cells.items():
            lost = np.flatnonzero(idle[shape] & ~covered[dimension(shape), cells].all(axis=1))
            if len(lost):
                names = [
                    n for n, own in self._rows.items() if np.isin(own.get(shape, -1), lost).any()
                ]
                raise ModelError(
                    f"{self._name}: no element takes {len(lost)} {shape} cells, one at "
                    f"{where(self.xyz[cells[lost[0]]].mean(axis=0))}. Their sets: "
                    f"{listing(map(repr, names))}. Give one an element, or None to leave it out."
                )


def _plain_blocks(contents: Contents) -> Iterator[tuple[str, Ints, Ints]]:
    """Each block's shape and cells, and the number in the file of each of these."""
    done = 0
    for shape, rows in contents.blocks:
        numbers, done = done + np.arange(len(rows)), done + len(rows)
        if shape == "line3":
            yield "line", rows[:, [0, 2, 2, 1]].reshape(-1, 2), numbers.repeat(2)
        elif len(rows):
            shape, width = WITHOUT_CENTRE.get(shape, (shape, rows.shape[1]))
            yield shape, rows[:, :width], numbers


def _counted(cells: CellsByShape) -> str:
    return listing(f"{len(rows)} {shape}" for shape, rows in cells.items())


def _highest(cells: CellsByShape) -> CellsByShape:
    top = max(map(dimension, cells))
    return {shape: rows for shape, rows in cells.items() if dimension(shape) == top}


def _refuse_shared(name: str, owners: Any) -> None:
    for other in owners[owners != ""]:
        raise ModelError(
            f"The sets {other!r} and {name!r} share cells, which would count twice. Give only one "
            "of them an element."
        )


def _carriers(model: Model, shape: str, name: str) -> Iterator[tuple[Group, dict[str, Any], Ints]]:
    """Where a set's load may go: the group, the keyword for a side or face, and its nodes."""
    groups = sorted(model.groups.values(), key=lambda g: g.name not in (name, f"{name}:{shape}"))
    yield from ((group, {}, group.cells) for group in groups if group.reference.meshio == shape)
    for group in groups:
        if shape == "line" and "side" in group.load_names:
            for side, (start, end, *between) in enumerate(group.reference.edges):
                pieces = itertools.pairwise((start, *between, end))
                yield group, {"side": side}, np.vstack([group.cells[:, ends] for ends in pieces])
        if "face" in group.load_names:
            faces = group.reference.faces
            if fitting := [nodes for kind, nodes in faces if reference_cell(kind).meshio == shape]:
                yield group, {"face": None}, np.vstack([group.cells[:, each] for each in fitting])


def _matches(rows: Ints, wanted: Ints) -> tuple[Ints, Ints]:
    """Pairs of a row and one of the sorted rows `wanted` with the same nodes, each once."""
    keys = np.unique(np.vstack([np.sort(rows), wanted]), axis=0, return_inverse=True)[1].ravel()
    ours, theirs = keys[: len(rows)], keys[len(rows) :]
    found = np.intersect1d(ours, theirs, return_indices=True)[1]
    return found, np.flatnonzero(np.isin(theirs, ours))
