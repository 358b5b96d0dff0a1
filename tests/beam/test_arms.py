"""Offsets, links, distributions and offset loads on a beam whose section warps."""

import numpy as np
import pytest

from fem_analyses import buckling, modal, nonlinear, static
from fem_benchmarks.standard import twin_girder
from fem_core import Material, Model
from fem_core.balance import Balance
from fem_core.errors import collecting
from fem_core.rotations import rotation_matrix
from fem_elements import (
    Beam,
    BoxSection,
    ChannelSection,
    ISection,
    PipeSection,
    Shell,
    couple,
    extrude,
)

STEEL = Material(E=210e9, nu=0.3, density=7850)
EVEN = ISection(0.6, 0.22, 0.012, 0.019)
UNEVEN = ISection(0.6, 0.15, 0.012, 0.019, b_bottom=0.3)
CHANNEL = ChannelSection(0.4, 0.15, 0.01, 0.015)
BOX = BoxSection(0.5, 0.2, 0.008, 0.012)
SPATIAL = "ux uy uz rx ry rz"


def twisted_strip(section, drop, joint, cells=12, units=1.0, turn=(0, 0, 0), raised=0.0):
    """The girder's forces, and its St Venant torque, when a strip above it twists uniformly."""
    axes, length = rotation_matrix(np.array(turn, float)), 6.0 * units
    steel, drop = Material(E=210e9 / units**2, nu=0.3), axes @ drop * units
    model = Model()
    along = length * np.linspace(0, 1, cells + 1) ** 1.5
    xyz = np.stack(np.broadcast_arrays(along[:, None], units * np.array([-0.4, 0, 0.4]), 0), -1)
    grid = model.add_nodes(xyz @ axes.T)
    model.add(Shell(0.02 * units, steel, offset=raised), grid)
    line = grid[:, 1]
    own = line if joint == "offset" else model.add_nodes(model.xyz[line] + drop)
    offset = drop if joint == "offset" else None
    chain = own
    if joint == "finer":
        middles = model.add_nodes((model.xyz[own[1:]] + model.xyz[own[:-1]]) / 2)
        chain = np.insert(own, np.arange(1, len(own)), middles)
    girder = model.add(Beam(section, steel, offset=offset, up=axes[:, 2]), chain)
    if joint in ("master", "finer"):
        model.rigid_link(own, line)
    elif joint == "slave":
        model.rigid_link(line, own)
    elif joint == "chain":
        between = model.add_nodes(model.xyz[line] + drop / 3)
        model.rigid_link(between, own)
        model.rigid_link(between, line)
    rate = 1e-3 / units
    for node, (x, y, _) in zip(grid.ravel(), xyz.reshape(-1, 3), strict=True):
        model.fix(node, "uz", value=rate * x * y, axes=axes.T)
        model.fix(node, "rx", value=rate * x, axes=axes.T)
        model.fix(node, "ry", value=-rate * y, axes=axes.T)
    model.fix(line[0], "ux uy rz", axes=axes.T)
    return static(model).forces(girder), steel.G * section.J * rate


@pytest.mark.parametrize("joint", ["offset", "master", "slave", "chain"])
@pytest.mark.parametrize("section", [EVEN, UNEVEN, CHANNEL, BOX])
def test_a_girder_under_a_twisted_plate_carries_only_st_venants_torque(section, joint):
    forces, torque = twisted_strip(section, np.array([0, 0.0, -0.4]), joint)
    assert forces["T"] == pytest.approx(torque, rel=1e-5)
    assert abs(forces["Vy"]).max() < 1e-4 * torque


@pytest.mark.parametrize("joint", ["offset", "slave"])
@pytest.mark.parametrize("drop", [(0, 0.3, -0.4), (0, 0.5, 0), (0, 0, 0.5), (0, 0, 1e-9)])
def test_so_it_does_at_any_offset_on_skew_axes_in_millimetres(drop, joint):
    section = ISection(600, 150, 12, 19, b_bottom=300)
    forces, torque = twisted_strip(section, np.array(drop), joint, units=1e3, turn=(0.3, -0.7, 1))
    assert forces["T"] == pytest.approx(torque, rel=1e-5)
    assert max(abs(forces["Vy"]).max(), abs(forces["Vz"]).max()) < 1e-7 * torque


