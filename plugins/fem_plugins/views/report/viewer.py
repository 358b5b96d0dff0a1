"""The data of the report's 3D view.

Arrays are kept once each, as base64, and named by their place in `arrays`. Points are centred and
divided by the structure's size. Motions and fields are 16-bit shares of their ranges. A triangle,
member or dot is a row of its points and then its cell.
"""

import base64
from collections.abc import Mapping
from typing import Any

import numpy as np

from fem_core import Result, System
from fem_core.base import Array, Floats, Ints, unit
from fem_plugins.contents import sizes_at_nodes
from fem_plugins.views.scenes import marks
from fem_plugins.views.scenes.forces import columns
from fem_plugins.views.scenes.scene import Scene
from fem_plugins.views.scenes.views import View, view_of

BANDS = ("#4675ed", "#2eb4f2", "#1ae4b6", "#61fc6c", "#b4f836", "#eecf3a", "#fe9029", "#dd3d08")
FULL, MISSING = 32767, -32768
MOST_FRAMES = 100
MOST_VALUES = 8_000_000
"""On one page, of motions and again of fields. Each takes nearly three bytes."""
GROUP_COST = 1000
"""Asking a group for its forces takes about as long as writing this many values."""


class Viewer:
    """Gathers the views of a page. Each of the `count` that it expects has an equal allowance."""

    def __init__(self, count: int) -> None:
        self._allowance = MOST_VALUES // max(count, 1)
        self._arrays: dict[tuple[str, str], int] = {}
        self._views: list[dict[str, Any]] = []

    def data(self) -> dict[str, Any] | None:
        """What the page's script reads, or None if there is nothing to see."""
        found = {"arrays": list(self._arrays), "views": self._views}
        return found | {"bands": BANDS, "tints": marks.TINTS} if self._views else None

    def add(
        self, name: str, system: System, factors: Mapping[str, float], result: Result | None = None
    ) -> None:
        """Add a structure with the loads `factors`, and the states of its result if it has one."""
        scene = Scene(system, crosses=result is not None)
        centre = scene.bounds.mean(axis=0)
        families, family = marks.families(scene.groups)
        frames, first, remark = ([], 0, "") if result is None else self._frames(scene, result)

        def rows(slots: Ints) -> int:
            return self._keep(np.column_stack([scene.point[slots], scene.cell[slots[:, 0]]]))

        arrows = []
        for each in marks.arrows(system, factors):
            sizes = np.linalg.norm(each.vectors, axis=1, keepdims=True)
            tips = (each.points - centre) / scene.size
            reach = 0.05 if each.kind.endswith("load") else 0.1
            tails = tips - reach * unit(each.vectors) * (sizes / sizes.max()).clip(0.25)
            ends, heads = self._keep(np.hstack([tails, tips])), 1 + (each.kind == "moment")
            arrows.append({"ends": ends, "heads": heads, "colour": marks.COLOURS[each.kind]})
        held = marks.supports(system)
        view = {
            "name": name,
            "plane": system.model.plane,
            "size": scene.size,
            "coarse": scene.coarse,
            "extent": (np.ptp(scene.bounds, axis=0) / scene.size).tolist(),
            "points": self._keep((scene.points - centre) / scene.size),
            **{key: rows(getattr(scene, key)) for key in ("triangles", "members", "dots")},
            **{key: self._keep(getattr(scene, key)) for key in ("folds", "seams", "links")},
            "families": families,
            "family": self._keep(family.repeat([len(group) for group in scene.groups])),
            "supports": [{"kind": each.kind, "nodes": self._keep(each.nodes)} for each in held],
            "arrows": arrows,
            "frames": [{"name": "Model and loads", "motion": None, "fields": []}, *frames],
            "first": first + bool(frames),
            "remark": remark,
        }
        self._views.append(view)

    def _frames(self, scene: Scene, result: Result) -> tuple[list[dict[str, Any]], int, str]:
        """The frames, the one to show first, and a remark on what is left out."""
        most = int(np.clip(self._allowance // scene.points.size, 2, MOST_FRAMES))
        shown, first, remarks = _states(result, most)
        left, frames = self._allowance, dict[int, dict[str, Any]]()
        cells, whole = int(scene.cell[-1]) + 1, True
        # The first frame to be seen has the first claim on the allowance.
        for index in sorted(range(len(shown)), key=lambda index: index != first):
            state = shown[index].result.state
            motion = scene.motion(state, mode=shown[index].mode)
            frames[index] = {"name": shown[index].caption or "Deformed", "fields": []}
            frames[index]["motion"] = self._motion(scene, motion)
            frames[index]["motion"]["scale"] = scene.magnification(motion, state.large)
            if shown[index].mode:
                continue
            affordable = left > 0 or index == first
            found = _by_cell(scene, shown[index]) if affordable else {}
            kept = list(found)[: 1 + max(left, 0) // cells]
            frames[index]["fields"] = [self._field(name, found[name]) for name in kept]
            left -= cells * len(kept) + GROUP_COST * len(scene.groups)
            whole = whole and affordable and len(kept) == len(found)
        if result.frames.kind == "step":  # one scale, so that the steps can be compared
            motions = [frame["motion"] for frame in frames.values()]
            scale = max(motions, key=lambda motion: motion["largest"])["scale"]
            for each in motions:
                each["scale"] = scale
        if not whole:
            remarks.append("To keep the page small, some forces are left out of the colours.")
        return [frames[index] for index in range(len(shown))], first, " ".join(remarks)

    def _motion(self, scene: Scene, motion: Floats) -> dict[str, Any]:
        largest, drawn = float(abs(motion).max()), motion[scene.point]
        values = np.column_stack([np.linalg.norm(drawn, axis=1), drawn])
        ranges = np.column_stack([values.min(axis=0), values.max(axis=0)])
        return {
            "values": self._keep(np.round(FULL * motion / (largest or 1)).astype(np.int16)),
            "largest": largest,
            "ranges": np.where(abs(ranges) > 1e-9 * largest, ranges, 0).tolist(),
        }

    def _field(self, name: str, values: Floats) -> dict[str, Any]:
        known = np.isfinite(values)
        low, high = float(values[known].min()), float(values[known].max())
        low = high if high - low <= 1e-9 * abs(high) else low
        shares = np.where(known, FULL * (values - low) / (high - low or np.inf), MISSING)
        packed = self._keep(shares.round().astype(np.int16))
        return {"name": name, "values": packed, "low": low, "high": high}

    def _keep(self, array: Array) -> Any:
        kind = "float32" if array.dtype.kind == "f" else "int16" if array.itemsize == 2 else "int32"
        packed = base64.b64encode(array.astype(np.dtype(kind).newbyteorder("<")).tobytes())
        return self._arrays.setdefault((kind, packed.decode()), len(self._arrays))


def _by_cell(scene: Scene, shown: View) -> dict[str, Floats]:
    """Each force and further field as one value per cell: of several, the largest in size."""
    found: dict[str, Floats] = {}
    start, given = 0, columns(shown.result, scene.groups)
    nodal = {name: sizes_at_nodes(values) for name, values in shown.fields.items()}
    for group in scene.groups:
        further = {name: sizes[group.cells] for name, sizes in nodal.items()}
        for name, values in (given[group.name] | further).items():
            if name not in found:
                found[name] = np.full(scene.cell[-1] + 1, np.nan)
            if values.ndim > 1:
                values = values[np.arange(len(group)), abs(values).argmax(axis=1)]
            found[name][start : start + len(group)] = values
        start += len(group)
    names = sorted(found, key=lambda name: name != "von_mises")
    return {name: found[name] for name in names if np.isfinite(found[name]).any()}


def _states(result: Result, most: int) -> tuple[list[View], int, list[str]]:
    """At most about `most` states, which to show first, and remarks."""
    frames, count = result.frames, len(result.frames)
    if frames.kind == "step":
        events = frames.curve.events if frames.curve else ()
        critical = [event.step for event in events if event.group is None][: most // 2]
        even = np.linspace(count - 1, 0, min(count, most - len(critical))).round()
        steps = np.union1d(even, critical).astype(int) if count > most else range(count)
        remark = [f"The view holds {len(steps)} of the {count} steps."] if count > most else []
        return [view_of(result, step=int(step)) for step in steps], len(steps) - 1, remark
    if frames.kind != "mode":
        return [view_of(result)], 0, []
    shown = [view_of(result, mode=mode) for mode in range(min(count, most))]
    if result.state.u.any():
        shown.append(view_of(result))
    return shown, 0, [f"The view holds the first {most} of {count} modes."] if count > most else []
