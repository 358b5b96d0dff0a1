"""The same frame modelled or analysed in two ways. These reach warping and lateral buckling too."""

import copy

import numpy as np
from numpy.random import Generator

from fem_analyses import buckling, influence_line, modal, nonlinear, static
from fem_benchmarks.cross_examination import generators as make
from fem_benchmarks.cross_examination.comparing import ill_conditioned, same_state, too_coarse
from fem_benchmarks.cross_examination.disguises import Disguise
from fem_benchmarks.cross_examination.evidence import Comparison, Evidence, TrueWarning, family
from fem_benchmarks.cross_examination.frames import Case, Frame, Member, Solution
from fem_benchmarks.cross_examination.generators import X, Y, chance, decades
from fem_core import Material, Model
from fem_elements import Beam, BoxSection, ISection, TeeSection


@family(share=6)
def split_cells(rng: Generator) -> Evidence:
    """Cutting the cells of warping beams anywhere changes no static result at the old nodes."""
    frame = make.any_frame(rng, make.space_frame)
    make.give_shapes(frame)
    frame.cases["load"] = make.any_loads(frame, rng)
    finer = make.split(frame, lambda length: [rng.uniform(0.05, 0.95)])
    whole, cut = Disguise(frame, rng), Disguise(finer, rng)
    yield from (whole.model, cut.model)
    expected, found = (each.solution(static(each.model)) for each in (whole, cut))
    ends = np.stack([found.forces[::2, 0], found.forces[1::2, 1]], axis=1)
    old = len(frame.xyz)
    yield from same_state(
        frame, Solution(found.displacements[:old], found.reactions[:old], ends), expected
    )


@family(share=4)
def turned_frames(rng: Generator) -> Evidence:
    """Buckling and vibration of a warping frame in other units, axes and numbering."""
    frame = make.any_frame(rng, make.space_frame)
    make.give_shapes(frame)
    frame.cases["load"] = make.column_loads(frame, rng)
    yield from _same_eigenvalue(rng, frame, frame)


@family(share=4)
def offsets_and_links(rng: Generator) -> Evidence:
    """Buckling and vibration of offset beams, against the same beams on rigid links."""
    layout = make.plane_frame if chance(rng, 0.5) else make.space_frame
    frame = make.sound(make.detailed(layout, make.add_offsets, make.add_offsets), rng)
    frame.cases["load"] = make.column_loads(frame, rng)
    linked = copy.deepcopy(frame)
    for beam in linked.beams:
        arms = np.tile(beam.offset, (len(beam.nodes), 1))
        arms[[0, -1]] += [beam.offset_start, beam.offset_end]
        for k in np.flatnonzero(arms.any(axis=1)):
            node = linked.node(frame.xyz[beam.nodes[k]] + arms[k])
            linked.links.append((beam.nodes[k], node))
            beam.nodes[k] = node
        beam.offset = beam.offset_start = beam.offset_end = np.zeros(3)
    yield from _same_eigenvalue(rng, frame, linked)


@family(share=6)
def influence_lines(rng: Generator) -> Evidence:
    """An influence line along a beam, often offset, against the load moved to that place."""
    frame = make.any_frame(
        rng, [make.continuous_beam, make.plane_frame, make.space_frame][rng.integers(3)]
    )
    plain = [k for k, m in enumerate(frame.members) if m.profile and not m.offset_end.any()]
    beams = [k for k, member in enumerate(frame.members) if member.profile]
    path, watched = (f"member {rng.choice(among)}" for among in (plain or beams, beams))
    if not plain:  # distances along the nodes would not be fractions of the loaded length
        frame.members[int(path.split()[1])].offset_end = np.zeros(3)
    built, fraction, at = Disguise(frame, rng), rng.uniform(0.01, 0.99), rng.random()
    model, load = built.model, built.turn @ make.direction(frame, rng)
    model.element_load(path, fx=load[0], fy=load[1], fz=load[2], at=fraction)
    yield model
    moved = static(model)
    moment = influence_line(model, path, force=(watched, "My"), at=at, index=0, load=load)
    found, expected = moment(fraction * moment.length), moved.forces(watched, at=at)["My"][0]
    yield Comparison("moment", found, expected, 1e-4, frame.size * built.units.m)
    node = built.ids[rng.choice(make.free_nodes(frame))]
    name = "uy" if model.plane == "xy" else "uz"
    sag = influence_line(model, path, displacement=(node, name), load=load)
    found, expected = sag(fraction * sag.length), moved.displacement(node, name)
    scale = max(np.abs(moved.displacement()).max(), np.abs(sag.ordinates).max())
    yield Comparison("displacement", found, expected, 1e-4, scale)


