import numpy as np
import pytest

from fem_analyses import nonlinear, static
from fem_core import Material, Model, ModelError
from fem_elements import (
    Beam,
    BoxSection,
    ChannelSection,
    CircleSection,
    ISection,
    LongitudinalStiffener,
    PipeSection,
    Section,
    Shell,
    TransverseStiffener,
    couple,
    extrude,
)

STEEL = Material(E=210e9, nu=0.3, density=7850)
GIRDER = ISection(h=0.62, b=0.2, tw=0.01, tf=0.02)  # flanges' centre lines 0.6 apart
LINE = [(0, 0, 0), (4, 0, 0)]
TROUGH = Section.from_plates(
    [
        (-1, 0.5, 1, 0.5, 0.02),
        (-0.3, 0, 0.3, 0, 0.02),
        *[(s * 0.3, 0, s * 0.6, 0.5, 0.01) for s in (1, -1)],
    ]
)


def areas(model, group):
    xyz = model.xyz[group.cells]
    return np.cross(xyz, np.roll(xyz, -1, axis=1)).sum(axis=1) / 2


def area(model, group):
    return np.linalg.norm(areas(model, group), axis=1).sum()


def sides(group):
    pairs = np.stack([group.cells, np.roll(group.cells, -1, axis=1)], axis=-1).reshape(-1, 2)
    return set(map(frozenset, pairs.tolist()))


def test_the_plates_have_their_area_and_thickness():
    model = Model()
    girder = extrude(model, GIRDER, STEEL, LINE, size=(0.1, 0.5))
    size = np.linalg.norm(areas(model, girder.group), axis=1)
    assert len(girder.group) == 8 * (6 + 2 + 2)
    assert size @ girder.group.element.thickness == pytest.approx(4 * (0.6 * 0.01 + 0.4 * 0.02))
    assert size[girder.cells(z=0.3)].sum() == pytest.approx(4 * 0.2)
    assert model.xyz[girder.nodes(y=0, z=-0.3)] == pytest.approx(
        np.linspace((0, 0, -0.3), (4, 0, -0.3), 9)
    )


def test_normals_point_outward_and_a_web_faces_y():
    model = Model()
    box = extrude(model, BoxSection(0.4, 0.3, 0.01), STEEL, LINE, size=0.5)
    assert (np.sum(areas(model, box.group)[:, 1:] * box.centres[:, 1:], axis=1) > 0).all()
    model = Model()
    girder = extrude(model, GIRDER, STEEL, LINE, size=0.5)
    assert (areas(model, girder.group)[girder.cells(y=0), 1] > 0).all()


@pytest.mark.parametrize(
    ("end", "up"), [((3, 1, 2), None), ((0, 0, 4), None), ((4, 0, 0), (0, 1, 1))]
)
def test_the_section_lies_as_a_beam_s_does(end, up):
    section, tips = ChannelSection(0.2, 0.1, 0.004, 0.004), []
    for shells in (True, False):
        model = Model()
        root, tip = model.node(0, 0, 0), model.node(*end)
        if shells:
            member = extrude(model, section, STEEL, [(0, 0, 0), end], size=(0.04, 0.1), up=up)
            couple(model, root, member.nodes(at=0))
            couple(model, tip, member.nodes(at=member.length))
        else:
            model.add(Beam(section, STEEL, up=up, shear=True), model.line(root, tip, 16))
        model.fix(root, "all")
        model.load(tip, fx=10, fy=-20, fz=30)
        tips.append(static(model).displacement(tip, "ux uy uz rx ry rz"))
    assert tips[0] == pytest.approx(tips[1], abs=0.03 * abs(tips[1]).max())


