import numpy as np
import pytest
import scipy.linalg
from hypothesis import given
from hypothesis import strategies as st

from fem_analyses import buckling, static
from fem_core import KetaWarning, Material, Model, ModelError, System
from fem_core.assembly.linearisation import Linearisation, at_rest
from fem_elements import Beam, Section, Spring, Truss

UNIT = Material(1.0, 0.3)
BEAM = Beam(Section(1e4, 1, 1, 1), UNIT)
seeds = st.integers(0, 10_000)


def beam(divisions=4, plane="xz"):
    model = Model(plane)
    model.add(BEAM, model.line((0, 0, 0), (1, 0, 0), divisions), name="beam")
    return model


@given(seeds)
def test_random_chained_equations_match_the_null_space_solution(seed):
    random, n = np.random.default_rng(seed), 30
    model, k, f = Model(), random.uniform(1, 5, n), random.normal(size=n)
    nodes = model.add_nodes(np.outer(np.arange(n), (1, 0, 0)))
    model.add(Spring(ux=k), nodes[:, None])
    model.load(nodes, fx=f)
    C, possible = np.zeros((22, n)), random.normal(size=n)
    for row in C[:18]:
        terms = random.choice(n, random.integers(1, 4), replace=False)
        row[terms] = random.choice([-2, -1, 0.5, 1], len(terms))
    C[18:] = random.integers(-1, 2, (4, 18)) @ C[:18]  # redundant, and consistent
    for row in random.permutation(C):
        if row.any():
            model.equation([(i, "ux", row[i]) for i in np.flatnonzero(row)], row @ possible)
    Z = scipy.linalg.null_space(C)
    exact = possible + Z @ np.linalg.solve(Z.T * k @ Z, Z.T @ (f - k * possible))
    assert static(model).displacement(nodes, "ux") == pytest.approx(exact, abs=1e-9)


@pytest.mark.usefixtures("each_solver")
def test_a_long_shuffled_chain_of_links_is_one_rigid_arm():
    model = beam(plane=None)
    arm = model.line(4, (1, 2, 0), 500)
    for i in np.random.default_rng(0).permutation(500):
        model.rigid_link(*(arm[i : i + 2] if i % 2 else arm[i : i + 2][::-1]))
    model.fix(0, "all")
    model.load(arm[-1], fz=1)
    result = static(model)
    assert result.displacement(arm[-1], "uz") == pytest.approx(1 / 3 + 4 * 2.6)
    assert result.reaction(0, "fz mx my") == pytest.approx([-1, -2, 1])


def test_a_skewed_roller_reacts_along_its_normal():
    model, c, s = beam(), np.cos(0.5), np.sin(0.5)
    model.fix(0, "ux uz")
    model.fix(4, "uz", axes=[(c, 0, s), (0, 1, 0), (-s, 0, c)])
    model.load(2, fz=-2, case="load")
    model.fix(4, "uz", 0.01, axes=[(c, 0, s), (0, 1, 0), (-s, 0, c)], case="jack")
    assert static(model, "load").reaction(4, "fx fz") == pytest.approx([-s / c, 1])
    assert static(model, "jack").displacement(4, "ux uz") == pytest.approx([0, 0.01 / c], abs=1e-12)


def test_a_settlement_is_a_load_of_its_case():
    model = beam()
    model.fix(0, "all")
    model.fix(4, "uz")
    model.fix(4, "uz", -0.1, case="settle")
    model.element_load("beam", qz=-1, case="dead")
    assert static(model, {"settle": 2}).reaction(4, "fz") == pytest.approx(-0.6)
    assert static(model, "dead").reaction(4, "fz") == pytest.approx(3 / 8)
    model.fix(2, "ux", 0.1)
    with pytest.warns(KetaWarning, match="leaves out"):
        static(model, "dead")


def test_a_support_on_a_linked_node_takes_the_reaction():
    model = beam()
    bearings = model.add_nodes([(0, 0, -0.5), (1, 0, -0.5)])
    model.rigid_link([0, 4], bearings)
    model.fix(bearings[0], "ux uz")
    model.fix(bearings[1], "uz")
    model.load(4, fx=2)
    result = static(model)
    assert result.reaction(bearings, "fx fz") == pytest.approx(np.array([[-2, -1], [0, 1]]))
    assert (
        abs(np.array([result.equilibrium()[name][-1] for name in ("fx", "fz", "my")])).max() < 1e-9
    )


def test_redundant_supports_of_a_rigid_footing_share_alike():
    model = beam()
    footing = model.add_nodes([(0, 0, z) for z in (-1, -0.5, 0.5, 1)])
    model.rigid_link(0, footing)
    model.fix(footing, "ux uz")
    model.load(4, fx=4)
    assert static(model).reaction(footing, "fx") == pytest.approx([-1] * 4)


def test_a_tie_of_translations_is_a_hinge():
    model = beam()
    other = model.line(model.node(1, 0, 0), (2, 0, 0), 4)
    model.add(BEAM, other)
    model.tie(4, other[0], "ux uz")
    model.fix([0, other[-1]], "all")
    model.load(4, fz=6)
    assert static(model).displacement([4, other[0]], "uz ry") == pytest.approx(
        np.array([[1, -1.5], [1, 1.5]])
    )


