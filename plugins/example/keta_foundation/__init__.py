"""A beam on an elastic foundation, as a plugin for Keta."""

from keta_foundation.beam import FoundationBeam
from keta_foundation.steel import Steel

__all__ = ["FoundationBeam", "Steel"]
