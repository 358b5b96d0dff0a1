"""Which blocks of free DOFs the cells couple."""

import numpy as np
from scipy import sparse

from fem_core.base.arrays import Ints
from fem_core.base.jit import kernel


def neighbours(cliques: list[Ints], starts: Ints, reached: Ints, blocks: int) -> tuple[Ints, Ints]:
    """For each block, itself and the later blocks that it is coupled to, in compressed rows.

    Args:
        cliques: arrays (n, m) of DOFs that are coupled to each other; -1 is no DOF.
        starts, reached: the blocks on which each DOF depends, in compressed rows.
    """
    starts, most = starts.astype(np.int64, copy=False), np.diff(starts).max(initial=0)
    counts, touched = [np.ones(blocks, dtype=np.int64)], [np.arange(blocks)]  # each with itself
    for dofs in cliques:
        count = np.zeros(len(dofs), dtype=np.int64)
        room = dofs.size if most <= 1 else np.append(np.diff(starts), 0)[dofs].sum()
        found = np.empty(room, dtype=np.int64)
        _touch(np.require(dofs, np.int64, ["C", "W"]), starts, reached, count, found)
        counts.append(count)
        touched.append(found[: count.sum()])
    members = np.concatenate(touched)
    starts = np.append(0, np.cumsum(np.concatenate(counts)))
    cells = sparse.csr_array(
        (np.ones(len(members), dtype=bool), members, starts), shape=(len(starts) - 1, blocks)
    )
    graph = cells.T.tocsr() @ cells
    graph.data = graph.indices >= np.arange(blocks).repeat(np.diff(graph.indptr))
    graph.eliminate_zeros()
    graph.sort_indices()
    return graph.indptr.astype(np.int64), graph.indices.astype(np.int64)


@kernel
def _touch(dofs: Ints, starts: Ints, reached: Ints, count: Ints, found: Ints) -> None:
    """List and count each cell's blocks. One that comes several times in a row is listed once."""
    place = 0
    for cell in range(len(dofs)):
        last = -1
        for dof in dofs[cell]:
            if dof >= 0:
                for p in range(starts[dof], starts[dof + 1]):
                    if reached[p] != last:
                        found[place] = last = reached[p]
                        place += 1
                        count[cell] += 1
