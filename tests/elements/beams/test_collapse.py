"""Beams under large rotations and past yield, through whole analyses."""

from dataclasses import replace

import numpy as np
import pytest
from pytest import approx

from fem_analyses import event_to_event, nonlinear, static
from fem_core import KetaWarning, Material, Model, UnsupportedError
from fem_elements import AngleSection, Beam, ISection, RectangleSection, Section

STEEL = Material(E=200e3, nu=0.3, fy=250)
BAR = RectangleSection(h=200, b=100)
PLASTIC, SQUASH, L = 250 * 1e6, 250 * 2e4, 4000.0


def cantilever(beam, cells=2, plane=None, tip=(L, 0, 0)):
    model = Model(plane)
    member = model.add(beam, model.line((0, 0, 0), tip, cells))
    model.fix(member.nodes[0], "all")
    return model, member, member.nodes[-1]


def collapse(model, **options):
    return nonlinear(model, geometry="small", to=np.inf, **options).ultimate


def test_a_skew_beam_stays_put_under_no_load():
    model, member, _ = cantilever(Beam(BAR, STEEL), 3, tip=(1000, 2000, 3000))
    model.load(member.nodes[0], fz=1)
    assert not nonlinear(model, steps=200).displacement(dof="ux uy uz rx ry rz").any()


def test_a_bow_doubles_at_half_eulers_load():
    model, beam = Model("xz"), Beam(Section(A=1e5, Iy=1, Iz=1, J=1), Material(1))
    member = model.add(beam, model.line((0, 0, 0), (0, 0, 1), 20))
    model.fix(member.nodes[0], "ux uz")
    model.fix(member.nodes[-1], "ux")
    model.load(member.nodes[-1], fz=-(np.pi**2) / 2)
    result = nonlinear(model.moved(np.outer(np.sin(np.pi * model.xyz[:, 2]), (1e-3, 0, 0))))
    assert 1e-3 + result.displacement(member.nodes[10], "ux") == approx(2e-3, rel=2e-3)
    assert abs(result.forces(member, at=0.5)["My"]) == approx(np.pi**2 * 1e-3, rel=2e-3)


def test_the_moment_inside_a_cell_grows_with_its_deflection():
    """A pinned beam-column under a uniform load: M = q/k² (sec(kL/2) - 1)."""
    model, beam = Model("xz"), Beam(Section(A=1e6, Iy=1, Iz=1, J=1), Material(1))
    member = model.add(beam, model.line((0, 0, 0), (1, 0, 0), 3))
    model.fix(member.nodes[0], "ux uz")
    model.fix(member.nodes[-1], "uz")
    model.load(member.nodes[-1], fx=-4)
    model.element_load(member, qz=1e-3)
    moment = nonlinear(model).forces(member, at=0.5)["My"]
    assert moment == approx(1e-3 / 4 * (1 / np.cos(1) - 1), rel=2e-3)


def test_a_heavy_cantilever_balances_its_load_in_the_deflected_shape():
    """The elastica under a uniform load q L³/EI = 10 drops 0.7002 L and draws in 0.3436 L."""
    model, member, tip = cantilever(Beam(Section(1e7, 1, 1, 1), Material(1)), 6, "xz", (1, 0, 0))
    model.element_load(member, qz=-10)
    assert nonlinear(model).displacement(tip, "ux uz") == approx([-0.3436, -0.7002], rel=1e-3)


@pytest.mark.parametrize("axis", ["ry", "rx ry rz"])
def test_a_release_swings_through_any_angle(axis):
    model, _, tip = cantilever(Beam(BAR, STEEL, release_start=axis, plasticity="none"), 2)
    model.fix(tip, "rx rz" if "rx" in axis else "uy")
    model.fix(tip, "ry", 2.5)
    result = nonlinear(model)
    assert result.displacement(tip, "ux uz") == approx([L * (np.cos(2.5) - 1), -L * np.sin(2.5)])


@pytest.mark.parametrize("plasticity", ["fibres", "hinges"])
def test_a_yielding_beam_is_exactly_elastic_below_yield(plasticity):
    section = ISection(h=400, b=200, tw=8, tf=13, b_bottom=120)
    model, member, tip = cantilever(Beam(section, STEEL, plasticity=plasticity, shear=True))
    model.element_load(member, qx=3, qy=0.2, qz=(-1, -4), between=(0.1, 0.8), height=50)
    model.element_load(member, fz=500, at=0.7)
    linear, stepped = static(model), nonlinear(model, geometry="small", steps=1)
    assert stepped.displacement(tip, "all") == approx(linear.displacement(tip, "all"), rel=1e-8)
    assert stepped.forces(member)["My"] == approx(linear.forces(member)["My"], abs=1e-2)


