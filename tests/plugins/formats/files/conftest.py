"""Small models that between them use every element, constraint, load and analysis."""

import numpy as np
import pytest

import fem_analyses as fa
import fem_elements as fe
from fem_core import Material, Model, Table

STEEL = Material(E=200e9, nu=0.3, density=7850, alpha=1e-5)
MILD = Material(E=200e9, nu=0.3, density=7850, fy=250e6, Et=2e9)
GIRDER = fe.ISection(0.4, 0.2, 0.008, 0.012)


def frame():
    """A portal with a corner in its warping, on springs, with every kind of constraint."""
    model = Model()
    left, top = model.line((0, 0, 0), (0, 0, 3), 3), model.line((0, 0, 3), (4, 0, 3), 4)
    right = model.line((4, 0, 0), (4, 0, 3), 2)
    model.add(fe.Beam(GIRDER, STEEL, up=(1, 0, 0)), left, "left")
    model.add(fe.Truss(1e-3, STEEL, initial_force=1e3), [left[0], top[-1]], "brace")
    model.add(fe.Beam(GIRDER, STEEL, release_end="ry"), top, "桁/<top>", labels=list("abcd"))
    model.add(fe.Beam(fe.BoxSection(0.2, 0.1, 0.01), STEEL, shear=True), right, "right")
    model.add(fe.Spring(uy=1e6, rx=fe.Elastic(1e4)), [[top[2]]], "stay")
    arm, mean = model.add_nodes([(2, 0, 3.5), (1, 1, 3)], labels=["arm", "mean"])
    model.add(fe.PointMass(50, inertia=(1, 2, 3)), [[arm]], "mass")
    model.name_nodes("feet", [left[0], right[0]])
    model.fix("feet", "all")
    model.fix(right[0], "uz", -1e-3, case="settle")
    model.fix(top[-1], "ux", axes=[(0, 1, 1), (1, 0, 0), (0, 1, -1)], name="prop")
    model.fix(top[0], "warp", group="left")
    model.rigid_link(top[2], arm)
    model.distribute(mean, top[:2], [1, 2])
    model.tie(left[1], right[1], "uy")
    model.equation([(top[1], "uy", 1.0), (top[3], "uy", -2.0)])
    model.load(arm, fz=-1e4, offset=(0, 0.1, 0), case="live")
    model.element_load("桁/<top>", qz=(-1e3, -3e3), height=0.2, case="live")
    model.element_load("left", temperature=10, cells=[0], case="heat")
    model.gravity(gz=-9.81, case="dead")
    model.combination("ultimate", {"dead": 1.35, "live": 1.5, "heat": 1, "settle": 1})
    return model


def plates():
    """A cantilever strip with a different section or shape in each bay."""
    model = Model()
    wood = fe.Orthotropic(12e9, 1e9, 0.3, 0.7e9, density=500)
    moduli = 1e9 * np.array([[2, 0.6, 0], [0.6, 2, 0], [0, 0, 0.7]])
    elements = [
        fe.Shell(np.array([0.02, 0.03]), STEEL, offset=0.005),
        fe.Shell(section=fe.Laminate([fe.Ply(0.02, wood, angle) for angle in (0, 90, 0)])),
        fe.Shell(section=fe.ABD(moduli, 0 * moduli, 1e-4 * moduli, mass=10)),
    ]
    for bay, element in enumerate(elements):
        grid = model.patch([(bay, 0, 0), (bay + 1, 0, 0), (bay + 1, 1, 0), (bay, 1, 0)], (1, 2))
        model.add(element, grid, f"bay {bay}")
    model.add(fe.Membrane(0.001, STEEL), grid, "skin")
    model.add(fe.Shell(0.02, STEEL), [[grid[1, 0], model.node(4, 0.5), grid[1, 1]]], "tip")
    ring = model.patch([(0, 2, 0), (1, 2, 0), (1, 3, 0), (0, 3, 0)], (2, 2)).ravel()
    tapered = fe.Shell([[0.03, 0.02, 0.02, 0.03, 0.025, 0.02, 0.025, 0.03]], STEEL)
    model.add(tapered, [ring[[0, 6, 8, 2, 3, 7, 5, 1]]], "eight")
    model.add(fe.Shell(0.02, STEEL), [ring[[0, 6, 8, 3, 7, 4]]], "six")
    model.keep_apart(ring[4])  # it lies in the middle of the quad
    model.load(ring[8], fz=-100)
    rail = model.line((0, 0, -0.2), (1, 0, -0.2), 2)
    model.add(fe.Beam(fe.RectangleSection(0.1, 0.05), STEEL), rail, "rail")
    stud = fe.Connector(slip=1e7, uplift=1e8)
    weak = fe.Connector(slip=fe.Bilinear(1e7, 1e4), uplift=1e8)
    fe.place_connectors(
        model, "rail", "bay 0", stud, at=[0.3, 0.8], zones={(0.5, 1): weak}, name="studs"
    )
    model.fix(model.find(x=0), "all")
    model.element_load("bay 1", pressure=lambda x, y, z: -100 * x * y)
    model.element_load("bay 2", edge=grid[1], qx=(-1e3, -2e3))
    return model


