"""The outer faces of a mesh of solid cells."""

import numpy as np

from fem_core.base.arrays import Bools, Ints
from fem_core.geometry.cells import ReferenceCell


def exposed(cell: ReferenceCell, nodes: Ints) -> Bools:
    """(n, r) true for the `rims` of cells (n, k) that are in the open.

    A face of a solid is hidden if another cell has it too. Lines and surfaces hide nothing.
    """
    marks = np.ones((len(nodes), len(cell.rims)), dtype=bool)
    for width in set(map(len, cell.rims)) if cell.dimension == 3 else ():
        places = [place for place, rim in enumerate(cell.rims) if len(rim) == width]
        faces = np.sort(nodes[:, [cell.rims[place] for place in places]]).reshape(-1, width)
        order = np.lexsort(faces.T)
        twins = (np.diff(faces[order], axis=0) == 0).all(axis=1)
        alone = np.ones(len(faces), dtype=bool)
        alone[order[:-1][twins]] = alone[order[1:][twins]] = False
        marks[:, places] = alone.reshape(len(nodes), -1)
    return marks


def skin(cell: ReferenceCell, nodes: Ints) -> list[tuple[Ints, Ints]]:
    """What is seen of cells (n, k): for each of `rims`, the cells' rows, and the rim itself."""
    marks = exposed(cell, nodes).T
    return [(np.flatnonzero(own), np.array(rim)) for own, rim in zip(marks, cell.rims, strict=True)]
