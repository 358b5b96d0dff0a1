"""The ways of solving that only large models take."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import sparse

from fem_analyses import buckling, static
from fem_core import AnalysisError, Material, MechanismError, Model, System, set_threads
from fem_core.algebra import basis, solvers
from fem_core.algebra.band import Band
from fem_core.linear import LinearSolver
from fem_core.mechanisms import stable_factor
from fem_elements import Beam, Section, Spring

SECTION = Section(0.01, 1e-4, 2e-4, 2e-4)


def frame(E=210e9, load=1e3, held="all", n=4):
    model, ids = Model(), np.arange((n + 1) ** 3).reshape(n + 1, n + 1, n + 1)
    model.add_nodes(np.indices(ids.shape).reshape(3, -1).T[:, ::-1] * (6.0, 5.0, 3.5))
    for turned in (np.moveaxis(ids, axis, 0) for axis in range(3)):
        cells = np.column_stack([turned[:-1].ravel(), turned[1:].ravel()])
        model.add(Beam(SECTION, Material(E, 0.3)), cells)
    model.fix(ids[0], held)
    model.load(ids[1:], fx=load, fz=-10 * load)
    return model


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


def assert_as_by_superlu(model, tolerance=1e-9):
    found, exact = (static(model, solver=solver).state.u for solver in ("rslab", "scipy"))
    assert abs(found - exact).max() <= tolerance * abs(exact).max()


@pytest.mark.parametrize(("E", "load"), [(210e9, 1e3), (1e50, 1e42), (1e-45, 1e-53), (1e9, 1e-60)])
def test_single_precision_is_refined_to_double_in_any_units(precisions, E, load):
    assert_as_by_superlu(frame(E, load))
    assert precisions[0] or not 1e-30 < E < 1e30  # beyond its range, double precision takes over


def test_a_sound_frame_needs_no_second_factorisation(precisions):
    system = System(frame())
    loadings = [system.loading(), system.loading({})]
    loaded, unloaded = LinearSolver(system, few_solves=True).solve_all(loadings)
    assert loaded.u.any()
    assert not unloaded.u.any()
    assert precisions == [True]


@pytest.mark.parametrize("stiffness", 10.0 ** np.arange(9, 18))
def test_a_stiff_spring_costs_no_accuracy(precisions, stiffness):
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


@pytest.mark.parametrize("past", [1e-7, 1e-3, 0.5])
def test_single_precision_hides_no_negative_stiffness(precisions, past):
    system = System(model := frame())
    geometric = system.geometric_stiffness(static(model).state)
    tangent = system.stiffness().plus((1 + past) * buckling(model).factor, geometric)
    with pytest.raises(AnalysisError, match=r"unstable|mechanism"):
        stable_factor(system, tangent, few_solves=True).solve(np.zeros(len(tangent)))


def test_lanczos_in_slabs_gives_the_same_bits_on_any_number_of_threads(monkeypatch):
    whole, found = buckling(frame(), modes=4).factors, []
    monkeypatch.setattr(basis, "SLAB", 170)
    try:
        for threads in (1, 3):
            set_threads(threads)
            found.append(buckling(frame(), modes=4).factors)
    finally:
        set_threads(None)
    assert np.array_equal(*found)
    assert found[0] == pytest.approx(whole, rel=1e-11)


@given(st.integers(2, 60), st.integers(1, 25), st.integers(1, 21), st.booleans())
def test_a_band_solves_any_number_of_loads(size, width, loads, shuffled):
    random = np.random.default_rng(size)
    root = np.triu(np.tril(random.normal(size=(size, size))), -width)
    order = random.permutation(size) if shuffled else np.arange(size)
    matrix = (root @ root.T + np.eye(size))[order][:, order]
    lower, force = sparse.csc_array(np.tril(matrix)), random.normal(size=(size, loads))
    found = Band(lower).solver(lower.data)(force)
    assert found == pytest.approx(np.linalg.solve(matrix, force), abs=1e-11)


@given(st.integers(0, 1000))
def test_assembly_through_links_equals_the_dense_product(seed):
    random, model = np.random.default_rng(seed), frame(n=2)
    a, b, c, d, e, f, g = random.permutation(np.arange(9, 27))[:7]
    model.rigid_link(a, [b])
    model.tie(c, d, "uy uz rz")
    model.rigid_link(e, [f], pinned=True)
    model.fix(g, "uy rx")
    system = System(model)
    dense, blocks = np.zeros((system.dofs.size + 1,) * 2), []
    for batch in system.batches:
        blocks.append((batch.dofs, random.normal(size=(len(batch), batch.width, batch.width))))
        np.add.at(dense, (batch.dofs[..., None], batch.dofs[:, None]), blocks[-1][1])
    T = system.reduction.T.toarray()
    expected = T.T @ (dense + dense.T)[:-1, :-1] @ T / 2
    assert system.assemble(blocks).to_scipy().toarray() == pytest.approx(expected, abs=1e-10)
