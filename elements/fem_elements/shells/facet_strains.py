"""Strains of flat three- and four-node cells.

A cell lies in its own x-y plane with its nodes anticlockwise; side i runs from node i to the
next. The kernels fill `local` (p, 9, k, 3): the strains at each point for a unit (u, v, θz) of
each node in the membrane and drilling rows, and for a unit (w, βx, βy) in the others, where a
fibre at height z moves by z β, so that βx = θy and βy = -θx.
"""

import numpy as np

from fem_core import kernel
from fem_core.base import Floats

OPTIMAL_TRIANGLE = np.array([[1.0, 2.0, 1.0], [0.0, 1.0, -1.0], [-1.0, -1.0, -2.0]])
"""Felippa's β1 to β9: stretch of each side at corner 0, for a turn of each corner."""

LONG = 2.0
"""The ratio of a cell's length to its width from which its twist is completed."""
TWIST = 1.25
"""The share of the curl that a very long cell adds to its twist. 1 is exact for w = x² y. But a
cell's bow meets no bending across it, which lets an outstand buckle at k = 0.35 for 0.425, and
the twist makes up for that too."""


@kernel
def facet_strains(
    xyz: Floats,
    axes: Floats,
    rigidity: Floats,
    drilling: Floats,
    bulge: Floats,
    values: Floats,
    weights: Floats,
    parent: Floats,
    operator: Floats,
    area: Floats,
) -> None:
    """Fill `operator` (n, p, 9, 6k) and `area` (n, p).

    Args:
        xyz: (n, k, 3) local coordinates; z is the warp.
        drilling, bulge: see `surroundings`.
        parent: (p, 3, 2, k) in parent axes: the gradients of the shape functions and of the
            sides' quadratic functions, and the field of a unit shear integral along each side.
    """
    points, k = values.shape
    fields = np.empty((points, 3, 2, k))
    local = np.zeros((points, 9, k, 3))
    work = np.empty((3, 4))
    for c in range(len(xyz)):
        local_strains(
            xyz[c], rigidity[c], drilling[c], bulge[c], values, weights, parent,
            fields, work, local, area[c],
        )  # fmt: skip
        _to_global(local, xyz[c], axes[c], operator[c])


@kernel
def local_strains(
    xyz: Floats, rigidity: Floats, drilling: float, bulge: Floats, values: Floats, weights: Floats,
    parent: Floats, fields: Floats, work: Floats, local: Floats, area: Floats,
) -> None:  # fmt: skip
    """Fill `local` and `area` (p,) for one cell. `fields` and `work` are scratch space."""
    _map_fields(xyz, parent, weights, fields, area)
    if len(xyz) == 4:
        _quad_membrane(xyz, rigidity, drilling, values, fields, area, work, local)
    else:
        _triangle_membrane(drilling, bulge, values, fields, local)
    _plate(xyz, rigidity, fields, local)
    _complete_twist(xyz, rigidity, fields, area, work, local)


@kernel
def _map_fields(xyz: Floats, parent: Floats, weights: Floats, fields: Floats, area: Floats) -> None:
    """Carry the parent's vector fields over to x and y."""
    for p in range(len(weights)):
        x1 = y1 = x2 = y2 = 0.0
        for i in range(len(xyz)):
            x1 += parent[p, 0, 0, i] * xyz[i, 0]
            y1 += parent[p, 0, 0, i] * xyz[i, 1]
            x2 += parent[p, 0, 1, i] * xyz[i, 0]
            y2 += parent[p, 0, 1, i] * xyz[i, 1]
        jacobian = x1 * y2 - x2 * y1
        area[p] = jacobian * weights[p]
        scale = 1 / jacobian
        for i in range(len(xyz)):
            for f in range(3):
                a, b = scale * parent[p, f, 0, i], scale * parent[p, f, 1, i]
                fields[p, f, 0, i] = y2 * a - y1 * b
                fields[p, f, 1, i] = x1 * b - x2 * a


