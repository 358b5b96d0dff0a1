"""Models that another program judges, where it is installed."""

import numpy as np
from numpy.random import Generator

from fem_analyses import nonlinear, static
from fem_benchmarks.cross_examination import generators as make
from fem_benchmarks.cross_examination.disguises import Disguise, Units, any_turn
from fem_benchmarks.cross_examination.evidence import Comparison, Evidence, family
from fem_benchmarks.cross_examination.generators import chance, decades
from fem_benchmarks.cross_examination.judges import programs
from fem_benchmarks.cross_examination.judges.textbook import Textbook
from fem_benchmarks.cross_examination.plates import Plate, any_shape, rectangle
from fem_core import Model
from fem_elements import Shell


@family(share=2, available=programs.has_opensees)
def opensees_frames(rng: Generator) -> Evidence:
    """Large displacements of trusses and plane frames, against OpenSees."""
    frame = make.sound(make.truss if chance(rng, 0.5) else make.plane_frame, rng)
    for member in frame.members:
        member.fy, member.shear, member.offset_end = None, False, np.zeros(3)
        member.release_start = member.release_end = ()
    case, judge = make.point_loads(frame, rng), Textbook(frame)
    moved = np.abs(judge.solve(case).displacements).max()
    case.scale_forces(min(0.02 * frame.size / moved, 0.2 * judge.buckling_factor(case)))
    frame.cases["load"] = case
    # OpenSees's cells lack the axial force's effect on their bending, so it needs far more.
    frame, finer = make.refined(frame, 4), make.refined(frame, 24)
    built = Disguise(frame, rng)
    yield built.model
    found = built.displacements(nonlinear(built.model, progress=False))
    expected = programs.large_displacements(finer, case)
    shared = len(judge.frame.xyz)
    yield Comparison("displacements", found[:shared], expected[:shared], 5e-3)


@family(share=1, available=programs.has_calculix)
def calculix_plates(rng: Generator) -> Evidence:
    """A swept and tapered cantilever plate under pressure, against CalculiX."""
    length, turn = decades(rng, 0.5, 10), any_turn(rng)
    width, sweep, taper = rng.uniform([0.4, -0.3, 0], [1, 0.3, 0.5])
    t, nu, shape = length / decades(rng, 30, 150), rng.uniform(0, 0.33), any_shape(rng)

    def mesh(cells: int, shape: str) -> Plate:
        corners = rectangle(np.linspace(0, 1, cells + 1) ** 1.5, np.linspace(0, width, cells + 1))
        corners[..., 1] = corners[..., 1] * (1 - taper * corners[..., 0]) + sweep * corners[..., 0]
        return Plate.between(length * corners, shape)

    plate, fine, model = (
        mesh(12 if shape in ("quad", "triangle") else 6, shape),
        mesh(8, "quad8"),
        Model(),
    )
    ids = plate.add_nodes(model, turn, rng)
    group = model.add(Shell(t, Units().material(nu=nu)), ids[plate.cells])
    model.fix(ids[plate.across(0)], "all")
    model.element_load(group, pressure=100.0)
    yield model
    found = static(model).displacement(ids[plate.grid[-1, [0, -1]]]) @ turn
    expected = programs.cantilever_plate(fine, t, 210e9, nu, 100.0)[fine.grid[-1, [0, -1]]]
    yield Comparison("tip displacements", found, expected, 0.02)
