"""Results that are a sequence of states."""

import functools
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from fem_core.assembly.checks.states import (
    refuse_broken_constraints,
    warn_if_read_as_elastic,
    warn_of_unused_laws,
)
from fem_core.assembly.state import State
from fem_core.assembly.system import System
from fem_core.base.arrays import Floats
from fem_core.base.errors import ModelError, collecting, warn
from fem_core.base.inputs import number, text
from fem_core.base.table import Table
from fem_core.contracts.trial import SPATIAL_DOFS
from fem_core.model.groups import Group
from fem_core.model.mesh import NodeIds
from fem_core.results.frames import Frames
from fem_core.results.result import Result


class Stepped(Result):
    """States that follow one another. It answers for the last one unless given a `step`.

    A subclass gives `step`, `frames` and the number of steps.
    """

    _size: int
    _known: tuple[int, Result] | None = None

    @functools.cached_property
    def state(self) -> State:  # type: ignore[override]
        """The last state."""
        return self.step(-1).state

    def step(self, step: int) -> Result:
        """One step as a result of its own."""
        raise NotImplementedError

    def displacement(
        self,
        nodes: NodeIds | None = None,
        dof: str = "ux uy uz",
        *,
        group: Group | str | None = None,
        step: int = -1,
    ) -> Any:
        """Displacements at a step: see `Result.displacement`."""
        return self._motion(step).displacement(nodes, dof, group=group)

    def reaction(
        self,
        nodes: NodeIds | None = None,
        force: str | Sequence[str] = "fx fy fz",
        *,
        group: Group | str | None = None,
        step: int = -1,
    ) -> Any:
        """Reactions at a step: see `Result.reaction`."""
        return self._recent(step).reaction(nodes, force, group=group)

    def forces(self, group: Group | str, *, step: int = -1, **options: Any) -> Table:
        """A group's forces at a step: see `Result.forces`."""
        return self._recent(step).forces(group, **options)

    def displacement_history(
        self, nodes: NodeIds, dof: str = "ux uy uz", *, group: Group | str | None = None
    ) -> Floats:
        """`displacement` at every step, along a new first axis."""
        steps = range(self._size)
        return np.array([self.displacement(nodes, dof, group=group, step=i) for i in steps])

    def reaction_history(
        self,
        nodes: NodeIds,
        force: str | Sequence[str] = "fx fy fz",
        *,
        group: Group | str | None = None,
    ) -> Floats:
        """`reaction` at every step, along a new first axis."""
        steps = range(self._size)
        return np.array([self.reaction(nodes, force, group=group, step=i) for i in steps])

    def force_history(self, group: Group | str, name: str, **options: Any) -> Floats:
        """One column of `forces` at every step, along a new first axis."""
        steps = range(self._size)
        return np.array([self.forces(group, step=i, **options)[name] for i in steps])

    def _index(self, step: int) -> int:
        """A step's place from 0, given its place from either end."""
        last = self._size - 1
        if isinstance(step, bool) or not isinstance(step, int | np.integer):
            raise ModelError(f"The step is {step!r}. Give a whole number, from 0 to {last}.")
        if not -self._size <= step <= last:
            raise ModelError(f"There is no step {step}. Give 0 to {last}.")
        return int(step) % self._size

    def _motion(self, step: int) -> Result:
        """A result that has at least the displacements of a step."""
        return self.step(step)

    def _recent(self, step: int) -> Result:
        """`step`, remembered for the next question."""
        index, known = self._index(step), self._known
        if known is None or known[0] != index:
            known = self._known = index, self.step(index)
        return known[1]


