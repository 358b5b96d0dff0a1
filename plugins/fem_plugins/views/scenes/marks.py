"""Supports and loads, as marks and arrows."""

import copy
from collections.abc import Hashable, Iterator, Mapping
from dataclasses import dataclass, replace

import numpy as np

from fem_core import Cells, Group, Loads, Model, System
from fem_core.assembly import ABSENT, Batch, read_case
from fem_core.base import Floats, Ints, collecting, ranges, vector_areas
from fem_core.contracts import SPATIAL_DOFS
from fem_core.model import DEFAULT_CASE, OUT_OF_PLANE, AppliedLoad, ElementLoad, NodalLoad, Support
from fem_plugins.formats.hdf5.absent import type_name

MOST_ARROWS = 100
COLOURS = {
    "force": "#c0392b",
    "moment": "#7b3294",
    "line load": "#b3470c",
    "surface load": "#b3470c",
}
TINTS = ("#86aed6", "#94c49a", "#d9c27a", "#b9a2d0", "#79c4c9", "#d9a5b5", "#a9b2bc", "#c4a484")


@dataclass(frozen=True, eq=False)
class Held:
    """Nodes that are held alike. `kind` is "fixed", "pinned" or "partial"."""

    label: str
    kind: str
    nodes: Ints


@dataclass(frozen=True, eq=False)
class Arrows:
    """Loads (n, 3) at points (n, 3): a "force", "moment", "line load" or "surface load"."""

    kind: str
    points: Floats
    vectors: Floats


def usual_case(model: Model) -> dict[str, float]:
    """The only or default load case, or nothing if the model has neither."""
    return model.factors(None) if len(model.cases) < 2 or DEFAULT_CASE in model.cases else {}


def families(groups: list[Group]) -> tuple[list[str], Ints]:
    """Names to colour by, and each group's place among them: its own, or if too many its type's."""
    names = [g.name if len(groups) <= len(TINTS) else type_name(g) for g in groups]
    places = {name: place for place, name in enumerate(dict.fromkeys(names))}
    return list(places), np.array([places[name] for name in names])


def supports(system: System) -> list[Held]:
    """The supported nodes, sorted by what is held of the DOFs that they have."""
    model, dofs = system.model, system.dofs
    words = (*dofs.names, "(skewed)", "(moved)")
    held = np.zeros((len(model.nodes), len(words)), dtype=bool)
    for each in model.constraints:
        if isinstance(each, Support) and each.name not in system.without:
            names = dofs.names if each.dofs == ("all",) else each.dofs
            held[each.nodes[:, None], [words.index(name) for name in names]] = True
            held[each.nodes, -2] |= each.axes is not None
            held[each.nodes, -1] |= each.value != 0
    present = dofs.table != ABSENT
    if model.plane is not None:
        present[:, [words.index(name) for name in (*OUT_OF_PLANE[model.plane], "warp")]] = False
    held[:, :-2] &= present | held[:, -2:-1]
    nodes = np.flatnonzero(held[:, :-2].any(axis=1))
    patterns, which = np.unique(held[nodes], axis=0, return_inverse=True)
    found = []
    for index, pattern in enumerate(patterns):
        alike = nodes[which.ravel() == index]
        free = present[alike[0], :6] & ~pattern[:6]
        kind = "fixed" if pattern[3:6].any() and not free.any() else "pinned"
        label = " ".join(np.array(words)[pattern])
        found.append(Held(label, "partial" if free[:3].any() else kind, alike))
    return found[::-1]


