"""Cutting cells into triangles, and telling folds from the seams of a smooth surface."""

import numpy as np

from fem_core.base import Floats, Ints, unit, vector_areas

_CUTS = {
    6: [[5, 0, 1], [1, 2, 3], [3, 4, 5], [1, 3, 5]],
    8: [[7, 0, 1], [1, 2, 3], [3, 4, 5], [5, 6, 7], [1, 3, 5], [1, 5, 7]],
}
"""Of polygons with mid-side nodes. Any other is cut into a fan."""
FOLD = np.radians(35)


def triangles(rims: Ints) -> Ints:
    """(t, 3) triangles that fill the polygons (n, k)."""
    fan = [[0, i - 1, i] for i in range(2, rims.shape[1])]
    return rims[:, _CUTS.get(rims.shape[1], fan)].reshape(-1, 3)


def edges(points: Floats, polygons: list[Ints]) -> tuple[Ints, Ints]:
    """Each side of the polygons once, as (e, 2): the borders and folds, then the other sides."""
    if not polygons:
        return np.empty((0, 2), dtype=np.int64), np.empty((0, 2), dtype=np.int64)
    sides = np.concatenate(
        [np.stack([rims, np.roll(rims, -1, axis=1)], axis=-1).reshape(-1, 2) for rims in polygons]
    )
    normals = np.concatenate(
        [unit(vector_areas(points[r])).repeat(r.shape[1], axis=0) for r in polygons]
    )
    keys = sides.min(axis=1) * len(points) + sides.max(axis=1)
    order = np.argsort(keys, kind="stable")
    starts = np.flatnonzero(np.diff(keys[order], prepend=-1))
    counts = np.diff(starts, append=len(order))
    first, last = order[starts], order[starts + counts - 1]
    level = abs(np.sum(normals[first] * normals[last], axis=1)) > np.cos(FOLD)
    smooth = level & (counts == 2)
    return sides[first[~smooth]], sides[first[smooth]]
