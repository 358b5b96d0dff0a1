"""Twin plate girders under a concrete slab, loaded on one girder: beams against shells.

The bridge spans 30 m between forks. Its slab is 6 m by 250 mm, and its girders are 3 m apart and
2 m deep. A load on one girder twists the deck, which bends the bottom flanges sideways.

The reference is the same bridge all of shells. Beam theory has a section that keeps its shape, so
the nodes of each upright web are given the twist of the slab above them. The flange stresses are
read at a third of the span, clear of the local effects of supports.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from fem_analyses import static
from fem_benchmarks.check import Check
from fem_core import Material, Model
from fem_core.base import Floats, Ints
from fem_elements import Beam, ISection, Shell

SPAN, WIDTH, SLAB, SPACING, LOAD = 30.0, 6.0, 0.25, 3.0, 50e3
STEEL, CONCRETE = Material(E=210e9, nu=0.3), Material(E=34e9, nu=0.2)
EVEN = ISection(h=2.0, b=0.6, tw=0.016, tf=0.04)
UNEVEN = ISection(h=2.0, b=0.4, tw=0.016, tf=0.04, b_bottom=0.8)
MESHES, FINE = (12, 24, 48), 72
"""Cells along the span. There are a third as many across the slab."""


class Answer(NamedTuple):
    """Of the loaded girder and then the other.

    Attributes:
        deflection: (2,) at mid-span, in mm.
        sway: (2,) of the bottom flange there, in mm.
        stress: (2, 2) at both edges of the bottom flange, in MPa.
    """

    deflection: Floats
    sway: Floats
    stress: Floats


def checks() -> Iterator[Check]:
    """Twin girders under a slab, loaded on one: beams on offsets and links against shells."""
    for section, words in ((EVEN, "equal flanges"), (UNEVEN, "wider bottom flange")):
        shells, note = of_shells(section, FINE), f"all of shells, {FINE} long"
        for joint, cells in [*(("offsets", cells) for cells in MESHES), ("links", MESHES[1])]:
            beams, name = of_beams(section, cells, joint), f"{words}, {joint}, {cells} cells"
            pairs = {
                "deflection of the loaded girder, mm": (shells.deflection[0], beams.deflection[0]),
                "deflection of the other, mm": (shells.deflection[1], beams.deflection[1]),
                "sway of the loaded flange, mm": (shells.sway[0], beams.sway[0]),
                "stress at its outer edge, MPa": (shells.stress[0, 0], beams.stress[0, 0]),
                "stress at its inner edge, MPa": (shells.stress[0, 1], beams.stress[0, 1]),
            }
            for what, (reference, found) in pairs.items():
                yield Check(f"{name}: {what}", float(reference), float(found), 0.04, note=note)


def of_beams(section: ISection, cells: int, joint: str) -> Answer:
    """Girders that are joined to the slab by "offsets" or by "links"."""
    model, lines = _slab(cells)
    drop = np.array([0.0, 0.0, section.centroid[1] - section.h - SLAB / 2])
    girders = []
    for line in lines:
        if joint == "offsets":
            girders.append(model.add(Beam(section, STEEL, offset=drop, shear=True), line))
        else:
            own = model.add_nodes(model.xyz[line] + drop)
            girders.append(model.add(Beam(section, STEEL, shear=True), own))
            model.rigid_link(own, line)
    result = static(model)
    low, half = _bottom_flange(section)
    z = low - drop[2]
    edges = [(y, z, -y * (z - section.zs)) for y in (-half, half)]
    stress = [
        [result.forces(girder, point=edge)["stress"][cells // 3 - 1 :][:2] for edge in edges]
        for girder in girders
    ]
    at_node = np.array(stress)[..., [0, 1], [1, 0]].mean(axis=-1)
    uy, uz, rx = (result.displacement(lines[:, cells // 2], name) for name in ("uy", "uz", "rx"))
    return Answer(1e3 * uz, 1e3 * (uy - low * rx), at_node / 1e6)


def of_shells(section: ISection, cells: int) -> Answer:
    """Webs and flanges of shells, whose top flanges hang from the slab on pairs of equations."""
    model, lines = _slab(cells)
    low, half = _bottom_flange(section)
    h, b, tw, tf = map(float, (section.h, section.b, section.tw, section.tf))
    high = -(SLAB + tf) / 2
    flanges = []
    for line in lines:
        y = model.xyz[line[0], 1]

        def plate(y1: float, z1: float, y2: float, z2: float, t: float, n: int) -> Ints:
            corners = [(0, y1, z1), (SPAN, y1, z1), (SPAN, y2, z2), (0, y2, z2)]
            grid = model.patch(corners, divisions=(cells, n))
            model.add(Shell(t, STEEL), grid)
            return grid

        # The web reaches the flanges' centre lines, with the area that it has between them.
        area = tw * (h - 2 * tf)
        web = plate(y, low, y, high, area / (high - low), 6)
        plate(y - b / 2, high, y + b / 2, high, tf, 2)
        flanges.append(plate(y - half, low, y + half, low, tf, 4))
        model.tie(web, np.repeat(line[:, None], web.shape[1], axis=1), "rx")
        model.tie(web[:, -1], line, "uz")
        for top, slab in zip(web[:, -1], line, strict=True):
            model.equation([(top, "ux", 1.0), (slab, "ux", -1.0), (slab, "ry", -high)])
            model.equation([(top, "uy", 1.0), (slab, "uy", -1.0), (slab, "rx", high)])
    result, bottom = static(model), np.array(flanges)
    ux = result.displacement(bottom[:, cells // 3 + np.array([-1, 1])][..., [0, -1]], "ux")
    strain = (ux[:, 1] - ux[:, 0]) / (2 * SPAN / cells)
    return Answer(
        1e3 * result.displacement(lines[:, cells // 2], "uz"),
        1e3 * result.displacement(bottom[:, cells // 2, 2], "uy"),
        STEEL.E * strain / 1e6,
    )


def _slab(cells: int) -> tuple[Model, Ints]:
    """The loaded slab on its supports, and its nodes (2, cells + 1) above the girders."""
    model, edge = Model(), WIDTH / 2
    corners = [(0, -edge, 0), (SPAN, -edge, 0), (SPAN, edge, 0), (0, edge, 0)]
    grid = model.patch(corners, divisions=(cells, cells // 3))
    model.add(Shell(SLAB, CONCRETE), grid)
    lines = grid[:, np.isclose(abs(model.xyz[grid[0], 1]), SPACING / 2)].T
    model.fix(lines[:, [0, -1]], "uz rx")
    model.fix(lines[0, [0, -1]], "uy")
    model.fix(lines[0, 0], "ux")
    model.load(lines[0, 1:-1], fz=-LOAD * SPAN / cells)
    return model, lines


def _bottom_flange(section: ISection) -> tuple[float, float]:
    """Its level from the middle of the slab, and half its width."""
    return float(section.tf / 2 - section.h - SLAB / 2), float(section.b_bottom or section.b) / 2
