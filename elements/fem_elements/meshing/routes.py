"""The line that a section is swept along, and the section's axes on it."""

from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from fem_core import ModelError
from fem_core.base import Floats, unit, vectors
from fem_core.model import where
from fem_elements.beams.geometry import PLUMB

SAMPLES = 2048
"""Chords by which the length of a curve is measured."""


class Polyline:
    """Straight runs between points. The section is mitred where they meet.

    Attributes:
        corners: the distance of each point along the line.
    """

    def __init__(self, points: Floats, up: Floats | None) -> None:
        steps = np.diff(points, axis=0)
        lengths = np.linalg.norm(steps, axis=1)
        if lengths.min() <= 1e-9 * lengths.max():
            raise ModelError(
                f"extrude: the line has the point {where(points[lengths.argmin()])} twice in a "
                "row. Remove one."
            )
        self.corners = np.append(0.0, np.cumsum(lengths))
        self._points, self._along = points, steps / lengths[:, None]
        self._axes = section_axes(self._along, up)
        self._closed = np.linalg.norm(points[-1] - points[0]) <= 1e-9 * self.corners[-1]

    def sweep(self, stations: Floats, yz: Floats) -> Floats:
        """(stations, p, 3) where the section's points (p, 2) lie at some distances."""
        run = np.searchsorted(self.corners[1:-1], stations, side="right")
        before, after = stations - self.corners[run], self.corners[run + 1] - stations
        square = yz @ self._axes
        swept = (self._points[run] + before[:, None] * self._along[run])[:, None] + square[run]
        for distance, shift in zip((before, after), self._mitres(square), strict=True):
            # The slant fades over twice its own reach, so that most sections stay square.
            reach = 2 * np.linalg.norm(shift, axis=2).max(axis=1)[run]
            fade = np.clip(reach, 1e-9 * self.corners[-1], before + after)
            swept += np.maximum(1 - distance / fade, 0)[:, None, None] * shift[run]
        return swept

    def _mitres(self, square: Floats) -> tuple[Floats, Floats]:
        """How far the points of each run's square section move at its start and at its end."""
        arriving, leaving = np.roll(self._along, 1, axis=0), self._along
        ending = np.roll(square, 1, axis=0)
        if not self._closed:
            arriving[0], ending[0] = leaving[0], square[0]
        normal = arriving + leaving
        joint = (_cut(ending, arriving, normal) + _cut(square, leaving, normal)) / 2
        last = joint[:1] if self._closed else square[-1:]
        return joint - square, np.concatenate([joint[1:], last]) - square


class Curve:
    """A smooth curve point(t) for t from 0 to 1. The section stays square to it."""

    def __init__(self, point: Callable[[float], ArrayLike], up: Floats | None) -> None:
        self._point, self._up = point, up
        self._t = np.linspace(0, 1, SAMPLES + 1)
        chords = np.linalg.norm(np.diff(self._at(self._t), axis=0), axis=1)
        if not chords.all():
            raise ModelError("extrude: the curve stands still. Give one that moves on as t grows.")
        self._distances = np.append(0.0, np.cumsum(chords))
        self.corners = self._distances[[0, -1]]

    def sweep(self, stations: Floats, yz: Floats) -> Floats:
        """(stations, p, 3) where the section's points (p, 2) lie at some distances."""
        t = np.interp(stations, self._distances, self._t)
        step = np.where(t < 0.5, 1e-5, -1e-5)
        here, near, far = (self._at(t + i * step) for i in range(3))
        along = unit((4 * near - 3 * here - far) / step[:, None])
        return here[:, None] + yz @ section_axes(along, self._up)

    def _at(self, t: Floats) -> Floats:
        return vectors("extrude", "a point of the curve", [self._point(each) for each in t])


def read_route(line: Any, up: ArrayLike | None) -> Polyline | Curve:
    """A route from points or from a function."""
    direction = None if up is None else vectors("extrude", "up", up)
    if direction is not None and (direction.ndim > 1 or not direction.any()):
        raise ModelError(f"extrude: up is {up!r}. Give one direction across the line.")
    if callable(line):
        return Curve(line, direction)
    points = vectors("extrude", "line", line)
    if points.ndim != 2 or len(points) < 2:
        raise ModelError(
            f"extrude: line has shape {points.shape}. Give two points or more, or a function of t."
        )
    return Polyline(points, direction)


def section_axes(along: Floats, up: Floats | None) -> Floats:
    """(n, 2, 3) local y and z for successive unit directions, as a `Beam` has them.

    Where the line runs along `up`, or passes through it, the section carries on without twist.
    """
    turns = np.linalg.norm(along[1:] + along[:-1], axis=1)
    if turns.min(initial=2) < 1e-3:
        raise ModelError("extrude: the line turns back on itself. Give one that runs on.")
    if up is None:
        leans = np.hypot(along[:, 0], along[:, 1]).max() > PLUMB
        up = np.array([0.0, 0.0, 1.0] if leans else [1.0, 0.0, 0.0])
    across = np.cross(unit(up), along)
    sines = np.linalg.norm(across, axis=1)
    if sines.max() < 1e-6:
        raise ModelError("extrude: `up` lies along the line. Give a direction across it.")
    clear = sines >= min(PLUMB, sines.max())
    first, y = int(clear.argmax()), across / np.maximum(sines, 1e-300)[:, None]
    for i in (*range(first + 1, len(y)), *range(first - 1, -1, -1)):
        known = i - 1 if i > first else i + 1
        mirror = unit(along[i] + along[known])
        carried = y[known] - 2 * (y[known] @ mirror) * mirror
        y[i] = np.copysign(1, y[i] @ carried) * y[i] if clear[i] else carried
    return np.stack([y, np.cross(along, y)], axis=1)


def _cut(offsets: Floats, along: Floats, normal: Floats) -> Floats:
    """Offsets (n, p, 3) slid along a direction on to the plane with a normal."""
    slide = offsets @ normal[:, :, None] / np.sum(along * normal, axis=1)[:, None, None]
    return offsets - slide * along[:, None]
