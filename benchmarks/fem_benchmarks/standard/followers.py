"""Loads that turn with the structure: Beck's column, Ziegler's pendulum and a ring."""

from collections.abc import Iterator

import numpy as np

from fem_analyses import buckling, flutter, modal
from fem_benchmarks.check import Check
from fem_core import AnalysisError, Material, Model
from fem_elements import Beam, LineFollower, PointMass, Section, Spring, follower_load

BECK = "Beck (1952): a uniform cantilever under a tip force that stays tangent to it."
ZIEGLER = "Ziegler (1952): two rigid bars on springs; closed form."


def checks() -> Iterator[Check]:
    """Flutter, buckling and vibration under follower loads."""
    yield from _column()
    found = flutter(pendulum())
    yield Check("Ziegler's pendulum, P l / k", 3.5 - 2**0.5, found.factor, 0.01, note=ZIEGLER)
    yield Check("Ziegler's pendulum, ω", 2**-0.25, 2 * np.pi * found.frequency, 0.01, note=ZIEGLER)
    yield from _free_ring()


def cantilever(cells: int = 20) -> Model:
    """Along x in the xz plane, with EI = m = L = 1; its tip is node `cells`."""
    model = Model(plane="xz")
    beam = Beam(Section(A=1e6, Iy=1, Iz=1, J=1), Material(E=1, nu=0.3, density=1e-6))
    model.add(beam, model.line((0, 0, 0), (1, 0, 0), cells))
    model.fix(0, "all")
    return model


def pendulum() -> Model:
    """Two bars with k = l = m = 1, the masses 2m and m, and a thrust along the outer bar."""
    model = Model(plane="xz")
    ground, root, knee, shin, tip = model.add_nodes([(x, 0, 0) for x in (0, 0, 1, 1, 2)])
    model.rigid_link([root, shin], [knee, tip])
    model.tie([root, shin], [ground, knee], "ux uz")
    model.add(Spring(ry=1.0), [[ground, root], [knee, shin]])
    model.add(PointMass(np.array([2.0, 1.0])), [[knee], [tip]])
    model.fix(ground, "all")
    follower_load(model, tip, fx=-1)
    return model


def ring(cells: int = 128) -> Model:
    """A free steel ring of radius 50 mm and section 2 × 1 mm, under 1 N/mm; in N, mm, t and s."""
    model, angles = Model(plane="xy"), 2 * np.pi * np.arange(cells) / cells
    nodes = model.add_nodes(50 * np.column_stack([np.cos(angles), np.sin(angles), 0 * angles]))
    sides = np.column_stack([nodes, np.roll(nodes, -1)])
    section = Section(A=2, Iy=1 / 6, Iz=1 / 6, J=1)
    model.add(Beam(section, Material(E=200e3, nu=0.3, density=7.85e-9)), sides)
    model.element_load(model.add(LineFollower(axis=(0, 0, 1)), sides), normal=1.0, case="q")
    return model


def _column() -> Iterator[Check]:
    model, name = cantilever(), "Beck's column, 20 beams"
    follower_load(model, 20, fx=-1)
    try:
        bifurcations = len(buckling(model).factors)
    except AnalysisError:
        bifurcations = 0
    yield Check(f"{name}, static bifurcations", 0, bifurcations, 0, absolute=True, note=BECK)
    found = flutter(model)
    yield Check(f"{name}, flutter at P L² / EI", 20.05, found.factor, 0.01, note=BECK)
    yield Check(f"{name}, ω at flutter", 11.02, 2 * np.pi * found.frequency, 0.01, note=BECK)


def _free_ring() -> Iterator[Check]:
    model, name = ring(), "free ring under follower pressure, 128 beams"
    yield Check(f"{name}, buckling (N/mm)", 0.8, buckling(model).factor, 0.01, note="3 EI / R³.")
    for q, reference in ((0.0, 248.9), (0.6, 124.5)):
        found = modal(model, modes=4, preload={"q": q}).frequencies[3]
        note = "ω² = 7.2 (EI / μ R⁴) (1 - q R³ / 3 EI)."
        yield Check(f"{name}, ovalling at {q:g} N/mm (Hz)", reference, found, 0.01, note=note)
