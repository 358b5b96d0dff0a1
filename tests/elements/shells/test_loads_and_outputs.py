"""Loads by their resultants, averaging at nodes, and the refusal of bad input."""

import numpy as np
import pytest
from pytest import approx

from fem_analyses import inelastic_buckling, modal, static
from fem_benchmarks.standard.surfaces import border, grid_cells, surface_model
from fem_core import KetaWarning, Material, Model, ModelError, UnsupportedError
from fem_core.assembly.system import System
from fem_elements import ABD, Laminate, Membrane, Orthotropic, Ply, Shell

STEEL = Material(E=2e5, nu=0.3, density=2.0)
SHELL = Shell(0.1, STEEL)
SHAPES = pytest.mark.parametrize("shape", ["quad", "triangle"])


def cantilever(element=SHELL, shape="quad"):
    """3 × 2 in the x-y plane, unevenly meshed and held at x = 0."""
    model, grid = surface_model(element, lambda s, t: (3 * s**1.5, 2 * t**1.2, 0), (4, 3), shape)
    model.fix(grid[0], "all")
    return model, grid


def resultant(model):
    loads = static(model).equilibrium()
    return [loads[name][0] for name in ("fx", "fy", "fz", "mx", "my", "mz")]


@SHAPES
@pytest.mark.parametrize(
    ("load", "expected"),
    [
        (lambda g: {"pressure": 2}, [0, 0, 12, 12, -18, 0]),
        (lambda g: {"pressure": lambda x, y, z: x, "follower": False}, [0, 0, 9, 9, -18, 0]),
        (lambda g: {"qx": 1, "qy": 2}, [6, 12, 0, 0, 0, 12]),
        (lambda g: {"edge": g[-1], "qz": (0, 3)}, [0, 0, 3, 4, -9, 0]),
        (lambda g: {"edge": g[-1, ::-1], "qn": (3, 0)}, [3, 0, 0, 0, 0, -4]),
        (lambda g: {"edge": g[-1], "qz": 3 * np.linspace(0, 1, 4) ** 1.2}, [0, 0, 3, 4, -9, 0]),
        (lambda g: {"edge": g[-1], "qz": lambda x, y, z: 1.5 * y}, [0, 0, 3, 4, -9, 0]),
        (lambda g: {"edge": border(g), "qz": 1}, [0, 0, 10, 10, -15, 0]),
        (lambda g: {"edge": g[1], "qz": 1}, [0, 0, 2, 2, -0.75, 0]),
    ],
)
def test_loads_have_their_resultants(shape, load, expected):
    model, grid = cantilever(shape=shape)
    model.element_load("shell", **load(grid))
    assert resultant(model) == approx(expected, abs=1e-10)


def test_a_load_on_numbered_sides():
    model, _ = cantilever()
    model.element_load("shell", cells=[9, 10, 11], side=1, qn=2)
    assert resultant(model) == approx([4, 0, 0, 0, 0, -4], abs=1e-10)


@SHAPES
def test_averages_follow_each_cells_own_axes_and_faces(shape):
    plain, grid = cantilever(shape=shape)
    cells = plain.groups["shell"].cells.copy()
    random = np.random.default_rng(1)
    angle, flip = random.uniform(0, 360, len(cells)), random.random(len(cells)) < 0.5
    cells[flip] = cells[flip, ::-1]
    mixed = Model()
    mixed.add_nodes(plain.xyz)
    mixed.add(Shell(0.1, STEEL, angle=angle), cells, name="shell")
    mixed.fix(grid[0], "all")
    for model in (plain, mixed):
        model.load(grid[-1, 0], fx=30, fy=10, fz=1)
    a, b = (static(model).forces("shell", at="nodes") for model in (plain, mixed))

    def seen(straight, flipped):
        return np.where(flip[:, None], flipped[:, ::-1], straight)

    assert seen(b["s1_top"], b["s1_bottom"]) == approx(a["s1_top"])
    assert seen(b["Mx"] + b["My"], -b["Mx"] - b["My"]) == approx(a["Mx"] + a["My"])
    assert seen(*[np.hypot(b["Qx"], b["Qy"])] * 2) == approx(np.hypot(a["Qx"], a["Qy"]))
    assert np.ptp(a["sx"][plain.groups["shell"].cells == grid[2, 1]]) < 1e-9