def arrows(system: System, factors: Mapping[str, float]) -> list[Arrows]:
    """The loads of some factored cases, thinned out where they crowd. Self-weight has none."""
    size = system.model.nodes.size or 1.0
    kinds: dict[Hashable, list[Arrows]] = {}
    for key, each in (*_on_nodes(system, factors), *_on_cells(system, factors, size)):
        kinds.setdefault((each.kind, key), []).append(each)
    found = []
    for parts in kinds.values():
        kind = parts[0].kind
        points = np.concatenate([part.points for part in parts])
        vectors = np.concatenate([part.vectors for part in parts])
        if kind != "surface load":  # loads at one point act as their sum
            places = np.round(points / size, 9) + 0.0
            _, first, which = np.unique(places, axis=0, return_index=True, return_inverse=True)
            sums = [np.bincount(which.ravel(), column) for column in vectors.T]
            points, vectors = points[first], np.column_stack(sums)
        lengths = np.linalg.norm(vectors, axis=1)
        keep = np.flatnonzero(lengths > 1e-9 * lengths.max(initial=0))
        if len(keep) > MOST_ARROWS:
            keep = np.union1d(keep[_thinned(points[keep], size)], lengths.argmax())
        if len(keep):
            found.append(Arrows(kind, points[keep], vectors[keep]))
    return found


def undrawn(system: System, factors: Mapping[str, float]) -> list[str]:
    """Words for the loads that no arrow shows."""
    words = []
    for load in system.model.loads:
        if factors.get(load.case):
            if isinstance(load, NodalLoad):
                words += [f"a load on {name}" for name in load.dofs if name not in SPATIAL_DOFS]
            elif not isinstance(load, ElementLoad):
                words.append("self-weight")
            elif any(name.startswith(("temperature", "gradient")) for name in load.given):
                words.append("temperature")
    return list(dict.fromkeys(words))


def _on_nodes(system: System, factors: Mapping[str, float]) -> Iterator[tuple[None, Arrows]]:
    for load in system.model.loads:
        if isinstance(load, NodalLoad) and factors.get(load.case):
            values = np.zeros((len(load.nodes), 6))
            for name, column in zip(load.dofs, load.values.T, strict=True):
                if name in SPATIAL_DOFS:
                    values[:, SPATIAL_DOFS.index(name)] += factors[load.case] * column
            xyz = system.model.xyz[load.nodes]
            acting = xyz if load.offset is None else xyz + load.offset
            yield None, Arrows("force", acting, values[:, :3])
            yield None, Arrows("moment", xyz, values[:, 3:])


def _on_cells(
    system: System, factors: Mapping[str, float], size: float
) -> Iterator[tuple[Hashable, Arrows]]:
    """Any type's loads are found from their nodal equivalents, and placed by `at` or `between`."""
    alike: dict[tuple[str, frozenset[str], tuple[float, ...]], list[AppliedLoad]] = {}
    for load in system.model.loads:
        if isinstance(load, ElementLoad) and factors.get(load.case):
            between = tuple(load.given.get("between", (0, 1)))
            alike.setdefault((load.case, frozenset(load.given), between), []).append(load)
    for (case, words, between), records in alike.items():
        model = copy.copy(system.model)
        model.loads = records
        with collecting():
            loading = read_case(model, case, system.batches, system.dofs, np.zeros(0))
        for batch, loads in zip(system.batches, (loading * factors[case]).cells, strict=True):
            line = batch.cells.shape == "line"
            apart = "at" in words if line else "face" in words
            for cells, nodal in _equivalents(batch, loads, apart):
                if not line:
                    yield words, _spread(cells, nodal)
                elif "at" in words:
                    share = _balance_point(cells, nodal)[:, None]
                    points = (1 - share) * cells.xyz[:, 0] + share * cells.xyz[:, 1]
                    yield None, Arrows("force", points, nodal[..., :3].sum(axis=1))
                else:
                    yield None, _along_lines(cells, nodal, between, size)


