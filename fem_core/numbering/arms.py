"""How the arms that hang on a node move with the further DOFs of its cells, such as warping.

An element type says so in `arm_motion`. This module finds which cell carries each arm, and
whether the arm stands alone or is one of a seam: a row of arms, or of shared nodes, that joins the
cell along its length to another cell.
"""

import functools
from collections.abc import Collection
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
from scipy import sparse

from fem_core.arrays import Bools, Floats, Ints, ranges, unit
from fem_core.carried import Carried
from fem_core.element import ALONE, BESIDE_LINE, BESIDE_SURFACE, ROTATIONS, ArmsOn
from fem_core.modelling.model import Model
from fem_core.modelling.records import Distribution, RigidLink
from fem_core.numbering.batches import Batch
from fem_core.numbering.running import partners

PARALLEL = np.cos(np.radians(10))
"""A side of a surface within this angle of a line cell runs along it."""


class Tips(NamedTuple):
    """The tips of n arms, as `Carried` takes them.

    Attributes:
        dof: (n,) the further DOF that moves each, or -1.
        arm: (n, 3) from the node to the tip.
        node, point: (n, 6) the shift and turn of the node, and of the tip, per unit of that DOF.
    """

    dof: Ints
    arm: Floats
    node: Floats
    point: Floats

    @property
    def shift(self) -> Floats:
        """(n, 3) how far the tips move, per unit of that DOF, while their nodes stay still."""
        return self.point[:, :3] - self.node[:, :3] - np.cross(self.node[:, 3:], self.arm)

    @property
    def flexible(self) -> Bools:
        """(n,) the tips that do not simply move rigidly with their node."""
        return self.shift.any(axis=1) | np.any(self.node[:, 3:] != self.point[:, 3:], axis=1)

    def take(self, rows: Bools | slice) -> "Tips":
        return Tips(*(each[rows] for each in self))

    def carried(self, u: Floats) -> Carried:
        """The tips after the displacements (n, 7) of their nodes and further DOFs."""
        return Carried(self.arm, self.node, self.point, u)


@dataclass(frozen=True, eq=False)
class _Ends:
    """Ends of line cells that have a further DOF, each (e,). `far` is the node at the other end."""

    batch: Ints
    row: Ints
    corner: Ints
    node: Ints
    far: Ints
    dof: Ints

    def take(self, rows: Ints | Bools) -> "_Ends":
        return _Ends(*(each[rows] for each in vars(self).values()))


