"""FE models of the girder, with x along it and z up from the bottom flange's centre.

The two-span models have the groups "web", "top flange", "bottom flange", "slab", "stiffeners" and
"connectors", and the node set "bearings", from left to right. The pier's bearing is the fixed one.
Their load cases are a unit downward load per length on the slab: "full" on both spans, and "half"
on the left one.
"""

import numpy as np

from fem_benchmarks.inaba.girder import Girder, Part
from fem_benchmarks.inputs import positive
from fem_core import Model, ModelError
from fem_core.base import Floats, Ints, count
from fem_elements import (
    Beam,
    Connector,
    Membrane,
    RectangleSection,
    Section,
    Shell,
    Truss,
    place_connectors,
)


def plane_model(girder: Girder, *, per_pitch: int = 2, divisions: int = 8) -> Model:
    """The paper's model: a web in plane stress, with beams for the flanges and the slab.

    Args:
        per_pitch: cells from one connector to the next.
        divisions: cells over the web's depth.
    """
    model, steel = Model(plane="xz"), girder.steel
    x, web, supported = _web(model, girder, per_pitch, divisions)
    model.add(Membrane(girder.web[1], steel), _quads(web), name="web")
    deck = _grid(model, x, 0.0, girder.slab_section.height)[:, 0]
    for name, (width, thickness), material, nodes in (
        ("top flange", girder.top_flange, steel, web[:, -1]),
        ("bottom flange", girder.bottom_flange, steel, web[:, 0]),
        ("slab", girder.slab, girder.concrete, deck),
    ):
        model.add(Beam(RectangleSection(thickness, width), material), nodes, name=name)
    posts = np.stack([web[supported, :-1], web[supported, 1:]], axis=-1).reshape(-1, 2)
    model.add(Truss(girder.stiffener_area, steel), posts, name="stiffeners")
    _connect(model, girder, web[:, -1], None)
    model.element_load("slab", qz=-1.0, case="full")
    model.element_load("slab", qz=-1.0, between=(0, 0.5), case="half")
    return model


def shell_model(
    girder: Girder, *, per_pitch: int = 1, divisions: int = 4, across: int = 4
) -> Model:
    """The same girder in three dimensions, with shells for every plate and for the slab.

    The row of connectors runs over the web. It is as stiff sideways as in uplift, and the slab
    twists with the top flange. Bearings hold the girder's twist.

    Args:
        per_pitch, divisions: as for `plane_model`.
        across: cells over the slab's width, an even number. Each flange has two.
    """
    if count("shell_model", "across", across, least=2) % 2:
        raise ModelError(f"shell_model: across is {across}. Give an even number.")
    model, steel = Model(), girder.steel
    x, web, supported = _web(model, girder, per_pitch, divisions)
    model.add(Shell(girder.web[1], steel), _quads(web), name="web")
    flanges = []
    for name, (width, thickness), level, middle in (
        ("bottom flange", girder.bottom_flange, 0.0, web[:, 0]),
        ("top flange", girder.top_flange, girder.web[0], web[:, -1]),
    ):
        tips = _grid(model, x, np.array([-width, width]) / 2, level)
        flanges.append(np.insert(tips, 1, middle, axis=1))
        model.add(Shell(thickness, steel), _quads(flanges[-1]), name=name)
    model.fix(flanges[0][supported], "uz")
    plates = [_stiffener(model, web[i], flanges[0][i], flanges[1][i]) for i in supported]
    mean_width = (girder.top_flange[0] + girder.bottom_flange[0]) / 2
    model.add(
        Shell(girder.stiffener_area / mean_width, steel), np.vstack(plates), name="stiffeners"
    )
    width, thickness = girder.slab
    deck = _grid(model, x, np.linspace(-0.5, 0.5, across + 1) * width, girder.slab_section.height)
    slab = model.add(Shell(thickness, girder.concrete), _quads(deck), name="slab")
    model.tie(web[:, -1], deck[:, across // 2], "rx")
    _connect(model, girder, web[:, -1], girder.uplift)
    model.element_load(slab, qz=-1 / width, case="full")
    model.element_load(slab, qz=-1 / width, cells=np.arange(len(slab) // 2), case="half")
    return model


def two_layer_model(girder: Girder, stiffness: float, *, divisions: int = 100) -> Model:
    """The beam of `newmark`: the chains "steel" and "slab", which deflect alike, and "connectors".

    The unit downward load cases are "uniform" and "central".
    """
    positive("two_layer_model", stiffness=stiffness)
    model, span = Model(plane="xz"), girder.span

    def layer(name: str, part: Part) -> Ints:
        nodes = model.line((0, 0, part.height), (span, 0, part.height), divisions)
        section = Section(part.area, part.inertia, part.inertia, part.inertia)
        model.add(Beam(section, girder.steel), nodes, name=name)
        return nodes

    steel, slab = layer("steel", girder.steel_section), layer("slab", girder.slab_section)
    served = np.r_[0.5, np.ones(divisions - 1), 0.5] * span / divisions
    interface = 1 - girder.slab_height / (girder.slab_section.height - girder.steel_section.height)
    connector = Connector(slip=stiffness * served, position=interface)
    model.add(connector, np.column_stack([steel, slab]), name="connectors")
    model.tie(steel, slab, "uz")
    model.fix(steel[0], "ux uz")
    model.fix(steel[-1], "uz")
    model.element_load("steel", qz=-1.0, case="uniform")
    model.element_load("steel", fz=-1.0, at=0.5, case="central")
    return model


def _web(model: Model, girder: Girder, per_pitch: int, divisions: int) -> tuple[Floats, Ints, Ints]:
    """The stations x, the web's grid of nodes on its bearings, and which stations have those."""
    step = girder.pitch / count("The girder's mesh", "per_pitch", per_pitch)
    from_pier = np.append(np.arange(0, girder.span - step / 4, step), girder.span)
    x = girder.span + np.append(-from_pier[:0:-1], from_pier)
    levels = np.linspace(0, girder.web[0], count("The girder's mesh", "divisions", divisions) + 1)
    web, supported = _grid(model, x, 0.0, levels), np.array([0, len(x) // 2, len(x) - 1])
    bearings = model.name_nodes("bearings", web[supported, 0])
    model.fix(bearings, "uy uz")
    model.fix(bearings[1], "ux")
    return x, web, supported


def _connect(model: Model, girder: Girder, path: Ints, transverse: float | None) -> None:
    stiff, flexible = (
        Connector(slip, transverse, girder.uplift) for slip in (girder.stiff, girder.flexible)
    )
    at, inside = girder.connectors, girder.connectors[girder.in_zone]
    zones = {(inside[0], inside[-1]): flexible} if len(inside) else {}
    place_connectors(
        model, "top flange", "slab", stiff, at=at, path=path, zones=zones, name="connectors"
    )


def _stiffener(model: Model, web: Ints, bottom: Ints, top: Ints) -> Ints:
    """Cells of a plate across the web, from the bottom flange's three nodes to the top one's."""
    left, right = (model.line(bottom[side], top[side], len(web) - 1) for side in (0, 2))
    return _quads(np.array([left, web, right]))


def _grid(model: Model, x: Floats, y: float | Floats, z: float | Floats) -> Ints:
    """(stations, points) new nodes: the points (y, z) of a section at each station."""
    return model.add_nodes(np.stack(np.broadcast_arrays(x[:, None], y, z), axis=-1))


def _quads(grid: Ints) -> Ints:
    corners = grid[:-1, :-1], grid[1:, :-1], grid[1:, 1:], grid[:-1, 1:]
    return np.stack(corners, axis=-1).reshape(-1, 4)
