"""Plugins for Keta: a beam on an elastic foundation, a solid, a material and an analysis."""

from keta_foundation.beam import FoundationBeam
from keta_foundation.steel import Steel
from keta_foundation.tetrahedron import Tetrahedron

__all__ = ["FoundationBeam", "Steel", "Tetrahedron"]
