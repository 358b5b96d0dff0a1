"""Analyses. Each takes a model, leaves it unchanged and returns a result."""

from fem_analyses.continuation import Event, PathResult, nonlinear
from fem_analyses.design.sweeps import sweep
from fem_analyses.dynamics.instability import FlutterResult, flutter
from fem_analyses.dynamics.vibration import ModalResult, modal
from fem_analyses.events.stepping import event_to_event
from fem_analyses.linear.envelopes import Envelope, Extremes, envelope
from fem_analyses.linear.statics import static
from fem_analyses.stability.elastic import BucklingResult, buckling
from fem_analyses.stability.imperfections import imperfect
from fem_analyses.stability.inelastic import (
    ColumnCurve,
    EffectiveLengths,
    InelasticBucklingResult,
    effective_lengths,
    inelastic_buckling,
)
from fem_analyses.staging.construction import Stage, stages
from fem_analyses.traffic import InfluenceLine, influence_line

__all__ = [
    "BucklingResult",
    "ColumnCurve",
    "EffectiveLengths",
    "Envelope",
    "Event",
    "Extremes",
    "FlutterResult",
    "InelasticBucklingResult",
    "InfluenceLine",
    "ModalResult",
    "PathResult",
    "Stage",
    "buckling",
    "effective_lengths",
    "envelope",
    "event_to_event",
    "flutter",
    "imperfect",
    "inelastic_buckling",
    "influence_line",
    "modal",
    "nonlinear",
    "stages",
    "static",
    "sweep",
]
