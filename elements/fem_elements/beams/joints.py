"""What lies between a node and the end of a beam: a rigid arm, releases, and the shear centre.

A release is a DOF of the cell's own: the slide or the rotation vector of the beam's end against
the tip of the arm, or the end's own rate of twist. Nothing is condensed, so geometric stiffness
and mass see the true shapes.

A node that lies off the centroid moves with the warping of the section, as `arms` describes. That
part of its motion is taken out first, which leaves the rigid motion of the arm.
"""

import functools
from dataclasses import dataclass, replace

import numpy as np

from fem_core import Cells, ModelError
from fem_core.base import Bools, Floats, Ints, times, unknown
from fem_core.contracts import SPATIAL_DOFS
from fem_core.geometry import (
    Carried,
    arm_stiffness,
    joined,
    skew,
    spin_curvature,
    spin_per_vector,
    turn_of,
)
from fem_elements.beams.lazy import lazy
from fem_elements.beams.shapes import END_DISPLACEMENTS
from fem_elements.beams.vectors import IDENTITY, cross

NAMES = (*SPATIAL_DOFS, "warp")
WARP = 6


@dataclass(frozen=True)
class Layout:
    """A cell's DOFs: those of its two nodes, its inner twist, and one for each release.

    Attributes:
        dofs: the names at each node.
        releases: the end, 0 or 1, and the index in `NAMES` of each release.
        spare: two last columns stand ready for the ends' rates of twist. A section that does not
            warp needs them only where an offset joins it along a seam.
    """

    dofs: tuple[str, ...]
    releases: tuple[tuple[int, int], ...]
    spare: bool = False

    @lazy
    def own_dofs(self) -> tuple[str, ...]:
        ends = ("start", "end")
        releases = [f"{NAMES[dof]}_{ends[end]}" for end, dof in self.releases]
        return ("twist", *releases, *(f"rate_{end}" for end in ends if self.spare))

    @property
    def inner(self) -> int:
        """The column of the inner twist."""
        return 2 * len(self.dofs)

    @property
    def width(self) -> int:
        return self.inner + len(self.own_dofs)

    def openings(self, u: Floats) -> Floats:
        """(n, 2, 7) the releases' DOFs by end and name; zero where there is none."""
        openings = np.zeros((len(u), 2, 7))
        for column, (end, dof) in enumerate(self.releases, self.inner + 1):
            openings[:, end, dof] = u[:, column]
        return openings

    def used(self, cells: Cells) -> Bools:
        """(n, m) the DOFs that each cell has."""
        released = self._released(cells)
        nodal = np.ones((len(cells), 2, 7), dtype=bool)
        nodal[..., WARP] = _warps(cells)[:, None] & ~released[..., WARP]
        inner = np.full(len(cells), cells.plane is None)
        own = [released[:, end, dof] for end, dof in self.releases]
        own += [np.zeros(len(cells), dtype=bool)] * 2 * self.spare
        used = np.column_stack([nodal[..., : len(self.dofs)].reshape(len(cells), -1), inner, *own])
        return used & ~self.pinned(cells)

    def warp_columns(self, cells: Cells) -> Ints:
        """(n, 2) the column of each end's rate of twist, or -1."""
        if "warp" not in self.dofs:
            return np.tile(
                self.width + np.array([-2, -1]) if self.spare else [-1, -1], (len(cells), 1)
            )
        columns = np.tile([WARP, len(self.dofs) + WARP], (len(cells), 1))
        for column, (end, dof) in enumerate(self.releases, self.inner + 1):
            if dof == WARP:
                columns[cells.span[:, end] == end, end] = column
        return columns

    def pinned(self, cells: Cells) -> Bools:
        """(n, m) nodal rotations that a pin does without, so that pins alone make a joint."""
        pinned = np.zeros((len(cells), self.width), dtype=bool)
        if self.releases:
            released, turns = self._released(cells), _normal(cells) | (cells.plane is None)
            held = ~released[..., 3:6] @ np.abs(cells["axes"][..., turns])
            pins = (held.max(axis=-1) < 1e-9) & ~released[..., :3].any(axis=-1)
            pins &= ~cells["arms"].any(axis=-1)
            for end, first in enumerate((3, 3 + len(self.dofs))):
                pinned[:, first : first + 3] = pins[:, end, None] & turns
        return pinned

    def _released(self, cells: Cells) -> Bools:
        """(n, 2, 7) releases at the ends of members, but for those out of a model's plane."""
        released = np.zeros((len(cells), 2, 7), dtype=bool)
        for end, dof in self.releases:
            released[:, end, dof] = cells.span[:, end] == end
        released[..., WARP] &= _warps(cells)[:, None]
        if cells.plane:
            across = np.abs(cells["axes"] @ _normal(cells))[:, None]
            released[..., :3] &= across < 1 - 1e-9
            released[..., 3:6] &= across > 1e-9
        return released


