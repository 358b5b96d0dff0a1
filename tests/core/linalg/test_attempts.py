"""Bulky models, solved by iterating on a factor of the translations, or in single precision."""

import numpy as np
import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

from fem_analyses import buckling, static
from fem_core import AnalysisError, Material, MechanismError, Model, System
from fem_core.linalg import condensation, solvers
from fem_core.solution.linear import LinearSolver
from fem_core.solution.mechanisms import stable_factor
from fem_elements import Beam, ISection, Section, Spring, Truss

SECTION = Section(0.01, 1e-4, 2e-4, 2e-4, Ay=4e-3, Az=4e-3)


def frame(n=4, E=210e9, load=1e3, held="all", section=SECTION, seed=None, **floors):
    model, ids = Model(), np.arange((n + 1) ** 3).reshape(n + 1, n + 1, n + 1)
    xyz = np.indices(ids.shape).reshape(3, -1).T[:, ::-1] * (6.0, 5.0, 3.5)
    model.add_nodes(xyz + (seed is not None) * np.random.default_rng(seed).random(xyz.shape))
    for axis in range(3):
        turned = np.moveaxis(ids, axis, 0)
        cells = np.column_stack([turned[:-1].ravel(), turned[1:].ravel()])
        model.add(Beam(section, Material(E, 0.3), **(floors if axis else {})), cells)
    model.fix(ids[0], held)
    model.load(ids[1:], fx=load, fz=-10 * load)
    return model


@pytest.fixture
def solved(monkeypatch):
    """Lists whether each attempt succeeded."""
    outcomes, attempt = [], condensation._Condensed.attempt

    def noting(*arguments):
        outcomes.append((q := attempt(*arguments)) is not None)
        return q

    monkeypatch.setenv("KETA_SOLVER", "rslab")
    monkeypatch.setattr(condensation._Condensed, "attempt", noting)
    return outcomes


@pytest.fixture
def small(solved, monkeypatch):
    """The same, and lets the smallest frame take the most steps."""
    monkeypatch.setattr(condensation, "SMALLEST", 0)
    monkeypatch.setattr(condensation, "STEP", 1e-3)
    return solved


def assert_as_by_superlu(model, tolerance=1e-9):
    found, exact = (static(model, solver=solver).state.u for solver in ("rslab", "scipy"))
    assert abs(found - exact).max() <= tolerance * abs(exact).max()


def test_a_bulky_frame_is_condensed_by_default_and_is_in_equilibrium(solved):
    result = static(frame(n=18))
    assert solved == [True]
    system = result.system
    load = system.applied_force(result.state.loading)
    left = system.reduction.reduce(load - system.elastic_force(result.state))
    assert abs(left).max() < 1e-8 * abs(load).max()


@settings(suppress_health_check=[HealthCheck.function_scoped_fixture])
@given(
    st.integers(0, 1000),
    st.sampled_from([SECTION, ISection(0.4, 0.2, 0.01, 0.016)]),
    st.sampled_from([{}, {"release_start": "ry rz"}, {"offset": (0, 0, -0.2)}, {"shear": True}]),
)
def test_any_crooked_frame_is_solved_as_by_superlu(small, seed, section, floors):
    model = frame(n=3, seed=seed, section=section, **floors)
    a, b, c, d, e, f = np.random.default_rng(seed).permutation(np.arange(16, 64))[:6]
    model.rigid_link(a, [b])
    model.tie(c, d, "uy rz")
    model.add(Truss(1e-3, Material(210e9)), [e, f])
    small.clear()
    assert_as_by_superlu(model)
    assert small[0]


@pytest.mark.parametrize(
    ("E", "load"), [(210e9, 1e3), (1e50, 1e42), (1e-45, 1e-53), (1e9, 1e-60), (1e9, 1e-170)]
)
def test_units_do_not_matter(small, E, load):
    assert_as_by_superlu(frame(E=E, load=load))
    assert small[0] or load < 1e-150  # its square underflows, and the factorisation takes over


def test_cases_of_any_size_are_solved_together(small):
    model = frame()
    model.load(124, my=1e-9, case="tiny")
    model.load(0, fx=1.0, case="on a support")
    found, exact = (static(model, list(model.cases), solver=name) for name in ("rslab", "scipy"))
    assert small == [True]
    for case in model.cases:
        u = exact[case].state.u
        assert abs(found[case].state.u - u).max() <= 1e-9 * abs(u).max()


@pytest.mark.parametrize("dof", ["ux", "ry"])
@pytest.mark.parametrize("stiffness", 10.0 ** np.arange(9, 18, 2))
def test_a_stiff_spring_costs_no_accuracy(small, dof, stiffness):
    model = frame()
    model.add(Spring(**{dof: stiffness}), [120, 124])
    assert_as_by_superlu(model)


