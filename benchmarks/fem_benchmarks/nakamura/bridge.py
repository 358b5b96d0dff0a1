"""A single-span suspension bridge, and the five that the paper studies."""

from dataclasses import dataclass, replace

import numpy as np

from fem_benchmarks.inputs import constant, positive
from fem_core import Description, Material, ModelError
from fem_core.base import Floats, count, scalar

OWNER = "SuspensionBridge"


@dataclass(frozen=True, eq=False, kw_only=True)
class SuspensionBridge(Description):
    """One cable plane of a symmetric bridge. A simply supported girder hangs from the main span,
    the side spans are bare cable, and the tower tops slide freely.

    Attributes:
        span, side_span, sag: L, L1 and f.
        above_girder, above_anchorage: the height of the tower tops, h_c and h_A.
        panels, side_panels: equal divisions of a span; a hanger stands between each two panels.
        girder_weight, cable_weight, live_load: W_G, W_C and W_L, per horizontal length.
        cable, hanger: materials with fy, Et and fu; the cable's also with alpha.
        girder_E, girder_I, girder_area: the area hardly matters, and only to the FE model.
        plastic_moment: m_p of the girder.
        temperature: change in the main and side cables, which comes before the live load.
    """

    span: float
    side_span: float
    sag: float
    above_girder: float
    above_anchorage: float
    panels: int
    side_panels: int
    girder_weight: float
    cable_weight: float
    live_load: float
    cable: Material
    cable_area: float
    hanger: Material
    hanger_area: float
    girder_E: float
    girder_I: float
    girder_area: float
    plastic_moment: float
    temperature: float = 0.0

    def __post_init__(self) -> None:
        others = ("panels", "side_panels", "cable", "hanger", "temperature")
        positive(OWNER, **{name: v for name, v in vars(self).items() if name not in others})
        count(OWNER, "panels", self.panels, least=2)
        count(OWNER, "side_panels", self.side_panels, least=2)
        if scalar(OWNER, "temperature", self.temperature):
            constant(f"{OWNER}'s cable", self.cable, "alpha")
        if self.sag >= self.above_girder:
            raise ModelError(
                f"{OWNER}: a sag of {self.sag:g} leaves no room for hangers. "
                f"Give less than above_girder = {self.above_girder:g}."
            )
        dead = {"cable": self.cable_dead.max(), "hanger": self.hanger_dead}
        for name, force in dead.items():
            owner, area = f"{OWNER}'s {name}", getattr(self, f"{name}_area")
            given = {
                key: constant(owner, getattr(self, name), key) for key in ("fy", "Et", "fu", "E")
            }
            positive(owner, **given)
            if force >= area * given["fy"]:
                raise ModelError(
                    f"{owner} yields under its dead-load force of {force:g}. "
                    f"Give a {name}_area above {force / given['fy']:g}."
                )

    @property
    def panel(self) -> float:
        """d."""
        return self.span / self.panels

    @property
    def side_panel(self) -> float:
        """d1."""
        return self.side_span / self.side_panels

    @property
    def horizontal_tension(self) -> float:
        """H_w = (W_C + W_G) L² / 8f, under dead load."""
        return (self.cable_weight + self.girder_weight) * self.span**2 / (8 * self.sag)

    @property
    def side_sag(self) -> float:
        """f1, at which the side cable balances H_w."""
        return self.cable_weight * self.side_span**2 / (8 * self.horizontal_tension)

    @property
    def main_shape(self) -> Floats:
        """y, eq. (1): the depth below the tower tops at each node of the main cable."""
        x = np.linspace(0, 1, self.panels + 1)
        return 4 * self.sag * x * (1 - x)

    @property
    def side_shape(self) -> Floats:
        """y1, eq. (1), from the tower to the anchorage."""
        x = np.linspace(0, 1, self.side_panels + 1)
        return 4 * self.side_sag * x * (1 - x) + self.above_anchorage * x

    @property
    def cable_dead(self) -> Floats:
        """Dead-load tension of each segment of the main cable, then of one side cable."""
        main, side = secants(self.main_shape, self.panel), secants(self.side_shape, self.side_panel)
        return self.horizontal_tension * np.append(main, side)

    @property
    def hanger_dead(self) -> float:
        """Dead-load force of every hanger."""
        return self.girder_weight * self.panel


def secants(depths: Floats, panel: float) -> Floats:
    """s: the length of each cable segment over its horizontal length."""
    return np.hypot(1, np.diff(depths) / panel)


# Tonnes-force and metres. The elastic moduli and alpha are customary values. The two tangent
# moduli Et are FITTED to the last two events of case B; they are not material data.
_B = SuspensionBridge(
    span=600,
    side_span=150,
    sag=60,
    above_girder=65,
    above_anchorage=65,
    panels=40,
    side_panels=20,
    girder_weight=7.0,
    cable_weight=1.2,
    live_load=2.5,
    cable=Material(E=2.0e7, alpha=1.2e-5, fy=1.40e5, Et=7.3e6, fu=1.68e5),
    cable_area=0.104,
    hanger=Material(E=1.4e7, fy=1.19e5, Et=5.3e6, fu=1.45e5),
    hanger_area=0.002,
    girder_E=2.1e7,
    girder_I=0.35,
    girder_area=0.29,
    plastic_moment=7104,
    temperature=-30,
)
CASES = {
    "A": replace(_B, cable_area=0.13, hanger_area=0.0025, cable_weight=1.5),
    "B": _B,
    "C": replace(_B, cable_area=0.078, hanger_area=0.0015, cable_weight=0.9),
    "D": replace(_B, hanger_area=0.0025),
    "E": replace(_B, hanger_area=0.003),
}
"""The paper's bridges, in tonnes-force and metres."""