@kernel
def _quad_membrane(
    xyz: Floats,
    a: Floats,
    drilling: float,
    values: Floats,
    fields: Floats,
    area: Floats,
    work: Floats,
    local: Floats,
) -> None:
    """Pian and Sumihara's assumed stresses, with Hughes and Brezzi's drilling strain.

    The strain is its mean plus that of two bending stresses, along each parent axis and linear
    across it. The material's rotation follows from this strain by compatibility, so in-plane
    bending meets no drilling resistance.
    """
    x1 = (xyz[1, 0] + xyz[2, 0] - xyz[0, 0] - xyz[3, 0]) / 4
    y1 = (xyz[1, 1] + xyz[2, 1] - xyz[0, 1] - xyz[3, 1]) / 4
    x2 = (xyz[2, 0] + xyz[3, 0] - xyz[0, 0] - xyz[1, 0]) / 4
    y2 = (xyz[2, 1] + xyz[3, 1] - xyz[0, 1] - xyz[1, 1]) / 4
    e1x, e1y, e1s = _strain_of(a, x1 * x1, y1 * y1, x1 * y1)
    e2x, e2y, e2s = _strain_of(a, x2 * x2, y2 * y2, x2 * y2)

    xi, eta, share = work[0], work[1], work[2]
    total = area[0] + area[1] + area[2] + area[3]
    xi_mean = eta_mean = 0.0
    for p in range(4):
        share[p] = area[p] / total
        xi[p] = 2 * (values[p, 1] + values[p, 2]) - 1
        eta[p] = 2 * (values[p, 2] + values[p, 3]) - 1
        xi_mean += share[p] * xi[p]
        eta_mean += share[p] * eta[p]
    h11 = h12 = h22 = 0.0
    for p in range(4):
        xi[p] -= xi_mean
        eta[p] -= eta_mean
        h11 += share[p] * eta[p] * eta[p]
        h12 += share[p] * eta[p] * xi[p]
        h22 += share[p] * xi[p] * xi[p]
    h11 *= x1 * x1 * e1x + y1 * y1 * e1y + x1 * y1 * e1s
    h12 *= x1 * x1 * e2x + y1 * y1 * e2y + x1 * y1 * e2s
    h22 *= x2 * x2 * e2x + y2 * y2 * e2y + x2 * y2 * e2s
    flexibility = 1 / (h11 * h22 - h12 * h12)

    # Slopes of the material's rotation along ξ and η, for each bending stress.
    scale = 4 / total
    turn1x, turn1y = -(y1 * e1s / 2 + x1 * e1x) * scale, -(y1 * e1y + x1 * e1s / 2) * scale
    turn2x, turn2y = (y2 * e2s / 2 + x2 * e2x) * scale, (y2 * e2y + x2 * e2s / 2) * scale

    for i in range(4):
        mean = dx = dy = work1 = work2 = 0.0
        for p in range(4):
            nx, ny = share[p] * fields[p, 0, 0, i], share[p] * fields[p, 0, 1, i]
            mean += share[p] * values[p, i]
            dx += nx
            dy += ny
            work1 += eta[p] * (x1 * nx + y1 * ny)
            work2 += xi[p] * (x2 * nx + y2 * ny)
        for d in range(2):
            g1, g2 = (work1 * x1, work2 * x2) if d == 0 else (work1 * y1, work2 * y2)
            ex, ey, shear, spin = (dx, 0.0, dy, -dy / 2) if d == 0 else (0.0, dy, dx, dx / 2)
            b1, b2 = (h22 * g1 - h12 * g2) * flexibility, (h11 * g2 - h12 * g1) * flexibility
            turn_x, turn_y = b1 * turn1x + b2 * turn2x, b1 * turn1y + b2 * turn2y
            turn_xi, turn_eta = turn_x * x1 + turn_y * y1, turn_x * x2 + turn_y * y2
            for p in range(4):
                s1, s2 = b1 * eta[p], b2 * xi[p]
                local[p, 0, i, d] = ex + s1 * e1x + s2 * e2x
                local[p, 1, i, d] = ey + s1 * e1y + s2 * e2y
                local[p, 2, i, d] = shear + s1 * e1s + s2 * e2s
                turn = turn_xi * xi[p] + turn_eta * eta[p]
                local[p, 8, i, d] = -spin - drilling * turn
        for p in range(4):
            local[p, 8, i, 2] = mean + drilling * (values[p, i] - mean)


@kernel
def _strain_of(a: Floats, nx: float, ny: float, nxy: float) -> tuple[float, float, float]:
    """Solve the leading 3 × 3 block of the symmetric `a` for three forces."""
    c00, c01 = a[1, 1] * a[2, 2] - a[1, 2] * a[1, 2], a[0, 2] * a[1, 2] - a[0, 1] * a[2, 2]
    c02, c11 = a[0, 1] * a[1, 2] - a[0, 2] * a[1, 1], a[0, 0] * a[2, 2] - a[0, 2] * a[0, 2]
    c12, c22 = a[0, 1] * a[0, 2] - a[0, 0] * a[1, 2], a[0, 0] * a[1, 1] - a[0, 1] * a[0, 1]
    scale = 1 / (a[0, 0] * c00 + a[0, 1] * c01 + a[0, 2] * c02)
    return (
        (c00 * nx + c01 * ny + c02 * nxy) * scale,
        (c01 * nx + c11 * ny + c12 * nxy) * scale,
        (c02 * nx + c12 * ny + c22 * nxy) * scale,
    )


