"""Linear statics, buckling and vibration of a frame without warping, in dense algebra.

Forces and displacements are solved for together, from F s + v = Bᵀ u and B s = f. A cell enters
by its flexibility F, so a short or stiff one costs no digits, as it would in a stiffness matrix.
Geometric stiffness and mass are those of cubic beams (Przemieniecki, Theory of Matrix Structural
Analysis, 1968).
"""

from collections.abc import Callable

import numpy as np
import scipy.linalg

from fem_benchmarks.cross_examination.frames import EXPANSION, Case, Frame, Solution
from fem_benchmarks.cross_examination.judges.statics import Cell, Statics

# (v, rz) and (w, ry) among a cell's twelve end motions, and the sign of the turn against the slope.
_BENDING = (([1, 5, 7, 11], 1), ([2, 4, 8, 10], -1))
_STRING = np.array([[1, -1], [-1, 1]])
_BAR_MASS = np.array([[2, 1], [1, 2]]) / 6
_CUBIC_STRING = np.array([[36, 3, -36, 3], [3, 4, -3, -1], [-36, -3, 36, -3], [3, -1, -3, 4]]) / 30
_CUBIC_MASS = (
    np.array([[156, 22, 54, -13], [22, 4, 13, -3], [54, 13, 156, -22], [-13, -3, -22, 4]]) / 420
)


