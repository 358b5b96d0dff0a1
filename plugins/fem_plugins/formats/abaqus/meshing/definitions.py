"""Reading the cards that define nodes, elements and sets, given one by one or generated."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace

import numpy as np

from fem_core.base import Floats, Ints
from fem_core.geometry import turned
from fem_plugins.formats.abaqus.meshing.axes import Placement, across, cartesian, direction_of
from fem_plugins.formats.abaqus.meshing.catalogue import SPAN, Catalogue, Missing
from fem_plugins.formats.abaqus.meshing.kinds import KINDS, Kind
from fem_plugins.formats.abaqus.problems import Log, Place
from fem_plugins.formats.abaqus.syntax.cards import Card, Line, are_numbers, squeezed
from fem_plugins.formats.abaqus.syntax.dialect import Dialect
from fem_plugins.formats.abaqus.syntax.outline import Scope

LONGEST_RANGE = 5_000_000
"""The most nodes, elements or members of a set that one line may generate."""
MOST_GENERATED = 10 * LONGEST_RANGE


@dataclass(frozen=True)
class NodeBlock:
    """Nodes by ascending key: their points in the part's axes, and any normals given with them."""

    keys: Ints
    xyz: Floats
    normals: Floats | None = None


@dataclass(frozen=True)
class ElementBlock:
    """Elements of one kind: their keys, and their nodes' keys.

    A beam has one more column, for the node that orients it, or -1.
    """

    card: Card
    kind: Kind
    keys: Ints
    nodes: Ints


