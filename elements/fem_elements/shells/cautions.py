"""Meshes and results that are wrong for a reason that the user can remove."""

from collections.abc import Sequence

import numpy as np

from fem_core import Cells, Trial
from fem_core.base import Bools, Floats, warn
from fem_elements.shells.axes import length
from fem_elements.shells.interpolation import Interpolation
from fem_elements.shells.layers import Layers
from fem_elements.shells.outputs import averaged
from fem_elements.shells.sides import FOLD, Outlines, meetings
from fem_elements.shells.stressing import stressed

SHARE = 0.05
"""The share of the strain energy beyond which a false stiffness draws a warning."""

LONG = 1.5
"""The ratio of its longest side to its shortest from which a cell is long."""
SAG, SLIGHT_SAG = 0.5, 0.14
"""Sag over movement in waves that have one and a half cells, and three, to each half of them."""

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
SAWTOOTH = (
    "a mode waves from cell to cell, and these cells are too long to follow it. Its buckling "
    "factor may be 60 % too low or 20 % too high, and its frequency is unsound. "
    "Use cells no longer than half the wall's width, or quadratic ones."
)
FEW_CELLS = (
    "a mode has fewer than three cells to each half wave, so its buckling factor, or the square "
    "of its frequency, may be out by 5 to 35 % either way. Halve these cells, or use quadratic "
    "ones."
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


def short_waves(shape: Interpolation, cells: Cells, mode: Floats) -> dict[str, Bools]:
    """The warning about linear cells whose sides sag in a mode by much of what their nodes move.

    With n cells to each half wave that ratio is about (π / n)² / 8, and on plates the relative
    error of the eigenvalue is 0.3 to 1.4 times the ratio. A long cell is worse: it does not see
    that its sides sag differently from its neighbours', so it meets too little bending across it.
    """
    n, k = cells.nodes.shape
    if k > 4 or not cells["rigidity"][:, 3, 3].all():
        return {}
    sides = cells.xyz[:, shape.sides[:, 1]] - cells.xyz
    sizes, u = length(sides), mode.reshape(n, k, 6)
    turns = u[:, shape.sides[:, 1], 3:] - u[..., 3:]
    sags = np.einsum("nkd,nd->nk", np.cross(turns, sides), cells["axes"][:, 2]) / 8
    sagging = cells["area"] * np.square(sags).max(axis=1)
    moving = cells["area"] @ np.square(u[..., :3]).sum(axis=2).max(axis=1)
    long = sizes.max(axis=1) > LONG * sizes.min(axis=1)
    for message, part, most in ((SAWTOOTH, sagging * long, SAG), (FEW_CELLS, sagging, SLIGHT_SAG)):
        if part.sum() > most**2 * moving:
            return {message: part > part.max() / 4}
    return {}
