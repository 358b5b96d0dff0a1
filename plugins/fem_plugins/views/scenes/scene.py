"""A structure as points, triangles and lines, and how a state moves them."""

from collections.abc import Hashable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np

from fem_core import Cells, Element, Group, Model, ModelError, System, Trial
from fem_core.assembly import State
from fem_core.base import Array, Floats, Ints, flag, ranges, unit
from fem_core.contracts import ROTATIONS
from fem_core.geometry import skin, turned
from fem_core.model import Equation, joined_nodes
from fem_plugins.likeness import likeness
from fem_plugins.views.scenes import facets

Groups = Group | str | Sequence[Group | str] | None
MOST_SWEPT = 4000
"""Beyond this many cells of a kind, sections are too small to see and too many to draw."""
MOST_CROSSED = 200
REACH, TURN = 0.08, 0.6
"""A magnified shape moves by about this share of its size, or turns by this angle if sooner."""


@dataclass(frozen=True, eq=False)
class _Part:
    """Groups that are drawn together: n cells with p points each.

    Attributes:
        own: the element, if the points are those of its `drawing` rather than the nodes.
        points: (n, p, 3) those points.
        rims: the polygons, segments or dots that are seen, among the n p points.
        weights: (p, k) what carries values from a cell's nodes to its points.
    """

    batch: int
    groups: list[Group]
    rows: Ints
    cells: Cells
    own: Element | None
    points: Floats
    rims: list[Ints]
    weights: Floats


