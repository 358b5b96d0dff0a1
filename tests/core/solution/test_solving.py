import multiprocessing
import pickle
import warnings
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
import scipy.linalg
from hypothesis import given
from hypothesis import strategies as st

from fem_analyses import buckling, modal, static
from fem_core import (
    AnalysisError,
    KetaWarning,
    Material,
    MechanismError,
    Model,
    ModelError,
    System,
    set_threads,
)
from fem_core.linalg import eigen
from fem_elements import Beam, PointMass, Section, Shell, Spring, Truss

pytestmark = pytest.mark.usefixtures("each_solver")

STEEL = Material(210e9, 0.3, density=7850)
BEAM = Beam(Section(0.01, 1e-5, 1e-5, 2e-5), STEEL)
EI = 2.1e6
SKEW = np.array([1, 2, 3]) / np.sqrt(14)
ACROSS = np.array([2, -1, 0]) / np.sqrt(5)


def push(model, node, force, **options):
    model.load(node, fx=force[0], fy=force[1], fz=force[2], **options)


def cantilever(divisions, model=None, start=(0, 0, 0), along=SKEW):
    model = model or Model()
    nodes = model.line(start, start + 10 * along, divisions)
    model.add(BEAM, nodes)
    model.fix(nodes[0], "all")
    return model, nodes[-1]


def plate(n=30):
    model = Model()
    grid = model.patch([(0, 0, 0), (1, 0, 0), (1, 1, 0), (0, 1, 0)], (n, n))
    model.add(Shell(0.01, STEEL), grid)
    model.fix(np.concatenate([grid[0], grid[-1], grid[:, 0], grid[:, -1]]), "uz")
    model.fix(grid[0], "ux")
    model.fix(grid[0, 0], "uy")
    model.load(grid[-1], fx=-np.pad(np.ones(n - 1), 1, constant_values=0.5) / n)
    return model


@pytest.mark.parametrize("divisions", [1, 100, 3000])
def test_a_finely_divided_cantilever_is_sound_and_accurate(divisions):
    model, tip = cantilever(divisions)
    push(model, tip, ACROSS)
    assert static(model).displacement(tip) @ ACROSS == pytest.approx(1000 / 3 / EI, rel=1e-6)


def test_a_hopelessly_fine_mesh_is_right_or_refused():
    model, tip = cantilever(30_000)
    push(model, tip, ACROSS)
    try:
        assert static(model).displacement(tip) @ ACROSS == pytest.approx(1000 / 3 / EI, rel=1e-5)
    except AnalysisError as error:
        assert "stiff" in str(error)


@pytest.mark.parametrize("divisions", [1, 7, 100, 1000])
@pytest.mark.parametrize("along", [SKEW, np.array([1, 0, 0])])
@pytest.mark.parametrize("held", ["ux uy uz", "ux uy uz rx rz", "uy uz rx ry rz"])
def test_a_mechanism_is_named_even_if_the_load_does_not_move_it(divisions, along, held):
    model = Model()
    nodes = model.line((0, 0, 0), 10 * along, divisions)
    model.add(BEAM, nodes)
    model.fix(nodes[0], held)
    with pytest.raises(MechanismError, match=r"mechanism.* [ur][xyz] of node \d+") as caught:
        static(model)
    assert caught.value.moving


@pytest.mark.parametrize("kink", [0, 1e-16])
def test_two_bars_in_line_do_not_hold_their_joint(kink):
    model = Model("xz")
    model.add(Truss(1, STEEL), model.add_nodes([(0, 0, 0), (1, 0, kink), (2, 0, 0)]))
    model.fix([0, 2], "ux uz")
    with pytest.raises(MechanismError) as caught:
        static(model)
    assert caught.value.moving == ((1, "uz"),)


@pytest.mark.parametrize("contrast", [1e6, 1e10, 1e13])
def test_a_very_stiff_spring_is_no_mechanism(contrast):
    model = Model()
    a, b = model.node(0), model.node(0)
    model.add(Spring(ux=0.7), a)
    model.add(Spring(ux=contrast), [a, b])
    model.load(b, fx=1)
    assert static(model).displacement(b, "ux") == pytest.approx(1 / 0.7 + 1 / contrast, rel=1e-9)


