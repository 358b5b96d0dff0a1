"""Flat meshes in the four shapes of cell."""

from dataclasses import dataclass

import numpy as np
from numpy.random import Generator

from fem_core import Model

# The cells of one square, as places among its 3 × 3 corners, middles and centre.
PATTERNS = {
    "quad": [[(0, 0), (2, 0), (2, 2), (0, 2)]],
    "triangle": [[(0, 0), (2, 0), (2, 2)], [(0, 0), (2, 2), (0, 2)]],
    "quad8": [[(0, 0), (2, 0), (2, 2), (0, 2), (1, 0), (2, 1), (1, 2), (0, 1)]],
    "triangle6": [
        [(0, 0), (2, 0), (2, 2), (1, 0), (2, 1), (1, 1)],
        [(0, 0), (2, 2), (0, 2), (1, 1), (1, 2), (0, 1)],
    ],
}


def any_shape(rng: Generator) -> str:
    return str(rng.choice(list(PATTERNS)))


def rectangle(xs: np.ndarray, ys: np.ndarray) -> np.ndarray:
    """(n + 1, m + 1, 3) the corners of the squares between these lines, at z = 0."""
    return np.stack(np.broadcast_arrays(xs[:, None], ys, 0.0), axis=-1)


@dataclass(frozen=True)
class Plate:
    """A mesh whose cells have straight sides.

    Attributes:
        xyz: (nodes, 3).
        grid: (2 n + 1, 2 m + 1) the rows of `xyz` at corners and middles; -1 where there is none.
        cells: rows of `xyz`.
    """

    xyz: np.ndarray
    grid: np.ndarray
    cells: np.ndarray

    @classmethod
    def between(cls, corners: np.ndarray, shape: str) -> "Plate":
        """The mesh on (n + 1, m + 1, 3) corners."""
        n, m = corners.shape[0] - 1, corners.shape[1] - 1
        i, j = np.indices((2 * n + 1, 2 * m + 1))
        points = (corners[i // 2, j // 2] + corners[(i + 1) // 2, (j + 1) // 2]) / 2
        firsts = np.array([(2 * a, 2 * b) for a in range(n) for b in range(m)])
        places = (firsts[:, None, None] + PATTERNS[shape]) @ [2 * m + 1, 1]
        used, grid = np.unique(places), np.full(i.size, -1)
        grid[used] = np.arange(len(used))
        cells = grid[places].reshape(-1, places.shape[-1])
        return cls(points.reshape(-1, 3)[used], grid.reshape(i.shape), cells)

    def across(self, i: int) -> np.ndarray:
        """The nodes of one row of `grid`, in order."""
        return self.grid[i][self.grid[i] >= 0]

    def along(self, j: int) -> np.ndarray:
        """The nodes of one column of `grid`, in order."""
        return self.grid[:, j][self.grid[:, j] >= 0]

    def add_nodes(self, model: Model, turn: np.ndarray, rng: Generator) -> np.ndarray:
        """Add the nodes, turned and in random order, and return the id of each row of `xyz`."""
        order = rng.permutation(len(self.xyz))
        return model.add_nodes(self.xyz[order] @ turn.T)[np.argsort(order)]
