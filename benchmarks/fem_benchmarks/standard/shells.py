"""Linear shells: the patch tests and the usual obstacle course, in every cell shape.

Each function returns the one figure that its problem is known by. The references are those that
the literature quotes; the papers named in the notes are where the problems come from. A mesh n × m
counts the spaces between nodes, so it has half as many quadratic cells each way.
"""

from collections.abc import Callable, Iterator
from functools import partial

import numpy as np
from numpy import cos, pi, sin

from fem_analyses import static
from fem_benchmarks.check import Check
from fem_benchmarks.standard.surfaces import (
    QUADRATIC,
    SHAPES,
    SYMMETRY,
    border,
    mesh_name,
    straight_cells,
    surface_model,
)
from fem_core import Material, Model
from fem_core.base import Floats
from fem_elements import Membrane, Shell

MACNEAL = "MacNeal and Harder, A proposed standard set of problems to test finite element accuracy"


def patch_errors(shape: str, bending: bool) -> tuple[float, float]:
    """Largest relative errors of the inner nodes and of the resultants in the five-cell patch."""
    E, nu, t = 1e6, 0.25, 0.001
    x = np.array([0, 0.24, 0.24, 0, 0.04, 0.18, 0.16, 0.08])
    y = np.array([0, 0, 0.12, 0.12, 0.02, 0.03, 0.08, 0.08])
    quads = np.array([[0, 1, 5, 4], [1, 2, 6, 5], [2, 3, 7, 6], [3, 0, 4, 7], [4, 5, 6, 7]])
    model = Model()
    nodes = model.add_nodes(np.column_stack([x, y, 0 * x]))
    group = model.add(Shell(t, Material(E=E, nu=nu)), straight_cells(model, nodes[quads], shape))
    x, y, _ = model.xyz.T
    outer = np.isin(x, (0, 0.24)) | np.isin(y, (0, 0.12))
    edge, inner = np.flatnonzero(outer), np.flatnonzero(~outer)
    stress = 1e-3 * E * np.array([1 / (1 - nu), 1 / (1 - nu), 1 / (2 + 2 * nu)])
    if bending:
        field = {"uz": (x * x + x * y + y * y) / 2, "rx": y + x / 2, "ry": -x - y / 2}
        names, exact, held = ("Mx", "My", "Mxy"), -stress * t**3 / 12, "ux uy"
    else:
        field = {"ux": x + y / 2, "uy": y + x / 2}
        names, exact, held = ("Nx", "Ny", "Nxy"), stress * t, "uz"
    model.fix(edge, held)
    for dof, values in field.items():
        model.fix(edge, dof, 1e-3 * values[edge])
    result = static(model)
    moved = [result.displacement(inner, dof) / (1e-3 * field[dof][inner]) for dof in field]
    forces = np.stack([result.forces(group, at="corners")[name] for name in names], axis=-1)
    return abs(np.array(moved) - 1).max(), abs(forces / exact - 1).max()


def twisted_beam(shape: str, n: int, thickness: float, axis: str) -> float:
    """Tip deflection per unit force along `axis`, of a strip twisted by 90°; mesh 6n × n."""

    def surface(s: Floats, t: Floats) -> tuple[Floats, Floats, Floats]:
        return 12 * s, 1.1 * (t - 0.5) * cos(s * pi / 2), 1.1 * (t - 0.5) * sin(s * pi / 2)

    shell = Shell(thickness, Material(E=29e6, nu=0.22))
    model, grid = surface_model(shell, surface, (6 * n, n), shape)
    model.fix(grid[0], "all")
    load = 1 / 1.1
    model.element_load("shell", edge=grid[-1], qy=load * (axis == "y"), qz=load * (axis == "z"))
    return static(model).displacement(grid[-1], f"u{axis}").mean()


def scordelis_lo_roof(shape: str, n: int) -> float:
    """Sag at the middle of the free edge; a quarter in n × n."""
    arc = np.radians(40)
    shell = Shell(0.25, Material(E=4.32e8, nu=0.0))
    model, grid = surface_model(
        shell, lambda s, t: (25 * s, 25 * sin(arc * t), 25 * cos(arc * t)), (n, n), shape
    )
    model.fix(grid[0], SYMMETRY["x"])
    model.fix(grid[:, 0], SYMMETRY["y"])
    model.fix(grid[-1], "uy uz")
    model.element_load("shell", qz=-90)
    return -static(model).displacement(grid[0, -1], "uz")


def pinched_cylinder(shape: str, n: int) -> float:
    """Deflection under the load; an octant in n × n."""
    shell = Shell(3.0, Material(E=3e6, nu=0.3))
    model, grid = surface_model(
        shell, lambda s, t: (300 * s, 300 * sin(t * pi / 2), 300 * cos(t * pi / 2)), (n, n), shape
    )
    model.fix(grid[0], SYMMETRY["x"])
    model.fix(grid[:, 0], SYMMETRY["y"])
    model.fix(grid[:, -1], SYMMETRY["z"])
    model.fix(grid[-1], "uy uz")
    model.load(grid[0, 0], fz=-0.25)
    return -static(model).displacement(grid[0, 0], "uz")


