"""Constraints with lever arms, which turn with their master: rigid links and distributions.

Each is g(u) = 0. It gives the gap g, the gradient C of g by translations and small turns, and the
geometric stiffness -μ·∂²g of its multipliers μ. `u` holds the finite displacements of all DOFs and
then a zero, and `table` is (nodes, 6) DOF numbers, -1 where absent.
"""

from typing import NamedTuple

import numpy as np

from fem_core.assembly.numbering.arms import Tips
from fem_core.base.arrays import Bools, Floats, Ints
from fem_core.geometry.carried import Carried
from fem_core.geometry.rotations import arm_stiffness, compose, rotation_matrix, skew, turned
from fem_core.model.records import Distribution


class Rows(NamedTuple):
    """r constraint rows of w terms: `dofs` and `coefficients`, both (r, w)."""

    dofs: Ints
    coefficients: Floats


class RigidArms:
    """g = u_node - u_master - (R - I) a for n arms a from master to node; three rows each."""

    def __init__(self, masters: Ints, nodes: Ints, xyz: Floats, table: Ints) -> None:
        self._masters, self._nodes = table[masters, :3], table[nodes, :3]
        self._arms = xyz[nodes] - xyz[masters]
        self.dofs = table[masters, 3:]
        turns = np.repeat(self.dofs[:, None], 3, axis=1)
        self._terms = np.dstack([self._nodes, self._masters, turns]).reshape(-1, 5)

    def gap(self, u: Floats) -> Floats:
        relative = u[self._nodes] - u[self._masters]
        return (relative - self._turned(u) + self._arms).ravel()

    def rows(self, u: Floats) -> Rows:
        levers = skew(self._turned(u)).reshape(-1, 3)
        return Rows(self._terms, np.hstack([np.tile([1.0, -1.0], (len(levers), 1)), levers]))

    def stiffness(self, u: Floats, multipliers: Floats) -> Floats:
        return arm_stiffness(-multipliers.reshape(-1, 3), self._turned(u))

    def _turned(self, u: Floats) -> Floats:
        return turned(u[self.dofs], self._arms)


class MeetingArms:
    """Links that also move with further DOFs, such as warping; six rows each, or three if pinned.

    g is the motion of the tip of the node's arm against that of the master's, where they meet.

    Attributes:
        turning: the further DOFs that turn a node against its master.
    """

    def __init__(
        self, masters: Ints, nodes: Ints, pinned: Bools, tips: tuple[Tips, Tips], table: Ints
    ) -> None:
        self._tips = tips
        self.dofs = np.column_stack([table[masters], tips[0].dof, table[nodes], tips[1].dof])
        self._kept = (np.arange(6) < 3) | ~pinned[:, None]
        self.turning = np.concatenate([tip.dof[tip.turns & ~pinned] for tip in tips])

    def gap(self, u: Floats) -> Floats:
        master, node = (side.motion for side in self._sides(u))
        turn = compose(node[:, 3:], -master[:, 3:])
        return np.hstack([node[:, :3] - master[:, :3], turn])[self._kept]

    def rows(self, u: Floats) -> Rows:
        master, node = (side.jacobian for side in self._sides(u))
        terms = np.repeat(self.dofs[:, None], 6, axis=1)
        return Rows(terms[self._kept], np.dstack([-master, node])[self._kept])

    def stiffness(self, u: Floats, multipliers: Floats) -> Floats:
        (master, node), wrench = self._sides(u), np.zeros(self._kept.shape)
        wrench[self._kept] = multipliers
        k = np.zeros((len(wrench), 14, 14))
        k[:, :7, :7], k[:, 7:, 7:] = master.hessian(wrench), -node.hessian(wrench)
        return k

    def _sides(self, u: Floats) -> tuple[Carried, Carried]:
        master, node = np.hsplit(u[self.dofs], 2)
        return self._tips[0].carried(master), self._tips[1].carried(node)


