"""The rigid motions of a structure that its supports leave free."""

import numpy as np
import scipy.linalg

from fem_core import System
from fem_core.assembly import State
from fem_core.base import EPSILON, Floats, Ints
from fem_core.contracts import SPATIAL_DOFS
from fem_core.geometry import skew
from fem_core.linalg import Matrix
from fem_core.solution import stiffness_scale


def ground_motions(system: System, state: State) -> Floats:
    """(DOFs, 6) rigid motions along and about the global axes."""
    dofs = system.dofs
    xyz = system.model.xyz + (dofs.at_nodes(state.u)[:, :3] if state.large else 0)
    at_nodes = np.tile(np.eye(len(SPATIAL_DOFS)), (len(xyz), 1, 1))
    at_nodes[:, :3, 3:] = -skew(xyz)
    motions = np.zeros((dofs.size + 1, 6))
    motions[dofs.table[:, :6]] = at_nodes
    return motions[:-1]


def unstrained(K: Matrix, motions: Floats) -> tuple[Floats, Ints]:
    """The r sums of `motions` that K does not resist, and r DOFs at which they are the identity."""
    root = np.sqrt(stiffness_scale(K))[:, None]
    sizes = np.linalg.norm(root * motions, axis=0)
    basis = scipy.linalg.orth(root * motions / np.where(sizes > 0, sizes, 1), rcond=1e-10)
    energies, mix = np.linalg.eigh((basis / root).T @ (K @ (basis / root)))
    free = basis @ mix[:, abs(energies) < 4 * EPSILON]
    if not free.shape[1]:
        return free, np.empty(0, dtype=np.int64)
    anchors = scipy.linalg.qr(free.T, mode="r", pivoting=True)[1][: free.shape[1]]
    return free @ np.linalg.inv(free[anchors]) * root[anchors].T / root, anchors


def anchored(K: Matrix, anchors: Ints) -> Matrix:
    """K with a spring on each of some DOFs."""
    return K.shifted(stiffness_scale(K) * np.isin(np.arange(len(K)), anchors))
