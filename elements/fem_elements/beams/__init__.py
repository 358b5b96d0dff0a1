"""The thin-walled beam."""

from fem_elements.beams.element import Beam

__all__ = ["Beam"]
