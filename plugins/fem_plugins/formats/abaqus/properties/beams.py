"""Beams: their axes, offsets, releases and shear stiffness."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from fem_core import Material
from fem_core.base import Bools, Floats, Ints, unit
from fem_elements.beams import Beam
from fem_elements.sections import CrossSection, RectangleSection
from fem_plugins.formats.abaqus.meshing.axes import across, direction_of
from fem_plugins.formats.abaqus.properties.materials import Substance
from fem_plugins.formats.abaqus.properties.pieces import (
    OFFSET_NOTE,
    Assignment,
    Piece,
    Reading,
    uniform,
)
from fem_plugins.formats.abaqus.properties.profiles import read_profile
from fem_plugins.formats.abaqus.properties.twisting import is_open
from fem_plugins.formats.abaqus.syntax.cards import Line, squeezed

RIGID_IN_SHEAR = 1e6
"""A transverse shear stiffness of this many times G A stands for none of that deformation."""
RELEASES = {"T": "rx", "M1": "ry", "M2": "rz"}
_DEFAULT_AXIS = np.array([0.0, 0.0, -1.0])


class BeamEnds:
    """What *RELEASE and *NORMAL say of each element.

    Attributes:
        released: (elements, 2) a bit for each of `RELEASES`, at the start and the end.
        normals: (elements, 3) the sum of those given, or zero.
    """

    def __init__(self, reading: Reading) -> None:
        mesh = reading.mesh
        self.released = np.zeros((len(mesh.cells), 2), dtype=np.int8)
        self.normals = np.zeros((len(mesh.cells), 3))
        for scope, card in mesh.outline.find("RELEASE", "NORMAL"):
            for line in card.lines:
                with reading.log.at(line.place):
                    elements = mesh.elements.find(line.text(0), scope, line.place)
                    others = [k.name for k, _ in mesh.kinds(elements) if k.family != "beam"]
                    if card.keyword == "RELEASE":
                        self._release(elements, line.at_most(3), others)
                        continue
                    turn = mesh.placements[scope.index].turn
                    mesh.nodes.find(line.text(1), scope, line.place)
                    normal = turn @ line.at_most(5).numbers(3, start=2)
                    self.normals[elements] += direction_of(normal, line.place, "The normal")
                    if others:
                        reading.log.note("The normals of shells follow from their nodes' places.")

    def _release(self, elements: Ints, line: Line, others: list[str]) -> None:
        end, moments = squeezed(line.text(1)), squeezed(line.text(2)).replace("ALLM", "M1-M2-T")
        if others or end not in ("S1", "S2") or not set(moments.split("-")) <= RELEASES.keys():
            raise line.place.wrong(
                "Give beam elements, S1 or S2, and M1, M2, T, M1-M2 or the like."
            )
        for bit, name in enumerate(RELEASES):
            self.released[elements, int(end[1]) - 1] |= (name in moments.split("-")) << bit


def beam_pieces(given: Assignment, ends: BeamEnds) -> Iterator[Piece]:
    """The beams of a section; a three-node element is two cells."""
    card, kind = given.card, given.kind
    section, centroid, used, extent = read_profile(given)
    axis, substance = _axis_and_substance(given, card.lines[used:])
    substance = substance.without_softening(card.place, given.reading.log)
    material = substance.isotropic(card.place)
    widths = (float(section.b), float(section.h)) if isinstance(section, RectangleSection) else None
    if card.number("OFFSET1") or card.number("OFFSET2"):
        if extent is None:
            raise card.place.unsupported("An offset on other than a RECT, CIRC or PIPE section")
        centroid = -card.number("OFFSET1") * extent[0], -card.number("OFFSET2") * extent[1]
        given.reading.log.note(OFFSET_NOTE)
    section, shear = _sheared(given, section, material)

    halves = kind.nodes - 1
    elements = given.elements.repeat(halves)
    cells = np.stack([given.cells[:, :-1], given.cells[:, 1:]], axis=-1).reshape(-1, 2)
    y, z = _axes(given, elements, cells, axis, ends.normals[elements])
    released = ends.released[elements]
    if halves == 2:
        released[::2, 1] = released[1::2, 0] = 0
    # Freed at the ends of every cell, warping is as good as absent, and the shape is kept.
    free = ["warp"] if section.Cw and not (kind.warps or kind.planar) else []
    for pattern in np.unique(released, axis=0):
        rows = np.flatnonzero((released == pattern).all(axis=1))
        start, end = (
            " ".join([name for i, name in enumerate(RELEASES.values()) if bits >> i & 1] + free)
            for bits in pattern
        )
        beam = Beam(
            section,
            material,
            up=uniform(z[rows]),
            shear=shear,
            torsional_buckling=kind.warps or kind.planar or not is_open(section),
            release_start=start,
            release_end=end,
            offset=uniform((centroid[0] * y + centroid[1] * z)[rows]) if any(centroid) else None,
            **({"hardening": substance.hardening} if substance.yields else {}),
        )
        yield Piece(
            kind,
            beam,
            elements[rows],
            cells[rows],
            size=section.A,
            nonlinear=substance.yields,
            expands=substance.expands,
            gradients=card.get("TEMPERATURE") != "VALUES",
            centroid=centroid,
            widths=widths,
        )


def _axis_and_substance(given: Assignment, lines: list[Line]) -> tuple[Line, Substance]:
    """The line with the section's axis 1, which may have been left blank, and the material."""
    card, blank = given.card, Line(given.card.place, [])
    if len(lines) > 2:
        raise lines[2].place.unsupported("A further line of a beam section, as for temperature,")
    if "MATERIAL" in card or card.keyword == "BEAM SECTION":
        substance = given.substance()
        if "DENSITY" in card:
            heavy = replace(substance.material, density=card.number("DENSITY"))
            substance = replace(substance, material=heavy)
        # A last line counts integration points. Where it stands alone, a blank line came first.
        skipped = len(lines) == 1 and lines[0].place.line > card.lines[-2].place.line + 1
        counts = skipped and all(word.isdigit() and int(word) > 2 for word in lines[0].fields)
        return lines[0] if lines and not counts else blank, substance
    axis, moduli = [blank, blank, *lines][-2:]
    moduli.check_commas(3, given.reading.log)
    material = Material(
        moduli.at_most(4).number(0),
        G=moduli.number(1, 0.0) or None,
        alpha=moduli.number(2, 0.0) or None,
        density=card.number("DENSITY") if "DENSITY" in card else None,
    )
    return axis, Substance(material)


