"""Charts: load paths, influence lines, and formulas beside finite elements."""

from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

import numpy as np

from fem_core import Frames, ModelError, Result, Table
from fem_core.base import Floats, flag, unknown
from fem_core.contracts import TRANSLATIONS
from fem_core.model import NodeIds
from fem_core.results import LoadCurve
from fem_plugins.contents import Line, is_line, kind_of
from fem_plugins.views.plots import figures
from fem_plugins.views.plots.figures import BLUE, INK, RED, SMALL, figure_words, listed

if TYPE_CHECKING:
    from matplotlib.axes import Axes

MARKERS = {
    "yield": ("o", "#d9731a"),
    "hinge": ("o", "#7b3294"),
    "unload": ("v", "#1b7837"),
    "fracture": ("X", RED),
    "limit point": ("^", RED),
    "bifurcation": ("D", RED),
    "mechanism": ("s", RED),
}
MOST_LINES = 12


def plot_path(
    result: Result,
    node: NodeIds | None = None,
    dof: str | None = None,
    *,
    label: str | None = None,
    ax: "Axes | None" = None,
) -> "Axes":
    """Draw the load factor against a displacement, with the events marked.

    Unstable stretches are dashed. A displacement that mostly runs negative is drawn with its sign
    turned, as the axis then says. Of a `Series`, the displacement is drawn against its values.

    Args:
        node, dof: by default the translation that changes most.
        label: the curve's name in the legend, for several on one Axes.
    """
    if kind_of(result) != "step":
        raise ModelError(
            f"plot_path: got {type(result).__name__}. Give the result of nonlinear or "
            "event_to_event, or a Series."
        )
    frames = result.frames
    node, dof = _watched(result, frames, node, dof)
    motion, ax = frames.displacements(node, dof), figures.axes(ax)
    name = f"{dof} of node {result.model.nodes.name(node)}"
    values = np.asarray(frames.values)
    if frames.curve is None:
        ax.plot(values, motion, linewidth=1.3, label=listed(label))
        figures.label(ax, frames.title, name)
        title = f"Displacement against {frames.title}"
    else:
        sign = -1 if -motion.min() > 2 * motion.max() else 1
        if ax.get_xlabel().lstrip("−").startswith(f"{dof} of node"):  # as the curves already there
            sign = -1 if ax.get_xlabel().startswith("−") else 1
        _load_curve(ax, sign * motion + 0.0, values, frames.curve, label)
        figures.label(ax, f"−{name}" if sign < 0 else name, frames.title)
        title = "Load paths" if label else "Load path"
        if frames.curve.ultimate is not None and not label:
            title += f", ultimate factor {frames.curve.ultimate:.5g}"
    figures.legend(ax)
    figures.title(ax, title)
    return ax


def _load_curve(ax: "Axes", x: Floats, y: Floats, marks: LoadCurve, label: str | None) -> None:
    """A line that is dashed where it is unstable, with a marker for each event."""
    from matplotlib.lines import Line2D

    shaky = (marks.unstable[:-1] > 0) | (marks.unstable[1:] > 0)
    for event in marks.events:  # the count at a critical point could be that of either side
        if event.group is None:
            for piece, other in ((event.step - 1, event.step - 1), (event.step, event.step + 1)):
                if 0 <= piece < len(shaky):
                    shaky[piece] = marks.unstable[other] > 0

    def stretches(which: Any) -> Any:
        cuts = np.flatnonzero(np.diff(which)) + 1
        runs = [run for run in np.split(np.arange(len(which)), cuts) if which[run].any()]
        steps = [step for run in runs for step in (*run, run[-1] + 1, -1)]
        return np.append(x, np.nan)[steps], np.append(y, np.nan)[steps]

    (curve,) = ax.plot(*stretches(~shaky), linewidth=1.6, label=listed(label))
    known = ax.get_legend_handles_labels()[1]
    if shaky.any():
        ax.plot(*stretches(shaky), "--", linewidth=1.3, color=curve.get_color())
        if "unstable" not in known:
            ax.add_line(Line2D([], [], linestyle="--", color=INK, linewidth=1.3, label="unstable"))
    for kind in dict.fromkeys(event.kind for event in marks.events):
        steps = np.unique([event.step for event in marks.events if event.kind == kind])
        marker, colour = MARKERS.get(kind, ("P", "#01665e"))
        style: Any = {"ms": 6 if len(steps) < 30 else 3, "mec": colour, "mfc": "none", "zorder": 3}
        ax.plot(x[steps], y[steps], marker, label=None if kind in known else kind, **style)


