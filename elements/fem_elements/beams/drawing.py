"""A beam's curved shape, with its section swept along it so that twist shows."""

import numpy as np

from fem_core.base import Floats, Ints, times
from fem_core.geometry import turn_of
from fem_elements.beams.outputs import Pose
from fem_elements.beams.vectors import cross

STATIONS = 5


def draw(pose: Pose, outline: tuple[Floats, ...] | None) -> tuple[Floats, Floats, Ints]:
    """Points (n, p, 3), their displacements, and faces; without an outline, the centroid's line."""
    cells, n = pose.cells, len(pose.cells)
    polygons = outline or (np.zeros((1, 2)),)
    corners = np.concatenate(polygons, axis=-2)
    corners = corners[cells["section_row"]] if corners.ndim == 3 else corners[None]
    xi = np.linspace(0, 1, STATIONS)
    arm = np.zeros((n, STATIONS, corners.shape[1], 3))
    arm[..., 1:] = (corners - cells["centre"][:, None])[:, None]
    along = np.outer(cells["length"], xi)[..., None, None] * (1, 0, 0)
    place = (arm + along).reshape(n, -1, 3)

    moved = pose.displacement(np.repeat(np.arange(n), STATIONS), np.tile(xi, n))
    axis, rotation = (part.reshape(n, STATIONS, 1, 3) for part in moved)
    swing = times(turn_of(rotation), arm) if pose.large else cross(rotation, arm)
    shift = (axis + swing).reshape(n, -1, 3)
    displacement = pose.origin[:, None] + shift @ pose.frame + place @ (pose.frame - cells["axes"])

    place += cells["arms"][:, :1]
    place[..., 1:] += cells["centre"][:, None]
    return cells.xyz[:, :1] + place @ cells["axes"], displacement, _faces(polygons)


def _faces(polygons: tuple[Floats, ...]) -> Ints:
    sizes = [polygon.shape[-2] for polygon in polygons]
    count = sum(sizes)
    here = np.arange(count)
    after = np.concatenate([np.roll(ring, -1) for ring in np.split(here, np.cumsum(sizes)[:-1])])
    strip = [here, after, after + count, here + count] if count > 1 else [here, here + count]
    first = np.column_stack(strip)
    sides = [first + count * station for station in range(STATIONS - 1)]
    lid = _lid(polygons[0]) if len(polygons) == 1 and count > 1 else first[:0]
    return np.concatenate([*sides, lid, lid + count * (STATIONS - 1)])


def _lid(outline: Floats) -> Ints:
    """Faces across a convex outline, which would look hollow without them."""
    corners = outline.reshape(-1, *outline.shape[-2:])[0]
    y, z = (np.roll(corners, -1, axis=0) - corners).T
    turns = y * np.roll(z, -1) - z * np.roll(y, -1)
    convex, last = (turns >= 0).all() or (turns <= 0).all(), len(corners) - 1
    steps = np.arange(last // 2 if convex else 0)
    return np.column_stack([steps, steps + 1, last - steps - 1, last - steps])
