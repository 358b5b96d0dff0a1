"""Member force diagrams."""

from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from fem_core import Group, ModelError, Result
from fem_core.base import Bools, Floats, number, unit
from fem_core.model import upward
from fem_plugins.views.plots.canvas import Canvas, Viewpoint, face_on
from fem_plugins.views.plots.figures import BLUE, FAINT, INK, RED, figure_words
from fem_plugins.views.scenes.forces import Interior, field, interiors
from fem_plugins.views.scenes.scene import Groups, Scene, across, scattered
from fem_plugins.views.scenes.views import joined, view_of

if TYPE_CHECKING:
    from matplotlib.axes import Axes

SIDES = {"Vy": (1, 0), "Mz": (-1, 0)}
"""Local y and z of a positive value, if not along z. Moments thus lie on the side in tension."""
MOST_LABELS = 60
LABEL = {"boxstyle": "round,pad=0.15", "facecolor": "white", "edgecolor": FAINT, "linewidth": 0.4}
DEPTH = 0.11
"""Of the largest value, as a share of the structure's size."""


def plot_diagram(
    result: Result,
    name: str,
    *,
    step: int | None = None,
    scale: float | None = None,
    groups: Groups = None,
    view: Viewpoint = None,
    ax: "Axes | None" = None,
) -> "Axes":
    """Draw a column of `forces`, such as "My", across the members that have it.

    Moments lie on the side in tension. Positive values are red and negative ones blue, with the
    signs of `forces`. Peaks and end values are written in, or only the two extremes if there are
    many. A type that takes `forces(at=)` is drawn with its own curve between the nodes.
    Connectors and springs get an upright ordinate each.

    Args:
        scale: the length that stands for a unit of the force.
        step, groups, view: as in `plot_deformed`.
    """
    shown = view_of(result, step=step)
    scene = Scene(result.system, groups=groups, sections=False)
    lines = [group for group in scene.groups if group.shape in ("line", "vertex")]
    if not lines:
        raise ModelError("plot_diagram: there are no members. Use plot_contour for other cells.")
    found = field(shown.result, name, lines)
    xyz, parts, members = result.model.xyz, [], []
    inside = interiors(shown.result, [g for g in lines if g.shape == "line" and g.name in found])
    for group in (group for group in lines if group.name in found):
        if scattered(group.cells, xyz, scene.size):
            parts.append(_ordinates(result, group, found[group.name]))
        else:
            members.append(group.cells)
            parts.append(_sampled(result, group, name, found[group.name], inside[group.name]))
    framed = bool(members) and np.bincount(np.concatenate(members).ravel()).max() > 2
    samples = _Samples(*map(np.concatenate, zip(*parts, strict=True)))
    largest = float(abs(samples.value).max())
    samples.value[abs(samples.value) <= 1e-9 * largest] = 0
    steady = all(values.ndim == 1 for values in found.values())
    depth = DEPTH * scene.size
    if framed:  # not as far as the next member
        depth = min(depth, (0.15 if steady else 0.3) * _member_length(samples, steady))
    usual = depth / largest if largest else 0.0
    length = usual if scale is None else number("plot_diagram", "scale", scale)

    if view is None and (plane := face_on(scene)) is not None:
        normal = next(axis for axis in range(3) if "xyz"[axis] not in plane)
        view = plane if abs(samples.side[:, normal]).max() < 1e-6 else None
    canvas = Canvas(ax, view, scene, scene.points, room=0.7)
    canvas.outline(scene, color=INK, linewidth=1.2 if len(scene.members) < 2000 else 0.4, zorder=3)
    _fill(canvas, samples, length)
    _write(canvas, samples, 0.0 if steady and framed else length, scene.size)
    return canvas.finish(joined(name, shown.caption))


class _Samples(NamedTuple):
    """q places along members, cell after cell.

    Attributes:
        point, side: (q, 3) where each is, and the direction of a positive value there.
        opens_cell, opens_member: (q,) true for the first of each.
    """

    point: Floats
    side: Floats
    value: Floats
    opens_cell: Bools
    opens_member: Bools


def _member_length(samples: _Samples, steady: bool) -> float:
    """That of the longer members; or cells, if each has one value."""
    opens = samples.opens_cell if steady else samples.opens_member
    lengths = np.linalg.norm(samples.point[np.roll(opens, -1)] - samples.point[opens], axis=1)
    return float(np.percentile(lengths, 80))


def _ordinates(result: Result, group: Group, values: Floats) -> _Samples:
    """One upright line for each cell of a row of connectors or springs."""
    n, up = len(group), upward(result.model.plane)
    value = np.nan_to_num(values.reshape(n, -1)[:, 0])
    points = result.model.xyz[group.cells[:, 0]]
    return _Samples(points, np.tile(up, (n, 1)), value, np.ones(n, dtype=bool), np.arange(n) == 0)


