"""How a joint between two nodes deforms, for rotations of any size short of a full turn.

Each node reaches the joint through a rigid arm. The joint opens by the gap g between the arms'
tips and by the rotation vector χ that takes the first node to the second. Both are measured in
axes that turn half-way between the nodes, so neither node is special.

A cell has twelve DOFs, `ux uy uz rx ry rz` at each node. A "rate" (n, 3, 12) is the derivative
of a vector by them, with rotations added in global axes.
"""

import numpy as np

from fem_core import Cells
from fem_core.base import Bools, Floats, outer, times
from fem_core.geometry import compose, rotation_matrix, skew

MOVE_A, TURN_A, MOVE_B, TURN_B = np.eye(12).reshape(4, 3, 12)


class Joint:
    """Joints displaced by `u` (n, 12), or as drawn if `u` is None.

    `arms` are (n, 2, 3), and `turns` (n,) says whether the directions of the translations turn
    with the nodes. The cells hold `axes` (n, 3, 3) and `strut` (n, 3), the vector between the
    nodes of a spring that acts along that line alone and so needs no arms.

    Attributes:
        deformation: (n, 6) translations and rotations in the joint's axes.
        rates: (n, 6, 12) their derivatives.
    """

    def __init__(self, cells: Cells, arms: Floats, turns: Bools, u: Floats | None) -> None:
        u = np.zeros((len(cells), 12)) if u is None else u
        move, theta_a, theta_b = u[:, 6:9] - u[:, :3], u[:, 3:6], u[:, 9:]
        first = rotation_matrix(theta_a)
        relative = compose(-theta_a, theta_b)
        middle = first @ rotation_matrix(relative / 2)
        self._turns = turns[:, None, None]
        self._turn_axes = cells["axes"] @ middle.mT
        self._move_axes = np.where(self._turns, self._turn_axes, cells["axes"])
        self._chi = times(first, relative)

        self._arm_a = times(first, arms[:, 0])
        self._arm_b = times(rotation_matrix(theta_b), arms[:, 1])
        self._gap = move + (self._arm_b - arms[:, 1]) - (self._arm_a - arms[:, 0])
        self._arm_rates = -skew(self._arm_a) @ TURN_A, -skew(self._arm_b) @ TURN_B
        self._gap_rate = MOVE_B - MOVE_A + self._arm_rates[1] - self._arm_rates[0]

        self._t, self._t_slope, self._h, self._h_slope = _coefficients(self._chi)
        self._tau = skew(self._t[:, 0] * self._chi)
        self._spin = (TURN_A + TURN_B + self._tau @ (TURN_A - TURN_B)) / 2
        self._H = np.eye(3) + self._h * skew(self._chi) @ skew(self._chi)

        opening = self._gap_rate + self._turns * skew(self._gap) @ self._spin
        self.deformation = np.hstack(
            [times(self._move_axes, self._gap), times(self._turn_axes, self._chi)]
        )
        self.rates = np.hstack(
            [self._move_axes @ opening, self._turn_axes @ self._H @ (TURN_B - TURN_A)]
        )
        self._measure_struts(cells, move)

    def stress_stiffness(self, forces: Floats) -> Floats:
        """(n, 12, 12) derivative of ratesᵀ × forces while the forces (n, 6) stay as they are."""
        F = times(self._move_axes.mT, forces[:, :3])
        F[self._struts] = 0.0
        m = times(self._turn_axes.mT, forces[:, 3:])
        chi, couple = self._chi, np.cross(F, self._gap)
        F_rate = -(self._turns * skew(F)) @ self._spin
        chi_rate = self._H @ (TURN_B - TURN_A) - skew(chi) @ self._spin
        couple_rate = skew(F) @ self._gap_rate - skew(self._gap) @ F_rate
        tau_rate = (self._t * np.eye(3) + self._t_slope * outer(chi, chi)) @ chi_rate
        # The moment on the second node is H m = m + h χ × (χ × m).
        across = np.cross(chi, np.cross(chi, m))
        by_chi = self._h_slope * outer(across, chi) - self._h * (
            skew(np.cross(chi, m)) + skew(chi) @ skew(m)
        )
        moment_rate = by_chi @ chi_rate - self._H @ skew(m) @ self._spin
        # The couple F × g that the open gap leaves over is shared between the nodes.
        shared = self._turns * couple_rate / 2
        uneven = self._turns * (self._tau @ couple_rate - skew(couple) @ tau_rate) / 2
        on_a = skew(self._arm_a) @ F_rate - skew(F) @ self._arm_rates[0]
        on_b = skew(self._arm_b) @ F_rate - skew(F) @ self._arm_rates[1]
        at_a, at_b = shared - uneven - on_a - moment_rate, shared + uneven + on_b + moment_rate
        matrix = np.hstack([-F_rate, at_a, F_rate, at_b])

        string = np.sum(forces[self._struts, :3] * self._sense, axis=1) / self._length
        square = np.eye(3) - outer(self._direction, self._direction)
        lateral = (MOVE_B - MOVE_A).T @ square @ (MOVE_B - MOVE_A)
        matrix[self._struts] += string[:, None, None] * lateral
        return (matrix + matrix.mT) / 2

    def _measure_struts(self, cells: Cells, move: Floats) -> None:
        """A strut deforms by the change in the distance between its nodes."""
        rows = self._struts = np.flatnonzero(cells["strut"].any(axis=1))
        drawn, move = cells["strut"][rows], move[rows]
        before, self._length = (np.linalg.norm(v, axis=1) for v in (drawn, drawn + move))
        self._direction = (drawn + move) / self._length[:, None]
        line = np.diff(cells.perfect_xyz[rows][:, [0, -1]], axis=1)[:, 0]  # which the axes refer to
        self._sense = times(cells["axes"][rows], line / np.linalg.norm(line, axis=1)[:, None])
        stretch = np.sum(move * (2 * drawn + move), axis=1) / (self._length + before)
        self.deformation[rows, :3] = self._sense * stretch[:, None]
        self.rates[rows, :3] = outer(self._sense, self._direction) @ (MOVE_B - MOVE_A)


def _coefficients(chi: Floats) -> tuple[Floats, Floats, Floats, Floats]:
    """t = tan(θ/4) / θ, t' / θ, h = (1 - θ / (2 sin(θ/2))) / θ² and h' / θ, each (n, 1, 1)."""
    angle = np.linalg.norm(chi, axis=1)[:, None, None]
    small, square = angle < 0.05, angle**2
    x = np.where(small, 1.0, angle)
    t, ratio = np.tan(x / 4) / x, x / (2 * np.sin(x / 2))
    h = (1 - ratio) / x**2
    h_slope = (ratio * (ratio * np.cos(x / 2) - 1) / x**2 - 2 * h) / x**2
    return (
        np.where(small, 1 / 4 + square / 192 + square**2 / 7680, t),
        np.where(small, 1 / 96 + square / 1920, (1 / (4 * np.cos(x / 4) ** 2) - t) / x**2),
        np.where(small, -1 / 24 - 7 * square / 5760 - 31 * square**2 / 967680, h),
        np.where(small, -7 / 2880 - 31 * square / 241920, h_slope),
    )
