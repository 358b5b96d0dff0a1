"""The forces of every group of a result, in as few tables as will hold them."""

from collections.abc import Callable, Hashable, Iterator, Mapping
from functools import partial
from typing import NamedTuple

import numpy as np

from fem_core import Group, Result
from fem_core.base import Array, Floats, Ints, ranges
from fem_plugins.likeness import likeness

MOST_BUNDLED = 500


class Bundle(NamedTuple):
    """Groups, their cells' `member` and `span`, and a call that gives all their forces."""

    groups: list[Group]
    member: Ints
    span: Floats
    ask: Callable[..., Mapping[str, Array]]


class Forces(NamedTuple):
    """Groups with the same outputs, and each output's rows for one group after another."""

    groups: list[Group]
    columns: dict[str, Array]


def all_forces(result: Result) -> list[Forces]:
    """`Result.forces` of all the groups that take part."""
    alike: dict[Hashable, list[Forces]] = {}
    for bundle in bundles(result):
        part = Forces(bundle.groups, {k: np.asarray(v) for k, v in bundle.ask().items()})
        layout = [(name, v.shape[1:], v.dtype.kind) for name, v in part.columns.items()]
        alike.setdefault((part.groups[0].shape, *layout), []).append(part)
    return [
        Forces(
            [group for part in same for group in part.groups],
            {name: np.concatenate([p.columns[name] for p in same]) for name in same[0].columns},
        )
        for same in alike.values()
    ]


def bundles(result: Result) -> Iterator[Bundle]:
    """Members with equal elements are asked together: a frame may have thousands of groups."""
    system = result.system
    # Saved answers, and forces that a result works out in its own way, come group by group.
    direct = result.state.answers is None and type(result).forces is Result.forces
    for batch, trial in zip(system.batches, system.trials(result.state), strict=True):
        joinable = direct and batch.cells.shape in ("line", "vertex")
        alike: dict[Hashable, list[int]] = {}
        for place, group in enumerate(batch.groups):
            alike.setdefault(likeness(group.element) if joinable else place, []).append(place)
        counts = np.diff(batch.starts)
        for same in alike.values():
            element = batch.groups[same[0]].element
            even = all(np.shape(v)[:1] in ((), (1,)) for v in element.properties().values())
            size = MOST_BUNDLED if even else 1
            for places in (same[first : first + size] for first in range(0, len(same), size)):
                groups = [batch.groups[place] for place in places]
                rows = ranges(batch.starts[places], counts[places])
                ask: Callable[..., Mapping[str, Array]] = partial(result.forces, groups[0])
                if len(groups) > 1:
                    ask = partial(batch.outputs, element, batch.cells.take(rows), trial.take(rows))
                yield Bundle(groups, batch.cells.member[rows], batch.cells.span[rows], ask)
