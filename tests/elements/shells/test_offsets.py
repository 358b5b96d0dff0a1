"""A shell behaves alike from whichever surface its nodes describe it."""

import numpy as np
import pytest
from numpy import pi
from pytest import approx

from fem_analyses import buckling, inelastic_buckling, modal, nonlinear, static
from fem_benchmarks.standard.surfaces import QUADRATIC, SYMMETRY, border, surface_model
from fem_core import KetaWarning, Material, check_element
from fem_core.geometry.rotations import rotation_matrix, turned
from fem_elements import Laminate, Ply, Shell

SHAPES = pytest.mark.parametrize("shape", ["quad", "triangle", "quad8", "triangle6"])
PLAIN = Material(E=1e4, nu=0.0, density=2.0)
ELASTIC = Material(E=1e4, nu=0.3, density=2.0, alpha=1e-4)
SKEW = rotation_matrix(np.array([0.4, -0.7, 0.5]))
NORMAL = SKEW[:, 2]


def twins(shape, offset=0.4, **section):
    """One uneven, skew cantilever plate: from its mid-surface, and from `offset` below that."""
    section = section or {"thickness": 0.05, "material": ELASTIC}
    for e in (0.0, offset):

        def surface(s, t, e=e):
            x, y = s + s * s, (t + t * t) * (0.4 - 0.1 * s)
            return tuple(np.einsum("ab,b...->a...", SKEW, np.array([x, y, 0 * x - e])))

        model, grid = surface_model(Shell(offset=e, **section), surface, (6, 4), shape)
        model.fix(grid[0], "all")
        yield model, grid, e * NORMAL


def push(model, grid, arm):
    fx, fy, fz = SKEW @ (-1.0, 0.2, 0.0)
    model.load(grid[-1], fx=fx, fy=fy, fz=fz, offset=arm)


@SHAPES
@pytest.mark.parametrize("offset", [-0.5, 3.0])
def test_a_strip_buckles_at_eulers_load(shape, offset):
    shell = Shell(0.02, PLAIN, offset=offset)
    model, grid = surface_model(shell, lambda s, t: (2 * s, 0.2 * t, 0), (16, 2), shape)
    model.fix(grid[0], "all")
    shares = [1, 4, 1] if shape in QUADRATIC else [1.5, 3, 1.5]
    model.load(grid[-1], fx=-np.divide(shares, 6), offset=(0, 0, offset))
    assert buckling(model).factor == approx(pi**2 * 1e4 * 0.2 * 0.02**3 / 12 / 16, rel=3e-3)


@SHAPES
@pytest.mark.parametrize(
    "section",
    [{}, {"section": Laminate([Ply(0.02, ELASTIC), Ply(0.03, PLAIN)])}],
    ids=["plain", "laminate"],
)
def test_buckling_and_vibration_under_every_kind_of_load(shape, section):
    found = []
    for model, grid, arm in twins(shape, **section):
        push(model, grid, arm)
        model.gravity(1.0, -2.0, 3.0)
        model.element_load("shell", pressure=0.3)
        model.element_load("shell", pressure=-0.2, follower=False)
        stresses = static(model).forces("shell")["von_mises"]
        found.append([*buckling(model, modes=2).factors, *modal(model, 3).frequencies, *stresses])
    assert found[1] == approx(found[0], rel=1e-5)


@SHAPES
@pytest.mark.filterwarnings("ignore:.*each half wave")
def test_an_initial_stress_softens_alike(shape):
    found, stress = [], (-20.0, -30.0, 10.0)
    for model, grid, _ in twins(shape, thickness=0.05, material=ELASTIC, initial_stress=stress):
        model.fix(border(grid), "all")
        found.append(modal(model, 2).frequencies)
    assert found[1] == approx(found[0], rel=1e-6)


@SHAPES
def test_large_displacements_under_follower_pressure_and_weight(shape):
    found = []
    for model, grid, arm in twins(shape):
        model.gravity(0.1, -0.2, 0.1)
        model.element_load("shell", pressure=0.08)
        path, tip = nonlinear(model, steps=4), grid[-1, 0]
        u = np.array(
            [path.displacement(tip, name) for name in ["ux", "uy", "uz", "rx", "ry", "rz"]]
        )
        found.append([*(u[:3] + turned(u[3:], arm) - arm), *u[3:]])
    assert np.linalg.norm(found[0][3:]) > 0.5
    assert found[1] == approx(found[0], abs=1e-5)


@SHAPES
def test_inelastic_buckling(shape):
    found = []
    for model, grid, arm in twins(shape, thickness=0.2, material=Material(1e4, 0.3, fy=62)):
        push(model, grid, arm)
        found.append(inelastic_buckling(model))
    assert not found[0].yielded and found[0].factor < 0.995 * found[0].elastic_factor
    assert found[1].factor == approx(found[0].factor, rel=1e-6)


def quarter_ring(shape, offset, cells=32):
    """A ring whose mid-surface has radius 1, with its normal outward."""
    radius = 1 - offset

    def surface(s, t):
        return radius * np.cos(pi / 2 * s), radius * np.sin(pi / 2 * s), 0.05 * t

    model, grid = surface_model(Shell(0.01, PLAIN, offset=offset), surface, (cells, 2), shape)
    model.fix(grid[0], SYMMETRY["y"])
    model.fix(grid[-1], SYMMETRY["x"])
    model.fix(grid, "uz")
    model.element_load("shell", pressure=-1.0)
    return model


@SHAPES
@pytest.mark.parametrize("offset", [-0.2, 0.2])
def test_a_curved_mid_surface_has_its_own_radius(shape, offset):
    # Under pressure a ring buckles at 3 EI / R³, and ovals at ω² = 7.2 EI / m R⁴. At a border a
    # facet's arm is square to it, which loses offset / R of half a cell.
    model, EI = quarter_ring(shape, offset, 64), 1e4 * 0.01**3 / 12
    error = 1e-3 if shape in QUADRATIC else 0.012
    assert buckling(model).factor == approx(3 * EI, rel=error)
    frequency = np.sqrt(7.2 * EI / 0.02) / (2 * pi)
    assert modal(model, 1).frequencies[0] == approx(frequency, rel=error)


def test_an_offset_past_the_centre_of_curvature_draws_a_warning():
    shell = Shell(0.01, PLAIN, offset=-1.5)
    model, grid = surface_model(shell, lambda s, t: (np.cos(s), np.sin(s), t), (8, 2), "quad")
    model.fix(grid[0], "all")
    model.load(grid[-1], fz=1e-3)
    with pytest.warns(KetaWarning, match="centre of the surface's curvature"):
        static(model)


def test_the_element_check_passes_with_a_large_offset():
    check_element(Shell(0.05, ELASTIC, offset=0.3), loads={"temperature": 10.0})
