"""The linear beam against hand solutions."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from pytest import approx

from fem_analyses import modal, static
from fem_core import Material, MechanismError, Model, ModelError, System
from fem_elements import AngleSection, Beam, ChannelSection, ISection, Section

UNIT = Material(E=1.0, nu=0.25, density=1.0, alpha=1e-3)
STEEL = Material(E=200e3, G=80e3, density=7.85e-9, alpha=1.2e-5)


def plain(EI, **options):
    return Beam(Section(A=100 * EI, Iy=EI, Iz=EI / 2, J=EI, Ay=EI / 3, Az=EI / 5), UNIT, **options)


def cantilever(beam, length=10.0, cells=1, tip=None, plane=None):
    model = Model(plane)
    nodes = model.line((0, 0, 0), tip or (length, 0, 0), cells)
    member = model.add(beam, nodes)
    model.fix(nodes[0], "all")
    return model, nodes, member


@pytest.mark.parametrize("cells", [10, 100, 1000])
@pytest.mark.parametrize("unit", [1.0, 1000.0])
def test_a_fine_cantilever_is_sound_in_any_units(cells, unit):
    section = Section(A=0.01 * unit**2, Iy=2.5e-5 * unit**4, Iz=2.5e-5 * unit**4, J=1e-5 * unit**4)
    model, nodes, _ = cantilever(Beam(section, Material(2e8 / unit**2, 0.3)), 10 * unit, cells)
    model.load(nodes[-1], fz=10)
    assert static(model).displacement(nodes[-1], "uz") == approx(2 / 3 * unit, rel=2e-5)


@pytest.mark.parametrize("cells", [1, 2, 5])
def test_a_rising_load_gives_exact_forces_anywhere(cells):
    model, nodes, member = cantilever(plain(5000), cells=cells)
    model.element_load(member, qz=(0, -2))
    result, x = static(model), np.linspace(0, 10, 8)
    forces = result.forces(member, at=x / 10)
    assert result.reaction(nodes[0], "fz my") == approx([10, -200 / 3])
    assert_allclose(forces["Vz"][0], (x**2 - 100) / 10, atol=1e-9)
    assert_allclose(forces["My"][0], (2000 - 300 * x + x**3) / 30, atol=1e-9)
    assert result.displacement(nodes[-1], "uz") == approx(-11 * 2e4 / (120 * 5000))


@pytest.mark.parametrize("cells", [1, 3, 10])
@pytest.mark.parametrize("shear", [False, True])
def test_point_and_partial_loads(cells, shear):
    model, nodes, member = cantilever(plain(50, shear=shear), cells=cells)
    model.element_load(member, fz=[-3, 1], at=[0.3, 1.0], case="points")
    model.element_load(member, qy=(2, 0), between=(0.25, 0.85), case="patch")
    points, patch = static(model, "points"), static(model, "patch")
    bending, sliding = (-3 * 9 * 27 / 6 + 1000 / 3) / 50, (-9 + 10) / (0.4 * 10)
    assert points.displacement(nodes[-1], "uz") == approx(bending + shear * sliding)
    assert points.forces(member, at=[0, 0.29, 0.3, 1])["Vz"][0] == approx([-2, -2, 1, 1])
    assert patch.reaction(nodes[0], "fy mz") == approx([-6, -6 * 4.5])
    assert patch.forces(member, at=0.55)["Mz"] == approx([1.5])


def test_loads_by_cell_and_on_chosen_cells():
    model, nodes, member = cantilever(plain(1), cells=2)
    model.element_load(member, qz=np.array([1.0, 3.0]), case="steps")
    model.element_load(member, qz=np.array([[0.0, 1.0], [1.0, 2.0]]), case="ramp")
    model.element_load(member, qz=3.0, cells=[1], case="tip")
    moments = [static(model, case).reaction(nodes[0], "my") for case in ("steps", "ramp", "tip")]
    assert moments == approx([12.5 + 112.5, 200 / 3, 112.5])


def test_loads_are_global_unless_asked():
    model, nodes, member = cantilever(plain(1), tip=(3, 0, 4), cells=2)
    model.element_load(member, qz=-1, case="global")
    model.element_load(member, qz=-1, axes="local", case="local")
    assert static(model, "global").reaction(nodes[0], "fx fz") == approx([0, 5], abs=1e-9)
    assert static(model, "local").reaction(nodes[0], "fx fz") == approx([-4, 3])


@pytest.mark.parametrize("plane", [None, "xz"])
@pytest.mark.parametrize("left, right", [("ry", ""), ("", "ry")])
def test_a_hinge_may_belong_to_either_side(left, right, plane):
    model = Model(plane)
    a, b = model.line((0, 0, 0), (5, 0, 0), 2), model.line((5, 0, 0), (10, 0, 0), 3)
    first = model.add(plain(8000, release_end=left), a)
    second = model.add(plain(8000, release_start=right), b)
    model.fix([a[0], b[-1]], "all")
    for member in (first, second):
        model.element_load(member, qz=-9)
    result = static(model)
    assert result.reaction([a[0], b[-1]], "fz my") == approx(np.array([[45, -112.5], [45, 112.5]]))
    assert result.displacement(b[0], "uz") == approx(-0.087890625)
    node = result.displacement(b[0], "ry")
    opening = result.forces(first if left else second)["release_ry"][(-1, 1) if left else (0, 0)]
    assert sorted([node, node + opening]) == approx([-0.0234375, 0.0234375])


@pytest.mark.parametrize(
    "plane, start, end", [("xz", "ry rz", "ry rz"), (None, "rx ry rz", "ry rz")]
)
def test_beams_pinned_at_both_ends_make_a_truss(plane, start, end):
    model = Model(plane)
    top, feet = model.node(0, 0, 4), model.add_nodes([(-3, 0, 0), (3, 0, 0)])
    bars = model.add(plain(1, release_start=start, release_end=end), [(top, f) for f in feet])
    model.fix(feet, "all")
    model.fix(top, "uy")
    model.load(top, fz=-8)
    assert_allclose(static(model).forces(bars)["N"], -5)


def test_a_hinge_in_a_simple_beam_is_a_named_mechanism():
    model = Model("xz")
    a, b = model.line((0, 0, 0), (5, 0, 0), 1), model.line((5, 0, 0), (10, 0, 0), 1)
    model.add(plain(1, release_end="ry"), a)
    model.add(plain(1), b)
    model.fix(a[0], "ux uz")
    model.fix(b[-1], "uz")
    model.load(b[0], fz=-1)
    with pytest.raises(MechanismError, match="uz") as caught:
        static(model)
    assert (b[0], "uz") in caught.value.moving


@pytest.mark.parametrize("decay", [0.01, 1.0, 5.0, 60.0, 3000.0])
@pytest.mark.parametrize("cells", [1, 4])
def test_warping_torsion_is_exact_for_any_decay_length(decay, cells):
    """A cantilever of unit length and GJ under an end torque, and under a uniform one."""
    section = Section(A=1, Iy=1, Iz=1, J=2.5, Cw=decay**-2)
    model, nodes, member = cantilever(Beam(section, UNIT), 1, cells)
    model.load(nodes[-1], mx=1, case="end")
    model.element_load(member, qz=1, eccentricity=1, case="spread")
    x, k = np.array([0, 0.1, 0.6]), decay
    cosh = (np.exp(k * (x - 1)) + np.exp(-k * (x + 1))) / (1 + np.exp(-2 * k))
    sinh = (np.exp(-k * x) - np.exp(k * (x - 2))) / (1 + np.exp(-2 * k))
    end, spread = static(model, "end"), static(model, "spread")
    assert end.displacement(nodes[-1], "rx") == approx(1 - np.tanh(k) / k, rel=1e-7)
    assert end.forces(member, at=x)["B"][0] == approx(-sinh / k, rel=1e-7, abs=1e-12)
    assert spread.forces(member, at=x)["B"][0] == approx((1 - cosh) / k**2 - sinh / k, rel=1e-5)
    assert spread.forces(member, at=x)["T"][0] == approx(1 - x)


@pytest.mark.parametrize("decay", [0.0, 0.5, 5.0, 200.0])
def test_a_torque_inside_a_cell_equals_one_between_nodes(decay):
    section = Section(A=1, Iy=1, Iz=1, J=2.5 * decay**2, Cw=1)
    answers = []
    for cells in (1, 10):
        model, nodes, member = cantilever(Beam(section, UNIT), 1, cells)
        model.element_load(member, fz=1, at=0.3, eccentricity=1)
        model.element_load(member, qy=(1, 5), between=(0.2, 0.9), height=-1)
        result = static(model)
        bimoments = result.forces(member, at=[0, 0.3, 0.55])["B"][0]
        answers.append([result.displacement(nodes[-1], "rx"), *bimoments])
    assert answers[0] == approx(answers[1], rel=1e-7)


def test_released_or_absent_warping_gives_uniform_torsion():
    for beam in (Beam(Section(1, 1, 1, 2.5, 1), UNIT, release_start="warp"), plain(2.5)):
        model, nodes, _ = cantilever(beam, 1, 3)
        model.load(nodes[-1], mx=1)
        assert static(model).displacement(nodes[-1], "rx") == approx(1)
    with pytest.raises(ModelError, match="has no warp"):
        static(model).displacement(nodes[-1], "warp")


def test_a_channel_twists_under_its_weight_but_not_under_a_load_through_its_shear_centre():
    section = ChannelSection(h=300, b=100, tw=8, tf=12)
    model, nodes, member = cantilever(Beam(section, STEEL), 2000, 3)
    model.element_load(member, qz=-1, qx=2, case="line")
    model.gravity(gz=-9810, case="weight")
    line, weight = static(model, "line"), static(model, "weight")
    assert line.displacement(nodes[-1], "uy rx rz") == approx([0, 0, 0], abs=1e-12)
    torque = 7.85e-9 * section.A * 9810 * 2000 * section.ys
    assert weight.forces(member)["T"][0, 0] == approx(torque)


def test_an_angle_bends_about_its_principal_axes_unless_held_in_a_plane():
    s = AngleSection(h=150, b=90, t=10)
    for plane, (uy, uz) in {
        None: np.linalg.solve([[s.Iz, s.Iyz], [s.Iyz, s.Iy]], [0, 1]),
        "xz": (0, 1 / s.Iy),
    }.items():
        model, nodes, _ = cantilever(Beam(s, STEEL), 1000, 2, plane=plane)
        model.load(nodes[-1], my=-400)
        assert static(model).displacement(nodes[-1], "uy uz") == approx([1000 * uy, 1000 * uz])


def test_normal_stress_sums_force_moments_and_bimoment():
    s = ISection(h=400, b=200, tw=10, tf=20)
    model, nodes, member = cantilever(Beam(s, STEEL), 3000, 2)
    model.load(nodes[-1], fx=1e5, fy=1e3, fz=-2e4, mx=-1e6)
    k = np.sqrt(0.4 * s.J / s.Cw)
    warping = 1e6 * np.tanh(3000 * k) / k * 100 * 190 / s.Cw
    bending = 6e7 * 200 / s.Iy + 3e6 * 100 / s.Iz
    root = static(model).forces(member, at=0, point=(0, 200, 0))
    assert root["stress_max"] == approx(1e5 / s.A + bending + warping, rel=0.02)
    assert root["stress"] == approx(1e5 / s.A + 6e7 * 200 / s.Iy)


def test_temperature_moves_a_free_beam_and_stresses_a_held_one():
    model, nodes, member = cantilever(plain(2), cells=2)
    model.element_load(member, temperature=10, gradient_y=(0, 6), gradient_z=2)
    free = static(model)
    assert free.displacement(nodes[-1]) == approx([0.1, -0.1, -0.1])
    assert_allclose(free.forces(member)["Mz"], 0, atol=1e-12)
    model.fix(nodes[-1], "all")
    held = static(model).forces(member, at=0.25)
    assert (*held["N"], *held["My"], *held["Mz"]) == approx([-2, -4e-3, 1.5e-3])


def test_offsets_equal_rigid_links():
    section, start, end = ChannelSection(300, 100, 8, 12), (200, 30, -50), (-100, 0, 80)
    offset, _nodes, member = cantilever(
        Beam(section, STEEL, offset=(0, 0, 40), offset_start=start, offset_end=end), 3000, 1
    )
    linked = Model()
    ends = linked.add_nodes([(0, 0, 0), (3000, 0, 0)])
    inner = linked.line((200, 30, -10), (2900, 0, 120), 1)
    other = linked.add(Beam(section, STEEL), inner)
    linked.fix(ends[0], "all")
    linked.fix(inner[0], "warp")
    for node, tip in zip(ends, inner, strict=True):
        linked.rigid_link(node, tip)
    for model, group in ((offset, member), (linked, other)):
        model.load(1, fx=1e3, fy=2e3, fz=3e3, mx=1e5)
        model.element_load(group, fz=-500, at=0.4, height=100)
    assert static(offset).displacement(1, "all") == approx(static(linked).displacement(1, "all"))


def test_end_offsets_keep_a_chain_straight():
    tips = []
    for cells in (1, 5):
        beam = plain(1, offset_start=(1, 0, 0.5), offset_end=(-0.5, 0.2, 0))
        model, nodes, member = cantilever(beam, cells=cells)
        model.element_load(member, qz=(1, 2), qx=1)
        tips.append(static(model).displacement(nodes[-1], "all"))
    assert tips[0] == approx(tips[1])


@pytest.mark.parametrize("lean", [(0, 0), (0.0025, 0), (0, 0.0025), (0, -0.005)])
def test_a_slight_lean_does_not_turn_a_column(lean):
    model, nodes, _ = cantilever(plain(1), tip=(*lean, 1))
    model.load(nodes[-1], fx=3)
    assert static(model).displacement(nodes[-1], "ux") == approx(1, rel=1e-4)


def test_a_free_beam_has_six_rigid_modes_then_the_classical_frequency():
    model = Model()
    beam = Beam(Section(A=1e5, Iy=1, Iz=1, J=1), Material(1, 0.3, density=1e-5))
    model.add(beam, model.line((0, 0, 0), (0.6, 0, 0.8), 16))
    omega = 2 * np.pi * modal(model, modes=8).frequencies
    assert omega == approx([0] * 6 + [22.3733] * 2, rel=1e-4, abs=1e-2)


def test_mass_sees_releases_shear_and_rotary_inertia():
    """Timoshenko's frequency equation for a simply supported beam."""
    A, I, GA, p = 1.0, 1e-3, 0.4 * 0.8, np.pi
    section = Section(A, I, I, I, Ay=0.8, Az=0.8)
    beam = Beam(section, UNIT, shear=True, release_start="ry", release_end="ry")
    model, nodes, _ = cantilever(beam, 1, 24, plane="xz")
    model.fix(nodes[-1], "all")
    square = min(np.roots([A * I / GA, -A - I * p**2 * (1 + A / GA), I * p**4]))
    assert 2 * np.pi * modal(model, modes=1).frequencies == approx(np.sqrt(square), rel=1e-4)


def test_separate_beams_of_any_section_share_one_batch():
    model = Model()
    nodes = model.line((0, 0, 0), (30, 0, 0), 30)
    for i in range(30):
        model.add(plain(1 + i, up=(0, i, 1)), nodes[i : i + 2])
    assert len(System(model).batches) == 1


@pytest.mark.parametrize("heading", [0, 40, 90])
def test_a_ring_keeps_its_section_in_a_vertical_cell(heading):
    angle, turn = (np.arange(64) + 0.5) * np.pi / 32, np.radians(heading)
    points = np.outer(np.cos(angle), (np.cos(turn), np.sin(turn), 0))
    points[:, 2] = np.sin(angle)
    model = Model()
    nodes = model.add_nodes(points)
    model.add(Beam(Section(1e7, 1, 50, 50), Material(1, 0.3)), [*nodes, nodes[0]])
    model.fix(nodes[0], "all")
    model.load(nodes[32], **dict(zip(("fx", "fy", "fz"), points[32], strict=True)))
    stretch = static(model).displacement(nodes[32]) @ points[32]
    assert stretch == approx(np.pi / 4 - 2 / np.pi, rel=3e-3)
