"""The usual shapes. h is the overall depth along z, and b the overall width along y."""

from dataclasses import KW_ONLY, dataclass

import numpy as np

from fem_core import ModelError
from fem_core.base import Floats, PerCell
from fem_elements.sections.patches import Patches
from fem_elements.sections.profile import Profile
from fem_elements.sections.section import Shape
from fem_elements.sections.walls import Walls

SIDES = 32
"""Of the polygon that stands for a circle."""


@dataclass(frozen=True, eq=False)
class ISection(Shape):
    """An I with its web along z, so that Iy is its strong axis.

    Attributes:
        tw: thickness of the web.
        b, tf: width and thickness of the top flange, and by default of the bottom one.
        r: radius of the root fillets. With fillets J follows El Darwish and Johnston, "Torsion
            of structural shapes" (1965); without, it is Σ l t³/3.
    """

    h: PerCell
    b: PerCell
    tw: PerCell
    tf: PerCell
    _: KW_ONLY
    b_bottom: PerCell | None = None
    tf_bottom: PerCell | None = None
    r: PerCell = 0.0

    def __post_init__(self) -> None:
        self._build("h", "b", "tw", "tf", optional=("b_bottom", "tf_bottom"), radii=("r",))
        if isinstance(self.r, np.ndarray) and self.r.any() and not self.r.all():
            raise ModelError("ISection: r is 0 in some cells only. Add those as another group.")

    @classmethod
    def _draw(
        cls, h: float, b: float, tw: float, tf: float, b2: float, tf2: float, r: float
    ) -> Profile:
        b2, tf2 = b2 or b, tf2 or tf
        cls._fit("the flanges and fillets", tf + tf2 + 2 * r, "h", h)
        cls._fit("the web and fillets", tw + 2 * r, "b", min(b, b2))
        y, top, bottom = max(b, b2) / 2, h - tf / 2, tf2 / 2
        flanges = [
            (y, z, y + side * width / 2, z, t)
            for z, width, t in ((top, b, tf), (bottom, b2, tf2))
            for side in (-1, 1)
        ]
        patches = Patches.of_strips(
            [(*flange, 0, 1) for flange in flanges] + _spanning(y, tf2, y, h - tf, tw)
        )
        low, high = (tw / 2, tf2), (tw / 2, h - tf)
        root, known = np.array([low, high]), {}
        if r:
            arc = _fillet(r)
            root = np.vstack([low + arc, high + arc[::-1] * [1, -1]])
            for corner, up in ((low, 1), (high, -1)):
                for side in (-1, 1):
                    curve = (corner + arc * [1, up]) * [side, 1] + [y, 0]
                    apex = np.tile([y + side * corner[0], corner[1]], (len(arc), 1))
                    patches += Patches.between(curve, apex)
            web = (h - tf - tf2) * tw**3 / 3
            known["J"] = web + _flange_torsion(b, tf, tw, r) + _flange_torsion(b2, tf2, tw, r)
        right = np.vstack([(b2 / 2, 0), (b2 / 2, tf2), root, (b / 2, h - tf), (b / 2, h)])
        walls = _walls(*flanges, (y, bottom, y, top, tw))
        return Profile(patches, walls, [_mirrored(right, y)], **known)


@dataclass(frozen=True, eq=False)
class ChannelSection(Shape):
    """A channel with its web, of thickness tw, along z and its flanges pointing to +y."""

    h: PerCell
    b: PerCell
    tw: PerCell
    tf: PerCell

    def __post_init__(self) -> None:
        self._build("h", "b", "tw", "tf")

    @classmethod
    def _draw(cls, h: float, b: float, tw: float, tf: float) -> Profile:
        cls._fit("the flanges", 2 * tf, "h", h)
        cls._fit("the web", tw, "b", b)
        y, levels = tw / 2, (tf / 2, h - tf / 2)
        strips = [(0, z, b, z, tf, 0, 1) for z in levels] + _spanning(y, tf, y, h - tf, tw)
        walls = _walls(*[(y, z, b, z, tf) for z in levels], (y, levels[0], y, levels[1], tw))
        outline = [(0, 0), (b, 0), (b, tf), (tw, tf), (tw, h - tf), (b, h - tf), (b, h), (0, h)]
        return Profile(Patches.of_strips(strips), walls, [outline])


