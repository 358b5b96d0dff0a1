"""Forces and moments that turn with a node."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from fem_core import Cells, Group, Load, Loads, Model
from fem_core.base import Floats, unknown
from fem_core.contracts import SPATIAL_DOFS
from fem_core.geometry import rotation_matrix, skew
from fem_core.model import OUT_OF_PLANE, NodeIds
from fem_elements.followers.follower import Follower

COMPONENTS = ("fx", "fy", "fz", "mx", "my", "mz")


@dataclass(frozen=True, eq=False)
class NodeFollower(Follower):
    """Carries `fx, fy, fz, mx, my, mz`, which turn with the node: F = R F₀ and M = R M₀.

    They are given in global axes on the perfect structure, so an imperfection turns them too.
    A spin d changes them by d × F and d × M. The stiffness holds only half of the latter, as
    `Trial` requires: the other half cancels against that of the moments in the other cells.
    """

    shapes = ("vertex",)
    load_names = (*COMPONENTS, "force")

    @property
    def dofs(self) -> tuple[str, ...]:
        return SPATIAL_DOFS

    def read_load(self, cells: Cells, **given: Any) -> list[Load]:
        loads = super().read_load(cells, **given)
        for dof in OUT_OF_PLANE[cells.plane] if cells.plane else ():
            name = COMPONENTS[SPATIAL_DOFS.index(dof)]
            cells.require(
                Loads(loads).total(name, len(cells)) == 0,
                f"{name} leaves the {cells.plane} plane. Load it in its plane, or use a 3D model.",
            )
        return loads

    def turned(self, cells: Cells, loads: Loads, u: Floats) -> tuple[Floats, Floats]:
        columns = [loads.total(name, len(cells)) for name in COMPONENTS]
        vectors = np.column_stack(columns).reshape(-1, 2, 3)
        if cells.imperfection is not None:
            vectors = vectors @ rotation_matrix(cells.imperfection[:, 0, 3:]).mT
        vectors[:, 0] += loads.total("force", len(cells), (3,))
        vectors = vectors @ rotation_matrix(u[:, 3:]).mT
        stiffness = self.stiffness(cells)
        stiffness[:, :3, 3:], stiffness[:, 3:, 3:] = skew(vectors[:, 0]), skew(vectors[:, 1]) / 2
        return vectors.reshape(-1, 6), stiffness


def follower_load(model: Model, nodes: NodeIds, *, case: str | None = None, **forces: Any) -> Group:
    """As `Model.load` with `fx, fy, fz, mx, my, mz`, but the loads turn with their nodes.

    It adds a group of `NodeFollower`, and returns it.
    """
    for name in forces or [""]:
        if name not in COMPONENTS:
            raise unknown("component of a follower load", name, COMPONENTS)
    group = model.add(NodeFollower(), model.ids(nodes, "follower_load").reshape(-1, 1))
    model.element_load(group, case=case, **forces)
    return group
