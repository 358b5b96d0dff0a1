"""Six- and eight-node cells: curved surfaces with assumed strains.

Translations u and rotation vectors θ are both quadratic. With local axes e₁, e₂, e₃ at a point,
the surface strains by u,ₐ - θ × eₐ and bends by θ,ₐ, so a rigid motion strains nothing.

- Transverse shear is tied along the sides, and a bubble of rotation, condensed here, frees its
  mean: Bathe, Brezzi and Cho, "The MITC7 and MITC9 plate bending elements".
- Membrane strains are tied along the sides too, after Neunteufel and Schöberl, "Avoiding
  membrane locking with Regge interpolation". Their mean is kept, for the patch test.
"""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import NamedTuple, Self

import numpy as np

from fem_core import Cells, kernel
from fem_core.base import Array, Floats, warn
from fem_elements.shells import parents
from fem_elements.shells.axes import SLIVER, length, local_axes, unit_normal
from fem_elements.shells.corotation import add_frame_stiffness
from fem_elements.shells.interpolation import STRAINS, Interpolation, Sample
from fem_elements.shells.surroundings import fade, gyration_thickness
from fem_elements.shells.taper import follow_taper

STEEP = np.radians(35)
"""The most that the normal should turn between the middle of a cell and its nodes."""
DRILLING = 0.4
"""The share of the drilling strain about its mean that counts. At a fold the nodes cannot turn
with the material of both walls, and the whole of it would stiffen a coarse box in torsion."""


