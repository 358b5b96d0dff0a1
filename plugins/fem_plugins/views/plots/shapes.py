"""Deformed shapes, mode shapes and contours."""

from typing import TYPE_CHECKING

import numpy as np

from fem_core import ModelError, Result
from fem_core.base import Floats, number
from fem_core.contracts import TRANSLATIONS
from fem_plugins.contents import kind_of, sizes_at_nodes
from fem_plugins.views.plots.canvas import Canvas, Viewpoint, face_on
from fem_plugins.views.plots.figures import figure_words
from fem_plugins.views.scenes.forces import field
from fem_plugins.views.scenes.scene import Groups, Scene
from fem_plugins.views.scenes.views import View, joined, view_of

if TYPE_CHECKING:
    from matplotlib.axes import Axes


def plot_deformed(
    result: Result,
    *,
    step: int | None = None,
    scale: float | None = None,
    groups: Groups = None,
    sections: bool | None = None,
    view: Viewpoint = None,
    ax: "Axes | None" = None,
) -> "Axes":
    """Draw the deformed shape over the unmoved one, coloured by the size of the displacement.

    Args:
        step: of a load path or a series; by default the last.
        scale: the factor on displacements. By default one that makes them plain, or 1 where
            large displacements show anyway. The title gives it.
        groups: draw only these.
        sections, view: as in `plot_model`.
    """
    if kind_of(result) == "mode":
        raise ModelError("plot_deformed: this result holds mode shapes. Use plot_mode.")
    return _shape(view_of(result, step=step), scale, groups, sections, view, ax)


def plot_mode(
    result: Result,
    mode: int = 0,
    *,
    scale: float | None = None,
    groups: Groups = None,
    sections: bool | None = None,
    view: Viewpoint = None,
    ax: "Axes | None" = None,
) -> "Axes":
    """Draw a buckling or vibration mode, counted from 0. Options are those of `plot_deformed`."""
    return _shape(view_of(result, mode=mode), scale, groups, sections, view, ax)


def plot_contour(
    result: Result,
    name: str,
    *,
    mode: int | None = None,
    step: int | None = None,
    scale: float = 0.0,
    groups: Groups = None,
    sections: bool | None = None,
    view: Viewpoint = None,
    ax: "Axes | None" = None,
) -> "Axes":
    """Colour the structure by a DOF, such as "uz", or by a column of `forces`, such as "Mx".

    A further field of the result's frames may be named too; of a vector, its length is shown.
    Groups without that value are grey. A shell's values are those of `forces(at="nodes")`.

    Args:
        mode: show this mode's values. Without it a result with modes answers as it does
            elsewhere: with mode 0 for a DOF, and with the loaded structure for a force.
        scale: draw on the shape deformed by this factor.
        step, groups, sections, view: as in `plot_deformed`. A flat structure is seen face on.
    """
    shown = view_of(result, mode=mode, step=step)
    scene, dofs = Scene(result.system, groups=groups, sections=sections), result.system.dofs
    is_dof = name in dofs.names and not dofs.own[dofs.kind == dofs.names.index(name)].any()
    of_mode = is_dof or name in result.frames.fields
    if of_mode and mode is None and kind_of(result) == "mode":
        shown = view_of(result, mode=0)
    scale = number("plot_contour", "scale", scale)
    motion = scene.motion(shown.result.state, mode=shown.mode)
    if name in TRANSLATIONS:
        values = motion[scene.point, TRANSLATIONS.index(name)]
    elif is_dof:
        having = [group for group in scene.groups if name in group.element.dofs]
        nodal = {g.name: shown.result.displacement(g.cells, name, group=g) for g in having}
        values = scene.spread(nodal)
    elif name in shown.fields:
        sizes = sizes_at_nodes(shown.fields[name])
        values = scene.spread({group.name: sizes[group.cells] for group in scene.groups})
    else:
        values = scene.spread(field(shown.result, name, scene.groups))
    if np.isnan(values).all():
        raise ModelError(f"plot_contour: no group that is drawn has {name}. Choose another value.")
    points = scene.points + scale * motion
    canvas = Canvas(ax, face_on(scene) if view is None and not scale else view, scene, points)
    canvas.structure(scene, points, canvas.banded(values, name), relief=0.2)
    magnified = f"displacements × {figure_words(scale)}" if scale else ""
    return canvas.finish(joined(f"{name} from {_range(values)}", shown.caption, magnified))


def _shape(
    shown: View,
    scale: float | None,
    groups: Groups,
    sections: bool | None,
    view: Viewpoint,
    ax: "Axes | None",
) -> "Axes":
    system, state = shown.result.system, shown.result.state
    scene = Scene(system, groups=groups, sections=sections, crosses=sections is not False)
    motion = scene.motion(state, mode=shown.mode)
    if scale is None:
        scale = scene.magnification(motion, state.large)
    points = scene.points + number("plot", "scale", scale) * motion
    canvas = Canvas(ax, view, scene, points)
    canvas.ghost(Scene(system, groups=groups, sections=False))
    sizes = np.linalg.norm(motion[scene.point], axis=1)
    canvas.structure(scene, points, canvas.banded(sizes, None if shown.mode else "displacement"))
    words = "true scale" if scale == 1 else f"displacements × {figure_words(scale)}"
    return canvas.finish(
        shown.caption if shown.mode else joined(shown.caption or "Deformed", words)
    )


def _range(values: Floats) -> str:
    ends = np.array([np.nanmin(values), np.nanmax(values)])
    return " to ".join(map(figure_words, np.where(abs(ends) < 1e-9 * abs(ends).max(), 0, ends)))
