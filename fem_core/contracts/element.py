"""The element contract: all that the core and the analyses know of any element type."""

from collections.abc import Mapping
from typing import Any

from fem_core.contracts.protocols.batching import Batching
from fem_core.contracts.protocols.buckling import Buckling
from fem_core.contracts.protocols.events import Events
from fem_core.contracts.protocols.joining import Joining
from fem_core.contracts.protocols.refining import Refining
from fem_core.contracts.protocols.reporting import Reporting


class Element(Batching, Joining, Buckling, Events, Refining, Reporting):
    """An element type. Subclass it as a frozen dataclass and give `shapes`, `dofs`, `stiffness`.

    All else is optional, and comes in protocols with neutral defaults: `Batching`, `Joining`,
    `Loadable`, `Buckling`, `Nonlinear`, `Events`, `Refining` and `Reporting`. Override the methods
    of those that the type needs.

    A cell's m DOFs are `dofs` node by node, then `own_dofs`. Vectors and matrices are in global
    axes. A method that gives matrices or forces may get any subset of the cells, on any thread, so
    it treats each cell alone and changes nothing. Methods marked "or None" return None for zero.
    """

    def check_options(self, shape: str) -> Mapping[str, Any]:
        """Its own defaults for `check_element`, such as {"grounded": True} for a foundation."""
        return {}

    @classmethod
    def provides(cls, method: str) -> bool:
        """Whether the type has its own version of a method of the contract."""
        return getattr(cls, method) is not getattr(Element, method)
