"""A model or a result as points, cells and named fields."""

from collections.abc import Collection, Iterator, Mapping
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from fem_analyses.continuation.result import PathResult
from fem_analyses.linear.envelopes import Envelope
from fem_analyses.stability.modes import Modes
from fem_analyses.traffic import InfluenceLine
from fem_core import FileError, Model, Result
from fem_core.base import Array, Floats, Ints
from fem_plugins.forces import all_forces

POINTS_PER_PIECE = 8
"""Of an influence line, which is curved between its breaks."""


@dataclass(frozen=True)
class Grid:
    """What one VTU file holds. The rows of `cell_data` run on through the blocks."""

    points: Floats
    blocks: list[tuple[str, Ints]]
    point_data: dict[str, Array]
    cell_data: dict[str, Array] = field(default_factory=dict)
    numbers: dict[str, float] = field(default_factory=dict)
    groups: tuple[str, ...] = ()


def single(content: Any) -> Grid:
    """All that fits in one file: a path's last step, or every mode as a field."""
    if isinstance(content, Model):
        return _geometry(content)[0]
    if isinstance(content, InfluenceLine):
        return _influence(content)
    if isinstance(content, Envelope):
        return _envelope(content)
    if isinstance(content, PathResult):
        return _step(content, -1)
    if isinstance(content, Modes):
        grid = _loaded(content)
        for index in range(len(content.shapes)):
            motion = _motion(content.mode(index))
            if index == 0:
                grid.point_data.update(motion)
            grid.point_data[f"mode_{index}"] = motion["displacement"]
            grid.point_data[f"mode_{index}_rotation"] = motion["rotation"]
        return replace(grid, numbers=_eigenvalues(content, slice(None)))
    if isinstance(content, Result):
        return _loaded(content)
    remedy = "a model or a result; a table has to_csv"
    if isinstance(content, dict | list | tuple):
        remedy = "one result, or a path that ends in .pvd for a series"
    raise FileError(f"Cannot export this {type(content).__name__} as one grid. Give {remedy}.")


def series(content: Any) -> Iterator[Grid]:
    """A grid for each mode, step or entry, made one at a time."""
    if isinstance(content, Envelope):
        content = content.results
    if isinstance(content, dict | list | tuple):
        for each in content.values() if isinstance(content, dict) else content:
            yield from series(each)
    elif isinstance(content, PathResult):
        yield from (_step(content, index) for index in range(len(content.factors)))
    elif isinstance(content, Modes) and len(content.shapes):
        grid = _loaded(content)
        for index in range(len(content.shapes)):
            motion, numbers = _motion(content.mode(index)), _eigenvalues(content, index)
            yield replace(grid, point_data=grid.point_data | motion, numbers=numbers)
    else:
        yield single(content)


def _geometry(model: Model, without: Collection[str] = ()) -> tuple[Grid, dict[str, int]]:
    """The mesh, with its cells in the order of the groups, and each group's first row."""
    places = [place for place, name in enumerate(model.groups) if name not in without]
    groups = [group for name, group in model.groups.items() if name not in without]
    if not groups:
        raise FileError("Cannot export a model that has no elements. Add them with model.add.")
    sizes = np.array([len(group) for group in groups])
    starts = np.cumsum(sizes) - sizes
    runs: list[tuple[str, list[Ints]]] = []
    for group in groups:
        if not runs or runs[-1][0] != group.shape:
            runs.append((group.shape, []))
        runs[-1][1].append(group.cells)
    grid = Grid(
        model.xyz,
        [(shape, np.vstack(cells)) for shape, cells in runs],
        {},
        {"group": np.repeat(places, sizes), "row": np.arange(sizes.sum()) - starts.repeat(sizes)},
        groups=tuple(model.groups),
    )
    return grid, {group.name: start for group, start in zip(groups, starts.tolist(), strict=True)}


def _motion(result: Result) -> dict[str, Array]:
    dofs, u = result.system.dofs, result.state.u
    motion = dofs.at_nodes(u)
    fields = {"displacement": motion[:, :3], "rotation": motion[:, 3:]}
    for name, found in zip(dofs.names[6:], dofs.table.T[6:], strict=True):
        if np.any(found >= 0):
            fields[name] = np.where(found >= 0, u[found], np.nan)
    return fields


def _loaded(result: Result) -> Grid:
    grid, starts = _geometry(result.model, result.system.without)
    reactions = result.reaction(None, "fx fy fz mx my mz")
    grid.point_data.update(
        _motion(result), reaction=reactions[:, :3], reaction_moment=reactions[:, 3:]
    )
    size = len(grid.cell_data["group"])
    for groups, columns in all_forces(result):
        rows = np.concatenate([starts[group.name] + np.arange(len(group)) for group in groups])
        for name, values in _scalars(columns):
            key = f"{name} (output)" if name in ("group", "row") else name
            grid.cell_data.setdefault(key, np.full(size, np.nan))[rows] = values
    return grid


def _scalars(columns: Mapping[str, Array]) -> Iterator[tuple[str, Array]]:
    """Outputs with one number a cell. Those at a cell's nodes give their mean, and each node's."""
    for name, values in columns.items():
        if values.dtype.kind in "biuf":
            flat = values.reshape(len(values), -1)
            yield name, flat.mean(axis=1)
            if values.ndim > 1:
                yield from ((f"{name}[{i}]", column) for i, column in enumerate(flat.T))


def _step(result: PathResult, index: int) -> Grid:
    return replace(_loaded(result.step(index)), numbers={"factor": result.factors[index]})


def _eigenvalues(result: Modes, which: int | slice) -> dict[str, Any]:
    names = {"factor": "factors", "frequency": "frequencies"}
    return {
        key: getattr(result, name)[which] for key, name in names.items() if hasattr(result, name)
    }


def _envelope(envelope: Envelope) -> Grid:
    grids = [single(result) for result in envelope.results.values()]
    first = grids[0]
    if not all(
        np.array_equal(grid.points, first.points)
        and np.array_equal(grid.cell_data["group"], first.cell_data["group"])
        for grid in grids
    ):
        raise FileError(
            "Cannot export an envelope of different structures as one grid. Give a path that ends "
            "in .pvd, for a series."
        )

    def extremes(tables: list[dict[str, Array]]) -> dict[str, Array]:
        shared = [name for name in tables[0] if all(name in table for table in tables)]
        return {
            f"{name} {word}": reduce([table[name] for table in tables], axis=0)
            for name in shared
            if name not in ("group", "row")
            for word, reduce in (("max", np.max), ("min", np.min))
        }

    labels = {name: first.cell_data[name] for name in ("group", "row")}
    return replace(
        first,
        point_data=extremes([grid.point_data for grid in grids]),
        cell_data=labels | extremes([grid.cell_data for grid in grids]),
        numbers={},
    )


def _influence(line: InfluenceLine) -> Grid:
    """The line laid out along x. Each piece has its own points, so that jumps stay sharp."""
    starts, ends = line.distance[:-1], line.distance[1:]
    inside = np.minimum(1e-8 * line.length, (ends - starts) / 2)
    distance = np.linspace(starts, ends - inside, POINTS_PER_PIECE, axis=1)
    ids = np.arange(distance.size).reshape(distance.shape)
    cells = np.stack([ids[:, :-1], ids[:, 1:]], axis=-1).reshape(-1, 2)
    ordinates = line(distance.ravel()).reshape(distance.size, -1)
    return Grid(np.outer(distance, (1.0, 0.0, 0.0)), [("line", cells)], {line.name: ordinates})
