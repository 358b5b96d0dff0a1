"""The assembled mesh of a deck, by ids."""

import functools
from dataclasses import dataclass, replace

import numpy as np

from fem_core.base import Bools, Floats, Ints, unknown, vector_areas
from fem_plugins.formats.abaqus.meshing.axes import Orientation, Placement, local_axes
from fem_plugins.formats.abaqus.meshing.catalogue import SPAN
from fem_plugins.formats.abaqus.meshing.definitions import Definitions, ElementBlock, NodeBlock
from fem_plugins.formats.abaqus.meshing.kinds import KINDS, SHEETS, Kind
from fem_plugins.formats.abaqus.problems import DeckError, Log, Place
from fem_plugins.formats.abaqus.syntax.cards import Card, squeezed
from fem_plugins.formats.abaqus.syntax.dialect import Dialect
from fem_plugins.formats.abaqus.syntax.outline import Outline, Scope

_KINDS = list(KINDS.values())


@dataclass(frozen=True)
class Face:
    """The top, the bottom or one side of some sheet elements of one kind.

    Attributes:
        side: from 0, or None for the top or bottom.
        sense: +1 for the top, -1 for the bottom, 0 for both or for a side.
    """

    kind: Kind
    elements: Ints
    side: int | None = None
    sense: int = 0


