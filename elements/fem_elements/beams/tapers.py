"""Members whose cells step in depth as a taper does, which prismatic cells cannot stand for.

The flanges of a tapered I-beam of depth h bend sideways by h φ'' + 2 h' φ' as it twists
(Kitipornchai and Trahair, 1972). Prismatic cells lack the second term, however many there are.
"""

import numpy as np

from fem_core import Cells
from fem_core.base import Bools, Floats
from fem_elements.beams import shapes
from fem_elements.beams.linear import deformation_stiffness

LEAST_STEPS = 2
LEAST_TAPER = 1.1
"""The greatest depth over the least. Thicker flanges alone add less."""
TWISTED = 1e-4
"""The share of the strain energy from which the twist counts: a hundredth of the strain."""

TAPERED = (
    "the depth changes from cell to cell as in a taper, and the member twists. Prismatic cells "
    "lack the warping stiffness of sloping flanges, however many there are: a lateral-torsional "
    "buckling load may be 60 % too high or 35 % too low, and a twist 60 % too small. "
    "Model this member with shells."
)


def tapered(cells: Cells) -> Bools:
    """(n,) the cells of open, warping members whose depth varies in several steps."""
    A, Iy, Iz, J, Cw = (cells[name] for name in ("A", "Iy", "Iz", "J", "Cw"))
    # The distance between the flanges, by the section's drawing and by two of its constants.
    depths = np.stack([cells["depth"], np.sqrt(Iy / A), np.sqrt(Cw / Iz)])
    member, drawn = cells.member, cells["depth"] > 0
    steps = (np.diff(member) == 0) & np.any(abs(np.diff(depths)) > 1e-9 * depths[:, 1:], axis=0)
    steps &= ~drawn[1:] | (np.diff(cells["depth"]) != 0)
    if cells.plane or not steps.any():
        return np.zeros(len(cells), dtype=bool)
    first = np.flatnonzero(np.diff(member, prepend=-1))
    most, least = (each.reduceat(depths, first, axis=1) for each in (np.maximum, np.minimum))
    varies = np.all(most >= LEAST_TAPER * least, axis=0)
    # Constants alone cannot tell a step in depth from one in flange size, so they need more.
    needed = LEAST_STEPS * np.where(drawn[first], 1, 3)
    several = np.bincount(member[1:], steps, len(first)) >= needed
    return (varies & several)[member] & (Cw > 0) & (np.minimum(Iy, Iz) > J)


def twisted(cells: Cells, z: Floats) -> Bools:
    """(n,) the tapered cells, if they twist in the shape with the coordinates `z` (n, 21)."""
    deformation = z[:, shapes.DEFORMATIONS]
    energy = deformation * np.einsum("nij,nj->ni", deformation_stiffness(cells), deformation)
    torsion = energy[cells["tapered"], shapes.TWIST - shapes.STRAIN :].sum()
    return cells["tapered"] & (torsion > TWISTED * energy.sum())
