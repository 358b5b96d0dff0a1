"""What users add without any edit to Keta: DOF names, events, laws, and a whole package."""

import ast
import importlib
import inspect
import runpy
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pytest
from numpy.testing import assert_allclose

from fem_analyses import buckling, event_to_event, nonlinear, static
from fem_core import Element, EnergyElement, Material, Model, Response, check_element
from fem_elements import Law, Spring, Truss

ROOT = Path(__file__).parents[3]


@dataclass(frozen=True, eq=False)
class Bond(EnergyElement):
    """A bar in a matrix that resists its `slip`: EA s'' = k s, with a bubble of its own."""

    EA: float
    k: float

    shapes, dofs, own_dofs = ("line",), ("slip",), ("bubble",)

    def energy(self, cell):
        L, (a, b), c = np.linalg.norm(cell.xyz[1] - cell.xyz[0]), cell["slip"], cell["bubble"]
        total = 0
        for x, weight in zip(*np.polynomial.legendre.leggauss(3), strict=True):
            slip = (a + b) / 2 + (b - a) * x / 2 + c * (1 - x**2)
            total += weight * (self.EA * ((b - a - 4 * c * x) / L) ** 2 + self.k * slip**2)
        return total * L / 4


@pytest.mark.parametrize("analysis", [static, nonlinear])
def test_a_new_dof_is_held_loaded_sprung_and_read(analysis):
    model = Model()
    nodes = model.line((0, 0, 0), (1, 2, 2), 30)
    model.add(Bond(EA=8.0, k=2.0), nodes)
    model.add(Spring(slip=3.0), nodes[-1])
    model.fix(nodes[0], "slip")
    model.load(nodes[-1], slip=5.0)
    result, end = analysis(model), 5 / (3 + 4 / np.tanh(1.5))
    assert result.displacement(nodes[-1], "slip") == pytest.approx(end, rel=1e-7)
    assert result.reaction(nodes[0], "slip") == pytest.approx(-4 * end / np.sinh(1.5), rel=1e-7)
    check_element(Bond(EA=8.0, k=2.0))


@dataclass(frozen=True, eq=False)
class Bearing(Element):
    """A pad that meets a stop after a travel `gap`, and crushes at twice that travel."""

    k: float
    stop: float
    gap: float

    shapes, dofs, event_kinds = ("vertex",), ("ux",), ("seat", "lift", "fracture")

    def stiffness(self, cells):
        return cells["k"][:, None, None]

    def initial_state(self, cells):
        return np.zeros((len(cells), 1))

    def respond(self, cells, trial):
        past = trial.u[:, 0] - cells["gap"]
        seated = trial.state[:, 0] if trial.frozen else 1.0 * (past > 0)
        force = cells["k"] * trial.u[:, 0] + seated * cells["stop"] * past
        slope = cells["k"] + seated * cells["stop"]
        return Response(force[:, None], slope[:, None, None], seated[:, None])

    def events(self, cells, trial):
        travel, seated = trial.u[:, 0] / cells["gap"], trial.state[:, 0] > 0
        seat, lift = np.where(seated, np.inf, 1 - travel), np.where(seated, travel - 1, np.inf)
        return np.column_stack([seat, lift, 2 - travel])

    def switch(self, cells, trial, fired):
        return np.where(fired[:, :2].any(axis=1, keepdims=True), 1 - trial.state, trial.state)


def test_an_element_with_its_own_events():
    model = Model()
    model.add(bearing := Bearing(k=10.0, stop=90.0, gap=0.5), model.node(0), name="pad")
    model.load(0, fx=1.0)
    with pytest.warns(match="Fracture at factor 55"):
        result = event_to_event(model, path=[20.0, 0.0, 100.0])
    assert [event.kind for event in result.events] == ["seat", "lift", "seat", "fracture"]
    assert_allclose([event.factor for event in result.events], [5, 5, 5, 55])
    assert nonlinear(model, to=25.0).displacement(0, "ux") == pytest.approx(0.7)
    check_element(bearing)


@dataclass(frozen=True, eq=False)
class Damaging(Law):
    """Stress E e / (1 + e / e0) on first loading, with unloading toward the origin."""

    E: float
    e0: float

    def initial_state(self, strain):
        return abs(strain)[:, None]

    def respond(self, strain, state, frozen):
        most = state[:, 0] if frozen else np.maximum(state[:, 0], abs(strain))
        share = 1 / (1 + most / self.e0)
        slope = self.E * np.where(most > state[:, 0], share**2, share)
        return self.E * share * strain, slope, most[:, None]


def test_a_law_of_ones_own_remembers():
    model, bar = Model(), Truss(2.0, Damaging(E=1000.0, e0=0.01))
    nodes = model.line((0, 0, 0), (3, 0, 0), 2)
    model.add(bar, nodes)
    model.fix(nodes, "uy uz")
    model.fix(nodes[0], "ux")
    model.load(nodes[-1], fx=10.0)
    assert static(model).displacement(nodes[-1], "ux") == pytest.approx(0.015)
    assert nonlinear(model).displacement(nodes[-1], "ux") == pytest.approx(0.03)
    assert nonlinear(model, to=[1.0, 0.5]).displacement(nodes[-1], "ux") == pytest.approx(0.015)
    check_element(bar)


@pytest.mark.parametrize("e0", [1e-1, 1e-2, 1e-3])
def test_a_sharply_curved_law_is_no_fault_of_the_geometric_stiffness(e0):
    assert "FAILS" not in str(check_element(Truss(2.0, Damaging(E=1000.0, e0=e0))))


def test_the_example_bar_is_short_and_equals_truss():
    Bar = runpy.run_path(str(ROOT / "examples" / "energy_bar.py"))["Bar"]
    tree = ast.parse(Path(inspect.getfile(Bar.energy)).read_text("utf-8"))
    (source,) = (node for node in tree.body if isinstance(node, ast.ClassDef))
    assert source.end_lineno - source.decorator_list[0].lineno < 25
    answers = []
    for element in (Bar(2e8), Truss(1.0, Material(2e8))):
        model = Model(plane="xz")
        nodes = model.add_nodes([(-2, 0, 0), (0.3, 0, 0.2), (2, 0, 0)])
        arch = model.add(element, nodes)
        model.fix(nodes[[0, 2]], "ux uz")
        model.load(nodes[1], fz=-5e4)
        snapped = nonlinear(model, control=(nodes[1], "uz"), to=-0.5)
        forces = [result.forces(arch)["N"] for result in (static(model), snapped)]
        answers.append(np.concatenate([*forces, buckling(model).factors]))
    assert_allclose(*answers, rtol=1e-9)


def test_the_example_package_imports_only_public_names():
    imports = [
        (node.module, alias.name)
        for path in (ROOT / "plugins" / "example").glob("*/*.py")
        for node in ast.walk(ast.parse(path.read_text("utf-8")))
        if isinstance(node, ast.ImportFrom) and node.module.startswith("fem_")
        for alias in node.names
    ]
    assert ("fem_core", "EnergyElement") in imports
    for module, name in imports:
        assert "." not in module and name in importlib.import_module(module).__all__
