"""A twin-girder bridge without lateral bracing, and the paper's parameters for it."""

import math
from dataclasses import KW_ONLY, dataclass

from fem_benchmarks.inputs import constant, doubly_symmetric, positive, uniform
from fem_core import Description, Material, ModelError
from fem_core.base import count, scalar
from fem_elements.sections import CrossSection, ISection, Section


@dataclass(frozen=True, eq=False)
class Bridge(Description):
    """Two equal, doubly symmetric, simply supported I-girders joined only by cross beams.

    Sections stand upright in Keta's axes, so the paper's Ix and Iy are the girder's `Iy` and `Iz`,
    and its Icv and Ic are the cross beam's `Iy` and `Iz`.

    Attributes:
        span: l.
        spacing: b, between the girders.
        panels: l / λ. There is one cross beam more, with one at each end.
        girder, cross_beam: the section of one of each.
        material: with fy if the yield moment is wanted.
        joint_spring: Kθ, the moment per radian about the vertical at each end of a cross beam.
            None is a rigid joint.
    """

    span: float
    spacing: float
    panels: int
    girder: CrossSection
    cross_beam: CrossSection
    material: Material
    _: KW_ONLY
    joint_spring: float | None = None

    def __post_init__(self) -> None:
        positive("Bridge", span=self.span, spacing=self.spacing, E=self.E, G=self.G)
        count("Bridge", "panels", self.panels)
        if self.joint_spring is not None:
            positive("Bridge", joint_spring=self.joint_spring)
        doubly_symmetric("Bridge", "girder", self.girder)
        uniform("Bridge", "cross_beam", self.cross_beam)
        girder = self.girder
        # Between a bare web and two bare flanges, (rx / h)² runs from 1/12 to 1/4.
        if not (girder.Iy > girder.Iz and self.depth**2 / 12 < self.rx**2 < self.depth**2 / 4):
            raise ModelError(
                f"Bridge: A = {girder.A:g}, Iy = {girder.Iy:g}, Iz = {girder.Iz:g} and "
                f"Cw = {girder.Cw:g} do not describe an upright I-girder. Give Iy for the strong "
                "axis, Iz for the weak one, and Cw."
            )

    @property
    def E(self) -> float:
        """Young's modulus."""
        return constant("Bridge", self.material, "E")

    @property
    def G(self) -> float:
        """The shear modulus."""
        return constant("Bridge", self.material, "G")

    @property
    def panel_length(self) -> float:
        """λ, the distance between cross beams."""
        return self.span / self.panels

    @property
    def depth(self) -> float:
        """h, between the centres of the flanges; 2 √(Cw / Iz) for a girder given by constants."""
        if isinstance(self.girder, ISection):
            return float(self.girder.h - self.girder.tf)
        return 2 * math.sqrt(self.girder.Cw / self.girder.Iz)

    @property
    def area_ratio(self) -> float:
        """ρ, the web's area over one flange's; from (rx / h)² = (6 + ρ) / 12 (2 + ρ) if need be."""
        girder = self.girder
        if isinstance(girder, ISection):
            return float((girder.h - 2 * girder.tf) * girder.tw / (girder.b * girder.tf))
        return 4 / (12 * (self.rx / self.depth) ** 2 - 1) - 2

    @property
    def flange_width(self) -> float:
        """bf; that of the flanges which have the girder's Iz, if it is given by constants."""
        if isinstance(self.girder, ISection):
            return float(self.girder.b)
        return math.sqrt(6 * (2 + self.area_ratio) * self.girder.Iz / self.girder.A)

    @property
    def rx(self) -> float:
        """A girder's radius of gyration about its strong axis."""
        return math.sqrt(self.girder.Iy / self.girder.A)

    @property
    def Ig(self) -> float:
        """The bridge's lateral second moment if the cross beams were rigid, eq. (7)."""
        return float(2 * self.girder.Iz + self.spacing**2 * self.girder.A / 2)

    @property
    def Jg(self) -> float:
        """The bridge's torsion constant, eq. (8)."""
        return float(2 * self.girder.J)

    @property
    def Cg(self) -> float:
        """The bridge's warping constant, eq. (8)."""
        return float(2 * self.girder.Cw + self.spacing**2 * self.girder.Iy / 2)

    @property
    def P1(self) -> float:
        """The torsion parameter l √(G Jg / E Cg)."""
        return self.span * math.sqrt(self.G * self.Jg / (self.E * self.Cg))

    @property
    def P2(self) -> float:
        """The number of panels, l / λ."""
        return float(self.panels)

    @property
    def P3(self) -> float:
        """Ig over one girder's weak second moment."""
        return float(self.Ig / self.girder.Iz)

    @property
    def P4(self) -> float:
        """A cross beam's bending stiffness in plan over a girder's in one panel."""
        return float(self.panel_length * self.cross_beam.Iz / (self.spacing * self.girder.Iz))

    @property
    def P5(self) -> float:
        """A girder's weak bending stiffness in one panel over Kθ; 0 for rigid joints."""
        if self.joint_spring is None:
            return 0.0
        return float(self.E * self.girder.Iz / (self.panel_length * self.joint_spring))

    @property
    def P6(self) -> float:
        """The ladder's shear flexibility, eq. (13). Beyond 1 the cross beams help little."""
        return flexibility_parameter(self.P2, self.P4, self.P5)

    @property
    def W(self) -> float:
        """The cross beams' flexibility in the vertical plane, eq. (A.3)."""
        Z = (self.span / self.spacing) ** 3 * self.cross_beam.Iy / self.girder.Iy
        return float(math.pi**4 / (24 * self.P2 * Z))


def flexibility_parameter(P2: float, P4: float, P5: float = 0.0) -> float:
    """Eq. (13): P6 = π² [2 + P4 (1 + 12 P5)] / (12 P2² P4)."""
    positive("flexibility_parameter", P2=P2, P4=P4)
    scalar("flexibility_parameter", "P5", P5, least=0)
    return math.pi**2 * (2 + P4 * (1 + 12 * P5)) / (12 * P2**2 * P4)


TABLE_2 = ((0.06, 0), (0.12, 0), (0.239, 0), (0.12, 1), (0.12, 5), (0.12, 10), (0.12, 50))
"""P4 and P5 of the paper's models 1 to 7, as printed."""


def paper_bridge(number: int = 2) -> Bridge:
    """One of the paper's models 1 to 7, in N and m.

    Only P1 to P5 are printed. The span and the plates are inferred from them and from Tables 3
    and 4. The moduli, fy, and the cross beams' A, Iy and J are assumed.
    """
    if count("paper_bridge", "number", number) > len(TABLE_2):
        raise ModelError(f"paper_bridge: number is {number}. Give 1 to {len(TABLE_2)}.")
    P4, P5 = TABLE_2[number - 1]
    span, spacing, panels, E = 30.0, 1.25, 5, 205.8e9
    girder = ISection(h=1.619, b=0.31, tw=0.008, tf=0.019)
    per_panel = float(girder.Iz) * panels / span
    cross_beam = Section(A=3.4e-3, Iy=5e-5, Iz=P4 * spacing * per_panel, J=4e-8)
    steel = Material(E, G=79.38e9, fy=235e6)
    spring = E * per_panel / P5 if P5 else None
    return Bridge(span, spacing, panels, girder, cross_beam, steel, joint_spring=spring)