@dataclass(frozen=True, eq=False)
class TeeSection(Shape):
    """A tee with its flange, b by tf, on top of a stem of thickness tw."""

    h: PerCell
    b: PerCell
    tw: PerCell
    tf: PerCell

    def __post_init__(self) -> None:
        self._build("h", "b", "tw", "tf")

    @classmethod
    def _draw(cls, h: float, b: float, tw: float, tf: float) -> Profile:
        cls._fit("the flange", tf, "h", h)
        cls._fit("the stem", tw, "b", b)
        y, z = b / 2, h - tf / 2
        flanges = [(y, z, tip, z, tf) for tip in (0, b)]
        strips = [(*strip, 0, 1) for strip in (*flanges, (y, h - tf, y, 0, tw))]
        right = np.array([(tw / 2, 0), (tw / 2, h - tf), (y, h - tf), (y, h)])
        walls = _walls(*flanges, (y, z, y, 0, tw))
        return Profile(Patches.of_strips(strips), walls, [_mirrored(right, y)])


@dataclass(frozen=True, eq=False)
class AngleSection(Shape):
    """An L: from the heel, leg h points to +z and leg b to +y. y and z are not principal axes.

    Both legs have thickness t, unless tf gives another for leg b.
    """

    h: PerCell
    b: PerCell
    t: PerCell
    _: KW_ONLY
    tf: PerCell | None = None

    def __post_init__(self) -> None:
        self._build("h", "b", "t", optional=("tf",))

    @classmethod
    def _draw(cls, h: float, b: float, t: float, tf: float) -> Profile:
        tf = tf or t
        cls._fit("the thickness", tf, "h", h)
        cls._fit("the thickness", t, "b", b)
        y, z = t / 2, tf / 2
        patches = Patches.of_strips([(0, z, b, z, tf, 0, 1), (y, tf, y, h, t, 0, 1)])
        outline = [(0, 0), (b, 0), (b, tf), (t, tf), (t, h), (0, h)]
        return Profile(patches, _walls((y, z, b, z, tf), (y, z, y, h, t)), [outline])


@dataclass(frozen=True, eq=False)
class BoxSection(Shape):
    """A rectangular tube with sharp corners: webs of thickness tw, flanges of tf or else tw."""

    h: PerCell
    b: PerCell
    tw: PerCell
    tf: PerCell | None = None

    def __post_init__(self) -> None:
        self._build("h", "b", "tw", optional=("tf",))

    @classmethod
    def _draw(cls, h: float, b: float, tw: float, tf: float) -> Profile:
        tf = tf or tw
        cls._fit("the flanges", 2 * tf, "h", h)
        cls._fit("the webs", 2 * tw, "b", b)
        left, right, bottom, top = tw / 2, b - tw / 2, tf / 2, h - tf / 2
        strips = [strip for z in (bottom, top) for strip in _spanning(0, z, b, z, tf)]
        strips += [strip for y in (left, right) for strip in _spanning(y, tf, y, h - tf, tw)]
        walls = _walls(
            *[(left, z, right, z, tf) for z in (bottom, top)],
            *[(y, bottom, y, top, tw) for y in (left, right)],
        )
        outline = [_rectangle(0, 0, b, h), _rectangle(tw, tf, b - tw, h - tf)[::-1]]
        return Profile(Patches.of_strips(strips), walls, outline)


@dataclass(frozen=True, eq=False)
class RectangleSection(Shape):
    """A solid bar, with St Venant's series for J. Its slight warping is left out."""

    h: PerCell
    b: PerCell

    def __post_init__(self) -> None:
        self._build("h", "b")

    @classmethod
    def _draw(cls, h: float, b: float) -> Profile:
        thin, wide = sorted((h, b))
        n = np.arange(1, 400, 2.0)
        series = np.sum(np.tanh(n * np.pi * wide / (2 * thin)) / n**5)
        J = float(wide * thin**3 / 3 * (1 - 192 / np.pi**5 * thin / wide * series))
        plate = (b / 2, 0, b / 2, h, b) if h >= b else (0, h / 2, b, h / 2, h)
        patches = Patches.of_strips([(*plate, np.nan, np.nan)])
        shear = 5 / 6 * b * h
        return Profile(patches, _walls(plate), [_rectangle(0, 0, b, h)], J=J, Ay=shear, Az=shear)