def test_fibres_follow_the_moment_curvature_law_of_a_rectangle():
    model, member, tip = cantilever(Beam(BAR, STEEL), plane="xz")
    model.load(tip, my=PLASTIC)
    result = nonlinear(model, geometry="small", control=(tip, "ry"), to=2 * 1.25e-5 * L)
    assert result.factors[-1] == approx(1 - 1 / 12, rel=1e-6)
    forces = result.forces(member, at=0.3)
    assert (*forces["yielded"], *forces["stress_max"]) == approx((0.5, 250))
    freed = nonlinear(model, preload=result, geometry="small", to=-result.factors[-1])
    assert freed.forces(member, at=0.3, point=(50, 100))["stress"] == approx(250 - 375 * 11 / 12)


@pytest.mark.parametrize(
    "plasticity, interaction, share",
    [("fibres", True, 0.75), ("hinges", True, 0.5 / 0.85), ("hinges", False, 1.0)],
)
def test_axial_force_reduces_the_plastic_moment(plasticity, interaction, share):
    model, _, tip = cantilever(Beam(BAR, STEEL, plasticity=plasticity, interaction=interaction), 1)
    model.load(tip, fx=-SQUASH / 2, case="dead")
    model.load(tip, fz=PLASTIC / L, case="live")
    assert collapse(model, case="live", preload="dead") == approx(share, rel=1e-4)


def test_a_bimoment_yields_the_flanges():
    """With next to no St Venant stiffness each flange is a cantilever, whose hinge the cubic twist
    puts a third of a cell from the root."""
    model, _, tip = cantilever(Beam(ISection(h=2000, b=2000, tw=0.1, tf=1), STEEL), 8)
    model.load(tip, mx=250 * 2000**2 / 4 * 1999 / L)
    result = nonlinear(model, geometry="small", control=(tip, "rx"), to=0.15)
    assert result.factors[-1] == approx(1 / (1 - 1 / 24), rel=1e-4)


@pytest.mark.parametrize(
    "hardening, Et, reversed_stress",
    [
        ("kinematic", 2e4, -225.0),
        ("isotropic", 2e4, -275.0),
        ([(0, 250), (0.001125, 275), (1, 275)], 0, -275.0),
    ],
)
def test_hardening_rules_differ_on_reversal(hardening, Et, reversed_stress):
    """Stretched to twice the yield strain, at 275, then pushed back until it yields again."""
    model, _, tip = cantilever(Beam(BAR, replace(STEEL, Et=Et), hardening=hardening), 1)
    model.load(tip, fx=2e4)
    back = 0.0025 + (reversed_stress - 275) / 200e3
    to = L * np.array([0.0025, back, back - 1e-3])
    result = nonlinear(model, geometry="small", control=(tip, "ux"), to=to, steps=1)
    found = [result.factors[np.isclose(result.displacement_history(tip, "ux"), u)][-1] for u in to]
    assert found == approx([275, reversed_stress, reversed_stress - 1e-3 * Et], rel=1e-6)


def test_residual_stress_brings_yield_forward_but_leaves_the_squash_load():
    section = ISection(h=300, b=300, tw=11, tf=19, residual="rolled")
    model, member, tip = cantilever(Beam(section, STEEL), 1, "xz")
    model.load(tip, fx=-250 * section.A)
    result = nonlinear(model, geometry="small", to=[0.45, 0.75])
    assert not result.forces(member, step=result.step_at(0.45))["yielded"].any()
    assert result.forces(member)["yielded"].min() > 0.2
    assert collapse(model) == approx(1, rel=1e-4)


@pytest.mark.parametrize("plasticity", ["fibres", "hinges"])
def test_a_stepped_member_yields_where_it_is_weakest(plasticity):
    section = RectangleSection(h=np.array([200.0, 100.0]), b=100)
    model, _, tip = cantilever(Beam(section, STEEL, plasticity=plasticity))
    model.load(tip, fz=PLASTIC / L)
    assert collapse(model) == approx(0.5, rel=1e-4)