class MeanMotion:
    """A master that follows the least-squares rigid motion of weighted nodes; six rows.

    With ρ from the weighted centroid to each node, and a from the master to the centroid,
    g = [Σ w u - u_master - (R - I) a,  Σ w (R ρ) × (ρ + u)]. The master's motion in this is that of
    `tip`, which differs from its node's if the node moves with a further DOF.
    """

    def __init__(self, given: Distribution, tip: Tips, xyz: Floats, table: Ints) -> None:
        self._master, self._nodes = np.append(table[given.master], tip.dof), table[given.nodes]
        self._w, self._tip = given.weights, tip if tip.flexible.any() else None
        if self._tip is None:
            self._master = self._master[:6]
        centroid = self._w @ xyz[given.nodes]
        self._arm, self._rho = centroid - xyz[given.master], xyz[given.nodes] - centroid
        self.dofs = np.append(self._master[3:], self._nodes[:, :3])[None]
        self._terms = np.append(self._master, self._nodes)
        # Nodes in a line, or at a point, cannot sense every turn by moving: their own turns do.
        spread, axes = np.linalg.eigh(
            -np.einsum("n,nij->ij", self._w, skew(self._rho) @ skew(self._rho))
        )
        blind = axes[:, spread <= 1e-10 * spread[-1]]
        turning = (self._nodes[:, 3:] >= 0).all()
        self._blind = turning * (spread[-1] or 1.0) * blind @ blind.T

    def gap(self, u: Floats) -> Floats:
        _, a, p, y = self._now(u)
        mean = self._w @ u[self._nodes[:, :3]] - self._motion(u)[:3]
        return np.append(mean - a + self._arm, self._w @ np.cross(p, y))

    def rows(self, u: Floats) -> Rows:
        on_master, *on_nodes = self._blocks(u)
        if self._tip is not None:
            on_master = on_master @ self._tip.carried(u[self._master][None]).jacobian[0]
        return Rows(np.tile(self._terms, (6, 1)), np.hstack([on_master, *on_nodes]))

    def stiffness(self, u: Floats, multipliers: Floats) -> Floats:
        _, a, p, y = self._now(u)
        force, moment, w = multipliers[:3], multipliers[3:], self._w[:, None, None]
        turning = arm_stiffness(-force, a) + np.sum(
            w * arm_stiffness(np.cross(y, moment), p), axis=0
        )
        cross = w * (moment[:, None] * p[:, None, :] - (p @ moment)[:, None, None] * np.eye(3))
        coupling = cross.transpose(1, 0, 2).reshape(3, -1)
        if self._tip is not None:
            tip = self._tip.carried(u[self._master][None])
            spin, wrench = tip.jacobian[0, 3:, 3:], multipliers @ self._blocks(u)[0]
            turning = spin.T @ turning @ spin - tip.hessian(wrench[None])[0, 3:, 3:]
            coupling = spin.T @ coupling
        k, own = np.zeros((self.dofs.size, self.dofs.size)), len(turning)
        k[:own, :own], k[:own, own:], k[own:, :own] = turning, coupling, coupling.T
        return k[None]

    def _blocks(self, u: Floats) -> Floats:
        """(1 + nodes, 6, 6) the gradient by the motion of the master, and of each node."""
        R, a, p, y = self._now(u)
        blind, w = R @ self._blind @ R.T, self._w[:, None, None]
        blocks = np.zeros((1 + len(p), 6, 6))
        blocks[0, :3] = np.hstack([-np.eye(3), skew(a)])
        blocks[0, 3:, 3:] = np.sum(w * skew(y) @ skew(p), axis=0) - blind
        blocks[1:, :3, :3] = w * np.eye(3)
        blocks[1:, 3:, :3] = w * skew(p)
        blocks[1:, 3:, 3:] = w * blind
        return blocks

    def _motion(self, u: Floats) -> Floats:
        own = u[self._master]
        return own if self._tip is None else self._tip.carried(own[None]).motion[0]

    def _now(self, u: Floats) -> tuple[Floats, Floats, Floats, Floats]:
        """R, R a, R ρ, and the nodes' places from their moved centroid."""
        R, moved = rotation_matrix(self._motion(u)[3:]), u[self._nodes[:, :3]]
        return R, R @ self._arm, self._rho @ R.T, self._rho + moved - self._w @ moved
