"""How the arms that hang on a node move with the further DOFs of its cells, such as warping.

An element type says so in `arm_motion`. This module finds which cell carries each arm, and
whether the arm stands alone or is one of a seam.
"""

from collections.abc import Collection
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy import sparse

from fem_core.assembly.numbering.batches import Batch
from fem_core.assembly.numbering.partners import partners
from fem_core.assembly.numbering.seams import Seams, components, matches, turned_by
from fem_core.base.arrays import Bools, Floats, Ints, ranges, times, unit
from fem_core.contracts.protocols.joining import ALONE, BESIDE_LINE, BESIDE_SURFACE, ArmsOn
from fem_core.contracts.trial import ROTATIONS, SPATIAL_DOFS
from fem_core.geometry.carried import Carried
from fem_core.model.model import Model
from fem_core.model.records import Distribution, RigidLink, Support

LARGEST_JOINT = 4096
"""Pairs of a cell's end and a shell's node in one rigid body. More make a floor, not a seam."""
JOINT_ZONE = 0.25
"""Linked ends of members within this share of their length make a joint, as offsets do."""
CLAMPED = 0.1
"""The squared cosine between a turn and a held axis from which a support clamps an end."""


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
    def turns(self) -> Bools:
        """(n,) the tips that turn against their node."""
        return np.any(self.node[:, 3:] != self.point[:, 3:], axis=1)

    @property
    def flexible(self) -> Bools:
        """(n,) the tips that do not simply move rigidly with their node."""
        return self.shift.any(axis=1) | self.turns

    def take(self, rows: Bools | slice) -> "Tips":
        return Tips(self.dof[rows], self.arm[rows], self.node[rows], self.point[rows])

    def carried(self, u: Floats) -> Carried:
        """The tips after the displacements (n, 7) of their nodes and further DOFs."""
        return Carried(self.arm, self.node, self.point, u)


@dataclass(frozen=True, eq=False)
class _Ends:
    """Ends of line cells, each (e,). `far` is the cell's other node, and `dof` may be -1."""

    batch: Ints
    row: Ints
    corner: Ints
    node: Ints
    far: Ints
    column: Ints
    dof: Ints

    def take(self, rows: Ints | Bools) -> "_Ends":
        return _Ends(*(each[rows] for each in vars(self).values()))


