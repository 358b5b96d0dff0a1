"""Resultants and stresses, at the cells' centres or at their nodes."""

import numpy as np

from fem_core import Cells
from fem_core.base import Floats, Ints, ranges, unknown
from fem_elements.materials.inelastic.theories import mises
from fem_elements.shells.axes import strain_rotation
from fem_elements.shells.interpolation import Interpolation
from fem_elements.shells.layers import elastic_moduli
from fem_elements.shells.sides import FOLD
from fem_elements.shells.stressing import Stressed, resultants

PLACES = ("centre", "nodes", "corners")
RESULTANTS = ("Nx", "Ny", "Nxy", "Mx", "My", "Mxy", "Qx", "Qy")
STEP = 0.1
"""Cells whose membrane rigidities differ by more than this share meet at a step, not a taper."""

# The columns of the values that are carried from the points to the centres or the nodes.
FORCES, MOMENTS, SHEARS = slice(0, 3), slice(3, 6), slice(6, 8)
TOP, BOTTOM, PLASTIC = slice(8, 11), slice(11, 14), 14


def outputs(
    shape: Interpolation, cells: Cells, state: Stressed, at: str, *, bends: bool
) -> dict[str, Floats]:
    """The named columns: (n,) at the "centre", (n, k) at the "nodes" or the "corners"."""
    if at not in PLACES:
        raise unknown("place", at, PLACES)
    values = _at_points(shape, cells, state, bends)
    if at == "centre":
        values, area = state.sample.mean(values), state.sample.area
        thickness = (cells["point_thickness"] * area).sum(axis=1) / area.sum(axis=1)
    else:
        values = shape.to_nodes @ values
        thickness = cells["thickness"][:, None] * cells["node_taper"]
        if at == "nodes":
            values = averaged(cells, shape.node_axes(cells), values)
    columns = dict(
        zip(RESULTANTS if bends else RESULTANTS[FORCES], np.moveaxis(values, -1, 0), strict=False)
    )
    if np.isnan(thickness).all():
        return columns
    columns |= _stresses(values[..., FORCES] / thickness[..., None], "")
    if bends:
        columns |= _stresses(values[..., TOP], "_top") | _stresses(values[..., BOTTOM], "_bottom")
        layers = [columns[f"von_mises{face}"] for face in ("", "_top", "_bottom")]
        columns["von_mises_mid"], columns["von_mises"] = layers[0], np.max(layers, axis=0)
    if state.layered is not None:
        columns["plastic_strain"] = np.maximum(values[..., PLASTIC], 0)
    return columns


def face_stresses(cells: Cells, state: Stressed) -> tuple[Floats, Floats]:
    """(n, p, 3) stresses at the top face and at the bottom one."""
    if state.layered is not None:
        return state.layered.faces[:, :, 0], state.layered.faces[:, :, 1]
    thickness, faces = cells["point_thickness"][..., None], []
    for face, z in enumerate([thickness / 2, -thickness / 2]):
        strain = state.strain[..., :3] + z * state.strain[..., 3:6]
        moduli = elastic_moduli(cells)
        if "face_moduli" in cells.properties:
            moduli = cells["face_moduli"][:, face]
            if state.temperature is not None:
                # A ply is stressed by the gap between the section's free strain and its own.
                free = state.temperature @ cells["expansion"].mT
                heat = state.temperature[..., :1] + z * state.temperature[..., 1:]
                strain += free[..., :3] + z * free[..., 3:]
                strain -= heat * cells["face_expansion"][:, None, face]
        faces.append(strain @ moduli + cells["initial_stress"][:, None])
    return faces[0], faces[1]


