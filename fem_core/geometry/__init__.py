"""Reference cells and finite rotations."""

from fem_core.geometry.carried import Carried
from fem_core.geometry.cells import (
    ReferenceCell,
    gauss_rule,
    monomials,
    reference_cell,
    register_cell,
)
from fem_core.geometry.rotations import arm_stiffness, compose, rotation_matrix, skew, turned
from fem_core.geometry.shapes import BUILT_IN
from fem_core.geometry.skin import skin

__all__ = [
    "BUILT_IN",
    "Carried",
    "ReferenceCell",
    "arm_stiffness",
    "compose",
    "gauss_rule",
    "monomials",
    "reference_cell",
    "register_cell",
    "rotation_matrix",
    "skew",
    "skin",
    "turned",
]
