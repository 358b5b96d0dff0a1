"""Solving with a tangent whose assembled matrix has lost the digits that matter.

Rounding the entries of a short or stiff cell gives its rigid motions a false stiffness, which can
pass for that of a flexible structure and hide a mechanism. So each cell's tangent is split as
Bᵀ diag(k) B, where B takes displacements to the cell's natural deformations (Argyris). A rigid
motion then gives the square of the round-off as its energy. The factorised matrix serves only as
the preconditioner of conjugate gradients on this form.
"""

from collections.abc import Callable, Sequence

import numpy as np

from fem_core.assembly.system import System
from fem_core.base.arrays import Floats, Ints, times
from fem_core.linalg.matrix import Matrix

NO_STIFFNESS = 1e-13
"""The share of a cell's stiffness below which one of its eigenvalues is round-off."""
NO_ENERGY = 1e-21
"""A mechanism's energy is below this share of what its DOFs would store if moved one by one."""
CANCELLED = 1e-4
"""The share of the cells' energies that is left where a tendon and its anchorage cancel."""
CONVERGED, STEPS = 1e-11, 60


class NaturalStiffness:
    """The tangent over the free DOFs, for small displacements.

    Args:
        elastic: the DOF numbers (n, m) and matrices (n, m, m) of all cells before any load.
        scaling: (DOFs,) square roots of typical stiffnesses.
    """

    def __init__(
        self, system: System, elastic: Sequence[tuple[Ints, Floats]], scaling: Floats
    ) -> None:
        self._system, self._scaling = system, scaling[system.reduction.free]
        self._parts = [_Cells(system, dofs, stiffness) for dofs, stiffness in elastic]

    def motion(
        self,
        tangents: Sequence[Floats],
        force: Floats,
        solve: Callable[[Floats], Floats],
        trace: Matrix | None,
    ) -> tuple[Floats, bool]:
        """K⁻¹ force and False, or the mechanism that the force drives and True.

        Args:
            tangents: the present matrices of the first few of the `elastic` parts.
            solve: solves roughly with K + `trace`. Where K leaves a motion open, the one with the
                least energy in `trace` is taken.
        """
        for part, tangent in zip(self._parts, tangents, strict=False):
            part.update(tangent)
        rough = solve(force)
        straining = self._solved(self._times(rough)[0], solve)
        mechanism = rough - straining
        # The first pass leaves the round-off of what it took away.
        if abs(force @ mechanism) > 0.1 * abs(force @ straining):
            mechanism -= self._solved(self._times(mechanism)[0], solve)
            if abs(force @ mechanism) > 0.1 * abs(force @ straining):
                return mechanism * np.sign(force @ mechanism), True
        # Round-off in the force would drive a mechanism on which the load does no work.
        return self._solved(force if trace is None else force - trace @ mechanism, solve), False

    def _solved(self, force: Floats, solve: Callable[[Floats], Floats]) -> Floats:
        """Conjugate gradients, which stop short of a direction that K does not resist."""
        q, residual, first = np.zeros(len(force)), force, None
        earlier: list[tuple[Floats, Floats]] = []
        for _ in range(STEPS):
            direction = solve(residual)
            left = abs(residual @ direction)
            first = left if first is None else first
            if left <= CONVERGED**2 * first:
                break
            for taken, weights in earlier:
                direction = direction - (weights @ direction) * taken
            push, energy, gross = self._times(direction)
            if abs(energy) <= CANCELLED * gross + NO_ENERGY * np.sum(
                (self._scaling * direction) ** 2
            ):
                break
            length = (residual @ direction) / energy
            q, residual = q + length * direction, residual - length * push
            earlier.append((direction, push / energy))
        return q

    def _times(self, q: Floats) -> tuple[Floats, float, float]:
        """K q, the energy qᵀ K q, and the sum of the sizes of its terms."""
        system = self._system
        u, force, energy, gross = system.reduction.expand(q), np.zeros(system.dofs.size), 0.0, 0.0
        for part in self._parts:
            deformations = times(part.modes, system.gather(u, part.dofs))
            stresses = part.stiffnesses * deformations
            force += system.spread(part.dofs, times(part.modes.mT, stresses))
            energy += np.sum(stresses * deformations)
            gross += np.sum(abs(stresses * deformations))
        return system.reduction.reduce(force), energy, gross


class _Cells:
    """n matrices as Bᵀ diag(k) B, with `modes` B (n, m, m) and `stiffnesses` k (n, m)."""

    def __init__(self, system: System, dofs: Ints, elastic: Floats) -> None:
        self.dofs, self._elastic = dofs, abs(np.einsum("nii->ni", elastic))
        self._triples = np.where(dofs >= 0, system.dofs.kind[dofs] // 3, -1)
        self._tangent = np.zeros(elastic.shape)
        self.modes, self.stiffnesses = np.zeros(elastic.shape), np.zeros(dofs.shape)
        self.update(elastic)

    def update(self, tangent: Floats) -> None:
        rows = np.flatnonzero((tangent != self._tangent).any(axis=(1, 2)))
        if not len(rows):
            return
        self._tangent[rows] = k = tangent[rows]
        scale = np.maximum(self._elastic[rows], abs(np.einsum("nii->ni", k)))
        for triple in (0, 1):  # translations share one scale, and so do rotations
            among = self._triples[rows] == triple
            scale = np.where(among, (scale * among).max(axis=1, keepdims=True), scale)
        scaling = np.sqrt(scale) * (self._triples[rows] >= 0)
        inverse = np.divide(1, scaling, np.zeros(scaling.shape), where=scaling > 0)
        values, axes = np.linalg.eigh((k + k.mT) / 2 * inverse[:, None] * inverse[..., None])
        self.stiffnesses[rows] = np.where(abs(values) > NO_STIFFNESS, values, 0.0)
        self.modes[rows] = axes.mT * scaling[:, None]
