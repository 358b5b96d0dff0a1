"""A section cut into fibres."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from fem_core import ModelError
from fem_core.base import Floats, number, warn
from fem_elements.sections.patches import gauss, map_square, orthogonal
from fem_elements.sections.profile import Profile
from fem_elements.sections.residual import Knots, Residual, WallResidual


class Fibres(NamedTuple):
    """Points of a section, each (f,), or (n, f) for a section that differs from cell to cell.

    They are Gauss points, so their sums give the section's A, Iy, Iz, Iyz and Cw. `residual` is
    the residual stress over the yield stress, and has no force, moment or bimoment.
    """

    y: Floats
    z: Floats
    omega: Floats
    area: Floats
    residual: Floats


def cut_fibres(profile: Profile, divisions: int, across: int, residual: Residual | None) -> Fibres:
    """See `CrossSection.fibres`."""
    parts = []
    for corners, (near, far), pattern, along, through in _grids(
        profile, divisions, across, residual
    ):
        s, t = gauss(along, 2), gauss(through, 2)
        points, area = map_square(corners[None], *s, *t)
        stress: Floats = np.zeros(len(area))
        if pattern:
            stress = np.interp(near + (far - near) * np.repeat(s[0], len(t[0])), *pattern)
        parts.append(np.column_stack([points, area, stress]))
    y, z, area, stress = np.vstack(parts).T.copy()

    plane = [np.ones_like(y), y, z]
    omega = profile.omega(np.column_stack([y, z]))
    if Cw := profile.constants["Cw"]:
        # The centre lines' ω is orthogonal to bending only as far as the walls are thin.
        omega = orthogonal(omega, area, plane)
        omega *= np.sqrt(Cw / (area @ omega**2))
        plane.append(omega)
    if callable(residual):
        stress = _users_stress(residual(y, z), area, plane)
    stress = orthogonal(stress, area, plane)
    return Fibres(y, z, omega, area, stress / max(1.0, np.abs(stress).max()))


def count_fibres(profile: Profile, divisions: int, residual: Residual | None) -> int:
    """How many fibres `cut_fibres` gives."""
    grids = _grids(profile, divisions, divisions, residual)
    return sum(4 * (len(along) - 1) * (len(through) - 1) for *_, along, through in grids)


def _grids(
    profile: Profile, divisions: int, across: int, residual: Residual | None
) -> Iterator[tuple[Floats, Floats, Knots | None, Floats, Floats]]:
    """Each patch's corners, remoteness and stress pattern, and its cuts along and through it."""
    size, neutral, patches = profile.size, profile.plastic_axes[:, 0], profile.patches
    knots = residual.knots(profile) if isinstance(residual, WallResidual) else None
    for corners, remoteness in zip(patches.corners, patches.remoteness, strict=True):
        near, far = remoteness
        pattern = None if np.isnan(near) else knots
        kinks = (np.array(pattern[0]) - near) / (far - near) if pattern else []
        along = _cuts(corners[[[0, 1], [3, 2]]], size / divisions, neutral, kinks)
        through = _cuts(corners[[[0, 3], [1, 2]]], size / across, neutral)
        yield corners, remoteness, pattern, along, through


def _cuts(edges: Floats, most: Floats, neutral: Floats, kinks: ArrayLike = ()) -> Floats:
    """Where to cut a patch, as shares of two opposite edges (2, 2, 2).

    A cut follows each plastic neutral axis, which makes the plastic moments exact, and each kink
    of the residual stress.
    """
    steps = edges[:, 1] - edges[:, 0]
    parallel = np.all(np.abs(edges[0] - edges[1]) < 1e-9 * most, axis=0) & (steps[0] != 0)
    wanted = np.append((neutral - edges[0, 0])[parallel] / steps[0, parallel], kinks).round(9)
    stops = np.unique([0, *wanted[(wanted > 0) & (wanted < 1)], 1])
    counts = np.maximum(np.ceil(np.diff(stops) * np.max(np.abs(steps) / most) - 1e-6), 1)
    return np.interp(np.arange(counts.sum() + 1), np.append(0, counts.cumsum()), stops)


def _users_stress(given: Floats, area: Floats, shapes: list[Floats]) -> Floats:
    stress = number("Section", "residual(y, z)", given)
    if np.shape(stress) != area.shape or np.abs(stress).max() > 1:
        raise ModelError(
            f"Section: residual(y, z) gave shape {np.shape(stress)} and values up to "
            f"{np.abs(stress).max():g}. Return stress over yield stress, from -1 to 1, "
            f"for each of the {len(area)} points."
        )
    change = np.abs(stress - orthogonal(stress, area, shapes)).max()
    if change > 0.05:
        warn(
            "Section: residual(y, z) is not in equilibrium. Balancing it changed it by up to "
            f"{change:.2g} fy; give a pattern without force, moment or bimoment."
        )
    return stress
