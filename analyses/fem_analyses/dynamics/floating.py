"""The vibration of a structure that is free to move, as a positive definite eigenproblem.

Round-off gives a rigid motion the energy ε xᵀ D x, for the diagonal D of K. In a member that is
very stiff along or about its axis, that can pass the energy of a bending mode. So the r rigid
motions N get coordinates a of their own, x = y + N a, with no stiffness at all. Springs on r DOFs
of y make the split unique, and carry no force in any mode. A shift by the mass does the rest.
"""

from typing import NamedTuple

import numpy as np
import scipy.linalg
from scipy import sparse

from fem_analyses.stability.modes import TooFewModes
from fem_analyses.stability.preload import Deformed, Preloaded, past_buckling
from fem_analyses.stability.rigid import anchored, unstrained
from fem_core.base import EPSILON, Floats
from fem_core.linalg import Blocks, Factor, Matrix, lowest_eigenpairs
from fem_core.solution import mechanism_error, require_stiffness, softest, stiffness_scale

UNRESISTED = "neither stiffness nor mass resists"


class Pencil(NamedTuple):
    """K + shift M and M over the coordinates (y, a), and the rigid motions N, (free, r)."""

    stiffness: Matrix
    mass: Matrix
    shift: float
    rigid: Floats

    def motions(self, vectors: Floats) -> Floats:
        """x = y + N a over the free DOFs."""
        return vectors[: len(self.rigid)] + self.rigid @ vectors[len(self.rigid) :]


def floating(base: Preloaded | Deformed, mass: Matrix, ground: Floats) -> tuple[Pencil, Factor]:
    """The pencil and its factorised stiffness, given (DOFs, 6) rigid motions of the whole."""
    system, reduction, K = base.system, base.reduction, base.stiffness
    lengths = system.dofs.lengths[reduction.free]
    rigid, anchors = unstrained(K, ground[reduction.free])
    inertia = mass @ rigid
    if len(anchors):
        sizes = rigid * lengths[:, None]
        masses, mix = scipy.linalg.eigh(rigid.T @ inertia, sizes.T @ sizes)
        if masses[0] <= 10 * EPSILON * masses[-1]:
            raise mechanism_error(system, reduction.expand(rigid @ mix[:, 0]), UNRESISTED)
    held = anchored(K, anchors)
    if _is_loose(held, softest(held)):
        shift = 1e-9 * float(abs(K.diagonal) @ lengths**-2 / (mass.diagonal @ lengths**-2)) or 1.0
    else:
        shift = _lowest_square(held, mass)
    require_stiffness(system, held.plus(shift, mass))
    edge = np.vstack([inertia, rigid.T @ inertia])
    mass = mass.bordered(edge)
    stiffness = held.bordered(0 * edge, mass.pattern).plus(shift, mass)
    pencil = Pencil(stiffness, mass, shift, rigid)
    if _is_loose(stiffness, q := softest(stiffness)):
        raise mechanism_error(system, reduction.expand(pencil.motions(q)), UNRESISTED)
    factor = stiffness.factor()
    if factor.negatives:
        raise past_buckling(factor.negatives)
    return pencil, factor


def with_free_spins(
    base: Preloaded | Deformed, mass: Matrix, squares: Floats, shapes: Floats, ceiling: float
) -> tuple[Floats, Floats]:
    """The ω² (k,) and modes (k, DOFs) once the system's spins are let go, given those with them
    held. The spins get coordinates of their own, and are then left out of the modes."""
    system, spins = base.system, base.system.spins.motions
    if not spins.shape[1]:
        return squares, shapes
    inertia = _whole(system.dofs.size, base.mass_blocks()) @ spins
    masses = (spins.T @ inertia).diagonal()
    heavy = np.flatnonzero(masses > 1e-12 * masses.max())
    masses, mix = np.linalg.eigh((spins[:, heavy].T @ inertia[:, heavy]).toarray())
    kept = masses > 1e-12 * masses.max(initial=0)
    spins, inertia = (
        each[:, heavy] @ (mix[:, kept] / masses[kept] ** 0.5) for each in (spins, inertia)
    )
    if abs(shapes @ inertia).max(initial=0) < 1e-6:  # no mode pulls on what holds them
        return squares, shapes
    count, shift = spins.shape[1], squares[0]
    edge = np.vstack([base.reduction.reduce(inertia), np.eye(count)])
    mass = mass.bordered(edge)
    stiffness = base.stiffness.bordered(0 * edge, mass.pattern).plus(shift, mass)
    wanted = count + len(squares)
    values, vectors = lowest_eigenpairs(stiffness, mass, wanted, stiffness.factor(), ceiling)
    if len(values) < wanted:
        raise TooFewModes(
            f"modal: this model has only {len(values) - count} modes with mass. Ask for fewer.",
            len(values) - count,
        )
    vectors = (vectors / np.sqrt(np.einsum("ij,ij->j", vectors, mass @ vectors)))[:, count:]
    modes = base.reduction.expand(vectors[:-count]) + spins @ vectors[-count:]
    return values[count:] - shift, np.ascontiguousarray(modes.T)


def _whole(size: int, blocks: Blocks) -> sparse.csr_array:
    """The sum of the cells' matrices, over all DOFs."""
    total = sparse.csr_array((size + 1, size + 1))
    for dofs, matrices in blocks:
        places = np.broadcast_arrays(dofs[:, :, None] % (size + 1), dofs[:, None] % (size + 1))
        total += sparse.coo_array((matrices.ravel(), tuple(map(np.ravel, places))), total.shape)
    return total[:-1, :-1]


def _is_loose(K: Matrix, q: Floats) -> bool:
    """Whether a motion's energy is round-off."""
    return bool(abs(q @ (K @ q)) < 10 * EPSILON * (stiffness_scale(K) @ q**2))


def _lowest_square(K: Matrix, mass: Matrix) -> float:
    """A rough value of the lowest ω², by inverse iteration."""
    factor = K.factor()
    q: Floats = np.random.default_rng(0).uniform(-1, 1, len(K))
    for _ in range(3):
        q = factor.solve(mass @ q)
        q /= np.sqrt(q @ (mass @ q))
    return abs(float(q @ (K @ q)))
