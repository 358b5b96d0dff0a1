"""A model or a result as points, cells and named fields."""

from collections.abc import Collection, Iterator, Mapping
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from fem_core import FileError, Frame, Frames, Model, Result
from fem_core.base import Array, Floats, Ints
from fem_plugins.contents import Line, frames_of, is_line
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
    if is_line(content):
        return _influence(content)
    if (frames := frames_of(content)) is not None:
        if frames.kind == "case":
            return _envelope(frames)
        return _modes(content, frames) if frames.kind == "mode" else _state(frames, frames[-1])
    remedy = "a model or a result; a table has to_csv"
    if isinstance(content, dict | list | tuple):
        remedy = "one result, or a path that ends in .pvd for a series"
    raise FileError(f"Cannot export this {type(content).__name__} as one grid. Give {remedy}.")


def series(content: Any) -> Iterator[Grid]:
    """A grid for each mode, step or entry, made one at a time."""
    if isinstance(content, dict | list | tuple):
        for each in content.values() if isinstance(content, dict) else content:
            yield from series(each)
    elif not (frames := frames_of(content)):
        yield single(content)
    elif frames.kind == "case":
        for frame in frames:
            yield from series(frame.result)
    elif frames.kind == "mode":
        grid = _loaded(content)
        for frame in frames:
            fields = {**grid.point_data, **_motion(frame.result), **frame.fields}
            yield replace(grid, point_data=fields, numbers=_numbers(frames.name, frame.value))
    else:
        yield from (_state(frames, frame) for frame in frames)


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
        if not runs or runs[-1][0] != group.reference.meshio:
            runs.append((group.reference.meshio, []))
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


def _state(frames: Frames, frame: Frame) -> Grid:
    grid = _loaded(frame.result)
    grid.point_data.update(frame.fields)
    return replace(grid, numbers=_numbers(frames.name, frame.value))


def _modes(result: Result, frames: Frames) -> Grid:
    """The loaded structure with every mode as a field, and the first as its displacement."""
    grid = _loaded(result)
    for index, frame in enumerate(frames):
        motion = _motion(frame.result)
        if index == 0:
            grid.point_data.update(motion)
        grid.point_data[f"mode_{index}"] = motion["displacement"]
        for name, values in {"rotation": motion["rotation"], **frame.fields}.items():
            grid.point_data[f"mode_{index}_{name}"] = values
    return replace(grid, numbers=_numbers(frames.name, frames.values))


def _numbers(name: str, values: Any) -> dict[str, Any]:
    return {} if values is None else {name: values}


def _envelope(frames: Frames) -> Grid:
    grids = [single(frame.result) for frame in frames]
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


def _influence(line: Line) -> Grid:
    """The line laid out along x. Each piece has its own points, so that jumps stay sharp."""
    distance, ordinates = line.sample(POINTS_PER_PIECE)
    ids = np.arange(distance.size).reshape(distance.shape)
    cells = np.stack([ids[:, :-1], ids[:, 1:]], axis=-1).reshape(-1, 2)
    ordinates = ordinates.reshape(distance.size, -1)
    return Grid(np.outer(distance, (1.0, 0.0, 0.0)), [("line", cells)], {line.name: ordinates})
