"""Bars, cables, springs and connectors along load paths."""

import numpy as np
import pytest

from fem_analyses import buckling, event_to_event, nonlinear
from fem_core import KetaError, KetaWarning, Material, Model
from fem_elements import (
    Beam,
    Bilinear,
    Cable,
    Catenary,
    CompressionOnly,
    Connector,
    NonlinearElastic,
    Section,
    Spring,
    Truss,
    place_connectors,
)


def log(result):
    return [(event.kind, event.index, pytest.approx(event.factor)) for event in result.events]


def test_opposed_cables_slacken_yield_and_break():
    model = Model(plane="xz")
    nodes = model.line((0, 0, 0), (2, 0, 0), 2)
    model.add(Cable(1.0, Material(100.0, fy=3.0, Et=10.0, fu=4.0), initial_force=1.0), nodes)
    model.fix(nodes[[0, 2]], "all")
    model.load(nodes[1], fx=1.0)
    for geometry in ("small", "large"):
        result = event_to_event(model, geometry=geometry)
        assert log(result) == [("slack", 1, 2), ("yield", 0, 3), ("fracture", 0, 4)]
        assert result.displacement(nodes[1], "ux") == pytest.approx(0.02 + 0.1)


def test_a_string_stiffens_as_it_deflects():
    model = Model()
    nodes = model.line((0, 0, 0), (8, 0, 0), 2)
    cable = model.add(Cable(1.0, Material(100.0), length=3.9), nodes)
    model.fix(nodes[[0, 2]], "all")
    tension = 100 * (5 / 3.9 - 1)
    model.load(nodes[1], fz=-2 * tension * 3 / 5)
    result = nonlinear(model, geometry="large")
    assert result.displacement(nodes[1], "uz") == pytest.approx(-3)
    assert result.forces(cable)["N"] == pytest.approx(tension)


def test_a_slack_net_is_refused():
    model = Model()
    nodes = model.line((0, 0, 0), (8, 0, 0), 2)
    model.add(Cable(1.0, Material(100.0, fu=50.0), length=4.5), nodes)
    model.fix(nodes[[0, 2]], "all")
    model.load(nodes[1], fz=-1.0)
    with pytest.raises(KetaError, match="node 1"):
        event_to_event(model)


def test_a_stay_with_sag_breaks_where_the_catenary_does():
    moves, size = [], {"area": 2.0, "material": Material(1e5, fu=500.0), "length": 100.0}
    for stay in (Cable(**size, ernst_weight=0.1), Catenary(**size, weight=0.1)):
        model = Model(plane="xz")
        nodes = model.line((0, 0, 0), (100, 0, 0))
        model.add(stay, nodes)
        model.fix(nodes[0], "ux uz")
        model.fix(nodes[1], "uz")
        model.load(nodes[1], fx=100.0, case="pull")
        result = event_to_event(model, "pull", preload="pull", geometry="large")
        assert result.events[-1].factor == pytest.approx(9, rel=1e-4)
        moves.append(result.displacement(nodes[1], "ux"))
    assert moves == pytest.approx([0.5 - 100 * 10**2 / (24 * 1000**2)] * 2, rel=1e-4)


@pytest.mark.parametrize("geometry", ["small", "large"])
def test_a_tabulated_spring_passes_its_corners_both_ways(geometry):
    model = Model()
    node = model.node(0)
    model.add(Spring(ux=NonlinearElastic([(-1, -4), (0, 0), (0.5, 1), (1, 4)])), node)
    model.load(node, fx=1.0)
    result = event_to_event(model, path=[2.5, -2], geometry=geometry)
    assert [event.factor for event in result.events] == pytest.approx([0, 1, 1, 0], abs=1e-8)
    assert result.displacement(node, "ux", step=result.step_at(2.5)) == pytest.approx(0.75)
    assert result.displacement(node, "ux") == pytest.approx(-0.5)
    assert nonlinear(model, to=[2.5, -2]).displacement(node, "ux") == pytest.approx(-0.5)
    assert log(event_to_event(model, geometry=geometry))[-1] == ("mechanism", None, 4)


def prestressed_vee(rise):
    """Two bars that yield under the load at factor 1."""
    model = Model(plane="xz")
    nodes = model.add_nodes([(-3, 0, rise), (0, 0, 0), (3, 0, rise)])
    model.add(Truss(1.0, Material(1e4, fy=5.0), initial_force=1.0), nodes)
    model.fix(nodes[[0, 2]], "all")
    model.load(nodes[1], fz=-10 * rise / np.hypot(3, rise))
    return model


def test_slight_initial_forces_prop_up_no_mechanism():
    result = nonlinear(prestressed_vee(4.0), to=np.inf, geometry="small")
    assert result.ultimate == pytest.approx(1, rel=1e-6)


