"""Which member ends share a running DOF, such as warping."""

import numpy as np

from fem_core.base.arrays import Floats, Ints, ranges

TURN_BETWEEN_MEMBERS = np.radians(29.5)
TURN_WITHIN_MEMBER = np.radians(59.5)


def partners(node: Ints, outward: Floats, member: Ints) -> Ints:
    """For each cell end, the end that it runs on into, or else itself.

    Ends at one node pair off: those of one member first, then the straightest. A turn of 30°
    between members, or of 60° within one, is a corner. `outward` holds unit vectors (n, 3) from
    the node into the cell.
    """
    order = np.argsort(node, kind="stable")
    later = np.searchsorted(node[order], node[order], side="right") - np.arange(len(node)) - 1
    a, b = order.repeat(later), order[ranges(np.arange(len(node)) + 1, later)]
    straightness, same = -np.sum(outward[a] * outward[b], axis=1), member[a] == member[b]
    runs_on = straightness > np.cos(np.where(same, TURN_WITHIN_MEMBER, TURN_BETWEEN_MEMBERS))
    best_first = np.argsort(-(straightness + same)[runs_on], kind="stable")
    a, b = a[runs_on][best_first], b[runs_on][best_first]
    partner = np.arange(len(node))
    while len(a):
        rank, best = np.arange(len(a)), np.full(len(node), len(a))
        np.minimum.at(best, np.concatenate([a, b]), np.tile(rank, 2))
        mutual = (best[a] == rank) & (best[b] == rank)
        partner[a[mutual]], partner[b[mutual]] = b[mutual], a[mutual]
        single = (partner[a] == a) & (partner[b] == b)
        a, b = a[single], b[single]
    return partner
