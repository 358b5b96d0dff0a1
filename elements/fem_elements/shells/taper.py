"""A thickness that varies within the cells.

A section's tables hold for the cell's mean thickness, and the taper is the thickness over that.
"""

import numpy as np

from fem_core import Cells, ModelError
from fem_core.base import Floats
from fem_elements.shells.interpolation import Interpolation, Sample

POWERS = np.array([1, 1, 1, 3, 3, 3, 1, 1, 1])
"""Of the thickness, in the rigidity of each strain."""


def point_sections(shape: Interpolation, cells: Cells) -> dict[str, Floats]:
    """The "taper", "point_thickness" and "point_rigidity" at the p points, and the "node_taper".

    Their second axis has length 1 in cells of uniform thickness.
    """
    at_nodes = taper = np.ones((len(cells), 1))
    rigidity = cells["rigidity"][:, None]
    if "node_taper" in cells.properties:
        at_nodes, k = cells["node_taper"], cells.nodes.shape[1]
        if at_nodes.shape[1] != k:
            raise ModelError(
                f"In {cells.label(0)}: thickness has {at_nodes.shape[1]} values for each cell. "
                f"Give one, or one for each of its {k} nodes."
            )
        taper = at_nodes @ shape.values.T
        cells.require(
            (taper > 0).all(axis=1),
            "the thickness falls to zero between the nodes. Let it vary more gently.",
        )
        scale = taper[..., None] ** (POWERS / 2)
        rigidity = rigidity * scale[..., None] * scale[..., None, :]
    return {
        "node_taper": at_nodes,
        "taper": taper,
        "point_thickness": taper * cells["thickness"][:, None],
        "point_rigidity": rigidity,
    }


def follow_taper(sample: Sample, taper: Floats, smooth: Floats) -> None:
    """Gather the strains and curvatures where the cell is thin, in place.

    Equilibrium keeps the resultants smooth, not the strains. So the strains become those of
    resultants in the range of `smooth` (p, p), with the same work on each such field.
    """
    fields = np.linalg.svd(smooth)[0][:, : round(np.trace(smooth))]
    work = fields.T * sample.area[:, None]

    def projection(power: int) -> Floats:
        strains = fields / taper[..., None] ** power
        return strains @ np.linalg.solve(work @ strains, work)

    for first in (0, 3):
        rows = sample.operator[:, :, first : first + 3]
        change = projection(POWERS[first]) - projection(0)
        rows += (change @ rows.reshape(*taper.shape, -1)).reshape(rows.shape)
