"""Testing the strains that were found in an energy, by turning the cell.

Along a motion p, the stiffness against a rigid rotation z changes by U'''[p, z, z]. A rigid
rotation changes no true strain, so all of that change is geometric stiffness. The third derivative
is exact whatever the strains are, and thus shows when something else, such as a deformation
gradient, has been taken for them.
"""

from collections.abc import Callable

import numpy as np

from fem_core.assembly.specimen import turning_axes
from fem_core.base.arrays import Floats
from fem_core.contracts.element import Element
from fem_core.contracts.trial import ROTATIONS, TRANSLATIONS

PROBES = 3
TOLERANCE = 2e-3
"""Of the geometric stiffness. Residual stresses in a cell make a difference of their strain."""
ROUND_OFF = 1e-7


def misreading(element: Element, xyz: Floats, rates: Callable[[Floats, Floats], Floats]) -> float:
    """The share of the geometric stiffness that the strains get wrong, or 0 if they seem right.

    Args:
        xyz: (n, k, 3) nodes of some cells.
        rates: from directions a and b (probes, n, m) to `Derivation.rates` (5, probes, n, terms).
    """
    arms = xyz - xyz.mean(axis=1, keepdims=True)
    size = abs(arms).max(axis=(1, 2), keepdims=True)
    # Any irregular motions will do, as long as they are the same in every run.
    shifts, turns = np.random.default_rng(0).uniform(-1, 1, (2, PROBES, *xyz.shape))

    def motion(translations: Floats, rotations: Floats | float = 0.0) -> Floats:
        vectors = np.concatenate(np.broadcast_arrays(translations, rotations, shifts)[:2], axis=-1)
        columns = dict(zip(TRANSLATIONS + ROTATIONS, np.moveaxis(vectors, -1, 0), strict=True))
        nodal = np.stack([columns.get(name, 0 * vectors[..., 0]) for name in element.dofs], -1)
        return np.pad(
            nodal.reshape(PROBES, len(xyz), -1), [(0, 0), (0, 0), (0, len(element.own_dofs))]
        )

    probe, shift = motion(size * shifts, turns), motion(size * shifts[:, :, :1])
    probed = rates(probe, probe)
    # A foundation's terms resist rigid motion, so they are left out.
    free = (rates(shift, shift)[4] <= ROUND_OFF**2 * probed[4]).all(axis=0)

    def total(values: Floats) -> Floats:
        return np.where(free, values, 0.0).sum(axis=-1)

    def norm(values: Floats) -> Floats:
        return np.linalg.norm(values, axis=0)

    # An initial force resists rotation, and adds to the third derivative, by about its own work.
    slack = 3 * norm(total(probed[0])) + ROUND_OFF * norm(total(probed[1]))
    worst = 0.0
    for axis in turning_axes(element):
        spin = np.cross(axis, arms)
        _, resistance, exact, found, _ = total(rates(probe, motion(spin, axis)))
        virial = -total(rates(probe, motion(np.cross(axis, spin)))[1])
        error, whole = norm(found - exact), np.maximum(norm(found), norm(exact))
        # Only an energy that a rotation leaves unchanged has the virial as its third derivative.
        objective = (norm(resistance) <= slack) & (norm(virial - exact) < error / 2)
        wrong = objective & (error > TOLERANCE * whole + slack)
        worst = (error[wrong] / whole[wrong]).max(initial=worst)
    return float(worst)
