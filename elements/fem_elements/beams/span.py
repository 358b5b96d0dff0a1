"""The potential of a cell between its ends, in a frame where it deforms only moderately."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple, TypeAlias

import numpy as np

from fem_core import Cells, Loads
from fem_core.base import Floats, times
from fem_core.geometry import skew
from fem_elements.beams import kernels, linear, shapes
from fem_elements.beams.lazy import lazy
from fem_elements.beams.loads import free_deformation
from fem_elements.beams.shapes import COORDINATES, DEFORMATIONS
from fem_elements.beams.vectors import IDENTITY, symmetric

SpanLaw: TypeAlias = Callable[[Floats], tuple[Floats, Floats, Floats]]
"""From (n, 11) deformations to their forces, tangent (n, 11, 11) and trial state.

The last two deformations are the means of θx'²/2 and t θx'²/2, which strain the section's fibres.
"""

_ALTERNATOR = -skew(IDENTITY).reshape(3, 9)


class SpanResponse(NamedTuple):
    """Derivatives of a potential by the 15 end displacements and a small turn of the frame.

    Attributes:
        force, tangent: (n, 18) and (n, 18, 18).
        z: (n, 21) the coordinates of the cell's shape.
        deformation, state: what the `SpanLaw` was given, and the trial state.
    """

    force: Floats
    tangent: Floats
    z: Floats
    deformation: Floats
    state: Floats


def elastic_law(cells: Cells) -> SpanLaw:
    """The law of cells that do not yield."""
    k = np.zeros((len(cells), 11, 11))
    k[:, :9, :9] = linear.deformation_stiffness(cells)
    k[:, 9, 9] = cells["E"] * cells["In"] / cells["length"] ** 3
    k[:, 10, 10] = 3 * k[:, 9, 9]
    return lambda d: (times(k, d), k, np.zeros((len(d), 0)))


@dataclass(frozen=True, eq=False)
class Span:
    """Loaded cells. With `large`, the second-order strains of `shapes` act as well.

    Only their means enter the deformations, so a bent cell does not lock in stretch or twist.
    Loads keep their direction in space, and their arms turn with the section.
    """

    cells: Cells
    loads: Loads
    frame: Floats
    law: SpanLaw
    large: bool

    def balance(self, ends: Floats) -> SpanResponse:
        """The response to end displacements (n, 15)."""
        n, per_end = len(ends), self._per_end
        z = times(per_end, ends)
        forms, per_form = np.zeros((n, 8)), np.zeros((n, 8, 15))
        shape, per_shape = z, per_end
        if self.large:
            slopes = _applied(shapes.tables().forms, z)
            forms, per_form = times(slopes, z) / 2, slopes @ per_end
            shape = z + times(self._per_form, forms)
            per_shape = per_end + self._per_form @ per_form

        deformation = np.hstack([shape[:, DEFORMATIONS] - self._free, forms[:, 6:]])
        stress, stiffness, state = self.law(deformation)
        conjugate = -self._work
        conjugate[:, DEFORMATIONS] += stress[:, :9]
        force, tangent = np.zeros((n, 18)), np.zeros((n, 18, 18))
        per_deformation = np.concatenate([per_shape[:, DEFORMATIONS], per_form[:, 6:]], axis=1)
        tangent[:, :15, :15] = kernels.congruent(per_deformation, stiffness)
        if self.large:
            on_forms = times(self._per_form.mT, conjugate)
            on_forms[:, 6:] += stress[:, 9:]
            geometric = linear.stress_stiffness(on_forms, self._weights)
            conjugate += times(geometric, z)
            tangent[:, :15, :15] += kernels.congruent(per_end, geometric)
        force[:, :15] = times(per_end.mT, conjugate)

        if self.large and self._weights is not None:
            work, per_work = self._load_dyad(self._weights, z, shape, per_shape)
            force[:, 15:] = work.reshape(n, 9) @ _ALTERNATOR.T
            tangent[:, 15:, :15] = _ALTERNATOR @ per_work
            tangent[:, :15, 15:] = tangent[:, 15:, :15].mT
            trace = np.trace(work, axis1=1, axis2=2)[:, None, None]
            tangent[:, 15:, 15:] = trace * IDENTITY - symmetric(work)
        return SpanResponse(force, tangent, z, deformation, state)

    def _load_dyad(
        self, weights: Floats, z: Floats, shape: Floats, per_shape: Floats
    ) -> tuple[Floats, Floats]:
        """(n, 3, 3) the sum of force ⊗ position over the loads, and (n, 9, 15) its derivative."""
        tables, n = shapes.tables(), len(z)
        place = np.zeros((3, 3, 7))
        place[0, 0], place[1, 1], place[2, 2] = shapes.POINTS, 1, 1
        direct = weights[:, :, :3].reshape(n, 3, -1)
        moved = direct @ tables.moved.transpose(1, 2, 0, 3).reshape(direct.shape[2], -1)
        moved = moved.reshape(n, 9, COORDINATES)
        slopes = _applied(tables.drawn_in, z).reshape(n, 1, 3, -1, COORDINATES)
        drawn_in = (weights.reshape(n, 3, 1, 1, -1) @ slopes).reshape(n, 9, COORDINATES)
        dyad = (times(moved, shape) - times(drawn_in, z) / 2).reshape(n, 3, 3)
        return dyad + direct @ place.reshape(3, -1).T, moved @ per_shape - drawn_in @ self._per_end

    @lazy
    def _per_end(self) -> Floats:
        return linear.local_coordinates(self.cells)

    @lazy
    def _per_form(self) -> Floats:
        return self._per_end @ linear.second_order_ends(self.cells)

    @lazy
    def _weights(self) -> Floats | None:
        return linear.load_weights(self.cells, self.loads, self.frame)

    @lazy
    def _work(self) -> Floats:
        return linear.load_work(self.cells, self.loads, self._weights)

    @lazy
    def _free(self) -> Floats:
        return free_deformation(self.cells, self.loads)


def _applied(forms: Floats, z: Floats) -> Floats:
    """(n, f, 21) the gradient of each quadratic form."""
    return (z @ forms.reshape(-1, COORDINATES).T).reshape(len(z), -1, COORDINATES)
