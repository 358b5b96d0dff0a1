"""Random frames, as awkward as real ones: a 2 cm cell beside a 5 m one, joint zones of 1000 E."""

import copy
import itertools
from collections.abc import Callable, Iterable
from dataclasses import replace
from typing import Literal, TypeAlias

import numpy as np
from numpy.random import Generator

from fem_benchmarks.cross_examination.frames import Case, Frame, Joint, Member, Profile
from fem_benchmarks.cross_examination.judges.statics import Statics

Layout: TypeAlias = Callable[[Generator], Frame]
Detail: TypeAlias = Callable[[Frame, Generator], None]

X, Y, Z = np.eye(3)
ATTEMPTS = 200


def decades(rng: Generator, low: float, high: float) -> float:
    """A number that is as likely in one decade as in another."""
    return float(low * (high / low) ** rng.random())


def chance(rng: Generator, probability: float) -> bool:
    return bool(rng.random() < probability)


def some(rng: Generator, items: list[int], most: int) -> list[int]:
    """Between one and `most` of the items."""
    return [int(item) for item in rng.permutation(items)[: rng.integers(1, most + 1)]]


def fractions(rng: Generator, cells: int) -> np.ndarray:
    """Uneven stations from 0 to 1, whose cells differ up to fourfold."""
    stations = np.cumsum([0, *rng.uniform(1, 4, cells)])
    return stations / stations[-1]


def profile(rng: Generator) -> Profile:
    h = decades(rng, 0.15, 1.2)
    b, tw, tf = h * rng.uniform([0.3, 0.015, 0.03], [1.0, 0.04, 0.07])
    return Profile(h, b, tw, tf, closed=decades(rng, 1, 200))


def sound(layout: Layout, rng: Generator) -> Frame:
    """A frame of this layout that is no mechanism."""
    for _ in range(ATTEMPTS):
        frame = layout(rng)
        if not len(Statics(frame).mechanisms()):
            return frame
    raise RuntimeError(f"{layout} makes only mechanisms.")


def add_beam(frame: Frame, rng: Generator, a: int, b: int, up: np.ndarray, cuts: int) -> None:
    """Join two nodes by a beam with `cuts` inner nodes, and maybe short cells, zones and pins."""
    start, chord = frame.xyz[a], frame.xyz[b] - frame.xyz[a]
    length = float(np.linalg.norm(chord))
    shape = profile(rng)
    beam = Member("beam", [], shape.A, shape, fy=rng.uniform(235e6, 460e6), up=up)
    beam.shear, beam.interaction = chance(rng, 0.2), chance(rng, 0.5)
    stations = list(fractions(rng, cuts + 1))
    short = int(rng.integers(cuts + 1)) if chance(rng, 0.5) else None
    if short is not None:
        room = (stations[short + 1] - stations[short]) / 3
        stations.insert(short + 1, stations[short] + min(decades(rng, 0.01, 0.3) / length, room))
    nodes = [a, *(frame.node(start + t * chord) for t in stations[1:-1]), b]
    pieces = [replace(beam, nodes=nodes)]
    if short is not None and chance(rng, 0.5):
        zone = replace(beam, nodes=nodes[short : short + 2], E=beam.E * decades(rng, 10, 1000))
        zone.fy = None
        before, after = (
            replace(beam, nodes=part) for part in (nodes[: short + 1], nodes[short + 1 :])
        )
        pieces = [piece for piece in (before, zone, after) if len(piece.nodes) > 1]
    pin = (4,) if frame.plane else [(4,), (5,), (4, 5), (3, 4, 5)][rng.integers(4)]
    if chance(rng, 0.1):
        pieces[0].release_start = pin
    if chance(rng, 0.1):
        pieces[-1].release_end = pin
    if chance(rng, 0.15):
        pieces[-1].offset_end = -chord * (1 - stations[-2]) * rng.uniform(0.02, 0.3)
    frame.members += pieces


def add_bar(frame: Frame, rng: Generator, a: int, b: int) -> Member:
    area, E = decades(rng, 1e-4, 3e-2), decades(rng, 1e10, 4e11)
    frame.members.append(Member("truss", [a, b], area, E=E, fy=E * rng.uniform(1e-3, 2e-3)))
    return frame.members[-1]


