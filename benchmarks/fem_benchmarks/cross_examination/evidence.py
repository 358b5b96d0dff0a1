"""What a family of models is, and what it hands in about one model."""

import re
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from fem_core import Model


@dataclass(frozen=True)
class Comparison:
    """Keta's values beside the judge's.

    Attributes:
        tolerance: on the largest difference, as a share of `scale`.
        scale: the size of such values in this model; by default the largest expected one.
    """

    name: str
    found: ArrayLike
    expected: ArrayLike
    tolerance: float
    scale: float | None = None

    @property
    def error(self) -> float:
        """The largest difference over the scale; inf if a value is missing."""
        found, expected = np.asarray(self.found, float), np.asarray(self.expected, float)
        if not np.isfinite(found).all():
            return np.inf
        difference = float(np.abs(found - expected).max())
        scale = float(np.abs(expected).max()) if self.scale is None else self.scale
        return difference / max(scale, np.finfo(float).tiny)

    @property
    def agrees(self) -> bool:
        return self.error <= self.tolerance


@dataclass(frozen=True)
class TrueWarning:
    """A warning that this model may rightly draw.

    Attributes:
        pattern: a regular expression that is found in its message.
        holds: the judge's check of what it says, which runs only if it is given.
        excuses: the names of the comparisons whose error it owns up to.
    """

    pattern: str
    holds: Callable[[], bool] = lambda: True
    excuses: tuple[str, ...] = ()

    def confirms(self, message: str) -> bool:
        return re.search(self.pattern, message) is not None and self.holds()


# A family yields each `Model` before it is analysed, so that a replay can save it.
Evidence: TypeAlias = Iterator[Comparison | TrueWarning | Model]
Examiner: TypeAlias = Callable[[np.random.Generator], Evidence]


@dataclass(frozen=True)
class Family:
    """A kind of random model with its judge.

    Attributes:
        examine: builds one model from a random generator, analyses it, and yields the evidence.
        share: how many of its models there are in each round of all families.
        available: whether its judge is installed.
    """

    examine: Examiner
    share: int
    available: Callable[[], bool]


FAMILIES: dict[str, Family] = {}


def family(
    share: int, available: Callable[[], bool] = lambda: True
) -> Callable[[Examiner], Examiner]:
    """Enter a function among the families, under its own name."""

    def enter(examine: Examiner) -> Examiner:
        FAMILIES[examine.__name__] = Family(examine, share, available)
        return examine

    return enter
