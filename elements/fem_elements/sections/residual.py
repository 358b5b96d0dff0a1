"""Residual stress patterns, in units of the yield stress, tension positive.

Each wall is in tension where it meets another, which cooled last, and in compression at a free
edge or midway between two junctions. The shapes are those of ECCS Publication 33, "Ultimate limit
state calculation of sway frames with rigid joints" (1984).
"""

from collections.abc import Callable
from dataclasses import dataclass
from typing import TypeAlias

from fem_core import Description, ModelError
from fem_core.base import Floats, unknown
from fem_elements.sections.profile import Profile

Knots: TypeAlias = tuple[list[float], list[float]]
"""A piecewise linear stress over the remoteness: 0 at a junction, 1 furthest from it."""


class WallResidual(Description):
    """A pattern that is the same in every wall and leaves no force in any."""

    def knots(self, profile: Profile) -> Knots:
        """The pattern for this section."""
        raise NotImplementedError

    def _check_ratios(self, *names: str) -> None:
        self._check(*names, above=0)
        for name in names:
            value = getattr(self, name)
            if not isinstance(value, float) or value > 1:
                raise ModelError(
                    f"{type(self).__name__}: {name} is {value}. "
                    "Give one number up to 1, the stress over the yield stress."
                )


@dataclass(frozen=True, eq=False)
class RolledResidual(WallResidual):
    """Linear between +peak and -peak. By default 0.5, or 0.3 if deeper than 1.2 times the width.

    In an angle that pattern would be pure bending. It has -peak at the heel and the toes and
    +peak between them instead, by default 0.25.
    """

    peak: float | None = None

    def __post_init__(self) -> None:
        if self.peak is not None:
            self._check_ratios("peak")

    def knots(self, profile: Profile) -> Knots:
        if profile.is_angle:
            peak = self.peak or 0.25
            return [0, 0.5, 1], [-peak, peak, -peak]
        width, depth = profile.size
        peak = self.peak or (0.3 if depth > 1.2001 * width else 0.5)
        return [0, 1], [peak, -peak]


@dataclass(frozen=True, eq=False)
class WeldedResidual(WallResidual):
    """A trapezoid of tension at each weld, wide enough to balance a uniform compression."""

    compression: float = 0.25
    tension: float = 1.0

    def __post_init__(self) -> None:
        self._check_ratios("compression", "tension")

    def knots(self, profile: Profile) -> Knots:
        width = self.compression / (self.compression + self.tension)
        ramp = min(width, 1 - width) / 4
        return [width - ramp, width + ramp], [self.tension, -self.compression]


Residual: TypeAlias = WallResidual | Callable[[Floats, Floats], Floats]
"""A pattern, or the user's function of y and z from the centroid."""

NAMED: dict[str, WallResidual] = {"rolled": RolledResidual(), "welded": WeldedResidual()}


def read_residual(given: Residual | str | None) -> Residual | None:
    """The pattern that a section's `residual` stands for."""
    if given is None or isinstance(given, WallResidual):
        return given
    if callable(given) and not isinstance(given, type):
        return given
    if isinstance(given, str) and given in NAMED:
        return NAMED[given]
    raise unknown("residual stress pattern", given, NAMED)
