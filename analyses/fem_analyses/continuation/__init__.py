"""Equilibrium paths, followed in steps under load, displacement or arc-length control."""

from fem_analyses.continuation.incremental import nonlinear
from fem_analyses.continuation.result import PathResult
from fem_core.results import Event

__all__ = ["Event", "PathResult", "nonlinear"]
