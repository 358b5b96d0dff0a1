"""The library of beam sections. The format's axes 1 and 2 are Keta's y and z."""

from typing import NamedTuple

import numpy as np

from fem_core.base import Floats
from fem_elements.sections import (
    AngleSection,
    BoxSection,
    CircleSection,
    CrossSection,
    ISection,
    PipeSection,
    RectangleSection,
    Section,
    TeeSection,
)
from fem_plugins.formats.abaqus.properties.pieces import Assignment
from fem_plugins.formats.abaqus.syntax.cards import Line

_DIMENSIONS = {"RECTANGULAR": 2, "PIPE": 2, "THICK PIPE": 2, "HEX": 2, "L": 4, "BOX": 6, "I": 7}


class Profile(NamedTuple):
    """A section, its centroid from the beam's nodes, the number of data lines that it took, and
    the widths along y and z that CalculiX measures its offsets in."""

    section: CrossSection
    centroid: tuple[float, float] = (0.0, 0.0)
    lines: int = 1
    extent: tuple[float, float] | None = None


def read_profile(given: Assignment) -> Profile:
    """The section of a *BEAM SECTION or a *BEAM GENERAL SECTION."""
    card = given.card
    shape = card["SECTION"] if card.keyword == "BEAM SECTION" else card.get("SECTION", "GENERAL")
    line = card.lines[0] if card.lines else Line(card.place, [])
    line.check_commas(len(line), given.reading.log)
    if shape == "GENERAL":
        return _general(given, line)
    if stray := card.option("CENTROID") or card.option("SHEAR CENTER"):
        raise stray.place.unsupported(f"*{stray.keyword} with SECTION={shape}", "Give GENERAL.")
    if shape == "ARBITRARY":
        return _arbitrary(card.lines or [line])
    if shape == "CIRCULAR":
        return _round(given, line)
    sizes = line.at_most(_DIMENSIONS[shape]).numbers(_DIMENSIONS[shape]).tolist()
    match shape, sizes:
        case "RECTANGULAR", (a, b):
            return Profile(RectangleSection(h=b or a, b=a), extent=(a, b or a))
        case "PIPE" | "THICK PIPE", (r, t):
            pipe = CircleSection(2 * r) if t == r else PipeSection(2 * r, t)
            return Profile(pipe, extent=(2 * r, 2 * r))
        case "HEX", (r, t):
            corners = (r - t / np.sqrt(3)) * np.exp(1j * np.pi / 3 * (np.arange(7) % 6))
            return _chain(np.column_stack([corners.real, corners.imag]), np.full(6, t))
        case "L", (a, b, t1, t2):
            angle = AngleSection(h=b, b=a, t=t2, tf=t1)
            return Profile(angle, tuple(angle.centroid))
        case "BOX", _:
            return _box(*sizes)
    return _girder(*sizes)


def _round(given: Assignment, line: Line) -> Profile:
    """A circle, or in CalculiX an ellipse by its two diameters."""
    size, dialect = line.at_most(2).number(0), given.reading.dialect
    readings = "the size of a circular section is its radius", "it is the diameter"
    if len(line) > 1 and not dialect.is_surely_abaqus:
        if (other := line.number(1)) != size:
            return Profile(_ellipse(given, size / 2, other / 2), extent=(size, other))
        diameter = size
    else:
        diameter = size if dialect.is_calculix(line.place, *readings) else 2 * size
        if len(line) > 1:
            given.reading.log.warn(
                line.place,
                f"Read as in Abaqus, where {size:g} is the radius and the second size is not used. "
                "In CalculiX they are two diameters: give the dialect 'calculix' for that.",
            )
    return Profile(CircleSection(diameter), extent=(diameter, diameter))


