"""Meshes of curved surfaces for the shell benchmarks."""

from collections.abc import Callable
from typing import Any

import numpy as np

from fem_core import Element, Model
from fem_core.base import Floats, Ints

SHAPES = ("quad", "triangle")
QUADRATIC = ("quad8", "triangle6")
HALVES = {"triangle": [[0, 1, 2], [0, 2, 3]], "triangle6": [[0, 1, 2, 4, 5, 8], [0, 2, 3, 8, 6, 7]]}
SYMMETRY = {"x": "ux ry rz", "y": "uy rx rz", "z": "uz rx ry"}
"""What a plane of symmetry holds, by its normal."""


def surface_model(
    element: Element,
    surface: Callable[[Floats, Floats], tuple[Any, Any, Any]],
    divisions: tuple[int, int],
    shape: str,
    plane: str | None = None,
) -> tuple[Model, Ints]:
    """A model with the group "shell" on x, y, z = surface(s, t), for s and t from 0 to 1.

    Returns:
        The model and its (n + 1, m + 1) grid of nodes. Triangles are halved quads. A quadratic
        cell spans two `divisions` each way.
    """
    s, t = np.meshgrid(*(np.linspace(0, 1, n + 1) for n in divisions), indexing="ij")
    xyz = np.stack(np.broadcast_arrays(*surface(s, t), s)[:3], axis=-1)
    model = Model(plane=plane)
    grid = model.add_nodes(xyz.reshape(-1, 3)).reshape(s.shape)
    model.add(element, grid_cells(grid, shape), name="shell")
    return model, grid


def grid_cells(grid: Ints, shape: str) -> Ints:
    """The cells of a grid of nodes."""
    places = [(0, 0), (1, 0), (1, 1), (0, 1)]
    if shape in QUADRATIC:
        places = [(0, 0), (2, 0), (2, 2), (0, 2), (1, 0), (2, 1), (1, 2), (0, 1), (1, 1)]
    (n, m), step = grid.shape, places[1][0]
    quads = [grid[i : n - step + i : step, j : m - step + j : step].ravel() for i, j in places]
    return in_shape(np.column_stack(quads), shape)


def in_shape(quads: Ints, shape: str) -> Ints:
    """Quads of four nodes, or of nine, as one cell or two triangles each."""
    if shape not in HALVES:
        return quads[:, :8]
    return quads[:, HALVES[shape]].reshape(2 * len(quads), -1)


def straight_cells(model: Model, quads: Ints, shape: str) -> Ints:
    """Cells with straight sides on the quads (n, 4), with mid-side nodes added if need be."""
    if shape not in QUADRATIC:
        return in_shape(quads, shape)
    corners = in_shape(quads, shape[:-1])
    ends = np.sort(np.stack([corners, np.roll(corners, -1, axis=1)], axis=-1))
    sides, numbers = np.unique(ends.reshape(-1, 2), axis=0, return_inverse=True)
    middles = model.add_nodes(model.xyz[sides].mean(axis=1))
    return np.hstack([corners, middles[numbers].reshape(corners.shape)])


def mesh_name(shape: str, *divisions: int) -> str:
    """The cells on a grid with these divisions, in words: "8 × 4 quad8s"."""
    step = 2 if shape in QUADRATIC else 1
    return f"{' × '.join(str(n // step) for n in divisions)} {shape}s"


def border(grid: Ints) -> Ints:
    """The nodes on the four edges of a grid."""
    return np.unique(np.concatenate([grid[0], grid[-1], grid[:, 0], grid[:, -1]]))
