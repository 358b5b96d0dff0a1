"""Influence lines against closed forms, and against `static` with the load put at each place."""

from dataclasses import dataclass

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from fem_analyses import influence_line, static
from fem_core import Element, Material, MechanismError, Model, ModelError
from fem_core.geometry.rotations import rotation_matrix
from fem_core.solution.linear import LinearSolver
from fem_elements import Beam, BoxSection, Connector, ISection, Shell, Spring, Truss

STEEL = Material(210e9, 0.3)
SECTION = ISection(1.0, 0.4, 0.012, 0.025)
L = 10.0
PLACES = np.array([0, 0.3, 2.5, 3.9, 4.1, 7.77, 10, 12.2, 19.6, 20])


def two_spans(divisions=4, plane="xz", section=SECTION, **options):
    model = Model(plane=plane)
    nodes = model.line((0, 0, 0), (2 * L, 0, 0), 2 * divisions)
    girder = model.add(Beam(section, STEEL, **options), nodes, name="girder")
    model.fix(nodes[::divisions], "uy uz rx")
    model.fix(nodes[0], "ux")
    return model, girder, nodes


def brute_force(model, places, response, group="girder", length=2 * L, **load):
    model = model.copy()
    for place in places:
        model.element_load(group, at=place / length, case=str(place), **(load or {"fz": -1}))
    return np.array([response(r) for r in static(model, list(map(str, places))).values()])


def close(expected, share=1e-8):
    return pytest.approx(expected, abs=share * np.abs(expected).max())


def pier_moment(s):
    """Hogging is positive."""
    a = np.minimum(s, 2 * L - s)
    return a * (L**2 - a**2) / (4 * L**2)


@pytest.mark.parametrize("divisions", [1, 4])
def test_two_spans_equal_the_closed_forms(divisions):
    model, girder, nodes = two_spans(divisions)
    a = np.minimum(PLACES, 2 * L - PLACES)
    pier = influence_line(model, girder, reaction=(nodes[divisions], "fz"))
    assert pier(PLACES) == close(a * (3 * L**2 - a**2) / (2 * L**3))
    assert pier.area() == pytest.approx(1.25 * L)
    moments = influence_line(model, girder, force=(girder, "My"), at=[0.2, 0.5], index=0)
    end = np.maximum(1 - PLACES / L, 0) - pier_moment(PLACES) / L
    assert moments(PLACES)[:, 0] == close(np.maximum(4 - PLACES, 0) - 4 * end)
    assert moments(PLACES)[:, 1] == close(pier_moment(PLACES))
    shear = influence_line(model, girder, force=(girder, "Vz"), at=0.2, index=0)
    assert shear(PLACES) == close((PLACES < 4) - end)
    assert shear(4) - shear(4 - 1e-6) == pytest.approx(-1, abs=1e-5)


def test_one_response_takes_one_solve(monkeypatch):
    solved, solve_all = [], LinearSolver.solve_all

    def counting(self, loadings, *more, **options):
        solved.extend(loadings)
        return solve_all(self, loadings, *more, **options)

    monkeypatch.setattr(LinearSolver, "solve_all", counting)
    model, girder, _ = two_spans(50)
    influence_line(model, girder, force=(girder, "My"), index=(49, 1))
    assert len(solved) == 1


@pytest.mark.parametrize(
    "options", [{}, {"shear": True}, {"release_end": "ry"}, {"offset": (0, 0, 0.4)}]
)
def test_every_kind_of_response_equals_a_moving_load(options):
    model, girder, nodes = two_spans(3, **options)
    model.fix(nodes[-1], "ux ry")
    model.add(Spring(uz=3e7), [[nodes[2]]], name="spring")
    places = PLACES[[1, 2, 3, 4, 5, 7, 8]]
    for asked, response in (
        ({"displacement": (nodes[1:3], "uz")}, lambda r: r.displacement(nodes[1:3], "uz")),
        ({"displacement": (nodes[0], "ry")}, lambda r: r.displacement(nodes[0], "ry")),
        ({"reaction": (nodes[::3], "fz")}, lambda r: r.reaction(nodes[::3], "fz")),
        ({"force": (girder, "My")}, lambda r: r.forces(girder)["My"]),
        ({"force": (girder, "Vz")}, lambda r: r.forces(girder)["Vz"]),
        ({"force": ("spring", "fz")}, lambda r: r.forces("spring")["fz"]),
        (
            {"force": (girder, "stress"), "at": 0.2, "point": (0, 0.5, 0)},
            lambda r: r.forces(girder, at=0.2, point=(0, 0.5, 0))["stress"],
        ),
    ):
        line = influence_line(model, girder, **asked)
        assert line(places) == close(brute_force(model, places, response))


