"""The families of models. Importing a module enters its families in `FAMILIES`."""

from fem_benchmarks.cross_examination.evidence import FAMILIES
from fem_benchmarks.cross_examination.families import (
    cables,
    collapse,
    equivalents,
    frames,
    programs,
    shells,
    unsound,
)

__all__ = [
    "FAMILIES",
    "cables",
    "collapse",
    "equivalents",
    "frames",
    "programs",
    "shells",
    "unsound",
]
