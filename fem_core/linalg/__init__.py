"""Sparse matrices: their pattern, assembly, factorisation and eigenvalues."""

from fem_core.linalg.eigen import count_below, lowest_eigenpairs, uncertainty
from fem_core.linalg.general import (
    SLIGHT,
    STRONG,
    general_eigenpairs,
    skew_strength,
    unstable_modes,
)
from fem_core.linalg.matrix import Matrix, Sparsity
from fem_core.linalg.pattern import Blocks
from fem_core.linalg.solvers import Factor

__all__ = [
    "SLIGHT",
    "STRONG",
    "Blocks",
    "Factor",
    "Matrix",
    "Sparsity",
    "count_below",
    "general_eigenpairs",
    "lowest_eigenpairs",
    "skew_strength",
    "uncertainty",
    "unstable_modes",
]