def test_a_curve_keeps_the_section_radial():
    def arc(t):
        return 10 * np.cos(t**2 + t), 10 * np.sin(t**2 + t), 0

    model = Model()
    girder = extrude(model, GIRDER, STEEL, arc, size=(0.2, 2.0))
    xyz = model.xyz[girder.grid]
    assert girder.length == pytest.approx(20)
    assert np.hypot(xyz[..., 0], xyz[..., 1]) + girder.yz[:, 0] == pytest.approx(10)
    turned = np.arctan2(xyz[..., 1], xyz[..., 0]) - np.linspace(0, 2, 11)[:, None]
    assert turned == pytest.approx(0, abs=1e-6)


def test_a_portal_is_mitred_and_keeps_its_web_in_plane():
    model = Model()
    line = [(0, 0, 0), (0, 0, 3), (5, 0, 3), (5, 0, 0)]
    frame = extrude(model, GIRDER, STEEL, line, size=0.2, stations=[1.5])
    outer, inner = (model.xyz[frame.nodes(at=3, y=0, z=z)][0] for z in (0.3, -0.3))
    assert outer == pytest.approx([-0.3, 0, 3.3]) and inner == pytest.approx([0.3, 0, 2.7])
    assert model.xyz[frame.nodes(y=0), 1] == pytest.approx(0)
    assert model.xyz[frame.nodes(at=1.5), 2] == pytest.approx(1.5)
    assert area(model, frame.group) == pytest.approx(11 * 1.0)


@pytest.mark.parametrize(
    "line",
    [
        lambda t: (5 * np.cos(2 * np.pi * t), 0, 5 * np.sin(2 * np.pi * t)),
        [(0, 0, 0), (5, 0, 0), (2, 4, 0), (0, 0, 0)],
    ],
)
def test_a_ring_closes(line):
    ring = extrude(Model(), GIRDER, STEEL, line, size=(0.3, 1.0))
    assert np.array_equal(ring.grid[0], ring.grid[-1])


def test_members_end_to_end_share_nodes_but_take_no_other():
    model = Model()
    beam_end = model.node(4, 0, 0)
    first = extrude(model, GIRDER, STEEL, LINE)
    assert beam_end not in first.grid
    second = extrude(model, GIRDER, STEEL, [(4, 0, 0), (5, 0, 0)])
    assert np.array_equal(first.nodes(at=4), second.nodes(at=0))


@pytest.mark.parametrize(
    ("section", "bounds", "shape", "expected"),
    [
        (GIRDER, {}, "quad", 0.2 * 0.6),
        (GIRDER, {"y": (0, 0.07)}, "quad", 0.07 * 0.6),
        (GIRDER, {"y": (-0.08, 0.08), "z": (-0.23, 0.3)}, "quad", 0.16 * 0.53),
        (ISection(0.62, 0.2, 0.01, 0.02, b_bottom=0.37), {}, "triangle", 0.285 * 0.6),
        (ISection(0.62, 0.2, 0.01, 0.02, b_bottom=0.37), {"y": (-0.15, 0.15)}, "quad", 0.3 * 0.6),
        (PipeSection(0.51, 0.01), {}, "triangle", 16 * 0.25**2 * np.sin(np.pi / 16)),
        (TROUGH, {}, "triangle", 1.3 * 0.5),
    ],
)
def test_transverse_stiffeners_fill_their_outline_and_share_sides(section, bounds, shape, expected):
    model = Model()
    stiffener = TransverseStiffener([0, 1.23], 0.01, **bounds)
    member = extrude(model, section, STEEL, LINE, size=(0.06, 1), stiffeners=[stiffener])
    (plate,) = member.stiffeners
    assert plate.shape == shape
    assert areas(model, plate).sum(axis=0) == pytest.approx([2 * expected, 0, 0])
    assert area(model, plate) == pytest.approx(2 * expected)
    shared = set(plate.nodes.tolist())
    cut = {
        side
        for side in sides(member.group)
        if side <= shared and not np.ptp(model.xyz[list(side), 0])
    }
    assert cut and cut <= sides(plate)
    assert len(model.nodes) == len(np.union1d(plate.nodes, member.group.nodes))
    assert not len(model.nodes.coincident(1e-4)[0])


