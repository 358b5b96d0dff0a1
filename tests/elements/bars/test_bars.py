"""Trusses, cables and catenaries in the linear analyses, and their tangents."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from fem_analyses import buckling, inelastic_buckling, modal, static
from fem_core import KetaWarning, Material, MechanismError, Model, ModelError, System, Trial
from fem_elements import Beam, Bilinear, Cable, Catenary, PointMass, Section, Truss

STEEL = Material(1000.0, density=2.0, alpha=1e-3)


def between_pins(element, end=(2.0, 0, 0), divisions=1):
    model = Model()
    nodes = model.line((0, 0, 0), end, divisions)
    group = model.add(element, nodes)
    model.fix(nodes[[0, -1]], "all")
    return model, nodes, group


def test_a_tripod_in_two_batched_groups():
    model = Model()
    feet, top = model.add_nodes([(3, 0, 0), (0, 3, 0), (0, 0, 0)]), model.node(0, 0, 4)
    legs = model.add(Truss([1.0, 2.0], STEEL), [(feet[0], top), (top, feet[1])])
    post = model.add(Truss(4.0, Material(500.0, density=1.0, alpha=0.0)), [feet[2], top])
    model.fix(feet, "all")
    model.load(top, fx=3.0, fy=-6.0)
    result = static(model)
    assert len(result.system.batches) == 1
    assert result.forces(legs)["N"] == pytest.approx([-5, 10])
    assert result.forces(post)["elongation"] == pytest.approx(-4 * 4 / 2000)


def test_temperature_weight_and_line_loads():
    model, nodes, bar = between_pins(Truss(3.0, STEEL, initial_force=10.0))
    model.element_load(bar, temperature=2.0, qy=4.0)
    model.gravity(gz=-1.0)
    result = static(model)
    assert result.forces(bar)["N"] == pytest.approx(10 - 6)
    assert result.reaction(nodes[1]) == pytest.approx([4, -4, 6])


def test_a_cable_shares_a_beams_node():
    model = Model(plane="xz")
    root, tip, hook = model.add_nodes([(0, 0, 0), (1, 0, 0), (1, 0, 1)])
    model.add(Beam(Section(1, 1, 1, 1), Material(1.0, 0.3)), [root, tip])
    cable = model.add(Cable(7.0, Material(1.0)), [tip, hook])
    model.fix([root, hook], "all")
    model.load(tip, fz=-1.0)
    result = static(model)
    assert result.displacement(tip, "uz") == pytest.approx(-0.1)
    assert result.forces(cable)["N"] == pytest.approx(0.7)
    with pytest.warns(KetaWarning, match="the cable pushes"):
        static(model, {"default": -1})


def test_a_string_stands_and_vibrates_by_its_tension():
    model, nodes, _ = between_pins(Cable(1.0, STEEL, initial_force=8.0), divisions=32)
    model.load(nodes[16], fz=-1.0)
    assert static(model).displacement(nodes[16], "uz") == pytest.approx(-2 / (4 * 8))
    assert modal(model, modes=2).frequencies == pytest.approx(np.sqrt(8 / 2) / 4, rel=5e-4)


def test_a_string_buckles_when_heat_takes_its_tension():
    model, _, cable = between_pins(Cable(1.0, STEEL, length=1 / 1.008), divisions=2)
    model.element_load(cable, temperature=1.0)
    assert buckling(model, modes=1).factors[0] == pytest.approx(8.0)


@pytest.mark.parametrize("options", [{}, {"length": 1.1}])
def test_a_slack_cable_is_a_mechanism(options):
    model, nodes, _ = between_pins(Cable(1.0, STEEL, **options), divisions=2)
    model.load(nodes[1], fz=-1.0)
    with pytest.raises((MechanismError, ModelError), match="node 1"):
        static(model)


def test_buckling_warns_of_a_catenary_guy_that_sags_on_the_way():
    model = Model(plane="xz")
    base, top, left, right = model.add_nodes([(0, 0, 0), (0, 0, 4), (-3, 0, 0), (3, 0, 0)])
    model.add(Truss(100.0, STEEL), [base, top])
    model.add(Catenary(1.0, STEEL, length=4.995, weight=0.01), [(left, top), (right, top)])
    model.fix([base, left, right], "all")
    model.load(top, fz=-1.0)
    static(model)
    with pytest.warns(KetaWarning, match="Below the buckling load.*off the exact"):
        buckling(model)


def test_buckling_warns_of_a_guy_that_slackens_on_the_way():
    model = Model(plane="xz")
    base, top, left, right = model.add_nodes([(0, 0, 0), (0, 0, 4), (-3, 0, 0), (3, 0, 0)])
    model.add(Truss(100.0, STEEL), [base, top])
    model.add(Cable(1.0, STEEL, initial_force=0.1), [(left, top), (right, top)])
    model.fix([base, left, right], "all")
    model.load(top, fz=-1.0)
    static(model)
    with pytest.warns(KetaWarning, match="Below the buckling load.*pushes"):
        buckling(model)


def test_a_brace_loses_stiffness_by_its_tangent_modulus():
    model = Model(plane="xz")
    base, top, wall = model.add_nodes([(0, 0, 0), (0, 0, 1), (1, 0, 1)])
    model.add(Truss(1e6, Material(1000.0)), [base, top])
    model.add(Truss(1.0, Material(1000.0, fy=1.0), initial_force=-0.9), [top, wall])
    model.fix([base, wall], "all")
    model.load(top, fx=0.9, case="hold")
    model.load(top, fz=-1.0, case="push")
    found = inelastic_buckling(model, "push", preload="hold")
    assert found.factor == pytest.approx(1000 * 0.9 * 0.1 / 0.25, rel=1e-3)


def respond(element, end, u):
    cells = System(between_pins(element, end)[0]).batches[0].cells
    trial = Trial(np.atleast_2d(u), state=element.initial_state(cells), large=True)
    return element.respond(cells, trial)


@pytest.mark.parametrize(
    "element",
    [
        Truss(2.0, Bilinear(100.0, 1.0, 10.0), initial_force=1.0),
        Cable(2.0, STEEL, length=2.0),
        Cable(2.0, Material(1000.0, fy=30.0, Et=99.0), initial_force=5.0, ernst_weight=2.0),
        Catenary(2.0, STEEL, length=2.4, weight=1.5),
    ],
)
@given(st.integers(0, 10**6))
def test_the_tangent_is_the_derivative_of_the_force(element, seed):
    u, step = np.random.default_rng(seed).normal(size=(2, 6)) * [[0.2], [1e-7]]
    behind, here, ahead = (respond(element, (2, 1, 0.5), u + i * step) for i in (-1, 0, 1))
    change = (ahead.force - behind.force)[0] / 2
    assert here.tangent[0] @ step == pytest.approx(change, abs=1e-5 * np.abs(change).max())


def test_a_bar_turns_without_stretching():
    force = respond(Truss(1.0, STEEL, initial_force=3.0), (2, 0, 0), [0, 0, 0, -2, 0, 2.0]).force
    assert force[0] == pytest.approx([0, 0, -3, 0, 0, 3])


def test_ernsts_modulus():
    model = Model(plane="xy")
    nodes = model.line((0, 0, 0), (40, 30, 0))
    model.add(Cable(2.0, Material(1e5), initial_force=80.0, ernst_weight=0.1), nodes)
    along = np.array([0, 0, 0.8, 0.6])
    modulus = 1e5 / (1 + (0.1 * 40) ** 2 * 2e5 / (12 * 80**3))
    assert along @ System(model).stiffness().to_scipy() @ along == pytest.approx(2 * modulus / 50)


@pytest.mark.parametrize("pull", [-0.02, 0.0, 0.1])
def test_ernsts_sag_follows_the_exact_catenary(pull):
    size, u = {"area": 2.0, "material": Material(1e5), "length": 100.0}, [0, 0, 0, pull, 0, 0.0]
    ernst = respond(Cable(**size, ernst_weight=0.1), (100, 0, 0), u)
    exact = respond(Catenary(**size, weight=0.1), (100, 0, 0), u)
    assert ernst.force[0, 3] == pytest.approx(exact.force[0, 3], rel=1e-3)


@pytest.mark.parametrize("order", [(0, 1), (1, 0)])
def test_a_catenarys_tension_sag_and_mass_in_either_node_order(order):
    model = Model()
    model.add_nodes([(0, 0, 0), (60, 80, 0)])
    cable = model.add(Catenary(1.0, Material(1e6, density=0.1), length=110, weight=1), order)
    assert System(model).mass().to_scipy().sum() == pytest.approx(3 * 11)
    model.fix([0, 1], "all")
    model.gravity(gz=-10.0)
    result = static(model)
    found = result.forces(cable)
    assert [*found["H"], *found["N"][0], *found["sag"]] == pytest.approx(
        [65.466, 85.504, 85.504, 20.039], abs=5e-4
    )
    assert result.reaction([0, 1], "fz") == pytest.approx([55, 55])
    with pytest.warns(KetaWarning, match="differs from the weight"):
        static(model, {"default": 1.35})


@given(st.integers(0, 10**6))
def test_a_catenary_of_any_slope_and_slackness_fits_its_ends(seed):
    from scipy.integrate import quad_vec

    rng = np.random.default_rng(seed)
    end = rng.normal(size=3) * [10 ** rng.uniform(-3, 0), 0, 1]
    length, EA = np.linalg.norm(end) * (1 + 10 ** rng.uniform(-6, 0.5)), 10 ** rng.uniform(2, 7)
    force = respond(Catenary(1.0, Material(EA), length=length, weight=1), end, np.zeros(6)).force

    def slope(s):
        tension = np.array([0, 0, s]) - force[0, :3]
        return tension / np.linalg.norm(tension) + tension / EA

    assert quad_vec(slope, 0, length)[0] == pytest.approx(end, abs=1e-7 * length)


def test_a_vertical_catenary_is_a_heavy_hanger():
    cable = Catenary(1.0, Material(1000.0), length=1.0, weight=2.0)
    assert respond(cable, (0, 0, -1.01), np.zeros(6)).force[0] == pytest.approx(
        [0, 0, 11, 0, 0, -9]
    )


def test_a_catenary_is_made_linear_about_its_own_shape():
    cable = Catenary(2.0, STEEL, length=2.6, weight=1.5)
    model, _, group = between_pins(cable, (2, 1, 0.5))
    model.element_load(group, qx=2e-6, qz=-1e-6, temperature=1e-3)
    system = System(model)
    cells, loads = system.batches[0].cells, system.loading().cells[0]
    u, state = 1e-6 * np.arange(6.0)[None], cable.initial_state(cells)
    small, large = (
        cable.respond(cells, Trial(u, loads, state, large)).force - cable.initial_vector(cells)
        for large in (False, True)
    )
    assert small == pytest.approx(large, rel=1e-4)


def test_a_mass_swings_on_a_catenary():
    model = Model()
    hook, bob = model.line((0, 0, 0), (0, 0, -2))
    model.add(Catenary(1.0, Material(1e5, density=0.0), length=1.9999, weight=1e-6), [hook, bob])
    model.add(PointMass(3.0), bob)
    model.fix(hook, "all")
    model.gravity(gz=-10.0)
    found = modal(model, modes=1, preload="default").frequencies
    assert found == pytest.approx(np.sqrt(10 / 2) / (2 * np.pi), rel=1e-3)


def test_the_length_of_a_chain_is_not_that_of_its_cells():
    model, _, _ = between_pins(Catenary(1.0, STEEL, length=2.2, weight=1.0), divisions=4)
    with pytest.warns(KetaWarning, match="that of each cell"):
        System(model)


def heated(element):
    model, _, group = between_pins(element)
    model.element_load(group, temperature=1.0)
    return static(model)


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: Truss(0, STEEL), "area is 0"),
        (lambda: Truss(1, 210e9), "Give a Material"),
        (lambda: Truss(1, STEEL, law=Bilinear(5, 1)), "Make them agree"),
        (lambda: Cable(1, STEEL, initial_force=-1), "initial_force is -1"),
        (lambda: Cable(1, STEEL, initial_force=1, length=2), "only one"),
        (lambda: Cable(1, STEEL, ernst_weight=1), "needs a tension"),
        (lambda: Catenary(1, STEEL, length=3, weight=0), "weight is 0"),
        (lambda: heated(Truss(1, Material(1.0))), "needs the material's alpha"),
        (lambda: heated(Truss(1, Material(9, fy=1), initial_force=-2)), "more than the member"),
        (lambda: heated(Cable(1, Material(9, fu=1), length=1)), "too short"),
        (lambda: heated(Truss(1, STEEL)).forces("truss1", at=0.5), "takes no options"),
    ],
)
def test_bad_input(make, message):
    with pytest.raises(ModelError, match=message):
        make()


def test_a_bar_of_zero_length():
    model = Model()
    model.add(Truss(1.0, STEEL), model.add_nodes([(1, 2, 3), (1, 2, 3)]), name="tie")
    with pytest.raises(ModelError, match=r"group 'tie'.*length is zero"):
        System(model)
