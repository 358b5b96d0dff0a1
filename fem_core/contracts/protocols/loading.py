"""Loads on cells, initial forces and mass."""

from typing import Any, ClassVar

import numpy as np

from fem_core.base.arrays import Floats
from fem_core.base.errors import ModelError
from fem_core.base.inputs import flag, number
from fem_core.contracts.cells import Cells
from fem_core.contracts.faces import FACE_FORCE, FACE_LOADS, face_load
from fem_core.contracts.loads import Load, Loads
from fem_core.contracts.required import Required
from fem_core.contracts.trial import TRANSLATIONS


class Loadable(Required):
    """Loads on cells, initial forces and mass.

    A type on solid cells takes pressure and traction on their faces with no code of its own, and
    with `reads_cells` it has the mass of its `material`.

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
        if cells.reference.dimension == 3 and (
            "face" in given or given.keys() & set(FACE_LOADS) - set(self.load_names)
        ):
            return [self._read_face_load(cells, given)]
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
        """(n, m) nodal forces equivalent to `loads`, or None.

        The default knows gravity, and loads on the faces of solids.
        """
        if set(loads) - {"gravity", FACE_FORCE}:
            raise self.lacks("load_vector", "element loads")
        n, k = cells.nodes.shape
        force = None
        if "gravity" in loads and (mass := self.mass(cells)) is not None:
            gravity = loads.total("gravity", n, (3,))[:, None].repeat(k, axis=1)
            force = np.einsum("nij,nj->ni", mass, self._on_translations(gravity))
        if FACE_FORCE in loads:
            on_faces = self._on_translations(loads.total(FACE_FORCE, n, (k, 3)))
            force = on_faces if force is None else force + on_faces
        return force

    def initial_vector(self, cells: Cells) -> Floats | None:
        """(n, m) internal force with no displacement and no load, or None."""
        return None

    def mass(self, cells: Cells) -> Floats | None:
        """(n, m, m) mass, or None. That of a solid with a `material` is ∫ ρ Nᵀ N dV."""
        material: Any = getattr(self, "material", None)
        if cells.reference.dimension < 3 or not hasattr(material, "density"):
            raise self.lacks("mass", "vibration or self-weight")
        if material.density is None:
            return None
        if "material.density" not in cells.properties:
            raise self.lacks("reads_cells = True", "taking its mass from its material")
        values = cells.reference.values()
        motions = self._on_translations(np.einsum("qk,ij->qikj", values, np.eye(3)))
        masses = cells["material.density"][:, None] * cells.measures()
        return np.tensordot(masses, motions.mT @ motions, axes=1)

    def is_symmetric(self, loads: Loads) -> bool:
        """Whether its matrices are sure to be symmetric under some loads. Otherwise they are
        tested, and what is unsymmetric is kept."""
        return False

    def _on_translations(self, vectors: Floats) -> Floats:
        """(..., m) from vectors (..., k, 3) at the nodes; zero for the other DOFs."""
        picks = np.array([[axis == name for name in self.dofs] for axis in TRANSLATIONS], float)
        nodal = (vectors @ picks).reshape(*vectors.shape[:-2], -1)
        own = np.zeros((*nodal.shape[:-1], len(getattr(self, "own_dofs", ()))))
        return np.concatenate([nodal, own], axis=-1)

    def _read_face_load(self, cells: Cells, given: dict[str, Any]) -> Load:
        """A load on faces, once it is sure to act as the user expects."""
        name, load = type(self).__name__, face_load(cells, given)
        # A pressure on a shell follows it. Where that could matter, the user must say it need not.
        turns = any(map(self.provides, ("geometric_stiffness", "respond")))  # type: ignore[attr-defined]
        if flag("element_load", "follower", given.get("follower", turns and "pressure" in given)):
            raise ModelError(
                f"element_load: a load on the faces of a {name} keeps its direction as they turn. "
                "Give follower=False to accept that."
            )
        vector = self.load_vector(cells, Loads([load])) if load.value.any() else np.ones(1)
        if vector is None or not np.any(vector):
            raise ModelError(
                f"{name}.load_vector gives no force for a load on faces. It needs the DOFs ux, uy "
                f"and uz, and must pass loads of the kind {FACE_FORCE!r} to super().load_vector."
            )
        return load
