"""The three-node cell."""

import numpy as np

from fem_core import Cells, reference_cell
from fem_core.base import Array, Floats
from fem_elements.shells.facets import Facet
from fem_elements.shells.interpolation import Sample, Squares

START, END = np.eye(3), np.roll(np.eye(3), 1, axis=1)
"""(side, node) which node each side starts and ends at."""


class Triangle(Facet):
    """Felippa's optimal membrane and Katili's DKMT plate, at three inner points."""

    def alone(self, cells: Cells) -> dict[str, Array]:
        n, scale = len(cells), _optimal_scale(cells)
        return {"drilling": scale, "bulge": np.zeros((n, 3, 3)), "bowing": np.zeros((n, 3))}

    def bowing(self, cells: Cells, sample: Sample) -> Squares:
        """From the slopes (w,x, w,y) at the nodes, in three parts.

        Each inner side sags into a parabola, which gives w and the mean of ∇w ∇wᵀ / 2. The sag is
        square to the side's own slope rather than to the cell, so it also leans into the cell's
        plane. And a side bulges by the turn between its ends, θ_j - θ_i - θ_i × θ_j / 2. Under
        uniform forces the three add up over a mesh to ∫∇wᵀ N ∇w dA / 2, so tension only stiffens.
        """
        n, area = len(cells), sample.area.sum(axis=1)[:, None, None]
        slopes = np.zeros((n, 3, 2, 3, 6))
        for i in range(3):
            slopes[:, i, 0, i, 3:] = -cells["axes"][:, 1]
            slopes[:, i, 1, i, 3:] = cells["axes"][:, 0]
        side = (END - START) @ cells["local"][..., :2]
        sag = np.einsum("si,nsd->nsid", (START - END) / 8, side * cells["bowing"][..., None])
        sag = sag.reshape(n, 3, 6)

        # The gradient of a side's parabola 4 N_i N_j, at each point.
        parabolas = 4 * (self.values[..., None] * END + (self.values @ END.T)[..., None] * START)
        gradient = (parabolas.reshape(9, 3) @ cells["gradient"].mT).reshape(n, 3, 3, 2)
        wx, wy = gradient[..., 0] @ sag, gradient[..., 1] @ sag
        forms = np.stack([wx.mT @ wx, wy.mT @ wy, 2 * wx.mT @ wy], axis=1) / 3

        lean = -4 / 3 * sag.mT / area
        out_x, out_y = lean * side[:, None, :, 1], -lean * side[:, None, :, 0]
        mid_x, mid_y = (np.kron(START + END, unit) / 2 for unit in np.eye(2))
        forms += np.stack([out_x @ mid_x, out_y @ mid_y, out_x @ mid_y + out_y @ mid_x], axis=1)

        cross = np.einsum("si,sj,ab->siajb", START, END, [[0, 1], [-1, 0]]).reshape(3, 36)
        forms -= (cells["bulge"].mT @ cross / area).reshape(n, 3, 6, 6)
        forms *= cells["turns"][:, None, None, None]
        return Squares(slopes.reshape(n, 6, 18), (forms + forms.mT) / 2)

    def missed_strain(self, cells: Cells, sample: Sample, u: Floats) -> Floats:
        """The strain about the mean is scaled down by √β0 for the sake of the stiffness."""
        strain = sample.strain(u)[..., :3]
        missed = 1 / _optimal_scale(cells) - 1
        return (strain - sample.mean(strain)[:, None]) * missed[:, None, None]


def _optimal_scale(cells: Cells) -> Floats:
    """(n,) Felippa's √β0 for the higher strains, from Poisson's ratio over all angles."""
    A = cells["rigidity"]
    direct, cross, shear = A[:, 0, 0] + A[:, 1, 1], A[:, 0, 1], A[:, 2, 2]
    nu = (direct + 6 * cross - 4 * shear) / (3 * direct + 2 * cross + 4 * shear)
    return np.sqrt(np.maximum(0.5 - 2 * nu**2, 0.01))


def _triangle() -> Triangle:
    cell = reference_cell("triangle")
    values, slopes = cell.values(), cell.slopes()
    forward = values[:, None] * np.roll(slopes, -1, axis=2)
    backward = np.roll(values, -1, axis=1)[:, None] * slopes
    parent = np.stack([slopes, 4 * (forward + backward), forward - backward], axis=1)
    return Triangle.on(cell, parent)


TRIANGLE = _triangle()
