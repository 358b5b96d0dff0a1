"""What an element is asked in a nonlinear analysis, and what it answers."""

from dataclasses import dataclass, field, replace
from typing import NamedTuple

from fem_core.base.arrays import Floats, Ints
from fem_core.contracts.loads import Loads

TRANSLATIONS = ("ux", "uy", "uz")
ROTATIONS = ("rx", "ry", "rz")
SPATIAL_DOFS = TRANSLATIONS + ROTATIONS


@dataclass(frozen=True, eq=False)
class Trial:
    """What has happened to n cells with m DOFs each.

    Attributes:
        u: (n, m) total displacements in global axes.
        loads: the loads on the cells, times their factors.
        state: (n, s) committed state, never to be written to. None in a linear analysis.
        large: displacements are large. `rx ry rz` then hold the node's total rotation vector,
            and forces and tangents refer to small turns d added in global axes, R <- exp(d) R:
            they are the gradient and the Hessian of the energy in d.
        frozen: stay on the branch (elastic, yielding, slack, ...) that `state` records and
            extend it past its ends, instead of finding the branch that `u` lies on.
        branches: `state` began as `initial_branches`, and not as `initial_state`. None if that is
            not recorded, as in a trial made by hand.
    """

    u: Floats
    loads: Loads = field(default_factory=Loads)
    state: Floats | None = None
    large: bool = False
    frozen: bool = False
    branches: bool | None = None

    def take(self, rows: slice | Ints) -> "Trial":
        """The part that goes with `cells.take(rows)`."""
        state = None if self.state is None else self.state[rows]
        return replace(self, u=self.u[rows], loads=self.loads.take(rows), state=state)


class Response(NamedTuple):
    """The answer to a `Trial`.

    Attributes:
        force: (n, m) forces that the nodes put on the cells: internal force less cell loads.
        tangent: (n, m, m) its derivative by the displacements, load stiffness included.
        state: (n, s) trial state; the analysis commits it if it accepts the step.
    """

    force: Floats
    tangent: Floats
    state: Floats