@pytest.mark.parametrize("scale", [1e-12, 1, 1e15])
@pytest.mark.parametrize("divisions", [16, 200])
def test_factors_do_not_depend_on_the_scale_of_the_load(scale, divisions):
    model, tip = cantilever(divisions)
    push(model, tip, -scale * SKEW)
    euler = np.pi**2 * EI / 400 * np.array([1, 1, 9])
    assert scale * buckling(model, modes=3).factors == pytest.approx(euler, rel=1e-4)


def test_a_root_repeated_twenty_times_is_found_whole():
    model = Model()
    for i in range(10):
        push(model, cantilever(8, model, np.array([i, 0, 0]))[1], -SKEW)
    euler = np.pi**2 * EI / 400
    assert buckling(model, modes=23).factors == pytest.approx(
        [euler] * 20 + [9 * euler] * 3, rel=1e-3
    )
    assert buckling(model, modes=7).factors == pytest.approx([euler] * 7, rel=1e-4)


@pytest.mark.parametrize("tension", [1, 1e3, 1e7])
def test_a_slight_compression_is_found_beside_a_strong_tension(tension):
    model, tip = cantilever(40)
    push(model, tip, -SKEW)
    push(model, cantilever(40, model, np.array([5, 0, 0]))[1], tension * SKEW)
    euler = np.pi**2 * EI / 400
    assert buckling(model, modes=3).factors == pytest.approx([euler, euler, 9 * euler], rel=1e-5)
    assert buckling(model, negative=True).factors == pytest.approx([-euler / tension], rel=1e-5)


@pytest.mark.filterwarnings("ignore:Too few cells")  # it tests the solver
def test_factors_far_apart_are_found_beside_strong_tensions():
    def column(model, x):
        nodes = model.line((x, 0, 0), (x, 0, 1), 4)
        model.add(Beam(Section(1e4, 1, 2, 100), Material(1, 0.3)), nodes)
        model.fix(nodes[0], "all")
        return nodes[-1]

    alone = Model()
    alone.load(column(alone, 0), fz=-1)
    model = alone.copy()
    for x, pull in enumerate(np.logspace(0, 4, 30), 1):
        model.load(column(model, x), fz=pull)
    expected = buckling(alone, modes=18).factors  # from the dense solver
    assert expected[-1] > 1e4 * expected[0]
    assert buckling(model, modes=18).factors == pytest.approx(expected, rel=1e-6)


@pytest.mark.filterwarnings("ignore:Too few cells")  # it tests the solver
@given(seed=st.integers(0, 10_000), modes=st.integers(1, 12))
def test_lanczos_agrees_with_the_dense_solution_on_random_frames(seed, modes):
    random, model = np.random.default_rng(seed), Model()
    nodes = model.add_nodes(random.uniform(0, 10, (50, 3)))
    model.add(BEAM, nodes)
    model.add(BEAM, np.column_stack([nodes[:-7], nodes[7:]]))
    model.fix(nodes[:2], "all")
    push(model, nodes, random.normal(size=(3, 50)))
    state, system = static(model).state, System(model)
    K, Kg = system.stiffness().to_scipy(), system.geometric_stiffness(state).to_scipy()
    exact = 1 / scipy.linalg.eigvalsh(-Kg.toarray(), K.toarray())[::-1][:modes]
    assert buckling(model, modes=modes).factors == pytest.approx(exact, rel=1e-7)


def test_the_inertia_count_catches_a_search_that_skips_a_mode(monkeypatch):
    run, searches = eigen.Lanczos.run, []

    def skipping(self, steps):
        searches.append(self)
        if self is not searches[0]:
            return run(self, steps)
        run(self, 100)
        self.mu, self._vectors = self.mu[1:], self._vectors[:, 1:]
        return True

    monkeypatch.setattr(eigen.Lanczos, "run", skipping)
    model, tip = cantilever(60)
    push(model, tip, -SKEW)
    assert buckling(model, modes=2).factors == pytest.approx([np.pi**2 * EI / 400] * 2, rel=1e-6)
    assert len(set(searches)) > 1