class Arms:
    """The arms of a numbered model. It gives cells the property "node_motion"."""

    def __init__(self, model: Model, batches: list[Batch], running: Bools) -> None:
        self._xyz, self._batches = model.xyz, batches
        self._ends = ends = _cell_ends(batches)
        self._on_arm = np.zeros(len(ends.dof), dtype=bool)
        self._links = joined_pairs(model.constraints)
        self._through = np.bincount(ends.dof, minlength=len(running)) > 1
        self._tied = np.empty((0, 2), dtype=np.int64)
        if not len(ends.dof):
            return
        if len(self._links[0]):
            self._tied = self._pair_across_links(running)
            self._through[self._tied] = True
        seam = _largest_by(ends.dof, self._seam(ends, ends.node))
        motion = self._ask(ends, self._xyz[ends.node], seam, ends.node)[0]
        self._on_arm = motion.any(axis=1)
        for index in np.unique(ends.batch[self._on_arm]):
            batch, own = batches[index], ends.batch == index
            table = np.zeros((len(batch), 2, 6))
            table[ends.row[own], ends.corner[own]] = motion[own]
            properties = {**batch.cells.properties, "node_motion": table}
            batch.cells = replace(batch.cells, properties=properties)

    def of_loads(self, nodes: Ints, arms: Floats, acting: Collection[Batch]) -> Tips:
        """The points of action of loads with an offset."""
        return self._tips(self._carriers(acting), nodes, nodes, nodes, arms)[0]

    def of_means(self, means: list[Distribution], acting: Collection[Batch]) -> list[Tips]:
        """What follows the mean motion of some nodes, with its motion referred to their master.

        Nodes that fill a cut across the cell stand for its whole section, and others for a point.
        """
        if not means:
            return []
        ends, masters = self._carriers(acting), np.array([each.master for each in means])
        centroids = np.array([each.weights @ self._xyz[each.nodes] for each in means])
        tips = self._tips(ends, masters, masters, masters, centroids - self._xyz[masters])[0]
        for row in np.flatnonzero(tips.point.any(axis=1)):
            far = ends.far[ends.dof == tips.dof[row]][0]
            along = unit(self._xyz[far] - self._xyz[masters[row]])
            if _fills_cut(self._xyz[means[row].nodes] - centroids[row], along):
                tips.point[row] = 0.0
        tips.point[:, :3] -= np.cross(tips.point[:, 3:], tips.arm)
        tips.arm[:] = 0.0
        return [tips.take(slice(row, row + 1)) for row in range(len(means))]

    def of_links(
        self, masters: Ints, nodes: Ints, pinned: Bools, acting: Collection[Batch]
    ) -> tuple[Tips, Tips]:
        """Where the two sides of each link meet, as its master and as its node carry that point."""
        ends = self._carriers(acting)
        carries = np.zeros(len(self._xyz), dtype=bool)
        carries[ends.node] = True
        owner = _owners(carries, masters[~pinned], nodes[~pinned])
        sides, span = np.stack([masters, nodes]), self._xyz[nodes] - self._xyz[masters]
        owners = np.stack([owner[masters], np.where(pinned, -1, owner[nodes])])

        # A cell's side reaches across to the other node. Of two, the firmer hold does so, or else
        # they meet half-way.
        firmness = np.stack(
            [
                self._tips(ends, owners[i], sides[i], sides[1 - i], sign * span)[1]
                for i, sign in enumerate((1, -1))
            ]
        )
        # A member that is linked to a joint hangs on that joint, as it would on an offset.
        member = np.zeros(len(self._xyz), dtype=bool)
        for batch in self._batches if carries.any() else ():
            member[batch.cells.nodes[_bends(batch)]] = True
        alone = firmness.max(axis=0) <= 1 + ALONE
        owners[:, alone & member[sides].any(axis=0) & ~carries[sides].any(axis=0)] = -1
        both = carries[sides].all(axis=0) & ~pinned
        share = np.where(carries[nodes] & ~pinned, 0.0, 1.0)
        share[both] = (1 + np.sign(firmness[0] - firmness[1]))[both] / 2
        stacked = both & (firmness.max(axis=0) == 1 + BESIDE_LINE)
        least = np.where(stacked, BESIDE_SURFACE, ALONE)

        def side(i: int, reach: Floats) -> Tips:
            at = np.where(reach == 0, sides[i], sides[1 - i])
            return self._tips(ends, owners[i], sides[i], at, reach[:, None] * span, least)[0]

        return side(0, share), side(1, share - 1)

    def running_on(self, acting: Collection[Batch]) -> Ints:
        """(r, 2) the running DOFs of members that run on into each other across rigid links."""
        return self._tied[np.isin(self._tied, self._acting(acting).dof).all(axis=1)]

    def _pair_across_links(self, running: Bools) -> Ints:
        masters, nodes, pinned = self._links
        ends, body = self._ends, _components(masters[~pinned], nodes[~pinned], len(self._xyz))
        linked = np.bincount(body)[body[ends.node]] > 1
        ends = ends.take(linked & running[ends.dof] & ~self._through[ends.dof])
        outward = unit(self._xyz[ends.far] - self._xyz[ends.node])
        own = np.arange(len(outward))
        partner = partners(body[ends.node], outward, own)
        seam = np.full(len(own), BESIDE_LINE)
        near = self._ask(ends, self._xyz[ends.node[partner]], seam, ends.node)[1]
        first = (own < partner) & (near | near[partner]) & (ends.node != ends.node[partner])
        return np.column_stack([ends.dof, ends.dof[partner]])[first]

    def _acting(self, acting: Collection[Batch]) -> _Ends:
        return self._ends.take(np.array([b in acting for b in self._batches])[self._ends.batch])

    def _carriers(self, acting: Collection[Batch]) -> _Ends:
        """The ends that carry arms. A node that joins the arms of several members is no point of
        any one of them, and carries its own arms rigidly."""
        ends, size = self._ends, len(self._xyz)
        members = np.bincount(ends.node[np.unique(ends.dof, return_index=True)[1]], minlength=size)
        on_arm = np.bincount(ends.node[self._on_arm], minlength=size) > 0
        ends = self._acting(acting)
        return ends.take(~(on_arm & (members > 1))[ends.node])

    def _tips(
        self, ends: _Ends, owners: Ints, nodes: Ints, at: Ints, arms: Floats, least: Ints | int = 0
    ) -> tuple[Tips, Ints]:
        """Arms from `nodes`, which the cells at the nodes `owners` carry, and how firmly each is
        held: 0 if out of reach, or else 1 more than its seam, which is that of the node `at`."""
        n = len(nodes)
        tips = Tips(np.full(n, -1), arms, np.zeros((n, 6)), np.zeros((n, 6)))
        firmness = np.zeros(n, dtype=np.int64)
        first, counts = _matches(ends.node, owners)
        if not counts.any():
            return tips, firmness
        arm, ends = np.arange(n).repeat(counts), ends.take(ranges(first, counts))
        # The cells on both sides of a node share a DOF, and carry an arm together.
        _, start, member = np.unique(
            arm * (ends.dof.max() + 1) + ends.dof, return_index=True, return_inverse=True
        )
        own_seam = _largest_by(member, self._seam(ends, nodes[arm]))
        seam = _largest_by(member, self._seam(ends, at[arm]))
        seam = np.maximum(seam, np.broadcast_to(least, n)[arm])
        node = self._ask(ends, self._xyz[nodes[arm]], own_seam, nodes[arm])[0]
        point, near = self._ask(ends, self._xyz[nodes[arm]] + arms[arm], seam, at[arm])
        cells = np.bincount(member)
        mean = sparse.csr_array((1 / cells[member], (member, np.arange(len(member)))))
        node, point = mean @ node, mean @ point
        hold = _largest_by(member, near * (1 + seam))[start]

        order = np.lexsort((-np.linalg.norm(point[:, 3:], axis=1), -cells, -hold, arm[start]))
        rows, best = np.unique(arm[start][order], return_index=True)
        best = order[best]
        tips.dof[rows], firmness[rows] = ends.dof[start][best], hold[best]
        tips.node[rows], tips.point[rows] = node[best], point[best]
        return tips, firmness

    def _ask(self, ends: _Ends, points: Floats, seam: Ints, at: Ints) -> tuple[Floats, Bools]:
        """`Element.arm_motion`. A seam joins the mid-surface, which may lie off the node `at`."""
        if not len(points):
            return np.zeros((0, 6)), np.zeros(0, dtype=bool)
        beyond = self._to_surface[at] * (seam != ALONE)[:, None]
        motion, near = np.zeros((len(points), 6)), np.zeros(len(points), dtype=bool)
        for index in np.unique(ends.batch):
            batch, own = self._batches[index], ends.batch == index
            rows, arm = ends.row[own], points[own] + beyond[own] - self._xyz[ends.node[own]]
            elements = [group.element for group in batch.groups]
            element = np.searchsorted(batch.starts, rows, side="right") - 1
            through = self._through[ends.dof[own]]
            arms = ArmsOn(rows, ends.corner[own], arm, seam[own], through, elements, element)
            motion[own], near[own] = batch.element.arm_motion(batch.cells, arms)
        motion[:, :3] -= np.cross(motion[:, 3:], beyond)
        return motion, near

    @functools.cached_property
    def _body(self) -> Ints:
        """(nodes,) a number for each set of nodes that links join."""
        return _components(*self._links[:2], len(self._xyz))

    @functools.cached_property
    def _to_surface(self) -> Floats:
        """(nodes, 3) the mean arm from each node to the mid-surfaces there."""
        total, count = np.zeros(self._xyz.shape), np.zeros(len(self._xyz))
        for cells in (batch.cells for batch in self._batches if batch.cells.nodes.shape[1] > 2):
            count += np.bincount(cells.nodes.ravel(), minlength=len(count))
            if "arms" in cells.properties and cells["arms"].any():
                np.add.at(total, cells.nodes, cells["arms"])
        return total / np.maximum(count, 1)[:, None]

    @functools.cached_property
    def _beside(self) -> tuple[Ints, Ints]:
        """For lines with rotations, and for surfaces: a sorted key for each time that a cell at a
        node reaches another rigid body."""
        body, size = self._body, len(self._xyz)
        wanted = np.zeros(size, dtype=bool)
        wanted[body[self._ends.node]] = True
        found: tuple[list[Ints], list[Ints]] = ([], [])
        for batch in self._batches:
            nodes, line = batch.cells.nodes, batch.cells.shape == "line"
            touches = wanted[body[nodes]].sum(axis=1) > 1
            if line:
                touches &= _bends(batch)
            here, there = nodes[touches, :, None], body[nodes[touches, None, :]]
            found[not line].append((here * size + there)[body[here] != there])
        return np.sort(np.concatenate(found[0])), np.sort(np.concatenate([[-1], *found[1]]))

    @functools.cached_property
    def _sides(self) -> Ints:
        """(2, s) sorted pairs of nodes of one surface cell, the first of them joined to an end."""
        wanted = np.isin(self._body, self._body[self._ends.node])
        pairs = [np.empty((2, 0), dtype=np.int64)]
        for nodes in (batch.cells.nodes for batch in self._batches):
            if nodes.shape[1] > 2:
                cell, corner = np.nonzero(wanted[nodes])
                pairs.append(
                    np.stack([nodes[cell, corner].repeat(nodes.shape[1]), nodes[cell].flat])
                )
        sides = np.hstack(pairs)
        return sides[:, np.argsort(sides[0], kind="stable")]

    def _seam(self, ends: _Ends, at: Ints) -> Ints:
        """What runs beside each end's cell from the node `at`, which is joined to that end."""
        key = at * len(self._xyz) + self._body[ends.far]
        lines, surfaces = (_matches(keys, key)[1] for keys in self._beside)
        beside = lines > (at == ends.node)
        first, counts = _matches(self._sides[0], at)
        end, other = np.arange(len(at)).repeat(counts), self._sides[1, ranges(first, counts)]
        along, side = (
            unit(self._xyz[b] - self._xyz[a])
            for a, b in ((ends.node[end], ends.far[end]), (at[end], other))
        )
        beside[end[np.vecdot(along, side) > PARALLEL]] = True
        return np.select([surfaces > 0, beside], [BESIDE_SURFACE, BESIDE_LINE], ALONE)


