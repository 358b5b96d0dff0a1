"""The strength of an imperfect square plate in compression, beside Winter and CalculiX.

The plate is simply supported, its loaded edges stay straight and its other edges may pull in. The
steel is perfectly plastic with no residual stress, and the bow is one half-wave of b / 200 each
way. A quarter is meshed, with the plate's centre at the origin. Units are N and mm.
"""

from collections.abc import Iterator

import numpy as np
from numpy import cos, pi

from fem_analyses import nonlinear
from fem_benchmarks.check import Check
from fem_benchmarks.standard.surfaces import SHAPES, SYMMETRY, surface_model
from fem_core import Material
from fem_core.base import Floats
from fem_elements import Shell

B, E, NU, FY = 1000.0, 210e3, 0.3, 355.0
SHORTENING = 1.6 * FY / E * B / 2
"""Of the quarter: beyond the peak of every plate here."""
CALCULIX = {25.0: 0.8376, 16.0: 0.5929, 10.0: 0.4257}
"""Strength over fy by thickness, from running `calculix_deck` in CalculiX 2.20.

For t = 16, 12 × 12 cells with six layers give the same four digits.
"""


def strength(shape: str, thickness: float, n: int = 12) -> float:
    """The largest mean stress over fy, as the loaded edge is moved in."""
    shell = Shell(thickness, Material(E=E, nu=NU, fy=FY))
    model, grid = surface_model(shell, _bowed, (n, n), shape)
    model.fix(grid[0], SYMMETRY["x"])
    model.fix(grid[:, 0], SYMMETRY["y"])
    model.fix(np.append(grid[-1], grid[:, -1]), "uz")
    model.fix(grid[-1], "ux", -SHORTENING)
    forces = nonlinear(model, steps=20).reaction_history(grid[-1], "fx").sum(axis=1)
    return -forces.min() / (B / 2 * thickness * FY)


def winter(thickness: float) -> float:
    """Winter's effective width over the width, (λ - 0.22) / λ², with λ² = fy / σcr."""
    slenderness = B / thickness * np.sqrt(3 * (1 - NU**2) * FY / E) / pi
    return (slenderness - 0.22) / slenderness**2


def checks() -> Iterator[Check]:
    """Winter's formula is a fit to tests, so it is only shown."""
    for thickness, reference in CALCULIX.items():
        for shape in SHAPES:
            name = (
                f"imperfect plate, b / t = {B / thickness:g}, quarter in 12 × 12 {shape}s: σu / fy"
            )
            found = strength(shape, thickness)
            yield Check(name, reference, found, 0.03, note="CalculiX 2.20, S8R, on the same model")
            if shape == "quad":
                yield Check(name, winter(thickness), found, None, note="Winter's formula")


def calculix_deck(thickness: float, n: int = 8, layers: int = 4) -> str:
    """The same plate in S8R cells. The strength is the largest total reaction in its .dat file.

    The section is layered because one S8R layer has only two points through its thickness.
    """
    ids = np.arange(1, (2 * n + 1) ** 2 + 1).reshape(2 * n + 1, -1)
    i, j = np.indices(ids.shape)
    xyz = np.stack(_bowed(i / (2 * n), j / (2 * n)), axis=-1)
    used = (i % 2 == 0) | (j % 2 == 0)
    cells = (
        ids[:-1:2, :-1:2].reshape(-1, 1)
        + (ids - 1)[[0, 2, 2, 0, 1, 2, 1, 0], [0, 0, 2, 2, 0, 1, 2, 1]]
    )
    lines = ["*NODE"]
    lines += [
        f"{k},{x:.6f},{y:.6f},{z:.6f}" for k, (x, y, z) in zip(ids[used], xyz[used], strict=True)
    ]
    lines += ["*ELEMENT,TYPE=S8R,ELSET=PLATE"]
    lines += [",".join(map(str, [k, *row])) for k, row in enumerate(cells, start=1)]
    for name, nodes in (("X0", ids[0]), ("Y0", ids[:, 0]), ("X1", ids[-1]), ("Y1", ids[:, -1])):
        lines += [f"*NSET,NSET={name}", *map(str, nodes)]
    lines += ["*MATERIAL,NAME=STEEL", "*ELASTIC", f"{E},{NU}", "*PLASTIC", f"{FY},0"]
    lines += ["*SHELL SECTION,ELSET=PLATE,COMPOSITE", *[f"{thickness / layers},,STEEL"] * layers]
    lines += ["*BOUNDARY", "X0,1", "X0,5,6", "Y0,2", "Y0,4", "Y0,6", "X1,3", "Y1,3"]
    lines += ["*STEP,NLGEOM,INC=200", "*STATIC", "0.025,1,1e-4,0.025"]
    lines += ["*BOUNDARY", f"X1,1,1,{-SHORTENING:.6f}", "*NODE PRINT,NSET=X1,TOTALS=ONLY", "RF"]
    return "\n".join([*lines, "*END STEP", ""])


def _bowed(s: Floats, t: Floats) -> tuple[Floats, Floats, Floats]:
    return B / 2 * s, B / 2 * t, B / 200 * cos(s * pi / 2) * cos(t * pi / 2)
