"""Equilibrium: the linear solver, Newton's method, and the checks of their answers."""

from fem_core.solution.equilibrium import imbalance, total_force
from fem_core.solution.linear import LinearSolver
from fem_core.solution.mechanisms import (
    mechanism_error,
    require_stiffness,
    softest,
    stiffness_scale,
)
from fem_core.solution.natural import NaturalStiffness
from fem_core.solution.newton import ConvergenceError, Goal, Newton, Plane, Ramp
from fem_core.solution.tangents import TRACE, Tangents
from fem_core.solution.updates import Column

__all__ = [
    "TRACE",
    "Column",
    "ConvergenceError",
    "Goal",
    "LinearSolver",
    "NaturalStiffness",
    "Newton",
    "Plane",
    "Ramp",
    "Tangents",
    "imbalance",
    "mechanism_error",
    "require_stiffness",
    "softest",
    "stiffness_scale",
    "total_force",
]
