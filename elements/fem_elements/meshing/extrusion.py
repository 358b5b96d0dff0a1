"""A thin-walled section swept along a line into shells."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from fem_core import Group, Material, Model, ModelError
from fem_core.base import Bools, Floats, Ints, interval, listing, number, warn
from fem_core.model import Bound
from fem_elements.meshing.cross_section import SectionMesh, graded
from fem_elements.meshing.routes import read_route
from fem_elements.meshing.stiffeners import LongitudinalStiffener, Stiffener, TransverseStiffener
from fem_elements.sections import CrossSection
from fem_elements.sections.walls import plate_rows
from fem_elements.shells import Shell

CELLS_ACROSS = 12
"""Over the larger of a section's width and depth, unless a size is given."""
MOST_CELLS = 2e7


@dataclass(frozen=True, eq=False, repr=False)
class Extrusion:
    """A member as `extrude` has meshed it.

    Attributes:
        group: the shells of the section's own plates.
        stiffeners: the group of each stiffener, in the order given.
        stations: (n,) the distance of each section of nodes along the line.
        points: (n, 3) where the line crosses each.
        yz: (p, 2) the nodes of the plates within a section, longitudinal stiffeners included.
        grid: (n, p) their ids; -1 where a stiffener has stopped.
        centres: (cells, 3) distance, y and z of the middle of each cell of `group`.
    """

    group: Group
    stiffeners: tuple[Group, ...]
    stations: Floats
    points: Floats
    yz: Floats
    grid: Ints
    centres: Floats

    def __repr__(self) -> str:
        return f"Extrusion(length {self.length:.6g}: {listing([self.group, *self.stiffeners])})"

    @property
    def length(self) -> float:
        """The length of the line."""
        return float(self.stations[-1])

    def nodes(self, *, at: Bound = None, y: Bound = None, z: Bound = None) -> Ints:
        """Ids of the plates' nodes, section by section, each bound a number or (low, high).

        `at` is a distance along the line, and y and z lie in the section.
        """
        places = np.dstack(np.broadcast_arrays(self.stations[:, None], *self.yz.T))
        there = self.grid >= 0
        ids = self.grid[there][self._select("nodes", places[there], (at, y, z))]
        return ids[np.sort(np.unique(ids, return_index=True)[1])]

    def cells(self, *, at: Bound = None, y: Bound = None, z: Bound = None) -> Ints:
        """Rows of `group` whose middles lie within the bounds, for `element_load(cells=)`."""
        return np.flatnonzero(self._select("cells", self.centres, (at, y, z)))

    def _select(self, what: str, places: Floats, bounds: tuple[Bound, ...]) -> Bools:
        chosen, depth = np.ones(len(places), dtype=bool), np.ptp(self.yz, axis=0).max()
        for name, bound, values in zip(("at", "y", "z"), bounds, places.T, strict=True):
            if bound is None:
                continue
            low, high = interval(what, name, bound)
            gap = 1e-6 * (self.length if name == "at" else depth)
            beyond = np.maximum(low - values, values - high)
            if not np.any(chosen & (beyond <= gap)):
                raise ModelError(
                    f"{what}: the extrusion has none at {name} = {bound}. The nearest lie at "
                    f"{values[chosen][beyond[chosen].argmin()]:.7g}; plates are centre lines."
                )
            chosen &= beyond <= gap
        return chosen


def extrude(
    model: Model,
    section: CrossSection | ArrayLike,
    material: Material,
    line: ArrayLike | Callable[[float], ArrayLike],
    *,
    size: float | tuple[float, float] | None = None,
    up: ArrayLike | None = None,
    stiffeners: Sequence[Stiffener] = (),
    stations: ArrayLike = (),
    name: str | None = None,
) -> Extrusion:
    """Sweep a section's plates along a line into shells, joined to any shells that they meet.

    The centroid follows the line and local z points toward `up`, as for a `Beam`. Each plate lies
    on its centre line. Normals point away from the line; a plate through it faces +z, or else +y.

    Args:
        section: a thin-walled section, or rows of y1, z1, y2, z2, t measured from the line.
        line: points joined by straight runs, or a curve as a function of t from 0 to 1.
        size: the longest side of a cell, or (across, along). By default there are twelve cells
            over the section's larger dimension, each twice as long as it is wide.
        stiffeners: any number of `TransverseStiffener` and `LongitudinalStiffener`.
        stations: further distances along the line that need nodes, for a load or a support.
        name: of the group; the stiffeners' groups are "NAME stiffener 0" and so on.
    """
    plates, route = _read_plates(section), read_route(line, up)
    length = route.corners[-1]
    across, along = _read_size(size, plates, length)
    stiffeners = [stiffeners] if isinstance(stiffeners, Stiffener) else list(stiffeners)
    lengthwise = [each for each in stiffeners if isinstance(each, LongitudinalStiffener)]
    crosswise = [each for each in stiffeners if isinstance(each, TransverseStiffener)]
    if len(lengthwise) + len(crosswise) < len(stiffeners):
        raise ModelError(
            f"extrude: stiffeners is {stiffeners!r:.80}. Give a list of TransverseStiffener and "
            "LongitudinalStiffener."
        )
    marks = [stations, *(each.at for each in crosswise)]
    marks += [each.between for each in lengthwise if each.between is not None]
    distances = graded(np.append(route.corners, _on_line(marks, length)), along, 1e-6 * length)

    ribs = [np.r_[each.root, each.tip, each.thickness] for each in lengthwise]
    mesh = SectionMesh(np.vstack([plates, *ribs]), len(plates), across, crosswise)
    on_plates, own = len(mesh.yz), mesh.plate < len(plates)
    fills = {each: mesh.fill(each) for each in crosswise}
    places = np.arange(len(distances) * len(mesh.yz)).reshape(len(distances), -1)
    cells = [_strips(places, mesh.segments[own])]
    thickness = np.tile(plates[mesh.plate[own], 4], len(places) - 1)
    shells = [Shell(thickness if np.ptp(thickness) else thickness[0], material)]
    for each in stiffeners:
        shells.append(Shell(each.thickness, each.material or material))
        if isinstance(each, TransverseStiffener):
            cells.append(
                np.vstack([row[fills[each]] for row in places[_nearest(distances, each.at)]])
            )
        elif isinstance(each, LongitudinalStiffener):
            first, last = _nearest(distances, (0, length) if each.between is None else each.between)
            rib = mesh.plate == len(plates) + lengthwise.index(each)
            cells.append(_strips(places[first : last + 1], mesh.segments[rib]))

    swept = route.sweep(distances, np.vstack([mesh.yz, (0, 0)]))
    xyz, points = swept[:, :-1], swept[:, -1]
    _refuse_folding(xyz, points, distances)
    ids = _place(model, xyz, cells)
    group = model.add(shells[0], ids[cells[0]], name)
    added = tuple(
        model.add(shell, ids[rows], f"{group.name} stiffener {i}")
        for i, (shell, rows) in enumerate(zip(shells[1:], cells[1:], strict=True))
    )
    station, node = np.divmod(cells[0], len(mesh.yz))
    centres = np.column_stack([distances[station].mean(axis=1), mesh.yz[node].mean(axis=1)])
    grid = ids[places[:, :on_plates]]
    return Extrusion(group, added, distances, points, mesh.yz[:on_plates], grid, centres)


