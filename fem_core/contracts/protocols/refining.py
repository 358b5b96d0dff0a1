"""What a finer mesh would add, from which the error of the mesh is estimated."""

from typing import NamedTuple

from fem_core.base.arrays import Floats, Ints
from fem_core.contracts.cells import Cells
from fem_core.contracts.required import Required
from fem_core.contracts.trial import Trial


class Flexure(NamedTuple):
    """How cells bend under large displacements, for the error of second-order moments.

    Attributes:
        load: (n, b) the work that loads and stresses do on each inner shape.
        stiffness: (n, m, m) the elastic stiffness in bending alone.
        bowing, stretching: (n, b) and (n, m) the axial strain per unit of each inner shape, as
            `load` moves them, and per unit of each DOF.
        bending, stretch: (n,) the strain of the present moments, and that of the axial force.
        bulk: (n,) E times the volume, so that a strain ε holds the energy bulk ε² / 2.
    """

    load: Floats
    stiffness: Floats
    bowing: Floats
    stretching: Floats
    bending: Floats
    stretch: Floats
    bulk: Floats


class InnerShapes(NamedTuple):
    """b shapes that a finer mesh would add inside each cell, and that vanish on its rim.

    Each has unit elastic stiffness, uncoupled from the others and from the cell's m DOFs; one
    that a cell cannot take is zero. The matrices have a row for each shape, and columns for the
    DOFs and then the shapes.

    Attributes:
        orders: (b,) the power of the cells' size with which the error of lacking each falls.
        geometric: (n, b, m + b) the stiffness of the trial's stresses and loads.
        mass: (n, b, m + b), or None.
        flexure: for a trial with large displacements, or None.
    """

    orders: Ints
    geometric: Floats
    mass: Floats | None = None
    flexure: Flexure | None = None


class Refining(Required):
    """What a finer mesh would add, from which the error of the mesh is estimated."""

    def inner_shapes(self, cells: Cells, trial: Trial, mass: bool) -> InnerShapes | None:
        """What the cells lack, from which analyses estimate the error of the mesh, or None for
        no estimate. `mass` says whether that is wanted."""
        return None
