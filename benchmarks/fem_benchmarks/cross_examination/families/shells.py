"""Shells and membranes in all four shapes, alone and with every other type of element."""

import copy

import numpy as np
import scipy.linalg
from numpy.random import Generator
from scipy.spatial.transform import Rotation

from fem_analyses import buckling, modal, static
from fem_benchmarks.cross_examination import generators as make
from fem_benchmarks.cross_examination.disguises import Units, any_turn, any_units
from fem_benchmarks.cross_examination.evidence import Comparison, Evidence, family
from fem_benchmarks.cross_examination.frames import DOFS, EXPANSION
from fem_benchmarks.cross_examination.generators import X, Z, chance, decades
from fem_benchmarks.cross_examination.plates import Plate, any_shape, rectangle
from fem_core import Model, System
from fem_elements import (
    Beam,
    BoxSection,
    Cable,
    Catenary,
    Connector,
    ISection,
    Membrane,
    PointMass,
    Shell,
    Spring,
    Truss,
)


@family(share=10)
def patch_tests(rng: Generator) -> Evidence:
    """A distorted, heated patch of shells or membranes keeps a uniform strain and curvature."""
    units, turn, bends = any_units(rng), any_turn(rng), chance(rng, 0.7)
    size = decades(rng, 0.05, 20) * units.m
    xs, ys = (size * decades(rng, 0.3, 1) * make.fractions(rng, 3) for _ in "xy")
    corners = rectangle(xs, ys)
    corners[1:-1, 1:-1, :2] += rng.uniform(-0.2, 0.2, (2, 2, 2)) * np.diff([xs, ys]).min(axis=1)
    plate, t = Plate.between(corners, any_shape(rng)), size / decades(rng, 20, 2000)
    nu, heat = rng.uniform(0, 0.45), rng.uniform(-10, 10)
    material = units.material(decades(rng, 1e9, 2e11), nu)
    strain, curvature = 1e-4 * rng.normal(size=3), bends * 1e-4 / size * rng.normal(size=3)
    xy = plate.xyz[:, :2]
    slopes = -xy @ _tensor(curvature)
    motion = np.column_stack(
        [xy @ _tensor(strain), (slopes * xy).sum(axis=1) / 2, slopes[:, 1], -slopes[:, 0]]
    )
    model = Model()
    ids = plate.add_nodes(model, turn, rng)
    element = (Shell if bends else Membrane)(t, material, direction=turn @ X)
    group = model.add(element, ids[plate.cells])
    border = np.unique([*plate.across(0), *plate.across(-1), *plate.along(0), *plate.along(-1)])
    for k, dof in enumerate(DOFS[: 5 if bends else 2]):
        model.fix(ids[border], dof, motion[border, k], axes=turn.T)
    if not bends:
        model.fix(ids, "uz", axes=turn.T)
    model.element_load(group, temperature=heat)
    yield model
    result = static(model)
    forces = result.forces(group)
    yield Comparison("displacements", result.displacement(ids) @ turn, motion[:, :3], 1e-5)
    hooke = material.E / (1 - nu**2) * np.array([[1, nu, 0], [nu, 1, 0], [0, 0, (1 - nu) / 2]])
    expected = {"N": t * hooke @ (strain - EXPANSION * heat * np.array([1, 1, 0]))}
    if bends:
        expected["M"] = t**3 / 12 * hooke @ curvature
    for name, values in expected.items():
        found = np.column_stack([forces[name + axes] for axes in ("x", "y", "xy")])
        yield Comparison(name, found, values, 1e-4)


