"""The factorised tangent stiffness, kept from one state to the next where that pays.

When few cells change their stiffness, the factorisation stays and absorbs the change. A tangent
that yielding has made singular gets a trace of the elastic stiffness, which is the limit of
vanishing hardening.
"""

import functools
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from fem_core.assembly.linearisation import Linearisation
from fem_core.base.arrays import EPSILON, Floats, Ints
from fem_core.base.errors import MechanismError
from fem_core.base.memory import reuse_freed_memory
from fem_core.contracts.loads import Loads
from fem_core.linalg.general import unstable_modes
from fem_core.linalg.matrix import Matrix
from fem_core.solution.mechanisms import stable_factor
from fem_core.solution.natural import NaturalStiffness
from fem_core.solution.updates import RANK_AT_ONCE, Forecast, Updated

TRACE = 1e-8
"""The share of the elastic stiffness that a singular tangent gets."""
ROUND_OFF = 32 * EPSILON
"""The share of a DOF's own stiffness that rounding may give any motion."""
DOUBTFUL, DOUBTFUL_IF_LARGE, LARGE = 1e-9, 1e-6, 1000
"""The bounds on a motion's relative error from which it is worked out again from the cells. The
bound overstates the error more, the more equations there are."""
SLIGHT = 1e-3
"""The share of the elastic stiffness that outweighs effects of the second order."""