@SHAPES
def test_averages_stop_at_a_fold(shape):
    model = Model()
    grids = [
        model.patch([(0, 0, 0), (2, 0, 0), (2, *end), (0, *end)], (2, 2))
        for end in ((1, 0), (0, 1))
    ]
    cells = np.vstack([grid_cells(grid, shape) for grid in grids])
    group = model.add(Shell(0.1, Material(E=1.0, nu=0.0)), cells)
    model.fix(grids[1], "all")
    model.element_load(group, edge=grids[0][:, -1], qn=1)
    across = static(model).forces(group, at="nodes")["Ny"].reshape(2, -1)
    assert across[0] == approx(1, rel=1e-9)
    assert not across[1].any()


@pytest.mark.parametrize("kind", [Shell, Membrane])
@pytest.mark.parametrize(
    ("corners", "problem"),
    [
        ([(0, 0), (1, 0), (0, 1), (1, 1)], "bow-tie"),
        ([(0, 0), (3, 0), (0, 1), (1, 1)], "bow-tie"),
        ([(0, 0), (2, 0), (0.5, 0.5), (0, 2)], "re-entrant"),
        ([(0, 0), (1, 0), (1, 1), (1, 1)], "degenerate"),
        ([(0, 0), (1, 1), (2, 2)], "degenerate"),
    ],
)
@pytest.mark.parametrize("quadratic", [False, True])
def test_a_bad_cell_is_named(kind, corners, problem, quadratic):
    model = Model()
    if quadratic:
        corners = np.vstack([corners, (corners + np.roll(corners, -1, axis=0)) / 2])
    nodes = model.add_nodes([(x, y, 0) for x, y in corners])
    model.add(kind(0.1, STEEL), [nodes], name="web")
    with pytest.raises(ModelError, match=f"cell 0 of group 'web'.*{problem}"):
        System(model)


def test_pressure_on_inconsistent_normals_draws_a_warning():
    plain, grid = cantilever()
    cells = plain.groups["shell"].cells.copy()
    cells[5] = cells[5, ::-1]
    model = Model()
    model.add_nodes(plain.xyz)
    model.element_load(model.add(SHELL, cells), pressure=1)
    model.fix(grid[0], "all")
    with pytest.warns(KetaWarning, match="opposite normals"):
        static(model)


@pytest.mark.parametrize(
    ("make", "words"),
    [
        (lambda: Shell(-1, STEEL), "thickness is -1"),
        (lambda: Shell(STEEL, 0.1), "thickness"),
        (lambda: Shell(0.1), "material is None"),
        (lambda: Shell(0.1, Material(E=1.0)), "nu= or G="),
        (lambda: Shell(0.1, Material(E=1.0, G=0.1)), "no isotropic material"),
        (lambda: Shell(0.1, STEEL, Dx=1, Dy=1, D1=2), "at no cost"),
        (lambda: Shell(0.1, STEEL, layers=7), "5, 9, 13"),
        (lambda: Shell(0.1, STEEL, direction=(0, 0, 0)), "direction is zero"),
        (lambda: Shell(0.1, STEEL, direction=(1, 0)), "three components"),
        (lambda: Shell(0.1, STEEL, hardening="mixed"), "kinematic"),
        (lambda: Shell([1, 2], STEEL, offset=[1, 2, 3]), "one for each cell"),
        (lambda: Shell(np.ones((2, 2, 2)), STEEL), "one for each cell"),
        (lambda: Shell(np.ones((2, 4)), STEEL, Dx=1), "thickness at the nodes"),
        (lambda: Shell(0.1, section=Laminate([Ply(0.1, STEEL)])), "cannot be combined"),
        (lambda: Shell(Laminate([Ply(0.1, STEEL)])), "section="),
        (lambda: Laminate([(0.1, STEEL)]), "list of Ply"),
        (lambda: Orthotropic(1, 4, 0.6, 1), "unstable"),
        (lambda: ABD(np.eye(3), 2 * np.eye(3), np.eye(3)), "positive definite"),
        (lambda: ABD(np.tri(3), 0, np.eye(3)), "symmetric"),
        (lambda: ABD(np.eye(2), 0, np.eye(3)), "3 × 3"),
    ],
)
def test_bad_descriptions_are_refused(make, words):
    with pytest.raises(ModelError, match=words):
        make()