class Series(Stepped):
    """The steps of an analysis of your own, ready to be read, saved, drawn and exported.

    It answers for the last step unless given a `step`. It refuses states that break a constraint,
    and gives the elements' warnings, as of fracture, for the farthest step each way and the last.

    Args:
        states: a `State` for each step; or a vector over `system.labels`, read as elastic and
            under no load.
        values: (steps,) the time of each step, or whatever else `name` says.
        added: (steps, DOFs) forces that act beside each state's loading, such as
            `system.inertia(a)`. They count as nodal loads in reactions and in `equilibrium`.
            Without them the reactions lack what such forces put straight on the supports.
        fields: further values at the nodes, by name, each (steps, nodes) or (steps, nodes, k).
    """

    def __init__(
        self,
        system: System,
        states: Sequence[State | Floats],
        values: ArrayLike,
        name: str = "time",
        *,
        added: ArrayLike | None = None,
        fields: Mapping[str, ArrayLike] | None = None,
    ) -> None:
        self.system, self.name = system, text("Series", "name", name)
        states = list(states)
        self._states = [Result(system, state).state for state in states]
        size, width = len(self._states), system.dofs.size
        if not size:
            raise ModelError("Series: there are no states. Give at least one.")
        for index, state in enumerate(self._states):
            _checked(f"the displacements of state {index}", state.u, (width,))
        self._size, self.values = size, _checked("values", values, (size,))
        self._added = None if added is None else _checked("added", added, (size, width))
        self.fields = {}
        for key, given in (fields or {}).items():
            shape = (size, len(system.model.nodes), *np.shape(given)[2:3])
            self.fields[text("Series", "a field's name", key)] = _checked(key, given, shape)
        if any(state.answers is None for state in self._states):  # saved ones have been reviewed
            self._review(vectors=[not isinstance(state, State) for state in states])

    @property
    def frames(self) -> Frames:
        """The steps."""
        return Frames("step", self._size, self.step, self.values, self.name, fields=self.fields)

    def step(self, step: int) -> Result:
        """One step as a result of its own."""
        index = self._index(step)
        state = self._states[index]
        if self._added is not None:
            nodal = state.loading.nodal + self._added[index]
            state = replace(state, loading=replace(state.loading, nodal=nodal))
        return Result(self.system, state)

    def summary(self) -> Table:
        """The largest displacement in each direction over all the steps, and where and when."""
        largest, nodes, steps = np.zeros(6), np.zeros(6, int), np.zeros(6, int)
        for step, state in enumerate(self._states):
            motion = self.system.dofs.at_nodes(state.u)
            at = abs(motion).argmax(axis=0)
            peaks = motion[at, range(6)]
            new = abs(peaks) > abs(largest)
            largest[new], nodes[new], steps[new] = peaks[new], at[new], step
        columns = {
            "DOF": SPATIAL_DOFS,
            "largest": largest,
            "at node": [self.model.nodes.name(node) for node in nodes],
            "at step": steps,
            self.name: self.values[steps],
        }
        first, last = self.values[[0, -1]]
        return Table(columns, f"{self._size} steps, {self.name} {first:g} to {last:g}")

    def _review(self, vectors: list[bool]) -> None:
        """Refuse or warn of what makes the steps wrong."""
        system, states = self.system, self._states
        refuse_broken_constraints("Series", system, states)
        if any(vectors) or any(state.history is not None for state in states):
            warn_of_unused_laws("Series", system)
        weights = system.dofs.lengths**2
        farthest = int(np.argmax([weights @ state.u**2 for state in states]))
        opposite = int(np.argmin([weights @ (state.u * states[farthest].u) for state in states]))
        with collecting() as cautions:
            for step in sorted({farthest, opposite, self._size - 1}):
                self.step(step).caution()
                if vectors[step]:
                    warn_if_read_as_elastic("Series", system, states[step])
        for caution in dict.fromkeys(cautions):
            warn(caution)


def _checked(name: str, given: ArrayLike, shape: tuple[int, ...]) -> Floats:
    values = np.asarray(number("Series", name, given))
    if values.shape != shape:
        raise ModelError(f"Series: the shape of {name} is {values.shape}. Give {shape}.")
    return values
