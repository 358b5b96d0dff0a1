"""The straight line between two nodes: its strain, and the forces and stiffness along it."""

import numpy as np

from fem_core import Cells, kernel
from fem_core.base import Floats


def chord(cells: Cells) -> tuple[Floats, Floats]:
    """Unit vectors (n, 3) from first node to second, and the distances (n,) between them."""
    vector = cells.xyz[:, 1] - cells.xyz[:, 0]
    length = np.sqrt(np.einsum("ni,ni->n", vector, vector))
    cells.require(
        length > 1e-13 * np.abs(cells.xyz[:, 0]).max(axis=1),
        "the length is zero. Move a node, or join coincident nodes with a Spring or a tie.",
    )
    return vector / length[:, None], length


def line_mass(total: Floats) -> Floats:
    """(n, 6, 6) consistent mass of a straight line, the same in every direction."""
    return total[:, None, None] * np.kron([[2, 1], [1, 2]], np.eye(3) / 6)


def chord_stiffness(cells: Cells, k: Floats, N: Floats) -> Floats:
    """(n, 6, 6) stiffness k along the chord as drawn and N / l0 across it."""
    return nodal(cells["axis"], cells["chord"], np.zeros((len(N), 6)), N, k, N, False)[1]


@kernel
def elongation(axis: Floats, length: Floats, u: Floats, large: bool) -> Floats:
    """(n,) change of length for displacements (n, 6)."""
    change = np.empty(len(length))
    for i in range(len(length)):
        x, y, z = u[i, 3] - u[i, 0], u[i, 4] - u[i, 1], u[i, 5] - u[i, 2]
        change[i] = axis[i, 0] * x + axis[i, 1] * y + axis[i, 2] * z
        if large:  # (l² - l0²) / (l + l0) keeps its digits at tiny strains
            squares = 2 * length[i] * change[i] + x * x + y * y + z * z
            change[i] = squares / (np.sqrt(length[i] ** 2 + squares) + length[i])
    return change


@kernel
def nodal(
    axis: Floats, length: Floats, u: Floats, N: Floats, k: Floats, N0: Floats, large: bool
) -> tuple[Floats, Floats]:
    """Forces (n, 6) and tangent (n, 6, 6) for an axial force N and an axial stiffness k.

    Across the chord the stiffness is N / l if displacements are large. Otherwise it is N0 / l0
    throughout, so that forces stay linear in the displacements.
    """
    force, tangent = np.empty((len(N), 6)), np.empty((len(N), 6, 6))
    e = np.empty(3)
    for i in range(len(N)):
        now, along = 0.0, 0.0
        for a in range(3):
            along += axis[i, a] * (u[i, 3 + a] - u[i, a])
            e[a] = length[i] * axis[i, a] + u[i, 3 + a] - u[i, a]
            now += e[a] * e[a]
        now = np.sqrt(now) if large else length[i]
        across = (N[i] if large else N0[i]) / now
        for a in range(3):
            e[a] = e[a] / now if large else axis[i, a]
        for a in range(3):
            pull = N[i] * e[a]
            if not large:
                pull += across * (u[i, 3 + a] - u[i, a] - along * e[a])
            force[i, a], force[i, 3 + a] = -pull, pull
            for b in range(3):
                entry = (k[i] - across) * e[a] * e[b] + (across if a == b else 0.0)
                tangent[i, a, b] = tangent[i, 3 + a, 3 + b] = entry
                tangent[i, a, 3 + b] = tangent[i, 3 + a, b] = -entry
    return force, tangent