@dataclass(frozen=True, eq=False)
class PipeSection(Shape):
    """A round tube of outside diameter d and wall thickness t."""

    d: PerCell
    t: PerCell

    def __post_init__(self) -> None:
        self._build("d", "t")

    @classmethod
    def _draw(cls, d: float, t: float) -> Profile:
        cls._fit("the walls", 2 * t, "d", d)
        return _round(d, d - 2 * t)


@dataclass(frozen=True, eq=False)
class CircleSection(Shape):
    """A solid round bar of diameter d."""

    d: PerCell

    def __post_init__(self) -> None:
        self._build("d")

    @classmethod
    def _draw(cls, d: float) -> Profile:
        return _round(d, 0.0)


def _round(d: float, bore: float) -> Profile:
    """Closed forms; the shear area is Cowper's (1966) for a Poisson's ratio of zero."""
    angle = np.linspace(0, 2 * np.pi, 2 * SIDES + 1)
    fine = np.column_stack([np.cos(angle), np.sin(angle)]) / 2
    ring = fine[::2]
    equal_area = ring / np.sqrt(np.sinc(2 / SIDES))
    patches = Patches.between(d / 2 + d * equal_area, d / 2 + bore * equal_area)
    outline, walls = [d / 2 + d * fine[:-1]], None
    if bore:
        outline.append(d / 2 + bore * ring[:0:-1])
        ends = np.column_stack([np.arange(SIDES), np.roll(np.arange(SIDES), -1)])
        walls = Walls(d / 2 + (d + bore) / 2 * ring[:-1], ends, np.full(SIDES, (d - bore) / 2))
    A, I, Z = np.pi * (d**2 - bore**2) / 4, np.pi * (d**4 - bore**4) / 64, (d**3 - bore**3) / 6
    shear = 6 * A / (7 + 20 * (d * bore / (d**2 + bore**2)) ** 2)
    return Profile(
        patches, walls, outline, A=A, Iy=I, Iz=I, J=2 * I, Ay=shear, Az=shear, Zy=Z, Zz=Z
    )


def _walls(*plates: tuple[float, ...]) -> Walls:
    """Walls from plates that already meet at their ends."""
    number: dict[tuple[float, ...], int] = {}
    ends = [[number.setdefault(end, len(number)) for end in (p[:2], p[2:4])] for p in plates]
    return Walls(np.array(list(number), float), np.array(ends), np.array(plates)[:, 4])


def _spanning(y1: float, z1: float, y2: float, z2: float, t: float) -> list[tuple[float, ...]]:
    """The two strips of a wall between two junctions."""
    y, z = (y1 + y2) / 2, (z1 + z2) / 2
    return [(y1, z1, y, z, t, 0, 1), (y2, z2, y, z, t, 0, 1)]


def _rectangle(left: float, bottom: float, right: float, top: float) -> Floats:
    return np.array([(left, bottom), (right, bottom), (right, top), (left, top)])


def _mirrored(right: Floats, y: float) -> Floats:
    """The polygon whose right half, measured from the axis at y, is given from the bottom up."""
    return np.vstack([right, right[::-1] * [-1, 1]]) + np.array([y, 0])


def _fillet(r: float) -> Floats:
    """Three chords from (r, 0) to (0, r) that leave a corner with a round fillet's area."""
    radius = np.sqrt(1 + np.pi) - 1  # of the two inner points: R/2 + R²/4 = π/4
    angle = np.radians([0, 30, 60, 90])
    reach = np.array([1, radius, radius, 1])[:, None]
    return r * (1 - reach * np.column_stack([np.sin(angle), np.cos(angle)]))


def _flange_torsion(b: float, tf: float, tw: float, r: float) -> float:
    """A flange's share of J, with its junction; D is the largest circle inscribed there."""
    D = ((tf + r) ** 2 + tw * (r + tw / 4)) / (2 * r + tf)
    w, f = tw / tf, r / tf
    alpha = -0.042 + 0.2204 * w + 0.1355 * f - 0.0865 * w * f - 0.0725 * w**2
    # Past r = 1.5 tf that fit overshoots: plane analyses show alpha levelling off below 1/4.
    ceiling = 1 / (4 + 2 / max(f, 1))
    return (b - 0.63 * tf) * tf**3 / 3 + min(max(alpha, 0), ceiling) * D**4
