"""Plots with matplotlib. Each call takes `ax=` and returns the Axes, an ordinary 2D one."""

from fem_plugins.views.plots.curves import plot_comparison, plot_influence, plot_path
from fem_plugins.views.plots.diagrams import plot_diagram
from fem_plugins.views.plots.model import plot_model
from fem_plugins.views.plots.shapes import plot_contour, plot_deformed, plot_mode
from fem_plugins.views.plots.yielding import plot_yielding

__all__ = [
    "plot_comparison",
    "plot_contour",
    "plot_deformed",
    "plot_diagram",
    "plot_influence",
    "plot_mode",
    "plot_model",
    "plot_path",
    "plot_yielding",
]
