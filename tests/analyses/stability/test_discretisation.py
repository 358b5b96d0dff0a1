"""The estimate of the mesh's error, against closed forms and against finer meshes."""

import itertools

import numpy as np
import pytest
from pytest import approx

from fem_analyses import (
    buckling,
    effective_lengths,
    event_to_event,
    inelastic_buckling,
    modal,
    nonlinear,
)
from fem_core import KetaWarning, Material, Model
from fem_core.base.errors import collecting
from fem_elements import (
    Beam,
    BoxSection,
    Cable,
    ChannelSection,
    ISection,
    PipeSection,
    Section,
    Spring,
    Truss,
)

STEEL = Material(210e9, 0.3, density=7850)
PIPE, L = PipeSection(0.2, 0.008), 6.0
EULER = np.pi**2 * STEEL.E * PIPE.Iy / L**2


def coarse(pattern="Too few cells"):
    return pytest.warns(KetaWarning, match=pattern)


def column(cells, force=1.0, material=STEEL, section=PIPE, plane="xz", **options):
    model = Model(plane)
    nodes = model.line((0, 0, 0), (L, 0, 0), cells)
    model.add(Beam(section, material, **options), nodes, name="post")
    model.fix(nodes[0], "ux")
    model.fix(nodes[[0, -1]], "uz" if plane else "uy uz rx")
    if force:
        model.load(nodes[-1], fx=-force)
    return model, nodes


def assert_estimates(result, found, exact, rel=0.15):
    assert result.discretisation.errors == approx(np.divide(found, exact) - 1, rel=rel, abs=1e-4)


def test_a_column_of_one_cell_is_named_with_the_cells_that_it_needs():
    with coarse("mode 0 is about 21.6% too high.* 3 for group 'post'"):
        result = buckling(column(1, 0.7 * EULER)[0])
    assert_estimates(result, result.factors, 1 / 0.7, rel=1e-3)
    assert result.discretisation.summary()["needed"].tolist() == [3]
    for cells in (2, 3, 6):
        result = buckling(column(cells, EULER)[0])
        assert result.discretisation.errors == approx(result.factors - 1, rel=0.05)


def test_higher_modes_and_reversed_loads_are_judged():
    with coarse("mode 3"):
        result = buckling(column(5, -EULER)[0], modes=4, negative=True)
    assert_estimates(result, result.factors, -(np.arange(1, 5) ** 2))


@pytest.mark.parametrize(("ends", "critical"), [("ry", 4.0), ("", 1.0)])
def test_a_mode_that_the_mesh_misses_is_found(ends, critical):
    """The mesh finds a finely divided neighbour first, and the coarse post does not move."""
    model, nodes = column(1, critical * EULER)
    if ends:
        model.fix(nodes, ends)
    other = model.line((0, 0, 1), (L, 0, 1), 8)
    model.add(Beam(PIPE, STEEL), other, name="fine")
    model.fix(other[0], "ux uz")
    model.fix(other[-1], "uz")
    model.load(other[-1], fx=-EULER / 1.05)
    with coarse("for group 'post'. "):
        result = buckling(model)
    assert result.factor == approx(1.05, rel=1e-3)
    assert result.discretisation.errors == approx([0.05], rel=0.05)


def test_an_idle_member_of_one_cell_draws_no_warning():
    model, _ = column(8, EULER)
    idle = model.line((0, 0, 1), (L, 0, 1), 1)
    model.add(Beam(PIPE, STEEL), idle)
    model.fix(idle[0], "ux uz")
    model.fix(idle[1], "uz")
    model.load(idle[1], fx=-0.9 * EULER)
    assert buckling(model).discretisation.errors < 1e-3


def test_lateral_torsional_buckling():
    section = ISection(0.4, 0.18, 0.008, 0.013)
    model, nodes = column(1, 0, section=section, plane=None)
    model.load(nodes, my=np.array([1.0, -1.0]))
    twist = STEEL.G * section.J + np.pi**2 * STEEL.E * section.Cw / L**2
    with coarse():
        result = buckling(model)
    assert_estimates(result, result.factors, np.pi / L * np.sqrt(STEEL.E * section.Iz * twist))


