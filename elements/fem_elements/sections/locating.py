"""Where points lie on a section. Each of q points has its `row`, from `CrossSection.cell_rows`."""

import numpy as np

from fem_core.base import Floats, Ints
from fem_elements.sections.section import CrossSection
from fem_elements.sections.walls import cross

UNDRAWN = 2.5
"""A section without a shape is taken to reach this many radii of gyration from its centroid."""


def bounds(section: CrossSection, row: Ints, radii: Floats) -> Floats:
    """(q, 2, 2) the least and the greatest y and z, given the radii of gyration along them."""
    guess = UNDRAWN * np.stack([-radii, radii], axis=1)
    if section.points is None:
        return guess
    corners = section.points[..., :2]
    box = _per_point(np.stack([corners.min(axis=-2), corners.max(axis=-2)], axis=-2), row)
    if section.outline is not None:
        return box
    return np.stack([np.minimum(box, guess)[:, 0], np.maximum(box, guess)[:, 1]], axis=1)


def nearest_wall(
    section: CrossSection, row: Ints, points: Floats, centre: Floats
) -> tuple[Floats, Floats]:
    """(q, 2) the places on the centre lines that are nearest to points, and (q,) ω there.

    A section without a shape has the ω = a + b y + c z + d y z that fits its stress points, which
    suits an I, a channel or a box. Without those it is taken to have a web through its shear
    centre, along z.
    """
    if section.outline is not None:
        places, omega = np.empty_like(points), np.empty(len(points))
        for profile, own in section._drawings(row):
            places[own], omega[own] = profile.nearest_wall(points[own])
        return places, omega
    if section.points is None or not section.points[..., 2].any():
        return np.column_stack([centre[:, 0], points[:, 1]]), np.zeros(len(points))
    known = _per_point(section.points, row)
    places = points.clip(known[..., :2].min(axis=1), known[..., :2].max(axis=1))
    size = abs(known[..., :2]).max()

    def terms(yz: Floats) -> Floats:
        y, z = np.moveaxis(yz / size, -1, 0)
        return np.stack([np.ones_like(y), y, z, y * z], axis=-1)

    fit = np.linalg.pinv(terms(known[..., :2])) @ known[..., 2:]
    return places, np.sum(terms(places) * fit[..., 0], axis=1)


def distance_outside(outline: tuple[Floats, ...], row: Ints, points: Floats) -> Floats:
    """(q,) how far points lie from the material within a section's `outline`."""
    distance, turning = np.full(len(points), np.inf), np.zeros(len(points))
    for polygon in outline:
        start = _per_point(polygon, row) - points[:, None]
        end = np.roll(start, -1, axis=1)
        step = end - start
        share = -np.sum(start * step, axis=2) / np.maximum(np.sum(step**2, axis=2), 1e-300)
        foot = start + share.clip(0, 1)[..., None] * step
        distance = np.minimum(distance, np.linalg.norm(foot, axis=2).min(axis=1))
        turning += np.arctan2(cross(start, end), np.sum(start * end, axis=2)).sum(axis=1)
    inside = abs(turning) > np.pi  # a hole's polygon runs the other way round
    return np.where(inside, 0.0, distance)


def _per_point(table: Floats, row: Ints) -> Floats:
    """(q, p, c) from a table (p, c) for all cells, or (n, p, c) by cells."""
    return table[row] if table.ndim == 3 else np.broadcast_to(table, (len(row), *table.shape))