def plot_influence(line: Line, *, label: str | None = None, ax: "Axes | None" = None) -> "Axes":
    """Draw an influence line along its path, with its jumps and its extreme ordinates.

    Args:
        line: from `influence_line`, of one response or of up to twelve.
        label: the line's name in the legend, for several on one Axes.
    """
    if not is_line(line):
        raise ModelError(f"plot_influence: got {type(line).__name__}. Give an influence_line.")
    shape = line.ordinates.shape[1:]
    if np.prod(shape) > MOST_LINES:
        raise ModelError(
            f"plot_influence: the line holds {np.prod(shape)} responses. Ask influence_line for "
            f"{MOST_LINES} or fewer, with index= or at=."
        )
    x, values = line.sample(int(np.clip(2000 // (len(line.distance) - 1), 4, 200)))
    x, values, ax = x.ravel(), values.reshape(x.size, -1), figures.axes(ax, (7.0, 3.2))
    ax.axhline(0, color=INK, linewidth=0.9)
    if values.shape[1] > 1:
        for index, y in zip(np.ndindex(shape), values.T, strict=True):
            ax.plot(x, y, linewidth=1.3, label=listed(f"{label or line.name} {list(index)}"))
    elif label is not None:
        ax.plot(x, values[:, 0], linewidth=1.5, label=listed(label))
    else:
        y = values[:, 0]
        ax.plot(x, y, linewidth=1.4, color=INK)
        for sign, colour, align in ((1, RED, "bottom"), (-1, BLUE, "top")):
            ax.fill_between(x, sign * (sign * y).clip(0), color=colour, alpha=0.22, linewidth=0)
            if sign * y[peak := (sign * y).argmax()] > 1e-4 * abs(y).max():
                style: Any = {"textcoords": "offset points", "ha": "center", "va": align}
                ax.annotate(
                    figure_words(y[peak]), (x[peak], y[peak]), (0, 3 * sign), size=SMALL, **style
                )
        ax.margins(y=0.12)
    figures.label(ax, "distance of the load along the path", f"{line.name} per unit load")
    figures.legend(ax)
    figures.title(ax, f"Influence line of {line.name}")
    return ax


def plot_comparison(
    table: Mapping[str, Any],
    x: str,
    *,
    formula: str = "formula",
    fe: str = "FE",
    by: str | None = None,
    log: bool = False,
    ax: "Axes | None" = None,
) -> "Axes":
    """Draw a formula as a line and finite-element values as dots, over a parameter.

    The legend gives the range of formula / FE. Failed cases, which are NaN, are counted there.

    Args:
        table: columns by name, such as a `sweep` returns.
        x, formula, fe: the names of the parameter's column and of the two to compare.
        by: a column with a curve for each of its values.
        log: make the parameter's axis logarithmic.
    """
    if not isinstance(table, Mapping):
        raise ModelError(f"plot_comparison: got {type(table).__name__}. Give a Table or a dict.")
    table = Table(table)
    for name in (x, formula, fe):
        if table[name].dtype.kind not in "iuf" or table[name].ndim > 1:
            raise ModelError(f"plot_comparison: column {name!r} is not one number for each row.")
    flag("plot_comparison", "log", log)
    if log and (table[x] <= 0).any():
        raise ModelError(f"plot_comparison: {x} goes down to {table[x].min():g}. Give log=False.")
    ax, kinds = figures.axes(ax), np.zeros(len(table[x])) if by is None else table[by]
    for kind in dict.fromkeys(kinds.tolist()):
        rows = np.flatnonzero(kinds == kind)
        rows = rows[np.argsort(table[x][rows], kind="stable")]
        at, given, found = (table[name][rows] for name in (x, formula, fe))
        if not (np.isfinite(given) & np.isfinite(found)).any():
            words = "no case to compare"
        else:
            with np.errstate(divide="ignore", invalid="ignore"):
                ratios = np.ma.masked_invalid(given / found).compressed()
            words = f"{formula} / {fe} {min(ratios, default=1):.3f} to {max(ratios, default=1):.3f}"
        if failed := np.isnan(found).sum():
            words += f", {failed} failed"
        if by is not None:
            words = f"{kind if isinstance(kind, str) else f'{by} = {kind:g}'}: {words}"
        (line,) = ax.plot(
            at[np.isfinite(given)], given[np.isfinite(given)], lw=1.3, label=listed(words)
        )
        dots: Any = (
            {"ms": 5, "mfc": "none"}
            if len(rows) < 200
            else {"ms": 4.5, "mew": 0, "alpha": 0.1, "zorder": 1}
        )
        ax.plot(at, found, "o", color=line.get_color(), **dots)
    ax.set_xscale("log" if log else "linear")
    figures.label(ax, x, f"{formula} (lines) and {fe} (dots)")
    figures.legend(ax)
    return ax


def _watched(
    result: Result, frames: Frames, node: NodeIds | None, dof: str | None
) -> tuple[int, str]:
    """One node and DOF; whichever is not given is the one that changes most on the path."""
    if dof is not None and dof not in result.system.dofs.names:
        raise unknown("DOF", dof, result.system.dofs.names)
    ids = result.model.ids(np.arange(len(result.model.nodes)) if node is None else node).ravel()
    if node is not None and len(ids) != 1:
        raise ModelError(f"plot_path: node names {len(ids)} nodes. Give one.")
    names = TRANSLATIONS if dof is None else (dof,)
    steps = np.unique(np.linspace(0, len(frames) - 1, 20).astype(int))
    seen = frames.displacements(ids, " ".join(names), steps)
    row, column = divmod(int(np.nanargmax(np.ptp(seen, axis=0))), len(names))
    return int(ids[row]), names[column]
