"""What is particular to eight- and six-node cells: curved sides, curved surfaces and thinness."""

import re

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy import cos, pi, sin
from pytest import approx

from fem_analyses import modal, static
from fem_benchmarks.standard.surfaces import QUADRATIC, SYMMETRY, border, surface_model
from fem_core import KetaWarning, Material, Model, ModelError
from fem_core.assembly.system import System
from fem_elements import Membrane, Shell

PLAIN = Material(E=1.0, nu=0.0, density=2.0)
SHAPES = pytest.mark.parametrize("shape", QUADRATIC)
SQUARE = np.array([[0, 1, 1, 0, 0.5, 1, 0.5, 0], [0, 0, 1, 1, 0, 0.5, 1, 0.5], [0] * 8]).T


def tube(element, shape, n, lean=0.0):
    """A quarter of an open tube of unit radius, with mesh lines that `lean` across its axis."""

    def wall(s, t):
        angle = pi / 2 * (s + lean * t * sin(pi * s))
        return cos(angle), sin(angle), t

    model, grid = surface_model(element, wall, (n, n), shape)
    model.fix(grid[0], SYMMETRY["y"])
    model.fix(grid[-1], SYMMETRY["x"])
    model.fix(grid[:, 0], SYMMETRY["z"])
    return model, grid


def one_cell(xyz, element):
    model = Model()
    model.add(element, [model.add_nodes(xyz)], name="web")
    return System(model)


@SHAPES
@pytest.mark.parametrize("kind", [Shell, Membrane])
@given(st.integers(0, 2**31))
def test_uniform_stress_is_exact_in_cells_with_curved_sides(shape, kind, seed):
    def sheet(s, t):
        shifts = np.random.default_rng(seed).uniform(-0.015, 0.015, (2, 5, 5))
        s[1:-1, 1:-1] += shifts[0]
        t[1:-1, 1:-1] += shifts[1]
        return s, t, 0

    model, grid = surface_model(kind(0.1, Material(E=1.0, nu=0.3)), sheet, (6, 6), shape, "xy")
    model.fix(grid[0], "ux")
    model.fix(grid[0, 0], "uy")
    model.element_load("shell", edge=grid[-1], qn=1)
    forces = static(model).forces("shell", at="corners")
    assert forces["sx"] == approx(10, rel=1e-10)
    assert forces["s2"] == approx(0, abs=1e-9)


@SHAPES
@pytest.mark.parametrize(
    ("t", "lean", "n"), [(1e-2, 0, 8), (1e-4, 0, 16), (1e-3, 0.1, 16), (1e-4, 0.1, 32)]
)
def test_a_tube_flattens_without_membrane_locking(shape, t, lean, n):
    model, grid = tube(Shell(t, PLAIN), shape, n, lean)
    model.element_load("shell", pressure=lambda x, y, z: t**3 * (x * x - y * y))
    assert static(model).displacement(grid[0, -1], "ux") == approx(12 / 9, rel=0.02)


def irregular_tube(shape, t, n, seed, shift=0.25):
    """A `tube` of n × n cells whose corners are moved by up to `shift` of a cell."""
    corners = np.random.default_rng(seed).uniform(-shift, shift, (2, n + 1, n + 1)) / n
    corners[0, [0, -1]] = corners[1, :, [0, -1]] = 0
    halving = np.array(
        [np.interp(np.arange(2 * n + 1) / 2, range(n + 1), row) for row in np.eye(n + 1)]
    )
    along, up = halving.T @ corners @ halving

    def wall(s, z):
        return cos(pi / 2 * (s + along)), sin(pi / 2 * (s + along)), z + up

    model, grid = surface_model(Shell(t, PLAIN), wall, (2 * n, 2 * n), shape)
    for edge, normal in ((grid[0], "y"), (grid[-1], "x"), (grid[:, 0], "z")):
        model.fix(edge, SYMMETRY[normal])
    return model, grid


