"""A swept steel I-beam that fails by lateral-torsional buckling, as fibre beams and as shells.

Both models have the same centre lines, forks at the ends and a uniform moment, in N and mm.
"""

from collections.abc import Iterator

import numpy as np

from fem_analyses import nonlinear
from fem_benchmarks.check import Check
from fem_core import Material, Model
from fem_core.base import Ints
from fem_elements import Beam, Section, Shell

SPAN, DEPTH, WIDTH, WEB, FLANGE = 4000.0, 289.0, 150.0, 7.0, 11.0
STEEL = Material(E=205e3, nu=0.3, fy=235)
MOMENT = 1e6


def checks() -> Iterator[Check]:
    """The two strengths."""
    yield Check(
        "I-beam swept by span/1000, strength as 16 fibre beams (kN m)",
        _strength(_shells()),
        _strength(_beams()),
        0.05,
        note="The reference is the same beam as shells, 24 along the span and 4 across each plate.",
    )


def _strength(model: Model) -> float:
    swept = model.moved(np.outer(np.sin(np.pi * model.xyz[:, 0] / SPAN), (0, SPAN / 1000, 0)))
    return nonlinear(swept, control="arc-length", drop=0.01, progress=False).ultimate or np.nan


def _beams() -> Model:
    flanges = [(-WIDTH / 2, z, WIDTH / 2, z, FLANGE) for z in (0, DEPTH)]
    model = Model()
    nodes = model.line((0, 0, 0), (SPAN, 0, 0), 16)
    model.add(Beam(Section.from_plates([(0, 0, 0, DEPTH, WEB), *flanges]), STEEL), nodes)
    model.fix(nodes[[0, -1]], "uy uz rx")
    model.fix(nodes[0], "ux")
    model.load(nodes[[0, -1]], my=[MOMENT, -MOMENT])
    return model


def _shells() -> Model:
    model = Model()

    def plate(y1: float, z1: float, y2: float, z2: float, thickness: float) -> Ints:
        corners = [(0, y1, z1), (SPAN, y1, z1), (SPAN, y2, z2), (0, y2, z2)]
        grid = model.patch(corners, divisions=(24, 4))
        model.add(Shell(thickness, STEEL), grid)
        return grid

    web = plate(0, 0, 0, DEPTH, WEB)
    model.fix(web[[0, -1]], "uy uz rx")
    model.fix(web[12, 2], "ux")
    for z, tension in ((0.0, MOMENT / DEPTH), (DEPTH, -MOMENT / DEPTH)):
        flange = plate(-WIDTH / 2, z, WIDTH / 2, z, FLANGE)
        model.fix(flange[[0, -1]], "uz rx")
        for end, sign in ((0, -1), (-1, 1)):
            model.load(flange[end], fx=sign * tension * np.array([1, 2, 2, 2, 1]) / 8)
    return model
