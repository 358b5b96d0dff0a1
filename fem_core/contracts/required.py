"""What every element type must give."""

from typing import ClassVar

from fem_core.base.arrays import Floats
from fem_core.base.description import Description
from fem_core.base.errors import UnsupportedError
from fem_core.contracts.cells import Cells


class Required(Description):
    """The least that makes an element type: `shapes`, `dofs` and `stiffness`.

    Attributes:
        shapes: the cell shapes that it takes, from `vertex line triangle quad triangle6 quad8`.
        dofs: DOF names at each node; new names are welcome. May be a property.
    """

    shapes: ClassVar[tuple[str, ...]]

    @property
    def dofs(self) -> tuple[str, ...]:
        raise self.lacks("dofs", "every analysis")

    def stiffness(self, cells: Cells) -> Floats:
        """(n, m, m) elastic stiffness, with the geometric stiffness of any initial force."""
        raise self.lacks("stiffness", "every analysis")

    def lacks(self, method: str, purpose: str) -> UnsupportedError:
        """The error for something that this type does not provide."""
        name = type(self).__name__
        return UnsupportedError(
            f"Element type {name} provides no `{method}` for {purpose}. "
            f"Use another type, or add `{method}` to {name}."
        )
