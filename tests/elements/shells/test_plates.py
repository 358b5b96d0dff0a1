"""Plates, strips and sections against closed forms."""

import itertools

import numpy as np
import pytest
from numpy import pi
from pytest import approx

from fem_analyses import buckling, inelastic_buckling, modal, nonlinear, static
from fem_benchmarks.standard.surfaces import QUADRATIC, border, grid_cells, surface_model
from fem_core import Material, Model
from fem_elements import ABD, Beam, Laminate, Membrane, Orthotropic, Ply, RectangleSection, Shell

pytestmark = pytest.mark.parametrize("shape", ["quad", "triangle", "quad8", "triangle6"])
E, NU = 2e5, 0.3
STEEL = Material(E=E, nu=NU, density=3.0, alpha=1e-5)
PLAIN = Material(E=E, nu=0.0, density=3.0, alpha=1e-5)
SHELL = Shell(0.1, STEEL)


def even(shape, divisions):
    return [n + n % 2 * (shape in QUADRATIC) for n in divisions]


def rectangle(element, shape, size=(1, 1), divisions=(16, 16), jitter=0.0, plane=None):
    def surface(s, t):
        random = np.random.default_rng(0)
        s[1:-1] += jitter / divisions[0] * random.uniform(-1, 1, s[1:-1].shape)
        t[:, 1:-1] += jitter / divisions[1] * random.uniform(-1, 1, t[:, 1:-1].shape)
        for at in (s, t) if shape in QUADRATIC else ():
            at[1::2] = (at[:-1:2] + at[2::2]) / 2
            at[:, 1::2] = (at[:, :-1:2] + at[:, 2::2]) / 2
            at[1::2, 1::2] = (at[:-1:2, :-1:2] + at[2::2, 2::2]) / 2
        return size[0] * s, size[1] * t, 0

    divisions = even(shape, divisions)
    return surface_model(element, surface, divisions, shape, plane)


def supported(element, shape, **options):
    model, grid = rectangle(element, shape, **options)
    model.fix(border(grid), "uz")
    model.fix(grid[[0, -1]], "rx")
    model.fix(grid[:, [0, -1]], "ry")
    model.fix(grid[0, 0], "ux uy")
    model.fix(grid[-1, 0], "uy")
    return model, grid


def wave(x, y, z):
    return np.sin(pi * x) * np.sin(pi * y)


def rigidity(t):
    return E * t**3 / (12 * (1 - NU**2))


@pytest.mark.parametrize("jitter", [0.0, 0.25])
@pytest.mark.parametrize("t", [0.2, 0.02, 1e-4])
def test_mindlins_plate_from_thick_to_thin(shape, t, jitter):
    model, grid = supported(Shell(t, STEEL), shape, divisions=(24, 24), jitter=jitter)
    model.element_load("shell", pressure=wave)
    peak = 1 / (4 * pi**4 * rigidity(t)) + 1 / (2 * pi**2 * 5 / 6 * STEEL.G * t)
    exact = peak * wave(*model.xyz[grid[12, 12]])
    assert static(model).displacement(grid[12, 12], "uz") == approx(exact, rel=0.01)


