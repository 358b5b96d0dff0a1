"""Points that ride on the cells of a mesh, between its nodes."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from fem_core import Group, Model, ModelError
from fem_core.base import Bools, Floats, Ints
from fem_core.contracts import SPATIAL_DOFS
from fem_core.geometry import skew
from fem_core.model import OUT_OF_PLANE

AS_QUADRILATERAL = {2: [0, 1, 1, 0], 3: [0, 1, 2, 2], 4: [0, 1, 2, 3]}
"""The corners of a line or a surface, by their number, so that one search serves them all."""


@dataclass(frozen=True)
class Anchor:
    """A point of one cell, which moves by Σ N (u + P θ × r / 2) and turns by Σ N θ.

    r runs from each node to the point. The term in θ makes the deflection exact under constant
    curvature, without which stiff connectors would lock two meshes that do not match.

    Attributes:
        nodes, weights: the cell's nodes (k,), and their shape functions N at the point.
        bending: (3, 3) P, the projection on the directions in which the cell bends.
    """

    point: Floats
    nodes: Ints
    weights: Floats
    bending: Floats

    def node(self, model: Model) -> int:
        """The cell's own node if the point lies on one, or else a new node."""
        if self.weights.max() > 1 - 1e-6:
            return int(self.nodes[self.weights.argmax()])
        return model.node(*self.point)

    def attach(self, model: Model, node: int, present: Bools) -> None:
        """Make `node` follow the cell. `present` (nodes, 6) marks the DOFs that exist."""
        if node in self.nodes:
            return
        there = present[self.nodes]
        follow = np.tile(np.eye(6), (len(self.nodes), 1, 1))
        if there[:, 3:].any(axis=1).all():
            follow[:, :3, 3:] = -self.bending @ skew(self.point - model.xyz[self.nodes]) / 2
        follow *= self.weights[:, None, None] * there[:, None, :]
        held = () if model.plane is None else OUT_OF_PLANE[model.plane]
        for row, name in enumerate(SPATIAL_DOFS):
            if not present[node, row] or name in held:
                continue
            if not there[:, row].all():
                raise ModelError(
                    f"place_connectors: the connector at {model.describe(node)} needs {name} from "
                    "a cell that has none. Move the interface to that cell with position=, or "
                    "leave that direction out."
                )
            terms = [
                (self.nodes[i], SPATIAL_DOFS[j], -follow[i, row, j])
                for i, j in np.argwhere(follow[:, row])
            ]
            model.equation([(node, name, 1.0), *terms])
        model.keep_apart(node)


def nearest_anchors(model: Model, groups: Sequence[Group], points: Floats) -> list[Anchor]:
    """For each of some points (p, 3), the nearest point on the cells of `groups`."""
    found = [_nearest(model, group, points) for group in groups]
    return [
        min(choices, key=lambda anchor: float(np.linalg.norm(anchor.point - point)))
        for point, *choices in zip(points, *found, strict=True)
    ]


def _nearest(model: Model, group: Group, points: Floats) -> list[Anchor]:
    from scipy.spatial import KDTree

    shape = group.reference
    if shape.dimension == 3 or len(shape.corners) not in AS_QUADRILATERAL:
        problem = "is not a line, triangle or quadrilateral" if shape.dimension else "has no extent"
        raise ModelError(f"place_connectors: {group} {problem}. Give beams or surfaces.")
    local = np.take(shape.corners, AS_QUADRILATERAL[len(shape.corners)])
    corners = model.xyz[group.cells[:, local]]
    centres = corners.mean(axis=1)
    tree, radius = KDTree(centres), np.linalg.norm(corners - centres[:, None], axis=2).max()
    near = tree.query_ball_point(points, tree.query(points)[0] + radius)
    owner, cell = np.arange(len(points)).repeat([len(n) for n in near]), np.concatenate(near)
    s, t, distance = _closest(corners[cell], points[owner])
    best = np.lexsort((distance, owner))[np.searchsorted(owner, np.arange(len(points)))]

    nodes, corners = group.cells[cell[best]], corners[cell[best]]
    s, t = s[best], t[best]
    bilinear = np.column_stack([(1 - s) * (1 - t), s * (1 - t), s * t, (1 - s) * t])
    weights = shape.values(bilinear @ shape.nodes[local])
    weights[np.abs(weights) < 1e-12] = 0.0
    bending = np.tile(np.eye(3) * (group.shape == "line"), (len(points), 1, 1))
    if group.shape in ("triangle", "quad"):
        normal = np.cross(corners[:, 2] - corners[:, 0], corners[:, 3] - corners[:, 1])
        normal /= np.linalg.norm(normal, axis=1, keepdims=True)
        bending = normal[:, :, None] * normal[:, None, :]
    at = np.einsum("pk,pki->pi", weights, model.xyz[nodes])
    return [Anchor(*parts) for parts in zip(at, nodes, weights, bending, strict=True)]


def _closest(corners: Floats, points: Floats) -> tuple[Floats, Floats, Floats]:
    """Coordinates s, t in [0, 1] of the nearest point of each quadrilateral, and its distance.

    The surface is straight along either coordinate, so each in turn is set to its best value.
    """
    a, b, c, d = np.swapaxes(corners - points[:, None], 0, 1)
    s = t = np.full((len(points), 1), 0.5)
    for _ in range(500):
        before = np.hstack([s, t])
        s = _foot(a + t * (d - a), b + t * (c - b))
        start, end = a + s * (b - a), d + s * (c - d)
        t = _foot(start, end)
        if np.abs(np.hstack([s, t]) - before).max() < 1e-12:
            break
    return s[:, 0], t[:, 0], np.linalg.norm(start + t * (end - start), axis=1)


def _foot(start: Floats, end: Floats) -> Floats:
    """(n, 1) how far along each segment the point nearest to the origin lies."""
    square = np.sum((end - start) ** 2, axis=1, keepdims=True)
    along = np.sum(start * (start - end), axis=1, keepdims=True)
    return np.clip(along / np.where(square > 0, square, 1.0), 0.0, 1.0)
