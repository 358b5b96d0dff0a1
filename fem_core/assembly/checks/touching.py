"""Nodes that lie on a cell, or at one of its nodes, but are not joined to it."""

import functools
from collections.abc import Callable, Iterable, Iterator
from typing import Any, NamedTuple

import numpy as np
from scipy import sparse

from fem_core.assembly.checks.search import REACH
from fem_core.assembly.checks.survey import Survey, has_body, more
from fem_core.base.arrays import Array, Bools, Floats, Ints, ranges, unit
from fem_core.contracts.trial import SPATIAL_DOFS
from fem_core.model.findings import HANGING, STRAY, UNMERGED, Finding
from fem_core.model.records import NodalLoad, Support, joined_nodes, upward

PARALLEL = 0.999
"""The cosine of about 2.5°, within which two directions count as one."""
STRAIGHT = 0.9
"""The cosine of about 25°, the largest kink at which a member runs on through a node."""


class Touches(NamedTuple):
    """Nodes that lie on cells which do not use them; every field has one row for each touch.

    Attributes:
        near: (n, 2) the two nodes of the cell that are nearest.
        coincides: the node lies at the first of them.
    """

    node: Ints
    cell: Ints
    near: Ints
    coincides: Bools

    def where(self, marks: Array) -> "Touches":
        return Touches(self.node[marks], self.cell[marks], self.near[marks], self.coincides[marks])


def touching(survey: Survey, anchored: Callable[[Ints], Any]) -> Iterator[Finding]:
    """Unmerged, hanging and stray nodes.

    The ground joins the nodes that `anchored` marks, as it does two guys at one anchor.
    """
    node, cell, distance, sides = survey.lying_on(survey.xyz)
    if not len(node):
        return
    joints = Joints(survey, sides)
    close = (distance <= REACH * joints.spacing[node]) & (sides[cell] > joints.no_length)
    node, cell = joints.unjoined(node[close], cell[close])
    if len(node):
        loose = ~_in_layers(survey, joints, node, cell)
        node, cell = node[loose], cell[loose]
    if not len(node):
        return
    gaps = np.linalg.norm(survey.xyz[survey.nodes[cell]] - survey.xyz[node, None], axis=2)
    gaps[:, 1:][np.diff(survey.nodes[cell]) == 0] = np.inf  # the padding
    near = np.take_along_axis(survey.nodes[cell], np.argsort(gaps, axis=1)[:, :2], axis=1)
    coincides = gaps.min(axis=1) <= 2 * REACH * np.minimum(sides[cell], joints.spacing[node])
    touches = Touches(node, cell, np.where(coincides[:, None], near[:, :1], near), coincides)

    stray = touches.where(~joints.meshed[node])
    stray = stray.where(joints.gone_astray(stray))
    grounded = anchored(node) & anchored(touches.near).all(axis=1)
    meshed = touches.where(np.isfinite(joints.spacing[node]) & ~grounded)
    if len(meshed.node):
        meshed = meshed.where(~(_passes_by(survey, joints, meshed) | _mid_side(survey, meshed)))
    yield from _reported(survey, joints, UNMERGED, meshed.where(meshed.coincides))
    yield from _reported(survey, joints, HANGING, meshed.where(~meshed.coincides))
    yield from _reported(survey, joints, STRAY, stray)