@pytest.mark.parametrize("t", [0.1, 1e-3])
def test_moments_and_shear_forces_in_two_way_action(shape, t):
    model, _ = supported(Shell(t, STEEL), shape, divisions=(24, 24))
    model.element_load("shell", pressure=wave)
    forces = static(model).forces("shell")
    x, y, _ = pi * model.xyz[model.groups["shell"].cells].mean(axis=1).T
    exact = {
        "Mx": (1 + NU) / (4 * pi**2) * np.sin(x) * np.sin(y),
        "Mxy": -(1 - NU) / (4 * pi**2) * np.cos(x) * np.cos(y),
        "Qx": np.cos(x) * np.sin(y) / (2 * pi),
        "Qy": np.sin(x) * np.cos(y) / (2 * pi),
    }
    # Thin triangles miss much of the shear force that runs along a border.
    inner = (np.minimum(np.sin(x), np.sin(y)) > 0.2) | shape.startswith("quad")
    if (shape, t) == ("triangle6", 1e-3):  # the halves of a thin square err in opposite senses
        forces = {name: forces[name] for name in forces}
        for table in (forces, exact):
            table |= {q: table[q].reshape(-1, 2).mean(axis=1).repeat(2) for q in ("Qx", "Qy")}
    for name, values in exact.items():
        assert forces[name][inner] == approx(values[inner], abs=0.05 * values.max()), name
    assert forces["sx_top"] == approx(6 * forces["Mx"] / t**2)
    assert forces["sxy_bottom"] == approx(-6 * forces["Mxy"] / t**2)


@pytest.mark.parametrize("kind", [Shell, Membrane])
def test_plain_nodal_forces_give_uniform_stress_with_free_drilling(shape, kind):
    model, grid = rectangle(kind(0.1, STEEL), shape, (3, 1), (4, 3), 0.3, "xy")
    model.fix(grid[0], "ux")
    model.fix(grid[0, 0], "uy")
    heights = np.diff(model.xyz[grid[-1], 1])
    pull = (np.append(heights, 0) + np.append(0, heights)) / 2
    if shape in QUADRATIC:
        pull *= np.resize([2 / 3, 4 / 3], len(pull))
    model.load(grid[-1], fx=pull)
    forces = static(model).forces("shell", at="corners")
    assert forces["sx"] == approx(10.0, rel=1e-10)
    assert forces["s2"] == approx(0.0, abs=1e-9)


