"""Large displacements, and materials with a memory."""

from collections.abc import Mapping

import numpy as np

from fem_core.base.arrays import Floats
from fem_core.base.errors import ModelError
from fem_core.contracts.cells import Cells
from fem_core.contracts.protocols.loading import Loadable
from fem_core.contracts.trial import Response, Trial


class Nonlinear(Loadable):
    """Large displacements, and materials with a memory."""

    @property
    def is_elastic(self) -> bool:
        """Whether it cannot follow a material's law, as a type without its own `respond` cannot."""
        return type(self).respond is Nonlinear.respond

    def state_layout(self, cells: Cells, branches: bool) -> Mapping[str, int]:
        """The name and the width of each part of the state.

        With `branches`, those of a state that began as `initial_branches`.
        """
        return {}

    def split_state(
        self, cells: Cells, state: Floats, layout: Mapping[str, int]
    ) -> Mapping[str, Floats]:
        """The parts of a state by name. By default they follow one another, each (n, width)."""
        ends = np.cumsum(list(layout.values()), dtype=int)
        return dict(zip(layout, np.split(state, ends, axis=1), strict=False))

    def initial_state(self, cells: Cells) -> Floats:
        """(n, s) state before any load; by default zeros, as wide as the `state_layout`."""
        return np.zeros((len(cells), sum(self.state_layout(cells, False).values())))

    def held_elastic(self, cells: Cells, trial: Trial) -> bool:
        """Whether the cells are `frozen` in the state of new material."""
        if not trial.frozen or trial.state is None:
            return False
        return np.array_equal(trial.state, self.initial_state(cells))

    def respond(self, cells: Cells, trial: Trial) -> Response:
        """Force, tangent and trial state. The default is linear, for small displacements only.

        The force is the internal force less the loads, gravity and loads on faces included: if
        `trial.loads`, subtract `load_vector(cells, trial.loads)`. A version that ignores a load,
        or that writes to `trial.u` or `trial.state`, is refused.
        """
        if trial.large:
            raise self.lacks("respond", "large displacements")
        stiffness = self.stiffness(cells)
        force = np.einsum("nij,nj->ni", stiffness, trial.u)
        if (initial := self.initial_vector(cells)) is not None:
            force += initial
        if trial.loads and (loads := self.load_vector(cells, trial.loads)) is not None:
            force -= loads
        return Response(force, stiffness, np.zeros((len(cells), 0)))


def whole_layout(owner: object, layout: Mapping[str, int], width: int) -> dict[str, int]:
    """The `state_layout` of an element or a law, with any columns it leaves out as "state"."""
    widths = layout.values() if isinstance(layout, Mapping) else [None]
    if not all(isinstance(each, int | np.integer) and each >= 0 for each in widths):
        raise ModelError(
            f"{type(owner).__name__}.state_layout is {layout!r:.80}. It must give a whole number "
            "of columns for each name."
        )
    if (rest := width - sum(layout.values())) < 0:
        raise ModelError(
            f"{type(owner).__name__}.state_layout is {dict(layout)}, but the state has only "
            f"{width} columns. It must name the columns of `initial_state`."
        )
    return {**layout, "state": layout.get("state", 0) + rest} if rest else dict(layout)
