"""Whether a loaded structure flutters: two of its frequencies have merged and turned complex."""

import contextlib

import numpy as np

from fem_analyses.stability.preload import Deformed
from fem_core import KetaError
from fem_core.assembly import Linearisation
from fem_core.base import Array, Bools, collecting, warn
from fem_core.linalg import SLIGHT, Matrix, general_eigenpairs, skew_strength

GROWING = 1e-3
"""Im ω² / |ω²| from which a mode counts as growing. Damping of 0.05 % would cancel as much."""
WATCHED = 8
"""How many of the lowest modes are watched, unless more are asked for."""


def is_growing(squares: Array) -> Bools:
    """True for the ω² of modes that flutter."""
    return abs(squares.imag) > GROWING * abs(squares)


def flutter_frequency(stiffness: Matrix, mass: Matrix, modes: int = WATCHED) -> float:
    """The lowest frequency at which one of the lowest modes flutters, or 0 if none does."""
    squares = general_eigenpairs(stiffness, mass, modes)[0]
    merged = squares[is_growing(squares)]
    return float(np.sqrt(merged[0]).real / (2 * np.pi)) if len(merged) else 0.0


def warn_if_fluttering(analysis: str, factor: float, linearised: Linearisation) -> None:
    """Warn of a state that follower loads have taken past flutter, if there is mass to tell by.

    Moments of fixed direction alone are not examined: they mostly stand for a conservative couple.
    """
    pairs = zip(linearised.system.batches, linearised.trials, strict=True)
    if all(batch.element.is_symmetric(trial.loads) for batch, trial in pairs):
        return
    if (tangent := linearised.tangent).is_symmetric:
        return
    frequency = 0.0
    with collecting(), contextlib.suppress(KetaError):  # as for a type that provides no mass
        base = Deformed(linearised.system, linearised.state)
        mass = base.system.assemble(base.mass_blocks(), base.reduction)
        if mass.data.any() and skew_strength(tangent, base.elastic) > SLIGHT:
            frequency = flutter_frequency(tangent, mass)
    if frequency:
        warn(
            f"{analysis}: at factor {factor:.6g} the structure is in equilibrium, but without "
            f"damping it flutters, at a frequency of {frequency:.4g}. `flutter` gives the factor "
            "at which that begins."
        )