def _read_plates(section: Any) -> Floats:
    if isinstance(section, CrossSection):
        if section.plates is None or section.plates.ndim != 2:
            raise ModelError(
                f"extrude: this {type(section).__name__} has no single set of plates. Give a "
                "thin-walled shape of constant size, such as ISection, or Section.from_plates."
            )
        if getattr(section, "residual", None) is not None:
            warn(
                "extrude: the section's residual stress does not pass to the shells. Give a "
                "section without it; shells take one as Shell(..., initial_stress=)."
            )
        return section.plates
    return plate_rows("extrude", "section", section)


def _read_size(size: Any, plates: Floats, length: float) -> tuple[float, float]:
    if size is None:
        size = np.ptp(plates[:, :4].reshape(-1, 2), axis=0).max() / CELLS_ACROSS * np.array([1, 2])
    if np.shape(size) not in ((), (2,)):
        raise ModelError(f"extrude: size is {size!r}. Give one length, or (across, along).")
    across, along = np.broadcast_to(number("extrude", "size", size, above=0), 2)
    cells = np.hypot(*(plates[:, 2:4] - plates[:, :2]).T).sum() / across * length / along
    if cells > MOST_CELLS:
        raise ModelError(f"extrude: size {size} would make {cells:.2g} cells. Check the units.")
    return across, along


def _on_line(marks: list[Any], length: float) -> Floats:
    distances = np.concatenate([np.ravel(number("extrude", "stations", each)) for each in marks])
    for outside in distances[abs(distances - length / 2) > (0.5 + 1e-6) * length]:
        raise ModelError(
            f"extrude: a stiffener or a station is at {outside:g}. Give a distance along the "
            f"line, from 0 to {length:.7g}."
        )
    return np.clip(distances, 0, length)


def _nearest(distances: Floats, wanted: ArrayLike) -> Ints:
    return abs(distances - np.reshape(wanted, (-1, 1))).argmin(axis=1)


def _strips(places: Ints, segments: Ints) -> Ints:
    """The quadrilaterals that segments sweep between successive sections."""
    a, b = segments.T
    corners = [places[:-1, a], places[1:, a], places[1:, b], places[:-1, b]]
    return np.stack(corners, axis=-1).reshape(-1, 4)


def _refuse_folding(xyz: Floats, points: Floats, distances: Floats) -> None:
    steps = np.diff(points, axis=0)
    onward = (np.diff(xyz, axis=0) @ steps[:, :, None]).min(axis=(1, 2))
    for distance in distances[:-1][onward <= 1e-3 * np.sum(steps**2, axis=1)]:
        raise ModelError(
            f"extrude: at {distance:g} along the line it bends so tightly that the section folds "
            "over itself. Ease the bend."
        )


def _place(model: Model, xyz: Floats, cells: list[Ints]) -> Ints:
    """The node id of each swept point, or -1 where no cell uses it."""
    points, ids = xyz.reshape(-1, 3), np.full(xyz.shape[0] * xyz.shape[1], -1)
    spacing = min(np.linalg.norm(np.diff(points[rows], axis=1), axis=2).min() for rows in cells)
    used = np.unique(np.concatenate([rows.ravel() for rows in cells]))
    # A beam's node on the centroid must stay its own, to be coupled to the whole section.
    surfaces = [g.cells.ravel() for g in model.groups.values() if g.reference.dimension > 1]
    # The last section goes in apart, so that a ring closes on its first.
    for part in np.split(used, [np.searchsorted(used, len(points) - xyz.shape[1])]):
        asked, found = model.nodes.near(points[part], 1e-5 * spacing)
        shared = np.isin(found, np.concatenate([ids, *surfaces]))
        ids[part[asked[shared]]] = found[shared]
        new = part[ids[part] < 0]
        ids[new] = model.nodes.add(points[new])
    return ids
