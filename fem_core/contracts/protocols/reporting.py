"""Forces and stresses, warnings about them, and pictures."""

from collections.abc import Mapping
from typing import Any

from fem_core.base.arrays import Array, Bools, Floats, Ints
from fem_core.contracts.cells import Cells
from fem_core.contracts.required import Required
from fem_core.contracts.trial import Trial


class Reporting(Required):
    """Forces and stresses, warnings about them, and pictures."""

    def outputs(self, cells: Cells, trial: Trial, **options: Any) -> Mapping[str, Array]:
        """Named forces and stresses, each (n,), or (n, k) at the cell's nodes.

        `options` come from `Result.forces`, and may ask for other points.
        """
        return {}

    def unstressed(self, cells: Cells) -> Cells:
        """The cells from whose `outputs` those of a mode are found, as their change. A type may
        take off its initial stress here, so that an equivalent stress is the mode's own."""
        return cells

    def cautions(self, cells: Cells, trial: Trial) -> Mapping[str, Bools]:
        """Warnings about a result, each with the cells it holds for: a cable that pushes, say."""
        return {}

    def mode_cautions(self, cells: Cells, mode: Floats) -> Mapping[str, Bools]:
        """The same about a mode shape (n, m) of buckling or vibration."""
        return {}

    def drawing(self, cells: Cells, trial: Trial) -> tuple[Floats, Floats, Ints] | None:
        """A richer picture than the cell shape, or None: unmoved points (n, p, 3), their
        displacements (n, p, 3), and each cell's faces (f, 4) or segments (f, 2) among them."""
        return None
