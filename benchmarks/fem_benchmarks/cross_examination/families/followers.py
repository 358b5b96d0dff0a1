"""Columns under follower forces, against their differential equation."""

import numpy as np
from numpy.random import Generator
from scipy.spatial.transform import Rotation

from fem_analyses import flutter
from fem_benchmarks.cross_examination.evidence import Comparison, Evidence, family
from fem_benchmarks.cross_examination.generators import decades
from fem_core import Material, Model
from fem_elements import Beam, PointMass, Section, follower_load

TERMS = 14


@family(share=2)
def follower_columns(rng: Generator) -> Evidence:
    """A cantilever with a tip mass, askew and unevenly meshed, under a thrust that partly turns."""
    length, E, density = decades(rng, 0.1, 1e3), decades(rng, 1e3, 1e11), decades(rng, 1e-9, 1e3)
    turning, tip_mass = rng.choice([rng.uniform(0, 0.45), rng.uniform(0.55, 1.2)]), rng.random()
    area, inertia = (length / 300) ** 2, (length / 300) ** 4 / 12
    axis = Rotation.from_rotvec(rng.normal(size=3)).apply([1, 0, 0])
    places = np.append(0, np.cumsum(rng.uniform(0.3, 1, 20)))
    model = Model()
    nodes = model.add_nodes(length * np.outer(places / places[-1], axis))
    # Far stiffer in the other plane, which then keeps its stability.
    section = Section(A=area, Iy=inertia, Iz=rng.uniform(5, 9) * inertia, J=9 * inertia)
    model.add(Beam(section, Material(E, 0.3, density=density)), nodes)
    model.add(PointMass(tip_mass * density * area * length), nodes[-1:, None])
    model.fix(nodes[0], "all")
    thrust = dict(zip(("fx", "fy", "fz"), -E * inertia / length**2 * axis, strict=True))
    follower_load(model, nodes[-1], **{name: turning * f for name, f in thrust.items()})
    model.load(nodes[-1], **{name: (1 - turning) * f for name, f in thrust.items()})
    yield model
    yield Comparison("critical factor", flutter(model).factor, _critical(turning, tip_mass), 2e-3)


def _critical(turning: float, tip_mass: float) -> float:
    """The lowest P L² / EI at which a mode of the column grows, by Galerkin's method."""
    x, weights = np.polynomial.legendre.leggauss(2 * TERMS)
    shapes = [np.polynomial.Legendre.basis(k, [0, 1]).integ(2, lbnd=0) for k in range(TERMS)]
    w, slope, curvature = (np.array([s.deriv(n)((x + 1) / 2) for s in shapes]) for n in range(3))
    tip, turn = (np.array([s.deriv(n)(1.0) for s in shapes]) for n in range(2))
    M, G, K = (each * weights / 2 @ each.T for each in (w, slope, curvature))
    M, G = M + tip_mass * np.outer(tip, tip), G - turning * np.outer(tip, turn)

    def grows(force: float) -> bool:
        mu = np.linalg.eigvals(np.linalg.solve(K - force * G, M))
        mu = mu[np.argsort(-abs(mu))[:4]]
        return bool(np.any((mu.real < 0) | (abs(mu.imag) > 1e-6 * abs(mu))))

    high = next(force for force in np.arange(0.1, 60, 0.1) if grows(force))
    low = high - 0.1
    for _ in range(20):
        middle = (low + high) / 2
        low, high = (low, middle) if grows(middle) else (middle, high)
    return float(high)