class TiedSquares(NamedTuple):
    """The `Bowing` ∂u/∂a · ∂u/∂b / 2, tied like the linear strains so that it does not lock.

    Attributes:
        gradients: (n, q, 2, k) of the shape functions at the sampling points.
        tying: (n, 3p, 3q) from sampled to assumed strains.
    """

    gradients: Floats
    tying: Floats

    def rate(self, u: Floats) -> Floats:
        n, q, _, k = self.gradients.shape
        slopes = self.gradients.reshape(n, -1, k) @ u.reshape(n, k, 6)[..., :3]
        pairs = self.gradients[:, :, :, None, :, None] * slopes.reshape(n, q, 1, 2, 1, 3)
        sampled = [pairs[:, :, 0, 0], pairs[:, :, 1, 1], pairs[:, :, 0, 1] + pairs[:, :, 1, 0]]
        tied = self.tying @ np.stack(sampled, axis=2).reshape(n, 3 * q, -1)
        rate = np.zeros((n, tied.shape[1] // 3, 3, k, 6))
        rate[..., :3] = tied.reshape(n, -1, 3, k, 3)
        return rate.reshape(n, -1, 3, 6 * k)

    def stiffness(self, forces: Floats) -> Floats:
        n, q, _, k = self.gradients.shape
        tensors = (forces.reshape(n, 1, -1) @ self.tying).reshape(n, q, 3)[..., [[0, 2], [2, 1]]]
        pairs = self.gradients.reshape(n, -1, k).mT @ (tensors @ self.gradients).reshape(n, -1, k)
        stiffness = np.zeros((n, 6 * k, 6 * k))
        for d in range(3):
            stiffness[:, d::6, d::6] = pairs
        return stiffness


@dataclass(frozen=True, eq=False)
class Curved(Interpolation):
    """An isoparametric cell on the tables of its `parent`."""

    parent: parents.Parent = field(kw_only=True)

    @classmethod
    def on(cls, parent: parents.Parent) -> Self:
        """The cell with these tables."""
        p = len(parent.weights)
        values, slopes = parent.values[:p, :-1].copy(), parent.slopes[:p, :, :-1].copy()
        return cls(values, slopes, parent.weights, parent.to_nodes, parent.sides, parent=parent)

    def prepare(self, cells: Cells) -> Mapping[str, Array]:
        """The cell's "axes" and mean "gradient"; its "frames" (n, q, 3, 3) and "jacobians"
        (n, q, 2, 2) at the sampling points; its "node_normals"; and the share of "drilling"."""
        arms, q = cells.xyz - cells.xyz[:, :1], len(self.parent.values)
        mean = np.tensordot(self.weights, self.slopes, 1)
        normal, perfect = (
            unit_normal(cells, *(mean @ (xyz - xyz[:, :1])).swapaxes(0, 1))
            for xyz in (cells.xyz, cells.perfect_xyz)
        )
        axes = local_axes(cells, normal, perfect)
        slopes = np.vstack([self.parent.slopes[..., :-1], self.parent.node_slopes])
        tangents = (slopes.reshape(-1, arms.shape[1]) @ arms).reshape(len(cells), -1, 2, 3)
        normals = np.cross(tangents[:, :, 0], tangents[:, :, 1])
        chords = length(arms[:, self.sides[:, 1]] - arms[:, self.sides[:, 0]])
        _check(cells, chords, np.einsum("nqd,nd->nq", normals, normal))
        normals /= length(normals)[..., None]
        turn = length(np.cross(normals, normal[:, None])).max(axis=1)
        if (steep := turn > np.sin(STEEP)).any():
            warn(
                f"In {cells.labels(steep)}: the cell is so curved that its stiffness is poor. "
                "Refine the mesh there, or check its mid-side nodes."
            )

        frames = _carried(axes, normals[:, :q])
        jacobians = tangents[:, :q] @ frames[:, :, :2].mT
        locking = turn * chords.max(axis=1) / gyration_thickness(cells["rigidity"])
        return {
            "axes": axes,
            "gradient": _inverted(mean @ arms @ axes[:, :2].mT)[0] @ mean,
            "frames": frames,
            "jacobians": jacobians,
            "node_normals": normals[:, q:],
            "drilling": DRILLING * fade(locking),
        }

    def node_axes(self, cells: Cells) -> Floats:
        return _carried(cells["axes"], cells["node_normals"])

    def sample(self, cells: Cells) -> Sample:
        (n, k), p, parent = cells.nodes.shape, len(self.weights), self.parent
        inverses, determinants = _inverted(cells["jacobians"])
        gradients = inverses @ parent.slopes
        raw = np.zeros((n, len(parent.values), STRAINS, 6 * k + 6))
        _point_strains(parent.values, gradients, cells["frames"], raw)

        sample = Sample(np.zeros((n, p, STRAINS, 6 * k)), determinants[:, :p] * self.weights)
        shares = _shares(sample.area)
        stretch = self._membrane_tying(cells, shares) @ raw[:, :, :3, :-6].reshape(n, -1, 6 * k)
        sample.operator[:, :, :3] = stretch.reshape(n, p, 3, -1)
        if cells["turns"].any():
            sample.operator[:, :, 3:8] = self._plate(cells, raw, shares)
            sample.operator[:, :, 8] = self._drilling(cells, raw[:, :p, 8, :-6], shares)
        if cells["taper"].shape[1] > 1:
            follow_taper(sample, cells["taper"], parent.smooth)
        return sample

    def geometric_stiffness(self, cells: Cells, sample: Sample, stress: Floats) -> Floats:
        """N_ab ∂u/∂a · ∂u/∂b within the cell's frame, and the turn of the nodal forces with it."""
        stiffness = self._squares(cells, sample).stiffness(sample.membrane_forces(stress))
        add_frame_stiffness(cells, sample.force(stress), stiffness)
        return stiffness

    def bowing(self, cells: Cells, sample: Sample) -> TiedSquares:
        """Within the cell's frame the mean gradient only stretches, so it is left out."""
        gradients, tying = self._squares(cells, sample)
        return TiedSquares(gradients - cells["gradient"][:, None], tying)

    def shear_forces(self, cells: Cells, sample: Sample, stress: Floats, u: Floats) -> Floats:
        """In a thin triangle only their mean is sound."""
        shear = stress[..., 6:8]
        return shear if len(self.sides) == 4 else sample.mean(shear)[:, None]

    def _squares(self, cells: Cells, sample: Sample) -> TiedSquares:
        gradients = _inverted(cells["jacobians"])[0] @ self.parent.slopes[..., :-1]
        return TiedSquares(gradients, self._membrane_tying(cells, _shares(sample.area)))

    def _membrane_tying(self, cells: Cells, shares: Floats) -> Floats:
        """(n, 3p, 3q) from sampled to assumed membrane strains.

        It acts only on the strain about the cell's mean, and leaves that mean alone.
        """
        (n, p), jacobians = shares.shape, cells["jacobians"]
        inverses = _inverted(jacobians[:, :p])[0]
        tying = _tied(self.parent.membrane, _on_tensors(jacobians), _on_tensors(inverses))
        tying = _about_mean(tying.reshape(n, p, 3, -1, 3), shares)
        missing = np.eye(3) - np.einsum("npaqb->npab", tying)
        tying[:, :, :, :p] += missing[:, :, :, None] * shares[:, None, None, :, None]
        return tying.reshape(n, 3 * p, -1)

    def _plate(self, cells: Cells, raw: Floats, shares: Floats) -> Floats:
        """(n, p, 5, m) curvatures and shears, once the bubble has turned to the least energy."""
        (n, p), jacobians = shares.shape, cells["jacobians"]
        inverses = _inverted(jacobians[:, :p])[0]
        tying = _tied(self.parent.shear, jacobians, inverses)
        shear = tying @ raw[:, :, 6:8].reshape(n, -1, raw.shape[-1])
        plate = np.concatenate([raw[:, :p, 3:6], shear.reshape(n, p, 2, -1)], axis=2)
        nodal, bubble = plate[..., :-6].copy(), plate[..., -3:] @ cells["axes"][:, None, :2].mT

        bending = nodal[:, :, :3]
        ripple = self.parent.ripple @ bending.reshape(n, p, -1)
        direct = _on_tensors(inverses)[..., :2] @ _on_tensors(jacobians[:, :p])[:, :, :2]
        bending += _about_mean(direct @ ripple.reshape(bending.shape), shares)

        work = (cells["rigidity"][:, None, 3:8, 3:8] @ bubble) * shares[..., None, None]
        bubble, work = bubble.reshape(n, -1, 2), work.reshape(n, -1, 2).mT
        turn = _inverted(work @ bubble)[0] @ work @ nodal.reshape(n, 5 * p, -1)
        return nodal - (bubble @ turn).reshape(nodal.shape)

    def _drilling(self, cells: Cells, raw: Floats, shares: Floats) -> Floats:
        """(n, p, m) the nodes' turn against the smoothed turn of the material.

        Its mean counts in full. On a curved cell the rest would resist bending once the turn of
        the normal times length over thickness passes 1, so there it fades.
        """
        n, p, _ = raw.shape
        rough = self.values - self.parent.smooth @ self.values
        strain = self.parent.smooth @ raw
        strain.reshape(n, p, -1, 6)[..., 3:] += rough[..., None] * cells["frames"][:, :p, None, 2]
        return strain - (1 - cells["drilling"][:, None, None]) * _about_mean(strain, shares)


def _check(cells: Cells, chords: Floats, areas: Floats) -> None:
    """Refuse cells by their sides' lengths (n, s) and their signed area scales (n, ·)."""
    cells.require(
        chords.min(axis=1) > SLIVER * chords.max(axis=1),
        "two corners coincide, so the cell is degenerate. Use a triangle there.",
    )
    cells.require(
        (areas > 0).all(axis=1),
        "the cell is a bow-tie, has a re-entrant corner or folds over itself. List its corners in "
        "order around a convex outline, then a node within the middle half of each side.",
    )


def _carried(axes: Floats, normals: Floats) -> Floats:
    """(n, q, 3, 3) the axes (n, 3, 3), turned the shortest way on to each of the normals."""
    parts = normals @ axes.mT
    bisector = (normals + axes[:, None, 2]) / (1 + parts[..., 2:])
    tangents = axes[:, None, :2] - parts[..., :2, None] * bisector[:, :, None]
    return np.concatenate([tangents, normals[:, :, None]], axis=2)


def _inverted(matrices: Floats) -> tuple[Floats, Floats]:
    """Inverses and determinants of 2 × 2 matrices."""
    determinants = (
        matrices[..., 0, 0] * matrices[..., 1, 1] - matrices[..., 0, 1] * matrices[..., 1, 0]
    )
    adjugates = matrices[..., ::-1, ::-1].mT * [[1, -1], [-1, 1]]
    return np.ascontiguousarray(adjugates / determinants[..., None, None]), determinants


def _on_tensors(matrices: Floats) -> Floats:
    """(..., 3, 3) what 2 × 2 changes of base do to the strains (εx, εy, γxy)."""
    (a, b), (c, d) = np.moveaxis(matrices, (-2, -1), (0, 1))
    rows = [[a * a, b * b, a * b], [c * c, d * d, c * d], [2 * a * c, 2 * b * d, a * d + b * c]]
    return np.moveaxis(np.array(rows), (0, 1), (-2, -1))


def _tied(tying: Floats, to_parent: Floats, to_local: Floats) -> Floats:
    """(n, c p, c q) the parent's `tying`, between strains in local axes."""
    n, q, c, _ = to_parent.shape
    from_local = (tying.reshape(-1, q, c).swapaxes(0, 1) @ to_parent).swapaxes(1, 2)
    return (to_local @ from_local.reshape(n, -1, c, c * q)).reshape(n, -1, c * q)


def _about_mean(values: Floats, shares: Floats) -> Floats:
    """Values (n, p, ...) less their mean over the points, which have these `shares` (n, p)."""
    flat = values.reshape(*shares.shape, -1)
    return (flat - shares[:, None] @ flat).reshape(values.shape)


def _shares(area: Floats) -> Floats:
    return area / area.sum(axis=1, keepdims=True)


@kernel
def _point_strains(values: Floats, gradients: Floats, frames: Floats, strains: Floats) -> None:
    """Fill `strains` (n, q, 9, 6 (k + 1)) with what the displacements give at each point."""
    n, points, _, k = gradients.shape
    for c in range(n):
        for p in range(points):
            b = strains[c, p]
            for i in range(k):
                value, dx, dy = values[p, i], gradients[c, p, 0, i], gradients[c, p, 1, i]
                for d in range(3):
                    x, y, z = frames[c, p, 0, d], frames[c, p, 1, d], frames[c, p, 2, d]
                    u, turn = 6 * i + d, 6 * i + 3 + d
                    b[0, u], b[1, u], b[2, u] = dx * x, dy * y, dy * x + dx * y
                    b[3, turn], b[4, turn], b[5, turn] = dx * y, -dy * x, dy * y - dx * x
                    b[6, u], b[6, turn] = dx * z, value * y
                    b[7, u], b[7, turn] = dy * z, -value * x
                    b[8, u] = (dy * x - dx * y) / 2
                    b[8, turn] = value * z


QUAD8, TRIANGLE6 = Curved.on(parents.quad8()), Curved.on(parents.triangle6())
