"""Elastic buckling of plates, a cylinder and a ring, in every cell shape."""

from collections.abc import Iterator

import numpy as np
from numpy import cos, pi, sin

from fem_analyses import buckling
from fem_benchmarks.check import Check
from fem_benchmarks.standard.surfaces import (
    QUADRATIC,
    SHAPES,
    SYMMETRY,
    border,
    mesh_name,
    surface_model,
)
from fem_core import Material
from fem_core.base import Floats
from fem_elements import Shell

ACROSS = 32
MODES = 10
TERMS = 16
"""Polynomials in each direction of the Ritz solution, which settle ten modes within 0.01 %."""


def plate_coefficients(shape: str, load: str, clamped: bool, n: int = ACROSS) -> Floats:
    """The first ten k = σ t b² / π² D of a square plate with b / t = 1000.

    `load` is "compression", "bending" or "shear".
    """
    t, nu = 1e-3, 0.3
    shell = Shell(t, Material(E=12 * (1 - nu**2) / (pi**2 * t**3), nu=nu))
    model, grid = surface_model(shell, lambda s, t: (s, t, 0), (n, n), shape)
    model.fix(border(grid), "uz rx ry" if clamped else "uz")
    model.fix(grid[0, 0], "ux uy")
    model.fix(grid[-1, 0], "uy")
    for end, sign in ((0, -1), (-1, 1)):
        if load == "shear":
            model.element_load("shell", edge=grid[end], qy=sign)
            model.element_load("shell", edge=grid[:, end], qx=sign)
        else:
            model.element_load("shell", edge=grid[end], qn=(1 if load == "bending" else -1, -1))
    return buckling(model, modes=MODES).factors


def ritz_coefficients(load: str, clamped: bool, terms: int = TERMS) -> Floats:
    """The same by Ritz's method on Kirchhoff's plate, with Legendre polynomials."""
    from scipy.linalg import eigh

    x, weights = np.polynomial.legendre.leggauss(terms + 6)
    held = np.polynomial.Legendre.fromroots([-1, 1] * (2 if clamped else 1))
    basis = [held * np.polynomial.Legendre.basis(i) for i in range(terms)]
    slopes = [np.array([2**m * f.deriv(m)(x) for f in basis]) for m in range(3)]

    def integral(a: int, b: int, factor: Floats | float = 1.0) -> Floats:
        return slopes[a] * (weights * factor) @ slopes[b].T

    plain, first, second = (integral(m, m) for m in range(3))
    # With w = 0 all round, the strain energy does not depend on Poisson's ratio.
    stiffness = np.kron(second, plain) + 2 * np.kron(first, first) + np.kron(plain, second)
    if load == "shear":
        work = 2 * np.kron(integral(1, 0), integral(0, 1))
    else:
        work = np.kron(first, integral(0, 0, x if load == "bending" else 1.0))
    return 1 / (pi**2 * eigh(work, stiffness, eigvals_only=True)[::-1][:MODES])


def cylinder_stresses(shape: str, along: int = 48, around: int = 64) -> Floats:
    """The first two buckling stresses in psi; half the circumference is meshed."""
    shell = Shell(0.25, Material(E=30e6, nu=0.3))
    model, grid = surface_model(
        shell, lambda s, t: (800 * s, 100 * sin(pi * t), 100 * cos(pi * t)), (along, around), shape
    )
    model.fix(grid[:, [0, -1]], SYMMETRY["y"])
    model.fix(grid[[0, -1]], "uy uz")
    model.fix(grid[along // 2, around // 2], "ux")
    for end in (0, -1):
        model.element_load("shell", edge=grid[end], qn=-0.25)
    return buckling(model, modes=2).factors


def ring_pressure(shape: str, follower: bool, n: int = 24) -> float:
    """The buckling pressure of a ring with R = 100 and EI = 2.5e6; a quarter is meshed."""
    shell, across = Shell(1.0, Material(E=30e6, nu=0.0)), 2 if shape in QUADRATIC else 1
    model, grid = surface_model(
        shell, lambda s, t: (100 * cos(s * pi / 2), 100 * sin(s * pi / 2), t), (n, across), shape
    )
    model.fix(grid, SYMMETRY["z"])
    model.fix(grid[0], SYMMETRY["y"])
    model.fix(grid[-1], SYMMETRY["x"])
    model.element_load("shell", pressure=-1, follower=follower)
    return buckling(model, modes=1).factors[0]


def checks() -> Iterator[Check]:
    """A spurious mode would shift the ten plate coefficients out of step with Ritz's."""
    ritz = "Ritz's method on Kirchhoff's plate"
    for load in ("compression", "bending", "shear"):
        for clamped in (False, True):
            exact = ritz_coefficients(load, clamped)
            for shape in SHAPES + QUADRATIC:
                found = plate_coefficients(shape, load, clamped)
                edges = "clamped" if clamped else "simply supported"
                name = f"square plate in {load}, {edges}, {mesh_name(shape, ACROSS, ACROSS)}"
                yield Check(f"{name}: k", exact[0], found[0], 0.01, note=ritz)
                worst = np.argmax(abs(found / exact - 1))
                yield Check(f"{name}: worst of ten k", exact[worst], found[worst], 0.05, note=ritz)
    for shape in SHAPES + QUADRATIC:
        for waves, exact_stress, stress in zip(
            ("1 × 4", "2 × 5"), (40776, 43393), cylinder_stresses(shape), strict=True
        ):
            name = f"cylinder in compression, mode {waves}, psi, half in {mesh_name(shape, 48, 64)}"
            yield Check(name, exact_stress, stress, 0.02, note="Flügge's formula")
        for follower, factor in ((True, 3), (False, 4)):
            kind = "follower" if follower else "dead"
            name = f"ring under {kind} pressure, quarter in {mesh_name(shape, 24)}"
            found_pressure = ring_pressure(shape, follower)
            yield Check(name, 2.5 * factor, found_pressure, 0.01, note=f"{factor} EI / R³")
