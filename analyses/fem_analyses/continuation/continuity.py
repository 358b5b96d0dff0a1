"""Telling a step along the path from a jump to another part of it.

Newton's method converges as readily beyond a snap as before it. But a step along the path agrees
with the tangents at both its ends, and a jump does not.
"""

import functools
from collections.abc import Iterable

import numpy as np

from fem_core import System
from fem_core.base import Floats, Ints

CORNER = 0.02
"""The longest step that may turn sharply, as it must where a cell changes its branch."""
SHARP = 0.35
"""The angle, in radians, between a step and the path at its ends that counts as sharp."""
SLIGHT_TILT = 1e-3


def angle(chord: Floats, tangent: Floats) -> float:
    """Between a step and a unit tangent."""
    return float(np.arccos(np.clip(chord @ tangent / np.linalg.norm(chord), -1, 1)))


def continuous(chord: Floats, first: Floats, last: Floats, corner: float) -> bool:
    """Whether a step fits the unit tangents at its ends; the load is the last component.

    Each component must lie between the tangents', and a step longer than `corner` must be smooth.
    """
    length = float(np.linalg.norm(chord))
    if length <= 1e-4 or length > 6:
        return length <= 1e-4
    along, stretch = chord / length, 2 / max(float(np.linalg.norm(first + last)), 0.2)
    level = abs(along[-1]) <= 1e-6
    ends = np.array([first, last, stretch * first, stretch * last])
    slack = 0.15 * abs(along) + 0.03 * abs(along[:-1]).max() + 1e-6
    slack[-1] = 0.15 * abs(along[-1]) + (0.05 if level or np.isinf(corner) else 2e-3)
    if np.any((along < ends.min(axis=0) - slack) | (along > ends.max(axis=0) + slack)):
        return False
    if length <= corner:
        return True
    # A cubic through both ends must not hide a peak and a trough between them.
    a, b, t = first[-1], last[-1], np.linspace(0, 1, 11)
    slopes = a * (1 - t) + b * t + (6 * along[-1] - 3 * (a + b)) * t * (1 - t)
    hidden = a * b > 0 and not level and (slopes * np.sign(a)).min() < -1e-4
    return not hidden and max(angle(chord, first), angle(chord, last)) <= SHARP


class Tilts:
    """Judges a step by how the cells' edges turn.

    A snap is a matter of turning. Among the displacements a small one may pass unseen, as
    behind a soft spring.
    """

    def __init__(self, system: System) -> None:
        self._system = system

    def follow(self, u: Floats, step: Floats, predictions: Iterable[Floats]) -> bool:
        """Whether the edges turn in a step from `u` about as each prediction has it."""
        if not self._ends.size:
            return True
        edges = self._along(u + step / 2) + np.subtract(*self._system.model.xyz[self._ends])
        edges /= np.maximum(np.einsum("ni,ni->n", edges, edges), 1e-300)[:, None]

        def tilt(motion: Floats) -> float:
            return float(np.linalg.norm(np.cross(edges, self._along(motion)), axis=1).max())

        allowed = 0.5 * tilt(step) + SLIGHT_TILT
        return all(tilt(step - each) <= allowed for each in predictions)

    @functools.cached_property
    def _ends(self) -> Ints:
        """(2, edges) the nodes of the edges at each cell's first node, where they have a length."""
        model, cells = self._system.model, [batch.cells.nodes for batch in self._system.batches]
        ends = np.hstack(
            [n[:, [0, k]].T for n in cells for k in {min(1, n.shape[1] - 1), n.shape[1] - 1}]
        )
        lengths = np.linalg.norm(np.subtract(*model.xyz[ends]), axis=1)
        return ends[:, lengths > 1e-6 * model.nodes.size]

    def _along(self, u: Floats) -> Floats:
        return np.subtract(*self._system.dofs.at_nodes(u)[:, :3][self._ends])
