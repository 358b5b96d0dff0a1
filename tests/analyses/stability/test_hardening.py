"""Inelastic buckling follows the material's own curve, or says what it leaves out."""

import numpy as np
import pytest
from numpy import pi
from pytest import approx
from scipy.integrate import quad
from scipy.optimize import brentq

from fem_analyses import effective_lengths, inelastic_buckling, nonlinear
from fem_benchmarks.standard.surfaces import border, surface_model
from fem_core import KetaWarning, Material, Model
from fem_elements import (
    Beam,
    Bilinear,
    CompressionOnly,
    ISection,
    Multilinear,
    Section,
    Shell,
    Spring,
    Truss,
)
from fem_elements.materials.inelastic.columns import tangent_ratio
from fem_elements.materials.inelastic.hardening import Hardening
from fem_elements.materials.inelastic.theories import secant_ratio

E = 200e3
STOCK = Section(A=100, Iy=400, Iz=400, J=5000)
WIDE = ISection(200, 200, 9, 15)
ALLOY = Material(E, 0.3, fy=70.0)
STRESSES = np.linspace(70, 420, 351)
TABLE = np.column_stack([0.002 * ((STRESSES / 280) ** 6 - 0.25**6), STRESSES])


def tangent(stress):
    """Et of the smooth Ramberg-Osgood curve that the table samples."""
    return 1 / (1 / E + 0.012 * stress**5 / 280**6)


def secant(stress):
    return stress / (stress / E + 0.002 * ((stress / 280) ** 6 - 0.25**6))


def column(beam, slenderness, stress=1.0):
    section, model = beam.section, Model(plane="xz")
    nodes = model.line((0, 0, 0), (slenderness * np.sqrt(section.Iy / section.A), 0, 0), 12)
    model.add(beam, nodes)
    model.fix(nodes[0], "ux uz")
    model.fix(nodes[-1], "uz")
    model.load(nodes[-1], fx=-stress * section.A, case="load")
    return model


def engesser(slenderness):
    return brentq(lambda s: pi**2 * tangent(s) / slenderness**2 - s, 70, 420)


@pytest.mark.parametrize("section", [STOCK, WIDE], ids=["constants", "fibres"])
@pytest.mark.parametrize("slenderness", [15, 60, 120])
def test_a_column_with_a_table_buckles_at_engessers_stress(section, slenderness):
    result = inelastic_buckling(column(Beam(section, ALLOY, hardening=TABLE), slenderness))
    assert result.factor == approx(engesser(slenderness), abs=0.55)  # half a row of the table
    assert result.yield_factor == approx(70) and not result.yielded


def test_a_preload_may_lie_beyond_the_start_of_the_table():
    model = column(Beam(WIDE, ALLOY, hardening=TABLE), 60)
    result = inelastic_buckling(model, "load", preload={"load": 100.0})
    assert result.factor + 100 == approx(engesser(60), abs=0.55)


@pytest.mark.parametrize("law", ["bleich", "residual"])
def test_a_stocky_column_buckles_on_the_hardening_slope(law):
    section = ISection(200, 200, 9, 15, residual="rolled")
    model = column(Beam(section, Material(E, 0.3, fy=300, Et=E / 20)), 15)
    assert inelastic_buckling(model, column=law).factor == approx(pi**2 * E / 20 / 225, rel=1e-3)


def test_a_table_with_a_plateau_keeps_bleichs_parabola():
    table = [(0, 300), (0.015, 300), (0.05, 450)]
    model = column(Beam(WIDE, Material(E, 0.3, fy=300), hardening=table), 50)
    assert inelastic_buckling(model).factor == approx(300 - 300**2 * 50**2 / (4 * pi**2 * E), 1e-4)


def test_a_plate_with_a_table_follows_the_deformation_theory():
    # With nu = 1/2 a long flange, hinged along one edge, buckles at Es / 3 (t / b)².
    shell = Shell(1.0, Material(E, 0.5, fy=70.0), hardening=TABLE)
    model, grid = surface_model(shell, lambda s, t: (400 * s, 12 * t, 0), (40, 4), "quad")
    for edge in (grid[0], grid[-1], grid[:, 0]):
        model.fix(edge, "uz")
    model.fix(grid[0], "ux")
    model.fix(grid[:, 0], "uy ry")
    model.element_load("shell", edge=grid[-1], qx=-1.0)
    result = inelastic_buckling(model, theory="bijlaard")
    ratio = result.elastic_factor / E  # 1 / (3 × 12²), less the layer at the free edge
    assert ratio == approx(1 / 432, rel=0.03)
    assert result.factor == approx(brentq(lambda s: ratio * secant(s) - s, 70, 420), rel=0.01)


def test_a_square_plate_on_the_hardening_slope():
    # Bleich's theory gives k = (1 + √τ)² for one half-wave in a square.
    shell = Shell(0.01, Material(E, 0.3, fy=1.0, Et=0.36 * E))
    model, grid = surface_model(shell, lambda s, t: (s, t, 0), (16, 16), "quad8")
    model.fix(border(grid), "uz")
    model.fix(grid[[0, -1]], "rx")
    model.fix(grid[:, [0, -1]], "ry")
    model.fix(grid[0], "ux")
    model.fix(grid[0, 0], "uy")
    model.element_load("shell", edge=grid[-1], qx=-0.01)
    expected = 1.6**2 * pi**2 * E * 1e-4 / 12 / 0.91
    assert inelastic_buckling(model).factor == approx(expected, rel=3e-3)


