"""The families of models. Importing a module enters its families in `FAMILIES`."""

from fem_benchmarks.cross_examination.evidence import FAMILIES
from fem_benchmarks.cross_examination.families import collapse

__all__ = ["FAMILIES", "collapse"]
