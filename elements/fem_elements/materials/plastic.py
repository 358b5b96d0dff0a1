"""Uniaxial plasticity with the least state, for the many fibres of a beam."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from fem_core import Law, kernel
from fem_core.base import Floats
from fem_elements.materials.hardening import first_loading, slide

_JUST_COMMITTED = 1e-10
"""Up to this share of fy beyond yield, the tangent is elastic: the point may be about to unload."""


@dataclass(frozen=True, eq=False)
class Plastic(Law):
    """The return maps of `Bilinear` and `Multilinear`, without the branches that events need.

    Attributes:
        corners, slopes: (n, k) and (n, k + 1), the first loading curve, which does not fall.
        isotropic: hardening widens the elastic range. Otherwise it moves it, and k is 1.
    """

    corners: Floats
    slopes: Floats
    isotropic: bool

    per_cell = True

    @classmethod
    def of(cls, E: Floats, fy: Floats, Et: Floats, hardening: str | Floats) -> "Plastic":
        """From (n,) constants and the `hardening` option of an element."""
        if isinstance(hardening, str):
            return cls((fy / E)[:, None], np.column_stack([E, Et]), hardening == "isotropic")
        plastic, stress = hardening.T
        corners = plastic + (fy[:, None] + stress - stress[0]) / E[:, None]
        return cls(corners, np.column_stack([E, np.diff(stress) / np.diff(corners), 0 * E]), True)

    def __post_init__(self) -> None:
        self._set(E=self.slopes[:, 0])

    @property
    def state_layout(self) -> Mapping[str, int]:
        return {"plastic_strain": 1} | ({"equivalent_plastic_strain": 1} if self.isotropic else {})

    def update(self, strain: Floats, state: Floats) -> tuple[Floats, Floats, Floats]:
        rule = _isotropic if self.isotropic else _kinematic
        return rule(self.corners, self.slopes, strain, state)


@kernel
def _kinematic(
    corners: Floats, slopes: Floats, strain: Floats, state: Floats
) -> tuple[Floats, Floats, Floats]:
    stress, tangent, new = np.empty(len(strain)), np.empty(len(strain)), np.empty(state.shape)
    points = len(strain) // len(corners)
    for c in range(len(corners)):
        E, Et, corner = slopes[c, 0], slopes[c, 1], corners[c, 0]
        plastic_per_slip, slip_per_plastic = (E - Et) / E, E / (E - Et)
        for i in range(c * points, (c + 1) * points):
            trial = strain[i] - slip_per_plastic * state[i, 0]
            slip = trial - slide(0.0, trial, corner)[0]
            new[i, 0] = state[i, 0] + plastic_per_slip * slip
            stress[i] = E * (strain[i] - new[i, 0])
            tangent[i] = Et if abs(slip) > _JUST_COMMITTED * corner else E
    return stress, tangent, new


@kernel
def _isotropic(
    corners: Floats, slopes: Floats, strain: Floats, state: Floats
) -> tuple[Floats, Floats, Floats]:
    stress, tangent, new = np.empty(len(strain)), np.empty(len(strain)), np.empty(state.shape)
    points = len(strain) // len(corners)
    for c in range(len(corners)):
        E, corner = slopes[c, 0], corners[c, 0]
        for i in range(c * points, (c + 1) * points):
            elastic, flow, branch = strain[i] - state[i, 0], 0.0, 0
            if abs(elastic) > corner:
                strength, branch = first_loading(corners, slopes, c, state[i, 1] + abs(elastic))
                flow = max(abs(elastic) - strength / E, 0.0)
            new[i, 0], new[i, 1] = state[i, 0] + np.copysign(flow, elastic), state[i, 1] + flow
            stress[i] = E * (strain[i] - new[i, 0])
            tangent[i] = slopes[c, branch] if flow > _JUST_COMMITTED * corner else E
    return stress, tangent, new
