"""Responses as adjoint loads.

A response r = c · u of K u = f equals w · f, where K w = c. So one solve gives it for a load at
any place: w is the deflected shape of Müller-Breslau's principle.
"""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np
from scipy import sparse

from fem_core import Group, Loads, ModelError, System, Table, Trial
from fem_core.assembly import Loading
from fem_core.base import Floats, Ints, unknown
from fem_core.model import FORCES, NodeIds


class Displacement:
    """Displacements of one name. The adjoint load is a unit force."""

    def __init__(self, system: System, nodes: NodeIds, name: str, group: str | None) -> None:
        self.system, self.name = system, name
        self.shape, self.dofs = _dofs(system, nodes, name, group)

    def adjoint(self, entry: int) -> Loading:
        """The loading whose displacements are one entry's w."""
        return replace(self.system.loading({}), nodal=_unit(self.system, self.dofs[entry]))


class Reaction:
    """Reactions of one name. The adjoint load moves the support back by one."""

    def __init__(self, system: System, nodes: NodeIds, name: str, group: str | None) -> None:
        if name not in FORCES and name not in system.dofs.names:
            raise unknown("reaction", name, [*FORCES, *system.dofs.names[6:]])
        self.system, self.name, constraints = system, name, system.constraints
        self.shape, self.dofs = _dofs(system, nodes, FORCES.get(name, name), group)
        self._rows = sparse.diags_array(1.0 * constraints.supports) @ constraints.gradient()
        if not self._rows[:, self.dofs].count_nonzero():
            raise ModelError(
                f"influence_line: no support holds {system.dofs.label(self.dofs[0])}. Ask for a "
                "reaction at a support, or for the force of a spring."
            )

    def adjoint(self, entry: int) -> Loading:
        """The loading whose displacements are one entry's w."""
        system, supports = self.system, self.system.constraints.supports
        shift = -(self._rows @ _unit(system, self.dofs[entry]))
        if system.reduction.redundant.shape[0]:  # supports that repeat each other share the force
            from scipy.sparse.linalg import lsqr

            ways = system.reduction.redundant.T.tocsr()[supports]
            shift[supports] -= ways @ lsqr(ways, shift[supports], atol=1e-14, btol=1e-14)[0]
        return replace(system.loading({}), prescribed=shift)


