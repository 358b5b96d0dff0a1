"""Hinged members that are free to spin are solved; true mechanisms, however stiff, are not."""

import itertools

import numpy as np
import pytest
from pytest import approx
from scipy.spatial.transform import Rotation

from fem_analyses import buckling, event_to_event, modal, nonlinear, static
from fem_core import KetaWarning, Material, MechanismError, Model, System
from fem_core.base.errors import collecting
from fem_elements import Beam, ISection, PipeSection, Section, Spring, Truss

STEEL, PIPE = Material(210e9, 0.3, density=7850), PipeSection(0.1, 0.005)
PINS = {"release_start": "ry rz", "release_end": "ry rz"}
HINGED = Beam(PIPE, STEEL, **PINS)
TURN = Rotation.from_rotvec([0.3, -0.5, 0.8]).as_matrix()


def join(model, element, a, b, cells):
    inner = np.linspace(model.xyz[a], model.xyz[b], cells + 1)[1:-1]
    return model.add(element, [a, *(model.node(*point) for point in inner), b])


def tower(element, cells=1, without=None, unit=1.0):
    """Three braced storeys of triangular plan on pins, drawn askew."""
    model, plan = Model(), [(0, 0), (3, 0), (1, 2.5)]
    points = [(x + 0.1 * z, y, 2 * z) for z in range(4) for x, y in plan]
    ids = model.add_nodes(unit * np.array(points) @ TURN.T).reshape(4, 3)
    pairs = [
        pair
        for low, high in itertools.pairwise(ids)
        for other in (low, np.roll(low, 1), np.roll(high, 1))
        for pair in zip(high, other, strict=True)
    ]
    groups = [join(model, element, *pair, cells) for i, pair in enumerate(pairs) if i != without]
    model.fix(ids[0], "ux uy uz")
    model.load(ids[-1, 0], fx=2e4, fy=-1e4, fz=-5e4)
    return model, groups, ids[-1, 0]


def axial(result, groups):
    return [np.mean(result.forces(group)["N"]) for group in groups]


@pytest.mark.parametrize("cells", [1, 3])
@pytest.mark.parametrize(
    "analysis",
    [static, nonlinear, lambda model: event_to_event(model, path=1.0)],
    ids=["static", "large", "events"],
)
def test_a_space_truss_of_hinged_beams_has_the_forces_of_bars(each_solver, analysis, cells):
    (beams, members, top), (bars, rods, _) = tower(HINGED, cells), tower(Truss(PIPE.A, STEEL))
    found, expected = analysis(beams), analysis(bars)
    assert axial(found, members) == approx(axial(expected, rods), rel=1e-6, abs=1e-2)
    assert found.displacement(top) == approx(expected.displacement(top), rel=1e-6)
    assert abs(found.forces(members[0])["T"]).max() < 1e-3


@pytest.mark.parametrize("unit", [1e-3, 1e3])
def test_the_spins_are_the_same_in_any_units(unit):
    beam = Beam(PipeSection(0.1 * unit, 0.005 * unit), Material(210e9 / unit**2, 0.3), **PINS)
    assert len(System(tower(beam, 2, unit=unit)[0]).spins.held) == 9  # one for each reaction


def test_its_weakest_strut_buckles_at_eulers_load():
    model, members, _ = tower(HINGED, 6)
    lengths = [np.linalg.norm(np.subtract(*model.xyz[g.cells[[0, -1], [0, 1]]])) for g in members]
    ratios = -np.array(axial(static(model), members)) * np.square(lengths)
    euler = np.pi**2 * STEEL.E * PIPE.Iy / ratios.max()
    assert buckling(model).factor == approx(euler, rel=1e-3)


def test_its_frequencies_are_those_with_a_trace_of_a_spring_on_each_spin():
    stocky = Beam(Section(A=1e-3, Iy=1e-4, Iz=1e-4, J=2e-6), STEEL, **PINS)
    free, sprung = tower(stocky, 3)[0], tower(stocky, 3)[0]
    sprung.add(Spring(rx=1e-3, ry=1e-3, rz=1e-3), np.arange(12)[:, None])
    with collecting():
        found, expected = modal(free, 6), modal(sprung, 12).frequencies
    assert expected[5] < 0.01 * expected[6]  # the three other spins turn only joints, with no mass
    assert found.frequencies == approx(expected[6:], rel=1e-5)