@pytest.mark.parametrize("divisions", [2, 60])
def test_what_cannot_buckle_is_refused(divisions):
    model, tip = cantilever(divisions)
    push(model, tip, SKEW, case="pull")
    push(model, tip, -SKEW, case="push")
    model.fix(0, "ux", 0.3, case="slide")
    for case in ("pull", "slide"):
        with pytest.raises(AnalysisError, match="cannot cause buckling"):
            buckling(model, case)
    with pytest.raises(AnalysisError, match="preload alone is past buckling"):
        buckling(model, "push", preload={"push": 1e5})
    with pytest.raises(AnalysisError, match="has only"):
        buckling(model, "push", modes=500)
    with pytest.raises(ModelError, match="no load"):
        buckling(model, {"push": 0})


def test_few_modes_among_many_dofs():
    model, tip = cantilever(100, along=np.array([1, 0, 0]))
    model.fix(range(101), "ux uy rx rz")
    top = model.node(10, 0, 2)
    model.add(Truss(1, STEEL), [tip, top])
    model.add(Spring(ux=50.0), top)
    model.fix(top, "uy")
    model.load(top, fz=-1)
    assert buckling(model).factors == pytest.approx([100])
    with pytest.raises(AnalysisError, match="has only 1 buckling"):
        buckling(model, modes=2)


def test_a_preload_may_be_a_case_or_its_result():
    model, tip = cantilever(16)
    push(model, tip, -SKEW)
    rest = np.pi**2 * EI / 400 - 2e4
    for preload in ({"default": 2e4}, static(model, {"default": 2e4})):
        assert buckling(model, "default", preload=preload).factors == pytest.approx(
            [rest], rel=1e-5
        )
    with pytest.raises(ModelError, match="another structure"):
        buckling(cantilever(15)[0], preload=static(model))


def test_effective_masses_add_up_and_massless_dofs_have_no_modes():
    model = Model()
    nodes = model.line((0, 0, 0), (2, 0, 0), 2)
    model.add(Spring(ux=3.0), nodes)
    model.add(PointMass(2.0), nodes[1:])
    model.fix(0, "ux")
    model.fix(nodes, "uy uz")
    result = modal(model, modes=2)
    assert result.circular_frequencies**2 == pytest.approx(
        1.5 * (3 + np.array([-1, 1]) * 5**0.5) / 2
    )
    assert result.effective_mass[:, 0].sum() == pytest.approx(4)
    assert 2 * np.sum(result.displacement(nodes, "ux", mode=1) ** 2) == pytest.approx(1)
    with pytest.raises(AnalysisError, match="only 2 modes"):
        modal(model, modes=3)


def test_a_loose_piece_in_a_modal_analysis_draws_a_warning():
    model, _ = cantilever(8)
    model.add(BEAM, model.line((5, 0, 0), (6, 0, 0), 2))
    with pytest.warns(KetaWarning, match="loose piece"):
        assert np.count_nonzero(modal(model, modes=8).frequencies == 0) == 6


def first_factors(_=None):
    return np.concatenate([buckling(plate(n), modes=3).factors for n in (30, 4)])


@pytest.mark.filterwarnings("ignore:.*fork.*:DeprecationWarning", "ignore:.*each half wave")
def test_threads_and_forks_give_the_same_numbers():
    try:
        set_threads(1)
        alone = first_factors()
        set_threads(3)
        first_factors()
        with ThreadPoolExecutor(2) as pool:
            others = list(pool.map(first_factors, range(2)))
        if "fork" in multiprocessing.get_all_start_methods():
            fork = multiprocessing.get_context("fork")
            answers = fork.Queue()
            fork.Process(target=lambda: answers.put(first_factors()), daemon=True).start()
            others.append(answers.get(timeout=120))
    finally:
        set_threads(None)
    assert alone[0] == pytest.approx(4 * np.pi**2 * 210e3 / 10.92, rel=0.01)
    for factors in others:
        assert factors == pytest.approx(alone, rel=1e-12)