def _sampled(result: Result, group: Group, name: str, ends: Floats, inside: Interior) -> _Samples:
    index, rows = result.system.locate(group)
    cells, n = result.system.batches[index].cells, len(group)
    cell, xi = np.arange(n).repeat(2), np.tile([0.0, 1.0], n)
    values = ends.ravel() if ends.ndim > 1 else ends.repeat(2)
    if ends.ndim > 1 and name in inside.values:
        between = (inside.xi > 1e-9) & (inside.xi < 1 - 1e-9)
        cell, xi = np.append(cell, inside.cell[between]), np.append(xi, inside.xi[between])
        values = np.append(values, inside.values[name][between])
    order = np.lexsort((xi, cell))
    cell, xi, xyz = cell[order], xi[order], cells.xyz[rows]
    chords = xyz[:, 1] - xyz[:, 0]

    axes = cells.properties.get("axes", np.empty(0))
    y, z = (axes[rows, 1], axes[rows, 2]) if axes.shape[1:] == (3, 3) else across(chords)
    along_y, along_z = SIDES.get(name, (0, 1))
    side = along_y * y + along_z * z
    if cells.plane is not None:  # a side that faces the eye is swung into the plane
        leaves = abs(side[:, [axis not in cells.plane for axis in "xyz"]]) > 0.5
        side = unit(np.where(leaves, np.cross(side, chords), side)) if leaves.any() else side
    points = xyz[cell, 0] + xi[:, None] * chords[cell]
    opens = (xi == 0) & (cells.span[rows][cell, 0] == 0)
    return _Samples(points, side[cell], np.nan_to_num(values[order]), xi == 0, opens)


def _fill(canvas: Canvas, samples: _Samples, scale: float) -> None:
    """A strip between each two samples of a cell, by sign, and an ordinate at each cell's ends."""
    from matplotlib.patches import PathPatch
    from matplotlib.path import Path

    base, ends = samples.point, samples.opens_cell | np.roll(samples.opens_cell, -1)
    for colour, part in ((RED, samples.value.clip(min=0)), (BLUE, samples.value.clip(max=0))):
        tips = base + scale * part[:, None] * samples.side
        used = ((part[:-1] != 0) | (part[1:] != 0)) & ~samples.opens_cell[1:]
        strips = np.stack([base[:-1], tips[:-1], tips[1:], base[1:]], axis=1)[used]
        canvas.lines(strips[:, 1:3], color=colour, linewidth=0.9)
        canvas.lines(np.stack([base, tips], axis=1)[ends & (part != 0)], color=colour, lw=0.35)
        canvas.include(tips)
        # All one way round, so that strips which overlap on the paper do not cancel.
        flat = canvas.flat(strips)
        (x1, y1), (x2, y2) = (flat[:, 2] - flat[:, 0]).T, (flat[:, 3] - flat[:, 1]).T
        flat = np.where((x1 * y2 < x2 * y1)[:, None, None], flat[:, ::-1], flat)
        path = Path.make_compound_path_from_polys(flat)
        canvas.ax.add_artist(PathPatch(path, facecolor=colour, alpha=0.22, linewidth=0))


def _write(canvas: Canvas, samples: _Samples, scale: float, size: float) -> None:
    """The values at ends, peaks and level stretches: the largest first, and none on another.

    At scale 0 they stand on the members themselves.
    """
    largest = abs(samples.value).max()
    changes = abs(np.diff(samples.value, prepend=np.inf)) > 1e-9 * largest
    first = np.flatnonzero(changes | samples.opens_member)
    last = np.append(first[1:], len(changes)) - 1
    value, opens = samples.value[first], samples.opens_member[first]
    turns = (value - np.roll(value, 1)) * (np.roll(value, -1) - value) < 0
    level = np.linalg.norm(samples.point[last] - samples.point[first], axis=1) > 0.02 * size
    runs = np.flatnonzero(
        (opens | np.roll(opens, -1) | turns | level) & (abs(value) > largest / 1e3)
    )
    if len(runs) > MOST_LABELS:
        runs = runs[[value[runs].argmin(), value[runs].argmax()]]
    taken: list[Floats] = []
    for run in runs[np.argsort(-abs(value[runs]), kind="stable")]:
        middle = (first[run] + last[run]) // 2, (first[run] + last[run] + 1) // 2
        side = samples.side[middle[0]]
        tip = samples.point[list(middle)].mean(axis=0) + scale * value[run] * side
        outward = np.sign(scale * value[run]) * side
        place = canvas.flat(tip + 0.03 * size * outward)
        if all((abs(place - other) > size * np.array([0.07, 0.03])).any() for other in taken):
            taken.append(place)
            if scale:
                canvas.note(tip, figure_words(value[run]), outward)
            else:  # where the member itself could be read as a minus sign
                words = "+" * bool(value[run] > 0) + figure_words(value[run])
                canvas.note(tip, words, outward, fontsize=7, bbox=LABEL)
            canvas.include(tip + 0.04 * size * outward)