@pytest.mark.parametrize("section", [SECTION, BoxSection(1.0, 1.5, 0.012)])
@pytest.mark.parametrize("name", ["T", "B"])
def test_an_eccentric_lane_twists_the_girder(section, name):
    model, girder, _ = two_spans(4, plane=None, section=section)
    line = influence_line(model, girder, force=(girder, name), at=0.2, eccentricity=1.5)
    expected = brute_force(
        model, PLACES, lambda r: r.forces(girder, at=0.2)[name], fz=-1, eccentricity=1.5
    )
    assert line(PLACES) == close(expected, 1e-3)


@pytest.mark.parametrize("plane", ["xz", None])
def test_a_load_on_a_rigid_end_stays_where_it_is(plane):
    model = Model(plane=plane)
    nodes = model.line((0, 0, 0), (L, 0, 0), 3)
    beam = Beam(SECTION, STEEL, offset_start=(1, 0, 0), offset_end=(-2, 0, 0))
    girder = model.add(beam, nodes)
    model.fix(nodes[0], "ux uy uz rx")
    model.fix(nodes[-1], "uy uz")
    s = np.linspace(0, L, 41)
    assert influence_line(model, girder, reaction=(nodes[-1], "fz"))(s) == close(s / L)
    moment = influence_line(model, girder, force=(girder, "My"), at=3 / 7, index=0)
    assert moment(s) == close(-np.minimum(0.6 * s, 0.4 * (L - s)))


def sloping(slope, cells, plane, **offsets):
    model, share = Model(plane=plane), np.linspace(0, 1, cells + 1)[:, None] ** 1.2
    nodes = model.add_nodes(share * (L, 0, slope * L))
    model.add(Beam(SECTION, STEEL, **offsets), nodes, name="girder")
    model.fix(nodes[0], "ux uy uz rx")
    model.fix(nodes[-1], "uy uz rx")
    return model, nodes


@pytest.mark.parametrize(
    ("slope", "cells", "plane"), [(0.1, 1, None), (-0.5, 2, "xz"), (0.1, 9, None)]
)
@pytest.mark.parametrize(
    "offsets",
    [
        {"offset": (0, 0, -0.6)},
        {"offset": (0.7, 0, 2.0)},
        {"offset_start": (0, 0, -0.6), "offset_end": (0, 0, -0.6)},
        {"offset": (0, 0, -0.2), "offset_end": (0, 0, -0.6)},
    ],
)
def test_an_offset_on_a_slope_equals_a_moving_load(slope, cells, plane, offsets):
    model, nodes = sloping(slope, cells, plane, **offsets)
    model.fix(nodes[-1], "ux ry")
    at = np.linspace(0.002, 0.998, 23)
    for asked, response in (
        ({"reaction": (nodes[-1], "my")}, lambda r: r.reaction(nodes[-1], "my")),
        ({"force": ("girder", "Vz")}, lambda r: r.forces("girder")["Vz"]),
        ({"force": ("girder", "My"), "at": 0.4}, lambda r: r.forces("girder", at=0.4)["My"]),
    ):
        line = influence_line(model, "girder", **asked)
        assert line(at * line.length) == close(brute_force(model, at, response, length=1.0), 1e-7)


def test_an_offset_on_a_curve_equals_a_moving_load():
    model, angle = Model(), np.linspace(0, 1, 13)
    nodes = model.add_nodes(L * np.column_stack([np.sin(angle), np.cos(angle), angle**2 / 4]))
    model.add(Beam(SECTION, STEEL, offset=(0.3, 0.4, -0.6)), nodes, name="girder")
    model.fix(nodes[[0, -1]], "all")
    line, at = influence_line(model, "girder", reaction=(nodes[0], "my")), np.linspace(0, 1, 17)
    expected = brute_force(model, at, lambda r: r.reaction(nodes[0], "my"), length=1.0)
    assert line(at * line.length) == close(expected, 1e-3)


@pytest.mark.parametrize("cells", [1, 2, 4])
def test_rigid_ends_on_a_slope_obey_the_lever_rule(cells):
    ends = {"offset_start": (0.8, 0, 0.2), "offset_end": (-1.2, 0, -0.3)}
    model, nodes = sloping(0.25, cells, "xz", offset=(0, 0, -0.6), **ends)
    line, at = influence_line(model, "girder", reaction=(nodes[-1], "fz")), np.linspace(0, 1, 41)
    assert line(at * line.length) == close(at)


