"""The shapes that a cell lacks, from which the error of a coarse mesh is estimated.

With Legendre's polynomials P of t, from -1 to 1 along the cell, these are

    bending   v'' and w'' = P2, P3 and P4, with θz = v' and θy = -w'
    stretch   u' = P1 and P2
    twist     θx' = P2 and P3
    shear     v' and w' = P1 and P2, with no rotation; only with shear deformation.

All vanish at both ends, and their strains are orthogonal to each other and to the cell's own. Their
geometric stiffness is the work of the section forces on the second-order strains of `shapes`.
"""

import functools
from typing import NamedTuple

import numpy as np
from numpy.polynomial import Legendre, legendre

from fem_core.base import Floats, times
from fem_core.contracts import Flexure, InnerShapes
from fem_core.geometry import skew
from fem_elements.beams import kernels, linear, shapes
from fem_elements.beams.outputs import Pose

BEND_Y, BEND_Z, STRETCH, TWIST, SHEAR_Y, SHEAR_Z = np.split(np.arange(14), [3, 6, 8, 10, 12])
DEGREES = np.array([2, 3, 4, 2, 3, 4, 1, 2, 2, 3, 1, 2, 1, 2])
"""Of each shape's strain."""
ORDERS = np.array([4, 4, 4, 4, 4, 4, 2, 4, 4, 4, 2, 4, 2, 4])
"""The power of the cells' length with which the energy that each releases falls."""
UNSHEARED = 10
"""So many shapes come before those of shear."""
_BENDING = slice(shapes.ARC_Y, shapes.SWAY_Z + 1)


class Tables(NamedTuple):
    """For b shapes on a cell of unit length, against the 21 coordinates and then themselves.

    Attributes:
        stress: (p, 7, b, 21 + b) per unit of the six section forces and Wagner's, at p points.
        inertia: (6, 6, b, 21 + b) per unit of each entry of the section's inertia.
        height: (3, 2, 7, b, 21 + b) per unit load along each axis, on an arm along y and z.
        moved: (3, 3, 7, b) as `shapes.Tables.moved`.
    """

    stress: Floats
    inertia: Floats
    height: Floats
    moved: Floats


def inner_shapes(pose: Pose, ends: Floats, inertia: Floats | None) -> InnerShapes:
    """What `Element.inner_shapes` asks for.

    Args:
        ends: (n, 15, m) small end displacements per unit of each DOF, in the pose's frame.
        inertia: (n, 6, 6) the section's, if the mass is wanted.
    """
    cells, n = pose.cells, len(pose.cells)
    count = len(DEGREES) if cells["shear"].any() else UNSHEARED
    weights = linear.load_weights(cells, pose.loads, pose.frame)
    points = 2 if weights is None and not pose.large else 7
    table, per_dof = tables(count, points), linear.coordinates(cells, ends)
    mix = _of_unit_stiffness(pose)[:, :count, :count]

    def in_dofs(matrix: Floats) -> Floats:
        matrix = mix @ matrix
        own, inner = matrix[..., : shapes.COORDINATES], matrix[..., shapes.COORDINATES :]
        return np.concatenate([own @ per_dof, inner @ mix.mT], axis=2)

    geometric = _summed(_section_forces(pose, points), table.stress)
    load: Floats = np.zeros((n, count))
    if weights is not None:
        geometric += _summed(weights[:, :, 1:3], table.height)
        load = _summed(weights[:, :, :3], table.moved)
    mass = None
    if inertia is not None:
        mass = _summed((cells["density"] * cells["length"])[:, None, None] * inertia, table.inertia)
        mass = in_dofs(mass)
    flexure = None
    if pose.large:
        load = times(mix, load - times(geometric[..., : shapes.COORDINATES], pose.z))
        shape = np.hstack([pose.z, times(mix.mT, load) / 2])
        flexure = _flexure(pose, per_dof, load, times(mix, shape @ table.stress[:, 0].sum(0).T))
    return InnerShapes(ORDERS[:count], in_dofs(geometric), mass, flexure)


@functools.cache
def tables(count: int, points: int) -> Tables:
    """The tables of the first `count` shapes, for forces known at so many Gauss points."""
    t, weights = legendre.leggauss(len(shapes.POINTS))
    field = np.concatenate([shapes.tables().field, _fields(t)[..., :count]], axis=2)
    series = np.linalg.inv(legendre.legvander(t, len(t) - 1))
    rate = np.tensordot(2 * legendre.legval(t, legendre.legder(series)).T, field, 1)
    (du, dv, dw, twist, _, _), (rx, ry, rz) = rate.swapaxes(0, 1), field[:, 3:].swapaxes(0, 1)
    turn, spin = field[:, 3:], skew(np.eye(3))

    def product(a: Floats, b: Floats) -> Floats:
        """The last rows of the Hessian of a product of two linear forms."""
        return a[..., -count:, None] * b[..., None, :] + b[..., -count:, None] * a[..., None, :]

    def cross(a: Floats, b: Floats) -> Floats:
        after, before = [1, 2, 0], [2, 0, 1]
        return product(a[:, after], b[:, before]) - product(a[:, before], b[:, after])

    strains = [
        (product(dv, dv) + product(dw, dw)) / 2,
        product(rx, dw + ry / 2) - product(rz, du),
        product(ry, du) - product(rx, dv - rz / 2),
        *(-cross(turn, rate[:, 3:]) / 2).swapaxes(0, 1),
        product(twist, twist) / 2,
    ]
    known = legendre.legvander(legendre.leggauss(points)[0], points - 1)
    spread = legendre.legvander(t, points - 1) @ np.linalg.inv(known) * weights[:, None] / 2
    swings = [-spin[arm] @ turn for arm in (1, 2)]
    return Tables(
        np.einsum("gp,sgab->psab", spread, strains),
        np.einsum("g,gia,gjb->ijab", weights / 2, field[..., -count:], field),
        np.einsum("kgiab->ikgab", [-cross(turn, swing) / 2 for swing in swings]),
        np.einsum("kgia->ikga", [field[:, :3], *swings])[..., -count:],
    )


