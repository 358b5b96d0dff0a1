"""Parameter studies and Monte Carlo runs."""

from fem_analyses.design.sweeps.study import sweep

__all__ = ["sweep"]
