"""Cables and chains with no initial force hang under their load."""

import numpy as np
import pytest
from scipy.optimize import brentq

from fem_analyses import event_to_event, modal, nonlinear, static
from fem_core import Material, MechanismError, Model
from fem_elements import Beam, Cable, Membrane, PipeSection, Truss

WIRE = Material(200e9, density=7850, fy=1500e6, fu=1700e6, Et=2e9)


def line(element, cells, end=(30, 0, 0), plane=None):
    model = Model(plane)
    nodes = model.line((0, 0, 0), end, cells)
    model.add(element, nodes, name="line")
    model.fix(nodes[[0, -1]], "all")
    model.gravity(gz=-9.81)
    return model, nodes


def catenary_sag(span, length, EA, weight):
    """Of a level elastic catenary (Irvine)."""

    def reach(H):
        return H * length / EA + 2 * H / weight * np.arcsinh(weight * length / (2 * H)) - span

    H = brentq(reach, 1e-3 * weight, 1e9 * weight)
    return weight * length**2 / (8 * EA) + (np.hypot(H, weight * length / 2) - H) / weight


@pytest.mark.parametrize("element", [Cable, Truss])
@pytest.mark.parametrize("end", [(30, 0, 0), (18, 24, 0)])
def test_a_straight_wire_sags_under_its_weight(element, end):
    model, nodes = line(element(1e-4, WIRE), 40, end)
    sag = catenary_sag(30, 30, 200e9 * 1e-4, 7850 * 9.81e-4)
    for result in (
        nonlinear(model),
        nonlinear(model, control="arc-length"),
        nonlinear(model, {}, preload="default"),
        event_to_event(model, path=[1], geometry="large"),
    ):
        assert result.displacement(nodes[20], "uz") == pytest.approx(-sag, rel=1e-3)


@pytest.mark.parametrize("length", [30.01, 33, 60])
def test_a_cable_longer_than_its_span_hangs_as_a_catenary(length):
    model, nodes = line(Cable(1e-4, WIRE, length=length / 40), 40)
    sag = catenary_sag(30, length, 200e9 * 1e-4, 7850 * 9.81e-4)
    assert nonlinear(model).displacement(nodes[20], "uz") == pytest.approx(-sag, rel=2e-3)


def test_a_hung_wire_vibrates_and_takes_more_load():
    model, nodes = line(Cable(1e-4, WIRE), 40)
    hung = nonlinear(model)
    H, mass = hung.forces("line")["N"][20], 7850e-4
    assert modal(model, preload=hung).frequencies == pytest.approx(np.sqrt(H / mass) / 60, rel=2e-3)
    sag = catenary_sag(30, 30, 200e9 * 1e-4, 3 * 7850 * 9.81e-4)
    more = nonlinear(model, "default", preload=hung, to=2)
    assert more.displacement(nodes[20], "uz") == pytest.approx(-sag, rel=1e-3)


def test_two_bars_in_line_break_at_the_load_of_their_turned_shape():
    model = Model(plane="xz")
    nodes = model.line((0, 0, 0), (4, 0, 0), 2)
    model.add(Cable(1e-4, Material(200e9, fu=1e9)), nodes)
    model.fix(nodes[[0, -1]], "all")
    model.load(nodes[1], fz=-1e6)
    sine = np.sqrt(1 - 1 / 1.005**2)
    assert event_to_event(model, geometry="large").ultimate == pytest.approx(0.2 * sine, rel=1e-6)


def test_a_flat_membrane_bulges_as_a_string_does():
    model = Model()
    grid = model.patch([(0, 0, 0), (2, 0, 0), (2, 0.2, 0), (0, 0.2, 0)], (16, 1))
    sheet = model.add(Membrane(1e-3, Material(1e9, 0.0)), grid)
    model.fix(grid[[0, -1]], "ux uy uz")
    model.element_load(sheet, qz=-10)
    sag = 2 * np.cbrt(3 * 10 * 2 / (64 * 1e9 * 1e-3))
    assert nonlinear(model).displacement(grid[8], "uz") == pytest.approx(-sag, rel=1e-2)


def test_a_linear_analysis_points_to_the_one_that_can_hang_it():
    with pytest.raises(MechanismError, match="nonlinear"):
        static(line(Cable(1e-4, WIRE), 4)[0])


def test_what_would_fall_over_is_still_a_mechanism():
    frame = Model(plane="xz")
    corners = frame.add_nodes([(0, 0, 0), (0, 0, 3), (4, 0, 3), (4, 0, 0)])
    frame.add(Truss(1e-3, WIRE), corners)
    frame.fix(corners[[0, -1]], "all")
    frame.load(corners[1], fx=1.0, fz=-10.0)
    hinged = Model(plane="xz")
    pipe, steel = PipeSection(0.1, 0.005), Material(210e9, 0.3)
    hinged.add(Beam(pipe, steel, release_end="ry"), hinged.line((0, 0, 0), (2, 0, 0)))
    hinged.add(Beam(pipe, steel), hinged.line((2, 0, 0), (4, 0, 0)))
    hinged.fix([0, 2], "ux uz")
    hinged.load(1, fz=-1.0)
    for model in (frame, hinged):
        with pytest.raises(MechanismError):
            nonlinear(model)