def test_a_flag_takes_no_text():
    model, girder, nodes = two_spans()
    with pytest.raises(ModelError, match="indirect is 'false'"):
        influence_line(model, girder, reaction=(nodes[0], "fz"), indirect="false")
    line = influence_line(model, girder, reaction=(nodes[0], "fz"))
    for name in ("reversible", "relieving"):
        with pytest.raises(ModelError, match=f"{name} is 'false'"):
            line.envelope([1, 1], [1], **{name: "false"})


@settings(max_examples=8, deadline=None, derandomize=True)
@given(st.tuples(*[st.floats(-2, 2)] * 3), st.sampled_from([1.0, 1000.0]), st.booleans())
def test_a_line_is_the_same_turned_scaled_and_walked_backward(turn, unit, by_points):
    axes = rotation_matrix(np.array(turn)).T
    model = Model()
    nodes = model.line((0, 0, 0), 2 * L * unit * axes[0], 6)
    section = ISection(*unit * np.array([1.0, 0.4, 0.012, 0.025]))
    beam = Beam(section, Material(210e9 / unit**2, 0.3), up=axes[2])
    model.add(beam, np.column_stack([nodes[:-1], nodes[1:]]), name="girder")
    model.fix(nodes[::3], "ux uy uz rx", axes=axes)
    path = model.xyz[nodes[[-1, 0]]] if by_points else nodes[::-1]
    line = influence_line(model, path, force=("girder", "My"), index=(2, 1), load=-axes[2])
    assert line(PLACES * unit) == close(pier_moment(PLACES) * unit)


def test_a_path_may_start_and_end_inside_cells():
    model, girder, _ = two_spans()
    line = influence_line(model, [(1.2, 0, 0), (13, 0, 0)], force=(girder, "My"), at=0.5, index=0)
    s = np.linspace(0, 11.8, 9)
    assert line(s) == close(pier_moment(s + 1.2))


def test_skewed_and_repeated_supports_give_the_reactions_of_static():
    model, girder, nodes = two_spans(2)
    extra = model.node(L, 0, -1)
    model.tie(nodes[2], extra, "uz")
    model.fix(extra, "uz")
    model.fix(nodes[-1], "uz", axes=[(0.8, 0, 0.6), (0, 1, 0), (-0.6, 0, 0.8)])
    asked = [nodes[2], extra, nodes[-1]]
    line = influence_line(model, girder, reaction=(asked, "fz"))
    assert line(PLACES) == close(brute_force(model, PLACES, lambda r: r.reaction(asked, "fz")))
    assert line.sum([1, 1, 0])(L) == pytest.approx(1)


def test_a_truss_diagonal_follows_the_lever_rule_whatever_its_prestress():
    model = Model(plane="xz")
    low, high = model.line((0, 0, 0), (16, 0, 0), 4), model.line((2, 0, 2), (14, 0, 2), 3)
    model.add(Truss(0.01, STEEL), low, name="chord")
    model.add(Truss(0.01, STEEL), high)
    bars = np.vstack([np.column_stack([high, low[1:]]), np.column_stack([low[:-1], high])])
    model.add(Truss(0.01, STEEL, initial_force=1.0), bars, name="web")
    model.fix(low[0], "ux uz")
    model.fix(low[-1], "uz")
    s = np.linspace(0, 16, 17)
    expected = 2**0.5 * np.interp(s, [0, 4, 8, 16], [0, -0.25, 0.5, 0])
    assert influence_line(model, "chord", force=("web", "N"), index=1)(s) == close(expected, 1e-6)


def test_stringers_join_the_ordinates_by_straight_lines():
    model, girder, nodes = two_spans()
    line = influence_line(model, nodes[::2], force=(girder, "My"), at=0.5, index=0, indirect=True)
    panels = np.arange(0, 21, 5)
    assert line(PLACES) == close(np.interp(PLACES, panels, pier_moment(panels)))


def test_a_connector_force_equals_a_moving_load():
    model, _, nodes = two_spans(5)
    deck = model.line((0, 0, 0.6), (2 * L, 0, 0.6), 10)
    slab = model.add(Beam(SECTION, Material(30e9, 0.2)), deck, name="slab")
    studs = model.add(Connector(slip=2e8, uplift=1e9), np.column_stack([nodes, deck]))
    line = influence_line(model, slab, force=(studs, "force"), index=3)
    expected = brute_force(model, PLACES, lambda r: r.forces(studs)["force"][3], "slab")
    assert line(PLACES) == close(expected)


