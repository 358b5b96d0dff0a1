"""Finding the points that lie on cells.

The points are sorted along a Z-order curve and boxed in a binary tree, which each cell searches
with its own box. Unlike a uniform grid, this does not slow down where cell sizes differ widely.
"""

import math

import numpy as np

from fem_core.base.arrays import Floats, Ints
from fem_core.base.jit import kernel

REACH = 1e-3
"""A point lies on a cell within this share of the cell's shortest side."""
LEAF = 8
MOST_HITS = 32
"""For each point and cell on average. It bounds the work where a mesh is laid on itself often."""


def lying_on(points: Floats, xyz: Floats, rims: Ints) -> tuple[Ints, Ints, Floats, Floats]:
    """Pairs of a point and a cell that it lies on.

    Args:
        points: (p, 3). If they are `xyz` itself, a cell's own nodes do not count.
        rims: (n, k) each cell's nodes in turn around it, padded by repeating the last.

    Returns:
        The rows of `points` and of `rims`, their distances, and (n,) each cell's shortest side.
    """
    are_nodes = points is xyz
    points, xyz = np.array(points), np.array(xyz)  # writable, so one compiled version serves
    order = np.argsort(_z_order(points))
    hits = np.empty((MOST_HITS * (len(points) + len(rims)), 2), dtype=np.int64)
    distances, sides = np.empty(len(hits)), np.empty(len(rims))
    found = _search(points[order], order, xyz, rims, are_nodes, hits, distances, sides)
    return hits[:found, 0], hits[:found, 1], distances[:found], sides


@kernel
def _z_order(points: Floats) -> Ints:
    """Keys that interleave 20 bits of each coordinate."""
    keys, low, span = np.zeros(len(points), dtype=np.int64), np.empty(3), 1e-300
    for axis in range(3):
        low[axis] = high = points[0, axis]
        for i in range(len(points)):
            low[axis], high = min(low[axis], points[i, axis]), max(high, points[i, axis])
        span = max(span, high - low[axis])
    for i in range(len(points)):
        for axis in range(3):
            bits = int((points[i, axis] - low[axis]) / span * 0xFFFFF)
            bits = (bits | bits << 32) & 0x1F00000000FFFF
            bits = (bits | bits << 16) & 0x1F0000FF0000FF
            bits = (bits | bits << 8) & 0x100F00F00F00F00F
            bits = (bits | bits << 4) & 0x10C30C30C30C30C3
            keys[i] |= ((bits | bits << 2) & 0x1249249249249249) << axis
    return keys


@kernel
def _tree(points: Floats) -> Floats:
    """(2 leaves, 6) the low and high corners of boxes. Box i holds the boxes 2 i and 2 i + 1."""
    leaves = 1
    while leaves * LEAF < len(points):
        leaves *= 2
    boxes = np.empty((2 * leaves, 6))
    for box in range(2 * leaves - 1, 0, -1):
        for axis in range(3):
            low, high = np.inf, -np.inf
            if box < leaves:
                low = min(boxes[2 * box, axis], boxes[2 * box + 1, axis])
                high = max(boxes[2 * box, axis + 3], boxes[2 * box + 1, axis + 3])
            else:
                for i in range((box - leaves) * LEAF, min((box - leaves + 1) * LEAF, len(points))):
                    low, high = min(low, points[i, axis]), max(high, points[i, axis])
            boxes[box, axis], boxes[box, axis + 3] = low, high
    return boxes


