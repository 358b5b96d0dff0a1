"""Elements from their energy, against Truss, Beam and closed forms."""

import math
import subprocess
import sys
from dataclasses import dataclass

import numpy as np
import pytest
from numpy.linalg import norm
from numpy.testing import assert_allclose

from fem_analyses import buckling, event_to_event, modal, nonlinear, static
from fem_core import (
    EnergyElement,
    Material,
    Model,
    ModelError,
    System,
    UnsupportedError,
    check_element,
)
from fem_core.assembly.state import State
from fem_elements import Beam, ISection, Membrane, Section, Truss
from fem_plugins import load, save

STEEL = Material(E=210e9, nu=0.3, density=7850, alpha=1.2e-5)


@dataclass(frozen=True, eq=False)
class Bar(EnergyElement):
    area: float
    material: Material
    initial_force: float = 0.0

    shapes = ("line",)
    dofs = ("ux", "uy", "uz")
    load_names = ("temperature", "qz")

    def stretch(self, cell):
        chord = cell.xyz[1] - cell.xyz[0]
        L = norm(chord)
        heat = self.material.alpha * cell["temperature"]
        return L, cell.strain((norm(chord + cell.u[1] - cell.u[0]) - L) / L - heat)

    def energy(self, cell):
        L, e = self.stretch(cell)
        stored = self.material.E * self.area * e**2 / 2 + self.initial_force * e
        return L * (stored - cell["qz"] * cell["uz"].mean())

    def kinetic_energy(self, cell):
        a, b = cell.u
        mass = self.material.density * self.area * self.stretch(cell)[0]
        return mass * (a @ a + a @ b + b @ b) / 6

    def results(self, cell):
        return {"N": self.material.E * self.area * self.stretch(cell)[1] + self.initial_force}


def written(function, dofs=("ux", "uy", "uz"), shape="line", **more):
    """An element with no fields, from a function of its cell."""
    body = {"shapes": (shape,), "dofs": dofs, "energy": lambda self, cell: function(cell), **more}
    return type("Written", (EnergyElement,), body)()


def extension(cell):
    chord = cell.xyz[1] - cell.xyz[0]
    return norm(chord + cell.u[1] - cell.u[0]) / norm(chord) - 1


def tripod(element, fz=-2e4):
    """So shallow that the whole change of the tangent would give a far lower factor."""
    model = Model()
    nodes = model.add_nodes([(0.1, 0.2, 0.15), (3, 0, 0), (-2, 2, 0), (-1, -3, 0)])
    model.add(element, [(0, 1), (2, 0), (0, 3)], name="bars")
    model.fix(nodes[1:], "ux uy uz")
    model.load(0, fx=-fz / 20, fz=fz)
    return model


@pytest.mark.parametrize("initial_force", [0.0, 3e4])
@pytest.mark.parametrize(
    "analysis",
    [
        static,
        buckling,
        nonlinear,
        lambda model: nonlinear(model, geometry="small"),
        lambda model: event_to_event(model, path=[1.0], geometry="large"),
    ],
)
def test_a_bar_equals_truss(analysis, initial_force):
    area = np.array([4e-3, 5e-3, 6e-3])
    results = []
    for kind in (Bar, Truss):
        model = tripod(kind(area, STEEL, initial_force=initial_force))
        model.element_load("bars", temperature=[-2.0, 1.0, 3.0], qz=-500.0)
        model.gravity(gz=-9.81)
        results.append(analysis(model))
    ours, theirs = results
    if analysis is buckling:
        assert_allclose(ours.factors, theirs.factors, rtol=1e-10)
    assert_allclose(ours.displacement(0), theirs.displacement(0), rtol=1e-7)
    assert_allclose(ours.forces("bars")["N"], theirs.forces("bars")["N"], rtol=1e-7)


def test_a_bar_vibrates_as_truss():
    ours, theirs = (modal(tripod(kind(5e-3, STEEL)), modes=3) for kind in (Bar, Truss))
    assert_allclose(ours.frequencies, theirs.frequencies, rtol=1e-10)