@functools.cache
def read_layout(warps: bool, release_start: str, release_end: str, offset: bool = False) -> Layout:
    """The layout of a beam with these releases, each given as names between spaces."""
    start, end = (set(names.replace(",", " ").split()) for names in (release_start, release_end))
    for name in sorted(start | end):
        if name not in NAMES:
            raise unknown("release of a Beam", name, NAMES)
    loose = [name for name in NAMES[:4] if name in start & end]
    loose += [
        f"{shift} and {turn}"
        for shift, turn in (("uy", "rz"), ("uz", "ry"))
        if turn in start & end and shift in start | end
    ]
    if loose:
        raise ModelError(
            f"Beam: release_start={release_start!r} with release_end={release_end!r} leaves the "
            f"member loose in {loose[0]}. Remove one of these releases."
        )
    dofs = NAMES if warps else NAMES[:WARP]
    releases = [(i, j) for i, at in enumerate((start, end)) for j, n in enumerate(dofs) if n in at]
    return Layout(dofs, tuple(releases), spare=offset and not warps)


def _normal(cells: Cells) -> Bools:
    """(3,) which global axis is normal to the model's plane, if any."""
    return np.array([cells.plane is not None and axis not in cells.plane for axis in "xyz"])


def _warps(cells: Cells) -> Bools:
    return (cells["Cw"] > 0) & (cells.plane is None)


