"""The shear connector."""

from collections.abc import Hashable, Mapping, Sequence
from dataclasses import KW_ONLY, dataclass
from functools import cached_property
from typing import Any

import numpy as np

from fem_core import Cells, Law, ModelError, Trial
from fem_core.base import Array, Bools, Floats, PerCell
from fem_core.model import upward
from fem_elements.materials.solids import as_law
from fem_elements.options import refuse_options
from fem_elements.springs.interface import softening
from fem_elements.springs.link import Link, directions, frame

COMPONENTS = {"slip": "ux", "transverse": "uy", "uplift": "uz"}
NOTICEABLE = 0.007
"""The estimate of `softening`, which runs low, from which a deflection is about 1 % too large."""


@dataclass(frozen=True, eq=False)
class Connector(Link):
    """A shear connector. A cell is (girder node, slab node), any distance apart.

    Slip is the slab's displacement less the girder's at their interface, and uplift is positive
    when they part. Outputs, each (n,): `slip` and `force`, `transverse_slip` and
    `transverse_force`, `uplift` and `uplift_force`.

    Attributes:
        slip, transverse, uplift: force per deformation of one connector, or a uniaxial law.
            A direction that is left out is free.
        along: the direction of slip; by default global x, or the path of `place_connectors`.
        up: the direction of uplift, made square to `along`. By default it is vertical, and points
            from the girder to the slab.
        position: the interface, as a fraction of the way from girder node to slab node. Rigid
            arms reach it, so a node that has no rotations, as on a membrane, must lie on it.
    """

    shapes = ("line",)

    slip: Law | PerCell | None = None
    transverse: Law | PerCell | None = None
    uplift: Law | PerCell | None = None
    _: KW_ONLY
    along: Any = None
    up: Any = None
    position: PerCell = 0.0

    def __post_init__(self) -> None:
        if not self._laws:
            raise ModelError("Connector: it has no stiffness. Give slip=, transverse= or uplift=.")
        for name in ("along", "up"):
            if (given := getattr(self, name)) is not None:
                self._set(**{name: directions("Connector", name, given)})
        self._check_position()

    @cached_property
    def _laws(self) -> Mapping[str, Law]:
        return {
            dof: as_law("Connector", name, given)
            for name, dof in COMPONENTS.items()
            if (given := getattr(self, name)) is not None
        }

    def properties(self) -> dict[str, Any]:
        found = super().properties() | {
            "along": np.eye(3)[:1] if self.along is None else self.along
        }
        return found if self.up is None else found | {"up": self.up}

    def batch_key(self) -> Hashable:
        return super().batch_key(), self.up is None

    def meet(self, cells: Cells, others: Sequence[Cells]) -> dict[str, Array]:
        stiffness: Floats = np.zeros(len(cells))
        if self.slip is not None:
            stiffness = self._laws_on(cells)[0].first_branch(stiffness).slope
        excess, underside = softening(cells, stiffness, others)
        return {"softening": excess, "underside": underside}

    def cautions(self, cells: Cells, trial: Trial) -> dict[str, Bools]:
        found = super().cautions(cells, trial)
        if np.any(soft := cells.properties.get("softening", np.zeros(1)) > NOTICEABLE):
            excess, position = (np.median(cells[name][soft]) for name in ("softening", "underside"))
            message = (
                "position=0 puts the interface on the girder's node, so the slab bends between the "
                f"connectors and a single span deflects at least {excess:.1%} too much. Give "
                f"position={position:.2g}, for the underside of the slab."
            )
            found[message] = soft
        return found

    def outputs(self, cells: Cells, trial: Trial, **options: Any) -> dict[str, Array]:
        refuse_options(self, options)
        results = self._results(cells, trial)
        names = ("slip", "force", "transverse_slip", "transverse_force", "uplift", "uplift_force")
        values = (value for dof in COMPONENTS.values() for value in results[dof])
        return dict(zip(names, values, strict=True))

    def _axes(self, cells: Cells, offset: Floats) -> Floats:
        if self.up is not None:
            return frame(cells, cells["along"], cells["up"])
        axes = frame(cells, cells["along"], upward(cells.plane))
        rise = np.sum(offset * axes[:, 2], axis=1)
        axes[rise < -1e-9 * np.linalg.norm(offset, axis=1), 1:] *= -1
        return axes
