"""What buckling and vibration results share: a set of mode shapes about a state."""

import functools
from dataclasses import replace
from typing import Any

import numpy as np

from fem_analyses.discretisation.estimate import Discretisation
from fem_core import AnalysisError, Group, ModelError, Result, System, Table
from fem_core.assembly import Answers, State
from fem_core.base import Array, Floats, warn
from fem_core.model import NodeIds
from fem_core.results import Frames

NUDGE = 1e-6
"""The share of the model's size by which a mode moves it, to find the change in its forces."""


class TooFewModes(AnalysisError):
    """The model has only `found` of the modes that were asked for."""

    def __init__(self, message: str, found: int = 0) -> None:
        super().__init__(message)
        self.found = found


class Modes(Result):
    """Mode shapes, numbered from 0. Forces and reactions are those of the loaded structure.

    Attributes:
        shapes: (modes, DOFs) the mode shapes.
        discretisation: the estimated error of the mesh; None for a result read from a file.
    """

    discretisation: Discretisation | None = None

    def __init__(self, system: System, state: State, shapes: Floats) -> None:
        super().__init__(system, state)
        self.shapes = shapes

    @property
    def frames(self) -> Frames:
        """The modes."""
        return Frames("mode", len(self.shapes), self.mode)

    def caution(self) -> bool:
        """Issue the elements' warnings about the state, and about the mode shapes."""
        warned = super().caution()
        for batch in self.system.batches:
            found: dict[str, Any] = {}
            for shape in self.shapes if batch.element.provides("mode_cautions") else ():
                mode = self.system.gather(shape, batch.dofs)
                for message, where in batch.element.mode_cautions(batch.cells, mode).items():
                    found[message] = found.get(message, False) | where
            for message, where in found.items():
                if np.any(where):
                    warn(f"In {batch.cells.labels(where)}: {message}")
                    warned = True
        return warned

    def mode(self, index: int = 0) -> Result:
        """One mode shape, as a result whose forces and reactions are the changes that it causes."""
        found = len(self.shapes)
        if not isinstance(index, int | np.integer) or not -found <= index < found:
            raise ModelError(f"There is no mode {index!r}. Give 0 to {found - 1}, or ask for more.")
        return Mode(self.system, State(self.shapes[index], self.system.loading({})), self, index)

    def displacement(
        self,
        nodes: NodeIds | None = None,
        dof: str = "ux uy uz",
        *,
        group: Group | str | None = None,
        mode: int = 0,
    ) -> Any:
        """A mode shape's displacements: see `Result.displacement`."""
        return self.mode(mode).displacement(nodes, dof, group=group)

    def _nodal_forces(self, index: int) -> tuple[Floats, Floats]:
        """(DOFs,) the internal forces of a mode, and its forces of inertia."""
        shape = self.shapes[index]
        return self.system.times(self.system.stiffness_blocks(), shape), np.zeros(len(shape))

    def _table(self, title: str, columns: dict[str, Any]) -> Table:
        dofs = self.system.dofs
        peaks = [dofs.label(peak) for peak in peak_dofs(self.system, self.shapes)]
        return Table({"mode": np.arange(len(peaks)), **columns, "largest motion": peaks}, title)


class Mode(Result):
    """One of `modes`. Its forces and reactions are the changes per unit of its amplitude, so they
    hold nothing of the loads and the initial forces. Its loads are its forces of inertia."""

    def __init__(self, system: System, state: State, modes: Modes, index: int) -> None:
        super().__init__(system, state)
        self.modes, self.index = modes, int(index)

    def forces(self, group: Group | str, **options: Any) -> Table:
        """The change in a group's forces: see `Result.forces`."""
        if self.state.answers is not None and not options:
            return super().forces(group)
        (index, rows), own = self.system.locate(group), self.model.group(group)
        batch, about = self.system.batches[index], self.modes.state
        cells = batch.cells.take(rows)
        if not about.large:  # small displacements add up, so the preload changes nothing
            about = State(np.zeros(len(about.u)), self.state.loading)
            cells = own.element.unstressed(cells)

        def at(amplitude: float) -> dict[str, Array]:
            u = self.system.dofs.add(about.u, amplitude * self.state.u, about.large)
            trial = self.system.trials(replace(about, u=u), about.large)[index].take(rows)
            outputs = batch.outputs(own.element, cells, trial, **options)
            return {name: np.asarray(values) for name, values in outputs.items()}

        size = abs(self.state.u * self.system.dofs.lengths).max()
        step = 2.0 ** np.round(np.log2(NUDGE * (self.model.nodes.size or 1.0) / size))
        changes, near, far = at(0.0), at(step), at(2 * step)
        for name, start in changes.items():
            # To one side, since an extreme or an equivalent stress has a kink where it is zero.
            if start.dtype.kind == "f":
                changes[name] = (4 * (near[name] - start) - (far[name] - start)) / (2 * step)
        return Table(changes, title=own.name)

    @functools.cached_property
    def _held(self) -> Result:
        """The structure where the mode was found, under the mode's nodal forces."""
        answers = self.state.answers
        if answers is None:
            internal, inertia = self.modes._nodal_forces(self.index)
            answers = Answers(internal - inertia, inertia, {})
        return Result(self.system, self.modes.state.answered(answers))

    @property
    def _applied_force(self) -> Floats:
        return self._held._applied_force

    @functools.cached_property
    def _constraint_force(self) -> Floats:
        return self._held._constraint_force

    @functools.cached_property
    def _multipliers(self) -> Floats:
        return self._held._multipliers


def peak_dofs(system: System, shapes: Floats) -> list[int]:
    """Each shape's largest translation; for one that only twists, its largest rotation."""
    kind, lengths, peaks = system.dofs.kind, system.dofs.lengths, []
    for shape in shapes:
        size = abs(shape) * lengths
        for among in (kind < 3, kind < 6, kind >= 0):
            if (largest := size[among].max(initial=0)) > 1e-7 * size.max():
                break
        # Of peaks that symmetry makes equal take the first, so that round-off sets no sign.
        peaks.append(int(np.argmax(among & (size >= (1 - 1e-5) * largest))))
    return peaks


def warn_if_uncertain(errors: Floats) -> None:
    """Warn if round-off may have changed an eigenvalue by more than 0.1 %."""
    if errors.max(initial=0) > 1e-3:
        warn(
            f"The equations are ill-conditioned: round-off may change mode {errors.argmax()} by up "
            f"to {errors.max():.1%}. Use fewer, longer elements, or links and ties in place of "
            "very stiff elements."
        )
