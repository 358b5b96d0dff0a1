"""The order of yielding, on the structure."""

import functools
from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import TYPE_CHECKING

import numpy as np

from fem_core import Frames, Group, ModelError, Result
from fem_core.base import Bools, Floats, listing, unknown
from fem_core.results import Event
from fem_plugins.contents import kind_of
from fem_plugins.views.plots.canvas import Canvas, Paint, Viewpoint, face_on
from fem_plugins.views.plots.figures import INK, RED, figure_words
from fem_plugins.views.scenes.scene import Groups, Scene

if TYPE_CHECKING:
    from matplotlib.axes import Axes

FAILING = ("yield", "hinge", "fracture")
MOST_NUMBERED = 12


def plot_yielding(
    result: Result,
    *,
    kinds: str | Sequence[str] | None = None,
    groups: Groups = None,
    view: Viewpoint = None,
    ax: "Axes | None" = None,
) -> "Axes":
    """Number the places that yield in order, and colour cells by the factor at which they did.

    Events at one step share a number. Members get up to twelve that have room, and any fracture.
    `event_to_event` finds each factor exactly. Otherwise it is that of the first step at
    which the cell had yielded.

    Args:
        kinds: the events to show, such as "slack". By default "yield", "hinge" and "fracture".
        groups, view: as in `plot_deformed`.
    """
    if kind_of(result) != "step":
        raise ModelError(
            f"plot_yielding: got {type(result).__name__}. Give the result of event_to_event or "
            "nonlinear, or a Series."
        )
    scene = Scene(result.system, groups=groups, sections=False)
    wanted = FAILING if kinds is None else [kinds] if isinstance(kinds, str) else kinds
    known = dict.fromkeys(kind for group in scene.groups for kind in group.element.event_kinds)
    for kind in set(wanted).difference(known, FAILING):
        raise unknown("kind of event", kind, known)
    drawn = {group.name: group for group in scene.groups}
    frames = result.frames
    events = (
        [event for event in frames.curve.events if event.group in drawn] if frames.curve else []
    )
    if stepped := not (frames.curve and frames.curve.has_cell_events):
        for kind in set(wanted).difference(FAILING):
            raise ModelError(f"plot_yielding: this run records no {kind!r}. Use event_to_event.")
        events = sorted([*_noticed(frames, scene.groups), *events], key=lambda event: event.step)
    events = [event for event in events if event.kind in wanted]
    canvas = Canvas(ax, face_on(scene) if view is None else view, scene, scene.points, room=0.5)

    first = {name: np.full(len(group), np.nan) for name, group in drawn.items()}
    for event in reversed(events):
        if event.kind != "hinge":
            first[str(event.group)][event.index] = event.factor
    factors = scene.spread(first)
    paint = Paint.even(scene, (0.45, 0.5, 0.55))
    if np.isfinite(factors).any():
        paint = canvas.banded(factors, frames.title)
    canvas.structure(scene, scene.points, paint, relief=0.2)

    on_members = [event for event in events if drawn[str(event.group)].cells.shape[1] < 3]
    _number(
        canvas, _first_places(result, frames, on_members), scene.size, "by" if stepped else "at"
    )
    what = " and ".join(dict.fromkeys(event.kind for event in events))
    return canvas.finish(
        f"Order of events: {what}" if events else f"No {' or '.join(wanted)} found"
    )


