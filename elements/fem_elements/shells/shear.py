"""Shear forces of three- and four-node cells, from their moment equilibrium.

In a thin cell the shear strain is next to nothing, and says little about the force. Instead
Q A is the sum of the moments at the cell's nodes. But a thin side hands its twisting moment to
its corners as forces, so the nodal moments miss it, and it is put back here.
"""

import numpy as np

from fem_core import Cells
from fem_core.base import Floats
from fem_elements.shells.axes import length, strain_rotation
from fem_elements.shells.interpolation import Sample


def mean_shear_forces(cells: Cells, sample: Sample, stress: Floats, u: Floats) -> Floats:
    """(n, 2) Qx and Qy of cells with resultants `stress` (n, p, 9) and deformation u (n, m)."""
    n, k = cells.nodes.shape
    # From a rotation to the lean (βx, βy) of a fibre.
    lean = np.stack([cells["axes"][:, 1], -cells["axes"][:, 0]], axis=-1)
    plate = np.zeros_like(stress)
    plate[..., 3:8] = stress[..., 3:8]
    total = (sample.force(plate).reshape(n, k, 6)[..., 3:] @ lean).sum(axis=1)

    side = _along_sides(cells["local"][..., :2])
    cosine, sine = np.moveaxis(side / length(side)[..., None], -1, 0)
    to_side, from_side = strain_rotation(cosine, sine), strain_rotation(cosine, -sine)
    bending = from_side.mT @ cells["rigidity"][:, None, 3:6, 3:6] @ from_side
    moment, curvature = sample.mean(stress[..., 3:6]), sample.mean(sample.strain(u)[..., 3:6])

    # Each side has the cell's mean twisting moment, corrected by the twist between its own ends.
    slope = _along_sides(u.reshape(n, k, 6)[..., 3:] @ lean) / length(side)[..., None]
    excess = 2 * (slope[..., 1] * cosine - slope[..., 0] * sine)
    excess -= np.einsum("nka,na->nk", to_side[:, :, 2], curvature)
    twisting = np.einsum("nka,na->nk", from_side[..., 2], moment)
    twisting += _secant(cells, moment, curvature)[:, None] * bending[..., 2, 2] * excess

    shear = np.sum(side @ cells["rigidity"][:, 6:8, 6:8] * side, axis=-1)
    thin = shear / (shear + 12 * bending[..., 0, 0])
    total -= np.einsum("nk,nkd->nd", twisting * thin, side)
    return total / sample.area.sum(axis=1, keepdims=True)


def _along_sides(values: Floats) -> Floats:
    return np.roll(values, -1, axis=1) - values


def _secant(cells: Cells, moment: Floats, curvature: Floats) -> Floats:
    """(n,) the share of its elastic moment that a cell carries; below 1 once it has yielded."""
    share = np.ones(len(cells))
    if "plastic_modulus" in cells.properties:
        elastic = length(np.einsum("nab,nb->na", cells["rigidity"][:, 3:6, 3:6], curvature))
        np.divide(length(moment), elastic, out=share, where=elastic > length(moment))
    return share
