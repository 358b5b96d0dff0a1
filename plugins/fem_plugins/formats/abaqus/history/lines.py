"""Reading the data lines of supports and loads into tables."""

import itertools
import re
from collections.abc import Callable, Iterator
from typing import TypeAlias

import numpy as np

from fem_core.base import Ints
from fem_plugins.formats.abaqus.constraints import DOFS, Constraints, read_dof
from fem_plugins.formats.abaqus.history.amplitudes import Amplitude
from fem_plugins.formats.abaqus.history.conditions import Conditions, Key, Values, merged, updated
from fem_plugins.formats.abaqus.meshing.axes import direction_of
from fem_plugins.formats.abaqus.meshing.catalogue import Catalogue
from fem_plugins.formats.abaqus.meshing.kinds import SHEETS, Kind
from fem_plugins.formats.abaqus.meshing.mesh import Face
from fem_plugins.formats.abaqus.properties.pieces import Reading
from fem_plugins.formats.abaqus.syntax.cards import Card, Line, squeezed
from fem_plugins.formats.abaqus.syntax.outline import Scope

NAMED_SUPPORTS = {
    "ENCASTRE": "123456",
    "PINNED": "123",
    "XSYMM": "156",
    "YSYMM": "246",
    "ZSYMM": "345",
    "XASYMM": "234",
    "YASYMM": "135",
    "ZASYMM": "126",
    "NOWARP": "7",
}
FOLLOWERS = ("edge", "across", "side pressure", "turning")
"""Actions that begin so turn with the structure."""
_LABEL = re.compile(r"GRAV|[BP][XYZ]|(P|EDNOR|EDSHR|EDTRA|EDLD|TRVEC)([1-6]?)")
_EDGE_AXES = {"EDSHR": (1, 0, 0), "EDNOR": (0, 1, 0), "EDTRA": (0, 0, -1)}
"""Along the side, inward and along the normal."""
Entries: TypeAlias = Iterator[tuple[Key, Values]]


