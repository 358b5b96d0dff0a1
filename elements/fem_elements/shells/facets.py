"""What three- and four-node cells share: they are flat, with rigid links to warped nodes."""

from abc import abstractmethod
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any, Self

import numpy as np

from fem_core import Cells, ReferenceCell, kernel
from fem_core.base import Array, Floats, warn
from fem_elements.shells.axes import SLIVER, local_axes, unit_normal
from fem_elements.shells.corotation import add_frame_stiffness
from fem_elements.shells.facet_stiffness import COUPLING, facet_stiffness
from fem_elements.shells.facet_strains import facet_strains
from fem_elements.shells.interpolation import STRAINS, Interpolation, Sample, Squares
from fem_elements.shells.shear import mean_shear_forces

WARP = 0.5
"""The most that a corner should stand off the plane of the others, over the cell's size."""

_ROWS = np.array([[[1, 0, 0], [0, 0, 0.5]], [[0, 0, 0.5], [0, 1, 0]]])
_PARTS = np.array([[[1, 0], [0, 0]], [[0, 0], [0, 1]], [[0, 1], [1, 0]]])
TENSOR_SQUARE = np.einsum("cpq,pia,qjb->ijcab", _PARTS, _ROWS, _ROWS)
"""(2, 2, 3, 3, 3) by J_ij, the parts (x, y, 2xy) of T J T as forms in those of a symmetric T."""


@dataclass(frozen=True, eq=False)
class Facet(Interpolation):
    """A flat cell. `parent` (p, 3, 2, k) holds the vector fields that `facet_strains` needs."""

    parent: Floats = field(kw_only=True)

    @classmethod
    def on(cls, cell: ReferenceCell, parent: Floats) -> Self:
        """The facet on a cell whose quadrature has one point for each corner."""
        values = cell.values()
        return cls(
            values=values,
            slopes=parent[:, 0],
            weights=cell.weights.copy(),
            to_nodes=np.linalg.inv(values),
            sides=np.array(cell.edges),
            # Lumped and consistent mass err in opposite directions, by about as much.
            lumping=0.5,
            parent=parent,
        )

    def prepare(self, cells: Cells) -> Mapping[str, Array]:
        """Axes, "area", "local" coordinates (n, k, 3), and the mean "gradient" (n, 2, k)."""
        normal, (n, k) = _normal(cells, cells.xyz), cells.nodes.shape
        perfect = normal if cells.imperfection is None else _normal(cells, cells.perfect_xyz)
        axes = local_axes(cells, normal, perfect)
        local, gradient, measures = np.empty((n, k, 3)), np.empty((n, 2, k)), np.empty((3, n))
        _lay_flat(cells.xyz, axes, local, gradient, measures)
        area, least_side, least_corner = measures
        cells.require(
            least_side > SLIVER**2 * area,
            "two corners coincide, so the cell is degenerate. Use a triangle there.",
        )
        cells.require(
            least_corner > -1e-6 * area,
            "the cell is a bow-tie or has a re-entrant corner. "
            "List its nodes in order around a convex outline.",
        )
        if (warped := 4 * abs(local[:, 0, 2]) > WARP * np.sqrt(area)).any():
            warn(
                f"In {cells.labels(warped)}: the cell is so warped that its stiffness is poor. "
                "Refine the mesh there, or use triangles."
            )
        prepared = {"axes": axes, "local": local, "gradient": gradient, "area": area}
        return prepared | self.alone(cells)

    def sample(self, cells: Cells) -> Sample:
        points, k = self.values.shape
        sample = Sample(
            np.empty((len(cells), points, STRAINS, 6 * k)), np.empty((len(cells), points))
        )
        facet_strains(*self._arguments(cells, sample.operator, sample.area))
        if not cells["turns"].all():
            _follow_spin(cells, sample.operator)
        return sample

    def stiffness(self, cells: Cells, rigidity: Floats) -> Floats:
        if np.asarray(rigidity.any(axis=(0, 1)))[COUPLING].any() or not cells["turns"].all():
            return super().stiffness(cells, rigidity)
        stiffness = np.empty((len(cells), *[6 * cells.nodes.shape[1]] * 2))
        facet_stiffness(*self._arguments(cells, rigidity, stiffness))
        return stiffness

    def geometric_stiffness(self, cells: Cells, sample: Sample, stress: Floats) -> Floats:
        """The nodal forces turn with the cell, and its mean forces work on its bowing and on
        the square of its stretch. For uniform forces that sums to N_ab ∂u/∂a · ∂u/∂b."""
        squares = self.bowing(cells, sample).join(Squares(_stretch(cells), np.trace(TENSOR_SQUARE)))
        stiffness = squares.stiffness(sample.membrane_forces(stress))
        add_frame_stiffness(cells, sample.force(stress), stiffness)
        return stiffness

    def shear_forces(self, cells: Cells, sample: Sample, stress: Floats, u: Floats) -> Floats:
        return mean_shear_forces(cells, sample, stress, u)[:, None]

    @abstractmethod
    def bowing(self, cells: Cells, sample: Sample) -> Squares: ...

    @abstractmethod
    def alone(self, cells: Cells) -> dict[str, Array]:
        """The "drilling", "bulge" and "bowing" of cells without neighbours; see `surroundings`."""

    def _arguments(self, cells: Cells, *own: Floats) -> tuple[Any, ...]:
        """The arguments that the kernels share, and then one kernel's own."""
        names = ("local", "axes", "rigidity", "drilling", "bulge")
        return *(cells[name] for name in names), self.values, self.weights, self.parent, *own


