"""Behaviour that is linear between events, such as a yield or a gap that closes."""

import numpy as np

from fem_core.base.arrays import Bools, Floats
from fem_core.contracts.cells import Cells
from fem_core.contracts.protocols.nonlinear import Nonlinear
from fem_core.contracts.trial import Trial


class Events(Nonlinear):
    """Behaviour that is linear between events, such as a yield or a gap that closes.

    Attributes:
        event_kinds: a word for each column of `events`. "fracture" ends an analysis.
    """

    @property
    def event_kinds(self) -> tuple[str, ...]:
        return ()

    def initial_branches(self, cells: Cells) -> Floats:
        """`initial_state` for event-to-event stepping, which may idealise the cell further."""
        return self.initial_state(cells)

    def on_branches(self, cells: Cells, trial: Trial) -> bool:
        """`trial.branches`. Where that is not recorded, whether only `initial_branches` fits."""
        if trial.branches is not None or trial.state is None:
            return bool(trial.branches)
        return trial.state.shape[1] != self.initial_state(cells.take(slice(1))).shape[1]

    def events(self, cells: Cells, trial: Trial) -> Floats:
        """(n, e) margins to the ends of the branch that `trial.state` records.

        A margin is dimensionless, positive before its event, zero at it, and inf where the
        event cannot come next. With small displacements it is affine in `u` and the loads.
        The margin of an event of the kind "unload" is the plastic flow since `state` was
        committed: it starts at zero and turns negative if the flow would reverse.
        """
        if trial.state is not None and trial.state.shape[1]:
            raise self.lacks("events", "event-to-event stepping")
        return np.zeros((len(cells), 0))

    def switch(self, cells: Cells, trial: Trial, fired: Bools) -> Floats:
        """(n, s) state on the branches beyond the events `fired` (n, e); forces do not jump.

        `trial.state` has been committed at `trial.u`.
        """
        raise self.lacks("switch", "event-to-event stepping")