def cables():
    """A joint that hangs from a cable and a catenary, over a gap."""
    model = Model("xz")
    left, joint, right = model.add_nodes([(0, 0, 0), (5, 0, -2), (10, 0, 0)])
    model.add(fe.Cable(1e-4, STEEL, initial_force=2e3), [left, joint], "cable")
    model.add(fe.Catenary(1e-4, STEEL, length=5.385, weight=8), [joint, right], "catenary")
    law = fe.Gap(fe.Multilinear([(0.01, 100), (0.1, 200)]), compression=1e-3)
    stops = fe.Spring(uz=law, ux=fe.TensionOnly(fe.Elastic(1e3)))
    model.add(stops, [[joint]], "stop")
    model.fix([left, right], "all")
    model.load(joint, fz=-5e3)
    return model


def three_bars(material=MILD):
    """Bars at 45°, upright and 45°: they yield at factors 1 + 1/√2 and 1 + √2."""
    model = Model("xz")
    joint, *tops = model.add_nodes([(0, 0, 0), (-1, 0, 1), (0, 0, 1), (1, 0, 1)])
    for name, top in zip(("left", "middle", "right"), tops, strict=True):
        model.add(fe.Truss(1e-4, material), [joint, top], name)
    model.fix(tops, "all")
    model.load(joint, fz=-25e3)
    return model


def column(height=4.0):
    """Pinned, 0.1 square, under 1 MN."""
    model = Model("xz")
    nodes = model.line((0, 0, 0), (0, 0, height), 8)
    model.add(fe.Beam(fe.RectangleSection(0.1, 0.1), MILD), nodes, "column")
    model.fix(nodes[0], "ux uz")
    model.fix(nodes[-1], "ux")
    model.load(nodes[-1], fz=-1e6)
    return model


def yielding():
    """A beam of one cell and a plate of one cell, each bent past yield by its own moment."""
    model = Model()
    root, tip = model.line((0, -1, 0), (1, -1, 0))
    model.add(fe.Beam(fe.RectangleSection(0.1, 0.05), MILD, fibre_divisions=2), [root, tip], "beam")
    grid = model.patch([(0, 0, 0), (0.1, 0, 0), (0.1, 0.1, 0), (0, 0.1, 0)])
    model.add(fe.Shell(0.01, MILD, layers=5), grid, "plate")
    model.fix([root, *grid[0]], "all")
    model.load(tip, my=2.8e4)
    model.load(grid[1], my=310)
    return model.moved(np.outer(model.xyz[:, 0] ** 2, (0, 0, 1e-3)))


