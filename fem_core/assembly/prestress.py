"""What initial forces do to the stiffness of a first-order analysis.

An element's `stiffness` holds the geometric stiffness of its own initial force, such as +N/l across
a tendon. That alone is false: the girder that anchors the tendon carries -N, and loses as much. So
the forces that the initial forces cause in the whole structure get their geometric stiffness too.

Only the turning of each cell as a whole is counted (P-Δ). That puts no moments on the nodes, so the
section forces stay in equilibrium, and a concentric tendon changes no bending moment.
"""

from __future__ import annotations

import contextlib
from collections.abc import Iterator
from dataclasses import replace
from typing import TYPE_CHECKING

import numpy as np

from fem_core.assembly.numbering.batches import Batch
from fem_core.assembly.state import State
from fem_core.assembly.turning import Turning
from fem_core.base.arrays import Bools, Floats, Ints, times
from fem_core.base.errors import KetaError, MechanismError, collecting
from fem_core.contracts.trial import Trial
from fem_core.linalg.general import strength
from fem_core.linalg.matrix import Matrix

if TYPE_CHECKING:
    from fem_core.assembly.system import System

KEPT = 0.5
"""Initial forces are kept as given if the loads undo this share of their relaxation."""
SLIGHT = 0.02
"""The change of an elastic stiffness below which initial forces are no way to carry load."""


