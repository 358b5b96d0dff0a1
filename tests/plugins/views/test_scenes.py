"""The geometry, marks and values that the plots and the report draw."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

from fem_analyses import Stage, buckling, stages, static
from fem_core import Material, Model, System
from fem_core.base.arrays import vector_areas
from fem_elements import Beam, CircleSection, ISection, RectangleSection, Section
from fem_plugins.views.scenes import marks
from fem_plugins.views.scenes.forces import interiors
from fem_plugins.views.scenes.scene import Scene


def area(scene):
    corners = scene.points[scene.point[scene.triangles]]
    return np.linalg.norm(vector_areas(corners), axis=1).sum()


@pytest.mark.parametrize(("k", "size"), [(3, 0.5), (4, 1), (6, 0.5), (8, 1)])
def test_a_cell_is_covered_once_and_outlined_through_all_its_nodes(bed, k, size):
    scene = Scene(System(bed(k)))
    assert area(scene) == pytest.approx(size)
    assert np.bincount(scene.folds.ravel()).tolist() == [2] * k


def test_only_a_plates_border_is_a_fold(plate):
    scene = Scene(System(plate))
    assert (len(scene.folds), len(scene.seams)) == (2 * (8 + 4), 7 * 4 + 8 * 3)


def test_a_solid_section_is_closed(girder):
    box = Scene(System(girder(section=RectangleSection(0.3, 0.2))))
    assert area(box) == pytest.approx(6 * 1.0 + 2 * 0.06)
    rod = Scene(System(girder(section=CircleSection(2.0))))
    assert area(rod) == pytest.approx(6 * 2 * np.pi + 2 * np.pi, rel=0.02)


def test_a_beam_of_one_cell_is_drawn_on_its_curve(girder):
    model = girder(section=Section(1, 1e-6, 1e-6, 1e-6))
    model.load([0, 1], my=[1e3, -1e3])
    scene = Scene((result := static(model)).system)
    x, w = scene.points[scene.point, 0], scene.motion(result.state)[scene.point, 2]
    assert len(x) > 2
    assert_allclose(w, -1e3 * x * (6 - x) / (2 * 200e9 * 1e-6), atol=1e-12)


@pytest.mark.parametrize("section", [RectangleSection(0.3, 0.2), Section(1, 1, 1, 1e-4)])
def test_pure_twist_shows(girder, section):
    model = girder(2, section=section)
    model.load(1, mx=1.0)
    scene = Scene((result := static(model)).system, crosses=True)
    motion, angle = scene.motion(result.state), result.displacement(1, "rx")
    middle = abs(scene.points[:, 0] - 3) < 1e-9
    assert_allclose(motion[middle], np.cross((angle, 0, 0), scene.points[middle]), atol=1e-15)
    assert 0.3 < scene.magnification(motion) * angle < 0.7


def test_members_of_one_batch_keep_their_own_sections():
    model, steel = Model(), Material(E=1.0, nu=0.3)
    for y, h in enumerate((0.2, 0.6, 0.2)):
        model.add(Beam(ISection(h, 0.1, 0.01, 0.01), steel), model.line((0, y, 0), (1, y, 0)))
    points = (scene := Scene(System(model))).points[scene.point]
    tops = [points[abs(points[:, 1] - y) < 0.2, 2].max() for y in range(3)]
    assert_allclose(tops, [0.1, 0.3, 0.1])


def test_a_mode_is_drawn_at_its_own_size(girder):
    model = girder(4, section=Section(1, 1e-6, 2e-6, 1))
    model.load(4, fx=-1.0)
    scene = Scene((result := buckling(model)).system)
    motion = scene.motion(result.mode(0).state, mode=True)[scene.point]
    assert_allclose(motion[:, 2], np.sin(np.pi * scene.points[scene.point, 0] / 6), atol=2e-3)


def test_a_late_group_is_absent_at_first_and_then_drawn_on_its_nodes(girder):
    model = girder(2, "xz", Section(1, 1e-6, 1e-6, 1))
    model.add(model.group("girder").element, [0, 1, 2], name="late")
    model.load(1, fz=-1e3, case="wet")
    found = stages(model, [Stage("cast", "wet"), Stage("set", {}, add=["late"])])
    assert [group.name for group in Scene(found["cast"].system).groups] == ["girder"]
    scene = Scene(found["set"].system, groups="late")
    sag = scene.motion(found["set"].state)[scene.point, 2].min()
    assert sag == pytest.approx(-1e3 * 6**3 / (48 * 200e9 * 1e-6))


def test_supports_are_named_by_what_they_hold_in_the_plane(girder):
    model = girder(2, "xz")
    model.fix(1, "all")
    found = {each.label: (each.kind, each.nodes.tolist()) for each in marks.supports(System(model))}
    assert found == {"ux uz ry": ("fixed", [1]), "ux uz": ("pinned", [0]), "uz": ("partial", [2])}


@pytest.mark.parametrize("divisions", [1, 3])
def test_member_loads_stand_where_they_act(girder, divisions):
    model = girder(divisions)
    model.element_load("girder", fz=[-3.0, -5.0], at=[0.1, 0.2])
    model.element_load("girder", qz=(0.0, -8.0), between=(0.5, 0.9))
    model.load(0, fy=2.0, offset=(0, 0, 1))
    found = {each.kind: each for each in marks.arrows(System(model), {"default": 2.0})}
    assert_allclose(found["force"].points, [(0, 0, 1), (0.6, 0, 0), (1.2, 0, 0)], atol=1e-12)
    assert_allclose(found["force"].vectors, [(0, 4, 0), (0, 0, -6), (0, 0, -10)], atol=1e-12)
    x = found["line load"].points[:, 0]
    assert x.min() > 3 and x.max() < 5.4
    assert_allclose(found["line load"].vectors[:, 2], -16 * (x - 3) / 2.4)


def test_loads_on_a_surface_and_on_its_edge(plate):
    (pressure,) = marks.arrows(System(plate), {"pressure": 1.0})
    assert_allclose(pressure.vectors, np.tile((0, 0, -1e3), (32, 1)), atol=1e-9)
    (thrust,) = marks.arrows(System(plate), {"thrust": 1.0})
    assert_allclose(thrust.points[:, 0], 2)


def test_forces_inside_members_that_are_asked_together():
    model, beam = Model("xz"), Beam(Section(1, 1, 1, 1), Material(E=1.0, nu=0.3))
    for z, xs in enumerate([(0, 4), (0, 1, 1.5, 4), (0, 3, 4)]):
        nodes = model.add_nodes([(x, 0, z) for x in xs])
        model.element_load(model.add(beam, nodes), qz=-(z + 1.0))
        model.fix(nodes[[0, -1]], "ux uz")
    groups = list(model.groups.values())
    found = interiors(static(model), groups)
    for z, group in enumerate(groups):
        cell, xi, values = found[group.name]
        start, end = model.xyz[group.cells[cell], 0].T
        x = start + xi * (end - start)
        assert_allclose(values["My"], -(z + 1) * x * (4 - x) / 2, atol=1e-9)
