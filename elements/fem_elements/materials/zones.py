"""Different laws in different cells of one group."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from fem_core import Law
from fem_core.base import Bools, Floats
from fem_core.contracts import Branch


@dataclass(frozen=True, eq=False)
class Zoned(Law):
    """`inside` in the cells that `zone` marks and `outside` in the others.

    The state and the events are those of `inside`, then those of `outside`.
    """

    zone: Bools
    inside: Law
    outside: Law

    def __post_init__(self) -> None:
        self._set(E=np.where(self.zone, self.inside.E, self.outside.E))

    @property
    def event_kinds(self) -> tuple[str, ...]:
        return self.inside.event_kinds + self.outside.event_kinds

    @property
    def state_layout(self) -> Mapping[str, int]:
        return self.inside.state_parts("inside.") | self.outside.state_parts("outside.")

    def initial_state(self, strain: Floats) -> Floats:
        return np.hstack([law.initial_state(own) for law, own in self._strains(strain)])

    def respond(self, strain: Floats, state: Floats, frozen: bool) -> tuple[Floats, Floats, Floats]:
        a, b = (law.respond(own, part, frozen) for law, own, part in self._parts(strain, state))
        stress, slope = np.where(self.zone, a[:2], b[:2])
        return stress, slope, np.hstack([a[2], b[2]])

    def events(self, strain: Floats, state: Floats) -> Floats:
        a, b = (law.events(own, part) for law, own, part in self._parts(strain, state))
        zone = self.zone[:, None]
        return np.hstack([np.where(zone, a, np.inf), np.where(zone, np.inf, b)])

    def switch(self, strain: Floats, state: Floats, fired: Bools) -> Floats:
        halves = np.hsplit(fired, [len(self.inside.event_kinds)])
        pairs = zip(self._parts(strain, state), halves, strict=True)
        return np.hstack([law.switch(own, part, half) for (law, own, part), half in pairs])

    def first_branch(self, strain: Floats) -> Branch:
        a, b = (law.first_branch(own) for law, own in self._strains(strain))
        return Branch._make(np.where(self.zone, *pair) for pair in zip(a, b, strict=True))

    def _strains(self, strain: Floats) -> list[tuple[Law, Floats]]:
        """Each law with the strain in its own cells, and none elsewhere."""
        return [(self.inside, strain * self.zone), (self.outside, strain * ~self.zone)]

    def _parts(self, strain: Floats, state: Floats) -> list[tuple[Law, Floats, Floats]]:
        states = np.hsplit(state, [self.inside.initial_state(0 * strain).shape[1]])
        return [(*pair, part) for pair, part in zip(self._strains(strain), states, strict=True)]