def joined_pairs(constraints: Collection[object]) -> tuple[Ints, Ints, Bools]:
    """The masters and the nodes of all rigid links, and which of those are pinned."""
    links = [each for each in constraints if isinstance(each, RigidLink)]
    none = np.empty(0, dtype=np.int64)
    return (
        np.concatenate([none, *(link.masters for link in links)]),
        np.concatenate([none, *(link.nodes for link in links)]),
        np.repeat([bool(link.pinned) for link in links], [len(link.nodes) for link in links]) > 0,
    )


def _cell_ends(batches: list[Batch]) -> _Ends:
    """In the order of their nodes."""
    parts = [np.empty((6, 0), dtype=np.int64)]
    for index, batch in enumerate(batches):
        if (columns := batch.element.arm_dofs(batch.cells)) is not None:
            row, corner = np.nonzero(columns >= 0)
            node, far = batch.cells.nodes[row, corner], batch.cells.nodes[row, 1 - corner]
            dof = batch.dofs[row, columns[row, corner]]
            parts.append(np.stack([np.full(len(row), index), row, corner, node, far, dof]))
    ends = _Ends(*np.hstack(parts))
    return ends.take(np.argsort(ends.node, kind="stable"))


def _bends(batch: Batch) -> Bools:
    """(n,) the line cells that use the rotations of their nodes."""
    if batch.cells.shape != "line":
        return np.zeros(len(batch), dtype=bool)
    turns = np.flatnonzero(np.isin(tuple(batch.element.dofs) * 2, ROTATIONS))
    return np.any(batch.used[:, turns] & ~batch.lent[:, turns], axis=1)


