"""Hidden surfaces by a depth buffer. Sorting faces, as mplot3d does, garbles thin-walled shapes."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.image import AxesImage

from fem_core import kernel
from fem_core.base import Array, Floats, unit, vector_areas

FINE = 2
"""Samples along each side of a pixel."""
PRINT_DPI, MOST_PIXELS = 300, 4000
LIGHT = unit(np.array([-0.35, 0.6, 0.7]))


@dataclass(frozen=True, eq=False)
class Layer:
    """n triangles or segments.

    Attributes:
        corners: (n, 3, 3) or (n, 2, 3) rightward, upward and toward the eye.
        colours: (n, 3) or (n, 2) fractional rows of the palette, interpolated between corners.
        width: of segments, in points.
    """

    corners: Floats
    colours: Floats
    width: float = 0.0


class Solid(AxesImage):
    """An image of the layers that is painted anew for each size, zoom and resolution."""

    def __init__(self, ax: Axes, layers: list[Layer], palette: Floats, relief: float) -> None:
        super().__init__(ax, interpolation="none", origin="lower", zorder=2)
        self._ax, self._layers, self._relief = ax, layers, relief
        self._palette = np.ascontiguousarray(255 * palette)
        self._painted: object = None
        self.set_data(np.zeros((1, 1, 4), dtype=np.uint8))
        self.set_in_layout(False)

    def get_extent(self) -> tuple[float, float, float, float]:
        return (*self._ax.get_xlim(), *self._ax.get_ylim())

    def make_image(self, renderer: Any, magnification: float = 1.0, unsampled: bool = False) -> Any:
        box, dpi = self._ax.bbox, self._ax.figure.dpi
        zoom = PRINT_DPI / dpi if unsampled else magnification
        zoom = min(zoom, MOST_PIXELS / max(box.size))
        width, height = np.maximum(np.ceil(np.multiply(box.size, zoom)), 1).astype(int)
        if self._painted != (wanted := (width, height, self.get_extent())):
            self._painted = wanted
            self.set_data(self._paint(width, height, FINE * zoom * dpi / 72))
        return super().make_image(renderer, magnification, unsampled)

    def _paint(self, width: int, height: int, per_point: float) -> Array:
        left, right, bottom, top = self.get_extent()
        across, up = FINE * width / (right - left), FINE * height / (top - bottom)
        depth = np.full((FINE * height, FINE * width), -np.inf)
        image = np.zeros((*depth.shape, 4), dtype=np.uint8)
        for layer in self._layers:
            corners = (layer.corners - (left, bottom, 0)) * (across, up, abs(across))
            colours, shade = layer.colours, np.ones(2 * len(corners))
            if layer.width:
                corners, colours = _ribbons(corners, colours, layer.width * per_point)
            else:
                normals = unit(vector_areas(corners))
                normals *= np.where(normals[:, 2:] < 0, -1, 1)
                shade = 1 - self._relief * (1 - (normals @ LIGHT).clip(0))
                # Set back by its slope, so that a face never covers the lines on it.
                slope = np.hypot(*normals.T[:2]) / np.maximum(normals[:, 2], 0.2)
                corners[..., 2] -= ((0.1 + 0.5 * slope) * per_point)[:, None]
            data = np.ascontiguousarray(np.dstack([corners, colours]))
            _fill(data, shade, self._palette, depth, image)
        # Bare samples are zero throughout, so these sums are weighted by coverage.
        samples = (image[i::FINE, j::FINE] for i in range(FINE) for j in range(FINE))
        total = sum(samples, np.zeros((height, width, 4), dtype=np.float32))
        total[..., :3] *= 255 / np.maximum(total[..., 3:], 1)
        total[..., 3] /= FINE**2
        return total.round().astype(np.uint8)


def _ribbons(ends: Floats, colours: Floats, width: float) -> tuple[Floats, Floats]:
    """Two triangles for each segment."""
    along = unit((ends[:, 1] - ends[:, 0]) * (1, 1, 0))
    side = np.cross(along, (0, 0, max(width, 1) / 2))
    end, hand = [0, 1, 1, 0, 1, 0], np.array([-1, -1, 1, -1, 1, 1])
    corners = ends[:, end] + hand[:, None] * side[:, None]
    return corners.reshape(-1, 3, 3), colours[:, end].reshape(-1, 3)


@kernel
def _fill(data: Floats, shade: Floats, palette: Floats, depth: Floats, image: Array) -> None:
    """Paint triangles (n, 3, 4) of x, y, nearness and colour wherever they are the nearest yet."""
    height, width = depth.shape
    for t in range(len(data)):
        x0, y0 = data[t, 0, 0], data[t, 0, 1]
        x1, y1 = data[t, 1, 0] - x0, data[t, 1, 1] - y0
        x2, y2 = data[t, 2, 0] - x0, data[t, 2, 1] - y0
        area = x1 * y2 - x2 * y1
        if not abs(area) > 1e-9:
            continue
        lowest, highest = y0 + min(0.0, min(y1, y2)), y0 + max(0.0, max(y1, y2))
        for row in range(int(max(lowest, 0.0)), int(min(highest + 1, height))):
            y, left, right = row + 0.5, np.inf, -np.inf
            for a in range(3):
                b = (a + 1) % 3
                ya, yb = data[t, a, 1], data[t, b, 1]
                if (ya <= y) != (yb <= y):
                    x = data[t, a, 0] + (y - ya) / (yb - ya) * (data[t, b, 0] - data[t, a, 0])
                    left, right = min(left, x), max(right, x)
            if left > right:
                continue
            for column in range(int(max(left + 0.4999, 0.0)), int(min(right + 0.5001, width))):
                x = column + 0.5 - x0
                w1, w2 = (x * y2 - x2 * (y - y0)) / area, (x1 * (y - y0) - x * y1) / area
                w0 = 1 - w1 - w2
                near = w0 * data[t, 0, 2] + w1 * data[t, 1, 2] + w2 * data[t, 2, 2]
                if near >= depth[row, column]:
                    depth[row, column] = near
                    colour = w0 * data[t, 0, 3] + w1 * data[t, 1, 3] + w2 * data[t, 2, 3]
                    entry = min(max(int(colour), 0), len(palette) - 1)
                    for channel in range(3):
                        image[row, column, channel] = shade[t] * palette[entry, channel]
                    image[row, column, 3] = 255