class Joints:
    """How nodes are joined other than by sharing a cell with a body, and what acts on them.

    Attributes:
        spacing: (nodes,) the shortest side of the cells at each node; inf where there is none.
        meshed: (nodes,) true for those that a cell with a body uses in any stage.
        part: (nodes,) equal for nodes that constraints, springs or connectors join.
    """

    def __init__(self, survey: Survey, sides: Floats) -> None:
        self._survey, size = survey, len(survey.xyz)
        self.no_length = 1e-9 * survey.size
        long = sides > self.no_length
        self.spacing = np.full(size, np.inf)
        np.minimum.at(
            self.spacing, survey.nodes[long].ravel(), sides[long].repeat(survey.nodes.shape[1])
        )
        self.meshed = np.isfinite(self.spacing)
        springs = [survey.nodes[~long, :2]]
        for batch in survey.every:
            if not has_body(batch):
                springs += [batch.cells.nodes[:, pair] for pair in batch.cells.reference.segments]
            elif batch not in survey.active:
                self.meshed[batch.cells.nodes] = True
        self._springs = np.concatenate(springs)
        self._pairs = np.concatenate([self._springs, joined_nodes(survey.model.constraints)])
        self.part = _components(size, *self._pairs.T)

    def unjoined(self, node: Ints, cell: Ints) -> tuple[Ints, Ints]:
        """The touches whose node is joined to no cell of that group on which it lies."""
        survey = self._survey
        joined = (self.part[survey.nodes[cell]] == self.part[node, None]).any(axis=1)
        if joined.all():
            return node[:0], cell[:0]
        keys = node * len(survey.groups) + survey.group[cell]
        loose = ~np.isin(keys, keys[joined])
        return node[loose], cell[loose]

    @functools.cached_property
    def burdens(self) -> dict[str, Bools]:
        """(nodes,) marks for each thing that can act on a node."""
        model, active = self._survey.model, self._survey.active
        supports = (each.nodes for each in model.constraints if isinstance(each, Support))
        single = (g.cells for b in active if b.cells.shape == "vertex" for g in b.groups)
        nodal = (load for load in model.loads if isinstance(load, NodalLoad))
        return {
            "a support": self._singled_out(supports),
            "a spring to ground or a mass": self._singled_out(single),
            "a load": self._singled_out(load.nodes[load.values.any(axis=1)] for load in nodal),
            "the end of a spring": np.bincount(self._springs.ravel(), minlength=len(self.part)) > 0,
        }

    def gone_astray(self, touches: Touches) -> Bools:
        """True for the nodes without a cell that have something meant for the cell they lie on."""
        node, survey = touches.node, self._survey
        if not len(node):
            return np.zeros(0, dtype=bool)
        supported, grounded, loaded, sprung = (marks[node] for marks in self.burdens.values())
        attached = np.isin(self.part[node], self.part[self.meshed])
        # A search by position also catches unused nodes, which is harmless beside used ones.
        held = self._held()
        spare = held[node] & ~(held[touches.near[:, 0]] & held[touches.near[:, 1]]) == 0
        spare &= touches.coincides | ~survey.is_line[touches.cell]
        ends = np.bincount(self._pairs.ravel(), minlength=len(self.part))[node] == 1
        dangling = sprung & ends & (held[node] == 0) & ~grounded & ~loaded
        # An analysis of a load that nothing resists is refused anyway.
        acting = (supported & ~spare) | grounded | (loaded & survey.thorough)
        return dangling | (acting & ~attached)

    def _held(self) -> Ints:
        """(nodes,) a bit for each translation and rotation that a support holds."""
        bits = np.zeros(len(self.part), dtype=np.int64)
        for each in self._survey.model.constraints:
            if isinstance(each, Support):
                held = [name in each.dofs or each.dofs == ("all",) for name in SPATIAL_DOFS]
                bits[each.nodes] |= sum(bit << place for place, bit in enumerate(held))
        return bits

    def _singled_out(self, lists: Iterable[Ints]) -> Bools:
        """True for the nodes of some lists, except of those that take in the whole model."""
        marks = np.zeros(len(self.part), dtype=bool)
        for nodes in lists:
            if len(nodes) < len(marks) or len(marks) <= 3:
                marks[nodes] = True
        return marks


