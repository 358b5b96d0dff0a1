"""Loads on cells, initial forces and mass."""

from typing import Any, ClassVar

import numpy as np

from fem_core.base.arrays import Floats
from fem_core.base.errors import ModelError
from fem_core.base.inputs import number
from fem_core.contracts.cells import Cells
from fem_core.contracts.loads import Load, Loads
from fem_core.contracts.required import Required
from fem_core.contracts.trial import TRANSLATIONS


class Loadable(Required):
    """Loads on cells, initial forces and mass.

    Attributes:
        load_names: the keywords that `Model.element_load` accepts for it.
        prefabricated: its unstressed length or shape is given. A stage that adds it then pulls it
            to where its nodes have moved, instead of making it to fit.
    """

    load_names: ClassVar[tuple[str, ...]] = ()

    @property
    def prefabricated(self) -> bool:
        return False

    def read_load(self, cells: Cells, **given: Any) -> list[Load]:
        """Turn the keywords of `Model.element_load` into tables. By default each is a kind."""
        loads = []
        for name, given_value in given.items():
            value = number("element_load", name, given_value)
            if np.shape(value) not in ((), (len(cells),)):
                raise ModelError(
                    f"element_load: {name} has shape {np.shape(value)}. "
                    f"Give one number, or one for each of the {len(cells)} cells."
                )
            loads.append(Load(name, np.arange(len(cells)), np.full(len(cells), value)))
        return loads

    def load_vector(self, cells: Cells, loads: Loads) -> Floats | None:
        """(n, m) nodal forces equivalent to `loads`, or None. The default knows only gravity."""
        if set(loads) - {"gravity"}:
            raise self.lacks("load_vector", "element loads")
        mass = self.mass(cells) if loads else None
        if mass is None:
            return None
        gravity = loads.total("gravity", len(cells), (3,))
        acceleration = np.zeros(mass.shape[:2])
        for column, name in enumerate(self.dofs * cells.nodes.shape[1]):
            if name in TRANSLATIONS:
                acceleration[:, column] = gravity[:, TRANSLATIONS.index(name)]
        return np.einsum("nij,nj->ni", mass, acceleration)

    def initial_vector(self, cells: Cells) -> Floats | None:
        """(n, m) internal force with no displacement and no load, or None."""
        return None

    def mass(self, cells: Cells) -> Floats | None:
        """(n, m, m) mass, or None."""
        raise self.lacks("mass", "vibration or self-weight")

    def is_symmetric(self, loads: Loads) -> bool:
        """Whether its matrices are sure to be symmetric under some loads. Otherwise they are
        tested, and what is unsymmetric is kept."""
        return False
