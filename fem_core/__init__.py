"""Keta's core: the model, the element contract, assembly, solvers and results."""

from fem_core.assembly import AddedForce, Linearisation, State, System, at_rest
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
from fem_core.geometry import ReferenceCell, gauss_rule, reference_cell, register_cell
from fem_core.linalg import Matrix, lowest_eigenpairs
from fem_core.model import Group, Model
from fem_core.results import Frame, Frames, Result, Series
from fem_core.solution import ConvergenceError, Newton
from fem_core.testing import check_element, check_material

__all__ = [
    "AddedForce",
    "AnalysisError",
    "Cells",
    "ConvergenceError",
    "Description",
    "Element",
    "EnergyCell",
    "EnergyElement",
    "FileError",
    "Format",
    "Frame",
    "Frames",
    "Group",
    "KetaError",
    "KetaWarning",
    "Law",
    "Linearisation",
    "Load",
    "Loads",
    "Material",
    "Matrix",
    "MechanismError",
    "Model",
    "ModelError",
    "Newton",
    "ReferenceCell",
    "Response",
    "Result",
    "Series",
    "State",
    "System",
    "Table",
    "Trial",
    "UnsupportedError",
    "at_rest",
    "check_element",
    "check_material",
    "gauss_rule",
    "kernel",
    "lowest_eigenpairs",
    "reference_cell",
    "register_cell",
    "set_threads",
]

keep_importable(
    __name__, arrays="base.arrays", errors="base.errors", jit="base.jit", registry="base.registry"
)
