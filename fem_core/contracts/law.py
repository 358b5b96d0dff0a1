"""The contract of a material at an integration point."""

from collections.abc import Mapping
from dataclasses import fields, is_dataclass
from functools import cached_property
from typing import Any, NamedTuple, Self

import numpy as np

from fem_core.base.arrays import Bools, Floats, PerCell
from fem_core.base.description import Description
from fem_core.base.errors import UnsupportedError
from fem_core.contracts.cells import Cells


class Branch(NamedTuple):
    """The straight line that a linear analysis follows from some starting strain.

    Attributes:
        elastic: whether that strain lies short of yield and fracture.
        low, high: the strains at which a contact would open or close.
    """

    stress: Floats
    slope: Floats
    elastic: Bools | bool = True
    low: PerCell = -np.inf
    high: PerCell = np.inf


class Law(Description):
    """Stress against strain; in a spring, force against deformation. Tension is positive.

    To write a law, subclass this as a frozen dataclass with an attribute `E`, the elastic slope,
    and give `respond`. Add `initial_state` if it has memory, and `event_kinds`, `events` and
    `switch` for event-to-event stepping. Methods work on n cells at once: inside them, each
    numeric attribute is an array with one row per cell.
    """

    E: Any

    @property
    def event_kinds(self) -> tuple[str, ...]:
        """A word for each column of `events`."""
        return ()

    def initial_state(self, strain: Floats) -> Floats:
        """(n, s) state of new material that an initial force has stretched to `strain`."""
        return np.zeros((len(strain), 0))

    def respond(self, strain: Floats, state: Floats, frozen: bool) -> tuple[Floats, Floats, Floats]:
        """Stress (n,), slope (n,) and trial state, from a committed `state` that is left as it is.

        If `frozen`, stay on the branch that `state` records and extend it past its ends.
        """
        raise self._lacks("respond", "any analysis")

    def events(self, strain: Floats, state: Floats) -> Floats:
        """(n, e) margins to the ends of the branch that `state` records, as `Element.events`."""
        if state.shape[1]:
            raise self._lacks("events", "event-to-event stepping")
        return np.zeros((len(strain), 0))

    def switch(self, strain: Floats, state: Floats, fired: Bools) -> Floats:
        """(n, s) state beyond the events `fired` (n, e). `state` was committed at `strain`."""
        if state.shape[1]:
            raise self._lacks("switch", "event-to-event stepping")
        return state

    def first_branch(self, strain: Floats) -> Branch:
        """The law made linear about `initial_state(strain)`."""
        stress, slope, _ = self.respond(strain, self.initial_state(strain), True)
        return Branch(stress, slope)

    # How elements carry a law through their cells

    def properties(self, prefix: str) -> dict[str, Any]:
        """The numbers of this law and of the laws inside it, to go among an element's own."""
        found = {prefix + name: getattr(self, name) for name in self._numbers}
        for name in self._laws:
            found |= getattr(self, name).properties(f"{prefix}{name}.")
        return found

    def on(self, cells: Cells, prefix: str) -> Self:
        """A copy whose numbers are those of `cells`."""
        copy = object.__new__(type(self))
        copy._set(
            **vars(self)
            | {name: cells[prefix + name] for name in self._numbers}
            | {name: getattr(self, name).on(cells, f"{prefix}{name}.") for name in self._laws}
        )
        return copy

    @cached_property
    def batch_key(self) -> tuple[Any, ...]:
        """Equal for laws that differ only in their numbers."""
        given: list[str] = [field.name for field in fields(self)] if is_dataclass(self) else []
        others = [getattr(self, name) for name in given if name not in self._numbers + self._laws]
        return (
            type(self),
            *((name, np.shape(getattr(self, name))[1:]) for name in self._numbers),
            *(getattr(self, name).batch_key for name in self._laws),
            *(value if isinstance(value, str | bool | None) else id(value) for value in others),
        )

    @cached_property
    def _numbers(self) -> tuple[str, ...]:
        return _names(vars(self), int | float | np.number | np.ndarray)

    @cached_property
    def _laws(self) -> tuple[str, ...]:
        return _names(vars(self), Law)

    def _lacks(self, method: str, purpose: str) -> UnsupportedError:
        name = type(self).__name__
        return UnsupportedError(f"Law {name} provides no `{method}` for {purpose}. Add it.")


def _names(values: Mapping[str, Any], kind: Any) -> tuple[str, ...]:
    return tuple(n for n, v in values.items() if isinstance(v, kind) and not isinstance(v, bool))