def _components(a: Ints, b: Ints, size: int) -> Ints:
    """(size,) a number for each set of nodes that the pairs a, b join."""
    if not len(a):
        return np.arange(size)
    from scipy.sparse.csgraph import connected_components

    graph = sparse.coo_array((np.ones(len(a)), (a, b)), shape=(size, size))
    return connected_components(graph, directed=False)[1].astype(np.int64)


def _owners(carries: Bools, a: Ints, b: Ints) -> Ints:
    """(nodes,) the node whose cells carry each node: itself, or the only one that a chain of
    links leads to; or else -1."""
    plain = ~carries[a] & ~carries[b]
    chain = _components(a[plain], b[plain], len(carries))
    pairs = np.stack([np.append(a, b), np.append(b, a)])
    hung, carrier = pairs[:, ~carries[pairs[0]] & carries[pairs[1]]]
    lowest, highest = np.full(len(carries), len(carries)), np.full(len(carries), -1)
    np.minimum.at(lowest, chain[hung], carrier)
    np.maximum.at(highest, chain[hung], carrier)
    only = np.where(lowest == highest, highest, -1)
    return np.where(carries, np.arange(len(carries)), only[chain])


def _fills_cut(places: Floats, along: Floats) -> bool:
    """Whether points about their centroid spread both ways across a direction, but not along it."""
    widest, across, _ = np.linalg.svd(np.pad(places, ((0, 2), (0, 0))), compute_uv=False)
    return bool(across > 1e-3 * widest and np.linalg.norm(places @ along) < 0.1 * widest)


def _matches(ascending: Ints, wanted: Ints) -> tuple[Ints, Ints]:
    """Where each of `wanted` first occurs in a sorted array, and how often."""
    first = np.searchsorted(ascending, wanted)
    return first, np.searchsorted(ascending, wanted, side="right") - first


def _largest_by(key: Ints, values: Ints) -> Ints:
    """For each value, the largest of those that share its key."""
    largest = np.zeros(key.max(initial=0) + 1, dtype=np.int64)
    np.maximum.at(largest, key, values)
    return largest[key]
