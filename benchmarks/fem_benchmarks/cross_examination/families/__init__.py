"""The families of models. Importing a module enters its families in `FAMILIES`."""

from fem_benchmarks.cross_examination.evidence import FAMILIES
from fem_benchmarks.cross_examination.families import (
    cables,
    cells,
    collapse,
    equivalents,
    followers,
    frames,
    laws,
    programs,
    shells,
    unsound,
)

__all__ = [
    "FAMILIES",
    "cables",
    "cells",
    "collapse",
    "equivalents",
    "followers",
    "frames",
    "laws",
    "programs",
    "shells",
    "unsound",
]
