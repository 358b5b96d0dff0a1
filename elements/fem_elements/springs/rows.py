"""A row of shear connectors in one call."""

from collections.abc import Mapping, Sequence
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from fem_core import Group, Law, Model, ModelError
from fem_core.assembly import Dofs, make_batches
from fem_core.base import Bools, Floats, number, scalar
from fem_core.model import upward, where
from fem_elements.materials.solids import as_law
from fem_elements.materials.zones import Zoned
from fem_elements.springs.anchors import Anchor, nearest_anchors
from fem_elements.springs.connector import COMPONENTS, Connector

Host: TypeAlias = Group | str | Sequence[Group | str]
OWNER = "place_connectors"
MOST_CONNECTORS = 10**5


def place_connectors(
    model: Model,
    girder: Host,
    slab: Host,
    connector: Connector,
    *,
    pitch: float | None = None,
    start: float = 0.0,
    at: ArrayLike | None = None,
    path: ArrayLike | None = None,
    zones: Mapping[tuple[float, float], Connector] | None = None,
    reach: float | None = None,
    name: str | None = None,
) -> Group:
    """Add a row of connectors, and return them as one group in order along the row.

    Each joins the nearest points of girder and slab. Where such a point is not a node, a new
    node is tied to its cell by interpolation, which holds for small rotations.

    Args:
        girder, slab: groups of beams, membranes or shells; each may be a list of groups.
        connector: the properties outside all zones. Slip follows the path, unless it has `along`.
        pitch, start: the spacing, and the distance of the first connector along the path.
        at: the distance of every connector along the path, instead.
        path: points (k, 3) or node ids that the row follows; by default the girder's chain.
        zones: other properties from one distance to another, ends included. Later ones win.
        reach: how far sideways or lengthways a connector may lie from what it joins; by default
            a quarter of the smallest spacing.
    """
    hosts = {"girder": _groups(model, girder), "slab": _groups(model, slab)}
    line = _path(model, hosts["girder"], path)
    ends = np.append(0.0, np.cumsum(np.linalg.norm(np.diff(line, axis=0), axis=1)))
    stations = _stations(ends[-1], pitch, start, at)
    points, tangents = _follow(line, ends, stations)
    element = _zoned(connector, zones or {}, stations, tangents, 1e-9 * ends[-1])

    spacing = np.diff(np.unique(stations)).min(initial=ends[-1] / 25)
    reach = spacing / 4 if reach is None else scalar(OWNER, "reach", reach, above=0)
    up = upward(model.plane) if element.up is None else element.up
    sideways = np.cross(up, tangents)
    anchors = [nearest_anchors(model, groups, points) for groups in hosts.values()]
    for host, found in zip(hosts, anchors, strict=True):
        _check_reach(host, found, points, np.stack([tangents, sideways], axis=1), reach)

    cells = np.array([[anchor.node(model) for anchor in side] for side in anchors]).T
    if np.any(shared := cells[:, 0] == cells[:, 1]):
        raise ModelError(
            f"{OWNER}: girder and slab share {model.describe(cells[shared][0, 0])}, so they cannot "
            "slip there. Give the slab nodes of its own."
        )
    group = model.add(element, cells, name)
    present = Dofs(model, make_batches(model, ())).table[:, :6] >= 0
    for side, nodes in zip(anchors, cells.T, strict=True):
        for anchor, node in zip(side, nodes, strict=True):
            anchor.attach(model, int(node), present)
    return group


def _groups(model: Model, host: Any) -> list[Group]:
    several = isinstance(host, list | tuple) and len(host) > 0
    return [model.group(each) for each in (host if several else [host])]


def _path(model: Model, girder: list[Group], path: Any) -> Floats:
    if path is None:
        if len(girder) > 1 or not girder[0].chain:
            raise ModelError(f"{OWNER}: the girder is not one chain. Give path=[point, point].")
        path = np.append(girder[0].cells[:, 0], girder[0].cells[-1, 1])
    line = number(OWNER, "path", path) if np.ndim(path) == 2 else model.xyz[model.ids(path, OWNER)]
    if line.shape[1:] != (3,) or len(line) < 2 or not np.diff(line, axis=0).any(axis=1).all():
        raise ModelError(f"{OWNER}: path is {path!r:.80}. Give two or more distinct points or ids.")
    return line


