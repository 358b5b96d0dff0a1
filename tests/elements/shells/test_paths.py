"""Shells and membranes along nonlinear paths, against closed forms."""

import numpy as np
import pytest
from numpy import pi
from pytest import approx

from fem_analyses import nonlinear
from fem_benchmarks.standard.surfaces import SYMMETRY, border, surface_model
from fem_core import Material, Trial, UnsupportedError
from fem_core.assembly.system import System
from fem_elements import Membrane, Shell

pytestmark = pytest.mark.parametrize("shape", ["quad", "triangle", "quad8", "triangle6"])
E, FY = 1000.0, 1.0
PERFECT = Material(E=E, nu=0.3, fy=FY)
HARDENING = Material(E=E, nu=0.3, fy=FY, Et=100.0)


def pulled(sheet, shape, strains):
    """The stresses of a unit square in uniaxial tension, at each of the strains in turn."""
    model, grid = surface_model(sheet, lambda s, t: (s, t, 0), (2, 2), shape, "xy")
    model.fix(grid[0], "ux")
    model.fix(grid[0, 0], "uy")
    model.fix(grid[-1], "ux", 1e-3)
    path = nonlinear(model, to=strains, steps=2, geometry="small")
    return path.force_history("shell", "sx").mean(axis=1)[2::2]


@pytest.mark.parametrize("kind", [Shell, Membrane])
@pytest.mark.parametrize(
    ("hardening", "reversed_stress"), [("isotropic", -1.72), ("kinematic", -1)]
)
def test_hardening_on_reversal(shape, kind, hardening, reversed_stress):
    stresses = pulled(kind(1.0, HARDENING, hardening=hardening), shape, [5, -1])
    assert stresses == approx([1.4, reversed_stress])


def test_hardening_along_a_curve(shape):
    sheet = Membrane(1.0, PERFECT, hardening=[(0, 1), (0.002, 1), (0.004, 2)])
    assert pulled(sheet, shape, [2, 4.5, 9]) == approx([1, 1.5, 2])


def test_an_initial_stress_brings_yield_forward(shape):
    sheet = Shell(1.0, HARDENING, initial_stress=(0.6, 0, 0))
    assert pulled(sheet, shape, [0.2, 1.4]) == approx([0.8, 1.1], rel=2e-3)


def test_shear_yields_at_fy_over_root_three(shape):
    model, grid = surface_model(Membrane(1.0, PERFECT), lambda s, t: (s, t, 0), (2, 2), shape, "xy")
    edge = border(grid)
    model.fix(edge, "ux", 0.01 * model.xyz[edge, 1])
    model.fix(edge, "uy")
    assert nonlinear(model, geometry="small").forces("shell")["sxy"] == approx(FY / np.sqrt(3))


def test_drilling_does_not_harden_an_in_plane_hinge(shape):
    model, grid = surface_model(
        Shell(1.0, PERFECT), lambda s, t: (10 * s, t, 0), (20, 4), shape, "xy"
    )
    model.fix(grid[0], "ux")
    model.fix(grid[0, 2], "uy")
    model.fix(grid[-1], "uy", 1.0)
    path = nonlinear(model, steps=10, geometry="small")
    moments = 10 * path.reaction_history(grid[-1], "fy").sum(axis=1)
    assert moments[-1] == approx(FY / 4, rel=0.1)
    assert moments[-1] == approx(moments[5], rel=0.005)


def test_pressure_follows_an_inflating_tube(shape):
    def wall(s, t):
        return np.cos(s * pi / 2), np.sin(s * pi / 2), t / 4

    model, grid = surface_model(Shell(0.01, Material(E=E, nu=0.0)), wall, (24, 2), shape)
    model.fix(grid, SYMMETRY["z"])
    model.fix(grid[0], SYMMETRY["y"])
    model.fix(grid[-1], SYMMETRY["x"])
    model.element_load("shell", pressure=2.0)
    # E t ε = p R (1 + ε)
    assert nonlinear(model).displacement(grid[0], "ux").mean() == approx(0.25, rel=0.01)


def test_pressure_curls_a_cantilever_and_keeps_its_size(shape):
    shell = Shell(0.01, Material(E=12e6, nu=0.0))
    model, grid = surface_model(shell, lambda s, t: (s, t / 10, 0), (12, 2), shape)
    model.fix(grid[0], "all")
    model.element_load("shell", pressure=6.0)
    path = nonlinear(model)
    x, _, z = (model.xyz[grid[-1, 1]] + path.displacement(grid[-1, 1])).T
    assert z > 0.5
    # A uniform pressure adds up to that on the chord.
    assert path.reaction(grid[0], "fx fz").sum(axis=0) == approx([0.6 * z, -0.6 * x], rel=1e-3)


def test_a_prestressed_membrane_strip_sags_as_a_cable(shape):
    sheet = Membrane(0.01, Material(E=E, nu=0.0), initial_stress=(1, 0, 0))
    model, grid = surface_model(sheet, lambda s, t: (2 * s, t, 0), (16, 2), shape)
    model.fix(grid[[0, -1]], "ux uz")
    model.fix(grid, "uy")
    model.element_load("shell", pressure=0.01)
    sag = nonlinear(model).displacement(grid[8], "uz").mean()
    radius = (1 + sag**2) / (2 * sag)
    assert 0.01 * (1 + E * (radius * np.arcsin(1 / radius) - 1)) == approx(0.01 * radius, rel=0.01)


def test_what_cannot_be_followed_is_refused(shape):
    shell = Shell(1.0, PERFECT)
    model, _ = surface_model(shell, lambda s, t: (s, t, 0), (2, 2), shape)
    cells = System(model).batches[0].cells
    trial = Trial(
        np.zeros((len(cells), 6 * cells.nodes.shape[1])), state=shell.initial_state(cells)
    )
    with pytest.raises(UnsupportedError, match="Use `nonlinear`"):
        shell.events(cells, trial)
    model, grid = surface_model(Shell(1.0, PERFECT, Dx=1e3), lambda s, t: (s, t, 0), (2, 2), shape)
    model.fix(grid[0], "all")
    model.load(grid[-1], fz=1)
    with pytest.raises(UnsupportedError, match="smeared stiffeners"):
        nonlinear(model)
