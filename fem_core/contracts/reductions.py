"""A law of three dimensions in plane stress or uniaxial stress, by static condensation."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from fem_core.base.arrays import Floats, times
from fem_core.base.errors import UnsupportedError
from fem_core.contracts.law import KINDS, Law

_KEPT = {(6, 3): [0, 1, 3], (6, 1): [0], (3, 1): [0]}
"""For a law's components and those wanted of it, the strains that the element prescribes."""
_MOST_EVALUATIONS = 200


def reduced_law(law: Law, components: int, owner: str) -> Law:
    """`law` as one of 1, 3 or 6 components. `owner` names who asks, for the error."""
    if law.components < components:
        raise UnsupportedError(
            f"{owner}: the law {law.law_name} is {KINDS[law.components]}, and says nothing of the "
            "other stresses. Give a law with components = 6."
        )
    if law.components == components:
        return law
    return UniaxialStress(law) if components == 1 else PlaneStress(law)


@dataclass(frozen=True, eq=False)
class _Condensed(Law):
    """Newton's method finds the other strains c, at which their stresses vanish.

    The tangent is D_kk - D_kc D_cc⁻¹ D_ck. The state is that of `law`, then those strains.
    """

    law: Law

    def __post_init__(self) -> None:
        self._set(E=self.law.E)

    @property
    def law_name(self) -> str:
        return self.law.law_name

    @property
    def is_symmetric(self) -> bool:
        return self.law.is_symmetric

    @property
    def state_layout(self) -> Mapping[str, int]:
        return {**self.law.state_parts(), "condensed_strain": len(self._condensed)}

    def initial_state(self, strain: Floats) -> Floats:
        whole = np.zeros((len(strain), self.law.components))
        whole[:, self._kept] = strain.reshape(len(strain), -1)
        return np.hstack([self.law.initial_state(whole), whole[:, self._condensed]])

    def update(self, strain: Floats, state: Floats) -> tuple[Floats, Floats, Floats]:
        n, kept, condensed = len(strain), self._kept, self._condensed
        committed, guess = np.hsplit(state, [-len(condensed)])
        whole = np.empty((n, self.law.components))
        whole[:, kept], whole[:, condensed] = strain.reshape(n, -1), guess
        stress, tangent, new = self._settle(whole, np.ascontiguousarray(committed))
        relief = np.linalg.solve(self._inner(tangent), tangent[:, condensed][:, :, kept])
        tangent = tangent[:, kept][:, :, kept] - tangent[:, kept][:, :, condensed] @ relief
        return (
            stress[:, kept].reshape(strain.shape),
            tangent.reshape(strain.shape + strain.shape[1:]),
            np.hstack([new, whole[:, condensed]]),
        )

    def _settle(self, strain: Floats, state: Floats) -> tuple[Floats, Floats, Floats]:
        """Correct the condensed part of `strain` in place, halving each step that does not help.

        Returns the law's answer there, with NaN for the stress where no such strain is found.
        """
        condensed = self._condensed
        step, least = np.zeros((len(strain), len(condensed))), np.full(len(strain), np.inf)
        for evaluation in range(_MOST_EVALUATIONS):
            stress, tangent, new = self.law.checked_update(strain, state)
            size = np.maximum(abs(stress).max(axis=1), self.E * abs(strain).max(axis=1))
            excess = np.linalg.norm(stress[:, condensed], axis=1)
            # A law that iterates for its own answer may not reach round-off.
            open_ = excess > (1e-14 if evaluation < 20 else 1e-10) * size
            if not open_.any():
                return stress, tangent, new
            better, worse = open_ & (excess < least), open_ & (excess >= least)
            residual = stress[:, condensed][better]
            step[better] = -times(np.linalg.inv(self._inner(tangent)[better]), residual)
            step[worse] /= 2
            least[better] = excess[better]
            strain[:, condensed] += step * better[:, None] - step * worse[:, None]
        return np.where(open_[:, None], np.nan, stress), tangent, new

    def _inner(self, tangent: Floats) -> Floats:
        """D_cc, with a trace of stiffness in directions that have lost all of theirs."""
        condensed = self._condensed
        trace = 1e-14 * np.reshape(self.E, (-1, 1, 1)) * np.eye(len(condensed))
        return tangent[:, condensed][:, :, condensed] + trace

    @property
    def _kept(self) -> list[int]:
        return _KEPT[self.law.components, self.components]

    @property
    def _condensed(self) -> list[int]:
        return [i for i in range(self.law.components) if i not in self._kept]


@dataclass(frozen=True, eq=False)
class UniaxialStress(_Condensed):
    """`law` with no stress but σxx, as in a bar or a fibre."""

    components = 1


@dataclass(frozen=True, eq=False)
class PlaneStress(_Condensed):
    """`law` with no stress but σxx, σyy and τxy, as in a layer of a shell."""

    components = 3
