"""A material's own law in bars, fibres and layers."""

import warnings
from dataclasses import dataclass

import numpy as np
import pytest
from numpy.testing import assert_allclose

from fem_analyses import buckling, event_to_event, inelastic_buckling, nonlinear, static
from fem_core import AnalysisError, KetaWarning, Law, Material, Model, ModelError, UnsupportedError
from fem_elements import (
    Beam,
    Bilinear,
    Cable,
    Catenary,
    CompressionOnly,
    Gap,
    ISection,
    Laminate,
    Membrane,
    Ply,
    RectangleSection,
    Section,
    Shell,
    Spring,
    Truss,
)
from fem_elements.materials.mises import PlaneMises
from fem_plugins import write_deck

E, NU, FY, ET = 200e3, 0.3, 250.0, 4e3
RECTANGLE = RectangleSection(b=100, h=200)


@dataclass(frozen=True, eq=False)
class Yielding(Law):
    """Isotropic hardening. Its new state is not zero: it holds the present strength."""

    E: float = E
    fy: float = FY
    Et: float = ET

    def initial_state(self, strain):
        return np.column_stack([0 * strain, self.fy])

    def update(self, strain, state):
        trial = self.E * (strain - state[:, 0])
        excess = np.maximum(abs(trial) - state[:, 1], 0)
        flow = np.sign(trial) * excess * (self.E - self.Et) / self.E**2
        slope = np.where(excess > 1e-9 * self.fy, self.Et, self.E)
        return (
            trial - self.E * flow,
            slope,
            state + np.column_stack([flow, excess * self.Et / self.E]),
        )


@dataclass(frozen=True, eq=False)
class Sheet(Law):
    """Von Mises in plane stress, with a state whose parts have no names that Keta knows."""

    E: float = E
    nu: float = NU
    strength: float = FY

    components = 3

    def initial_state(self, strain):
        return np.ones((len(strain), 4))

    def update(self, strain, state):
        steel = np.column_stack([self.E, self.nu, self.strength, 0 * self.E + E * ET / (E - ET)])
        stress, tangent, new = PlaneMises.of(*steel.T.copy(), "isotropic").checked_update(
            strain, state - 1
        )
        return stress, tangent, new + 1


def member(element, cells=2, **load):
    model = Model(plane="xz")
    nodes = model.line((0, 0, 0), (2000, 0, 0), cells)
    model.add(element, nodes, name="part")
    model.fix(nodes[0], "ux uz ry" if isinstance(element, Beam) else "ux uz")
    if not isinstance(element, Beam):
        model.fix(nodes, "uz")
    model.load(nodes[-1], **load)
    return model


def plate(element):
    model = Model()
    grid = model.patch([(0, 0, 0), (1000, 0, 0), (1000, 1000, 0), (0, 1000, 0)], (4, 4))
    model.add(element, grid, name="part")
    for side in (grid[0], grid[-1], grid[:, 0], grid[:, -1]):
        model.fix(side, "ux uy uz")
    model.element_load("part", pressure=0.75)
    return model


@pytest.mark.parametrize("law", [Yielding(), Bilinear(E, FY, ET, hardening="isotropic")])
def test_fibres_follow_a_law_as_they_do_fy_with_residual_stresses(law):
    section = ISection(300, 150, 7, 11, residual="welded")
    beams = (
        Beam(section, Material(E, NU, law=law)),
        Beam(section, Material(E, NU, fy=FY, Et=ET), hardening="isotropic"),
    )
    ours, theirs = (nonlinear(member(beam, fx=-2e5, fz=7e4), to=[1, -1], steps=3) for beam in beams)
    assert ours.forces("part")["yielded"].max() > 0.2
    assert_allclose(ours.displacement(), theirs.displacement(), rtol=1e-6, atol=1e-9)
    assert_allclose(
        ours.forces("part")["stress_max"], theirs.forces("part")["stress_max"], rtol=1e-6
    )


def test_a_section_without_tension_opens_over_half_its_depth():
    """A triangle of stress over half the depth has its resultant h/3 from the centre."""
    model = member(
        Beam(RECTANGLE, Material(E, NU, law=CompressionOnly(E))), fx=-1e5, my=1e5 * 200 / 3
    )
    forces = nonlinear(model, geometry="small", steps=1).forces("part")
    assert_allclose(forces["stress_min"], -2 * 1e5 / (100 * 100), rtol=1e-6)
    assert_allclose(forces["stress_max"], 0, atol=1e-9)
    with pytest.warns(KetaWarning, match="a contact opens or closes"):
        static(model)


def test_fibres_warn_of_a_fracture_of_their_law():
    beam = Beam(RECTANGLE, Material(E, NU, law=Bilinear(E, FY, ET, eu=0.01)))
    with pytest.warns(KetaWarning, match="does not break"):
        nonlinear(member(beam, fx=1.2 * FY * 2e4), geometry="small")


def test_layers_follow_a_law_as_they_do_fy_with_an_initial_stress():
    materials = Material(E, NU, fy=FY, law=Sheet()), Material(E, NU, fy=FY, Et=ET)
    models = (plate(Shell(20, each, initial_stress=(60, -20, 10))) for each in materials)
    ours, theirs = (nonlinear(model, steps=3, geometry="small") for model in models)
    assert theirs.forces("part")["plastic_strain"].min() > 0
    for name in ("Mx", "sx_top", "sxy_bottom"):
        expected = theirs.forces("part")[name]
        assert_allclose(ours.forces("part")[name], expected, atol=1e-3 * abs(expected).max())
    # The furthest reach is the length of the path only while the flow keeps its direction.
    assert_allclose(*(each.forces("part")["plastic_strain"] for each in (ours, theirs)), rtol=0.02)