@pytest.mark.parametrize(
    ("load", "words"),
    [
        (lambda g: {"temperature": 10}, "alpha"),
        (lambda g: {"pressure": [1, 2]}, "12 cells"),
        (lambda g: {"qn": 1}, "acts on an edge"),
        (lambda g: {"qz": 1, "follower": True}, "with a pressure"),
        (lambda g: {"edge": g[-1], "pressure": 1}, "call of their own"),
        (lambda g: {"edge": g[-1, [0, -1]], "qx": 1}, "no loaded side"),
        (lambda g: {"edge": g[-1, [0, 1, 3, 2]], "qx": (0, 1)}, "not the ends"),
        (lambda g: {"edge": g[-1], "qx": (0, 1, 2)}, "two ends"),
        (lambda g: {"side": 4, "qx": 1}, "from 0 to 3"),
    ],
)
def test_bad_loads_are_refused(load, words):
    model, grid = cantilever()
    model.element_load("shell", **load(grid))
    with pytest.raises(ModelError, match=words):
        static(model)


def test_a_direction_along_the_normal_is_refused():
    with pytest.raises(ModelError, match="normal to the surface"):
        System(cantilever(Shell(0.1, STEEL, direction=(0, 0, 1)))[0])


def test_an_initial_stress_beyond_yield_is_refused():
    with pytest.raises(ModelError, match="beyond yield"):
        System(cantilever(Shell(0.1, Material(E=1, nu=0, fy=1), initial_stress=(0, 0, 0.6)))[0])


def test_a_section_without_mass_draws_a_warning():
    model, grid = cantilever(Shell(section=ABD(np.eye(3), 0, np.eye(3))))
    model.add(SHELL, model.patch([grid[-1, 0], (4, 0, 0), (4, 1, 0), grid[-1, 1]]))
    with pytest.warns(KetaWarning, match="no mass"):
        modal(model, modes=1)
    model.gravity(gz=-1)
    with pytest.warns(KetaWarning, match="no mass"):
        static(model)


def test_a_stress_beyond_fu_draws_a_warning():
    model, grid = cantilever(Shell(0.1, Material(E=2e5, nu=0.3, fu=5.0)))
    model.element_load("shell", edge=grid[-1], qx=1)
    with pytest.warns(KetaWarning, match="above fu"):
        static(model)


def test_inelastic_buckling_needs_a_plain_plate_with_fy():
    plies = Laminate([Ply(0.1, Material(E=2e5, nu=0.3, fy=200.0))])
    for shell, error in ((SHELL, ModelError), (Shell(section=plies), UnsupportedError)):
        model, grid = cantilever(shell)
        model.element_load("shell", edge=grid[-1], qx=-1)
        with pytest.raises(error, match="fy"):
            inelastic_buckling(model)


def test_a_heated_group_may_adjoin_one_without_alpha():
    model, grid = cantilever()
    tab = model.patch([grid[-1, 0], (4, 0, 0), (4, 1, 0), grid[-1, 1]])
    heated = model.add(Shell(0.1, Material(E=1e-6, nu=0.0, alpha=1e-3)), tab)
    model.element_load(heated, temperature=1)
    result = static(model)
    assert result.displacement(tab[-1], "ux").min() > 5e-4
    assert result.forces("shell")["von_mises"] == approx(0, abs=1e-7)


def test_a_badly_warped_cell_draws_a_warning():
    model = Model()
    model.add(SHELL, model.patch([(0, 0, 0), (1, 0, 0), (1, 1, 1), (0, 1, 0)]))
    with pytest.warns(KetaWarning, match="warped"):
        System(model)


@pytest.mark.parametrize(
    ("load", "total"),
    [
        (lambda g, f: {"qz": f}, 6),
        (lambda g, f: {"pressure": f}, 6),
        (lambda g, f: {"edge": g[-1], "qz": f}, 2),
        (lambda g, f: {"side": 1, "cells": [9, 10, 11], "qz": f}, 2),
    ],
)
def test_a_function_is_evaluated_when_it_is_given(load, total):
    model, grid = cantilever()
    size = np.zeros(1)
    for case in "ab":
        size[0] += 1
        model.element_load("shell", case=case, **load(grid, lambda x, y, z: size[0] * y))
    for each in (model, model.moved((0, 5, 0))):
        found = [-static(each, case).reaction(grid[0], "fz").sum() for case in "ab"]
        assert found == approx([total, 2 * total])