@pytest.mark.parametrize("dof", ["ux", "ry"])
@pytest.mark.parametrize("stiffness", [1e-9, 1e-3, 1e3])
def test_a_soft_unloaded_part_follows_exactly(small, dof, stiffness):
    """It adds almost nothing to the energy, so an error there would be easy to miss."""
    model = frame()
    near, far = model.add_nodes([(50, 0, 0), (51, 0, 0)])
    model.add(Spring(**{dof: stiffness}), [124, near])
    model.add(Spring(**{dof: 1e5 * stiffness}), [near, far])
    result = static(model)
    assert result.displacement(far, dof) == pytest.approx(result.displacement(124, dof), rel=1e-8)


@pytest.mark.parametrize("seed", [None, 1, 2, 3])
@pytest.mark.parametrize("held", ["ux uz rx ry rz", "uz"])
def test_an_unloaded_slide_is_not_missed(small, held, seed):
    with pytest.raises(MechanismError, match="nothing resists"):
        static(frame(held=held, seed=seed))


@pytest.mark.parametrize("end", [(24, 20, 17), (25, 21, 17)])
@pytest.mark.parametrize("release", ["rx", "ry"])
def test_an_unloaded_member_that_spins_or_swings_is_not_missed(small, end, release):
    model = frame()
    middle, tip = model.add_nodes([end, 2 * np.array(end) - model.xyz[124]])
    steel = Material(210e9, 0.3)
    model.add(Beam(SECTION, steel, release_start=release), [124, middle])
    model.add(Beam(SECTION, steel), [middle, tip])
    with pytest.raises(MechanismError, match=f"nothing resists .*node {tip}"):
        static(model)
    assert small == [False]


@pytest.mark.parametrize("past", [1e-7, 1e-3, 0.5])
@pytest.mark.parametrize("way", ["small", "precisions"])
def test_negative_stiffness_is_not_missed(request, way, past):
    request.getfixturevalue(way)
    system = System(model := frame())
    geometric = system.geometric_stiffness(static(model).state)
    tangent = system.stiffness().plus((1 + past) * buckling(model).factor, geometric)
    with pytest.raises(AnalysisError, match=r"unstable|mechanism"):
        stable_factor(system, tangent, few_solves=True).solve(np.zeros(len(tangent)))


def test_slow_steps_give_way_to_the_factorisation(small, monkeypatch):
    monkeypatch.setattr(condensation, "MOST", 30)
    model = frame()
    mast = model.line(model.xyz[124], model.xyz[124] + (3, 4, 9), divisions=40)
    model.add(Beam(SECTION, Material(210e9, 0.3)), mast)
    assert_as_by_superlu(model)
    assert not any(small)
    assert small


# Single precision


@pytest.fixture
def precisions(monkeypatch):
    """Lets small models use single precision, and lists whether each factorisation did."""
    used, factor = [], solvers.Solver.factor

    def noting(*arguments):
        used.append((found := factor(*arguments)).rough)
        return found

    monkeypatch.setenv("KETA_SOLVER", "rslab")
    monkeypatch.setattr(solvers, "BULKY", 0)
    monkeypatch.setattr(solvers.Solver, "factor", noting)
    return used


@pytest.mark.parametrize(("E", "load"), [(210e9, 1e3), (1e50, 1e42), (1e-45, 1e-53), (1e9, 1e-60)])
def test_single_precision_is_refined_to_double_in_any_units(precisions, E, load):
    assert_as_by_superlu(frame(E=E, load=load))
    assert precisions[0] or not 1e-30 < E < 1e30  # beyond its range, double precision takes over


def test_a_sound_frame_needs_no_second_factorisation(precisions):
    system = System(frame())
    loadings = [system.loading(), system.loading({})]
    loaded, unloaded = LinearSolver(system, few_solves=True).solve_all(loadings)
    assert loaded.u.any()
    assert not unloaded.u.any()
    assert precisions == [True]


@pytest.mark.parametrize("stiffness", 10.0 ** np.arange(9, 18))
def test_a_stiff_spring_costs_single_precision_no_accuracy(precisions, stiffness):
    model = frame()
    model.add(Spring(ux=stiffness), [120, 124])
    assert_as_by_superlu(model)


@pytest.mark.parametrize("stiffness", [1e-3, 1e0, 1e3])
def test_a_soft_unloaded_part_beside_a_stiff_spring_follows_exactly(precisions, stiffness):
    """It adds almost nothing to the energy, so an error there would be easy to miss."""
    model = frame()
    near, far = model.add_nodes([(50, 0, 0), (51, 0, 0)])
    model.add(Spring(ux=stiffness), [124, near])
    model.add(Spring(ux=1e5 * stiffness), [near, far])
    result = static(model)
    assert result.displacement(far, "ux") == pytest.approx(result.displacement(124, "ux"), rel=1e-8)


@pytest.mark.parametrize("held", ["ux uz rx ry rz", "uz"])
def test_single_precision_hides_no_mechanism(precisions, held):
    with pytest.raises(MechanismError, match="nothing resists"):
        static(frame(held=held))
