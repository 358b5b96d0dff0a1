"""*TIE: each node of the secondary surface follows the nearest point of the main one."""

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from fem_core.base import Bools, Floats, Ints, unit, vector_areas
from fem_core.contracts import ROTATIONS, TRANSLATIONS
from fem_plugins.formats.abaqus.meshing.mesh import Face, Mesh
from fem_plugins.formats.abaqus.properties.pieces import Reading
from fem_plugins.formats.abaqus.syntax.cards import Card, Line
from fem_plugins.formats.abaqus.syntax.outline import Scope

TOLERANCE = 0.05
"""The default position tolerance, over the size of the main surface's facets."""
_CANDIDATES = 8
_PARENTS = {
    2: [(0, 0), (2, 0), (1, 0)],
    3: [(0, 0), (2, 0), (0, 2), (1, 0), (1, 1), (0, 1)],
    4: [(0, 0), (2, 0), (2, 2), (0, 2), (1, 0), (2, 1), (1, 2), (0, 1)],
}
_POWERS = {
    2: [(0, 0), (1, 0), (2, 0)],
    3: [(0, 0), (1, 0), (0, 1), (1, 1), (2, 0), (0, 2)],
    4: [(0, 0), (1, 0), (0, 1), (1, 1), (2, 0), (0, 2), (2, 1), (1, 2)],
}
"""By the count of corners: a facet's nodes in natural coordinates, and its polynomials."""


class _Feet(NamedTuple):
    """For n points: the nodes (n, 8) and weights (n, 8) of the nearest point of a surface, how
    far that is beyond the shells' thickness, the size of its facet, and whether that is linear."""

    nodes: Ints
    weights: Floats
    gap: Floats
    size: Floats
    linear: Bools


def tie(reading: Reading, card: Card, scope: Scope) -> None:
    """Tie each pair of surfaces of a card."""
    if not card.lines:
        raise card.place.wrong("The tie has no surfaces. Give the secondary one and the main one.")
    for line in card.lines:
        _tie(reading, card, scope, line.at_most(2))


def _tie(reading: Reading, card: Card, scope: Scope, line: Line) -> None:
    mesh, place = reading.mesh, line.place
    secondary, main = (mesh.weighted_nodes(line.text(i), scope, place)[0] for i in (0, 1))
    if "TIED NSET" in card:
        secondary = np.intersect1d(secondary, mesh.nodes.find_set(card["TIED NSET"], scope, place))
    if not len(nodes := np.setdiff1d(secondary, main)):
        return
    thickness = _thickness(mesh) * ("NO THICKNESS" not in card)
    if mesh.is_of_nodes(line.text(1), scope, place):
        feet = _on_nodes(mesh.xyz, nodes, main)
    else:
        faces = mesh.faces(line.text(1), scope, place)
        options = [_on_face(mesh, nodes, face, thickness) for face in faces]
        best = np.argmin([each.gap for each in options], axis=0), np.arange(len(nodes))
        feet = _Feet(*(np.array(column)[best] for column in zip(*options, strict=True)))
    tolerance = card.number("POSITION TOLERANCE") or TOLERANCE * np.median(feet.size)
    near = (feet.gap <= tolerance) | ("TIED NSET" in card)
    if not near.any():
        raise place.wrong(
            f"The surfaces lie {feet.gap.min():g} apart, so nothing is tied. "
            "Give a larger POSITION TOLERANCE."
        )
    if not near.all():
        far = mesh.nodes.names(nodes[~near])
        reading.log.warn(place, f"Node {far} lies beyond the position tolerance and is not tied.")
    _join(reading, nodes[near], _Feet._make(each[near] for each in feet), "NO ROTATION" not in card)


def _join(reading: Reading, nodes: Ints, found: _Feet, turns: bool) -> None:
    """A node on a main node shares its DOFs. Across a gap it hangs on a rigid arm, if the main
    surface has rotations to carry one."""
    mesh, model = reading.mesh, reading.model
    mains, linear = found.nodes, found.linear
    weights = found.weights * (abs(found.weights) > 1e-4)
    weights /= weights.sum(axis=1, keepdims=True)
    feet = np.einsum("nk,nkd->nd", weights, mesh.xyz[mains])
    kinds = mesh.kinds(np.arange(len(mesh.cells)))
    bending = [own for kind, own in kinds if kind.family in ("beam", "shell")]
    turning = np.zeros(len(mesh.xyz), dtype=bool)
    turning[mesh.nodes_of(np.concatenate([np.empty(0, dtype=np.int64), *bending]))] = True
    stiff = (turning[mains] | (weights == 0)).all(axis=1)
    apart = stiff & (np.linalg.norm(feet - mesh.xyz[nodes], axis=1) > 1e-7 * model.nodes.size)
    followers, shared = nodes.copy(), stiff & (apart | (turning[nodes] & turns))
    if apart.any():
        followers[apart] = reading.helpers(nodes[apart], "tie", at=feet[apart])
        model.rigid_link(followers[apart], nodes[apart], pinned=not turns)
    single = weights.max(axis=1) == 1
    nearest = mains[np.arange(len(mains)), weights.argmax(axis=1)]
    for rows, dofs in ((single, TRANSLATIONS), (single & shared, ROTATIONS)):
        if rows.any():
            model.tie(followers[rows], nearest[rows], dofs)
    for row in np.flatnonzero(~single):
        own, shares = (each[row, weights[row] != 0] for each in (mains, weights))
        if shared[row]:
            _equate(reading, followers[row], own, shares, ROTATIONS)
        if stiff[row] and linear[row]:
            # Half of what the corners' turns add lets the facet bend evenly. Flat, it would lock.
            arms = reading.helpers(own, "tie", at=np.tile(feet[row], (len(own), 1)))
            model.rigid_link(own, arms, pinned=True)
            own, shares = np.append(own, arms), np.tile(shares / 2, 2)
        _equate(reading, followers[row], own, shares, TRANSLATIONS)


