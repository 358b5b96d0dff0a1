"""Local axes, and how plane stresses and strains turn with them."""

import numpy as np

from fem_core import Cells
from fem_core.base import Floats

PARALLEL = np.sin(np.radians(0.1))
"""A direction within 0.1° of the normal says nothing about the surface."""
SLIVER = 1e-9
"""The least area of a cell, over the square of its size."""


def unit_normal(cells: Cells, first: Floats, second: Floats) -> Floats:
    """(n, 3) unit normals to two vectors that span each cell."""
    normal = np.cross(first, second)
    area = length(normal)
    cells.require(
        area > SLIVER * (length(first) + length(second)) ** 2,
        "the cell has no area: it is degenerate or a bow-tie. "
        "Give distinct nodes, in order around a convex outline.",
    )
    return normal / area[:, None]


def local_axes(cells: Cells, normal: Floats, perfect_normal: Floats) -> Floats:
    """(n, ..., 3, 3) rows x, y, z for unit normals (n, ..., 3) with and without imperfection.

    x is `cells["direction"]` projected on the surface, then turned about z by `cells["angle"]`
    degrees. A zero direction means global X, or global Z where X is normal to the surface.
    """
    spread = (slice(None), *[None] * (normal.ndim - 2))
    given = cells["direction"][spread]
    default = ~given.any(axis=-1, keepdims=True)
    across = np.hypot(perfect_normal[..., 1:2], perfect_normal[..., 2:]) < PARALLEL
    direction = np.where(default, np.where(across, (0.0, 0.0, 1.0), (1.0, 0.0, 0.0)), given)
    y: Floats = np.cross(perfect_normal, direction)
    cells.require(
        (length(y) > 0.999 * PARALLEL).reshape(len(cells), -1).all(axis=1),
        "the material direction is normal to the surface. Give a direction that runs along it.",
    )
    x: Floats = np.cross(y, normal)
    x /= length(x)[..., None]
    y = np.cross(normal, x)
    if cells["angle"].any():
        angle = np.radians(cells["angle"])[spread][..., None]
        x, y = np.cos(angle) * x + np.sin(angle) * y, np.cos(angle) * y - np.sin(angle) * x
    return np.stack([x, y, normal], axis=-2)


def length(vectors: Floats) -> Floats:
    """Lengths along the last axis."""
    return np.sqrt(np.einsum("...i,...i->...", vectors, vectors))


def strain_rotation(cosine: Floats, sine: Floats) -> Floats:
    """(..., 3, 3) T that gives (εx, εy, γxy) in axes turned anticlockwise by an angle.

    Stresses go the other way by its transpose.
    """
    cc, ss, cs = cosine * cosine, sine * sine, cosine * sine
    rows = [[cc, ss, cs], [ss, cc, -cs], [-2 * cs, 2 * cs, cc - ss]]
    return np.moveaxis(np.array(rows), (0, 1), (-2, -1))