def continuous_beam(rng: Generator) -> Frame:
    """One to four spans, with ends that are free, pinned or fixed. One support holds it along."""
    frame = Frame(plane=True)
    spans = [decades(rng, 2, 25) for _ in range(rng.integers(1, 5))]
    piers = [frame.node(x * X) for x in np.cumsum([0, *spans])]
    for a, b in itertools.pairwise(piers):
        add_beam(frame, rng, a, b, Z, cuts=int(rng.integers(1, 4)))
    frame.supports = dict.fromkeys(piers, (2,))
    frame.supports[piers[0]] = (0, 2, 4) if chance(rng, 0.5) else (0, 2)
    if chance(rng, 0.4):
        frame.supports[piers[-1]] = (2, 4)
    elif chance(rng, 0.3):
        del frame.supports[piers[-1]]
    if chance(rng, 0.2):
        frame.springs[piers[-1], 4] = decades(rng, 1e5, 1e10)
    return frame


def plane_frame(rng: Generator) -> Frame:
    """One or two bays and storeys, out of square, and sometimes braced."""
    frame = Frame(plane=True)
    bays, storeys = [(1, 1), (1, 1), (2, 1), (1, 2), (2, 2)][rng.integers(5)]
    xs = np.cumsum([0, *rng.uniform(3, 12, bays)])
    zs = np.cumsum([0, *rng.uniform(2.5, 6, storeys)])
    scatter = 0.5 * rng.integers(2) * (X + Z)
    grid = [[frame.node(x * X + z * Z + scatter * rng.uniform(-1, 1, 3)) for z in zs] for x in xs]
    for line in grid:
        frame.supports[line[0]] = (0, 2, 4) if chance(rng, 0.6) else (0, 2)
        for a, b in itertools.pairwise(line):
            add_beam(frame, rng, a, b, X, cuts=int(rng.integers(2)))
    for left, right in itertools.pairwise(grid):
        for level in range(1, storeys + 1):
            add_beam(frame, rng, left[level], right[level], Z, cuts=1)
            if chance(rng, 0.2):
                add_bar(frame, rng, left[level - 1], right[level])
    return frame


def space_frame(rng: Generator) -> Frame:
    """A ring of beams on two to four leaning columns, with sections turned at random."""
    frame = Frame(plane=False)
    count = int(rng.integers(2, 5))
    tops = []
    for angle in 2 * np.pi * (np.arange(count) + rng.uniform(-0.2, 0.2, count)) / count:
        foot = rng.uniform(2, 6) * (np.cos(angle) * X + np.sin(angle) * Y)
        base = frame.node(foot)
        tops.append(frame.node(foot + rng.uniform([-0.5, -0.5, 3], [0.5, 0.5, 5])))
        frame.supports[base] = tuple(range(6 if chance(rng, 0.7) else 3))
        add_beam(frame, rng, base, tops[-1], rng.normal(size=3) * (X + Y), cuts=0)
    for a, b in itertools.pairwise(tops + tops[:1] * (count > 2)):
        add_beam(frame, rng, a, b, Z + rng.integers(2) * rng.uniform(-0.4, 0.4, 3), cuts=1)
    return frame


def truss(rng: Generator) -> Frame:
    """A plane or a space tower of bars, whose tiers differ in height and may be cross-braced."""
    frame = Frame(plane=chance(rng, 0.5))
    corners = [-X, X] if frame.plane else [X, Y - X / 2, -Y - X / 2]
    radius = decades(rng, 0.5, 4)
    heights = np.cumsum([0, *(radius * decades(rng, 0.3, 4) for _ in range(rng.integers(1, 4)))])
    tiers = [
        [frame.node(radius * rng.uniform(0.7, 1.3) * c + z * Z) for c in corners] for z in heights
    ]
    frame.supports = dict.fromkeys(tiers[0], (0, 2) if frame.plane else (0, 1, 2))
    sides = [(0, 1)] if frame.plane else [(0, 1), (1, 2), (2, 0)]
    for below, above in itertools.pairwise(tiers):
        pairs = list(zip(below, above, strict=True))
        for i, j in sides:
            pairs += [(above[i], above[j]), (below[i], above[j])]
            pairs += [(below[j], above[i])] * chance(rng, 0.7)
        for a, b in pairs:
            add_bar(frame, rng, a, b)
    return frame


