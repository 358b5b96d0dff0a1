"""How the sides of cells meet."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from fem_core import Cells
from fem_core.base import Bools, Floats, Ints

FOLD = np.radians(25)
"""Cells whose normals differ by more than this meet at a fold; the others form one surface."""


class Outlines(NamedTuple):
    """The s sides of n cells of any shape, cell by cell.

    Attributes:
        owners, ends, vectors: (s,), (s, 2) and (s, 3) each side's cell, nodes and direction.
        starts: (n,) each cell's first side.
    """

    owners: Ints
    ends: Ints
    vectors: Floats
    starts: Ints

    @classmethod
    def of(cls, family: Sequence[Cells]) -> "Outlines":
        """Those of several batches, one after the other."""
        corners = [cells.reference.corners for cells in family]
        nodes = [cells.nodes[:, own] for cells, own in zip(family, corners, strict=True)]
        xyz = [cells.xyz[:, own] for cells, own in zip(family, corners, strict=True)]
        counts = np.concatenate([np.full(*part.shape) for part in nodes])
        ends = [np.stack([part, np.roll(part, -1, axis=1)], axis=-1) for part in nodes]
        vectors = [np.roll(part, -1, axis=1) - part for part in xyz]
        return cls(
            np.arange(len(counts)).repeat(counts),
            np.concatenate([part.reshape(-1, 2) for part in ends]),
            np.concatenate([part.reshape(-1, 3) for part in vectors]),
            np.cumsum(counts) - counts,
        )

    def largest(self, values: Floats) -> Floats:
        """(s,) the largest of `values` (s,) among the sides of each side's cell."""
        return np.maximum.reduceat(values, self.starts)[self.owners]

    def largest_nearby(self, values: Floats) -> Floats:
        """(s,) the largest of `values` (s,) among all the cells at each side's ends."""
        at_nodes = np.zeros(self.ends.max() + 1)
        np.maximum.at(at_nodes, self.ends[:, 0], self.largest(values))
        return np.maximum(at_nodes[self.ends[:, 0]], at_nodes[self.ends[:, 1]])


def side_numbers(nodes: Ints, sides: Ints) -> tuple[Ints, Ints]:
    """(n, s) the number of each cell's sides among the mesh's, and how many cells have them."""
    numbers = _numbered(nodes[:, sides[:, 0]], nodes[:, sides[:, 1]])
    return numbers, np.bincount(numbers.ravel())[numbers]


def meetings(ends: Ints, owners: Ints) -> tuple[Ints, Ints, Ints]:
    """For s sides with these end nodes (s, 2), listed cell by cell with their `owners` (s,).

    Cells on the very same nodes, such as a plate and its doubler, count as one.

    Returns:
        Each side's number among the mesh's; how many cells have it; and the one other cell that
        does, or its own at a border or a junction.
    """
    marks = np.random.default_rng(0).integers(2**60, size=ends.max() + 1)
    outlines = np.add.reduceat(marks[ends[:, 0]], np.flatnonzero(np.diff(owners, prepend=-1)))
    _, first, twins = np.unique(outlines, return_index=True, return_inverse=True)
    own, numbers = first[twins][owners], _numbered(ends[:, 0], ends[:, 1])
    counted = own == owners
    uses = np.bincount(numbers, counted).astype(np.int64)[numbers]
    both = np.bincount(numbers, own * counted).astype(np.int64)[numbers]
    return numbers, uses, np.where(uses == 2, both - own, own)


def flipped(nodes: Ints, sides: Ints) -> Bools:
    """(n,) cells that run a side the same way as their one neighbour across it."""
    numbers, uses = side_numbers(nodes, sides)
    rising = nodes[:, sides[:, 0]] < nodes[:, sides[:, 1]]
    return ((uses == 2) & (np.bincount(numbers.ravel(), rising.ravel())[numbers] != 1)).any(axis=1)


def _numbered(start: Ints, end: Ints) -> Ints:
    low, high = np.minimum(start, end).astype(np.int64), np.maximum(start, end)
    return np.unique(low * (high.max() + 1) + high, return_inverse=True)[1].reshape(start.shape)
