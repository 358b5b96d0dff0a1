"""Choosing every cell's branch at an event, so that the path can go on.

Cells at the end of a branch pose a linear complementarity problem: each either goes over or
turns back, and what one does changes the rates of the others. It is solved by principal pivoting.
All cells that contradict their branch switch together at first; if that does not settle, one at
a time, drawn at random, which cannot cycle for ever while the tangent is positive definite.
"""

from typing import NamedTuple, Protocol

import numpy as np

from fem_analyses.continuation.endings import Ending
from fem_analyses.continuation.margins import Margins
from fem_analyses.continuation.steps import Step
from fem_core.assembly import State
from fem_core.base import Floats, Ints

BLOCK_ROUNDS = 8


class Heading(NamedTuple):
    """Where the present branches lead.

    Attributes:
        rates: of the margins along the way; 0 where they are round-off or the margin infinite.
        is_mechanism: the way is a mechanism's motion under constant load.
        stable: no mode is unstable.
    """

    rates: Floats
    is_mechanism: bool
    stable: bool


class Tracker(Protocol):
    """A structure on its way along a ramp of load.

    Attributes:
        margins: flat, as `layout` orders them. That of an unloading is 0 while the cell flows.
        reached: margins below this are at their event, so events this close are simultaneous.
    """

    layout: Margins
    reached: float
    factor: float
    margins: Floats

    def heading(self, way: float) -> Heading:
        """The rates as the factor rises (`way` = 1) or falls (-1)."""

    def switch(self, events: Ints) -> Ints:
        """Take cells over their events, or some of them, and say which."""

    def advance(self, target: float, heading: Heading) -> Ending | None:
        """Move toward a factor, but not past an event. Say if the path ends."""

    def has_collapsed(self, target: float, ahead: bool) -> bool:
        """Whether it is a mechanism that only geometric stiffness holds, on its way to a factor.

        `ahead` says that the present heading leads to an event.
        """

    def snapshot(self) -> Step:
        """The present state, to be logged."""

    def finished(self) -> State:
        """The present state, committed."""


def choose_branches(tracker: Tracker, way: float) -> tuple[Ints, Heading | str]:
    """Switch cells until none contradicts its branch and the structure is stable.

    Returns the events that took place, and the heading. Where the path ends, it returns the
    events that the path ran into, and "fracture", "limit point", "bifurcation" or, if the
    structure was stable on every branch that was tried, "no convergence".
    """
    breaking, reached = tracker.layout.breaking, tracker.margins <= tracker.reached
    heading = tracker.heading(way)
    first = wrong = np.flatnonzero(reached & (heading.rates < 0))
    if breaking[first].any():
        return first, "fracture"
    fired: set[int] = set()
    rounds, unstable, stop = 0, 0, "limit point"
    while len(wrong) or not heading.stable:
        rounds, unstable = rounds + 1, unstable + (not heading.stable)
        if not len(wrong):  # the load could rise, but unstably; perhaps stably if a cell turns back
            stop, rounds = "bifurcation", rounds + BLOCK_ROUNDS
            wrong = np.flatnonzero((tracker.margins <= tracker.reached) & ~reached & ~breaking)
        if (
            not len(wrong)
            or unstable > 20 + min(5 * len(fired), 80)
            or rounds > 1000 + 50 * len(fired)
        ):
            return first, stop if unstable else "no convergence"
        if rounds > BLOCK_ROUNDS:
            ends = np.flatnonzero((tracker.margins <= tracker.reached) & ~breaking)
            # With an indefinite tangent, the cell to switch may not contradict its branch.
            stuck = rounds > 40 and rounds % 3 == 0 and len(ends) <= 30
            wrong = np.random.default_rng(rounds).choice(ends if stuck else wrong, 1)
        known, switched = len(fired), tracker.switch(wrong)
        fired.update(switched.tolist())
        rounds -= len(switched) < len(wrong) and len(fired) > known  # one block, taken in parts
        heading = tracker.heading(way)
        wrong = np.flatnonzero((tracker.margins <= tracker.reached) & (heading.rates < 0))
        wrong = wrong[~breaking[wrong]]
    # A cell that went over and came back is at the same event as before.
    events = np.array(sorted(fired), dtype=np.int64)
    return events[reached[events] & (tracker.margins[events] > tracker.reached)], heading
