"""Uniaxial laws, shared by bars, cables, springs and connectors."""

from fem_core import Law
from fem_elements.materials.gaps import CompressionOnly, Gap, TensionOnly
from fem_elements.materials.solids import Bilinear, Elastic, Multilinear
from fem_elements.materials.tabulated import NonlinearElastic

__all__ = [
    "Bilinear",
    "CompressionOnly",
    "Elastic",
    "Gap",
    "Law",
    "Multilinear",
    "NonlinearElastic",
    "TensionOnly",
]
