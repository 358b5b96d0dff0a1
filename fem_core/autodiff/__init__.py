"""Elements that are written as an energy, and differentiated automatically."""

from fem_core.autodiff.cell import EnergyCell
from fem_core.autodiff.energy import EnergyElement

__all__ = ["EnergyCell", "EnergyElement"]
