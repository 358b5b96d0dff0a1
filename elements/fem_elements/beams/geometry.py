"""Where a beam's cells lie: their rigid offsets, lengths and local axes."""

import numpy as np

from fem_core import Cells
from fem_core.base import Array, Floats, Ints, times
from fem_core.geometry import rotation_matrix

PLUMB = 0.025
"""A member that leans less than this is vertical, so that a slight lean cannot turn its section."""
CURVED = 0.51
"""The sine of the largest kink, about 30°, that is taken as part of a curve."""


def lay_out(cells: Cells) -> dict[str, Array]:
    """Each cell's flexible `length`, its `axes` as rows, the `arms` (n, 2, 3) from its nodes to
    its centroid in those axes, and the `stretch` of its member's flexible length that it covers."""
    chord = _chord(cells.perfect_xyz)
    reach = np.abs(cells.xyz).max(axis=(1, 2))
    cells.require(
        _norm(chord) > 1e-12 * reach, "the beam has zero length. Give it two nodes that lie apart."
    )
    arms = _arms(cells, chord / _norm(chord)[:, None])
    flexible = chord + _chord(arms)
    cells.require(
        np.sum(flexible * chord, axis=1) > 1e-9 * np.sum(chord**2, axis=1),
        "the rigid offsets leave the cell no length. Shorten them, or use fewer cells.",
    )
    axes = _axes(cells, flexible)
    if cells.imperfection is not None:
        arms = times(rotation_matrix(cells.imperfection[..., 3:]), arms)
        flexible = _chord(cells.xyz) + _chord(arms)
        axes = _carried(axes, flexible, cells.imperfection[..., 3:].mean(axis=1))
    length = _norm(flexible)
    stretch = _stretches(cells, length) if arms.any() else cells.span
    return {"length": length, "axes": axes, "arms": arms @ axes.mT, "stretch": stretch}


def _arms(cells: Cells, along: Floats) -> Floats:
    """End offsets shift the whole member sideways, so that it stays straight, but shorten only
    its end cells."""
    arms = np.repeat(cells["offset"][:, None], 2, axis=1)
    given = np.stack([cells["offset_start"], cells["offset_end"]], axis=1)
    if not given.any():
        return arms
    axial, outer = times(given, along), cells.span == (0, 1)
    first, last = (np.bincount(cells.member, a)[cells.member, None] for a in (axial * outer).T)
    length = cells.member_length[:, None]
    flexible = np.maximum(length + last - first, 1e-9 * length)
    share = ((cells.span * length - first) / flexible).clip(0, 1)
    across = given - axial[..., None] * along[:, None]
    inner = np.stack([1 - share, share], axis=-1) @ across
    return arms + np.where(outer[..., None], given, inner)


def _axes(cells: Cells, chord: Floats) -> Floats:
    x = chord / _norm(chord)[:, None]
    up = np.where(cells["up"].any(axis=1, keepdims=True), cells["up"], _default_up(cells.member, x))
    y = np.cross(up, x)
    cells.require(
        _norm(y) > 1e-6 * _norm(up),
        "`up` lies along the beam's axis. Give a direction across it, for local z.",
    )
    y /= _norm(y)[:, None]
    return np.stack([x, y, np.cross(x, y)], axis=1)


def _default_up(member: Ints, x: Floats) -> Floats:
    """Z, or X where vertical. A curve keeps its section where it passes through the vertical."""
    lean = np.hypot(x[:, 0], x[:, 1])
    leans, plumb = np.bincount(member, lean > PLUMB)[member] > 0, lean < 1e-5
    up = np.where((leans & ~plumb)[:, None], (0.0, 0.0, 1.0), (1.0, 0.0, 0.0))
    rows = np.flatnonzero(leans & plumb)
    for beside in (np.minimum(rows + 1, len(x) - 1), np.maximum(rows - 1, 0)):
        curved = (member[beside] == member[rows]) & ~plumb[beside] & (lean[beside] < CURVED)
        up[rows[curved]] = -x[beside[curved]] * x[beside[curved], 2:] * (1, 1, 0)
    return up


def _carried(axes: Floats, chord: Floats, rotation: Floats) -> Floats:
    """The axes swung the shortest way on to a chord, and twisted by the nodes' mean rotation."""
    old, new = axes[:, 0], chord / _norm(chord)[:, None]
    normal = np.cross(old, new)
    angle = np.arctan2(_norm(normal), np.sum(old * new, axis=1))
    swing = normal / np.sinc(angle / np.pi)[:, None]
    twist = old * np.sum(old * rotation, axis=1, keepdims=True)
    return axes @ (rotation_matrix(swing) @ rotation_matrix(twist)).mT


def _stretches(cells: Cells, length: Floats) -> Floats:
    share = length / np.bincount(cells.member, length)[cells.member]
    before = np.cumsum(share) - share
    start = before - before[np.searchsorted(cells.member, cells.member)]
    return np.column_stack([start, np.where(cells.span[:, 1] == 1, 1.0, np.roll(start, -1))])


def _chord(ends: Floats) -> Floats:
    return ends[:, 1] - ends[:, 0]


def _norm(vectors: Floats) -> Floats:
    return np.sqrt(np.einsum("ni,ni->n", vectors, vectors))
