"""Points of equilibrium on a path: the direction at each, and the step to the next."""

from dataclasses import dataclass, replace

import numpy as np

from fem_core.arrays import Floats
from fem_core.balance import Balance
from fem_core.newton import Goal, Newton, Plane
from fem_core.state import State


@dataclass(frozen=True, eq=False)
class Point:
    """A state of equilibrium, and the path's direction there.

    Attributes:
        rate: (DOFs,) displacements and small turns per unit of load factor.
        loose: the load drives a mechanism, and `rate` is that mechanism at a huge scale.
        unstable: the number of unstable modes.
        moved: (DOFs,) the displacements and turns that led here from the point before.
        residuals: the relative residuals on that way.
        sense: +1 if the load rises as the path goes on, -1 if it falls.
    """

    balance: Balance
    factor: float
    rate: Floats
    loose: bool
    unstable: int
    moved: Floats
    residuals: tuple[float, ...] = ()
    sense: float = 1.0


class PredictorCorrector(Newton):
    """Predicts along the path's tangent, and corrects by Newton's method."""

    def point(self, balance: Balance, factor: float) -> Point:
        """The path's direction and stability at a state."""
        self.tangents.set(balance)
        force, settlement = self.load_rate(balance, factor)
        q, loose = self.tangents.motion(force)
        rate = balance.reduction.expand(q) + settlement
        unstable, falling = self.tangents.unstable, int(force @ q < 0)
        if unstable > falling and balance.state.large:
            unstable = max(min(unstable, self.tangents.real_modes(balance)), falling)
        return Point(balance, factor, rate, loose, unstable, np.zeros(len(rate)))

    def ahead(self, start: Point, rise: float) -> State:
        """The state along the tangent from a point, whose history is committed."""
        balance = start.balance
        q = rise * start.rate[balance.reduction.free]
        state = balance.advance(q, self.ramp.at(start.factor + rise))
        return replace(state, history=balance.committed.history)

    def step(self, start: Point, rise: float, hold: Goal | Plane) -> Point:
        """Go along the tangent until the factor has grown by `rise`, then correct under `hold`.

        Raises:
            Diverged: no equilibrium was found.
        """
        with self.guarded(start.balance):
            balance = self.balance(self.ahead(start, rise))
            found = self.iterate(balance, start.factor + rise, hold, rise * start.rate)
            point = self.point(found.balance, found.factor)
        return replace(point, moved=found.moved, residuals=found.residuals)
