"""Equilibrium paths, in steps or from event to event."""

from fem_analyses.paths.events import event_to_event
from fem_analyses.paths.incremental import nonlinear
from fem_analyses.paths.result import PathResult
from fem_analyses.paths.steps import Event

__all__ = ["Event", "PathResult", "event_to_event", "nonlinear"]
