"""The numbering of the degrees of freedom."""

import functools
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from fem_core.assembly.numbering.arms import Arms
from fem_core.assembly.numbering.batches import Batch
from fem_core.assembly.numbering.partners import partners
from fem_core.base.arrays import Bools, Floats, Ints, ranges
from fem_core.base.errors import ModelError
from fem_core.base.jit import kernel
from fem_core.contracts.trial import SPATIAL_DOFS
from fem_core.geometry.rotations import compose
from fem_core.model.model import Model
from fem_core.model.records import Distribution, Equation, RigidLink, Tie

ABSENT, AMBIGUOUS = -1, -2


class Dofs:
    """Every DOF that an element or a constraint uses: node by node, then the cells' own, and last
    those that `arms` adds.

    Numbering fills in each batch's `dofs`.

    Attributes:
        batches: every batch, those that a stage leaves out included.
        names: the DOF names; the first six are `ux uy uz rx ry rz`.
        node, kind: (size,) each DOF's node and its place in `names`. A cell's own DOF is
            listed at the cell's first node.
        block: (size,) ascending; DOFs of one block are coupled to the same others.
        table: (nodes, names) each node's DOF of each name, or `ABSENT`. Of several running
            DOFs it holds the only one that runs on through the node, or else `AMBIGUOUS`.
        running, own: (size,) true for running DOFs and for the cells' own.
        arms: how arms at the nodes move with DOFs other than the first six.
    """

    def __init__(self, model: Model, batches: list[Batch], rigid_arms: bool = False) -> None:
        self._model, self.batches = model, batches
        named = [name for b in batches for name in (*b.element.dofs, *b.element.own_dofs)]
        self.names = tuple(dict.fromkeys([*SPATIAL_DOFS, *named, "warp"]))
        copies = np.zeros((len(model.nodes), len(self.names)), dtype=np.int64)
        for batch in batches:
            _mark(batch.cells.nodes, self._shared_kinds(batch), batch.used, copies)
        running = dict.fromkeys(kind for *_, kind in self._running_columns())
        ends = {kind: self._running_ends(kind) for kind in running}
        for kind, (nodes, copy, _) in ends.items():
            np.maximum.at(copies[:, kind], nodes, copy + 1)
        _add_constraint_dofs(model, self.names, copies)

        first = (np.cumsum(copies) - copies.ravel()).reshape(copies.shape)
        self.table = np.where(copies == 1, first, np.where(copies == 0, ABSENT, AMBIGUOUS))
        self._first, self._copies = first, copies
        self.node, self.kind = np.divmod(
            np.repeat(np.arange(copies.size), copies.ravel()), len(self.names)
        )
        self.block = self.node
        for kind, (nodes, copy, through) in ends.items():
            self._number_running(kind, first[nodes, kind] + copy, nodes, through)
        at_nodes = len(self.node)
        for batch in batches:
            kinds = self._shared_kinds(batch)
            _look_up(batch.cells.nodes, kinds, batch.used, self.table, batch.dofs)
            self._refuse_ambiguous(batch)
            self._lend(batch)
            self._number_own(batch)
        self.size = len(self.node)
        self.own = np.arange(self.size) >= at_nodes
        self.running = np.isin(self.kind, list(ends)) & ~self.own
        self.arms = Arms(model, batches, self.running, rigid_arms)
        self._append(self.arms.added, self.names.index("warp"))

    def of(self, nodes: Ints, name: str, group: str | None = None) -> Ints:
        """The DOF of one name at each node, or -1. `group` chooses among running DOFs."""
        kind = self.names.index(name)
        found = self.table[nodes, kind]
        if group is not None and (own := self._of_group(kind, group)) is not None:
            return own[nodes]
        if np.any(found == AMBIGUOUS):
            raise self._ambiguity(np.asarray(nodes)[found == AMBIGUOUS].flat[0], name)
        return found

    def every(self, nodes: Ints, name: str) -> tuple[Ints, Ints]:
        """All DOFs of one name at some nodes: rows of `nodes`, and DOFs."""
        kind = self.names.index(name)
        copies = self._copies[nodes, kind]
        rows = np.arange(len(nodes)).repeat(copies)
        return rows, ranges(self._first[nodes, kind], copies)

    def label(self, dof: int) -> str:
        """A DOF in the user's words: "uz of node 4 at (2, 0, 0)"."""
        name = self.names[self.kind[dof]]
        if self.own[dof]:
            for batch in self.batches:
                if len(rows := np.nonzero(batch.dofs == dof)[0]):
                    return f"{name} of {batch.describe(rows[0])}"
        return f"{name} of {self._model.describe(self.node[dof])}"

    @functools.cached_property
    def lengths(self) -> Floats:
        """(size,) what turns each DOF into a length: the model's size for a rotation, else 1."""
        return np.where((self.kind >= 3) & (self.kind < 6), self._model.nodes.size or 1.0, 1.0)

    def at_nodes(self, u: Floats) -> Floats:
        """(nodes, 6) translations and rotations from a vector over the DOFs; 0 where absent."""
        return np.append(u, 0.0)[self.table[:, :6]]

    def add(self, u: Floats, step: Floats, large: bool) -> Floats:
        """`u` after a step. With large displacements rotations compose: R <- exp(step) R."""
        total = np.append(u + step, 0.0)
        if large and len(turning := self._turning):
            total[turning] = compose(np.append(step, 0.0)[turning], np.append(u, 0.0)[turning])
        return total[:-1]

    @functools.cached_property
    def _turning(self) -> Ints:
        rotations = self.table[:, 3:6]
        return rotations[(rotations >= 0).sum(axis=1) > 1]

    def _shared_kinds(self, batch: Batch) -> Ints:
        """The place in `names` of each DOF that a batch has at a node, or -1 if it runs."""
        runs = batch.element.running_dofs if batch.cells.shape == "line" else ()
        kinds = [-1 if name in runs else self.names.index(name) for name in batch.element.dofs]
        return np.array(kinds, dtype=np.int64)

    def _running_columns(self) -> Iterator[tuple[Batch, int, Ints, int]]:
        """Each column of the batches' DOFs that is running, with its nodes and kind."""
        for batch in self.batches:
            names, places = batch.element.dofs, np.flatnonzero(self._shared_kinds(batch) < 0)
            for end, nodes in enumerate(batch.cells.nodes.T):
                for place in places.tolist():
                    yield batch, end * len(names) + place, nodes, self.names.index(names[place])

    def _running_ends(self, kind: int) -> tuple[Ints, Ints, Bools]:
        """For each cell end: its node, which copy of the DOF there it has, and if that runs on."""
        parts = []
        for batch, column, nodes, found in self._running_columns():
            if found == kind:
                xyz, used = batch.cells.perfect_xyz, batch.used[:, column]
                chord = (xyz[:, 1] - xyz[:, 0]) * (1 if column < len(batch.element.dofs) else -1)
                chord /= np.maximum(np.linalg.norm(chord, axis=1, keepdims=True), 1e-300)
                member = batch.cells.member * len(self.batches) + self.batches.index(batch)
                parts.append((nodes[used], chord[used], member[used]))
        nodes, outward, member = map(np.concatenate, zip(*parts, strict=True))
        ends, partner = np.arange(len(nodes)), partners(nodes, outward, member)
        keys, shared = np.unique(
            nodes * len(nodes) + np.minimum(ends, partner), return_inverse=True
        )
        return nodes, shared - np.searchsorted(keys, nodes * len(nodes)), partner != ends

    def _number_running(self, kind: int, dofs: Ints, nodes: Ints, through: Bools) -> None:
        single = through & (np.bincount(nodes[through], minlength=len(self.table))[nodes] == 2)
        self.table[nodes[single], kind] = dofs[single]
        done = 0
        for batch, column, _, found in self._running_columns():
            if found == kind:
                rows = np.flatnonzero(batch.used[:, column])
                batch.dofs[rows, column] = dofs[done : done + len(rows)]
                done += len(rows)

    def _refuse_ambiguous(self, batch: Batch) -> None:
        if batch.dofs.min() == AMBIGUOUS:
            row, column = np.argwhere(batch.dofs == AMBIGUOUS)[0]
            corner, name = divmod(column, len(batch.element.dofs))
            raise self._ambiguity(batch.cells.nodes[row, corner], batch.element.dofs[name])

    def _ambiguity(self, node: int, name: str) -> ModelError:
        return ModelError(
            f"Members meet at an angle at {self._model.describe(node)}, and each has its own "
            f"{name!r}. Say which with group=, or give that member a node of its own."
        )

    def _lend(self, batch: Batch) -> None:
        if (borrowed := batch.borrowed()) is not None:
            kinds = [self.names.index(name) for name in batch.element.dofs]
            there = self.table[:, kinds].take(batch.cells.nodes, axis=0).reshape(len(batch), -1)
            rows, columns = np.nonzero((borrowed & ~batch.used)[:, : there.shape[1]] & (there >= 0))
            batch.dofs[rows, columns] = there[rows, columns]
            batch.used[rows, columns] = batch.lent[rows, columns] = True
            batch.cells = replace(
                batch.cells, properties={**batch.cells.properties, "present": batch.used}
            )

    def _number_own(self, batch: Batch) -> None:
        if own := batch.element.own_dofs:
            rows, columns = np.nonzero(batch.used[:, -len(own) :])
            batch.dofs[rows, columns - len(own)] = len(self.node) + np.arange(len(rows))
            kinds = np.array([self.names.index(name) for name in own])
            self.block = np.append(self.block, self.block.max(initial=0) + 1 + rows)
            self.node = np.append(self.node, batch.cells.nodes[rows, 0])
            self.kind = np.append(self.kind, kinds[columns])

    def _append(self, nodes: Ints, kind: int) -> None:
        """Further DOFs at some nodes, which `table` does not list."""
        self.block = np.append(self.block, self.block.max(initial=0) + 1 + np.arange(len(nodes)))
        self.node = np.append(self.node, nodes)
        self.kind = np.append(self.kind, np.full(len(nodes), kind))
        self.own, self.running = (
            np.pad(each, (0, len(nodes))) for each in (self.own, self.running)
        )
        self.size = len(self.node)

    def _of_group(self, kind: int, group: str) -> Ints | None:
        """(nodes,) one group's running DOF at each node, or None if that DOF does not run."""
        if not np.any(self.running & (self.kind == kind)):
            return None
        found = np.full(len(self.table), ABSENT)
        for batch, column, nodes, other in self._running_columns():
            names = [each.name for each in batch.groups]
            if other == kind and group in names:
                rows = slice(*batch.starts[names.index(group) :][:2])
                np.maximum.at(found, nodes[rows], batch.dofs[rows, column])
        return found


