"""An elastic law given as a table."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from fem_core import Law, ModelError
from fem_core.base import Bools, Floats, number
from fem_core.contracts import Branch


@dataclass(frozen=True, eq=False)
class NonlinearElastic(Law):
    """Straight lines through `points`, level beyond both ends. Unloading retraces them.

    At a corner it takes the steeper line. `E` is the steepest slope of all.

    Attributes:
        points: rows of (strain, stress) by rising strain, for compression and tension alike.
            The curve passes through the origin.
    """

    points: Any

    def __post_init__(self) -> None:
        points = np.array(number("NonlinearElastic", "points", self.points), ndmin=3)
        steps = np.diff(points, axis=1)
        if points.shape[::2] != (1, 2) or points.ndim > 3 or np.any(steps[..., 0] <= 0):
            raise ModelError(
                f"NonlinearElastic: points is {points[0].tolist()}. "
                "Give rows of (strain, stress) by rising strain."
            )
        slopes = np.pad(steps[..., 1] / steps[..., 0], ((0, 0), (1, 1)))
        at_rest = np.interp(0.0, *points[0].T) if points.size else 0.0
        if slopes.max() <= 0 or abs(at_rest) > 1e-9 * abs(points[..., 1]).max():
            raise ModelError(
                f"NonlinearElastic: points is {points[0].tolist()}. "
                "Give a curve that rises, and that has no stress at no strain."
            )
        self.slopes: Floats
        self._set(points=points, slopes=slopes, E=slopes.max(axis=1))

    @property
    def event_kinds(self) -> tuple[str, ...]:
        return ("corner", "corner")

    @property
    def state_layout(self) -> Mapping[str, int]:
        return {"segment": 1}

    def initial_state(self, strain: Floats) -> Floats:
        return self._line_at(strain)[:, None]

    def respond(self, strain: Floats, state: Floats, frozen: bool) -> tuple[Floats, Floats, Floats]:
        if not frozen:
            state = self.initial_state(strain)
        return *self._along(state[:, 0], strain)[:2], state

    def events(self, strain: Floats, state: Floats) -> Floats:
        branch, span = self._along(state[:, 0], strain), np.ptp(self.points[..., 0], axis=1)
        return np.column_stack([branch.high - strain, strain - branch.low]) / span[:, None]

    def switch(self, strain: Floats, state: Floats, fired: Bools) -> Floats:
        return state + fired[:, :1] - fired[:, 1:]

    def first_branch(self, strain: Floats) -> Branch:
        return self._along(self._line_at(strain), strain)

    def _line_at(self, strain: Floats) -> Floats:
        """The number of the line that each strain lies on, from 0 before the first point."""
        slopes = np.broadcast_to(self.slopes, (len(strain), self.slopes.shape[1]))
        rows, corners = np.arange(len(strain)), self.points[..., 0]
        before, after = (
            np.sum(t(corners, strain[:, None]), axis=1) for t in (np.less, np.less_equal)
        )
        return np.where(slopes[rows, before] > slopes[rows, after], before, after).astype(float)

    def _along(self, numbers: Floats, strain: Floats) -> Branch:
        """The lines with these numbers, extended to `strain`."""
        points = np.broadcast_to(self.points, (len(strain), *self.points.shape[1:]))
        slopes = np.broadcast_to(self.slopes, (len(strain), self.slopes.shape[1]))
        rows, line = np.arange(len(strain)), numbers.astype(int)
        start, stress = points[rows, np.maximum(line - 1, 0)].T
        ends = np.pad(points[..., 0], ((0, 0), (1, 1)), constant_values=(-np.inf, np.inf))
        slope = slopes[rows, line]
        stress = stress + slope * (strain - start)
        return Branch(stress, slope, True, ends[rows, line], ends[rows, line + 1])