@kernel
def _triangle_membrane(
    drilling: float,
    bulge: Floats,
    values: Floats,
    fields: Floats,
    local: Floats,
) -> None:
    """Felippa's optimal triangle with drilling rotations, with the bulge of each side given.

    The mean strain is the constant-strain triangle's plus that of the bulging sides. The strain
    about the mean stretches the sides in proportion to the corners' turns against the material,
    times `drilling`.
    """
    dx, dy = fields[0, 0, 0], fields[0, 0, 1]
    area = 0.5 / (dx[0] * dy[1] - dx[1] * dy[0])
    scale = area * drilling
    for p in range(3):
        for i in range(3):
            local[p, 0, i, 2] = local[p, 1, i, 2] = local[p, 2, i, 2] = 0.0
        for s in range(3):
            j = (s + 1) % 3
            # The strain that lengthens side s alone by 1 / its length.
            ex, ey, shear = -dx[s] * dx[j], -dy[s] * dy[j], -dx[s] * dy[j] - dx[j] * dy[s]
            for i in range(3):
                stretch = 0.0
                for corner in range(3):
                    beta = OPTIMAL_TRIANGLE[(s - corner) % 3, (i - corner) % 3]
                    stretch += scale * values[p, corner] * beta
                local[p, 0, i, 2] += stretch * ex
                local[p, 1, i, 2] += stretch * ey
                local[p, 2, i, 2] += stretch * shear
        for r in range(3):
            turns = local[p, r, 0, 2] + local[p, r, 1, 2] + local[p, r, 2, 2]
            for i in range(3):
                local[p, r, i, 0] = turns * dy[i] / 2
                local[p, r, i, 1] = -turns * dx[i] / 2
        for i in range(3):
            local[p, 0, i, 0] += dx[i]
            local[p, 1, i, 1] += dy[i]
            local[p, 2, i, 0] += dy[i]
            local[p, 2, i, 1] += dx[i]
        for s in range(3):
            j = (s + 1) % 3
            for r in range(3):
                strain = bulge[s, r] / area
                local[p, r, j, 2] += strain
                local[p, r, s, 2] -= strain


@kernel
def side_shear_ratio(rigidity: Floats, dx: float, dy: float) -> float:
    """φ = 12 D / (S L²), the ratio of shear to bending flexibility along the side (dx, dy)."""
    xx, yy, xy = dx * dx, dy * dy, 2 * dx * dy
    bending = (
        xx * (rigidity[3, 3] * xx + 2 * rigidity[3, 4] * yy + 2 * rigidity[3, 5] * xy)
        + yy * (rigidity[4, 4] * yy + 2 * rigidity[4, 5] * xy)
        + xy * rigidity[5, 5] * xy
    )
    shear = rigidity[6, 6] * xx + rigidity[7, 7] * yy + rigidity[6, 7] * xy
    return 12 * bending / (shear * (xx + yy) * (xx + yy)) if shear > 0 else 0.0


@kernel
def _plate(xyz: Floats, rigidity: Floats, fields: Floats, local: Floats) -> None:
    """Katili's discrete Kirchhoff-Mindlin plate: each side bends as a Timoshenko beam.

    The gap g = w_j - w_i + L (β_i + β_j) / 2 along a side is shared between shear, g φ / (1 + φ),
    and a quadratic rotation of -3 g / 2L(1 + φ) at its middle. Thin plates cannot lock.
    """
    points, _, k, _ = local.shape
    for p in range(points):
        for i in range(k):
            for r in range(3, 8):
                local[p, r, i, 0] = local[p, r, i, 1] = local[p, r, i, 2] = 0.0
            local[p, 3, i, 1] = local[p, 5, i, 2] = fields[p, 0, 0, i]
            local[p, 4, i, 2] = local[p, 5, i, 1] = fields[p, 0, 1, i]
    for i in range(k):
        j = i + 1 if i + 1 < k else 0
        dx, dy = xyz[j, 0] - xyz[i, 0], xyz[j, 1] - xyz[i, 1]
        ratio = side_shear_ratio(rigidity, dx, dy)
        bending, shear = -1.5 / ((1 + ratio) * (dx * dx + dy * dy)), ratio / (1 + ratio)
        for p in range(points):
            px, py = bending * fields[p, 1, 0, i], bending * fields[p, 1, 1, i]
            strains = (
                px * dx,
                py * dy,
                py * dx + px * dy,
                shear * fields[p, 2, 0, i],
                shear * fields[p, 2, 1, i],
            )
            for r in range(5):
                strain = strains[r]
                local[p, 3 + r, i, 0] -= strain
                local[p, 3 + r, j, 0] += strain
                local[p, 3 + r, i, 1] += strain * dx / 2
                local[p, 3 + r, j, 1] += strain * dx / 2
                local[p, 3 + r, i, 2] += strain * dy / 2
                local[p, 3 + r, j, 2] += strain * dy / 2


