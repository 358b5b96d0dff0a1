"""Where a structure stands."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace

from fem_core.assembly.numbering.loading import Loading
from fem_core.base.arrays import Array, Floats


@dataclass(frozen=True, eq=False)
class Answers:
    """What the elements said of a state when it was saved.

    Attributes:
        constraint_force: (DOFs,) internal forces less loads.
        applied_force: (DOFs,) the loads, as `Result.equilibrium` counts them.
        forces: each group's outputs by name.
    """

    constraint_force: Floats
    applied_force: Floats
    forces: Mapping[str, Mapping[str, Array]]


@dataclass(frozen=True, eq=False)
class State:
    """Displacements under a loading, and what the elements remember.

    Attributes:
        u: (DOFs,) total displacements, constrained DOFs included.
        loading: the loads that act.
        history: each batch's committed state, or None in a linear analysis.
        large: displacements are large, and rotations are total rotation vectors.
        origin: for each group or support added in a later stage, `u` when it was added.
        branches: the history began as the elements' `initial_branches`, as for event-to-event
            stepping. None if that is not recorded, as in an older file.
        answers: those of a state read from a file. A changed copy has none.
    """

    u: Floats
    loading: Loading
    history: tuple[Floats, ...] | None = None
    large: bool = False
    origin: Mapping[str, Floats] = field(default_factory=dict)
    branches: bool | None = None
    answers: Answers | None = field(default=None, init=False)

    def answered(self, answers: Answers | None) -> "State":
        """A copy whose results give these answers instead of asking the elements."""
        state = replace(self)
        vars(state)["answers"] = answers
        return state