def flattened(shape, t, n, seed):
    """The share of its deflection that an irregular tube loses as it flattens."""
    model, grid = irregular_tube(shape, t, n, seed)
    model.element_load("shell", pressure=lambda x, y, z: t**3 * (x * x - y * y))
    return 1 - static(model).displacement(grid[0], "ux").mean() / (12 / 9)


@SHAPES
@pytest.mark.parametrize(
    ("t", "n", "seed"), [(1e-4, 8, 5), (1e-4, 6, 6), (3e-5, 12, 7), (2e-4, 10, 8)]
)
def test_irregular_thin_cells_that_lock_say_by_how_much(shape, t, n, seed):
    with pytest.warns(KetaWarning, match="lock in bending") as caught:
        error = flattened(shape, t, n, seed)
    low, high = map(float, re.findall(r"(\d+)%", str(caught[0].message)))
    assert max(low, 3) <= 100 * error <= high


@pytest.mark.parametrize(
    ("shape", "t", "n"), [("quad8", 1e-2, 6), ("quad8", 1e-3, 14), ("triangle6", 1e-2, 12)]
)
def test_irregular_cells_that_do_not_lock_are_silent(shape, t, n):
    assert abs(flattened(shape, t, n, 8)) < 0.02


def ring_mode_error(shape, t, n, shift):
    """Against ω² = 36 D / 5 m R⁴ for a ring that goes oval."""
    model, _ = irregular_tube(shape, t, n, 3, shift)
    return (2 * pi * modal(model, modes=1).frequencies[0]) ** 2 / (0.6 * t**2 / PLAIN.density) - 1


@pytest.mark.parametrize(
    ("shape", "t", "n", "size", "low", "high"),
    [
        ("triangle6", 1e-3, 16, "up to about 25 %", 0.03, 0.25),
        ("triangle6", 1e-3, 8, "10 % or far more", 0.1, np.inf),
        ("quad8", 1e-4, 8, "10 % or far more", 0.1, np.inf),
    ],
)
def test_a_mode_that_locks_says_by_how_much(shape, t, n, size, low, high):
    with pytest.warns(KetaWarning, match=f"lock in the bending of a mode.*{size}"):
        assert low < ring_mode_error(shape, t, n, 0.25) < high


@SHAPES
@pytest.mark.parametrize(("t", "shift"), [(1e-3, 0), (1e-3, 0.05), (2e-2, 0.25)])
def test_a_mode_that_does_not_lock_is_silent(shape, t, shift):
    assert abs(ring_mode_error(shape, t, 8, shift)) < 0.02


def false_swelling(shape, t, n, shift):
    """The largest departure from w = p R² / E t, over the largest w."""
    model, grid = irregular_tube(shape, t, n, 11, shift)
    model.element_load("shell", pressure=t)
    result, nodes = static(model), grid[::2, ::2].ravel()
    w = sum(result.displacement(nodes, u) * model.xyz[nodes, i] for i, u in enumerate(("ux", "uy")))
    return abs(w - 1).max() / abs(w).max()


@SHAPES
@pytest.mark.parametrize(("t", "shift"), [(1e-2, 0.25), (1e-3, 0.05), (1e-3, 0.25)])
def test_an_irregular_tube_that_pressure_ovals_says_by_how_much(shape, t, shift):
    with pytest.warns(KetaWarning, match="out of round") as caught:
        error = false_swelling(shape, t, 8, shift)
    said = re.search(r"Roughly (\d+)%", str(caught[-1].message))
    assert float(said[1]) / 100 == approx(error, rel=0.25)


def swelling_of_a_zone(shape, t, n):
    """The largest radial movement of an open spherical zone, over p R² / 2 E t."""

    def sphere(s, z):
        return np.cos(np.pi / 2 * s) * np.cos(z), np.sin(np.pi / 2 * s) * np.cos(z), np.sin(z)

    model, grid = surface_model(Shell(t, Material(1.0, 0.0)), sphere, (2 * n, 2 * n), shape)
    for edge, plane in ((grid[0], "y"), (grid[-1], "x"), (grid[:, 0], "z")):
        model.fix(edge, SYMMETRY[plane])
    model.element_load("shell", pressure=t)
    model.element_load("shell", edge=grid[:, -1], qn=t / 2)
    nodes = grid[::2, ::2].ravel()
    return 2 * abs(np.vecdot(static(model).displacement(nodes, "ux uy uz"), model.xyz[nodes])).max()


