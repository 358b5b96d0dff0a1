"""One law in a bar, a spring, a fibre beam and a shell, each against a closed form."""

from dataclasses import replace

import numpy as np
import pytest
from keta_foundation.steel import Steel
from matplotlib.figure import Figure
from numpy.testing import assert_allclose

from fem_analyses import nonlinear
from fem_core import Material, Model, check_element, check_material
from fem_elements import Beam, Cable, Membrane, RectangleSection, Shell, Spring, Truss
from fem_plugins import load, plot_deformed, save, write_report

E, NU, FY, H = 200e9, 0.3, 250e6, 4e9
ET = E * H / (E + H)
STEEL = Material(E, NU, law=Steel(E, NU, FY, H))
B, DEPTH = 0.1, 0.2


def bar(element):
    model = Model()
    model.add(element, model.line((0, 0, 0), (2, 0, 0)), name="part")
    model.fix(0, "ux uy uz")
    model.fix(1, "uy uz")
    model.load(1, fx=0.01 * FY)
    return model


def truss():
    """Pulled to 1.2 fy, which leaves 0.2 fy / H; then pushed to 1.3 fy, which takes 0.1 back."""
    result = nonlinear(bar(Truss(0.01, STEEL)), to=[1.2, -1.3], steps=3, geometry="small")
    return result, result.displacement(1, "ux"), 2 * FY * (0.1 / H - 1.3 / E)


def beam():
    """A rectangle bent to twice the curvature of first yield, with its core half elastic."""
    model = Model(plane="xz")
    nodes = model.line((0, 0, 0), (1, 0, 0), 2)
    model.add(Beam(RectangleSection(b=B, h=DEPTH), STEEL), nodes, name="part")
    model.fix(nodes[0], "ux uz ry")
    first = FY * B * DEPTH**2 / 6
    model.load(nodes[-1], my=first * (2 * ET / E + (1 - ET / E) * (3 - 1 / 2**2) / 2))
    result = nonlinear(model, steps=2, geometry="small")
    return result, result.displacement(nodes[-1], "ry"), 2 * FY / E / (DEPTH / 2)


def shell(kind=Shell):
    """Equal tension of 1.2 fy both ways: each takes half of the equivalent plastic strain."""
    model = Model(plane="xy")
    grid = model.patch([(0, 0, 0), (1, 0, 0), (1, 1, 0), (0, 1, 0)], (1, 1))
    model.add(kind(0.01, STEEL), grid, name="part")
    model.fix(grid[0], "ux")
    model.fix(grid[:, 0], "uy")
    model.load(grid[-1], fx=0.006 * FY)
    model.load(grid[:, -1], fy=0.006 * FY)
    if kind is Shell:
        model.fix(grid, "rz")
    result = nonlinear(model, steps=2, geometry="small")
    assert_allclose(result.forces("part")["plastic_strain"], 0.2 * FY / H)
    return result, result.displacement(grid[-1, -1], "ux"), FY * (1.2 * (1 - NU) / E + 0.1 / H)


@pytest.mark.parametrize("hardening", [0.0, H])
def test_it_is_a_sound_law(hardening):
    table = check_material(Steel(E, NU, FY, hardening))
    assert set(table["stress"]) == {"three-dimensional", "plane stress", "uniaxial"}


@pytest.mark.parametrize(
    "element",
    [Truss(0.01, STEEL), Beam(RectangleSection(b=B, h=DEPTH), STEEL), Shell(0.05, STEEL)],
    ids=["truss", "beam", "shell"],
)
def test_it_makes_sound_elements(element):
    check_element(element)


@pytest.mark.parametrize("solved", [truss, beam, shell])
def test_it_meets_the_closed_form_and_is_saved_reloaded_and_drawn(solved, tmp_path):
    result, found, expected = solved()
    assert found == pytest.approx(expected, rel=1e-6)

    save(result, tmp_path / "a.h5")
    again = load(tmp_path / "a.h5")
    assert again.model.groups["part"].element.material.law.H == H
    released = nonlinear(again.model, preload=again, to=-1e-3, steps=1, geometry="small")
    assert_allclose(released.displacement(step=0), result.displacement(), atol=1e-9)
    assert plot_deformed(again, ax=Figure().subplots()).has_data()
    write_report(again, tmp_path / "a.html")
    assert "<img" in (tmp_path / "a.html").read_text("utf-8")


def test_it_acts_in_membranes_cables_and_springs():
    _, found, expected = shell(Membrane)
    assert found == pytest.approx(expected)
    strain = FY * (1.2 / E + 0.2 / H)
    cable = nonlinear(bar(Cable(0.01, STEEL)), to=1.2, geometry="small")
    assert cable.displacement(1, "ux") == pytest.approx(2 * strain)
    model = Model()
    model.add(Spring(ux=STEEL), model.node(0))
    model.load(0, fx=1.2 * FY)
    assert nonlinear(model).displacement(0, "ux") == pytest.approx(strain)


def test_its_numbers_may_differ_from_cell_to_cell():
    fy = FY * np.array([1.0, 1.1, 2.0])
    material = replace(STEEL, law=Steel(E, NU, fy, H))
    model = Model(plane="xz")
    nodes = model.line((0, 0, 0), (3, 0, 0), 3)
    model.add(Beam(RectangleSection(b=B, h=DEPTH), material), nodes, name="part")
    model.fix(nodes[0], "ux uz ry")
    model.load(nodes[-1], fx=1.2 * FY * B * DEPTH)
    result = nonlinear(model, geometry="small")
    assert_allclose(
        np.diff(result.displacement(nodes, "ux")), 1.2 * FY / E + FY * np.array([0.2, 0.1, 0]) / H
    )
    assert_allclose(result.forces("part")["yielded"][:, 0], [1, 1, 0])
