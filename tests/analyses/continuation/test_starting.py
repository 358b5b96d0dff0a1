"""Where a path starts, and what it needs to start at all."""

import numpy as np
import pytest

from fem_analyses import buckling, event_to_event, nonlinear
from fem_core import AnalysisError, KetaWarning, Material, Model, ModelError, UnsupportedError
from fem_elements import Beam, Cable, RectangleSection, Section, Shell, Truss

RIGID = Material(1e9, fu=20.0)


def funicular(share):
    """Three cables under two loads of 3, with H = 4 and a share of the forces that they need."""
    model = Model()
    nodes = model.add_nodes([(0, 0, 0), (4, 0, -3), (8, 0, -3), (12, 0, 0)])
    cable = model.add(Cable(1.0, RIGID, initial_force=share * np.array([5, 4, 5.0])), nodes)
    model.fix(nodes[[0, -1]], "all")
    model.load(nodes[1:3], fz=-3.0)
    return model, cable


@pytest.mark.parametrize("share", [0.01, 1.0, 3.0])
def test_a_cable_hangs_by_the_case(share):
    model, cable = funicular(share)
    for result in (
        nonlinear(model),
        nonlinear(model, control="arc-length"),
        event_to_event(model, path=[1], geometry="large"),
    ):
        assert result.forces(cable)["N"] == pytest.approx([5, 4, 5], rel=1e-6)
        assert not result.events
    assert nonlinear(model, steps=4).factors[-4:] == pytest.approx([0.25, 0.5, 0.75, 1])
    assert event_to_event(model, geometry="large").ultimate == pytest.approx(4, rel=1e-6)


def test_a_pendulum_swings_into_line_with_its_load():
    model = Model(plane="xz")
    nodes = model.line((0, 0, 0), (5, 0, 0))
    model.add(Truss(1.0, Material(1e6), initial_force=1.0), nodes)
    model.fix(nodes[0], "all")
    model.load(nodes[1], fx=6.0, fz=-8.0)
    assert nonlinear(model).displacement(nodes[1], "ux uz") == pytest.approx([-2, -4], rel=1e-4)


def test_a_zero_load_moves_nothing_and_leads_to_no_collapse():
    model = Model()
    nodes = model.line((0, 0, 0), (1, 2, 3), 3)
    model.add(Beam(Section(1.0, 1.0, 1.0, 1.0), Material(1.0, nu=0.3)), nodes)
    model.fix(nodes[0], "all")
    model.load(nodes[-1], fz=0.0)
    assert not nonlinear(model, steps=5).displacement().any()
    assert not event_to_event(model, path=[1]).displacement().any()
    with pytest.raises(ModelError, match="no load to raise"):
        event_to_event(model)
    with pytest.raises(ModelError, match="no load to raise"):
        nonlinear(model, control="arc-length")


def test_event_to_event_refuses_a_type_that_yields_without_events():
    model = Model()
    grid = model.patch([(0, 0, 0), (1, 0, 0), (1, 1, 0), (0, 1, 0)], (1, 1))
    model.add(Shell(0.1, Material(1e3, nu=0.3, fy=1.0)), grid)
    model.fix(grid[0], "all")
    model.load(grid[-1], fx=1.0)
    with pytest.raises(UnsupportedError, match="Shell yields gradually"):
        event_to_event(model, path=[1])


@pytest.mark.parametrize("geometry", ["small", "large"])
def test_a_pushed_cable_is_a_mechanism_at_once(geometry):
    model = Model()
    nodes = model.line((0, 0, 0), (1, 0, 0))
    model.add(Cable(1.0, Material(1e5)), nodes)
    model.fix(nodes[0], "all")
    model.fix(nodes[1], "uy uz")
    model.load(nodes[1], fx=-1.0)
    with pytest.warns(KetaWarning, match="mechanism"):
        assert nonlinear(model, geometry=geometry).ultimate == pytest.approx(0, abs=1e-9)


@pytest.mark.parametrize("kind", ["shell", "fibres"])
def test_a_preload_that_has_yielded_is_not_taken_for_an_elastic_one(kind):
    model, steel = Model(), Material(1e3, nu=0.3, fy=1.0, Et=100.0)
    if kind == "shell":
        grid = model.patch([(0, 0, 0), (1, 0, 0), (1, 1, 0), (0, 1, 0)], (1, 1))
        model.add(Shell(1.0, steel), grid)
        model.fix(grid[0], "ux uz rx ry")
        model.fix(grid[0, 0], "uy")
    else:
        grid = model.line((0, 0, 0), (1, 0, 0))
        model.add(Beam(RectangleSection(1.0, 1.0), steel), grid)
        model.fix(grid[0], "all")
    model.load(grid[-1], fx=-1.5 / np.size(grid[-1]))
    with pytest.raises(AnalysisError, match="has yielded"):
        buckling(model, "default", preload=nonlinear(model, geometry="small"))
