"""What `Shell` and `Membrane` share: the element contract, for any cell shape."""

from collections.abc import Hashable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any, ClassVar

import numpy as np

from fem_core import (
    Cells,
    Element,
    Law,
    Load,
    Loads,
    Material,
    ModelError,
    Response,
    Trial,
    UnsupportedError,
)
from fem_core.base import Array, Bools, Floats, PerCell, unknown
from fem_core.contracts import SPATIAL_DOFS, reduced_law
from fem_elements.materials.curves import read_hardening
from fem_elements.materials.inelastic.columns import proportional_limit
from fem_elements.materials.inelastic.hardening import Hardening
from fem_elements.materials.inelastic.theories import mises, reduced_rigidity
from fem_elements.materials.law import TYPICAL_STRAIN
from fem_elements.materials.mises import PlaneMises
from fem_elements.materials.sampled import require_moduli, without_theory
from fem_elements.shells import (
    cautions,
    curved_cautions,
    load_input,
    loading,
    outputs,
    surroundings,
)
from fem_elements.shells.curved import QUAD8, TRIANGLE6
from fem_elements.shells.facets import Facet
from fem_elements.shells.interpolation import STRAINS, Interpolation, Sample
from fem_elements.shells.layers import Layers, elastic_moduli, simpson
from fem_elements.shells.offsets import MidSurface, at_tips, mitred_arms
from fem_elements.shells.quad import QUAD
from fem_elements.shells.sections import Orthotropic, check_counts
from fem_elements.shells.stressing import (
    Stressed,
    initial_resultants,
    stressed,
    temperatures,
    thermal_resultants,
)
from fem_elements.shells.taper import point_sections
from fem_elements.shells.triangle import TRIANGLE

INTERPOLATIONS: dict[str, Interpolation] = {
    "quad": QUAD,
    "triangle": TRIANGLE,
    "quad8": QUAD8,
    "triangle6": TRIANGLE6,
}


class _Unstated(str):
    """A rule of hardening that the user left to its default."""


