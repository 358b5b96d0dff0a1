"""Stiffeners of an extruded member, in the y and z of its section."""

from dataclasses import KW_ONLY, dataclass

import numpy as np
from numpy.typing import ArrayLike

from fem_core import Description, Material, ModelError
from fem_core.base import number, scalar


class Stiffener(Description):
    """What both kinds share."""

    thickness: float
    material: Material | None

    def _check_plate(self, *pairs: str) -> None:
        owner = type(self).__name__
        self._set(thickness=scalar(owner, "thickness", self.thickness, above=0))
        for name in pairs:
            if (given := getattr(self, name)) is not None:
                self._check(name)
                if np.shape(given) != (2,):
                    raise ModelError(f"{owner}: {name} is {given!r}. Give two numbers.")

    def _check_ranges(self, *names: str) -> None:
        for name in names:
            if (given := getattr(self, name)) is not None and given[0] >= given[1]:
                raise ModelError(
                    f"{type(self).__name__}: {name} is {given.tolist()}. Give (low, high)."
                )


@dataclass(frozen=True, eq=False)
class LongitudinalStiffener(Stiffener):
    """A flat plate along the member. Build a tee or a trough from several.

    Attributes:
        root, tip: (y, z) of its edges. It is joined wherever it touches a plate's centre line.
        between: the distances along the line at which it starts and stops, if not the ends.
        material: if it differs from the member's.
    """

    root: ArrayLike
    tip: ArrayLike
    thickness: float
    _: KW_ONLY
    between: ArrayLike | None = None
    material: Material | None = None

    def __post_init__(self) -> None:
        self._check("root", "tip")
        self._check_plate("root", "tip", "between")
        self._check_ranges("between")


@dataclass(frozen=True, eq=False)
class TransverseStiffener(Stiffener):
    """A flat plate across the member, joined to every plate that it touches.

    With neither `y` nor `z` it fills the section's convex outline: from flange tip to flange tip
    in an I, and as a diaphragm in a box or a pipe.

    Attributes:
        at: one distance along the line, or several.
        y, z: (low, high) of a rectangle. One that is left out spans the whole section.
        material: if it differs from the member's.
    """

    at: ArrayLike
    thickness: float
    _: KW_ONLY
    y: ArrayLike | None = None
    z: ArrayLike | None = None
    material: Material | None = None

    def __post_init__(self) -> None:
        at = np.ravel(number("TransverseStiffener", "at", self.at))
        if not len(at) or len(np.unique(at)) < len(at):
            raise ModelError(f"TransverseStiffener: at is {self.at!r}. Give distinct distances.")
        self._set(at=at)
        self._check_plate("y", "z")
        self._check_ranges("y", "z")