def test_a_longitudinal_stiffener_runs_between_its_ends_and_through_a_transverse_one():
    model = Model()
    stiffeners = [
        LongitudinalStiffener((0, 0.17), (0.08, 0.17), 0.008, between=(0.5, 3.1)),
        TransverseStiffener(2, 0.01),
    ]
    girder = extrude(model, GIRDER, STEEL, LINE, stiffeners=stiffeners, name="main")
    rib, plate = girder.stiffeners
    assert (rib.name, plate.shape) == ("main stiffener 0", "quad")
    assert area(model, rib) == pytest.approx(0.08 * 2.6)
    assert set(girder.nodes(at=2, z=0.17)) <= set(rib.nodes) & set(plate.nodes)
    model.fix(girder.nodes(at=0), "all")
    model.gravity(gz=-1)
    volume = 4 * 0.014 + 0.08 * 2.6 * 0.008 + 0.12 * 0.01
    assert static(model).reaction(None, "fz").sum() == pytest.approx(7850 * volume)


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"section": CircleSection(0.2)}, "no single set of plates"),
        ({"section": [(0, 0, 1, 1)]}, "y1, z1, y2, z2, t"),
        ({"line": [(0, 0, 0)]}, "two points"),
        ({"line": [(0, 0, 0), (0, 0, 0), (1, 0, 0)]}, "twice"),
        ({"line": [(0, 0, 0), (1, 0, 0), (0.5, 0, 0)]}, "turns back"),
        ({"line": lambda t: (0.05 * np.cos(t), 0.05 * np.sin(t), 0)}, "folds"),
        ({"up": (1, 0, 0)}, "along the line"),
        ({"size": 1e-6}, "Check the units"),
        ({"stations": [4.5]}, "from 0 to 4"),
        ({"stiffeners": [(1, 0.01)]}, "Give a list"),
        ({"stiffeners": [TransverseStiffener(1, 0.01, y=(0.3, 0.4))]}, "touches no plate"),
        ({"stiffeners": [LongitudinalStiffener((0.005, 0), (0.1, 0), 0.01)]}, "not joined"),
    ],
)
def test_bad_input_is_refused_before_the_model_changes(changes, message):
    model = Model()
    with pytest.raises(ModelError, match=message):
        extrude(model, **{"section": GIRDER, "material": STEEL, "line": LINE} | changes)
    assert not len(model.nodes)


def test_a_miss_names_the_nearest_centre_line():
    with pytest.raises(ModelError, match=r"nearest lie at 0\.3;"):
        extrude(Model(), GIRDER, STEEL, LINE).nodes(z=0.31)


def mixed_cantilever(direction=1, **coupling):
    """Shells for the 2 m at the wall and a beam for the other 2 m."""
    model = Model()
    shells = extrude(
        model, GIRDER, STEEL, [(0, 0, 0), (2, 0, 0)], stiffeners=[TransverseStiffener(2, 0.002)]
    )
    joint, tip = model.node(2, 0, 0), model.node(4, 0, 0)
    model.add(Beam(GIRDER, STEEL), model.line(joint, tip, 8)[::direction])
    couple(model, joint, shells.nodes(at=2), **coupling)
    model.fix(shells.nodes(at=0), "all")
    return model, shells, tip


@pytest.mark.parametrize("kind", ["distributing", "rigid"])
def test_a_coupling_passes_on_force_and_moment(kind):
    model, shells, tip = mixed_cantilever(kind=kind)
    model.load(tip, fx=1e5, my=1e4)
    result, area, inertia = static(model), 0.014, 0.01 * 0.6**3 / 12 + 0.008 * 0.3**2
    stretch = 1e5 / STEEL.E * (2 / area + 2 / GIRDER.A)
    turn = 1e4 / STEEL.E * (2 / inertia + 2 / GIRDER.Iy)
    assert result.displacement(tip, "ux ry") == pytest.approx([stretch, turn], rel=0.01)
    flange = result.forces(shells.group)["sx"][shells.cells(at=(1.2, 1.8), z=0.3)]
    assert flange == pytest.approx(1e5 / area + 1e4 * 0.3 / inertia, rel=0.02)


