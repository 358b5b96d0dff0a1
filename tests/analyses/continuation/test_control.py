"""Load, displacement and arc-length control on elastic structures with closed-form paths."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.integrate import solve_ivp
from scipy.optimize import brentq
from scipy.special import ellipk

from fem_analyses import buckling, event_to_event, imperfect, modal, nonlinear, static
from fem_core import AnalysisError, KetaWarning, Material, Model, ModelError
from fem_elements import Beam, PointMass, Section, Shell, Spring, Truss

RISE, EA = 0.1, 1e4
LENGTH = np.hypot(1, RISE)
SHORTEST = np.cbrt(LENGTH)
PEAK = 2 * EA * np.sqrt(SHORTEST**2 - 1) * (1 / SHORTEST - 1 / LENGTH)


def carried(uz):
    """The load on the shallow truss for a displacement of its apex."""
    return 2 * EA * (RISE + uz) * (1 / np.hypot(1, RISE + uz) - 1 / LENGTH)


def shallow_truss(spring=None, force=1.0, length=1.0):
    """Apex 1; with a spring, the load acts through it on node 3."""
    model = Model(plane="xz")
    nodes = model.add_nodes(length * np.array([(-1, 0, 0), (0, 0, RISE), (1, 0, 0)]))
    model.add(Truss(length**2, Material(EA * force / length**2)), nodes, name="bars")
    model.fix([0, 2], "ux uz")
    if spring:
        model.add(Spring(uz=spring), [(1, model.node(0, 0, -1))])
    model.load(3 if spring else 1, fz=-force)
    return model


def column(plane="xz", cells=8, area=1e7):
    """Pinned, with EI = L = 1 and a unit load."""
    model = Model(plane=plane)
    nodes = model.line((0, 0, 0), (1, 0, 0), cells)
    beam = Beam(Section(area, 1, 1, 1), Material(1.0, nu=0.3, density=1 / area))
    model.add(beam, nodes, name="column")
    model.fix(nodes[0], "ux uy uz rx")
    model.fix(nodes[-1], "uy uz")
    model.load(nodes[-1], fx=-1)
    return model


def cantilever(cells=10, J=2.0):
    model = Model()
    nodes = model.line((0, 0, 0), (1, 0, 0), cells)
    model.add(Beam(Section(1e5, 1, 1, J), Material(1.0, nu=0.0, alpha=1e-3)), nodes, name="beam")
    model.fix(0, "all")
    return model, nodes[-1]


def kinds(result):
    return [event.kind for event in result.events]


def test_arc_length_follows_snap_through(each_solver):
    result = nonlinear(shallow_truss(), to=10, control="arc-length")
    uz = result.displacement_history(1, "uz")
    assert result.stop == "target" and result.factors[-1] == 10
    assert result.factors == pytest.approx(carried(uz), abs=1e-7)
    assert np.all(np.diff(uz) < 0)
    assert [event.factor for event in result.events] == pytest.approx([PEAK, -PEAK], rel=1e-8)
    assert kinds(result) == ["limit point"] * 2
    assert result.ultimate == pytest.approx(PEAK, rel=1e-8)
    assert set(result.unstable) == {0, 1}


def test_arc_length_follows_snap_back():
    result = nonlinear(shallow_truss(spring=20), to=5, control="arc-length")
    apex, top = result.displacement_history([1, 3], "uz").T
    assert result.factors == pytest.approx(carried(apex), abs=1e-6)
    assert np.all(np.diff(apex) < 0) and np.any(np.diff(top) > 0) and apex[-1] < -2 * RISE


@given(
    st.floats(1.001, 1e6),
    st.sampled_from([None, 1, 2, 7]),
    st.sampled_from([None, 0.5, 3.0, 500.0]),
)
def test_load_control_never_jumps_past_a_limit_point(excess, steps, spring):
    with pytest.warns(KetaWarning, match=r"limit point.*arc-length"):
        result = nonlinear(shallow_truss(spring), to=excess * PEAK, steps=steps)
    assert result.stop == "limit point"
    assert result.factors[-1] == pytest.approx(PEAK, rel=1e-6)
    assert result.displacement(1, "uz") > -RISE


def test_displacement_control_passes_peaks_but_not_a_snap_back():
    result = nonlinear(shallow_truss(), control=(1, "uz"), to=-0.25, steps=5)
    assert result.displacement(1, "uz") == pytest.approx(-0.25)
    assert result.factors[-1] == pytest.approx(carried(-0.25))
    assert len(result.factors) == 1 + 5 + 2
    with pytest.warns(KetaWarning, match=r"snap-back.*arc-length"):
        result = nonlinear(shallow_truss(spring=20), control=(3, "uz"), to=-1)
    turn = brentq(lambda u: (carried(u + 1e-6) - carried(u - 1e-6)) / 2e-6 - 20, -RISE, 0)
    assert result.displacement(1, "uz") == pytest.approx(turn, rel=1e-4)


@pytest.mark.parametrize(("force", "length"), [(1e-9, 1e3), (1e12, 1e-4)])
def test_units_change_nothing(force, length):
    plain = nonlinear(shallow_truss(), control="arc-length", to=5)
    scaled = nonlinear(shallow_truss(None, force, length), control="arc-length", to=5)
    assert scaled.factors == pytest.approx(plain.factors, abs=1e-6)


def test_stop_conditions():
    arc = {"model": shallow_truss(), "control": "arc-length"}
    result = nonlinear(**arc, until=(1, "uz", -0.12))
    assert result.stop == "until" and result.displacement(1, "uz") == pytest.approx(-0.12)
    result = nonlinear(**arc, drop=0.3)
    assert result.stop == "drop" and result.factors[-1] <= 0.7 * PEAK < result.factors[-2]
    result = nonlinear(**arc, until=lambda now: now.forces("bars")["N"][0] < -20)
    assert (result.force_history("bars", "N")[-2:, 0] < -20).tolist() == [False, True]
    with pytest.warns(KetaWarning, match="max_steps=3"):
        assert len(nonlinear(**arc, max_steps=3).factors) == 4
    assert nonlinear(shallow_truss(), to=np.inf).ultimate == pytest.approx(PEAK)


def test_listed_factors_are_visited_and_can_be_asked_for():
    result = nonlinear(shallow_truss(), to=[1, 3, -2, 0], steps=2)
    assert result.factors.tolist() == [0, 0.5, 1, 2, 3, 0.5, -2, -1, 0]
    step = result.step_at(3)
    assert carried(result.displacement(1, "uz", step=step)) == pytest.approx(3)
    assert result.reaction([0, 2], "fz", step=step) == pytest.approx([1.5, 1.5])
    assert 2 * result.reaction_history(0, "fz") == pytest.approx(result.factors, abs=1e-7)
    assert result.ultimate is None and "target" in repr(result)
    for ask in (lambda: result.step(9), lambda: result.step(0.5), lambda: result.step_at(2.5)):
        with pytest.raises(ModelError, match="step"):
            ask()


@pytest.mark.parametrize("plane", ["xz", None])
def test_load_control_stops_at_a_bifurcation(plane):
    with pytest.warns(KetaWarning, match=r"bifurcation.*imperfection"):
        result = nonlinear(column(plane), to=30)
    assert result.stop == "bifurcation" and not result.unstable.any()
    assert result.factors[-1] == result.ultimate == pytest.approx(np.pi**2, rel=1e-4)


def test_bifurcations_are_located_when_passed():
    with pytest.warns(KetaWarning, match="passed a bifurcation at factor 9.8"):
        result = nonlinear(column(), to=50, control="arc-length")
    assert [e.factor / np.pi**2 for e in result.events] == pytest.approx([1, 4], rel=1e-3)
    assert result.ultimate == result.events[0].factor
    assert nonlinear(column(), to=50, bifurcation="pass").unstable[-1] == 2


@pytest.mark.parametrize("bow", [1e-4, -1e-6])
def test_a_slightly_bowed_column_follows_the_elastica(bow):
    modulus = 0.5
    model = imperfect(column(cells=12), bow=(0, 0, bow))
    result = nonlinear(model, to=4 * ellipk(modulus**2) ** 2, steps=1)
    assert not result.events
    expected = np.sign(bow) * modulus / ellipk(modulus**2)
    assert result.displacement(6, "uz") == pytest.approx(expected, rel=1e-3)


def assert_quadratic(result):
    """In a typical step the last iterations gain three digits at once, as no linear rate does."""
    gains = [min(r[1:] / r[:-1], default=0) for r in result.residuals[1:]]
    assert np.median(gains) < 1e-3
    assert max(map(len, result.residuals)) <= 12


def test_a_skew_end_moment_winds_a_helix_quadratically():
    # With equal rigidities, every section turns about the moment's own direction.
    model, tip = cantilever(cells=20)
    moment = np.array([2.0, 3.0, 1.0])
    model.load(tip, mx=moment[0], my=moment[1], mz=moment[2])
    result = nonlinear(model)
    angle, along = np.linalg.norm(moment), np.array([1.0, 0, 0])
    axis = moment / angle
    end = axis * axis[0] + (along - axis * axis[0]) * np.sin(angle) / angle
    end += np.cross(axis, along) * (1 - np.cos(angle)) / angle
    assert result.displacement(tip) == pytest.approx(end - along, abs=1e-3)
    assert result.displacement(tip, "rx ry rz") == pytest.approx(moment, abs=5e-3)
    assert_quadratic(result)


def test_moments_at_many_nodes_and_held_twists_converge_quadratically():
    model, tip = cantilever(J=0.5)
    model.load(np.arange(1, tip + 1), my=0.2, mz=0.1, mx=0.15)
    model.fix(tip, "rx")
    assert_quadratic(nonlinear(model))


def test_cell_loads_converge_quadratically_under_arc_length():
    model, _ = cantilever()
    model.element_load("beam", qz=-8.0, qy=2.0)
    result = nonlinear(model, control="arc-length", steps=5)
    assert result.reaction(0) == pytest.approx([0, -2, 8], abs=1e-6)
    assert_quadratic(result)


def test_no_external_load():
    model, tip = cantilever()
    model.element_load("beam", temperature=50.0, case="heat")
    model.fix(0, "rz", 2.5, case="turn")
    assert nonlinear(model, "heat").displacement(tip) == pytest.approx([0.05, 0, 0], abs=1e-9)
    turned = nonlinear(model, "turn")
    assert turned.displacement(tip) == pytest.approx([np.cos(2.5) - 1, np.sin(2.5), 0], abs=1e-8)
    model.fix(tip, "ux")
    held = nonlinear(model, "heat", to=2e-4)
    assert held.forces("beam")["N"] == pytest.approx(-1.0, rel=1e-3)
    assert not nonlinear(cantilever()[0], steps=200).displacement().any()


def test_a_rigid_arm_turns_with_its_master():
    model = Model()
    hub, end = model.add_nodes([(0, 0, 0), (2, 0, 0)])
    model.add(Spring(ry=3.0), [hub])
    model.rigid_link(hub, end)
    model.fix(hub, "ux uy uz rx rz")
    model.load(end, fz=-6)
    result = nonlinear(model)
    angle = brentq(lambda a: 3 * a - 12 * np.cos(a), 0, 2)
    assert result.displacement(end) == pytest.approx([2 * np.cos(angle) - 2, 0, -2 * np.sin(angle)])
    assert_quadratic(result)


@pytest.mark.parametrize("joint", ["link", "coupling"])
def test_a_load_through_a_link_or_coupling_equals_an_offset_load(joint):
    arm, force = np.array([0.1, 0.2, 0.3]), {"fy": 1.5, "fz": -2.0}
    model, tip = cantilever()
    direct = model.copy()
    direct.load(tip, **force, offset=arm)
    point = model.node(*(model.xyz[tip] + arm))
    if joint == "link":
        model.rigid_link(tip, point)
    else:
        corners = model.add_nodes(model.xyz[tip] + 0.1 * np.eye(3))
        model.rigid_link(tip, corners)
        model.distribute(point, corners)
    model.load(point, **force)
    result = nonlinear(model)
    both = [each.displacement(tip, "all") for each in (result, nonlinear(direct))]
    assert both[0] == pytest.approx(both[1], abs=1e-7)
    gap = np.diff((model.xyz + result.displacement())[[tip, point]], axis=0)
    assert np.linalg.norm(gap) == pytest.approx(np.linalg.norm(arm), rel=1e-12)
    assert abs(result.displacement(tip, "ry")) > 0.5
    assert_quadratic(result)


def test_preload_as_case_or_result():
    model = shallow_truss()
    model.load(1, fz=-2, case="dead")
    first = nonlinear(model, "dead")
    for preload in ("dead", first, first.step(-1), static(model, "dead")):
        result = nonlinear(model, preload=preload, to=1.5)
        assert carried(result.displacement_history(1, "uz")) == pytest.approx(2 + result.factors)
    with pytest.raises(AnalysisError, match=r"preload.*limit point"):
        nonlinear(model, preload={"dead": 2})
    with pytest.raises(ModelError, match="geometry='large'"):
        nonlinear(model, preload=first, geometry="small")


def test_buckling_and_modal_start_from_any_step():
    model = column()
    result = nonlinear(model, to=[4, 8])
    assert buckling(model, preload=result).factors[0] == pytest.approx(np.pi**2 - 8, rel=1e-3)
    halfway = result.step(result.step_at(4))
    assert buckling(model, preload=halfway).factors[0] == pytest.approx(np.pi**2 - 4, rel=1e-3)
    omega = modal(model, preload=halfway).circular_frequencies[0]
    assert omega == pytest.approx(np.pi**2 * np.sqrt(1 - 4 / np.pi**2), rel=1e-3)


def test_modal_feels_the_softening_of_a_shallow_truss():
    model = shallow_truss()
    model.add(PointMass(2.0), [1])
    result = event_to_event(model, path=[3], geometry="large")
    uz = result.displacement(1, "uz")
    stiffness = (carried(uz - 1e-6) - carried(uz + 1e-6)) / 2e-6
    with pytest.warns(KetaWarning, match="density"):
        omega = modal(model, preload=result).circular_frequencies[0]
    assert omega == pytest.approx(np.sqrt(stiffness / 2), rel=1e-6)


def test_a_follower_pressure_with_free_edges_converges_quadratically():
    """The load stiffness is skew there. A strip of length 1 curls under a pressure of 4 EI / b."""
    model = Model()
    grid = model.patch([(0, 0, 0), (1, 0, 0), (1, 0.1, 0), (0, 0.1, 0)], divisions=(12, 1))
    strip = model.add(Shell(0.01, Material(1.2e7, 0.0)), grid)
    model.fix(grid[0], "all")
    model.element_load(strip, pressure=4.0)

    def rod(s, y):  # from the tip: angle, moment, shear and axial force
        return [-y[1], y[2], 4 + y[1] * y[3], -y[1] * y[2]]

    turn = -solve_ivp(rod, (0, 1), np.zeros(4), rtol=1e-9).y[0, -1]
    result = nonlinear(model, steps=4)
    assert -result.displacement(grid[-1, 0], "ry") == pytest.approx(turn, rel=0.01)
    assert all(each[-1] < 1e-4 * each[-2] for each in result.residuals[1:])


def test_a_round_bar_rolls_up_without_a_false_bifurcation():
    model, tip = cantilever()
    model.load(tip, my=2 * np.pi)
    assert nonlinear(model).displacement(tip) == pytest.approx([-1, 0, 0], abs=1e-6)


def test_the_slightest_side_load_leads_round_the_corner():
    model, modulus = column(cells=12, area=1e6), 0.5
    model.load(6, fz=1e-8)
    result = nonlinear(model, to=4 * ellipk(modulus**2) ** 2)
    assert result.displacement(6, "uz") == pytest.approx(modulus / ellipk(modulus**2), rel=1e-3)
