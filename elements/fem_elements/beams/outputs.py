"""Section forces and stresses anywhere along a cell."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from fem_core import Cells, Loads, ModelError
from fem_core.base import Floats, Ints, number, ranges, times, warn
from fem_core.geometry import turn_of
from fem_elements.beams import shapes, warping
from fem_elements.beams.loads import Forces, summed
from fem_elements.beams.vectors import cross
from fem_elements.sections import CrossSection
from fem_elements.sections.locating import distance_outside

RESULTANTS = ("N", "Vy", "Vz", "T", "My", "Mz", "B")
ON_OUTLINE = 0.005
"""A point within this share of a section's size lies on it, since people round dimensions."""


@dataclass(frozen=True, eq=False)
class Pose:
    """Cells after an analysis, seen from a frame that is their local axes or follows them.

    Attributes:
        frame: (n, 3, 3) the frame's axes as rows.
        z: (n, 21) the coordinates of the shape between any plastic hinges.
        forces: (n, 15) forces on the cells that go with their end displacements.
        origin: (n, 3) how far the frame has carried the shear centre of each cell's start.
        large: equilibrium holds in the displaced shape.
    """

    cells: Cells
    loads: Loads
    frame: Floats
    z: Floats
    forces: Floats
    origin: Floats
    large: bool = False

    def displacement(self, rows: Ints, xi: Floats) -> tuple[Floats, Floats]:
        """(q, 3) displacement of the shear centre and rotation vector, in the frame."""
        field = times(shapes.field_at(xi), self.z[rows])
        return field[:, :3] * self.cells["length"][rows, None], field[:, 3:]

    def resultants(self, rows: Ints, xi: Floats) -> Floats:
        """(q, 7) `RESULTANTS` at the places `xi` in the cells `rows`, from equilibrium.

        They act on the face whose normal is local x: moments about the centroid, and the torque
        about the shear centre.
        """
        ends = self.forces[rows, :14].reshape(-1, 2, 7) * [[-1], [1]]
        wrench = (1 - xi[:, None]) * ends[:, 0, :6] + xi[:, None] * ends[:, 1, :6]
        kh = warping.decay(self.cells)[rows]
        bimoment = -np.sum(ends[..., 6].T * warping.from_end(kh, np.stack([1 - xi, xi])), axis=0)
        if (forces := Forces.among(self.cells, self.loads)) is not None:
            first = np.searchsorted(forces.cell, rows)
            counts = np.searchsorted(forces.cell, rows, side="right") - first
            which, place = ranges(first, counts), np.repeat(np.arange(len(rows)), counts)
            cell = forces.cell[which]
            local = forces.force[which] @ self.frame[cell].mT
            pairs = Forces(cell, local, forces.xi[which], forces.arm[which])
            wrench += summed(place, self._span_wrench(pairs, xi[place]), len(rows))
            bimoment += summed(place, warping.from_loads(self.cells, pairs, xi[place]), len(rows))
        force, moment = wrench[:, :3], wrench[:, 3:]
        if self.large:
            shift, rotation = self.displacement(rows, xi)
            start, end = (self.displacement(rows, np.full(len(rows), t))[0] for t in (0.0, 1.0))
            moment = moment - cross(shift - start - xi[:, None] * (end - start), force)
            back = turn_of(-rotation)
            force, moment = force + times(back, force), moment + times(back, moment)
        moment[:, 1:] += force[:, :1] * self.cells["centre"][rows, ::-1] * (1, -1)
        return np.column_stack([force, moment, bimoment * (self.cells["Cw"][rows] > 0)])

    def _span_wrench(self, loads: Forces, xi: Floats) -> Floats:
        """(r, 6) what each load adds to the straight line between the values at the cell's ends."""

        def passed(share: Floats, place: Floats) -> Floats:
            at, force = loads.sampled(0 * share, share)
            arm = np.zeros_like(force)
            arm[..., 0] = (at - place[:, None]) * self.cells["length"][loads.cell, None]
            arm[..., 1:] = loads.arm[:, None]
            return np.concatenate([force, cross(arm, force)], axis=-1).sum(axis=1)

        whole = np.ones_like(xi)
        return xi[:, None] * passed(whole, whole) - passed(loads.share_before(xi), xi)


def normal_stress(cells: Cells, rows: Ints, resultants: Floats, points: Floats) -> Floats:
    """(q, p) elastic stress at points (p, 3) or (n, p, 3) of y, z and ω."""
    N, _, _, _, My, Mz, B = resultants.T
    A, Iy, Iz, Iyz, Cw = (cells[name][rows] for name in ("A", "Iy", "Iz", "Iyz", "Cw"))
    determinant = Iy * Iz - Iyz**2
    per_y, per_z = -(Mz * Iy + My * Iyz) / determinant, (My * Iz + Mz * Iyz) / determinant
    per_omega = np.divide(B, Cw, out=np.zeros_like(B), where=Cw > 0)
    points = np.broadcast_to(points, (len(cells), *points.shape[-2:]))[rows]
    return (N / A)[:, None] + times(points, np.column_stack([per_y, per_z, per_omega]))


def read_point(point: Any, cells: Cells, warps: bool) -> Floats:
    """(1, 3) y, z and ω of a point that the user names, or (n, 1, 3) if it differs by cells."""
    n, widths = len(cells), (3,) if warps else (2, 3)
    wrong = ModelError(
        f"forces: point is {point!r:.80}. Give (y, z, omega) from the centroid, each one number or "
        f"one for each of the {n} cells; omega may be left out where the section does not warp."
    )
    if isinstance(point, tuple) and len(point) in widths:
        parts = [number("forces", "point", part) for part in point]
        if any(np.shape(part) not in ((), (n,)) for part in parts):
            raise wrong
        point = np.stack(np.broadcast_arrays(*parts), axis=-1)
    given = number("forces", "point", point)
    if np.shape(given) not in [(*rows, width) for rows in ((), (n,)) for width in widths]:
        raise wrong
    return np.concatenate([given, 0 * given], axis=-1)[..., None, :3]


def warn_if_outside(section: CrossSection, cells: Cells, rows: Ints, point: Floats) -> None:
    """The stress formula holds anywhere, but means nothing where the section has no material."""
    if (outline := section.outline) is None:
        return
    asked = np.unique(rows)
    yz = np.broadcast_to(point[..., 0, :2], (len(cells), 2))[asked]
    distance = np.zeros(len(cells))
    distance[asked] = distance_outside(outline, cells["section_row"][asked], yz)
    size = np.maximum(cells["depth"], np.sqrt(12 * cells["Iz"] / cells["A"]))
    if np.any(outside := distance > ON_OUTLINE * size):
        y, z = yz[outside[asked]][0]
        warn(
            f"In {cells.labels(outside)}: the point ({y:g}, {z:g}) lies {distance[outside][0]:.3g} "
            "outside the section, so no material has its `stress`. Measure y and z from the "
            "centroid, and give one for each cell if the section varies."
        )