@pytest.mark.parametrize(
    "beam, load, words",
    [
        (Beam(Section(2e4, 6e7, 2e7, 4e7), STEEL), {"fz": 1e5, "at": 0.5}, "no plastic modulus"),
        (Beam(BAR, STEEL, plasticity="hinges"), {"qz": 300}, "between the nodes"),
        (Beam(BAR, replace(STEEL, Et=1), plasticity="hinges"), {"qz": (0, 330)}, "do not harden"),
        (
            Beam(BAR, STEEL, plasticity="hinges", hardening=[(0, STEEL.fy), (0.1, 400)]),
            {"qz": (0, 330)},
            "hardening curve is left out",
        ),
        (replace(Beam(BAR, STEEL), release_end="ry"), {"fz": 3.3e5, "at": 0.68}, "under the load"),
        (Beam(BAR, replace(STEEL, Et=2e4, fu=260)), {"qz": 300}, "past fu"),
        (Beam(BAR, STEEL), {"fz": 1e3, "at": 1, "eccentricity": 2e5}, "shear or St Venant"),
        (Beam(AngleSection(200, 200, 20), STEEL, plasticity="hinges"), {"qz": 55}, "principal"),
    ],
)
def test_an_overrated_strength_is_never_silent(beam, load, words):
    model, member, tip = cantilever(beam, 1)
    model.fix(tip, "uy uz ry rz")
    model.element_load(member, **load)
    with pytest.warns(KetaWarning, match=words):
        nonlinear(model, geometry="small")


def test_a_clamped_cell_loaded_past_collapse_says_so(each_solver):
    model, member, tip = cantilever(Beam(BAR, STEEL), 1)
    model.fix(tip, "uy uz ry rz")
    model.element_load(member, qz=260)
    with pytest.warns(KetaWarning) as told:
        result = nonlinear(model, geometry="small")
    assert any("past the cell's plastic collapse" in str(each.message) for each in told)
    limit = 16 * STEEL.fy * BAR.Zy / model.nodes.size**2 / 260
    assert limit <= result.factors[-1] <= 1


def test_a_cell_bent_too_far_is_reported():
    model, _, tip = cantilever(Beam(BAR, STEEL, plasticity="none"), 1, "xz")
    model.fix(tip, "ry", 1.5)
    with pytest.warns(KetaWarning, match="Use more cells"):
        nonlinear(model)


def fixed_span(beam, plane=None):
    """Fixed ends, with the rigid-plastic collapse load at a third of the span."""
    model, member, tip = cantilever(beam, 3, plane)
    model.fix(tip, "uy uz rx ry rz")
    model.load(member.nodes[1], fz=-9 * PLASTIC / L)
    return model, member


@pytest.mark.parametrize("plane", [None, "xz"])
@pytest.mark.parametrize("section", [BAR, Section(2e4, 2e8 / 3, 2e7, 4e7, Zy=1e6)])
def test_hinges_form_in_the_order_of_the_hand_solution(section, plane):
    model, member = fixed_span(Beam(section, STEEL), plane)
    result = event_to_event(model)
    factors = sorted({round(e.factor, 9) for e in result.events if e.kind == "hinge"})
    assert result.stop == "mechanism"
    assert factors == approx([3 / 4, 27 / 28, 1], rel=1e-8)
    assert result.forces(member, at=[0, 1 / 3, 1])["My"][0] == approx(
        PLASTIC * np.array([1, -1, 1])
    )


def test_events_and_newton_leave_the_same_residual_moments():
    model, member = fixed_span(Beam(BAR, STEEL, plasticity="hinges"))
    path = [0.9, -0.95, 0.0]
    stepped = event_to_event(model, path=path).forces(member)
    iterated = nonlinear(model, to=path, geometry="small").forces(member)
    assert abs(stepped["hinge_ry"][0, 0]) > 1e-3
    for name in ("My", "hinge_ry"):
        assert iterated[name] == approx(stepped[name], abs=1e-7 * abs(stepped[name]).max())


def test_a_hinged_column_sways_as_a_rigid_bar():
    """Once its foot has yielded, H L + P Δ = Mp, to the square of the kink of 0.1 rad."""
    model, _, tip = cantilever(Beam(BAR, STEEL, plasticity="hinges", interaction=False), 1, "xz")
    model.load(tip, fx=-5e5, case="dead")
    model.load(tip, fz=1, case="live")
    result = nonlinear(model, "live", preload="dead", control=(tip, "uz"), to=400)
    height = L + result.displacement(tip, "ux")
    assert result.factors[-1] * height + 5e5 * 400 == approx(PLASTIC, rel=2e-3)


def test_squashing_is_a_yield_event():
    model, _, tip = cantilever(Beam(BAR, STEEL), 1)
    model.load(tip, fx=SQUASH)
    result = event_to_event(model)
    assert {event.kind for event in result.events} == {"yield", "mechanism"}
    assert result.ultimate == approx(1, rel=1e-9)


def test_fibres_have_no_events():
    with pytest.raises(UnsupportedError, match="hinges"):
        event_to_event(fixed_span(Beam(BAR, STEEL, plasticity="fibres"))[0])
