"""What a plugin provides: element types, materials and their loads."""

from fem_core.contracts.cells import Cells
from fem_core.contracts.element import Element
from fem_core.contracts.law import Branch, Law
from fem_core.contracts.loads import Load, Loads, SampledLoad
from fem_core.contracts.material import Material
from fem_core.contracts.protocols.batching import Batching
from fem_core.contracts.protocols.buckling import Buckling
from fem_core.contracts.protocols.events import Events
from fem_core.contracts.protocols.joining import ALONE, BESIDE_LINE, BESIDE_SURFACE, ArmsOn, Joining
from fem_core.contracts.protocols.loading import Loadable
from fem_core.contracts.protocols.nonlinear import Nonlinear, whole_layout
from fem_core.contracts.protocols.refining import Flexure, InnerShapes, Refining
from fem_core.contracts.protocols.reporting import Reporting
from fem_core.contracts.reductions import reduced_law
from fem_core.contracts.required import shapes_of
from fem_core.contracts.trial import ROTATIONS, SPATIAL_DOFS, TRANSLATIONS, Response, Trial

__all__ = [
    "ALONE",
    "BESIDE_LINE",
    "BESIDE_SURFACE",
    "ROTATIONS",
    "SPATIAL_DOFS",
    "TRANSLATIONS",
    "ArmsOn",
    "Batching",
    "Branch",
    "Buckling",
    "Cells",
    "Element",
    "Events",
    "Flexure",
    "InnerShapes",
    "Joining",
    "Law",
    "Load",
    "Loadable",
    "Loads",
    "Material",
    "Nonlinear",
    "Refining",
    "Reporting",
    "Response",
    "SampledLoad",
    "Trial",
    "reduced_law",
    "shapes_of",
    "whole_layout",
]
