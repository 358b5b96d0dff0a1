"""The paper's two structures as plane frames, in N and m.

The paper prints the tower's sections, and the bridge's main span, girder area and end springs.
Every other dimension, load and material value is assumed.
"""

import numpy as np

from fem_core import Material, Model
from fem_core.base import Ints, PerCell, count, number
from fem_elements import Beam, Section, Spring, Truss

LEG_AREAS = (2.023, 1.969, 1.889, 1.784, 1.659, 1.520, 1.360, 1.179)
LEG_INERTIAS = (6.471, 6.272, 5.995, 5.538, 5.226, 4.770, 4.249, 3.884)
"""From the base up; each holds for half a storey."""
CROSS_BEAMS = ((0.870, 1.807), (0.840, 5.845), (0.840, 5.845), (0.720, 3.105))
"""Area and second moment, from the lowest up."""

E, ALPHA = 200e9, 1.2e-5
PANEL = 20.0
STAY_STRESS = 500e6


def tower_model(
    *,
    storey: float = 52.0,
    width: float = 30.0,
    top_load: float = 120e6,
    link_load: float = 5e6,
    fy: float = 355e6,
    divisions: int = 4,
) -> Model:
    """The four-storey portal tower of a 1400 m suspension bridge, fixed at its base.

    Each leg carries `top_load` at its top and `link_load` at the lowest beam. The members are
    "left 1" to "right 4", of four blocks each, and "beam 1" to "beam 4". Every block and every
    beam has `divisions` cells.
    """
    divisions = count("tower_model", "divisions", divisions)
    steel = Material(E=E, nu=0.3, fy=fy)
    model = Model(plane="xz")
    for level in range(4):
        low, high = level * storey, (level + 1) * storey
        A, I = (
            np.repeat(values[2 * level : 2 * level + 2], 2 * divisions)
            for values in (LEG_AREAS, LEG_INERTIAS)
        )
        for side, x in (("left", 0.0), ("right", width)):
            leg = model.line((x, 0, low), (x, 0, high), 4 * divisions)
            model.add(Beam(_plane_section(A, I), steel), leg, name=f"{side} {level + 1}")
        beam = model.line((0, 0, high), (width, 0, high), divisions)
        model.add(Beam(_plane_section(*CROSS_BEAMS[level]), steel), beam, name=f"beam {level + 1}")
    model.fix(model.find(z=0), "ux uz ry")
    model.load([model.node_at((x, 0, 4 * storey)) for x in (0, width)], fz=-top_load)
    model.load([model.node_at((x, 0, storey)) for x in (0, width)], fz=-link_load)
    return model


def cable_stayed_model(
    *, girder_inertia: float = 1.2, dead_load: float = 200e3, fy: float = 355e6, divisions: int = 4
) -> Model:
    """A bridge of 290 + 600 + 290 m with four fans of 15 stays, under its dead load per metre.

    The girder, "girder 1" to "girder 59", hangs free of the towers between two end springs. The
    stays are tuned so that each carries one panel's weight and nothing bends. To that end every
    member is warmed or cooled by just what undoes its elastic strain.
    """
    divisions = count("cable_stayed_model", "divisions", divisions)
    weight = number("cable_stayed_model", "dead_load", dead_load, above=0) * PANEL
    steel = Material(E=E, nu=0.3, fy=fy, alpha=ALPHA)
    wire = Material(E=E, alpha=ALPHA)
    reach, height = 10 + PANEL * np.arange(15), 122 + 2.0 * np.arange(15)
    model = Model(plane="xz")

    def add(element: Beam | Truss, cells: Ints, name: str, stress: PerCell) -> None:
        group = model.add(element, cells, name=name)
        model.element_load(group, temperature=-stress / (E * ALPHA))

    thrust = np.cumsum((weight * reach / height)[::-1])[::-1]
    half = np.concatenate([thrust[:0:-1], thrust])
    girder = Beam(_plane_section(0.875, girder_inertia), steel)
    for panel, force in enumerate([*half, 0.0, *half]):
        nodes = model.line((panel * PANEL, 0, 0), ((panel + 1) * PANEL, 0, 0), divisions)
        add(girder, nodes, f"girder {panel + 1}", -force / 0.875)
    ends = [model.node_at((x, 0, 0)) for x in (0, 1180)]
    model.fix(ends, "uz")
    model.add(Spring(ux=19.613e6), np.array(ends)[:, None], name="end springs")

    levels = np.concatenate([np.linspace(-40, height[0], 2 * divisions + 1), height[1:]])
    stays_above = 2 * np.concatenate([np.full(2 * divisions, 15), np.arange(14, 0, -1)])
    tension = np.tile(weight * np.hypot(reach, height) / height, 2)
    for side, x in (("left", 290.0), ("right", 890.0)):
        deck = [model.node_at((x + a, 0, 0)) for a in (*-reach, *reach)]
        mast = model.add_nodes([(x, 0, z) for z in levels])
        add(
            Beam(_plane_section(2.0, 20.0), steel), mast, f"{side} tower", -weight * stays_above / 2
        )
        stays = np.column_stack([deck, np.tile(mast[-15:], 2)])
        add(Truss(tension / STAY_STRESS, wire), stays, f"{side} stays", STAY_STRESS)
        model.fix(mast[0], "ux uz ry")
        model.load(deck, fz=-weight)
    return model


def _plane_section(A: PerCell, I: PerCell) -> Section:
    """In a plane frame only A and Iy count."""
    return Section(A=A, Iy=I, Iz=I, J=I)