class Textbook(Statics):
    """A frame's equations, factorised."""

    def __init__(self, frame: Frame) -> None:
        super().__init__(frame)
        F = np.zeros((self.B.shape[1],) * 2)
        for cell in self.cells:
            F[cell.forces, cell.forces] = _flexibility(cell)
        for place, stiffness in self.springs.items():
            F[place, place] = 1 / stiffness
        # Forces are solved for in a unit that brings the flexibilities near 1.
        self.unit = 1 / np.median([F[c.forces, c.forces].max() for c in self.cells])
        B = self.B[np.ix_(self.rows, self.columns)]
        F = self.unit * F[np.ix_(self.columns, self.columns)]
        self.matrix = np.block([[-F, B.T], [B, np.zeros((len(B), len(B)))]])
        self.factors = scipy.linalg.lu_factor(self.matrix)

    def solve(self, case: Case) -> Solution:
        """The response to a load case."""
        strains = np.zeros(self.B.shape[1])
        for cell in self.cells:
            strains[cell.forces] = _free_deformations(cell, case)
        for key, value in case.settlements.items():
            strains[self.supports[key]] = value
        given = np.concatenate([strains[self.columns], self.loads(case)[self.rows] / self.unit])
        x = scipy.linalg.lu_solve(self.factors, given)
        x += scipy.linalg.lu_solve(self.factors, given - self.matrix @ x)
        s, u = np.zeros(self.B.shape[1]), np.zeros(self.size)
        s[self.columns], u[self.rows] = self.unit * x[: len(self.columns)], x[len(self.columns) :]
        reactions = np.zeros((len(self.frame.xyz), 6))
        for key, place in self.supports.items():
            reactions[key] = -s[place]
        ends = [
            cell.ends @ s[cell.forces]
            - (cell.member.kind == "beam") * self.spread_to_ends(cell, case)
            for cell in self.cells
        ]
        forces = np.reshape(ends, (-1, 2, 6)) * [[-1], [1]]
        motions = u[: reactions.size].reshape(-1, 6)
        return Solution(motions[:, :3], reactions[:, :3], forces)

    def buckling_factor(self, load: Case, preload: Case | None = None) -> float:
        """The lowest positive factor of a plane frame or a truss under nodal loads, or inf."""
        inverses = self.inverse_factors(load, preload)
        return 1 / inverses[-1] if inverses[-1] > 1e-6 * np.abs(inverses).max() else np.inf

    def inverse_factors(self, load: Case, preload: Case | None = None) -> np.ndarray:
        """1 / λ of every buckling factor, ascending. Only the cells' axial forces count."""
        root = self._compliance_root()
        growing, fixed = (
            root.T @ self._geometric_stiffness(self.solve(case).forces) @ root
            for case in (load, preload or Case())
        )
        return scipy.linalg.eigvalsh(-growing, np.eye(len(fixed)) + fixed)

    def frequencies(self, modes: int) -> np.ndarray:
        """The lowest natural frequencies, in cycles per second."""
        mass = self._assembled(lambda k: _mass(self.cells[k]))
        for node, value in self.frame.masses.items():
            moving = np.flatnonzero((self.rows // 6 == node) & (self.rows % 6 < 3))
            mass[moving, moving] += value
        root = self._compliance_root()
        return np.linalg.eigvalsh(root.T @ mass @ root)[::-1][:modes] ** -0.5 / (2 * np.pi)

    def _compliance_root(self) -> np.ndarray:
        """R, such that R Rᵀ gives the displacements under any load."""
        loads = np.eye(len(self.matrix))[:, len(self.columns) :]
        compliance = scipy.linalg.lu_solve(self.factors, loads)[len(self.columns) :] / self.unit
        values, vectors = np.linalg.eigh((compliance + compliance.T) / 2)
        return vectors * np.sqrt(values.clip(0))

    def _geometric_stiffness(self, forces: np.ndarray) -> np.ndarray:
        matrix = self._assembled(lambda k: forces[k, 0, 0] * _string(self.cells[k]))
        for cell, on_ends in zip(self.cells, forces[:, :, :3] * [[-1], [1]], strict=True):
            # A turn θ draws the end of a rigid arm back by θ² / 2 of the arm.
            for node, arm, force in zip(cell.nodes, cell.arms, on_ends @ cell.axes, strict=True):
                turn = np.flatnonzero(self.rows == 6 * node + 4)
                matrix[turn, turn] -= force @ arm
        return matrix

    def _assembled(self, local: Callable[[int], np.ndarray]) -> np.ndarray:
        gathers = [cell.gather[:, self.rows] for cell in self.cells]
        return np.vstack(gathers).T @ np.vstack([local(k) @ g for k, g in enumerate(gathers)])


def _flexibility(cell: Cell) -> np.ndarray:
    member, length = cell.member, cell.length
    axial = length / (member.E * member.area)
    if (p := member.profile) is None:
        return np.array([[axial]])
    F = np.diag([axial, length / (member.G * p.J), 0, 0, 0, 0])
    for moments, I, area in ((slice(2, 4), p.Iy, p.Az), (slice(4, 6), p.Iz, p.Ay)):
        F[moments, moments] = _BAR_MASS * length / (member.E * I)
        F[moments, moments] += member.shear * _STRING / (member.G * area * length)
    return F


def _free_deformations(cell: Cell, case: Case) -> np.ndarray:
    """v of the cell as a simple beam under its spread load and its temperature."""
    rise, gradient = case.heat.get(cell.number, (0, 0))
    stretch = EXPANSION * rise * cell.length
    if (p := cell.member.profile) is None:
        return np.array([stretch])
    _, qy, qz = cell.spread(case)
    slope = cell.length**3 / (24 * cell.member.E)
    about_y, about_z = (
        qz * slope / p.Iy + EXPANSION * gradient * cell.length / 2,
        -qy * slope / p.Iz,
    )
    return np.array([stretch, 0, about_y, about_y, about_z, about_z])


def _across(cell: Cell, cubic: np.ndarray, linear: np.ndarray) -> np.ndarray:
    """(12, 12) with a beam's `cubic` or a bar's `linear` matrix in both planes."""
    matrix = np.zeros((12, 12))
    for places, sign in _BENDING:
        if cell.member.kind == "beam":
            lengths = np.array([1, sign * cell.length] * 2)
            matrix[np.ix_(places, places)] = cubic * np.outer(lengths, lengths)
        else:
            matrix[np.ix_(places[::2], places[::2])] = linear
    return matrix


def _string(cell: Cell) -> np.ndarray:
    return _across(cell, _CUBIC_STRING, _STRING) / cell.length


def _mass(cell: Cell) -> np.ndarray:
    member = cell.member
    matrix = _across(cell, _CUBIC_MASS, _BAR_MASS)
    matrix[::6, ::6] = _BAR_MASS
    if member.profile is not None:
        matrix[3::6, 3::6] = _BAR_MASS * (member.profile.Iy + member.profile.Iz) / member.area
    return member.density * member.area * cell.length * matrix
