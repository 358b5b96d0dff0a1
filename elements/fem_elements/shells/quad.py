"""The four-node cell."""

import numpy as np

from fem_core import Cells, reference_cell
from fem_core.base import Array
from fem_elements.shells.facets import TENSOR_SQUARE, Facet
from fem_elements.shells.interpolation import Sample, Squares


class Quad(Facet):
    """Pian and Sumihara's membrane and Katili's DKMQ plate, at 2 × 2 Gauss points."""

    def alone(self, cells: Cells) -> dict[str, Array]:
        n = len(cells)
        return {"drilling": np.ones(n), "bulge": np.zeros((n, 0, 3)), "bowing": np.ones((n, 4))}

    def bowing(self, cells: Cells, sample: Sample) -> Squares:
        """The mean of ∇w ∇wᵀ / 2, where the slope ∇w = κ x grows from the centre."""
        n, p, _, m = sample.operator.shape
        curvature = sample.mean(sample.operator[:, :, 3:6].reshape(n, p, -1)).reshape(n, 3, m)
        points = self.values @ cells["local"][..., :2]
        spread = (points.mT @ points).reshape(n, 4) * (cells["bowing"] @ np.full((4, 1), 0.25 / p))
        return Squares(curvature, (spread @ TENSOR_SQUARE.reshape(4, 27)).reshape(n, 3, 3, 3))


def _quad() -> Quad:
    cell = reference_cell("quad")
    xi, eta = cell.points.T[..., None]
    # Sides 0 and 2 run along ξ, sides 1 and 3 along η.
    run = np.array([[1.0, 0, -1, 0], [0, 1, 0, -1]])
    out = np.array([[0.0, 1, 0, -1], [-1, 0, 1, 0]])
    along, near = xi * run[0] + eta * run[1], (1 + xi * out[0] + eta * out[1]) / 2
    quadratic = (-2 * along * near)[:, None] * run + (1 - along**2)[:, None] * out / 2
    parent = np.stack([cell.slopes(), quadratic, near[:, None] * run / 2], axis=1)
    return Quad.on(cell, parent)


QUAD = _quad()
