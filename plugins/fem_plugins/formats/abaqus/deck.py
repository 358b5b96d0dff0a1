"""A deck that has been read, and reading one."""

import functools
import os
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from fem_core import FileError, Model, Result
from fem_core.base import Ints, listing, warn
from fem_plugins.formats.abaqus.constraints import Constraints
from fem_plugins.formats.abaqus.history.applying import Structure
from fem_plugins.formats.abaqus.history.conditions import Conditions, loads, same_places, supports
from fem_plugins.formats.abaqus.history.following import turning_loads
from fem_plugins.formats.abaqus.history.solving import run_steps
from fem_plugins.formats.abaqus.history.steps import History, Step
from fem_plugins.formats.abaqus.imperfections import imperfection
from fem_plugins.formats.abaqus.meshing.kinds import SHEETS
from fem_plugins.formats.abaqus.meshing.mesh import Mesh
from fem_plugins.formats.abaqus.problems import Log, Place
from fem_plugins.formats.abaqus.properties.groups import add_groups
from fem_plugins.formats.abaqus.properties.materials import Materials
from fem_plugins.formats.abaqus.properties.pieces import Reading
from fem_plugins.formats.abaqus.syntax.dialect import Dialect
from fem_plugins.formats.abaqus.syntax.outline import Outline
from fem_plugins.formats.abaqus.syntax.parameters import substituted
from fem_plugins.formats.abaqus.syntax.text import read_cards
from fem_plugins.formats.abaqus.syntax.vocabulary import understood


class Deck:
    """An Abaqus or CalculiX deck, as `read_deck` returns it.

    Attributes:
        steps: each has a `name` and a `kind`: "static", "buckling" or "modal".
        notes: how the deck's elements were mapped on to Keta's.
        nodes: the ids of the deck's own nodes. Any others in the model only carry constraints.
    """

    def __init__(
        self, structure: Structure, initial: Conditions, steps: list[Step], notes: list[str]
    ) -> None:
        self._structure, self._initial = structure, initial
        self.steps, self.notes = tuple(steps), tuple(notes)
        self.nodes: Ints = np.arange(len(structure.mesh.xyz))

    def __repr__(self) -> str:
        steps = listing(f"{step.name} ({step.kind})" for step in self.steps)
        return "\n".join([f"Deck({len(self.nodes)} nodes; steps: {steps})", *self.notes])

    @functools.cached_property
    def model(self) -> Model:
        """The model with the first step's supports, and each step's total load as a case.

        A step with other supports cannot be a case of this model, and draws a warning.
        """
        first = self.steps[0].conditions if self.steps else self._initial
        cases = {
            step.name: step.conditions
            for step in self.steps
            if same_places(supports(step.conditions), supports(first))
            and not any(np.isnan(own.values).any() for own in step.conditions.values())
        }
        if others := [repr(step.name) for step in self.steps if step.name not in cases]:
            warn(
                f"The supports change in step {listing(others)}, so the model has no load case for "
                "it. Run the deck, and take the model of that step's result."
            )
        if any(step.turns and turning_loads(step.conditions) for step in self.steps):
            warn(
                "In the model, edge loads, tractions, and P1 and P2 on beams keep their direction. "
                "Run the deck, and take the model of a step's result, to have them turn."
            )
        return self._structure.loaded(cases or {"default": supports(first)})

    def run(self) -> dict[str, Result]:
        """Run the steps, and return their results by name. A step that stops early is the last."""
        return {step.name: result for step, result in self.results()}

    def results(self) -> Iterator[tuple[Step, Result]]:
        """Run the steps one at a time."""
        return run_steps(self._structure, list(self.steps))

    def cells(self, name: str) -> dict[str, Ints]:
        """The rows that an element set, or one element's number, has in each group."""
        mesh = self._structure.mesh
        find = mesh.elements.find_set if isinstance(name, str) else mesh.elements.find
        elements = find(str(name), mesh.outline.scopes[0], Place("Deck.cells"))
        pieces = self._structure.pieces.items()
        rows = {group: np.flatnonzero(np.isin(own.elements, elements)) for group, own in pieces}
        return {group: found for group, found in rows.items() if len(found)}


