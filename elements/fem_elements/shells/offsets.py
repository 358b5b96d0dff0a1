"""A mid-surface that lies off the nodes.

Strains, mass, weight and pressure all belong to the mid-surface. Its corners are the tips of rigid
`cells["arms"]` (n, k, 3) from the nodes, so a plate behaves alike from whichever surface it is
described, and on a curve the mid-surface has its own radius.
"""

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from fem_core import Cells, Trial, kernel
from fem_core.base import Floats, ranges, warn
from fem_core.geometry import arm_stiffness, turned
from fem_elements.shells.axes import length
from fem_elements.shells.sides import FOLD

SHRUNK = 0.1
"""The least share of its area that a corner of a facet may keep on the inside of a curve."""


class MidSurface(NamedTuple):
    """The mid-surface's `cells` under its own `trial`.

    Attributes:
        arms: (n, k, 3) turned by any large rotation, or None if no cell has an offset.
    """

    cells: Cells
    trial: Trial
    arms: Floats | None

    @classmethod
    def of(cls, cells: Cells, trial: Trial | None = None) -> "MidSurface":
        """From the nodes' cells and their trial; by default at rest."""
        n, k = cells.nodes.shape
        trial = Trial(np.zeros((n, 6 * k))) if trial is None else trial
        if not cells["offset"].any():
            return cls(cells, trial, None)
        arms, u = cells["arms"], trial.u.reshape(n, k, 6).copy()
        if trial.large:
            arms = turned(u[..., 3:], arms)
            u[..., :3] += arms - cells["arms"]
        else:
            u[..., :3] += np.cross(u[..., 3:], arms)
        return cls(at_tips(cells, cells["arms"]), replace(trial, u=u.reshape(n, -1)), arms)

    def node_forces(self, force: Floats) -> Floats:
        """(n, m) forces on the mid-surface, moved to the nodes."""
        if self.arms is None:
            return force
        moved = force.reshape(len(force), -1, 6).copy()
        moved[..., 3:] += np.cross(self.arms, moved[..., :3])
        return moved.reshape(force.shape)

    def node_matrix(self, matrix: Floats, force: Floats | None = None) -> Floats:
        """(n, m, m) a matrix of the mid-surface, moved to the nodes in place.

        `force` (n, m) is what the arms push the mid-surface with. It adds their stiffness.
        """
        if self.arms is None:
            return matrix
        n, k, _ = self.arms.shape
        _through_arms(self.arms, matrix)
        if force is not None:
            turning = arm_stiffness(force.reshape(n, k, 6)[..., :3], self.arms)
            for i in range(k):
                matrix[:, 6 * i + 3 : 6 * i + 6, 6 * i + 3 : 6 * i + 6] -= turning[:, i]
        return matrix


def at_tips(cells: Cells, arms: Floats) -> Cells:
    """The cells whose corners are the tips of `arms` (n, k, 3)."""
    return replace(cells, xyz=cells.xyz + arms)


def mitred_arms(facets: Sequence[Cells]) -> list[Floats]:
    """The arms of flat cells, leant so that their mid-surfaces meet where they stand for a curve.

    An arm follows the mean normal of the cells that continue the surface at its node, each
    weighted by its angle there. At a fold it stays square to its own cell.
    """
    nodes = np.concatenate([cells.nodes.ravel() for cells in facets])
    normals = np.concatenate([c["axes"][:, 2].repeat(c.nodes.shape[1], axis=0) for c in facets])
    if (normals == normals[0]).all():
        return [cells["arms"] for cells in facets]
    angles = np.concatenate([_corner_angles(cells.xyz).ravel() for cells in facets])
    counts, order = np.bincount(nodes), np.argsort(nodes, kind="stable")
    own = np.arange(len(nodes)).repeat(counts[nodes])
    other = order[ranges((np.cumsum(counts) - counts)[nodes], counts[nodes])]
    cosines = np.vecdot(normals[own], normals[other])
    weights = angles[other] * np.sign(cosines) * (abs(cosines) > np.cos(FOLD))
    mean = np.column_stack([np.bincount(own, weights * part[other]) for part in normals.T])
    leant = mean / np.vecdot(mean, normals)[:, None]
    parts = np.split(leant, np.cumsum([cells.nodes.size for cells in facets])[:-1])
    return [
        _unless_folded(cells, cells["offset"][:, None, None] * part.reshape(cells.xyz.shape))
        for cells, part in zip(facets, parts, strict=True)
    ]


def _unless_folded(cells: Cells, arms: Floats) -> Floats:
    """The `arms`, but square ones for cells that they would shrink to nothing."""
    before, after = (np.cross(*_corner_sides(xyz)) for xyz in (cells.xyz, cells.xyz + arms))
    sides = _corner_sides(cells.xyz)[0]
    least = SHRUNK * np.vecdot(before, before) - 1e-12 * np.vecdot(sides, sides) ** 2
    reversed_side = np.vecdot(sides, _corner_sides(cells.xyz + arms)[0]) <= 0
    folded = ((np.vecdot(before, after) < least) | reversed_side).any(axis=1)
    if folded.any():
        warn(
            f"In {cells.labels(folded)}: the offset reaches about as far as the centre of the "
            "surface's curvature, so the mid-surface would shrink to nothing. These cells keep the "
            "size that their nodes give. Put the nodes nearer to the mid-surface."
        )
    return np.where(folded[:, None, None], cells["arms"], arms)


def _corner_sides(xyz: Floats) -> tuple[Floats, Floats]:
    """(n, k, 3) twice: from each corner to the next, and to the one before."""
    return np.roll(xyz, -1, axis=1) - xyz, np.roll(xyz, 1, axis=1) - xyz


def _corner_angles(xyz: Floats) -> Floats:
    ahead, behind = _corner_sides(xyz)
    return np.arctan2(length(np.cross(ahead, behind)), np.vecdot(ahead, behind))


@kernel
def _through_arms(arms: Floats, matrix: Floats) -> None:
    """Tᵀ matrix T in place, where T moves the tip of an arm r by u + θ × r."""
    n, k, _ = arms.shape
    for c in range(n):
        m = matrix[c]
        for i in range(k):
            for a in range(3):
                b, d = (a + 1) % 3, (a + 2) % 3
                turn, rb, rd = 6 * i + 3 + a, arms[c, i, b], arms[c, i, d]
                for j in range(6 * k):
                    m[turn, j] += rb * m[6 * i + d, j] - rd * m[6 * i + b, j]
                for j in range(6 * k):
                    m[j, turn] += rb * m[j, 6 * i + d] - rd * m[j, 6 * i + b]
