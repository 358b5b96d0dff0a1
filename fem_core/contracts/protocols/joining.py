"""DOFs beyond those that every node of a cell shares, and arms that hang on its nodes."""

from collections.abc import Sequence
from typing import Any, ClassVar, NamedTuple

from fem_core.base.arrays import Bools, Floats, Ints
from fem_core.contracts.cells import Cells
from fem_core.contracts.required import Required

ALONE, BESIDE_LINE, BESIDE_SURFACE = range(3)
"""An arm stands alone, or is part of a seam that joins its cell to a line or, node for node, to a
surface. A surface with another mesh counts as a line."""


class ArmsOn(NamedTuple):
    """q arms that hang on the nodes of line cells.

    Attributes:
        rows, end: (q,) the cell, and which of its two nodes.
        arm: (q, 3) from that node to the arm's tip, in global axes.
        seam: (q,) `ALONE`, `BESIDE_LINE` or `BESIDE_SURFACE`.
        through: (q,) whether the cell's further DOF runs on into another cell there.
        elements, element: the element objects that describe the cells, and (q,) which does so.
    """

    rows: Ints
    end: Ints
    arm: Floats
    seam: Ints
    through: Bools
    elements: Sequence[Any]
    element: Ints


class Joining(Required):
    """DOFs beyond those that every node of a cell shares, and arms that hang on its nodes.

    Attributes:
        running_dofs: those of `dofs` that belong to a line of members rather than to a node, as
            warping does: members share them only where they run on through a node.
        own_dofs: names of scalar DOFs that each cell has to itself, such as a hinge's opening.
    """

    running_dofs: ClassVar[tuple[str, ...]] = ()

    @property
    def own_dofs(self) -> tuple[str, ...]:
        return ()

    def used(self, cells: Cells) -> Bools | None:
        """(n, m) which DOFs each cell really has, or None for all. The others stay zero."""
        return None

    def borrowed(self, cells: Cells) -> Bools | None:
        """(n, m) DOFs outside `used` that a cell takes if its node has them anyway, or None.

        After numbering, `cells["present"]` (n, m) marks the DOFs that each cell ended up with.
        """
        return None

    def hinged(self, cells: Cells) -> Bools | None:
        """(n, k) the nodes against which each cell is free to turn about some axis, or None.

        Where hinges leave members and joints free to spin, with no load on that, they are held.
        """
        return None

    def arm_dofs(self, cells: Cells) -> Ints | None:
        """(n, 2) for line cells whose ends do not move rigidly: the column of the further DOF,
        such as warping, that moves an arm at each node. None for cells that carry arms rigidly.

        Where the column is unused or -1, a seam gets such a DOF all the same.
        """
        return None

    def arm_motion(self, cells: Cells, arms: ArmsOn) -> tuple[Floats, Bools]:
        """(q, 6) the shift and turn of the arms' tips per unit of that DOF, beyond the rigid
        motion of the cell's end, and (q,) whether each tip is within the cell's reach.

        Rigid links, distributions and offset loads follow it. Where a node itself has such a
        motion, the cells get it as `cells["node_motion"]` (n, 2, 6). A surface whose mid-surface
        lies off its nodes says so in `cells["arms"]` (n, k, 3), so that a seam can reach it.
        """
        raise self.lacks("arm_motion", "its `arm_dofs`")

    def own_arms(self, cells: Cells) -> Floats | None:
        """(n, 2, 3) rigid arms that line cells hang on their nodes, as a spring does, or None.

        Where such an arm follows another cell's further DOF, the cells gain two last columns for
        that DOF at each node. `cells["tip_motion"]` (n, 2, 6) is then the shift and turn of each
        tip per unit of it.
        """
        return None