def _equate(reading: Reading, node: int, mains: Ints, shares: Floats, dofs: Iterable[str]) -> None:
    for dof in dofs:
        terms = [(main, dof, -share) for main, share in zip(mains, shares, strict=True)]
        reading.model.equation([(node, dof, 1.0), *terms])


def _on_nodes(xyz: Floats, nodes: Ints, main: Ints) -> _Feet:
    from scipy.spatial import KDTree

    tree = KDTree(xyz[main])
    gap, found = tree.query(xyz[nodes])
    spacing = np.nan_to_num(tree.query(xyz[main[found]], k=2)[0][:, 1], posinf=0.0)
    size = np.maximum(spacing, 1e-4 * np.ptp(xyz, axis=0).max())
    return _Feet(main[found, None], np.ones((len(nodes), 1)), gap, size, np.zeros(len(nodes), bool))


def _on_face(mesh: Mesh, nodes: Ints, face: Face, thickness: Floats) -> _Feet:
    from scipy.spatial import KDTree

    cells = mesh.cells[face.elements, : face.kind.nodes]
    normals = unit(vector_areas(mesh.xyz[cells[:, : face.kind.corners]]))
    corners = face.kind.corners if face.side is None else 2
    facets = cells if face.side is None else cells[:, face.kind.side(face.side)]
    tree = KDTree(mesh.xyz[facets].mean(axis=1))
    rows = tree.query(mesh.xyz[nodes], k=range(1, min(_CANDIDATES, len(facets)) + 1))[1]
    xyz, points = mesh.xyz[facets[rows]], mesh.xyz[nodes, None]
    weights = _nearest(xyz, points, corners)
    reach = points - np.einsum("...k,...kd->...d", weights, xyz)
    best = np.arange(len(nodes)), np.linalg.norm(reach, axis=-1).argmin(axis=1)
    rows, reach, xyz = rows[best], reach[best], xyz[best]
    across = np.vecdot(reach, normals[rows])
    along = np.linalg.norm(reach - across[:, None] * normals[rows], axis=1)
    filled = (thickness[nodes] + thickness[facets[rows, 0]]) / 2
    gap = np.hypot(along, np.maximum(abs(across) - filled, 0))
    size = np.linalg.norm(xyz[:, corners // 2] - xyz[:, 0], axis=1)
    padding = (0, 0), (0, 8 - facets.shape[1])
    linear = np.full(len(nodes), facets.shape[1] == corners)
    return _Feet(np.pad(facets[rows], padding), np.pad(weights[best], padding), gap, size, linear)


def _nearest(xyz: Floats, points: Floats, corners: int) -> Floats:
    """(..., k) shape functions where facets (..., k, 3) come nearest to points, by Gauss-Newton."""
    powers = np.array(_POWERS[corners][: xyz.shape[-2]])
    parent = np.array(_PARENTS[corners][: len(powers)], dtype=float)
    basis = np.linalg.inv(np.prod(parent[:, None] ** powers, axis=-1))

    def shapes(at: Floats) -> Floats:
        return np.prod(at[..., None, :] ** powers, axis=-1) @ basis

    at = np.broadcast_to(parent.mean(axis=0), (*xyz.shape[:-2], 2))
    for _ in range(6):
        # Central differences are exact for these polynomials.
        slopes = np.stack([shapes(at + d) - shapes(at - d) for d in np.eye(2) / 2], axis=-2) @ xyz
        reach = points - np.einsum("...k,...kd->...d", shapes(at), xyz)
        at = np.clip(at + np.einsum("...d,...da->...a", reach, np.linalg.pinv(slopes)), 0, 2)
        if corners == 3:
            at = at * 2 / np.maximum(at.sum(axis=-1, keepdims=True), 2)
    return shapes(at)


def _thickness(mesh: Mesh) -> Floats:
    """(nodes,) of the thickest shell at each, as far as its section states one."""
    thickness = np.zeros(len(mesh.xyz))
    for scope, card in mesh.outline.find("SHELL SECTION", "SHELL GENERAL SECTION"):
        if "MATERIAL" in card or "COMPOSITE" in card:
            nodes = mesh.nodes_of(mesh.elements.find_set(card["ELSET"], scope, card.place))
            total = sum(line.number(0, 0.0) for line in card.lines) * (1 + ("SYMMETRIC" in card))
            thickness[nodes] = np.maximum(thickness[nodes], total)
    return thickness
