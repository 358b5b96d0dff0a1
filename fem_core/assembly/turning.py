"""The turning of cells as wholes, found from the translations of their nodes.

A force in a cell resists or drives that turning. This is the P-Δ part of geometric stiffness, and
it follows from the nodal forces alone, whatever the element type.
"""

import numpy as np

from fem_core.assembly.numbering.batches import Batch
from fem_core.base.arrays import Floats, Ints, times
from fem_core.contracts.trial import SPATIAL_DOFS
from fem_core.geometry.rotations import arm_stiffness, skew


class Turning:
    """Some cells of a batch, each with k nodes, m DOFs and t translations among them.

    Attributes:
        dofs: (n, t) the numbers of the translations.
        rigid: (n, m, 3) each DOF's motion as a cell turns about its centre.
        fit: (n, 3, t) gives the turn that fits the translations best, by least squares.
    """

    def __init__(self, batch: Batch, rows: slice | Ints) -> None:
        xyz, names = batch.cells.xyz[rows], batch.element.dofs
        corners, own = xyz.shape[1], batch.width - xyz.shape[1] * len(names)
        kinds = [SPATIAL_DOFS.index(name) if name in SPATIAL_DOFS else 6 for name in names]
        node = np.pad(np.arange(corners).repeat(len(names)), (0, own))
        kind = np.array(kinds * corners + [6] * own)
        self._moving, self._arms = kind < 3, xyz - xyz.mean(axis=1, keepdims=True)
        self._places = node[self._moving], kind[self._moving]

        at_nodes = np.zeros((len(xyz), corners, 7, 3))
        at_nodes[:, :, :3], at_nodes[:, :, 3:6] = -skew(self._arms), np.eye(3)
        self.dofs, self.rigid = batch.dofs[rows][:, self._moving], at_nodes[:, node, kind]
        sliding = self.rigid[:, self._moving]
        self.fit = np.linalg.pinv(sliding.mT @ sliding, rtol=1e-12, hermitian=True) @ sliding.mT

    def part_of(self, geometric: Floats) -> Floats:
        """(n, t, t) the part of a geometric stiffness (n, m, m) that resists this turning."""
        resistance = self.rigid.mT @ geometric @ self.rigid
        # A spring on rigid arms turns with its nodes, however these slide past each other.
        sliding = self.rigid * self._moving[:, None]
        by_chord = np.linalg.norm(sliding.mT @ geometric @ sliding, axis=(1, 2))
        resistance *= (by_chord > 1e-6 * np.linalg.norm(resistance, axis=(1, 2)))[:, None, None]
        return self.fit.mT @ (resistance + resistance.mT) / 2 @ self.fit

    def stiffness(self, force: Floats) -> Floats:
        """(n, t, t) the stiffness of nodal forces (n, m): N / l across a bar."""
        return self.fit.mT @ arm_stiffness(self._vectors(force), self._arms).sum(axis=1) @ self.fit

    def turned(self, force: Floats, translations: Floats) -> Floats:
        """(n, t) the change of nodal forces (n, m) that turn with the cells."""
        turn = times(self.fit, translations)
        return np.cross(turn[:, None], self._vectors(force))[:, *self._places]

    def _vectors(self, force: Floats) -> Floats:
        vectors = np.zeros(self._arms.shape)
        vectors[:, *self._places] = force[:, self._moving]
        return vectors


def is_pin_jointed(batch: Batch) -> bool:
    """Whether the cells are lines or surfaces with translations only, as bars and membranes are."""
    moving = [column for columns in batch.translations.values() for column in columns]
    is_thin = batch.cells.reference.dimension in (1, 2)
    return is_thin and not np.delete(batch.used, moving, axis=1).any()
