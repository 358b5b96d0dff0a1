"""Recognising plastic collapse where geometric stiffness hides it.

With large displacements, or with initial forces, a mechanism keeps a little stiffness, and the
load could rise for ever. The limit load is where the material alone has a mechanism.
"""

import functools
from dataclasses import replace

import numpy as np

from fem_analyses.continuation.margins import Margins, cleaned
from fem_analyses.continuation.points import Point, PredictorCorrector
from fem_core import MechanismError, System
from fem_core.assembly import Batch, Linearisation, State, at_rest, is_pin_jointed
from fem_core.base import Floats
from fem_core.contracts import TRANSLATIONS
from fem_core.solution import NaturalStiffness, Ramp, Tangents

FIRM = 1e-2
"""The share of the elastic stiffness from which that of initial forces is a way to carry load."""


class FirstOrder:
    """A structure with small displacements and without the stiffness of its initial forces."""

    def __init__(self, system: System, ramp: Ramp) -> None:
        self._system, self._layout = system, Margins(system)
        rest = Linearisation(system, at_rest(system, branches=True), frozen=True)
        self._newton: PredictorCorrector | None
        try:
            newton = PredictorCorrector(
                system, ramp, tolerance=0.0, frozen=True, tangents=_MaterialTangents(rest)
            )
        except MechanismError:
            self._newton = None
        else:  # a cable net is such a mechanism from the start
            self._newton = None if newton.point(rest, 0.0).is_mechanism else newton

    @property
    def stands(self) -> bool:
        """Whether the material alone holds the unloaded structure."""
        return self._newton is not None

    def collapses(self, state: State, factor: float, way: float, ahead: bool) -> bool:
        """Whether the load drives a mechanism that leads to no event, in a committed state.

        Where initial forces hold it firmly, as its cables hold a hinged girder, it is none as
        long as the true path has an event `ahead`.
        """
        if (newton := self._newton) is None:
            return False
        point = newton.point(newton.linearise(replace(state, large=False)), factor)
        if not point.is_mechanism:
            return False
        q, held = point.rate[self._system.reduction.free], point.linearised.tangent
        if ahead and q @ (held @ q) > FIRM * (q @ (newton.tangents.elastic() @ q)):
            return False
        size = self._system.model.nodes.size or 1.0
        rise = 1e-3 * size / abs(point.rate * self._system.dofs.lengths).max()
        rates = cleaned(way * margin_rates(newton, self._layout, point, rise), 1e-7)
        return not np.any(rates < 0)


def margin_rates(newton: PredictorCorrector, layout: Margins, point: Point, rise: float) -> Floats:
    """The rates of the margins by the factor, from central differences along the tangent."""
    more, less = (
        layout.at(newton.system.trials(newton.ahead(point, change), frozen=True))
        for change in (rise, -rise)
    )
    finite = np.isfinite(more) & np.isfinite(less)
    return np.subtract(more, less, np.zeros(len(more)), where=finite) / (2 * rise)


class _MaterialTangents(Tangents):
    def set(self, linearised: Linearisation) -> None:
        pairs = zip(self.system.batches, linearised.responses, strict=True)
        self.cells = [_material_part(batch, each.tangent) for batch, each in pairs]
        self._refactor(self.system.assemble(self._blocks()))

    def motion(self, force: Floats, exactly: bool = True) -> tuple[Floats, bool]:
        return super().motion(force, exactly)

    @functools.cached_property
    def _natural(self) -> NaturalStiffness:
        elastic = list(self._rest.blocks())[: len(self.cells)]
        return NaturalStiffness(self.system, elastic, self.scaling)


def _material_part(batch: Batch, tangent: Floats) -> Floats:
    """The cells' tangents; of a prestressed cell between two pins, only that along its chord."""
    pinned = batch.cells.shape == "line" and is_pin_jointed(batch)
    if not pinned or tuple(batch.element.dofs) != TRANSLATIONS:
        return tangent
    if (initial := batch.vector("initial_vector")) is None:
        return tangent
    chord = batch.cells.xyz[:, 1] - batch.cells.xyz[:, 0]
    stretch = np.hstack([-chord, chord])
    stretch /= np.maximum(np.linalg.norm(stretch, axis=1, keepdims=True), 1e-300)
    along = stretch[:, :, None] * stretch[:, None]
    prestressed = np.asarray(initial.any(axis=1) & chord.any(axis=1))
    return np.where(prestressed[:, None, None], along @ tangent @ along, tangent)
