"""The shape of a deformed cell, to first and second order, as tables over 21 coordinates.

A cell's 15 *end displacements* are u, v, w of the shear centre, three rotations and the rate
of twist at each end, in local axes, and last the twist between the ends. Its *coordinates* z are
dimensionless combinations of these (`kernels.coordinates`). On a cell of unit length, with t
from -1 to 1 and P2 = (3t² - 1)/2, the shear centre and the section move by

    u  = U + STRETCH t/2 + BULGE (P2 - 1)
    v  = V + CHORD_Z t/2 + ARC_Z (t² - 1)/4 + WAVE_Z (t³ - t)/4,    w likewise with -_Y
    θx = ROLL + TWIST t + TWIST_2 (t² - 1)/2 + TWIST_3 (t³ - t)/2
    θz = CHORD_Z + SWAY_Z + ARC_Z t + WAVE_Z (P2 - 1),              θy likewise with _Y

so SWAY - WAVE is the shear strain. With θ as a rotation vector, the strains of a rod that turns
by exp(θ) have the second-order parts

    curvature and twist  -θ × θ'/2
    extension            (v'² + w'²)/2, and ρ² θx'²/2 at a distance ρ from the shear centre
    shear                θx (w' + θy/2) - θz u'  and  -θx (v' - θz/2) + θy u'.

The work of the section forces on these is the whole geometric stiffness. The tables hold the
displacements that these strains would give a cantilever, so that work is force times displacement.
Every field is a polynomial of degree 6 at most, held exactly by its values at 7 Gauss points.
A quadratic form is held as its Hessian H: its value is zᵀ H z / 2.
"""

import functools
from typing import NamedTuple

import numpy as np
from numpy.polynomial import legendre

from fem_core.base import Floats
from fem_core.geometry import skew

(
    U, V, W, ROLL, CHORD_Y, CHORD_Z,  # rigid motion
    STRETCH, BULGE, WAVE_Y, WAVE_Z, TWIST_2, TWIST_3,  # follow from the deformations
    STRAIN, ARC_Y, ARC_Z, SWAY_Y, SWAY_Z, TWIST, WARP_ARC, WARP_SWAY, INNER,  # deformations
) = range(21)  # fmt: skip
COORDINATES = 21
DEFORMATIONS = slice(STRAIN, COORDINATES)
END_DISPLACEMENTS = 15

_ABSCISSAE, _WEIGHTS = legendre.leggauss(7)
POINTS, WEIGHTS = (_ABSCISSAE + 1) / 2, _WEIGHTS / 2
_TO_SERIES = np.linalg.inv(legendre.legvander(_ABSCISSAE, 6))
_TO_POWERS = np.linalg.inv(np.vander(_ABSCISSAE))


class Tables(NamedTuple):
    """Fields on a cell of unit length.

    Attributes:
        field: (7, 6, 21) displacement of the shear centre and rotation at the points.
        forms: (8, 21, 21) the cantilever's six tip displacements, then the means along the cell
            of θx'²/2 and of t θx'²/2.
        moved: (3, 3, 7, 21) displacement along each axis of the shear centre, then what a unit
            arm along y and along z adds, at the points.
        drawn_in: (3, 6, 7, 21, 21) how far the second-order strains keep those points back. The
            last three kinds are per unit Wagner coefficient of extension and of each curvature.
    """

    field: Floats
    forms: Floats
    moved: Floats
    drawn_in: Floats


def interpolation(xi: Floats) -> Floats:
    """(..., 7) weights that give a field's value at `xi`, from 0 to 1 along the cell."""
    return (np.vander(2 * xi.ravel() - 1, 7) @ _TO_POWERS).reshape(*xi.shape, 7)


def field_at(xi: Floats) -> Floats:
    """(..., 6, 21) displacement over the cell's length, and rotation, per unit coordinate."""
    return np.tensordot(interpolation(xi), tables().field, 1)