def test_torsional_buckling():
    section = Section(A=0.01, Iy=1e-3, Iz=1e-3, J=1e-7, Cw=1e-6)
    model, _ = column(1, section=section, plane=None)
    twist = STEEL.G * section.J + 4 * np.pi**2 * STEEL.E * section.Cw / L**2
    with coarse():
        result = buckling(model, modes=2)
    assert result.discretisation.errors[1] == approx(result.factors[1] * 0.2 / twist - 1, rel=0.4)


def test_shear_deformation():
    section = Section(A=0.01, Iy=1e-4, Iz=1e-4, J=1e-4, Ay=1e-4, Az=1e-4)
    with coarse():
        result = buckling(column(2, section=section, shear=True)[0])
    fine = buckling(column(64, section=section, shear=True)[0])
    assert_estimates(result, result.factors, fine.factors)


def test_bending_vibration_and_tension_stiffening():
    first = np.pi / 2 / L**2 * np.sqrt(STEEL.E * PIPE.Iy / (7850 * PIPE.A))
    with coarse("frequency of mode 2"):
        result = modal(column(3, 0)[0], 3)
    assert_estimates(result, result.frequencies, first * np.array([1, 4, 9]))

    def taut(cells):
        model, nodes = column(cells, -100 * EULER)
        model.fix(nodes[[0, -1]], "ry")
        return modal(model, preload="default")

    with coarse():
        result = taut(3)
    assert_estimates(result, result.frequencies, taut(60).frequencies)


@pytest.mark.parametrize(("free", "modulus"), [("ux", STEEL.E), ("rx", STEEL.G)])
def test_axial_and_torsional_vibration(free, modulus):
    model = Model()
    nodes = model.line((0, 0, 0), (L, 0, 0), 3)
    model.add(Beam(Section(A=0.01, Iy=10.0, Iz=10.0, J=20.0), STEEL), nodes)
    model.fix(nodes, "ux uy uz rx ry rz".replace(free, ""))
    model.fix(nodes[0], "all")
    exact = np.array([1, 3, 5]) / (4 * L) * np.sqrt(modulus / 7850)
    with collecting():
        result = modal(model, 2 if free == "ux" else 3)
    assert_estimates(result, result.frequencies, exact[: len(result.frequencies)], rel=0.3)


def test_a_free_beam_has_no_error_in_its_rigid_modes():
    model = Model("xz")
    model.add(Beam(PIPE, STEEL), model.line((0, 0, 0), (L, 0, 0), 1))
    exact = 4.73004**2 / (2 * np.pi * L**2) * np.sqrt(STEEL.E * PIPE.Iy / (7850 * PIPE.A))
    with coarse("mode 3"):
        result = modal(model, 4)
    assert result.discretisation.errors == approx(
        [0, 0, 0, result.frequencies[3] / exact - 1], 0.05
    )


def test_a_string_and_a_rod_of_few_cells():
    for element, held, speed in (
        (Cable(1e-3, STEEL, initial_force=1e5), "ux", np.sqrt(1e5 / 7.85)),
        (Truss(1e-3, STEEL), "uz", np.sqrt(STEEL.E / 7850)),
    ):
        model = Model("xz")
        nodes = model.line((0, 0, 0), (L, 0, 0), 3)
        model.add(element, nodes)
        model.fix(nodes, held)
        model.fix(nodes[[0, -1]], "all")
        with coarse():
            result = modal(model)
        assert_estimates(result, result.frequencies, speed / (2 * L))


