"""Files, meshes, decks, plots and reports."""

from fem_core.base import keep_importable
from fem_plugins.formats.abaqus import Deck, DeckError, read_deck, write_deck
from fem_plugins.formats.hdf5 import load, save
from fem_plugins.formats.meshes import MeshFile, read_mesh
from fem_plugins.formats.paraview import write_paraview
from fem_plugins.views.plots import (
    plot_comparison,
    plot_contour,
    plot_deformed,
    plot_diagram,
    plot_influence,
    plot_mode,
    plot_model,
    plot_path,
    plot_yielding,
)
from fem_plugins.views.report import write_report

__all__ = [
    "Deck",
    "DeckError",
    "MeshFile",
    "load",
    "plot_comparison",
    "plot_contour",
    "plot_deformed",
    "plot_diagram",
    "plot_influence",
    "plot_mode",
    "plot_model",
    "plot_path",
    "plot_yielding",
    "read_deck",
    "read_mesh",
    "save",
    "write_deck",
    "write_paraview",
    "write_report",
]

keep_importable(
    __name__,
    decks="formats.abaqus",
    meshes="formats.meshes",
    paraview="formats.paraview",
    plots="views.plots",
    reports="views.report",
    storage="formats.hdf5",
)
