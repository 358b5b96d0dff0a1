"""The error that the mesh gives a load path with large displacements.

Loads and stresses move a cell's inner shapes by a = A⁻¹ f, where A = I + G and G is their geometric
stiffness. The analysis missed the forces G a that this gives, on the nodes and inside the cells.
They also draw the cell's ends together. Solved for, these give the error of the moments. Where the
structure yields or fails, the error of the load factor is what matters: it is their work over that
of the load, in the motion that the load causes. A bifurcation comes sooner by the stiffness that
the inner shapes release.
"""

from collections.abc import Sequence

import numpy as np

from fem_analyses.discretisation.eigenvalues import Coarse, Inner, released
from fem_analyses.discretisation.estimate import (
    TOLERATED,
    Discretisation,
    Share,
    estimating,
    inner_shapes,
)
from fem_core import AnalysisError
from fem_core.assembly import Linearisation
from fem_core.base import Floats, times
from fem_core.contracts import Flexure
from fem_core.linalg import Factor, Matrix, lowest_eigenpairs
from fem_core.solution import stiffness_scale

FINE = 0.002
"""The reach below which no cell can matter: ten cells in a half-wave."""
NOISE = 1e-5
"""Bending strains below this share of the largest axial strain count for nothing."""
MOMENTS = "the second-order moments are about {error} out"
FACTOR = "the load factor is about {error} out"
BUCKLES = "a finer mesh buckles below this load, which is at least some {error} too high"


def of_path(
    now: Linearisation, before: Linearisation | None, step: float, failing: bool
) -> Discretisation:
    """The error of a state, with a warning if it is large.

    Args:
        before: the last state whose factor was lower by `TOLERATED`, if there is one.
        step: the share of the load factor that was added since.
        failing: judge the load factor, and not the moments at that factor.
    """
    system, parts, flexures = now.system, [], []
    for index, batch in estimating(system):
        for rows, cells in batch.chunks:
            inner = inner_shapes(batch, cells, now.trials[index].take(rows), False)
            if inner is not None and inner.flexure is not None:
                reach = np.linalg.norm(inner.geometric[..., batch.width :], axis=2).max(axis=1)
                reach += inner.flexure.bulk * np.sum(inner.flexure.bowing**2, axis=1)
                growing = Inner(np.zeros(1), -inner.geometric, inner.orders)
                parts.append(Coarse(batch, np.arange(rows.start, rows.stop), growing, reach))
                flexures.append(inner.flexure)
    if all(part.reach.max() < FINE for part in parts):
        return Discretisation(system, [], 1)
    found = {BUCKLES: Discretisation(system, _buckling(now, before, step, parts, failing), 1)}
    if not found[BUCKLES].errors[0] > TOLERATED:
        amplitudes = [_moved(part, f.load) for part, f in zip(parts, flexures, strict=True)]
        if failing and before is not None:
            shares = _factor(now, before, step, parts, amplitudes)
            found[FACTOR] = Discretisation(system, shares, 1)
        elif not failing:
            found[MOMENTS] = Discretisation(system, _moments(now, parts, flexures, amplitudes), 1)
    what = max(found, key=lambda what: found[what].errors[0])
    found[what].warn(what)
    return found[what]


def _moved(part: Coarse, load: Floats, value: float = 1.0) -> Floats:
    """(n, b) the amplitudes of the inner shapes under a load."""
    return np.linalg.solve(part.at(value)[0], load[..., None])[..., 0]


def _factorised(matrix: Matrix) -> Factor:
    """With a trace of stiffness, since yielding may have left a mechanism."""
    return matrix.shifted(1e-13 * stiffness_scale(matrix)).factor()


def _buckling(
    now: Linearisation,
    before: Linearisation | None,
    step: float,
    parts: Sequence[Coarse],
    failing: bool,
) -> list[Share]:
    """The stiffness that the inner shapes release, against what is left at a load that is lower by
    `TOLERATED`. For a structure that has not failed, only if they would make it unstable."""
    system, value = now.system, 1 / (1 + TOLERATED)
    shares = []
    for part in (part for part in parts if part.reach.max() > 0.5):
        lowest, shapes = np.linalg.eigh(part.at(1.0)[0])
        errors = (-lowest[:, :1] * (lowest[:, :1] < -TOLERATED)) * shapes[..., 0] ** 2
        shares.append(Share(part.batch, part.rows, part.inner.orders, errors[..., None]))
    if any(share.errors.any() for share in shares):  # cells buckle between their own ends
        return shares
    tangent = now.tangent
    if before is not None:
        earlier = system.assemble(before.blocks(), now.reduction)
        tangent = tangent.plus(min((1 - value) / step, 1.0), earlier - tangent)
    lost = system.assemble(released(parts, value), now.reduction)
    if not failing and not _factorised(tangent - lost).negatives:
        return []
    tangent = tangent.shifted(1e-13 * stiffness_scale(tangent))
    if (factor := tangent.factor()).negatives:
        return []
    try:
        values, vectors = lowest_eigenpairs(tangent, lost, 1, factor, ceiling=1e3)
    except AnalysisError:  # the tangent of a mechanism is all round-off
        return []
    if not len(values):
        return []
    mode = now.reduction.expand(vectors[:, 0])
    energies = [
        _moved(p, times(p.at(value)[1], system.gather(mode, p.batch.dofs[p.rows])), value) ** 2
        for p in parts
    ]
    return _shared(parts, energies, min(TOLERATED / values[0], 1.0))


