"""Seams: rows of shared nodes, or of rigid links, that join a line cell along its length."""

import functools

import numpy as np
from scipy import sparse

from fem_core.assembly.numbering.batches import Batch
from fem_core.base.arrays import Bools, Floats, Ints, ranges, unit
from fem_core.contracts.protocols.joining import ALONE, BESIDE_LINE, BESIDE_SURFACE
from fem_core.contracts.trial import ROTATIONS

PARALLEL = np.cos(np.radians(10))
"""A side of a surface within this angle of a line cell runs along it."""


class Seams:
    """What lies beside the line cells at some `nodes`. `links` (2, l) are pairs of linked nodes.

    Attributes:
        body: (all nodes,) a number for each set of nodes that links join.
    """

    def __init__(self, xyz: Floats, batches: list[Batch], links: Ints, nodes: Ints) -> None:
        self._xyz, self._batches, self._links = xyz, batches, links
        self._surfaces = [batch for batch in batches if batch.cells.nodes.shape[1] > 2]
        self.body = components(links[0], links[1], len(xyz))
        self._wanted = np.bincount(self.body[nodes], minlength=len(xyz))[self.body] > 0

    def kind(self, node: Ints, far: Ints, at: Ints) -> Ints:
        """What runs beside cells from `node` to `far`, from the nodes `at` joined to them."""
        key = at * len(self._xyz) + self.body[far]
        lines, surfaces = (matches(keys, key)[1] for keys in self._reaches)
        beside = (lines > (at == node)) | self.along_surface(node, far, at)
        if np.any(between := self._between[at]):
            size, (here, there) = len(self._xyz), np.divmod(self._reaches[0][1:], len(self._xyz))
            spans = np.sort(self.body[here] * size + there)
            beside |= between & (matches(spans, self.body[at] * size + self.body[far])[1] > 1)
        return np.select([surfaces > 0, beside], [BESIDE_SURFACE, BESIDE_LINE], ALONE)

    def along_surface(self, node: Ints, far: Ints, at: Ints) -> Bools:
        """Whether the side of a surface does so, whatever its mesh."""
        first, counts = matches(self._sides[0], at)
        cell, other = np.arange(len(at)).repeat(counts), self._sides[1, ranges(first, counts)]
        along = unit(self._xyz[far] - self._xyz[node])[cell]
        side = unit(self._xyz[other] - self._xyz[at[cell]])
        return np.bincount(cell[np.vecdot(along, side) > PARALLEL], minlength=len(at)) > 0

    @functools.cached_property
    def to_surface(self) -> Floats:
        """(all nodes, 3) the mean arm from each node to the mid-surfaces there."""
        total, count = np.zeros(self._xyz.shape), np.zeros(len(self._xyz))
        for cells in (batch.cells for batch in self._surfaces):
            count += np.bincount(cells.nodes.ravel(), minlength=len(count))
            if "arms" in cells.properties and cells["arms"].any():
                np.add.at(total, cells.nodes, cells["arms"])
        return total / np.maximum(count, 1)[:, None]

    @functools.cached_property
    def _between(self) -> Bools:
        """(all nodes,) those that only pass a link on from one cell to another."""
        between = np.bincount(self._links.ravel(), minlength=len(self._xyz)) == 2
        for batch in self._batches:
            between[batch.cells.nodes] = False
        return between

    @functools.cached_property
    def _reaches(self) -> tuple[Ints, Ints]:
        """For lines that bend, and for surfaces: a sorted key for each time that a cell at a node
        reaches another body."""
        lines, surfaces = [np.array([-1])], [np.array([-1])]
        for batch in self._batches:
            nodes, is_surface = batch.cells.nodes, batch in self._surfaces
            touches = (self._wanted[nodes].sum(axis=1) > 1) & (is_surface or turning(batch))
            here, there = nodes[touches, :, None], self.body[nodes[touches, None, :]]
            keys = (here * len(self._xyz) + there)[self.body[here] != there]
            (surfaces if is_surface else lines).append(keys)
        return np.sort(np.concatenate(lines)), np.sort(np.concatenate(surfaces))

    @functools.cached_property
    def _sides(self) -> Ints:
        """(2, s) sorted pairs of nodes of one surface cell, the first of them joined to a line."""
        pairs = [np.empty((2, 0), dtype=np.int64)]
        for nodes in (batch.cells.nodes for batch in self._surfaces):
            cell, corner = np.nonzero(self._wanted[nodes])
            first = nodes[cell, corner].repeat(nodes.shape[1])
            pairs.append(np.stack([first, nodes[cell].ravel()]))
        sides = np.hstack(pairs)
        return sides[:, np.argsort(sides[0], kind="stable")]


def turning(batch: Batch) -> Bools:
    """(n,) the cells that use the rotations of their nodes."""
    names = tuple(batch.element.dofs) * batch.cells.nodes.shape[1]
    turns = np.flatnonzero(np.isin(names, ROTATIONS))
    return np.any(batch.used[:, turns] & ~batch.lent[:, turns], axis=1)


def turned_by(batches: list[Batch], size: int, surfaces: bool) -> Bools:
    """(size,) the nodes whose rotations are used by surfaces, or else by lines."""
    found = np.zeros(size, dtype=bool)
    for batch in batches:
        if (corners := batch.cells.nodes.shape[1]) > 1 and (corners > 2) == surfaces:
            found[batch.cells.nodes[turning(batch)]] = True
    return found


def components(a: Ints, b: Ints, size: int) -> Ints:
    """(size,) a number for each set of nodes that the pairs a, b join."""
    if not len(a):
        return np.arange(size)
    from scipy.sparse.csgraph import connected_components

    graph = sparse.coo_array((np.ones(len(a)), (a, b)), shape=(size, size))
    return connected_components(graph, directed=False)[1].astype(np.int64)


def matches(ascending: Ints, wanted: Ints) -> tuple[Ints, Ints]:
    """Where each of `wanted` first occurs in a sorted array, and how often."""
    first = np.searchsorted(ascending, wanted)
    return first, np.searchsorted(ascending, wanted, side="right") - first
