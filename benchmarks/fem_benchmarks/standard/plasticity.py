"""Event loads and collapse loads of small structures against hand solutions and limit analysis."""

from collections.abc import Iterator

import numpy as np

from fem_analyses import PathResult, event_to_event, nonlinear
from fem_benchmarks.check import Check
from fem_core import Material, Model
from fem_core.base import Floats
from fem_elements import Beam, Bilinear, Cable, Gap, Law, Section, Spring, Truss

EXACT = 1e-8
E, FY, AREA = 200e9, 250e6, 1e-3
SQUASH, MP = AREA * FY, 100e3
ROOT2 = np.sqrt(2)


def checks() -> Iterator[Check]:
    """Loads are in units of the squash load Np, or of the plastic moment Mp over a length."""
    for part in (_three_bars, _cycle, _unloading, _contact, _beams, _portals, _large, _random):
        yield from part()


def three_bars(law: Law) -> Model:
    """Node 0 hangs from a vertical bar of length 1 and two at 45°, and carries Np."""
    model = Model(plane="xz")
    model.add_nodes([(0, 0, 0), (-1, 0, 1), (0, 0, 1), (1, 0, 1)])
    model.add(Truss(AREA, Material(E), law=law), [(1, 0), (2, 0), (3, 0)], name="bars")
    model.fix([1, 2, 3], "ux uz")
    model.load(0, fz=-SQUASH)
    return model


def random_truss(seed: int, Et: float = 0.0) -> tuple[Model, float]:
    """An irregular cross-braced truss under random loads, and its limit load for Et = 0.

    The limit load is the largest factor that bar forces within ±Np can balance, which is a
    linear programme.
    """
    from scipy.optimize import linprog

    random = np.random.default_rng(seed)
    grid = np.arange(3 * random.integers(3, 7)).reshape(-1, 3)
    xy = np.column_stack(np.divmod(grid.ravel(), 3)) + random.uniform(-0.25, 0.25, (grid.size, 2))
    near, far = grid[:-1], grid[1:]
    chords_and_posts = [(near, far), (far[:, :-1], far[:, 1:])]
    pairs = [*chords_and_posts, (near[:, :-1], far[:, 1:]), (near[:, 1:], far[:, :-1])]
    bars = np.vstack([np.column_stack([a.ravel(), b.ravel()]) for a, b in pairs])
    areas, loads = random.uniform(0.3, 2, len(bars)), random.normal(size=(far.size, 2))

    model = Model(plane="xy")
    model.add_nodes(np.column_stack([xy, np.zeros(len(xy))]))
    model.add(Truss(AREA * areas, Material(E, fy=FY, Et=Et)), bars, name="bars")
    model.fix(grid[0], "ux uy")
    model.load(far.ravel(), fx=SQUASH * loads[:, 0], fy=SQUASH * loads[:, 1])

    chords, each = xy[bars[:, 1]] - xy[bars[:, 0]], np.arange(len(bars))
    axes, pulls = chords / np.hypot(*chords.T)[:, None], np.zeros((len(xy), 2, len(bars)))
    pulls[bars[:, 0], :, each], pulls[bars[:, 1], :, each] = axes, -axes
    balance = np.column_stack([pulls[3:].reshape(-1, len(bars)), loads.ravel()])
    bounds = [*zip(-areas, areas, strict=True), (0, None)]
    best = linprog(-np.eye(len(bounds))[-1], A_eq=balance, b_eq=0 * loads.ravel(), bounds=bounds)
    return model, float(best.x[-1])


def _factors(result: PathResult, kind: str, index: int | None = None) -> Floats:
    """The factors of the events of one kind, in one cell or in all; a NaN stands for a lack."""
    events = (e for e in result.events if e.kind == kind and index in (None, e.index))
    return np.array([*(event.factor for event in events), np.nan, np.nan])