class Definitions:
    """The nodes, elements and sets of all scopes, by key."""

    def __init__(self, scopes: list[Scope], dialect: Dialect, log: Log) -> None:
        self.nodes, self.elements = Catalogue("node", scopes), Catalogue("element", scopes)
        self.node_blocks: list[NodeBlock] = []
        self.element_blocks: list[ElementBlock] = []
        self._dialect, self._log, self._generated = dialect, log, 0
        self._systems: dict[Card, Placement] = {}
        for scope in [*scopes[1:], scopes[0]]:
            self._scope, self._base = scope, scope.index * SPAN
            self._read_scope()

    def _read_scope(self) -> None:
        system = Placement()
        for card in self._scope.cards:
            with self._log.at(card.place):
                system = Placement.of_system(card) if card.keyword == "SYSTEM" else system
                self._systems[card] = system
                if card.keyword == "NODE":
                    self._node(card)
                elif card.keyword == "ELEMENT":
                    self._element(card)
        readers: dict[str, Callable[[Card], None]] = {
            "NSET": self._set,
            "ELSET": self._set,
            "NGEN": self._ngen,
            "NFILL": self._nfill,
            "NCOPY": self._ncopy,
            "ELGEN": self._elgen,
            "ELCOPY": self._elcopy,
        }
        # A card that refers to something further down waits for another round.
        waiting = [card for card in self._scope.cards if card.keyword in readers]
        while waiting:
            missing: dict[Card, Missing] = {}
            for card in waiting:
                sizes = len(self.node_blocks), len(self.element_blocks)
                with self._log.at(card.place):
                    try:
                        readers[card.keyword](card)
                    except Missing as error:
                        missing[card] = error
                        del self.node_blocks[sizes[0] :], self.element_blocks[sizes[1] :]
            if len(missing) == len(waiting):
                for stuck in missing.values():
                    self._log.add(stuck)
                return
            waiting = list(missing)[::-1]

    # Given one by one

    def _node(self, card: Card) -> None:
        table = card.table
        if table is None or table.shape[1] > 7 or not are_numbers(table[:, 0]):
            rows = [
                [line.at_most(7).integer(0), *(line.number(i, 0.0) for i in range(1, 7))]
                for line in card.each_line()
            ]
            table = np.array(rows, dtype=float).reshape(-1, 7)
        table = np.pad(table, ((0, 0), (0, 7 - table.shape[1])))
        if len(odd := table[(abs(table[:, 4:]) > 1).any(axis=1) & ~(table % 1).any(axis=1), 0]):
            self._log.warn(
                card.place,
                f"Node {odd[0]:.0f} has over three coordinates, and the further ones are no "
                "direction cosines of a normal. Write its numbers with decimal points, not commas.",
            )
        system = self._systems[card]
        xyz = system(cartesian(table[:, 1:4], card.get("SYSTEM", "R")))
        normals = table[:, 4:] @ system.turn.T if table[:, 4:].any() else None
        self._add_nodes(card, self._base + table[:, 0].astype(np.int64), xyz, normals)

    def _element(self, card: Card) -> None:
        if (kind := KINDS.get(squeezed(card["TYPE"]))) is None:
            raise card.place.unsupported(f"The element type {card['TYPE']:.40}")
        if kind.name == "B21" and self._dialect.is_surely_calculix:
            self._log.note("In CalculiX B21 is B31, and is free to leave its plane.")
            kind = KINDS["B31"]
        table, width = card.table, 1 + kind.nodes
        if table is not None and table.shape[1] == width and are_numbers(table):
            keys = self._base + table.astype(np.int64)
            keys = np.pad(keys, ((0, 0), (0, int(kind.family == "beam"))), constant_values=-1)
        else:
            keys = np.array(list(self._element_rows(card, kind)), dtype=np.int64, ndmin=2)
        if keys.size:
            self._add_elements(card, ElementBlock(card, kind, keys[:, 0], keys[:, 1:]))

    def _element_rows(self, card: Card, kind: Kind) -> Iterator[list[int]]:
        width, oriented = 1 + kind.nodes, kind.family == "beam"
        row: list[int] = []
        start = card.place
        for line in card.each_line():
            start = start if row else line.place
            row += [self._key(line, i) for i in range(len(line))]
            while len(row) > width and row[-1] == self._base:  # some programs pad with zeros
                row.pop()
            if len(row) > width + oriented:
                break
            if len(row) >= width:
                yield row + [-1] * (width + oriented - len(row))
                row = []
        if row:
            raise start.wrong(
                f"Element {row[0] % SPAN} does not have the {kind.nodes} node(s) of a {kind.name}. "
                "Check its nodes and its type."
            )

    def _key(self, line: Line, index: int) -> int:
        key = self.nodes.key(line.text(index), self._scope)
        return self._base + line.integer(index) if key is None else key

    def _set(self, card: Card) -> None:
        catalogue = self.nodes if card.keyword == "NSET" else self.elements
        name, scope = card[card.keyword], self._scope
        if "INSTANCE" in card:
            scope = catalogue.instance(card["INSTANCE"], card.place)
        parts, listed = [], []
        if card.keyword == "NSET" and "ELSET" in card:
            nodes = [b.nodes[:, : b.kind.nodes] for b in self._elements_of(card, "ELSET", scope)]
            parts.append(np.unique(np.concatenate([np.empty(0, np.int64), *map(np.ravel, nodes)])))
        if "GENERATE" in card:
            for line in card.lines:
                first, last = line.at_most(3).integer(0), line.integer(1)
                parts.append(scope.index * SPAN + self._range(line, first, last, 2))
        elif card.table is not None and are_numbers(card.table):
            parts.append(scope.index * SPAN + card.table[card.table > 0].astype(np.int64))
            listed.append((card.place, parts[-1]))
        else:
            numbers: list[int] = []
            for line in card.each_line():
                for word in filter(None, line.fields):
                    if (key := catalogue.key(word, scope)) is None:
                        other = catalogue.named(word, scope, line.place)
                        parts += [
                            np.array(numbers, dtype=np.int64),
                            np.append(other.keys, other.repeats),
                        ]
                        listed += [(card.place, parts[-2]), *other.listed[:100]]
                        numbers = []
                        self._spend(len(parts[-1]), line.place)
                    elif key % SPAN:
                        numbers.append(key)
            parts.append(np.array(numbers, dtype=np.int64))
            listed.append((card.place, parts[-1]))
        keys = np.concatenate([np.empty(0, dtype=np.int64), *parts])
        made = catalogue.add(name, self._scope, card.place, keys)
        made.listed += listed
        made.unsorted |= "UNSORTED" in card

    # Generated

    def _ngen(self, card: Card) -> None:
        system, form = self._systems[card], card.get("LINE", "L")
        for line in card.lines:
            keys = self._base + self._range(line, line.at_most(10).integer(0), line.integer(1), 2)
            if keys[-1] % SPAN != line.integer(1):
                raise line.place.wrong("The increment does not lead to the last node. Correct it.")
            a, b = self._points(keys[[0, -1]], line.place)
            s = np.linspace(0, 1, len(keys))[:, None]
            extra = system(line.numbers(3, start=4))
            if line.integer(3, 0):
                extra = self._points(np.array([self._base + line.integer(3)]), line.place)[0]
            if form == "C":
                xyz = _arc(a, b, extra, system.turn @ line.numbers(3, start=7), s, line.place)
            else:
                bulge = 4 * s * (1 - s) * (extra - (a + b) / 2) if form == "P" else 0.0
                xyz = a + s * (b - a) + bulge
            self._add_nodes(card, keys, xyz)

    def _nfill(self, card: Card) -> None:
        if not 0.01 <= (bias := card.number("BIAS", 1.0)) <= 100:
            raise card.place.wrong(f"BIAS is {bias:g}. Give a ratio from 0.01 to 100.")
        for line in card.lines:
            bounds = [self.nodes.keys_of(line.text(i), self._scope, line.place) for i in (0, 1)]
            first, last = (keys[: min(map(len, bounds))] for keys in bounds)
            count, step = line.at_most(4).integer(2, least=1), line.integer(3, 1, least=-SPAN)
            self._spend(len(first) * count, line.place)
            if np.any(first + count * step != last) or not len(first):
                raise line.place.wrong(
                    f"{count} intervals of {step} do not lead from the first set's numbers to the "
                    "second's. Correct them."
                )
            powers = -np.log(bias) * np.arange(count)  # each interval is the last over the bias
            s = np.cumsum(np.append(0, np.exp(powers - powers.max())))[:, None, None]
            a, b = self._points(first, line.place), self._points(last, line.place)
            keys = first + step * np.arange(count + 1)[:, None]
            self._add_nodes(card, keys.ravel(), (a + s / s[-1] * (b - a)).reshape(-1, 3))

    def _ncopy(self, card: Card) -> None:
        old = self.nodes.named(card["OLD SET"], self._scope, card.place).keys
        change, copies = (
            Line(card.place, [card.get(name)]).integer(0, default, least=1)
            for name, default in (("CHANGE NUMBER", None), ("MULTIPLE", 1))
        )
        self._spend(max(len(old), 100) * copies, card.place)
        shift, turn = card.padded(2)
        once = Placement.of_lines(shift, turn)
        again = Placement.of_lines(Line(card.place, []), turn)
        xyz = [once(self._points(old, card.place))]
        while len(xyz) < copies:
            xyz.append(again(xyz[-1]))
        keys = old + change * np.arange(1, copies + 1)[:, None]
        self._add_nodes(card, self._checked(keys.ravel(), card.place), np.concatenate(xyz))

    def _elgen(self, card: Card) -> None:
        for line in card.lines:
            key = np.array([self._base + line.at_most(10).integer(0)])
            if not (found := self._elements(key)):
                raise Missing(line.place, f"There is no element {line.text(0)}. Define it.")
            counts = [line.integer(i, 1) or 1 for i in (1, 4, 7)]
            self._spend(counts[0] * counts[1] * counts[2], line.place)
            steps = [[line.integer(i + j, int(i == 2), -SPAN) for j in (0, 1)] for i in (2, 5, 8)]
            shifts = np.indices(counts).reshape(3, -1).T[1:] @ np.array(steps)
            master = replace(found[0], keys=key, nodes=found[0].nodes[:1])
            self._add_elements(card, self._shifted(card, master, shifts[:, 1], shifts[:, :1]))
            self._name(card, self.elements, key)

    def _elcopy(self, card: Card) -> None:
        shifts = Line(card.place, [card["ELEMENT SHIFT"], card["SHIFT NODES"]])
        by_element, by_node = (np.array(shifts.integer(i, least=-SPAN)) for i in (0, 1))
        for block in self._elements_of(card, "OLD SET", self._scope):
            self._spend(len(block.keys), card.place)
            self._add_elements(card, self._shifted(card, block, by_element, by_node))

    def _shifted(self, card: Card, old: ElementBlock, keys: Ints, nodes: Ints) -> ElementBlock:
        moved = old.nodes + nodes * (np.arange(old.nodes.shape[1]) < old.kind.nodes)
        self._checked(moved[:, : old.kind.nodes], card.place)
        return ElementBlock(card, old.kind, self._checked(old.keys + keys, card.place), moved)

    def _range(self, line: Line, first: int, last: int, field: int) -> Ints:
        step = line.integer(field, 1, least=-SPAN) or 1
        if (last - first) * step < 0:
            raise line.place.wrong(f"Steps of {step} never lead from {first} to {last}. Swap them.")
        self._spend(count := (last - first) // step + 1, line.place)
        return first + step * np.arange(count)

    def _spend(self, count: int, place: Place) -> None:
        if count > LONGEST_RANGE or self._generated + count > MOST_GENERATED:
            raise place.wrong(
                f"This would generate {count:,} numbers. The limit is {LONGEST_RANGE:,} for a line "
                f"and {MOST_GENERATED:,} for a deck. Check the range."
            )
        self._generated += count

    def _checked(self, keys: Ints, place: Place) -> Ints:
        if np.any(keys // SPAN != self._scope.index):
            raise place.wrong(f"The generated numbers leave the range 0 to {SPAN - 1}. Check them.")
        return keys

    # Keeping and finding

    def _add_nodes(self, card: Card, keys: Ints, xyz: Floats, normal: Floats | None = None) -> None:
        if len(keys):
            order = np.argsort(keys, kind="stable")
            normals = None if normal is None else normal[order]
            self.node_blocks.append(NodeBlock(keys[order], xyz[order], normals))
        self._name(card, self.nodes, keys)

    def _add_elements(self, card: Card, block: ElementBlock) -> None:
        self.element_blocks.append(block)
        self._name(card, self.elements, block.keys)

    def _name(self, card: Card, catalogue: Catalogue, keys: Ints) -> None:
        for parameter in {"NSET", "ELSET", "NEW SET"} & card.parameters.keys():
            catalogue.add(card[parameter], self._scope, card.place, keys)

    def _points(self, keys: Ints, place: Place) -> Floats:
        """Where nodes lie, by their latest definitions."""
        xyz, wanted = np.zeros((len(keys), 3)), np.ones(len(keys), dtype=bool)
        for block in reversed(self.node_blocks):
            rows = block.keys.searchsorted(keys, side="right") - 1
            found = wanted & (block.keys[rows] == keys)
            xyz[found], wanted[found] = block.xyz[rows[found]], False
            if not wanted.any():
                break
        if wanted.any():
            raise Missing(
                place, f"There is no node {self.nodes.label(keys[wanted][0])}. Define it."
            )
        return xyz

    def _elements_of(self, card: Card, parameter: str, scope: Scope) -> list[ElementBlock]:
        return self._elements(self.elements.named(card[parameter], scope, card.place).keys)

    def _elements(self, keys: Ints) -> list[ElementBlock]:
        chosen = ((block, np.isin(block.keys, keys)) for block in self.element_blocks)
        return [replace(b, keys=b.keys[on], nodes=b.nodes[on]) for b, on in chosen if on.any()]


def _arc(a: Floats, b: Floats, centre: Floats, normal: Floats, s: Floats, place: Place) -> Floats:
    """Points from a to b about a centre: anticlockwise round the normal, or else the short way."""
    start, end = a - centre, b - centre
    radii = np.linalg.norm([start, end], axis=1)
    if abs(radii[0] - radii[1]) > 1e-2 * radii[0]:
        raise place.wrong(f"The ends lie {radii[0]:g} and {radii[1]:g} from the centre. Even them.")
    what = "The normal of the arc"
    axis = direction_of(normal, place, what) if normal.any() else across(start, end, place, what)
    angle = np.arctan2(np.cross(start, end) @ axis, start @ end)
    angle += 2 * np.pi * (angle < 1e-9)
    growth = 1 + s * (radii[1] / (radii[0] or 1.0) - 1)
    return centre + growth * turned(s * angle * axis, np.tile(start, (len(s), 1)))