class Mesh:
    """Nodes and elements in the assembly's axes, in the order of their numbers.

    Attributes:
        nodes, elements: their catalogues.
        xyz, normals: (nodes, 3); a normal is zero unless the deck gives one.
        cells: (elements, k) node ids, padded with -1. After a beam's own nodes comes the one that
            orients it.
        placements: of each scope.
    """

    def __init__(self, outline: Outline, dialect: Dialect, log: Log) -> None:
        self.outline, self._dialect, self._log = outline, dialect, log
        found = Definitions(outline.scopes, dialect, log)
        self.nodes, self.elements = found.nodes, found.elements
        self.placements = [Placement() for _ in outline.scopes]
        for scope in outline.scopes:
            if scope.instance is not None:
                with log.at(scope.instance.place):
                    self.placements[scope.index] = Placement.of_lines(*scope.instance.padded(2))
        self._place_nodes(found.node_blocks)
        self._join_elements(found.element_blocks)

    def kinds(self, elements: Ints) -> list[tuple[Kind, Ints]]:
        """Some elements, sorted by their kind."""
        codes = self._codes[elements]
        present = codes[:1] if len(codes) == 1 else np.flatnonzero(np.bincount(codes))
        return [(_KINDS[code], elements[codes == code]) for code in present]

    def nodes_of(self, elements: Ints) -> Ints:
        """The nodes of some elements, once each."""
        parts = [self.cells[own, : kind.nodes].ravel() for kind, own in self.kinds(elements)]
        return np.unique(np.concatenate([np.empty(0, dtype=np.int64), *parts]))

    def place_of(self, element: int) -> Place:
        """The line that defines an element."""
        card, number = self._cards[self._blocks[element]], str(self.elements.keys[element] % SPAN)
        return next((line.place for line in card.each_line() if line.text(0) == number), card.place)

    def orientation(self, name: str, scope: Scope, place: Place) -> Orientation:
        """An *ORIENTATION of a scope, or else of the assembly."""
        owner, card = self._named("ORIENTATION", name, scope, place)
        points = card.padded(2)[0]
        readings = "an orientation's third point is its origin", "it is not read"
        shifted, dialect = points.numbers(3, start=6).any(), self._dialect
        if shifted and dialect.is_calculix(points.place, *readings, dialect.leans):
            points = replace(points, fields=points.fields[:6])
        return Orientation(card, points, self.placements[owner.index])

    def defines(self, keyword: str, name: str, scope: Scope) -> bool:
        """Whether a SURFACE or an ORIENTATION of a scope, or of the assembly, has this name."""
        return any(
            (keyword, own.upper()) in self._definitions for own in (scope.prefix + name, name)
        )

    @functools.cached_property
    def transforms(self) -> tuple[Bools, Floats]:
        """Which nodes have axes of their own, and (nodes, 3, 3) rows of each node's axes."""
        own, axes = np.zeros(len(self.xyz), bool), np.broadcast_to(np.eye(3), (len(self.xyz), 3, 3))
        cards = self.outline.find("TRANSFORM")
        axes = axes.copy() if cards else axes
        for scope, card in cards:
            with self._log.at(card.place):
                ids, (line,) = self.nodes.find_set(card["NSET"], scope, card.place), card.padded(1)
                system, placement = card.get("TYPE", "R"), self.placements[scope.index]
                new = local_axes(card, line.at_most(6), system, placement, self.xyz[ids])
                if len(twice := ids[own[ids] & (abs(new - axes[ids]) > 1e-6).any(axis=(1, 2))]):
                    raise card.place.wrong(
                        f"Node {self.nodes.names(twice)} has another *TRANSFORM. Leave one out."
                    )
                axes[ids], own[ids] = new * (abs(new) > 1e-14), True
        return own, axes

    # Surfaces

    def is_of_nodes(self, name: str, scope: Scope, place: Place) -> bool:
        """Whether a surface lists nodes rather than faces."""
        return self._named("SURFACE", name, scope, place)[1].get("TYPE") == "NODE"

    def faces(self, name: str, scope: Scope, place: Place) -> list[Face]:
        """The faces of a surface of elements, each once."""
        listed = self.listed_faces(name, scope, place)
        return [replace(face, elements=np.unique(face.elements)) for face in listed]

    def listed_faces(self, name: str, scope: Scope, place: Place) -> list[Face]:
        """The faces of a surface of elements, each as often as it is listed."""
        owner, card = self._named("SURFACE", name, scope, place)
        if card.get("TYPE") == "NODE":
            raise place.wrong(f"The surface {name!r} is one of nodes. Give one of element faces.")
        if not card.lines:
            raise card.place.wrong(f"The surface {name!r} is empty. Give it data lines.")
        alike: dict[tuple[Kind, int | None, int], list[Ints]] = {}
        for line in card.lines:
            for kind, own in self.kinds(self.elements.as_listed(line.text(0), owner, line.place)):
                face = _face(kind, own, squeezed(line.at_most(2).text(1)), line.place)
                alike.setdefault((kind, face.side, face.sense), []).append(own)
        return [
            Face(kind, np.concatenate(parts), side, sense)
            for (kind, side, sense), parts in alike.items()
        ]

    def weighted_nodes(self, name: str, scope: Scope, place: Place) -> tuple[Ints, Floats]:
        """The nodes of a surface, and their shares of a uniform load on it."""
        owner, card = self._named("SURFACE", name, scope, place)
        if card.get("TYPE") == "NODE":
            found = [self.nodes.find(line.text(0), owner, line.place) for line in card.lines]
            parts = [
                (ids, np.full(len(ids), line.at_most(2).number(1, 1.0)))
                for ids, line in zip(found, card.lines, strict=True)
            ]
        else:
            parts = [self._shares(face) for face in self.faces(name, scope, place)]
        if not parts:
            raise card.place.wrong(f"The surface {name!r} is empty. Give it data lines.")
        ids, weights = (np.concatenate([part[i].ravel() for part in parts]) for i in (0, 1))
        nodes, rows = np.unique(ids, return_inverse=True)
        return nodes, np.bincount(rows, weights).astype(float)

    def _shares(self, face: Face) -> tuple[Ints, Floats]:
        corners, count = face.kind.corners, face.kind.nodes
        cells = self.cells[face.elements, :count]
        xyz, quadratic = self.xyz[cells[:, :corners]], count > corners
        if face.side is not None:
            cells = cells[:, face.kind.side(face.side)]
            size = np.linalg.norm(self.xyz[cells[:, 1]] - self.xyz[cells[:, 0]], axis=1)
            return cells, np.outer(size, [1 / 6, 1 / 6, 2 / 3] if quadratic else [1 / 2, 1 / 2])
        size = np.linalg.norm(vector_areas(xyz), axis=1)
        shares = {6: [0] * 3 + [1 / 3] * 3, 8: [-1 / 12] * 4 + [1 / 3] * 4}
        return cells, np.outer(size, shares.get(count, [1 / count] * count))

    @functools.cached_property
    def _definitions(self) -> dict[tuple[str, str], tuple[Scope, Card]]:
        found: dict[tuple[str, str], tuple[Scope, Card]] = {}
        for scope, card in self.outline.find("SURFACE", "ORIENTATION"):
            with self._log.at(card.place):
                key = card.keyword, (scope.prefix + card["NAME"]).upper()
                if found.setdefault(key, (scope, card))[1] is not card:
                    raise card.place.wrong(f"The name {card['NAME']!r} is taken. Give another.")
        return found

    def _named(self, keyword: str, name: str, scope: Scope, place: Place) -> tuple[Scope, Card]:
        for wanted in (scope.prefix + name, name):
            if found := self._definitions.get((keyword, wanted.upper())):
                return found
        known = [other for kind, other in self._definitions if kind == keyword]
        raise place.wrong(str(unknown(keyword.lower(), name, known)))

    # Assembly

    def _place_nodes(self, blocks: list[NodeBlock]) -> None:
        blocks = [NodeBlock(np.empty(0, dtype=np.int64), np.empty((0, 3))), *blocks]
        keys, points, normals = np.concatenate([block.keys for block in blocks]), [], []
        for block in blocks:
            placement = self.placements[block.keys[0] // SPAN if len(block.keys) else 0]
            points.append(placement(block.xyz))
            given = np.zeros_like(block.xyz) if block.normals is None else block.normals
            normals.append(given @ placement.turn.T)
        order = np.argsort(keys, kind="stable")
        latest = order[np.diff(keys[order], append=-1) != 0]  # a node may be defined again
        self.nodes.keys = keys[latest]
        self.xyz, self.normals = np.concatenate(points)[latest], np.concatenate(normals)[latest]

    def _join_elements(self, blocks: list[ElementBlock]) -> None:
        sizes = np.array([len(block.keys) for block in blocks], dtype=np.int64)
        keys = np.concatenate([np.empty(0, dtype=np.int64), *(block.keys for block in blocks)])
        width = max((block.nodes.shape[1] for block in blocks), default=1)
        nodes = np.full((len(keys), width), -1)
        for block, end in zip(blocks, np.cumsum(sizes), strict=True):
            nodes[end - len(block.keys) : end, : block.nodes.shape[1]] = block.nodes
        order = np.argsort(keys, kind="stable")
        self.elements.keys, nodes = keys[order], nodes[order]
        self._cards = [block.card for block in blocks]
        self._blocks = np.arange(len(blocks)).repeat(sizes)[order]
        self._codes = np.array([_KINDS.index(b.kind) for b in blocks], dtype=np.int64)[self._blocks]
        self.cells = self.nodes.locate(nodes)
        for element in np.flatnonzero(np.diff(self.elements.keys) == 0)[:1] + 1:
            self._log.add(self._fault(element, "is defined twice. Give it a number of its own"))
        for element, column in np.argwhere((self.cells < 0) & (nodes >= 0))[:3]:
            node = self.nodes.label(nodes[element, column])
            self._log.add(self._fault(element, f"uses node {node}, which is missing. Define it"))

    def _fault(self, element: int, text: str) -> DeckError:
        name = self.elements.names(np.array([element]))
        return self.place_of(element).wrong(f"Element {name} {text}.")


def _face(kind: Kind, elements: Ints, label: str, place: Place) -> Face:
    """Abaqus calls a shell's sides E1, E2, ... and CalculiX S3, S4, ..., after its two faces."""
    if kind.family in ("shell", "membrane"):
        senses = {"SPOS": 1, "S2": 1, "SNEG": -1, "S1": -1, "": 0}
        if label in senses:
            return Face(kind, elements, sense=senses[label])
        names = [(f"E{side + 1}", f"S{side + 3}") for side in range(kind.corners)]
    else:
        names = [(f"E{side + 1}", f"S{side + 1}") for side in range(kind.corners)]
    for side, both in enumerate(names):
        if label in both and kind.family in SHEETS:
            return Face(kind, elements, side)
    raise place.unsupported(f"A surface on face {label or '(blank)'} of a {kind.name}")