@pytest.mark.parametrize(("t", "n"), [(1e-2, 4), (1e-3, 8), (1e-3, 16)])
def test_deep_triangles_on_a_sphere_say_how_much_may_be_false(t, n):
    with pytest.warns(KetaWarning, match="doubly curved") as caught:
        false = 1 - 1 / swelling_of_a_zone("triangle6", t, n)
    said = re.search(r"Up to about (\d+)%", str(caught[-1].message))
    assert float(said[1]) / 100 == approx(false, abs=0.1)


@pytest.mark.parametrize(("shape", "t", "n"), [("quad8", 1e-3, 8), ("triangle6", 1e-2, 16)])
def test_a_sphere_that_swells_evenly_is_silent(shape, t, n):
    assert swelling_of_a_zone(shape, t, n) == approx(1, abs=0.03)


@SHAPES
@pytest.mark.parametrize(("t", "shift"), [(1e-4, 0), (0.1, 0.25)])
def test_a_tube_that_stays_round_is_silent(shape, t, shift):
    assert false_swelling(shape, t, 8, shift) < 0.05


@SHAPES
@pytest.mark.parametrize("t", [1e-2, 1e-4])
def test_a_coarse_clamped_plate_has_no_shear_locking(shape, t):
    model, grid = surface_model(Shell(t, PLAIN), lambda s, t: (s, t, 0), (16, 16), shape)
    model.fix(border(grid), "all")
    model.element_load("shell", pressure=t**3)
    assert static(model).displacement(grid[8, 8], "uz") == approx(0.0012653 * 12, rel=0.01)


@SHAPES
def test_pressure_in_a_tube_is_carried_by_hoop_stress(shape):
    model, grid = tube(Shell(0.01, PLAIN, direction=(0, 0, 1)), shape, 16)
    model.element_load("shell", pressure=1)
    result = static(model)
    assert result.displacement(grid[0], "ux") == approx(100, rel=0.005)
    assert result.forces("shell", at="nodes")["sy_top"] == approx(100, rel=0.005)


@SHAPES
def test_loads_and_weight_act_on_the_curved_surface(shape):
    model, grid = tube(Shell(0.1, PLAIN), shape, 8)
    model.element_load("shell", edge=grid[:, -1], qn=1, case="edge")
    model.element_load("shell", qz=lambda x, y, z: 2 * z, case="traction")
    model.gravity(gz=5, case="weight")
    for result in static(model, ["edge", "traction", "weight"]).values():
        assert result.reaction(grid[:, 0], "fz").sum() == approx(-pi / 2, rel=1e-4)


@pytest.mark.parametrize("place", [0.2, 0.8, 1.5])
def test_a_misplaced_mid_side_node_is_refused(place):
    xyz = SQUARE.copy()
    xyz[4, 0] = place
    with pytest.raises(ModelError, match=r"cell 0 of group 'web'.*middle half"):
        one_cell(xyz, Shell(0.1, PLAIN))


def test_a_quarter_point_cell_is_taken():
    xyz = SQUARE.copy()
    xyz[4, 0] = xyz[7, 1] = 0.25
    stiffness = one_cell(xyz, Shell(0.1, PLAIN)).stiffness().to_scipy().toarray()
    assert np.linalg.matrix_rank(stiffness) == 42


def test_a_cell_that_spans_a_right_angle_draws_a_warning():
    with pytest.warns(KetaWarning, match="so curved"):
        System(tube(Shell(0.1, PLAIN), "quad8", 2)[0])


@pytest.mark.parametrize(
    ("thickness", "words"), [([1, 1, 1, 1], "8 nodes"), ([20] * 4 + [1] * 4, "falls to zero")]
)
def test_a_bad_thickness_at_the_nodes_is_refused(thickness, words):
    with pytest.raises(ModelError, match=words):
        one_cell(SQUARE, Shell(np.array([thickness]), PLAIN))