class Scene:
    """The picture of a system, or of some of its groups.

    A slot is one point of one cell, so that values can jump from cell to cell.

    Args:
        sections: use the faces of `Element.drawing`. None does so unless they are too many.
        crosses: put a small cross on lines that can twist, if there are no faces to show it.

    Attributes:
        points: (P, 3) the model's nodes, then the further points of drawings.
        point, cell: (slots,) each slot's point, and its cell, counted through `groups`.
        triangles, members, dots: (t, 3), (m, 2) and (d, 1) slots.
        folds, seams, links: (e, 2) points: borders, other cell edges, and ties and rigid arms.
        bounds: (2, 3) the box around what is drawn.
    """

    def __init__(
        self,
        system: System,
        *,
        groups: Groups = None,
        sections: bool | None = None,
        crosses: bool = False,
    ) -> None:
        self.system, model = system, system.model
        if sections is not None:
            flag("A plot", "sections", sections)
        self._parts = list(_parts(system, chosen(system, groups), sections))
        self.groups = [group for part in self._parts for group in part.groups]
        self.points = np.concatenate(
            [model.xyz, *(part.points.reshape(-1, 3) for part in self._parts if part.own)]
        )
        self.folds: Ints
        self._index()
        drawn = self.points[self.point]
        self.bounds = np.array([drawn.min(axis=0), drawn.max(axis=0)])
        self.size = float(np.linalg.norm(np.ptp(drawn, axis=0))) or 1.0
        drawn_links = (each for each in model.constraints if not isinstance(each, Equation))
        self.links = joined_nodes(drawn_links if groups is None else ())
        self._crossed, self._arms = self._crosses(
            crosses and not (model.plane or len(self.triangles))
        )
        bars = len(self.points) + np.arange(len(self._arms)).reshape(-1, 2)
        self.points = np.concatenate([self.points, model.xyz[self._crossed] + self._arms])
        self.folds = np.concatenate([self.folds, bars])

    @property
    def coarse(self) -> bool:
        """Whether the seams lie far enough apart to draw without darkening the surface."""
        lengths = np.linalg.norm(np.diff(self.points[self.seams], axis=1), axis=(1, 2))
        return not len(lengths) or bool(np.median(lengths) > self.size / 130)

    def motion(self, state: State, *, mode: bool = False) -> Floats:
        """(P, 3) the points' displacements in a state, or in a mode shape."""
        system = self.system
        nodal, shrink = system.dofs.at_nodes(state.u), 1.0
        if mode:  # a drawing may be nonlinear, and a mode is infinitesimal
            shrink = 1e-6 * self.size / abs(state.u * system.dofs.lengths).max()
        # A group that was built late is drawn where its nodes are, not by what it has added.
        origin = {} if state.history is None else state.origin
        trials = system.trials(replace(state, u=shrink * state.u, origin=origin))
        moves = [nodal[:, :3]]
        for part in self._parts:
            if part.own:
                drawing = part.own.drawing(part.cells, trials[part.batch].take(part.rows))
                bare = part.weights @ nodal[part.cells.nodes, :3]
                moves.append((bare if drawing is None else drawing[1] / shrink).reshape(-1, 3))
        shift, turn = nodal[self._crossed, :3], nodal[self._crossed, 3:]
        swing = turned(turn, self._arms) - self._arms if state.large else np.cross(turn, self._arms)
        return np.concatenate([*moves, shift + swing])

    def magnification(self, motion: Floats, large: bool = False) -> float:
        """A round factor that makes a motion plain; 1 for large displacements that show anyway."""
        ends = np.concatenate([self.folds, self.seams])
        lengths = np.linalg.norm(np.diff(self.points[ends], axis=1), axis=(1, 2))
        slips = np.linalg.norm(np.diff(motion[ends], axis=1), axis=(1, 2))
        long = lengths > 1e-7 * self.size
        turn = np.max(slips[long] / lengths[long], initial=0)
        reach = np.linalg.norm(motion[self.point], axis=1).max() / self.size
        if not (severity := max(reach / REACH, turn / TURN)) > 1e-13:
            return 1.0
        if large and severity > 0.3:
            return 1.0
        return float(f"{1 / severity:.2g}")

    def spread(self, values: Mapping[str, Array]) -> Floats:
        """(slots,) from each group's values, (n,) or (n, k) at its nodes; NaN for the others."""
        spread = np.full(len(self.point), np.nan)
        for name, given in values.items():
            start, weights = self._places[name]
            each = given @ weights.T if given.ndim > 1 else given.repeat(len(weights))
            spread[start : start + each.size] = each.ravel()
        return spread

    def _index(self) -> None:
        self._places: dict[str, tuple[int, Floats]] = {}
        point, widths, slots, count = [], [], 0, len(self.system.model.nodes)
        found: dict[int, list[Ints]] = {w: [np.empty((0, w), dtype=np.int64)] for w in (1, 2, 3)}
        meshes: list[Ints] = []
        sweeps: list[Ints] = []
        for part in self._parts:
            n, p = part.points.shape[:2]
            point.append(count + np.arange(n * p) if part.own else part.cells.nodes.ravel())
            count += n * p if part.own else 0
            widths.append(np.full(n, p))
            for rims in part.rims:
                if rims.shape[1] > 2:
                    (sweeps if part.own else meshes).append(point[-1][rims])
                    rims = facets.triangles(rims)
                found[rims.shape[1]].append(slots + rims)
            for group in part.groups:
                self._places[group.name] = slots, part.weights
                slots += len(group) * p
        self.point, width = np.concatenate(point), np.concatenate(widths)
        self.cell = np.arange(len(width)).repeat(width)
        dots, lines, self.triangles = (np.concatenate(found[w]) for w in (1, 2, 3))
        chords = np.diff(self.points[self.point[lines]], axis=1)
        short = np.linalg.norm(chords, axis=(1, 2)) <= 1e-6 * self.system.model.nodes.size
        self.members, self.dots = lines[~short], np.concatenate([dots, lines[short, :1]])
        folds, self.seams = facets.edges(self.points, meshes)
        self.folds = np.concatenate([folds, facets.edges(self.points, sweeps)[0]])

    def _crosses(self, wanted: bool) -> tuple[Ints, Floats]:
        """The node and the arm of each tip; tips come in opposite pairs."""
        bare = [
            part.cells.nodes
            for part in self._parts
            if part.cells.shape == "line" and set(ROTATIONS) <= set(part.groups[0].element.dofs)
        ]
        if not wanted or not 0 < sum(map(len, bare)) <= MOST_CROSSED:
            return np.empty(0, dtype=np.int64), np.empty((0, 3))
        ends = np.concatenate(bare)
        y, z = across(np.diff(self.points[ends], axis=1)[:, 0])
        arms = 0.015 * self.size * np.stack([y, -y, z, -z] * 2, axis=1)
        return ends.repeat(4), arms.reshape(-1, 3)


