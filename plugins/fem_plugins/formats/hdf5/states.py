"""States and their answers, stored by node, DOF name, group and cell.

So a file does not depend on how a release numbers the DOFs or joins the groups into batches.
"""

from collections.abc import Sequence
from typing import Any

import numpy as np

from fem_core import Result, System
from fem_core.assembly import Answers, State
from fem_core.base import Array, Floats, Ints
from fem_plugins.forces import all_forces
from fem_plugins.formats.hdf5.absent import StandIn
from fem_plugins.formats.hdf5.models import group_places
from fem_plugins.formats.hdf5.values import Decoder, Encoder

History = tuple[tuple[Floats, ...], tuple[Ints, ...] | None]
"""For each batch the cells' states, and which rows these are, or None for all."""


class Changed(Exception):
    """The element types no longer take a saved model, or give it other DOFs."""


def dof_table(system: System) -> Ints:
    """(DOFs, 4) node, place in `dofs.names`, group and cell of each DOF.

    Group and cell are -1 for a DOF of the node itself. A running DOF, of which a node may have
    several, and a cell's own DOF, name the first cell that has them.
    """
    dofs, places = system.dofs, group_places(system.model)
    most = max(len(group) for group in system.model.groups.values())
    first = np.full(dofs.size + 1, len(places) * most)
    for batch in dofs.batches:
        sizes = np.diff(batch.starts)
        shift = most * np.array([places[group.name] for group in batch.groups]) - batch.starts[:-1]
        runs = batch.element.running_dofs and batch.cells.shape == "line"
        if runs or batch.element.own_dofs:
            np.minimum.at(first, batch.dofs, (shift.repeat(sizes) + np.arange(len(batch)))[:, None])
    owners = np.where(dofs.running | dofs.own, np.divmod(first[:-1], most), -1)
    return np.column_stack([dofs.node, dofs.kind, *owners])


def write_system(writer: Encoder, system: System, name: str) -> dict[str, Any]:
    """What a system adds to its model."""
    places = group_places(system.model)
    return {
        "without": sorted(system.without),
        "solver": system.solver,
        "rigid_arms": system.dofs.arms.rigid,
        "dof_names": list(system.dofs.names),
        "dofs": writer.value(dof_table(system), f"{name}/dofs"),
        "blocks": [[places[group.name] for group in batch.groups] for batch in system.batches],
    }


def write_answers(writer: Encoder, result: Result, name: str | None = None) -> dict[str, Any]:
    """What the elements say of a result's state."""
    places = group_places(result.model)

    def stored(array: Array, key: str) -> Any:
        return writer.value(array, name and f"{name}/{key}")

    return {
        "constraint_force": stored(result._constraint_force, "constraint_force"),
        "applied_force": stored(result._applied_force, "applied_force"),
        "forces": [
            {
                "groups": [places[group.name] for group in groups],
                "columns": {
                    key: stored(values, f"forces/{i}/{key if key.isidentifier() else j}")
                    for j, (key, values) in enumerate(columns.items())
                },
            }
            for i, (groups, columns) in enumerate(all_forces(result))
        ],
    }


def write_state(writer: Encoder, result: Result, name: str | None) -> dict[str, Any]:
    """A result's state, with its answers."""
    state = result.state
    return {
        "displacements": writer.value(state.u, name and f"{name}/displacements"),
        "factors": writer.value(state.loading.factors),
        "large": state.large,
        "history": None if state.history is None else writer.value(list(state.history)),
        "branches": state.branches,
        "origin": writer.value(state.origin),
        "answers": write_answers(writer, result, name),
    }


class Numbering:
    """Carries what was saved for a system over to that system as this release numbers it."""

    def __init__(self, reader: Decoder, system: System, entry: dict[str, Any]) -> None:
        self.system, self._groups = system, list(system.model.groups.values())
        saved = reader.value(entry["dofs"]).copy()
        table = dof_table(system)
        names = system.dofs.names
        kinds = [names.index(name) if name in names else -1 for name in entry["dof_names"]]
        saved[:, 1] = np.array(kinds)[saved[:, 1]]
        self.width = len(saved)
        if len(saved) != len(table):  # the DOFs that seams add come last, and may be left at zero
            common = len(table) - len(system.dofs.arms.added)
            if np.all(saved[common:, 1:] == (names.index("warp"), -1, -1)):
                saved, table = saved[:common], table[:common]
        theirs, ours = np.lexsort(saved.T), np.lexsort(table.T)
        if not np.array_equal(saved[theirs], table[ours]):
            raise Changed("their DOFs differ")
        self._order = theirs[np.argsort(ours)]
        self._blocks = [self._destinations(places) for places in entry["blocks"]]

    def vectors(self, saved: Floats) -> Floats:
        """(..., DOFs) in the system's order."""
        if saved.shape[-1] != self.width:
            raise ValueError(f"a vector has {saved.shape[-1]} entries for {self.width} DOFs")
        ordered = np.zeros((*saved.shape[:-1], self.system.dofs.size), saved.dtype)
        ordered[..., : len(self._order)] = np.take(saved, self._order, axis=-1)
        return ordered

    def history(self, blocks: Sequence[Floats], listed: Sequence[Ints] | None = None) -> History:
        """Each batch's part of the saved blocks, which hold all their rows or those listed."""
        places = self._blocks
        if listed is not None:
            places = [own[:, rows] for own, rows in zip(places, listed, strict=True)]
        history, rows = [], []
        for index, batch in enumerate(self.system.batches):
            parts = [
                (own[1, own[0] == index], values[own[0] == index])
                for own, values in zip(places, blocks, strict=True)
            ]
            row = np.concatenate([part[0] for part in parts])
            rows.append(np.sort(row))
            if isinstance(batch.element, StandIn):
                history.append(np.zeros((len(row), 0)))
            else:
                sources = zip(self._blocks, parts, strict=True)
                values = np.concatenate([part[1] for own, part in sources if index in own[0]])
                history.append(values[np.argsort(row)])
        return tuple(history), None if listed is None else tuple(rows)

    def answers(self, reader: Decoder, entry: dict[str, Any]) -> Answers:
        """What `write_answers` wrote."""
        forces = {}
        for block in entry["forces"]:
            columns = {name: reader.value(code) for name, code in block["columns"].items()}
            start = 0
            for group in (self._groups[place] for place in block["groups"]):
                rows, start = slice(start, start + len(group)), start + len(group)
                forces[group.name] = {name: values[rows] for name, values in columns.items()}
        vectors = (reader.value(entry[key]) for key in ("constraint_force", "applied_force"))
        constraint, applied = map(self.vectors, vectors)
        return Answers(constraint, applied, forces)

    def state(self, reader: Decoder, entry: dict[str, Any]) -> State:
        """What `write_state` wrote."""
        history = reader.value(entry["history"])
        state = State(
            self.vectors(reader.value(entry["displacements"])),
            self.system.loading(reader.value(entry["factors"])),
            None if history is None else self.history(history)[0],
            entry["large"],
            {name: self.vectors(u) for name, u in reader.value(entry["origin"]).items()},
            entry.get("branches"),
        )
        return state.answered(self.answers(reader, entry["answers"]))

    def _destinations(self, places: list[int]) -> Ints:
        """(2, cells) the batch and the row in it of each cell of a saved block."""
        found = [self.system.locate(self._groups[place].name) for place in places]
        rows = [np.arange(part.start, part.stop) for _, part in found]
        batches = np.repeat([index for index, _ in found], list(map(len, rows)))
        return np.array([batches, np.concatenate(rows)])