@pytest.mark.parametrize("fz", [-1e-2, -1e2])
def test_a_light_load_converges_in_spite_of_the_round_off_in_the_length(fz):
    ours, theirs = (nonlinear(tripod(kind(5e-3, STEEL), fz)) for kind in (Bar, Truss))
    assert_allclose(ours.displacement(0), theirs.displacement(0), rtol=1e-5, atol=3e-15)


@pytest.mark.parametrize(
    "density",
    [
        lambda e, cell: e**2 / 2,
        lambda e, cell: 0.5 * e * e + 40 * e * e * e + 1e3 * (e**2) ** 2,
        lambda e, cell: np.where(e > 0, e**2, e * e) / 2,
        lambda e, cell: np.minimum(e, 0) ** 2 / 2,
        lambda e, cell: np.log(np.cosh(cell.strain(e))),
        lambda e, cell: (1 - np.exp(-50 * cell.strain(e))) ** 2 / 5000,
    ],
)
def test_geometric_stiffness_is_the_stress_part_however_the_energy_is_written(density):
    def energy(cell):
        return 210e9 * 5e-3 * norm(cell.xyz[1] - cell.xyz[0]) * density(extension(cell), cell)

    ours, theirs = (buckling(tripod(e)).factors for e in (written(energy), Truss(5e-3, STEEL)))
    assert_allclose(ours, theirs, rtol=1e-10)


@pytest.mark.parametrize(
    "density", [lambda e: np.log(np.cosh(e)), lambda e: e**2 / (1 + e), lambda e: e**2 * (1 + e)]
)
def test_strains_in_doubt_are_refused_where_they_matter(density):
    model = tripod(written(lambda cell: 1e10 * density(extension(cell))))
    assert nonlinear(model).displacement(0, "uz") < 0
    with pytest.raises(UnsupportedError, match=r"Written\.energy .* cell\.strain"):
        buckling(model)


def test_small_displacements_keep_a_nonlinear_material():
    def density(e):
        return np.where(e > 0, 100 * e**2 / 2 + 400 * e**4 / 4, 10 * e**2 / 2)

    def force(self, cell):
        e = extension(cell)
        return {"N": np.where(e > 0, 100 * e + 400 * e**3, 10 * e)}

    model = Model()
    nodes = model.add_nodes([(0, 0, 0), (1, 0, 0)])
    bar = model.add(written(lambda cell: density(extension(cell)), results=force), nodes)
    model.fix(nodes[0], "ux uy uz")
    model.fix(nodes[1], "ux", 0.5)
    model.fix(nodes[1], "uy uz", 0.9)
    for factor, N in ((1.0, 100), (-1.0, -5)):
        result = nonlinear(model, geometry="small", to=factor)
        assert_allclose(result.reaction(nodes[1]), (N, 0, 0), atol=1e-9)
        assert result.forces(bar)["N"] == pytest.approx(N)


@dataclass(frozen=True, eq=False)
class Rod(EnergyElement):
    """A shear-flexible rod with large rotations, in the mean axes of its ends."""

    section: Section
    material: Material
    up: tuple = (0, 0, 1)

    shapes = ("line",)
    dofs = ("ux", "uy", "uz", "rx", "ry", "rz")

    def energy(self, cell):
        s, E, G = self.section, self.material.E, self.material.G
        chord = cell.xyz[1] - cell.xyz[0]
        L = norm(chord)
        y = np.cross(self.up, chord)
        axes = np.array([chord / L, y / norm(y), np.cross(chord / L, y / norm(y))])
        a, b = (axes @ R.T for R in cell.R)
        mean = (a + b) / norm(a + b, axis=1, keepdims=True)
        stretch = mean @ (chord + cell.u[1] - cell.u[0]) / L - (1, 0, 0)
        bend = mean @ np.cross(a, b).sum(axis=0) / (2 * L)
        rigidity = np.array([E * s.A, G * s.A, G * s.A, G * s.J, E * s.Iy, E * s.Iz])
        return L / 2 * rigidity @ np.concatenate([stretch, bend]) ** 2


def cantilever(element, cells=40):
    model = Model()
    nodes = model.line((0, 0, 0), (4, 0, 0), cells)
    model.add(element, nodes)
    model.fix(nodes[0], "ux uy uz rx ry rz")
    return model, nodes[-1]


