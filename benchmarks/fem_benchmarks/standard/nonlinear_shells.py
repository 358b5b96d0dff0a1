"""Shells in large rotations and past yield, with the analysis's default settings.

The elastic problems are those of Sze, Liu and Lo, "Popular benchmark problems for geometric
nonlinear analysis of shells", against a transcription of their tables.
"""

from collections.abc import Iterator

import numpy as np
from numpy import cos, pi, sin

from fem_analyses import PathResult, nonlinear
from fem_benchmarks.check import Check
from fem_benchmarks.standard.surfaces import QUADRATIC, SHAPES, SYMMETRY, mesh_name, surface_model
from fem_core import Material, Model
from fem_core.base import Floats, Ints
from fem_elements import Shell

SZE = "Sze, Liu and Lo, Popular benchmark problems for geometric nonlinear analysis of shells"
FACTORS = [0.1, 0.25, 0.5, 0.75, 1.0]
END_SHEAR = {"-U": [0.103, 0.563, 1.604, 2.541, 3.286], "W": [1.309, 3.015, 4.933, 6.031, 6.698]}
SLIT_PLATE = {
    "inner": [4.277, 7.602, 10.468, 12.310, 13.891],
    "outer": [5.876, 10.288, 13.768, 15.842, 17.528],
}
LIMITS = {12.7: [(0.7421, 11.293), (0.1729, 19.852)], 6.35: [(0.1953, 12.892), (-0.1288, 15.778)]}
"""For each thickness of the roof, the tabulated (load, deflection) nearest to each limit point."""
BRANCHES = {
    12.7: [
        [(0.3473, 3.087), (0.6381, 7.057)],
        [(0.5055, 15.217)],
        [(0.5093, 25.293), (1.0835, 29.374)],
    ],
    6.35: [
        [(0.1182, 5.271)],
        [(0.0083, 17.008), (-0.1142, 14.451)],
        [(-0.0006, 24.824), (1.0313, 38.45)],
    ],
}
"""Other tabulated points: rising, falling, and rising again."""


def strip(length: float, shape: str) -> tuple[Model, Ints, Floats]:
    """A cantilever 1 wide and 0.1 thick along x, in 16 × 1 cells; its tip nodes, and their shares
    of a uniform load."""
    shell = Shell(0.1, Material(E=1.2e6, nu=0.0))
    divisions, shares = ((32, 2), [1, 4, 1]) if shape in QUADRATIC else ((16, 1), [3, 3])
    model, grid = surface_model(shell, lambda s, t: (length * s, t, 0), divisions, shape)
    model.fix(grid[0], "all")
    return model, grid[-1], np.divide(shares, 6)


def end_shear(shape: str) -> Iterator[Check]:
    """A cantilever under a tip force."""
    model, tip, shares = strip(10, shape)
    model.load(tip, fz=4 * shares)
    path = nonlinear(model, to=FACTORS)
    name = f"cantilever under end shear, 16 × 1 {shape}s"
    found = _visited(path, tip, "ux uz").mean(axis=1) * (-1, 1)
    for (what, table), values in zip(END_SHEAR.items(), found.T, strict=True):
        yield _worst(f"{name}: {what}", table, values)


def roll_up(shape: str) -> Iterator[Check]:
    """An end moment rolls the strip into a circle."""
    model, tip, shares = strip(12, shape)
    model.load(tip, my=-pi * 100 / 6 * shares)
    found = _visited(nonlinear(model, to=FACTORS), tip, "ux uz").mean(axis=1) / 12
    angle = 2 * pi * np.array(FACTORS)
    exact = np.column_stack([sin(angle) / angle - 1, (1 - cos(angle)) / angle])
    miss = np.max(np.linalg.norm(found - exact, axis=1) / np.linalg.norm(exact, axis=1))
    name = f"roll-up, 16 × 1 {shape}s: worst error of the tip, over its displacement"
    yield Check(name, 0, miss, 0.01, absolute=True, note="the exact circle")


def slit_plate(shape: str) -> Iterator[Check]:
    """An annulus, slit along a radius, lifted at one side of the slit."""

    def surface(s: Floats, t: Floats) -> tuple[Floats, Floats, float]:
        return (6 + 4 * s) * cos(2 * pi * t), (6 + 4 * s) * sin(2 * pi * t), 0.0

    model, grid = surface_model(Shell(0.03, Material(E=21e6, nu=0.0)), surface, (10, 80), shape)
    model.keep_apart(grid[:, [0, -1]])
    model.fix(grid[:, 0], "all")
    model.element_load("shell", edge=grid[:, -1], qz=0.8)
    found = _visited(nonlinear(model, to=FACTORS), grid[[0, -1], -1], "uz")
    for (corner, table), values in zip(SLIT_PLATE.items(), found.T, strict=True):
        yield _worst(f"slit annular plate, 10 × 80 {shape}s: {corner} corner", table, values)


