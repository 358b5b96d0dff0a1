"""Giving every element its section, and adding the groups to the model."""

import functools
from collections.abc import Callable, Iterator

import numpy as np

from fem_core.base import Bools, Ints
from fem_plugins.formats.abaqus.meshing.kinds import Family
from fem_plugins.formats.abaqus.properties.beams import BeamEnds, beam_pieces
from fem_plugins.formats.abaqus.properties.discrete import mass_pieces, spring_pieces, truss_pieces
from fem_plugins.formats.abaqus.properties.pieces import Assignment, Piece, Reading
from fem_plugins.formats.abaqus.properties.sheets import nodal_thickness, sheet_pieces
from fem_plugins.formats.abaqus.syntax.cards import Card
from fem_plugins.formats.abaqus.syntax.outline import Scope

SECTIONS: dict[str, tuple[Family, ...]] = {
    "BEAM SECTION": ("beam",),
    "BEAM GENERAL SECTION": ("beam",),
    "SHELL SECTION": ("shell",),
    "SHELL GENERAL SECTION": ("shell",),
    "MEMBRANE SECTION": ("membrane",),
    "SOLID SECTION": ("truss", "plane"),
    "SPRING": ("spring",),
    "MASS": ("mass",),
    "ROTARY INERTIA": ("inertia",),
}


def add_groups(reading: Reading, rigid: Bools, weighed: list[Ints]) -> dict[str, Piece]:
    """Add a group for each section and kind of element, named after the section's set.

    Args:
        rigid: marks the elements of rigid bodies, which need no section.
        weighed: the sets that gravity acts on. It acts on whole groups, so these divide them.
    """
    mesh, model, log = reading.mesh, reading.model, reading.log
    sheets = functools.partial(sheet_pieces, at_nodes=nodal_thickness(reading))
    builders: dict[Family, Callable[[Assignment], Iterator[Piece]]] = {
        "beam": functools.partial(beam_pieces, ends=BeamEnds(reading)),
        "truss": truss_pieces,
        "spring": spring_pieces,
        **dict.fromkeys(("shell", "membrane", "plane"), sheets),
        **dict.fromkeys(("mass", "inertia"), mass_pieces),
    }
    cards, labels, pieces = mesh.outline.find(*SECTIONS), mesh.elements.labels(), {}
    owners, lots = _owners(reading, cards), _lots(len(mesh.cells), weighed)
    order = np.argsort(owners, kind="stable")
    owned = np.split(order, owners[order].searchsorted(np.arange(len(cards))))[1:]
    for (scope, card), elements in zip(cards, owned, strict=True):
        with log.at(card.place):
            assignments = _assignments(reading, scope, card, elements, lots)
            made = [piece for given in assignments for piece in builders[given.kind.family](given)]
            for piece in made:
                name = _name(reading, scope, card, piece, alone=len(made) == 1)
                model.add(piece.element, piece.cells, name, labels=labels[piece.elements])
                pieces[name] = piece
                if piece.kind.note:
                    log.note(piece.kind.note)
    for kind, bare in mesh.kinds(np.flatnonzero((owners < 0) & ~rigid)):
        if kind.family == "dashpot":
            log.note(str(kind.note))
            continue
        remedy = "a *RIGID BODY" if kind.family == "rigid" else "a section"
        text = f"{kind.name} element {mesh.elements.names(bare)} has no section. Give it {remedy}."
        log.add(mesh.place_of(bare[0]).wrong(text))
    return pieces


def _owners(reading: Reading, cards: list[tuple[Scope, Card]]) -> Ints:
    """(elements,) the index of each one's section among the cards, or -1."""
    mesh = reading.mesh
    owners = np.full(len(mesh.cells), -1)
    for index, (scope, card) in enumerate(cards):
        with reading.log.at(card.place):
            elements = mesh.elements.find_set(card["ELSET"], scope, card.place)
            before, owners[elements] = owners[elements], index
            if len(twice := elements[before >= 0]):
                text = (
                    f"Element {mesh.elements.names(twice)} already has the section at "
                    f"{cards[before.max()][1].place}."
                )
                if reading.dialect.is_surely_abaqus:
                    raise card.place.wrong(f"{text} Give each element one.")
                text += " The later one holds, as in CalculiX."
                if reading.dialect.is_surely_calculix:
                    reading.log.note(text)
                else:
                    reading.log.warn(card.place, text)
    return owners


def _lots(count: int, sets: list[Ints]) -> Ints:
    """A number for each element, shared by those that lie in just the same sets."""
    lots, made = np.zeros(count, dtype=np.int64), 1
    for members in sets:
        old, new = np.unique(lots[members], return_inverse=True)
        lots[members], made = made + new, made + len(old)
    return lots


def _assignments(
    reading: Reading, scope: Scope, card: Card, elements: Ints, lots: Ints
) -> Iterator[Assignment]:
    for kind, own in reading.mesh.kinds(elements):
        if kind.family not in SECTIONS[card.keyword]:
            raise card.place.wrong(
                f"*{card.keyword} does not suit {kind.name} element "
                f"{reading.mesh.elements.names(own)}. Give that a section of its own kind."
            )
        for lot in np.unique(lots[own]):
            yield Assignment(reading, scope, card, kind, own[lots[own] == lot])


def _name(reading: Reading, scope: Scope, card: Card, piece: Piece, alone: bool) -> str:
    known = reading.mesh.elements.sets.get((scope.prefix + card["ELSET"]).upper())
    stem = name = known.name if known else scope.prefix + card["ELSET"]
    if not alone:
        stem = name = f"{name}:{piece.kind.name}"
    count = 1
    while name in reading.model.groups:
        count += 1
        name = f"{stem}:{count}"
    return name
