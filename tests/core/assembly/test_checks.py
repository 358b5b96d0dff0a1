"""What `Model.check` lists, and the part of it that every analysis warns of."""

import numpy as np
import pytest
from scipy.spatial.transform import Rotation

from fem_analyses import Stage, buckling, imperfect, modal, nonlinear, stages, static
from fem_core import KetaWarning, Material, Model, ModelError, System
from fem_core.assembly.checks.search import REACH, lying_on
from fem_elements import (
    Beam,
    Connector,
    ISection,
    Membrane,
    PointMass,
    Section,
    Shell,
    Spring,
    Truss,
    place_connectors,
)
from fem_plugins import load, save

STEEL, SECTION = Material(210e9, 0.3, density=7850), ISection(0.4, 0.18, 0.009, 0.014)
BEAM, PLATE, BAR = Beam(SECTION, STEEL), Shell(0.02, STEEL), Truss(1e-3, STEEL)
DECK = [(0, 0, 0), (6, 0, 0), (6, 2, 0), (0, 2, 0)]


def kinds(model):
    return model.check()["kind"].tolist()


def assert_sound(model):
    System(model)  # a warning would be an error
    assert not model.check()


def assert_warned(model, kind, message=""):
    with pytest.warns(KetaWarning, match=f"{kind.capitalize()}: .*{message}") as caught:
        System(model)
    assert len(caught) == 1
    assert kind in kinds(model)


def assert_only_listed(model, kind):
    System(model)
    assert kind in kinds(model)


def apart(model, a, b, divisions):
    """A chain of new nodes, which `line` would have merged with those already there."""
    return model.add_nodes(np.linspace(a, b, divisions + 1))


def girder(beam=BEAM, divisions=4, length=6):
    model = Model()
    model.add(beam, model.line((0, 0, 0), (length, 0, 0), divisions), name="girder")
    model.fix(0, "all")
    return model


def deck(divisions, beam=BEAM, place=np.asarray):
    model = Model()
    grid = model.patch(place(DECK), (12, 4))
    model.add(PLATE, grid, name="deck")
    model.add(beam, model.line(grid[0, 0], grid[-1, 0], divisions), name="girder")
    model.fix(grid[[0, -1]], "ux uy uz")
    return model, grid


