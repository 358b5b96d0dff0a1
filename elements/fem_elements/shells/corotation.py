"""Large rotations: each cell deforms a little within a frame that follows it.

The frame is the rotation in the polar decomposition of the cell's mean deformation gradient, so
it does not depend on which node comes first. Forces and tangents are the exact gradient and
Hessian of the energy in the nodes' small turns, R <- exp(d) R. The outline is that of Felippa
and Haugen, "A unified formulation of small-strain corotational finite elements".
"""

from typing import NamedTuple

import numpy as np

from fem_core import Cells, kernel
from fem_core.base import Floats
from fem_core.geometry import write_turn, write_vector, write_vector_per_spin


class Corotation(NamedTuple):
    """A motion split into each cell's rigid `rotation` (n, 3, 3) and `deformation` (n, m).

    The deformation is what is left once the cell is turned back to where it started.
    """

    rotation: Floats
    deformation: Floats

    @classmethod
    def of(cls, cells: Cells, u: Floats) -> "Corotation":
        """Split the displacements and rotation vectors u (n, m)."""
        parts = cls(np.empty((len(cells), 3, 3)), np.empty(u.shape))
        u = np.require(u, requirements=("C", "W"))
        _split(_arms(cells), cells["axes"], cells["gradient"], u, *parts)
        return parts

    def carry(self, cells: Cells, force: Floats, tangent: Floats) -> None:
        """Turn derivatives by the deformation into derivatives by the motion, in place."""
        arms = _arms(cells) + self.deformation.reshape(len(cells), -1, 6)[..., :3]
        _to_turns(self.deformation, force, tangent)
        _release_frame(arms, cells["axes"], cells["gradient"], force, tangent)
        _rotate(self.rotation, force, tangent)


def add_frame_stiffness(cells: Cells, force: Floats, stiffness: Floats) -> None:
    """Add to `stiffness` that of nodal forces (n, m) which turn with their undeformed cell."""
    _release_frame(_arms(cells), cells["axes"], cells["gradient"], force, stiffness)


def _arms(cells: Cells) -> Floats:
    return cells.xyz - cells.xyz[:, :1]


