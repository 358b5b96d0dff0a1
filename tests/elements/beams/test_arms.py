"""Offsets, links, distributions and offset loads on a beam whose section warps."""

import numpy as np
import pytest

from fem_analyses import Stage, buckling, modal, nonlinear, stages, static
from fem_benchmarks.standard import twin_girder
from fem_core import KetaWarning, Material, Model, Result, System
from fem_core.assembly.linearisation import Linearisation
from fem_core.base.errors import collecting
from fem_core.geometry.rotations import rotation_matrix
from fem_core.solution.linear import LinearSolver
from fem_elements import (
    Beam,
    BoxSection,
    ChannelSection,
    ISection,
    PipeSection,
    RectangleSection,
    Shell,
    Spring,
    TeeSection,
    couple,
    extrude,
)
from fem_plugins import load, save

STEEL = Material(E=210e9, nu=0.3, density=7850)
EVEN = ISection(0.6, 0.22, 0.012, 0.019)
UNEVEN = ISection(0.6, 0.15, 0.012, 0.019, b_bottom=0.3)
CHANNEL = ChannelSection(0.4, 0.15, 0.01, 0.015)
BOX = BoxSection(0.5, 0.2, 0.008, 0.012)
TEE, BAR = TeeSection(0.3, 0.15, 0.01, 0.015), RectangleSection(0.5, 0.1)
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
    elif joint == "springs":
        stiff = dict.fromkeys(SPATIAL.split(), 1e13)
        model.add(Spring(**stiff, position=1), np.column_stack([own, line]))
    elif joint == "chain":
        between = model.add_nodes(model.xyz[line] + drop / 3)
        model.rigid_link(between, own)
        model.rigid_link(between, line)
    rate = 1e-3 / units
    for node, (x, y, _) in zip(grid.ravel(), xyz.reshape(-1, 3), strict=True):
        model.fix(node, "uz", value=rate * x * y, axes=axes.T)
        model.fix(node, "rx", value=rate * x, axes=axes.T)
        model.fix(node, "ry", value=-rate * y, axes=axes.T)
    model.fix(line[0], "ux uy", axes=axes.T)
    model.fix(line[-1], "uy", axes=axes.T)
    return static(model).forces(girder), steel.G * section.J * rate


@pytest.mark.parametrize("joint", ["offset", "master", "slave", "chain"])
@pytest.mark.parametrize("section", [EVEN, UNEVEN, CHANNEL, BOX, TEE, BAR])
def test_a_girder_under_a_twisted_plate_carries_only_st_venants_torque(section, joint):
    forces, torque = twisted_strip(section, np.array([0, 0.0, -0.4]), joint)
    assert forces["T"] == pytest.approx(torque, rel=1e-5)
    assert abs(forces["Vy"]).max() < 1e-4 * torque


@pytest.mark.parametrize("joint", ["offset", "slave"])
@pytest.mark.parametrize("drop", [(0, 0.3, -0.4), (0, 0.5, 0), (0, 0, 0.5), (0, 0, 0)])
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


@pytest.mark.parametrize("section", [UNEVEN, CHANNEL, BOX])
def test_so_it_does_on_stiff_springs(section):
    forces, torque = twisted_strip(section, np.array([0, 0.0, -0.4]), "springs")
    assert forces["T"] == pytest.approx(torque, rel=1e-4)
    assert abs(forces["Vy"]).max() < 1e-3 * torque


