"""The straight bar."""

from collections.abc import Hashable, Mapping
from dataclasses import KW_ONLY, dataclass
from functools import cached_property
from typing import Any

import numpy as np

from fem_core import Cells, Law, Loads, Material, ModelError, Response, Trial
from fem_core.base import Array, Bools, Floats, PerCell
from fem_core.contracts import Branch, InnerShapes
from fem_elements.bars.chord import chord, chord_stiffness, elongation, nodal
from fem_elements.bars.inner import inner_shapes
from fem_elements.bars.line import Line
from fem_elements.materials.gaps import TensionOnly
from fem_elements.materials.inelastic.columns import (
    column_strength,
    proportional_limit,
    tangent_ratio,
    warn_if_unused,
)
from fem_elements.materials.law import BROKEN, CONTACT, beyond, broken, root
from fem_elements.materials.sampled import without_theory
from fem_elements.materials.solids import as_law, hardening_of, has_curve, try_out, warn_of_start
from fem_elements.options import refuse_options

PROPS = (
    "it has yielded or gone slack and turned far, yet small displacements keep the sideways "
    'stiffness of its initial force, which may prop up a mechanism. Use geometry="large".'
)


@dataclass(frozen=True, eq=False)
class Truss(Line):
    """A pin-ended bar, for small or large displacements. Tension is positive.

    With l0 the distance between the nodes as drawn, N = area × stress and

        strain = (l - l0) / l0 + initial_force / (E area) - alpha × temperature.

    It takes `temperature` and the line loads `qx qy qz` (global axes, half to each node).
    Outputs, each (n,): `N`, `stress`, `strain` as above, and `elongation` l - l0.

    Attributes:
        area: of the cross-section.
        material: with `fy`, `Et` or `fu` it yields, hardens kinematically and breaks; with a
            `law` it follows that. A law may stand here when no density or thermal strain is needed.
        initial_force: axial force before any node moves. It acts in every analysis, and adds
            the stiffness initial_force / l0 across the bar.
        law: stress against strain, in place of the material's own.
    """

    area: PerCell
    material: Material
    _: KW_ONLY
    initial_force: Any = 0.0
    law: Law | None = None

    def __post_init__(self) -> None:
        name = type(self).__name__
        given: Any = self.material
        if isinstance(given, Law) and self.law is None:
            self._derive(law=as_law(name, "material", given), material=Material(given.E))
        self._check_section()
        self._check("initial_force")
        if self.law is not None:
            if self.material.law is not None:
                raise ModelError(f"{name}: it has a law, and so has its material. Give only one.")
            self._set(law=as_law(name, "law", self.law))
            if not np.allclose(self.law.E, self.material.E, rtol=0.01, atol=0):
                raise ModelError(
                    f"{name}: the law's elastic slope is {self.law.E}, but the material has "
                    f"E = {self.material.E}. Make them agree."
                )

    @cached_property
    def _law(self) -> Law:
        return as_law(type(self).__name__, "material", self.law or self.material)

    @property
    def event_kinds(self) -> tuple[str, ...]:
        return self._law.event_kinds

    def properties(self) -> dict[str, Any]:
        found = super().properties() | self._law.properties("law.")
        found["initial_force"] = self.initial_force
        if (fy := self._fy) is not None:
            found |= {"fy": fy, "proportional": proportional_limit(self.material)}
        return found

    def batch_key(self) -> Hashable:
        return super().batch_key(), self._law.batch_key, self._fy is None, self.material.law is None

    def prepare(self, cells: Cells) -> dict[str, Array]:
        axis, length = chord(cells)
        law, stress = self._law.on(cells, "law."), cells["initial_force"] / cells["area"]
        cells.require(law.E > 0, "the law's elastic slope E is 0. Give a slope above 0.")
        try_out(law, stress / law.E)
        warn_of_start(cells, law)

        def excess(strain: Floats) -> tuple[Floats, Floats]:
            branch = law.first_branch(strain)
            return (branch.stress - stress) / law.E, branch.slope / law.E

        strain: Floats = np.zeros(len(cells))
        if stress.any():
            strain = root(excess, stress / law.E)
            branch = law.first_branch(strain)
            cells.require(
                np.isclose(branch.stress, stress, rtol=1e-6, atol=0) & branch.elastic,
                "the initial force is more than the member carries elastically. "
                "Give a smaller initial_force or a larger area.",
            )
        return {"axis": axis, "chord": length, "gauge": length, "prestrain": strain}

    # Linear analysis

    def stiffness(self, cells: Cells) -> Floats:
        return _matrix(cells, self._first_branch(cells).slope, _taut(cells))

    def initial_vector(self, cells: Cells) -> Floats | None:
        return _pull(cells, cells["initial_force"]) if cells["initial_force"].any() else None

    def load_vector(self, cells: Cells, loads: Loads) -> Floats | None:
        restrained = self._first_branch(cells).slope * self._thermal_strain(cells, loads)
        return _pull(cells, cells["area"] * restrained) + self._lumped(cells, loads)

    def geometric_stiffness(self, cells: Cells, trial: Trial) -> Floats | None:
        added = self._first_branch(cells).slope * (self._strain(cells, trial) - cells["prestrain"])
        return _matrix(cells, np.zeros(len(cells)), cells["area"] * added)

    def inner_shapes(self, cells: Cells, trial: Trial, mass: bool) -> InnerShapes | None:
        if not mass or np.all(np.diff(cells.span) == 1):
            return None
        if trial.large:
            return inner_shapes(cells, self.respond(cells, trial).tangent, self._is_string)
        tangent = _matrix(cells, self._first_branch(cells).slope, self.outputs(cells, trial)["N"])
        return inner_shapes(cells, tangent, self._is_string)

    @property
    def _is_string(self) -> bool:
        """Whether it bends freely between its nodes, as a cable does, which cannot push."""
        return isinstance(self._law, TensionOnly)

    # Nonlinear analysis

    def state_layout(self, cells: Cells, branches: bool) -> Mapping[str, int]:
        return self._law_on(cells).state_parts()

    def initial_state(self, cells: Cells) -> Floats:
        return self._law_on(cells).initial_state(cells["prestrain"])

    def respond(self, cells: Cells, trial: Trial) -> Response:
        stress, slope, state = self._stress(cells, trial, self._strain(cells, trial))
        force, tangent = nodal(
            cells["axis"],
            cells["chord"],
            np.ascontiguousarray(trial.u),
            cells["area"] * stress,
            cells["area"] * slope / cells["gauge"],
            _taut(cells),
            trial.large,
        )
        if trial.loads:
            force -= self._lumped(cells, trial.loads)
        return Response(force, tangent, state)

    def events(self, cells: Cells, trial: Trial) -> Floats:
        law = self._law_on(cells, trial.large)
        return law.events(self._strain(cells, trial), self._state(cells, trial))

    def switch(self, cells: Cells, trial: Trial, fired: Bools) -> Floats:
        law = self._law_on(cells, trial.large)
        return law.switch(self._strain(cells, trial), self._state(cells, trial), fired)

    # Inelastic buckling

    def yield_ratio(self, cells: Cells, trial: Trial) -> Floats | None:
        if (law := self.material.law) is not None and not has_curve(law):
            raise without_theory(cells, law)
        if self._fy is None:
            return None
        return np.abs(self._stress(cells, trial, self._strain(cells, trial))[0]) / cells["fy"]

    def reduced_stiffness(self, cells: Cells, trial: Trial, theory: Mapping[str, Any]) -> Floats:
        stress, slope, _ = self._stress(cells, trial, self._strain(cells, trial))
        law, hardening = theory["column"], hardening_of(self._law_on(cells))
        warn_if_unused(cells, law, stress / cells["fy"], hardening)
        ratio = tangent_ratio(law, stress / cells["fy"], cells["proportional"], hardening)
        return _matrix(cells, ratio * slope, cells["initial_force"])

    def strength(self, cells: Cells, theory: Mapping[str, Any]) -> Floats:
        return column_strength(theory["column"], hardening_of(self._law_on(cells)))

    # Results

    def outputs(self, cells: Cells, trial: Trial, **options: Any) -> dict[str, Array]:
        refuse_options(self, options)
        strain = self._strain(cells, trial)
        stress = self._stress(cells, trial, strain)[0]
        return {
            "N": cells["area"] * stress,
            "stress": stress,
            "strain": strain,
            "elongation": _elongation(cells, trial),
        }

    def cautions(self, cells: Cells, trial: Trial) -> dict[str, Bools]:
        strain = self._strain(cells, trial)
        if trial.state is not None:
            found = {BROKEN: broken(self._law_on(cells, trial.large), strain, trial.state)}
            if not trial.large and cells["initial_force"].any():
                sway = np.cross(cells["axis"], trial.u[:, 3:] - trial.u[:, :3])
                turned = np.linalg.norm(sway, axis=1) > 0.05 * cells["chord"]
                spent = self._stress(cells, trial, strain)[1] == 0
                found[PROPS] = turned & spent & (_taut(cells) != 0)
            return found
        return {CONTACT: beyond(self._first_branch(cells), strain)}

    @property
    def _fy(self) -> PerCell | None:
        return getattr(self.law, "fy", self.material.yield_stress)

    def _law_on(self, cells: Cells, large: bool = False) -> Law:
        return self._law.on(cells, "law.")

    def _first_branch(self, cells: Cells) -> Branch:
        return self._law_on(cells).first_branch(cells["prestrain"])

    def _state(self, cells: Cells, trial: Trial) -> Floats:
        return self.initial_state(cells) if trial.state is None else trial.state

    def _strain(self, cells: Cells, trial: Trial) -> Floats:
        strain = _elongation(cells, trial) / cells["gauge"] + cells["prestrain"]
        if "temperature" in trial.loads:
            strain -= self._thermal_strain(cells, trial.loads)
        return strain

    def _stress(self, cells: Cells, trial: Trial, strain: Floats) -> tuple[Floats, Floats, Floats]:
        if trial.state is not None:
            return self._law_on(cells, trial.large).respond(strain, trial.state, trial.frozen)
        stress, slope, *_ = self._first_branch(cells)
        return stress + slope * (strain - cells["prestrain"]), slope, np.zeros((len(cells), 0))

    def _lumped(self, cells: Cells, loads: Loads) -> Floats:
        gravity = loads.total("gravity", len(cells), (3,))
        return np.tile(self._line_load(cells, loads, gravity) / 2, 2)


def _taut(cells: Cells) -> Floats:
    """The force that stiffens a bar across itself while displacements are small."""
    return cells["initial_force"] * (not cells.first_order)


def _elongation(cells: Cells, trial: Trial) -> Floats:
    return elongation(cells["axis"], cells["chord"], np.ascontiguousarray(trial.u), trial.large)


def _pull(cells: Cells, N: Floats) -> Floats:
    return N[:, None] * np.hstack([-cells["axis"], cells["axis"]])


def _matrix(cells: Cells, modulus: Floats, N: Floats) -> Floats:
    return chord_stiffness(cells, cells["area"] * modulus / cells["gauge"], N)
