"""*IMPERFECTION: node by node, or from the modes or the displacements of another deck."""

from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np

from fem_analyses.stability.modes import Modes
from fem_core.base import Floats
from fem_plugins.formats.abaqus.meshing.mesh import Mesh
from fem_plugins.formats.abaqus.problems import Log
from fem_plugins.formats.abaqus.syntax.cards import Card, Line
from fem_plugins.formats.abaqus.syntax.outline import Scope
from fem_plugins.formats.abaqus.syntax.text import find_file

_RESULTS = (".fil", ".odb", ".sim", ".inp")


def imperfection(mesh: Mesh, log: Log, read: Callable[[Path], Any]) -> Floats:
    """(nodes, 3) the sum of a deck's imperfections. `read` gives the `Deck` of a path."""
    total = np.zeros_like(mesh.xyz)
    for scope, card in mesh.outline.find("IMPERFECTION"):
        with log.at(card.place):
            if "FILE" in card:
                total += _from_deck(mesh, scope, card, read)
                continue
            if unused := sorted(card.parameters.keys() & {"STEP", "NSET"}):
                raise card.place.wrong(f"{unused[0]} has no meaning without FILE. Give that too.")
            for line in card.lines:
                nodes = mesh.nodes.find(line.at_most(4).text(0), scope, line.place)
                total[nodes] += line.numbers(3, start=1)
    return total


def _from_deck(mesh: Mesh, scope: Scope, card: Card, read: Callable[[Path], Any]) -> Floats:
    """Abaqus would read that job's results. Keta runs the job's deck instead."""
    name = card["FILE"][:-4] if card["FILE"].lower().endswith(_RESULTS) else card["FILE"]
    number = Line(card.place, [card["STEP"]]).integer(0, least=1)
    deck = read(find_file(f"{name}.inp", [Path(card.place.file).parent]))
    results = [result for _, (_, result) in zip(range(number), deck.results(), strict=False)]
    if len(results) < number:
        raise card.place.wrong(f"{name}.inp does not reach step {number}. Name one that it has.")
    result, labels = results[-1], mesh.nodes.labels()
    nodes = np.arange(len(labels))
    if "NSET" in card:
        nodes = mesh.nodes.find_set(card["NSET"], scope, card.place)
    theirs, shape = result.model.labelled(labels[nodes]), np.zeros_like(mesh.xyz)
    for line in card.lines:
        index, scale = line.at_most(2).integer(0, least=1) - 1, line.number(1)
        count = len(result.shapes) if isinstance(result, Modes) else 1
        if index >= count:
            raise line.place.wrong(f"That step has no mode {index + 1}. Give 1 to {count}.")
        state = result.mode(index).state if isinstance(result, Modes) else result.state
        motion = result.system.dofs.at_nodes(state.u)[:, :3]
        largest = abs(motion).max() if isinstance(result, Modes) else 1.0
        if largest <= 1e-7 * abs(state.u).max() * isinstance(result, Modes):
            raise line.place.wrong(f"Mode {index + 1} moves no node. Choose another.")
        shape[nodes] += scale / largest * motion[theirs]
    return shape
