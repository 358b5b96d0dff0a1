"""The frame in which a cell's deformation is measured: at rest, or turning with the cell.

The turning frame lies half way between the two end sections, after Crisfield and Jelenić,
"Objectivity of strain measures in the geometrically exact three-dimensional beam theory". It
depends on neither the path nor the order of the nodes, and rigid motion strains nothing.
"""

from dataclasses import dataclass

import numpy as np

from fem_core import Cells
from fem_core.base import Floats, outer, times
from fem_core.geometry import arm_stiffness, joined, skew, turn_of, vector_of
from fem_elements.beams import kernels
from fem_elements.beams.joints import Joints, Layout
from fem_elements.beams.lazy import lazy
from fem_elements.beams.span import SpanResponse
from fem_elements.beams.vectors import IDENTITY, cross, dot, symmetric

_SHIFT_1, _SPIN_1, _SHIFT_2, _SPIN_2 = slice(0, 3), slice(3, 6), slice(7, 10), slice(10, 13)
_FRAME = slice(15, 18)
_SCALARS = [6, 13, 14]
_UNIT = np.eye(15)
_MEAN_SPIN, _RELATIVE_SPIN = (_UNIT[_SPIN_2] + _UNIT[_SPIN_1]) / 2, _UNIT[_SPIN_2] - _UNIT[_SPIN_1]


@dataclass(frozen=True, eq=False)
class Frame:
    """The cells' local axes, for small displacements.

    Attributes:
        joints: the joints, in the frame's axes.
        ends: (n, 15) the end displacements against the frame.
        origin: (n, 3) the frame's own displacement, in global axes.
    """

    joints: Joints
    ends: Floats
    origin: Floats

    @classmethod
    def of(cls, layout: Layout, cells: Cells, u: Floats) -> "Frame":
        joints = Joints.at_rest(layout, cells)
        return cls(joints, times(joints.jacobian, u), np.zeros((len(u), 3)))

    def end_forces(self, balance: SpanResponse) -> Floats:
        """(n, 15) forces on the ends of the cells, in the frame's axes."""
        return balance.force[:, :15]

    def tangent(self, balance: SpanResponse) -> Floats:
        """(n, m, m) Hessian of the potential in the DOFs."""
        return kernels.congruent(self.joints.jacobian, balance.tangent[:, :15, :15])


class TurningFrame(Frame):
    """A frame that starts at the first shear centre and follows large rotations.

    If the end sections differ by the rotation vector ψ and get the small spins a and b, the frame
    spins by (a + b)/2 + σ (b - a) × ψ/2, and ψ changes by (κ + λ ψ ψᵀ)(b - a), where with x = |ψ|

        σ = tan(x/4)/x,   κ = (x/2)/sin(x/2),   λ = (1 - κ)/x².
    """

    @classmethod
    def of(cls, layout: Layout, cells: Cells, u: Floats) -> "Frame":
        rest = Joints.at_rest(layout, cells)
        joints, shift, turn = rest.displaced(u)
        half = vector_of(joined(turn[:, 0].mT, turn[:, 1])) / 2
        middle = joined(turn[:, 0], turn_of(half))
        joints = joints.seen_from(IDENTITY + middle)
        ends = np.zeros((len(u), 15))
        ends[:, _SPIN_1], ends[:, _SPIN_2] = -half, half
        ends[:, _SHIFT_2] = cells["length"][:, None] * middle[:, 0]
        ends[:, _SHIFT_2] += times(IDENTITY + middle.mT, shift[:, 1] - shift[:, 0])
        ends[:, _SCALARS] = times(joints.jacobian[:, _SCALARS], u)
        return cls(joints, ends, times(rest.frame.mT, shift[:, 0]))

    def end_forces(self, balance: SpanResponse) -> Floats:
        return times(self._jacobian.mT, balance.force)

    def tangent(self, balance: SpanResponse) -> Floats:
        at_ends = kernels.congruent(self._jacobian, balance.tangent) + self._turning(balance.force)
        tangent = kernels.congruent(self.joints.jacobian, at_ends)
        return tangent + self.joints.stiffness(self.end_forces(balance))

    def _turning(self, force: Floats) -> Floats:
        """(n, 15, 15) work of the forces in the frame on the second-order part of `_jacobian`."""
        psi, spin = self._psi, self._jacobian[:, _FRAME]
        sigma, _, lam, d_sigma, d_kappa, d_lam = self._coefficients
        pull = force[:, _SHIFT_2]
        total = force[:, _FRAME] + cross(pull, self._chord)
        moment = (force[:, _SPIN_2] - force[:, _SPIN_1]) / 2
        across, along = cross(psi, total) / 2, dot(psi, moment)
        # The moment that works on b - a, and its derivative by ψ.
        relative = times(self._bend, moment) + sigma[:, 0] * across
        slope = (
            outer(d_kappa[:, 0] * moment + d_sigma[:, 0] * across, psi) - sigma * skew(total) / 2
        )
        slope += lam * (outer(psi, moment) + along * IDENTITY) + d_lam * along * outer(psi, psi)

        carried = _MEAN_SPIN.T @ skew(total) + _RELATIVE_SPIN.T @ skew(relative)
        for shift in (_SHIFT_1, _SHIFT_2):
            carried[:, shift] += 2 * skew(force[:, shift])
        carried += spin.mT @ arm_stiffness(pull, self._chord)
        return symmetric(_RELATIVE_SPIN.T @ (slope @ self._bend) @ _RELATIVE_SPIN - carried @ spin)

    @lazy
    def _jacobian(self) -> Floats:
        """(n, 18, 15) change of `ends`, and the frame's spin, per small end displacement."""
        jacobian = np.tile(np.eye(18, 15), (len(self.ends), 1, 1))
        spin = _MEAN_SPIN - (self._coefficients[0] * skew(self._psi) / 2) @ _RELATIVE_SPIN
        jacobian[:, _FRAME] = spin
        jacobian[:, _SHIFT_2] += skew(self._chord) @ spin
        jacobian[:, _SPIN_2] = self._bend @ _RELATIVE_SPIN / 2
        jacobian[:, _SPIN_1] = -jacobian[:, _SPIN_2]
        return jacobian

    @lazy
    def _psi(self) -> Floats:
        return 2 * self.ends[:, _SPIN_2]

    @lazy
    def _chord(self) -> Floats:
        return self.ends[:, _SHIFT_2] + self.joints.cells["length"][:, None] * IDENTITY[0]

    @lazy
    def _bend(self) -> Floats:
        _, kappa, lam, *_ = self._coefficients
        return kappa * IDENTITY + lam * outer(self._psi, self._psi)

    @lazy
    def _coefficients(self) -> tuple[Floats, ...]:
        """σ, κ and λ, then their derivatives over x; each (n, 1, 1)."""
        true = np.sqrt(dot(self._psi, self._psi)) + 1e-100
        sigma, kappa = np.tan(true / 4) / true, true / 2 / np.sin(true / 2)
        x = np.maximum(true, 3e-3)  # below this the rest are constant, and cancel
        tan, ratio = np.tan(x / 4), x / 2 / np.sin(x / 2)
        lam, d_kappa = (1 - ratio) / x**2, ratio * (1 - x / 2 / np.tan(x / 2)) / x**2
        d_sigma = ((1 + tan**2) / 4 - tan / x) / x**2
        return sigma, kappa, lam, d_sigma, d_kappa, -(d_kappa + 2 * lam) / x**2
