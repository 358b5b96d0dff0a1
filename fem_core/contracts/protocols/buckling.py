"""Elastic and inelastic buckling, and effective lengths."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from fem_core.base.arrays import Array, Floats
from fem_core.contracts.cells import Cells
from fem_core.contracts.required import Required
from fem_core.contracts.trial import Trial


class Buckling(Required):
    """Elastic and inelastic buckling, and effective lengths."""

    def geometric_stiffness(self, cells: Cells, trial: Trial) -> Floats | None:
        """(n, m, m) stiffness of the stresses and loads of a linear state, or None.

        Linear in `trial.u` and `trial.loads` together, without the initial force. Tension
        stiffens. Rotations are rotation vectors, which keeps joints in moment equilibrium.
        """
        raise self.lacks("geometric_stiffness", "buckling or a preload")

    def yield_ratio(self, cells: Cells, trial: Trial) -> Floats | None:
        """(n,) governing stress of a linear state over fy, or None for a type that has no fy."""
        raise self.lacks("yield_ratio", "inelastic buckling")

    def reduced_stiffness(self, cells: Cells, trial: Trial, theory: Mapping[str, Any]) -> Floats:
        """(n, m, m) `stiffness` with moduli reduced for the stresses of a linear state.

        `theory` holds the analysis's choices of law. Not called if `yield_ratio` is None.
        """
        raise self.lacks("reduced_stiffness", "inelastic buckling")

    def strength(self, cells: Cells, theory: Mapping[str, Any]) -> Floats:
        """(n,) the `yield_ratio` up to which `reduced_stiffness` holds; above 1 if it hardens."""
        return np.ones(len(cells))

    def bending(self, cells: Cells, trial: Trial, mode: Floats) -> Mapping[str, Array] | None:
        """A member's axial force in `trial` and its bending in `mode` (n, m), for effective
        lengths. None for a type that is not a column. The keys are listed in
        `fem_analyses.stability.inelastic.members`."""
        return None