class Arms:
    """The arms of a numbered model. It gives cells the property "node_motion".

    A cell that lacks the further DOF still needs one along a seam: it lets the cell's own slope
    differ from that of its host, which is a shell or another line. These DOFs are added after
    the `running.size` others.

    Attributes:
        added: the node of each added DOF.
        rigid: all arms are taken as rigid, whatever the elements say.
    """

    def __init__(self, model: Model, batches: list[Batch], running: Bools, rigid: bool) -> None:
        self._xyz, self._batches = model.xyz, batches
        self._links = joined_pairs(model.constraints)
        self._tied, self.added = np.empty((0, 2), dtype=np.int64), np.empty(0, dtype=np.int64)
        self._first_added, self._host = len(running), np.empty((2, 0), dtype=np.int64)
        self.rigid, ends = rigid, _cell_ends([] if rigid else batches)
        armed = [batch for batch in batches if batch.element.provides("own_arms")]
        joined = np.concatenate([ends.node, *(batch.cells.nodes.ravel() for batch in armed)])
        self._seams = Seams(self._xyz, batches, np.stack(self._links[:2]), joined)
        self._through = np.zeros(len(running), dtype=bool)
        if np.any(ends.dof < 0):
            self._add_dofs(model, ends)
        self._ends = ends = ends.take(ends.dof >= 0)
        running = np.pad(running, (0, len(self.added)))
        self._on_arm = np.zeros(len(ends.dof), dtype=bool)
        self._through = np.bincount(ends.dof, minlength=len(running)) > 1
        if not len(ends.dof):
            return
        if len(self._links[0]):
            self._tied = self._pair_across_links(running)
            self._through[self._tied] = True
        seam = _largest_by(ends.dof, self._seam(ends, ends.node))
        motion = self._ask(ends, self._xyz[ends.node], seam, ends.node)[0]
        self._on_arm = motion.any(axis=1) & (ends.column >= 0)
        for index in np.unique(ends.batch[self._on_arm]):
            batch, own = batches[index], ends.batch == index
            table = np.zeros((len(batch), 2, 6))
            table[ends.row[own], ends.corner[own]] = motion[own]
            batch.add_properties("arm_motion", {"node_motion": table})

        for batch in armed:
            if (arms := batch.element.own_arms(batch.cells)) is not None:
                self._lend(batch, arms)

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
        contested = np.where(carries[masters] != carries[nodes], -1, owners)
        firmness = np.stack(
            [
                self._tips(ends, contested[i], sides[i], sides[1 - i], sign * span)[1]
                for i, sign in enumerate((1, -1))
            ]
        )
        # A member that is linked to a joint hangs on that joint, as it would on an offset.
        member = turned_by(self._batches, len(self._xyz), surfaces=False)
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

    def idle(self, acting: list[Batch], linked: Ints) -> Ints:
        """The added DOFs that nothing stiffens: their host is absent, or no cell has them and
        they are not among those `linked`."""
        if not len(self.added):
            return self.added
        dofs = self._first_added + np.arange(len(self.added))
        used = np.isin(dofs, linked)
        for batch in acting:
            used |= np.isin(dofs, batch.dofs[batch.dofs >= self._first_added])
        node, line = self._host
        shells = turned_by(acting, len(self._xyz), surfaces=True)
        hosted = np.where(line < 0, shells[node], self._among(acting)[line])
        return dofs[~(used & hosted)]

    def _lend(self, batch: Batch, arms: Floats) -> None:
        """Give cells the further DOFs that their own arms follow."""
        row, end = np.nonzero(arms.any(axis=2))
        node, other = batch.cells.nodes[row, end], batch.cells.nodes[row, 1 - end]
        tips = self._tips(self._carriers(self._batches), node, node, other, arms[row, end])[0]
        if (some := tips.flexible).any():
            row, end, tips = row[some], end[some], tips.take(some)
            batch.width += 2
            more = ((0, 0), (0, 2))
            batch.dofs = np.pad(batch.dofs, more, constant_values=-1)
            batch.used, batch.lent = np.pad(batch.used, more), np.pad(batch.lent, more)
            batch.dofs[row, end - 2] = tips.dof
            batch.used[row, end - 2] = batch.lent[row, end - 2] = True
            motion = np.zeros((len(batch), 2, 6))
            motion[row, end] = np.hstack([tips.shift, tips.point[:, 3:] - tips.node[:, 3:]])
            batch.add_properties("own_arms", {"tip_motion": motion})

    def _add_dofs(self, model: Model, ends: _Ends) -> None:
        """Fill in `ends.dof` along seams, except at clamps and at joints with other members."""
        at, batch, turn, hosts = self._hosts(ends)
        if not turn[ends.dof < 0].any():
            return
        outward, own = unit(self._xyz[ends.far] - self._xyz[ends.node]), np.arange(len(at))
        partner = own.copy()
        near = np.flatnonzero(np.isin(ends.node, ends.node[at >= 0]) & (ends.dof < 0))
        partner[near] = near[partners(ends.node[near], outward[near], near)]
        source = np.where(at >= 0, own, partner)
        at, batch, turn = at[source], batch[source], turn[source]

        body, (whole, about) = self._seams.body, _held_turns(model, self._batches)
        joint, clamp = np.zeros(len(body), dtype=bool), np.zeros_like(about)
        joint[body[ends.node[(at < 0) & ~hosts]]] = joint[body[whole]] = True
        np.add.at(clamp, body, about)
        held = np.vecdot(turn, times(clamp[body[ends.node]], turn))
        clamped = (held > CLAMPED * np.vecdot(turn, turn)) & (partner == own)
        needed = turn.any(axis=1) & ((at != ends.node) | (ends.column >= 0)) & (ends.dof < 0)
        needed &= ~joint[body[ends.node]] & ~clamped
        rows = np.flatnonzero(needed & needed[partner])
        first, number = np.unique(np.minimum(rows, partner[rows]), return_inverse=True)
        ends.dof[rows] = self._first_added + number
        self.added, self._host = ends.node[first], np.stack([at, batch])[:, first]
        given = ends.take(rows[ends.column[rows] >= 0])
        for index in np.unique(given.batch):
            cells, part = self._batches[index], given.take(given.batch == index)
            cells.dofs[part.row, part.column], cells.used[part.row, part.column] = part.dof, True

    def _hosts(self, ends: _Ends) -> tuple[Ints, Ints, Floats, Bools]:
        """For each end: its host's node or -1, the host's batch if that is a line, the turn of that
        node per unit of the further DOF, and whether the end is a host itself."""
        body, own = self._seams.body, np.arange(len(ends.node))
        # Of lines that join the same two bodies, the host has a further DOF, or no room for one.
        span = body[ends.node] * len(body) + body[ends.far]
        order = np.lexsort((ends.column >= 0, ends.dof < 0, span))
        leader = order[matches(span[order], span)[0]]
        led = np.flatnonzero(leader != own)

        shells = np.flatnonzero(turned_by(self._batches, len(body), surfaces=True))
        shells = shells[np.argsort(body[shells], kind="stable")]
        first, counts = matches(body[shells], body[ends.node])
        counts[counts * np.bincount(body[ends.node])[body[ends.node]] > LARGEST_JOINT] = 0
        end, at = own.repeat(counts), shells[ranges(first, counts)]
        beside = self._seams.along_surface(ends.node[end], ends.far[end], at)

        # Shells come last, and so take the place of lines.
        end, at = np.append(led, end[beside]), np.append(ends.node[leader[led]], at[beside])
        batch = np.append(ends.batch[leader[led]], np.full(beside.sum(), -1))
        some = ends.take(end)
        motion, near = self._ask(some, self._xyz[at], self._seam(some, at), at)
        found, turn = np.full((2, len(own)), -1), np.zeros((len(own), 3))
        found[:, end[near]], turn[end[near]] = (at[near], batch[near]), motion[near, 3:]
        return found[0], found[1], turn, np.isin(own, leader[found[1] >= 0])

    def _pair_across_links(self, running: Bools) -> Ints:
        masters, nodes, pinned = self._links
        ends, body = self._ends, components(masters[~pinned], nodes[~pinned], len(self._xyz))
        linked = np.bincount(body)[body[ends.node]] > 1
        ends = ends.take(linked & running[ends.dof] & ~self._through[ends.dof])
        outward = unit(self._xyz[ends.far] - self._xyz[ends.node])
        own = np.arange(len(outward))
        partner = partners(body[ends.node], outward, own)
        seam = np.full(len(own), BESIDE_LINE)
        near = self._ask(ends, self._xyz[ends.node[partner]], seam, ends.node)[1]
        length = np.zeros(len(own))
        for index, batch in enumerate(self._batches):
            length[ends.batch == index] = batch.cells.member_length[ends.row[ends.batch == index]]
        gap = np.linalg.norm(self._xyz[ends.node[partner]] - self._xyz[ends.node], axis=1)
        near |= gap < JOINT_ZONE * length
        first = (own < partner) & (near | near[partner]) & (ends.node != ends.node[partner])
        return np.column_stack([ends.dof, ends.dof[partner]])[first]

    def _acting(self, acting: Collection[Batch]) -> _Ends:
        return self._ends.take(self._among(acting)[self._ends.batch])

    def _among(self, acting: Collection[Batch]) -> Bools:
        return np.array([batch in acting for batch in self._batches])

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
        first, counts = matches(ends.node, owners)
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
        beyond = self._seams.to_surface[at] * (seam != ALONE)[:, None]
        motion, near = np.zeros((len(points), 6)), np.zeros(len(points), dtype=bool)
        for index in np.unique(ends.batch):
            batch, own = self._batches[index], ends.batch == index
            rows, arm = ends.row[own], points[own] + beyond[own] - self._xyz[ends.node[own]]
            elements = [group.element for group in batch.groups]
            element = np.searchsorted(batch.starts, rows, side="right") - 1
            through = self._through[ends.dof[own]] & (ends.dof[own] >= 0)
            arms = ArmsOn(rows, ends.corner[own], arm, seam[own], through, elements, element)
            motion[own], near[own] = batch.element.arm_motion(batch.cells, arms)
        motion[:, :3] -= np.cross(motion[:, 3:], beyond)
        return motion, near

    def _seam(self, ends: _Ends, at: Ints) -> Ints:
        return self._seams.kind(ends.node, ends.far, at)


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
    parts = [np.empty((7, 0), dtype=np.int64)]
    for index, batch in enumerate(batches):
        if (columns := batch.element.arm_dofs(batch.cells)) is not None:
            dofs = np.where(columns < 0, -1, np.take_along_axis(batch.dofs, columns, axis=1))
            row, corner = np.divmod(np.arange(columns.size), 2)
            node, far = batch.cells.nodes[row, corner], batch.cells.nodes[row, 1 - corner]
            where = [np.full(len(row), index), row, corner, node, far]
            parts.append(np.stack([*where, columns[row, corner], dofs[row, corner]]))
    ends = _Ends(*np.hstack(parts))
    return ends.take(np.argsort(ends.node, kind="stable"))


