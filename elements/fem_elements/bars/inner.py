"""The parabola ξ (1 - ξ) that a vibrating bar or string lacks between its nodes."""

import numpy as np

from fem_core import Cells
from fem_core.base import Floats
from fem_core.contracts import InnerShapes


def inner_shapes(cells: Cells, tangent: Floats, across: bool) -> InnerShapes:
    """A parabola along each cell and, if `across`, two across it, which only its tension holds.

    A member of one cell gets none: it stands for a force between two joints, and cannot be divided.

    Args:
        tangent: (n, 6, 6) the cells' present stiffness.
    """
    stiffness, axes = np.linalg.eigh(tangent[:, :3, :3])
    takes = (stiffness > 1e-9 * stiffness[:, 2:]) & (np.diff(cells.span) < 1)
    takes[:, :2] &= across
    sizes = np.sqrt(3 / np.where(takes, stiffness, np.inf))
    shapes = sizes[..., None] * axes.mT
    if cells.plane:
        shapes *= [axis in cells.plane for axis in "xyz"]
    mass = np.concatenate([shapes / 12, shapes / 12, shapes @ shapes.mT / 30], axis=2)
    mass *= (cells["density"] * cells["area"] * cells["gauge"])[:, None, None]
    return InnerShapes(np.full(3, 2), np.zeros(mass.shape), mass)
