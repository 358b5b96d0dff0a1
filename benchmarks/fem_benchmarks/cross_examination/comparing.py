"""Comparisons and true warnings that several families share."""

from collections.abc import Callable

import numpy as np
from numpy.typing import ArrayLike

from fem_benchmarks.cross_examination.evidence import Comparison, Evidence, TrueWarning
from fem_benchmarks.cross_examination.frames import Frame, Solution

# The manual promises a warning where round-off may put forces 0.5 % out.
FORCE_TOLERANCE = 5e-3
DISPLACEMENT_TOLERANCE = 1e-4
# It promises one where the mesh is about 2 % out. From 1 % a warning is true, from 3 % it is due.
COARSE_FROM, COARSE_TOLERANCE = 0.01, 0.03


def same_state(frame: Frame, found: Solution, expected: Solution) -> Evidence:
    """Compare displacements, reactions and section forces. Moments count over a typical arm."""
    arms = np.repeat([1, frame.size / 10], 3)
    scale = np.abs(expected.forces / arms).max()
    forces = Comparison(
        "forces", found.forces / arms, expected.forces / arms, FORCE_TOLERANCE, scale
    )
    yield forces
    yield Comparison("reactions", found.reactions, expected.reactions, FORCE_TOLERANCE, scale)
    moves = Comparison(
        "displacements", found.displacements, expected.displacements, DISPLACEMENT_TOLERANCE
    )
    yield moves
    noticeable = forces.error > FORCE_TOLERANCE / 10
    yield TrueWarning("[Rr]ound-off", lambda: noticeable, excuses=("forces", "reactions"))
    yield ill_conditioned(lambda: moves, "displacements")


def ill_conditioned(displacements: Callable[[], Comparison], *excuses: str) -> TrueWarning:
    """A warning that a solution misses the manual's 1e-6, which is true if it does."""
    return TrueWarning("ill-conditioned", lambda: displacements().error > 1e-6, excuses)


def too_coarse(found: ArrayLike, converged: Callable[[], ArrayLike], *excuses: str) -> TrueWarning:
    """A warning of too few cells, which is true if a fine mesh gives another answer."""

    def holds() -> bool:
        return bool(np.abs(np.divide(found, converged()) - 1).max() > COARSE_FROM)

    return TrueWarning("Too few cells", holds, excuses)