@family(share=6)
def offset_strips(rng: Generator) -> Evidence:
    """A cantilever strip, often offset from its nodes, bends, buckles and vibrates as a beam."""
    units, turn = any_units(rng), any_turn(rng)
    length = decades(rng, 0.2, 20) * units.m
    width, t = length / rng.uniform(8, 15), length / decades(rng, 100, 1000)
    offset, material = chance(rng, 0.8) * length * rng.uniform(-0.2, 0.2), units.material(nu=0)
    corners = rectangle(length * make.fractions(rng, 10), width * make.fractions(rng, 2))
    plate, model = Plate.between(corners, any_shape(rng)), Model()
    ids = plate.add_nodes(model, turn, rng)
    group = model.add(Shell(t, material, offset=offset, direction=turn @ X), ids[plate.cells])
    model.fix(ids[plate.across(0)], "all")
    tip, EI = plate.across(-1), material.E * width * t**3 / 12
    euler = np.pi**2 * EI / (2 * length) ** 2
    fx, fy, fz = np.outer(turn @ X, -euler * _shares(plate.xyz[tip, 1], len(tip) > 3))
    model.load(ids[tip], fx=fx, fy=fy, fz=fz, offset=offset * turn @ Z, case="thrust")
    model.element_load(group, pressure=8e-3 * EI / length**3 / width, case="pressure")
    yield model
    sag = static(model, "pressure").displacement(ids[tip]) @ turn @ Z
    yield Comparison("deflection", sag, 1e-3 * length, 0.02)
    if chance(rng, 0.6):
        found, exact = buckling(model, "thrust").factor, 1.0
    else:
        found = modal(model).circular_frequencies[0]
        exact = 1.8751041**2 * float(np.sqrt(EI / (units.steel_density * width * t))) / length**2
    yield Comparison("eigenvalue", found, exact, 0.02)