class LineReader:
    """Reads *BOUNDARY, *CLOAD, *DLOAD, *DSLOAD and temperatures."""

    def __init__(self, reading: Reading, constraints: Constraints) -> None:
        self._reading, self._mesh, self._constraints = reading, reading.mesh, constraints
        kinds = self._mesh.kinds(np.arange(len(self._mesh.cells)))
        self._bends = any(kind.family in ("beam", "shell") for kind, _ in kinds)

    def read(
        self, cards: list[tuple[Scope, Card]], amplitude: Callable[[Card], Amplitude | None]
    ) -> Conditions:
        """Within a step loads add up, while the last support or temperature holds."""
        parts: dict[Key, list[tuple[Amplitude | None, Values]]] = {}
        readers = {"BOUNDARY": self._support, "CLOAD": self._force}
        readers |= dict.fromkeys(("DLOAD", "DSLOAD"), self._distributed)
        for scope, card in cards:
            factor = None
            with self._reading.log.at(card.place):
                factor = amplitude(card)
            for line in card.each_line():
                with self._reading.log.at(line.place):
                    read = readers.get(card.keyword, self._temperature)
                    for key, given in read(card, line, scope):
                        if len(given.ids):
                            parts.setdefault(key, []).append((factor, given))
        return {timed: values for key, own in parts.items() for timed, values in _joined(key, own)}

    def _support(self, card: Card, line: Line, scope: Scope) -> Entries:
        if (name := squeezed(line.text(1))).isalpha():
            if name not in NAMED_SUPPORTS:
                raise line.place.unsupported(f"The boundary type {name:.20}")
            if line.at_most(4).numbers(2, start=2).any():
                raise line.place.wrong(
                    f"{name} takes no value. Give a line with its DOFs for that."
                )
            dofs, value = [int(digit) - 1 for digit in NAMED_SUPPORTS[name]], 0.0
        else:
            first = read_dof(line.at_most(4), 1)
            if (last := line.integer(2, 0) or first + 1) <= first:
                raise line.place.wrong(f"The DOFs are {first + 1} to {last}. Swap them.")
            dofs, value = list(range(first, min(last, len(DOFS)))), line.number(3, 0.0)
        nodes = self._mesh.nodes.find(line.text(0), scope, line.place)
        for dof in dofs:
            for ids, actual in self._constraints.actual(nodes, dof):
                held = Values.alike(ids, np.nan if "FIXED" in card else value)
                yield Key("BOUNDARY", "hold", actual), held

    def _force(self, card: Card, line: Line, scope: Scope) -> Entries:
        dof, value = read_dof(line.at_most(3), 1), line.number(2, 0.0)
        nodes = self._mesh.nodes.as_listed(line.text(0), scope, line.place)
        nodes = self._loaded(self._mesh.nodes, nodes, line)
        if dof > 2 and value and np.isin(nodes, list(self._constraints.turns)).any():
            raise line.place.wrong("A ROT NODE takes its moments on DOFs 1 to 3. Give them there.")
        for ids, actual in self._constraints.actual(nodes, dof):
            yield Key("CLOAD", "force", actual), Values.alike(ids, value)

    def _temperature(self, card: Card, line: Line, scope: Scope) -> Entries:
        """At a node, and its gradients along local z and y.

        Some sections take the last two as the temperatures of further points instead. They follow
        again as such, since a blank then repeats the value before it and is not zero.
        """
        if card.keyword == "INITIAL CONDITIONS" and card["TYPE"] != "TEMPERATURE":
            return
        nodes = self._mesh.nodes.find(line.text(0), scope, line.place)
        first, *gradients = line.at_most(4).numbers(3, start=1)
        if any(gradients) and not self._bends:
            text = "Only beams and shells have gradients of temperature, so these are not used."
            self._reading.log.warn(line.place, f"{text} Give one number, with a decimal point.")
        second = line.number(2, first)
        row = first, *gradients, second, line.number(3, second)
        yield Key("TEMPERATURE", "heat"), Values.alike(nodes, *row)

    def _distributed(self, card: Card, line: Line, scope: Scope) -> Entries:
        mesh, word, label = self._mesh, line.text(0), squeezed(line.text(1))
        if (match := _LABEL.fullmatch(label)) is None:
            raise line.place.unsupported(f"The load type {label or '(blank)':.20}")
        name, number = match[1] or label, int(match[2] or 0)
        size = line.at_most(6 if name in ("GRAV", "TRVEC", "EDLD") else 3).number(2, 0.0)
        if self._names_surface(card, line, scope):
            faces = mesh.listed_faces(word, scope, line.place)
        else:
            if name != "GRAV":
                ids = mesh.elements.as_listed(word, scope, line.place)
            elif word:
                ids = mesh.elements.find(word, scope, line.place)
            else:
                ids = np.arange(len(mesh.cells))
            faces = [self._face(kind, own, name, number, line) for kind, own in mesh.kinds(ids)]
        for face in faces:
            action, vector = _action(card, line, face, name, number)
            tag = name, face.sense, number * (face.kind.family == "beam")
            if action == "across" and self._reading.dialect.is_calculix(
                line.place, f"{label} on a beam is a force per length", "it is a pressure"
            ):
                action = "side pressure"
            source = None
            if name == "GRAV":
                source = word.upper() * (mesh.elements.key(word, scope) is None), *vector.round(6)
            elements = self._loaded(mesh.elements, face.elements, line)
            yield (
                Key(card.keyword, action, face.side, tag, source),
                Values.alike(elements, *size * vector),
            )

    def _names_surface(self, card: Card, line: Line, scope: Scope) -> bool:
        """Whether a load's first field is a surface. CalculiX takes elements on either keyword."""
        mesh, word, dialect = self._mesh, line.text(0), self._reading.dialect
        numeric = mesh.elements.key(word, scope) is not None
        elements = numeric or mesh.elements.is_set(word, scope)
        if not mesh.defines("SURFACE", word, scope):
            return card.keyword == "DSLOAD" and not (elements and dialect.seems_calculix)
        if not elements or card.keyword == "DLOAD":
            return not elements
        if not (numeric or dialect.is_surely_calculix):  # preprocessors often name the two alike
            return True
        readings = f"*DSLOAD acts on the surface {word}", "it acts on the element of that number"
        return not dialect.is_calculix(line.place, *readings)

    def _loaded(self, catalogue: Catalogue, listed: Ints, line: Line) -> Ints:
        """The nodes or elements that a line loads: once each, or as often as they are listed."""
        if len(listed) == 1:
            return listed
        ids, counts = np.unique(listed, return_counts=True)
        if len(ids) == len(listed):
            return listed
        twice = (
            f"{catalogue.noun} {catalogue.names(ids[counts > 1])}, which {line.text(0)} repeats,"
        )
        readings = f"{twice} is loaded once", "it is loaded each time that it is listed"
        dialect = self._reading.dialect
        if not dialect.is_calculix(line.place, *readings, dialect.leans):
            return ids
        self._reading.log.note(f"As in CalculiX, {twice} is loaded each time it is listed.")
        return listed

    def _face(self, kind: Kind, elements: Ints, name: str, number: int, line: Line) -> Face:
        """The face that an element's load type names. A shell's P pushes on its bottom."""
        if kind.family in ("shell", "membrane") and name == "P":
            return Face(kind, elements, sense=-1)
        if kind.family not in SHEETS or not number:
            return Face(kind, elements)
        if number > kind.corners:
            raise line.place.wrong(f"A {kind.name} has no side {number}. Check the load type.")
        return Face(kind, elements, number - 1)