def _ellipse(given: Assignment, a: float, b: float) -> Section:
    if min(a, b) <= 0:
        raise given.card.place.wrong(
            f"The diameters are {2 * a:g} and {2 * b:g}. Give more than 0."
        )
    if "MATERIAL" in given.card and given.substance().yields:
        raise given.card.place.unsupported("*PLASTIC in an elliptical beam section")
    A = np.pi * a * b
    J = A * (a * b) ** 2 / (a**2 + b**2)
    return Section(A, A * b**2 / 4, A * a**2 / 4, J, Ay=6 / 7 * A, Az=6 / 7 * A)


def _box(a: float, b: float, right: float, top: float, left: float, bottom: float) -> Profile:
    if (right, top) == (left, bottom):
        return Profile(BoxSection(h=b, b=a, tw=right, tf=top))
    y1, y2, z1, z2 = (left - a) / 2, (a - right) / 2, (bottom - b) / 2, (b - top) / 2
    corners = np.array([(y2, z1), (y2, z2), (y1, z2), (y1, z1), (y2, z1)])
    return _chain(corners, np.array([right, top, left, bottom]))


def _girder(l: float, h: float, b1: float, b2: float, t1: float, t2: float, t3: float) -> Profile:
    """The nodes lie l above the bottom. A flange of no width or thickness makes a tee."""
    section: ISection | TeeSection
    if b1 and t1 and not (b2 and t2):
        drawn = Section.from_plates([(-b1 / 2, t1 / 2, b1 / 2, t1 / 2, t1), (0, t1 / 2, 0, h, t3)])
        return Profile(drawn, (0.0, drawn.centroid[1] - l))
    if b1 and t1:
        section = ISection(h=h, b=b2, tw=t3, tf=t2, b_bottom=b1, tf_bottom=t1)
    else:
        section = TeeSection(h=h, b=b2, tw=t3, tf=t2)
    return Profile(section, (0.0, _beyond_round_off(section.centroid[1] - l, h)))


def _arbitrary(lines: list[Line]) -> Profile:
    first = lines[0].at_most(6)
    count = first.integer(0, least=2)
    if count > len(lines):
        raise first.place.wrong(f"The section has {count} segments. Give a line for each.")
    rows = np.array([first.numbers(3, 3), *(line.at_most(3).numbers(3) for line in lines[1:count])])
    return _chain(np.vstack([first.numbers(2, 1), rows[:, :2]]), rows[:, 2])._replace(lines=count)


def _chain(corners: Floats, thickness: Floats) -> Profile:
    """Plates from corner to corner. One of no thickness only leads back to a branch."""
    plates = np.column_stack([corners[:-1], corners[1:], thickness])[thickness != 0]
    section = Section.from_plates(plates)
    y, z = (_beyond_round_off(value, abs(corners).max()) for value in section.centroid)
    return Profile(section, (y, z))


def _general(given: Assignment, line: Line) -> Profile:
    card, kind = given.card, given.kind
    A, I11, I12, I22, J, sectorial, Cw = line.at_most(7).numbers(7)
    if kind.name == "U1":  # CalculiX numbers the axes the other way, and J is a shear factor
        if I12:
            raise line.place.unsupported("A product of inertia in a U1 beam")
        return Profile(Section(A, I22, I11, I11 + I22, Ay=J * A, Az=J * A))
    if kind.planar:
        I12, I22, J = 0.0, I22 or I11, J or I11
    if kind.warps and abs(sectorial) > 1e-6 * np.sqrt(abs(A * Cw)):
        raise line.place.unsupported("A sectorial moment other than 0")
    centroid, centre = (
        np.zeros(2) if option is None else option.padded(1)[0].at_most(2).numbers(2)
        for option in map(card.option, ("CENTROID", "SHEAR CENTER"))
    )
    ys, zs = centre - centroid
    section = Section(A, I11, I22, J, Cw * kind.warps, Iyz=I12, ys=ys, zs=zs, Ay=A, Az=A)
    return Profile(section, (centroid[0], centroid[1]))


def _beyond_round_off(value: float, size: float) -> float:
    return float(value) if abs(value) > 1e-12 * size else 0.0
