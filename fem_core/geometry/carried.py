"""Points that a node carries on an arm, and that also move with one further DOF, such as warping.

Behind the node stands a rigid body, such as the mean plane of a beam's section. Per unit of the
further DOF f, the node shifts by s₀ and turns by c₀ against that body, and the point by s₁ and c₁.
With the node's rotation R and the arm a from the node to the point,

    body's rotation   B = R exp(-c₀ f)
    point's rotation  B exp(c₁ f)
    point's position  node's position + B (a + (s₁ - s₀) f).

This holds for rotations of any size, and rigid motion changes no f.
"""

import numpy as np

from fem_core.base.arrays import Floats, times
from fem_core.geometry.rotations import arm_stiffness, compose, rotation_matrix, skew

_TURN, _FURTHER = slice(3, 6), 6


class Carried:
    """n such points after finite displacements `u` (n, 7): the node's six, and then f.

    `arm` is (n, 3). `node` and `point` (n, 6) hold s and c, in the unmoved structure.
    """

    def __init__(self, arm: Floats, node: Floats, point: Floats, u: Floats) -> None:
        f, shift = u[:, _FURTHER, None], point[:, :3] - node[:, :3]
        self._u, self._arm = u, arm
        self._to_body = -times(rotation_matrix(u[:, _TURN]), node[:, 3:])
        self._body = compose(self._to_body * f, u[:, _TURN])
        body = rotation_matrix(self._body)
        self._to_point, self._shift = times(body, point[:, 3:]), times(body, shift)
        self._reach = times(body, arm) + self._shift * f
        self._body_spin = np.zeros((len(u), 3, 7))
        self._body_spin[..., _TURN], self._body_spin[..., _FURTHER] = np.eye(3), self._to_body

    @property
    def motion(self) -> Floats:
        """(n, 6) the points' translations and rotation vectors."""
        rotation = compose(self._to_point * self._u[:, _FURTHER, None], self._body)
        return np.hstack([self._u[:, :3] + (self._reach - self._arm), rotation])

    @property
    def jacobian(self) -> Floats:
        """(n, 6, 7) their small translations and turns per unit of the node's, and of f."""
        jacobian = np.hstack([-skew(self._reach) @ self._body_spin, self._body_spin])
        jacobian[:, :3, :3] = np.eye(3)
        jacobian[..., _FURTHER] += np.hstack([self._shift, self._to_point])
        return jacobian

    def hessian(self, wrench: Floats) -> Floats:
        """(n, 7, 7) the work of forces and moments (n, 6) on the points' second-order motion."""
        force, moment, spin = wrench[:, :3], wrench[:, 3:], self._body_spin
        with_f = times(spin.mT, np.cross(self._shift, force) + np.cross(self._to_point, moment) / 2)
        with_f[:, _TURN] += np.cross(self._to_body, moment + np.cross(self._reach, force)) / 2
        hessian = -spin.mT @ arm_stiffness(force, self._reach) @ spin
        hessian[:, _FURTHER] += with_f
        hessian[..., _FURTHER] += with_f
        return hessian
