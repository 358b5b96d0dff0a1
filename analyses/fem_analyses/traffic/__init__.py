"""Influence lines, and the extremes of trains that run over them."""

from fem_analyses.traffic.line import InfluenceLine, influence_line

__all__ = ["InfluenceLine", "influence_line"]
