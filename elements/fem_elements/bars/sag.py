"""Ernst's allowance for the sag of a taut cable, as a law in series with the cable's own."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from fem_core import Law
from fem_core.base import Bools, Floats
from fem_core.contracts import Branch
from fem_elements.materials.law import root


@dataclass(frozen=True, eq=False)
class Sagging(Law):
    """Sag shortens the chord by the strain g / (24 σ²), so that 1 / E_Ernst = 1 / E + g / (12 σ³).

    The state is the strain of the material, then the state of its law.

    Attributes:
        law: the material's law, on its cells.
        g: (weight per volume × horizontal span)².
        stress: the initial stress, from which the change of sag is counted.
        follows: the sag follows the stress; otherwise the initial modulus is kept.
    """

    law: Law
    g: Floats
    stress: Floats
    follows: bool

    @property
    def event_kinds(self) -> tuple[str, ...]:
        return self.law.event_kinds

    @property
    def state_layout(self) -> Mapping[str, int]:
        return {"material_strain": 1} | self.law.state_parts("law.")

    def initial_state(self, strain: Floats) -> Floats:
        return np.column_stack([strain, self.law.initial_state(strain)])

    def respond(self, strain: Floats, state: Floats, frozen: bool) -> tuple[Floats, Floats, Floats]:
        inner = self._material_strain(strain, state, frozen)
        stress, slope, new = self.law.respond(inner, state[:, 1:], frozen)
        return stress, slope / (1 + self._sag(stress)[1] * slope), np.column_stack([inner, new])

    def events(self, strain: Floats, state: Floats) -> Floats:
        return self.law.events(self._material_strain(strain, state, True), state[:, 1:])

    def switch(self, strain: Floats, state: Floats, fired: Bools) -> Floats:
        inner = state[:, 0].copy()
        return np.column_stack([inner, self.law.switch(inner, state[:, 1:], fired)])

    def first_branch(self, strain: Floats) -> Branch:
        stress, slope, elastic, low, high = self.law.first_branch(strain)
        give = 1 + self._sag(stress)[1] * slope
        low, high = (strain + give * (end - strain) for end in (low, high))
        return Branch(stress, slope / give, elastic, low, high)

    def _sag(self, stress: Floats) -> tuple[Floats, Floats]:
        """The strain that the chord gains as the sag is pulled out, and its slope."""
        if self.follows:
            now, slope = shortening(self.g, stress)
            return shortening(self.g, self.stress)[0] - now, slope
        slope = shortening(self.g, self.stress)[1]
        return slope * (stress - self.stress), slope

    def _material_strain(self, strain: Floats, state: Floats, frozen: bool) -> Floats:
        def excess(inner: Floats) -> tuple[Floats, Floats]:
            stress, slope, _ = self.law.respond(inner, state[:, 1:], frozen)
            sag, rate = self._sag(stress)
            return inner + sag - strain, 1 + rate * slope

        return root(excess, state[:, 0].copy())


def shortening(g: Floats, stress: Floats) -> tuple[Floats, Floats]:
    """g / (24 σ²), and how fast it falls with σ. Only a cable without sag can go slack."""
    taut = stress > 0
    stress = np.where(taut, stress, 1.0)
    slack = np.where(g > 0, np.inf, 0.0)
    return np.where(taut, g / (24 * stress**2), slack), taut * g / (12 * stress**3)
