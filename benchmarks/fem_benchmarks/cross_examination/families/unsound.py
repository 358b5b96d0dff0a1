"""Models that are wrong on purpose. Keta must refuse them or say what is wrong."""

import copy
import functools

import numpy as np
from numpy.random import Generator

from fem_analyses import buckling, event_to_event, nonlinear, static
from fem_benchmarks.cross_examination import generators as make
from fem_benchmarks.cross_examination.disguises import Disguise
from fem_benchmarks.cross_examination.evidence import Comparison, Evidence, TrueWarning, family
from fem_benchmarks.cross_examination.frames import Case, Frame, Member
from fem_benchmarks.cross_examination.generators import X, Z, chance
from fem_benchmarks.cross_examination.judges.statics import Statics
from fem_benchmarks.cross_examination.judges.textbook import Textbook
from fem_core import MechanismError

ANALYSES = (
    static,
    static,
    buckling,
    functools.partial(event_to_event, progress=False),
    functools.partial(nonlinear, geometry="small", progress=False),
)


@family(share=8)
def mechanisms(rng: Generator) -> Evidence:
    """Frames that have lost supports, bars or rigid joints until the load can move them freely."""
    frame = _mechanism(rng)
    model = Disguise(frame, rng).model
    yield model
    try:
        ANALYSES[rng.integers(len(ANALYSES))](model)
        refused = False
    except MechanismError:
        refused = True
    yield Comparison("refusal", refused, True, 0)


@family(share=3)
def unjoined_nodes(rng: Generator) -> Evidence:
    """A post that ends on a beam's node or within its cell, but is not joined to it."""
    meant = make.sound(make.continuous_beam, rng)
    meant = make.split(meant, lambda length: [rng.uniform(0.3, 0.7)])
    number = int(rng.integers(len(meant.members)))
    node, shape = meant.members[number].nodes[1], make.profile(rng)
    foot = meant.node(meant.xyz[node] - rng.uniform(2, 5) * Z)
    meant.supports[foot] = (0, 2, 4)
    meant.members.append(Member("beam", [foot, node], shape.A, shape, up=X))
    meant.cases["load"] = Case(spread={number: -1e4 * Z})
    drawn = copy.deepcopy(meant)
    if chance(rng, 0.5):
        drawn.members[number].nodes.remove(node)
    else:
        drawn.members[-1].nodes[1] = drawn.node(meant.xyz[node])
    built = Disguise(drawn, rng)
    yield built.model
    found = built.reactions(static(built.model))[foot]
    yield Comparison(
        "reaction", found, Textbook(meant).solve(meant.cases["load"]).reactions[foot], 0.01
    )
    yield TrueWarning("coincide|not joined|lies? on", excuses=("reaction",))


def _mechanism(rng: Generator) -> Frame:
    frame = make.sound(make.any_layout, rng)
    case = frame.cases["load"] = make.point_loads(frame, rng)
    for _ in range(make.ATTEMPTS):
        _weaken(frame, rng)
        statics = Statics(frame)
        for motion in statics.mechanisms(tolerance=1e-13):
            translations = motion[: 6 * len(frame.xyz)].reshape(-1, 6)[:, :3]
            node = int(np.linalg.norm(translations, axis=1).argmax())
            if np.linalg.norm(translations[node]) > 1e-3:
                case.nodal[node] = np.append(1e4 * make.direction(frame, rng), np.zeros(3))
                return frame
    raise RuntimeError("The frame has not become a mechanism.")


def _weaken(frame: Frame, rng: Generator) -> None:
    k = int(rng.integers(len(frame.members)))
    member = frame.members[k]
    others = {node for other in frame.members if other is not member for node in other.nodes}
    if chance(rng, 0.3) and frame.supports:
        node = int(rng.choice(list(frame.supports)))
        frame.supports[node] = tuple(int(d) for d in rng.permutation(frame.supports[node])[1:])
        if not frame.supports[node]:
            del frame.supports[node]
    elif member.kind == "beam":
        setattr(
            member, rng.choice(["release_start", "release_end"]), (4,) if frame.plane else (4, 5)
        )
    elif others >= set(member.nodes):
        del frame.members[k]
