"""Springs and point masses."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from fem_analyses import buckling, modal, static
from fem_core import KetaWarning, Material, Model, ModelError, System, Trial
from fem_core.geometry.rotations import compose, rotation_matrix
from fem_elements import Beam, CompressionOnly, Connector, PointMass, Section, Spring

SIX = {"ux": 1.0, "uy": 2.0, "uz": 3.0, "rx": 4.0, "ry": 5.0, "rz": 6.0}
ENDS = np.array([(0.2, 0, 0), (1, 0.4, 0.7)])
JOINTS = [
    Spring(**SIX, position=0.3, axes=rotation_matrix(np.array([0.3, -1, 0.5]))),
    Spring(ux=2.0, rx=3.0, axes="line"),
    Connector(1.0, 2.0, 3.0),
]
seeds = st.integers(0, 10**6)


def responder(element, cell):
    model = Model()
    model.add_nodes(ENDS)
    model.add(element, cell)
    cells = System(model).batches[0].cells
    state = element.initial_state(cells)
    return lambda u: element.respond(cells, Trial(u.reshape(1, -1), state=state, large=True))


def test_a_chain_needs_no_other_dofs():
    model = Model()
    nodes = model.line((0, 0, 0), (3, 0, 0), 3)
    springs = model.add(Spring(ux=[1.0, 2.0, 4.0]), nodes)
    model.fix(nodes[0], "ux")
    model.load(nodes[-1], fx=2.0)
    result = static(model)
    assert result.displacement(nodes, "ux") == pytest.approx([0, 2, 3, 3.5])
    assert result.forces(springs)["fx"] == pytest.approx([2, 2, 2])


def test_skew_springs_to_ground():
    axes, load = rotation_matrix(np.array([0.3, -1, 0.5])), np.array([1.0, 2.0, -3.0])
    model = Model()
    spring = model.add(Spring(ux=1.0, uy=2.0, uz=4.0, axes=axes), node := model.node(0))
    model.load(node, fx=load[0], fy=load[1], fz=load[2])
    result = static(model)
    assert result.displacement(node) == pytest.approx(axes.T @ (axes @ load / [1, 2, 4]))
    assert result.forces(spring)["fy"] == pytest.approx(axes[1] @ load)


def test_nodes_apart_stay_in_moment_equilibrium():
    model = Model()
    a, b = model.add_nodes([(0, 0, 0), (2, 0, 0)])
    model.add(Spring(uz=5.0, ry=4.0, position=0.25), [a, b])
    model.fix(a, "all")
    model.load(b, fz=1.0)
    result = static(model)
    assert result.reaction(a, "fz my") == pytest.approx([-1, 2])
    assert result.displacement(b, "uz") == pytest.approx(1 / 5 + 1.5**2 / 4)


def test_a_spring_from_a_node_to_itself_is_refused():
    model = Model()
    left, right = model.line((0, 0, 0), (1, 0, 0)), model.line((1, 0, 0), (2, 0, 0))
    model.add(Spring(ry=1.0), [left[-1], right[0]])
    with pytest.raises(ModelError, match="same node"):
        System(model)


def test_bare_nodes_apart_need_no_rotations():
    model = Model()
    a, b = model.add_nodes([(0, 0, 0), (1, 2, 3)])
    model.add(Spring(ux=1.0, uy=2.0, uz=4.0), [a, b])
    model.fix(a, "ux uy uz")
    model.load(b, fx=1.0, fy=1.0, fz=1.0)
    assert static(model).displacement(b) == pytest.approx([1, 0.5, 0.25])


@pytest.mark.parametrize("order", [1, -1])
@pytest.mark.parametrize("held", ["ux uz", "all"])
def test_a_spring_to_a_bare_anchor_acts_on_the_beams_node(held, order):
    model = Model(plane="xz")
    post = model.line((0, 0, 0), (0, 0, 1), 2)
    model.add(Beam(Section(5, 1, 1, 1), Material(1)), post)
    anchor = model.node(0.3, 0, 2)
    model.add(Spring(ux=7.0, uz=5.0), [post[-1], anchor][::order])
    model.fix(post[0], "all")
    model.fix(anchor, held)
    model.load(post[-1], fx=1.0, fz=1.0)
    assert static(model).displacement(post[-1], "ux uz") == pytest.approx([0.1, 0.1])


def test_a_spring_between_beams_sits_half_way():
    model = Model(plane="xz")
    left, right = model.line((0, 0, 0), (1, 0, 0)), model.line((3, 0, 0), (4, 0, 0))
    model.add(Beam(Section(1, 1, 1, 1), Material(1)), [left, right])
    model.add(Spring(uz=1e9), [left[1], right[0]])
    model.fix([left[0], right[1]], "all")
    model.fix(right[1], "uz", 1.0, case="jack")
    shear = 1 / (2 * (2**3 - 1) / 3)
    assert static(model).reaction(left[0], "fz my") == pytest.approx([-shear, 2 * shear])


@pytest.mark.parametrize("cell", [[0, 1], [1, 0]])
def test_a_rigid_post_on_a_rotational_spring_buckles(cell):
    model = Model(plane="xz")
    base, top = model.add_nodes([(0, 0, 0), (0, 0, 2)])
    model.add(Spring(ux=1e7, uz=1e7, ry=6.0, position=float(cell[0])), cell)
    model.fix(base, "all")
    model.load(top, fz=-1.0)
    assert buckling(model, modes=1).factors[0] == pytest.approx(6 / 2, rel=1e-5)


def test_an_axial_spring_leans_like_a_bar():
    model = Model(plane="xz")
    base, top = model.add_nodes([(0, 0, 0), (0, 0, 2)])
    model.add(Spring(uz=100.0), [base, top])
    model.add(Spring(ux=3.0), top)
    model.fix(base, "all")
    model.load(top, fz=-1.0)
    assert buckling(model, modes=1).factors[0] == pytest.approx(3 * 2)


def test_a_warping_spring():
    L, GJ, ECw, k = 2.0, 1.0, 0.5, 0.7
    model = Model()
    nodes = model.line((0, 0, 0), (L, 0, 0), 16)
    model.add(Beam(Section(1, 1, 1, GJ / 0.4, ECw), Material(1.0, G=0.4)), nodes)
    spring = model.add(Spring(warp=k), nodes[0])
    model.fix(nodes[0], "ux uy uz rx ry rz")
    model.load(nodes[-1], mx=1.0)
    c = np.sqrt(GJ / ECw)
    restraint = ECw * c * np.tanh(c * L)
    found = static(model).forces(spring)
    assert abs(found["f_warp"]) == pytest.approx(k / GJ * restraint / (k + restraint), rel=1e-4)


@pytest.mark.parametrize("element", JOINTS)
@given(seeds)
def test_rigid_motion_turns_the_forces_and_adds_none(element, seed):
    rng, respond = np.random.default_rng(seed), responder(element, [0, 1])
    u, (shift, turn) = 0.3 * rng.normal(size=(2, 6)), rng.normal(size=(2, 3))
    R = rotation_matrix(turn)
    moved = np.hstack([(ENDS + u[:, :3]) @ R.T + shift - ENDS, compose(turn[None], u[:, 3:])])
    turned = respond(u).force.reshape(4, 3) @ R.T
    assert respond(moved).force.reshape(4, 3) == pytest.approx(turned, abs=1e-10)


@pytest.mark.parametrize(("element", "cell"), [*((j, [0, 1]) for j in JOINTS), (Spring(**SIX), 0)])
@pytest.mark.parametrize("size", [0.01, 1.0])
def test_the_tangent_is_the_derivative_of_the_force(element, cell, size):
    respond = responder(element, cell)
    u = size * np.random.default_rng(1).normal(size=(np.size(cell), 6))

    def force(d):
        return respond(np.hstack([u[:, :3] + d[:, :3], compose(d[:, 3:], u[:, 3:])])).force[0]

    steps = 1e-6 * np.eye(u.size).reshape(-1, *u.shape)
    slopes = np.array([force(d) - force(-d) for d in steps]) / 2e-6
    assert respond(u).tangent[0] == pytest.approx((slopes + slopes.T) / 2, abs=1e-7)


def test_a_linear_analysis_warns_of_lift_off():
    model = Model()
    model.add(Spring(uz=CompressionOnly(2.0)), node := model.node(0))
    model.load(node, fz=1.0)
    assert static(model, {"default": -1}).displacement(node, "uz") == pytest.approx(-0.5)
    with pytest.warns(KetaWarning, match="opens or closes"):
        static(model)


def test_a_point_mass_vibrates_and_weighs():
    model = Model()
    model.add(Spring(**SIX), node := model.node(0))
    model.add(PointMass(2.0, inertia=(1.0, 0.5, 0.25)), node)
    model.gravity(gz=-3.0)
    squares = (2 * np.pi * modal(model, modes=6).frequencies) ** 2
    assert squares == pytest.approx([0.5, 1, 1.5, 4, 10, 24])
    assert static(model).displacement(node, "uz") == pytest.approx(-2)


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (Spring, "no stiffness"),
        (Connector, "no stiffness"),
        (lambda: Spring(ux=-1), "ux is -1"),
        (lambda: Spring(kx=1), "Unknown Spring DOF 'kx'"),
        (lambda: Spring(UX=1), "Unknown Spring DOF"),
        (lambda: Spring(ux=1, axes=np.ones((3, 3))), "right angles"),
        (lambda: Spring(ux=1, up=(0, 1, 0)), "axes='line'"),
        (lambda: Spring(ux=1, position=2), "fraction"),
        (lambda: responder(Spring(ux=1, axes="line"), 0), "two nodes apart"),
        (lambda: responder(Connector(1, along=(0, 0, 1)), [0, 1]), "`up` lies along"),
        (lambda: PointMass(0), "m is 0"),
        (lambda: PointMass(1, inertia=(1, -1, 1)), "negative moment"),
    ],
)
def test_bad_input(make, message):
    with pytest.raises(ModelError, match=message):
        make()
