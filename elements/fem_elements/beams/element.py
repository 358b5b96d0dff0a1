"""The `Beam` element type."""

from collections.abc import Hashable, Mapping, Sequence
from dataclasses import KW_ONLY, dataclass, replace
from typing import Any, ClassVar, Self

import numpy as np
from numpy.typing import ArrayLike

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
from fem_core.base import Array, Bools, Floats, Ints, count, flag, number, require_memory, unknown
from fem_core.contracts import ArmsOn, InnerShapes, reduced_law
from fem_elements.beams import hinges, inelastic, tapers
from fem_elements.beams import loads as member_loads
from fem_elements.beams.arms import arm_motion, warn_of_bimoments
from fem_elements.beams.drawing import draw
from fem_elements.beams.fibres import FibreSection
from fem_elements.beams.geometry import lay_out
from fem_elements.beams.inner import inner_shapes
from fem_elements.beams.joints import NAMES, Layout, read_layout
from fem_elements.beams.lazy import lazy
from fem_elements.beams.linear import Linear
from fem_elements.beams.nonlinear import Behaviour, Fibred, Hinged
from fem_elements.beams.outputs import RESULTANTS, normal_stress, read_point, warn_if_outside
from fem_elements.materials.curves import read_hardening
from fem_elements.materials.inelastic.columns import column_strength, proportional_limit
from fem_elements.materials.law import CONTACT, beyond
from fem_elements.materials.plastic import Plastic
from fem_elements.materials.sampled import require_moduli, without_theory
from fem_elements.sections import CrossSection
from fem_elements.sections.section import MOST_DIVISIONS

_CONSTANTS = ("A", "Iy", "Iz", "Iyz", "J", "Cw", "ys", "zs", "beta_y", "beta_z", "beta_w")
_VECTORS = ("up", "offset", "offset_start", "offset_end")
_NO_VECTOR = np.zeros((1, 3))
_PLASTICITY = ("auto", "fibres", "hinges", "none")
_STATE_COPIES = 4
"""Of the fibres' state, that an iteration holds at once."""


