"""Points of equilibrium on a path: the direction at each, and the step to the next."""

from dataclasses import dataclass, replace

import numpy as np

from fem_core.assembly import Linearisation, State
from fem_core.base import Floats
from fem_core.solution import Goal, Newton, Plane


@dataclass(frozen=True, eq=False)
class Point:
    """A state of equilibrium, and the path's direction there.

    Attributes:
        rate: (DOFs,) displacements and small turns per unit of load factor.
        is_mechanism: the load drives a mechanism, and `rate` is that mechanism at a huge scale.
        unstable: the number of unstable modes.
        moved: (DOFs,) the displacements and turns that led here from the point before.
        residuals: the relative residuals on that way.
        sense: +1 if the load rises as the path goes on, -1 if it falls.
    """

    linearised: Linearisation
    factor: float
    rate: Floats
    is_mechanism: bool
    unstable: int
    moved: Floats
    residuals: tuple[float, ...] = ()
    sense: float = 1.0


class PredictorCorrector(Newton):
    """Predicts along the path's tangent, and corrects by Newton's method."""

    def point(self, linearised: Linearisation, factor: float) -> Point:
        """The path's direction and stability at a state."""
        self.tangents.set(linearised)
        force, settlement = self.load_rate(linearised, factor)
        q, is_mechanism = self.tangents.motion(force)
        rate = linearised.reduction.expand(q) + settlement
        unstable, falling = self.tangents.unstable, int(force @ q < 0)
        if unstable > falling and linearised.state.large:
            unstable = max(min(unstable, self.tangents.real_modes(linearised)), falling)
        return Point(linearised, factor, rate, is_mechanism, unstable, np.zeros(len(rate)))

    def ahead(self, start: Point, rise: float) -> State:
        """The state along the tangent from a point, whose history is committed."""
        linearised = start.linearised
        q = rise * start.rate[linearised.reduction.free]
        state = linearised.advance(q, self.ramp.at(start.factor + rise))
        return replace(state, history=linearised.committed.history)

    def step(self, start: Point, rise: float, hold: Goal | Plane) -> Point:
        """Go along the tangent until the factor has grown by `rise`, then correct under `hold`.

        Raises:
            ConvergenceError: no equilibrium was found.
        """
        with self.guarded(start.linearised):
            linearised = self.linearise(self.ahead(start, rise))
            found = self.iterate(linearised, start.factor + rise, hold, rise * start.rate)
            point = self.point(found.linearised, found.factor)
        return replace(point, moved=found.moved, residuals=found.residuals)
