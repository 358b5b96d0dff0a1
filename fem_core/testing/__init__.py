"""Checks that a plugin keeps its contract."""

from fem_core.testing.elements import check_element

__all__ = ["check_element"]