def test_the_search_finds_what_trying_every_pair_finds():
    random = np.random.default_rng(1)
    xyz = random.normal(size=(300, 3)) * 10.0 ** random.integers(-2, 3, (300, 1))
    rims = np.arange(300).reshape(-1, 3)
    rims[::2, 2] = rims[::2, 1]  # lines
    weights = random.dirichlet((1, 1, 1), (100, 6))
    on = np.einsum("npk,nki->npi", weights, xyz[rims])
    sides = np.linalg.norm(xyz[rims] - xyz[np.roll(rims, 1, axis=1)], axis=2)
    reach = REACH * np.where(sides > 0, sides, np.inf).min(axis=1)
    normal = np.cross(*np.diff(xyz.reshape(-1, 3, 3), axis=1).swapaxes(0, 1))
    normal *= (reach / np.linalg.norm(normal, axis=1))[:, None]
    points = on + normal[:, None] * np.array([0, 0.5, -0.9, 1.1, -2, 30])[:, None]
    found, cell, *_ = lying_on(points.reshape(-1, 3), xyz, rims)
    assert sorted(found[found // 6 == cell]) == [n for n in range(600) if n % 6 < 3]


# Things that touch


@pytest.mark.parametrize("scale", [1e-2, 1, 10])
@pytest.mark.parametrize("offset", [None, (0, 0, -0.2)])
def test_a_girder_coarser_than_its_deck_leaves_nodes_hanging(scale, offset):
    turn = Rotation.from_rotvec([0.3, -0.5, 0.9])
    beam = Beam(SECTION, STEEL, offset=offset)
    model, grid = deck(1, beam, lambda points: scale * turn.apply(points) + 500)
    assert_warned(model, "hanging nodes", "cell 0 of group 'girder'.* 10 more")
    row = model.check().rows()[0]
    assert (row["nodes"], row["cells"]) == (grid[1:-1, 0].tolist(), [("girder", 0)])


def test_a_sound_model_has_an_empty_table():
    model, _ = deck(12)
    assert_sound(model)
    assert list(model.check()) == ["kind", "nodes", "cells", "message", "remedy"]
    assert "nothing" in repr(model.check())


def test_findings_print_and_export(tmp_path):
    table = deck(1)[0].check()
    table.to_csv(tmp_path / "check.csv")
    for text in (repr(table), table._repr_html_(), (tmp_path / "check.csv").read_text("utf-8")):
        assert "lies on cell 0" in text


def test_an_imperfection_does_not_hide_hanging_nodes():
    bent = imperfect(deck(1)[0], shape=lambda x, y, z: (0, 0, 0.05 * np.sin(np.pi * x / 6)))
    assert_warned(bent, "hanging nodes")


@pytest.mark.parametrize("point", [(1.2, 0.7, 0), (1.2, 0.5, 0), (1.2, 0.7, 1e-4)])
def test_a_post_on_a_face_or_an_edge_hangs_until_it_is_linked(point):
    model, grid = deck(12)
    post = model.line(point, np.add(point, (0, 0, 3)), 2)
    model.add(BEAM, post)
    assert_warned(model, "hanging nodes", "group 'deck'")
    model.rigid_link(grid[2, 1], post[0])
    assert_sound(model)


def test_a_fine_mesh_beside_a_coarse_one_hangs():
    model = Model()
    model.add(PLATE, model.patch(DECK, (3, 2)))
    model.add(PLATE, model.patch(np.add(DECK, (6, 0, 0)), (3, 4)))
    assert_warned(model, "hanging nodes")
    assert len(model.check()["nodes"][0]) == 2


@pytest.mark.parametrize("element", [BEAM, BAR])
def test_a_member_that_ends_in_the_middle_of_a_cell_hangs(element):
    model = girder(element, 1)
    model.add(element, model.line((2, 0, 0), (3, 0, 2)))
    assert_warned(model, "hanging nodes")


def test_a_chain_out_of_order_is_found():
    model = Model()
    model.add(BEAM, model.add_nodes([(0, 0, 0), (4, 0, 0), (2, 0, 0), (6, 0, 0)]))
    assert_warned(model, "hanging nodes")


def test_rounded_coordinates_leave_nodes_unmerged():
    model = girder(divisions=3, length=10)
    model.add(BEAM, model.line((3.333, 0, 0), (3.333, 0, 4)))
    assert_warned(model, "unmerged nodes", "node 1 .* and node 4 coincide")


@pytest.mark.parametrize("x", [1.5, 2.0])
@pytest.mark.parametrize(
    ("act", "words"),
    [
        (lambda m, node: m.fix(node, "uz"), "a support"),
        (lambda m, node: m.add(Spring(uz=1e6), node), "a spring to ground"),
        (lambda m, node: m.add(PointMass(10.0), node), "a mass"),
        (lambda m, node: m.add(Spring(uz=1e6), [4, node]), "the end of a spring"),
    ],
)
def test_a_support_or_spring_on_a_spare_node_misses_the_girder(x, act, words):
    model = girder()
    act(model, node := model.node(x, 0, 0))
    assert_warned(model, "stray support or load", words)
    model.rigid_link(1, node)
    assert_sound(model)


def test_a_load_on_a_spare_node_is_listed_and_then_refused():
    model = girder()
    model.load(model.node(2, 0, 0), fz=-1)
    assert_only_listed(model, "stray support or load")
    with pytest.raises(ModelError, match="nothing resists"):
        static(model)


def test_unused_nodes_caught_by_a_support_are_harmless():
    model, _ = deck(12)
    model.add_nodes([(0, 0.2, 0), (0, 0.5, 0), (3.1, 0, 0)])
    model.fix(model.find(x=0), "ux uy uz")
    model.fix(range(len(model.xyz)), "rz")
    assert_sound(model)


def test_bearings_and_springs_that_pass_nodes_are_meant():
    model = girder()
    model.add(Spring(uz=1e6), [2, ground := model.node(3, 0, 0)])
    model.add(Spring(ux=1e6), [4, behind := model.node(2, 0, 0)])
    model.fix([ground, behind], "all")
    assert_sound(model)


@pytest.mark.parametrize("element", [BEAM, BAR])
@pytest.mark.parametrize("divisions", [(1, 1), (2, 1), (2, 3), (2, 2), (4, 6)])
def test_braces_may_cross(element, divisions):
    model = Model()
    corners = model.add_nodes([(0, 0, 0), (0, 0, 3), (4, 0, 3), (4, 0, 0)])
    model.add(BEAM, corners)
    for (a, b), n in zip([corners[[0, 2]], corners[[1, 3]]], divisions, strict=True):
        inner = model.add_nodes(np.linspace(model.xyz[a], model.xyz[b], n + 1)[1:-1])
        model.add(element, np.r_[a, inner, b])
    assert_sound(model)


@pytest.mark.parametrize("turn", [0, 0.5])
def test_a_grillage_may_not(turn):
    model, place = Model(), Rotation.from_rotvec([0, 0, turn]).apply
    for at in (1, 2):
        model.add(BEAM, apart(model, *place([(0, at, 0), (3, at, 0)]), 3))
        model.add(BEAM, apart(model, *place([(at, 0, 0), (at, 3, 0)]), 3))
    assert_warned(model, "unmerged nodes", "3 more pairs")


def test_a_girder_that_passes_a_tower_is_only_listed_but_not_one_that_passes_a_girder():
    model = girder()
    model.add(BEAM, model.line((3, 0, -2), (3, 0, 5)))
    assert_only_listed(model, "hanging nodes")
    model.add(BEAM, model.line((1.5, -2, 0), (1.5, 5, 0)))
    assert_warned(model, "hanging nodes")


def test_a_tendon_may_run_along_a_beam_or_through_a_slab():
    model, grid = deck(12)
    model.add(BAR, grid[[0, -1], 0])
    model.add(BAR, grid[:, 0])
    model.add(BAR, [grid[0, 0], grid[4, 4]])
    assert_sound(model)


@pytest.mark.parametrize("divisions", [4, 7, 12])
def test_a_slab_on_studs_need_not_match_its_girder(divisions):
    model = girder(Beam(SECTION, STEEL, offset=(0, 0, -0.3)))
    slab = model.add(BEAM, apart(model, (0, 0, 0), (6, 0, 0), divisions))
    assert_warned(model, "unmerged nodes")
    place_connectors(model, "girder", slab, Connector(slip=1e8, uplift=1e9), pitch=1.1)
    assert_sound(model)


def test_one_tie_forgotten_in_a_seam_is_found():
    model = Model()
    left = model.patch(DECK, (3, 4))
    right = model.add_nodes(model.xyz[left] + (6, 0, 0))
    model.add(PLATE, left)
    model.add(PLATE, right)
    model.tie(left[-1, 1:], right[0, 1:])
    assert_warned(model, "unmerged nodes")
    assert model.check()["nodes"].tolist() == [[left[-1, 0], right[0, 0]]]


def test_springs_given_a_members_nodes_do_not_reach_the_ground():
    model = girder()
    model.add(Spring(uz=1e6), model.ids("girder")[:, None])
    assert_sound(model)
    model.add(Spring(uz=1e6), "girder")
    assert_warned(model, "chained springs")


# Duplicates


def test_cells_added_twice_are_found_in_any_node_order():
    for again in (
        lambda m: m.add(Beam(SECTION, STEEL), m.ids("girder")[::-1]),
        lambda m: m.add(PLATE, np.roll(m.groups["deck"].cells[5:7], 1, axis=1)),
    ):
        model, _ = deck(12)
        group = again(model)
        assert_warned(model, "duplicate cells")
        assert len(model.check()["cells"][0]) == 2 * len(group)
        model.keep_apart(group)
        assert_sound(model)


def test_layers_with_other_offsets_or_types_are_meant():
    model, grid = deck(12)
    model.add(Shell(0.02, STEEL, offset=0.1), grid)
    model.add(Shell(0.02, STEEL, offset=0.1), grid.T)  # the other side, by its normal
    model.add(Membrane(0.001, STEEL), grid)
    model.add(Beam(SECTION, STEEL, offset=(0, 0, -0.4)), "girder")
    assert_sound(model)


def test_another_section_in_the_same_place_is_only_listed():
    model = girder()
    model.add(Beam(ISection(0.3, 0.15, 0.007, 0.01), STEEL), "girder")
    assert_only_listed(model, "duplicate cells")


# Ratios and units


def test_a_short_cell_or_a_stiff_zone_is_only_listed():
    model = girder(divisions=1, length=5)
    model.add(BEAM, model.line(1, (5.02, 0, 0)))
    assert_only_listed(model, "length ratio")
    model = girder()
    model.add(Beam(SECTION, Material(210e12, 0.3, density=7850)), model.line(4, (6.5, 0, 0)))
    model.gravity(gz=-9.81)
    assert_only_listed(model, "stiffness ratio")
    model = girder()
    model.add(Spring(uz=1e20), [4, model.node(6, 0, 0)])
    assert_only_listed(model, "stiffness ratio")


IN_MM = ISection(400, 180, 9, 14)


def weighed(section, length, E, density, fy, g):
    model = girder(Beam(section, Material(E, 0.3, density=density, fy=fy)), length=length)
    if g:
        model.gravity(gz=-g)
    return model


@pytest.mark.parametrize(
    "given",
    [
        (SECTION, 6, 210e9, 7850, 355e6, 9.81),
        (SECTION, 6, 210e6, 7.85, 355e3, 10),
        (SECTION, 6, 210e6, 78.5, 355e3, 1),
        (SECTION, 6, 2.1e7, 0.801, 3.6e4, 9.8),
        (SECTION, 6, 33e9, 2500, 30e6, 9.81),
        (IN_MM, 6e3, 210e3, 7.85e-9, 355, 9810),
        (IN_MM, 6e3, 210e3, 7.85e-6, 355, 9.81),
        (IN_MM, 6e3, 210, 7.85e-6, 0.355, 9.81e-3),
        (ISection(16, 7, 0.3, 0.5), 240, 29e3, 7.34e-7, 50, 386.1),
        (Section(1, 1, 1, 1), 6, 1, 1, None, None),
        (Section(1e6, 1, 1, 1), 6, 1, None, None, None),
    ],
)
def test_consistent_units_draw_nothing(given):
    assert_sound(weighed(*given))


@pytest.mark.parametrize(
    ("given", "words"),
    [
        ((IN_MM, 6, 210e9, None, None, None), "section of size"),
        ((IN_MM, 60, 210e9, None, None, None), "section of size"),
        ((SECTION, 6, 210e9, None, 355, None), "fy = 355"),
        ((IN_MM, 6e3, 210e3, None, 355e6, None), "fy = 3.55e"),
        ((SECTION, 6, 210e3, 7850, None, None), "density"),
        ((SECTION, 6, 210e6, 7850, None, 9.81), "gravity"),
        ((SECTION, 6, 210e9, 7850, None, 9810), "gravity"),
        ((IN_MM, 6e3, 210e3, 7.85e-9, None, 9.81), "gravity"),
        ((IN_MM, 6e3, 210e3, 7.85e-6, None, 9810), "gravity"),
    ],
)
def test_mixed_units_draw_a_warning_unless_meant(given, words):
    model = weighed(*given)
    model.keep_apart("girder")
    assert_warned(model, "mixed units", words)
    model.keep_apart("girder", "mixed units")
    assert_sound(model)


def test_a_thickness_in_mm_and_a_steel_in_mpa_are_found():
    model = Model()
    model.add(Shell(12, STEEL), model.patch(DECK, (6, 2)))
    assert_warned(model, "mixed units", "thickness of 12")
    model = girder()
    model.add(Beam(SECTION, Material(205e3, 0.3)), model.line(4, (9, 0, 0)))
    assert_warned(model, "mixed units", "E = 205000")


def test_values_for_each_cell_are_checked_too():
    model = girder(Beam(SECTION, Material(np.full(4, 210e9), 0.3, fy=np.full(4, 355.0))))
    assert_warned(model, "mixed units", "fy = 355")


def test_doubtful_units_are_only_listed():
    assert_only_listed(girder(length=6000), "mixed units")
    model = girder()
    model.add(Beam(SECTION, Material(210e6, 0.3)), model.line(4, (9, 0, 0)))
    assert_only_listed(model, "mixed units")


# Analyses, stages and files


@pytest.mark.parametrize(
    "analysis",
    [
        static,
        buckling,
        lambda m: modal(m, modes=1, preload="default"),
        lambda m: nonlinear(m, steps=1),
        lambda m: stages(m, [Stage("a", "default"), Stage("b", add="prop")]),
    ],
)
def test_an_analysis_warns_once(analysis):
    model = girder(divisions=8)
    model.load(8, fx=-1e3)
    model.add(Spring(uz=1e3), 8, name="prop")
    model.fix(model.node(2, 0, 0), "uz")
    with pytest.warns(KetaWarning, match="Stray support") as caught:
        analysis(model)
    assert sum("Stray support" in str(each.message) for each in caught) == 1


@pytest.mark.parametrize("divisions", [2, 4])
def test_one_part_may_replace_another(divisions):
    model = girder()
    chain = np.r_[0, apart(model, (0, 0, 0), (6, 0, 0), divisions)[1:-1], 4]
    model.add(BEAM, chain, name="new")
    model.load(4, fz=-1e3)
    swap = [Stage("old", "default"), Stage("new", add="new", remove="girder")]
    assert stages(model, swap)["new"].reaction(0, "fz") == pytest.approx(1e3)


def test_a_new_part_may_stand_beside_the_old_for_a_while():
    model = girder()
    model.add(BEAM, "girder", name="new")
    model.load(4, fz=-1e3)
    steps = [Stage("old", "default"), Stage("both", add="new"), Stage("new", remove="girder")]
    assert stages(model, steps)["new"].reaction(0, "fz") == pytest.approx(1e3)


def test_what_is_meant_survives_a_copy_and_a_file(tmp_path):
    model = weighed(SECTION, 6, 210e9, None, 355, None)
    model.fix(spare := model.node(2, 0, 0), "uz")
    before = model.copy()
    model.keep_apart(spare)
    model.keep_apart("girder", "mixed units")
    save(model, tmp_path / "meant.h5")
    assert_sound(load(tmp_path / "meant.h5"))
    assert kinds(before) == ["stray support or load", "mixed units"]
    with pytest.raises(ModelError, match="Did you mean 'mixed units'"):
        model.keep_apart(0, "mixed unit")
