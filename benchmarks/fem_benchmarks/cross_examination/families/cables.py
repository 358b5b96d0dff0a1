"""Cables that hang, vibrate or are added in a stage."""

import numpy as np
from numpy.random import Generator

from fem_analyses import Stage, modal, nonlinear, stages, static
from fem_benchmarks.cross_examination import generators as make
from fem_benchmarks.cross_examination.comparing import COARSE_TOLERANCE, too_coarse
from fem_benchmarks.cross_examination.disguises import any_turn, any_units
from fem_benchmarks.cross_examination.evidence import Comparison, Evidence, TrueWarning, family
from fem_benchmarks.cross_examination.generators import X, Y, Z, chance, decades
from fem_benchmarks.cross_examination.judges import hanging
from fem_core import Model
from fem_elements import Beam, BoxSection, Cable, Catenary, Truss

GRAVITY = 9.81


@family(share=3)
def hanging_chains(rng: Generator) -> Evidence:
    """A straight wire or chain without prestress, perhaps too long, hangs under its load."""
    units = any_units(rng)
    span = decades(rng, 2, 300) * units.m
    rise, cells = span * rng.uniform(-0.8, 0.8) * rng.integers(2), int(rng.integers(2, 10))
    area, wire = decades(rng, 1e-5, 1e-2) * units.m**2, units.material(decades(rng, 1e10, 2e11))
    model, stations, ahead = Model(), make.fractions(rng, cells), _bearing(rng)
    xyz = np.outer(stations, span * ahead + rise * Z)
    nodes = model.add_nodes(xyz)
    model.fix(nodes[[0, -1]], "ux uy uz")
    lengths = np.diff(stations) * np.hypot(span, rise)
    weights = units.steel_density * GRAVITY * units.m * area * (lengths[1:] + lengths[:-1]) / 2
    if chance(rng, 0.6):
        group = model.add((Cable if chance(rng, 0.6) else Truss)(area, wire), nodes)
        model.gravity(gz=-GRAVITY * units.m)
    else:
        lengths, weights = (
            lengths * (1 + decades(rng, 1e-4, 0.05)),
            weights * rng.uniform(1, 10, cells - 1),
        )
        group = model.add(Cable(area, wire, length=lengths), nodes)
        model.load(nodes[1:-1], fz=-weights)
    yield model
    result = nonlinear(model, progress=False)
    tensions, chords = hanging.chain(lengths, weights, float(wire.E) * area, span, rise)
    moves = np.cumsum(chords, axis=0) @ [ahead, Z] - xyz[1:]
    yield Comparison("tensions", result.forces(group)["N"], tensions, 1e-4)
    yield Comparison("displacements", result.displacement(nodes[1:]), moves, 1e-3)


@family(share=3)
def catenaries(rng: Generator) -> Evidence:
    """A cable of one to four catenaries, drawn on its chord, against the closed form."""
    units = any_units(rng)
    span = decades(rng, 5, 1000) * units.m
    rise, stations = span * rng.uniform(-1.5, 1.5), make.fractions(rng, int(rng.integers(1, 5)))
    area, wire = decades(rng, 1e-4, 1e-1) * units.m**2, units.material(160e9)
    length = np.hypot(span, rise) * (1 + (decades(rng, 1e-4, 0.3) if chance(rng, 0.8) else -1e-3))
    weight = units.steel_density * GRAVITY * units.m * area
    model = Model()
    nodes = model.add_nodes(np.outer(stations, span * _bearing(rng) + rise * Z))
    group = model.add(Catenary(area, wire, length=length * np.diff(stations), weight=weight), nodes)
    model.fix(nodes[[0, -1]], "ux uy uz")
    yield model
    result = nonlinear(model, {}, progress=False)
    expected = hanging.catenary(length, weight, float(wire.E) * area, span, rise)
    yield Comparison("horizontal tension", result.forces(group)["H"], expected, 1e-4)


@family(share=3)
def taut_strings(rng: Generator) -> Evidence:
    """A taut string's deflection P a b / N L, and its repeated frequency √(N / m) / 2 L."""
    units, turn, stations = any_units(rng), any_turn(rng), make.fractions(rng, 16)
    length, area = decades(rng, 1, 300) * units.m, decades(rng, 1e-6, 1e-2) * units.m**2
    tension, wire = area * decades(rng, 1e7, 1e9) * units.Pa, units.material(160e9)
    model, loaded = Model(), int(rng.integers(1, 16))
    nodes = model.add_nodes(np.outer(stations, length * turn @ X))
    model.add(Cable(area, wire, initial_force=tension), nodes)
    model.fix(nodes[[0, -1]], "ux uy uz")
    fx, fy, fz = 1e-4 * tension * turn @ Z
    model.load(nodes[loaded], fx=fx, fy=fy, fz=fz)
    yield model
    sag = 1e-4 * length * stations[loaded] * (1 - stations[loaded])
    yield Comparison("deflection", static(model).displacement(nodes[loaded]), sag * turn @ Z, 1e-6)
    found, exact = (
        modal(model, 2).frequencies,
        np.sqrt(tension / area / units.steel_density) / 2 / length,
    )
    yield Comparison("frequencies", found, exact, COARSE_TOLERANCE)
    yield too_coarse(found, lambda: exact, "frequencies")


@family(share=4)
def staged_stays(rng: Generator) -> Evidence:
    """A stay of given unstressed length takes the same force whenever it is added."""
    units = any_units(rng)
    span, height = rng.uniform([10, 8], [40, 30]) * units.m
    depth, area = span / rng.uniform(12, 25), decades(rng, 5e-4, 5e-3) * units.m**2
    box, steel, wire = (
        BoxSection(depth, 2 * depth, depth / 60),
        units.material(),
        units.material(195e9),
    )
    model = Model(plane="xz")
    nodes = model.add_nodes(np.outer(make.fractions(rng, int(rng.integers(2, 7))), span * X))
    girder, top = model.add(Beam(box, steel), nodes), model.node(0, 0, height)
    model.fix([nodes[0], top], "all")
    length = np.hypot(span, height) * (1 - rng.uniform(1e-3, 3e-3))
    weight = units.steel_density * GRAVITY * units.m * area
    if chance(rng, 0.5):
        model.add(Cable(area, wire, length=length), [nodes[-1], top], name="stay")
    else:
        model.add(Catenary(area, wire, length=length, weight=weight), [nodes[-1], top], name="stay")
    droop = span / rng.uniform(200, 1000)
    model.element_load(girder, qz=-8 * steel.E * box.Iy * droop / span**4, case="dead")
    yield model
    staged = stages(model, [Stage("segment", "dead"), Stage("stay", add="stay")])["stay"]
    at_once = static(model)
    yield Comparison("stay force", staged.forces("stay")["N"], at_once.forces("stay")["N"], 5e-3)
    sags = (result.displacement(nodes, "uz") for result in (staged, at_once))
    yield Comparison("deflections", next(sags), next(sags), 5e-3, droop)

    def too_far_from_linear() -> bool:
        x, _, z = model.xyz[nodes[-1]] + at_once.displacement(nodes[-1])
        exact = hanging.catenary(length, weight, float(wire.E) * area, x, z - height)
        return bool(abs(at_once.forces("stay")["H"][0] / exact - 1) > 0.05)

    yield TrueWarning("10 % off the exact one", too_far_from_linear)


def _bearing(rng: Generator) -> np.ndarray:
    angle = rng.uniform(0, 2 * np.pi) * rng.integers(2)
    return np.cos(angle) * X + np.sin(angle) * Y
