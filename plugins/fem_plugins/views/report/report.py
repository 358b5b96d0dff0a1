"""`write_report`: which sections each kind of result gets."""

import base64
import io
import os
import threading
import warnings
from collections.abc import Callable, Iterator, Mapping
from pathlib import Path
from typing import Any

import numpy as np

from fem_core import Model, ModelError, Result, System, Table
from fem_core.base import Summarised, collecting
from fem_plugins.contents import is_line, kind_of
from fem_plugins.views.plots.curves import MOST_LINES, plot_influence, plot_path
from fem_plugins.views.report import page, tables
from fem_plugins.views.report.page import table, tag
from fem_plugins.views.report.viewer import Viewer
from fem_plugins.views.scenes import marks
from fem_plugins.views.scenes.views import view_of

BALANCED = 1e-5
GROUND = {
    False: '"Other ground" is what springs to ground, ties and equations take.',
    True: "Moments are taken in the deformed shape. The loads include any forces of springs to "
    "ground, ties and equations.",
}


def write_report(content: Any, path: str | os.PathLike[str], *, title: str | None = None) -> None:
    """Write one HTML page that works offline: a 3D view, the model's summary, and for each result
    its warnings, equilibrium check and tables.

    Args:
        content: a model, any result, a table, or a dict of these by name.
        title: the page's heading; by default the file's name.
    """
    contents = list(_flattened("", content))
    if not contents:
        raise ModelError("write_report: the dict is empty. Give a model or a result.")
    viewer = Viewer(sum(isinstance(each, Model) or bool(kind_of(each)) for _, each in contents))
    models: dict[str, None] = {}
    sections: list[str] = []
    for name, each in contents:
        if isinstance(each, Model):
            with collecting() as cautions:
                system = System(each)
            viewer.add(name, system, marks.usual_case(each))
            parts = [tag("p", f"Warning: {caution}", kind="miss") for caution in cautions]
        elif kind_of(each):
            system = each.system
            viewer.add(name, system, _drawn_loads(each), each)
            parts = list(_result(each))
        else:
            system, parts = None, list(_other(each))
        if system is not None:
            # Only what differs from the models before, as between the steps of a deck.
            fresh = [part for part in map(table, tables.of_model(system)) if part not in models]
            if models:
                parts += fresh
            else:
                sections.insert(0, "\n".join([tag("h2", "Model"), *fresh]))
            models |= dict.fromkeys(fresh)
        if parts:
            sections += [tag("h2", name or ("Warnings" if isinstance(each, Model) else "Result"))]
            sections += parts
    page.write(path, Path(path).stem if title is None else str(title), sections, viewer.data())


def _flattened(name: str, content: Any) -> Iterator[tuple[str, Any]]:
    if kind_of(content) == "case":
        results = {frame.label: frame.result for frame in content.frames}
        if (governing := tables.extremes(results)) is not None:
            yield name or "Envelope", governing
        yield from _flattened(name, results)
    elif isinstance(content, Model | Table | Summarised):
        yield name, content
    elif isinstance(content, Mapping):
        for key, each in content.items():
            yield from _flattened(f"{name}: {key}" if name else str(key), each)
    else:
        raise ModelError(
            f"write_report: {name or 'it'} is a {type(content).__name__}. Give a Model, a result, "
            "a Table, or a dict of these by name."
        )


def _drawn_loads(result: Result) -> Mapping[str, float]:
    """The loads that act; of a load path that ends unloaded, those at its largest factor."""
    frames = result.frames
    if frames.curve and frames.values is not None and not frames.values[-1]:
        result = frames.read(int(abs(frames.values).argmax()))
    return result.state.loading.factors


def _result(result: Result) -> Iterator[str]:
    shown, frames = view_of(result), result.frames
    with collecting() as cautions:
        shown.result.caution()
    yield from (tag("p", f"Warning: {caution}", kind="miss") for caution in cautions)
    if result.system.without:
        yield tag("p", f"Left out: {', '.join(sorted(result.system.without))}.")
    yield table(result.summary())
    if frames.kind == "step" and len(frames) > 1:
        words = "Load factor against displacement" if frames.curve else "Displacement at each step"
        yield _chart(lambda ax: plot_path(result, ax=ax), words)
    equilibrium = shown.result.equilibrium()
    if (share := tables.imbalance(shown.result, equilibrium)) is None:
        yield tag("p", "No force acts, so there is no equilibrium to check.", kind="note")
        return
    if frames.kind != "state":
        yield tag("h3", shown.caption or "Under the load at factor 1")
        yield table(Table(Result.summary(shown.result), "Largest displacements"))
    verdict, kind = ("In equilibrium", "pass") if share <= BALANCED else ("OUT OF BALANCE", "miss")
    yield tag("p", f"{verdict}: the resultant is {share:.1e} of the forces that act.", kind=kind)
    yield table(tables.rounded(equilibrium))
    yield tag("p", GROUND[shown.result.state.large], kind="note")
    for each in (tables.reactions(shown.result), tables.extremes({"": shown.result})):
        if each is not None:
            yield table(each)


def _other(content: Any) -> Iterator[str]:
    if is_line(content) and np.size(content(0.0)) <= MOST_LINES:
        yield _chart(lambda ax: plot_influence(content, ax=ax), "Influence line")
    yield table(content if isinstance(content, Table) else content.summary())


_styling = threading.Lock()  # matplotlib's settings belong to the whole process


def _chart(plot: Callable[[Any], Any], words: str) -> str:
    """A plot as an embedded image, whose text the browser sets in its own fonts."""
    import matplotlib
    from matplotlib.figure import Figure

    figure, svg = Figure((6.8, 4), layout="constrained"), io.BytesIO()
    style: Any = {"svg.fonttype": "none", "svg.hashsalt": "keta"}
    warnings.filterwarnings("ignore", "Glyph", module=r"fem_plugins\.views\.report")
    with _styling, matplotlib.rc_context(style):
        plot(figure.subplots())
        figure.savefig(svg, format="svg", metadata={"Date": None})
    source = base64.b64encode(svg.getvalue()).decode()
    return f'<p><img alt="{words}" src="data:image/svg+xml;base64,{source}"></p>'
