"""Small structures with known answers, and element types that give only their cell shapes."""

from dataclasses import dataclass

import matplotlib
import numpy as np
import pytest

from fem_core import Element, Material, Model
from fem_elements import Beam, ISection, Shell, Truss

STEEL = Material(E=200e9, nu=0.3, density=7850, fy=235e6)
SECTION = ISection(h=0.4, b=0.2, tw=0.01, tf=0.015)


@dataclass(frozen=True, eq=False)
class Bed(Element):
    """A spring to ground at each node of any cell."""

    shapes = ("vertex", "line", "triangle", "quad", "triangle6", "quad8")
    dofs = ("ux", "uy", "uz")

    def stiffness(self, cells):
        return np.tile(np.eye(3 * cells.nodes.shape[1]), (len(cells), 1, 1))

    def outputs(self, cells, trial):
        return {"sinking": -trial.u[:, 2::3], "note": np.full(len(cells), "text")}


@pytest.fixture(autouse=True)
def without_windows():
    matplotlib.use("agg")
    yield
    from matplotlib import pyplot

    pyplot.close("all")


@pytest.fixture
def girder():
    """Builds a 6 m span on forks."""

    def build(divisions=1, plane=None, section=SECTION, name="girder"):
        model = Model(plane)
        nodes = model.line((0, 0, 0), (6, 0, 0), divisions)
        model.add(Beam(section, STEEL), nodes, name=name)
        model.fix(nodes[0], "ux uy uz rx")
        model.fix(nodes[-1], "uy uz rx")
        return model

    return build


@pytest.fixture
def plate():
    """A 2 m × 1 m plate on four edges, under "pressure" or a "thrust" of 1000 per length."""
    model = Model()
    grid = model.patch([(0, 0, 0), (2, 0, 0), (2, 1, 0), (0, 1, 0)], divisions=(8, 4))
    model.add(Shell(0.01, STEEL), grid, name="plate")
    model.fix(np.concatenate([grid[0], grid[-1], grid[:, 0], grid[:, -1]]), "uz")
    model.fix(grid[0], "ux")
    model.fix(grid[0, 0], "uy")
    model.element_load("plate", pressure=-1e3, case="pressure")
    model.element_load("plate", edge=grid[-1], qx=-1e3, case="thrust")
    return model


@pytest.fixture
def three_bars():
    """Bars at 45°, 0° and 45° with A fy = 1: yield at 1 + 1/√2, and collapse at 1 + √2."""
    model = Model("xz")
    nodes = model.add_nodes([(0, 0, 0), (-1, 0, 1), (0, 0, 1), (1, 0, 1)])
    model.add(Truss(1.0, Material(E=1e3, fy=1.0)), [(0, 1), (0, 2), (0, 3)], name="bars")
    model.fix(nodes[1:], "all")
    model.load(0, fz=-1)
    return model


@pytest.fixture
def bed():
    """Builds one `Bed` cell on k nodes of the unit square; each node sinks by 1 + its x."""
    square = [(0, 0), (1, 0), (1, 1), (0, 1), (0.5, 0), (1, 0.5), (0.5, 1), (0, 0.5)]

    def build(k):
        xy = np.array([*square[:3], *square[4:6], (0.5, 0.5)] if k == 6 else square[:k])
        model = Model()
        nodes = model.add_nodes(np.column_stack([xy, np.zeros(k)]))
        model.add(Bed(), [nodes], name="bed")
        model.load(nodes, fz=-1 - xy[:, 0])
        return model

    return build