def _stations(length: float, pitch: float | None, start: float, at: ArrayLike | None) -> Floats:
    if (pitch is None) == (at is None) or (at is not None and start):
        raise ModelError(f"{OWNER}: give either pitch=, with or without start=, or at=.")
    if at is None:
        pitch, start = scalar(OWNER, "pitch", pitch, above=0), scalar(OWNER, "start", start)
        if length - start > MOST_CONNECTORS * pitch:
            raise ModelError(
                f"{OWNER}: pitch is {pitch:g} from start={start:g}, on a path of length "
                f"{length:g}. That is over {MOST_CONNECTORS:,} connectors. Check the units."
            )
        at = start + pitch * np.arange(max(int((length - start) / pitch + 1e-6), 0) + 1)
    stations = np.ravel(number(OWNER, "at", at))
    outside = np.abs(stations - length / 2) > length * (0.5 + 1e-6)
    if outside.any() or not len(stations):
        raise ModelError(
            f"{OWNER}: the distances {stations[outside]} are not on the path. "
            f"Give some from 0 to {length:g}."
        )
    return stations


def _follow(line: Floats, ends: Floats, stations: Floats) -> tuple[Floats, Floats]:
    """Points and unit tangents; at a corner of the path the tangent bisects it."""

    def at(distances: Floats) -> Floats:
        return np.column_stack([np.interp(distances, ends, x) for x in (line - line[0]).T])

    step = 1e-3 * np.diff(ends).min()
    inside = stations.clip(0, ends[-1])
    tangents = at(inside + step) - at(inside - step)
    return line[0] + at(inside), tangents / np.linalg.norm(tangents, axis=1, keepdims=True)


def _zoned(
    connector: Connector,
    zones: Mapping[tuple[float, float], Connector],
    stations: Floats,
    tangents: Floats,
    tolerance: float,
) -> Connector:
    """One connector whose properties vary from cell to cell."""
    for each in (connector, *zones.values()):
        if not isinstance(each, Connector):
            raise ModelError(f"{OWNER}: got {each!r}. Give a Connector(slip=..., uplift=...).")
    given = {name: getattr(connector, name) for name in (*COMPONENTS, "position")}
    for span, other in zones.items():
        if other.along is not None or other.up is not None:
            raise ModelError(f"{OWNER}: the zone {span} sets along or up. Set them for the row.")
        bounds = np.ravel(number(OWNER, "a zone", span))
        zone = (stations >= bounds[0] - tolerance) & (stations <= bounds[-1] + tolerance)
        if len(bounds) != 2 or not zone.any():
            raise ModelError(
                f"{OWNER}: the zone {span} holds no connector. Give (from, to) as distances along "
                f"the row, which runs from {stations.min():g} to {stations.max():g}."
            )
        given |= {name: _either(zone, getattr(other, name), given[name]) for name in COMPONENTS}
        if np.any(other.position):
            given["position"] = np.where(zone, other.position, given["position"])
    along = tangents if connector.along is None else connector.along
    return Connector(**given, along=along, up=connector.up)


def _either(zone: Bools, inside: Any, outside: Any) -> Law | Floats | None:
    if inside is None and outside is None:
        return None
    inside, outside = (0.0 if given is None else given for given in (inside, outside))
    if isinstance(inside, Law) or isinstance(outside, Law):
        return Zoned(zone, as_law(OWNER, "law", inside), as_law(OWNER, "law", outside))
    return np.where(zone, inside, outside)


def _check_reach(
    host: str, anchors: list[Anchor], points: Floats, directions: Floats, reach: float
) -> None:
    found = np.array([anchor.point for anchor in anchors])
    far = np.abs(np.einsum("pki,pi->pk", directions, found - points)).max(axis=1) > reach
    if far.any():
        raise ModelError(
            f"{OWNER}: {far.sum()} connectors have nothing to attach to. The first is at "
            f"{where(points[far][0])}, and the nearest point of the {host} is at "
            f"{where(found[far][0])}. Keep the path over the {host}, or give a larger reach=."
        )
