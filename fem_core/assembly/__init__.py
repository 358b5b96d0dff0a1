"""From a model to equations: numbered DOFs, matrices, and the residual of a trial state."""

from fem_core.assembly.checks.review import Staging
from fem_core.assembly.checks.states import warn_of_unused_laws
from fem_core.assembly.dropped_loads import refuse_absent, refuse_unresisted, warn_if_left_out
from fem_core.assembly.linearisation import AddedForce, Linearisation, at_rest
from fem_core.assembly.numbering.batches import Batch, NotFiniteError, make_batches
from fem_core.assembly.numbering.dofs import ABSENT, Dofs
from fem_core.assembly.numbering.loading import Loading, read_case, warn_if_weightless
from fem_core.assembly.numbering.reduction import Reduction
from fem_core.assembly.state import Answers, State
from fem_core.assembly.symmetry import require_symmetry
from fem_core.assembly.system import System
from fem_core.assembly.turning import Turning, is_pin_jointed

__all__ = [
    "ABSENT",
    "AddedForce",
    "Answers",
    "Batch",
    "Dofs",
    "Linearisation",
    "Loading",
    "NotFiniteError",
    "Reduction",
    "Staging",
    "State",
    "System",
    "Turning",
    "at_rest",
    "is_pin_jointed",
    "make_batches",
    "read_case",
    "refuse_absent",
    "refuse_unresisted",
    "require_symmetry",
    "warn_if_left_out",
    "warn_if_weightless",
    "warn_of_unused_laws",
]
