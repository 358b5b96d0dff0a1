"""The nodes of a model: their coordinates, their labels, and finding them by position."""

import copy
import math
from typing import Any

import numpy as np

from fem_core.base.arrays import Array, Floats, Ints, ranges
from fem_core.base.errors import ModelError, warn
from fem_core.base.inputs import interval

# Points are sorted along a direction that no regular mesh lines up with.
SLANT = np.array([0.7548776662466927, 0.5698402909980532, 0.3247179572447460])
UNSORTED_PAIRS = 4096
FARTHEST = 1e60
"""The greatest coordinate. Its fourth power, as in a second moment, is still finite."""


class Nodes:
    """A growing list of points. A node's id is its place in the list."""

    def __init__(self) -> None:
        self._xyz: Floats = np.empty((64, 3))
        self._count = 0
        self._labels: list[tuple[int, Array]] = []
        self._order = np.empty(0, dtype=np.int64)
        self._keys = np.empty(0)

    def __len__(self) -> int:
        return self._count

    @property
    def xyz(self) -> Floats:
        """(n, 3) coordinates, read-only."""
        view = self._xyz[: self._count]
        view.flags.writeable = False
        return view

    @property
    def size(self) -> float:
        """The diagonal of the box around all nodes."""
        return math.hypot(*map(np.ptp, self.xyz.T)) if self._count else 0.0

    @property
    def labels(self) -> Array | None:
        """(n,) each node's label as text, empty where it has none; None if none has one."""
        if not self._labels:
            return None
        labels = np.full(self._count, "", dtype=object)
        for start, given in self._labels:
            labels[start : start + len(given)] = given.astype(str)
        return labels.astype(str)

    def name(self, node: int) -> str:
        """What messages call a node: its label, or else its id."""
        for start, given in self._labels:
            if start <= node < start + len(given) and given[node - start] != "":
                return str(given[node - start])
        return str(node)

    def add(self, xyz: Floats, labels: Any = None) -> Ints:
        """Append (n, 3) points and return their ids."""
        start, stop = self._count, self._count + len(within_range("A node", xyz))
        if labels is not None:
            self._labels.append((start, read_labels("add_nodes", labels, len(xyz), "nodes")))
        if stop > len(self._xyz):
            self._xyz = np.concatenate([self.xyz, np.empty((stop, 3))])
        self._xyz[start:stop] = xyz
        self._count = stop
        return np.arange(start, stop)

    def place(self, points: Floats, ids: Ints, spacing: float) -> Ints:
        """Fill in `ids` where it is -1: with the node already at that point, or with a new one."""
        wanted = np.flatnonzero(ids < 0)
        if len(wanted):
            asked, found = self.near(points[wanted], 1e-6 * spacing + 1e-14 * abs(points).max())
            if len(set(asked.tolist())) < len(asked):
                twice = np.bincount(asked).argmax()
                warn(
                    f"Nodes {sorted(found[asked == twice].tolist())} all lie at "
                    f"{where(points[wanted[twice]])}, and the first is used. Give an id to choose."
                )
            last_first = np.argsort(-found)
            ids[wanted[asked[last_first]]] = found[last_first]
            new = ids < 0
            ids[new] = self.add(points[new])
        return ids

    def near(self, points: Floats, tolerance: float) -> tuple[Ints, Ints]:
        """Every pair (row of `points`, node id) within `tolerance` of each other."""
        if (self._count - len(self._order)) * max(len(points), 8) > UNSORTED_PAIRS:
            self._sort()
        keys, done = points @ SLANT, len(self._order)
        asked, found = np.nonzero(abs(self.xyz[done:] @ SLANT - keys[:, None]) <= tolerance)
        first = self._keys.searchsorted(keys - tolerance)
        counts = self._keys.searchsorted(keys + tolerance, side="right") - first
        asked = np.concatenate([asked, np.arange(len(points)).repeat(counts)])
        found = np.concatenate([found + done, self._order[ranges(first, counts)]])
        close = ((self._xyz[found] - points[asked]) ** 2).sum(axis=1) <= tolerance * tolerance
        return asked[close], found[close]

    def coincident(self, tolerance: float) -> tuple[Ints, Ints]:
        """Every pair of nodes within `tolerance` of each other, once."""
        self._sort()
        place = np.arange(self._count)
        later = self._keys.searchsorted(self._keys + tolerance, side="right") - place - 1
        a, b = self._order.repeat(later), self._order[ranges(place + 1, later)]
        close = ((self._xyz[a] - self._xyz[b]) ** 2).sum(axis=1) <= tolerance**2
        return np.minimum(a, b)[close], np.maximum(a, b)[close]

    def within(self, bounds: dict[str, Any], tolerance: float) -> Ints:
        """The nodes whose named coordinates equal a number or lie in a range (low, high)."""
        inside = np.ones(self._count, dtype=bool)
        for axis, bound in bounds.items():
            low, high = interval("find", axis, bound)
            values = self.xyz[:, "xyz".index(axis)]
            inside &= (values >= low - tolerance) & (values <= high + tolerance)
        return np.flatnonzero(inside)

    def shifted(self, translation: Floats | float) -> "Nodes":
        """A copy with every node moved."""
        other = copy.copy(self)
        other._xyz, other._labels = self.xyz + translation, list(self._labels)
        other._order, other._keys = self._order[:0], self._keys[:0]
        return other

    def _sort(self) -> None:
        new = np.arange(len(self._order), self._count)
        along = np.einsum("ni,i", self._xyz[new], SLANT)  # `@` would wake the BLAS's threads
        keys = np.concatenate([self._keys, along])
        order = np.argsort(keys, kind="stable")  # merges the sorted part in linear time
        self._keys, self._order = keys[order], np.concatenate([self._order, new])[order]


def within_range(owner: str, points: Floats) -> Floats:
    """Return `points` once no coordinate is absurd."""
    if (far := abs(points).max(initial=0)) > FARTHEST:
        raise ModelError(f"{owner}: a coordinate has size {far:g}. Give at most {FARTHEST:g}.")
    return points


def read_labels(owner: str, given: Any, wanted: int, things: str) -> Array:
    """One label for each of `wanted` nodes or cells."""
    try:
        labels = np.array(given).ravel()
    except ValueError:
        raise ModelError(f"{owner}: labels are {given!r:.80}. Give numbers or text.") from None
    if len(labels) != wanted:
        raise ModelError(
            f"{owner}: there are {len(labels)} labels for {wanted} {things}. Match them."
        )
    return labels


def where(point: Floats) -> str:
    """A point as text."""
    return "({:.6g}, {:.6g}, {:.6g})".format(*(point + 0.0))