class Spokes:
    """The sides of cells that leave some nodes.

    Attributes:
        start, end, cell, direction: one row for each side, in the order of `start`.
        through: (nodes,) true for those through which one line of cells runs, and nothing else.
        heading: (nodes, 3) the direction of one of a node's sides.
    """

    def __init__(self, survey: Survey, nodes: Ints | slice) -> None:
        wanted = np.zeros(len(survey.xyz), dtype=bool)
        wanted[nodes] = True
        sides, cells = [], []
        for batch, rows in survey.batches():
            own = np.flatnonzero(wanted[batch.cells.nodes].any(axis=1))
            pairs = np.array(batch.cells.reference.segments)
            sides.append(
                batch.cells.nodes[own][:, np.vstack([pairs, pairs[:, ::-1]])].reshape(-1, 2)
            )
            cells.append((rows.start + own).repeat(2 * len(pairs)))
        (start, end), cell = np.concatenate(sides).T, np.concatenate(cells)
        kept = np.flatnonzero(wanted[start] & (start != end))
        kept = kept[np.argsort(start[kept], kind="stable")]
        self.start, self.end, self.cell = start[kept], end[kept], cell[kept]
        self.direction = unit(survey.xyz[self.end] - survey.xyz[self.start])
        self._counts = np.bincount(self.start, minlength=len(wanted))
        self.heading, kink = np.zeros((2, len(wanted), 3))
        self.heading[self.start] = self.direction
        np.add.at(kink, self.start, self.direction)
        self.through = (self._counts == 2) & ((kink**2).sum(axis=1) < 2 - 2 * STRAIGHT)
        self.through[self.start[~survey.is_line[self.cell]]] = False

    def of(self, nodes: Ints) -> tuple[Ints, Ints]:
        """Every pair of a place in `nodes` and a side that leaves that node."""
        counts = self._counts[nodes]
        places = np.arange(len(nodes)).repeat(counts)
        return places, ranges(np.searchsorted(self.start, nodes), counts)


def _passes_by(survey: Survey, joints: Joints, touches: Touches) -> Bools:
    """True for the touches of lines that usually pass each other: tendons and crossing braces."""
    node, cell, coincides = touches.node, touches.cell, touches.coincides
    spokes = Spokes(survey, np.append(node, touches.near[:, 0]))
    place, side = spokes.of(node)
    axis = unit(survey.xyz[survey.nodes[cell, 1]] - survey.xyz[survey.nodes[cell, 0]])

    def has(marks: Bools) -> Bools:
        return np.bincount(place[marks], minlength=len(node)) > 0

    parallel = abs(np.einsum("ni,ni->n", spokes.direction[side], axis[place])) > PARALLEL
    along, through = has(parallel), spokes.through[node]
    stout = survey.bends | (survey.dimension == 3)  # beams, shells and solids can hold a tendon
    on_face, bends = has(~survey.is_line[spokes.cell[side]]), has(stout[spokes.cell[side]])
    on_bar = ~survey.bends[cell]
    own_group = has(survey.group[spokes.cell[side]] == survey.group[cell[place]])

    beside_bar = along & ~on_face & ~(own_group & survey.thorough)
    on_tendon = on_bar & (beside_bar | (bends & (on_face | through)))
    of_tendon = ~on_bar & ~bends & through & along
    under_slab = on_face & ~along & survey.offsets[cell].any(axis=1)
    burdened = np.any([marks[node] for marks in joints.burdens.values()], axis=0)
    crossing = through & ~along & ~burdened
    # Members along the axes that cross are a grillage, and those that cross often a lattice.
    slanted = abs(np.stack([axis, spokes.heading[node]])).max(axis=2) < PARALLEL
    at_nodes = crossing & coincides & slanted.all(axis=0) & spokes.through[touches.near[:, 0]]
    if at_nodes.any():
        once = _crosses_once(survey, np.unique(node[at_nodes]))
        at_nodes &= once[node] & once[touches.near[:, 0]]
    # A deck may float between the legs of a tower, so that is only listed.
    upright = abs(np.stack([axis, spokes.heading[node]]) @ upward(survey.model.plane)) > PARALLEL
    crossing &= slanted.any(axis=0) | (upright.any(axis=0) & (not survey.thorough))
    between = on_tendon | of_tendon | under_slab | crossing
    return survey.is_line[cell] & np.where(coincides, at_nodes, between)


def _mid_side(survey: Survey, touches: Touches) -> Bools:
    """True for mid-side nodes that hang on a face without any. Unasked, the element warns."""
    middle, plain = np.zeros(len(survey.xyz), dtype=bool), survey.dimension == 2
    for batch, rows in survey.batches():
        cell = batch.cells.reference
        between = [node for edge in cell.edges for node in edge[2:]]
        if cell.dimension == 2 and between and not survey.thorough:
            middle[batch.cells.nodes[:, between]] = True
            plain[rows] = False
    return middle[touches.node] & plain[touches.cell] & ~touches.coincides


