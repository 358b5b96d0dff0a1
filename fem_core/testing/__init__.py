"""Checks that a plugin keeps its contract."""

from fem_core.testing.elements import check_element
from fem_core.testing.materials import check_material

__all__ = ["check_element", "check_material"]
