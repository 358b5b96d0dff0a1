"""Whether the steps in a file belong to the run that is to resume from them."""

from collections.abc import Callable

import numpy as np

from fem_analyses.continuation.endings import Ending
from fem_analyses.continuation.steps import Journal, Steps
from fem_core import FileError
from fem_core.base import Floats


def start_marks(u: Floats) -> dict[str, float]:
    """Marks for the first step that tell one starting state from another.

    The course names only the preload's factors, which a result may have reached by any path.
    """
    return {"start": float(u @ np.cos(np.arange(len(u)))), "start size": float(abs(u).sum())}


def take_up(
    file: str, journal: Journal, start: Floats, met: Callable[[int], bool] | None, goals_only: bool
) -> Ending | None:
    """Check an earlier run against what its course cannot record. Give its ending if it is over.

    Args:
        start: (DOFs,) the displacements from which this run would start.
        met: whether the function given as `until` holds at a step. Functions cannot be compared,
            so it is put to the earlier steps again.
        goals_only: the run keeps only the steps at its goals and events.
    """

    def refusal(problem: str) -> FileError:
        return FileError(
            f"Cannot resume from {file}: {problem}. Repeat the call that wrote it, or give "
            "another file."
        )

    old, new = journal[0].marks, start_marks(start)  # older files have no such marks
    if any(abs(old.get(key, new[key]) - new[key]) > 1e-7 * new["start size"] for key in new):
        raise refusal("its run started from another preload")
    last, ending = len(journal) - 1, Ending(journal.ending["stop"], journal.ending["message"])
    first = None if met is None else next(filter(met, range(1, len(journal))), None)
    at = "" if first is None else f"at factor {journal[first].factor:.6g}"
    if first is not None and first < last:
        raise refusal(f"until= is true {at}, and its run went further")
    unfinished = ending.stop in ("interrupted", "max_steps")
    if first is not None and (unfinished or ending.stop == "target"):
        return Ending("until", f"The stop condition was met {at}.")
    if not unfinished and not (met and first is None and ending.stop == "until"):
        return ending
    if goals_only and _ends_between_goals(journal) and hasattr(journal, "truncate"):
        journal.truncate(last)
    return None


def _ends_between_goals(steps: Steps) -> bool:
    """Whether the last step was kept only because the run stopped there."""
    if len(steps) < 2:
        return False
    before, last = steps[len(steps) - 2], steps[len(steps) - 1]
    return not last.events and last.marks["met"] == before.marks["met"]
