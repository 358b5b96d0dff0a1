"use strict";
// A depth-buffer renderer in plain JavaScript, so that the page needs no WebGL.

// The rows that point rightward, upward and toward the eye, from angles in degrees.
function basisOf(azimuth, elevation) {
  const a = (azimuth * Math.PI) / 180, e = (elevation * Math.PI) / 180;
  const [ca, sa, ce, se] = [Math.cos(a), Math.sin(a), Math.cos(e), Math.sin(e)];
  return [[-sa, ca, 0], [-se * ca, -se * sa, ce], [ce * ca, ce * sa, se]];
}

// Points are rows of x, y and nearness in one flat array, all in pixels. A colour is a
// fractional row of the palette, which is a flat array of red, green and blue.
class Painter {
  constructor(width, height) {
    this.width = width;
    this.height = height;
    this.image = new ImageData(width, height);
    this.pixels = new Int32Array(this.image.data.buffer);
    this.depth = new Float32Array(width * height);
  }

  start(points, palette, stroke) {
    Object.assign(this, { points, palette, stroke });
    this.pixels.fill(-1);
    this.depth.fill(-Infinity);
  }

  shaded(row, light) {
    const p = this.palette, at = 3 * Math.min(Math.max(row | 0, 0), p.length / 3 - 1);
    return (255 << 24) | ((light * p[at + 2]) << 16) | ((light * p[at + 1]) << 8) | (light * p[at]);
  }

  triangle(a, b, c, colourA, colourB, colourC) {
    const { points: p, width, height, depth, pixels } = this;
    const x0 = p[3 * a], y0 = p[3 * a + 1], z0 = p[3 * a + 2];
    const x1 = p[3 * b] - x0, y1 = p[3 * b + 1] - y0, z1 = p[3 * b + 2] - z0;
    const x2 = p[3 * c] - x0, y2 = p[3 * c + 1] - y0, z2 = p[3 * c + 2] - z0;
    const area = x1 * y2 - x2 * y1;
    const top = Math.max(Math.ceil(y0 + Math.min(0, y1, y2)), 0);
    const bottom = Math.min(y0 + Math.max(0, y1, y2), height - 1);
    if (!(Math.abs(area) > 1e-9) || top > bottom) return;
    const zx = (z1 * y2 - z2 * y1) / area, zy = (z2 * x1 - z1 * x2) / area;
    const c1 = colourB - colourA, c2 = colourC - colourA;
    const cx = (c1 * y2 - c2 * y1) / area, cy = (c2 * x1 - c1 * x2) / area;
    const slope = Math.sqrt(zx * zx + zy * zy);
    const light = 0.6 + 0.4 * Math.max((0.35 * zx + 0.6 * zy + 0.72) / Math.sqrt(1 + slope * slope), 0);
    // Set back by its slope, so that a face never covers the lines on it.
    const base = z0 - this.stroke * (0.2 + 0.7 * Math.min(slope, 5));
    for (let row = top; row <= bottom; row++) {
      const y = row - y0;
      let left = Infinity, right = -Infinity, x;
      if (y >= 0 !== y >= y1) left = right = (x1 * y) / y1;
      if (y >= 0 !== y >= y2) {
        x = (x2 * y) / y2;
        left = Math.min(left, x), right = Math.max(right, x);
      }
      if (y >= y1 !== y >= y2) {
        x = x1 + ((x2 - x1) * (y - y1)) / (y2 - y1);
        left = Math.min(left, x), right = Math.max(right, x);
      }
      const last = Math.min(x0 + right + 1e-3, width - 1);
      for (let column = Math.max(Math.ceil(x0 + left - 1e-3), 0); column <= last; column++) {
        const near = base + zx * (column - x0) + zy * y, at = row * width + column;
        if (near >= depth[at]) {
          depth[at] = near;
          pixels[at] = this.shaded(colourA + cx * (column - x0) + cy * y, light);
        }
      }
    }
  }

  line(a, b, colourA, colourB, thickness) {
    const { points: p, width, height, depth, pixels } = this;
    // u is the direction in which the line runs further, and v is across it.
    const u = Math.abs(p[3 * b + 1] - p[3 * a + 1]) > Math.abs(p[3 * b] - p[3 * a]) ? 1 : 0;
    const u0 = p[3 * a + u], v0 = p[3 * a + 1 - u], z0 = p[3 * a + 2];
    const du = p[3 * b + u] - u0, dv = p[3 * b + 1 - u] - v0, dz = p[3 * b + 2] - z0;
    const uSize = u ? height : width, vSize = u ? width : height;
    const last = Math.min(u0 + Math.max(du, 0), uSize - 1);
    for (let i = Math.max(Math.ceil(u0 + Math.min(du, 0)), 0); i <= last; i++) {
      const t = du ? (i - u0) / du : 0, near = z0 + t * dz;
      const colour = this.shaded(colourA + t * (colourB - colourA), 1);
      const first = Math.ceil(v0 + t * dv - thickness / 2);
      for (let j = Math.max(first, 0); j < Math.min(first + thickness, vSize); j++) {
        const at = u ? i * width + j : j * width + i;
        if (near >= depth[at]) {
          depth[at] = near;
          pixels[at] = colour;
        }
      }
    }
  }
}
