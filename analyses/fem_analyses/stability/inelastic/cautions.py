"""Where a softened structure departs from the stresses of linear theory."""

from dataclasses import replace

import numpy as np

from fem_analyses.stability.inelastic.search import Softening
from fem_core import UnsupportedError
from fem_core.base import Floats, collecting, times, warn

DEPARTURE = 0.02
"""The share by which a cell's true forces may differ from its linear ones."""
REDISTRIBUTION = 0.1
"""The share by which the linear forces may exceed the least complementary energy."""


def warn_if_nonlinear(softening: Softening, factor: float) -> None:
    """Warn of cells that are kept linear, though their own law has left its first slope."""
    path = softening.path
    system = path.system
    for index, trial in enumerate(system.trials(path.state(factor))):
        batch = system.batches[index]
        if index in softening.soft:
            continue
        try:
            with collecting():
                new = replace(trial, state=batch.initial_state(), branches=False)
                true = batch.respond(new).force
                linear = batch.respond(replace(trial, state=None)).force
        except UnsupportedError:  # it has no law but the linear one
            continue
        lengths = system.gather(system.dofs.lengths, batch.dofs)
        scale = np.divide(1, lengths, out=np.zeros(lengths.shape), where=lengths > 0)
        gap, size = (np.linalg.norm(force * scale, axis=1) for force in (true - linear, linear))
        size = np.maximum(size, np.linalg.norm(true * scale, axis=1))
        if (off := gap > DEPARTURE * size + 1e-9 * size.max()).any():
            warn(
                f"In {batch.cells.labels(off)}: this analysis keeps the first slope of the law, "
                f"but at factor {factor:.6g} the true force differs by up to "
                f"{np.max(gap[off] / size[off]):.0%}, so the factor may be too high. Use nonlinear."
            )


def warn_if_redistributed(softening: Softening, factor: float) -> None:
    """Warn if the softened structure would carry more load in another way than the elastic one.

    Of all the cells' forces f that balance a load F, the true ones have the least complementary
    energy, Σ fᵀ kt⁺ f = Fᵀ Kt⁻¹ F. The linear ones are those where the structure is determinate or
    softens evenly.
    """
    path = softening.path
    system, u = path.system, path.state(factor).u - path.state(0.0).u
    elastic = Softening(path, (), {})
    load, energy = np.zeros(len(u)), 0.0
    with collecting():
        for (dofs, k), (_, kt) in zip(
            *(s.blocks(factor) for s in (elastic, softening)), strict=True
        ):
            forces = times(k, system.gather(u, dofs))
            load += system.spread(dofs, forces)
            energy += _complementary_energy(kt, forces)
    reduced = system.reduction.reduce(load)
    least = float(reduced @ softening.stiffness(factor).factor().solve(reduced))
    if least > 1e-6 * energy and energy > (1 + REDISTRIBUTION) * least:
        warn(
            f"inelastic_buckling: at factor {factor:.6g} parts of the structure are beyond fy and "
            "would shed load to the rest, but the stresses are those of linear theory. They hold "
            f"{energy / least:.3g} times the energy of the true ones, so the factor is uncertain. "
            "Confirm it with nonlinear."
        )


def _complementary_energy(stiffness: Floats, forces: Floats) -> float:
    """Σ fᵀ k⁺ f over cells, with each DOF scaled to a unit stiffness."""
    roots = np.sqrt(abs(np.einsum("nii->ni", stiffness)))
    roots[roots == 0] = 1
    values, vectors = np.linalg.eigh(stiffness / roots[:, None] / roots[..., None])
    parts, resisted = times(vectors.mT, forces / roots), abs(values) > 1e-10
    return float(np.sum(parts[resisted] ** 2 / values[resisted]))
