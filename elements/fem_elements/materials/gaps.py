"""Laws that act one way only, or once a gap has closed."""

from collections.abc import Mapping
from dataclasses import KW_ONLY, dataclass
from typing import Any, ClassVar

import numpy as np

from fem_core import Law, ModelError
from fem_core.base import Bools, Floats, PerCell
from fem_core.contracts import Branch
from fem_elements.materials.law import TYPICAL_STRAIN, root
from fem_elements.materials.solids import as_law

SIDE, INNER_STRAIN, INNER = 0, 1, 2
"""Columns of state: +1 pulling, -1 pushing or 0 open; then the inner law's strain and state."""


class _Play(Law):
    """A law in series with free play. Yielding widens the play that a reversal must cross."""

    law: Any
    _words: ClassVar[tuple[str, str]] = ("open", "close")

    @property
    def _play(self) -> tuple[PerCell, PerCell]:
        """The strains at which new material starts to push and to pull."""
        raise NotImplementedError

    def __post_init__(self) -> None:
        law = as_law(type(self).__name__, "law", self.law)
        self._set(law=law, E=law.E)
        self._check("E", above=0)

    @property
    def event_kinds(self) -> tuple[str, ...]:
        opens, closes = self._words
        return (opens, closes, closes, *self.law.event_kinds)

    @property
    def state_layout(self) -> Mapping[str, int]:
        return {"side": 1, "inner_strain": 1} | self.law.state_parts("law.")

    def initial_state(self, strain: Floats) -> Floats:
        side = self._side(strain)
        inner = self._inner_strain(strain, side, 0.0)
        return np.column_stack([side, inner, self.law.initial_state(inner)])

    def respond(self, strain: Floats, state: Floats, frozen: bool) -> tuple[Floats, Floats, Floats]:
        side, rest = state[:, SIDE], state[:, INNER_STRAIN]
        if not frozen:
            rest = self._unloaded(rest, state[:, INNER:])
            side = self._side(strain - rest)
        inner = self._inner_strain(strain, side, rest)
        stress, slope, new = self.law.respond(inner, state[:, INNER:], frozen)
        closed = side != 0
        return stress * closed, slope * closed, np.column_stack([side, inner, new])

    def events(self, strain: Floats, state: Floats) -> Floats:
        side, rest = state[:, SIDE], state[:, INNER_STRAIN]
        inner = self._inner_strain(strain, side, rest)
        stress = self.law.respond(inner, state[:, INNER:], True)[0]
        low, high = self._play
        own = np.column_stack([side * stress / self.E, high - strain + rest, strain - rest - low])
        margins = np.hstack([own / TYPICAL_STRAIN, self.law.events(inner, state[:, INNER:])])
        closing = np.isin(np.arange(margins.shape[1]), (1, 2))
        return np.where((side == 0)[:, None] == closing, margins, np.inf)

    def switch(self, strain: Floats, state: Floats, fired: Bools) -> Floats:
        side = np.select([fired[:, 0], fired[:, 1], fired[:, 2]], [0, 1, -1], state[:, SIDE])
        inner = state[:, INNER_STRAIN].copy()
        return np.column_stack(
            [side, inner, self.law.switch(inner, state[:, INNER:], fired[:, 3:])]
        )

    def first_branch(self, strain: Floats) -> Branch:
        side, (low, high) = self._side(strain), self._play
        inner = self._inner_strain(strain, side, 0.0)
        stress, slope, elastic, least, most = self.law.first_branch(inner)
        return Branch(
            stress * (side != 0),
            slope * (side != 0),
            elastic,
            np.select([side > 0, side < 0], [high, strain - inner + least], low),
            np.select([side > 0, side < 0], [strain - inner + most, low], high),
        )

    def _side(self, opening: Floats) -> Floats:
        low, high = self._play
        touch = 1e-9 * TYPICAL_STRAIN  # round-off must not open a contact that just touches
        return np.where(opening >= high - touch, 1.0, np.where(opening <= low + touch, -1.0, 0.0))

    def _inner_strain(self, strain: Floats, side: Floats, rest: PerCell) -> Floats:
        low, high = self._play
        return np.where(side > 0, strain - high, np.where(side < 0, strain - low, rest))

    def _unloaded(self, inner: Floats, state: Floats) -> Floats:
        """The inner law's strain once its stress has been taken off."""

        def elastic_strain(strain: Floats) -> tuple[Floats, Floats]:
            stress, slope, _ = self.law.respond(strain, state, False)
            return stress / self.E, slope / self.E

        inner = np.ascontiguousarray(inner)
        return root(elastic_strain, inner - elastic_strain(inner)[0])


@dataclass(frozen=True, eq=False)
class TensionOnly(_Play):
    """`law` in tension, and slack instead of pushing. `law` may be a slope or a material too."""

    law: Any
    _words = ("slack", "taut")

    @property
    def _play(self) -> tuple[PerCell, PerCell]:
        return -np.inf, 0.0


@dataclass(frozen=True, eq=False)
class CompressionOnly(_Play):
    """`law` in compression, and open instead of pulling: a bearing that can lift off."""

    law: Any

    @property
    def _play(self) -> tuple[PerCell, PerCell]:
        return 0.0, np.inf


@dataclass(frozen=True, eq=False)
class Gap(_Play):
    """No stress until a gap has closed, then `law`: a stop, a hook, or a bolt in a wide hole.

    Attributes:
        tension, compression: the size of the gap on either side, as a strain in a bar and as a
            deformation in a spring. A side that is not given never closes.
    """

    law: Any
    _: KW_ONLY
    tension: PerCell | None = None
    compression: PerCell | None = None

    def __post_init__(self) -> None:
        super().__post_init__()
        sides = self._given("tension", "compression")
        if not sides:
            raise ModelError("Gap: it never closes. Give tension=, compression= or both.")
        self._check(*sides, least=0)

    @property
    def _play(self) -> tuple[PerCell, PerCell]:
        low = -np.inf if self.compression is None else -self.compression
        return low, np.inf if self.tension is None else self.tension