@pytest.mark.parametrize("section", [twin_girder.EVEN, twin_girder.UNEVEN])
def test_twin_girders_settle_close_to_the_bridge_of_shells(section):
    shells = twin_girder.of_shells(section, 48)
    coarse, fine = (twin_girder.of_beams(section, cells, "links") for cells in (12, 48))
    assert fine.stress == pytest.approx(shells.stress, abs=0.02 * shells.stress.max())
    assert fine.deflection == pytest.approx(shells.deflection, rel=0.04)
    assert fine.sway == pytest.approx(shells.sway, rel=0.04)
    assert coarse.stress == pytest.approx(fine.stress, abs=0.005 * fine.stress.max())


def cantilever(section, cells=4, **options):
    model = Model()
    nodes = model.line((0, 0, 0), (4, 0, 0), cells)
    group = model.add(Beam(section, STEEL, **options), nodes)
    model.fix(nodes[0], "all")
    return model, nodes[-1], group


@pytest.mark.parametrize("how", ["load", "link", "pin", "offset", "constants"])
def test_a_pull_on_a_flange_tip_gives_vlasovs_bimoment(how):
    y, z = 0.11, (0.6 - 0.019) / 2
    section = EVEN.with_constants() if how == "constants" else EVEN
    model, tip, group = cantilever(section, offset=(0, -y, -z) if how == "offset" else None)
    if how in ("link", "pin"):
        point = model.node(4, y, z)
        model.rigid_link(tip, point, pinned=how == "pin")
        model.load(point, fx=1e3)
    else:
        model.load(tip, fx=1e3, offset=None if how == "offset" else (0, y, z))
    bimoment = static(model).forces(group)["B"][-1, 1]
    assert bimoment == pytest.approx(-1e3 * y * z, rel=0.04 if how == "constants" else 1e-9)


def test_stacked_girders_twist_as_one_section():
    """Two I-sections, one on the other, have the Cw of their four flanges about the joint."""
    twists = []
    for stacked in (True, False):
        if stacked:
            model, tip, group = cantilever(EVEN, 16)
            upper = model.add(Beam(EVEN, STEEL), model.line((0, 0, 0.6), (4, 0, 0.6), 16))
            model.rigid_link(group.nodes, upper.nodes)
            model.fix(upper.nodes[0], "warp")
        else:
            Cw = 2 * (EVEN.Cw + EVEN.Iz * 0.3**2)
            model, tip, _ = cantilever(EVEN.with_constants(J=2 * EVEN.J, Cw=Cw))
        model.load(tip, mx=1e3)
        twists.append(static(model).displacement(tip, "rx"))
    assert twists[0] == pytest.approx(twists[1], rel=1e-4)


@pytest.mark.parametrize(
    ("section", "point"), [(EVEN, (2, 0, 3.0)), (BOX, (2, 0, 0.25)), (EVEN, (4, 0, 0.3))]
)
def test_a_rigid_floor_an_arm_on_a_box_and_an_end_joint_grip_the_whole_section(section, point):
    model = cantilever(section)[0]
    held = model.node_at((point[0], 0, 0))
    model.rigid_link(far := model.node(*point), held)
    model.load(far, mz=1e3)
    turn = static(model).displacement(far, "rz")
    assert turn == pytest.approx(1e3 * point[0] / (STEEL.E * section.Iz), rel=1e-9)


def test_a_moment_in_the_plane_of_one_flange_is_also_a_bimoment():
    model, _, group = cantilever(EVEN)
    model.rigid_link(model.node_at((2, 0, 0)), post := model.node(2, 0, 0.4))
    model.load(post, mz=1e3)
    bimoment = static(model).forces(group)["B"]
    assert bimoment[1, 1] - bimoment[2, 0] == pytest.approx(1e3 * (0.6 - 0.019) / 2)


@pytest.mark.parametrize("section", [UNEVEN, BOX, UNEVEN.with_constants(points=None)])
def test_the_plate_may_have_an_offset_and_a_coarser_mesh(section):
    forces, torque = twisted_strip(section, np.array([0, 0, -0.4]), "finer", raised=0.1)
    assert forces["T"] == pytest.approx(torque, rel=1e-5)


def test_a_coupling_takes_the_whole_section_of_an_offset_beam():
    twists = []
    for height in (0.0, 0.29):
        model = Model()
        shells = extrude(model, EVEN, STEEL, [(0, 0, 0), (1, 0, 0)], size=(0.11, 0.25))
        joint, tip = model.node(1, 0, height), model.node(4, 0, height)
        model.add(Beam(EVEN, STEEL, offset=(0, 0, -height)), model.line(joint, tip, 3))
        couple(model, joint, shells.nodes(at=1))
        model.fix(shells.nodes(at=0), "all")
        model.load(tip, mx=1e3)
        twists.append(static(model).displacement(tip, "rx"))
    assert twists[1] == pytest.approx(twists[0], rel=1e-8)