def _sheared(
    given: Assignment, section: CrossSection, material: Material
) -> tuple[CrossSection, bool]:
    """The section with any *TRANSVERSE SHEAR STIFFNESS, and whether it deforms in shear."""
    option = given.card.option("TRANSVERSE SHEAR STIFFNESS")
    if option is None or not given.kind.shear:
        return section, given.kind.shear
    K23, K13 = option.padded(1)[0].numbers(2)
    if not (K23 or K13):
        return section, True
    Az, Ay = np.array([K23 or K13, K13 or K23]) / material.require("G", "Shear")
    if min(Ay, Az) >= RIGID_IN_SHEAR * section.A:
        return section, False
    if material.fy is not None:
        raise option.place.unsupported("*TRANSVERSE SHEAR STIFFNESS of a beam that yields")
    return section.with_constants(Ay=Ay, Az=Az), True


def _axes(
    given: Assignment, elements: Ints, cells: Ints, axis: Line, normals: Floats
) -> tuple[Floats, Floats]:
    """Each cell's axes 1 and 2.

    Axis 2 is a *NORMAL if one is given, and otherwise the tangent × the approximate axis 1.
    """
    mesh = given.reading.mesh
    tangent = mesh.xyz[cells[:, 1]] - mesh.xyz[cells[:, 0]]
    _require(given, elements, tangent.any(axis=1), "has no length. Give it nodes that lie apart")
    if given.kind.planar:
        _check_planar(given, axis)
        first = np.broadcast_to(_DEFAULT_AXIS, tangent.shape)
    else:
        stated = axis.at_most(3).numbers(3)
        turn = mesh.placements[given.scope.index].turn
        first = np.broadcast_to(turn @ (stated if stated.any() else _DEFAULT_AXIS), tangent.shape)
        by_nodes = _axis_by_nodes(given, elements, cells, tangent, first)
        first, by_nodes = (_normal_to(each, normals, tangent) for each in (first, by_nodes))
        turned = not np.allclose(unit(np.cross(tangent, first)), unit(np.cross(tangent, by_nodes)))
        readings = "a beam's extra node, or normals under *NODE, turn its section", "they do not"
        dialect = given.reading.dialect
        if turned and not dialect.is_calculix(given.card.place, *readings, dialect.leans):
            first = by_nodes
    sizes = np.linalg.norm([np.cross(tangent, first), tangent, first], axis=-1)
    apart = sizes[0] > 1e-6 * sizes[1] * sizes[2]
    _require(given, elements, apart, "lies along its section's axis 1. Give an axis across it")
    z = across(tangent, first, given.card.place, "Axis 2")
    return across(z, tangent, given.card.place, "Axis 1"), z


def _axis_by_nodes(
    given: Assignment, elements: Ints, cells: Ints, tangent: Floats, first: Floats
) -> Floats:
    """Axis 1 from the nodes' normals, or toward the element's extra node, or else `first`."""
    mesh = given.reading.mesh
    start, extra = mesh.cells[elements][:, [0, given.kind.nodes]].T
    first = np.where(extra[:, None] < 0, first, mesh.xyz[extra] - mesh.xyz[start])
    return _normal_to(first, mesh.normals[cells].sum(axis=1), tangent)


def _normal_to(first: Floats, normals: Floats, tangent: Floats) -> Floats:
    """Axis 1 at right angles to the normals, where there are any."""
    return np.where(normals.any(axis=1, keepdims=True), np.cross(normals, tangent), first)


def _check_planar(given: Assignment, axis: Line) -> None:
    """Warn where it matters that CalculiX would make a spatial beam of a B21."""
    reading, dialect, stated = given.reading, given.reading.dialect, axis.numbers(2).any()
    if stated:
        reading.log.note(f"Axis 1 of a {given.kind.name} is (0, 0, -1), whatever its section says.")
    steps = reading.mesh.outline.steps
    modes = any(own.keyword in ("BUCKLE", "FREQUENCY") for step in steps for own in step.options)
    if given.kind.name == "B21" and (stated or (modes and dialect.leans)):
        readings = "a B21 stays in its plane, and its axis 1 is (0, 0, -1)", "it is a B31"
        dialect.is_calculix(axis.place, *readings)


def _require(given: Assignment, elements: Ints, good: Bools, text: str) -> None:
    if not good.all():
        names = given.reading.mesh.elements.names(np.unique(elements[~good]))
        raise given.card.place.wrong(f"Element {names} {text}.")
