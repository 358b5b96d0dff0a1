"""Torsion, warping and shear of open and multi-cell walls, by Vlasov's centre-line theory.

The shear flow in a wall is t times the slope of the axial displacement, less what the twist
accounts for. Balancing it at the nodes is a network problem that needs no search for cells.
"""

from typing import NamedTuple

import numpy as np

from fem_core.base import Floats
from fem_elements.sections.walls import Walls, cross

GAUSS = 0.5 + np.array([-1, 0, 1]) * np.sqrt(0.15)
WEIGHTS = np.array([5, 8, 5]) / 18


class Warping(NamedTuple):
    """Constants of the walls, the shear centre in their coordinates, and ω at their nodes."""

    J: float
    Cw: float
    beta_w: float
    Ay: float
    Az: float
    centre: Floats
    omega: Floats


def solve_warping(walls: Walls) -> Warping:
    """J = Bredt's term of the cells + Σ l t³/3. Warping across a wall's thickness is left out."""
    length, t = walls.length, walls.thickness
    area = np.outer(length * t, WEIGHTS)
    strip_torsion = length * t**3 / 3

    def sample(nodal: Floats) -> Floats:
        return np.einsum("ke...,eg->kg...", nodal[walls.ends], np.array([1 - GAUSS, GAUSS]))

    def centred(nodal: Floats) -> Floats:
        return nodal - np.tensordot(area, sample(nodal)) / area.sum()

    nodes = centred(walls.nodes)
    points = sample(nodes)
    inertia = np.einsum("kg,kgi,kgj->ij", area, points, points)
    swept = cross(nodes[walls.ends[:, 0]], walls.step)
    omega = centred(_balance(walls, np.outer(swept * t / length, [-1, 1])))
    slip = swept - np.diff(omega[walls.ends])[:, 0]
    J = np.sum(t / length * slip**2) + strip_torsion.sum()

    if np.linalg.eigvalsh(inertia)[0] < strip_torsion.sum() / 4:
        # Flatter than it is thick: the plates resist by their own bending, as in a flat bar.
        centre = strip_torsion @ walls.nodes[walls.ends].mean(axis=1) / strip_torsion.sum()
        shear_area = 5 / 6 * area.sum()
        return Warping(J, 0.0, 0.0, shear_area, shear_area, centre, np.zeros(len(nodes)))

    slope = np.linalg.solve(inertia, np.einsum("kg,kg,kgi->i", area, sample(omega), points))
    omega -= nodes @ slope
    centre = np.array([slope[1], -slope[0]]) + walls.nodes[0] - nodes[0]
    Ay, Az = (_shear_area(walls, stress) for stress in np.linalg.solve(inertia, nodes.T))
    if np.abs(omega).max() < 1e-6 * np.trace(inertia) / area.sum():
        return Warping(J, 0.0, 0.0, Ay, Az, centre, np.zeros(len(nodes)))
    Cw = np.sum(area * sample(omega) ** 2)
    beta_w = np.sum(area * sample(omega) * np.sum(points**2, axis=2)) / Cw
    return Warping(J, Cw, beta_w, Ay, Az, centre, omega)


def _balance(walls: Walls, sources: Floats) -> Floats:
    """Nodal u, zero at node 0, whose flows t du/ds carry off the (k, 2) sources at wall ends."""
    size = len(walls.nodes)
    matrix = np.zeros((size, size))
    conductance = np.multiply.outer(walls.thickness / walls.length, [[1, -1], [-1, 1]])
    np.add.at(matrix, (walls.ends[:, :, None], walls.ends[:, None, :]), conductance)
    load = np.bincount(walls.ends.ravel(), sources.ravel())
    return np.append(0.0, np.linalg.solve(matrix[1:, 1:], load[1:]))


def _shear_area(walls: Walls, stress: Floats) -> float:
    """1 / ∫τ² dA for the unit shear force under which the nodal stresses grow at this rate."""
    length, t = walls.length, walls.thickness
    source = stress[walls.ends] * (length * t)[:, None]
    u = _balance(walls, source @ [[2, 1], [1, 2]] / 6)
    variation = np.array([1 / 3 - GAUSS + GAUSS**2 / 2, 1 / 6 - GAUSS**2 / 2])
    flow = np.diff(u[walls.ends]) * (t / length)[:, None] + source @ variation
    return 1 / np.sum(length / t * (flow**2 @ WEIGHTS))
