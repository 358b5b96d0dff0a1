"""Spins: motions of hinged members that strain nothing and carry no node anywhere.

A member pinned at both ends still passes on torque, so in a space truss the members and joints can
turn together, each about its own axis. Such a motion has no part in the answer unless a load works
on it. The spins are the null space of K with every translation held, and one rotation of a hinged
node is held for each. A mechanism that moves any node is left as it was, to be refused.
"""

import contextlib
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np
from scipy import sparse

from fem_core.assembly.numbering.reduction import Reduction
from fem_core.base.arrays import Bools, Floats, Ints
from fem_core.base.errors import MechanismError, UnsupportedError, warn
from fem_core.linalg.matrix import Matrix

if TYPE_CHECKING:
    from fem_core.assembly.numbering.dofs import Dofs
    from fem_core.assembly.system import System

NONE = 1e-13
"""The stiffness of a motion, over the diagonal stiffness of its DOFs, that counts as none."""
AT_ONCE = 256
"""Spins that are sought together."""


class Spins(NamedTuple):
    """r spins (DOFs, r) of a numbering, and the DOFs (r,) that are held in their place."""

    dofs: "Dofs"
    motions: sparse.csc_array
    held: Ints

    @classmethod
    def none(cls, dofs: "Dofs") -> "Spins":
        """No spins at all."""
        return cls(dofs, sparse.csc_array((dofs.size, 0)), np.empty(0, dtype=np.int64))

    def holding(self, reduction: Reduction) -> Reduction:
        """A reduction with the spins held."""
        if not len(self.held):
            return reduction
        return reduction.keeping(~np.isin(reduction.free, self.held))

    def refuse_driven(self, force: Any) -> None:
        """Refuse forces, (DOFs,) or (DOFs, k), that do work on a spin."""
        if not len(self.held):
            return
        force = force.toarray() if sparse.issparse(force) else force
        work, most = abs(self.motions.T @ force), abs(self.motions.T) @ abs(force)
        noise = 1e-12 * (self._arms @ abs(force)).max()
        for spin in self.held[(work - 1e-7 * most > noise).nonzero()[0]]:
            raise MechanismError(
                f"The structure is a mechanism: the load turns {self.dofs.label(spin)}, where "
                "hinged members are free to spin. Hold that rotation, or remove a release.",
                [(int(self.dofs.node[spin]), self.dofs.names[self.dofs.kind[spin]])],
            )

    def warn_if_holding(self, what: str, force: Floats, u: Floats, energy: float) -> bool:
        """Warn if the torques that second-order forces put on the spins would work a hundredth
        of `energy` through the largest rotation in `u`; and say whether they would."""
        if not len(self.held):
            return False
        turn = abs(self.dofs.at_nodes(u)[:, 3:]).max() + abs(u[self.dofs.own]).max(initial=0)
        if holds := bool((torques := abs(self.motions.T @ force)).sum() * turn > 0.01 * energy):
            where = self.dofs.label(self.held[torques.argmax()])
            warn(
                f"Hinged members are free to spin at {where}, and {what} stands only if something "
                "holds them. Hold their twist, or remove a release."
            )
        return holds

    @property
    def _arms(self) -> Floats:
        """(DOFs,) what turns each force into a moment."""
        return self.dofs.lengths.max() / self.dofs.lengths


def find_spins(system: "System") -> Spins:
    """The spins of a system whose reduction does not hold them yet."""
    dofs, reduction = system.dofs, system.reduction
    motions, held = [system.spins.motions], system.spins.held
    if (hinged := _hinged_nodes(system)).any():
        moves = (dofs.kind < 3) & ~dofs.own
        among = np.flatnonzero(abs(reduction.T).T @ moves.astype(float) == 0)
        turns = hinged[dofs.node] & (dofs.kind < 6) & ~moves
        # A file's stand-in for an absent type has no stiffness.
        with contextlib.suppress(UnsupportedError):
            K = system.assemble(system.blocks("stiffness"))
            while len(among):
                null, anchors = _null_space(K.part(among), turns[reduction.free[among]])
                motions.append(sparse.csc_array(reduction.T[:, among] @ null))
                held = np.append(held, reduction.free[among[anchors]])
                if len(anchors) < AT_ONCE:
                    break
                among = np.delete(among, anchors)
    return Spins(dofs, sparse.hstack(motions, format="csc"), held)


def _hinged_nodes(system: "System") -> Bools:
    """(nodes,) where a cell is hinged; none unless at some of these at most one cell is not."""
    size = len(system.dofs.table)
    marks = [batch.element.hinged(batch.cells) for batch in system.batches]
    hinged, rigid = np.zeros(size, dtype=bool), np.zeros(size, dtype=np.int64)
    if all(each is None for each in marks):
        return hinged
    for batch, each in zip(system.batches, marks, strict=True):
        ends = np.zeros(batch.cells.nodes.shape, dtype=bool) if each is None else each
        hinged[batch.cells.nodes[ends]] = True
        if "rx" in batch.element.dofs:
            rigid += np.bincount(batch.cells.nodes[~ends], minlength=size)
    return hinged & (rigid[hinged] <= 1).any()


def _null_space(K: Matrix, may_hold: Bools) -> tuple[sparse.csc_array, Ints]:
    """Up to `AT_ONCE` motions (n, r) that K does not resist, and r of the DOFs that may be held,
    at which they are the identity. Inertia counts them, and inverse iteration finds them."""
    import scipy.linalg

    scale = np.maximum(abs(K.diagonal), 1e-9 * np.median(abs(K.diagonal)) * may_hold)
    root = np.sqrt(np.where(scale > 0, scale, 1.0))[:, None]
    factor = K.shifted(-NONE * root[:, 0] ** 2).factor()
    if not (count := min(factor.negatives, AT_ONCE)) or not may_hold.any():
        return sparse.csc_array((len(K), 0)), np.empty(0, dtype=np.int64)
    basis = np.random.default_rng(0).standard_normal((len(K), count))
    for _ in range(3):
        basis = np.linalg.qr(root * factor.solve(root * basis))[0]
    energies, mix = np.linalg.eigh((basis / root).T @ (K @ (basis / root)))
    basis = basis @ mix[:, abs(energies) < NONE]
    rows = np.flatnonzero(may_hold)
    _, upper, order = scipy.linalg.qr(basis[rows].T, mode="economic", pivoting=True)
    anchors = rows[order[: np.count_nonzero(abs(np.diag(upper)) > 1e-7)]]
    null = basis @ np.linalg.pinv(basis[anchors]) * root[anchors].T / root
    return sparse.csc_array(np.where(abs(null) > 1e-13, null, 0)), anchors
