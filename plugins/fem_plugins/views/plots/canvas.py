"""A structure in parallel projection on ordinary Axes."""

from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np

from fem_core import ModelError
from fem_core.base import Floats, number
from fem_plugins.views.plots import figures
from fem_plugins.views.plots.figures import FAINT, INK, SMALL
from fem_plugins.views.scenes.scene import Scene

if TYPE_CHECKING:
    from matplotlib.axes import Axes

Viewpoint = str | tuple[float, float] | None
"""A plane such as "xz", or (azimuth, elevation) in degrees."""
PLANES = {"xz": (-90.0, 0.0), "xy": (-90.0, 90.0), "yz": (0.0, 0.0)}
OBLIQUE = (-42.0, 30.0)
NEUTRAL = (0.80, 0.83, 0.87)


@dataclass(frozen=True, eq=False)
class Paint:
    """A palette (c, 3), and each slot's fractional row in it."""

    palette: Floats
    rows: Floats

    @classmethod
    def even(cls, scene: Scene, colour: tuple[float, float, float] = NEUTRAL) -> "Paint":
        """One colour all over."""
        return cls(np.array([colour]), np.full(len(scene.point), 0.5))


class Canvas:
    """Axes that show points of space, at equal scales and without a frame.

    Attributes:
        basis: rows that point rightward, upward and toward the eye.
    """

    def __init__(
        self, ax: "Axes | None", view: Viewpoint, scene: Scene, points: Floats, room: float = 0.0
    ) -> None:
        """A new figure is shaped to fit the scene at `points`, with `room` inches to spare."""
        self.basis = _basis((scene.system.model.plane or OBLIQUE) if view is None else view)
        width, height = np.ptp(self.flat(points[scene.point]), axis=0) + 0.1 * scene.size
        tall = float(np.clip(5.8 * height / width + 0.7, 2.4, 5.0))
        self.ax = figures.axes(ax, (7.0, tall + room))
        self.ax.set_aspect("equal", adjustable="datalim")
        self.ax.set_axis_off()
        self.ax.margins(0.04)
        self._size = scene.size

    def flat(self, points: Floats) -> Floats:
        """(..., 2) where points or vectors (..., 3) lie on the paper."""
        return points @ self.basis[:2].T

    def lines(self, ends: Floats, **style: Any) -> None:
        """Draw polylines (n, k, 3)."""
        from matplotlib.collections import LineCollection

        if len(ends):
            self.ax.add_collection(LineCollection(list(self.flat(ends)), capstyle="round", **style))

    def outline(self, scene: Scene, **style: Any) -> None:
        """Draw the unmoved members, borders and folds as bare lines."""
        ends = np.concatenate([scene.point[scene.members], scene.folds])
        self.lines(scene.points[ends], **style)

    def ghost(self, scene: Scene) -> None:
        """Draw the unmoved structure faintly, behind all else."""
        self.outline(scene, color=FAINT, linewidth=0.7, zorder=1)

    def structure(self, scene: Scene, points: Floats, paint: Paint, relief: float = 0.35) -> None:
        """Draw a scene with its points in the given places. `relief` is the depth of the shade."""
        from fem_plugins.views.plots.raster import Layer, Solid

        places, rows = points[scene.point], paint.rows
        width = 1.8 if len(scene.members) < 2000 else 0.7

        def colours(slots: Any) -> Floats:
            return paint.palette[rows[slots].mean(axis=1).astype(int)]

        if len(scene.triangles):
            seen, ink = points @ self.basis.T, len(paint.palette) + 0.5
            seams = scene.seams if scene.coarse else scene.seams[:0]
            layers = [
                Layer(seen[scene.point[scene.triangles]], rows[scene.triangles]),
                Layer(seen[seams], np.full(seams.shape, ink + 1), 0.12),
                Layer(seen[scene.folds], np.full(scene.folds.shape, ink), 0.25),
                Layer(seen[scene.point[scene.members]], rows[scene.members], 0.8 * width),
            ]
            palette = np.vstack([paint.palette, (0.12, 0.16, 0.2), (0.3, 0.34, 0.38)])
            self.ax.add_image(Solid(self.ax, layers, palette, relief))
        else:
            self.lines(places[scene.members], colors=colours(scene.members), linewidth=width)
            self.lines(points[scene.folds], color=INK, linewidth=0.6)
        self.lines(points[scene.links], color="#6b7580", linewidth=0.6, linestyle=":", zorder=2.5)
        if len(scene.dots):
            x, y = self.flat(places[scene.dots[:, 0]]).T
            size, rim = (22, 0.4) if len(x) < 100 else (9, 0)
            self.ax.scatter(x, y, size, colours(scene.dots), edgecolors=INK, lw=rim, zorder=3)
        self.include(places)

    def include(self, points: Floats) -> None:
        """Widen the limits to take in some points."""
        flat = self.flat(points).reshape(-1, 2)
        self.ax.update_datalim([flat.min(axis=0), flat.max(axis=0)])

    def banded(self, values: Floats, name: str | None) -> Paint:
        """Colour bands for values that may be NaN, with a colour bar if it has a name."""
        from matplotlib import cm, colormaps, colors, ticker

        low, high = float(np.nanmin(values)), float(np.nanmax(values))
        reach = max(abs(low), abs(high))
        low, high = (0.0 if abs(end) < 1e-9 * reach else end for end in (low, high))
        if high - low <= 1e-7 * reach:
            levels = high + np.array([-1e-3, 1e-3]) * (reach or 1)
        else:
            levels = np.asarray(ticker.MaxNLocator(12, steps=[1, 2, 2.5, 5]).tick_values(low, high))
        middles = (levels[1:] + levels[:-1]) / 2
        if min(-low, high) > 0.05 * reach:
            palette = colormaps["coolwarm"](0.5 + 0.5 * middles / abs(middles).max())[:, :3]
        else:
            palette = colormaps["turbo"](np.linspace(0.13, 0.88, len(middles)))[:, :3]
            palette = palette[::-1] if -low > high else palette
        if name is not None:
            shown = cm.ScalarMappable(
                colors.BoundaryNorm(levels, len(palette)), colors.ListedColormap(palette)
            )
            bar = self.ax.figure.colorbar(shown, ax=self.ax, shrink=0.8, aspect=24, pad=0.02)
            stride = 1 + len(levels) // 10
            ticks = (
                middles if len(middles) == 1 else levels[abs(levels).argmin() % stride :: stride]
            )
            ticks = np.where(abs(ticks) < 1e-9 * abs(levels).max(), 0, ticks)
            close = high - low < 0.02 * reach
            words = [f"{tick:.7g}" if close else figures.figure_words(tick) for tick in ticks]
            bar.set_ticks(list(ticks), labels=words, fontsize=SMALL)
            bar.set_label(name, **figures.plain(name))
        rows = np.interp(values, levels, np.arange(len(levels))).clip(1e-3, len(palette) - 1e-3)
        return Paint(np.vstack([palette, NEUTRAL]), np.nan_to_num(rows, nan=len(palette) + 0.5))

    def note(self, point: Floats, text: str, toward: Floats, **style: Any) -> None:
        """Write beside a point, on the side of a direction."""
        from matplotlib.patheffects import withStroke

        x, y = self.flat(toward) / (np.linalg.norm(self.flat(toward)) or 1)
        self.ax.annotate(
            text,
            tuple(self.flat(point)),
            (3 * x, 3 * y),
            textcoords="offset points",
            path_effects=[withStroke(linewidth=2.5, foreground="white")],
            ha="left" if x > 0.4 else "right" if x < -0.4 else "center",
            va="bottom" if y > 0.4 else "top" if y < -0.4 else "center",
            **{"fontsize": SMALL, "color": INK, "zorder": 6, **figures.plain(text), **style},
        )

    def key(self, entries: list[tuple[Any, str]]) -> None:
        """A legend below the structure."""
        longest = max((len(words) for _, words in entries), default=0)
        room = self.ax.bbox.width / self.ax.figure.dpi * 18
        columns = int(np.clip(room // (longest + 7), 1, 5))
        place: Any = {"loc": "upper center", "bbox_to_anchor": (0.5, 0), "ncols": columns}
        figures.legend(
            self.ax, entries, frameon=False, columnspacing=1.2, handlelength=1.2, **place
        )

    def finish(self, title: str) -> "Axes":
        """Add the title and the global axes, and fit the limits."""
        from matplotlib.transforms import ScaledTranslation

        low, high = self.ax.dataLim.get_points()
        room = 0.02 * self._size
        self.ax.update_datalim([low - room, high + room])
        self.ax.autoscale_view()
        corner = ScaledTranslation(-0.36, -0.05, self.ax.figure.dpi_scale_trans)
        for name, direction in zip("xyz", self.flat(np.eye(3)), strict=True):
            if np.linalg.norm(direction) > 0.1:
                self.ax.annotate(
                    name,
                    (0, 0),
                    tuple(19 * direction + 4 * direction / np.linalg.norm(direction)),
                    xycoords=self.ax.transAxes + corner,
                    textcoords="offset points",
                    ha="center",
                    va="center",
                    fontsize=8,
                    color="#52606d",
                    arrowprops={"arrowstyle": "-", "color": "#52606d", "lw": 0.7, "shrinkB": 0},
                )
        figures.title(self.ax, title)
        return self.ax


def face_on(scene: Scene) -> str | None:
    """The coordinate plane that a flat scene lies in, if any."""
    flat = np.ptp(scene.points[scene.point], axis=0) <= 1e-9 * scene.size
    return next((name for name, axis in (("xz", 1), ("xy", 2), ("yz", 0)) if flat[axis]), None)


def _basis(view: str | tuple[float, float]) -> Floats:
    angles = PLANES.get(view, ()) if isinstance(view, str) else number("plot", "view", view)
    if np.shape(angles) != (2,):
        raise ModelError(
            f'view is {view!r}. Give "xz", "xy", "yz", or (azimuth, elevation) in degrees.'
        )
    azimuth, elevation = np.radians(np.array(angles))
    right = np.array([-np.sin(azimuth), np.cos(azimuth), 0])
    eye = np.append(np.cos(elevation) * np.array([right[1], -right[0]]), np.sin(elevation))
    return np.round([right, np.cross(eye, right), eye], 15)
