"""The matrices and vectors of the elastic beam under small displacements."""

from dataclasses import dataclass

import numpy as np

from fem_core import Cells, Loads, Trial
from fem_core.base import Floats, times
from fem_core.geometry import skew
from fem_elements.beams import kernels, shapes, warping
from fem_elements.beams.joints import Joints, Layout
from fem_elements.beams.lazy import lazy
from fem_elements.beams.loads import Forces, free_deformation
from fem_elements.beams.outputs import Pose
from fem_elements.beams.shapes import COORDINATES, DEFORMATIONS, END_DISPLACEMENTS
from fem_elements.beams.vectors import IDENTITY


def coordinates(cells: Cells, ends: Floats) -> Floats:
    """(n, 21, m) coordinates for each of m columns of end displacements (n, 15, m)."""
    return kernels.coordinates(cells["length"], cells["rigidity"], cells["centre"], ends)


def local_coordinates(cells: Cells) -> Floats:
    """(n, 21, 15) coordinates per unit of each end displacement."""
    return coordinates(cells, np.tile(np.eye(END_DISPLACEMENTS), (len(cells), 1, 1)))


def deformation_stiffness(cells: Cells) -> Floats:
    """(n, 9, 9) Hessian of the strain energy in the deformations."""
    return kernels.deformation_stiffness(cells["length"], cells["rigidity"])


def second_order_ends(cells: Cells) -> Floats:
    """(n, 15, 8) end displacements per unit of each of the forms of `shapes.Tables`."""
    length = cells["length"][:, None]
    axial, about_y, about_z, bimoment = cells["wagner"].T[..., None]
    whole, first, second = np.array([[1.0, 0.0], [0.5, -0.5], [0.5, 0.5]])
    ends = np.zeros((len(cells), END_DISPLACEMENTS, 8))
    ends[:, range(7, 13), range(6)] = 1
    ends[:, 7, 6:] = axial * whole
    ends[:, 8, 6:] = about_z * first
    ends[:, 9, 6:] = -about_y * first
    ends[:, 11, 6:], ends[:, 12, 6:] = about_y * whole, about_z * whole
    ends[:, 6, 6:], ends[:, 13, 6:] = -bimoment * first / length, bimoment * second / length
    ends[:, 7:10] *= length[..., None]
    return ends


def load_weights(cells: Cells, loads: Loads, frame: Floats) -> Floats | None:
    """(n, 3, 6, 7) `Forces.weights` in the axes of a frame, or None without forces."""
    forces = Forces.among(cells, loads)
    if forces is None:
        return None
    return (frame @ forces.weights(cells).reshape(len(cells), 3, -1)).reshape(-1, 3, 6, 7)


def load_work(cells: Cells, loads: Loads, weights: Floats | None) -> Floats:
    """(n, 21) work of the loads, which have these weights, per unit of each coordinate."""
    if weights is None:
        return np.zeros((len(cells), COORDINATES))
    moved = shapes.tables().moved.reshape(-1, COORDINATES)
    return weights[:, :, :3].reshape(len(cells), -1) @ moved + warping.missed_work(cells, loads)


def stress_stiffness(on_forms: Floats, weights: Floats | None) -> Floats:
    """(n, 21, 21) Hessian of the work of forces (n, 8) on the forms, and of the loads."""
    tables, n = shapes.tables(), len(on_forms)
    total = on_forms @ tables.forms.reshape(8, -1)
    if weights is not None:
        total += weights.reshape(n, -1) @ tables.drawn_in.reshape(-1, COORDINATES**2)
    return total.reshape(n, COORDINATES, COORDINATES)


@dataclass(frozen=True, eq=False)
class Linear:
    """Cells at rest. Their stiffness depends on the section only through `cells["rigidity"]`."""

    layout: Layout
    cells: Cells

    @lazy
    def joints(self) -> Joints:
        return Joints.at_rest(self.layout, self.cells)

    @lazy
    def per_dof(self) -> Floats:
        """(n, 21, m) coordinates per unit of each DOF."""
        return coordinates(self.cells, self.joints.jacobian)

    def stiffness(self) -> Floats:
        stiffness = kernels.congruent(self.per_dof, deformation_stiffness(self.cells))
        if self.layout.spare:
            # Only the slab resists these rates of twist, and it may be a mere film that spreads
            # loads. A trace of stiffness keeps them clear of round-off.
            stiffness[:, [-2, -1], [-2, -1]] *= 1 + 1e-10
        return stiffness

    def load_vector(self, loads: Loads) -> Floats:
        unmoved = Trial(np.zeros((len(self.cells), self.layout.width)), loads)
        return -times(self.per_dof.mT, self._conjugate(unmoved)[0])

    def geometric_stiffness(self, trial: Trial) -> Floats:
        conjugate, weights = self._conjugate(trial)
        forces = times(local_coordinates(self.cells).mT, conjugate)
        on_forms = times(second_order_ends(self.cells).mT, forces)
        stiffness = kernels.congruent(self.per_dof, stress_stiffness(on_forms, weights))
        stiffness += self.joints.stiffness(forces)
        return stiffness

    @lazy
    def inertia(self) -> Floats:
        """(n, 6, 6) of the section at unit density, for the fields of `shapes`. That about its
        bending axes counts only with shear deformation."""
        cells, n, length = self.cells, len(self.cells), self.cells["length"]
        carry = np.zeros((n, 3, 6))
        carry[..., :3] = IDENTITY * length[:, None, None]
        carry[..., 3:] = skew(self.joints.lever[:, 0])
        inertia = cells["A"][:, None, None] * (carry.mT @ carry)
        rotary = np.isfinite(cells["rigidity"][:, kernels.GAY])
        inertia[:, 3, 3] += cells["Iy"] + cells["Iz"]
        inertia[:, 4, 4] += rotary * cells["Iy"]
        inertia[:, 5, 5] += rotary * cells["Iz"]
        inertia[:, [4, 5], [5, 4]] -= (rotary * cells["Iyz"])[:, None]
        return inertia

    def mass(self) -> Floats:
        cells, n, inertia = self.cells, len(self.cells), self.inertia
        length, field = cells["length"], shapes.tables().field
        products = np.einsum("p,pia,pjb->ijab", shapes.WEIGHTS, field, field).reshape(36, -1)
        mass = (cells["density"] * length)[:, None] * inertia.reshape(n, 36) @ products
        return kernels.congruent(self.per_dof, mass.reshape(n, COORDINATES, COORDINATES))

    def pose(self, trial: Trial) -> Pose:
        cells = self.cells
        forces = times(local_coordinates(cells).mT, self._conjugate(trial)[0])
        z, origin = times(self.per_dof, trial.u), np.zeros((len(cells), 3))
        return Pose(cells, trial.loads, cells["axes"], z, forces, origin)

    def _conjugate(self, trial: Trial) -> tuple[Floats, Floats | None]:
        """(n, 21) derivative of the potential by the coordinates, and the loads' weights."""
        cells = self.cells
        weights = load_weights(cells, trial.loads, cells["axes"])
        conjugate = -load_work(cells, trial.loads, weights)
        strained = times(self.per_dof[:, DEFORMATIONS], trial.u)
        strained -= free_deformation(cells, trial.loads)
        conjugate[:, DEFORMATIONS] += times(deformation_stiffness(cells), strained)
        return conjugate, weights