def any_layout(rng: Generator) -> Frame:
    return (continuous_beam, plane_frame, space_frame, truss)[rng.integers(4)](rng)


def free_nodes(frame: Frame) -> list[int]:
    """The nodes that are not supported, nor tied or linked to a support."""
    held = {*frame.supports, *(b for a, b in frame.ties + frame.links if a in frame.supports)}
    return [node for node in range(len(frame.xyz)) if node not in held]


def direction(frame: Frame, rng: Generator) -> np.ndarray:
    """A unit vector along which the frame can move."""
    vector = rng.normal(size=3) * [1, not frame.plane, 1]
    return vector / np.linalg.norm(vector)


def point_loads(frame: Frame, rng: Generator, sideways: float = 1.0) -> Case:
    """Forces of 3 to 100 kN on a few nodes: downward, and by a share in any direction."""
    case = Case()
    for node in some(rng, free_nodes(frame), 4):
        force = decades(rng, 3e3, 1e5) * (sideways * rng.uniform(0, 2) * direction(frame, rng) - Z)
        case.nodal[node] = np.append(force, np.zeros(3))
    return case


def column_loads(frame: Frame, rng: Generator) -> Case:
    """Weights on the joints of a plane or space frame, whose columns then buckle."""
    tops = {beam.nodes[-1] for beam in frame.beams if beam.up[2] == 0}
    return Case(
        {node: np.append(-decades(rng, 1e4, 1e6) * Z, np.zeros(3)) for node in sorted(tops)}
    )


def add_strains(frame: Frame, rng: Generator, case: Case) -> None:
    """Heat some members, and settle a support."""
    for k in some(rng, list(range(len(frame.members))), 3):
        shape = frame.members[k].profile
        case.heat[k] = rng.uniform(-40, 40), rng.uniform(-20, 20) / shape.h if shape else 0.0
    node = int(rng.choice(list(frame.supports)))
    turns = any(beam.nodes[0] == node and not beam.release_start for beam in frame.beams)
    dofs = [dof for dof in frame.supports[node] if dof < 3 or turns]
    case.settlements[node, int(rng.choice(dofs))] = rng.uniform(-0.003, 0.003)


def add_tendons(frame: Frame, rng: Generator) -> None:
    """Lay prestressed cables along the centroids of some members, from node to node."""
    for member in list(frame.members):
        if np.any([member.offset, member.offset_start, member.offset_end]) or chance(rng, 0.3):
            continue
        most = 4e-4 * min(member.E, 210e9) * member.area
        if (p := member.profile) is not None:
            span = np.linalg.norm(frame.xyz[member.nodes[-1]] - frame.xyz[member.nodes[0]])
            most = min(most, 0.3 * np.pi**2 * 210e9 * (p.Iy if frame.plane else p.Iz) / span**2)
        force = rng.uniform(0.1, 1) * most
        tendon = Member("cable", member.nodes, force / 1e9, E=195e9, initial_force=force)
        tendon.fy = 1.6e9 if chance(rng, 0.5) else None
        frame.members.append(tendon)


def add_anchor(frame: Frame, rng: Generator, node: int) -> int:
    """A new, pinned node some way from this one."""
    anchor = frame.node(frame.xyz[node] + decades(rng, 2, 20) * direction(frame, rng))
    frame.supports[anchor] = (0, 2) if frame.plane else (0, 1, 2)
    return anchor


def add_guys(frame: Frame, rng: Generator) -> None:
    """Tie some nodes to anchors of their own, by cables that are slack or just straight."""
    for node in some(rng, free_nodes(frame), 3):
        anchor = add_anchor(frame, rng, node)
        slack = decades(rng, 1e-5, 1e-2) * chance(rng, 0.7)
        area = decades(rng, 2e-5, 1e-3)
        frame.members.append(Member("cable", [anchor, node], area, E=160e9, fy=1.2e9, slack=slack))


