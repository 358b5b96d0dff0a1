"""Static, buckling and modal results of frames and trusses, against the textbook's methods."""

import copy

import numpy as np
from numpy.random import Generator

from fem_analyses import Stage, buckling, modal, nonlinear, stages, static
from fem_benchmarks.cross_examination import generators as make
from fem_benchmarks.cross_examination.comparing import COARSE_TOLERANCE, same_state, too_coarse
from fem_benchmarks.cross_examination.disguises import Disguise, any_units
from fem_benchmarks.cross_examination.evidence import Comparison, Evidence, family
from fem_benchmarks.cross_examination.frames import Case, Frame, Member, Solution
from fem_benchmarks.cross_examination.generators import X, Y, Z, chance, decades
from fem_benchmarks.cross_examination.judges.textbook import Textbook
from fem_core import Model
from fem_elements import Beam, PipeSection


@family(share=30)
def static_frames(rng: Generator) -> Evidence:
    """Frames with offsets, releases, links, ties, springs and connectors, under any load."""
    frame = make.any_frame(rng)
    case = frame.cases["load"] = make.any_loads(frame, rng)
    if chance(rng, 0.3):
        make.add_masses(frame, rng)
        case.gravity = -9.81 * Z
    built = Disguise(frame, rng)
    yield built.model
    yield from same_state(frame, built.solution(static(built.model)), Textbook(frame).solve(case))


@family(share=6)
def staged_frames(rng: Generator) -> Evidence:
    """A frame is loaded on a prop, struck, given a stay and loaded again: a sum of two frames."""
    before = make.any_frame(rng)
    dead, live = make.any_loads(before, rng), make.point_loads(before, rng)
    propped, stayed = (int(node) for node in rng.choice(make.free_nodes(before), 2))
    anchor = make.add_anchor(before, rng, stayed)
    after = copy.deepcopy(before)
    after.members.append(Member("truss", [anchor, stayed], decades(rng, 1e-4, 1e-2)))
    after.cases = {"dead": dead, "live": live}
    built = Disguise(after, rng)
    built.model.fix(built.ids[propped], "uz", axes=built.axes, name="prop")
    yield built.model
    stay = f"member {len(before.members)}"
    sequence = [Stage("a", "dead"), Stage("b", remove="prop"), Stage("c", "live", add=stay)]
    found = built.solution(stages(built.model, sequence)["c"])
    first, second = Textbook(before).solve(dead), Textbook(after).solve(live)
    expected = Solution(
        first.displacements + second.displacements,
        first.reactions + second.reactions,
        np.concatenate([first.forces, np.zeros((1, 2, 6))]) + second.forces,
    )
    yield from same_state(after, found, expected)


@family(share=6)
def prestressed_beams(rng: Generator) -> Evidence:
    """Concentric tendons leave a continuous beam's first-order moments as they are."""
    frame = make.sound(make.continuous_beam, rng)
    case = frame.cases["load"] = make.point_loads(frame, rng, sideways=0)
    case.spread = {k: -decades(rng, 1e3, 3e4) * Z for k in range(len(frame.members))}
    expected = Textbook(frame).solve(case).forces[..., 4]
    make.add_tendons(frame, rng)
    built = Disguise(frame, rng)
    yield built.model
    found = built.forces(static(built.model))[: len(expected), :, 4]
    yield Comparison("moments", found, expected, 5e-3)


@family(share=6)
def buckling_frames(rng: Generator) -> Evidence:
    """Buckling of plane frames, on the same mesh and on a fine one; perhaps under a preload."""
    frame = _without_shear(make.sound(make.detailed(make.plane_frame, make.add_bearings), rng))
    frame = make.refined(frame, int(rng.integers(1, 3)))
    judge = Textbook(frame)
    live = frame.cases["live"] = make.column_loads(frame, rng)
    fine, dead = Textbook(make.refined(frame, 3)), None
    if chance(rng, 0.3):
        dead = frame.cases["dead"] = make.column_loads(frame, rng)
        dead.scale_forces(rng.uniform(0.05, 0.5) * fine.buckling_factor(dead))
    model = Disguise(frame, rng).model
    yield model
    found = buckling(model, "live", preload="dead" if dead else None).factor
    converged = fine.buckling_factor(live, dead)
    yield Comparison("factor", found, judge.buckling_factor(live, dead), 5e-3)
    yield Comparison("converged factor", found, converged, COARSE_TOLERANCE)
    yield too_coarse(found, lambda: converged, "converged factor")