@pytest.mark.parametrize("shuffled", [False, True])
def test_a_slender_matrix_factorised_often_keeps_its_solutions_and_inertia(shuffled):
    model, size, random = Model(), 4000, np.random.default_rng(0)
    nodes = model.add_nodes(np.zeros((size + 1, 3)))
    nodes = random.permutation(nodes) if shuffled else nodes
    model.add(Spring(ux=1.0), nodes)
    model.fix(nodes[0], "ux")
    K, force = System(model).stiffness(), random.normal(size=(size, 3))
    eigenvalues = 4 * np.sin((np.arange(size) + 0.5) * np.pi / (2 * size + 1)) ** 2
    for shift in (1, 2, 3, 4, 5, 6, -1e-4, 7):
        shifted = K.shifted(np.full(size, shift))
        factor = shifted.factor()
        assert factor.negatives == np.sum(eigenvalues + shift < 0)
        assert abs(shifted @ factor.solve(force) - force).max() < 1e-7
        assert abs(shifted @ factor.solve(force[:, 0]) - force[:, 0]).max() < 1e-7


def test_results_pickle():
    model, tip = cantilever(4)
    push(model, tip, ACROSS)
    assert pickle.loads(pickle.dumps(static(model))).reaction(0) == pytest.approx(-ACROSS, abs=1e-9)


def test_a_model_too_large_for_memory_is_refused_with_an_estimate(monkeypatch):
    monkeypatch.setenv("KETA_MEMORY_GB", "0.001")
    with pytest.raises(AnalysisError, match=r"needs about [\d.]+ GB of memory, but 0.001 GB"):
        static(plate())


def test_a_plane_beam_without_thrust_has_no_meaningful_factor():
    model, tip = cantilever(8, Model("xz"), along=np.array([0.6, 0, 0.8]))
    model.load(tip, fx=0.8, fz=-0.6)
    with pytest.warns(KetaWarning, match="no physical meaning"):
        buckling(model)


def test_a_plate_without_thrust_has_no_meaningful_factor():
    model = plate(6)
    model.element_load("shell1", qz=1, case="across")
    with pytest.warns(KetaWarning, match="no physical meaning"):
        buckling(model, "across")


def test_a_sliver_of_a_cell_draws_a_warning_about_its_forces():
    model = Model("xz")
    nodes = model.add_nodes(np.outer([0, 4, 4.0001, 8], (1, 0, 0)))
    model.add(BEAM, nodes)
    model.fix(nodes[[0, -1]], "ux uz")
    model.load(nodes[1], fz=1)
    with pytest.warns(KetaWarning, match="change their forces"):
        result = static(model)
    assert result.displacement(nodes[1], "uz") == pytest.approx(8**3 / 48 / EI)


def test_nodes_may_be_a_set_and_reactions_a_list():
    model, tip = cantilever(2, along=np.array([1, 0, 0]))
    model.load({tip, 1}, fz=-1)
    result = static(model)
    assert result.reaction(0, ["fz", "my"]) == pytest.approx([2, -15])
    assert result.reaction(0, "all") == pytest.approx([0, 0, 2, 0, -15, 0])


def test_a_support_that_turns_beside_a_stiff_cell_hides_no_round_off():
    """A cantilever with 1 mm cells at its root and at midspan, askew so that they round."""
    along, turn = np.array([2.0, 3.0, 6.0]) / 7, np.array([0.0, 0.0, 0.01])
    section, model = Section(A=5e-3, Iy=1e-6, Iz=1e-6, J=1e-6), Model()
    nodes = model.add_nodes(np.outer([0, 1e-3, 5, 5.001, 10], along))
    for cell, E in enumerate([2e19, 2e11, 2e11, 2e11]):
        model.add(Beam(section, Material(E, 0.3)), nodes[cell : cell + 2])
    model.fix(nodes[0], "ux uy uz rx ry")
    model.fix(nodes[0], "rz", turn[2])
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "(Mixed units|The cells at)")
        moved = static(model).displacement(nodes[-1])
    assert moved == pytest.approx(np.cross(turn, 10 * along), abs=1e-7)
