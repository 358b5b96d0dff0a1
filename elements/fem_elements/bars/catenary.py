"""The elastic catenary."""

from collections.abc import Hashable
from dataclasses import KW_ONLY, dataclass
from typing import Any

import numpy as np

from fem_core import Cells, Loads, Material, Response, Trial, UnsupportedError
from fem_core.base import Array, Bools, Floats, Ints, PerCell
from fem_core.model import upward
from fem_elements.bars.chord import chord, chord_stiffness
from fem_elements.bars.hanging import Hanging
from fem_elements.bars.line import Line
from fem_elements.materials.law import BROKEN
from fem_elements.options import refuse_options

SEGMENTS = 16
"""Straight pieces in a drawing."""
YIELDS = "the stress is above fy, but a Catenary stays elastic. Model it as a chain of Cable."
NONLINEAR = "the tension is over 10 % off the exact one. Analyse it with large displacements."
OTHER_WEIGHT = (
    "density × area × gravity differs from the weight that the Catenary hangs under. "
    "Make them agree, and give any further load as element_load(qz=...)."
)


@dataclass(frozen=True, eq=False)
class Catenary(Line):
    """A whole hanging cable as one exact element, however deep its sag.

    Its weight acts downward in every analysis, like an initial force, so the vertical part of
    `gravity` adds nothing. It takes `temperature`, and further loads `qx qy qz` per unstressed
    length. With small displacements it is made linear about its shape between the nodes as drawn.

    Outputs: `N` and `stress` (n, 2) at the ends; `H` (n,), the horizontal tension at mid-length;
    and `sag` (n,), the largest distance from the chord in the direction of the load.

    Attributes:
        area: of the cross-section.
        material: it stays elastic, and breaks at `fu`. Its density gives the mass.
        length: unstressed length of each cell.
        weight: per unstressed length.
    """

    area: PerCell
    material: Material
    _: KW_ONLY
    length: PerCell
    weight: PerCell

    def __post_init__(self) -> None:
        self._check_section()
        self._check("length", "weight", above=0)
        if (law := self.material.law) is not None:
            raise UnsupportedError(
                f"Catenary: it stays elastic, and cannot follow the law {law.law_name}. "
                "Use a chain of Cable cells, or a material without a law."
            )

    @property
    def event_kinds(self) -> tuple[str, ...]:
        return () if self.material.fu is None else ("fracture", "fracture")

    @property
    def prefabricated(self) -> bool:
        return True

    def properties(self) -> dict[str, Any]:
        E, fy, fu = self.material.E, self.material.fy, self.material.fu
        strengths = {"fy": np.inf if fy is None else fy, "fu": np.inf if fu is None else fu}
        return super().properties() | strengths | {"E": E, "gauge": self.length, "w": self.weight}

    def batch_key(self) -> Hashable:
        return super().batch_key(), self.material.fy is None, self.material.fu is None

    def check_options(self, shape: str) -> dict[str, Any]:
        return {"size": 0.95 * np.max(self.length)}

    def prepare(self, cells: Cells) -> dict[str, Array]:
        axis, distance = chord(cells)
        self._check_gauge(cells, cells["gauge"])
        weight = -(cells["w"] * cells["gauge"])[:, None] * upward(cells.plane)
        compliance = cells["gauge"] / (cells["E"] * cells["area"])
        rest = Hanging.between(axis * distance[:, None], weight, cells["gauge"], compliance)
        cells.require(np.isfinite(rest.t).all(axis=1), "no shape fits. Check length and weight.")
        found = {"axis": axis, "chord": distance, "weight": weight, "compliance": compliance}
        return found | {"tension": rest.t}

    def stiffness(self, cells: Cells) -> Floats:
        return _stiffness(_at_rest(cells))

    def initial_vector(self, cells: Cells) -> Floats | None:
        return _end_forces(cells["tension"], cells["weight"])

    def load_vector(self, cells: Cells, loads: Loads) -> Floats | None:
        return -_end_forces(*self._changes(cells, Trial(np.zeros((len(cells), 6)), loads)))

    def geometric_stiffness(self, cells: Cells, trial: Trial) -> Floats | None:
        """That of a string along the chord; the change in the stiffness of the sag is left out."""
        added = np.sum(self._changes(cells, trial)[0] * cells["axis"], axis=1)
        return chord_stiffness(cells, np.zeros(len(cells)), added)

    def respond(self, cells: Cells, trial: Trial) -> Response:
        if not trial.large:
            return super().respond(cells, trial)
        now = self._exact(cells, trial)
        return Response(_end_forces(now.t, now.load), _stiffness(now), np.zeros((len(cells), 0)))

    def events(self, cells: Cells, trial: Trial) -> Floats:
        margins = 1 - self._stresses(cells, trial) / cells["fu"][:, None]
        return margins[:, : len(self.event_kinds)]

    def switch(self, cells: Cells, trial: Trial, fired: Bools) -> Floats:
        return self.initial_state(cells)

    def yield_ratio(self, cells: Cells, trial: Trial) -> Floats | None:
        if self.material.fy is None:
            return None
        return self._stresses(cells, trial).max(axis=1) / cells["fy"]

    def reduced_stiffness(self, cells: Cells, trial: Trial, theory: Any) -> Floats:
        return self.stiffness(cells)

    def outputs(self, cells: Cells, trial: Trial, **options: Any) -> dict[str, Array]:
        refuse_options(self, options)
        now, stress = self._exact(cells, trial), self._stresses(cells, trial)
        t = now.t if trial.large else cells["tension"] + self._changes(cells, trial)[0]
        H = np.linalg.norm(np.cross(t, upward(cells.plane)), axis=1)
        return {"N": cells["area"][:, None] * stress, "H": H, "sag": now.sag, "stress": stress}

    def cautions(self, cells: Cells, trial: Trial) -> dict[str, Bools]:
        down = -trial.loads.total("gravity", len(cells), (3,)) @ upward(cells.plane)
        implied = cells["density"] * cells["area"] * down
        found = {OTHER_WEIGHT: (implied != 0) & ~np.isclose(implied, cells["w"], rtol=0.02, atol=0)}
        stress = self._stresses(cells, trial).max(axis=1)
        if not trial.large:
            exact = self._exact(cells, trial).tensions.max(axis=1) / cells["area"]
            found[NONLINEAR] = ~np.isclose(stress, exact, rtol=0.1, atol=0)
        if trial.state is not None:
            found |= {YIELDS: stress > cells["fy"], BROKEN: stress > 1.0001 * cells["fu"]}
        return found

    def drawing(self, cells: Cells, trial: Trial) -> tuple[Floats, Floats, Ints] | None:
        shares = np.linspace(1e-12, 1, SEGMENTS + 1)[:, None] * np.ones(len(cells))
        before, after = (
            np.stack([shape.first_part(share).chord for share in shares], axis=1)
            for shape in (_at_rest(cells), self._exact(cells, trial))
        )
        segments = np.arange(SEGMENTS)[:, None] + np.arange(2)
        return cells.xyz[:, :1] + before, trial.u[:, None, :3] + after - before, segments

    def _added_load(self, cells: Cells, loads: Loads) -> Floats:
        level = 1 - upward(cells.plane)
        return self._line_load(cells, loads, level * loads.total("gravity", len(cells), (3,)))

    def _exact(self, cells: Cells, trial: Trial) -> Hanging:
        return Hanging.between(
            cells["axis"] * cells["chord"][:, None] + trial.u[:, 3:] - trial.u[:, :3],
            cells["weight"] + self._added_load(cells, trial.loads),
            cells["gauge"] * (1 + self._thermal_strain(cells, trial.loads)),
            cells["compliance"],
        )

    def _changes(self, cells: Cells, trial: Trial) -> tuple[Floats, Floats]:
        """The change of the tension t, to first order, and that of the load; each (n, 3)."""
        rest, load = _at_rest(cells), self._added_load(cells, trial.loads)
        unstretched = rest.chord - rest.compliance[:, None] * rest.t
        heated = self._thermal_strain(cells, trial.loads)[:, None] * unstretched
        misfit = (trial.u[:, 3:] - trial.u[:, :3] - heated)[..., None]
        misfit -= rest.by_load @ load[..., None]
        return np.linalg.solve(rest.flexibility, misfit)[..., 0], load

    def _stresses(self, cells: Cells, trial: Trial) -> Floats:
        """(n, 2) at the ends; linear in `trial` unless its displacements are large."""
        if trial.large:
            return self._exact(cells, trial).tensions / cells["area"][:, None]
        before = _end_forces(cells["tension"], cells["weight"]).reshape(-1, 2, 3)
        change = _end_forces(*self._changes(cells, trial)).reshape(-1, 2, 3)
        sizes = _at_rest(cells).tensions
        return (sizes + np.sum(before * change, axis=2) / sizes) / cells["area"][:, None]


def _at_rest(cells: Cells) -> Hanging:
    return Hanging(cells["tension"], cells["weight"], cells["gauge"], cells["compliance"])


def _end_forces(t: Floats, load: Floats) -> Floats:
    return np.hstack([-t - load / 2, t - load / 2])


def _stiffness(shape: Hanging) -> Floats:
    return np.kron([[1, -1], [-1, 1]], np.linalg.inv(shape.flexibility))
