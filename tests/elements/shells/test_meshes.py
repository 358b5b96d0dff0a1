"""Answers that must not depend on how a mesh is written down, and warnings about meshes."""

import numpy as np
import pytest
from pytest import approx

from fem_analyses import static
from fem_benchmarks.standard.surfaces import (
    QUADRATIC,
    SHAPES,
    grid_cells,
    in_shape,
    surface_model,
)
from fem_core import KetaWarning, Material, Model
from fem_core.assembly.system import System
from fem_elements import Membrane, Shell

ELASTIC = Material(E=1e6, nu=0.3, alpha=1e-5)
STEEL = Material(E=1e6, nu=0.3, fy=1e4)
"""As stiff as `ELASTIC`, but its cells go into another batch."""


def dome(s, t):
    return s, t, -0.3 * (s * s + t * t)


def strip(element, shape, divisions=(20, 2), plane=None):
    model, grid = surface_model(element, lambda s, t: (10 * s, t, 0), divisions, shape, plane)
    model.fix(grid[0], "ux uz")
    model.fix(grid[0, 0], "uy")
    model.fix(grid, "uz")
    return model, grid


def stiffness(xyz, parts):
    """The stiffness of (element, cells) parts, in the order of nodes and DOF names."""
    model = Model()
    model.add_nodes(xyz)
    for element, cells in parts:
        model.add(element, cells)
    system = System(model)
    order = sorted(range(len(system.labels)), key=system.labels.__getitem__)
    return system.stiffness().to_scipy().toarray()[np.ix_(order, order)]


@pytest.mark.parametrize("share", [0.0, 0.5, 1.0])
def test_stiffness_ignores_batches_order_and_normals(share):
    """On a thin dome, of which `share` is in triangles."""
    model, grid = surface_model(Shell(1e-3, ELASTIC), dome, (5, 5), "quad")
    random, quads = np.random.default_rng(0), grid_cells(grid, "quad")
    halved = random.random(len(quads)) < share
    meshes = [quads[~halved], in_shape(quads[halved], "triangle")] if share else [quads]
    plain = [(Shell(1e-3, ELASTIC), cells) for cells in meshes if len(cells)]
    mixed = []
    for _, cells in plain:
        cells = np.roll(random.permutation(cells), 1, axis=1)
        cells[::3] = cells[::3, ::-1]
        mixed += [(Shell(1e-3, ELASTIC), cells[::2]), (Shell(1e-3, STEEL), cells[1::2])]
    before, after = (stiffness(model.xyz, parts) for parts in (plain, mixed))
    scale = np.sqrt(np.outer(before.diagonal(), before.diagonal()))
    assert abs((after - before) / scale).max() < 1e-9


@pytest.mark.parametrize("material", [ELASTIC, STEEL])
def test_a_doubler_on_the_same_triangles_shares_a_uniform_stress(material):
    model, grid = strip(Shell(0.1, ELASTIC), "triangle", (6, 2))
    model.add(Shell(0.3, material), grid_cells(grid, "triangle")[:, ::-1])
    model.element_load("shell", edge=grid[-1], qn=4)
    assert static(model).forces("shell", at="corners")["sx"] == approx(10, rel=1e-9)


@pytest.mark.parametrize("shape", SHAPES + QUADRATIC)
def test_holding_every_drilling_rotation_draws_a_warning_if_it_matters(shape):
    model, grid = strip(Shell(0.1, ELASTIC), shape)
    model.fix(grid, "rz")
    model.element_load("shell", edge=grid[-1], qx=1, case="pull")
    model.element_load("shell", edge=grid[-1], qy=1, case="bend")
    assert static(model, "pull").forces("shell")["sx"] == approx(10)
    with pytest.warns(KetaWarning, match="rotation about the normal is held"):
        static(model, "bend")


def test_constant_strain_triangles_draw_a_warning_if_they_are_too_coarse():
    model, grid = strip(Membrane(0.1, ELASTIC), "triangle")
    model.element_load("shell", edge=grid[-1], qx=1, case="pull")
    model.element_load("shell", temperature=10, case="heat")
    model.element_load("shell", edge=grid[-1], qx=(1, -1), case="bend")
    assert static(model, "pull").forces("shell")["sx"] == approx(10)
    assert static(model, "heat").forces("shell")["sx"] == approx(0, abs=1e-8)
    with pytest.warns(KetaWarning, match="constant strain"):
        static(model, "bend")
    model, grid = strip(Membrane(0.1, ELASTIC), "triangle", (120, 12))
    model.element_load("shell", edge=grid[-1], qx=(1, -1))
    assert static(model).displacement(grid[-1, 6], "uy") == approx(1e-3, rel=0.05)


def test_an_offset_on_inconsistent_normals_draws_a_warning():
    model, grid = surface_model(Shell(0.1, ELASTIC), dome, (2, 1), "quad")
    first, second = grid_cells(grid, "quad")
    cells = [first, second[::-1]]
    assert stiffness(model.xyz, [(Shell(0.1, ELASTIC, offset=[0.05, -0.05]), cells)]) == approx(
        stiffness(model.xyz, [(Shell(0.1, ELASTIC, offset=0.05), [first, second])]), abs=1e-6
    )
    with pytest.warns(KetaWarning, match="opposite faces"):
        stiffness(model.xyz, [(Shell(0.1, ELASTIC, offset=0.05), cells)])


def test_a_quadratic_side_that_meets_a_linear_one_draws_a_warning():
    model, grid = surface_model(Shell(0.1, ELASTIC), lambda s, t: (s, t, 0), (2, 2), "quad8")
    far = model.add_nodes([(2, 0, 0), (2, 1, 0)])
    model.add(Shell(0.1, ELASTIC), [[grid[2, 0], *far, grid[2, 2]]])
    with pytest.warns(KetaWarning, match="group 'shell'.*mid-side node meets"):
        System(model)
