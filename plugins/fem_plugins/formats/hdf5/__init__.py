"""Models and results in one HDF5 file."""

from fem_core import Format
from fem_plugins.formats.hdf5.documents import load, load_model, save
from fem_plugins.formats.hdf5.journal import Journal

__all__ = ["load", "save"]

FORMAT = Format((".h5", ".hdf5"), read=load_model, write=save, journal=Journal)