@pytest.mark.parametrize("analysis", [nonlinear, event_to_event])
def test_second_order_moments(analysis):
    u = np.pi / 2 * np.sqrt(0.7)
    exact = 100 * L**2 / 8 * 2 * (1 / np.cos(u) - 1) / u**2

    def solved(cells):
        model, _ = column(cells, 0.7 * EULER)
        model.element_load("post", qz=-100)
        result = analysis(
            model, geometry="large", **{"to" if analysis is nonlinear else "path": 1.0}
        )
        return result, abs(abs(result.forces("post", at=0.5)["My"][0]) / exact - 1)

    with coarse("second-order moments"):
        result, error = solved(1)
    assert result.discretisation.errors == approx([error], rel=0.35)
    assert solved(int(result.discretisation.summary()["needed"][0]))[1] < 0.01


@pytest.mark.parametrize(("ends", "load"), [("", 1.1), ("", 2.0), ("ry", 4.5)])
def test_a_path_that_passes_the_true_buckling_load(ends, load):
    model, nodes = column(1, load * EULER)
    if ends:
        model.fix(nodes, ends)
    with collecting() as said:
        nonlinear(model, geometry="large")
    assert sum("a finer mesh buckles" in text and "'post'" in text for text in said) == 1


def test_inelastic_factors_and_effective_lengths_warn_once():
    def factor(analysis, cells, fy):
        with collecting() as said:
            result = analysis(column(cells, material=Material(210e9, 0.3, fy=fy))[0])
        return result, sum("Too few cells" in text for text in said)

    for analysis, fy in itertools.product((inelastic_buckling, effective_lengths), (4e8, 3e9)):
        (result, warnings), (fine, none) = factor(analysis, 1, fy), factor(analysis, 12, fy)
        assert (warnings, none) == (1, 0)
        assert_estimates(result, result.factors, fine.factors, rel=0.35)


def random_frame(seed, finer=1):
    """A braced or sway portal of mixed sections, with one to three cells in each member."""
    random = np.random.default_rng(seed)
    model, (width, height) = Model(), random.uniform(3, 8, 2)
    corners = np.array([(0, 0, 0), (0, 0, height), (width, 0, height), (width, 0, 0)])
    sections = [PIPE, ISection(0.3, 0.2, 0.008, 0.014), BoxSection(0.3, 0.15, 0.008)]
    sections.append(ChannelSection(0.3, 0.1, 0.008, 0.012))
    ids = model.add_nodes(corners)
    for a, b in [(0, 1), (1, 2), (3, 2), (0, 2)][: random.integers(3, 5)]:
        inner = np.linspace(corners[a], corners[b], finer * random.integers(1, 4) + 1)[1:-1]
        chain = [ids[a], *(model.node(*point) for point in inner), ids[b]]
        member = model.add(Beam(sections[random.integers(4)], STEEL), chain)
        model.element_load(member, qz=-random.uniform(0, 1e4))
    model.fix(ids[[0, 3]], "all" if random.random() < 0.5 else "ux uy uz rx rz")
    model.add(Spring(uy=10 ** random.uniform(4, 9)), ids[1])
    model.load(ids[1:3], fz=-random.uniform(0, 2e5, 2))
    return model


@pytest.mark.parametrize("seed", range(8))
def test_random_frames_against_meshes_six_times_finer(seed):
    for analysis, name in ((buckling, "factors"), (modal, "frequencies")):
        with collecting() as said:
            result = analysis(random_frame(seed), modes=2)
        with collecting():
            fine = analysis(random_frame(seed, 6), modes=2)
        error = np.max(getattr(result, name) / getattr(fine, name) - 1)
        assert error > 0.01 if any("Too few cells" in text for text in said) else error < 0.03


def test_a_missed_mode_is_found_in_a_large_model():
    """Two cells make the post 0.75 % too stiff in its first mode, but held at its middle, 22 %."""
    model, nodes = column(2, 4 * EULER)
    model.fix(nodes[1], "uz")
    for row in range(1, 61):
        other = model.line((0, 0, row), (L, 0, row), 30)
        model.add(Beam(PIPE, STEEL), other)
        model.fix(other[0], "ux uz")
        model.fix(other[-1], "uz")
        model.load(other[-1], fx=-EULER / (1 + row / 10))
    with coarse("mode 0 is about 10.0% too high.* for group 'post'. "):
        buckling(model)