def twist(length, both_ends_held=False):
    """Vlasov's twist per unit torque of a cantilever that cannot warp at the wall."""
    GJ = STEEL.G * GIRDER.J
    k = np.sqrt(GJ / (STEEL.E * GIRDER.Cw))
    return (
        length - (2 * np.tanh(k * length / 2) if both_ends_held else np.tanh(k * length)) / k
    ) / GJ


@pytest.mark.parametrize("direction", [1, -1])
def test_a_distributing_coupling_passes_on_warping(direction):
    model, _, tip = mixed_cantilever(direction)
    model.load(tip, mx=1)
    assert static(model).displacement(tip, "rx") == pytest.approx(twist(4), rel=0.02)


def test_a_rigid_coupling_stops_warping_on_both_sides():
    model, _, tip = mixed_cantilever(kind="rigid")
    model.load(tip, mx=1)
    assert static(model).displacement(tip, "rx") == pytest.approx(
        twist(2, True) + twist(2), rel=0.02
    )


def test_a_coupling_refuses_nodes_that_are_no_section():
    model = Model()
    girder = extrude(model, GIRDER, STEEL, LINE)
    end, node = girder.nodes(at=0), model.node(0, 0, 0)
    with pytest.raises(ModelError, match="not in the section"):
        couple(model, end[0], end)
    with pytest.raises(ModelError, match="on no shell's side"):
        couple(model, node, [*end, girder.nodes(at=4)[0]])
    with pytest.raises(ModelError, match="one piece"):
        couple(model, node, [*girder.nodes(at=0, z=0.3), *girder.nodes(at=0, z=-0.3)])
    assert not model.constraints


@pytest.mark.parametrize("kind", ["distributing", "rigid"])
def test_a_coupled_member_turns_a_right_angle_without_stress(kind):
    model = Model()
    root, joint, tip = model.add_nodes([(0, 0, 0), (1, 0, 0), (2, 0, 0)])
    shells = extrude(
        model, ChannelSection(0.4, 0.2, 0.02, 0.02), STEEL, [(0, 0, 0), (1, 0, 0)], size=0.2
    )
    model.add(Beam(ChannelSection(0.4, 0.2, 0.02, 0.02), STEEL), [joint, tip], "beam")
    couple(model, root, shells.nodes(at=0), kind=kind)
    couple(model, joint, shells.nodes(at=1), kind=kind)
    model.fix(root, "ux uy uz rx ry")
    model.fix(root, "rz", np.pi / 2)
    result = nonlinear(model, steps=12)
    assert result.displacement(tip) == pytest.approx([-2, 2, 0], abs=1e-7)
    assert result.forces(shells.group)["von_mises"].max() < 1e-8 * STEEL.E


def test_a_coupling_loads_second_order_cells_of_two_thicknesses_evenly():
    model = Model()
    g = model.patch([(0, 0, 0), (1, 0, 0), (1, 2, 0), (0, 2, 0)], (2, 4))
    cells = [g[[0, 2, 2, 0, 1, 2, 1, 0], j + np.array([0, 0, 2, 2, 0, 1, 2, 1])] for j in (0, 2)]
    sheet = model.add(Shell(np.outer([0.01, 0.03], np.ones(8)), STEEL), cells)
    couple(model, centroid := model.node(1, 1.25, 0), g[2])
    model.fix(g[0], "ux uz rx ry")
    model.fix(g[0, 0], "uy")
    model.load(centroid, fx=4e4)
    assert static(model).forces(sheet)["sx"] == pytest.approx(1e6, rel=1e-6)