def _crosses_once(survey: Survey, crossings: Ints) -> Bools:
    """(nodes,) true for those `crossings` that are the only one between two joints of a line."""
    spokes = Spokes(survey, slice(None))
    inner = spokes.through[spokes.start] & spokes.through[spokes.end]
    run = _components(len(survey.xyz), spokes.start[inner], spokes.end[inner])[crossings]
    marks = np.zeros(len(survey.xyz), dtype=bool)
    marks[crossings] = np.bincount(run)[run] == 1
    return marks


def _in_layers(survey: Survey, joints: Joints, node: Ints, cell: Ints) -> Bools:
    """True for the touches between two groups that lie along each other and are joined here and
    there, as a slab is to its girder by studs."""
    count, width = len(survey.groups), survey.nodes.shape[1]

    def pattern(rows: Ints, columns: Ints, length: int) -> sparse.csr_array:
        return sparse.csr_array((np.ones(len(rows)), (rows, columns)), shape=(length, count))

    nodes, groups = survey.nodes.ravel(), survey.group.repeat(width)
    at_node = pattern(nodes, groups, len(survey.xyz))
    at_node.data[:] = 1
    at_part = pattern(joints.part[at_node.tocoo().row], at_node.tocoo().col, len(survey.xyz))
    joined = at_part.T @ at_part - at_node.T @ at_node  # pairs of two distinct nodes in one part
    joined.eliminate_zeros()
    if not joined.nnz:
        return np.zeros(len(node), dtype=bool)
    centre, under, *_ = survey.lying_on(survey.xyz[survey.nodes].mean(axis=1))
    upper, lower = survey.group[centre], survey.group[under]
    overlaid = pattern(upper[upper != lower], lower[upper != lower], count)
    layers = (overlaid + overlaid.T).multiply(joined).tocsr()
    return at_node[node].multiply(layers[survey.group[cell]]).sum(axis=1) > 0


def _reported(survey: Survey, joints: Joints, kind: str, touches: Touches) -> Iterator[Finding]:
    if not len(touches.node):
        return
    model, meant = survey.model, survey.meant(kind)
    twin = np.where(touches.coincides, touches.near[:, 0], touches.node)
    pairs = np.minimum(touches.node, twin) * len(meant) + np.maximum(touches.node, twin)
    order = np.lexsort((touches.node, pairs))
    order = order[~(meant[touches.node] | meant[twin])[order]]
    first = order[np.unique(pairs[order], return_index=True)[1]]
    touches, twin = touches.where(first), twin[first]
    for rows in survey.by_group(touches.cell):
        node, cell, other = touches.node[rows[0]], touches.cell[rows[0]], twin[rows[0]]
        subject = model.describe(node)
        has = " and ".join(name for name, marks in joints.burdens.items() if marks[node])
        if kind == UNMERGED:
            message = f"{subject} and node {model.nodes.name(other)} coincide but are not joined."
        elif other != node:
            message = f"{subject} lies at node {model.nodes.name(other)} but is not joined to it."
        else:
            message = f"{subject} lies on {survey.describe(cell)} but is not joined to it."
        message += f" It has {has}." if has else ""
        message += more(len(rows), "pairs" if kind == UNMERGED else "nodes")
        remedy = "Use one node, or tie them"
        if other == node:
            remedy = "Divide the cell there so that it uses the node, or link the node to it"
        nodes = np.append(touches.node[rows], twin[rows])
        yield survey.finding(kind, touches.cell[rows], message, remedy, nodes)


def _components(size: int, a: Ints, b: Ints) -> Ints:
    """(size,) a number for each node, equal where the pairs (a, b) connect them."""
    if not len(a):
        return np.arange(size)
    from scipy.sparse.csgraph import connected_components

    graph = sparse.coo_array((np.ones(len(a)), (a, b)), shape=(size, size))
    return connected_components(graph, directed=False)[1].astype(np.int64)