@kernel
def _mark(nodes: Ints, kinds: Ints, used: Bools, copies: Ints) -> None:
    """Give each node one copy of the shared DOFs that its cells use."""
    for cell in range(len(nodes)):
        for corner in range(nodes.shape[1]):
            for i in range(len(kinds)):
                if kinds[i] >= 0 and used[cell, corner * len(kinds) + i]:
                    copies[nodes[cell, corner], kinds[i]] = 1


@kernel
def _look_up(nodes: Ints, kinds: Ints, used: Bools, table: Ints, dofs: Ints) -> None:
    """Give each cell the numbers of those DOFs."""
    for cell in range(len(nodes)):
        for corner in range(nodes.shape[1]):
            for i in range(len(kinds)):
                column = corner * len(kinds) + i
                if kinds[i] >= 0 and used[cell, column]:
                    dofs[cell, column] = table[nodes[cell, corner], kinds[i]]


def _add_constraint_dofs(model: Model, names: tuple[str, ...], copies: Ints) -> None:
    """Give nodes the DOFs that links, ties and equations pass on to them."""
    bare = copies.sum(axis=1) == 0
    ties = []
    for each in model.constraints:
        if isinstance(each, RigidLink):
            copies[each.masters, :6] = copies[each.nodes, : 3 if each.pinned else 6] = 1
        elif isinstance(each, Distribution):
            copies[each.master, :6] = 1
        elif isinstance(each, Equation):
            for node, name in zip(each.nodes, each.dofs, strict=True):
                copies[node, names.index(name)] |= bare[node]
        elif isinstance(each, Tie):
            kinds = range(len(names)) if each.dofs == ("all",) else map(names.index, each.dofs)
            ties += [np.stack([each.a, each.b]) * len(names) + kind for kind in kinds]
    if ties:
        pairs, flat = np.concatenate(ties, axis=1), copies.reshape(-1)
        while (lacking := (flat[pairs] == 0) & (flat[pairs[::-1]] > 0)).any():
            flat[pairs[lacking]] = 1