@family(share=2)
def bifurcations(rng: Generator) -> Evidence:
    """A slender strut's buckling factor, often with a tendon, against its nonlinear path."""
    frame, shape = Frame(plane=False), make.profile(rng)
    length = np.sqrt(shape.Iz / shape.A) * rng.uniform(200, 400)
    nodes = [frame.node(t * length * X) for t in make.fractions(rng, 6)]
    frame.members.append(Member("beam", nodes, shape.A, shape, shear=chance(rng, 0.2)))
    frame.supports = {nodes[0]: (0, 1, 2, 3), nodes[-1]: (1, 2, 3)}
    euler = np.pi**2 * 210e9 * shape.Iz / length**2
    frame.springs[int(rng.choice(nodes[1:-1])), 1] = decades(rng, 0.01, 5) * euler / length
    frame.cases["load"] = Case({nodes[-1]: np.append(-euler * X, 0 * Y)})
    if chance(rng, 0.5):
        make.give_shapes(frame)
    make.add_tendons(frame, rng)
    model = Disguise(frame, rng).model
    yield model
    factor = buckling(model).factor
    path = nonlinear(model, to=np.inf, progress=False)
    yield Comparison("factor", factor, path.ultimate or np.nan, 5e-3)
    yield TrueWarning("buckles at a bifurcation")


@family(share=1)
def edited_sections(rng: Generator) -> Evidence:
    """Yielding cantilevers, edited from one beam and batched, against each made and run alone."""
    steel = Material(210e9, 0.3, fy=355e6, Et=210e9 * decades(rng, 0.003, 0.1))
    shape = (ISection, BoxSection, TeeSection)[rng.integers(3)]
    first = Beam(shape(0.3, 0.2, 0.01, 0.02), steel)
    sizes = rng.uniform((0.2, 0.1), (0.8, 0.4), (3, 2))
    edited = [first.with_parameters({"section.h": h, "section.b": b}) for h, b in sizes]
    share = rng.uniform(0.9, 1.2)

    def cantilevers(beams: list[Beam]) -> Model:
        model = Model()
        for place, beam in enumerate(beams):
            root, tip = model.add_nodes([(0, place, 0), (2, place, 0)])
            model.add(beam, [root, tip])
            model.fix(root, "all")
            model.load(tip, my=share * 355e6 * beam.section.Zy)
        return model

    def turns(model: Model) -> np.ndarray:
        path = nonlinear(model, geometry="small", progress=False)
        return np.asarray(path.displacement(None, "ry"))[1::2]

    together = cantilevers(edited)
    yield together
    alone = [turns(cantilevers([Beam(shape(h, b, 0.01, 0.02), steel)]))[0] for h, b in sizes]
    yield Comparison("rotations", turns(together), alone, 1e-4)


def _same_eigenvalue(rng: Generator, frame: Frame, other: Frame) -> Evidence:
    buckles = chance(rng, 0.6)

    def lowest(built: Disguise) -> float:
        return buckling(built.model).factor if buckles else modal(built.model).frequencies[0]

    one, two = Disguise(frame, rng), Disguise(other, rng)
    yield from (one.model, two.model)
    found = lowest(one)
    yield Comparison("factor" if buckles else "frequency", found, lowest(two), 1e-3)
    yield too_coarse(found, lambda: lowest(Disguise(make.refined(frame, 6), rng)))

    def displacements() -> Comparison:
        first, second = (b.displacements(static(b.model))[: len(frame.xyz)] for b in (one, two))
        return Comparison("displacements", first, second, 0)

    yield ill_conditioned(displacements)
