"""Initial forces stiffen what carries them and soften what anchors them."""

import numpy as np
import pytest

from fem_analyses import Stage, buckling, event_to_event, influence_line, nonlinear, stages, static
from fem_core import AnalysisError, KetaWarning, Material, MechanismError, Model, ModelError
from fem_elements import Beam, Cable, Catenary, ISection, PipeSection, Shell, Spring, Truss

STEEL, WIRE = Material(210e9, 0.3), Material(195e9)
SHAPE = ISection(0.7, 0.25, 0.012, 0.02)
PLACES = np.array([0, 2.0, 2.03, 6.5, 9, 11.2, 15, 18])


def girder(force, material=STEEL, plane="xz"):
    """A simply supported girder of uneven cells, with a tendon through its nodes."""
    model = Model(plane)
    nodes = model.add_nodes(np.outer(PLACES, (1, 0, 0)))
    model.add(Beam(SHAPE, material, interaction=False), nodes, name="girder")
    model.add(Cable(2e-3, WIRE, initial_force=force), nodes, name="tendon")
    model.fix(nodes[0], "ux")
    model.fix(nodes[[0, -1]], "uy uz rx")
    return model, nodes


@pytest.mark.parametrize("pull", [0.0, 3e6], ids=["relaxing", "balanced by a load"])
def test_a_concentric_tendon_changes_no_moment(pull):
    model, nodes = girder(2e6)
    model.element_load("girder", qz=-8e3)
    model.load(nodes[-1], fx=pull)
    for result in (
        static(model),
        nonlinear(model, geometry="small"),
        stages(model, [Stage("all", "default")])["all"],
    ):
        assert result.forces("girder", at=0.5)["My"] == pytest.approx(-8e3 * 18**2 / 8, rel=1e-6)
    line = influence_line(model, "girder", force=("girder", "My"), at=0.5, index=0)
    assert line(9.0) == pytest.approx(-18 / 4, rel=1e-6)


def test_a_concentric_tendon_adds_no_strength():
    model, nodes = girder(2e6, Material(210e9, 0.3, fy=355e6))
    model.load(nodes[4], fz=-4 * 355e6 * SHAPE.Zy / 18)
    assert event_to_event(model).ultimate == pytest.approx(1, rel=1e-6)


def test_a_tendon_added_to_a_sagging_girder_changes_no_moment():
    model, nodes = girder(2e6)
    model.load(nodes[4], fz=-200e3)
    done = stages(model, [Stage("load", "default"), Stage("stress", add="tendon")])["stress"]
    assert done.forces("girder", at=0.5)["My"] == pytest.approx(-200e3 * 18 / 4, rel=1e-6)


def test_a_tendon_in_a_strip_of_shells_changes_no_deflection():
    model = Model()
    grid = model.patch([(0, 0, 0), (4, 0, 0), (4, 0.2, 0), (0, 0.2, 0)], (16, 2))
    strip = model.add(Shell(0.05, Material(210e9, 0.0)), grid)
    model.add(Cable(3e-4, WIRE, initial_force=1.5e5), grid[:, 1])
    model.fix(grid[[0, -1]], "uz")
    model.fix(grid[0, 1], "ux uy")
    model.fix(grid[-1, 1], "uy")
    model.element_load(strip, qz=-1e3)
    exact = -5 * 1e3 * 4**4 / (384 * 210e9 * 0.05**3 / 12)
    assert static(model).displacement(grid[8, 1], "uz") == pytest.approx(exact, rel=1e-2)


def test_buckling_of_a_prestressed_girder_agrees_with_the_path():
    model = Model()
    nodes = model.line((0, 0, 0), (18, 0, 0), 12)
    model.add(Beam(SHAPE, STEEL), nodes, name="girder")
    model.add(Cable(2e-3, WIRE, initial_force=2e6), nodes)
    model.fix(nodes[0], "ux")
    model.fix(nodes[[0, -1]], "uz")
    model.fix(nodes[::4], "uy rx")
    model.element_load("girder", qz=-1e3)
    path = nonlinear(model, to=np.inf, bifurcation="stop")
    # The path also sees the deflection before buckling, which adds up to Iz / 2 Iy.
    assert buckling(model).factor == pytest.approx(path.ultimate, rel=SHAPE.Iz / SHAPE.Iy)


def string(anchor):
    model = Model(plane="xz")
    nodes = model.line((0, 0, 0), (10, 0, 0), 4)
    model.add(Cable(1e-4, Material(200e9, alpha=1e-5), initial_force=2e4), nodes, name="wire")
    model.add(Spring(ux=anchor), nodes[-1])
    model.fix(nodes[0], "ux uz")
    model.fix(nodes[-1], "uz")
    model.load(nodes[2], fz=-10)
    return model, nodes