def _joined(key: Key, parts: list[tuple[Amplitude | None, Values]]) -> Entries:
    """What a step says of one key, as one table for each amplitude."""
    table: Conditions = {}
    for amplitude, run in itertools.groupby(parts, key=lambda part: part[0]):
        timed, values = key._replace(amplitude=amplitude), [given for _, given in run]
        if "LOAD" not in key.keyword:
            table = updated(table, {timed: merged(values, add=False)}, lambda _: key)
        else:
            table[timed] = merged([*values, table[timed]] if timed in table else values, add=True)
    return iter(table.items())


def _action(card: Card, line: Line, face: Face, name: str, number: int) -> tuple[str, np.ndarray]:
    """What a load type does on a face, and its vector for a magnitude of 1."""
    family, on_side = face.kind.family, face.side is not None
    turning = "" if card.get("FOLLOWER") == "NO" else "turning "
    if name in ("GRAV", "TRVEC", "EDLD"):
        vector = direction_of(line.numbers(3, start=3), line.place, "The load")
    else:
        vector = np.array([float(name.endswith(axis)) for axis in "XYZ"])
    if name == "GRAV":
        return "gravity", vector
    if name in ("BX", "BY", "BZ") and family in ("beam", "truss", *SHEETS):
        return "body", vector
    if name in ("PX", "PY", "PZ") and family in ("beam", "truss"):
        return "line", vector
    if name == "P" and family == "beam" and number in (1, 2):
        return "across", np.eye(3)[number]
    if name == "P" and face.sense:
        return "pressure", np.array([-face.sense])
    if name == "P" and on_side:
        return "edge pressure", np.array([0.0, 1.0, 0.0])
    if name in _EDGE_AXES and on_side and family != "plane":
        return "edge", np.array(_EDGE_AXES[name], dtype=float)
    if name == "EDLD" and on_side and family != "plane":
        return f"{turning}global edge", vector
    if name == "TRVEC" and family in SHEETS and on_side == (family == "plane"):
        return f"{turning}traction", vector
    raise line.place.unsupported(f"The load type {line.text(1):.20} on this {face.kind.name} face")