def read_deck(path: str | os.PathLike[str], *, dialect: str | None = None) -> Deck:
    """Read an Abaqus or CalculiX input deck.

    Args:
        dialect: "abaqus" or "calculix", for the few places where the two mean different things.
            By default the deck's keywords tell; if they do not and it matters, a warning says so.

    Raises:
        DeckError: with the file and line of everything that is wrong, or that would change the
            answer and is not supported.
    """
    return _read(Path(path), dialect, ())


def _read(path: Path, given: str | None, asking: tuple[str, ...]) -> Deck:
    """`asking` holds the decks that wait for this one's results, as their imperfection."""
    if (real := os.path.realpath(path)) in asking:
        raise FileError(f"{path} takes its imperfection from itself. Name a deck without one.")
    log = Log()
    cards = substituted(read_cards(path, log), log)
    dialect = Dialect(given, cards, log)
    mesh = Mesh(Outline(understood(cards, log), log), dialect, log)
    if not len(mesh.cells) or not len(mesh.xyz):
        log.add(Place(str(path)).wrong("The deck defines no structure. Give *NODE and *ELEMENT."))
        log.check()
    log.seek_only_unsupported()
    reading = Reading(mesh, _bare_model(mesh, log), Materials(mesh.outline, log), dialect, log)
    constraints = Constraints(reading)
    history = History(reading, constraints)
    pieces = add_groups(reading, constraints.rigid, history.weighed)
    history.settle(any(piece.nonlinear for piece in pieces.values()))
    log.check()
    _name_sets(reading)
    model = reading.model
    if (shift := imperfection(mesh, log, lambda p: _read(p, given, (*asking, real)))).any():
        model = model.moved(np.vstack([shift, shift[reading.hosts]]))
    structure = Structure(model, mesh, pieces)
    for step in history.steps:
        with log.at(step.place):
            structure.loaded({step.name: loads(step.conditions)})
    log.finish()
    return Deck(structure, history.initial, history.steps, list(log.notes))


def _bare_model(mesh: Mesh, log: Log) -> Model:
    """The nodes, held in their plane if the elements are two-dimensional."""
    kinds = mesh.kinds(np.arange(len(mesh.cells)))
    solid = [(kind, own) for kind, own in kinds if kind.family in ("beam", "truss", *SHEETS)]
    planar = [(kind, own) for kind, own in solid if kind.planar]
    beams = [(kind, own) for kind, own in planar if kind.family == "beam"]
    if beams and len(planar) < len(solid):
        kind, own = beams[0]
        log.add(mesh.place_of(own[0]).unsupported(f"{kind.name} among three-dimensional elements"))
    # In a plane model triangles would gain a rotation, which the deck's supports do not hold.
    plain = not beams and any(kind.name == "CPS3" for kind, _ in planar)
    flat = bool(planar) and len(planar) == len(solid)
    model = Model("xy" if flat and not plain else None)
    nodes = model.add_nodes(mesh.xyz, labels=mesh.nodes.labels())
    if flat and plain and len(nodes):
        model.fix(nodes, "uz rx ry")
    elif planar and not flat and len(nodes):
        spatial = [own for kind, own in solid if not kind.planar]
        shared = mesh.nodes_of(np.concatenate(spatial))
        own = np.setdiff1d(mesh.nodes_of(np.concatenate([own for _, own in planar])), shared)
        if len(own):
            model.fix(own, "uz")
    return model


def _name_sets(reading: Reading) -> None:
    """Name the node sets, and the nodes of those element sets whose names are still free."""
    mesh, model = reading.mesh, reading.model
    for catalogue in (mesh.nodes, mesh.elements):
        for found in catalogue.sets.values():
            for place, keys in found.listed:
                if len(missing := keys[catalogue.locate(keys) < 0]):
                    text = f"{catalogue.noun} {catalogue.label(missing[0])} does not exist"
                    reading.log.warn(place, f"In the unused set {found.name!r}, {text}.")
            ids = catalogue.members(found)
            if catalogue is mesh.elements:
                taken = found.name in model.node_sets or found.name in model.groups
                ids = ids[:0] if taken else mesh.nodes_of(ids)
            if len(ids):
                model.name_nodes(found.name, ids)
