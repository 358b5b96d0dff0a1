"""The straight cable."""

from collections.abc import Hashable, Mapping
from dataclasses import KW_ONLY, dataclass
from functools import cached_property, lru_cache
from typing import Any

import numpy as np

from fem_core import Cells, Law, Material, ModelError, Trial
from fem_core.base import Array, Bools, Floats, PerCell
from fem_core.model import upward
from fem_elements.bars.sag import Sagging, shortening
from fem_elements.bars.truss import Truss
from fem_elements.materials.gaps import TensionOnly
from fem_elements.materials.law import TYPICAL_STRAIN, beyond, root
from fem_elements.materials.solids import as_law

PUSHES = "the cable pushes, which a linear analysis allows. Use nonlinear or event_to_event."
TIGHTENS = "the slack cable tightens, unseen by a linear analysis. Use nonlinear or event_to_event."


@dataclass(frozen=True, eq=False)
class Cable(Truss):
    """A `Truss` that goes slack instead of pushing. A linear analysis warns if it would.

    Attributes:
        initial_force: tension between the nodes as drawn.
        length: unstressed length L0 of each cell, instead of `initial_force`. Strain is then
            (l - L0) / L0, and a cable longer than its chord starts slack.
        ernst_weight: weight w per length, to allow for sag by Ernst's modulus
            E / (1 + (w × horizontal span)² E area / (12 N³)). N is the initial force, or the
            current one if displacements are large. It puts no load on the nodes.
    """

    _: KW_ONLY
    length: PerCell | None = None
    ernst_weight: PerCell | None = None

    def __post_init__(self) -> None:
        super().__post_init__()
        self._check("initial_force", least=0)
        self._check(*self._options, above=0)
        if self.length is not None and np.any(self.initial_force):
            raise ModelError("Cable: length and initial_force each fix the other. Give only one.")
        if self._options == ("ernst_weight",) and not np.all(self.initial_force):
            raise ModelError("Cable: ernst_weight needs a tension. Give initial_force or length.")

    @cached_property
    def _law(self) -> Law:
        return _tension_only(self.law or self.material)

    @property
    def prefabricated(self) -> bool:
        return self.length is not None

    @property
    def _options(self) -> tuple[str, ...]:
        return tuple(self._given("length", "ernst_weight"))

    def properties(self) -> dict[str, Any]:
        return super().properties() | {name: getattr(self, name) for name in self._options}

    def batch_key(self) -> Hashable:
        return super().batch_key(), self._options

    def check_options(self, shape: str) -> dict[str, Any]:
        return {} if self.length is None else {"size": 1.0005 * np.max(self.length)}  # just taut

    def prepare(self, cells: Cells) -> dict[str, Array]:
        found = super().prepare(cells)
        g = np.zeros(len(cells))
        if self.ernst_weight is not None:
            span = found["chord"] * np.linalg.norm(
                np.cross(found["axis"], upward(cells.plane)), axis=1
            )
            g = found["sag"] = (cells["ernst_weight"] * span / cells["area"]) ** 2
        if self.length is None:
            return found
        self._check_gauge(cells, cells["length"])
        law, stretch = self._law.on(cells, "law."), found["chord"] / cells["length"] - 1

        def excess(strain: Floats) -> tuple[Floats, Floats]:
            branch = law.first_branch(strain)
            sag, rate = shortening(g, branch.stress)
            return strain - sag - stretch, 1 + rate * branch.slope

        strain = root(excess, np.where(g > 0, TYPICAL_STRAIN, stretch))
        branch = law.first_branch(strain)
        cells.require(
            np.broadcast_to(branch.elastic, len(cells)),
            "the cable is too short to reach its nodes elastically. Give a greater length.",
        )
        force = cells["area"] * branch.stress
        cells.require(
            (force > 0) | (self.ernst_weight is None),
            "ernst_weight needs a tension, but the cable is slack. Give a smaller length.",
        )
        return found | {"gauge": cells["length"], "prestrain": strain, "initial_force": force}

    def reduced_stiffness(self, cells: Cells, trial: Trial, theory: Mapping[str, Any]) -> Floats:
        return self.stiffness(cells)  # a column's tangent modulus does not apply to wire

    def strength(self, cells: Cells, theory: Mapping[str, Any]) -> Floats:
        return np.ones(len(cells))  # it is kept elastic, which holds only up to fy

    def cautions(self, cells: Cells, trial: Trial) -> dict[str, Bools]:
        if trial.state is not None:
            return super().cautions(cells, trial)
        branch = self._first_branch(cells)
        changes = beyond(branch, self._strain(cells, trial))
        return {PUSHES: changes & (branch.slope > 0), TIGHTENS: changes & (branch.slope == 0)}

    def _law_on(self, cells: Cells, large: bool = False) -> Law:
        law = super()._law_on(cells)
        if self.ernst_weight is None:
            return law
        return Sagging(law, cells["sag"], cells["initial_force"] / cells["area"], large)


@lru_cache(maxsize=64)
def _tension_only(given: Law | Material) -> Law:
    return given if isinstance(given, TensionOnly) else TensionOnly(as_law("Cable", "law", given))