@kernel
def _search(
    points: Floats,
    ids: Ints,
    xyz: Floats,
    rims: Ints,
    are_nodes: bool,
    hits: Ints,
    distances: Floats,
    sides: Floats,
) -> int:
    boxes, own, found = _tree(points), np.empty(6), 0
    leaves = len(boxes) // 2
    for cell in range(len(rims)):
        sides[cell] = _bound(xyz, rims, cell, own)
        x0, y0, z0, x1, y1, z1 = own[0], own[1], own[2], own[3], own[4], own[5]
        box = 1
        while box and found < len(hits):
            overlaps = (
                (boxes[box, 0] <= x1) & (boxes[box, 1] <= y1) & (boxes[box, 2] <= z1)
                & (boxes[box, 3] >= x0) & (boxes[box, 4] >= y0) & (boxes[box, 5] >= z0)
            )  # fmt: skip
            if overlaps and box < leaves:
                box *= 2
                continue
            first = (box - leaves) * LEAF
            for i in range(first, min(first + LEAF, len(points)) if overlaps else first):
                x, y, z = points[i, 0], points[i, 1], points[i, 2]
                if not (x >= x0) & (y >= y0) & (z >= z0) & (x <= x1) & (y <= y1) & (z <= z1):
                    continue
                is_own = False
                for corner in range(rims.shape[1]):
                    is_own |= are_nodes & (rims[cell, corner] == ids[i])
                if not is_own and found < len(hits):
                    distances[found] = _distance(x, y, z, xyz, rims, cell)
                    hits[found, 0], hits[found, 1] = ids[i], cell
                    found += distances[found] <= REACH * sides[cell]
            while box & 1:  # up to the first box whose neighbour is still to be searched
                box >>= 1
            box += box > 0
    return found


@kernel(inline="always")
def _bound(xyz: Floats, rims: Ints, cell: int, box: Floats) -> float:
    """Fill in the box that a cell reaches, and return its shortest side."""
    square, before = np.inf, rims[cell, -1]
    for corner in range(rims.shape[1]):
        node = rims[cell, corner]
        if node != before:
            dx, dy, dz = _from(xyz, node, xyz[before, 0], xyz[before, 1], xyz[before, 2])
            square = min(square, dx * dx + dy * dy + dz * dz)
        before = node
    side = math.sqrt(square) if square < np.inf else 0.0
    for axis in range(3):
        low = high = xyz[before, axis]
        for corner in range(rims.shape[1]):
            value = xyz[rims[cell, corner], axis]
            low, high = min(low, value), max(high, value)
        box[axis], box[axis + 3] = low - REACH * side, high + REACH * side
    return side


@kernel
def _distance(x: float, y: float, z: float, xyz: Floats, rims: Ints, cell: int) -> float:
    """From a point to a cell's rim, or to its mean plane if the point is over a convex face."""
    width, square = rims.shape[1], np.inf
    normal, centre = (0.0, 0.0, 0.0), (0.0, 0.0, 0.0)
    for corner in range(width):
        a, b = _from(xyz, rims[cell, corner - 1], x, y, z), _from(xyz, rims[cell, corner], x, y, z)
        side = _plus(b, -1.0, a)
        along = min(max(-_dot(a, side) / max(_dot(side, side), 1e-300), 0.0), 1.0)
        foot = _plus(a, along, side)
        square = min(square, _dot(foot, foot))
        normal, centre = _plus(normal, 1.0, _cross(a, b)), _plus(centre, 1 / width, b)
    inside = width > 2 and rims[cell, 2] != rims[cell, 1] and _dot(normal, normal) > 0
    for corner in range(width):
        a, b = _from(xyz, rims[cell, corner - 1], x, y, z), _from(xyz, rims[cell, corner], x, y, z)
        inside = inside and _dot(_cross(a, b), normal) >= 0
    if inside:
        square = min(square, _dot(centre, normal) ** 2 / _dot(normal, normal))
    return math.sqrt(square)


Triple = tuple[float, float, float]


@kernel(inline="always")
def _from(xyz: Floats, node: int, x: float, y: float, z: float) -> Triple:
    return xyz[node, 0] - x, xyz[node, 1] - y, xyz[node, 2] - z


@kernel
def _plus(a: Triple, factor: float, b: Triple) -> Triple:
    return a[0] + factor * b[0], a[1] + factor * b[1], a[2] + factor * b[2]


@kernel
def _dot(a: Triple, b: Triple) -> float:
    return a[0] * b[0] + a[1] * b[1] + a[2] * b[2]


@kernel
def _cross(a: Triple, b: Triple) -> Triple:
    return a[1] * b[2] - a[2] * b[1], a[2] * b[0] - a[0] * b[2], a[0] * b[1] - a[1] * b[0]
