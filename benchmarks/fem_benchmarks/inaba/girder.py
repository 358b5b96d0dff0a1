"""A prismatic plate girder of two equal spans under a concrete slab."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from fem_benchmarks.inputs import constant, positive
from fem_core import Description, Law, Material, ModelError
from fem_core.base import Bools, Floats, scalar

TONNE = 9806.65
"""One tf in N."""


class Part(NamedTuple):
    """An area in steel, its centroid's height above the bottom flange's, and its second moment."""

    area: float
    height: float
    inertia: float

    @classmethod
    def plate(cls, width: float, depth: float, height: float) -> "Part":
        """A rectangle."""
        return cls(width * depth, height, width * depth**3 / 12)

    @classmethod
    def joined(cls, *parts: "Part") -> "Part":
        """Parts that act as one section."""
        area = sum(part.area for part in parts)
        height = sum(part.area * part.height for part in parts) / area
        return cls(area, height, sum(p.inertia + p.area * (p.height - height) ** 2 for p in parts))


@dataclass(frozen=True, eq=False, kw_only=True)
class Girder(Description):
    """Two equal spans, with flexible connectors on both sides of the pier and stiff ones elsewhere.

    Attributes:
        span: L, of each span.
        web: its depth between the flanges' centres, and its thickness.
        top_flange, bottom_flange, slab: width and thickness of each.
        slab_height: from the top flange's centre to the slab's.
        steel: the girder's material.
        modular_ratio: n = Es / Ec. The slab is uncracked.
        pitch: of the connectors, with one over the pier.
        stiff, flexible: one connector's force per slip, or its uniaxial law.
        uplift: any one connector's force per uplift.
        stiffener_area: of the bearing stiffener at each support.
        zone: a. Connectors nearer than a L to the pier are flexible; 0 is fully composite.
    """

    span: float
    web: tuple[float, float]
    top_flange: tuple[float, float]
    bottom_flange: tuple[float, float]
    slab: tuple[float, float]
    slab_height: float
    steel: Material
    modular_ratio: float
    pitch: float
    stiff: float | Law
    flexible: float | Law
    uplift: float
    stiffener_area: float
    zone: float = 0.0

    def __post_init__(self) -> None:
        numbers = ["span", "slab_height", "modular_ratio", "pitch", "uplift", "stiffener_area"]
        numbers += [
            name for name in ("stiff", "flexible") if not isinstance(getattr(self, name), Law)
        ]
        positive("Girder", E=self.E, **{name: getattr(self, name) for name in numbers})
        constant("Girder", self.steel, "nu")
        for name in ("web", "top_flange", "bottom_flange", "slab"):
            self._check(name, above=0)
            size = getattr(self, name)
            if np.shape(size) != (2,) or size[1] >= size[0]:
                raise ModelError(f"Girder: {name} is {size}. Give its size, then its thickness.")
            self._set(**{name: tuple(size.tolist())})
        if self.slab_height < self.slab[1] / 2:
            raise ModelError(
                f"Girder: slab_height is {self.slab_height:g}, less than half the slab's "
                "thickness. Give the distance from the top flange's centre to the slab's."
            )
        if scalar("Girder", "zone", self.zone, least=0) > 0.5:
            raise ModelError(f"Girder: zone is {self.zone:g}. Give a share of the span, up to 0.5.")
        if self.pitch > self.span / 4:
            raise ModelError(
                f"Girder: pitch is {self.pitch:g}. Give at most a quarter of the span."
            )

    @property
    def E(self) -> float:
        """The steel's Young's modulus."""
        return constant("Girder", self.steel, "E")

    @property
    def concrete(self) -> Material:
        """The slab's material, with Poisson's ratio 0.2 and no weight."""
        return Material(self.E / self.modular_ratio, 0.2)

    @property
    def steel_section(self) -> Part:
        """The steel girder alone; its area is F_st."""
        depth, thickness = self.web
        flanges = Part.plate(*self.bottom_flange, 0.0), Part.plate(*self.top_flange, depth)
        return Part.joined(Part.plate(thickness, depth, depth / 2), *flanges)

    @property
    def slab_section(self) -> Part:
        """The slab alone; its area is F_b / n."""
        width, thickness = self.slab
        return Part.plate(width / self.modular_ratio, thickness, self.web[0] + self.slab_height)

    @property
    def composite_section(self) -> Part:
        """Both together; its second moment is I_v."""
        return Part.joined(self.steel_section, self.slab_section)

    @property
    def first_moment(self) -> float:
        """Q = F_b a_b / n = F_st a_st, of either part about the composite neutral axis."""
        slab = self.slab_section
        return slab.area * (slab.height - self.composite_section.height)

    @property
    def connectors(self) -> Floats:
        """Each connector's distance from the left end."""
        each_side = int(self.span / self.pitch + 1e-9)
        return (self.span + self.pitch * np.arange(-each_side, each_side + 1)).clip(
            0, 2 * self.span
        )

    @property
    def in_zone(self) -> Bools:
        """Which connectors are flexible. One right on the zone's boundary is stiff."""
        return abs(self.connectors - self.span) < self.zone * self.span - 1e-9 * self.pitch


def paper_girder(zone: float = 0.21) -> Girder:
    """The paper's models N0, N13, N21 and N27, for zones of 0, 0.13, 0.21 and 0.27, in N and m.

    The spans, the zones and the slip stiffnesses are printed. Everything else is assumed.
    """
    return Girder(
        span=40.0,
        web=(2.0, 0.014),
        top_flange=(0.5, 0.025),
        bottom_flange=(0.6, 0.04),
        slab=(2.5, 0.25),
        slab_height=0.2,
        steel=Material(2.1e7 * TONNE, 0.3),
        modular_ratio=7.0,
        pitch=0.4,
        stiff=3.0e5 * TONNE,
        flexible=2.0e2 * TONNE,
        uplift=3.0e5 * TONNE,
        stiffener_area=0.012,
        zone=zone,
    )