def deck(camber=0.0, triangles=False):
    model = Model()
    x, y = np.meshgrid(np.linspace(0, 6, 7), np.linspace(0, 4, 5), indexing="ij")
    grid = model.add_nodes(np.stack([x, y, camber * x * (6 - x) / 9], axis=-1))
    quads = np.stack([grid[:-1, :-1], grid[1:, :-1], grid[1:, 1:], grid[:-1, 1:]], -1).reshape(
        -1, 4
    )
    cells = quads[:, [0, 1, 2, 0, 2, 3]].reshape(-1, 3) if triangles else grid
    model.add(Shell(0.2, Material(30e9, 0.2)), cells, name="deck")
    model.fix(grid[[0, -1]], "uz")
    model.fix(grid[0, 0], "ux uy")
    model.fix(grid[-1, 0], "uy")
    return model, grid


@pytest.mark.parametrize("options", [{"index": 9}, {"index": (9, 2), "at": "nodes"}, {}])
def test_a_shell_moment_equals_a_load_on_each_node(options):
    model, grid = deck()
    line = influence_line(model, grid[:, 1], force=("deck", "Mx"), **options)
    for node in grid[1:-1, 1]:
        model.load(node, fz=-1, case=str(node))
    results, at = static(model, list(model.cases)).values(), options.get("at", "centre")
    expected = [r.forces("deck", at=at)["Mx"][options.get("index", ...)] for r in results]
    assert line(np.arange(1, 6)) == close(np.array(expected))


@pytest.mark.parametrize(("camber", "triangles"), [(0, False), (0, True), (0.05, False)])
def test_a_path_askew_to_the_mesh_is_in_equilibrium(camber, triangles):
    model, grid = deck(camber, triangles)
    points, tolerance = np.array([(0, 0.3, 0), (6, 3.4, 0)]), 0.06 if camber else None
    line = influence_line(model, points, reaction=(grid[-1], "fz"), tolerance=tolerance).sum()
    share = np.linspace(0, 1, 23)
    assert line(share * line.length) == close(share, 1e-3 if camber else 1e-8)


def test_a_prop_is_left_out():
    model, girder, nodes = two_spans()
    model.fix(nodes[2], "uz", name="prop")
    line = influence_line(model, girder, force=(girder, "My"), at=0.5, index=0, without=["prop"])
    assert line(PLACES) == close(pier_moment(PLACES))


@pytest.mark.parametrize(
    ("path", "message"),
    [
        ([(0, 0, 0), (21, 0, 0)], r"leaves the structure at \(20, 0, 0\), 20 along"),
        ([(-1, 0, 0), (20, 0, 0)], r"leaves the structure at \(-1, 0, 0\)"),
        ([(0, 0, 0.1), (20, 0, 0.1)], "leaves the structure"),
        ([(0, 0, 0), (10, 0, 0), (20, 0, 1)], r"leaves the structure at \(10, 0, 0\)"),
        ([0], "two or more"),
        ([(0, 0), (20, 0)], "points"),
        ([0, 99], "no node 99"),
        ("deck", "Unknown group 'deck'"),
    ],
)
def test_a_bad_path_is_refused(path, message):
    model, _, nodes = two_spans()
    with pytest.raises(ModelError, match=message):
        influence_line(model, path, displacement=(nodes[1], "uz"))


def test_a_gap_a_hole_and_an_overlap_are_refused():
    model, grid = deck()
    with pytest.raises(ModelError, match=r"leaves the structure at \(3, 4, 0\)"):
        influence_line(model, [(0, 1, 0), (6, 7, 0)], displacement=(grid[3, 2], "uz"))
    model, girder, nodes = two_spans()
    beyond = model.line((22, 0, 0), (25, 0, 0))
    model.add(girder.element, beyond)
    with pytest.raises(ModelError, match=r"leaves the structure at \(20, 0, 0\)"):
        influence_line(model, [*nodes, *beyond], displacement=(nodes[1], "uz"))
    with pytest.raises(MechanismError):
        influence_line(model, girder, displacement=(nodes[1], "uz"))
    model.fix(beyond, "all")
    model.add(Beam(SECTION, STEEL, offset=(0, 0, 1)), nodes, name="slab")
    with pytest.raises(ModelError, match=r"both .*'girder'.* and .*'slab'.*on="):
        influence_line(model, nodes, displacement=(nodes[1], "uz"))
    assert influence_line(model, nodes, displacement=(nodes[1], "uz"), on="slab")(2.5) < 0


