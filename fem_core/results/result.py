"""What an analysis found in one state of the structure."""

import functools
from collections.abc import Sequence
from typing import Any

import numpy as np

from fem_core.assembly.linearisation import Linearisation
from fem_core.assembly.numbering.dofs import ABSENT
from fem_core.assembly.numbering.labels import cell_dofs, names_cell_dof
from fem_core.assembly.state import State
from fem_core.assembly.system import System
from fem_core.base.arrays import Array, Floats, Ints
from fem_core.base.errors import ModelError, unknown, warn
from fem_core.base.inputs import names, number
from fem_core.base.table import Summarised, Table
from fem_core.contracts.trial import SPATIAL_DOFS, TRANSLATIONS, Trial
from fem_core.model.groups import Group
from fem_core.model.mesh import NodeIds
from fem_core.model.model import Model
from fem_core.model.records import FORCES
from fem_core.results.frames import Frames


class Result(Summarised):
    """Displacements, reactions and element forces.

    Values come in the shape of the nodes asked for: a number for one node, an array for an array.
    Several names, as in "ux uz", add a last axis.

    `Result(system, vector)` reads a vector over `system.labels`, such as a solution of your own,
    as the displacements under no load.
    """

    def __init__(self, system: System, state: State | Floats) -> None:
        self.system = system
        self.state = state if isinstance(state, State) else _state_of(system, state)

    @property
    def model(self) -> Model:
        """The model as it was when it was analysed."""
        return self.system.model

    @property
    def frames(self) -> Frames:
        """The steps or modes that it holds, or else itself. A new kind of result overrides this."""
        return Frames("state", 1, lambda _: self)

    def displacement(
        self,
        nodes: NodeIds | None = None,
        dof: str = "ux uy uz",
        *,
        group: Group | str | None = None,
    ) -> Any:
        """Displacements in global axes, of all nodes by default.

        A translation that a node lacks reads 0, and any other DOF NaN, unless every node lacks
        it. `group` says whose warping is meant where several members meet.
        """
        ids, dofs = self._ids(nodes), self.system.dofs
        name, columns = None if group is None else self.model.group(group).name, []
        if names_cell_dof(dofs, dof):
            return _shaped([self.state.u[cell_dofs(dofs, ids, dof, name)]])
        for each in self._names(dof):
            found = dofs.of(ids, each, name)
            if np.all((dofs.table[ids] if each in TRANSLATIONS else found) == ABSENT):
                raise ModelError(
                    f"displacement: {self.model.describe(int(ids.flat[0]))} has no {each}, as no "
                    "element there uses it. Ask for another node or DOF."
                )
            columns.append(
                np.where(found >= 0, self.state.u[found], 0.0 if each in TRANSLATIONS else np.nan)
            )
        return _shaped(columns)

    def reaction(
        self,
        nodes: NodeIds | None = None,
        force: str | Sequence[str] = "fx fy fz",
        *,
        group: Group | str | None = None,
    ) -> Any:
        """What the supports put on the structure, in global axes; 0 where there is none.

        `force` is from `fx fy fz mx my mz`, or a DOF's name, such as "warp" for the bimoment.
        """
        ids, dofs = self._ids(nodes), self.system.dofs
        name = None if group is None else self.model.group(group).name
        words = " ".join(names("reaction", "force", force)).replace(",", " ").split()
        for word in (words := list(FORCES) if words == ["all"] else words) or [""]:
            if word not in FORCES and word not in dofs.names:
                raise unknown("reaction", word, [*FORCES, *dofs.names[6:]])
        found = [dofs.of(ids, FORCES.get(word, word), name) for word in words]
        return _shaped([self.system.gather(self._reactions, each) for each in found])

    def forces(self, group: Group | str, **options: Any) -> Table:
        """A group's named forces and stresses, one row per cell. Its element type lists them."""
        (index, rows), own = self.system.locate(group), self.model.group(group)
        if self.state.answers is not None and not options:
            saved = self.state.answers.forces[own.name]
            return Table({name: values.copy() for name, values in saved.items()}, title=own.name)
        batch = self.system.batches[index]
        cells, trial = batch.cells.take(rows), self._trials[index].take(rows)
        return Table(batch.outputs(own.element, cells, trial, **options), title=own.name)

    def cell_state(self, group: Group | str) -> Table:
        """What a group's cells remember: each part of their `state_layout`, one row per cell."""
        index, rows = self.system.locate(group)
        if self.state.history is None:
            raise ModelError(
                "cell_state: the cells remember nothing in a linear analysis. Ask a result of "
                "`nonlinear` or `event_to_event`."
            )
        parts = self.system.batches[index].named_state(self._trials[index], rows)
        return Table(parts, title=self.model.group(group).name)

    def equilibrium(self) -> Table:
        """The resultants of the loads and of what holds them, about the origin.

        "other ground" is what springs to ground, ties and equations take. With large
        displacements it is included with the loads on cells, which turn with them.
        """
        system, state = self.system, self.state
        finite = state.u if state.large else None
        loads = self._applied_force
        internal, constrained = self._constraint_force + loads, self._constraint_force
        carried = system.constraints.gradient(finite).T @ self._multipliers
        rows = {
            "loads": loads,
            "reactions": self._reactions,
            "other ground": carried - self._reactions - internal,
        }
        if state.large:
            rows["loads"] = loads + rows.pop("other ground")
        rows["out of balance"] = carried - constrained
        xyz = self.model.xyz + (system.dofs.at_nodes(state.u)[:, :3] if state.large else 0)
        totals = np.array([_resultant(xyz, system.dofs.at_nodes(force)) for force in rows.values()])
        return Table({"": list(rows), **dict(zip(FORCES, totals.T, strict=True))}, "Equilibrium")

    def caution(self) -> bool:
        """Issue the elements' warnings about this state, and say whether there were any."""
        warned = False
        for batch, trial in zip(self.system.batches, self._trials, strict=True):
            cautions = batch.element.cautions(batch.cells, batch.lend("cautions", trial))
            for message, where in batch.named("cautions", cautions, batch.cells).items():
                if np.any(where):
                    warn(f"In {batch.cells.labels(where)}: {message}")
                    warned = True
        return warned

    def summary(self) -> Table:
        """The largest displacement in each direction, and the sum of the reactions."""
        motion = self.system.dofs.at_nodes(self.state.u)
        nodes = abs(motion).argmax(axis=0)
        reactions = self.system.dofs.at_nodes(self._reactions).sum(axis=0)
        columns = {
            "DOF": SPATIAL_DOFS,
            "largest": motion[nodes, range(6)],
            "at node": [self.model.nodes.name(node) for node in nodes],
            "sum of reactions": np.where(
                abs(reactions) > 1e-11 * abs(self._reactions).max(), reactions, 0
            ),
        }
        case = " + ".join(
            f"{factor:g} × {name}" for name, factor in self.state.loading.factors.items()
        )
        return Table(columns, f"Under {case or 'no load'}")

    @functools.cached_property
    def _trials(self) -> list[Trial]:
        return self.system.trials(self.state)

    @property
    def _applied_force(self) -> Floats:
        system, state = self.system, self.state
        if state.answers is not None:
            return state.answers.applied_force
        if state.large:
            return system.nodal_force(state.loading, state.u)
        return system.applied_force(state.loading)

    @functools.cached_property
    def _constraint_force(self) -> Floats:
        """(DOFs,) internal forces less loads: what all constraints together supply."""
        system, state = self.system, self.state
        if state.answers is not None:
            return state.answers.constraint_force
        if state.history is not None:
            return -Linearisation(system, state).unbalanced
        return (
            system.elastic_force(state) + system.initial_force - system.applied_force(state.loading)
        )

    @functools.cached_property
    def _multipliers(self) -> Floats:
        reduction = (
            self.system.reduction_at(self.state.u) if self.state.large else self.system.reduction
        )
        # Moments are weighed against forces by the model's size, so that units do not matter.
        constraints = self.system.constraints
        sizes = abs(constraints.unmoved) @ self.system.dofs.lengths
        weights = constraints.supports / np.where(sizes > 0, sizes, 1)
        return reduction.multipliers(self._constraint_force, weights)

    @functools.cached_property
    def _reactions(self) -> Floats:
        constraints = self.system.constraints
        return constraints.unmoved.T @ (self._multipliers * constraints.supports)

    def _ids(self, nodes: NodeIds | None) -> Ints:
        return np.arange(len(self.model.nodes)) if nodes is None else self.model.ids(nodes)

    def _names(self, dof: str) -> tuple[str, ...]:
        given = self.model.dof_names(dof)
        return SPATIAL_DOFS if given == ("all",) else given


def _state_of(system: System, vector: Any) -> State:
    if not isinstance(system, System):
        raise ModelError(f"Result: got {system!r:.80}. Give a System first.")
    free, size = number("Result", "the vector", vector), len(system.reduction.free)
    if np.shape(free) != (size,):
        raise ModelError(
            f"Result: the vector has shape {np.shape(free)}. Give one value for each of the "
            f"{size} free DOFs in system.labels."
        )
    return State(system.reduction.expand(free), system.loading({}))


def _shaped(columns: list[Array]) -> Any:
    values = np.asarray(columns[0]) if len(columns) == 1 else np.stack(columns, axis=-1)
    return values if values.ndim else float(values)


def _resultant(xyz: Floats, forces: Floats) -> Floats:
    moments = forces[:, 3:] + np.cross(xyz, forces[:, :3])
    return np.append(forces[:, :3].sum(axis=0), moments.sum(axis=0))
