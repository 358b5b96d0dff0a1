"""A solid on a reference cell that Keta does not have, judged by closed forms."""

import itertools
from dataclasses import dataclass

import numpy as np
from numpy.random import Generator

from fem_analyses import static
from fem_benchmarks.cross_examination.disguises import any_turn
from fem_benchmarks.cross_examination.evidence import Comparison, Evidence, family
from fem_benchmarks.cross_examination.generators import decades
from fem_core import Cells, Element, Material, Model, ReferenceCell, gauss_rule
from fem_core.base import Floats

CUBE = np.array([(x, y, z) for z in (0, 1) for x, y in [(0, 0), (1, 0), (1, 1), (0, 1)]])
SIDES = [(0, 3, 2, 1), (4, 5, 6, 7), (0, 1, 5, 4), (1, 2, 6, 5), (2, 3, 7, 6), (3, 0, 4, 7)]
BRICK = ReferenceCell(
    "examined brick",
    2 * CUBE - 1,
    powers=CUBE,
    faces=[("quad", side) for side in SIDES],
    **gauss_rule(2, 3),
    meshio="hexahedron",
)


@dataclass(frozen=True, eq=False)
class ExaminedBrick(Element):
    """The trilinear elastic hexahedron."""

    material: Material

    shapes = (BRICK,)
    dofs = ("ux", "uy", "uz")
    reads_cells = True

    def stiffness(self, cells: Cells) -> Floats:
        G, nu = (cells[f"material.{name}"].reshape(-1, 1, 1, 1, 1) for name in ("G", "nu"))
        gradients = cells.gradients()
        products = np.einsum("nq,nqai,nqbj->naibj", cells.measures(), gradients, gradients)
        shear = products.swapaxes(2, 4) + np.einsum("nakbk,ij->naibj", products, np.eye(3))
        return (G * (shear + 2 * nu / (1 - 2 * nu) * products)).reshape(-1, 24, 24)


@family(share=1)
def foreign_cells(rng: Generator) -> Evidence:
    """A skew block of distorted bricks under a uniform stress, and floating in a liquid."""
    counts, turn = rng.integers(1, 5, 3), any_turn(rng)
    size = decades(rng, 1e-2, 1e4) * 10 ** rng.uniform(-0.7, 0.7, 3)
    grid = np.moveaxis(np.indices(tuple(counts + 1)), 0, -1)
    shifted = grid + rng.uniform(-0.15, 0.15, grid.shape) * ((grid > 0) & (grid < counts))
    E, nu, g = decades(rng, 1e3, 1e11), rng.uniform(0, 0.45), rng.normal(size=3)
    density = 1e-4 * E / size.max()

    model = Model()
    ids = model.add_nodes((shifted * size / counts).reshape(-1, 3) @ turn).reshape(grid.shape[:3])
    cubes = np.indices(tuple(counts)).reshape(3, -1)
    cells = np.column_stack([ids[tuple(cubes + corner[:, None])] for corner in CUBE])
    group = model.add(ExaminedBrick(Material(E, nu, density=density)), rng.permutation(cells))
    held = ids[[0, -1, 0], [0, 0, -1], 0]

    stress = 1e-4 * E * rng.normal(size=(3, 3))
    stress += stress.T
    exact = model.xyz @ ((1 + nu) * stress - nu * np.trace(stress) * np.eye(3)) / E
    for axis, (end, sign) in itertools.product(range(3), ((0, -1), (-1, 1))):
        qx, qy, qz = sign * stress @ turn[axis]
        model.element_load(group, face=ids.take(end, axis), qx=qx, qy=qy, qz=qz, case="stress")
    for axis, name in enumerate(("ux", "uy", "uz")):
        model.fix(held, name, value=exact[held, axis], case="stress")

    def depth_pressure(*xyz: Floats) -> Floats:
        return density * np.stack(xyz, axis=-1) @ g

    model.gravity(g, case="afloat")
    model.element_load(group, face=ids.ravel(), pressure=depth_pressure, case="afloat")
    yield model
    found = static(model, "stress").displacement(ids.ravel(), "ux uy uz")
    yield Comparison("displacements", found, exact, 1e-7)
    net = static(model, "afloat").reaction(held, "fx fy fz").sum(axis=0)
    weight = density * size.prod() * float(np.linalg.norm(g))
    yield Comparison("weight less buoyancy", net, np.zeros(3), 1e-7, weight)
