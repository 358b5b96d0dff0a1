"""Telling a mechanism from a merely flexible structure, and naming what moves.

A factorisation succeeds on most mechanisms, because round-off leaves a tiny pivot. So the
softest motion is found by inverse iteration, and if it is very soft, its strain energy is taken
again from the cells: in a mechanism that is round-off.
"""

import functools

import numpy as np

from fem_core.assembly.numbering.reduction import Reduction
from fem_core.assembly.system import System
from fem_core.base.arrays import EPSILON, Floats
from fem_core.base.errors import AnalysisError, MechanismError, UnsupportedError, listing
from fem_core.linalg.matrix import Matrix
from fem_core.linalg.solvers import Factor
from fem_core.linalg.strategies import for_few_solves

VERY_SOFT = 1e-12
"""Stiffness of a motion over the diagonal stiffness of its DOFs, below which it is examined."""
CONTRAST = " If it is sound, replace any extremely stiff or short element by a tie or a link."


def stable_factor(system: System, stiffness: Matrix, few_solves: bool = False) -> Factor:
    """Factorise the elastic stiffness, once it is known to hold the structure in place.

    With `few_solves`, the factorisation may be made quicker at the cost of slower solves. It may
    then be the first solve that finds the structure unsound.
    """
    require_stiffness(system, stiffness)
    exact = functools.partial(_checked, system, stiffness)
    return for_few_solves(stiffness, exact) if few_solves else exact(None)


def _checked(system: System, stiffness: Matrix, factor: Factor | None) -> Factor:
    try:
        factor = factor or stiffness.factor()
    except MechanismError:
        raise mechanism_error(system, softest_motion(system.reduction, stiffness)) from None
    if not len(stiffness):
        return factor
    q, softness = _inverse_iteration(stiffness, factor, steps=1)
    if factor.negatives or not softness > VERY_SOFT:
        q, softness = _inverse_iteration(stiffness, factor, steps=3)
        motion = system.reduction.expand(q)
        if not np.isfinite(softness):
            raise mechanism_error(system, softest_motion(system.reduction, stiffness))
        energy, round_off = strain_energy(system, motion)
        if abs(energy) <= round_off:
            raise mechanism_error(system, motion, hint=CONTRAST)
        if abs(energy - softness) > 0.3 * abs(energy) and abs(softness) < VERY_SOFT:
            raise mechanism_error(system, motion, "too little stiffness holds", CONTRAST)
    if factor.negatives:
        _refuse_indefinite(system)
        raise AnalysisError(
            f"The structure is unstable before any load, in {factor.negatives} mode(s): an initial "
            "compression is past buckling, or a stiffness is negative. Reduce it or add bracing. "
            "A residual stress that is meant to bow a slender wall must come on gradually: give "
            "it as a temperature load in nonlinear's preload=, with an imperfection."
        )
    return factor


def softest_motion(reduction: Reduction, stiffness: Matrix) -> Floats:
    """(DOFs,) the motion that a singular or nearly singular matrix resists least."""
    return reduction.expand(softest(stiffness))


def softest(stiffness: Matrix) -> Floats:
    """(free,) `softest_motion` in the matrix's own coordinates."""
    factor = stiffness.shifted(1e-13 * stiffness_scale(stiffness)).factor()
    return _inverse_iteration(stiffness, factor, steps=4)[0]


def mechanism_error(
    system: System, motion: Floats, reason: str = "nothing resists", hint: str = ""
) -> MechanismError:
    """The error that names the DOFs which move most in `motion`."""
    _refuse_indefinite(system)
    dofs = system.dofs
    size = abs(motion) * np.where(dofs.kind < 6, dofs.lengths, 0)
    # Translations say most about a mechanism; a pure spin has only rotations.
    if size[dofs.kind < 3].max(initial=0) > 1e-6 * size.max():
        size[dofs.kind >= 3] *= 0.3 * size[dofs.kind < 3].max() / size.max()
    elif size.max() <= 1e-9 * abs(motion).max():
        size = abs(motion)
    order = np.argsort(-np.round(size / size.max(), 6), kind="stable")
    moving = order[size[order] > 0.05 * size.max()]
    more = f" and {len(moving) - 5} more" if len(moving) > 5 else ""
    return MechanismError(
        f"The structure is a mechanism: {reason} {listing(map(dofs.label, moving[:5]))}{more}. "
        "Add a support or a member, remove a release, or use Model(plane=...) for a plane "
        "structure. Give slack cables an initial force, or let `nonlinear` hang them under their "
        f"load.{hint}",
        [(int(dofs.node[dof]), dofs.names[dofs.kind[dof]]) for dof in moving[:100]],
    )


