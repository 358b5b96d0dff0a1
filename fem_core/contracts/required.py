"""What every element type must give."""

from typing import Any, ClassVar

from fem_core.base.arrays import Floats
from fem_core.base.description import Description
from fem_core.base.errors import ModelError, UnsupportedError
from fem_core.contracts.cells import Cells
from fem_core.geometry.cells import ReferenceCell, reference_cell, register_cell


class Required(Description):
    """The least that makes an element type: `shapes`, `dofs` and `stiffness`.

    Attributes:
        shapes: the cells that it takes, each a `ReferenceCell` or the name of one. Keta's own are
            `vertex line triangle quad triangle6 quad8`.
        dofs: DOF names at each node; new names are welcome. May be a property.
    """

    shapes: ClassVar[tuple[str | ReferenceCell, ...]]

    def __init_subclass__(cls, **options: Any) -> None:
        """Register the type's own cells at once, so that any process which imports it has them."""
        super().__init_subclass__(**options)
        if isinstance(shapes := vars(cls).get("shapes"), tuple | list):
            for shape in shapes:
                if isinstance(shape, ReferenceCell):
                    _resolved(cls, shape)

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


def shapes_of(element: Required) -> dict[str, ReferenceCell]:
    """The reference cells that an element takes, by name."""
    shapes = getattr(element, "shapes", None)
    if not shapes:
        raise element.lacks("shapes", "being added to a model")
    listed = [shapes] if isinstance(shapes, str | ReferenceCell) else shapes
    return {cell.name: cell for cell in (_resolved(type(element), shape) for shape in listed)}


def _resolved(kind: type, shape: str | ReferenceCell) -> ReferenceCell:
    try:
        return reference_cell(shape) if isinstance(shape, str) else register_cell(shape)
    except ModelError as error:
        raise ModelError(f"{kind.__name__}.shapes: {error}") from None