def _missed(now: Linearisation, parts: Sequence[Coarse], amplitudes: Sequence[Floats]) -> Floats:
    """(free,) the forces that the inner shapes would put on the nodes."""
    force = np.zeros(now.system.dofs.size)
    for part, amplitude in zip(parts, amplitudes, strict=True):
        force -= now.system.spread(part.batch.dofs[part.rows], times(part.at(1.0)[1].mT, amplitude))
    return now.reduction.reduce(force)


def _finer(now: Linearisation, parts: Sequence[Coarse]) -> Factor:
    """The tangent with the inner shapes condensed."""
    return _factorised(now.tangent - now.system.assemble(released(parts, 1.0), now.reduction))


def _moments(
    now: Linearisation,
    parts: Sequence[Coarse],
    flexures: Sequence[Flexure],
    amplitudes: Sequence[Floats],
) -> list[Share]:
    """The largest change in any cell's bending strain, over the largest such strain."""
    system, force = now.system, _missed(now, parts, amplitudes)
    pulls = [f.bulk * np.vecdot(f.bowing, a) for f, a in zip(flexures, amplitudes, strict=True)]
    for part, flexure, pull in zip(parts, flexures, pulls, strict=True):
        pulled = system.spread(part.batch.dofs[part.rows], pull[:, None] * flexure.stretching)
        force -= now.reduction.reduce(pulled)
    change, energies, worst = now.reduction.expand(_finer(now, parts).solve(force)), [], 0.0
    for part, flexure, amplitude, pull in zip(parts, flexures, amplitudes, pulls, strict=True):
        x = system.gather(change, part.batch.dofs[part.rows])
        pushed, freed = times(part.at(1.0)[1], x), flexure.bulk * np.vecdot(flexure.stretching, x)
        straightening = (pull + freed)[:, None] * flexure.bowing
        inside = _moved(part, flexure.load - pushed - straightening) - flexure.load
        # The inner shapes' moments have higher peaks for their energy.
        bent = np.vecdot(x, times(flexure.stiffness, x)) + 2.5 * np.vecdot(inside, inside)
        worst = max(worst, np.sqrt(abs(bent) / flexure.bulk).max())
        energies.append(abs(pushed * amplitude) + inside**2 + abs(straightening * amplitude))
    strain = max(max(f.bending.max(), NOISE * f.stretch.max()) for f in flexures)
    return _shared(parts, energies, worst / (strain + worst))


def _factor(
    now: Linearisation,
    before: Linearisation,
    step: float,
    parts: Sequence[Coarse],
    amplitudes: Sequence[Floats],
) -> list[Share]:
    """The change in the load factor, at the displacement on which the load works."""
    unloaded = Linearisation(now.system, now.advance(0 * now.residual, before.state.loading))
    load = (now.residual - unloaded.residual) / step
    motion = _factorised(now.tangent).solve(load)
    if not (work := abs(motion @ load)):
        return []
    u, error = now.reduction.expand(motion), abs(motion @ _missed(now, parts, amplitudes)) / work
    energies = [
        abs(times(part.at(1.0)[1], now.system.gather(u, part.batch.dofs[part.rows])) * amplitude)
        for part, amplitude in zip(parts, amplitudes, strict=True)
    ]
    return _shared(parts, energies, min(float(error), 1.0))


def _shared(parts: Sequence[Coarse], energies: Sequence[Floats], error: float) -> list[Share]:
    """An error shared out in proportion to energies, each (n, b)."""
    scale = error / max(sum(each.sum() for each in energies), 1e-300)
    return [
        Share(part.batch, part.rows, part.inner.orders, scale * each[..., None])
        for part, each in zip(parts, energies, strict=True)
    ]