def chosen(system: System, groups: Groups) -> set[str]:
    """The names of some groups, or of all that take part."""
    if groups is None:
        return set(system.model.groups) - system.without
    listed = [groups] if isinstance(groups, Group | str) else list(groups)
    if not listed:
        raise ModelError("groups is empty. Name a group, or leave it out to draw them all.")
    for group in listed:
        system.locate(group)
    return {system.model.group(group).name for group in listed}


def scattered(cells: Ints, xyz: Floats, size: float) -> bool:
    """Whether cells are as good as points: tiny beside the structure, and apart, as studs are."""
    longest = np.linalg.norm(xyz[cells[:, -1]] - xyz[cells[:, 0]], axis=1).max()
    if longest > 0.01 * size:
        return False
    return longest <= 1e-6 * size or (len(cells) > 1 and len(np.unique(cells)) == cells.size)


def across(chords: Floats) -> tuple[Floats, Floats]:
    """Local y and z of lines (n, 3), with z toward global Z, or X for a vertical line."""
    x = unit(chords)
    up = np.where(abs(x[:, 2:]) > 1 - 1e-9, (1.0, 0.0, 0.0), (0.0, 0.0, 1.0))
    y = unit(np.cross(up, x))
    return y, np.cross(x, y)


def _parts(system: System, names: set[str], sections: bool | None) -> Iterator[_Part]:
    for index, batch in enumerate(system.batches):
        groups = [group for group in batch.groups if group.name in names]
        draws = type(batch.element).drawing is not Element.drawing
        draws = draws and (bool(sections) or sum(map(len, groups)) <= MOST_SWEPT)
        alike: dict[Hashable, list[Group]] = {}
        for group in groups:
            alike.setdefault(likeness(group.element) if draws else None, []).append(group)
        for same in alike.values():
            starts = np.array([system.locate(group)[1].start for group in same])
            rows = ranges(starts, np.array([len(group) for group in same]))
            cells, element = batch.cells.take(rows), same[0].element
            rest = Trial(np.zeros((len(rows), batch.width)))
            drawing = element.drawing(cells, rest) if draws else None
            if drawing is None or (sections is False and drawing[2].shape[1] > 2):
                seen, weights = _seen(cells, system.model), np.eye(cells.nodes.shape[1])
                yield _Part(index, same, rows, cells, None, cells.xyz, seen, weights)
            else:
                points, _, rims = drawing
                shares = _weights(cells.xyz[0], points[0])
                starts = points.shape[1] * np.arange(len(cells))
                seen = [np.add.outer(starts, rims).reshape(-1, rims.shape[1])]
                yield _Part(index, same, rows, cells, element, points, seen, shares)


def _seen(cells: Cells, model: Model) -> list[Ints]:
    """The `rims` of cells that are drawn by their nodes. Of solids, only the skin is seen."""
    seen = skin(cells.reference, cells.nodes)
    if cells.reference.dimension == 1 and scattered(cells.nodes, model.xyz, model.nodes.size):
        seen = [(rows, rim[:1]) for rows, rim in seen]
    return [cells.nodes.shape[1] * rows[:, None] + rim for rows, rim in seen if len(rows)]


def _weights(nodes: Floats, points: Floats) -> Floats:
    """(p, k) linear along a line; for any other cell, the mean."""
    chord = nodes[-1] - nodes[0]
    if len(nodes) != 2 or not chord.any():
        return np.full((len(points), len(nodes)), 1 / len(nodes))
    along = (points - nodes[0]) @ chord
    share = (along - along.min()) / (np.ptp(along) or 1.0)
    return np.column_stack([1 - share, share])