def followed():
    """A cantilever under a thrust and a line load that both stay tangent to it."""
    model = Model("xz")
    nodes = model.line((0, 0, 0), (4, 0, 0), 6)
    model.add(fe.Beam(fe.RectangleSection(0.1, 0.1), Material(200e9, 0.3, density=7850)), nodes)
    model.fix(nodes[0], "all")
    fe.follower_load(model, nodes[-1], fx=-1e5)
    model.element_load(model.add(fe.LineFollower((0, 1, 0)), nodes), tangential=-1e4)
    return model


def every_result():
    portal, perfect = frame(), Material(200e9, fy=250e6)
    sequence = [fa.Stage("bare", "dead"), fa.Stage("braced", "live", add=["brace", "prop"])]
    line = fa.influence_line(portal, "桁/<top>", reaction=("feet", "fz"))
    return {
        "static": fa.static(portal, "ultimate"),
        "shells": fa.static(plates()),
        "buckling": fa.buckling(portal, "live", preload="dead", modes=2),
        "modal": fa.modal(portal, modes=2),
        "flutter": fa.flutter(followed()),
        "inelastic": fa.inelastic_buckling(column(2.0)),
        "squashed": fa.inelastic_buckling(column(0.5), column=lambda ratio: 1 + 0 * ratio),
        "lengths": fa.effective_lengths(column()),
        "events": fa.event_to_event(three_bars(perfect)),
        "cables": fa.nonlinear(cables(), steps=2),
        "yielding": fa.nonlinear(yielding(), to=[1, 0.5], steps=2),
        "stages": fa.stages(portal, sequence),
        "envelope": fa.envelope(portal, ["dead", "live"]),
        "influence": line,
        "extremes": line.envelope([1, 2], 1.0),
        "table": Table({"name": ["a", "=b"], "value": [1.5, np.nan], "any": [None, 3]}, "Sweep"),
    }


def every_description():
    """What `every_result` leaves out, with the options that a constructor might rework."""
    timber, curve = Material(11e9, G=0.7e9, fu=24e6), [(0, 250e6), (0.1, 400e6)]
    return [
        fe.Section(1e-2, 2e-4, 1e-5, 1e-6, 1e-7, zs=0.1, Zy=1e-3, points=[(0.1, 0.2)]),
        fe.Section.from_plates([(0, 0, 0, 1, 0.01), (0, 1, 1, 1, 0.02)], residual="welded"),
        fe.ISection([0.4, 0.5], 0.2, 0.01, 0.02, r=0.02, residual=fe.RolledResidual(0.5)),
        fe.ChannelSection(0.3, 0.1, 0.01, 0.02, residual=fe.WeldedResidual(0.3, 0.9)),
        fe.TeeSection(0.3, 0.1, 0.01, 0.02),
        fe.AngleSection(0.2, 0.1, 0.01),
        fe.PipeSection(0.2, 0.01),
        fe.Beam(fe.CircleSection(0.1), timber, offset=(0, 0, 0.1), release_start="ry rz"),
        fe.Beam(GIRDER, MILD, plasticity="hinges", interaction=False),
        fe.Cable(1e-4, MILD, length=3.0),
        fe.Cable(1e-4, STEEL, initial_force=1e4, ernst_weight=8.0),
        fe.Truss(1e-4, STEEL, law=fe.CompressionOnly(fe.Bilinear(200e9, 250e6, 1e9, fu=400e6))),
        fe.Spring(ux=fe.NonlinearElastic([(-1, -3), (0, 0), (1, 2)]), axes="line", up=(0, 1, 0)),
        fe.Shell(0.01, Material(200e9, 0.3, fy=250e6), hardening=curve, initial_stress=(1e6, 0, 0)),
        fe.Shell(0.01, STEEL, Dx=3e4, direction=(1, 1, 0), angle=30),
        fe.LongitudinalStiffener((0, 0), (0.1, 0), 0.01, between=(1, 2)),
        fe.TransverseStiffener([1, 2], 0.01, y=(0, 0.1)),
        fa.ColumnCurve("jshb"),
    ]


@pytest.fixture
def descriptions():
    return every_description()


@pytest.fixture(scope="session")
def results():
    return every_result()


@pytest.fixture
def bars():
    return three_bars()