@dataclass(frozen=True, eq=False)
class Joints:
    """Both ends of n cells in some position, with every vector in the axes of one frame.

    Attributes:
        frame: (n, 3, 3) the frame's axes as rows.
        triad: (n, 2, 3, 3) columns are the cell's local axes as each node has turned them.
        arm: (n, 2, 3) from the node to the centroid of the beam's end.
        lever: (n, 2, 3) from there to the shear centre.
        opening: (n, 2, 3) rotation vector of the releases.
        u: (n, m) the large displacements that have led here, or None.
    """

    layout: Layout
    cells: Cells
    frame: Floats
    triad: Floats
    arm: Floats
    lever: Floats
    opening: Floats
    u: Floats | None = None

    @classmethod
    def at_rest(cls, layout: Layout, cells: Cells) -> "Joints":
        """The undisplaced joints, in the cells' local axes."""
        lever = np.zeros((len(cells), 2, 3))
        lever[..., 1:] = cells["centre"][:, None]
        triad = np.broadcast_to(IDENTITY, (len(cells), 2, 3, 3))
        return cls(layout, cells, cells["axes"], triad, cells["arms"], lever, np.zeros_like(lever))

    def displaced(self, u: Floats) -> tuple["Joints", Floats, Floats]:
        """These joints at rest after large displacements, in the same frame, with the shear
        centres' displacements (n, 2, 3) and the sections' turns (n, 2, 3, 3)."""
        nodal = u[:, : self.layout.inner].reshape(len(u), 2, -1)
        if (bodies := replace(self, u=u)._bodies) is not None:
            nodal = bodies.motion.reshape(len(u), 2, 6)
        openings = self.layout.openings(u)
        slide, opening = openings[..., :3], openings[..., 3:6]
        node = turn_of(nodal[..., 3:6] @ self.frame.mT)
        section = joined(node, turn_of(opening)) if self.layout.releases else node
        swing, roll = slide + times(node, self.arm + slide), times(section, self.lever)
        moved = Joints(
            self.layout, self.cells, self.frame,
            IDENTITY + node, self.arm + swing, self.lever + roll, opening, u,
        )  # fmt: skip
        return moved, nodal[..., :3] @ self.frame.mT + swing + roll, section

    def seen_from(self, rotation: Floats) -> "Joints":
        """The same joints in a frame whose axes are the columns of `rotation`."""
        return Joints(
            self.layout, self.cells, rotation.mT @ self.frame, rotation.mT[:, None] @ self.triad,
            self.arm @ rotation, self.lever @ rotation, self.opening, self.u,
        )  # fmt: skip

    @lazy
    def jacobian(self) -> Floats:
        """(n, 15, m) small end displacements per unit of each DOF."""
        return self._rigid_jacobian if self._bodies is None else self._rigid_jacobian @ self._unwarp

    def stiffness(self, forces: Floats) -> Floats | float:
        """(n, m, m) work of the end forces (n, 15) on the second-order end displacements."""
        rigid = self._rigid_stiffness(forces)
        if self._bodies is None:
            return rigid
        n, picks = len(forces), self._node_dofs
        nodal = times(self._rigid_jacobian.mT, forces)[:, : self.layout.inner].reshape(2 * n, -1)
        hessian = self._bodies.hessian(nodal[:, :6]).reshape(n, 2, 7, 7)
        total = np.sum(picks.mT @ hessian @ picks, axis=1)
        return total if self._direct else total + self._unwarp.mT @ rigid @ self._unwarp

    @lazy
    def _bodies(self) -> Carried | None:
        """The rigid bodies behind the 2 n nodes, if any node moves with the warping."""
        motion = self.cells.properties.get("node_motion")
        if motion is None:
            return None
        motion = motion.reshape(-1, 6)
        u: Floats = np.zeros((len(motion), 7))
        if self.u is not None:
            u = times(self._node_dofs, self.u[:, None]).reshape(-1, 7)
        return Carried(np.zeros((len(u), 3)), motion, np.zeros_like(motion), u)

    @lazy
    def _node_dofs(self) -> Floats:
        """(n, 2, 7, m) picks each node's six DOFs and its end's rate of twist."""
        columns = np.tile(np.arange(7), (len(self.cells), 2, 1))
        columns[:, 1] += len(self.layout.dofs)
        columns[..., WARP] = self.layout.warp_columns(self.cells)
        return (columns[..., None] == np.arange(self.layout.width)).astype(float)

    @lazy
    def _unwarp(self) -> Floats:
        """(n, m, m) the DOFs with those of `_bodies` in place of the nodes', per unit of each."""
        assert self._bodies is not None
        n = len(self.cells)
        moved = self._bodies.jacobian.reshape(n, 2, 6, 7) @ self._node_dofs
        unwarp = np.tile(np.eye(self.layout.width), (n, 1, 1))
        for end, first in enumerate((0, len(self.layout.dofs))):
            unwarp[:, first : first + 6] = moved[:, end]
        return unwarp

    @lazy
    def _rigid_jacobian(self) -> Floats:
        layout, n = self.layout, len(self.cells)
        jacobian = np.zeros((n, END_DISPLACEMENTS, layout.width))
        jacobian[:, -1, layout.inner] = 1
        for row, column in ((0, 0), (7, len(layout.dofs))):
            jacobian[:, row : row + 3, column : column + 3] = self.frame
            jacobian[:, row + 3 : row + 6, column + 3 : column + 6] = self.frame
            if "warp" in layout.dofs:
                jacobian[:, row + WARP, column + WARP] = 1
        if self._direct:
            return jacobian
        ends = jacobian[:, :14].reshape(n, 2, 7, -1)
        ends[:, :, :3] -= skew(self.arm) @ ends[:, :, 3:6]
        for column, (end, dof) in enumerate(layout.releases, layout.inner + 1):
            if dof == WARP:
                ends[:, end, WARP, column] = 1
            elif dof < 3:
                ends[:, end, :3, column] = self.triad[:, end, :, dof]
            else:
                ends[:, end, 3:6, column] = self._hinge_axes[:, end, :, dof - 3]
        ends[:, :, :3] -= skew(self.lever) @ ends[:, :, 3:6]
        return jacobian

    def _rigid_stiffness(self, forces: Floats) -> Floats | float:
        if self._direct:
            return 0.0
        layout, n = self.layout, len(self.cells)
        ends = forces[:, :14].reshape(n, 2, 7)
        force, moment = ends[..., :3], ends[..., 3:6] + cross(self.lever, ends[..., :3])
        spin = self._rigid_jacobian[:, :14].reshape(n, 2, 7, -1)[:, :, 3:6]
        node = spin * (np.arange(layout.width) < layout.inner)
        total = -spin.mT @ arm_stiffness(force, self.lever) @ spin
        total -= node.mT @ arm_stiffness(force, self.arm) @ node
        if layout.releases:
            own = layout.openings(np.eye(layout.width)).transpose(1, 2, 0)
            slide, opening = self.triad @ own[:, :3], own[:, 3:6]
            coupling = node.mT @ (skew(force) @ slide + skew(moment) @ (spin - node) / 2)
            total -= coupling + coupling.mT
            total += (
                opening.mT @ spin_curvature(self.opening, times(self.triad.mT, moment)) @ opening
            )
        return total.sum(axis=1)

    @lazy
    def _direct(self) -> bool:
        return not (self.layout.releases or self.arm.any() or self.lever.any())

    @lazy
    def _hinge_axes(self) -> Floats:
        return self.triad @ spin_per_vector(self.opening) if self.opening.any() else self.triad
