"""The beam's geometric stiffness against closed forms, and its invariance."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from pytest import approx
from scipy.optimize import brentq

from fem_analyses import buckling, modal, static
from fem_core import Material, Model
from fem_core.geometry.rotations import rotation_matrix
from fem_elements import Beam, ISection, RectangleSection, Section

UNIT = Material(E=1.0, G=1.0)
SLENDER = Section(A=1e4, Iy=1, Iz=1, J=1)
STRIP = Section(A=1e6, Iy=1e4, Iz=1, J=1)


def member(beam, first, last="", length=1.0, cells=12, plane=None):
    model = Model(plane)
    nodes = model.line((0, 0, 0), (length, 0, 0), cells)
    group = model.add(beam, nodes)
    model.fix(nodes[0], first)
    if last:
        model.fix(nodes[-1], last)
    return model, nodes, group


@pytest.mark.parametrize("scale", [1e-6, 1.0, 1e6])
def test_the_first_modes_are_found_whatever_the_load(scale):
    model, nodes, _ = member(
        Beam(RectangleSection(100, 100), Material(210e3, 0.3)), "all", "", 3000
    )
    model.load(nodes[-1], fx=-980665 * scale)
    assert buckling(model, modes=3).factors * scale == approx([0.4892, 0.4892, 4.403], rel=2e-4)


def test_a_preload_is_not_scaled():
    model, nodes, _ = member(Beam(SLENDER, UNIT), "ux uy uz rx", "uy uz")
    model.load(nodes[-1], fx=-1, case="live")
    model.load(nodes[-1], fx=-4, case="dead")
    assert buckling(model, "live", preload="dead").factors == approx(np.pi**2 - 4, rel=2e-5)


@pytest.mark.parametrize("Cw, expected", [(4e11, 144.22), (1.0, 93.66), (0.0, 93.66)])
def test_lateral_torsional_buckling_with_any_warping_stiffness(Cw, expected):
    beam = Beam(Section(A=1e4, Iy=2e8, Iz=1e7, J=2e5, Cw=Cw), Material(200e3, G=80e3))
    model, nodes, _ = member(beam, "ux uy uz rx", "uy uz rx", 6000, 8)
    model.load(nodes[[0, -1]], my=[1e6, -1e6])
    assert buckling(model).factors == approx(expected, rel=1e-4)


def test_the_error_falls_with_the_fourth_power_of_the_cell_size():
    errors = []
    for cells in (4, 8):
        model, nodes, _ = member(Beam(STRIP, UNIT), "ux uy uz rx", "uy uz rx", cells=cells)
        model.load(nodes[[0, -1]], my=[1, -1])
        errors.append(buckling(model).factors[0] - np.pi)
    assert errors[0] / errors[1] == approx(16, rel=0.05)


@pytest.mark.filterwarnings("ignore:Too few cells")  # both have the same mesh
def test_a_release_equals_a_free_rotation():
    free, _, _ = member(Beam(STRIP, UNIT), "ux uy uz rx", "uy uz rx", cells=3)
    beam = Beam(STRIP, UNIT, release_start="ry rz", release_end="ux ry rz")
    released, _, group = member(beam, "all", "all", cells=3)
    for model in (free, released):
        model.element_load(group.name, qz=-1, qx=-0.3, height=0.05)
    assert buckling(released, modes=3).factors == approx(buckling(free, modes=3).factors)


def test_load_height_is_a_rigid_arm_from_the_shear_centre():
    section = ISection(h=600, b=300, tw=10, tf=20, b_bottom=150)
    beam = Beam(section, Material(200e3, 0.3))
    model, nodes, group = member(beam, "ux uy uz rx", "uy uz rx", 8000)
    model.element_load(group, fz=-1, at=0.5, height=100, case="member")
    model.load(nodes[6], fz=-1, offset=(0, 0, section.zs + 100), case="node")
    assert buckling(model, "member").factors == approx(buckling(model, "node").factors, rel=1e-9)


def test_load_height_of_a_narrow_cantilever():
    """Timoshenko and Gere: P L²/√(EI GJ) = 4.013 (1 - a/L √(EI/GJ)) for a small height a."""
    model, _, group = member(Beam(STRIP, UNIT), "all")
    model.element_load(group, fz=-1, at=1, height=0.02)
    assert buckling(model).factors == approx(4.013 * 0.98, rel=1.5e-3)


def test_a_rigid_end_zone_leans_with_its_node():
    """A cantilever of length 1 with a rigid top of length 0.5: k tan k = 2."""
    beam = Beam(SLENDER, UNIT, offset_end=(-0.5, 0, 0))
    model = Model("xz")
    nodes = model.add_nodes([(x, 0, 0) for x in (*np.linspace(0, 0.9, 10), 1.5)])
    model.add(beam, nodes)
    model.fix(nodes[0], "all")
    model.load(nodes[-1], fx=-1)
    k = brentq(lambda k: k * np.tan(k) - 2, 0.1, 1.5)
    assert buckling(model).factors == approx(k**2, rel=1e-5)


def test_a_clamped_shaft_buckles_under_torque():
    """Greenhill: tan(T L / 2EI) = T L / 2EI."""
    model, nodes, _ = member(Beam(SLENDER, UNIT), "all", "uy uz ry rz", cells=24)
    model.load(nodes[-1], mx=1)
    assert buckling(model).factors == approx(2 * 4.493409, rel=1e-4)


def test_a_bimoment_buckles_a_bar_that_has_a_wagner_term_for_it():
    """With J = 0 the bimoment is uniform, and -B beta_w = π² ECw / L²."""
    beam = Beam(Section(A=1, Iy=1, Iz=1, J=0, Cw=1, beta_w=0.5), UNIT)
    model, nodes, group = member(beam, "ux uy uz rx", "uy uz rx")
    model.load(nodes[[0, -1]], warp=[-1, 1])
    result = buckling(model)
    assert result.forces(group, at=0.4)["B"] == approx(-1)
    assert result.factors == approx(2 * np.pi**2, rel=1e-4)


def test_a_held_bar_buckles_when_heated():
    beam = Beam(SLENDER, Material(1, 0.3, alpha=1e-4))
    model, _, group = member(beam, "ux uz", "ux uz", plane="xz")
    model.element_load(group, temperature=1)
    assert buckling(model).factors == approx(np.pi**2, rel=1e-4)


def test_a_section_drawn_in_turned_axes_is_the_same_beam():
    plates = np.array([(0, 0, 0, 300, 8), (0, 300, 120, 300, 14), (0, 0, -60, 0, 10)], dtype=float)
    factors = []
    for angle in (0.0, 0.7):
        turn = rotation_matrix(np.array([angle, 0, 0]))
        rows = np.hstack(
            [plates[:, :2] @ turn[1:, 1:], plates[:, 2:4] @ turn[1:, 1:], plates[:, 4:]]
        )
        beam = Beam(Section.from_plates(rows), Material(200e3, 0.3), up=turn[:, 2])
        model, nodes, _ = member(beam, "all", length=3000)
        model.load(nodes[-1], fx=-3, fy=0.2, fz=1, mx=40, offset=(0, 30, 50))
        factors.append(buckling(model, modes=2).factors)
    assert factors[0] == approx(factors[1], rel=1e-7)


def space_frame(turn=np.eye(3), unit=1.0, backwards=False, order=range(7)):  # noqa: B008
    """Two members at an angle, of a section without symmetry, with every option and load."""
    plates = np.array([(0, 0, 0, 0.3, 0.01), (0, 0.3, 0.12, 0.3, 0.02), (0, 0, 0.06, 0, 0.015)])
    section = Section.from_plates(unit * plates * ((-1, 1, -1, 1, 1) if backwards else 1))
    steel = Material(2e11 / unit**2, 0.3, density=7850 / unit**4)
    points = np.vstack([np.linspace((0, 0, 0), (3, 0, 1), 4), np.linspace((3, 1, 1), (3, 3, 1), 3)])
    model, step = Model(), -1 if backwards else 1
    model.add_nodes(unit * points[list(order)] @ turn.T)
    nodes, far = np.argsort(order), "start" if backwards else "end"
    options = {f"release_{far}": "ry warp", f"offset_{far}": unit * turn @ (0.05, -0.2, 0.1)}
    first = model.add(Beam(section, steel, up=turn[:, 2], shear=True), nodes[:4][::step])
    second = model.add(Beam(section, steel, up=turn[:, 2], **options), nodes[3:][::step])
    model.fix(nodes[[0, -1]], "all")
    qx, qy, qz = ((0.0, q)[::step] for q in turn @ (2e3, 1e3, -2e4) / unit)
    model.element_load(first, qx=qx, qy=qy, qz=qz, height=0.1 * unit)
    force = dict(zip(("fx", "fy", "fz"), turn @ (-1e4, 2e3, -3e4), strict=True))
    model.element_load(second, **force, at=0.6 if backwards else 0.4)
    model.gravity(turn @ (0, 0, -9.81 * unit))
    moved = static(model).displacement(nodes[3]) @ turn / unit
    return [*moved, *buckling(model, modes=2).factors, *modal(model, modes=2).frequencies]


@pytest.mark.filterwarnings("ignore:Too few cells")  # all have the same mesh
@given(
    st.tuples(*[st.floats(-3, 3)] * 3),
    st.sampled_from([1.0, 1000.0]),
    st.booleans(),
    st.permutations(range(7)),
)
def test_answers_ignore_rotation_units_direction_and_numbering(angles, unit, backwards, order):
    other = space_frame(rotation_matrix(np.array(angles)), unit, backwards, order)
    assert other == approx(space_frame(), rel=1e-6)
