"""What all loads that turn with the structure share."""

from collections.abc import Hashable
from typing import Any

import numpy as np

from fem_core import Cells, Element, Load, Loads, ModelError, Response, Trial
from fem_core.base import Floats, number


class Follower(Element):
    """An element that only carries loads. A subclass says what becomes of them, in `turned`.

    Each also takes `force`, (3,) or (n, 3): a force on every node of a cell that some other load
    applies already. The element then adds only the difference that its turning makes.
    """

    def turned(self, cells: Cells, loads: Loads, u: Floats) -> tuple[Floats, Floats]:
        """(n, m) the loads on the nodes after displacements u, and (n, m, m) their stiffness."""
        raise NotImplementedError

    def batch_key(self) -> Hashable:
        return ()

    def check_options(self, shape: str) -> dict[str, Any]:
        return {
            "mechanisms": 6,
            "loads": dict.fromkeys(self.load_names, 1.0) | {"force": (1, 2, 0)},
        }

    def read_load(self, cells: Cells, **given: Any) -> list[Load]:
        if "force" not in given:
            return super().read_load(cells, **given)
        force = np.asarray(number("element_load", "force", given.pop("force")))
        if force.shape not in ((3,), (len(cells), 3)):
            raise ModelError(
                f"element_load: force has shape {force.shape}. "
                f"Give one vector, or one for each of the {len(cells)} cells."
            )
        applied = Load("force", np.arange(len(cells)), force * np.ones((len(cells), 1)))
        return [applied, *super().read_load(cells, **given)]

    def stiffness(self, cells: Cells) -> Floats:
        size = cells.nodes.shape[1] * len(self.dofs)
        return np.zeros((len(cells), size, size))

    def mass(self, cells: Cells) -> None:
        return None

    def yield_ratio(self, cells: Cells, trial: Trial) -> None:
        return None

    def load_vector(self, cells: Cells, loads: Loads) -> Floats:
        own = Loads(load for load in loads.values() if load.kind != "force")
        return self.turned(cells, own, self._still(cells))[0]

    def geometric_stiffness(self, cells: Cells, trial: Trial) -> Floats:
        return self.turned(cells, trial.loads, self._still(cells))[1]

    def respond(self, cells: Cells, trial: Trial) -> Response:
        if not trial.large:
            return super().respond(cells, trial)
        now, tangent = self.turned(cells, trial.loads, trial.u)
        first = self.turned(cells, trial.loads, self._still(cells))[0]
        loads = self.load_vector(cells, trial.loads) + (now - first)
        return Response(-loads, tangent, np.zeros((len(cells), 0)))

    def _still(self, cells: Cells) -> Floats:
        return np.zeros((len(cells), cells.nodes.shape[1] * len(self.dofs)))