@kernel
def _complete_twist(
    xyz: Floats, rigidity: Floats, fields: Floats, area: Floats, work: Floats, local: Floats
) -> None:
    """Give a long cell the whole of a twist that varies along it.

    The rotation across a side is linear. So of the twist βx,y + βy,x of w = x² y the cell has only
    the first half, with a quarter of the energy, and an outstand would buckle cell by cell. The
    missing half is the curl βx,y - βy,x, which a thin plate does not have. It is added to the twist
    in the cell's principal axes, less its mean, so that the patch test holds.
    """
    points, _, k, _ = local.shape
    xx = yy = xy = total = 0.0
    for i in range(k):
        xx += xyz[i, 0] * xyz[i, 0]
        yy += xyz[i, 1] * xyz[i, 1]
        xy += xyz[i, 0] * xyz[i, 1]
        total += area[i]
    spread = np.sqrt((xx - yy) ** 2 + 4 * xy * xy)
    share = TWIST * (1 - LONG**2 * (xx + yy - spread) / (xx + yy + spread))
    if share <= 0:
        return
    cosine, sine = share * (xx - yy) / spread, share * 2 * xy / spread
    for i in range(k):
        j = i + 1 if i + 1 < k else 0
        dx, dy = xyz[j, 0] - xyz[i, 0], xyz[j, 1] - xyz[i, 1]
        bending = -1.5 / ((1 + side_shear_ratio(rigidity, dx, dy)) * (dx * dx + dy * dy))
        # The curls of node i's βx and βy, and of side i's gap.
        mean_x = mean_y = mean_gap = 0.0
        for p in range(points):
            work[0, p], work[1, p] = fields[p, 0, 1, i], -fields[p, 0, 0, i]
            work[2, p] = bending * (fields[p, 1, 1, i] * dx - fields[p, 1, 0, i] * dy)
            mean_x += work[0, p] * area[p] / total
            mean_y += work[1, p] * area[p] / total
            mean_gap += work[2, p] * area[p] / total
        for p in range(points):
            for r, part in enumerate((-sine / 2, sine / 2, cosine)):
                gap = part * (work[2, p] - mean_gap)
                local[p, 3 + r, i, 0] -= gap
                local[p, 3 + r, j, 0] += gap
                local[p, 3 + r, i, 1] += gap * dx / 2 + part * (work[0, p] - mean_x)
                local[p, 3 + r, j, 1] += gap * dx / 2
                local[p, 3 + r, i, 2] += gap * dy / 2 + part * (work[1, p] - mean_y)
                local[p, 3 + r, j, 2] += gap * dy / 2


@kernel
def _to_global(local: Floats, xyz: Floats, axes: Floats, operator: Floats) -> None:
    """Turn to global DOFs. A rigid link joins each node to the flat mid-surface."""
    points, _, k, _ = local.shape
    x = (axes[0, 0], axes[0, 1], axes[0, 2])
    y = (axes[1, 0], axes[1, 1], axes[1, 2])
    z = (axes[2, 0], axes[2, 1], axes[2, 2])
    for p in range(points):
        for i in range(k):
            link = -xyz[i, 2]
            for r in range(9):
                a, b, c = local[p, r, i, 0], local[p, r, i, 1], local[p, r, i, 2]
                if 3 <= r < 8:
                    for d in range(3):
                        operator[p, r, 6 * i + d] = a * z[d]
                        operator[p, r, 6 * i + 3 + d] = b * y[d] - c * x[d]
                else:
                    for d in range(3):
                        operator[p, r, 6 * i + d] = a * x[d] + b * y[d]
                        operator[p, r, 6 * i + 3 + d] = link * (a * y[d] - b * x[d]) + c * z[d]
