"""Reading node ids and rows of cells, and catching what only looks like them."""

from collections.abc import Set
from typing import Any

import numpy as np

from fem_core.base.arrays import Ints
from fem_core.base.errors import ModelError, listing, warn
from fem_core.model.groups import Group
from fem_core.model.nodes import Nodes

FOR_A_POINT = "For the node at a point, give model.node_at(point)."


def read_ids(owner: str, given: Any, nodes: Nodes) -> Ints:
    """Ids of nodes that exist, in a new array of the shape given."""
    try:
        ids = np.array(sorted(given) if isinstance(given, Set) else given, order="C")
    except (TypeError, ValueError):
        raise ModelError(f"{owner}: the rows of node ids differ in length or in kind.") from None
    hint = f" {FOR_A_POINT}" if ids.shape[-1:] == (3,) else ""
    if ids.dtype.kind not in "iu" or not ids.size:
        hint = " For a mask, give np.flatnonzero(mask)." if ids.dtype.kind == "b" else hint
        raise ModelError(f"{owner}: nodes are {given!r:.80}. Give node ids or a set's name.{hint}")
    ids = ids.astype(np.int64, copy=False)
    if ids.view(np.uint64).max() >= len(nodes):  # negative ids read as huge ones
        bad = ids[(ids < 0) | (ids >= len(nodes))].flat[0]
        raise ModelError(f"{owner}: there is no node {bad}. Ids end at {len(nodes) - 1}.{hint}")
    return ids


def refuse_points(owner: str, given: Any, ids: Ints, nodes: Nodes) -> None:
    """Catch points with whole coordinates, such as (6, 0, 0), that have been read as `ids`.

    There are three signs of a point: it is a tuple, a number is repeated, and a node lies there.
    A repeat with either of the others is an error, and the other two together draw a warning.
    Numbers that come from an array are ids.
    """
    if ids.shape[-1:] != (3,) or not isinstance(given, tuple | list):
        return
    first: Any = given
    for _ in range(ids.ndim - 1):
        first = first[0]
    if not any(type(value) is int for value in first):
        return
    rows, is_tuple = ids.reshape(-1, 3), isinstance(first, tuple)
    repeats = (rows == rows[:, [1, 2, 0]]).any()
    if not (repeats or is_tuple):
        return
    at_nodes = len(np.unique(nodes.near(rows.astype(float), 1e-6 * nodes.size)[0])) == len(rows)
    if repeats and (is_tuple or at_nodes):
        raise ModelError(
            f"{owner}: {given!r:.80} looks like a point, but node ids are wanted. {FOR_A_POINT} "
            "If these are ids, give them as a numpy array."
        )
    if at_nodes:
        warn(
            f"{owner}: {given!r:.80} is read as node ids, though a node lies at that point. "
            f"{FOR_A_POINT} If these are ids, give them as a list."
        )


def warn_if_repeated(owner: str, ids: Ints, nodes: Nodes) -> None:
    """Warn of a few nodes that a flat list holds twice, as where two edges meet at a corner.

    A list that repeats most of its nodes is taken to share out a load on purpose.
    """
    if ids.ndim == 1 and len(ids) > 2:
        listed, times = np.unique(ids, return_counts=True)
        if 0 < len(twice := listed[times > 1]) <= len(listed) / 2:
            warn(
                f"{owner}: the list repeats node {listing(map(nodes.name, twice))}, which takes "
                "the value each time. Give np.unique(nodes), or one value for each entry."
            )


def read_rows(owner: str, given: Any, group: Group) -> Ints:
    """Rows of a group's cells, from indices or a mask. As in Python, -1 is the last row."""
    try:
        index = np.asarray(given)
        if index.dtype.kind == "b" and not index.ndim:
            raise IndexError
        if index.ndim == 2 and index.shape[1] == group.cells.shape[1] > 1:
            own = set(map(frozenset, group.cells.tolist()))
            if own.issuperset(map(frozenset, index.tolist())):  # the cells' nodes, not their rows
                raise IndexError
        return np.atleast_1d(np.arange(len(group))[index]).ravel()
    except (IndexError, TypeError, ValueError):
        raise ModelError(
            f"{owner}: cells are {given!r:.80}. Give rows of group {group.name!r}, "
            f"from 0 to {len(group) - 1}, or a mask with one entry for each."
        ) from None
