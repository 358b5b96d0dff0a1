"""Batches: groups of one kind joined, so that one kernel call serves them all."""

import functools
from collections.abc import Collection, Hashable, Iterable, Iterator, Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from fem_core.assembly.numbering import guards
from fem_core.base.arrays import Array, Bools, Floats, Ints
from fem_core.base.errors import ModelError, NotFiniteError, listing
from fem_core.base.jit import kernel
from fem_core.base.threads import in_order
from fem_core.base.varying import VaryingError
from fem_core.contracts.cells import Cells
from fem_core.contracts.element import Element
from fem_core.contracts.loads import Load, Loads, SampledLoad
from fem_core.contracts.protocols.nonlinear import whole_layout
from fem_core.contracts.trial import SPATIAL_DOFS, TRANSLATIONS, Response, Trial
from fem_core.geometry.rotations import skew
from fem_core.linalg.pattern import Symmetric
from fem_core.model.groups import Group
from fem_core.model.model import Model

CHUNK_WORK = 2**23
"""Cells per call times their DOFs cubed: about a millisecond, which hides a thread's overhead."""


class Batch:
    """Groups that one element object answers for. It calls the contract and checks the answers.

    Attributes:
        element: the one that answers for them all.
        groups, starts: group i holds the rows from starts[i] to starts[i + 1].
        cells: all n cells, with their properties.
        used: (n, m) which DOFs each cell has.
        lent: (n, m) those of them that it has only because their nodes have them anyway.
        dofs: (n, m) their numbers in the system; -1 where unused.
        guarded: `respond` is a plugin's, and is refused if it writes to its trial.
    """

    def __init__(self, model: Model, groups: list[Group]) -> None:
        self.element: Element = groups[0].element.joined([group.element for group in groups])
        self.groups = groups
        self.guarded = guards.is_foreign(self.element, "respond")
        self._tests_loads = self.guarded or guards.is_foreign(self.element, "load_vector")
        self._tested_loads: set[str] = set()
        self._node_name = model.nodes.name
        counts = np.array([len(group.cells) for group in groups])
        self.starts = np.concatenate([[0], np.cumsum(counts)])
        nodes = np.concatenate([group.cells for group in groups])
        self.width = len(self.element.dofs) * nodes.shape[1] + len(self.element.own_dofs)
        xyz, imperfection = model.xyz.take(nodes, axis=0), None
        if model.imperfection is not None:
            later = len(model.nodes) - len(model.imperfection)
            imperfection = np.pad(model.imperfection, ((0, later), (0, 0)))[nodes]
        opens = np.repeat([not group.chain for group in groups], counts)
        opens[self.starts[:-1]] = True
        member = np.cumsum(opens) - 1
        span, length = _spans(xyz, member, groups[0].shape == "line")
        ids, properties = np.arange(len(nodes)), _joined_properties(groups, counts)
        cells = Cells(
            groups[0].shape, nodes, xyz, imperfection, member, span, length,
            ids, self.describe, model.plane, properties,
        )  # fmt: skip
        self.cells = cells
        self.add_properties("prepare", self.element.prepare(cells))
        used, shape = self._marks("used"), (len(nodes), self.width)
        self.used = np.ones(shape, dtype=bool) if used is None else used
        self.lent = np.zeros(shape, dtype=bool)
        self.dofs: Ints = np.full(shape, -1)

    def __len__(self) -> int:
        return len(self.cells)

    def add_properties(self, method: str, found: Mapping[str, Array]) -> None:
        """Give the cells the properties that a method of the element has found."""
        for name, values in found.items():
            if np.shape(values)[:1] != (len(self),):
                wanted = (len(self), ...)
                raise self._misshapen(f"{method} ({name})", np.shape(values), wanted, self.cells)
        arrays = {name: np.ascontiguousarray(values) for name, values in found.items()}
        self.cells = replace(self.cells, properties={**self.cells.properties, **arrays})

    def keep_to_first_order(self) -> None:
        """Ask the element to leave out the geometric stiffness of its initial forces."""
        self.cells = replace(self.cells, first_order=True)
        vars(self).pop("chunks", None)

    def locate(self, row: int) -> tuple[Group, int]:
        """The group that holds a row, and the cell's index in it."""
        place = int(np.searchsorted(self.starts, row, side="right")) - 1
        return self.groups[place], int(row - self.starts[place])

    def describe(self, row: int) -> str:
        """A cell in the user's words."""
        group, index = self.locate(row)
        nodes = listing(map(self._node_name, group.cells[index]))
        name = index if group.labels is None else group.labels[index]
        return f"cell {name} of group {group.name!r} (nodes {nodes})"

    @functools.cached_property
    def chunks(self) -> list[tuple[slice, Cells]]:
        """The cells in pieces of equal size, whatever the thread count."""
        pieces = -(-len(self) * self.width**3 // CHUNK_WORK)
        size = -(-len(self) // max(pieces, 1))
        rows = [slice(i, min(i + size, len(self))) for i in range(0, len(self), size)]
        return [(part, self.cells.take(part)) for part in rows]

    @functools.cached_property
    def translations(self) -> dict[str, list[int]]:
        """The columns of `ux`, `uy` and `uz`, for those that the element has."""
        names = tuple(self.element.dofs) * self.cells.nodes.shape[1]
        return {
            name: [column for column, other in enumerate(names) if other == name]
            for name in TRANSLATIONS
            if name in names
        }

    def relative(self, stiffness: Floats, u: Floats, rows: slice) -> Floats:
        """(..., n, m) `u` less its first node's rigid motion, wherever that costs no force.

        Rounding a short cell's stiffness would give that motion forces that are out of balance.
        """
        columns = np.array(list(self.translations.values()), dtype=np.int64, ndmin=2)
        relative = np.array(u, ndmin=3, order="C")
        stiffness = np.require(stiffness, float, ["C", "W"])
        if columns.size:
            _take_off_translation(stiffness, columns, relative)
        if self.cells.shape == "line" and tuple(self.element.dofs[:6]) == SPATIAL_DOFS:
            xyz = self.cells.xyz[rows]
            _take_off_turn(
                stiffness, -skew(xyz[:, 1] - xyz[:, 0]), len(self.element.dofs), relative
            )
        return relative.reshape(u.shape)

    def elastic_forces(self, u: Floats, known: Iterable[tuple[slice, Floats]] | None) -> Floats:
        """(k, n, m) the stiffness times each of k sets of displacements.

        Args:
            known: `matrices("stiffness")`, if they are at hand.
        """
        forces = np.empty(u.shape)
        for rows, stiffness in self.matrices("stiffness") if known is None else known:
            moved = self.relative(stiffness, u[:, rows], rows)
            forces[:, rows] = (stiffness @ moved.transpose(1, 2, 0)).transpose(2, 0, 1)
        return forces

    def block(
        self, matrices: Floats, loads: Loads, rows: slice = slice(None)
    ) -> tuple[Ints, Floats]:
        """Some cells' matrices with their DOF numbers, for assembly."""
        block = self.dofs[rows], matrices
        return Symmetric(*block) if self.element.is_symmetric(loads) else block

    def matrices(
        self, method: str, trial: Trial | None = None, *more: Any
    ) -> Iterator[tuple[slice, Floats]]:
        """A matrix method's answers chunk by chunk: the rows, and their (n, m, m) matrices."""

        def work(chunk: tuple[slice, Cells]) -> tuple[slice, Floats | None]:
            rows, cells = chunk
            arguments = () if trial is None else (self.lend(method, trial.take(rows)), *more)
            answer = getattr(self.element, method)(cells, *arguments)
            if answer is None and method != "stiffness":
                return rows, None
            return rows, self.checked(method, answer, cells, self.width, self.width)

        return ((rows, k) for rows, k in in_order(work, self.chunks) if k is not None)

    def lend(self, method: str, trial: Trial) -> Trial:
        """The trial to give to a method. A plugin gets a copy, so it cannot spoil earlier steps."""
        return guards.copy_of(trial) if guards.is_foreign(self.element, method) else trial

    def vector(self, method: str, *arguments: Any) -> Floats | None:
        """A vector method's (n, m) answer, or None."""
        answer = getattr(self.element, method)(self.cells, *arguments)
        return None if answer is None else self.checked(method, answer, self.cells, self.width)

    def initial_state(self, branches: bool = False) -> Floats:
        """(n, s) state before any load. With `branches`, the one for event-to-event stepping."""
        method = "initial_branches" if branches else "initial_state"
        state = getattr(self.element, method)(self.cells)
        return self.checked(method, state, self.cells, -1, finite=False)

    def state_layout(self, branches: bool) -> dict[str, int]:
        """The name and the width of each part of that state."""
        element, cell = self.element, self.cells.take(slice(1))
        state = element.initial_branches(cell) if branches else element.initial_state(cell)
        return whole_layout(element, element.state_layout(cell, branches), np.shape(state)[1])

    def respond(self, trial: Trial, rows: Ints | None = None) -> Response:
        """`Element.respond` for all cells, or for some rows; `trial` is for all."""
        answer = self._respond(trial, rows)
        if self._tests_loads:
            self._test_loads(trial)
        return answer

    def _test_loads(self, trial: Trial) -> None:
        """See that `respond` takes each kind of load, the first time that it acts."""
        for kind, load in trial.loads.items():
            if kind not in self._tested_loads and load.value.any():
                rows, columns = guards.sample(load), list(self.translations.values())
                cells, own = self.cells.take(rows), trial.take(rows)
                guards.refuse_ignored(self.element, cells, own, kind, columns)
                self._tested_loads.add(kind)

    def _respond(self, trial: Trial, rows: Ints | None) -> Response:
        def work(chunk: tuple[slice | Ints, Cells]) -> Response:
            part, cells = chunk
            return self.response(cells, trial.take(part))

        if rows is not None:
            return work((rows, self.cells.take(rows)))
        if len(self.chunks) == 1:
            return work(self.chunks[0])
        whole: list[Floats] = []
        for (part, _), answer in zip(self.chunks, in_order(work, self.chunks), strict=True):
            whole = whole or [np.empty((len(self), *each.shape[1:])) for each in answer]
            for array, each in zip(whole, answer, strict=True):
                array[part] = each
        return Response(*whole)

    def response(self, cells: Cells, trial: Trial) -> Response:
        """`Element.respond` for some cells and their own trial."""
        given = guards.copy_of(trial) if self.guarded else trial
        answer = self.element.respond(cells, given)
        if self.guarded:
            guards.refuse_writing(self.element, trial, given)
        if not isinstance(answer, tuple) or len(answer) != 3:
            raise ModelError(
                f"{type(self.element).__name__}.respond returned a {type(answer).__name__} for "
                f"{cells.label(0)}. It must return Response(force, tangent, state)."
            )
        return Response(
            self.checked("respond", answer[0], cells, self.width),
            self.checked("respond", answer[1], cells, self.width, self.width),
            self.checked("respond", answer[2], cells, -1, finite=False),
        )

    def named_state(self, trial: Trial, rows: slice) -> dict[str, Floats]:
        """The parts of the state that some rows reach in a trial, which is for all."""
        cells, own = self.cells.take(rows), trial.take(rows)
        layout = self.state_layout(self.element.on_branches(cells, own))
        state = self.response(cells, own).state
        self.checked("respond", state, cells, sum(layout.values()), finite=False)
        parts = self.element.split_state(cells, state.copy(), layout)
        return dict(self.named("split_state", parts, cells))

    def borrowed(self) -> Bools | None:
        """(n, m) `Element.borrowed`, or None."""
        return self._marks("borrowed")

    def read_load(self, element: Element, cells: Cells, given: Mapping[str, Any]) -> list[Load]:
        """`Element.read_load` of one of the groups' elements, for some cells."""
        given = {k: v.replay() if isinstance(v, SampledLoad) else v for k, v in given.items()}
        tables = element.read_load(cells, **given)
        for table in tables:
            if len(table.cell):
                loaded, tail = cells.take(table.cell), np.shape(table.value)[1:]
                self.checked("read_load", table.value, loaded, *tail)
        return tables

    def outputs(
        self, element: Element, cells: Cells, trial: Trial, **options: Any
    ) -> Mapping[str, Array]:
        """`Element.outputs` of one of the groups' elements. Options may ask for other rows."""
        answer = element.outputs(cells, self.lend("outputs", trial), **options)
        return answer if options else self.named("outputs", answer, cells)

    def named(
        self, method: str, answer: Any, cells: Cells, unknown: Collection[str] = ()
    ) -> Mapping[str, Array]:
        """Named arrays, once each has a row per cell. Only those in `unknown` may hold NaN."""
        if not isinstance(answer, Mapping):
            raise ModelError(
                f"{type(self.element).__name__}.{method} returned a {type(answer).__name__} for "
                f"{cells.label(0)}. It must return a dict of arrays."
            )
        for name, values in answer.items():
            numeric = np.asarray(values).dtype.kind == "f" and name not in unknown
            checked = values if numeric else np.zeros(np.shape(values))
            self.checked(f"{method} ({name})", checked, cells, *np.shape(values)[1:], finite=False)
        return answer

    def checked(
        self, method: str, answer: Any, cells: Cells, *tail: int, finite: bool = True
    ) -> Floats:
        """An element's answer, once it has shape (n, *tail) and is finite. -1 is any length.

        Without `finite` it may hold infinities, but still no NaN.
        """
        shape, wanted = np.shape(answer), (len(cells), *tail)
        if len(shape) != len(wanted) or any(
            w not in (-1, s) for s, w in zip(shape, wanted, strict=True)
        ):
            raise self._misshapen(method, shape, wanted, cells)
        array = np.ascontiguousarray(answer, dtype=float)
        good = np.isfinite(array) if finite else ~np.isnan(array)
        if not good.all():
            bad = ~good.reshape(len(cells), -1).all(axis=1)
            raise NotFiniteError(
                f"{type(self.element).__name__}.{method} returned NaN or infinity for "
                f"{cells.labels(bad)}. Check the cell's geometry and properties, and that method."
            )
        return array

    def _marks(self, method: str) -> Bools | None:
        answer = self.vector(method)
        return None if answer is None else answer != 0

    def _misshapen(self, method: str, shape: Any, wanted: Any, cells: Cells) -> ModelError:
        return ModelError(
            f"{type(self.element).__name__}.{method} returned shape {shape} for the {len(cells)} "
            f"cells from {cells.label(0)}. It must return shape {wanted}."
        )


def make_batches(model: Model, aside: Collection[str]) -> list[Batch]:
    """Join the model's groups by kind, keeping those named in `aside` apart from the rest."""
    keys: dict[int, tuple] = {}
    kinds: dict[Hashable, list[Group]] = {}
    for group in model.groups.values():
        element = group.element
        if id(element) not in keys:
            keys[id(element)] = (
                type(element),
                tuple(element.dofs),
                element.own_dofs,
                element.batch_key(),
            )
        kinds.setdefault((keys[id(element)], group.shape, group.name in aside), []).append(group)
    batches = [batch for groups in kinds.values() for batch in _batches(model, groups)]
    families: dict[tuple, list[Batch]] = {}
    for batch in batches:
        families.setdefault((batch.element.relate, batch.groups[0].name in aside), []).append(batch)
    for (relate, _), family in families.items():
        for batch, found in zip(family, relate([each.cells for each in family]), strict=True):
            batch.add_properties("relate", found)
    for batch in batches:
        if batch.element.provides("meet"):
            others = [other.cells for other in batches if other is not batch]
            batch.add_properties("meet", batch.element.meet(batch.cells, others))
    return batches


def _batches(model: Model, groups: list[Group]) -> list[Batch]:
    """One batch, or one for each group if `dofs` or `prepare` reads numbers that differ."""
    try:
        return [Batch(model, groups)]
    except VaryingError:
        return [Batch(model, [group]) for group in groups]


@kernel
def _take_off_translation(stiffness: Floats, columns: Ints, u: Floats) -> None:
    """`columns` (d, nodes) lists each direction's DOFs, and `u` is (k, n, m)."""
    for cell in range(len(stiffness)):
        for direction in columns:
            resultant = largest = 0.0
            for row in stiffness[cell]:
                total = 0.0
                for column in direction:
                    total += row[column]
                    largest = max(largest, abs(row[column]))
                resultant = max(resultant, abs(total))
            if resultant <= 1e-13 * largest:
                for each in range(len(u)):
                    first = u[each, cell, direction[0]]
                    for column in direction:
                        u[each, cell, column] -= first


@kernel
def _take_off_turn(stiffness: Floats, sweep: Floats, second: int, u: Floats) -> None:
    """`sweep` (n, 3, 3) moves the second node, whose DOFs start at `second`, as the first turns."""
    for cell in range(len(stiffness)):
        for axis in range(3):
            x, y, z = sweep[cell, 0, axis], sweep[cell, 1, axis], sweep[cell, 2, axis]
            columns = (3 + axis, second + 3 + axis, second, second + 1, second + 2)
            rigid, resultant, largest = (1.0, 1.0, x, y, z), 0.0, 0.0
            for i, row in enumerate(stiffness[cell]):
                net = gross = 0.0
                for j in range(5):
                    net += row[columns[j]] * rigid[j]
                    gross += abs(row[columns[j]] * rigid[j])
                scale = np.sqrt(abs(row[i]) + 1e-300)
                resultant, largest = max(resultant, abs(net) / scale), max(largest, gross / scale)
            if resultant <= 1e-13 * largest:
                for each in range(len(u)):
                    turn = u[each, cell, 3 + axis]
                    for j in range(5):
                        u[each, cell, columns[j]] -= turn * rigid[j]


def _spans(xyz: Floats, member: Ints, lines: bool) -> tuple[Floats, Floats]:
    """Where each cell starts and ends along its member, and that member's length."""
    span = np.tile([0.0, 1.0], (len(xyz), 1))
    if not lines:
        return span, np.zeros(len(xyz))
    length = np.linalg.norm(xyz[:, 1] - xyz[:, 0], axis=1)
    total = np.bincount(member, length).astype(float)[member]
    inner = np.flatnonzero(member[1:] == member[:-1])
    share = np.divide(length, total, out=np.zeros(len(xyz)), where=total > 0)
    before = np.cumsum(share) - share
    reached = before - before[np.searchsorted(member, member)]
    span[inner, 1] = span[inner + 1, 0] = reached[inner + 1]
    return span, total


def _joined_properties(groups: list[Group], counts: Ints) -> dict[str, Array]:
    """Each property of the groups' elements, with one row per cell."""
    by_id = {id(group.element): group.element for group in groups}
    places = dict(zip(by_id, range(len(by_id)), strict=True))
    which = np.array([places[id(group.element)] for group in groups])
    given = [element.properties() for element in by_id.values()]
    joined = {}
    for name in given[0]:
        values = [properties[name] for properties in given]
        try:
            table = np.array(values)
        except ValueError:
            table = None
        if table is not None and table.shape[1:2] in ((), (1,)):
            joined[name] = (table if table.ndim == 1 else table[:, 0])[which].repeat(counts, axis=0)
        else:
            parts = [_per_cell(g, name, values[i]) for g, i in zip(groups, which, strict=True)]
            joined[name] = np.ascontiguousarray(np.concatenate(parts))
    return joined


def _per_cell(group: Group, name: str, value: Any) -> Array:
    array = np.atleast_1d(value)
    if len(array) not in (1, len(group)):
        raise ModelError(
            f"Group {group.name!r} has {len(group)} cells, but its {type(group.element).__name__} "
            f"has {len(array)} values of {name}. Give one value, or one for each cell."
        )
    return np.broadcast_to(array, (len(group), *array.shape[1:]))