def _three_bars() -> Iterator[Check]:
    result = event_to_event(three_bars(Bilinear(E, FY)))
    yield Check("Three bars: first yield", 1 + 1 / ROOT2, _factors(result, "yield")[0], EXACT)
    yield Check("Three bars: collapse", 1 + ROOT2, _factors(result, "mechanism")[0], EXACT)
    sag = -result.displacement(0, "uz") * E / FY
    yield Check("Three bars: deflection at collapse, in yield strains", 2, sag, EXACT)
    result = event_to_event(three_bars(Bilinear(E, FY, E / 10, fu=1.5 * FY)))
    # The middle bar breaks at 6 yield strains, when the others have 3.
    breaks = _factors(result, "fracture", 1)[0]
    yield Check("Three bars, Et = E/10, fu = 1.5 fy: fracture", 1.5 + 1.2 * ROOT2, breaks, EXACT)


def _cycle() -> Iterator[Check]:
    elastic, peak = 1 + 1 / ROOT2, 2.2
    result = event_to_event(three_bars(Bilinear(E, FY)), path=[peak, 0, -peak, 0])
    residual = result.forces("bars", step=result.events[1].step + 1)["N"][1] / SQUASH
    yield Check("Load cycle: force left in the middle bar", 1 - peak / elastic, residual, EXACT)
    again = _factors(result, "yield", 1)[1]
    yield Check("Load cycle: reverse yield", peak - 2 * elastic, again, EXACT)
    stress = 1 + 0.1 * (peak - elastic) / (0.1 + 1 / ROOT2)
    for hardening, span in (("kinematic", 2), ("isotropic", 2 * stress)):
        law = Bilinear(E, FY, E / 10, hardening=hardening)
        again = _factors(event_to_event(three_bars(law), path=[peak, -peak]), "yield", 1)[1]
        yield Check(f"Load cycle, {hardening}: reverse yield", peak - span * elastic, again, EXACT)


def _unloading() -> Iterator[Check]:
    """A rigid beam on three equally stiff hangers, loaded halfway between the first two."""
    model = Model(plane="xz")
    beam = model.add_nodes([(x, 0, 0) for x in (0, 1, 2, 0.5)])
    tops = model.add_nodes([(x, 0, 1) for x in (0, 1, 2)])
    law = Bilinear(E, FY * np.array([10.0, 20, 1]))
    model.add(Truss(AREA, Material(E), law=law), np.column_stack([tops, beam[:3]]))
    model.rigid_link(beam[3], beam[:3], pinned=True)
    model.fix(tops, "ux uz")
    model.fix(beam[3], "ux")
    model.load(beam[3], fz=-SQUASH)
    result, name = event_to_event(model), "Three hangers of strengths 10, 20, 1:"
    yield Check(f"{name} the last yields", 12, _factors(result, "yield", 2)[0], EXACT)
    yield Check(f"{name} it unloads as the first yields", 18, _factors(result, "unload")[0], EXACT)
    yield Check(f"{name} collapse", 22, _factors(result, "mechanism")[0], EXACT)


def _contact() -> Iterator[Check]:
    """A node between two equal cables with a pretension of Np/4, and a stop one yield strain on."""
    model, steel = Model(plane="xz"), Material(E, fy=FY)
    nodes = model.line((0, 0, 0), (2, 0, 0), 2)
    model.add(Cable(AREA, steel, initial_force=SQUASH / 4), nodes)
    model.add(Spring(ux=Gap(Bilinear(E * AREA, SQUASH), tension=FY / E)), [nodes[1]])
    model.fix(nodes[::2], "ux uz")
    model.load(nodes[1], fx=SQUASH)
    result, name = event_to_event(model), "Two cables and a stop:"
    yield Check(f"{name} one goes slack", 0.5, _factors(result, "slack")[0], EXACT)
    yield Check(f"{name} the other yields and meets it", 1, _factors(result, "close")[0], EXACT)
    yield Check(f"{name} collapse", 2, _factors(result, "mechanism")[0], EXACT)


def _hinged_beam() -> Beam:
    section = Section(0.01, 1e-4, 1e-4, 1e-6, Zy=MP / FY, Zz=MP / FY)
    return Beam(section, Material(E, nu=0.3, fy=FY), interaction=False)