class Force:
    """Entries of one of a group's outputs. Their c is found by displacing the cells' DOFs in turn.

    Attributes:
        batch: the batch that holds the group.
        rows: the rows there of the cells that the entries depend on.
    """

    def __init__(
        self, system: System, group: Group | str, name: str, index: Any, options: Mapping[str, Any]
    ) -> None:
        self.system, self.name, self._options = system, name, options
        self._group, (self.batch, self._place) = system.model.group(group), system.locate(group)
        batch = system.batches[self.batch]
        self._cells, used = batch.cells.take(self._place), batch.used[self._place]
        self._still = np.zeros(used.shape)
        column = self._outputs(Trial(self._still))[name]
        try:
            picked = np.arange(column.size).reshape(column.shape)[index]
        except (IndexError, TypeError, ValueError):
            picked = np.empty(0, dtype=np.int64)
        if not picked.size:
            raise ModelError(
                f"influence_line: index is {index!r}, but {name!r} of group {self._group.name!r} "
                f"has shape {column.shape}. Give an index into that."
            )
        self.shape, self._picked = picked.shape, picked.ravel()
        self._initial = column.ravel()[self._picked].astype(float)
        probe = np.random.default_rng(0).uniform(-1, 1, used.shape) * used
        self._entry, self._cell, self._colour = self._dependence(probe)
        self.rows = np.unique(self._cell) + self._place.start
        slopes = self._slopes(used.shape[1]) * used[self._cell]
        self._require_linear(probe, slopes)
        dofs = batch.dofs[self._place][self._cell]
        places = np.broadcast_to(self._entry[:, None], dofs.shape)[dofs >= 0], dofs[dofs >= 0]
        shape = (picked.size, system.dofs.size)
        self._gradient = sparse.csr_array((slopes[dofs >= 0], places), shape=shape)

    def adjoint(self, entry: int) -> Loading:
        """The loading whose displacements are one entry's w."""
        return replace(self.system.loading({}), nodal=self._gradient[[entry]].toarray()[0])

    def direct(self, rows: Ints, loads: Loads) -> Floats:
        """(r, entries) what the `loads` on each of the batch's cells `rows` give with no motion."""
        values, cell = np.zeros((len(rows), len(self._picked))), rows - self._place.start
        place = np.full(len(self._cells), -1)
        place[cell] = np.arange(len(rows))
        for colour in np.unique(self._colour[cell]):
            chosen = self._colour[cell] == colour
            own = Loads(
                t.take(np.flatnonzero(np.isin(t.cell, rows[chosen]))) for t in loads.values()
            )
            pairs = np.isin(self._cell, cell[chosen])
            found = self._read(Trial(self._still, own.take(self._place)))
            values[place[self._cell[pairs]], self._entry[pairs]] = found[self._entry[pairs]]
        return values

    def _outputs(self, trial: Trial) -> Table:
        batch = self.system.batches[self.batch]
        return Table(batch.outputs(self._group.element, self._cells, trial, **self._options))

    def _read(self, trial: Trial) -> Floats:
        return self._outputs(trial)[self.name].ravel()[self._picked] - self._initial

    def _dependence(self, probe: Floats) -> tuple[Ints, Ints, Ints]:
        """Pairs of an entry and a cell that it depends on, and (n,) colours of the cells.

        An entry may be a member's, or averaged over neighbours, so its cells are found by halving
        blocks of cells. No entry depends on two blocks of one colour, and those move together.
        """
        n = len(self._cells)
        entry, block = np.arange(len(self._picked)), np.zeros(len(self._picked), dtype=np.int64)
        for level in reversed(range((n - 1).bit_length())):
            entry, block = entry.repeat(2), (2 * block[:, None] + (0, 1)).ravel()
            colour = _colours(entry, block, n + 1)
            of_cell = colour[np.arange(n) >> level, None]
            felt = np.zeros(len(entry), dtype=bool)
            for each in range(colour.max() + 1):
                moved = self._read(Trial(probe * (of_cell == each))) != 0
                felt |= moved[entry] & (colour[block] == each)
            entry, block = entry[felt], block[felt]
        return entry, block, _colours(entry, block, n)

    def _slopes(self, width: int) -> Floats:
        """(pairs, m) each entry's change per unit of each DOF of one of its cells."""
        slopes = np.zeros((len(self._entry), width))
        for colour in range(self._colour.max() + 1):
            pairs = self._colour[self._cell] == colour
            for column, unit in enumerate(np.eye(width)):
                found = self._read(Trial(np.outer(self._colour == colour, unit)))
                slopes[pairs, column] = found[self._entry[pairs]]
        return slopes

    def _require_linear(self, probe: Floats, slopes: Floats) -> None:
        size, terms = len(self._picked), slopes * probe[self._cell]
        expected = np.bincount(self._entry, terms.sum(axis=1), size)
        largest = max(
            np.nanmax(abs(1.0 * c), initial=0) for c in self._outputs(Trial(probe)).values()
        )
        slack = 1e-8 * np.bincount(self._entry, abs(terms).sum(axis=1), size) + 1e-13 * largest
        for sign in (1, -1):
            if not np.all(abs(self._read(Trial(sign * probe)) - sign * expected) <= slack):
                raise ModelError(
                    f"influence_line: {self.name!r} of group {self._group.name!r} is not "
                    "proportional to the load, so it has no influence line. Ask for one component "
                    "of force or stress, at one point."
                )


def _colours(entry: Ints, block: Ints, size: int) -> Ints:
    """(size,) colours such that each entry's blocks differ; -1 for blocks that none has."""
    colour = np.full(size, -1)
    if len(entry):
        has = sparse.csr_array((np.ones(len(entry)), (entry, block)))
        clash = (has.T @ has).tocsr()
        for each in np.unique(block):
            taken = colour[clash.indices[clash.indptr[each] : clash.indptr[each + 1]]].tolist()
            colour[each] = min(set(range(len(taken))).difference(taken))
    return colour


def _dofs(
    system: System, nodes: NodeIds, name: str, group: str | None
) -> tuple[tuple[int, ...], Ints]:
    """The shape of the nodes asked for, and their DOFs of one name."""
    if name not in system.dofs.names:
        raise unknown("DOF", name, system.dofs.names)
    ids = system.model.ids(nodes, "influence_line")
    dofs = system.dofs.of(ids.ravel(), name, group)
    for node in ids.ravel()[dofs < 0]:
        raise ModelError(
            f"influence_line: {system.model.describe(node)} has no {name}, as no element there "
            "uses it. Ask for another node or DOF."
        )
    return ids.shape, dofs


def _unit(system: System, dof: int) -> Floats:
    vector = np.zeros(system.dofs.size)
    vector[dof] = 1
    return vector
