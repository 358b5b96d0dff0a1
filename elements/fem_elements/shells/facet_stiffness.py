"""The stiffness of flat cells whose section does not couple stretching with bending.

In the cell's own axes the membrane and the plate are then separate, and each has half the DOFs.
Integrating them there takes a quarter of the work that global axes do.
"""

import numpy as np
from scipy.linalg import block_diag

from fem_core import kernel
from fem_core.base import Floats
from fem_elements.shells.facet_strains import local_strains

COUPLING = block_diag(*(np.ones((size, size)) for size in (3, 3, 2, 1))) == 0
"""The entries of a rigidity that must be zero."""


@kernel
def facet_stiffness(
    xyz: Floats, axes: Floats, rigidity: Floats, drilling: Floats, bulge: Floats,
    values: Floats, weights: Floats, parent: Floats, point_rigidity: Floats, stiffness: Floats,
) -> None:  # fmt: skip
    """Fill `stiffness` (n, 6k, 6k). The other arguments are those of `facet_strains`."""
    points, k = values.shape
    fields, work, area = np.empty((points, 3, 2, k)), np.empty((3, 4)), np.empty(points)
    local, stress = np.zeros((points, 9, k, 3)), np.empty((9, 3 * k))
    membrane, plate = np.empty((3 * k, 3 * k)), np.empty((3 * k, 3 * k))
    strains, mixed = local.reshape(points, 9, 3 * k), np.empty((2, 3 * k, 6 * k))
    for c in range(len(xyz)):
        local_strains(
            xyz[c], rigidity[c], drilling[c], bulge[c], values, weights, parent,
            fields, work, local, area,
        )  # fmt: skip
        membrane.fill(0.0)
        plate.fill(0.0)
        for p in range(points):
            moduli = point_rigidity[c, min(p, point_rigidity.shape[1] - 1)]
            _stresses(moduli, area[p], strains[p], stress)
            _add_work(strains[p], stress, membrane, plate)
        _turn_columns(membrane, plate, xyz[c], axes[c], mixed)
        _turn_rows(mixed, xyz[c], axes[c], stiffness[c])


@kernel(fastmath={"contract"})
def _stresses(C: Floats, area: float, B: Floats, stress: Floats) -> None:
    """C B dA, block by block."""
    for first in (0, 3):
        for r in range(first, first + 3):
            a, b, c = area * C[r, first], area * C[r, first + 1], area * C[r, first + 2]
            for j in range(B.shape[1]):
                stress[r, j] = a * B[first, j] + b * B[first + 1, j] + c * B[first + 2, j]
    for r in range(6, 9):
        a, b, c = area * C[r, 6], area * C[r, 7], area * C[r, 8]
        for j in range(B.shape[1]):
            stress[r, j] = a * B[6, j] + b * B[7, j] + c * B[8, j]


@kernel(fastmath={"contract", "reassoc"})
def _add_work(B: Floats, s: Floats, membrane: Floats, plate: Floats) -> None:
    """Bᵀ s, for the membrane and drilling rows and for the others."""
    for i in range(B.shape[1]):
        ex, ey, exy, spin = B[0, i], B[1, i], B[2, i], B[8, i]
        kx, ky, kxy, gx, gy = B[3, i], B[4, i], B[5, i], B[6, i], B[7, i]
        for j in range(B.shape[1]):
            membrane[i, j] += ex * s[0, j] + ey * s[1, j] + exy * s[2, j] + spin * s[8, j]
            plate[i, j] += kx * s[3, j] + ky * s[4, j] + kxy * s[5, j] + gx * s[6, j] + gy * s[7, j]


@kernel(fastmath={"contract"})
def _turn_columns(
    membrane: Floats, plate: Floats, xyz: Floats, axes: Floats, mixed: Floats
) -> None:
    """Local forces for unit global DOFs. A rigid link joins each node to the flat mid-surface."""
    for i in range(len(xyz)):
        link = -xyz[i, 2]
        for d in range(3):
            x, y, z = axes[0, d], axes[1, d], axes[2, d]
            for r in range(len(plate)):
                u, v, turn = membrane[r, 3 * i], membrane[r, 3 * i + 1], membrane[r, 3 * i + 2]
                w, bx, by = plate[r, 3 * i], plate[r, 3 * i + 1], plate[r, 3 * i + 2]
                mixed[0, r, 6 * i + d] = u * x + v * y
                mixed[0, r, 6 * i + 3 + d] = link * (u * y - v * x) + turn * z
                mixed[1, r, 6 * i + d] = w * z
                mixed[1, r, 6 * i + 3 + d] = bx * y - by * x


@kernel(fastmath={"contract"})
def _turn_rows(mixed: Floats, xyz: Floats, axes: Floats, stiffness: Floats) -> None:
    """The same for the forces."""
    for i in range(len(xyz)):
        link = -xyz[i, 2]
        for d in range(3):
            x, y, z = axes[0, d], axes[1, d], axes[2, d]
            for j in range(len(stiffness)):
                u, v, turn = mixed[0, 3 * i, j], mixed[0, 3 * i + 1, j], mixed[0, 3 * i + 2, j]
                w, bx, by = mixed[1, 3 * i, j], mixed[1, 3 * i + 1, j], mixed[1, 3 * i + 2, j]
                stiffness[6 * i + d, j] = u * x + v * y + w * z
                stiffness[6 * i + 3 + d, j] = link * (u * y - v * x) + turn * z + bx * y - by * x
