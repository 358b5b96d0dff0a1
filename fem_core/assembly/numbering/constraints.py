"""Every constraint of a model as rows of C u = d."""

import functools
from collections.abc import Collection, Iterator

import numpy as np
from scipy import sparse

from fem_core.assembly.numbering.arms import joined_pairs
from fem_core.assembly.numbering.batches import Batch
from fem_core.assembly.numbering.dofs import Dofs
from fem_core.assembly.numbering.links import MeanMotion, MeetingArms, RigidArms, Rows
from fem_core.base.arrays import Bools, Floats, Ints
from fem_core.base.errors import ModelError, listing
from fem_core.contracts.trial import ROTATIONS, SPATIAL_DOFS
from fem_core.model.model import Model
from fem_core.model.records import (
    DEFAULT_CASE,
    OUT_OF_PLANE,
    Constraint,
    Distribution,
    Equation,
    Support,
    Tie,
)


class Constraints:
    """The rows are the held DOFs, then the other linear constraints, then those with lever arms.

    Attributes:
        held: DOFs that are held one by one, ascending.
        size: the number of rows.
        supports: (size,) true for the rows whose forces are reactions.
        links: the constraints with lever arms.
        with_arms: (size,) true for their rows.
    """

    def __init__(self, model: Model, dofs: Dofs, without: Collection[str] = ()) -> None:
        self._model, self._dofs = model, dofs
        self._linear: list[Rows] = []
        self._grounded: list[bool] = []
        self._skewed: dict[bytes, int] = {}
        self._values: dict[str, list[tuple[Ints, Floats]]] = {}
        of_kind: dict[type, list] = {}
        for each in _acting(model, without) if without else model.constraints:
            of_kind.setdefault(type(each), []).append(each)

        self._hold([support for support in of_kind.get(Support, []) if support.axes is None])
        for support in of_kind.get(Support, []):
            if support.axes is not None:
                self._hold_skewed(support, support.axes)
        for tie in of_kind.get(Tie, []):
            for name in dofs.names if tie.dofs == ("all",) else tie.dofs:
                self._tie(tie.a, tie.b, name)
        for equation in of_kind.get(Equation, []):
            self._equate(equation)
        table = dofs.table[:, :6]
        acting = [batch for batch in dofs.batches if batch.groups[0].name not in without]
        self.links: list[RigidArms | MeetingArms | MeanMotion] = []
        masters, nodes, pinned = joined_pairs(model.constraints)
        if len(nodes):
            self._link(masters, nodes, pinned, acting)
        linked = [link.turning for link in self.links if isinstance(link, MeetingArms)]
        idle = dofs.arms.idle(acting, np.ravel(linked))
        self._add(Rows(idle[:, None], np.ones((len(idle), 1))), grounded=False)
        means = of_kind.get(Distribution, [])
        for each, tip in zip(means, dofs.arms.of_means(means, acting), strict=True):
            self.links.append(MeanMotion(each, tip, model.xyz, table))

        unmoved = self._padded(None)
        sizes = [len(link.gap(unmoved)) for link in self.links]
        self._link_starts = len(self._grounded) + np.cumsum([0, *sizes])
        self.size = int(self._link_starts[-1])
        self.supports = np.pad(np.array(self._grounded, dtype=bool), (0, sum(sizes)))
        self.with_arms = np.arange(self.size) >= self._link_starts[0]

    @functools.cached_property
    def lengths(self) -> Floats:
        """(DOFs,) `Dofs.lengths`, with the area that turns a link's rate of twist into a length."""
        lengths = self._dofs.lengths.copy()
        for link in self.links:
            further = link.dofs[(link.dofs >= 0) & (self._dofs.kind[link.dofs] >= 6)]
            lengths[further] = self._model.nodes.size**2
        return lengths

    def gradient(self, u: Floats | None = None) -> sparse.csr_array:
        """C, (size, DOFs), at finite displacements `u` or else in the unmoved structure."""
        held = Rows(self.held[:, None], np.ones((len(self.held), 1)))
        moved = self._padded(u)
        parts = [held, *self._linear, *(link.rows(moved) for link in self.links)]
        widths = np.concatenate([np.full(len(part.dofs), part.dofs.shape[1]) for part in parts])
        rows = np.arange(self.size).repeat(widths)
        columns = np.concatenate([part.dofs.ravel() for part in parts])
        values = np.concatenate([part.coefficients.ravel() for part in parts])
        kept = (columns >= 0) & (values != 0)
        shape = (self.size, self._dofs.size)
        return sparse.csr_array((values[kept], (rows[kept], columns[kept])), shape=shape)

    @functools.cached_property
    def unmoved(self) -> sparse.csr_array:
        """`gradient` in the unmoved structure."""
        return self.gradient()

    def gap(self, u: Floats) -> Floats:
        """(size,) how far finite displacements break the constraints that have lever arms."""
        moved = self._padded(u)
        gaps = [link.gap(moved) for link in self.links]
        return np.concatenate([np.zeros(self._link_starts[0]), *gaps])

    def stiffness(
        self, multipliers: Floats, u: Floats | None = None
    ) -> Iterator[tuple[Ints, Floats]]:
        """The geometric stiffness of the forces in lever arms, as DOFs and matrices."""
        moved = self._padded(u)
        for link, own in zip(
            self.links, np.split(multipliers, self._link_starts)[1:], strict=False
        ):
            if own.any():
                yield link.dofs, link.stiffness(moved, own)

    def values(self, case: str) -> Floats:
        """(size,) the right-hand side d of one load case."""
        d = np.zeros(self.size)
        if case in self._values:
            rows, values = map(np.concatenate, zip(*self._values[case], strict=True))
            d[rows] = values
            if np.any(differs := abs(d[rows] - values) > 1e-12 * abs(values)):
                row, other = rows[differs][0], values[differs][0]
                raise ModelError(
                    f"Conflicting constraints: {self.describe([row])} is held at both "
                    f"{other:g} and {d[row]:g} in load case {case!r}. "
                    "Fix it once, or give each value its own case."
                )
        return d

    def describe(self, rows: Ints | list[int]) -> str:
        """The DOFs that some rows involve."""
        return listing(map(self._dofs.label, np.unique(self.unmoved[rows].indices)[:9]))

    def _padded(self, u: Floats | None) -> Floats:
        """`u` and then a zero, which an absent DOF reads."""
        return np.zeros(self._dofs.size + 1) if u is None else np.append(u, 0.0)

    def _link(self, masters: Ints, nodes: Ints, pinned: Bools, acting: list[Batch]) -> None:
        dofs, table = self._dofs, self._dofs.table[:, :6]
        first, second = dofs.arms.of_links(masters, nodes, pinned, acting)
        flexible = first.flexible | second.flexible
        for name in ROTATIONS:
            self._tie(masters[~flexible & ~pinned], nodes[~flexible & ~pinned], name)
        self._equal(dofs.arms.running_on(acting))
        if not flexible.all():
            arms = RigidArms(masters[~flexible], nodes[~flexible], self._model.xyz, table)
            self.links.append(arms)
        if flexible.any():
            pairs = masters[flexible], nodes[flexible], pinned[flexible]
            tips = first.take(flexible), second.take(flexible)
            self.links.append(MeetingArms(*pairs, tips, table))

    def _hold(self, supports: list[Support]) -> None:
        dofs = self._dofs
        alike: dict[tuple[tuple[str, ...], str, str | None], list[Support]] = {}
        for support in supports:
            alike.setdefault((support.dofs, support.case, support.group), []).append(support)
        found = []
        for (names, case, group), same in alike.items():
            nodes = np.concatenate([support.nodes for support in same])
            values = np.concatenate([support.value for support in same])
            for name in dofs.names if names == ("all",) else names:
                rows, held = dofs.every(nodes, name)
                if group is not None:
                    chosen = held == dofs.of(nodes, name, group)[rows]
                    rows, held = rows[chosen], held[chosen]
                found.append((case, held, values[rows]))
                if names != ("all",):
                    self._refuse_idle(np.delete(nodes, rows), np.delete(values, rows), name)
        if self._model.plane is not None:
            kinds = [dofs.names.index(name) for name in OUT_OF_PLANE[self._model.plane]]
            outside = np.flatnonzero(np.isin(dofs.kind, kinds) & ~dofs.own | dofs.running)
            cases = {DEFAULT_CASE, *(case for case, *_ in found)}
            found += [(case, outside, np.zeros(len(outside))) for case in cases]
        self.held = np.unique(
            np.concatenate([np.empty(0, np.int64), *(held for _, held, _ in found)])
        )
        self._grounded += [True] * len(self.held)
        for case, held, values in found:
            self._values.setdefault(case, []).append((np.searchsorted(self.held, held), values))

    def _hold_skewed(self, support: Support, axes: Floats) -> None:
        for name in SPATIAL_DOFS if support.dofs == ("all",) else support.dofs:
            if name not in SPATIAL_DOFS:
                raise ModelError(f"fix: {name!r} has no direction. Hold it without axes=.")
            triple, axis = divmod(SPATIAL_DOFS.index(name), 3)
            terms, directions = self._dofs.table[support.nodes, 3 * triple :][:, :3], axes[:, axis]
            idle = (terms < 0).all(axis=1)
            self._refuse_idle(support.nodes[idle], support.value[idle], name)
            # The same support given again, as for a settlement, is the same row.
            keys = np.hstack([terms, np.round(directions * 1e12)]).astype(np.int64)
            start, known = len(self._grounded), len(self._skewed)
            rows = np.array(
                [self._skewed.setdefault(key.tobytes(), len(self._skewed)) for key in keys]
            )
            numbers, first = np.unique(rows, return_index=True)
            new = first[numbers >= known]
            self._add(Rows(terms[new], directions[new]), grounded=True)
            self._values.setdefault(support.case, []).append((rows + start - known, support.value))

    def _tie(self, a: Ints, b: Ints, name: str) -> None:
        pairs = np.column_stack([self._dofs.of(a, name), self._dofs.of(b, name)])
        self._equal(pairs[pairs[:, 0] >= 0])

    def _equal(self, pairs: Ints) -> None:
        self._add(Rows(pairs, np.tile([1.0, -1.0], (len(pairs), 1))), grounded=False)

    def _equate(self, equation: Equation) -> None:
        terms = zip(equation.nodes, equation.dofs, strict=True)
        dofs = np.array([self._dofs.of(node, name) for node, name in terms])
        for term in np.flatnonzero((dofs < 0) & (equation.coefficients != 0)):
            raise ModelError(
                f"equation: {self._model.describe(equation.nodes[term])} has no "
                f"{equation.dofs[term]}, as no element there uses it. Leave that term out."
            )
        row = np.array([len(self._grounded)])
        self._values.setdefault(equation.case, []).append((row, np.array([equation.value])))
        self._add(
            Rows(dofs[None], equation.coefficients[None]), grounded=not np.ptp(equation.nodes)
        )

    def _add(self, rows: Rows, grounded: bool) -> None:
        self._linear.append(rows)
        self._grounded += [grounded] * len(rows.dofs)

    def _refuse_idle(self, nodes: Ints, values: Floats, name: str) -> None:
        for node, value in zip(nodes[values != 0], values[values != 0], strict=True):
            raise ModelError(
                f"fix: {self._model.describe(node)} is to move by {name} = {value:g}, but no "
                "element there uses that DOF. Move another node, or add the element."
            )


def _acting(model: Model, without: Collection[str]) -> Iterator[Constraint]:
    """The constraints that act in a stage.

    A `distribute` constraint is inactive until one of its nodes has an element. So is an equation
    between several nodes without one and at most one other.
    """
    waiting = np.zeros(len(model.nodes), dtype=bool)
    for group in sorted(model.groups.values(), key=lambda group: group.name not in without):
        waiting[group.cells] = group.name in without
    for each in model.constraints:
        if isinstance(each, Support):
            absent = each.name in without
        elif isinstance(each, Distribution):
            absent = bool(waiting[each.nodes].all())
        elif isinstance(each, Equation) and not each.value:
            waits = waiting[np.unique(each.nodes)]
            absent = waits.sum() >= max(2, len(waits) - 1)
        else:
            absent = False
        if not absent:
            yield each
