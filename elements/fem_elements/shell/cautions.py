"""Meshes and results that are wrong for a reason that the user can remove."""

from collections.abc import Sequence

import numpy as np

from fem_core import Cells, Trial
from fem_core.arrays import Bools, Floats
from fem_core.errors import warn
from fem_elements.shell.interpolation import Interpolation
from fem_elements.shell.outputs import averaged
from fem_elements.shell.plasticity import Layers
from fem_elements.shell.sides import FOLD, Outlines, meetings
from fem_elements.shell.stressing import initial_resultants, stressed
from fem_elements.shell.surroundings import gyration_thickness

SHARE = 0.05
"""The share of the strain energy beyond which a false stiffness draws a warning."""

DEEP = 1.0
"""The rise of a curved cell, in thicknesses, below which it does not lock."""
RAGGED, STRAINED, LOCKED = 0.015, 0.15, 3.5
"""A mesh locks if `locking` finds J and W above the first two, or W above the third. They are set
on tubes, roofs and hemispheres with R / t from 100 to 100,000, to mark errors from about 3 %."""

HELD = (
    "the rotation about the normal is held at every node, so the surface cannot turn in its plane "
    "and is far too stiff. Leave that rotation free: it has a stiffness of its own."
)
CONSTANT_STRAIN = (
    "outside a plane model a Membrane triangle has constant strain, and this mesh is too coarse "
    "for that, so it is too stiff. Use Model(plane=...), a Shell, another shape or a finer mesh."
)
MIXED = (
    "a side with a mid-side node meets one without, so the mesh can gape there. "
    "Use cells of one order, or tie the mid-side node to the corners."
)
OFFSETS = (
    "neighbouring cells have opposite normals, so their offsets lie on opposite faces. "
    "List their nodes in the same sense of rotation."
)


def check_neighbours(family: Sequence[Cells]) -> None:
    """Warn of cells that do not fit the one across a side."""
    curved = np.concatenate([np.full(len(cells), cells.nodes.shape[1] > 4) for cells in family])
    offset = np.concatenate([cells["offset"] for cells in family])
    if curved.all() == curved.any() and not offset.any():
        return
    owners, ends, _, starts = Outlines.of(family)
    other = meetings(ends, owners)[2]
    normal = np.concatenate([cells["axes"][:, 2] for cells in family])
    opposite = np.vecdot(normal[owners], normal[other]) < -np.cos(FOLD)
    faults = {
        MIXED: curved[owners] & ~curved[other],
        OFFSETS: opposite & (offset[owners] * offset[other] > 0),
    }
    bounds = np.cumsum([len(cells) for cells in family])[:-1]
    for message, sides in faults.items():
        marked = np.split(np.logical_or.reduceat(sides, starts), bounds)
        for cells, where in zip(family, marked, strict=True):
            if where.any():
                warn(f"In {cells.labels(where)}: {message}")


def held_drilling(shape: Interpolation, cells: Cells, trial: Trial) -> Bools:
    """(n,) cells whose material turns in its plane while none of their nodes does."""
    u = trial.u.reshape(len(cells), -1, 6)
    slopes = cells["gradient"] @ u[..., :3] @ cells["axes"][:, :2].mT
    spin = (slopes[:, 0, 1] - slopes[:, 1, 0]) / 2
    turns = abs(np.einsum("nkd,nd->nk", u[..., 3:], cells["axes"][:, 2])).max(axis=1)
    held = (turns < 1e-9 * abs(spin)) & (cells["turns"] > 0)
    if held.any():
        state = stressed(shape, cells, Trial(trial.u, large=trial.large), initial=False)
        area = state.sample.area
        energy = np.einsum("np,nps,nps->", area, state.stress, state.strain)
        against = cells["rigidity"][:, 8, 8] * spin**2 * area.sum(axis=1)
        held &= against[held].sum() > SHARE * energy
    return held


def coarse_constant_strain(
    shape: Interpolation, cells: Cells, trial: Trial, layers: Layers | None
) -> Bools:
    """(n,) triangles without rotations whose stresses jump, by Zienkiewicz and Zhu's estimate.

    The energy of the jumps, over the whole, is about the share by which the mesh is too stiff.
    """
    if cells.shape != "triangle" or cells["turns"].all():
        return np.zeros(len(cells), dtype=bool)
    state = stressed(shape, cells, trial, layers)
    forces, area = state.stress[..., :3], state.sample.area
    compliance = np.linalg.inv(cells["rigidity"][:, :3, :3])

    def energy(values: Floats) -> Floats:
        return np.einsum("np,npa,npa->n", area, values @ compliance, values)

    smooth = shape.values @ averaged(cells, shape.node_axes(cells), shape.to_nodes @ forces)
    jumps = energy(forces - smooth) * (cells["turns"] == 0)
    # Round-off is no stress: a free expansion or a rigid motion must not count.
    floor = 1e-16 * cells["rigidity"][:, 0, 0] @ np.square(trial.u).sum(axis=1)
    return (jumps >= jumps.mean()) & (jumps.sum() > SHARE * energy(forces).sum() + floor)


def locking(
    shape: Interpolation, cells: Cells, trial: Trial, layers: Layers | None
) -> dict[str, Bools]:
    """The warning for curved cells that must stretch in order to bend, if there are any.

    Their membrane forces jump from cell to cell. J is the energy of the jumps over the whole, and
    is about half the error while that is small. It falls again once the mesh locks
    outright. W does not: it is the work of the jumps on the curvature times the cell's rise.
    """
    if cells.nodes.shape[1] <= 4:
        return {}
    rise = np.ptp(np.einsum("nkd,nd->nk", cells.xyz, cells["axes"][:, 2]), axis=1)
    depth = rise / gyration_thickness(cells["rigidity"])
    if depth.max() < DEEP:
        return {}
    state = stressed(shape, cells, trial, layers)
    stress, compliance = state.stress - initial_resultants(cells), np.linalg.inv(cells["rigidity"])

    def energy(values: Floats, part: slice) -> Floats:
        strains = values @ compliance[:, part, part]
        return np.einsum("np,npa,npa->n", state.sample.area, strains, values)

    forces = stress[..., :3]
    smooth = shape.values @ averaged(cells, shape.node_axes(cells), shape.to_nodes @ forces)
    jumps = energy(forces - smooth, slice(3))
    work = depth * np.sqrt(jumps * energy(stress[..., 3:6], slice(3, 6)))
    # Round-off is no stress: a free expansion or a rigid motion must not count.
    floor = 1e-18 * cells["rigidity"][:, 0, 0] @ np.square(trial.u).sum(axis=1)
    whole = energy(stress, slice(None)).sum() + floor + 1e-300
    J, W = jumps.sum() / whole, work.sum() / whole
    if not (W > LOCKED or (W > STRAINED and J > RAGGED)):
        return {}
    message = (
        f"curved cells that rise by {depth[work.argmax()]:.0f} thicknesses lock in bending, so "
        f"deflections are too small by roughly {J / 2:.0%} to {min(max(5 * J, W / 25), 0.99):.0%} "
        "and buckling loads may be too high. Use quad8 cells whose sides follow the lines of "
        "curvature, or refine until the answer settles."
    )
    return {message: work >= work.mean()}
