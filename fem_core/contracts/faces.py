"""Pressure and traction on the faces of solid cells, as consistent nodal forces."""

from collections import Counter
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from fem_core.base.arrays import Bools, Floats, Ints
from fem_core.base.errors import ModelError, listing
from fem_core.base.inputs import number
from fem_core.contracts.cells import Cells
from fem_core.contracts.loads import Load
from fem_core.geometry.cells import ReferenceCell, reference_cell
from fem_core.geometry.skin import exposed

TRACTIONS = ("qx", "qy", "qz")
FACE_LOADS = ("face", "pressure", *TRACTIONS, "follower")
"""The keywords of `Model.element_load` for any solid cell."""
FACE_FORCE = "face force"
"""The kind of load that they become: nodal forces (r, k, 3), with a row for each loaded face."""


def face_load(cells: Cells, given: Mapping[str, Any]) -> Load:
    """The nodal forces ∫ N (q - p n) dA over the chosen faces, whose normal n points outward."""
    values = {name: given[name] for name in ("pressure", *TRACTIONS) if name in given}
    if "face" not in given or not values or given.keys() - FACE_LOADS:
        raise ModelError(
            f"element_load: a solid was given {listing(given)}. Give face= with the nodes of the "
            "loaded faces, and pressure, qx, qy or qz; other loads go in a call of their own."
        )
    cells.measures()  # refuses a cell that is inside out, on which a pressure would pull
    rows, forces = [], []
    whose = cells.labels(np.ones(len(cells), dtype=bool))
    (chosen,) = chosen_faces([(cells.reference, cells.nodes)], given["face"], whose)
    for (shape, local), marks in zip(cells.reference.faces, chosen.T, strict=True):
        if len(loaded := np.flatnonzero(marks)):
            face, xyz = reference_cell(shape), cells.xyz[loaded][:, local]
            tangents, points = face.jacobians(xyz), face.values() @ xyz
            areas = np.cross(tangents[:, :, 0], tangents[:, :, 1]) * face.weights[:, None]
            force = np.zeros(points.shape)
            for name, value in values.items():
                size = _at_points(name, value, points, loaded, len(cells))
                if name == "pressure":
                    force -= size[..., None] * areas
                else:
                    force[..., TRACTIONS.index(name)] += size * np.linalg.norm(areas, axis=-1)
            rows.append(loaded)
            forces.append(np.zeros((len(loaded), *cells.xyz.shape[1:])))
            forces[-1][:, local] = face.values().T @ force
    return Load(FACE_FORCE, np.concatenate(rows), np.concatenate(forces))


def _at_points(name: str, value: Any, points: Floats, rows: Ints, count: int) -> Floats:
    """(r, q) from a number, one for each of `count` cells, or a function of x, y and z."""
    if callable(value):
        found = np.asarray(number("element_load", name, value(*np.moveaxis(points, -1, 0))))
        if found.shape in ((), points.shape[:2]):
            return np.broadcast_to(found, points.shape[:2])
    elif (found := np.asarray(number("element_load", name, value))).shape in ((), (count,)):
        return np.broadcast_to(np.full(count, found)[rows, None], points.shape[:2])
    raise ModelError(
        f"element_load: {name} has shape {found.shape}. Give one number, one for each of the "
        f"{count} cells, or a function of x, y and z."
    )


def chosen_faces(parts: Sequence[tuple[ReferenceCell, Ints]], face: Any, whose: str) -> list[Bools]:
    """The outer faces that are the rows of `face`, or else that have only its nodes.

    Args:
        parts: the reference cell and the nodes (n, k) of each part of one body.
        whose: the body in the user's words.

    Returns:
        (n, f) marks for each part.
    """
    ids = np.asarray(face)
    if ids.dtype.kind not in "iu":
        raise ModelError(
            f"element_load: face is {face!r:.80}. Give the ids of the nodes on it, or the name "
            "of a node set."
        )
    faces = [[nodes[:, local] for _, local in cell.faces] for cell, nodes in parts]
    outer = [exposed(cell, nodes) for cell, nodes in parts]

    def nodes_of(marks: list[Bools]) -> Ints:
        pairs = (zip(own, mark.T, strict=True) for own, mark in zip(faces, marks, strict=True))
        return np.concatenate([each[rows].ravel() for pair in pairs for each, rows in pair])

    def by_place(marks: list[Bools]) -> dict[tuple[int, int, int], frozenset[int]]:
        return {
            (part, i, f): frozenset(faces[part][f][i].tolist())
            for part, mark in enumerate(marks)
            for i, f in np.argwhere(mark).tolist()
        }

    if len(parts) > 1:
        found = by_place(outer)
        counts = Counter(found.values())
        for (part, i, f), nodes in found.items():
            outer[part][i, f] = counts[nodes] == 1
    chosen = [
        mark & np.column_stack([np.isin(nodes, ids).all(axis=1) for nodes in own])
        for own, mark in zip(faces, outer, strict=True)
    ]
    if not any(mark.any() for mark in chosen):
        raise ModelError(
            f"element_load: no outer face of {whose} lies on the nodes {listing(ids.ravel())}. "
            "Give every node of the loaded faces."
        )
    if len(missed := np.setdiff1d(np.intersect1d(ids, nodes_of(outer)), nodes_of(chosen))):
        raise ModelError(
            f"element_load: nodes {listing(missed)} of face lie on no loaded face of these cells. "
            "Give every node of the loaded faces."
        )
    if ids.ndim == 2:
        listed, found = set(map(frozenset, ids.tolist())), by_place(chosen)
        if listed <= set(found.values()):
            for (part, i, f), nodes in found.items():
                chosen[part][i, f] = nodes in listed
    return chosen


def face_rows(cell: ReferenceCell, nodes: Ints, marks: Bools) -> list[Ints]:
    """The nodes of the marked faces, one face to a row, in one table for each count of nodes."""
    tables: dict[int, list[Ints]] = {}
    for (_, local), own in zip(cell.faces, marks.T, strict=True):
        if own.any():
            tables.setdefault(len(local), []).append(nodes[own][:, local])
    return [np.concatenate(rows) for rows in tables.values()]