def test_initial_forces_that_prop_up_a_mechanism_draw_a_warning():
    model = prestressed_vee(0.1)
    with pytest.warns(KetaWarning, match="prop up a mechanism"):
        nonlinear(model, to=1.6, geometry="small")


def test_a_bearing_lifts_off():
    model = Model()
    node = model.node(0)
    model.add(Spring(uz=CompressionOnly(3.0)), node)
    model.add(Spring(uz=1.0), node)
    model.load(node, fz=-4.0, case="dead")
    model.load(node, fz=1.0, case="wind")
    result = event_to_event(model, "wind", preload="dead", path=[6, 0])
    assert log(result) == [("open", 0, 4), ("close", 0, 4)]
    assert result.displacement(node, "uz") == pytest.approx(-1)


def test_a_chain_of_springs_rolls_up_about_a_skew_axis():
    axis, n = np.array([0, 0.6, 0.8]), 6
    model = Model()
    nodes = model.line((0, 0, 0), (n, 0, 0), n)
    model.add(Spring(ux=1e3, uy=1e3, uz=1e3, rx=1.0, ry=1.0, rz=1.0), nodes)
    model.fix(nodes[0], "all")
    moment = 2 * np.pi / n * axis
    model.load(nodes[-1], my=moment[1], mz=moment[2])
    result = nonlinear(model)
    assert result.displacement(nodes[-1]) == pytest.approx([-n, 0, 0], abs=1e-6)


def test_a_shallow_truss_snaps_through():
    model = Model(plane="xz")
    nodes = model.add_nodes([(-4, 0, 0), (0, 0, 3), (4, 0, 0)])
    model.add(Truss(1.0, Material(1.0)), nodes)
    model.fix(nodes[[0, 2]], "all")
    model.load(nodes[1], fz=-1.0)
    length = np.cbrt(5 * 4**2)
    peak = 2 * (1 - length / 5) * np.sqrt(length**2 - 16) / length
    assert event_to_event(model, geometry="large").events[-1].factor == pytest.approx(peak, 1e-5)


def test_connectors_yield_from_the_ends_until_the_slab_force_is_their_sum():
    model = Model(plane="xz")
    beam = Beam(Section(1e3, 1.0, 1.0, 1.0), Material(1e3, 0.3))
    girder = model.add(beam, model.line((0, 0, 0), (8, 0, 0), 16))
    slab = model.add(beam, model.line((0, 0, 0.3), (8, 0, 0.3), 13))
    ductile, rigid = (Connector(slip, uplift=1e6) for slip in (Bilinear(1e3, 2.0), 1e3))
    row = place_connectors(model, girder, slab, ductile, pitch=1, zones={(4, 4): rigid})
    model.fix(girder.nodes[0], "ux uz")
    model.fix(girder.nodes[-1], "uz")
    model.element_load(girder, qz=-1.0)
    result = event_to_event(model, path=[50])
    assert [abs(event.index - 4) for event in result.events] == [4, 4, 3, 3, 2, 2, 1, 1]
    assert result.forces(slab)["N"].min() == pytest.approx(-4 * 2.0, rel=0.1)
    assert result.forces(row)["force"][:4] == pytest.approx(-2.0)
    iterated = nonlinear(model, to=50, geometry="small")
    assert iterated.displacement() == pytest.approx(result.displacement(), abs=1e-7)


def stayed_prop(tension, dead):
    """A prop of 1 m on a sideways spring of 100, which topples under 100, and a cable beside it."""
    model = Model(plane="xz")
    foot, head = model.line((0, 0, 0), (0, 0, 1))
    model.add(Truss(1.0, Material(1e6), initial_force=-tension), [foot, head])
    model.add(Cable(1.0, Material(1e6), initial_force=tension), [foot, head])
    model.add(Spring(ux=100.0), [head])
    model.fix(foot, "all")
    model.load(head, fz=-1.0, case="unit")
    return buckling(model, "unit", preload=nonlinear(model, {"unit": dead}, geometry="large"))


def test_buckling_after_large_displacements_with_a_cable_that_stays_taut():
    assert stayed_prop(tension=80.0, dead=30.0).factor == pytest.approx(70, rel=1e-3)


def test_buckling_after_large_displacements_with_a_cable_that_is_slack():
    assert stayed_prop(tension=10.0, dead=30.0).factor == pytest.approx(70, rel=1e-3)


def test_buckling_warns_of_a_cable_that_goes_slack_on_the_way():
    with pytest.warns(KetaWarning, match="Below the buckling load"):
        stayed_prop(tension=10.0, dead=5.0)