def _refuse_indefinite(system: System) -> None:
    """A mixed formulation is no mechanism: its forces are DOFs with no positive stiffness."""
    for batch in system.batches:
        own = np.arange(batch.width) >= batch.width - len(batch.element.own_dofs)
        for rows, k in batch.matrices("stiffness"):
            diagonal, used = np.einsum("nii->ni", k), batch.used[rows]
            coupled = np.where(used[:, None], abs(k), 0).max(axis=2)
            bare = (diagonal == 0) & (coupled > 1e-6 * coupled.max(axis=1, keepdims=True))
            negative = own & (diagonal < -1e-9 * coupled)
            for row in np.nonzero(used & (bare | negative))[0]:
                raise UnsupportedError(
                    f"The stiffness of {batch.describe(rows.start + row)} is indefinite, as that "
                    "of a mixed formulation is, and indefinite elements are unsupported. Condense "
                    f"the forces out of {type(batch.element).__name__}, so that only displacements "
                    "are DOFs."
                )


def strain_energy(system: System, motion: Floats) -> tuple[float, float]:
    """uᵀ K u summed cell by cell, and the round-off that this sum may hold."""
    energy = magnitude = 0.0
    for batch in system.batches:
        for rows, k in batch.matrices("stiffness"):
            u = batch.relative(k, system.gather(motion, batch.dofs[rows]), rows)
            energy += np.einsum("ni,ni->", np.einsum("nij,nj->ni", k, u), u)
            magnitude += np.einsum("ni,ni->", np.einsum("nij,nj->ni", abs(k), abs(u)), abs(u))
    for dofs, k in system.anchorage.blocks:
        u = system.gather(motion, dofs)
        energy += np.einsum("ni,nij,nj->", u, k, u)
    # A rigid translation has no magnitude here, so the motion's own round-off counts too.
    return energy, 10 * EPSILON * magnitude + 1e-22


def stiffness_scale(stiffness: Matrix) -> Floats:
    """(free,) a positive stiffness for each DOF, which makes their motions comparable."""
    diagonal = abs(stiffness.diagonal)
    return np.where(diagonal > 0, diagonal, diagonal[diagonal > 0].min(initial=1.0))


def _inverse_iteration(stiffness: Matrix, factor: Factor, steps: int) -> tuple[Floats, float]:
    """A soft motion q with qᵀ D q = 1 for the diagonal D, and qᵀ K q as the factor has it."""
    scale = stiffness_scale(stiffness)
    q: Floats = np.random.default_rng(0).uniform(-1, 1, len(scale)) / np.sqrt(scale)
    with np.errstate(all="ignore"):
        for _ in range(steps):
            force = scale * q
            q = factor.solve(force)
            size = np.sqrt(q @ (scale * q))
            q /= size
        return q, float(q @ force / size)


def require_stiffness(system: System, stiffness: Matrix) -> None:
    """Refuse DOFs with no stiffness, or only the round-off of their node's other directions."""
    dofs, free, diagonal = system.dofs, system.reduction.free, abs(stiffness.diagonal)
    triple = dofs.node[free] * 3 + np.minimum(dofs.kind[free] // 3, 2)
    largest = np.zeros(3 * len(dofs.table))
    np.maximum.at(largest, triple, diagonal)
    # An initial force that relaxes away takes its stiffness with it, but for round-off.
    noise = 1e-15 if system.is_unbalanced else 1e-24
    loose = diagonal <= noise * largest[triple] * (dofs.kind[free] < 6)
    if loose.any():
        motion = system.reduction.expand(loose / dofs.lengths[free])
        raise mechanism_error(system, motion, "nothing gives stiffness to")