@family(share=6)
def vibrating_frames(rng: Generator) -> Evidence:
    """Frequencies of frames and trusses with point masses, against a fine mesh."""
    frame = _without_shear(make.any_frame(rng))
    if chance(rng, 0.5):
        make.add_masses(frame, rng)
    modes = int(rng.integers(1, 4))
    model = Disguise(frame, rng).model
    yield model
    found = modal(model, modes).frequencies
    converged = Textbook(make.refined(frame, 3)).frequencies(modes)
    if frame.plane or not frame.beams:  # Keta's twist is of a higher order than the textbook's
        yield Comparison("frequencies", found / Textbook(frame).frequencies(modes), 1, 1e-4)
    yield Comparison("converged frequencies", found / converged, 1, COARSE_TOLERANCE)
    yield too_coarse(found, lambda: converged, "converged frequencies")


@family(share=4)
def mode_forces(rng: Generator) -> Evidence:
    """A mode's forces and reactions are the static response to its inertia forces."""
    frame = make.any_frame(rng)
    make.add_masses(frame, rng)
    for member in frame.members:
        member.density = 0.0
    built = Disguise(frame, rng)
    yield built.model
    result = modal(built.model, 1)
    found = built.solution(result.mode(0))
    accelerations = result.circular_frequencies[0] ** 2 * found.displacements
    inertia = {n: np.append(m * accelerations[n], np.zeros(3)) for n, m in frame.masses.items()}
    yield from same_state(frame, found, Textbook(frame).solve(Case(inertia)))


@family(share=3)
def mode_forces_of_stays(rng: Generator) -> Evidence:
    """In a mode a prestressed stay's force is E A times its strain, without the prestress."""
    frame = make.any_frame(rng)
    make.add_masses(frame, rng)
    frame = make.refined(frame, 4)
    node = next(iter(frame.masses))
    anchor = make.add_anchor(frame, rng, node)
    stay = Member("truss", [anchor, node], 1e-4, initial_force=decades(rng, 100, 3e3))
    frame.members.append(stay)
    built = Disguise(frame, rng)
    yield built.model
    mode = modal(built.model, 1).mode(0)
    chord, motions = frame.xyz[node] - frame.xyz[anchor], built.displacements(mode)
    rate = stay.E * stay.area * chord / (chord @ chord)
    scale = np.linalg.norm(rate) * np.abs(motions).max()
    yield Comparison("stay force", built.forces(mode)[-1, 0, 0], rate @ motions[node], 1e-4, scale)


@family(share=3)
def small_loads(rng: Generator) -> Evidence:
    """Under a small load and its reverse, large-displacement theory gives the linear answer."""
    frame = make.any_frame(rng)
    case = frame.cases["load"] = make.any_loads(frame, rng)
    judge = Textbook(frame)
    expected = judge.solve(case).displacements
    # The error of the mean is the square of the load's share of the buckling load.
    criticality = np.abs(judge.inverse_factors(case)).max(initial=1)
    small = min(1e-5 * frame.size / np.abs(expected).max(), 0.005 / criticality)
    built = Disguise(frame, rng)
    yield built.model
    path = nonlinear(built.model, to=[small, -small], steps=1, progress=False)
    there, back = (built.displacements(path.step(step)) for step in (-2, -1))
    yield Comparison("displacements", (there - back) / (2 * small), expected, 1e-3)


@family(share=3)
def beam_columns(rng: Generator) -> Evidence:
    """A pinned beam-column of few cells, against M = q (sec(k L / 2) - 1) / k², k² = P / E I."""
    units, d = any_units(rng), decades(rng, 0.05, 1)
    length, pipe = d * rng.uniform(60, 100) * units.m, PipeSection(d * units.m, d * units.m / 20)
    steel, angle = units.material(), rng.uniform(-1, 1)
    along, across = np.cos(angle) * X + np.sin(angle) * Z, np.cos(angle) * Z - np.sin(angle) * X
    k = np.pi / length * np.sqrt(rng.uniform(0.1, 0.8))
    thrust = k**2 * steel.E * pipe.Iy
    q = 1e-3 * thrust / length
    model = Model(plane="xz")
    nodes = model.add_nodes(np.outer(make.fractions(rng, int(rng.integers(1, 7))), length * along))
    column = model.add(Beam(pipe, steel), nodes)
    model.fix(nodes[0], "ux uz")
    model.fix(nodes[-1], "uz", axes=[along, Y, across])
    model.load(nodes[-1], fx=-thrust * along[0], fz=-thrust * along[2])
    model.element_load(column, qz=q, axes="local")
    yield model
    found = nonlinear(model, progress=False).forces(column, at=0.5)["My"][0]
    exact = q * (1 / np.cos(k * length / 2) - 1) / k**2
    yield Comparison("moment", found, exact, COARSE_TOLERANCE)
    yield too_coarse(found, lambda: exact, "moment")


def _without_shear(frame: Frame) -> Frame:
    for beam in frame.beams:
        beam.shear = False
    return frame
