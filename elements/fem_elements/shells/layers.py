"""A law in plane stress, integrated through the thickness. Transverse shear stays elastic.

The state of an integration point holds that of each layer, from the bottom up, and then its
drilling strain and stress.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from fem_core import Cells, Law, kernel
from fem_core.base import Floats
from fem_elements.materials.sampled import prestressed_state
from fem_elements.shells.interpolation import STRAINS

DRILLING = 8
DRILLING_FADE = 2.0
"""The drilling modulus is halved by a plastic strain of the yield strain over this."""

_FLOW = "equivalent_plastic_strain"
_BLOCK = 2**12
"""About how many points go to the law at once: few enough to stay in the processor's cache."""


class Layered(NamedTuple):
    """The l layers at the p points of n cells, in a trial.

    Attributes:
        state: (n, p, s) the trial state.
        faces: (n, p, 2, 3) the stresses at the top face and at the bottom one.
        flow: (n, p, l) the equivalent plastic strains.
    """

    state: Floats
    faces: Floats
    flow: Floats


@dataclass(frozen=True, eq=False)
class Layers:
    """The points through the thickness, and their law.

    If the law keeps no "equivalent_plastic_strain", each layer keeps one more number in its place:
    the furthest that its strain has lain from the elastic strain of its stress.

    Attributes:
        heights, weights: (l,) as shares of the thickness.
        law: in plane stress, `on` the cells.
    """

    heights: Floats
    weights: Floats
    law: Law

    def initial_state(self, cells: Cells, points: int) -> Floats:
        """(n, s) for cells of so many points. An initial stress acts as an initial strain."""
        count = points * len(self.heights)
        strain, stress = (
            np.repeat(each, count, axis=0)
            for each in (_initial_strain(cells), cells["initial_stress"])
        )
        state = prestressed_state(cells, self.law.at_points(count), strain, stress)
        if self.law.state_columns(_FLOW) is None:
            state = np.pad(state, ((0, 0), (0, 1)))
        state = state.reshape(len(cells) * points, -1)
        return np.pad(state, ((0, 0), (0, 2))).reshape(len(cells), -1)

    def split(self, state: Floats) -> dict[str, Floats]:
        """A state (n, p, s) by name: the law's parts (n, p, l, width), and "drilling" (n, p, 2)."""
        widths = self.law.state_parts()
        widths.setdefault(_FLOW, 1)
        parts = np.split(self._of_layers(state), np.cumsum(list(widths.values())), axis=-1)
        return dict(zip(widths, parts, strict=False)) | {"drilling": state[..., -2:]}

    def integrate(
        self, cells: Cells, strain: Floats, state: Floats, stress: Floats
    ) -> tuple[Floats, Layered]:
        """Replace the elastic resultants `stress` (n, p, 9) of `strain` by the law's, in place.

        Returns:
            The tangent rigidity (n, p, 9, 9), and the layers.
        """
        n, points, _ = strain.shape
        rigidity = np.broadcast_to(cells["point_rigidity"], (n, points, STRAINS, STRAINS)).copy()
        thickness = np.broadcast_to(cells["point_thickness"], (n, points)).copy()
        state, initial = state.reshape(n, points, -1), _initial_strain(cells)
        trial, faces = np.empty(state.shape), np.empty((n, points, 2, 3))
        size = max(_BLOCK // (points * len(self.heights)), 1)
        for first in range(0, n, size):
            rows = slice(first, first + size)
            strains = _layer_strains(thickness[rows], self.heights, initial[rows], strain[rows])
            stresses, tangents, new = self._update(
                cells, rows, strains, self._of_layers(state[rows])
            )
            trial[rows, :, :-2] = new.reshape(len(strains), points, -1)
            faces[rows] = stresses[:, :, [-1, 0]]
            _integrate(
                thickness[rows],
                self.heights,
                self.weights,
                stresses,
                tangents,
                stress[rows],
                rigidity[rows],
            )
        flow = self._flow(state)[..., len(self.heights) // 2] / cells["yield_strain"][:, None]
        trial[..., -2:] = _soften_drilling(flow, strain, state[..., -2:], stress, rigidity)
        return rigidity, Layered(trial, faces, self._flow(trial))

    def _update(
        self, cells: Cells, rows: slice, strain: Floats, state: Floats
    ) -> tuple[Floats, Floats, Floats]:
        """`Law.update` for the strains (n, p, l, 3) and states (n, p, l, s) of some cells."""
        law = self.law.take(rows).at_points(strain[0].size // 3)
        own = state if (keeps_flow := law.state_columns(_FLOW)) else state[..., :-1]
        flat = strain.reshape(-1, 3)
        stress, tangent, new = law.checked_update(flat, own.reshape(len(flat), own.shape[-1]))
        stress = stress.reshape(strain.shape)
        if not keeps_flow:
            compliance = np.linalg.inv(elastic_moduli(cells)[rows])[:, None]
            flow = np.maximum(state[..., -1], _equivalent(strain - stress @ compliance))
            new = np.column_stack([new, flow.ravel()])
        return stress, tangent.reshape(*strain.shape, 3), new

    def _of_layers(self, state: Floats) -> Floats:
        """(n, p, l, ·) the layers' part of a state (n, p, s)."""
        return state[..., :-2].reshape(*state.shape[:2], len(self.heights), -1)

    def _flow(self, state: Floats) -> Floats:
        columns = self.law.state_columns(_FLOW)
        return self._of_layers(state)[..., -1 if columns is None else columns.start]


def simpson(points: int) -> tuple[Floats, Floats]:
    """Heights and weights of Simpson's rule; with 4j + 1 points the plastic moment is exact."""
    if points == 1:
        return np.zeros(1), np.ones(1)
    weights = 2.0 + 2.0 * (np.arange(points) % 2)
    weights[[0, -1]] = 1
    return np.linspace(-0.5, 0.5, points), weights / weights.sum()


def elastic_moduli(cells: Cells) -> Floats:
    """(n, 3, 3) stress per strain in homogeneous cells."""
    return cells["rigidity"][:, :3, :3] / cells["thickness"][:, None, None]


def _initial_strain(cells: Cells) -> Floats:
    """(n, 3) the elastic strain of the initial stress."""
    stress = cells["initial_stress"]
    if not stress.any():
        return np.zeros(stress.shape)
    return np.linalg.solve(elastic_moduli(cells), stress[..., None])[..., 0]


def _equivalent(strain: Floats) -> Floats:
    """Von Mises's measure of strains (..., 3) that keep the volume; 0 for round-off."""
    x, y, shear = np.moveaxis(strain, -1, 0)
    size = np.sqrt(4 / 3 * (x * x + x * y + y * y) + shear * shear / 3)
    return np.where(size > 1e-13, size, 0.0)


def _soften_drilling(
    flow: Floats, strain: Floats, committed: Floats, stress: Floats, rigidity: Floats
) -> Floats:
    """Let the drilling stress grow ever less as the mid-surface flows, and return its state.

    Left elastic, it would stiffen in-plane hinges. The committed `flow`, over the yield strain,
    sets its modulus, which keeps the tangent exact and above zero.
    """
    rigidity[..., DRILLING, DRILLING] /= 1 + (DRILLING_FADE * flow) ** 2
    change = strain[..., DRILLING] - committed[..., 0]
    stress[..., DRILLING] = committed[..., 1] + rigidity[..., DRILLING, DRILLING] * change
    return np.stack([strain[..., DRILLING], stress[..., DRILLING]], axis=-1)


@kernel
def _layer_strains(thickness: Floats, heights: Floats, initial: Floats, strain: Floats) -> Floats:
    """(n, p, l, 3) from the strains and curvatures (n, p, 9) of the mid-surface."""
    n, points = thickness.shape
    found = np.empty((n, points, len(heights), 3))
    for c in range(n):
        for p in range(points):
            for l in range(len(heights)):
                z = heights[l] * thickness[c, p]
                for a in range(3):
                    found[c, p, l, a] = initial[c, a] + strain[c, p, a] + z * strain[c, p, a + 3]
    return found


@kernel
def _integrate(
    thickness: Floats,
    heights: Floats,
    weights: Floats,
    stress: Floats,
    tangent: Floats,
    resultant: Floats,
    rigidity: Floats,
) -> None:
    """Write the forces and moments, and their tangent, over the first six of each."""
    for c in range(len(thickness)):
        for p in range(thickness.shape[1]):
            t = thickness[c, p]
            for a in range(3):
                force = moment = 0.0
                for l in range(len(heights)):
                    part = weights[l] * stress[c, p, l, a]
                    force, moment = force + part, moment + heights[l] * part
                resultant[c, p, a], resultant[c, p, a + 3] = t * force, t * t * moment
                for b in range(3):
                    stretching = coupling = bending = 0.0
                    for l in range(len(heights)):
                        part = weights[l] * tangent[c, p, l, a, b]
                        stretching += part
                        coupling += heights[l] * part
                        bending += heights[l] * heights[l] * part
                    rigidity[c, p, a, b] = t * stretching
                    rigidity[c, p, a, b + 3] = rigidity[c, p, a + 3, b] = t * t * coupling
                    rigidity[c, p, a + 3, b + 3] = t * t * t * bending
