"""Shells, membranes and plane stress: homogeneous, layered and general sections."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from fem_core.base import Floats, unit, vector_areas
from fem_elements.shells import ABD, Laminate, Membrane, Ply, Shell
from fem_elements.shells.axes import PARALLEL
from fem_plugins.formats.abaqus.meshing.axes import Orientation
from fem_plugins.formats.abaqus.properties.materials import Substance
from fem_plugins.formats.abaqus.properties.pieces import (
    OFFSET_NOTE,
    Assignment,
    Piece,
    Reading,
    uniform,
)
from fem_plugins.formats.abaqus.syntax.cards import Card, Line, read_number, squeezed

_FACES = {"SPOS": 0.5, "SNEG": -0.5}


def nodal_thickness(reading: Reading) -> Floats:
    """(nodes,) what *NODAL THICKNESS gives, or zero."""
    mesh = reading.mesh
    thickness = np.zeros(len(mesh.xyz))
    for scope, card in mesh.outline.find("NODAL THICKNESS"):
        for line in card.lines:
            with reading.log.at(line.place):
                line.at_most(3).check_commas(2, reading.log)
                thickness[mesh.nodes.find(line.text(0), scope, line.place)] = line.number(1)
    return thickness


def sheet_pieces(given: Assignment, at_nodes: Floats) -> Iterator[Piece]:
    """The sheets of a section."""
    card = given.card
    direction = _direction(given, given.orientation())
    options: dict[str, Any] = {} if direction is None else {"direction": uniform(direction)}
    shear = card.option("TRANSVERSE SHEAR STIFFNESS")
    thickness: Any = None
    substances: list[Substance] = []
    if "COMPOSITE" in card:
        plies, substances = _plies(given, direction)
        options["section"] = Laminate(plies)
        thickness = options["section"].thickness
    elif card.keyword == "SHELL GENERAL SECTION" and "MATERIAL" not in card:
        if "NODAL THICKNESS" in card:
            raise card.place.unsupported("NODAL THICKNESS in a section given by its matrix")
        options["section"] = _general(card)
    else:
        thickness = _thickness(given, at_nodes)
        mean = thickness.mean(axis=1) if np.ndim(thickness) == 2 else thickness
        substance = given.substance().without_softening(card.place, given.reading.log)
        substances = [substance.heavier(card.number("DENSITY") / mean)]
        options |= {"thickness": thickness, "material": substances[0].material}
        if substances[0].yields:
            options["hardening"] = substances[0].hardening
    if fraction := _FACES.get(squeezed(card.get("OFFSET"))) or card.number("OFFSET"):
        if thickness is None or np.ndim(thickness) == 2:
            raise card.place.unsupported("OFFSET on a section without a uniform thickness")
        options["offset"] = -fraction * thickness
        if given.reading.dialect.seems_calculix:
            given.reading.log.note(OFFSET_NOTE)
    yields, expands = (any(getattr(s, n) for s in substances) for n in ("yields", "expands"))
    if yields and "section" in options:
        raise card.place.unsupported("*PLASTIC in a composite section")
    if shear is not None:
        if yields or np.ndim(thickness) == 2:
            raise shear.place.unsupported(
                "*TRANSVERSE SHEAR STIFFNESS with *PLASTIC or nodal thickness"
            )
        options = _with_shear(options, shear)
    if given.reading.mesh.normals[given.cells].any():
        given.reading.log.note("The normals of shells follow from their nodes' places.")
    element = (Shell if given.kind.family == "shell" else Membrane)(**options)
    points = 0
    if "TEMPERATURE" in card:
        points = Line(card.place, [card["TEMPERATURE"]]).integer(0, least=1)
    yield Piece(
        given.kind,
        element,
        given.elements,
        given.cells,
        thickness,
        yields,
        expands,
        gradients="TEMPERATURE" not in card,
        points=points if len(substances) == 1 else 0,
        centroid=(0.0, options.get("offset", 0.0)),
    )


def _thickness(given: Assignment, at_nodes: Floats) -> Any:
    card = given.card
    if "NODAL THICKNESS" not in card:
        line = card.padded(1)[0].at_most(2)
        line.check_commas(1, given.reading.log)
        if (value := line.number(0, 1.0 if card.keyword == "SOLID SECTION" else None)) <= 0:
            raise line.place.wrong(f"The thickness is {value:g}. Give more than 0.")
        bends = card.keyword == "SHELL SECTION" and not given.reading.dialect.seems_calculix
        if bends and line.text(1) == "1":
            text = "With one point through its thickness, a shell in Abaqus cannot resist bending."
            given.reading.log.warn(line.place, f"{text} Here it does: use a membrane for that.")
        if at_nodes[given.cells].all():
            text = "The section has no parameter NODAL THICKNESS, so its nodes' are not used."
            given.reading.log.warn(card.place, text)
        return value
    values = at_nodes[given.cells]
    if len(thin := np.unique(given.cells[values <= 0])):
        names = given.reading.mesh.nodes.names(thin)
        raise card.place.wrong(f"Node {names} has no thickness. Give it *NODAL THICKNESS.")
    return values if np.ptp(values, axis=1).any() else uniform(values[:, 0])


def _plies(given: Assignment, direction: Floats | None) -> tuple[list[Ply], list[Substance]]:
    """Each line holds a thickness, a count of points, a material, and an angle or orientation."""
    card = given.card
    if "NODAL THICKNESS" in card:
        raise card.place.unsupported("NODAL THICKNESS in a composite section")
    lines = card.lines + card.lines[::-1] * ("SYMMETRIC" in card)
    total = sum(line.at_most(5).number(0) for line in lines)
    if total <= 0:
        raise card.place.wrong("The section has no thickness. Give a line for each layer.")
    plies, substances = [], []
    for line in lines:
        substance = given.substance(line.text(2)).heavier(card.number("DENSITY") / total)
        angle: Any = read_number(line.text(3) or "0")
        if angle is None or _names_orientation(given, line):
            x, y, _ = _surface_axes(given, direction)
            own = _surface_axes(given, _direction(given, given.orientation(line.text(3))))[0]
            angle = uniform(np.degrees(np.arctan2(np.vecdot(own, y), np.vecdot(own, x))))
        plies.append(Ply(line.number(0), substance.material, angle))
        substances.append(substance)
    return plies, substances


def _names_orientation(given: Assignment, ply: Line) -> bool:
    """Whether a number in a layer's fourth field is the name of an orientation."""
    readings = f"{ply.text(3)} is a layer's angle", "it is the orientation of that name"
    return given.reading.mesh.defines(
        "ORIENTATION", ply.text(3), given.scope
    ) and given.reading.dialect.is_calculix(ply.place, *readings, likely=True)


