"""Every built-in element, in each of its variants, passes `check_element`."""

from dataclasses import replace

import numpy as np
import pytest

from fem_analyses import static
from fem_core import Material, Model, check_element
from fem_core.base import registry
from fem_core.geometry import reference_cell
from fem_elements import (
    ABD,
    AngleSection,
    Beam,
    Bilinear,
    BoxSection,
    Cable,
    Catenary,
    ChannelSection,
    Connector,
    Gap,
    ISection,
    Laminate,
    Membrane,
    Multilinear,
    Orthotropic,
    Ply,
    PointMass,
    Section,
    Shell,
    Spring,
    Truss,
)

STEEL = Material(E=210e9, nu=0.3, density=7850, alpha=1.2e-5)
YIELDING = replace(STEEL, fy=355e6, Et=2e9)
CARBON = Orthotropic(140e9, 10e9, 0.3, 5e9, G13=5e9, G23=3e9, density=1600)
GIRDER = ISection(0.2, 0.1, 0.006, 0.009, b_bottom=0.15)
CHANNEL = ChannelSection(0.2, 0.08, 0.006, 0.009)
UP, ALONG, ARM = np.array([(0.2, -0.3, 1.0), (1.0, 0.3, 0.1), (0.0, 0.05, 0.1)])
LAW = Bilinear(1e6, 5e3, 1e4)
PLIES = Laminate([Ply(0.01, CARBON, 0), Ply(0.01, CARBON, 60)])


def bar(element, **options):
    return element, {"mass": 7.85, "turned": lambda R: element, **options}


def beam(section, material=STEEL, loads=None, **options):
    def turned(R):
        arms = {name: R @ arm for name, arm in options.items() if name.startswith("offset")}
        return Beam(section, material, **options | arms, up=R @ UP)

    known = {} if "offset_start" in options else {"mass": 7850 * section.A}
    return turned(np.eye(3)), {"turned": turned, "loads": loads, **known}


def directed(kind, name, vector, *arguments, check=None, **options):
    def turned(R):
        return kind(*arguments, **options, **{name: vector @ R.T})

    return turned(np.eye(3)), {"turned": turned, **(check or {})}


def sheet(kind, *arguments, mass=157.0, loads=None, **options):
    check = {"mass": mass, "loads": loads}
    return directed(kind, "direction", ALONG, *arguments, check=check, **options)


