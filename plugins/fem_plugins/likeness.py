"""Which descriptions are Keta's own, and which of those are alike."""

from collections.abc import Hashable

from fem_core import Description
from fem_core.base import fingerprint


def is_built_in(kind: type) -> bool:
    """Whether a class is Keta's own."""
    packages = ("fem_core", "fem_elements", "fem_analyses", "fem_plugins")
    return kind.__module__.partition(".")[0] in packages


def likeness(element: Description) -> Hashable:
    """Equal for equal built-in elements. A plugin's may count on getting one group alone."""
    return fingerprint(element) if is_built_in(type(element)) else object()