def _general(card: Card) -> ABD:
    """The upper half of the 6 × 6 matrix, column by column, eight entries to a line."""
    if len(card.lines) > 3:
        raise card.lines[3].place.unsupported("Thermal terms or scaling in a general shell section")
    lines = zip(card.padded(3), (8, 8, 5), strict=True)
    K = np.zeros((6, 6))
    K[np.tril_indices(6)] = np.concatenate([line.at_most(n).numbers(n) for line, n in lines])
    K += np.tril(K, -1).T
    shear = ((K[0, 0] + K[1, 1]) / 6 + K[2, 2] / 3) * np.eye(2)
    mass = card.number("DENSITY") if "DENSITY" in card else None
    return ABD(K[:3, :3], K[:3, 3:], K[3:, 3:], shear=shear, mass=mass)


def _with_shear(options: dict[str, Any], card: Card) -> dict[str, Any]:
    """The same shell as a general section, with the transverse shear stiffness K11, K22, K12."""
    K11, K22, K12 = card.padded(1)[0].at_most(3).numbers(3)
    tables = Shell(**options).section_properties()
    K, mass = uniform(tables["rigidity"]), uniform(np.nan_to_num(tables["inertia"][:, 0]))
    section = ABD(
        K[..., :3, :3],
        K[..., :3, 3:6],
        K[..., 3:6, 3:6],
        shear=np.array([[K11 or K22, K12], [K12, K22 or K11]]),
        mass=mass if np.any(mass) else None,
    )
    return {k: v for k, v in options.items() if k in ("direction", "offset")} | {"section": section}


def _direction(given: Assignment, orientation: Orientation | None) -> Floats | None:
    """(n, 3) the axis of an orientation whose projection is direction 1 of the material.

    In a shell, Abaqus takes the axis after the one named for the further rotation, which stands
    for the normal. CalculiX takes the first axis, or the third where the first is the normal.
    """
    if orientation is None:
        return None
    axes, normal = orientation.axes(given.centres), _normals(given)
    leaning = abs(np.vecdot(axes, normal[:, None]))
    upright = 1 - leaning[:, :1] ** 2 < PARALLEL**2
    first = np.where(upright, axes[:, 2], axes[:, 0])
    named = orientation.turning_axis
    if named is None:
        named = 0 if np.all(leaning.argmax(axis=1) == 0) else 2
    if named == 2 or given.kind.family == "plane":
        return first
    readings = f"a shell's direction 1 is the orientation's axis {named + 2}", "it is axis 1 or 3"
    if given.reading.dialect.is_calculix(orientation.card.place, *readings):
        return first
    return axes[:, named + 1]


def _normals(given: Assignment) -> Floats:
    return unit(vector_areas(given.reading.mesh.xyz[given.cells[:, : given.kind.corners]]))


def _surface_axes(given: Assignment, direction: Floats | None) -> tuple[Floats, Floats, Floats]:
    """The shell's x, y and z, the first two of one length."""
    z = _normals(given)
    if direction is None:
        direction = np.where(np.hypot(z[:, 1:2], z[:, 2:]) < PARALLEL, (0, 0, 1.0), (1.0, 0, 0))
    y = np.cross(z, direction)
    return np.cross(y, z), y, z