def strut(section=PIPE):
    model = Model()
    nodes = model.line((0, 0, 0), (4, 0, 0), 8)
    member = model.add(Beam(section, STEEL, **PINS), nodes)
    model.fix(nodes[0], "ux")
    model.fix(nodes[[0, -1]], "uy uz")
    return model, nodes, member


def test_a_lone_strut_vibrates_and_takes_balanced_torques():
    model, nodes, member = strut()
    first = np.pi / 32 * np.sqrt(STEEL.E * PIPE.Iy / (7850 * PIPE.A))
    assert modal(model, 2).frequencies == approx([first] * 2, rel=1e-4)
    model.load(nodes[[0, -1]], mx=np.array([-5.0, 5.0]))
    assert static(model).forces(member)["T"] == approx(5.0)


@pytest.mark.parametrize("analysis", [static, buckling, nonlinear, event_to_event])
def test_a_load_that_works_on_a_spin_is_refused(analysis):
    turned, _, top = tower(HINGED)
    turned.load(top, my=1.0)
    twisted, _, member = strut()
    twisted.element_load(member, qz=-1e3, eccentricity=0.01)
    for model in (turned, twisted):
        with pytest.raises(MechanismError, match=r"the load turns r[xyz] of node"):
            analysis(model)


def test_lateral_buckling_of_a_member_that_can_spin_draws_a_warning():
    model, _, member = strut(ISection(0.3, 0.15, 0.007, 0.011))
    model.element_load(member, qz=-1e3)
    assert abs(static(model).forces(member, at=0.5)["My"]) == approx([2e3])
    with pytest.warns(KetaWarning, match="free to spin"):
        buckling(model)


@pytest.mark.parametrize("without", [0, 13, 26])
def test_a_truss_that_lacks_a_member_is_still_a_mechanism(without):
    with pytest.raises(MechanismError) as caught:
        static(tower(HINGED, 2, without)[0])
    assert caught.value.moving[0][1] in ("ux", "uy", "uz")


def zoned_frame(metre, newton, hinge):
    """Three skew storeys on pins: cells of 5 m and 2 cm, the latter of 1000 E at the joints."""
    model, section = Model(), ISection(*metre * np.array([0.4, 0.2, 0.008, 0.014]))
    points = [(x, 0, 5 * z) for z in range(4) for x in (0, 10)]
    ids = model.add_nodes(metre * np.array(points) @ TURN.T).reshape(4, 2)
    posts = [(*pair, "") for line in ids.T for pair in itertools.pairwise(line)]
    for a, b, release in [*posts, *((*floor, hinge) for floor in ids[1:])]:
        start, end = model.xyz[[a, b]]
        zone = 0.02 * metre / np.linalg.norm(end - start)
        shares = (zone, 0.5, 0.5 + zone, 1 - zone)
        chain = [a, *(model.node(*(start + share * (end - start))) for share in shares), b]
        for k, pair in enumerate(itertools.pairwise(chain)):
            material = Material(210e9 * newton / metre**2 * (1000 if k in (0, 4) else 1), 0.3)
            ends = {"release_start": release * (k == 0), "release_end": release * (k == 4)}
            model.add(Beam(section, material, up=TURN[:, 1], **ends), pair)
    model.fix(ids[0], "ux uy uz rx rz", axes=TURN.T)
    model.load(ids[-1, 0], **dict(zip(("fx", "fy", "fz"), 1e3 * newton * TURN[:, 0], strict=True)))
    return model, ids[0]


@pytest.mark.parametrize(("metre", "newton"), [(1, 1), (1e3, 1), (1e-3, 1e-6), (39.37, 2.2e-4)])
def test_short_stiff_cells_neither_make_a_mechanism_nor_hide_one(metre, newton):
    model, feet = zoned_frame(metre, newton, "")
    uplift = static(model).reaction(feet) @ TURN[:, 2]
    assert uplift == approx(np.array([-1.5e3, 1.5e3]) * newton, rel=1e-3)
    with pytest.raises(MechanismError):
        static(zoned_frame(metre, newton, "rz")[0])
