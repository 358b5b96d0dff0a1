"""The check that the cells' own forces balance the loads.

It is made in plain forces, against the loads. So neither a stiff cell nor a large displacement can
widen what it allows.
"""

from typing import NamedTuple

import numpy as np

from fem_core.assembly.numbering.reduction import Reduction
from fem_core.assembly.system import System
from fem_core.base.arrays import Floats

DOUBTFUL, WRONG = 5e-3, 5e-2
"""The shares of the load left unbalanced from which a result draws a warning, or is refused."""


class Imbalance(NamedTuple):
    """The share of the load that is left unbalanced, and the DOF with the most, in words."""

    share: float
    where: str

    def __str__(self) -> str:
        return (
            f"the cells' forces leave {self.share:.2%} of the load unbalanced, most of all at "
            f"{self.where}"
        )


def total_force(system: System, force: Floats, u: Floats | None = None) -> float:
    """The sum of the sizes of some forces (DOFs,); a moment counts over the model's size.

    Given displacements u, a bimoment or the like counts as the force that would do its work.
    """
    weights = _weights(system)
    total = float(abs(force) @ weights)
    if u is not None and (work := float(abs(force * u) @ (weights == 0))):
        total += work / max(abs(u * system.dofs.lengths)[weights > 0].max(), 1e-300)
    return total


def imbalance(system: System, reduction: Reduction, residual: Floats, load: float) -> Imbalance:
    """Judge a residual (free,) by its largest entry and by its resultant.

    Args:
        load: the `total_force` of the loads.
    """
    if not residual.any():
        return Imbalance(0.0, "")
    forces, kind = residual * _weights(system)[reduction.free], system.dofs.kind[reduction.free]
    worst = int(abs(forces).argmax())
    left = max(abs(forces[worst]), abs(np.bincount(kind, forces)[:3]).max())
    share = left / load if load else np.inf
    return Imbalance(float(share), system.dofs.label(reduction.free[worst]))


def _weights(system: System) -> Floats:
    """(DOFs,) what turns each force into a plain one. The units of further DOFs are unknown."""
    spatial = system.dofs.kind < 6
    return spatial / system.dofs.lengths if spatial.any() else np.ones(len(spatial))
