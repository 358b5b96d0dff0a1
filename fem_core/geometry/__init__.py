"""Reference cells and finite rotations."""

from fem_core.geometry.carried import Carried
from fem_core.geometry.rotations import arm_stiffness, compose, rotation_matrix, skew, turned

__all__ = ["Carried", "arm_stiffness", "compose", "rotation_matrix", "skew", "turned"]
