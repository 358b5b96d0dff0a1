"""Nodal forces and stiffness of the mechanical loads on a mid-surface, and its mass."""

import numpy as np

from fem_core import Cells, Loads
from fem_core.base import Floats
from fem_core.geometry import arm_stiffness, rotation_matrix, skew
from fem_elements.shells.axes import length
from fem_elements.shells.interpolation import Interpolation


def applied_forces(
    shape: Interpolation, cells: Cells, loads: Loads, u: Floats | None = None
) -> Floats:
    """(n, m) forces of pressure and weight, after the large displacements u."""
    n, k = cells.nodes.shape
    forces = np.zeros((n, k, 6))
    if "fixed_pressure" in loads:
        forces[..., :3] += pressure_forces(shape, cells.xyz, loads.total("fixed_pressure", n, (k,)))
    if "pressure" in loads:
        pressure = loads.total("pressure", n, (k,))
        forces[..., :3] += pressure_forces(shape, _moved(cells, u), pressure)
    if "gravity" in loads:
        gravity = loads.total("gravity", n, (3,))[:, None]
        mass, first, _ = (_inertia(shape, cells) @ shape.values)[..., None]
        forces[..., :3] += mass * gravity
        if first.any():
            forces[..., 3:] += np.cross(first * _normals(shape, cells, u), gravity)
    return forces.reshape(n, -1)


def tractions(cells: Cells, loads: Loads) -> Floats:
    """(n, m) forces of the loads of fixed direction, which act at the nodes themselves."""
    n, k = cells.nodes.shape
    forces = np.zeros((n, k, 6))
    if "force" in loads:
        forces[..., :3] = loads.total("force", n, (k, 3))
    return forces.reshape(n, -1)


def pressure_forces(shape: Interpolation, xyz: Floats, pressure: Floats) -> Floats:
    """(n, k, 3) nodal forces of nodal pressures (n, k) along the normal of the surface xyz."""
    return shape.values.T @ ((pressure @ shape.values.T)[..., None] * shape.vector_areas(xyz))


def add_load_stiffness(
    shape: Interpolation, cells: Cells, loads: Loads, u: Floats | None, stiffness: Floats
) -> None:
    """Take from `stiffness` the derivative of `applied_forces`."""
    n, k = cells.nodes.shape
    blocks = stiffness.reshape(n, k, 6, k, 6)
    if "pressure" in loads:
        pressure = loads.total("pressure", n, (k,)) @ shape.values.T * shape.weights
        tangents = shape.tangents(_moved(cells, u)) * pressure[..., None, None]
        # d(t₁ × t₂) = t₁ × dt₂ - t₂ × dt₁
        rule = np.einsum("pi,paj->ijpa", shape.values, shape.slopes[:, ::-1] * [[1], [-1]])
        axial = (rule.reshape(k * k, -1) @ tangents.reshape(n, -1, 3)).reshape(n, k, k, 3)
        for a, b, c in ((0, 1, 2), (1, 2, 0), (2, 0, 1)):
            blocks[:, :, a, :, b] += axial[..., c]
            blocks[:, :, b, :, a] -= axial[..., c]
    if "gravity" in loads and (first := _inertia(shape, cells)[1]).any():
        pull = (first @ shape.values)[..., None] * loads.total("gravity", n, (3,))[:, None]
        turning = arm_stiffness(pull, _normals(shape, cells, u))
        for i in range(k):
            blocks[:, i, 3:, i, 3:] += turning[:, i]


def mass_matrix(shape: Interpolation, cells: Cells) -> Floats:
    """(n, m, m) mass, with the rotary inertia of the fibres but none about the normal."""
    n, k = cells.nodes.shape
    products = np.einsum("pi,pj->pij", shape.values, shape.values)
    lumped = shape.values[:, :, None] * np.eye(k)
    rule = (1 - shape.lumping) * products + shape.lumping * lumped
    mass, first, second = (_inertia(shape, cells) @ rule.reshape(len(rule), -1)).reshape(3, n, k, k)
    fibre = skew(_normals(shape, cells, None))  # a turn θ moves the fibre's tip by -fibre θ
    blocks = np.zeros((n, k, 6, k, 6))
    for d in range(3):
        blocks[:, :, d, :, d] = mass
    if first.any():
        blocks[:, :, 3:, :, :3] = np.einsum("nij,niab->niajb", first, fibre)
        blocks[:, :, :3, :, 3:] = blocks[:, :, 3:, :, :3].transpose(0, 3, 4, 1, 2)
    rows = fibre.reshape(n, -1, 3)
    blocks[:, :, 3:, :, 3:] = (rows @ rows.mT).reshape(n, k, 3, k, 3) * second[:, :, None, :, None]
    return blocks.reshape(n, 6 * k, 6 * k)


def _inertia(shape: Interpolation, cells: Cells) -> Floats:
    """(3, n, p) each point's mass, and its first and second moments about the mid-surface."""
    taper = cells["taper"]
    moments = np.nan_to_num(cells["inertia"]).T[..., None] * [taper, taper**2, taper**3]
    return moments * length(shape.vector_areas(cells.xyz))


def _moved(cells: Cells, u: Floats | None) -> Floats:
    return cells.xyz if u is None else cells.xyz + u.reshape(len(cells), -1, 6)[..., :3]


def _normals(shape: Interpolation, cells: Cells, u: Floats | None) -> Floats:
    normals = shape.node_axes(cells)[:, :, 2]
    if u is None:
        return normals
    return (rotation_matrix(u.reshape(len(cells), -1, 6)[..., 3:]) @ normals[..., None])[..., 0]