@functools.cache
def tables() -> Tables:
    """The tables, worked out on first use."""
    field = _first_order(_ABSCISSAE)
    rate = np.tensordot(2 * legendre.legval(_ABSCISSAE, legendre.legder(_TO_SERIES)).T, field, 1)
    turn, spin = field[:, 3:], skew(np.eye(3))
    (du, dv, dw), (rx, ry, rz) = rate[:, :3].swapaxes(0, 1), turn.swapaxes(0, 1)

    curvature = -_cross(turn, rate[:, 3:]) / 2
    extension = (_product(dv, dv) + _product(dw, dw)) / 2
    shear_y = _product(rx, dw + ry / 2) - _product(rz, du)
    shear_z = _product(ry, du) - _product(rx, dv - rz / 2)
    wagner = _product(rate[:, 3], rate[:, 3]) / 2

    rotation = _integral(curvature)
    slope = np.stack([extension, shear_y + rotation[:, 2], shear_z - rotation[:, 1]], axis=1)
    tip = np.tensordot(WEIGHTS, np.concatenate([slope, curvature], axis=1), 1)
    means = np.tensordot([WEIGHTS, WEIGHTS * _ABSCISSAE], wagner, 1)

    moved = np.zeros((3, 3, 7, COORDINATES))
    drawn_in = np.zeros((3, 6, 7, COORDINATES, COORDINATES))
    moved[:, 0], drawn_in[:, 0] = field[:, :3].swapaxes(0, 1), _integral(slope).swapaxes(0, 1)
    for arm in (1, 2):
        swing = -spin[arm] @ turn
        moved[:, arm] = swing.swapaxes(0, 1)
        drawn_in[:, arm] = -np.einsum("ij,pjab->ipab", spin[arm], rotation)
        drawn_in[:, arm] -= _cross(turn, swing).swapaxes(0, 1) / 2
    drawn_in[0, 3] = _integral(wagner)
    drawn_in[1, 5] = _integral(drawn_in[0, 3])
    drawn_in[2, 4] = -drawn_in[1, 5]
    return Tables(field, _tidy(np.concatenate([tip, means])), moved, _tidy(drawn_in))


def _first_order(t: Floats) -> Floats:
    field = np.zeros((6, COORDINATES, len(t)))
    parabola, cubic = t**2 - 1, t**3 - t
    field[0, U], field[0, STRETCH], field[0, BULGE] = 1, t / 2, 1.5 * parabola
    field[1, V] = field[2, W] = 1
    field[1, [CHORD_Z, ARC_Z, WAVE_Z]] = t / 2, parabola / 4, cubic / 4
    field[2, [CHORD_Y, ARC_Y, WAVE_Y]] = -t / 2, -parabola / 4, -cubic / 4
    field[3, [ROLL, TWIST, TWIST_2, TWIST_3]] = t**0, t, parabola / 2, cubic / 2
    field[4, [CHORD_Y, SWAY_Y, ARC_Y, WAVE_Y]] = t**0, t**0, t, 1.5 * parabola
    field[5, [CHORD_Z, SWAY_Z, ARC_Z, WAVE_Z]] = t**0, t**0, t, 1.5 * parabola
    return np.ascontiguousarray(field.transpose(2, 0, 1))


def _product(a: Floats, b: Floats) -> Floats:
    """The quadratic form that is the product of two linear forms."""
    outer = a[..., :, None] * b[..., None, :]
    return outer + outer.swapaxes(-1, -2)


def _cross(a: Floats, b: Floats) -> Floats:
    """The cross product of two (7, 3, 21) vectors of linear forms."""
    after, before = [1, 2, 0], [2, 0, 1]
    return _product(a[:, after], b[:, before]) - _product(a[:, before], b[:, after])


def _integral(values: Floats) -> Floats:
    """A field's integral from the cell's start to each point."""
    weights = legendre.legval(_ABSCISSAE, legendre.legint(_TO_SERIES, lbnd=-1)).T / 2
    return np.tensordot(weights, values, 1)


def _tidy(table: Floats) -> Floats:
    """Round-off set to the zero it stands for, which `kernels.congruent` skips."""
    return np.where(np.abs(table) < 1e-13, 0.0, table)
