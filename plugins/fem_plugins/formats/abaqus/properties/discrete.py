"""Trusses, springs and masses."""

from collections.abc import Iterator

import numpy as np

from fem_core.base import Floats
from fem_core.contracts import SPATIAL_DOFS, TRANSLATIONS
from fem_elements.bars import Truss
from fem_elements.materials import Law, Multilinear, NonlinearElastic
from fem_elements.springs import PointMass, Spring
from fem_plugins.formats.abaqus.properties.pieces import Assignment, Piece, uniform
from fem_plugins.formats.abaqus.syntax.cards import Line


def truss_pieces(given: Assignment) -> Iterator[Piece]:
    """The bars of a *SOLID SECTION, whose data line is their area."""
    card, substance, cells = given.card, given.substance(), given.cells
    material, area = substance.isotropic(card.place), card.padded(1)[0].at_most(1).number(0, 1.0)
    if "NODAL THICKNESS" in card:
        raise card.place.unsupported("NODAL THICKNESS in the section of a truss")
    law = None
    if not isinstance(substance.hardening, str):
        plastic, stress = substance.hardening.T
        points = np.column_stack([plastic + stress / material.E, stress])
        law = Multilinear(points, hardening="isotropic")
    if given.kind.nodes == 3:
        _carry_middle_nodes(given)
    truss = Truss(area, material, law=law)
    yield Piece(
        given.kind,
        truss,
        given.elements,
        cells[:, [0, -1]],
        area,
        substance.yields,
        substance.expands,
    )


def spring_pieces(given: Assignment) -> Iterator[Piece]:
    """The springs of a *SPRING. But for a SPRINGA, its first line names the DOFs."""
    card, kind, cells = given.card, given.kind, given.cells
    axial = kind.name == "SPRINGA"
    law, nonlinear = _spring_law(given, card.lines[0 if axial else 1 :]), "NONLINEAR" in card
    if axial:
        yield Piece(kind, Spring(ux=law, axes="line"), given.elements, cells, nonlinear=nonlinear)
        return
    dofs = [card.lines[0].at_most(2).integer(i, least=1) - 1 for i in range(kind.nodes)]
    if max(dofs) > 5:
        raise card.lines[0].place.unsupported(f"A spring on DOF {max(dofs) + 1}")
    axes = _axes(given)
    # A SPRING2 stretches by its first node's motion less its second's, with no lever arm.
    ends = given.reading.mesh.xyz[cells]
    if dofs[0] == dofs[-1] and np.array_equal(ends[:, 0], ends[:, -1]):
        spring = Spring(laws={SPATIAL_DOFS[dofs[0]]: law}, axes=uniform(axes))
        yield Piece(kind, spring, given.elements, cells[:, ::-1], nonlinear=nonlinear)
        return
    reading = given.reading
    gauges = reading.helpers(cells[:, 0], "spring")
    for gauge, (a, b), own in zip(gauges.tolist(), cells.tolist(), axes, strict=True):
        first = reading.terms(a, dofs[0], own[dofs[0] % 3])
        second = reading.terms(b, dofs[1], -own[dofs[1] % 3])
        reading.model.equation([(gauge, "ux", -1.0), *first, *second])
    yield Piece(kind, Spring(ux=law), given.elements, gauges[:, None], nonlinear=nonlinear)


def mass_pieces(given: Assignment) -> Iterator[Piece]:
    """The masses of a *MASS, or the tensors I11, I22, I33, I12, I13, I23 of rotary inertia."""
    (line,) = given.card.padded(1)
    if given.kind.family == "mass":
        mass = PointMass(line.at_most(1).number(0))
    else:
        tensor, axes = line.at_most(6).numbers(6)[[[0, 3, 4], [3, 1, 5], [4, 5, 2]]], _axes(given)
        mass = PointMass(0.0, inertia=uniform(axes.mT @ tensor @ axes))
    yield Piece(given.kind, mass, given.elements, given.cells)


def _axes(given: Assignment) -> Floats:
    points = given.reading.mesh.xyz[given.cells[:, 0]]
    if (orientation := given.orientation()) is None:
        return np.broadcast_to(np.eye(3), (len(points), 3, 3))
    axes = orientation.axes(points)
    return axes * (abs(axes) > 1e-14)


def _spring_law(given: Assignment, lines: list[Line]) -> Law | float:
    card = given.card
    if "NONLINEAR" not in card:
        if len(lines) > 1:
            raise lines[1].place.unsupported("A spring that depends on frequency or temperature")
        if not lines:
            raise card.place.wrong("The spring has no stiffness. Give it, after any line of DOFs.")
        lines[0].check_commas(1, given.reading.log)
        return lines[0].at_most(3).number(0)
    rows = np.array([line.at_most(3).numbers(3) for line in lines]).reshape(-1, 3)
    if len(set(rows[:, 2])) > 1:
        raise card.place.unsupported("A spring that depends on temperature")
    return NonlinearElastic(rows[:, [1, 0]])


def _carry_middle_nodes(given: Assignment) -> None:
    """A straight three-node bar gives its middle node no stiffness sideways, so tie it on."""
    start, middle, end = given.reading.mesh.xyz[given.cells].transpose(1, 0, 2)
    misplaced = np.linalg.norm([start + end - 2 * middle, end - start], axis=-1)
    if np.any(misplaced[0] > 1e-3 * misplaced[1]):
        raise given.card.place.unsupported(f"A {given.kind.name} with its middle node off centre")
    for a, centre, b in given.cells.tolist():
        for dof in TRANSLATIONS:
            given.reading.model.equation([(centre, dof, 1.0), (a, dof, -0.5), (b, dof, -0.5)])