class Anchorage:
    """The geometric stiffness of the forces that hold the initial forces in equilibrium.

    Initial forces that are out of balance relax, as a tendon does when its girder shortens, and
    the stiffness is that of what remains. But where the model's loads balance them, as the dead
    load of a suspension bridge does, they are kept as given.

    Attributes:
        prestressed: for each batch, true for the cells that have an initial force.
        blocks: the matrices to add to the elements' own, with their DOF numbers.
        dropped: the initial forces give no stiffness at all: see `drop_if_slight`.
    """

    def __init__(self, system: System) -> None:
        self._system = system
        self._initial = [batch.vector("initial_vector") for batch in system.batches]
        self.prestressed: list[Bools] = [
            np.zeros(len(batch), dtype=bool) if force is None else np.any(force, axis=1)
            for batch, force in zip(system.batches, self._initial, strict=True)
        ]
        self.blocks: list[tuple[Ints, Floats]] = []
        self._kept, self.dropped = not system.is_unbalanced, False
        self._strains: list[Floats] = [np.zeros(batch.dofs.shape) for batch in system.batches]
        force = system.initial_force
        if not force.any():
            return
        if system.is_unbalanced:
            self._strains = self._caused_strains()
            for batch, u in zip(system.batches, self._strains, strict=True):
                self.blocks += [(dofs, k) for _, dofs, k in _turning_stiffness(batch, Trial(u))]
                for rows, k in batch.matrices("stiffness") if system.constraints.links else ():
                    force = force + system.spread(batch.dofs[rows], times(k, u[rows]))
        self.blocks += system.constraints.stiffness(system.reduction.multipliers(force))

    def force(self, state: State) -> Floats:
        """(DOFs,) what this stiffness adds to the internal forces of a state."""
        system = self._system
        force = system.times(self.blocks, state.u)
        # A group added in a stage pulls along the direction that it had when it was added.
        for name in state.origin.keys() & system.model.groups.keys() - system.without:
            index, rows = system.locate(name)
            if (initial := self._initial[index]) is not None:
                turning = Turning(system.batches[index], rows)
                moved = system.gather(state.origin[name], turning.dofs)
                force += system.spread(turning.dofs, turning.turned(initial[rows], moved))
        return force

    def drop_if_slight(self) -> None:
        """Leave out all the stiffness of the initial forces if it is slight.

        Yielding relaxes the forces that a tendon locks into a structure, but their stiffness would
        stay, and prop up or topple a mechanism. Limit analysis knows no such stiffness.
        """
        system = self._system
        if (own := self._own_stiffness()) is None:
            return
        K, G = system.first_order_stiffness(), system.assemble([*own, *self.blocks])
        try:
            slight = strength(G, K) < SLIGHT
        except MechanismError:
            return
        if slight:
            self.blocks, self.dropped = [], True
            for batch in system.batches:
                batch.keep_to_first_order()

    def share_of_load(self, state: State) -> float:
        """The share of a state's load that the stiffness of relaxed initial forces carries."""
        system, own = self._system, self._own_stiffness()
        work = abs(system.applied_force(state.loading) @ state.u)
        if self._kept or own is None or not work:
            return 0.0
        return float(abs(system.times([*own, *self.blocks], state.u) @ state.u) / work)

    def _own_stiffness(self) -> list[tuple[Ints, Floats]] | None:
        """What initial forces add to their own cells, or None unless all can do without it."""
        blocks: list[tuple[Ints, Floats]] = []
        for batch, marks in zip(self._system.batches, self.prestressed, strict=True):
            if marks.any():
                plain = batch.element.stiffness(replace(batch.cells, first_order=True))
                blocks.append((batch.dofs, batch.element.stiffness(batch.cells) - plain))
                if not blocks[-1][1].any():
                    return None
        return blocks

    def missed_forces(self, state: State) -> tuple[Floats, Floats]:
        """(DOFs,) twice: the P-Δ forces that a linear state leaves out, by the change of force in
        the prestressed cells, and by that in all cells."""
        system = self._system
        own, every = np.zeros((2, system.dofs.size))
        for index, trial in enumerate(system.trials(state)):
            change = Trial(trial.u - self._strains[index], trial.loads)
            for rows, dofs, k in _turning_stiffness(system.batches[index], change):
                forces = times(k, system.gather(state.u, dofs))
                every += system.spread(dofs, forces)
                own += system.spread(dofs, forces * self.prestressed[index][rows, None])
        return own, every

    def _caused_strains(self) -> list[Floats]:
        """For each batch, the displacements (n, m) that give the forces which the initial forces
        cause in its cells."""
        system = self._system
        imbalance = -system.reduction.reduce(system.initial_force)
        whole = system.stiffness()
        u = self._solved(whole, np.zeros(len(whole)), imbalance)
        if self._restoring_work(u) <= KEPT * abs(u @ system.initial_force):
            return [system.gather(u, batch.dofs) for batch in system.batches]
        self._kept = True
        # The other cells take the initial forces as loads. Soft springs stand for the dead load.
        anchors = system.assemble(
            (batch.dofs[rows], k * ~prestressed[rows, None, None])
            for batch, prestressed in zip(system.batches, self.prestressed, strict=True)
            for rows, k in batch.matrices("stiffness")
        )
        u = self._solved(anchors, 1e-9 * abs(whole.diagonal - anchors.diagonal), imbalance)
        pairs = zip(system.batches, self.prestressed, strict=True)
        return [system.gather(u, batch.dofs) * ~marks[:, None] for batch, marks in pairs]

    def _solved(self, stiffness: Matrix, springs: Floats, force: Floats) -> Floats:
        """(DOFs,) displacements. A mechanism is left for the analysis itself to name."""
        springs = springs + 1e-14 * abs(stiffness.diagonal)
        springs[springs == 0] = springs.max() or 1.0
        return self._system.reduction.expand(stiffness.shifted(springs).factor().solve(force))

    def _restoring_work(self, relaxation: Floats) -> float:
        """The work done against the load cases as the initial forces relax.

        By Betti's theorem it measures how far those cases would bring the forces back.
        """
        system, work = self._system, 0.0
        for case in system.model.cases:
            with collecting(), contextlib.suppress(KetaError):  # said when that case is analysed
                work += max(-float(relaxation @ system.applied_force(system.read(case))), 0.0)
        return work


def _turning_stiffness(batch: Batch, trial: Trial) -> Iterator[tuple[slice, Ints, Floats]]:
    """The rows, the DOFs and the P-Δ stiffness of a trial's forces, chunk by chunk."""
    if batch.element.provides("geometric_stiffness") and batch.translations:
        for rows, geometric in batch.matrices("geometric_stiffness", trial):
            if geometric.any():
                turning = Turning(batch, rows)
                yield rows, turning.dofs, turning.part_of(geometric)
    elif batch.cells.reference.dimension == 3:  # the nodal forces of a solid give its stress
        for rows, stiffness in batch.matrices("stiffness"):
            turning = Turning(batch, rows)
            yield rows, turning.dofs, turning.stiffness(times(stiffness, trial.u[rows]))
