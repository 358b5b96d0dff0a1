"""The model with its supports and loads."""

from typing import TYPE_CHECKING, Any

import numpy as np

from fem_core import Model, Result, System
from fem_core.base import Floats, collecting, unit
from fem_core.model import Case
from fem_plugins.contents import kind_of
from fem_plugins.views.plots.canvas import Canvas, Paint, Viewpoint
from fem_plugins.views.plots.figures import INK, figure_words
from fem_plugins.views.scenes import marks
from fem_plugins.views.scenes.marks import TINTS
from fem_plugins.views.scenes.scene import Scene
from fem_plugins.views.scenes.views import case_words, joined

if TYPE_CHECKING:
    from matplotlib.axes import Axes

SUPPORT_COLOURS = (INK, "#1b7837", "#762a83", "#b35806", "#01665e", "#2166ac")
MOST_LABELS = 8

Entries = list[tuple[Any, str]]


def plot_model(
    model: Model | Result,
    case: Case = None,
    *,
    sections: bool | None = None,
    view: Viewpoint = None,
    ax: "Axes | None" = None,
) -> "Axes":
    """Draw the groups, the supports with the DOFs that they hold, and the loads of a case.

    Args:
        model: a model, or a result for the structure and the loads that it was found for.
        case: by default the only or default case; no loads if there are several others.
        sections: draw beams with their sections. By default unless there are thousands.
        view: "xz", "xy", "yz", or (azimuth, elevation) in degrees.
    """
    given: Any = model
    if kind_of(given) in (None, "case"):
        with collecting():  # the analysis will warn
            system, factors = System(given), marks.usual_case(given)
    else:
        system, factors = given.system, dict(given.state.loading.factors)
    if case is not None:
        factors = system.model.factors(case)
    scene = Scene(system, sections=sections)
    canvas = Canvas(ax, view, scene, scene.points, room=0.8)
    paint, entries = _by_group(scene)
    canvas.structure(scene, scene.points, paint)
    entries += _supports(canvas, system)
    loads = dict(_arrows(canvas, arrows, scene) for arrows in marks.arrows(system, factors))
    canvas.key(entries + [(sample, words) for words, sample in loads.items()])
    words = joined("Model", case_words(factors) if factors else "")
    if unseen := marks.undrawn(system, factors):
        words += f" (not drawn: {', '.join(unseen)})"
    return canvas.finish(words)


def _by_group(scene: Scene) -> tuple[Paint, Entries]:
    from matplotlib.colors import to_rgba_array
    from matplotlib.patches import Patch

    names, which = marks.families(scene.groups)
    rows = which.repeat([len(group) for group in scene.groups])[scene.cell] % len(TINTS)
    entries = [(Patch(color=tint), name) for tint, name in zip(TINTS, names, strict=False)]
    return Paint(to_rgba_array(TINTS)[:, :3], rows + 0.5), entries if len(names) > 1 else []


def _supports(canvas: Canvas, system: System) -> Entries:
    """A square is fixed, a full triangle pinned, and an open one free to slide."""
    from matplotlib.lines import Line2D

    entries: Entries = []
    every = marks.supports(system)
    crowd = sum(len(held.nodes) for held in every) > 30
    for index, held in enumerate(every):
        colour = SUPPORT_COLOURS[index % len(SUPPORT_COLOURS)]
        fill = "white" if held.kind == "partial" else colour
        style: Any = {"linestyle": "", "color": colour, "markerfacecolor": fill, "mew": 0.8}
        marker: Any = "s" if held.kind == "fixed" else [(0, 0), (-0.6, -1), (0.6, -1), (0, 0)]
        size = (8 if held.kind == "fixed" else 18) * (0.45 if crowd else 1)
        x, y = canvas.flat(system.model.xyz[held.nodes]).T
        canvas.ax.plot(x, y, marker=marker, markersize=size, zorder=4, **style)
        sample = Line2D([], [], marker="s" if held.kind == "fixed" else "^", **style)
        entries.append((sample, f"held: {held.label}"))
    return entries