@pytest.mark.parametrize(
    "conflict",
    [
        lambda m: (m.fix(4, "uz", 0.1), m.fix(4, "uz", 0.2)),
        lambda m: (m.fix(4, "uz"), m.fix(4, "uz", 0.2)),
        lambda m: (m.fix(4, "uz", 0.1), m.tie(4, 0, "uz")),
        lambda m: m.fix(4, "uy", 0.1),
        lambda m: (m.rigid_link(0, 2), m.rigid_link(2, 4), m.fix(4, "ry", 0.1)),
        lambda m: [m.equation([(3, "uz", s), (4, "uz", s)], 1) for s in (1, 2)],
    ],
)
def test_conflicts_are_refused(conflict):
    model = beam()
    model.fix(0, "all")
    conflict(model)
    with pytest.raises(ModelError, match=r"Conflicting constraints.* node [0-4]"):
        static(model)


@pytest.mark.parametrize("arm", ["offset", "link", "reversed link", "distribution"])
def test_a_load_on_a_rigid_arm_buckles_a_sprung_hinge_at_k_over_h(arm):
    model = Model("xz")
    foot, top = model.node(0, 0, 0), model.node(0, 0, 2)
    model.add(Spring(ry=6.0), foot)
    model.add(Spring(ux=1.0, uz=1.0), foot)
    model.fix(foot, "ux uz")
    if arm == "offset":
        model.add(Spring(rx=1.0, rz=1.0), foot)
        model.load(foot, fz=-1, offset=(0, 0, 2))
    else:
        model.load(top, fz=-1)
    if arm == "distribution":
        base = model.add_nodes([(-1, 0, 0), (1, 0, 0), (0, 1, 0), (0, -1, 0)])
        model.rigid_link(foot, base)
        model.distribute(top, base)
    elif arm != "offset":
        model.rigid_link(*((foot, top) if arm == "link" else (top, foot)))
    assert buckling(model).factors == pytest.approx([3])


def bolt_group():
    model = Model()
    bolts = model.add_nodes([(1, 2, 0), (-1, 2, 0), (-1, -2, 0), (1, -2, 0)])
    model.add(Spring(ux=5.0, uy=5.0, uz=5.0), bolts[:, None])
    master = model.node(0, 0, 3)
    model.distribute(master, bolts)
    return model, bolts, master


def test_a_distribution_shares_a_load_like_a_bolt_group():
    model, bolts, master = bolt_group()
    model.load(master, fx=4, mz=20)
    forces = 5 * static(model).displacement(bolts)
    x, y, _ = model.xyz[bolts].T
    assert forces == pytest.approx(np.column_stack([1 - y, x, -3 * x]))


def test_a_distribution_on_a_line_of_nodes_passes_the_turn_about_it():
    model = beam(plane=None)
    model.fix(0, "all")
    model.distribute(master := model.node(2, 0, 0), [3, 4])
    model.load(master, mx=1)
    assert static(model).reaction(0, "mx") == pytest.approx(-1)


@given(seeds)
def test_links_stay_exact_and_give_the_tangent_under_large_rotations(seed):
    random = np.random.default_rng(seed)
    model, _, master = bolt_group()
    tips = model.add_nodes(random.normal(size=(3, 3)))
    model.rigid_link(master, tips[0])
    model.rigid_link(tips[0], tips[1])
    model.add(Truss(1, UNIT), tips[1:])
    model.fix(tips[2], "all")
    model.load(tips[0], fx=1, fz=2, offset=random.normal(size=3))
    system = System(model)
    size = len(system.reduction.free)
    state = Linearisation(system, at_rest(system, True)).advance(
        0.2 * random.normal(size=size), system.loading()
    )
    assert abs(system.constraints.gap(state.u)).max() < 1e-12
    # Away from equilibrium the tangent depends on the coordinates, so go there first.
    for _ in range(30):
        linearised = Linearisation(system, state)
        if abs(linearised.residual).max() < 1e-12:
            break
        step = linearised.tangent.factor().solve(linearised.residual)
        state = linearised.advance(step * min(1, 0.3 / max(abs(step).max(), 1e-30)))
    linearised, direction = Linearisation(system, state), random.normal(size=size)
    assert abs(linearised.residual).max() < 1e-10
    ahead, behind = (
        Linearisation(system, linearised.advance(h * direction)) for h in (1e-6, -1e-6)
    )
    assert (behind.residual - ahead.residual) / 2e-6 == pytest.approx(
        linearised.tangent @ direction, abs=1e-6
    )


def test_redundant_reactions_do_not_depend_on_the_unit_of_length():
    def shares(unit):
        model = Model()
        feet = model.add_nodes(unit * np.array([(0, 0, 0), (1, 0, 0), (3, 0, 0)]))
        model.add(Spring(uz=1.0), top := model.node(0, 0, unit))
        model.rigid_link(top, feet)
        model.fix(feet, "all")
        model.load(top, fx=1)
        return static(model).reaction(feet)

    assert shares(1000) == pytest.approx(shares(1), abs=1e-6)
