"""Meshes made by other programs, with their named groups."""

from fem_plugins.formats.meshes.mesh import MeshFile
from fem_plugins.formats.meshes.reading import read_mesh

__all__ = ["MeshFile", "read_mesh"]
