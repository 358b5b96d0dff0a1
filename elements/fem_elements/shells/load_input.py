"""The keywords of `Model.element_load`, read into tables of values at the cells' nodes.

The kinds are "force" (r, k, 3), nodal forces of fixed direction; "pressure" (r, k), which follows
the surface, and "fixed_pressure", which does not; and "temperature" (r, k, 2), its rise and its
gradient along the normal.
"""

from typing import Any

import numpy as np

from fem_core import Cells, Load, ModelError, ReferenceCell, gauss_rule
from fem_core.base import Bools, Floats, Ints, flag, listing, number, warn
from fem_elements.shells.axes import length
from fem_elements.shells.interpolation import Interpolation
from fem_elements.shells.sides import flipped, side_numbers

TRACTIONS = ("qx", "qy", "qz")
LINE_LOADS = (*TRACTIONS, "qn")
THERMAL = ("temperature", "gradient_z")
LOAD_NAMES = (*LINE_LOADS, "pressure", *THERMAL, "follower", "edge", "side")


def read_load(shape: Interpolation, cells: Cells, given: dict[str, Any]) -> list[Load]:
    """The loads of one call."""
    given = dict(given)
    edge, side, follower = (given.pop(name, None) for name in ("edge", "side", "follower"))
    if follower is not None:
        flag("element_load", "follower", follower)
        if "pressure" not in given:
            raise ModelError(f"element_load: follower is {follower}. Give it with a pressure.")
    if edge is not None or side is not None:
        return [_line_load(shape, cells, edge, side, given)]
    if "qn" in given:
        raise ModelError("element_load: qn acts on an edge. Give edge= or side=, or use pressure.")
    values = {name: _at_nodes(name, value, cells.xyz) for name, value in given.items()}
    rows, loads = np.arange(len(cells)), []
    if "pressure" in values:
        _check_normals(shape, cells, "pressure")
        kind = "pressure" if follower is None or follower else "fixed_pressure"
        loads.append(Load(kind, rows, values["pressure"]))
    if any(name in values for name in TRACTIONS):
        area = length(shape.vector_areas(cells.xyz))[..., None]
        traction = shape.values @ _columns(values, TRACTIONS)
        loads.append(Load("force", rows, shape.values.T @ (area * traction)))
    if any(name in values for name in THERMAL):
        cells.require(
            cells["expands"],
            "a temperature needs a material with a thermal expansion. Give it alpha.",
        )
        if "gradient_z" in values:
            _check_normals(shape, cells, "temperature gradient")
        loads.append(Load("temperature", rows, _columns(values, THERMAL)))
    return loads


def _at_nodes(name: str, value: Any, xyz: Floats) -> Floats:
    """(n, k) from a number, one for each cell, one for each of their nodes, or f(x, y, z)."""
    n, k, _ = xyz.shape
    if callable(value):
        value = value(*np.moveaxis(xyz, -1, 0))
    value = np.asarray(number("element_load", name, value))
    if value.shape not in ((), (n,), (n, k)):
        raise ModelError(
            f"element_load: {name} has shape {value.shape}. Give one number, one for each of the "
            f"{n} cells, an array of shape {(n, k)}, or a function of x, y and z."
        )
    return np.full((n, k), value[:, None] if value.ndim == 1 else value)


def _columns(values: dict[str, Floats], names: tuple[str, ...]) -> Floats:
    zero = np.zeros_like(next(iter(values.values())))
    return np.stack([values.get(name, zero) for name in names], axis=-1)


def _check_normals(shape: Interpolation, cells: Cells, load: str) -> None:
    if (wrong := flipped(cells.nodes, shape.sides)).any():
        warn(
            f"In {cells.labels(wrong)}: neighbouring cells have opposite normals, so the {load} "
            "acts on them in opposite senses. List their nodes in the same sense of rotation."
        )