@dataclass(frozen=True, eq=False)
class Beam(Element):
    """A thin-walled beam of any open or closed section, after Vlasov.

    Its nodes lie on the centroid, unless it is offset. Local x runs along it and local z points
    toward `up`. The DOF `warp` is the rate of twist; a section with Cw = 0 has none.

    `Model.element_load` takes, in global axes unless `axes="local"`:

    - `qx, qy, qz`, force per length: a number, a tuple (start, end) to vary it along the member,
      or an array by cells. `between=(a, b)` confines it to those fractions of the member.
    - `fx, fy, fz` with `at=`, a point load at a fraction of the member's length.
    - `height` and `eccentricity`: where the load acts, along local z and y from the shear centre.
    - `temperature`, and `gradient_y`, `gradient_z`, its rise per length along the local axes.

    `Result.forces` gives N, Vy, Vz, T, My = ∫σ z dA, Mz = -∫σ y dA, the bimoment B = ∫σ ω dA, and
    `stress_max` and `stress_min` if the section has stress points: (n, 2) at the ends of the
    cells, or for each member `at=` fractions of its length. `point=(y, z, omega)` adds `stress`;
    each of the three may have one value per cell.

    Attributes:
        section, material: their values may differ from cell to cell.
        up: a global direction. By default Z, or X for a vertical member.
        shear: include shear deformation and rotary inertia.
        torsional_buckling: an axial force changes the stiffness in twist, by N (Iy + Iz) / A.
            Without warping that buckles an open section too early; False leaves it out.
        release_start, release_end: local DOFs in which the member's end is free of its node, as
            in "ry rz" for a pin or "warp".
        offset: an arm from every node to the centroid, in global axes. The node moves as that point
            of the section does, warping included.
        offset_start, offset_end: further arms at the member's ends, as for a rigid joint zone.
        plasticity: how a material with fy yields: "fibres", "hinges" or "none". By default a
            section with a shape is fibres in `nonlinear`, and all else has hinges. A material's law
            acts in fibres.
        hardening: of fibres: "kinematic" or "isotropic" at the material's slope Et, or rows of
            (plastic strain, stress) from (0, fy), for isotropic hardening along a curve.
        interaction: axial force and the other moment reduce a hinge's plastic moment.
        fibre_divisions: the pieces across the section's width and depth; each has four fibres.
    """

    shapes: ClassVar[tuple[str, ...]] = ("line",)
    running_dofs: ClassVar[tuple[str, ...]] = ("warp",)
    load_names: ClassVar[tuple[str, ...]] = member_loads.NAMES
    _is_stack: ClassVar[bool] = False

    section: CrossSection
    material: Material
    _: KW_ONLY
    up: ArrayLike | None = None
    shear: bool = False
    release_start: str = ""
    release_end: str = ""
    offset: ArrayLike | None = None
    offset_start: ArrayLike | None = None
    offset_end: ArrayLike | None = None
    plasticity: str = "auto"
    hardening: str | Floats = "kinematic"
    interaction: bool = True
    fibre_divisions: int = 8
    torsional_buckling: bool = True

    def __post_init__(self) -> None:
        section = self.section
        if not isinstance(section, CrossSection) or not isinstance(self.material, Material):
            raise ModelError(
                f"Beam: got {type(section).__name__} and {type(self.material).__name__}. "
                "Give a section, such as Section or ISection, and then a Material."
            )
        for name in _VECTORS:
            if getattr(self, name) is not None:
                self._check_vector(name)
        for name in ("shear", "interaction", "torsional_buckling"):
            flag("Beam", name, getattr(self, name))
        self._check_plasticity()
        if self.shear and (section.Ay is None or section.Az is None):
            raise ModelError("Beam: shear=True needs shear areas. Give Section(..., Ay=, Az=).")
        releases = self.release_start, self.release_end
        if not all(isinstance(names, str) for names in releases):
            raise ModelError(f'Beam: the releases are {releases}. Give each as text: "ry rz".')
        warps = section.Cw > 0 if isinstance(section.Cw, float) else bool(section.Cw.any())
        self.layout: Layout
        self._set(layout=read_layout(warps, *releases, bool(self._given(*_VECTORS[1:]))))

    def _check_plasticity(self) -> None:
        if not isinstance(self.plasticity, str) or self.plasticity not in _PLASTICITY:
            raise unknown("plasticity of a Beam", self.plasticity, _PLASTICITY)
        count("Beam", "fibre_divisions", self.fibre_divisions, most=MOST_DIVISIONS)
        self._set(hardening=read_hardening("Beam", self.hardening, self.material, "kinematic"))
        self._law: Law | None
        law = None if self.plasticity == "none" else self.material.law
        self._set(_law=law and reduced_law(law, 1, "Beam"))
        if law is not None and (self.plasticity == "hinges" or self.section.outline is None):
            raise UnsupportedError(
                f"Beam: the law {law.law_name} acts in fibres, and hinges cannot follow it. Give a "
                'section with a shape, such as ISection, and plasticity="fibres" or "none".'
            )
        if self.plasticity in ("fibres", "hinges") and law is None:
            self.material.require("fy", f"A Beam with plasticity={self.plasticity!r}")
        if self.plasticity == "fibres" and self.section.outline is None:
            raise ModelError(
                "Beam: a Section given by its constants has no shape to cut into fibres. "
                'Use a shape such as ISection, or plasticity="hinges".'
            )
        if self.plasticity == "hinges" and self.section.Zy is None and self.section.Zz is None:
            raise ModelError("Beam: hinges need plastic moduli. Give Section(..., Zy=, Zz=).")

    def _check_vector(self, name: str) -> None:
        vector = number("Beam", name, getattr(self, name))
        if np.ndim(vector) not in (1, 2) or vector.shape[-1] != 3:
            raise ModelError(
                f"Beam: {name} is {getattr(self, name)!r:.60}. "
                "Give a vector (x, y, z), or one row for each cell."
            )
        if name == "up" and not vector.any(axis=-1).all():
            raise ModelError("Beam: up is a zero vector. Give a direction across the beam.")
        self._set(**{name: vector})

    @property
    def dofs(self) -> tuple[str, ...]:
        return self.layout.dofs

    @property
    def own_dofs(self) -> tuple[str, ...]:
        return self.layout.own_dofs

    @property
    def event_kinds(self) -> tuple[str, ...]:
        return hinges.event_kinds(self.interaction) if self._yields else ()

    @property
    def _yields(self) -> bool:
        return not self.material.is_linear and self.plasticity != "none"

    @lazy
    def _has_fibres(self) -> bool:
        """Whether it yields by fibres, unless an analysis steps from event to event."""
        return self._yields and self.plasticity != "hinges" and self.section.outline is not None

    # From description to arrays

    def properties(self) -> Mapping[str, Any]:
        section, material = self.section, self.material
        values = {name: getattr(section, name) for name in (*_CONSTANTS, "In")}
        for name in _VECTORS:
            vector = getattr(self, name)
            values[name] = _NO_VECTOR if vector is None else vector.reshape(-1, 3)
        for name in ("E", "G", "alpha", "fy", "Et", "fu"):
            value = material.yield_stress if name == "fy" else getattr(material, name)
            values[name] = np.nan if value is None else value
        for name in ("Ay", "Az", "Zy", "Zz") if self._yields else ("Ay", "Az"):
            value = getattr(section, name)
            values[name] = np.inf if value is None else value
        if self._yields:
            values["yield_areas"] = section._yield_areas()
        values["depth"] = section._depth()
        values["density"] = 0.0 if material.density is None else material.density
        values["limit"] = np.nan if material.fy is None else proportional_limit(material)
        values["hardens"] = (material.Et > 0) | (not isinstance(self.hardening, str))
        values["shear"], values["section_row"] = self.shear, section.cell_rows
        values["torsional_buckling"] = self.torsional_buckling
        if self._stacks:
            values["sizes"] = np.array([list(section._sizes.values())])
        return values if self._law is None else values | self._law.properties("law.")

    def batch_key(self) -> Hashable:
        if self.material.is_linear:
            return None
        hardening = self.hardening if isinstance(self.hardening, str) else self.hardening.tobytes()
        divisions = self.fibre_divisions if self._has_fibres else None
        section = self.section._family(divisions) if type(self) is Beam else self.section.key
        law = self._law.batch_key if self._law else hardening, self.material.law is None
        return section, self.plasticity, law, self.interaction, self.fibre_divisions

    def joined(self, elements: Sequence[Self]) -> Self:
        """Where the sections differ, a beam whose section has one row for each of them."""
        if not self._stacks:
            return self
        sections = {id(each.section): each.section for each in elements}.values()
        sizes = np.unique([list(each._sizes.values()) for each in sections], axis=0)
        if len(sizes) == 1:
            return self
        columns = dict(zip(self.section._sizes, sizes.T, strict=True))
        beam = replace(self, section=self.section.with_parameters(columns))
        beam._set(_is_stack=True)
        return beam

    @property
    def _stacks(self) -> bool:
        """Whether its batch may hold other sizes of its shape. A subclass may not expect that."""
        return type(self) is Beam and not self.material.is_linear and bool(self.section._sizes)

    def _on_section(self, cells: Cells) -> Cells:
        """The cells, with each one's `section_row` in this beam's section."""
        if not self._is_stack:
            return cells
        return replace(cells, properties={**cells.properties, "section_row": cells["stack_row"]})

    def check_options(self, shape: str) -> Mapping[str, Any]:
        released = f"{self.release_start} {self.release_end}".replace(",", " ").split()
        return {
            "mechanisms": sum(name != "warp" for name in released),
            "directional": bool(self._given(*_VECTORS)),
        }

    def prepare(self, cells: Cells) -> Mapping[str, Array]:
        A, Iy, Iz, Iyz, J, Cw, ys, zs, beta_y, beta_z, beta_w = (cells[c] for c in _CONSTANTS)
        E, G, shear = cells["E"], cells["G"], cells["shear"].astype(bool)
        if cells.plane:  # without twist or shear any G will do
            G = np.where(np.isnan(G) & ~shear, E, G)
        cells.require(np.isfinite(G), "a Beam needs the material's G. Give Material(E, nu=) or G=.")
        if self._law is not None:
            require_moduli(cells, self._law_on(cells), E[:, None, None])
        geometry = lay_out(cells)
        if self._is_stack:
            _, rows = np.unique(cells["sizes"], axis=0, return_inverse=True)
            geometry["stack_row"] = rows.ravel()
        # ∫σ ρ² dA per unit of each force about the shear centre, made dimensionless.
        gyration = (Iy + Iz) / A * cells["torsional_buckling"]
        polar = gyration + ys**2 + zs**2 + beta_y * zs + beta_z * ys
        h, GA = geometry["length"], np.where(shear, [G * cells["Ay"], G * cells["Az"]], np.inf)
        return geometry | {
            "tapered": tapers.tapered(cells),
            "centre": np.column_stack([ys, zs]),
            "rigidity": np.column_stack([E * A, E * Iy, E * Iz, E * Iyz, G * J, E * Cw, *GA]),
            "wagner": np.column_stack([polar / h**2, beta_y / h, -beta_z / h, -beta_w]),
        }

    def used(self, cells: Cells) -> Bools:
        return self.layout.used(cells)

    def borrowed(self, cells: Cells) -> Bools | None:
        return self.layout.pinned(cells) if self.layout.releases else None

    def arm_dofs(self, cells: Cells) -> Ints | None:
        return None if cells.plane else self.layout.warp_columns(cells)

    def arm_motion(self, cells: Cells, arms: ArmsOn) -> tuple[Floats, Bools]:
        return arm_motion(cells, arms)

    def hinged(self, cells: Cells) -> Bools | None:
        if not self.layout.releases or cells.plane:
            return None
        turns = [self.layout.openings(np.ones((1, self.layout.width)))[0, :, 3:6].any(axis=1)]
        return (cells.span == (0, 1)) & turns

    def is_symmetric(self, loads: Loads) -> bool:
        return True

    def read_load(self, cells: Cells, **given: Any) -> list[Load]:
        given = {name: value for name, value in given.items() if value is not None}
        loads = member_loads.read(cells, given)
        if "warp" in self.dofs and not cells.plane and given.keys() >= {"height", "eccentricity"}:
            warn_of_bimoments(cells, loads)
        return loads

    # Linear analysis

    def stiffness(self, cells: Cells) -> Floats:
        return Linear(self.layout, cells).stiffness()

    def load_vector(self, cells: Cells, loads: Loads) -> Floats | None:
        return Linear(self.layout, cells).load_vector(loads) if loads else None

    def geometric_stiffness(self, cells: Cells, trial: Trial) -> Floats:
        return Linear(self.layout, cells).geometric_stiffness(trial)

    def mass(self, cells: Cells) -> Floats | None:
        return Linear(self.layout, cells).mass() if cells["density"].any() else None

    def inner_shapes(self, cells: Cells, trial: Trial, mass: bool) -> InnerShapes:
        behaviour, linear = self._behaviour(cells, trial), Linear(self.layout, cells)
        joints = behaviour.frame.joints if trial.large else linear.joints
        pose = behaviour.pose if trial.large else linear.pose(trial)
        return inner_shapes(pose, joints.jacobian, linear.inertia if mass else None)

    # Nonlinear analysis

    def state_layout(self, cells: Cells, branches: bool) -> Mapping[str, int]:
        if self._has_fibres and not branches:
            return self._fibre_state
        return hinges.state_layout(self.interaction) if self._yields else {}

    def initial_state(self, cells: Cells) -> Floats:
        if not self._has_fibres:
            return self.initial_branches(cells)
        width = sum(self._fibre_state.values())
        require_memory(_STATE_COPIES * 8 * len(cells) * width, "the fibres of a Beam")
        return self._fibres.initial_state(self._on_section(cells), self._law_on(cells))

    def initial_branches(self, cells: Cells) -> Floats:
        if self._law is not None:
            raise UnsupportedError(
                f"In {cells.label(0)}: the fibres of a Beam follow the law {self._law.law_name} "
                "gradually, and have no events to step between. Use `nonlinear`."
            )
        if self.plasticity == "fibres":
            raise UnsupportedError(
                'A Beam with plasticity="fibres" yields gradually, and has no events to step '
                'between. Use `nonlinear`, or plasticity="hinges".'
            )
        return np.zeros((len(cells), sum(self.state_layout(cells, True).values())))

    def respond(self, cells: Cells, trial: Trial) -> Response:
        behaviour = self._behaviour(cells, trial)
        if isinstance(behaviour, Fibred) and self.held_elastic(cells, trial):
            force, tangent, _ = Behaviour(self.layout, cells, trial).response()
            return Response(force, tangent, np.asarray(trial.state))
        return behaviour.response()

    def events(self, cells: Cells, trial: Trial) -> Floats:
        behaviour = self._behaviour(cells, trial)
        if isinstance(behaviour, Hinged):
            return behaviour.margins()
        return super().events(cells, trial)

    def switch(self, cells: Cells, trial: Trial, fired: Bools) -> Floats:
        behaviour = self._behaviour(cells, trial)
        if isinstance(behaviour, Hinged):
            return behaviour.hinges.switched(fired)
        return np.zeros((len(cells), 0))

    def _behaviour(self, cells: Cells, trial: Trial) -> Behaviour:
        cells = self._on_section(cells)
        if trial.state is None or not trial.state.shape[1]:
            return Behaviour(self.layout, cells, trial)
        branches = self.on_branches(cells, trial)
        if trial.state.shape[1] != sum((layout := self.state_layout(cells, branches)).values()):
            raise ModelError(
                f"Beam: the state has {trial.state.shape[1]} columns, but with branches={branches} "
                f"it needs {dict(layout)}. Set the trial's `branches` when you replace its state."
            )
        if self._has_fibres and not branches:
            return Fibred(self.layout, cells, trial, self._fibres, self._law_on(cells))
        ends = hinges.Hinges(cells, hinges.faces(self.interaction), trial.state)
        return Hinged(self.layout, cells, trial, ends)

    @lazy
    def _fibres(self) -> FibreSection:
        return FibreSection(self.section, self.fibre_divisions)

    @lazy
    def _fibre_state(self) -> Mapping[str, int]:
        E, fy, Et = (np.ravel(getattr(self.material, name))[:1] for name in ("E", "fy", "Et"))
        return self._fibres.state_layout(self._law or Plastic.of(E, fy, Et, self.hardening))

    def _law_on(self, cells: Cells) -> Law:
        """The law of the fibres."""
        if self._law is not None:
            return self._law.on(cells, "law.")
        return Plastic.of(cells["E"], cells["fy"], cells["Et"], self.hardening)

    # Inelastic buckling and effective lengths

    def yield_ratio(self, cells: Cells, trial: Trial) -> Floats:
        linear = Linear(self.layout, self._on_section(cells))
        if self.material.law is not None:
            raise without_theory(cells, self.material.law)
        return inelastic.yield_ratio(linear.pose(trial), self.section)

    def reduced_stiffness(self, cells: Cells, trial: Trial, theory: Mapping[str, Any]) -> Floats:
        linear = Linear(self.layout, self._on_section(cells))
        return inelastic.reduced_stiffness(
            linear, linear.pose(trial), self.section, self.hardening, theory
        )

    def strength(self, cells: Cells, theory: Mapping[str, Any]) -> Floats:
        return column_strength(theory["column"], inelastic.hardening_of(cells, self.hardening))

    def bending(self, cells: Cells, trial: Trial, mode: Floats) -> Mapping[str, Array]:
        linear = Linear(self.layout, cells)
        return inelastic.bending(linear, linear.pose(trial), mode)

    # Results

    def outputs(self, cells: Cells, trial: Trial, **options: Any) -> Mapping[str, Array]:
        for name in options.keys() - {"at", "point"}:
            raise unknown("option of a Beam's forces", name, ("at", "point"))
        at, point = options.get("at"), options.get("point")
        if at is None:
            rows, xi = np.repeat(np.arange(len(cells)), 2), np.tile([0.0, 1.0], len(cells))
        else:
            rows, _, xi = member_loads.locate(cells, member_loads.fractions("forces", "at", at))
        behaviour = self._behaviour(cells, trial)
        resultants = behaviour.pose.resultants(rows, xi)
        values = dict(zip(RESULTANTS, resultants.T, strict=True))

        def stresses(points: Floats) -> Floats:
            elastic = normal_stress(cells, rows, resultants, points)
            return behaviour.stresses(elastic, rows, xi, points)

        if self.section.points is not None:
            points = self.section.points
            stress = stresses(points[cells["stack_row"]] if self._is_stack else points)
            values |= {"stress_max": stress.max(axis=1), "stress_min": stress.min(axis=1)}
        if point is not None:
            warps = "warp" in self.dofs and not cells.plane
            point = read_point(point, cells, warps)
            warn_if_outside(self.section, cells, rows, point)
            values["stress"] = stresses(point)[:, 0]
        values |= behaviour.outputs(rows, xi)
        if at is not None:
            return {name: value.reshape(-1, *np.shape(at)) for name, value in values.items()}
        openings = self.layout.openings(trial.u)
        values |= {f"release_{NAMES[dof]}": openings[..., dof] for _, dof in self.layout.releases}
        return {name: value.reshape(-1, 2) for name, value in values.items()}

    def cautions(self, cells: Cells, trial: Trial) -> Mapping[str, Bools]:
        behaviour = self._behaviour(cells, trial)
        found = {} if trial.state is None else behaviour.cautions()
        if trial.state is None and self._law is not None:
            branch = self._law_on(cells).first_branch(np.zeros(len(cells)))
            stresses = self.outputs(cells, trial)
            strains = np.hstack([stresses["stress_max"], stresses["stress_min"]]).T / cells["E"]
            found = {CONTACT: np.any(beyond(branch, strains), axis=0)}
        if cells["tapered"].any():
            found[tapers.TAPERED] = tapers.twisted(cells, behaviour.pose.z)
        return found

    def mode_cautions(self, cells: Cells, mode: Floats) -> Mapping[str, Bools]:
        return self.cautions(cells, Trial(mode)) if cells["tapered"].any() else {}

    def drawing(self, cells: Cells, trial: Trial) -> tuple[Floats, Floats, Ints]:
        return draw(self._behaviour(cells, trial).pose, self.section.outline)