def _normal(cells: Cells, xyz: Floats) -> Floats:
    """(n, 3) unit normals to the diagonals, or to two sides of a triangle."""
    return unit_normal(cells, xyz[:, 2] - xyz[:, 0], xyz[:, -1] - xyz[:, 1])


@kernel
def _lay_flat(xyz: Floats, axes: Floats, local: Floats, gradient: Floats, measures: Floats) -> None:
    """Fill `local`, `gradient` and the `measures` (3, n): each cell's area, the least square of a
    side, and the least cross product of the sides at a corner."""
    n, k, _ = xyz.shape
    for c in range(n):
        for d in range(3):
            mean = 0.0
            for i in range(k):
                along = 0.0
                for a in range(3):
                    along += (xyz[c, i, a] - xyz[c, 0, a]) * axes[c, d, a]
                local[c, i, d] = along
                mean += along / k
            for i in range(k):
                local[c, i, d] -= mean
        area, side, corner = 0.0, np.inf, np.inf
        for i in range(k):
            x, y, j = local[c, i, 0], local[c, i, 1], i + 1 if i + 1 < k else 0
            dx, dy = local[c, j, 0] - x, local[c, j, 1] - y
            before_x, before_y = x - local[c, i - 1, 0], y - local[c, i - 1, 1]
            area += (x * dy - y * dx) / 2
            side, corner = min(side, dx * dx + dy * dy), min(corner, before_x * dy - before_y * dx)
            gradient[c, 0, i], gradient[c, 1, i] = dy + before_y, -dx - before_x
        for i in range(k):
            gradient[c, 0, i] /= 2 * area
            gradient[c, 1, i] /= 2 * area
        measures[0, c], measures[1, c], measures[2, c] = area, side, corner


def _stretch(cells: Cells) -> Floats:
    """(n, 3, m) the mean membrane strains that the nodes' translations give."""
    n, k = cells.nodes.shape
    gradient, axes = cells["gradient"][..., None], cells["axes"][:, :, None]
    stretch = np.zeros((n, 3, k, 6))
    stretch[:, :2, :, :3] = gradient * axes[:, :2]
    stretch[:, 2, :, :3] = gradient[:, 0] * axes[:, 1] + gradient[:, 1] * axes[:, 0]
    return stretch.reshape(n, 3, -1)


def _follow_spin(cells: Cells, operator: Floats) -> None:
    """In cells whose nodes have no rotations, make them turn as the cell does on average."""
    n, k = cells.nodes.shape
    normal = cells["axes"][:, 2]
    across = np.cross(cells["gradient"].mT @ cells["axes"][:, :2], normal[:, None])
    spin = np.einsum("nka,nb->nakb", across, normal) - np.einsum("na,nkb->nakb", normal, across / 2)
    columns = operator.reshape(n, -1, k, 2, 3)
    slaved = columns[:, :, :, 1] * (cells["turns"] == 0)[:, None, None, None]
    columns[:, :, :, 0] += (slaved.sum(axis=2) @ spin.reshape(n, 3, -1)).reshape(n, -1, k, 3)
    columns[:, :, :, 1] -= slaved
