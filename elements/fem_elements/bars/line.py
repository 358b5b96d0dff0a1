"""What bars, cables and catenaries share: an area, a material, and the loads that they take."""

from collections.abc import Hashable
from typing import Any

import numpy as np

from fem_core import Cells, Element, Load, Loads, Material, ModelError
from fem_core.base import Floats, warn
from fem_core.contracts import TRANSLATIONS
from fem_elements.bars.chord import line_mass

LINE_LOADS = ("qx", "qy", "qz")


class Line(Element):
    """Two nodes with translations only. Its cells hold `gauge`, the length that strain, mass and
    line loads refer to."""

    shapes = ("line",)
    load_names = (*LINE_LOADS, "temperature")

    area: Any
    material: Material

    @property
    def dofs(self) -> tuple[str, ...]:
        return TRANSLATIONS

    def properties(self) -> dict[str, Any]:
        density, alpha = self.material.density, self.material.alpha
        return {
            "area": self.area,
            "density": 0.0 if density is None else density,
            "alpha": 0.0 if alpha is None else alpha,
        }

    def batch_key(self) -> Hashable:
        return self.material.density is None, self.material.alpha is None

    def is_symmetric(self, loads: Loads) -> bool:
        return True

    def read_load(self, cells: Cells, **given: Any) -> list[Load]:
        if "temperature" in given:
            self.material.require("alpha", f"A temperature load on a {type(self).__name__}")
        return super().read_load(cells, **given)

    def mass(self, cells: Cells) -> Floats | None:
        if self.material.density is None:
            return None
        return line_mass(cells["density"] * cells["area"] * cells["gauge"])

    def _check_section(self) -> None:
        self._check("area", above=0)
        if not isinstance(self.material, Material):
            raise ModelError(
                f"{type(self).__name__}: material is {self.material!r}. Give a Material(E=...)."
            )

    def _check_gauge(self, cells: Cells, gauge: Floats) -> None:
        """Catch the length of a whole chain given to each of its cells."""
        share = cells.span[:, 1] - cells.span[:, 0]
        whole = (share < 0.6) & (gauge > 0.95 * cells.member_length)
        if whole.any():
            warn(
                f"In {cells.labels(whole)}: length = {gauge[whole][0]:g} is that of each cell, "
                "but would span the whole chain. Give each cell its own part of the length."
            )

    def _thermal_strain(self, cells: Cells, loads: Loads) -> Floats:
        return cells["alpha"] * loads.total("temperature", len(cells))

    def _line_load(self, cells: Cells, loads: Loads, gravity: Floats) -> Floats:
        """(n, 3) total of the line loads, and of the weight under accelerations (n, 3)."""
        q = np.column_stack([loads.total(name, len(cells)) for name in LINE_LOADS])
        return (q + (cells["density"] * cells["area"])[:, None] * gravity) * cells["gauge"][:, None]