def random_frame(seed, linked, material=STEEL, cells=1):
    """Members between random joints, two of them in line, on end offsets or on links."""
    rng, model = np.random.default_rng(seed), Model()
    xyz = np.array([(0, 0, 0), (0, 0, 3), (3, 0, 3), (6, 0, 3), (6, 0, 0), (3, 4, 3)], float)
    joints = model.add_nodes(xyz + rng.uniform(-0.15, 0.15, xyz.shape))
    groups = []
    for ends in ([0, 1], [1, 2], [2, 3], [3, 4], [2, 5]):
        section = (EVEN, UNEVEN, CHANNEL, BOX, PipeSection(0.3, 0.01))[rng.integers(5)]
        arms, nodes = rng.uniform(-0.2, 0.2, (2, 3)), joints[ends]
        options = {"up": (0.3, 1, 0.8), "release_end": ("", "", "warp", "ry")[rng.integers(4)]}
        if linked:
            nodes = model.add_nodes(model.xyz[nodes] + arms)
            model.rigid_link(*[joints[ends], nodes][:: 1 if seed % 2 else -1])
        else:
            options |= {"offset_start": arms[0], "offset_end": arms[1]}
        groups.append(model.add(Beam(section, material, **options), model.line(*nodes, cells)))
        model.element_load(groups[-1], qz=-3e3, height=0.1)
    model.fix(joints[[0, 4, 5]], SPATIAL)
    model.load(joints[1:4], **{name: rng.uniform(-1e4, 1e4, 3) for name in ("fx", "fy", "fz")})
    return model, joints, groups


@pytest.mark.parametrize("seed", range(12))
def test_offsets_and_links_agree_in_random_frames(seed):
    answers = []
    for linked in (False, True):
        model, joints, groups = random_frame(seed, linked, cells=3)
        result = static(model)
        forces = [[result.forces(g, at=[0, 1])[name] for name in ("Mz", "B")] for g in groups]
        model = random_frame(seed, linked)[0]  # end offsets would space inner nodes otherwise
        with collecting():
            roots = buckling(model).factors[:1], modal(model, modes=2).frequencies
        answers.append([result.displacement(joints, SPATIAL), np.array(forces), *roots])
    for offset, link in zip(*answers, strict=True):
        assert link == pytest.approx(offset, abs=1e-7 * abs(offset).max())


@pytest.mark.parametrize(("seed", "plasticity"), [(1, "none"), (2, "fibres"), (4, "hinges")])
def test_they_agree_under_large_displacements_and_yielding(seed, plasticity):
    material = STEEL if plasticity == "none" else Material(E=210e9, nu=0.3, fy=200e6)
    moved = []
    for linked in (False, True):
        model, joints, _ = random_frame(seed, linked, material)
        with collecting():  # of the coarse mesh
            moved.append(nonlinear(model, {"default": 6}, steps=3).displacement(joints, SPATIAL))
    assert moved[1] == pytest.approx(moved[0], abs=1e-5 * abs(moved[0]).max())


@pytest.mark.parametrize("joint", ["offset", "link", "distribute"])
def test_the_tangent_is_the_derivative_of_the_residual_after_large_rotations(joint):
    arm = np.array([0.05, 0.1, 0.2])
    model, tip, _ = cantilever(CHANNEL, 3, offset=-arm if joint != "link" else None)
    loaded = tip
    if joint == "link":
        inner = model.node_at((8 / 3, 0, 0))
        model.rigid_link(loaded := model.node(*(model.xyz[inner] + arm)), inner)
    elif joint == "distribute":
        patch = model.patch([(4, 0, 0), (4.2, 0, 0), (4.2, 0.1, 0), (4, 0.1, 0)] - arm / 2, (1, 1))
        model.add(Shell(0.02, STEEL), patch)
        model.distribute(tip, patch, 1.0)
        loaded = patch[1, 1]
    model.load(loaded, fx=-2e4, fy=1e4, fz=-4e4)
    with collecting():  # of the coarse mesh
        result = nonlinear(model, steps=5)
    system, state = result.system, result.state
    assert abs(result.displacement(tip, "rx")) > 0.05
    balance = Balance(system, state)
    step = np.random.default_rng(0).normal(size=len(balance.residual)) * 1e-7
    found = balance.tangent.to_scipy() @ step
    ahead, behind = (Balance(system, balance.advance(sign * step)).residual for sign in (1, -1))
    assert found == pytest.approx((behind - ahead) / 2, abs=2e-8 * abs(found).max())