def _at_points(shape: Interpolation, cells: Cells, state: Stressed, bends: bool) -> Floats:
    if (missed := shape.missed_strain(cells, state.sample, state.deformation)) is not None:
        if state.layered is not None:
            missed[state.layered.flow.any(axis=(1, 2))] = 0
            state.layered.faces[...] += (missed @ elastic_moduli(cells))[:, :, None]
        state.strain[..., :3] += missed
        state.stress[..., :6] += resultants(cells, missed)[..., :6]
    values = np.zeros((*state.stress.shape[:2], PLASTIC + 1))
    values[..., :6] = state.stress[..., :6]
    if bends:
        values[..., SHEARS] = shape.shear_forces(
            cells, state.sample, state.stress, state.deformation
        )
        values[..., TOP], values[..., BOTTOM] = face_stresses(cells, state)
    if state.layered is not None:
        values[..., PLASTIC] = state.layered.flow.max(axis=-1)
    return values


def _stresses(stress: Floats, suffix: str) -> dict[str, Floats]:
    x, y, shear = np.moveaxis(stress, -1, 0)
    centre, radius = (x + y) / 2, np.hypot((x - y) / 2, shear)
    columns = {"sx": x, "sy": y, "sxy": shear, "s1": centre + radius, "s2": centre - radius}
    columns["von_mises"] = mises(stress)
    return {name + suffix: column for name, column in columns.items()}


def averaged(cells: Cells, axes: Floats, values: Floats) -> Floats:
    """Replace each corner's values by the mean of the corners at its node that continue its
    surface with the same section, each turned into this corner's axes. `values` (n, k, ·) may
    hold only the first columns."""
    n, k, count = values.shape
    axes = axes.reshape(-1, 3, 3)
    values = np.pad(values.reshape(-1, count), ((0, 0), (0, PLASTIC + 1 - count)))
    mine, other = _pairs(cells.nodes.ravel())
    facing = np.einsum("ij,ij->i", axes[mine, 2], axes[other, 2])
    stretching = cells["rigidity"][:, :2, :2].sum(axis=(1, 2))[:, None] * cells["node_taper"]
    stretching = np.broadcast_to(stretching, (n, k)).ravel()
    alike = (
        abs(stretching[mine] - stretching[other])
        <= STEP * (stretching[mine] + stretching[other]) / 2
    )
    keep = (abs(facing) > np.cos(FOLD)) & alike
    mine, other, flip = mine[keep], other[keep], facing[keep] < 0

    theirs, frame = values[other], axes[other, :2]
    # Seen from its other face, a cell has -y and -z for axes, and its faces change places.
    frame[flip, 1] *= -1
    theirs[flip] = theirs[flip][:, _FLIP_ORDER] * _FLIP_SIGN
    cosines = axes[mine, :2] @ frame.mT
    angle = np.arctan2(cosines[:, 0, 1] - cosines[:, 1, 0], cosines[:, 0, 0] + cosines[:, 1, 1])
    cosine, sine = np.cos(angle), np.sin(angle)
    turn = strain_rotation(cosine, -sine)
    for tensor in (FORCES, MOMENTS, TOP, BOTTOM):
        theirs[:, tensor] = np.einsum("ia,iab->ib", theirs[:, tensor], turn)
    x, y = theirs[:, SHEARS].T
    theirs[:, SHEARS] = np.column_stack([cosine * x + sine * y, cosine * y - sine * x])

    counts = np.bincount(mine)
    totals = np.add.reduceat(theirs, np.cumsum(counts) - counts)
    return (totals[:, :count] / counts[:, None]).reshape(n, k, count)


def _pairs(nodes: Ints) -> tuple[Ints, Ints]:
    """Every ordered pair of places in `nodes` that hold the same node, sorted by the first."""
    order = np.argsort(nodes, kind="stable")
    sizes = np.bincount(nodes)
    starts = np.cumsum(sizes) - sizes
    return np.repeat(np.arange(len(nodes)), sizes[nodes]), order[
        ranges(starts[nodes], sizes[nodes])
    ]


_FLIP_ORDER = np.r_[0:8, BOTTOM, TOP, PLASTIC]
_FLIP_SIGN = np.array([1, 1, -1, -1, -1, 1, -1, 1, 1, 1, -1, 1, 1, -1, 1])
