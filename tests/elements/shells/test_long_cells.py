"""Linear cells that are far longer than the compressed wall is wide."""

import numpy as np
import pytest
from numpy import pi
from pytest import approx

from fem_analyses import buckling, imperfect, modal, nonlinear
from fem_benchmarks.standard.surfaces import surface_model
from fem_core import KetaWarning, Material
from fem_elements import Shell

SHAPES = pytest.mark.parametrize("shape", ["quad", "triangle"])
T, E, NU = 1e-3, 1e6, 0.3
D = E * T**3 / (12 * (1 - NU**2))


def outstand(shape, a, across, along=8, grading=1.0, **axes):
    """A wall a × 1, hinged on three edges, under the load at which the factor is k."""
    shell = Shell(T, Material(E, NU, density=1.0), **axes)
    model, grid = surface_model(shell, lambda s, t: (a * s**grading, t, 0), (along, across), shape)
    model.fix(grid[[0, -1]].ravel(), "uz rx")
    model.fix(grid[:, 0], "uy uz ry")
    model.fix(grid[0], "ux")
    model.element_load("shell", edge=grid[-1], qx=-(pi**2) * D, case="push")
    return model, grid


def coefficient(a):
    """Timoshenko and Gere's k of a long outstand."""
    return 6 * (1 - NU) / pi**2 + 1 / a**2


@SHAPES
@pytest.mark.parametrize("across", [1, 2, 6])
@pytest.mark.parametrize("length", [2, 2.5, 4, 20])
def test_an_outstand_buckles_in_one_long_wave(shape, across, length):
    model, _ = outstand(shape, 8 * length, across)
    assert buckling(model, "push", modes=1).factors[0] == approx(coefficient(8 * length), rel=0.02)


@SHAPES
def test_uneven_cells_with_skew_axes_do_so_too(shape):
    model, _ = outstand(shape, 40, 2, grading=1.5, angle=35)
    assert buckling(model, "push", modes=1).factors[0] == approx(coefficient(40), rel=0.02)


@SHAPES
def test_a_preload_lowers_the_frequency_by_southwells_line(shape):
    model, _ = outstand(shape, 48, 2, along=12)
    free = modal(model, modes=1).frequencies[0]
    loaded = modal(model, modes=1, preload={"push": 0.75 * coefficient(48)}).frequencies[0]
    assert loaded / free == approx(0.5, rel=0.03)


@SHAPES
def test_a_twist_grows_by_the_amplification_factor(shape):
    # The twist of an imperfection needs several cells across.
    model, grid = outstand(shape, 64, 8, along=16)
    twisted = imperfect(model, shape=lambda x, y, z: (0, 0, 1e-6 * y * np.sin(pi * x / 64)))
    path = nonlinear(twisted, "push", to=0.75 * coefficient(64), steps=3)
    assert path.displacement(grid[8, -1], "uz") == approx(3e-6, rel=0.03)


def web(shape, along, across=8):
    """The wall hinged on its fourth edge too, so that it buckles in squares at k = 4."""
    model, grid = outstand(shape, 4, across, along)
    model.fix(grid[:, -1], "uz ry")
    return buckling(model, "push", modes=1).factors[0]


@SHAPES
def test_cells_longer_than_the_buckles_draw_a_warning(shape):
    with pytest.warns(KetaWarning, match="waves from cell to cell.*60 % too low"):
        assert 0.4 < web(shape, 2) / 4 < 0.9


@SHAPES
def test_two_cells_across_a_web_draw_a_warning(shape):
    with pytest.warns(KetaWarning, match="fewer than three cells.*5 to 35 %"):
        assert 0.05 < abs(web(shape, 16, across=2) / 4 - 1) < 0.35


@SHAPES
def test_long_cells_that_follow_the_buckles_are_silent(shape):
    assert web(shape, 16) == approx(4, rel=0.04)
