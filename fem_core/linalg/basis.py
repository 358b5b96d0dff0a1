"""Long vectors, stored in slabs so that threads share the products with them."""

from collections.abc import Callable

import numpy as np

from fem_core.base.arrays import Floats
from fem_core.base.threads import in_order

SLAB = 2**15
"""Entries of each vector in a slab. It is fixed, so that sums do not depend on the threads."""


class Basis:
    """Room for some vectors, the columns of V. Blocks of other vectors are (n, k) arrays.

    Products use `np.dot`, since `@` keeps other threads waiting when its result is small.
    """

    def __init__(self, length: int, capacity: int) -> None:
        self._length = length
        self._slabs = [
            (slice(first, first + SLAB), np.empty((capacity, min(SLAB, length - first))))
            for first in range(0, length, SLAB)
        ]

    def dot(self, columns: slice, block: Floats) -> Floats:
        """V[:, columns]ᵀ block."""
        return self._summed(lambda rows, slab: np.dot(slab[columns], block[rows]))

    def inner(self, first: Floats, second: Floats) -> Floats:
        """firstᵀ second, for two blocks."""
        return self._summed(lambda rows, _: np.dot(first[rows].T, second[rows]))

    def subtract(self, block: Floats, columns: slice, shares: Floats) -> None:
        """block -= V[:, columns] shares."""

        def work(rows: slice, slab: Floats) -> None:
            block[rows] -= np.dot(slab[columns].T, shares)

        self._each(work)

    def store(self, first: int, block: Floats, along: Floats, turn: Floats) -> None:
        """Make `block`, and the columns from `first`, (block - V[:, :first] along) turn."""

        def work(rows: slice, slab: Floats) -> None:
            new = slab[first : first + len(turn)]
            np.dot(turn.T, block[rows].T - np.dot(along.T, slab[:first]), out=new)
            block[rows] = new.T

        self._each(work)

    def combined(self, mix: Floats) -> Floats:
        """V[:, :m] mix, for mix (m, k)."""
        block = np.empty((self._length, mix.shape[1]))
        self._each(lambda rows, slab: np.dot(slab[: len(mix)].T, mix, out=block[rows]))
        return block

    def shrink(self, mix: Floats, tail: int) -> None:
        """Replace the first m columns by V[:, :m] mix (m, k), and move up the next `tail`."""
        old, new = mix.shape

        def work(_: slice, slab: Floats) -> None:
            slab[:new] = np.dot(mix.T, slab[:old])
            slab[new : new + tail] = slab[old : old + tail]

        self._each(work)

    def _each(self, work: Callable[[slice, Floats], object]) -> list:
        return list(in_order(lambda pair: work(*pair), self._slabs))

    def _summed(self, work: Callable[[slice, Floats], Floats]) -> Floats:
        return np.sum(self._each(work), axis=0)