def test_a_rod_buckles_sideways_at_prandtls_load():
    section = Section(A=1e-2, Iy=1e-4, Iz=1e-7, J=4e-7)
    model, tip = cantilever(Rod(section, STEEL))
    model.load(tip, fz=-1.0)
    prandtl = 4.0126 * math.sqrt(STEEL.E * 1e-7 * STEEL.G * 4e-7) / 4**2
    assert buckling(model).factors[0] == pytest.approx(prandtl, rel=2e-3)


def test_a_rod_bends_and_twists_far_as_beam_does():
    section, tips = Section(A=1e-2, Iy=3e-7, Iz=1e-7, J=2e-7), []
    for kind in (Rod, Beam):
        model, tip = cantilever(kind(section, STEEL))
        model.load(tip, fy=2e3, fz=-5e3)
        tips.append(nonlinear(model).displacement(tip, "ux uy uz rx ry rz"))
    assert norm(tips[1][3:]) > 0.7
    assert_allclose(*tips, atol=2e-3)


@dataclass(frozen=True, eq=False)
class Sheet(EnergyElement):
    """A triangle of unit thickness with Green's strains."""

    E: float
    nu: float

    shapes = ("triangle",)
    dofs = ("ux", "uy", "uz")

    def energy(self, cell):
        a, b = sides = cell.xyz[1:] - cell.xyz[0]
        n = np.cross(a, b)
        axes = np.column_stack([a / norm(a), np.cross(n, a) / (norm(n) * norm(a))])
        slopes = np.array([np.cross(b, n), np.cross(n, a)]) / (n @ n)
        F = (sides + cell.u[1:] - cell.u[0]).T @ slopes @ axes
        G = (F.T @ F - np.eye(2)) / 2
        e = np.array([G[0, 0], G[1, 1], 2 * G[0, 1]])
        D = np.array([[1, self.nu, 0], [self.nu, 1, 0], [0, 0, (1 - self.nu) / 2]])
        return norm(n) / 4 * self.E / (1 - self.nu**2) * e @ D @ e


def test_a_sheet_has_the_matrices_of_membrane():
    matrices = []
    for element in (Sheet(STEEL.E, 0.3), Membrane(1.0, STEEL)):
        model = Model()
        model.add(element, model.add_nodes([(0, 0, 0), (1, 0, 0.3), (0.2, 1, 0.1)])[None])
        system = System(model)
        state = State(1e-4 * np.sin(np.arange(9.0) ** 2), system.loading({}))
        pair = system.stiffness(), system.geometric_stiffness(state) * 1e4
        matrices.append([matrix.to_scipy().toarray() for matrix in pair])
    assert_allclose(*matrices, atol=1e-10 * STEEL.E)
    assert "no negative stiffness" in check_element(Sheet(STEEL.E, 0.3))["property"]


def test_a_saved_model_is_analysed_again(tmp_path):
    model = tripod(Bar(np.array([4e-3, 5e-3, 6e-3]), STEEL))
    save(model, tmp_path / "tripod.h5")
    assert buckling(load(tmp_path / "tripod.h5")).factors == buckling(model).factors


def test_rotation_vectors_compose():
    def energy(cell):
        return (cell.theta[0] ** 2) @ (1, 2, 3) + (cell["rx"][1] - cell["rz"][0]) ** 2

    element = written(energy, dofs=("ux", "uy", "uz", "rx", "ry", "rz"))
    table = check_element(element, grounded=True, directional=True, mechanisms=8)
    assert "tangent against differences of force, large displacements" in table["property"]


@pytest.mark.parametrize(
    "element", [Bar(1e-3, STEEL, 2e4), Rod(ISection(0.3, 0.2, 0.01, 0.015), STEEL)]
)
def test_they_pass_the_check(element):
    assert "geometric_stiffness against the tangent's change" in check_element(element)["property"]


