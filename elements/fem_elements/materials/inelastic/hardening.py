"""The stress-strain curve beyond fy, with stresses over fy and strains over fy / E."""

from typing import NamedTuple, Self

import numpy as np

from fem_core.base import Floats, Ints, PerCell

SOFTEST = 1e-6
"""The least Et / E, which keeps a reduced stiffness positive definite."""
LEVEL = 1e-3
"""The Et / E of a plateau, past which the stresses of linear theory say nothing."""
MOST_STRAIN = 0.05
"""The strain beyond yield up to which hardening counts, since the theory is of small strains."""


class Hardening(NamedTuple):
    """Straight pieces for n cells. Its methods take arrays (n, ...).

    Attributes:
        stresses, strains: (n, r) where the pieces start, from 1.
        slopes: (n, r) their Et / E. A slope never rises again, since the structure has to pass
            through the softer piece first.
        strength: (n,) the stress at a plateau, at fracture or at `MOST_STRAIN`.
    """

    stresses: Floats
    strains: Floats
    slopes: Floats
    strength: Floats

    @classmethod
    def of(
        cls, E: Floats, strains: Floats, slopes: Floats, fu: PerCell, eu: PerCell = np.inf
    ) -> Self:
        """From the moduli E (n,), and the strains (n, r) at which the `slopes` (n, r) start.

        All are in the user's units. The first strain is that of yield.
        """
        yielding = strains[:, 0]
        slopes = np.clip(slopes / E[:, None], SOFTEST, 1.0)
        rises, slopes = (
            slopes[:, :-1] * np.diff(strains) / yielding[:, None],
            np.minimum.accumulate(slopes, axis=1),
        )
        stresses, strains = (
            np.cumsum(np.column_stack([np.ones(len(E)), steps]), axis=1)
            for steps in (rises, rises / slopes[:, :-1])
        )
        curve = cls(stresses, strains, slopes, np.ones(len(E)))
        plateau = np.where(slopes <= LEVEL, stresses, np.inf).min(axis=1)
        ductile = curve.stress(np.minimum(yielding + MOST_STRAIN, eu) / yielding)
        strength = np.fmin(np.minimum(plateau, ductile), fu / (E * yielding))
        return curve._replace(strength=np.maximum(strength, 1.0))

    @classmethod
    def of_material(cls, E: Floats, fy: Floats, Et: Floats, fu: Floats, rule: str | Floats) -> Self:
        """From (n,) values, and the `hardening` of a beam or a shell. An fu of NaN is none."""
        if isinstance(rule, str):
            return cls.of(E, (fy / E)[:, None], Et[:, None], fu)
        plastic, stress = rule.T
        strains = plastic + stress / E[:, None]
        slopes = np.column_stack([np.diff(stress) / np.diff(strains), np.zeros(len(E))])
        return cls.of(E, strains, slopes, fu)

    @classmethod
    def none(cls, n: int = 1) -> Self:
        """Perfect plasticity."""
        return cls(np.ones((n, 1)), np.ones((n, 1)), np.full((n, 1), SOFTEST), np.ones(n))

    def take(self, rows: slice | Ints) -> Self:
        """That of some cells."""
        return type(self)(*(part[rows] for part in self))

    def tangent(self, stress: Floats) -> Floats:
        """Et / E at a stress of either sign. Below fy it is that of the first piece."""
        return self.slopes.take(_piece(self.stresses, abs(stress)))

    def strain(self, stress: Floats) -> Floats:
        """The size of the strain that is added beyond fy."""
        size = np.maximum(abs(stress), 1.0)
        i = _piece(self.stresses, size)
        return self.strains.take(i) - 1 + (size - self.stresses.take(i)) / self.slopes.take(i)

    def stress(self, strain: Floats) -> Floats:
        """The stress at a strain of either sign, for a material that is elastic up to fy."""
        size = abs(strain)
        i = _piece(self.strains, size)
        beyond = self.stresses.take(i) + (size - self.strains.take(i)) * self.slopes.take(i)
        return np.copysign(np.where(size <= 1, size, beyond), strain)


def _piece(starts: Floats, values: Floats) -> Ints:
    """For values (n, ...), the flat index of the last of their row's `starts` (n, r) below them."""
    n, r = starts.shape
    first = r * np.arange(n).reshape(-1, *[1] * (np.ndim(values) - 1)) if n > 1 else 0
    index = first + np.zeros(np.shape(values), dtype=np.int64)
    for power in reversed(range((r - 1).bit_length())):  # bisection, in every row at once
        trial = np.minimum(index + 2**power, first + r - 1)
        index = np.where(starts.take(trial) < values, trial, index)
    return index


PERFECT = Hardening.none()