@dataclass(frozen=True, eq=False)
class Surface(Element):
    """A sheet of material. Subclasses give its section's tables in `section_properties`."""

    thickness: PerCell | None = None
    material: Material | Orthotropic | None = None
    direction: Floats | None = field(default=None, kw_only=True)
    angle: PerCell = field(default=0.0, kw_only=True)
    initial_stress: Floats | None = field(default=None, kw_only=True)
    hardening: str | Floats = field(default=_Unstated("isotropic"), kw_only=True)

    shapes: ClassVar[tuple[str, ...]] = tuple(INTERPOLATIONS)
    bends: ClassVar[bool]

    def __post_init__(self) -> None:
        self._check("angle")
        for name in ("direction", "initial_stress"):
            if getattr(self, name) is not None:
                self._check(name)
                if np.shape(value := getattr(self, name))[-1:] != (3,) or value.ndim > 2:
                    raise ModelError(
                        f"{self._name}: {name} has shape {np.shape(value)}. "
                        "Give three components, or a row of three for each cell."
                    )
        if self.direction is not None and not self.direction.any(axis=-1).all():
            raise ModelError(f"{self._name}: direction is zero. Give a vector along the surface.")
        check_counts(self, at_nodes="thickness")
        self._law: Law | None
        law = getattr(self.material, "law", None)
        self._set(_law=law and reduced_law(law, 3, self._name))
        if isinstance(self.hardening, _Unstated):
            self._derive(hardening=str(self.hardening))
            if self._steel is not None and np.any(self._steel.Et):
                # Beams and bars harden kinematically, so reversed paths are checked against that.
                self._set(alternative={"hardening": "kinematic"})
        self._set(hardening=read_hardening(self._name, self.hardening, self.material, "isotropic"))

    @property
    def dofs(self) -> tuple[str, ...]:
        return SPATIAL_DOFS

    def section_properties(self) -> dict[str, Any]:
        """The tables of `sections.homogeneous`, and "offset"."""
        raise NotImplementedError

    def thickness_points(self) -> int:
        """How many points through the thickness follow yielding."""
        return 1

    def properties(self) -> Mapping[str, Any]:
        direction = np.zeros((1, 3))
        if self.direction is not None:
            direction = np.atleast_2d(self.direction)
            direction = direction / np.linalg.norm(direction, axis=1, keepdims=True)
        initial = np.zeros(3) if self.initial_stress is None else self.initial_stress
        properties = self.section_properties()
        properties |= {"direction": direction, "angle": self.angle}
        if self._nodal_count:
            properties["node_taper"] = self.thickness / properties["thickness"][:, None]
        # Cells that cannot be heated may share a batch with cells that are.
        properties["expands"] = np.isfinite(properties["expansion"]).all(axis=(1, 2))
        for name in {"expansion", "face_expansion"} & set(properties):
            properties[name] = np.nan_to_num(properties[name])
        properties["initial_stress"] = np.atleast_2d(initial)
        if (steel := self._steel) is not None:
            modulus = steel.E * steel.Et / (steel.E - steel.Et)
            properties |= {"E": steel.E, "nu": steel.nu, "fy": steel.fy, "plastic_modulus": modulus}
            properties["limit"] = proportional_limit(steel)
        if self._law is not None:
            properties |= self._law.properties("law.")
        if isinstance(material := self.material, Material) and not material.is_linear:
            fy = material.yield_stress
            properties["yield_strain"] = TYPICAL_STRAIN if fy is None else fy / material.E
        properties["fu"] = np.inf if (fu := getattr(self.material, "fu", None)) is None else fu
        return properties

    def batch_key(self) -> Hashable:
        law = self.hardening if isinstance(self.hardening, str) else self.hardening.tobytes()
        kind = type(self.material).__name__
        own = self._law and self._law.batch_key
        return kind, self._steel is None, own, law, self.thickness_points(), self._nodal_count

    def check_options(self, shape: str) -> Mapping[str, Any]:
        plain = isinstance(self.material, Material) and self.initial_stress is None
        return {"directional": not plain}

    def prepare(self, cells: Cells) -> Mapping[str, Array]:
        if self._steel is not None:
            cells.require(
                mises(cells["initial_stress"]) <= cells["fy"] * (1 + 1e-9),
                "the initial stress lies beyond yield. Give one within the von Mises limit.",
            )
        if self._law is not None:
            require_moduli(cells, self._law.on(cells, "law."), elastic_moduli(cells))
        shape = _shape(cells)
        geometry = shape.prepare(cells)
        normals = shape.node_axes(_with(cells, geometry))[:, :, 2]
        arms = cells["offset"][:, None, None] * normals
        if np.any(arms != arms[:, :1]):  # on a curve the mid-surface has a size of its own
            geometry = shape.prepare(at_tips(cells, arms))
        sections = point_sections(shape, cells)
        return {**geometry, **sections, "arms": arms, "turns": np.ones(len(cells))}

    @staticmethod
    def relate(family: Sequence[Cells]) -> Sequence[Mapping[str, Array]]:
        cautions.check_neighbours(family)
        mitred, middles = _mitred(family), list(family)
        for i, geometry in mitred.items():
            middles[i] = _with(at_tips(family[i], geometry["arms"]), geometry)
        return [mitred.get(i, {}) | found for i, found in enumerate(surroundings.relate(middles))]

    def is_symmetric(self, loads: Loads) -> bool:
        return "pressure" not in loads and (self._law is None or self._law.is_symmetric)

    def read_load(self, cells: Cells, **given: Any) -> list[Load]:
        return load_input.read_load(_shape(cells), cells, given)

    # Linear analysis

    def stiffness(self, cells: Cells) -> Floats:
        return _stiffness(cells, cells["point_rigidity"])

    def initial_vector(self, cells: Cells) -> Floats | None:
        if not cells["initial_stress"].any():
            return None
        middle = MidSurface.of(cells)
        sample = _shape(cells).sample(middle.cells)
        return middle.node_forces(sample.force(initial_resultants(cells)))

    def load_vector(self, cells: Cells, loads: Loads) -> Floats | None:
        shape, middle = _shape(cells), MidSurface.of(cells)
        forces = loading.applied_forces(shape, middle.cells, loads)
        if (temperature := temperatures(shape, cells, loads)) is not None:
            forces += shape.sample(middle.cells).force(thermal_resultants(cells, temperature))
        return middle.node_forces(forces) + loading.tractions(cells, loads)

    def geometric_stiffness(self, cells: Cells, trial: Trial) -> Floats | None:
        shape, middle = _shape(cells), MidSurface.of(cells, trial)
        state = stressed(shape, middle.cells, middle.trial, initial=False)
        stiffness = shape.geometric_stiffness(middle.cells, state.sample, state.stress)
        loading.add_load_stiffness(shape, middle.cells, trial.loads, None, stiffness)
        if middle.arms is None:
            return stiffness
        applied = loading.applied_forces(shape, middle.cells, trial.loads)
        return middle.node_matrix(stiffness, state.sample.force(state.stress) - applied)

    def mass(self, cells: Cells) -> Floats | None:
        if np.isnan(cells["inertia"][:, 0]).all():
            return None
        middle = MidSurface.of(cells)
        return middle.node_matrix(loading.mass_matrix(_shape(cells), middle.cells))

    # Nonlinear analysis

    def state_layout(self, cells: Cells, branches: bool) -> Mapping[str, int]:
        cell = cells.take(slice(1))
        parts = self.split_state(cell, self.initial_state(cell), {})
        return {name: part.size for name, part in parts.items()}

    def split_state(
        self, cells: Cells, state: Floats, layout: Mapping[str, int]
    ) -> Mapping[str, Floats]:
        layers, points = self._layers(cells), len(_shape(cells).weights)
        return {} if layers is None else layers.split(state.reshape(len(cells), points, -1))

    def initial_state(self, cells: Cells) -> Floats:
        if (layers := self._layers(cells)) is None:
            return np.zeros((len(cells), 0))
        return layers.initial_state(cells, len(_shape(cells).weights))

    def respond(self, cells: Cells, trial: Trial) -> Response:
        shape, middle = _shape(cells), MidSurface.of(cells, trial)
        u = middle.trial.u if trial.large else None
        layers = None if self.held_elastic(cells, trial) else self._layers(cells)
        state = stressed(shape, middle.cells, middle.trial, layers)
        force, tangent = state.force_and_tangent(middle.cells)
        if trial.loads:
            force -= loading.applied_forces(shape, middle.cells, trial.loads, u)
        if trial.large:
            loading.add_load_stiffness(shape, middle.cells, trial.loads, u, tangent)
        tangent = middle.node_matrix(tangent, force if trial.large else None)
        force = middle.node_forces(force) - loading.tractions(cells, trial.loads)
        if not trial.large and cells["initial_stress"].any():
            initial = _initial_stiffness(middle, state.sample)
            force += (initial @ trial.u[..., None])[..., 0]
            tangent += initial
        history = trial.state if state.layered is None else state.layered.state
        history = np.zeros((len(cells), 0)) if history is None else history
        return Response(force, tangent, history.reshape(len(cells), history[0].size))

    def events(self, cells: Cells, trial: Trial) -> Floats:
        if self._layers(cells) is not None:
            raise UnsupportedError(
                f"In {cells.label(0)}: a {self._name} yields gradually, so it has no exact events. "
                "Use `nonlinear`, or give it a material without fy or a law to keep it elastic."
            )
        return np.zeros((len(cells), 0))

    # Inelastic buckling

    def yield_ratio(self, cells: Cells, trial: Trial) -> Floats | None:
        """The largest von Mises stress of the mid-surface; bending does not count."""
        if not isinstance(self.material, Material):
            return None
        if self._law is not None:
            raise without_theory(cells, self._law)
        self.material.require("fy", f"Inelastic buckling of {cells.label(0)}")
        stress = _over_yield(cells, _stressed(cells, trial))
        return np.maximum(mises(_shape(cells).to_nodes @ stress).max(1), mises(stress).max(1))

    def reduced_stiffness(self, cells: Cells, trial: Trial, theory: Mapping[str, Any]) -> Floats:
        """Stretching and bending soften alike at each point; shear and drilling stay elastic."""
        state = _stressed(cells, trial)
        stress = _over_yield(cells, state)
        rigidity = np.broadcast_to(state.rigidity, (*stress.shape[:2], STRAINS, STRAINS)).copy()
        nu, limit = cells["nu"][:, None], cells["limit"][:, None]
        law = theory["plate"], stress, nu, limit, self._hardening(cells)
        for block in (slice(0, 3), slice(3, 6)) if self.bends else (slice(0, 3),):
            rigidity[..., block, block] = reduced_rigidity(state.rigidity[..., block, block], *law)
        return _stiffness(cells, rigidity)

    def strength(self, cells: Cells, theory: Mapping[str, Any]) -> Floats:
        return self._hardening(cells).strength

    def _hardening(self, cells: Cells) -> Hardening:
        E, fy, modulus = cells["E"], cells["fy"], cells["plastic_modulus"]
        return Hardening.of_material(
            E, fy, E * modulus / (E + modulus), cells["fu"], self.hardening
        )

    # Results

    def outputs(self, cells: Cells, trial: Trial, **options: Any) -> Mapping[str, Array]:
        at = options.pop("at", "centre")
        if options:
            raise unknown("option", next(iter(options)), ["at"])
        middle = MidSurface.of(cells, trial)
        state = stressed(_shape(cells), middle.cells, middle.trial, self._layers(cells))
        return outputs.outputs(_shape(cells), middle.cells, state, at, bends=self.bends)

    def unstressed(self, cells: Cells) -> Cells:
        return _with(cells, {"initial_stress": 0 * cells["initial_stress"]})

    def cautions(self, cells: Cells, trial: Trial) -> Mapping[str, Bools]:
        shape, layers = _shape(cells), self._layers(cells)
        middle, moved, _ = MidSurface.of(cells, trial)
        found = {
            cautions.HELD: cautions.held_drilling(shape, middle, moved),
            cautions.CONSTANT_STRAIN: cautions.coarse_constant_strain(shape, cells, trial, layers),
        }
        found |= curved_cautions.under_load(shape, middle, moved, layers)
        if np.isfinite(cells["fu"]).any():
            broken = self.outputs(cells, trial)["von_mises"] > cells["fu"]
            found["the stress is above fu, but fracture is not followed. Lower the load."] = broken
        return found

    def mode_cautions(self, cells: Cells, mode: Floats) -> Mapping[str, Bools]:
        shape, (middle, moved, _) = _shape(cells), MidSurface.of(cells, Trial(mode))
        found = cautions.short_waves(shape, middle, moved.u)
        return found | curved_cautions.in_mode(shape, middle, moved.u)

    @property
    def _name(self) -> str:
        return type(self).__name__

    @property
    def _nodal_count(self) -> int:
        """At how many nodes of each cell the thickness is given; 0 if it is uniform."""
        shape: tuple[int, ...] = getattr(self.thickness, "shape", ())
        return shape[1] if len(shape) == 2 else 0

    @property
    def _steel(self) -> Material | None:
        """The material, if it yields at its fy and has no law of its own."""
        material = self.material
        if isinstance(material, Material) and material.fy is not None and material.law is None:
            return material
        return None

    def _layers(self, cells: Cells) -> Layers | None:
        if self._law is not None:
            law = self._law.on(cells, "law.")
        elif self._steel is not None:
            constants = cells["E"], cells["nu"], cells["fy"], cells["plastic_modulus"]
            law = PlaneMises.of(*constants, self.hardening)
        else:
            return None
        return Layers(*simpson(self.thickness_points()), law)