VARIANTS = {
    "truss": bar(Truss(1e-3, STEEL), loads={"temperature": 20, "qz": -1e3}),
    "truss, yielding": bar(Truss(1e-3, YIELDING)),
    "truss, prestressed": bar(Truss(1e-3, STEEL, initial_force=-5e4)),
    "truss, multilinear": bar(Truss(1e-3, STEEL, law=Multilinear([(1e-3, 210e6), (0.1, 400e6)]))),
    "cable": bar(Cable(1e-3, YIELDING, initial_force=5e4)),
    "cable, by length": bar(Cable(1e-3, STEEL, length=20.0), mass=157.0),
    "cable, Ernst": (Cable(1e-3, STEEL, initial_force=5e4, ernst_weight=77.0), {"size": 50.0}),
    "catenary": (Catenary(1e-3, STEEL, length=20.0, weight=77.0), {"mass": 157.0}),
    "catenary, loaded": (Catenary(1e-3, STEEL, length=20.0, weight=77.0), {"loads": {"qy": 30.0}}),
    "mass": (PointMass(3.0), {"mass": 3.0}),
    "mass, with inertia": (PointMass(3.0, inertia=(1, 2, 2.5)), {"mass": 3.0}),
    "spring": directed(Spring, "axes", np.eye(3), ux=1e6, uy=2e6, uz=LAW, rx=1e5, ry=2e5, rz=LAW),
    "spring, one way": directed(Spring, "axes", np.eye(3), uz=Gap(LAW, compression=0.001)),
    "spring, warping": directed(Spring, "axes", np.eye(3), warp=30.0, rx=50.0),
    "connector": (
        Connector(LAW, 1e6, 2e6, along=ALONG, up=UP),
        {"turned": lambda R: Connector(LAW, 1e6, 2e6, along=R @ ALONG, up=R @ UP)},
    ),
    "beam": beam(GIRDER, loads={"qz": -1e6, "qy": 2e5, "height": 0.1, "temperature": 30}),
    "beam, channel": beam(CHANNEL, loads={"qz": -1e6, "axes": "local"}),
    "beam, angle": beam(AngleSection(0.15, 0.1, 0.01)),
    "beam, box with shear": beam(BoxSection(0.2, 0.1, 0.006, 0.009), shear=True),
    "beam, released": beam(GIRDER, release_start="ry rz", release_end="warp"),
    "beam, offset": beam(CHANNEL, offset=ARM),
    "beam, rigid zone": beam(GIRDER, offset_start=ARM),
    "beam, fibres": beam(GIRDER, YIELDING),
    "beam, hinges": beam(GIRDER, replace(YIELDING, Et=0.0), plasticity="hinges"),
    "shell": sheet(Shell, 0.02, STEEL, loads={"pressure": 1e6, "gradient_z": 100.0}),
    "shell, yielding": sheet(Shell, 0.02, YIELDING),
    "shell, offset": sheet(Shell, 0.02, STEEL, offset=0.03),
    "shell, prestressed": sheet(Shell, 0.02, STEEL, initial_stress=(5e7, -2e7, 1e7)),
    "shell, stiffened": sheet(Shell, 0.02, STEEL, Dx=1e6),
    "shell, laminate": sheet(Shell, section=PLIES, mass=32.0),
    "shell, ABD": sheet(
        Shell, section=ABD(1e9 * np.eye(3), np.zeros((3, 3)), 1e5 * np.eye(3), mass=5.0), mass=5.0
    ),
    "membrane": sheet(Membrane, 0.02, YIELDING),
    "membrane, prestressed": sheet(Membrane, 0.02, CARBON, initial_stress=(5e7, 2e7, 0), mass=32.0),
    "beam, by constants": (Beam(Section(1e-2, 1e-4, 2e-5, 1e-6), STEEL), {}),
    "beam, in millimetres": (Beam(ISection(600, 220, 12, 19), Material(210e3, 0.3)), {}),
    "spring, on its line": (Spring(ux=1e6, ry=1e5, axes="line"), {}),
    "shell, plain": (Shell(0.001, STEEL), {}),
    "cable, plain": (Cable(1e-3, STEEL), {}),
}


@pytest.mark.parametrize("name", VARIANTS)
def test_a_variant_passes(name):
    element, options = VARIANTS[name]
    table = check_element(element, **options)
    # A pressure's stiffness has a skew part at the cell's rim.
    turning = np.char.find(table["property"], "under the loads") >= 0
    turning &= "pressure" in (options.get("loads") or ())
    assert set(table["verdict"][~turning]) == {"ok"}


@pytest.mark.parametrize("name", VARIANTS)
def test_it_passes_with_its_own_options(name):
    element = VARIANTS[name][0]
    shapes = {"shapes": ["triangle"]} if "triangle" in element.shapes else {}
    assert set(check_element(element, **shapes)["verdict"]) == {"ok"}


def test_no_type_is_left_out():
    own = {plugin.name for plugin in registry.installed("elements") if plugin.package == "keta"}
    own -= {"LineFollower", "NodeFollower"}  # unsymmetric, and checked with their other tests
    assert own == {type(element).__name__ for element, _ in VARIANTS.values()}


@pytest.mark.parametrize("name", VARIANTS)
def test_its_outputs_are_numbers(name):
    element = VARIANTS[name][0]
    corners = [(0, 0, 0), (20.01, 0, 0), (20, 20, 0), (0, 20, 0)]
    model = Model()
    nodes = model.add_nodes(corners[: len(reference_cell(element.shapes[0]).nodes)])
    group = model.add(element, nodes[None])
    model.fix(nodes, "all")
    assert all(np.isfinite(column).all() for column in static(model).forces(group).values())
