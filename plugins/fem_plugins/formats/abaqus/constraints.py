"""Equations, multi-point constraints, rigid bodies, couplings and ties."""

import functools
from collections.abc import Callable

import numpy as np

from fem_core.base import Floats, Ints
from fem_core.contracts import SPATIAL_DOFS
from fem_plugins.formats.abaqus.meshing.axes import direction_of
from fem_plugins.formats.abaqus.problems import Place
from fem_plugins.formats.abaqus.properties.pieces import Reading
from fem_plugins.formats.abaqus.syntax.cards import Card, Line, squeezed
from fem_plugins.formats.abaqus.syntax.outline import Scope
from fem_plugins.formats.abaqus.ties import tie

DOFS = (*SPATIAL_DOFS, "warp")
"""The format's DOFs 1 to 7. In this package they are counted from 0."""
_MPCS = ("BEAM", "TIE", "PIN", "LINK")


def read_dof(line: Line, index: int) -> int:
    """A field as one of `DOFS`."""
    if not 1 <= (number := line.integer(index)) <= len(DOFS):
        raise line.place.unsupported(f"DOF {number}", "Keta takes 1 to 6, and 7 for warping.")
    return number - 1


class Constraints:
    """Adds a deck's constraints to its model.

    Attributes:
        rigid: marks the elements of rigid bodies.
        turns: for each ROT NODE of CalculiX, the reference node whose rotations it stands for.
    """

    def __init__(self, reading: Reading) -> None:
        self._reading, self._mesh, self._model = reading, reading.mesh, reading.model
        self.rigid = np.zeros(len(self._mesh.cells), dtype=bool)
        self.turns: dict[int, int] = {}
        readers: dict[str, Callable[[Card, Scope], None]] = {
            "RIGID BODY": self._rigid_body,
            "COUPLING": self._coupling,
            "KINEMATIC COUPLING": self._kinematic_coupling,
            "TIE": functools.partial(tie, reading),
            "MPC": self._mpcs,
            "EQUATION": self._equations,
        }
        for keyword, read in readers.items():
            for scope, card in self._mesh.outline.find(keyword):
                with reading.log.at(card.place):
                    read(card, scope)

    def actual(self, nodes: Ints, dof: int) -> list[tuple[Ints, int]]:
        """Nodes and a DOF, with the translations of a ROT NODE as the rotations that they are."""
        if not self.turns or not (standing := np.isin(nodes, list(self.turns))).any():
            return [(nodes, dof)]
        turning = [(np.array([self.turns[node] for node in nodes[standing]]), dof + 3)]
        return [(nodes[~standing], dof), *turning * (dof < 3)]

    def _rigid_body(self, card: Card, scope: Scope) -> None:
        mesh, place = self._mesh, card.place
        sets = {
            n: mesh.nodes.find_set(card[n], scope, place) for n in card.parameters if "NSET" in n
        }
        if "ELSET" in card:
            elements = mesh.elements.find_set(card["ELSET"], scope, place)
            self.rigid[elements] = True
            sets["ELSET"] = np.setdiff1d(mesh.nodes_of(elements), sets.get("PIN NSET", []))
        if not sets:
            raise place.wrong("The rigid body has no nodes. Give ELSET, NSET or TIE NSET.")
        if "REF NODE" in card:
            master = mesh.nodes.one(card["REF NODE"], scope, place)
        else:
            master = int(self._reading.helpers(next(iter(sets.values()))[:1], "rigid body")[0])
        if "ROT NODE" in card:
            self.turns[mesh.nodes.one(card["ROT NODE"], scope, place)] = master
        for name, nodes in sets.items():
            if len(nodes := np.setdiff1d(nodes, [master, *self.turns])):
                self._model.rigid_link(master, nodes, pinned=name == "PIN NSET")

    def _coupling(self, card: Card, scope: Scope) -> None:
        master = self._mesh.nodes.one(card["REF NODE"], scope, card.place)
        nodes, weights = self._mesh.weighted_nodes(card["SURFACE"], scope, card.place)
        if len(card.options) != 1:
            raise card.place.wrong("Follow *COUPLING with either *KINEMATIC or *DISTRIBUTING.")
        (option,) = card.options
        dofs = {dof for line in option.lines for dof in _dofs(line.at_most(2), 0)} or {*range(6)}
        if option.keyword == "KINEMATIC":
            self._follow(card, scope, master, nodes, dofs)
            return
        if "ORIENTATION" in card:
            self._check_load_axes(card, scope, master)
        if "STRUCTURAL" in option.parameters.values():
            self._reading.log.note("A distributing coupling passes its moments on as forces.")
        planar = {0, 1, 5} if self._model.plane else set(range(6))
        if dofs >= planar:
            self._model.distribute(master, nodes, weights)
        elif "ORIENTATION" in card and dofs & {3, 4, 5}:
            raise option.place.unsupported("*DISTRIBUTING of some rotations in local axes")
        else:  # the translations are always coupled
            (helper,) = self._reading.helpers(np.array([master]), "coupling")
            self._model.distribute(helper, nodes, weights)
            self._model.tie(master, helper, [DOFS[dof] for dof in sorted(dofs | {0, 1, 2})])

    def _check_load_axes(self, card: Card, scope: Scope, master: int) -> None:
        orientation = self._mesh.orientation(card["ORIENTATION"], scope, card.place)
        turned = not np.allclose(orientation.axes(self._mesh.xyz[[master]]), np.eye(3))
        readings = "a coupling's loads keep their axes", "they act along its ORIENTATION"
        if turned and self._reading.dialect.is_calculix(card.place, *readings):
            raise card.place.unsupported(
                "CalculiX's ORIENTATION for the loads of a distributing coupling",
                "Leave it out, and give the loads in global axes.",
            )

    def _kinematic_coupling(self, card: Card, scope: Scope) -> None:
        master = self._mesh.nodes.one(card["REF NODE"], scope, card.place)
        for line in card.lines:
            nodes = self._mesh.nodes.find(line.at_most(3).text(0), scope, line.place)
            self._follow(card, scope, master, nodes, set(_dofs(line, 1)))

    def _follow(self, card: Card, scope: Scope, master: int, nodes: Ints, dofs: set[int]) -> None:
        """Make some DOFs of nodes follow the rigid motion of a master."""
        if dofs >= set(range(6)) or dofs == {0, 1, 2}:
            self._model.rigid_link(master, nodes, pinned=len(dofs) == 3)
            return
        nodes = nodes[nodes != master]
        helpers = self._reading.helpers(nodes, "coupling")
        self._model.rigid_link(master, helpers)
        if "ORIENTATION" not in card:
            self._model.tie(nodes, helpers, [DOFS[dof] for dof in sorted(dofs)])
            return
        orientation = self._mesh.orientation(card["ORIENTATION"], scope, card.place)
        axes = orientation.axes(self._mesh.xyz[nodes])
        for node, helper, own in zip(nodes, helpers, axes * (abs(axes) > 1e-14), strict=True):
            for dof in sorted(dofs):
                terms = self._reading.terms(node, dof, own[dof % 3])
                self._model.equation(terms + self._reading.terms(helper, dof, -own[dof % 3]))

    def _mpcs(self, card: Card, scope: Scope) -> None:
        kind = "BEAM"
        for line in card.lines:
            with self._reading.log.at(line.place):
                if not line.text(0).isdigit():
                    kind = squeezed(line.text(0))
                    self._mpc(line, scope)
                elif kind in _MPCS:  # otherwise it continues one that is refused
                    raise line.place.wrong("The line has no type of *MPC. Begin it with one.")

    def _mpc(self, line: Line, scope: Scope) -> None:
        kind, model = squeezed(line.text(0)), self._model
        if kind not in _MPCS:
            raise line.place.unsupported(f"*MPC {kind:.20}", "Keta takes BEAM, TIE, PIN and LINK.")
        words = line.at_most(3).text(1), line.text(2)
        nodes, masters = _paired([self._mesh.nodes.find(w, scope, line.place) for w in words], line)
        readings = "*MPC BEAM is a rigid beam", "it only keeps a distance"
        if kind == "BEAM" and not self._reading.dialect.is_calculix(line.place, *readings):
            model.rigid_link(masters, nodes)
        elif kind in ("TIE", "PIN"):
            model.tie(nodes, masters, DOFS[: 6 if kind == "TIE" else 3])
        else:  # a pin-ended rigid bar, kept from spinning
            bars = self._reading.helpers(masters, "link")
            model.rigid_link(np.tile(bars, 2), np.append(masters, nodes), pinned=True)
            model.fix(bars, "rx", axes=_along(model.xyz[nodes] - model.xyz[masters], line.place))

    def _equations(self, card: Card, scope: Scope) -> None:
        lines = iter(card.lines)
        for head in lines:
            count = head.at_most(1).integer(0, least=1)
            terms: list[tuple[Ints, int, float]] = []
            while len(terms) < count and (line := next(lines, None)) is not None:
                terms += [
                    (
                        self._mesh.nodes.find(line.text(i), scope, line.place),
                        read_dof(line, i + 1),
                        line.number(i + 2),
                    )
                    for i in range(0, len(line), 3)
                ]
            if len(terms) != count:
                raise head.place.wrong(f"The equation has {len(terms)} terms, not {count}.")
            with self._reading.log.at(head.place):
                for row in zip(*_paired([nodes for nodes, *_ in terms], head), strict=True):
                    parts = (self._terms(n, *term[1:]) for n, term in zip(row, terms, strict=True))
                    self._model.equation([term for part in parts for term in part])

    def _terms(self, node: int, dof: int, factor: float) -> list[tuple[int, str, float]]:
        if node in self.turns and dof < 3:
            node, dof = self.turns[node], dof + 3
        if DOFS[dof] == "warp":
            return [(node, "warp", factor)]
        own, axes = self._mesh.transforms
        direction = axes[node, dof % 3] if node < len(own) else np.eye(3)[dof % 3]
        return self._reading.terms(node, dof, factor * direction)


def _dofs(line: Line, index: int) -> range:
    """A first and a last DOF: the first alone if the last is blank, and all if both are."""
    if not line.text(index):
        return range(6)
    first, last = line.integer(index), line.integer(index + 1, line.integer(index))
    if not 1 <= first <= last <= 6:
        raise line.place.wrong(f"The DOFs are {first} to {last}. Give a range within 1 to 6.")
    return range(first - 1, last)


def _paired(sets: list[Ints], line: Line) -> tuple[Ints, ...]:
    """Sets of nodes that go together one by one; a single node goes with all."""
    if {len(nodes) for nodes in sets} - {1, len(sets[0])}:
        sizes = ", ".join(str(len(nodes)) for nodes in sets)
        raise line.place.wrong(f"The sets have {sizes} nodes. Give as many as the first, or one.")
    return np.broadcast_arrays(*sets)


def _along(vectors: Floats, place: Place) -> Floats:
    """(n, 3, 3) any axes whose first lies along each vector."""
    x = direction_of(vectors, place, "The link")
    y = direction_of(np.cross(np.eye(3)[abs(x).argmin(axis=1)], x), place, "The link")
    return np.stack([x, y, np.cross(x, y)], axis=1)