def _held_turns(model: Model, batches: list[Batch]) -> tuple[Bools, Floats]:
    """(nodes,) where supports hold all DOFs or a further one, and (nodes, 3, 3) the sum of a aᵀ
    over the axes a about which they, or cells such as springs, hold a node."""
    whole, about = np.zeros(len(model.nodes), dtype=bool), np.zeros((len(model.nodes), 3, 3))
    for each in model.constraints:
        if isinstance(each, Support):
            whole[each.nodes] |= bool(set(each.dofs) - set(SPATIAL_DOFS))
            if turns := [i for i, name in enumerate(ROTATIONS) if name in each.dofs]:
                axes = (np.eye(3) if each.axes is None else each.axes)[..., turns, :]
                about[each.nodes] += axes.mT @ axes
    for batch in batches:
        if batch.cells.nodes.shape[1] < 3 and not batch.element.provides("arm_dofs"):
            names, held = tuple(batch.element.dofs), batch.used & ~batch.lent
            for corner, nodes in enumerate(batch.cells.nodes.T):
                for axis, name in enumerate(ROTATIONS):
                    if name in names:
                        column = corner * len(names) + names.index(name)
                        about[nodes[held[:, column]], axis, axis] += 1
    return whole, about


def _owners(carries: Bools, a: Ints, b: Ints) -> Ints:
    """(nodes,) the node whose cells carry each node: itself, or the only one that a chain of
    links leads to; or else -1."""
    plain = ~carries[a] & ~carries[b]
    chain = components(a[plain], b[plain], len(carries))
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


def _largest_by(key: Ints, values: Ints) -> Ints:
    """For each value, the largest of those that share its key."""
    largest = np.zeros(key.max(initial=0) + 1, dtype=np.int64)
    np.maximum.at(largest, key, values)
    return largest[key]
