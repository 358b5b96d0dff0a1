"""A web panel with its compression flange."""

from dataclasses import KW_ONLY, dataclass

import numpy as np

from fem_benchmarks.inputs import constant, doubly_symmetric, positive
from fem_core import Description, Material, ModelError
from fem_core.base import Floats, scalar, unknown
from fem_elements.materials.inelastic.theories import elastic_moduli
from fem_elements.sections import CrossSection, Section

EDGES = ("hinged", "clamped")
RIGIDITIES = {"Dx": (0, 0), "Dy": (1, 1), "D1": (0, 1), "Dxy": (2, 2)}


@dataclass(frozen=True, eq=False)
class Panel(Description):
    """A web that is simply supported at both ends and along its bottom edge.

    The compressive stress is σc in the flange, and falls linearly through the web to ψ σc.

    Attributes:
        length, depth, thickness: a, b and h. The depth runs to the flange's centroid.
        flange: a doubly symmetric section along the top edge, with its z axis in the web's plane,
            such as `flat_flange`. "hinged" or "clamped" supports that edge instead.
        material: with fy, and fp unless it is fy / 2, for inelastic buckling.
        psi: ψ; -1 is pure bending and 1 uniform compression.
        Dx, Dy, D1, Dxy: rigidities with stiffeners smeared in, as `Shell` takes them; x runs
            along the girder. The bare web has D, D, nu D and (1 - nu) D / 2.
    """

    length: float
    depth: float
    thickness: float
    flange: CrossSection | str
    material: Material
    _: KW_ONLY
    psi: float = -1.0
    Dx: float | None = None
    Dy: float | None = None
    D1: float | None = None
    Dxy: float | None = None

    def __post_init__(self) -> None:
        positive("Panel", length=self.length, depth=self.depth, thickness=self.thickness)
        scalar("Panel", "psi", self.psi)
        for name, value in self.stiffening.items():
            scalar("Panel", name, value, above=None if name == "D1" else 0)
        if np.linalg.det(self.rigidity) <= 0:
            raise ModelError(f"Panel: D1 is {self.rigidity[0, 1]:g}. Give less than √(Dx Dy).")
        if isinstance(self.flange, CrossSection):
            doubly_symmetric("Panel", "flange", self.flange)
        elif not isinstance(self.flange, str):
            raise ModelError(
                f"Panel: flange is {self.flange!r:.60}. Give flat_flange(width, thickness), "
                "another section, 'hinged' or 'clamped'."
            )
        elif self.flange not in EDGES:
            raise unknown("edge in place of a flange", self.flange, EDGES)

    @property
    def stiffening(self) -> dict[str, float]:
        """Those of Dx, Dy, D1 and Dxy that are given."""
        return {name: value for name in RIGIDITIES if (value := getattr(self, name)) is not None}

    @property
    def rigidity(self) -> Floats:
        """(3, 3) the elastic bending rigidities."""
        E, nu = (constant("Panel", self.material, name) for name in ("E", "nu"))
        rigidity = E * self.thickness**3 / 12 * elastic_moduli(nu)
        for name, value in self.stiffening.items():
            rigidity[RIGIDITIES[name]] = rigidity[RIGIDITIES[name][::-1]] = value
        return rigidity

    def stress(self, xi: Floats) -> Floats:
        """The compressive stress over σc at heights `xi`, from 0 to 1."""
        return self.psi + (1 - self.psi) * xi


def flat_flange(width: float, thickness: float) -> Section:
    """A flat plate as a thin-walled beam, with the warping constant of its own thickness."""
    positive("flat_flange", width=width, thickness=thickness)
    area = width * thickness
    Iy, Iz = area * thickness**2 / 12, area * width**2 / 12
    return Section(A=area, Iy=Iy, Iz=Iz, J=4 * Iy, Cw=area**3 / 144)


BENCHMARKS = {
    # a, b, h, the flange, ψ, the shares of the bare web's Dx, Dy and Dxy, and σY
    "P1": (1500, 1500, 6, (250, 12), -1.0, None, 355),
    "P2": (6000, 1000, 8, (150, 12), -1.0, None, 355),
    "P3": (2000, 2000, 6, (300, 16), -1.0, (4, 2, 1.5), 355),
    "P4": (1200, 1000, 7, (180, 12), -1.0, None, 315),
    "P5": (1500, 1000, 8, (400, 12), -1.0, None, 315),
    "P6": (1500, 1000, 13, (240, 16), 0.6, (3, 2, 1.5), 315),
}


def benchmark_panel(name: str) -> Panel:
    """One of the panels "P1" to "P6", in N and mm. They are Keta's own: the paper prints none."""
    if not isinstance(name, str) or name not in BENCHMARKS:
        raise unknown("panel", name, BENCHMARKS)
    a, b, h, flange, psi, shares, fy = BENCHMARKS[name]
    E, nu = 205e3, 0.3
    bare = np.diag(E * h**3 / 12 * elastic_moduli(nu))
    Dx, Dy, Dxy = (None,) * 3 if shares is None else (bare * shares).tolist()
    steel = Material(E, nu, fy=fy, fp=0.75 * fy)
    return Panel(a, b, h, flat_flange(*flange), steel, psi=psi, Dx=Dx, Dy=Dy, Dxy=Dxy)
