"""How much softer two beams are for having their connectors on the girder's axis.

A connector's force F, at the distances a₁ and a₂ from the two centroids, puts the moments F a₁ and
F a₂ into the beams. Between connectors at a pitch s they bend under these, which adds

    s (a₁² / E I₁ + a₂² / E I₂) / 12

to each connector's slip per force. With the interface on the girder's axis, the whole arm falls to
the thin slab. The effect on the deflection follows from Newmark's equation for a sine load.
"""

from collections.abc import Sequence

import numpy as np

from fem_core import Cells
from fem_core.base import Bools, Floats, times, unit


def softening(cells: Cells, stiffness: Floats, others: Sequence[Cells]) -> tuple[Floats, Floats]:
    """(n,) the share by which `position=0` raises the deflection, and the `position` of the slab's
    underside. Both are zero unless a connector of slip `stiffness` joins two beams."""
    from scipy.spatial import KDTree

    excess, position = np.zeros((2, len(cells)))
    found, beams = _beams_at(cells, others)
    rows = np.flatnonzero(found & (cells["position"] == 0) & (stiffness > 0))
    if len(rows) < 2:
        return excess, position
    EA, EI, level, length = beams[:, :, rows]
    ends = cells.xyz[rows]
    gap = np.vecdot(ends[:, 1] - ends[:, 0], cells["axes"][rows, 2])
    centroids = level + np.stack([0 * gap, gap])
    underside = (centroids[1] - np.sqrt(3 * EI[1] / EA[1])).clip(0, np.maximum(gap, 0))
    pitch = KDTree(ends[:, 0]).query(ends[:, 0], k=2)[0][:, 1]
    wave = np.pi / length.max(axis=0)

    def deflection(interface: Floats) -> Floats:
        give = 1 / stiffness[rows] + pitch / 12 * np.sum((centroids - interface) ** 2 / EI, axis=0)
        stretch = np.sum(1 / EA, axis=0) + wave**2 * pitch * give
        return 1 / (EI.sum(axis=0) + (centroids[1] - centroids[0]) ** 2 / stretch)

    excess[rows] = (deflection(0 * gap) / deflection(underside) - 1) * (wave * pitch < 1)
    position[rows] = np.divide(underside, gap, out=np.zeros_like(gap), where=gap > 0)
    return excess, position


def _beams_at(cells: Cells, others: Sequence[Cells]) -> tuple[Bools, Floats]:
    """(n,) whether a beam runs along the slip at both nodes, and (4, 2, n) its E A, E I, the level
    of its centroid above the node, and its length."""
    found, values = np.zeros((2, len(cells)), dtype=bool), np.ones((4, 2, len(cells)))
    for beam in others:
        if beam.shape != "line" or not {"E", "A", "Iy", "Iz", "arms"} <= beam.properties.keys():
            continue
        order = np.argsort(beam.nodes, axis=None)
        nodes = beam.nodes.ravel()[order]
        first = np.searchsorted(nodes, cells.nodes.T)
        counts = np.searchsorted(nodes, cells.nodes.T, side="right") - first
        for turn in range(counts.max()):
            side, row = np.nonzero(counts > turn)
            cell, end = np.divmod(order[first[side, row] + turn], 2)
            along, up = (times(beam["axes"][cell], cells["axes"][row, i]) for i in (0, 2))
            _, y, z = unit(up).T
            E, inertia = beam["E"][cell], beam["Iy"][cell] * z**2 + beam["Iz"][cell] * y**2
            level = np.vecdot(beam["arms"][cell, end], up)
            given = np.stack([E * beam["A"][cell], E * inertia, level, beam.member_length[cell]])
            runs = abs(along[:, 0]) > 0.9
            found[side[runs], row[runs]] = True
            values[:, side[runs], row[runs]] = given[:, runs]
    return found[0] & found[1], values
