"""The element types `Shell` and `Membrane`."""

from collections.abc import Hashable, Mapping
from dataclasses import KW_ONLY, dataclass
from typing import Any, ClassVar

import numpy as np

from fem_core import Cells, Material, ModelError, Trial, UnsupportedError
from fem_core.base import Array, Bools, Floats, PerCell, count, warn
from fem_core.geometry import reference_cell
from fem_elements.shells.load_input import LOAD_NAMES
from fem_elements.shells.sections import ABD, Laminate, check_material, homogeneous
from fem_elements.shells.surface import Surface

RIGIDITIES = ("Dx", "Dy", "D1", "Dxy")
MASSLESS = "the section has no mass or weight. Give every ply a density, or the ABD a mass."


@dataclass(frozen=True, eq=False)
class Shell(Surface):
    """A plate or shell, thin or thick, with all six DOFs at each node.

    Local z is the normal, by the right-hand rule on the cell's nodes; the top face lies toward
    it, and a positive pressure pushes along it. Every number may be one for each cell.

    Attributes:
        thickness, material: a homogeneous section. In `nonlinear`, a `Material` yields at its fy or
            follows its law. A thickness of shape (cells, nodes) varies within each cell.
        section: a `Laminate` or an `ABD`, in place of both.
        Dx, Dy, D1, Dxy: bending rigidities that replace the plate's own, for smeared stiffeners:
            Mx = Dx κx + D1 κy, My = D1 κx + Dy κy and Mxy = 2 Dxy κxy.
        offset: distance from the nodes to the mid-surface, along the normal.
        direction: a vector that gives local x by projection on the surface. The default is
            global X, or global Z where X is normal to the surface.
        angle: a further turn of local x about the normal, in degrees.
        initial_stress: (σx, σy, τxy) in local axes, uniform through the thickness.
        hardening: "isotropic" or "kinematic", at the material's slope Et; or rows of
            (plastic strain, stress) from (0, fy), for isotropic hardening along a curve.
        layers: Simpson points through the thickness that follow yielding: 5, 9, 13, ...
    """

    _: KW_ONLY
    section: Laminate | ABD | None = None
    Dx: PerCell | None = None
    Dy: PerCell | None = None
    D1: PerCell | None = None
    Dxy: PerCell | None = None
    offset: PerCell = 0.0
    layers: int = 9

    load_names: ClassVar[tuple[str, ...]] = LOAD_NAMES
    bends: ClassVar[bool] = True

    def __post_init__(self) -> None:
        self._check("offset")
        if count("Shell", "layers", self.layers, least=5) % 4 != 1:
            raise ModelError(
                f"Shell: layers is {self.layers}. Give 5, 9, 13, ..., for an exact plastic moment."
            )
        if self.section is None:
            self._check_plate()
        elif not isinstance(self.section, Laminate | ABD):
            raise ModelError(f"Shell: section is {self.section!r}. Give a Laminate or an ABD.")
        elif extra := self._given("thickness", "material", *RIGIDITIES, "initial_stress"):
            raise ModelError(f"Shell: a section cannot be combined with {extra[0]}. Leave one out.")
        super().__post_init__()
        self._check_rigidities()

    def section_properties(self) -> dict[str, Any]:
        if self.section is not None:
            return {**self.section.properties(), "offset": self.offset}
        assert self.thickness is not None and self.material is not None
        bending = {name: getattr(self, name) for name in self._given(*RIGIDITIES)}
        return {**homogeneous(self.thickness, self.material, bending), "offset": self.offset}

    def check_options(self, shape: str) -> Mapping[str, Any]:
        return {"directional": True} if self._given(*RIGIDITIES) else super().check_options(shape)

    def thickness_points(self) -> int:
        return self.layers

    def batch_key(self) -> Hashable:
        return super().batch_key(), type(self.section).__name__, self._yields_in_part()

    def mass(self, cells: Cells) -> Floats | None:
        if self.section is not None and (massless := np.isnan(cells["inertia"][:, 0])).any():
            warn(f"In {cells.labels(massless)}: {MASSLESS}")
        return super().mass(cells)

    def cautions(self, cells: Cells, trial: Trial) -> Mapping[str, Bools]:
        found = super().cautions(cells, trial)
        if self.section is None or "gravity" not in trial.loads:
            return found
        weighed = trial.loads.total("gravity", len(cells), (3,)).any(axis=1)
        return {**found, MASSLESS: weighed & np.isnan(cells["inertia"][:, 0])}

    def yield_ratio(self, cells: Cells, trial: Trial) -> Floats | None:
        if self.section is not None and self._yields_in_part():
            raise UnsupportedError(
                f"In {cells.label(0)}: the plate theories do not cover a laminate. "
                "Leave out the plies' fy and law to keep it elastic."
            )
        return super().yield_ratio(cells, trial)

    def initial_state(self, cells: Cells) -> Floats:
        if self._yields_in_part():
            raise UnsupportedError(
                f"In {cells.label(0)}: a laminate, or a plate with smeared stiffeners, cannot "
                "yield through its thickness. Leave out fy and law, or use a plain plate and "
                "stiffeners."
            )
        return super().initial_state(cells)

    def _yields_in_part(self) -> bool:
        if isinstance(self.section, Laminate):
            materials = [ply.material for ply in self.section.plies]
        else:
            materials = [self.material] if self._given(*RIGIDITIES) and self.material else []
        return any(isinstance(one, Material) and not one.is_linear for one in materials)

    def _check_plate(self) -> None:
        if isinstance(self.thickness, Laminate | ABD):
            raise ModelError("Shell: a Laminate or an ABD is a section. Give Shell(section=...).")
        self._check("thickness", *self._given("Dx", "Dy", "Dxy"), above=0)
        self._check(*self._given("D1"))
        if self._nodal_count and (smeared := self._given(*RIGIDITIES)):
            raise ModelError(
                f"Shell: {smeared[0]} cannot be combined with a thickness at the nodes. "
                "Give one thickness for each cell."
            )
        check_material("Shell", self.material)

    def _check_rigidities(self) -> None:
        if self._given(*RIGIDITIES):
            D = self.section_properties()["rigidity"][:, 3:5, 3:5]
            if np.any(D[:, 0, 1] ** 2 >= D[:, 0, 0] * D[:, 1, 1]):
                raise ModelError(
                    f"Shell: D1 = {D[0, 0, 1]:g} lets the plate bend at no cost. "
                    "Give less than √(Dx Dy)."
                )


