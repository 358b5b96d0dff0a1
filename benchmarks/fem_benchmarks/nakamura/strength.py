"""Forces, collapse and safety factors of a bridge, by the paper's method or by finite elements."""

import numpy as np

from fem_analyses import event_to_event
from fem_benchmarks.nakamura.bridge import SuspensionBridge
from fem_benchmarks.nakamura.deflection import DeflectionTheory
from fem_benchmarks.nakamura.models import bridge_model, read_collapse, read_forces
from fem_benchmarks.nakamura.results import Collapse, MemberEvent, MemberForces
from fem_core import AnalysisError, ModelError, Table
from fem_core.base import scalar, unknown

METHODS = ("deflection", "fe")
LOADS = ("live", "seismic")


def service_forces(bridge: SuspensionBridge, *, method: str = "deflection") -> MemberForces:
    """The forces under dead load, temperature and live load, as in the paper's Table 1.

    `method` is "deflection" for the paper's deflection theory, or "fe" for the exact model.
    """
    if _exact(method):
        model, preload = bridge_model(bridge), _preload(bridge)
        run = event_to_event(model, "live", preload=preload, path=[1.0], geometry="large")
        if run.stop != "target":
            raise AnalysisError(f"The bridge does not carry its live load. {run.message}")
        return read_forces(run)
    theory, _ = _tempered(bridge)
    _refuse_fracture(theory.follow(girder=bridge.live_load, to=1.0), "its live load")
    return theory.forces


def collapse(
    bridge: SuspensionBridge,
    load: str = "live",
    *,
    method: str = "deflection",
    step: float | None = None,
) -> Collapse:
    """Raise a load until the first cable or hanger breaks.

    Args:
        load: "live" is dead + temperature + K_L × live, eq. (29). "seismic" is (1 + K_E) × dead,
            eq. (32). The events give K_L or K_E.
        method: "deflection" for the paper's deflection theory, or "fe" for the exact model.
        step: of the factor in the deflection theory, which depends on it slightly. The paper
            takes 1, the default.
    """
    if load not in LOADS:
        raise unknown("load", load, LOADS)
    if _exact(method):
        if step is not None:
            raise ModelError("collapse: the FE model finds its own steps. Leave `step` out.")
        case, preload = ("live", _preload(bridge)) if load == "live" else ("dead", {"dead": 1.0})
        run = event_to_event(bridge_model(bridge), case, preload=preload, geometry="large")
        return read_collapse(bridge, run)
    step = 1.0 if step is None else scalar("collapse", "step", step, above=0)
    if load == "live":
        theory, events = _tempered(bridge)
        events += theory.follow(girder=bridge.live_load, step=step)
    else:
        theory = DeflectionTheory(bridge)
        events = theory.follow(girder=bridge.girder_weight, cable=bridge.cable_weight, step=step)
    return theory.collapse(events)


def safety_factors(bridge: SuspensionBridge, *, method: str = "deflection") -> Table:
    """The members' and the whole bridge's safety, as a table of one row.

    `K0_cable`, `K0_hanger` and `K0_girder` are strength over service force. `W_U0`, eq. (30), is
    the load per length that the mean of the first two promises. `K_L1` and `K_L2` are the live
    load factors at first yield and at fracture, `W_UL`, eq. (31), is the load per length at
    fracture, and `K_system` is that over the service load.
    """
    b, forces, end = bridge, service_forces(bridge, method=method), collapse(bridge, method=method)
    cable = b.cable_area * np.asarray(b.cable.fu) / max(*forces.main_cable, *forces.side_cable)
    hanger = b.hanger_area * np.asarray(b.hanger.fu) / forces.hanger.max()
    dead = b.cable_weight + b.girder_weight
    ultimate = dead + end.fracture.factor * b.live_load
    columns = {
        "K0_cable": cable,
        "K0_hanger": hanger,
        "K0_girder": b.plastic_moment / np.abs(forces.girder).max(),
        "W_U0": (cable + hanger) / 2 * (dead + b.live_load),
        "K_L1": end.first_yield.factor,
        "K_L2": end.fracture.factor,
        "W_UL": ultimate,
        "K_system": ultimate / (dead + b.live_load),
    }
    return Table(columns, "Safety factors")


def _exact(method: str) -> bool:
    if method not in METHODS:
        raise unknown("method", method, METHODS)
    return method == "fe"


def _preload(bridge: SuspensionBridge) -> dict[str, float]:
    return {"dead": 1.0, "temperature": 1.0} if bridge.temperature else {"dead": 1.0}


def _tempered(bridge: SuspensionBridge) -> tuple[DeflectionTheory, list[MemberEvent]]:
    """The bridge after its change of temperature, and any events on the way, at factor 0."""
    theory = DeflectionTheory(bridge)
    events = theory.follow(temperature=bridge.temperature, to=1.0) if bridge.temperature else []
    _refuse_fracture(events, "its change of temperature")
    return theory, [event._replace(factor=0.0) for event in events]


def _refuse_fracture(events: list[MemberEvent], load: str) -> None:
    for factor, kind, member, number in events:
        if kind == "fracture":
            raise AnalysisError(
                f"The bridge does not carry {load}: {member} {number} breaks at {factor:.3g} of it."
            )
