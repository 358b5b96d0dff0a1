"""Whether the steps in a file belong to the run that is to resume from them."""

from collections.abc import Callable, Mapping

import numpy as np

from fem_analyses.continuation.steps import Steps
from fem_core.base import Floats


def start_marks(u: Floats) -> dict[str, float]:
    """Marks for the first step that tell one starting state from another.

    The course names only the preload's factors, which a result may have reached by any path.
    """
    return {"start": float(u @ np.cos(np.arange(len(u)))), "start size": float(abs(u).sum())}


def same_start(old: Mapping[str, float], new: Mapping[str, float]) -> bool:
    """Whether two `start_marks` agree but for round-off. Older files have none."""
    return all(abs(old.get(key, new[key]) - new[key]) <= 1e-7 * new["start size"] for key in new)


def first_met(steps: Steps, met: Callable[[int], bool]) -> int | None:
    """The first step after the start at which a condition holds."""
    return next(filter(met, range(1, len(steps))), None)


def ends_between_goals(steps: Steps) -> bool:
    """Whether the last step was kept only because the run stopped there."""
    if len(steps) < 2:
        return False
    before, last = steps[len(steps) - 2], steps[len(steps) - 1]
    return not last.events and last.marks["met"] == before.marks["met"]
