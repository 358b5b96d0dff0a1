"""Collapse loads with small displacements, against the linear programme of limit analysis."""

import functools
from collections.abc import Callable

import numpy as np
from numpy.random import Generator

from fem_analyses import PathResult, event_to_event, nonlinear
from fem_benchmarks.cross_examination import generators as make
from fem_benchmarks.cross_examination.disguises import Disguise
from fem_benchmarks.cross_examination.evidence import Comparison, Evidence, TrueWarning, family
from fem_benchmarks.cross_examination.frames import Case, Frame
from fem_benchmarks.cross_examination.generators import chance
from fem_benchmarks.cross_examination.judges.limit_analysis import collapse_factor
from fem_benchmarks.cross_examination.judges.statics import Statics

TOLERANCE = 1e-3


@family(share=16)
def collapse_beams(rng: Generator) -> Evidence:
    """Continuous beams by `event_to_event`."""
    yield from _by_events(rng, make.continuous_beam)


@family(share=10)
def collapse_plane_frames(rng: Generator) -> Evidence:
    """Plane frames by `event_to_event`."""
    yield from _by_events(rng, make.plane_frame)


@family(share=6)
def collapse_space_frames(rng: Generator) -> Evidence:
    """Space frames by `event_to_event`."""
    yield from _by_events(rng, make.space_frame)


@family(share=10)
def collapse_trusses(rng: Generator) -> Evidence:
    """Plane and space trusses by `event_to_event`."""
    yield from _by_events(rng, make.truss)


@family(share=6)
def collapse_guyed(rng: Generator) -> Evidence:
    """Beams, frames and trusses with slack cables, by `event_to_event`."""
    yield from _by_events(rng, make.any_layout, make.add_guys)


@family(share=4)
def collapse_prestressed(rng: Generator) -> Evidence:
    """Continuous beams with concentric tendons, by `event_to_event`."""
    yield from _by_events(rng, make.continuous_beam, make.add_tendons)


@family(share=3)
def collapse_prestressed_frames(rng: Generator) -> Evidence:
    """Frames and trusses with concentric tendons, by `event_to_event`."""
    layout = (make.plane_frame, make.space_frame, make.truss)[rng.integers(3)]
    yield from _by_events(rng, layout, make.add_tendons)


@family(share=2)
def collapse_by_newton(rng: Generator) -> Evidence:
    """Beams, frames and trusses by `nonlinear` with small displacements."""
    frame, expected = _loaded(rng, make.any_layout, make.add_guys if chance(rng, 0.2) else None)
    analysis = functools.partial(nonlinear, to=np.inf, geometry="small")
    yield from _judged(Disguise(frame, rng), analysis, expected)


def _by_events(rng: Generator, layout: make.Layout, extra: make.Detail | None = None) -> Evidence:
    frame, expected = _loaded(rng, layout, extra)
    yield from _judged(Disguise(frame, rng), event_to_event, expected)


def _judged(built: Disguise, analysis: Callable[..., PathResult], expected: float) -> Evidence:
    yield built.model
    preload = "dead" if "dead" in built.frame.cases else None
    path = analysis(built.model, "live", preload=preload, progress=False)
    yield Comparison("the collapse factor", path.ultimate or np.nan, expected, TOLERANCE)
    yield TrueWarning(
        "mean shear stress", lambda: _yields_in_shear(built.frame, built.forces(path))
    )
    yield TrueWarning(
        "do not rely on it.*load unbalanced",
        lambda: _imbalance(built, path) > TOLERANCE / 2,
        excuses=("the collapse factor",),
    )


def _imbalance(built: Disguise, path: PathResult) -> float:
    """The share of the load that the last section forces leave unbalanced, by statics alone."""
    statics, cases = Statics(built.frame), built.frame.cases
    forces = np.concatenate(
        [
            np.array([a[0], a[3], a[4], b[4], a[5], b[5]])[: cell.ends.shape[1]]
            for cell, (a, b) in zip(statics.cells, built.forces(path), strict=True)
        ]
    )
    load = path.factors[-1] * statics.loads(cases["live"]) + statics.loads(
        cases.get("dead", Case())
    )
    members, others = np.hsplit(statics.B[statics.rows], [len(forces)])
    left = load[statics.rows] - members @ forces
    return float(abs(left - others @ np.linalg.lstsq(others, left)[0]).max() / abs(load).max())


def _yields_in_shear(frame: Frame, forces: np.ndarray) -> bool:
    """Whether the moments at collapse call for a mean shear stress of about fy / √3 or more."""
    for cell, (start, end) in zip(Statics(frame).cells, forces, strict=True):
        if (p := cell.member.profile) and cell.member.fy:
            Vz, Vy = (end[4:] - start[4:]) / cell.length
            square = (Vy / p.Ay) ** 2 + (Vz / p.Az) ** 2 + start[3] ** 2 / (p.J * p.A)
            if np.sqrt(3 * square) > 0.85 * cell.member.fy:  # shear areas are a convention
                return True
    return False


def _loaded(rng: Generator, layout: make.Layout, extra: make.Detail | None) -> tuple[Frame, float]:
    """A frame that the case "live" collapses, perhaps on top of "dead", and the factor."""
    for _ in range(make.ATTEMPTS):
        frame = make.sound(layout, rng)
        sideways = float(chance(rng, 0.3) or layout is not make.continuous_beam)
        if chance(rng, 0.3):
            make.give_shapes(frame)
        if extra is not None:
            extra(frame, rng)
        statics = Statics(frame)
        live = frame.cases["live"] = make.point_loads(frame, rng, sideways)
        dead = make.point_loads(frame, rng, sideways) if chance(rng, 0.35) else None
        if dead is not None and np.isfinite(strength := collapse_factor(statics, dead)):
            dead.scale_forces(rng.uniform(0.1, 0.9) * strength)
            if chance(rng, 0.5):
                make.add_strains(frame, rng, dead)
            frame.cases["dead"] = dead
        factor = collapse_factor(statics, live, frame.cases.get("dead"))
        if np.isfinite(factor):
            return frame, factor
    raise RuntimeError(f"{layout} makes no frame that can collapse.")
