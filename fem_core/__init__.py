"""Keta's core: the model, the element contract, assembly, solvers and results."""

from fem_core.assembly import System
from fem_core.autodiff import EnergyCell, EnergyElement
from fem_core.base import (
    AnalysisError,
    Description,
    FileError,
    Format,
    KetaError,
    KetaWarning,
    MechanismError,
    ModelError,
    Table,
    UnsupportedError,
    keep_importable,
    kernel,
    set_threads,
)
from fem_core.contracts import Cells, Element, Law, Load, Loads, Material, Response, Trial
from fem_core.model import Group, Model
from fem_core.results import Result
from fem_core.testing import check_element

__all__ = [
    "AnalysisError",
    "Cells",
    "Description",
    "Element",
    "EnergyCell",
    "EnergyElement",
    "FileError",
    "Format",
    "Group",
    "KetaError",
    "KetaWarning",
    "Law",
    "Load",
    "Loads",
    "Material",
    "MechanismError",
    "Model",
    "ModelError",
    "Response",
    "Result",
    "System",
    "Table",
    "Trial",
    "UnsupportedError",
    "check_element",
    "kernel",
    "set_threads",
]

keep_importable(
    __name__, arrays="base.arrays", errors="base.errors", jit="base.jit", registry="base.registry"
)