def pinched_hemisphere(shape: str, n: int) -> float:
    """Radial displacement at a load; a quarter in n × n."""

    def surface(s: Floats, t: Floats) -> tuple[Floats, Floats, Floats]:
        radius, height = 10 * cos(np.radians(72) * t), 10 * sin(np.radians(72) * t)
        return radius * cos(s * pi / 2), radius * sin(s * pi / 2), height

    model, grid = surface_model(Shell(0.04, Material(E=6.825e7, nu=0.3)), surface, (n, n), shape)
    model.fix(grid[0], SYMMETRY["y"])
    model.fix(grid[-1], SYMMETRY["x"])
    model.fix(grid[0, 0], "uz")
    model.load(grid[0, 0], fx=1)
    model.load(grid[-1, 0], fy=-1)
    return static(model).displacement(grid[0, 0], "ux")


def raasch_hook(shape: str, n: int) -> float:
    """Tip deflection along the width; mesh 6n × n, with n cells along the tight arc."""

    def surface(s: Floats, t: Floats) -> tuple[Floats, Floats, Floats]:
        first = np.minimum(6 * s, 1) * pi / 3
        second = pi / 3 - np.maximum(6 * s - 1, 0) * pi / 6
        x = 14 * sin(first) + 46 * (sin(pi / 3) - sin(second))
        return x, 14 * (1 - cos(first)) + 46 * (cos(second) - cos(pi / 3)), 20 * t

    model, grid = surface_model(Shell(2.0, Material(E=3300, nu=0.35)), surface, (6 * n, n), shape)
    model.fix(grid[0], "all")
    model.element_load("shell", edge=grid[-1], qz=1 / 20)
    return static(model).displacement(grid[-1, n // 2], "uz")


def morley_skew_plate(shape: str, n: int) -> float:
    """Centre deflection in mm of the 30° rhombus; mesh n × n."""
    shell = Shell(0.01, Material(E=30e6, nu=0.3))
    model, grid = surface_model(shell, lambda s, t: (s + t * cos(pi / 6), t / 2, 0), (n, n), shape)
    model.fix(border(grid), "ux uy uz")
    model.element_load("shell", pressure=1)
    return 1e3 * static(model).displacement(grid[n // 2, n // 2], "uz")


def cook_membrane(shape: str, n: int, kind: type[Shell | Membrane]) -> float:
    """Deflection at the middle of the loaded edge; mesh n × n."""
    sheet = kind(1.0, Material(E=1.0, nu=1 / 3))
    model, grid = surface_model(
        sheet, lambda s, t: (48 * s, 44 * s + t * (44 - 28 * s), 0), (n, n), shape, "xy"
    )
    model.fix(grid[0], "all")
    model.element_load("shell", edge=grid[-1], qy=1 / 16)
    return static(model).displacement(grid[-1, n // 2], "uy")


Problem = tuple[str, Callable[[str, int], float], float, tuple[int, ...], int, float, str]
PROBLEMS: list[Problem] = [
    # Name, function, reference, n for each shape, spaces along per n, tolerance, note
    *(
        (
            f"twisted beam, t = {t}, load along {axis}",
            partial(twisted_beam, thickness=t, axis=axis),
            *(reference, (2, 4, 4, 4), 6, 0.02, MACNEAL),
        )
        for t, axis, reference in [
            (0.32, "z", 5.424e-3),
            (0.32, "y", 1.754e-3),
            (0.0032, "z", 5256),
            (0.0032, "y", 1294),
        ]
    ),
    ("Scordelis-Lo roof", scordelis_lo_roof, 0.3024, (16, 16, 8, 16), 1, 0.02, MACNEAL),
    ("pinched cylinder", pinched_cylinder, 1.8248e-5, (32, 32, 32, 32), 1, 0.02,
     "Flügge's thin-shell series; shear under the point load adds a little"),
    ("pinched hemisphere", pinched_hemisphere, 0.094, (16, 16, 16, 32), 1, 0.02, MACNEAL),
    ("Raasch hook", raasch_hook, 5.022, (16, 20, 8, 16), 6, 0.02,
     "a solid model; the free edges' boundary layer needs cells thinner than the strip"),
    ("Morley skew plate, mm", morley_skew_plate, 0.1485, (32, 32, 64, 64), 1, 0.05,
     "Morley, Skew Plates and Structures; it ignores shear"),
    ("Cook's membrane as Shell", partial(cook_membrane, kind=Shell), 23.96, (16, 32, 8, 16),
     1, 0.02, "the converged value of fine meshes"),
    ("Cook's membrane as Membrane", partial(cook_membrane, kind=Membrane), 23.96, (16, 32, 8, 16),
     1, 0.02, "the converged value of fine meshes"),
]  # fmt: skip


def checks() -> Iterator[Check]:
    """Each problem on a stated mesh, after the same at half the density to show convergence."""
    for shape in SHAPES + QUADRATIC:
        for bending in (False, True):
            name = f"{'bending' if bending else 'membrane'} patch, {shape}s, error of"
            for what, error in zip(
                ("nodes", "resultants"), patch_errors(shape, bending), strict=True
            ):
                yield Check(f"{name} {what}", 0, error, 1e-9, absolute=True, note=MACNEAL)
    for name, solve, reference, sizes, along, tolerance, note in PROBLEMS:
        for shape, size in zip(SHAPES + QUADRATIC, sizes, strict=True):
            for n, limit in ((size // 2, None), (size, tolerance)):
                label = f"{name}, {mesh_name(shape, along * n, n)}"
                yield Check(label, reference, solve(shape, n), limit, note=note)