def stiffened_plate(stiffener, cells=16):
    """A plate in compression with a flat bar down its middle, as a beam or of shells."""
    model = Model()
    grid = model.patch([(0, 0, 0), (3, 0, 0), (3, 1.5, 0), (0, 1.5, 0)], (2 * cells, cells))
    model.add(Shell(0.012, STEEL), grid, name="plate")
    line, bar = grid[:, cells // 2], RectangleSection(0.15, 0.014)
    if stiffener == "offset":
        model.add(Beam(bar, STEEL, offset=(0, 0, -0.075)), line, name="bar")
    elif stiffener == "link":
        own = model.add_nodes(model.xyz[line] - (0, 0, 0.075))
        model.add(Beam(bar, STEEL), own, name="bar")
        model.rigid_link(line, own)
    else:
        corners = [(0, 0.75, 0), (3, 0.75, 0), (3, 0.75, -0.15), (0, 0.75, -0.15)]
        model.add(Shell(0.014, STEEL), web := model.patch(corners, (2 * cells, 3)))
        model.tie(web[:, 1:], web[:, :1].repeat(3, axis=1), "rx")
    model.fix(np.r_[grid[0], grid[-1], grid[:, 0], grid[:, -1]], "uz")
    model.fix(grid[0], "ux")
    model.fix(grid[0, 0], "uy")
    model.fix(grid[-1], "ux", value=-1e-3)
    return model, line


@pytest.mark.parametrize("joint", ["offset", "link"])
def test_a_flat_stiffener_restrains_a_plate_as_one_of_shells_does(joint):
    with collecting():  # of the mesh
        beam, shells = (buckling(stiffened_plate(kind)[0]).factor for kind in (joint, "shells"))
    assert beam == pytest.approx(shells, rel=0.03)


@pytest.mark.parametrize("joint", ["offset", "link"])
def test_a_stiffener_stands_alone_in_a_stage_before_its_plate(joint):
    model, line = stiffened_plate(joint, cells=2)
    model.fix(line[[0, -1]], "uy rx")
    model.element_load("bar", qy=100.0, case="wind")
    first = stages(
        model, [Stage("bar", load="wind"), Stage("plate", add=["plate"], load="default")]
    )["bar"]
    assert abs(first.forces("bar", at=0.5)["Mz"]) == pytest.approx(100 * 3**2 / 8)


@pytest.mark.parametrize("joint", ["offsets", "links"])
@pytest.mark.parametrize("web", [BAR, EVEN])
def test_a_slab_that_is_a_beam_adds_only_its_own_torsion_constant(web, joint):
    model, slab = Model(), RectangleSection(0.05, 1.0)
    nodes = model.line((0, 0, 0), (6, 0, 0), 24)
    for section, height in ((web, -0.3), (slab, 0.03)):
        if joint == "offsets":
            model.add(Beam(section, STEEL, offset=(0, 0, height)), nodes)
        else:
            own = model.add_nodes(model.xyz[nodes] + (0, 0, height))
            model.add(Beam(section, STEEL), own)
            model.rigid_link(nodes, own)
    model.fix(nodes[0], "ux uy uz rx")
    model.fix(nodes[-1], "uy uz")
    model.load(nodes[-1], mx=1e3)
    twist = static(model).displacement(nodes[-1], "rx")
    assert twist == pytest.approx(6e3 / (STEEL.G * (web.J + slab.J)), rel=1e-6)


@pytest.mark.parametrize("sprung", [False, True])
@pytest.mark.parametrize("film", [1e6, 1.0])
def test_a_clamp_holds_a_solid_edge_beam_that_lies_beside_its_slab(sprung, film):
    model = Model()
    grid = model.patch([(0, 0, 0), (4, 0, 0), (4, 0.1, 0), (0, 0.1, 0)], (8, 1))
    model.add(Shell(1e-3, Material(E=film, nu=0.3)), grid)
    beam = model.add(Beam(BAR, STEEL, offset=(0, -0.1, 0)), grid[:, 0])
    model.fix(grid[0], "ux uy uz rx rz" if sprung else SPATIAL)
    if sprung:
        model.add(Spring(ry=1e14), grid[0, 0])
    model.element_load(beam, fz=1e3, at=1.0)
    sag = static(model).displacement(grid[-1, 0], "uz")
    assert sag == pytest.approx(1e3 * 4**3 / (3 * STEEL.E * BAR.Iy), rel=1e-4)


def cantilever(section, cells=4, **options):
    model = Model()
    nodes = model.line((0, 0, 0), (4, 0, 0), cells)
    group = model.add(Beam(section, STEEL, **options), nodes)
    model.fix(nodes[0], "all")
    return model, nodes[-1], group


@pytest.mark.parametrize("how", ["load", "link", "pin", "spring", "offset", "constants"])
def test_a_pull_on_a_flange_tip_gives_vlasovs_bimoment(how):
    y, z = 0.11, (0.6 - 0.019) / 2
    section = EVEN.with_constants() if how == "constants" else EVEN
    model, tip, group = cantilever(section, offset=(0, -y, -z) if how == "offset" else None)
    if how in ("link", "pin"):
        point = model.node(4, y, z)
        model.rigid_link(tip, point, pinned=how == "pin")
        model.load(point, fx=1e3)
    elif how == "spring":
        point = model.node(4, y, z)
        model.add(Spring(ux=1e8, position=1), [tip, point])
        model.load(point, fx=1e3)
    else:
        model.load(tip, fx=1e3, offset=None if how == "offset" else (0, y, z))
    bimoment = static(model).forces(group)["B"][-1, 1]
    assert bimoment == pytest.approx(-1e3 * y * z, rel=0.04 if how == "constants" else 1e-9)


def test_a_member_load_along_a_flange_tip_warns_of_the_bimoment_that_it_lacks():
    model, _, group = cantilever(EVEN)
    model.element_load(group, qx=1e3, height=0.29)
    model.element_load(group, qz=1e3, height=0.29, eccentricity=0.11)
    static(model)
    model.element_load(group, qx=1e3, height=0.29, eccentricity=0.11)
    with pytest.warns(KetaWarning, match=r"bimoment.*0\.032"):
        static(model)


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
    linearised = Linearisation(system, state)
    step = np.random.default_rng(0).normal(size=len(linearised.residual)) * 1e-7
    found = linearised.tangent.to_scipy() @ step
    ahead, behind = (
        Linearisation(system, linearised.advance(sign * step)).residual for sign in (1, -1)
    )
    assert found == pytest.approx((behind - ahead) / 2, abs=2e-8 * abs(found).max())


@pytest.mark.parametrize("rigid", [False, True])
def test_a_saved_result_keeps_the_arms_that_it_was_solved_with(rigid, tmp_path):
    model = stiffened_plate("offset", cells=2)[0]
    model.element_load("bar", qy=1e3)
    system = System(model, rigid_arms=rigid)
    result = Result(system, LinearSolver(system).solve(system.loading()))
    save(result, tmp_path / "plate.h5")
    loaded = load(tmp_path / "plate.h5")
    assert loaded.forces("bar", at=0.3)["Mz"] == pytest.approx(result.forces("bar", at=0.3)["Mz"])
    if rigid:
        with pytest.warns(KetaWarning) as caught:
            buckling(model, preload=Result(loaded.system, np.zeros(len(loaded.system.labels))))
        assert any("leave out warping" in str(each.message) for each in caught)