def _shape(cells: Cells) -> Interpolation:
    return INTERPOLATIONS[cells.shape]


def _over_yield(cells: Cells, state: Stressed) -> Floats:
    """(n, p, 3) mid-surface stresses over fy."""
    return state.stress[..., :3] / (cells["point_thickness"] * cells["fy"][:, None])[..., None]


def _with(cells: Cells, properties: Mapping[str, Array]) -> Cells:
    return replace(cells, properties={**cells.properties, **properties})


def _mitred(family: Sequence[Cells]) -> dict[int, dict[str, Array]]:
    """By batch, the "arms" and the geometry of flat cells whose offset follows a curve."""
    facets = [i for i, cells in enumerate(family) if isinstance(_shape(cells), Facet)]
    if not any(family[i]["offset"].any() for i in facets):
        return {}
    return {
        i: {**_shape(family[i]).prepare(at_tips(family[i], arms)), "arms": arms}
        for i, arms in zip(facets, mitred_arms([family[i] for i in facets]), strict=True)
        if np.any(arms != family[i]["arms"])
    }


def _stressed(cells: Cells, trial: Trial) -> Stressed:
    middle = MidSurface.of(cells, trial)
    return stressed(_shape(cells), middle.cells, middle.trial)


def _stiffness(cells: Cells, rigidity: Floats) -> Floats:
    shape, middle = _shape(cells), MidSurface.of(cells)
    stiffness = middle.node_matrix(shape.stiffness(middle.cells, rigidity))
    if cells["initial_stress"].any():
        stiffness += _initial_stiffness(middle, shape.sample(middle.cells))
    return stiffness


def _initial_stiffness(middle: MidSurface, sample: Sample) -> Floats:
    cells = middle.cells
    stress = np.broadcast_to(initial_resultants(cells), sample.operator.shape[:3])
    stiffness = _shape(cells).geometric_stiffness(cells, sample, stress)
    return middle.node_matrix(stiffness, sample.force(stress))
