"""Loads along a member: reading them, and summing them on cells."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.polynomial.legendre import leggauss

from fem_core import Cells, Load, Loads, ModelError
from fem_core.base import Array, Floats, Ints, listing, number, times, unknown
from fem_elements.beams import shapes

DISTRIBUTED, CONCENTRATED = ("qx", "qy", "qz"), ("fx", "fy", "fz")
THERMAL = ("temperature", "gradient_y", "gradient_z")
QUALIFIERS = {
    "axes": DISTRIBUTED + CONCENTRATED,
    "height": DISTRIBUTED + CONCENTRATED,
    "eccentricity": DISTRIBUTED + CONCENTRATED,
    "between": DISTRIBUTED,
    "at": CONCENTRATED,
}
NAMES = (*DISTRIBUTED, *CONCENTRATED, *THERMAL, *QUALIFIERS)
CLOSE = 1e-9
"""Places along a member that differ by less than this share of it are the same."""

_GAUSS = leggauss(4)


def read(cells: Cells, given: Mapping[str, Any]) -> list[Load]:
    """Tables of the kinds "force", as `Forces` describes it, and "thermal"."""
    for name, needs in QUALIFIERS.items():
        if name in given and given.keys().isdisjoint(needs):
            raise ModelError(f"element_load: {name} has no load to go with. Give {listing(needs)}.")
    if cells.plane:
        _refuse_across_plane(cells, given)
    loads = []
    if not given.keys().isdisjoint(DISTRIBUTED):
        loads += _placed(cells, given, *_distributed(cells, given))
    if not given.keys().isdisjoint(CONCENTRATED):
        loads += _placed(cells, given, *_concentrated(cells, given))
    if not given.keys().isdisjoint(THERMAL):
        cells.require(
            np.isfinite(cells["alpha"]),
            "a temperature load needs the material's alpha. Give Material(..., alpha=).",
        )
        strains = _varying(cells, given, THERMAL, cells["stretch"]) * cells["alpha"][:, None, None]
        loads.append(Load("thermal", np.arange(len(cells)), strains))
    return loads


def fractions(owner: str, name: str, value: Any) -> Floats:
    """Checked places along a member."""
    places = np.atleast_1d(number(owner, name, value))
    if places.ndim > 1 or not places.size or places.min() < -CLOSE or places.max() > 1 + CLOSE:
        raise ModelError(
            f"{owner}: {name} is {value!r:.60}. Give fractions of the member's length, from 0 to 1."
        )
    return places.clip(0, 1)


def locate(cells: Cells, places: Floats) -> tuple[Ints, Ints, Floats]:
    """For each member, then each place on it: the cell, which place, and where in the cell.

    A place on a node goes to the cell after it.
    """
    start, end = cells["stretch"].T[..., None]
    rows, which = np.nonzero((places >= start - CLOSE) & ((places < end - CLOSE) | (end == 1)))
    order = np.lexsort((which, cells.member[rows]))
    rows, which = rows[order], which[order]
    return rows, which, ((places[which] - start[rows, 0]) / (end - start)[rows, 0]).clip(0, 1)


def _refuse_across_plane(cells: Cells, given: Mapping[str, Any]) -> None:
    """A plane model would hold the twist or the bending that these cause, and show nothing."""
    (normal,) = (axis for axis, name in enumerate("xyz") if name not in str(cells.plane))
    for axis, names in ((1, ("eccentricity", "gradient_y")), (2, ("height", "gradient_z"))):
        for name in names:
            if np.any(number("element_load", name, given.get(name, 0.0))):
                cells.require(
                    abs(cells["axes"][:, axis, normal]) < 0.999,
                    f"{name} is along local {'xyz'[axis]}, across the {cells.plane} plane. Leave "
                    "it out, turn the section with `up`, or use a 3D model.",
                )


def _distributed(cells: Cells, given: Mapping[str, Any]) -> tuple[Ints, Floats, Floats]:
    between = fractions("element_load", "between", given.get("between", (0.0, 1.0)))
    if len(between) != 2 or between[1] - between[0] <= 2 * CLOSE:
        raise ModelError(
            f"element_load: between is {given['between']!r}. Give a start and a later end."
        )
    stretch = cells["stretch"]
    covered = stretch.clip(*between)
    xi = (covered - stretch[:, :1]) / (stretch[:, 1:] - stretch[:, :1])
    q = _varying(cells, given, DISTRIBUTED, (covered - between[0]) / (between[1] - between[0]), xi)
    rows = np.flatnonzero(xi[:, 1] > xi[:, 0])
    _require_some(rows, "between", between)
    loaded = cells["length"] * (xi[:, 1] - xi[:, 0])
    return rows, xi[rows], (q * loaded[:, None, None])[rows]


def _concentrated(cells: Cells, given: Mapping[str, Any]) -> tuple[Ints, Floats, Floats]:
    if "at" not in given:
        raise ModelError(
            "element_load: a point load needs `at`, its place as a fraction of the member's length."
        )
    places = fractions("element_load", "at", given["at"])
    force = np.zeros((len(places), 3))
    for axis, name in enumerate(CONCENTRATED):
        force[:, axis] = _each(given, name, len(places), "places in `at`")
    rows, which, xi = locate(cells, places)
    for index, place in enumerate(places):
        _require_some(rows[which == index], "at", place)
    return rows, np.column_stack([xi, xi]), np.stack([force[which]] * 2, axis=1)


def _require_some(rows: Ints, name: str, value: Any) -> None:
    if not len(rows):
        raise ModelError(
            f"element_load: {name}={value} lies on none of the chosen cells. It counts along the "
            "whole member, so leave out `cells`."
        )


def _varying(
    cells: Cells,
    given: Mapping[str, Any],
    names: tuple[str, ...],
    along: Floats,
    xi: Floats | tuple[int, int] = (0, 1),
) -> Floats:
    """(n, 2, 3) three quantities at two places in each cell, `along` the load and `xi` in it."""
    n = len(cells)
    values = np.zeros((n, 2, 3))
    for axis, name in enumerate(names):
        if name not in given:
            continue
        value = number("element_load", name, given[name])
        shape, pair = np.shape(value), isinstance(given[name], tuple)
        if pair and shape == (2,):
            values[..., axis] = value[0] + (value[1] - value[0]) * along
        elif not pair and shape in ((), (n,)):
            values[..., axis] = np.reshape(value, (-1, 1))
        elif not pair and shape == (n, 2):
            values[..., axis] = value[:, :1] + (value[:, 1:] - value[:, :1]) * np.asarray(xi)
        else:
            raise ModelError(
                f"element_load: {name} has shape {shape}. Give one number, a tuple (start, end) "
                f"to vary it along the member, or an array of shape ({n},) or ({n}, 2) by cells."
            )
    return values


def _each(given: Mapping[str, Any], name: str, count: int, what: str) -> Floats:
    value = number("element_load", name, given.get(name, 0.0))
    if np.shape(value) not in ((), (count,)):
        raise ModelError(
            f"element_load: {name} has shape {np.shape(value)}. "
            f"Give one number, or one for each of the {count} {what}."
        )
    return np.full(count, value)


def _placed(
    cells: Cells, given: Mapping[str, Any], rows: Ints, xi: Floats, force: Floats
) -> list[Load]:
    """Forces in global axes, with their points of action on the section."""
    system, axes = given.get("axes", "global"), cells["axes"][rows]
    if not isinstance(system, str) or system not in ("global", "local"):
        raise unknown("axes of a member load", system, ("global", "local"))
    if system == "local":
        force = force @ axes
    names = ("eccentricity", "height")
    arm = np.column_stack([_each(given, name, len(cells), "cells")[rows] for name in names])
    axial_arm = np.where([name in given for name in names], arm, -cells["centre"][rows])
    if np.array_equal(arm, axial_arm):
        return [Load("force", rows, force, np.hstack([xi, arm]))]
    # Unless told otherwise a load along the member acts on the centroid, and bends nothing.
    axial = force @ axes[:, :1].mT @ axes[:, :1]
    return [
        Load("force", rows, force - axial, np.hstack([xi, arm])),
        Load("force", rows, axial, np.hstack([xi, axial_arm])),
    ]


@dataclass(frozen=True, eq=False)
class Forces:
    """r forces, each spread linearly over a stretch of one cell, or acting at a point.

    Attributes:
        cell: (r,) the cell's row, ascending.
        force: (r, 2, 3) intensity at both ends of the stretch times its length, in global axes.
        xi: (r, 2) the stretch, from 0 to 1 along the cell.
        arm: (r, 2) y and z of the point of action from the shear centre.
    """

    cell: Ints
    force: Floats
    xi: Floats
    arm: Floats

    @classmethod
    def among(cls, cells: Cells, loads: Loads) -> "Forces | None":
        """The forces and the self-weight in `loads`, or None."""
        parts = [loads["force"]] if "force" in loads else []
        if "gravity" in loads:
            rows = loads["gravity"].cell
            mass = (cells["density"] * cells["A"] * cells["length"])[rows, None, None]
            weight = np.repeat(mass * loads["gravity"].value[:, None], 2, axis=1)
            where = np.hstack([np.tile([0.0, 1.0], (len(rows), 1)), -cells["centre"][rows]])
            parts.append(Load("force", rows, weight, where))
        load = parts[0] if len(parts) == 1 else Loads(parts).get("force")
        if load is None or load.data is None:
            return None
        return cls(load.cell, load.value, load.data[:, :2], load.data[:, 2:])

    def sampled(
        self, start: Any = 0.0, end: Any = 1.0, rule: tuple[Floats, Floats] = _GAUSS
    ) -> tuple[Floats, Floats]:
        """Places (r, g) and point forces (r, g, 3) that stand for a share of each stretch."""
        start, size = np.reshape(start, (-1, 1)), np.reshape(np.subtract(end, start), (-1, 1))
        share = start + size * (rule[0] + 1) / 2
        weights = np.stack([1 - share, share], axis=-1)
        force = (weights * (size * rule[1] / 2)[..., None]) @ self.force
        return times(weights, self.xi), force

    def share_before(self, xi: Floats) -> Floats:
        """(r,) how much of each stretch comes before a place. A point load there counts, except at
        the cell's end, so that a section force is always one inside the cell."""
        start, size = self.xi[:, 0], self.xi[:, 1] - self.xi[:, 0]
        passed = (start <= xi + CLOSE) & (start < 1 - CLOSE)
        return np.divide(xi - start, size, out=passed.astype(float), where=size > 0).clip(0, 1)

    def weights(self, cells: Cells) -> Floats:
        """(n, 3, 6, 7) the loads as the tables of `shapes` take them: by global axis, kind and
        point, times the cell's length."""
        xi, force = self.sampled()
        length, wagner = cells["length"][self.cell, None], cells["wagner"][self.cell]
        y, z = (self.arm / length).T
        axial = wagner[:, 0] + z * wagner[:, 1] - y * wagner[:, 2]
        kinds = length * np.column_stack([np.ones_like(y), y, z, axial, wagner[:, 1:3]])
        spread = force.mT @ shapes.interpolation(xi)
        return summed(self.cell, spread[:, :, None] * kinds[:, None, :, None], len(cells))


def summed(rows: Ints, values: Array, n: int) -> Floats:
    """(n, ...) the sum of the values in each row; `rows` ascends."""
    first = np.flatnonzero(np.diff(rows, prepend=-1))
    if len(first) == len(rows) == n:
        return values
    total = np.zeros((n, *values.shape[1:]))
    total[rows[first]] = np.add.reduceat(values, first)
    return total


def free_deformation(cells: Cells, loads: Loads) -> Floats:
    """(n, 9) the deformations that temperature gives an unrestrained cell."""
    free = np.zeros((len(cells), 9))
    if "thermal" in loads:
        strains = loads.total("thermal", len(cells), (2, 3))
        curvature = strains[..., [2, 1]] * (1, -1) * cells["length"][:, None, None]
        free[:, 0] = strains[..., 0].mean(axis=1)
        free[:, 1:3] = curvature.mean(axis=1) / 2
        free[:, 3:5] = (curvature[:, 1] - curvature[:, 0]) / 12
    return free