@pytest.mark.parametrize(
    "function",
    [
        *(np.sqrt, np.exp, np.log, np.sin, np.cos, np.tan, np.arcsin, np.arccos, np.arctan),
        *(np.sinh, np.cosh, np.tanh, np.square, lambda x: abs(-x) ** 2.5, lambda x: 2**x),
        lambda x: np.clip(x, 0, 1) ** 3 + np.clip(x, 0, 0.1),
        lambda x: np.arctan2(x, 1 - x) * np.hypot(x, 2) / x,
        lambda x: np.where((x > 1) | ~(x >= 0), np.sqrt(x - 1), x**3) * np.sign(x),
        lambda x: np.einsum("i,i", np.sin(np.array([x, 2 * x])), np.maximum(x, [0.1, 0.9])),
    ],
)
def test_derivatives_of_each_function(function):
    model = Model()
    model.add(written(lambda c: function(0.4 + c["phi"][0]), ("phi",), "vertex"), model.node(0))
    system, h = System(model), 1e-4
    with np.errstate(invalid="ignore"):
        behind, here, ahead = (function(np.float64(0.4 + step)) for step in (-h, 0, h))
    assert system.initial_force == pytest.approx((ahead - behind) / (2 * h), rel=1e-6)
    stiffness = system.stiffness().to_scipy()[0, 0]
    assert stiffness == pytest.approx((ahead - 2 * here + behind) / h**2, rel=1e-5)


def into_floats(cell):
    strains = np.zeros(1)
    strains[0] = extension(cell)
    return strains @ strains


@pytest.mark.parametrize(
    ("energy", "remedy"),
    [
        (lambda cell: extension(cell) ** 2 if extension(cell) > 0 else 0, "Use np.where"),
        (lambda cell: max(extension(cell), 0) ** 2, "np.maximum"),
        (lambda cell: math.sqrt(extension(cell)), "Use np.sqrt"),
        (lambda cell: np.floor(extension(cell)), "np.floor has no"),
        (lambda cell: np.linalg.det(cell.R[0]), "determinants"),
        (lambda cell: np.sqrt(np.array([extension(cell), 2.0])).sum(), "Loop over"),
        (into_floats, r"np\.array"),
        (lambda cell: cell.u[0] ** 2, r"shape \(3,\)"),
        (lambda cell: None, "got None"),
    ],
)
def test_what_cannot_be_traced_is_explained(energy, remedy):
    with pytest.raises(ModelError, match=rf"Written\.energy.*{remedy}"):
        static(tripod(written(energy)))


def test_a_load_that_the_energy_ignores_is_refused():
    with pytest.raises(ModelError, match="'qx'"):
        static(tripod(written(lambda cell: extension(cell) ** 2, load_names=("qx",))))


def test_mass_needs_a_kinetic_energy():
    element = written(lambda cell: extension(cell) ** 2)
    assert Bar.provides("mass") and not element.provides("mass")
    with pytest.raises(UnsupportedError, match="kinetic_energy"):
        modal(tripod(element))


def test_a_value_changed_outside_the_element_is_seen():
    outside = {"EA": 1e9}
    model = tripod(written(lambda cell: outside["EA"] * extension(cell) ** 2))
    before = static(model).displacement(0)
    outside["EA"] *= 2
    assert_allclose(static(model).displacement(0), before / 2)


def test_separate_members_share_one_batch_and_keep_their_own_numbers():
    model = Model()
    nodes, areas = model.line((0, 0, 0), (150, 0, 0), 150), np.arange(1, 151)
    for i, area in enumerate(areas.tolist()):
        model.add(Bar(area, Material(E=area + 1, density=1, alpha=0)), nodes[i : i + 2])
    model.fix(nodes, "uy uz")
    model.fix(nodes[0], "ux")
    model.load(nodes[-1], fx=1.0)
    result = static(model)
    assert len(result.system.batches) == 1
    assert_allclose(result.displacement(nodes[1:], "ux"), np.cumsum(1 / (areas * (areas + 1))))


def test_a_class_without_a_source_file_compiles_nothing_in_a_later_run():
    script = """
from fem_core import EnergyElement, Model, System
class Pad(EnergyElement):
    shapes, dofs = ("vertex",), ("uz",)
    def energy(self, cell):
        return {} * cell["uz"][0] ** 2
model = Model()
model.add(Pad(), model.node(0))
print(System(model).stiffness().to_scipy()[0, 0])
"""
    for k in (1.0, 4.0):
        command = [sys.executable, "-c", script.format(k)]
        done = subprocess.run(command, capture_output=True, text=True, check=True)
        assert float(done.stdout) == 2 * k
    assert "compiling" not in done.stderr