def _number(canvas: Canvas, steps: list[list[tuple[Event, Floats]]], size: float, at: str) -> None:
    """Ring each step's number at its places, unless it would cover another. A fracture may."""
    from matplotlib.lines import Line2D

    entries: list[tuple[Line2D, str]] = []
    taken = np.empty((0, 2))
    for rank, marks in enumerate(steps, 1):
        shown, before = [], len(taken)
        for event, point in marks:
            place, breaks = canvas.flat(point), event.kind == "fracture"
            gaps = np.linalg.norm(taken - place, axis=1) / size
            crowded = ((gaps > 1e-9) & (gaps < 0.04)).any() or len(entries) >= MOST_NUMBERED
            if (crowded and not breaks) or (gaps[before:] < 0.04).any():
                continue
            taken, colour = np.vstack([taken, place]), RED if breaks else INK
            shown.append(f"{event.kind} in {event.group}")
            ring = {"boxstyle": "circle,pad=0.2", "fc": "white", "ec": colour, "lw": 0.9}
            drop = 17 * (gaps < 0.04).sum()
            leader = {"arrowstyle": "-", "color": colour, "shrinkA": 0} if drop else None
            canvas.ax.annotate(
                str(rank), tuple(place), (0, -drop), textcoords="offset points", arrowprops=leader,
                ha="center", va="center", fontsize=8, color=colour, bbox=ring,
                zorder=5 if drop else 6,
            )  # fmt: skip
        if shown:
            what, factor = listing(dict.fromkeys(shown), 2), figure_words(marks[0][0].factor)
            entries.append((Line2D([], [], linestyle=""), f"{rank}: {what} {at} {factor}"))
    canvas.key(entries)


def _noticed(frames: Frames, groups: list[Group]) -> Iterator[Event]:
    """Yielding that has come about between the steps of a path."""
    before: dict[tuple[str, str], Bools] = {}
    for step, frame in enumerate(frames):
        for group in groups:
            for kind, now in _yielded(frame.result, group).items():
                earlier = before.get((group.name, kind), np.zeros_like(now))
                before[group.name, kind] = now | earlier
                for index in np.nonzero(now & ~earlier)[0].tolist():
                    yield Event(frame.value or 0.0, kind, group.name, index, step)


def _yielded(state: Result, group: Group) -> dict[str, Bools]:
    """True for the cells that have yielded, or on the cell ends that have a hinge."""
    forces = state.forces(group)
    for name in forces.keys() & {"plastic_strain", "yielded"}:
        return {"yield": forces[name].reshape(len(group), -1).max(axis=1) > 0}
    if hinges := [forces[name] != 0 for name in forces if name.startswith("hinge_")]:
        return {"hinge": np.any(hinges, axis=0)}
    if not (columns := np.array(group.element.event_kinds, dtype=str) == "yield").any():
        return {}
    # Until it first yields a cell has no memory, so its margins when new tell whether it has.
    index, rows = state.system.locate(group)
    batch, trial = state.system.batches[index], state.system.trials(state.state)[index].take(rows)
    cells = batch.cells.take(rows)
    new = replace(trial, state=batch.element.initial_state(cells), branches=False)
    margins = batch.element.events(cells, new)
    return {"yield": margins[:, columns].min(axis=1) < 0}


def _first_places(
    result: Result, frames: Frames, events: list[Event]
) -> list[list[tuple[Event, Floats]]]:
    """Step by step, the events that are the first of their kind in their place."""
    steps: dict[int, list[tuple[Event, Floats]]] = {}
    seen: set[tuple[object, ...]] = set()
    read = functools.lru_cache(1)(frames.read)
    for event in events:
        group = result.model.group(str(event.group))
        ends = result.model.xyz[group.cells[event.index]]
        for share in _hinge_ends(read(event.step), event) if event.kind == "hinge" else [0.5]:
            if (key := (event.kind, event.group, event.index, share)) not in seen:
                seen.add(key)
                point = ends[0] + share * (ends[-1] - ends[0])
                steps.setdefault(event.step, []).append((event, point))
                break
    return list(steps.values())


def _hinge_ends(state: Result, event: Event) -> list[float]:
    """The ends of the cell that carry its largest moment; its middle if it reports no moments."""
    forces = state.forces(str(event.group))
    moments = [forces[name][event.index] for name in ("My", "Mz") if name in forces]
    if np.shape(moments)[1:] != (2,):
        return [0.5]
    sizes = np.linalg.norm(moments, axis=0)
    return [float(end) for end in np.argsort(-sizes) if sizes[end] > 0.98 * sizes.max()]