def add_offsets(frame: Frame, rng: Generator) -> None:
    """Move some beams off their nodes."""
    for beam in frame.beams:
        if chance(rng, 0.3):
            beam.offset = decades(rng, 0.02, 0.8) * direction(frame, rng)


def add_connections(frame: Frame, rng: Generator) -> None:
    """Join some beams to their first node by a link, a tie, a spring or a connector instead."""
    for beam in frame.beams:
        if chance(rng, 0.7) or beam.release_start:
            continue
        root, kind = beam.nodes[0], rng.integers(4)
        gap = (frame.xyz[beam.nodes[1]] - frame.xyz[root]) * rng.uniform(0.05, 0.5)
        node = frame.node(frame.xyz[root] + gap * (kind != 1))
        beam.nodes = [node, *beam.nodes[1:]]
        stiffness = {dof: decades(rng, 1e6, 1e12) for dof in frame.dofs if kind == 2 or dof < 3}
        if kind == 0:
            frame.links.append((root, node))
        elif kind == 1:
            frame.ties.append((root, node))
        else:
            name: Literal["spring", "connector"] = "spring" if kind == 2 else "connector"
            frame.joints.append(Joint(name, (root, node), stiffness, rng.random()))


def add_bearings(frame: Frame, rng: Generator) -> None:
    """Put a few nodes on springs."""
    for node in some(rng, free_nodes(frame), 2):
        frame.springs[node, int(rng.choice([0, 2]))] = decades(rng, 1e3, 1e11)


def add_masses(frame: Frame, rng: Generator) -> None:
    frame.masses = {node: decades(rng, 10, 1e5) for node in some(rng, free_nodes(frame), 3)}


def detailed(layout: Layout, *details: Detail) -> Layout:
    """A layout whose frames have each of these details half of the time."""

    def build(rng: Generator) -> Frame:
        frame = layout(rng)
        for add in details:
            if chance(rng, 0.5):
                add(frame, rng)
        return frame

    return build


def any_frame(rng: Generator, layout: Layout = any_layout) -> Frame:
    """A sound elastic frame with any of the details that the textbook judge knows."""
    frame = sound(detailed(layout, add_offsets, add_connections, add_bearings), rng)
    for member in frame.members:
        member.fy = None
    return frame


def any_loads(frame: Frame, rng: Generator) -> Case:
    """Point loads, and perhaps moments, spread loads, heat and a settlement."""
    case = point_loads(frame, rng)
    for k, member in enumerate(frame.members):
        if member.kind == "beam" and chance(rng, 0.3):
            case.spread[k] = decades(rng, 1e3, 3e4) * direction(frame, rng)
        if member.kind == "beam" and len(member.nodes) > 2 and chance(rng, 0.2):
            moment = rng.normal(size=3) * (Y if frame.plane else 1)
            case.nodal[member.nodes[1]] = np.append(np.zeros(3), decades(rng, 1e3, 1e5) * moment)
    if chance(rng, 0.4):
        add_strains(frame, rng, case)
    return case


def give_shapes(frame: Frame) -> None:
    """Make every beam an open I-section that warps."""
    for beam in frame.beams:
        assert beam.profile is not None
        beam.shaped, beam.profile = True, replace(beam.profile, closed=1.0)


def split(frame: Frame, cuts: Callable[[float], Iterable[float]]) -> Frame:
    """A copy whose beam cells are cut at the fractions that `cuts` gives for their length."""
    finer = copy.deepcopy(frame)
    for beam in finer.beams:
        points = np.array(frame.xyz)[beam.nodes]
        points[[0, -1]] += [beam.offset_start, beam.offset_end]
        nodes = beam.nodes[:1]
        for (a, b), last in zip(itertools.pairwise(points), beam.nodes[1:], strict=True):
            nodes += [finer.node(a + t * (b - a)) for t in cuts(float(np.linalg.norm(b - a)))]
            nodes.append(last)
        beam.nodes = nodes
    return finer


def refined(frame: Frame, pieces: int) -> Frame:
    """A copy whose beam cells are cut into equal pieces, but for the very short ones."""
    return split(frame, lambda length: np.arange(1, pieces) / pieces if length > 0.3 else [])