def _fields(t: Floats) -> Floats:
    """(points, 6, 14) displacements and rotations of the shapes, whose strains are P."""
    field = np.zeros((len(t), 6, len(DEGREES)))
    once = [Legendre.basis(degree).integ(lbnd=-1) / 2 for degree in DEGREES]
    for axis, columns in ((0, STRETCH), (1, SHEAR_Y), (2, SHEAR_Z), (3, TWIST)):
        for column in columns:
            field[:, axis, column] = once[column](t)
    for axis, about, sign, columns in ((1, 5, 1, BEND_Y), (2, 4, -1, BEND_Z)):
        for column in columns:
            field[:, axis, column] = once[column].integ(lbnd=-1)(t) / 2
            field[:, about, column] = sign * once[column](t)
    return field


def _of_unit_stiffness(pose: Pose) -> Floats:
    """(n, 14, 14) rows that mix the shapes so that they bend about the principal axes, or else
    in a model's plane, and have unit stiffness. Those out of that plane are zero."""
    cells, h = pose.cells, pose.cells["length"]
    EA, EIy, EIz, EIyz, GJ, ECw, GAy, GAz = cells["rigidity"].T
    angle = np.arctan2(2 * EIyz * np.copysign(1, EIz - EIy), abs(EIz - EIy)) / 2
    if cells.plane:
        normal = pose.frame @ np.array([axis not in cells.plane for axis in "xyz"], dtype=float)
        angle = np.arctan2(-normal[:, 1], normal[:, 2])
    stiffness, mix = np.empty((len(h), len(DEGREES))), np.zeros((len(h), *2 * DEGREES.shape))
    for bend, shear, turned in ((BEND_Y, SHEAR_Y, angle), (BEND_Z, SHEAR_Z, angle + np.pi / 2)):
        cos, sin = np.cos(turned), np.sin(turned)
        stiffness[:, bend] = ((EIz * cos**2 + 2 * EIyz * cos * sin + EIy * sin**2) / h)[:, None]
        with np.errstate(divide="ignore"):
            stiffness[:, shear] = (h / (cos**2 / GAy + sin**2 / GAz))[:, None]
        mix[:, bend, BEND_Y] = mix[:, shear[:1], SHEAR_Y[:1]] = cos[:, None]
        mix[:, bend, BEND_Z] = mix[:, shear[:1], SHEAR_Z[:1]] = sin[:, None]
        mix[:, shear[1], SHEAR_Y[1]], mix[:, shear[1], SHEAR_Z[1]] = cos, sin
    mix[:, STRETCH, STRETCH] = mix[:, TWIST, TWIST] = 1
    stiffness[:, STRETCH] = (EA * h)[:, None]
    # Warping holds the rate of twist at the ends. The root joins its limits for kh = 0 and ∞.
    venant, warping, odd = (GJ / h)[:, None], (4 * ECw / h**3)[:, None], 2 * DEGREES[TWIST] + 1
    stiffness[:, TWIST] = venant + odd * np.sqrt(((odd + 2) * warping) ** 2 + venant * warping)
    if cells.plane:
        stiffness[:, [*BEND_Z, *TWIST, *SHEAR_Z]] = np.inf
    return mix * np.sqrt((2 * DEGREES + 1) / stiffness)[..., None]


def _section_forces(pose: Pose, points: int) -> Floats:
    """(n, p, 7) at Gauss points: forces times the length, moments about the shear centre, and
    Wagner's ∫σ ρ² dA over the length."""
    cells, n = pose.cells, len(pose.cells)
    xi = (legendre.leggauss(points)[0] + 1) / 2
    forces = pose.resultants(np.arange(n).repeat(points), np.tile(xi, n)).reshape(n, points, 7)
    h = cells["length"][:, None, None]
    forces[..., 4:6] -= forces[..., :1] * cells["centre"][:, None, ::-1] * (1, -1)
    forces[..., :3] *= h
    forces[..., 6:] /= -h
    forces[..., 6] = times(forces[..., [0, 4, 5, 6]], cells["wagner"])
    return forces


def _flexure(pose: Pose, per_dof: Floats, load: Floats, bowing: Floats) -> Flexure:
    """Strains are root mean squares over the cell's volume."""
    cells, n = pose.cells, len(pose.cells)
    EA, EIy, EIz, EIyz = cells["rigidity"][:, : kernels.GJ].T
    xi, weights = shapes.POINTS, shapes.WEIGHTS
    forces = pose.resultants(np.arange(n).repeat(len(xi)), np.tile(xi, n)).reshape(n, -1, 7)
    N, My, Mz = forces[..., [0, 4, 5]].T
    bent = weights @ (EIz * My**2 + 2 * EIyz * My * Mz + EIy * Mz**2) / (EIy * EIz - EIyz**2)
    h, bends = cells["length"], per_dof[:, _BENDING]
    stiffness = bends.mT @ linear.deformation_stiffness(cells)[:, 1:5, 1:5] @ bends
    stretching = per_dof[:, shapes.STRAIN] + times(per_dof.mT, pose.z @ shapes.tables().forms[0])
    strains = np.sqrt(bent / EA), np.sqrt(weights @ N**2) / EA
    return Flexure(load, stiffness, bowing, stretching, *strains, EA * h)


def _summed(factors: Floats, table: Floats) -> Floats:
    """The sum of a table's entries times each cell's factors, over the factors' axes."""
    return np.tensordot(factors, table, factors.ndim - 1)
