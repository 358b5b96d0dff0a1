"""The contract of a material at an integration point."""

from collections.abc import Callable, Hashable, Mapping
from functools import cached_property
from typing import Any, ClassVar, NamedTuple, Self

import numpy as np
from numba.core.errors import TypingError

from fem_core.base.arrays import Bools, Floats, Ints, PerCell
from fem_core.base.description import (
    Description,
    attributes,
    cell_numbers,
    cell_structure,
    with_cell_numbers,
)
from fem_core.base.errors import ModelError, NotFiniteError, UnsupportedError
from fem_core.base.parameters import Parts, is_number, is_table
from fem_core.contracts.cells import Cells
from fem_core.contracts.protocols.nonlinear import whole_layout

KINDS = {1: "uniaxial", 3: "plane stress", 6: "three-dimensional"}
"""A word for each number of components."""

_WRITES = ("read-only", "Cannot modify readonly", "setitem(readonly")
"""How numpy and numba say that a function has written to a read-only array."""

_OF_RESPOND = ("respond", "event_kinds", "events", "switch", "first_branch")
"""What describes the curve of `respond`, and does not fit an `update` that replaces it."""

_TRACE = 1e-12
"""A strain small enough to find the initial slope on either side of zero."""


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
    """Stress against strain at a point; in a spring, force against deformation.

    To write a law, subclass this as a frozen dataclass with an attribute `E`, the elastic slope or
    Young's modulus, and give `update`. Add `state_layout` if it has memory. Methods work on n
    points at once: inside them, each numeric attribute is an array with one row per point. Tension
    is positive, and thermal strains have been taken off.

    For event-to-event stepping, a uniaxial law gives `respond` in place of `update`, with
    `event_kinds`, `events` and `switch`. Of the two, the one in the most derived class counts, and
    a subclass that gives only `update` inherits no events.

    Attributes:
        components: 1 for a uniaxial law, whose strains and tangents are (n,). Otherwise they are
            (n, c) and (n, c, c), with engineering shear strains: 6 in the order xx, yy, zz, xy,
            yz, zx, or 3 for plane stress, in the order xx, yy, xy.
        per_cell: the numbers may keep one row per cell, each for as many consecutive points. That
            saves a compiled law the time to repeat them.
    """

    E: Any
    components: ClassVar[int] = 1
    per_cell: ClassVar[bool] = False
    _responds: ClassVar[bool] = False
    _replaced: ClassVar[Mapping[str, Any]] = {}

    def __init_subclass__(cls, **options: Any) -> None:
        super().__init_subclass__(**options)

        def depth(name: str) -> int:
            return next(place for place, base in enumerate(cls.__mro__) if name in vars(base))

        cls._responds = depth("respond") < depth("update")
        if depth("update") < depth("respond") and cls.respond is not Law.respond:
            stale = [name for name in _OF_RESPOND if depth(name) > depth("update")]
            cls._replaced = {name: getattr(cls, name) for name in stale}
            for name in stale:
                setattr(cls, name, getattr(Law, name))

    @property
    def state_layout(self) -> Mapping[str, int]:
        """The name and the width of each part of the state, in order."""
        return {}

    @property
    def is_symmetric(self) -> bool:
        """Whether the tangent is; not so for flow that is not associated."""
        return True

    def initial_state(self, strain: Floats) -> Floats:
        """(n, s) state of new material that an initial force has stretched to `strain`."""
        return np.zeros((len(strain), sum(self.state_layout.values())))

    def update(self, strain: Floats, state: Floats) -> tuple[Floats, Floats, Floats]:
        """Stress, tangent and trial state at a total strain. The committed `state` is read-only."""
        if self._replaced:  # reached by super() from the `update` that replaced it
            return self._replaced["respond"](self, strain, state, False)
        if not self._gives("respond"):
            raise self._lacks("update", "any analysis")
        return self.respond(strain, state, False)

    # Uniaxial laws that are straight between events

    @property
    def event_kinds(self) -> tuple[str, ...]:
        """A word for each column of `events`."""
        return ()

    def respond(self, strain: Floats, state: Floats, frozen: bool) -> tuple[Floats, Floats, Floats]:
        """`update`; but if `frozen`, on the branch that `state` records, extended past its ends.

        A law with memory that records no branches is held elastic.
        """
        if frozen and self.event_kinds:
            raise self._lacks("respond", "event-to-event stepping")
        if frozen and state.shape[1]:
            return self.E * strain, np.full(len(strain), self.E), state
        return self._checked(self.update, strain, state)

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
        if self._gives("respond"):
            return Branch(*self.respond(strain, self.initial_state(strain), True)[:2])
        stress, slope, state = self.checked_update(strain, self.initial_state(strain))
        residual = self.checked_update(0 * strain, state)[0]
        return Branch(stress, slope, abs(residual) <= 1e-9 * abs(stress))

    # How elements call a law

    @property
    def law_name(self) -> str:
        """What messages call it."""
        return type(self).__name__

    def check_contract(self, owner: str) -> None:
        """Refuse a law that lacks what every law must declare."""
        if not hasattr(self, "E"):
            raise ModelError(f"{owner}: the law {self.law_name} needs an elastic slope E.")
        if self.components not in KINDS:
            raise ModelError(
                f"{owner}: {self.law_name}.components is {self.components!r}. Give 1, 3 or 6."
            )
        kinds = self._replaced.get("event_kinds", ())
        kinds = kinds.__get__(self) if hasattr(kinds, "__get__") else kinds
        if "fracture" in kinds and "fracture" not in self.event_kinds:
            raise UnsupportedError(
                f"{owner}: the law {self.law_name} overrides `update`, which drops the fracture "
                "that it inherits. Override `respond` instead, or leave the fracture out."
            )

    def start_error(self, moduli: Floats) -> Floats:
        """(n,) how far the first tangent lies from `moduli` (n, c, c), as a share of their first.

        It is the lesser of those in tension and in compression.
        """
        zero, gaps = self.no_strain(len(moduli)), []
        for trace in (_TRACE, -_TRACE):
            tangent = self.checked_update(zero + trace, self.initial_state(zero))[1]
            gaps.append(abs(tangent.reshape(moduli.shape) - moduli).max(axis=(1, 2)))
        return np.minimum(*gaps) / moduli[:, 0, 0]

    def no_strain(self, points: int) -> Floats:
        """Zero strains, in the shape that `update` takes."""
        return np.zeros(points if self.components == 1 else (points, self.components))

    def checked_update(self, strain: Floats, state: Floats) -> tuple[Floats, Floats, Floats]:
        """`update`, with an error that names the law if it breaks the contract."""
        if self._responds:
            return self._checked(lambda e, old: self.respond(e, old, False), strain, state)
        return self._checked(self.update, strain, state)

    def _checked(
        self, update: Callable[..., Any], strain: Floats, state: Floats
    ) -> tuple[Floats, Floats, Floats]:
        try:
            answer = update(_read_only(strain), _read_only(state))
        except (ValueError, TypingError) as error:
            lists = [name for name, value in attributes(self).items() if is_table(value)]
            if lists and "broadcast" in str(error):
                raise ModelError(
                    f"{self._method}: shapes do not match, and {lists[0]} is a list, which every "
                    "point gets whole. For one value per cell, give a numpy array."
                ) from error
            if not any(words in str(error) for words in _WRITES):
                raise
            raise ModelError(
                f"{self._method} writes to its strain or its committed state. It must leave both "
                "as they are, and return a new state."
            ) from error
        wanted = strain.shape, strain.shape + strain.shape[1:], state.shape
        found = (
            tuple(map(np.shape, answer))
            if isinstance(answer, tuple | list)
            else type(answer).__name__
        )
        if found != wanted:
            raise ModelError(
                f"{self._method} returned {found} for {len(strain)} points. It must return the "
                f"stress, the tangent and the state, of shapes {wanted}."
            )
        stress, tangent, new = (np.ascontiguousarray(part, dtype=float) for part in answer)
        if not (np.isfinite(stress).all() and np.isfinite(tangent).all()) or np.isnan(new).any():
            raise NotFiniteError(
                f"{self._method} returned NaN or infinity, at strains up to "
                f"{abs(strain).max():.3g}. It must be finite at any strain, zero included."
            )
        return stress, tangent, new

    def state_parts(self, prefix: str = "") -> dict[str, int]:
        """The `state_layout`, with any columns that it leaves out as "state"."""
        state = self.take(slice(1)).initial_state(self.no_strain(1))
        parts = whole_layout(self, self.state_layout, state.shape[1])
        return {prefix + name: width for name, width in parts.items()}

    def state_columns(self, name: str) -> slice | None:
        """Where a named part lies in the state, or None if the law has no such part."""
        start = 0
        for part, width in self.state_layout.items():
            if part == name:
                return slice(start, start + width)
            start += width
        return None

    def take(self, rows: slice | Ints) -> Self:
        """Some rows of a law that is `on` cells."""
        return self._mapped(lambda values: values[rows])

    def repeated(self, count: int) -> Self:
        """A copy with each row of its numbers `count` times, as for the points of each cell."""
        return self._mapped(lambda values: np.repeat(values, count, axis=0))

    def at_points(self, count: int) -> Self:
        """A law that is `on` cells, ready for `count` consecutive points in each."""
        return self if self.per_cell else self.repeated(count)

    def _mapped(self, change: Callable[[Any], Floats]) -> Self:
        return with_cell_numbers(self, lambda _, values: change(np.atleast_1d(values)))

    @property
    def _method(self) -> str:
        return f"{self.law_name}.{'respond' if self._responds else 'update'}"

    def _gives(self, method: str) -> bool:
        return getattr(type(self), method) is not getattr(Law, method)

    # How elements carry a law through their cells

    def properties(self, prefix: str) -> dict[str, Any]:
        """The numbers of this law and of the laws inside it, to go among an element's own."""
        return cell_numbers(self, prefix)

    def on(self, cells: Cells, prefix: str) -> Self:
        """A copy whose numbers are those of `cells`."""
        return with_cell_numbers(self, lambda path, _: cells[path], prefix)

    @cached_property
    def batch_key(self) -> Hashable:
        """Equal for laws that differ only in their numbers."""
        return cell_structure(self)

    def _cell_parts(self) -> Parts:
        """Every array of a law has a first axis of cells, and only laws are its branches."""
        numbers, laws, options = parts = Parts({}, {}, {})
        for name, value in attributes(self).items():
            if isinstance(value, np.ndarray) or is_number(value):
                numbers[name] = value
            elif isinstance(value, Law):
                laws[name] = value
            else:
                options[name] = value
        return parts

    def _lacks(self, method: str, purpose: str) -> UnsupportedError:
        return UnsupportedError(
            f"Law {self.law_name} provides no `{method}` for {purpose}. Add it."
        )


def _read_only(array: Floats) -> Floats:
    view = np.ascontiguousarray(array).view()
    view.flags.writeable = False
    return view
