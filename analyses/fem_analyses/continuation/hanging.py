"""The shape in which slack cables, chains and membranes first hang under a load.

Without tension they have no stiffness across themselves, so Newton's method cannot start. A
fictitious tension lends them some, as in the force density method, and dies away as their own
tension builds up. It resists only each step's own motion, so the last equilibrium is the true one.
"""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from fem_analyses.continuation.margins import Margins
from fem_core import KetaError, System
from fem_core.assembly import AddedForce, Linearisation, State, Turning, is_pin_jointed
from fem_core.base import Floats, Ints
from fem_core.linalg import Matrix
from fem_core.solution import (
    ConvergenceError,
    Newton,
    Ramp,
    imbalance,
    softest,
    stiffness_scale,
    total_force,
)

STRAIN = 1e-5
"""The strain at which a hanging structure is left: taut, but far from yield."""
FALLEN = 1.0
"""The turn of a taut cell, in radians, from which a mechanism has fallen over instead."""
STEPS = 200


def hung(system: System, rest: State, ramp: Ramp, most: float) -> tuple[State, float] | None:
    """A stable state early on a ramp and its factor, no further than `most`; None if there is none.

    Args:
        rest: the structure before any load, with large displacements.
    """
    if not ramp.rate or not any(map(is_pin_jointed, system.batches)):
        return None
    try:
        with np.errstate(all="ignore"):
            return _Hanger(system, rest).hang(ramp, most)
    except (KetaError, np.linalg.LinAlgError):
        return None


class _Hanger:
    def __init__(self, system: System, rest: State) -> None:
        self._system, self._rest = system, rest
        self._pinned = [i for i, batch in enumerate(system.batches) if is_pin_jointed(batch)]
        self._turning = {i: Turning(system.batches[i], slice(None)) for i in self._pinned}
        unloaded = Linearisation(system, rest, frozen=True)
        self._taut = [response.tangent.any(axis=(1, 2)) for response in unloaded.responses]
        self._sizes = {}
        for index in self._pinned:
            lengths = np.linalg.norm(np.ptp(system.batches[index].cells.xyz, axis=1), axis=1)
            self._sizes[index] = np.where(lengths > 1e-9 * system.model.nodes.size, lengths, np.inf)

    def hang(self, ramp: Ramp, most: float) -> tuple[State, float] | None:
        # As elastic bars the cables cannot yield or go slack on the way to their shape.
        state, factor = self._tautened(), most if np.isfinite(most) else float(np.sign(most))
        for _ in range(30):
            linearised = self._settled(replace(state, loading=ramp.at(factor)), frozen=True)
            if linearised is None:
                return None
            state, strain = linearised.state, self._strain(linearised)
            if strain < 3 * STRAIN or self._system.initial_force.any():
                break
            factor *= max(STRAIN / strain, 0.03)
        linearised = self._settled(replace(state, history=self._rest.history), frozen=False)
        if linearised is None or linearised.tangent.factor().negatives:
            return None
        q = softest(linearised.tangent)
        firm = q @ (linearised.tangent @ q) > 1e-13 * (stiffness_scale(linearised.tangent) @ q**2)
        return (linearised.committed, factor) if firm else None

    def _tautened(self) -> State:
        """The state at rest, with every slack cable on its taut branch."""
        layout = Margins(self._system, ["taut"])
        margins = layout.at(self._system.trials(self._rest, frozen=True))
        events = np.flatnonzero(layout.marking("taut") & np.isfinite(margins))
        return layout.switched(self._rest, events)

    def _settled(self, state: State, frozen: bool) -> Linearisation | None:
        """Equilibrium, in steps that a dwindling fictitious tension holds back."""
        system, newton = self._system, Newton(self._system, tolerance=1e-10, frozen=frozen)
        load = total_force(system, system.applied_force(state.loading))
        tension, linearised = load * (1e-3 if state.u.any() else 1.0), newton.linearise(state)
        for _ in range(STEPS):
            forces = max(total_force(system, linearised.magnitude), load)
            if imbalance(system, linearised.reduction, linearised.residual, forces).share < 1e-9:
                return linearised
            strings = system.assemble(self._strings(), linearised.reduction) * tension
            moved = self._held_back(newton, linearised, strings)
            if moved is None:
                tension = max(4 * tension, 1e-6 * load)
            elif self._has_fallen(moved.u):
                return None
            else:
                linearised, tension = newton.linearise(moved), tension / 4
        return None

    def _held_back(
        self, newton: Newton, linearised: Linearisation, strings: Matrix
    ) -> State | None:
        """A stable step against a fictitious tension, or None if that is too weak for one."""
        state = linearised.state
        if (linearised.tangent + strings).factor().negatives:
            return None
        try:
            u = newton.solve(state, AddedForce(strings, np.zeros(len(strings)), state.u)).u
        except ConvergenceError:
            return None
        return None if newton.tangents.negatives else replace(state, u=u)

    def _strings(self) -> Iterator[tuple[Ints, Floats]]:
        """The stiffness of a unit tension in each pin-jointed cell, in all directions."""
        for index in self._pinned:
            batch = self._system.batches[index]
            corners = batch.cells.nodes.shape[1]
            apart = np.kron(np.eye(corners) - 1 / corners, np.eye(len(batch.translations)))
            yield self._turning[index].dofs, 2 * apart / self._sizes[index][:, None, None]

    def _has_fallen(self, u: Floats) -> bool:
        system = self._system
        motion = system.dofs.at_nodes(u)[:, :3]
        for index in self._pinned:
            cells = system.batches[index].cells
            before = cells.xyz[:, 1] - cells.xyz[:, 0]
            after = before + motion[cells.nodes[:, 1]] - motion[cells.nodes[:, 0]]
            lengths = np.linalg.norm(before, axis=1) * np.linalg.norm(after, axis=1)
            turned = np.sum(before * after, axis=1) < np.cos(FALLEN) * lengths
            if np.any(turned & self._taut[index] & np.isfinite(self._sizes[index])):
                return True
        return not abs(motion).max() < 100 * system.model.nodes.size

    def _strain(self, linearised: Linearisation) -> float:
        """The largest force in a pin-jointed cell over its axial stiffness."""
        strains = []
        for index in self._pinned:
            force, tangent, _ = linearised.responses[index]
            rigidity = np.einsum("nii->n", tangent) / 2 * self._sizes[index]
            strains.append(np.nanmax(abs(force).max(axis=1) / rigidity, initial=0))
        return max(strains)