@pytest.mark.parametrize(
    ("asked", "message"),
    [
        ({}, "give one of"),
        ({"displacement": (1, "uz"), "reaction": (0, "fz")}, "give one of"),
        ({"displacement": (1, "w")}, "Unknown DOF 'w'"),
        ({"displacement": (1, "uz"), "at": 0.5}, "Unknown option"),
        ({"reaction": (1, "fz")}, "no support holds uz of node 1"),
        ({"force": ("girder", "M")}, "Unknown column 'M'.*'My'"),
        ({"force": ("girder", "My"), "index": 8}, r"has shape \(8, 2\)"),
        ({"force": ("girder", "stress_max"), "index": (1, 0)}, "not proportional"),
        ({"force": ("girder", "My"), "load": (0, 1, 0)}, "xz plane"),
        ({"force": ("girder", "My"), "load": -1}, "Give a force"),
        ({"force": ("girder", "My"), "eccentricity": 1}, "xz plane"),
        ({"force": ("girder", "My"), "eccentricity": 1, "indirect": True}, "eccentricity"),
    ],
)
def test_a_bad_question_is_refused(asked, message):
    model, girder, _ = two_spans()
    with pytest.raises(ModelError, match=message):
        influence_line(model, girder, **asked)


def test_a_distance_off_the_path_is_refused():
    model, girder, nodes = two_spans()
    line = influence_line(model, girder, displacement=(nodes[1], "uz"))
    assert "distance" in repr(line)
    with pytest.raises(ModelError, match="21 is off the path"):
        line([1, 21])


def test_a_path_crosses_a_hinge_of_two_nodes():
    model = Model(plane="xz")
    left = model.line((0, 0, 0), (12, 0, 0), 6)
    right = model.add_nodes([(12, 0, 0), (16, 0, 0), (20, 0, 0)])
    for chain in (left, right[::-1]):
        model.add(Beam(SECTION, STEEL), chain)
    model.tie(left[-1], right[0], "ux uz")
    model.fix([left[0], left[5], right[-1]], "ux uz")
    expected = np.interp(PLACES, [0, 12, 20], [0, 1.2, 0])
    for path in ([*left, *right], [(0, 0, 0), (20, 0, 0)]):
        assert influence_line(model, path, reaction=(left[5], "fz"))(PLACES) == close(expected)


@pytest.mark.filterwarnings("ignore:.*as in a taper")  # both sides have the same prismatic cells
def test_a_curved_girder_of_changing_section_equals_a_moving_load():
    model, angles = Model(), np.array([0, 0.1, 0.25, 0.3, 0.5, 0.6])
    nodes = model.add_nodes(40 * np.column_stack([np.sin(angles), np.cos(angles), 0.02 * angles]))
    section = ISection(np.linspace(1, 1.4, 5), 0.4, 0.012, 0.025)
    girder = model.add(Beam(section, STEEL), nodes, name="girder")
    model.fix(nodes[0], "all")
    model.fix(nodes[-1], "uz")
    for name in ("My", "T", "B"):
        line = influence_line(model, girder, force=(girder, name), at=[0.05, 0.7])
        expected = brute_force(
            model, PLACES, lambda r, n=name: r.forces(girder, at=[0.05, 0.7])[n], length=line.length
        )
        assert line(PLACES) == close(expected)


@dataclass(frozen=True, eq=False)
class Bedding(Element):
    """A unit spring under each node, so that a node sinks by its share of the load."""

    shapes = ("triangle6", "quad8")
    dofs = ("uz",)

    def stiffness(self, cells):
        return np.tile(np.eye(cells.nodes.shape[1]), (len(cells), 1, 1))


@pytest.mark.parametrize("corners", [[(0, 0), (4, 0), (1, 3)], [(0, 0), (4, 0), (5, 4), (1, 3)]])
def test_quadratic_cells_keep_the_loads_size_and_place(corners):
    model, corners = Model(), np.pad(np.array(corners, dtype=float), ((0, 0), (0, 1)))
    nodes = model.add_nodes(np.vstack([corners, (corners + np.roll(corners, -1, axis=0)) / 2]))
    model.add(Bedding(), [nodes])
    path, share = np.array([(0.2, 0.6, 0), (2.2, 1.5, 0)]), np.linspace(0, 1, 9)[:, None]
    line = influence_line(model, path, displacement=(nodes, "uz"))
    sinking = -line(share[:, 0] * line.length)
    assert sinking.sum(axis=1) == pytest.approx(1)
    assert sinking @ model.xyz == pytest.approx(path[0] + share * (path[1] - path[0]))