def _beams() -> Iterator[Check]:
    span = 6.0
    model = Model(plane="xz")
    nodes = model.line((0, 0, 0), (2 * span, 0, 0), 4)
    model.add(_hinged_beam(), nodes)
    model.fix(nodes[::2], "ux uz")
    model.load(nodes[1::2], fz=-MP / span)
    result, name = event_to_event(model), "Two spans with central loads:"
    yield Check(f"{name} first hinge", 16 / 3, _factors(result, "hinge")[0], EXACT)
    yield Check(f"{name} collapse", 6, _factors(result, "mechanism")[0], EXACT)

    model = Model(plane="xz")
    nodes = model.line((0, 0, 0), (span, 0, 0), 2)
    model.element_load(model.add(_hinged_beam(), nodes), qz=-MP / span**2)
    model.fix(nodes[::2], "all")
    result, name = event_to_event(model), "Fixed ends, uniform load:"
    sag = -result.displacement(nodes[1], "uz") * E * 1e-4 / (MP * span**2)
    yield Check(f"{name} first hinges", 12, _factors(result, "hinge")[0], EXACT)
    yield Check(f"{name} collapse", 16, _factors(result, "mechanism")[0], EXACT)
    yield Check(f"{name} deflection at collapse, in Mp L²/EI", 1 / 12, sag, EXACT)


def _portals() -> Iterator[Check]:
    """Fixed bases, height h and span 2h; Mp/h sideways, and a multiple of it at mid-span."""
    h = 4.0
    for name, vertical, collapse in (("sway", 0.25, 4), ("combined", 1, 3), ("beam", 3, 4 / 3)):
        model = Model(plane="xz")
        left, right = (model.line((x, 0, 0), (x, 0, h)) for x in (0, 2 * h))
        girder = model.line(left[1], right[1], 2)
        for member in (left, girder, right):
            model.add(_hinged_beam(), member)
        model.fix([left[0], right[0]], "all")
        model.load(left[1], fx=MP / h)
        model.load(girder[1], fz=-vertical * MP / h)
        found = _factors(event_to_event(model), "mechanism")[0]
        yield Check(f"Portal: {name} mechanism", collapse, found, EXACT)


def _large() -> Iterator[Check]:
    """Two bars of half-span 1 and rise 0.1, pushed down or pulled up at the apex."""
    length, rise = np.hypot(1, 0.1), 0.1
    stretched, shortest = length * (1 + FY / E), np.cbrt(length)
    yields = 2 * np.sqrt(stretched**2 - 1) / stretched
    snaps = 2 * E / FY * np.sqrt(shortest**2 - 1) * (1 / shortest - 1 / length)
    for kind, sign, fy, reference in (("yield", 1, FY, yields), ("limit point", -1, None, snaps)):
        model = Model(plane="xz")
        nodes = model.add_nodes([(-1, 0, 0), (0, 0, rise), (1, 0, 0)])
        model.add(Truss(AREA, Material(E, fy=fy)), nodes)
        model.fix(nodes[::2], "ux uz")
        model.load(nodes[1], fz=sign * SQUASH)
        found = _factors(event_to_event(model, geometry="large"), kind)[0]
        yield Check(f"Shallow truss, large displacements: {kind}", reference, found, EXACT)


def _random() -> Iterator[Check]:
    for seed in range(3):
        model, limit = random_truss(seed)
        found, name = event_to_event(model).factors[-1], f"Random truss {seed}:"
        yield Check(f"{name} collapse", limit, found, EXACT, note="linear programme")
        model, path = random_truss(seed, E / 50)[0], [1.2 * limit, 0]
        exact = event_to_event(model, path=path).displacement()
        stepped = nonlinear(model, to=path, steps=200, geometry="small", progress=False)
        fine, size = (float(np.linalg.norm(u)) for u in (stepped.displacement(), exact))
        yield Check(f"{name} permanent set, m", fine, size, 1e-3, note="`nonlinear` in 400 steps")