def _arrows(canvas: Canvas, arrows: marks.Arrows, scene: Scene) -> tuple[str, Any]:
    from matplotlib.lines import Line2D

    spread, few = arrows.kind.endswith("load"), len(arrows.points) <= MOST_LABELS
    colour = marks.COLOURS[arrows.kind]
    sizes = np.linalg.norm(arrows.vectors, axis=1)
    longest = scene.size * (0.06 if spread or not few else 0.1)
    shafts = unit(arrows.vectors) * longest * (sizes / sizes.max()).clip(0.25)[:, None]
    # An arrow pushes on its point, unless it would then lie along the structure's inside.
    outward = unit(arrows.points - scene.bounds.mean(axis=0))
    pulls = (np.vecdot(unit(shafts), outward) > 0.9)[:, None]
    pulls &= few or pulls.all()
    free = np.where(pulls, shafts, -shafts)
    tails = arrows.points + np.where(pulls, 0, free)
    canvas.include(np.stack([tails, tails + shafts]))
    end_on = np.linalg.norm(canvas.flat(unit(shafts)), axis=1) < 0.1
    _quiver(canvas, tails[~end_on], shafts[~end_on], colour, 0.011 if spread else 0.016)
    if arrows.kind == "moment":
        second = shafts - 0.2 * longest * unit(shafts)
        _quiver(canvas, tails[~end_on], second[~end_on], colour, 0.016)
    toward = shafts @ canvas.basis[2] > 0
    signs = (_turn(1), _turn(-1)) if arrows.kind == "moment" else ("$⊙$", "$⊗$")
    for sign, which in zip(signs, (end_on & toward, end_on & ~toward), strict=True):
        x, y = canvas.flat(arrows.points[which]).T
        size = (26 if arrows.kind == "moment" else 10) * (1 if few else 0.5)
        style: Any = {"mfc": "none", "mew": 1.1} if arrows.kind == "moment" else {"mew": 0}
        canvas.ax.plot(x, y, ls="", marker=sign, ms=size, color=colour, zorder=5, **style)
    if few and not spread:
        free[end_on] = 0.03 * scene.size * (canvas.basis[0] + canvas.basis[1])
        for point, side, size in zip(arrows.points + free, free, sizes, strict=True):
            canvas.note(point, figure_words(size), side, color=colour)
            canvas.include(point + 0.3 * side)
    words = arrows.kind
    if arrows.kind == "surface load":
        words = "load on a surface or its edge"
    elif sizes.min() > 0.9999 * sizes.max():
        words += f" {figure_words(sizes.max())}"
    elif not spread:
        words += f" up to {figure_words(sizes.max())}"
    return words, Line2D([], [], linestyle="", marker="$↓$", markersize=9, mew=0, color=colour)


def _turn(sense: int) -> Any:
    """A marker: three quarters of a circle with an arrowhead, anticlockwise for sense 1."""
    from matplotlib.path import Path

    arc = np.exp(1j * np.linspace(-0.25, 1.25, 30) * np.pi)
    head = arc[-1] * np.array([1.22 - 0.35j, 1, 0.7 - 0.3j])
    points = np.append(arc, head)
    return Path(np.column_stack([sense * points.real, points.imag]), [1, *[2] * 29, 1, 2, 2])


def _quiver(canvas: Canvas, tails: Floats, shafts: Floats, colour: str, width: float) -> None:
    if len(tails):
        canvas.ax.quiver(
            *canvas.flat(tails).T,
            *canvas.flat(shafts).T,
            angles="xy",
            scale_units="xy",
            scale=1,
            units="inches",
            width=width,
            headwidth=5,
            headlength=6,
            headaxislength=5.5,
            color=colour,
            zorder=5,
        )