@kernel
def _release_frame(
    arms: Floats, axes: Floats, gradient: Floats, force: Floats, tangent: Floats
) -> None:
    """Let the frame turn with the nodes, by ω = G δ.

    With S the rigid modes, the force loses its resultant moment, f - Gᵀ Sᵀ f. The tangent gains
    Gᵀ Z + Zᵀ G, with Z = F - Sᵀ K + (A + Sᵀ K S) G / 2. F and A are the second derivatives of
    the work that the forces do as the frame turns under them.
    """
    n, m = force.shape
    spin, rigid, z = np.zeros((3, m)), np.zeros((3, m)), np.empty((3, m))
    core = np.empty((3, 3))
    for c in range(n):
        f, k, x = force[c], tangent[c], arms[c]
        _spin_operator(x, axes[c], gradient[c], spin)
        for i in range(m // 6):
            for a in range(3):
                b, d = (a + 1) % 3, (a + 2) % 3
                rigid[a, 6 * i + b], rigid[a, 6 * i + d] = -x[i, d], x[i, b]
                rigid[a, 6 * i + 3 + a] = 1.0
        for a in range(3):
            moment = 0.0
            for j in range(m):
                moment += rigid[a, j] * f[j]
                z[a, j] = 0.0
            for j in range(m):
                f[j] -= spin[a, j] * moment
        for i in range(m):
            s0, s1, s2 = rigid[0, i], rigid[1, i], rigid[2, i]
            for j in range(m):
                z[0, j] -= s0 * k[i, j]
                z[1, j] -= s1 * k[i, j]
                z[2, j] -= s2 * k[i, j]
        for a in range(3):
            for b in range(3):
                total = 0.0
                for j in range(m):
                    total -= z[a, j] * rigid[b, j]
                core[a, b] = total
        for i in range(m // 6):
            for a in range(3):
                b, d = (a + 1) % 3, (a + 2) % 3
                for e in range(3):
                    core[a, e] += (f[6 * i + a] * x[i, e] + f[6 * i + e] * x[i, a]) / 2
                    core[a, a] -= f[6 * i + e] * x[i, e]
                z[a, 6 * i + b] -= f[6 * i + d]
                z[a, 6 * i + d] += f[6 * i + b]
                z[a, 6 * i + 3 + b] -= f[6 * i + 3 + d] / 2
                z[a, 6 * i + 3 + d] += f[6 * i + 3 + b] / 2
        for a in range(3):
            for b in range(3):
                for j in range(m):
                    z[a, j] += core[a, b] * spin[b, j] / 2
        for i in range(m):
            g0, g1, g2, z0, z1, z2 = spin[0, i], spin[1, i], spin[2, i], z[0, i], z[1, i], z[2, i]
            for j in range(m):
                k[i, j] += (g0 * z[0, j] + g1 * z[1, j] + g2 * z[2, j]) + (
                    z0 * spin[0, j] + z1 * spin[1, j] + z2 * spin[2, j]
                )


@kernel
def _spin_operator(arms: Floats, axes: Floats, gradient: Floats, spin: Floats) -> None:
    """G (3, m): the turn that keeps the stretch in the frame's plane and symmetric."""
    xx = xy = yx = yy = 0.0
    for i in range(len(arms)):
        for d in range(3):
            x, y = arms[i, d] * axes[0, d], arms[i, d] * axes[1, d]
            xx += x * gradient[0, i]
            xy += x * gradient[1, i]
            yx += y * gradient[0, i]
            yy += y * gradient[1, i]
    for i in range(len(arms)):
        gx, gy = gradient[0, i], gradient[1, i]
        about_x = (xx * gy - xy * gx) / (xx * yy - xy * yx)
        about_y = (yx * gy - yy * gx) / (xx * yy - xy * yx)
        for d in range(3):
            about_z = (gx * axes[1, d] - gy * axes[0, d]) / (xx + yy)
            for a in range(3):
                tilt = about_x * axes[0, a] + about_y * axes[1, a]
                spin[a, 6 * i + d] = tilt * axes[2, d] + about_z * axes[2, a]


@kernel
def _split(
    arms: Floats, axes: Floats, gradient: Floats, u: Floats, rotation: Floats, deformation: Floats
) -> None:
    frame, change, node = np.empty((3, 3)), np.empty((3, 3)), np.empty((3, 3))
    for c in range(len(u)):
        _frame(axes[c], gradient[c], u[c], frame)
        # R - I apart from I, so that a cell at rest has exactly no deformation.
        for a in range(3):
            frame[a, a] -= 1
        _congruent(axes[c], frame, node, change)
        r = rotation[c]
        for a in range(3):
            for b in range(3):
                r[a, b] = change[a, b] + (a == b)
        for i in range(arms.shape[1]):
            for a in range(3):
                total = 0.0
                for b in range(3):
                    total += change[b, a] * arms[c, i, b] + r[b, a] * (u[c, 6 * i + b] - u[c, b])
                deformation[c, 6 * i + a] = total
            write_turn(u[c, 6 * i + 3 : 6 * i + 6], node)
            for a in range(3):  # the turn of rᵀ times the node's rotation
                for b in range(3):
                    turned = r[0, a] * node[0, b] + r[1, a] * node[1, b] + r[2, a] * node[2, b]
                    frame[a, b] = change[b, a] + turned
            write_vector(frame, deformation[c, 6 * i + 3 : 6 * i + 6])


@kernel
def _frame(axes: Floats, gradient: Floats, u: Floats, frame: Floats) -> None:
    """The turned axes as columns, in the components of the first axes."""
    for a in range(3):
        along_x = along_y = 0.0
        for i in range(1, gradient.shape[1]):
            for d in range(3):
                moved = (u[6 * i + d] - u[d]) * axes[a, d]
                along_x += gradient[0, i] * moved
                along_y += gradient[1, i] * moved
        frame[a, 0], frame[a, 1] = along_x + (a == 0), along_y + (a == 1)
    x = (frame[0, 0], frame[1, 0], frame[2, 0])
    y = (frame[0, 1], frame[1, 1], frame[2, 1])
    z = _unit(_cross(x, y))
    other = _cross(y, z)
    x = _unit((x[0] + other[0], x[1] + other[1], x[2] + other[2]))
    y = _cross(z, x)
    for a in range(3):
        frame[a, 0], frame[a, 1], frame[a, 2] = x[a], y[a], z[a]


Vector = tuple[float, float, float]


@kernel
def _cross(a: Vector, b: Vector) -> Vector:
    return a[1] * b[2] - a[2] * b[1], a[2] * b[0] - a[0] * b[2], a[0] * b[1] - a[1] * b[0]


@kernel
def _unit(a: Vector) -> Vector:
    size = np.sqrt(a[0] * a[0] + a[1] * a[1] + a[2] * a[2])
    return a[0] / size, a[1] / size, a[2] / size


@kernel
def _congruent(t: Floats, matrix: Floats, work: Floats, result: Floats) -> None:
    """result = Tᵀ matrix T, all 3 × 3."""
    for a in range(3):
        for b in range(3):
            work[a, b] = matrix[a, 0] * t[0, b] + matrix[a, 1] * t[1, b] + matrix[a, 2] * t[2, b]
    for a in range(3):
        for b in range(3):
            result[a, b] = t[0, a] * work[0, b] + t[1, a] * work[1, b] + t[2, a] * work[2, b]


@kernel
def _to_turns(deformation: Floats, force: Floats, tangent: Floats) -> None:
    """Go from a rotation vector θ to the turn d by dθ = H d."""
    n, m = force.shape
    h, slope = np.empty((3, 3)), np.empty((3, 3))
    for c in range(n):
        for at in range(3, m, 6):
            write_vector_per_spin(deformation[c, at : at + 3], force[c, at : at + 3], h, slope)
            _substitute(h, at, force[c], tangent[c])
            for a in range(3):
                for b in range(3):
                    for e in range(3):
                        part = slope[a, e] * h[e, b] + slope[b, e] * h[e, a]
                        tangent[c, at + a, at + b] += part / 2


@kernel
def _rotate(rotation: Floats, force: Floats, tangent: Floats) -> None:
    back = np.empty((3, 3))
    for c in range(len(force)):
        for a in range(3):
            for b in range(3):
                back[a, b] = rotation[c, b, a]
        for at in range(0, force.shape[1], 3):
            _substitute(back, at, force[c], tangent[c])


@kernel
def _substitute(t: Floats, at: int, f: Floats, k: Floats) -> None:
    """Replace the three DOFs from `at` on by T times new ones."""
    t00, t01, t02 = t[0, 0], t[0, 1], t[0, 2]
    t10, t11, t12 = t[1, 0], t[1, 1], t[1, 2]
    t20, t21, t22 = t[2, 0], t[2, 1], t[2, 2]
    a, b, c = np.uintp(at), np.uintp(at + 1), np.uintp(at + 2)  # unsigned: no test for wrapping
    x, y, z = f[a], f[b], f[c]
    f[a] = x * t00 + y * t10 + z * t20
    f[b] = x * t01 + y * t11 + z * t21
    f[c] = x * t02 + y * t12 + z * t22
    for j in range(len(f)):
        x, y, z = k[a, j], k[b, j], k[c, j]
        k[a, j] = x * t00 + y * t10 + z * t20
        k[b, j] = x * t01 + y * t11 + z * t21
        k[c, j] = x * t02 + y * t12 + z * t22
    for i in range(len(f)):
        x, y, z = k[i, a], k[i, b], k[i, c]
        k[i, a] = x * t00 + y * t10 + z * t20
        k[i, b] = x * t01 + y * t11 + z * t21
        k[i, c] = x * t02 + y * t12 + z * t22
