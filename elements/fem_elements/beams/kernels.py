"""The compiled inner loops of the elastic beam.

`rigidity` has the columns EA, EIy, EIz, EIyz, GJ, ECw, GAy, GAz; the last two are inf without
shear deformation. `centre` is the shear centre.

Bending uses the exact shapes of an unloaded Timoshenko beam. Torsion uses those of Vlasov's
equation, 1, x, cosh kx and sinh kx with k² = GJ/ECw, and a parabola. So the stiffness is exact
however short the warping's decay length, and Cw = 0 is its limit.
"""

import math

import numpy as np

from fem_core import kernel
from fem_core.base import Floats
from fem_elements.beams import shapes as s

EA, EIY, EIZ, EIYZ, GJ, ECW, GAY, GAZ = range(8)


def coordinates(length: Floats, rigidity: Floats, centre: Floats, ends: Floats) -> Floats:
    """(n, 21, m) coordinates for each of m columns of end displacements (n, 15, m)."""
    z = np.empty((len(ends), s.COORDINATES, ends.shape[2]))
    _coordinates(length, rigidity, centre, np.ascontiguousarray(ends), z)
    return z


def deformation_stiffness(length: Floats, rigidity: Floats) -> Floats:
    """(n, 9, 9) Hessian of the strain energy in the deformations."""
    k = np.zeros((len(length), 9, 9))
    _deformation_stiffness(length, rigidity, k)
    return k


def congruent(z: Floats, k: Floats) -> Floats:
    """(n, m, m) zᵀ k z, where a k of r rows goes with the last r rows of z. Zeros are skipped."""
    product = np.zeros((len(z), z.shape[2], z.shape[2]))
    _add_congruent(np.ascontiguousarray(z), np.ascontiguousarray(k), product)
    return product


@kernel
def _shear_share(h: float, rigidity: Floats) -> tuple[float, float, float, float]:
    """The matrix that takes SWAY to WAVE, its bending part: (1 + 12 EI / GA h²)⁻¹ by rows."""
    y, z = 12 / (rigidity[GAZ] * h * h), 12 / (rigidity[GAY] * h * h)
    yy, yz = 1 + y * rigidity[EIY], -y * rigidity[EIYZ]
    zy, zz = -z * rigidity[EIYZ], 1 + z * rigidity[EIZ]
    inverse = 1 / (yy * zz - yz * zy)
    return zz * inverse, -yz * inverse, -zy * inverse, yy * inverse


@kernel
def _warping_reach(h: float, rigidity: Floats) -> tuple[float, float]:
    """The parabola in sinh's twist and the cubic in cosh's: 1 if kh is small, 0 if Cw is 0."""
    if rigidity[ECW] == 0:
        return 0.0, 0.0
    square = rigidity[GJ] * h * h / (4 * rigidity[ECW])
    if square < 1:  # the closed form cancels; this is its continued fraction
        tail = 21.0
        for odd in range(19, 3, -2):
            tail = odd + square / tail
        return 3 / (3 + square / tail), 5 / tail
    half = math.sqrt(square)
    parabola = 3 * (half / math.tanh(half) - 1) / square
    return parabola, 15 * (1 / parabola - 1) / square


@kernel
def _coordinates(
    length: Floats, rigidity: Floats, centre: Floats, ends: Floats, out: Floats
) -> None:
    for i in range(len(length)):
        h, e, z = length[i], ends[i], out[i]
        per = 1 / h
        ys, zs = centre[i, 0] * per, centre[i, 1] * per
        yy, yz, zy, zz = _shear_share(h, rigidity[i])
        parabola, cubic = _warping_reach(h, rigidity[i])
        for j in range(e.shape[1]):
            stretch = (e[7, j] - e[0, j]) * per
            chord_y, chord_z = (e[2, j] - e[9, j]) * per, (e[8, j] - e[1, j]) * per
            arc_y, arc_z = (e[11, j] - e[4, j]) / 2, (e[12, j] - e[5, j]) / 2
            sway_y, sway_z = (e[11, j] + e[4, j]) / 2 - chord_y, (e[12, j] + e[5, j]) / 2 - chord_z
            wave_y, wave_z = yy * sway_y + yz * sway_z, zy * sway_y + zz * sway_z
            twist = (e[10, j] - e[3, j]) / 2
            warp_arc = (e[13, j] - e[6, j]) * h / 4
            warp_sway = (e[13, j] + e[6, j]) * h / 4 - twist
            for axis in range(3):
                z[s.U + axis, j] = (e[axis, j] + e[7 + axis, j]) * per / 2
            z[s.ROLL, j] = (e[3, j] + e[10, j]) / 2
            z[s.CHORD_Y, j] = chord_y
            z[s.CHORD_Z, j] = chord_z
            z[s.STRETCH, j] = stretch
            z[s.BULGE, j] = zs * wave_y - ys * wave_z
            z[s.WAVE_Y, j] = wave_y
            z[s.WAVE_Z, j] = wave_z
            z[s.TWIST_2, j] = parabola * warp_arc + e[14, j]
            z[s.TWIST_3, j] = cubic * warp_sway
            z[s.STRAIN, j] = stretch - 2 * (zs * arc_y - ys * arc_z)
            z[s.ARC_Y, j] = arc_y
            z[s.ARC_Z, j] = arc_z
            z[s.SWAY_Y, j] = sway_y
            z[s.SWAY_Z, j] = sway_z
            z[s.TWIST, j] = twist
            z[s.WARP_ARC, j] = warp_arc
            z[s.WARP_SWAY, j] = warp_sway
            z[s.INNER, j] = e[14, j]


@kernel
def _deformation_stiffness(length: Floats, rigidity: Floats, out: Floats) -> None:
    for i in range(len(length)):
        h, r, k = length[i], rigidity[i], out[i]
        about_y, about_z, mixed = 4 * r[EIY] / h, 4 * r[EIZ] / h, -4 * r[EIYZ] / h
        yy, yz, zy, zz = _shear_share(h, r)
        k[0, 0] = r[EA] * h
        k[1, 1] = about_y
        k[2, 2] = about_z
        k[1, 2] = k[2, 1] = mixed
        k[3, 3] = 3 * (about_y * yy + mixed * zy)
        k[4, 4] = 3 * (about_z * zz + mixed * yz)
        k[3, 4] = k[4, 3] = 3 * (about_y * yz + mixed * zz)
        venant, warping = 4 * r[GJ] / h, 16 * r[ECW] / (h * h * h)
        k[5, 5] = venant
        k[8, 8] = venant / 3
        if warping > 0:
            parabola, cubic = _warping_reach(h, r)
            k[6, 6] = warping + venant * parabola / 3
            k[7, 7] = 3 * warping + venant * cubic / 5
            k[8, 8] += 5 * warping / cubic


@kernel
def _add_congruent(z: Floats, k: Floats, out: Floats) -> None:
    rows, m = k.shape[1], z.shape[2]
    first = z.shape[1] - rows
    row = np.empty(m)
    for i in range(len(z)):
        for a in range(rows):
            for j in range(m):
                row[j] = 0.0
            for b in range(rows):
                factor = k[i, a, b]
                if factor != 0:
                    for j in range(m):
                        row[j] += factor * z[i, first + b, j]
            for c in range(m):
                factor = z[i, first + a, c]
                if factor != 0:
                    for j in range(m):
                        out[i, c, j] += factor * row[j]
