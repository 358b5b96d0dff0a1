"""The check for element types whose outputs take no options."""

from collections.abc import Mapping
from typing import Any

from fem_core import Element, ModelError
from fem_core.base import listing


def refuse_options(element: Element, options: Mapping[str, Any]) -> None:
    """Raise if `Result.forces` passed on any option."""
    if options:
        raise ModelError(
            f"forces: {type(element).__name__} takes no options. Leave out {listing(options)}."
        )
