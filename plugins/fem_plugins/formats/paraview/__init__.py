"""Models and results as files for ParaView."""

from fem_plugins.formats.paraview.export import write_paraview

__all__ = ["write_paraview"]
