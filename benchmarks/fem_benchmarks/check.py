"""One comparison between Keta and a reference."""

import math
from dataclasses import dataclass

from fem_core.base import flag


@dataclass(frozen=True)
class Check:
    """A row of `keta verify`. A benchmark is a function that yields these.

    Attributes:
        name: what is compared, with its unit and mesh.
        reference: the published, closed-form or independently computed value.
        value: Keta's value.
        tolerance: the largest difference that passes. None marks a reference that Keta does
            not reproduce or that is shown for information; it counts neither way.
        absolute: the difference is value - reference, instead of that over |reference|.
        note: where the reference comes from, and anything fitted, assumed or misprinted.
    """

    name: str
    reference: float
    value: float
    tolerance: float | None
    absolute: bool = False
    note: str = ""

    def __post_init__(self) -> None:
        flag("Check", "absolute", self.absolute)

    @property
    def difference(self) -> float:
        """The signed difference that is held to the tolerance."""
        gap = float(self.value) - float(self.reference)
        if self.absolute or gap == 0:
            return gap
        return gap / abs(float(self.reference)) if self.reference else math.inf

    @property
    def status(self) -> str:
        """One of "pass", "miss" and "shown"."""
        if self.tolerance is None:
            return "shown"
        return "pass" if abs(self.difference) <= self.tolerance else "miss"