@dataclass(frozen=True, eq=False)
class Membrane(Surface):
    """A sheet in plane stress, with no bending stiffness out of its plane.

    Its nodes have translations only, except that in a plane model triangles also use the
    rotation about the normal, without which they would be far too stiff in in-plane bending.
    The attributes are those of `Shell`.
    """

    load_names: ClassVar[tuple[str, ...]] = tuple(
        name for name in LOAD_NAMES if name != "gradient_z"
    )
    bends: ClassVar[bool] = False

    def __post_init__(self) -> None:
        self._check("thickness", above=0)
        check_material("Membrane", self.material)
        super().__post_init__()

    def section_properties(self) -> dict[str, Any]:
        assert self.thickness is not None and self.material is not None
        return {**homogeneous(self.thickness, self.material, None), "offset": 0.0}

    def check_options(self, shape: str) -> Mapping[str, Any]:
        out_of_plane = len(reference_cell(shape).nodes) - 3
        return {**super().check_options(shape), "mechanisms": out_of_plane}

    def prepare(self, cells: Cells) -> Mapping[str, Array]:
        prepared = dict(super().prepare(cells))
        prepared["turns"] = np.zeros(len(cells))
        if cells.shape == "triangle" and cells.plane is not None:
            prepared["turns"][abs(prepared["axes"][:, 2, _normal_axis(cells)]) > 1 - 1e-12] = 1
        return prepared

    def used(self, cells: Cells) -> Bools:
        used = np.zeros((*cells.nodes.shape, 6), dtype=bool)
        used[..., :3] = True
        used[..., 3 + _normal_axis(cells)] = cells["turns"][:, None] > 0
        return used.reshape(len(cells), -1)


def _normal_axis(cells: Cells) -> int:
    return {"yz": 0, "xz": 1}.get(cells.plane or "", 2)
