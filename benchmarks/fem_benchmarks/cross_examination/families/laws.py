"""Materials in bars, fibres and shell layers under uniform stress, against their closed forms."""

from dataclasses import dataclass

import numpy as np
from numpy.random import Generator

from fem_analyses import nonlinear
from fem_benchmarks.cross_examination.evidence import Comparison, Evidence, family
from fem_benchmarks.cross_examination.generators import chance
from fem_core import Law, Material, Model
from fem_core.base import Floats
from fem_elements import Beam, Bilinear, RectangleSection, Shell, Truss

_VOLUME = np.array([1.0, 1, 1, 0, 0, 0])
_DEVIATOR = np.diag([1, 1, 1, 0.5, 0.5, 0.5]) - np.outer(_VOLUME, _VOLUME) / 3


@dataclass(frozen=True, eq=False)
class Hencky(Law):
    """Nonlinear elasticity: the shear modulus is G (1 - q / strength) at a von Mises stress q."""

    E: Floats
    nu: Floats
    strength: Floats

    components = 6

    def update(self, strain: Floats, state: Floats) -> tuple[Floats, Floats, Floats]:
        K, G = self.E / (3 - 6 * self.nu), self.E / (2 + 2 * self.nu)
        linear = 2 * G[:, None] * (strain @ _DEVIATOR)
        mises = np.sqrt(1.5 * linear**2 @ (2 - _VOLUME)) + 1e-15 * self.strength
        share = 1 / (1 + mises / self.strength)
        tangent = np.multiply.outer(K, np.outer(_VOLUME, _VOLUME))
        tangent += np.multiply.outer(2 * G * share, _DEVIATOR)
        fall = 3 * G * share**2 / (self.strength * mises)
        tangent -= np.einsum("n,ni,nj->nij", fall, linear, linear)
        return share[:, None] * linear + np.outer(K * (strain @ _VOLUME), _VOLUME), tangent, state


@family(share=1)
def laws_reduced(rng: Generator) -> Evidence:
    """A law of three dimensions in a bar, a beam and a shell that is also stressed across."""
    E, nu = 10 ** rng.uniform(0, 11), rng.uniform(0, 0.48)
    strength, size = E * 10 ** rng.uniform(-4, -2), 10 ** rng.uniform(-1, 3)
    along, across = strength * rng.uniform(-0.55, 0.55, 2)
    steel = Material(E, nu, law=Hencky(*np.array([[E], [nu], [strength]])))
    model, ends = _specimens(size, Truss(1.0, steel), steel, along, across)
    yield model
    result = nonlinear(model, geometry="small", steps=int(rng.integers(1, 4)))
    x, y = along, np.array([0, 0, across])
    mean, share = (x + y) / 3, 1 - np.sqrt(x * x - x * y + y * y) / strength
    strain = mean * (1 - 2 * nu) / E + (x - mean) * (1 + nu) / (E * share)
    yield Comparison("stretch", result.displacement(ends, "ux"), size * strain, 1e-6)


@family(share=1)
def laws_cycled(rng: Generator) -> Evidence:
    """Bilinear steel in a bar, a beam and a shell, through reversals of stress."""
    E, size = 10 ** rng.uniform(0, 11), 10 ** rng.uniform(-1, 3)
    fy, H = E * 10 ** rng.uniform(-4, -2.5), E * 10 ** rng.uniform(-2, -0.5)
    Et, rule = E * H / (E + H), "kinematic" if chance(rng, 0.5) else "isotropic"
    peaks = rng.uniform(0.5, 1.6, 4) * (1, -1, 1, -1)
    bar = Truss(1.0, Material(E, law=Bilinear(E, fy, Et, hardening=rule)))
    model, ends = _specimens(size, bar, Material(E, 0.3, fy=fy, Et=Et), fy, 0.0, rule)
    yield model
    result = nonlinear(model, to=list(peaks), geometry="small", steps=2)
    centre, radius, plastic = 0.0, 1.0, 0.0
    for peak in peaks:
        excess = np.sign(peak - centre) * max(abs(peak - centre) - radius, 0)
        plastic += excess * fy / H
        centre += excess * (rule == "kinematic")
        radius += abs(excess) * (rule == "isotropic")
    stretch = size * (plastic + peaks[-1] * fy / E)
    yield Comparison("stretch", result.displacement(ends, "ux"), stretch, 1e-5, size * fy / H)


def _specimens(
    size: float, bar: Truss, material: Material, along: float, across: float, rule: str = ""
) -> tuple[Model, list[int]]:
    """A bar, a beam and a square shell side by side under given stresses, and their free ends."""
    model, depth = Model(plane="xy"), size / 10
    options = {"hardening": rule} if rule else {}
    beam = Beam(RectangleSection(b=depth, h=depth), material, **options)  # type: ignore[arg-type]
    ends = []
    for y, element, area in ((-2 * size, bar, 1.0), (-size, beam, depth**2)):
        nodes = model.line((0, y, 0), (size, y, 0))
        model.add(element, nodes)
        model.fix(nodes[0], "ux")
        model.fix(nodes, "uy")
        model.load(nodes[1], fx=along * area)
        ends.append(int(nodes[1]))
    grid = model.patch([(0, 0, 0), (size, 0, 0), (size, size, 0), (0, size, 0)])
    model.add(Shell(depth, material, **options), grid)  # type: ignore[arg-type]
    model.fix(grid[0], "ux")
    model.fix(grid[:, 0], "uy")
    model.fix(grid, "rz")
    model.load(grid[1], fx=along * size * depth / 2)
    model.load(grid[:, 1], fy=across * size * depth / 2)
    return model, [*ends, int(grid[1, 1])]