def roof_model(shape: str, thickness: float, n: int) -> tuple[Model, int]:
    """A quarter of a shallow roof on hinged straight edges, and the node under the force."""
    shell = Shell(thickness, Material(E=3102.75, nu=0.3))
    model, grid = surface_model(
        shell, lambda s, t: (254 * s, 2540 * sin(t / 10), 2540 * cos(t / 10)), (n, n), shape
    )
    model.fix(grid[0], SYMMETRY["x"])
    model.fix(grid[:, 0], SYMMETRY["y"])
    model.fix(grid[:, -1], "ux uy uz")
    model.load(grid[0, 0], fz=-3000 / 4)
    return model, grid[0, 0]


def hinged_roof(shape: str, thickness: float, n: int) -> Iterator[Check]:
    """The roof snaps through; the thinner one also snaps back.

    Near a limit point the load is compared at the tabulated deflection, elsewhere the reverse.
    """
    from scipy.interpolate import CubicSpline

    model, centre = roof_model(shape, thickness, n)
    path = nonlinear(model, control="arc-length", to=1.1)
    sags = -path.displacement_history(centre, "uz")
    along = np.append(0, np.hypot(np.diff(path.factors), np.diff(sags) / sags.max()).cumsum())
    load, sag = CubicSpline(along, path.factors), CubicSpline(along, sags)
    turns = along[[event.step for event in path.events if event.kind == "limit point"]]
    name = f"hinged roof, t = {thickness}, quarter in {mesh_name(shape, n, n)}"
    for (factor, deflection), turn, limit in zip(
        LIMITS[thickness], turns, (0.01, 0.02), strict=True
    ):
        places = sag.solve(deflection, extrapolate=False)
        found = load(places[abs(places - turn).argmin()])
        yield Check(f"{name}: load at {deflection}", factor, float(found), limit, note=SZE)
    for branch, points in enumerate(BRANCHES[thickness]):
        for factor, deflection in points:
            places = load.solve(factor, extrapolate=False)
            (found,) = sag(places[np.searchsorted(turns, places) == branch])
            limit = 0.02 if branch == 1 else 0.01
            yield Check(f"{name}: deflection at {factor}", deflection, found, limit, note=SZE)


def newtons_order(shape: str) -> Iterator[Check]:
    """The order of convergence, from the last three residuals above round-off in a long step."""
    model, _ = roof_model(shape, 12.7, 8)
    residuals = nonlinear(model, to=0.3, steps=1, tolerance=1e-12).residuals[-1]
    first, second = np.diff(np.log(residuals[residuals > 1e-12][-3:]))
    yield Check(
        f"hinged roof, 8 × 8 {shape}s: order of Newton's convergence", 2, second / first, 0.2
    )


def plastic_strip(shape: str) -> Iterator[Check]:
    """A strip with free sides is bent to 20 times its yield curvature, and then let go."""
    E, fy, t = 2e5, 200.0, 0.1
    shell = Shell(t, Material(E=E, nu=0.3, fy=fy))
    model, grid = surface_model(shell, lambda s, t: (s, t / 4, 0), (4, 1), shape)
    model.fix(grid[0], "ux uz ry")
    model.fix(grid[0, 0], "uy")
    model.tie(grid[-1, 0], grid[-1, 1], "ry")
    tip, plastic, at_yield = grid[-1, 0], fy * t**2 / 4, 2 * fy / (E * t)
    model.load(tip, my=1 / 4, case="moment")
    bent = nonlinear(model, "moment", control=(tip, "ry"), to=20 * at_yield, geometry="small")
    moment = bent.factors[-1]
    free = nonlinear(model, {"moment": -moment}, preload=bent, geometry="small")
    name, note = f"plastic strip, 4 × 1 {shape}s", "an elastic, perfectly plastic beam"
    yield Check(f"{name}: plastic moment", plastic, moment, 0.01, note=note)
    back = bent.displacement(tip, "ry") - free.displacement(tip, "ry")
    yield Check(f"{name}: spring-back", 1.5 * at_yield, back, 0.01, note=note)
    residual = free.forces("shell")["sx_top"].mean()
    yield Check(f"{name}: residual stress at the face", -fy / 2, residual, 0.01, note=note)


def checks() -> Iterator[Check]:
    """The two largest models are run in quads alone."""
    for shape in SHAPES:
        for problem in (end_shear, roll_up, newtons_order, plastic_strip):
            yield from problem(shape)
        yield from hinged_roof(shape, 12.7, 16)
    for shape in QUADRATIC:
        yield from end_shear(shape)
        yield from roll_up(shape)
    yield from hinged_roof("quad8", 12.7, 8)
    yield from hinged_roof("quad", 6.35, 24)
    yield from slit_plate("quad")


def _visited(path: PathResult, nodes: Ints, dofs: str) -> Floats:
    return np.array([path.displacement(nodes, dofs, step=path.step_at(f)) for f in FACTORS])


def _worst(name: str, table: list[float], values: Floats) -> Check:
    i = int(np.argmax(abs(values / table - 1)))
    return Check(f"{name}, worst of five loads ({FACTORS[i]})", table[i], values[i], 0.01, note=SZE)