def _line_load(
    shape: Interpolation, cells: Cells, edge: Any, side: Any, given: dict[str, Any]
) -> Load:
    """Consistent nodal forces of loads per length on some sides of the cells."""
    if not given or set(given) - set(LINE_LOADS) or (edge is not None and side is not None):
        raise ModelError(
            f"element_load: an edge load was given {listing(given)}. Give either edge= or side=, "
            "with qx, qy, qz or qn, and the other loads in a call of their own."
        )
    if edge is not None:
        edge = _edge_nodes(edge)
    rows, sides = np.nonzero(
        _side(shape, cells, side) if edge is None else _edge(shape, cells, edge)
    )
    local = shape.sides[sides]
    nodes, xyz = cells.nodes[rows[:, None], local], cells.xyz[rows[:, None], local]
    values = {
        name: _at_nodes(name, value, xyz) if edge is None else _along(name, value, edge, nodes, xyz)
        for name, value in given.items()
    }
    functions, slopes, weights = _side_rule(cells.reference)
    tangent = slopes @ xyz
    load = functions @ _columns(values, LINE_LOADS)
    force = load[..., :3] * length(tangent)[..., None]
    if "qn" in values:
        normal = functions @ shape.node_axes(cells)[rows[:, None], local, 2]
        force += load[..., 3:] * np.cross(tangent, normal)
    forces = np.zeros((len(rows), cells.nodes.shape[1], 3))
    forces[np.arange(len(rows))[:, None], local] = (functions.T * weights) @ force
    return Load("force", rows, forces)


def _side_rule(cell: ReferenceCell) -> tuple[Floats, Floats, Floats]:
    """Shape functions and slopes (3, nodes) of a side at three Gauss points, and the weights."""
    rule, side = gauss_rule(3, 1), cell.edges[0]
    start, end = cell.nodes[list(side[:2])]
    half = (end - start) / 2
    points = start + (1 + rule["points"]) * half
    return cell.values(points)[:, side], half @ cell.slopes(points)[..., side], rule["weights"]


def _side(shape: Interpolation, cells: Cells, side: Any) -> Bools:
    count = len(shape.sides)
    if not isinstance(side, int | np.integer) or not 0 <= side < count:
        raise ModelError(f"element_load: side is {side!r}. Give a number from 0 to {count - 1}.")
    return np.broadcast_to(np.arange(count) == side, (len(cells), count))


def _edge_nodes(edge: Any) -> Ints:
    nodes = np.ravel(edge)
    if nodes.dtype.kind not in "iu" or len(nodes) < 2:
        raise ModelError(
            f"element_load: edge is {edge!r}. Give the ids of the nodes along it, "
            "such as model.node_sets[name]."
        )
    return nodes


def _edge(shape: Interpolation, cells: Cells, edge: Ints) -> Bools:
    """(n, s) the sides that join nodes of `edge`, each once."""
    ends = cells.nodes[:, shape.sides[:, :2]]
    chosen = np.isin(ends, edge).all(axis=-1)
    # A side that cuts across the mesh between two loaded borders is not part of the edge.
    numbers, uses = side_numbers(cells.nodes, shape.sides)
    border = uses == 1
    chosen &= border | ~np.isin(ends, ends[chosen & border]).all(axis=-1)
    missed = np.setdiff1d(edge, cells.nodes[:, shape.sides][chosen])
    if chosen.any():  # an edge may run on through other groups
        missed = np.intersect1d(missed, cells.nodes)
    if len(missed):
        raise ModelError(
            f"element_load: nodes {listing(missed)} of edge lie on no loaded side of these cells. "
            "Give every node along the edge."
        )
    places = np.flatnonzero(chosen)
    _, first = np.unique(numbers[chosen], return_index=True)
    return np.isin(np.arange(chosen.size), places[first]).reshape(chosen.shape)


def _along(name: str, value: Any, edge: Ints, nodes: Ints, xyz: Floats) -> Floats:
    """Values at the sides' nodes from a number, a function, one for each node of `edge`, or a
    pair that varies linearly from its first node to its last."""
    if callable(value) or np.ndim(value) == 0:
        return _at_nodes(name, value, xyz)
    value = number("element_load", name, value)
    if value.shape == edge.shape and np.isin(nodes, edge).all():
        order = np.argsort(edge)
        return value[order[np.searchsorted(edge, nodes, sorter=order)]]
    if value.shape != (2,):
        raise ModelError(
            f"element_load: {name} has shape {value.shape}. Give one number, the values at the "
            f"two ends, one for each of the edge's {len(edge)} nodes, or a function of x, y and z."
        )
    ends = [xyz[nodes == node][:1] for node in edge[[0, -1]]]
    start, end = (found[0] if len(found) else np.full(3, np.nan) for found in ends)
    chord = end - start
    reach, span = (xyz - start) @ chord, chord @ chord
    if not abs(reach - span / 2).max() < 0.500001 * span:
        raise ModelError(
            f"element_load: {name} varies from node {edge[0]} to node {edge[-1]}, which are not "
            "the ends of the edge. List its nodes in order, or give a function of x, y and z."
        )
    return value[0] + (value[1] - value[0]) * reach / span
