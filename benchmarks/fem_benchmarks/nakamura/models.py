"""The geometrically exact finite-element model of a suspension bridge."""

import numpy as np

from fem_analyses import PathResult
from fem_benchmarks.nakamura.bridge import SuspensionBridge
from fem_benchmarks.nakamura.results import (
    GIRDER,
    HANGER,
    MAIN,
    SIDE,
    Collapse,
    MemberEvent,
    MemberForces,
    from_tower,
)
from fem_core import AnalysisError, Material, Model, Result
from fem_core.base import Floats, Ints
from fem_elements import Beam, Cable, Section


def bridge_model(bridge: SuspensionBridge) -> Model:
    """A plane model on the dead-load shape, whose initial forces balance the case "dead".

    The groups are "main cable", "side cable" (left, then right, each from its tower), "hanger"
    and "girder"; the node set "towers" holds the tower tops. The other load cases are "live" and,
    if the bridge has one, "temperature".
    """
    b, model = bridge, Model(plane="xz")
    x, x1 = np.linspace(0, b.span, b.panels + 1), np.linspace(0, b.side_span, b.side_panels + 1)

    def nodes(x: Floats, depth: Floats | float) -> Ints:
        return model.add_nodes(np.column_stack(np.broadcast_arrays(x, 0.0, b.above_girder - depth)))

    deck, main = nodes(x, b.above_girder), nodes(x, b.main_shape)
    left, right = nodes(-x1[1:], b.side_shape[1:]), nodes(b.span + x1[1:], b.side_shape[1:])
    towers = model.name_nodes("towers", main[[0, -1]])
    sides = np.column_stack([towers, [left, right]])
    tension, side_tension = np.split(b.cable_dead, [b.panels])

    model.add(Cable(b.cable_area, b.cable, initial_force=tension), main, MAIN)
    segments = np.column_stack([sides[:, :-1].ravel(), sides[:, 1:].ravel()])
    model.add(Cable(b.cable_area, b.cable, initial_force=np.tile(side_tension, 2)), segments, SIDE)
    hangers = np.column_stack([deck, main])[1:-1]
    model.add(Cable(b.hanger_area, b.hanger, initial_force=b.hanger_dead), hangers, HANGER)
    model.add(_girder(b), deck, GIRDER)

    model.fix(sides[:, -1], "ux uz")
    model.fix([*towers, deck[0], deck[-1]], "uz")
    # A pinned end would break the symmetry, so the girder is held lengthways at mid-span.
    model.equation([(node, "ux", 1.0) for node in {deck[b.panels // 2], deck[-1 - b.panels // 2]}])

    model.load(deck[1:-1], fz=-b.girder_weight * b.panel, case="dead")
    model.load(main[1:-1], fz=-b.cable_weight * b.panel, case="dead")
    model.load(sides[:, 1:-1], fz=-b.cable_weight * b.side_panel, case="dead")
    model.load(deck[1:-1], fz=-b.live_load * b.panel, case="live")
    if b.temperature:
        for cable in (MAIN, SIDE):
            model.element_load(cable, temperature=b.temperature, case="temperature")
    return model


def _girder(b: SuspensionBridge) -> Beam:
    fy = b.girder_E / 100  # any stress will do: only fy Z = m_p counts, without interaction
    Z, I = b.plastic_moment / fy, b.girder_I
    section = Section(b.girder_area, I, I, I, Zy=Z, Zz=Z)
    return Beam(section, Material(b.girder_E, 0.3, fy=fy), plasticity="hinges", interaction=False)


def read_forces(result: Result) -> MemberForces:
    """The forces in a result of `bridge_model`."""
    hanger, main, side = (result.forces(group)["N"] for group in (HANGER, MAIN, SIDE))
    return MemberForces(hanger, main, side[: len(side) // 2], -result.forces(GIRDER)["My"][1:, 0])


def read_collapse(bridge: SuspensionBridge, result: PathResult) -> Collapse:
    """The events in a run of `bridge_model` to fracture, with mirror images listed once."""
    if result.stop != "fracture":
        raise AnalysisError(f"No member of the bridge broke. {result.message}")
    events: dict[tuple[str, str, int], MemberEvent] = {}
    for factor, kind, member, index, step in result.events:
        if member is None or index is None or kind not in ("yield", "hinge", "fracture"):
            continue
        if member == SIDE:
            index %= bridge.side_panels
        elif member == GIRDER:
            index += _hinged_end(result, index, step) - 1
        key = kind, member, from_tower(member, index, bridge.panels)
        events.setdefault(key, MemberEvent(float(factor), *key))
    deck = result.model.group(GIRDER).nodes
    middle = deck[[bridge.panels // 2, -1 - bridge.panels // 2]]
    return Collapse(
        tuple(sorted(events.values(), key=lambda event: event.kind == "fracture")),
        -result.displacement(middle, "uz").mean(),
        result.displacement("towers", "ux")[0],
    )


def _hinged_end(result: PathResult, cell: int, step: int) -> int:
    """The end of a girder cell, 0 or 1, whose moment has just risen to the plastic one."""
    before, now = (abs(result.forces(GIRDER, step=i)["My"][cell]) for i in (max(step - 1, 0), step))
    return int(np.where(now > (1 - 1e-5) * now.max(), now - before, -np.inf).argmax())