class Tangents:
    """Solves with the tangent that was last set.

    Args:
        rest: the structure before any load. A mechanism there raises `MechanismError`.
        checked: `rest` is instead a loaded state that is known to be stable.

    Attributes:
        scaling: (DOFs,) square roots of typical stiffnesses. Forces over these, and displacements
            times these, all have one unit.
        round_off: the forces, over `scaling`, of moving every node by its last digit.
        cells: each batch's (n, m, m) tangents.
        yields: some cells have a memory.
        negatives: the number of negative eigenvalues.
    """

    def __init__(self, rest: Linearisation, checked: bool = False) -> None:
        reuse_freed_memory()
        self.system, self._rest = rest.system, rest
        self._added = None if rest.added is None else rest.added.stiffness
        checked |= self._added is not None
        factor = rest.tangent.factor() if checked else stable_factor(self.system, rest.tangent)
        self.scaling = _typical_scaling(rest)
        dofs = self.system.dofs
        places = self.system.model.nodes.size / dofs.lengths * (dofs.kind < 6)
        self.round_off = EPSILON * float(np.linalg.norm(self.scaling * places))
        self._noise = np.random.default_rng(0).uniform(-1, 1, len(self.scaling)) * self.scaling
        self.yields = any(response.state.size for response in rest.responses)
        self.cells, self._reduction = [r.tangent for r in rest.responses], rest.reduction
        self._matrix = rest.tangent
        self._load: list[Floats] = []  # the force of the last `motion`, which seldom changes
        self._trace: Matrix | None = None
        self._updated = Updated(factor, rest.reduction, self.scaling)

    @property
    def negatives(self) -> int:
        return self._updated.factor.negatives

    @property
    def unstable(self) -> int:
        """The number of modes that have lost their static stability."""
        return unstable_modes(self._matrix, self._updated.factor, self.elastic)

    @property
    def singular(self) -> bool:
        """Whether some motion meets no stiffness."""
        return self._trace is not None

    def set(self, linearised: Linearisation) -> None:
        """Take the tangent of a state."""
        before, self.cells = self.cells, [response.tangent for response in linearised.responses]
        self._reduction = linearised.reduction
        coming = [linearised.residual]
        if not linearised.state.large:
            coming += self._load
            self._updated.expect(coming)
        added = None if linearised.added is None else linearised.added.stiffness
        same, self._added = added is self._added, added
        if linearised.state.large or not same or not self._absorbed(before):
            self._refactor(linearised.tangent, coming)

    def change(
        self, cells: list[tuple[int, Ints, Floats]], forecast: Forecast
    ) -> tuple[Floats, Floats] | None:
        """Overwrite the tangents of some cells, given by batch and rows; small displacements only.

        Returns Z (r, free) and w (r,) if the inverse has merely lost Zᵀ diag(w) Z.
        """
        batches, changes = self.system.batches, []
        for index, rows, new in cells:
            changes.append((batches[index].dofs[rows], new - self.cells[index][rows]))
            self.cells[index][rows] = new
        if not self.singular and (lost := self._updated.absorb(changes, forecast)) is not None:
            return lost
        self._refactor(self.system.assemble([*self._blocks(), *self.system.anchorage.blocks]))
        return None

    def solve(self, force: Floats) -> Floats:
        """K⁻¹ force, for (free,) or (free, k)."""
        return self._updated.solve(force)

    def flexibility(self) -> float:
        """The work of a fixed random load, which the softest motions dominate."""
        noise = self._noise[self._reduction.free]
        return float(abs(noise @ self.solve(noise)))

    def motion(self, force: Floats, exactly: bool = False) -> tuple[Floats, bool]:
        """K⁻¹ force free of the trace's effect, and whether the force drives a mechanism.

        If it does, the motion is that mechanism, at a huge scale.

        Args:
            exactly: no iteration will correct it, so make up for round-off by the cells' own
                stiffness. For small displacements only.
        """
        if not (self._load and np.array_equal(self._load[0], force)):
            self._load = [force]
        terms = [self.solve(force)]
        if exactly and (self.singular or self.is_doubtful(terms[0], force)):
            return self._natural.motion(self.cells, force, self.solve, self._trace)
        if self._trace is None:
            return terms[0], False
        # Each pass keeps the part in the null space and all but removes the rest.
        for _ in range(3):
            terms.append(self.solve(self._trace @ terms[-1]))
        first, last = (q @ (self._trace @ q) for q in (terms[0], terms[3]))
        if last > 0.1 * first:
            return terms[3], True
        return terms[0] + terms[1] + terms[2] - 3 * terms[3], False

    def is_doubtful(self, q: Floats, force: Floats) -> bool:
        """Whether rounding the matrix may have spoiled the solution q for a force."""
        sizes = q * self.scaling[self._reduction.free]
        limit = DOUBTFUL if len(q) < LARGE else DOUBTFUL_IF_LARGE
        return bool(EPSILON * (sizes @ sizes) > limit * abs(q @ force))

    def real_modes(self, linearised: Linearisation) -> int:
        """`negatives` without the mechanisms on which the load does no work.

        Perfect plasticity leaves such mechanisms, as where two hinges meet, and effects of the
        second order may make their stiffness slightly negative. But they cannot move without
        unloading some cell, which then holds them.
        """
        if not self.yields:
            return self.negatives
        first_order = Linearisation(
            self.system, replace(linearised.committed, large=False), frozen=True
        )
        if self._regular(self.system.assemble(first_order.blocks(), self._reduction)) is not None:
            return self.negatives
        return self.firm_negatives()

    def firm_negatives(self) -> int:
        """`negatives` of the tangent last factorised, without those of the second order."""
        return self._matrix.plus(SLIGHT, self.elastic()).factor().negatives

    @functools.cached_property
    def _natural(self) -> NaturalStiffness:
        return NaturalStiffness(self.system, list(self._rest.blocks()), self.scaling)

    def _blocks(self) -> list[tuple[Ints, Floats]]:
        pairs = zip(self.system.batches, self.cells, strict=True)
        return [batch.block(k, Loads()) for batch, k in pairs]

    def _absorbed(self, before: list[Floats]) -> bool:
        """Whether the factorisation could take the change from these tangents of the cells."""
        changes = []
        for batch, old, new in zip(self.system.batches, before, self.cells, strict=True):
            differs = np.flatnonzero(old != new)
            if len(differs) > RANK_AT_ONCE * batch.width**2:
                return False
            if len(rows := np.unique(differs // batch.width**2)):
                if not (self._matrix.is_symmetric and batch.element.is_symmetric(Loads())):
                    return False
                changes.append((batch.dofs[rows], new[rows] - old[rows]))
        return not changes or (not self.singular and self._updated.absorb(changes) is not None)

    def _refactor(self, tangent: Matrix, coming: Sequence[Floats] = ()) -> None:
        updated, self._matrix, self._trace = self._regular(tangent, coming), tangent, None
        if updated is None:
            sizes = self.scaling[self._reduction.free] ** 2
            self._trace = (self.elastic() * TRACE).shifted(ROUND_OFF * sizes)
            updated = Updated((tangent + self._trace).factor(), self._reduction, self.scaling)
        self._updated = updated

    def _regular(self, tangent: Matrix, coming: Sequence[Floats] = ()) -> Updated | None:
        """The factorised matrix, or None if it is singular."""
        try:
            updated = Updated(tangent.factor(), self._reduction, self.scaling)
        except MechanismError:
            return None
        if not self.yields:
            return updated
        updated.expect(coming)
        return None if self._has_null_motion(updated) else updated

    def _has_null_motion(self, updated: Updated) -> bool:
        """Whether one inverse iteration finds a motion that has lost all its stiffness."""
        free = self._reduction.free
        q = updated.solve(self._noise[free])
        energy, size = abs(q @ self._noise[free]), np.sum((q * self.scaling[free]) ** 2)
        if energy >= 1e-11 * size:
            return False
        elastic = float(q @ (self.elastic() @ q))
        return not energy > max(1e-2 * TRACE * elastic, ROUND_OFF * float(size))

    def residual_norm(self, linearised: Linearisation) -> float:
        """The size of the unbalanced forces, in the one unit that `scaling` gives them."""
        return float(np.linalg.norm(linearised.residual / self.scaling[linearised.reduction.free]))

    def force_norm(self, linearised: Linearisation) -> float:
        """The size of the forces that the cells carry, in that unit."""
        return float(np.linalg.norm(linearised.magnitude / self.scaling))

    def elastic(self) -> Matrix:
        """The stiffness before any load."""
        return self.system.assemble(self._rest.blocks(), self._reduction).symmetric_part


def _typical_scaling(rest: Linearisation) -> Floats:
    """A node's translations share their largest stiffness, as do its rotations, since it turns."""
    system, free = rest.system, rest.reduction.free
    diagonal = np.zeros(system.dofs.size + 1)
    # Not the links: their trace of geometric stiffness would magnify round-off at a bare master.
    for batch, response in zip(system.batches, rest.responses, strict=True):
        diagonal[:-1] += system.spread(batch.dofs, abs(np.einsum("nii->ni", response.tangent)))
    diagonal[free] = np.maximum(diagonal[free], rest.tangent.diagonal)
    triples = system.dofs.table[:, :6].reshape(-1, 3)
    diagonal[triples] = diagonal[triples].max(axis=1, keepdims=True)
    diagonal = diagonal[:-1]
    return np.sqrt(np.where(diagonal > 0, diagonal, diagonal.max() or 1.0))
