"""What a file gives back for a class of result that is not Keta's."""

from fem_core import Frames, Result, State, System, Table
from fem_core.results import Stepped


class SavedFrames(Result):
    """The state, the frames and the summary that were saved."""

    def __init__(self, system: System, state: State, frames: Frames, summary: Table) -> None:
        super().__init__(system, state)
        self._frames, self._size, self._summary = frames, len(frames), summary

    @property
    def frames(self) -> Frames:
        return self._frames

    def summary(self) -> Table:
        return self._summary


class SavedSteps(SavedFrames, Stepped):
    """The same for steps, with `step=` and the histories of a `Series`."""

    def step(self, step: int) -> Result:
        return self._frames.read(self._index(step))