@family(share=4)
def girders_under_slabs(rng: Generator) -> Evidence:
    """A slab on an I-girder, offset or linked, has the sum of their St Venant rigidities."""
    units, turn = any_units(rng), any_turn(rng)
    h = decades(rng, 0.5, 2.5) * units.m
    flange, width, length = h * rng.uniform([0.25, 1.2, 15], [0.4, 2, 25])
    t, bottom = (
        width * rng.uniform(0.03, 0.06),
        flange * (rng.uniform(1, 1.8) if chance(rng, 0.5) else 1),
    )
    section = ISection(h, flange, h / 100, h / 45, b_bottom=bottom)
    steel, concrete = units.material(), units.material(34e9, 0.2, 2500)
    cells = 3 * int(rng.integers(3, 8))
    xs = length * make.fractions(rng, cells)
    plate, model = Plate.between(rectangle(xs, np.linspace(-width, width, 5) / 2), "quad"), Model()
    ids = plate.add_nodes(model, turn, rng)
    model.add(Shell(t, concrete), ids[plate.cells])
    spine, arm = ids[plate.along(4)], -(h - section.centroid[1] + t / 2) * turn @ Z
    if chance(rng, 0.5):
        model.add(Beam(section, steel, up=turn @ Z, offset=arm), spine)
    else:
        below = model.add_nodes(model.xyz[spine] + arm)
        model.add(Beam(section, steel, up=turn @ Z), below)
        model.rigid_link(spine, below)
    model.fix(ids[plate.across(0)], "uz", axes=turn.T)
    model.fix(spine[0], "ux uy", axes=turn.T)
    model.fix(spine[-1], "uy uz", axes=turn.T)
    GJ = 34e9 / 2.4 * units.Pa * width * t**3 / 3 * (1 - 0.63 * t / width)
    GJ += 210e9 / 2.6 * units.Pa * section.J
    torque = 1e-3 * GJ / length
    fx, fy, fz = np.outer(turn @ Z, [-torque / width, torque / width])
    model.load(ids[plate.across(-1)[[0, -1]]], fx=fx, fy=fy, fz=fz)
    yield model
    thirds = [cells // 3, 2 * cells // 3]
    twists = static(model).displacement(spine[thirds], "rx ry rz") @ turn @ X
    yield Comparison("GJ", torque * np.diff(xs[thirds]) / np.diff(twists), GJ, 0.05)


@family(share=4)
def turned_decks(rng: Generator) -> Evidence:
    """A deck of every type of element, in other units, axes and numbering."""
    answers = []
    for design in (copy.deepcopy(rng), copy.deepcopy(rng)):
        rng = rng.spawn(1)[0]
        model, ids, units, turn = _deck(design, rng)
        yield model
        answers.append(static(model).displacement(ids) @ turn / units.m)
    yield Comparison("displacements", answers[0], answers[1], 1e-5)


@family(share=3)
def dense_eigenvalues(rng: Generator) -> Evidence:
    """A deck of every type of element: the sparse eigen-solver against LAPACK on its matrices."""
    model, modes = _deck(rng, rng)[0], int(rng.integers(1, 5))
    yield model
    system = System(model)
    K, M = system.stiffness().to_scipy().toarray(), system.mass().to_scipy().toarray()
    K += system.geometric_stiffness((loaded := static(model)).state).to_scipy().toarray()
    # The pressure follows the slab to its free edges, so K is not quite symmetric.
    scale = np.outer(*2 * [abs(K.diagonal()) ** -0.5])
    flexibilities = scipy.linalg.eigvals(np.linalg.solve(scale * K, scale * M)).real
    expected = np.sort(flexibilities)[::-1][:modes] ** -0.5
    found = modal(model, modes, preload=loaded).circular_frequencies
    yield Comparison("frequencies", found / expected, 1, 1e-5)


def _deck(design: Generator, rng: Generator) -> tuple[Model, np.ndarray, Units, np.ndarray]:
    """A slab on two girders with stays. `design` makes the structure, and `rng` its disguise."""
    units, turn = any_units(rng), Rotation.from_rotvec(rng.uniform(0, 7) * Z).as_matrix()
    m, N, spring = units.m, units.N, units.N / units.m
    span, width, depth = design.uniform([8, 3, 0.4], [20, 6, 0.9]) * m
    shape = any_shape(design)
    xs = span * make.fractions(design, 8 if shape in ("quad", "triangle") else 4)
    plate, model = Plate.between(rectangle(xs, width * make.fractions(design, 2)), shape), Model()
    ids, steel = plate.add_nodes(model, turn, rng), units.material()
    slab = model.add(Shell(0.2 * m, units.material(34e9, 0.2, 2500)), ids[plate.cells])
    # Triangles of constant strain would be too coarse here, as Keta says.
    doubler = plate.grid[:5:2, :3:2] if shape == "triangle" else plate.cells[:2]
    model.add(Membrane(0.002 * m, steel), ids[doubler])
    tube, open_section = (
        BoxSection(depth, depth / 2, depth / 40),
        ISection(depth, depth / 2, depth / 60, depth / 25),
    )
    model.add(Beam(open_section, steel, offset=-0.6 * depth * Z), ids[plate.along(0)])
    edge = ids[plate.along(-1)]
    girder = model.add_nodes(model.xyz[edge] - 0.7 * depth * Z)
    model.add(Beam(tube, steel), girder)
    slip = decades(design, 1e6, 1e10) * spring
    studs = Connector(slip, slip, 1e10 * spring, along=turn @ X, position=0.7)
    model.add(studs, np.column_stack([girder, edge]))
    model.fix(ids[plate.along(0)[0]], "ux uy uz", axes=turn.T)
    model.fix(ids[plate.along(0)[-1]], "uy uz", axes=turn.T)
    bearing = decades(design, 1e7, 1e11) * spring
    model.add(Spring(uz=bearing, rx=bearing * m**2, axes=turn.T), girder[[0, -1], None])
    top, middle = model.node(*turn @ [0, 2 * width, span / 2]), edge[len(edge) // 2]
    model.fix(top, "all")
    chord = np.linalg.norm(model.xyz[top] - model.xyz[middle])
    model.add(
        Catenary(5e-4 * m**2, steel, length=0.998 * chord, weight=38.5 * spring), [top, middle]
    )
    model.add(Cable(2e-4 * m**2, steel, initial_force=1e5 * N), [top, edge[-2]])
    model.add(Truss(decades(design, 1e-4, 1e-2) * m**2, steel), [top, edge[1]])
    model.add(PointMass(decades(design, 10, 1e4) * units.kg), [[middle]])
    model.element_load(slab, pressure=-decades(design, 1e3, 1e4) * units.Pa)
    model.element_load(slab, temperature=design.uniform(-10, 10))
    return model, ids, units, turn


def _tensor(strain: np.ndarray) -> np.ndarray:
    """The tensor of the engineer's (x, y, xy)."""
    return np.array([[strain[0], strain[2] / 2], [strain[2] / 2, strain[1]]])


def _shares(places: np.ndarray, quadratic: bool) -> np.ndarray:
    """Each node's share of a uniform load along an edge."""
    rule = np.array([1, 4, 1]) / 6 if quadratic else np.array([1, 1]) / 2
    shares, step = np.zeros(len(places)), len(rule) - 1
    for first in range(0, len(places) - 1, step):
        shares[first : first + step + 1] += rule * (places[first + step] - places[first])
    return shares / shares.sum()