@pytest.mark.parametrize("kind", ["beam", "shell"])
def test_a_yielded_preload_is_recognised_whatever_the_new_state(kind):
    if kind == "beam":
        model = member(Beam(RECTANGLE, Material(E, NU, law=Yielding())), fz=1.1e5)
    else:
        model = plate(Shell(20, Material(E, NU, law=Sheet())))
    path = nonlinear(model, to=[0.1, 1], steps=1, geometry="small")
    model.load(2 if kind == "beam" else 12, fx=-1e3, case="push")
    with warnings.catch_warnings(action="ignore"):  # of the coarse mesh
        assert buckling(model, "push", preload=path.step(1)).factor > 0
    with pytest.raises(AnalysisError, match="has yielded"):
        buckling(model, "push", preload=path)


def test_a_bar_takes_an_elastic_initial_force_and_refuses_a_plastic_one():
    steel = Material(E, law=Yielding())
    model = member(Truss(10, steel, initial_force=2000), 1, fx=3000)
    expected = 2000 * ((FY - 200) / E + (300 - FY) / ET)
    assert nonlinear(model, geometry="small").displacement(1, "ux") == pytest.approx(expected)
    with pytest.raises(ModelError, match="more than the member carries elastically"):
        static(member(Truss(10, steel, initial_force=2600), 1, fx=1))


BAR, PLANE = Material(E, NU, law=Yielding()), Material(E, NU, law=Sheet())


@pytest.mark.parametrize(
    ("attempt", "words"),
    [
        (lambda: Shell(10, BAR), "Yielding is uniaxial"),
        (lambda: Membrane(10, BAR), "Yielding is uniaxial"),
        (lambda: Beam(RECTANGLE, BAR, plasticity="hinges"), "hinges cannot follow"),
        (lambda: Beam(Section(A=1, Iy=1, Iz=1, J=1), BAR), "hinges cannot follow"),
        (lambda: Catenary(1, BAR, length=1, weight=1), "cannot follow the law Yielding"),
        (lambda: nonlinear(plate(Shell(section=Laminate([Ply(20, PLANE)])))), "laminate"),
        (lambda: nonlinear(plate(Shell(20, PLANE, Dx=1e9))), "smeared"),
        (lambda: event_to_event(member(Truss(1, PLANE), fx=1)), "Sheet provides no `events`"),
        (lambda: event_to_event(member(Beam(RECTANGLE, BAR), fx=1)), "Yielding gradually"),
        (lambda: event_to_event(plate(Shell(20, PLANE))), "no exact events"),
        (lambda: inelastic_buckling(member(Beam(RECTANGLE, BAR), fx=-1)), "no theory for the law"),
        (lambda: inelastic_buckling(member(Truss(1, PLANE), fx=-1)), "no theory for the law"),
        (lambda: inelastic_buckling(plate(Shell(20, PLANE))), "no theory for the law"),
    ],
)
def test_what_cannot_follow_a_law_refuses_it(attempt, words):
    with pytest.raises(UnsupportedError, match=words):
        attempt()


@pytest.mark.parametrize(
    ("attempt", "words"),
    [
        (lambda: Beam(RECTANGLE, BAR, hardening="isotropic"), "hardening has no effect"),
        (lambda: Shell(10, PLANE, hardening="kinematic"), "hardening has no effect"),
        (lambda: Truss(1, BAR, law=Yielding()), "Give only one"),
        (
            lambda: nonlinear(plate(Shell(20, PLANE, initial_stress=(300, 0, 0)))),
            "not linear up to",
        ),
        (
            lambda: static(
                member(Beam(RECTANGLE, Material(E, NU, law=Gap(E, tension=1e-3))), fx=1)
            ),
            "Gap does not start with the stiffness",
        ),
        (
            lambda: nonlinear(
                member(Beam(ISection(300, 150, 7, 11, residual="rolled"), PLANE), fx=1)
            ),
            "shares of fy",
        ),
    ],
)
def test_bad_input_is_refused(attempt, words):
    with pytest.raises(ModelError, match=words):
        attempt()


@dataclass(frozen=True, eq=False)
class Misshapen(Law):
    E: float = E

    def respond(self, strain, state, frozen):
        return self.E * strain, self.E[:, None], state


@pytest.mark.parametrize(
    "make",
    [
        lambda law: Truss(1, law),
        lambda law: Cable(1, law),
        lambda law: Spring(ux=law),
        lambda law: Beam(RECTANGLE, Material(E, NU, law=law)),
    ],
)
def test_a_law_that_breaks_the_contract_is_named(make):
    with pytest.raises(ModelError, match=r"Misshapen\.respond returned"):
        nonlinear(member(make(Misshapen()), fx=1))


def test_a_nonlinear_deck_does_not_drop_the_law(tmp_path):
    with pytest.raises(UnsupportedError, match="law"):
        write_deck(plate(Shell(20, PLANE)), tmp_path / "a.inp", nonlinear=True)