@pytest.mark.parametrize("kind", [Shell, Membrane])
@pytest.mark.parametrize("along", [5, 10, 40])
def test_in_plane_bending_two_cells_deep(shape, kind, along):
    model, grid = rectangle(kind(1.0, STEEL), shape, (20, 1), (along, 2), plane="xy")
    model.fix(grid[0], "ux")
    model.fix(grid[0, 1], "uy")
    model.element_load("shell", edge=grid[-1], qx=(6, -6))
    result = static(model)
    exact = shape != "triangle"
    assert result.displacement(grid[-1, 1], "uy") == approx(
        12 * 200 / E, rel=1e-9 if exact else 0.04
    )
    cells = model.groups["shell"].cells
    outer = result.forces("shell", at="nodes")["sx"][cells == grid[along // 2, 0]]
    assert outer == approx(6, rel=1e-9 if exact else 0.1)


def test_a_beam_joined_at_one_node_hands_over_its_drilling_moment(shape):
    model, grid = rectangle(Shell(0.01, STEEL), shape, (20, 1), (10, 2))
    model.fix(grid[0], "all")
    arm = model.line(grid[-1, 1], (30, 0.5, 0), divisions=1)
    model.add(Beam(RectangleSection(h=0.01, b=1.0), STEEL), arm)
    model.load(arm[-1], fy=1)
    assert static(model).displacement(arm[-1], "uy") == approx(30**3 * 400 / E, rel=0.05)


def test_a_folded_box_twists_by_bredts_formula(shape):
    model, corners = Model(), [(0, 0), (1, 0), (1, 1), (0, 1), (0, 0)]
    for a, b in itertools.pairwise(corners):
        g = model.patch([(0, *a), (8, *a), (8, *b), (0, *b)], divisions=(8, 2))
        wall = model.add(Shell(0.005, STEEL), grid_cells(g, shape))
        model.element_load(wall, edge=g[-1], qy=b[0] - a[0], qz=b[1] - a[1])
    model.fix(model.find(x=0), "ux uy uz")
    result = static(model)
    twist = -2 * result.displacement(model.node_at((8, 0.5, 0)), "uy")
    assert -twist == approx(2 * 8 / (STEEL.G * 0.005), rel=0.01)


def test_a_flat_bar_buckles_in_its_own_plane(shape):
    model, grid = rectangle(Shell(1.0, STEEL), shape, (40, 1), (24, 2), plane="xy")
    model.fix(grid[0], "all")
    model.element_load("shell", edge=grid[-1], qx=-1)
    assert buckling(model, modes=1).factors[0] == approx(pi**2 * E / 12 / 80**2, rel=0.015)


def test_a_narrow_cantilever_tips_at_prandtls_load(shape):
    model, grid = rectangle(Shell(0.01, PLAIN), shape, (30, 1), (40, 2))
    model.fix(grid[0], "all")
    model.element_load("shell", edge=grid[-1], qy=-1)
    exact = 4.013 * np.sqrt(E / 12 * PLAIN.G / 3) * 0.01**3 / 30**2
    assert buckling(model, modes=1).factors[0] == approx(exact, rel=0.03)


def test_a_right_angle_frame_tips_both_ways(shape):
    """Argyris's frame as one plate, against CalculiX 2.20 with S8R cells of 7.5 mm."""
    model, shell = Model(), Shell(0.6, Material(E=71240, nu=0.3))
    boxes = [(0, -15, 225, 15, 15, 2), (225, -15, 255, 15, 2, 2), (225, -240, 255, -15, 2, 15)]
    for x0, y0, x1, y1, *divisions in boxes:
        grid = model.patch(
            [(x0, y0, 0), (x1, y0, 0), (x1, y1, 0), (x0, y1, 0)], even(shape, divisions)
        )
        leg = model.add(shell, grid_cells(grid, shape))
    model.fix(model.find(x=0), "all")
    model.element_load(leg, edge=grid[:, 0], qx=1 / 30, case="tip")
    found = [buckling(model, {"tip": sense}, modes=1).factors[0] for sense in (1, -1)]
    assert found == approx([1.1873, 0.7040], rel=0.015)


def test_smeared_stiffeners_buckle_as_hubers_plate(shape):
    D = rigidity(1e-3)
    model, grid = supported(Shell(1e-3, STEEL, Dx=5 * D, Dy=2 * D, D1=0.4 * D, Dxy=0.6 * D), shape)
    for end in (0, -1):
        model.element_load("shell", edge=grid[end], qn=-1)
    exact = pi**2 * D * (5 + 2 + 2 * (0.4 + 2 * 0.6))
    assert buckling(model, modes=1).factors[0] == approx(exact, rel=0.01)


@pytest.mark.parametrize("options", [{"direction": (1, 1, 3)}, {"angle": 45}])
def test_an_off_axis_sheet_stretches_by_its_transformed_compliance(shape, options):
    sheet = Membrane(1.0, Orthotropic(100.0, 10.0, 0.25, 5.0), **options)
    model, grid = rectangle(sheet, shape, divisions=(2, 2), plane="xy")
    model.fix(grid[0, 0], "ux uy")
    model.fix(grid[-1, 0], "uy")
    for end in (0, -1):
        model.element_load("shell", edge=grid[end], qn=1)
    result = static(model)
    stretch = (1 / 100 + 1 / 10 + 1 / 5 - 2 * 0.25 / 100) / 4
    assert result.displacement(grid[-1, 0], "ux") == approx(stretch)
    assert result.displacement(grid[0, -1], "ux") == approx((1 / 100 - 1 / 10) / 2)
    assert result.forces("shell")["sxy"] == approx(-0.5)


def cantilever(element, shape, **options):
    model, grid = rectangle(element, shape, (10, 1), (8, 2), **options)
    model.fix(grid[0], "all")
    return model, grid[-1, 1], grid[-1]


def test_equal_sections_give_equal_answers(shape):
    sheet = Orthotropic(3e5, 1e5, 0.2, 4e4, G13=3e4, G23=3e4, density=2.0)
    moduli = np.array([[3e5, 2e4, 0], [2e4, 1e5, 0], [0, 0, 0]]) / (1 - 0.04 / 3)
    moduli[2, 2] = 4e4
    general = ABD(2 * moduli, 0, 8 / 12 * moduli, shear=5e4 * np.eye(2), mass=4.0)
    tips = []
    for shell in (
        Shell(2.0, sheet, angle=25),
        Shell(section=Laminate([Ply(0.5, sheet, 25), Ply(1.5, sheet, 25)])),
        Shell(section=general, angle=25),
    ):
        model, tip, _ = cantilever(shell, shape)
        model.gravity(1, 0, -2)
        tips.append(static(model).displacement(tip, "ux uz"))
    assert tips[1] == approx(tips[0], rel=1e-9)
    assert tips[2] == approx(tips[0], rel=1e-9)


def test_a_sandwich_shears_in_its_core(shape):
    skin, core = Ply(0.01, PLAIN), Ply(0.5, Material(E=2.0, nu=0.0))
    model, tip, edge = cantilever(Shell(section=Laminate([skin, core, skin])), shape)
    model.fix(np.arange(27), "rx")
    model.element_load("shell", edge=edge, qz=1)
    exact = 1e3 / (3 * E * 0.01 * 0.51**2 / 2) + 10 / (0.51**2 / 0.5)
    assert static(model).displacement(tip, "uz") == approx(exact, rel=0.01)


def test_a_bimetal_curls_as_timoshenko_found(shape):
    warm = Material(E=E, nu=0.0, alpha=3e-5)
    shell = Shell(section=Laminate([Ply(0.05, warm), Ply(0.05, PLAIN)]))
    model, grid = rectangle(shell, shape, divisions=(3, 3))
    model.fix(grid[0, 0], "all")
    model.element_load("shell", temperature=10)
    result = static(model)
    assert result.displacement(grid[-1, 0], "ry") == approx(-1.5 * 2e-4 / 0.1)
    assert result.forces("shell")["sx_top"] == approx(-E * 2e-4 / 4)
    assert result.forces("shell")["Mx"] == approx(0, abs=1e-10)


def test_a_held_plate_takes_up_its_temperature(shape):
    model, grid = rectangle(Shell(0.1, STEEL), shape, divisions=(3, 3), jitter=0.2)
    model.fix(border(grid), "all")
    model.element_load("shell", temperature=10, gradient_z=40)
    forces = static(model).forces("shell")
    assert forces["sx_top"] == approx(-E * 1e-5 * 12 / (1 - NU))
    assert forces["von_mises_bottom"] == approx(E * 1e-5 * 8 / (1 - NU))
    assert forces["von_mises"] == approx(-forces["s2_top"])


def test_an_offset_makes_a_pull_eccentric_but_not_the_weight(shape):
    model, tip, edge = cantilever(Shell(0.1, PLAIN, offset=0.05), shape)
    model.element_load("shell", edge=edge, qx=1, case="pull")
    model.gravity(gx=1, case="weight")
    results = static(model, ["pull", "weight"])
    assert results["pull"].displacement(tip, "uz") == approx(0.05 * 50 / (E * 1e-3 / 12))
    assert results["pull"].forces("shell")["sx_bottom"] == approx(40)
    assert results["weight"].displacement(tip, "uz") == approx(0, abs=1e-10)


def test_thickness_for_each_cell(shape):
    thickness = np.repeat(
        [0.2, 0.1], {"quad": 8, "triangle": 16, "quad8": 2, "triangle6": 4}[shape]
    )
    model, tip, edge = cantilever(Shell(thickness, PLAIN), shape)
    model.element_load("shell", edge=edge, qx=1)
    result = static(model)
    assert result.displacement(tip, "ux") == approx(75 / E)
    assert result.forces("shell", at="nodes")["sx"].T * thickness == approx(1)


def wedge(shape, kind=Shell, material=PLAIN, **options):
    """A cantilever 10 long whose thickness falls from 0.2 to 0.1."""
    plain, _ = rectangle(SHELL, shape, (10, 1), (16, 2))
    thickness = 0.2 - 0.01 * plain.xyz[plain.groups["shell"].cells, 0]
    model, grid = rectangle(kind(thickness, material, **options), shape, (10, 1), (16, 2))
    model.fix(grid[0], "ux uz ry")
    model.fix(grid[0, 1], "uy")
    return model, grid


def test_a_wedge_bends_and_weighs_by_its_thickness_at_the_nodes(shape):
    model, grid = wedge(shape)
    model.element_load("shell", edge=grid[-1], qz=1, case="tip")
    model.gravity(gz=-1, case="weight")
    tip, weight = static(model, ["tip", "weight"]).values()
    exact = 12e6 / E * (np.log(2) - 5 / 8)
    assert tip.displacement(grid[-1, 1], "uz") == approx(exact, rel=0.005)
    cells = model.groups["shell"].cells
    middle = tip.forces("shell", at="nodes")["sx_bottom"][cells == grid[8, 1]]
    assert middle == approx(6 * 5 / 0.15**2, rel=0.02)
    assert weight.reaction(grid[0], "fz my").sum(axis=0) == approx([4.5, -20])


@pytest.mark.parametrize("kind", [Shell, Membrane])
def test_a_wedge_stretches_expands_and_yields_by_its_thickness_at_the_nodes(shape, kind):
    model, grid = wedge(shape, kind, Material(E=E, nu=0.0, alpha=1e-5, fy=100.0, Et=E / 2))
    model.fix(grid, "uz")
    model.element_load("shell", edge=grid[-1], qx=15, case="pull")
    model.element_load("shell", temperature=10, case="heat")
    pull, heat = static(model, ["pull", "heat"]).values()
    elastic = 1500 / E * np.log(2)
    assert pull.displacement(grid[-1, 1], "ux") == approx(elastic, rel=1e-3)
    assert heat.displacement(grid[-1, 1], "ux") == approx(1e-3, rel=1e-3)
    plastic = (1500 * np.log(1.5) - 500) / E
    path = nonlinear(model, "pull", steps=2, geometry="small")
    assert path.displacement(grid[-1, 1], "ux") == approx(elastic + plastic, rel=2e-3)


@pytest.mark.parametrize("offset", [0.0, 0.05])
def test_frequencies_of_a_supported_plate(shape, offset):
    model, grid = rectangle(Shell(1e-3, STEEL, offset=offset), shape)
    model.fix(border(grid), "uz")
    model.fix(grid[8, 8], "ux uy rz")
    exact = pi / 2 * np.array([2, 8]) * np.sqrt(rigidity(1e-3) / 3e-3)
    found = modal(model, modes=8).frequencies
    assert [found[abs(found - f).argmin()] for f in exact] == approx(exact, rel=0.02)


def test_a_prestressed_membrane_sounds_as_a_drum(shape):
    model, grid = rectangle(Membrane(0.01, STEEL, initial_stress=(12, 12, 0)), shape)
    model.fix(border(grid), "ux uy uz")
    assert modal(model, modes=4).frequencies == approx(np.sqrt([2, 5, 5, 8]), rel=0.02)


def test_inelastic_buckling_follows_bleichs_closed_form(shape):
    steel, t = Material(E=E, nu=NU, fy=300.0, fp=200.0), 0.02
    model, grid = supported(Shell(t, steel), shape, divisions=(24, 24))
    for end in (0, -1):
        model.element_load("shell", edge=grid[end], qn=-t)
    stress = inelastic_buckling(model, theory="bleich").factor
    tau = stress * (300 - stress) / (200 * 100)
    assert stress == approx(pi**2 * rigidity(t) / t * (1 + np.sqrt(tau)) ** 2, rel=0.005)