def test_a_string_is_as_stiff_as_the_force_that_its_anchor_leaves_it():
    model, nodes = string(anchor=1e6)
    left = 2e4 * 1e6 / (1e6 + 200e9 * 1e-4 / 10)
    result = static(model)
    assert result.displacement(nodes[2], "uz") == pytest.approx(-10 * 10 / (4 * left), rel=1e-9)
    assert result.reaction(nodes[[0, -1]], "fz") == pytest.approx([5, 5])


def test_a_load_that_takes_the_tension_away_draws_a_warning():
    model, _ = string(anchor=1e12)
    model.element_load("wire", temperature=30)
    with pytest.warns(KetaWarning, match=r"less tension.*30% out"):
        static(model)
    with pytest.warns(KetaWarning, match="less tension"):
        nonlinear(model, geometry="small")


@pytest.mark.parametrize("lean", [0.0, 0.4])
def test_a_force_that_relaxes_away_holds_nothing(lean):
    model = Model(plane="xz")
    foot, head = model.add_nodes([(0, 0, 0), (lean, 0, 3)])
    model.add(Truss(1e-3, STEEL, initial_force=5e4), [foot, head])
    model.fix(foot, "all")
    model.load(head, fx=10, fz=-1e3)
    with pytest.raises(MechanismError):
        static(model)


def test_a_force_that_the_load_balances_is_kept():
    model = Model(plane="xz")
    pivot, bob = model.add_nodes([(0, 0, 0), (0, 0, -3)])
    model.add(Truss(1e-3, STEEL, initial_force=5e4), [pivot, bob])
    model.fix(pivot, "all")
    model.load(bob, fx=10, fz=-5e4)
    assert static(model).displacement(bob, "ux") == pytest.approx(10 * 3 / 5e4)


@pytest.mark.parametrize("element", [Cable, Catenary])
def test_a_stay_keeps_its_unstressed_length_in_a_later_stage(element):
    span, height, short, load = 12.0, 9.0, 0.02, 30e3
    model = Model(plane="xz")
    nodes = model.line((0, 0, 0), (span, 0, 0), 3)
    top = model.node(0, 0, height)
    model.add(Beam(SHAPE, STEEL), nodes)
    light = {"weight": 1e-3} if element is Catenary else {}
    model.add(element(5e-4, WIRE, length=15 - short, **light), [nodes[-1], top], name="stay")
    model.fix([nodes[0], top], "all")
    model.load(nodes[-1], fz=-load)
    done = stages(model, [Stage("arm", "default"), Stage("stay", add="stay")])["stay"]

    bending, axial = span**3 / (3 * STEEL.E * SHAPE.Iy), span / (STEEL.E * SHAPE.A)
    flexibility = (15 - short) / (WIRE.E * 5e-4) + 0.6**2 * bending + 0.8**2 * axial
    exact = (short + 0.6 * bending * load) / flexibility
    assert np.ravel(done.forces("stay")["N"]) == pytest.approx(exact, rel=2e-3)


def strut(cable=None, tie=3):
    model = Model(plane="xz")
    nodes = model.line((0, 0, 0), (0, 0, 7), 8)
    model.add(Beam(PipeSection(0.18, 0.007), STEEL), nodes)
    model.fix(nodes[0], "ux uz")
    model.fix(nodes[-1], "ux")
    model.tie(nodes[2], nodes[tie], "uy")
    model.load(nodes[-1], fz=-1.2e5, case="dead")
    model.load(nodes[-1], fz=-1e3, case="live")
    if cable:
        anchor = model.node(0, 0, -3)
        model.fix(anchor, "all")
        model.add(cable, [anchor, nodes[-1]])
    return model


def test_a_slack_cable_takes_no_share_of_the_buckling_load():
    model = strut(Cable(4e-3, STEEL, initial_force=500))
    euler = np.pi**2 * STEEL.E * PipeSection(0.18, 0.007).Iy / 7**2
    factor = buckling(model, "live", preload=nonlinear(model, "dead")).factor
    assert 1.2e5 + 1e3 * factor == pytest.approx(euler, rel=2e-3)


def test_a_preload_with_other_ties_is_refused():
    with pytest.raises(ModelError, match="another structure"):
        buckling(strut(), "live", preload=static(strut(tie=6), "dead"))


def test_the_mode_at_a_bifurcation_is_found_from_the_step_before():
    model = strut()
    path = nonlinear(model, "dead", to=8, control="arc-length", bifurcation="pass")
    event = path.events[0]
    with pytest.raises(AnalysisError, match=r"at a bifurcation.*step before"):
        buckling(model, "dead", preload=path.step(event.step))
    more = buckling(model, "dead", preload=path.step(event.step - 1)).factor
    assert path.factors[event.step - 1] + more == pytest.approx(event.factor, rel=2e-3)
