"""Reference cells and finite rotations."""

from fem_core.geometry.carried import Carried
from fem_core.geometry.cells import (
    ReferenceCell,
    gauss_rule,
    monomials,
    reference_cell,
    register_cell,
)
from fem_core.geometry.rotations import (
    arm_stiffness,
    compose,
    joined,
    rotation_matrix,
    skew,
    spin_curvature,
    spin_per_vector,
    turn_of,
    turned,
    vector_of,
    write_turn,
    write_vector,
    write_vector_per_spin,
)
from fem_core.geometry.shapes import BUILT_IN
from fem_core.geometry.skin import skin

__all__ = [
    "BUILT_IN",
    "Carried",
    "ReferenceCell",
    "arm_stiffness",
    "compose",
    "gauss_rule",
    "joined",
    "monomials",
    "reference_cell",
    "register_cell",
    "rotation_matrix",
    "skew",
    "skin",
    "spin_curvature",
    "spin_per_vector",
    "turn_of",
    "turned",
    "vector_of",
    "write_turn",
    "write_vector",
    "write_vector_per_spin",
]