def _equivalents(batch: Batch, loads: Loads, apart: bool) -> Iterator[tuple[Cells, Floats]]:
    """The cells with a net force and their nodal loads (n, k, 6); if `apart`, a row per load."""
    sets = [(batch.cells, loads)] if loads else []
    if apart:
        sets = [
            (batch.cells.take(load.cell), Loads([replace(load, cell=np.arange(len(load.cell)))]))
            for load in loads.values()
        ]
    names = batch.element.dofs
    for cells, own in sets:
        if (vector := batch.element.load_vector(cells, own)) is not None:
            n, k = cells.nodes.shape
            given, nodal = vector[:, : k * len(names)].reshape(n, k, -1), np.zeros((n, k, 6))
            for column, name in enumerate(names):
                if name in SPATIAL_DOFS:
                    nodal[..., SPATIAL_DOFS.index(name)] = given[..., column]
            forces = nodal[..., :3]
            net = abs(forces.sum(axis=1)).max(axis=1) > 1e-9 * abs(forces).max(axis=(1, 2))
            yield cells.take(np.flatnonzero(net)), nodal[net]


def _balance_point(cells: Cells, nodal: Floats) -> Floats:
    """(n,) where along each line the resultant of its nodal loads acts, from 0 to 1."""
    chord, total = cells.xyz[:, 1] - cells.xyz[:, 0], nodal[..., :3].sum(axis=1)
    moment = nodal[..., 3:].sum(axis=1) + np.cross(chord, nodal[:, 1, :3])
    lever, squares = np.cross(chord, total), np.vecdot(total, total)
    bends = np.vecdot(lever, lever) > 1e-6 * squares * np.vecdot(chord, chord)
    share = np.vecdot(nodal[:, 1, :3], total) / squares
    share[bends] = np.vecdot(moment, lever)[bends] / np.vecdot(lever, lever)[bends]
    return share.clip(0, 1)


def _along_lines(cells: Cells, nodal: Floats, between: tuple[float, ...], size: float) -> Arrows:
    """The straight-line load on each cell that has the same resultant in the same place."""
    chord = cells.xyz[:, 1] - cells.xyz[:, 0]
    start, end = (
        (cells.span.clip(between[0], between[1]) - cells.span[:, :1]) / np.diff(cells.span)
    ).T
    covered = np.maximum(end - start, 1e-9)
    length = np.linalg.norm(chord, axis=1) * covered
    counts = np.ceil(length / size * 30).astype(np.int64)
    rows = np.arange(len(cells)).repeat(counts)
    along = (ranges(0 * counts, counts) + 0.5) / counts[rows]
    lean = ((_balance_point(cells, nodal) - start) / covered - 0.5)[rows]
    shape = (1 + 12 * lean * (along - 0.5)) / length[rows]
    points = cells.xyz[rows, 0] + (start[rows] + along * covered[rows])[:, None] * chord[rows]
    return Arrows("line load", points, nodal[rows, :, :3].sum(axis=1) * shape[:, None])


def _spread(cells: Cells, nodal: Floats) -> Arrows:
    """Each cell's resultant over its length, or over the area of its most loaded face."""
    total, cell = nodal[..., :3].sum(axis=1), cells.reference
    if cell.dimension == 0:
        return Arrows("force", cells.xyz[:, 0], total)
    shares = np.vecdot(nodal[..., :3], total[:, None]) / np.vecdot(total, total)[:, None]
    points = np.einsum("nk,nkj->nj", shares, cells.xyz)
    if cell.dimension == 1:
        return Arrows("line load", points, total / cells.measures().sum(axis=1, keepdims=True))
    areas = [np.linalg.norm(vector_areas(cells.xyz[:, rim]), axis=1) for rim in cell.rims]
    loaded = np.argmax([abs(shares[:, rim]).sum(axis=1) for rim in cell.rims], axis=0)
    return Arrows("surface load", points, total / np.choose(loaded, areas)[:, None])


def _thinned(points: Floats, size: float) -> Ints:
    """The point nearest the middle of each box, on the finest grid that leaves few enough."""
    box = size / 60
    while True:
        places = (points - points.min(axis=0)) / box
        boxes = np.round(places).astype(np.int64)
        order = np.argsort(np.linalg.norm(places - boxes, axis=1), kind="stable")
        _, first = np.unique(boxes[order] @ (1, 2**20, 2**40), return_index=True)
        if len(first) <= MOST_ARROWS:
            return order[first]
        box *= 1.3
