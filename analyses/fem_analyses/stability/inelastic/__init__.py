"""Inelastic buckling and effective lengths."""

from fem_analyses.stability.inelastic.buckling import InelasticBucklingResult, inelastic_buckling
from fem_analyses.stability.inelastic.curves import ColumnCurve
from fem_analyses.stability.inelastic.lengths import EffectiveLengths, effective_lengths

__all__ = [
    "ColumnCurve",
    "EffectiveLengths",
    "InelasticBucklingResult",
    "effective_lengths",
    "inelastic_buckling",
]
