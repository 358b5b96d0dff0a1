"""Large displacements, and materials with a memory."""

import numpy as np

from fem_core.base.arrays import Floats
from fem_core.contracts.cells import Cells
from fem_core.contracts.protocols.loading import Loadable
from fem_core.contracts.trial import Response, Trial


class Nonlinear(Loadable):
    """Large displacements, and materials with a memory."""

    def initial_state(self, cells: Cells) -> Floats:
        """(n, s) state before any load; s = 0 for a type without memory."""
        return np.zeros((len(cells), 0))

    def respond(self, cells: Cells, trial: Trial) -> Response:
        """Force, tangent and trial state. The default is linear, for small displacements only."""
        if trial.large:
            raise self.lacks("respond", "large displacements")
        stiffness = self.stiffness(cells)
        force = np.einsum("nij,nj->ni", stiffness, trial.u)
        if (initial := self.initial_vector(cells)) is not None:
            force += initial
        if trial.loads and (loads := self.load_vector(cells, trial.loads)) is not None:
            force -= loads
        return Response(force, stiffness, np.zeros((len(cells), 0)))