def test_a_hardening_beam_tips_where_the_nonlinear_path_bifurcates():
    model, section = Model(), ISection(300, 150, 7, 11)
    nodes = model.line((0, 0, 0), (2500, 0, 0), 8)
    model.add(Beam(section, ALLOY, hardening=TABLE[::10]), nodes)
    model.fix(nodes[0], "ux uy uz rx")
    model.fix(nodes[-1], "uy uz rx")
    model.load(nodes[[0, -1]], my=[1e6, -1e6])
    result = inelastic_buckling(model)
    with pytest.warns(KetaWarning, match="bifurcation"):
        path = nonlinear(model, to=1.3 * result.factor)
    # Fibres keep GJ whole and gain from the beam's own bending, so the path lasts a little longer.
    assert 2 * result.yield_factor < result.factor < path.factors[-1] < 1.15 * result.factor


def propped_post(prop, sway=0.0):
    """A rigid post of height 1, whose top is held by a horizontal bar of length 1."""
    model = Model(plane="xz")
    foot, top, wall = model.add_nodes([(0, 0, 0), (0, 0, 1), (1, 0, 1)])
    model.add(Truss(1.0, Material(1e12, fy=1e12)), [foot, top])
    model.add(prop, [top, wall])
    model.fix([foot, wall], "ux uz")
    model.load(top, fz=-1.0, fx=sway)
    return model


@pytest.mark.parametrize(
    "prop",
    [
        Truss(1.0, Material(1e3, fy=1.0, Et=400.0)),
        Truss(1.0, Bilinear(1e3, 1.0, 400.0)),
        Truss(1.0, Multilinear([(0.001, 1.0), (0.002, 1.8), (0.02, 9.0)])),
    ],
)
def test_a_bar_follows_its_law(prop):
    # The prop is past its last corner long before the post sways, at P = Et A.
    assert inelastic_buckling(propped_post(prop, 0.01)).factor == approx(400, rel=1e-4)


@pytest.mark.parametrize(
    "prop", [Spring(ux=Bilinear(1e3, 1.0)), Truss(1.0, CompressionOnly(Bilinear(1e3, 1.0)))]
)
def test_a_law_that_is_kept_linear_draws_a_warning_once_it_yields(prop):
    assert inelastic_buckling(propped_post(prop, 5e-4)).factor == approx(1e3, rel=1e-3)
    with pytest.warns(KetaWarning, match="keeps the first slope.* by up to 50%"):
        inelastic_buckling(propped_post(prop, 2e-3))


def test_yielding_that_would_shed_load_draws_a_warning():
    model = propped_post(Truss(1.0, Material(1e3, fy=1.0, Et=200.0)), 0.01)
    model.add(Spring(ux=300.0), 1)
    with pytest.warns(KetaWarning, match="would shed load"):
        inelastic_buckling(model)


def test_hardening_that_ends_before_any_bifurcation_draws_a_warning():
    model = column(Beam(STOCK, Material(E, 0.3, fy=300, Et=E / 100, fu=360)), 3)
    with pytest.warns(KetaWarning, match="nothing bifurcates up to factor 360"):
        result = inelastic_buckling(model)
    assert result.yielded and result.factor == approx(300)


@pytest.mark.parametrize(
    "analyse",
    [
        lambda model: inelastic_buckling(model, column="ec3-b"),
        lambda model: effective_lengths(model, inelastic=True),
    ],
)
def test_a_column_curve_says_that_it_leaves_hardening_out(analyse):
    with pytest.warns(KetaWarning, match="the material hardens"):
        analyse(column(Beam(WIDE, ALLOY, hardening=TABLE), 60))
    analyse(column(Beam(WIDE, Material(E, 0.3, fy=300, Et=E / 100)), 60))


def test_the_default_law_says_that_it_leaves_a_residual_pattern_out():
    model = column(Beam(ISection(200, 200, 9, 15, residual="welded"), Material(E, fy=300)), 60)
    with pytest.warns(KetaWarning, match="residual stress pattern"):
        default = inelastic_buckling(model)
    assert inelastic_buckling(model, column="bleich").factor == default.factor


def test_a_low_proportional_limit_counts():
    factor = inelastic_buckling(column(Beam(STOCK, Material(E, fy=300, fp=60)), 100)).factor
    assert factor == approx(pi**2 * E / 1e4 * (1 - ((factor - 60) / 240) ** 2), rel=1e-4)
    assert factor < 0.85 * pi**2 * E / 1e4


@pytest.mark.parametrize("limit", [0.2, 0.5, 0.8, 1.0])
@pytest.mark.parametrize("stress", [0.7, 0.999, 1.3])
def test_the_secant_modulus_integrates_the_tangent(limit, stress):
    table = np.array([(0, 1.0), (0.001, 1.2), (0.01, 1.5)])
    one = np.ones(1)
    curve = Hardening.of_material(1e3 * one, one, 0 * one, np.nan * one, table)
    strain, _ = quad(
        lambda t: 1 / tangent_ratio("bleich", t * one, limit, curve)[0],
        *(0, stress),
        points=[limit, 1, 1.2],
        limit=200,
    )
    assert secant_ratio(stress * one, limit, curve) == approx(stress / strain, rel=1e-5)
