"""Errors of thin, curved quadratic cells, found from the jumps in their forces and moments."""

from typing import NamedTuple

import numpy as np

from fem_core import Cells, Trial
from fem_core.base import Bools, Floats
from fem_elements.shells.axes import length
from fem_elements.shells.interpolation import Interpolation
from fem_elements.shells.layers import Layers
from fem_elements.shells.outputs import averaged
from fem_elements.shells.stressing import Stressed, initial_resultants, stressed
from fem_elements.shells.surroundings import gyration_thickness

DEEP = 1.0
"""The rise of a curved cell, in thicknesses, below which it does not lock."""
RAGGED, STRAINED, LOCKED = 0.015, 0.15, 3.5
"""A mesh locks if `_locking` finds J and W above the first two, or W above the third. They are set
on tubes, roofs and hemispheres with R / t from 100 to 100,000, to mark errors from about 3 %."""
ASKEW = 0.005
"""The normal's least turn along a side, over its greatest, from which no side is straight."""
SINGLE = 0.1
"""The ratio of the principal curvatures below which a cell is part of a tube or a cone."""
NOISE = 0.1
"""The energy of the jumps in the moments, over their own, from which they are ragged."""
MARKED = 0.1
"""The share of the largest displacement from which its false part draws a warning."""

REMEDY = (
    "Use quad8 cells whose sides follow the lines of curvature, or refine until the answer settles."
)


class Energies(NamedTuple):
    """(n,) twice each cell's strain energy: the whole, that of its forces N and its moments M, and
    that of their jumps from the means at the nodes."""

    whole: Floats
    N: Floats
    M: Floats
    N_jumps: Floats
    M_jumps: Floats

    @classmethod
    def of(cls, shape: Interpolation, cells: Cells, stress: Floats, area: Floats) -> "Energies":
        """From the resultants (n, p, 9) and the areas (n, p) at the points."""
        compliance, axes = np.linalg.inv(cells["rigidity"]), shape.node_axes(cells)
        both = stress[..., :6]
        jumps = both - shape.values @ averaged(cells, axes, shape.to_nodes @ both)

        def energy(values: Floats, part: slice) -> Floats:
            strains = values[..., part] @ compliance[:, part, part]
            return np.einsum("np,npa,npa->n", area, strains, values[..., part])

        parts = (energy(v, part) for v in (stress, jumps) for part in (slice(3), slice(3, 6)))
        return cls(energy(stress, slice(None)), *parts)


def under_load(
    shape: Interpolation, cells: Cells, trial: Trial, layers: Layers | None
) -> dict[str, Bools]:
    """The warnings about a loaded state."""
    if cells.nodes.shape[1] <= 4:
        return {}
    tubular = _irregular_tube(shape, cells)
    if _depth(cells).max() < DEEP and not tubular.any():
        return {}
    state = stressed(shape, cells, trial, layers)
    energies = Energies.of(
        shape, cells, state.stress - initial_resultants(cells), state.sample.area
    )
    found = {}
    if locked := _locking(cells, trial.u, energies):
        low, high, work = locked
        found[
            f"curved cells that rise by {_depth(cells)[work.argmax()]:.0f} thicknesses lock in "
            f"bending, so deflections are too small by roughly {low:.0%} to {high:.0%} "
            f"and buckling loads may be too high. {REMEDY}"
        ] = work >= work.mean()
    elif tubular.any() and (false := _ovalling(cells, trial.u, state, energies, tubular)) > MARKED:
        found[
            "irregular cells leave a thin tube slightly out of round, so its membrane forces bend "
            f"it. Roughly {false:.0%} of the largest displacement may be false, and the "
            f"stresses at the faces ripple. {REMEDY}"
        ] = tubular
    elif (domed := _domed_triangles(cells)).any() and (
        false := _beyond_stretching(cells, trial.u, state, energies, domed)
    ) > MARKED:
        found[
            "triangles that rise by more than their thickness miss a doubly curved surface, so "
            f"its membrane forces bend it. Up to about {false:.0%} of the largest displacement "
            f"may be false. {REMEDY}"
        ] = domed
    return found


def in_mode(shape: Interpolation, cells: Cells, mode: Floats) -> dict[str, Bools]:
    """The warning about a mode that locks. Its size is one of two, so that modes can share it."""
    if cells.nodes.shape[1] <= 4 or _depth(cells).max() < DEEP:
        return {}
    if cells.shape == "quad8" and not _askew(shape, cells).any():
        return {}
    state = stressed(shape, cells, Trial(mode), initial=False)
    energies = Energies.of(shape, cells, state.stress, state.sample.area)
    if not (locked := _locking(cells, mode, energies)):
        return {}
    _, high, work = locked
    size = "up to about 25 %" if high < 0.25 else "about 10 % or far more"
    message = (
        "thin curved cells lock in the bending of a mode, so its buckling factor, or the square of "
        f"its frequency, is too high by {size}. {REMEDY}"
    )
    return {message: work >= work.mean()}


def _locking(cells: Cells, u: Floats, energies: Energies) -> tuple[float, float, Floats] | None:
    """If cells must stretch in order to bend: a range for the error, and each cell's part (n,).

    Their membrane forces jump from cell to cell. J is the energy of the jumps over the whole, and
    is about half the error while that is small. It falls again once the mesh locks
    outright. W does not: it is the work of the jumps on the curvature times the cell's rise.
    """
    depth = _depth(cells)
    work = depth * np.sqrt(energies.N_jumps * energies.M)
    whole = energies.whole.sum() + _round_off(cells, u)
    J, W = energies.N_jumps.sum() / whole, work.sum() / whole
    if depth.max() < DEEP or not (W > LOCKED or (W > STRAINED and J > RAGGED)):
        return None
    return J / 2, min(max(5 * J, W / 25), 0.99), work


def _ovalling(
    cells: Cells, u: Floats, state: Stressed, energies: Energies, tubular: Bools
) -> float:
    """The share of the largest displacement that may come from the errors of a tube's shape.

    Cells askew to the axis miss the true surface, each in its own way. Membrane forces then cause
    curvatures κ that jump from cell to cell, and these move an open tube of radius R by up to
    about κ R².
    """
    jumps = energies.M_jumps[tubular]
    if np.median(jumps / (energies.M[tubular] + 1e-300)) < NOISE:
        return 0.0
    if not (most := _beyond_stretching(cells, u, state, energies, tubular)):
        return 0.0
    area, D = state.sample.area.sum(axis=1), cells["rigidity"][:, 3, 3]
    curvature = np.sqrt(np.median(jumps / (area * D)[tubular]))
    radius = 1 / np.median(_curvatures(cells)[tubular, 0])
    largest = length(u.reshape(len(cells), -1, 6)[tubular, :, :3]).max()
    return min(float(curvature * radius**2 / largest), most)


def _beyond_stretching(
    cells: Cells, u: Floats, state: Stressed, energies: Energies, among: Bools
) -> float:
    """The share of the largest displacement that exceeds ε R, for the largest strain ε.

    No more than that can be false. It is 0 for a shell that carries its load mainly by bending.
    """
    if energies.M[among].sum() + _round_off(cells, u) > energies.N[among].sum():
        return 0.0
    radius = 1 / np.median(_curvatures(cells)[among, 0])
    ex, ey, shear = state.sample.mean(state.sample.strain(state.deformation))[among, :3].T
    stretch = np.max(abs(ex + ey) + np.hypot(ex - ey, shear)) / 2
    moved = u.reshape(len(cells), -1, 6)[among, :, :3]
    excess = abs(np.vecdot(moved, cells["node_normals"][among])).max() - stretch * radius
    return float(excess / length(moved).max()) if excess > 0 else 0.0


def _domed_triangles(cells: Cells) -> Bools:
    """(n,) the triangles of a doubly curved shell, if some of them are deep."""
    if cells.nodes.shape[1] != 6 or cells.imperfection is not None:
        return np.zeros(len(cells), dtype=bool)
    greater, lesser = _curvatures(cells).T
    domed = (lesser >= SINGLE * greater) & (cells["rigidity"][:, 3, 3] > 0)
    return domed & (_depth(cells)[domed] >= DEEP).any()


def _irregular_tube(shape: Interpolation, cells: Cells) -> Bools:
    """(n,) cells of a singly curved shell that have no side along its straight lines."""
    askew = _askew(shape, cells) & (cells["rigidity"][:, 3, 3] > 0)
    # An imperfection is meant to bend the shell, and turns its normals along every side.
    if cells.imperfection is not None or not askew.any():
        return np.zeros(len(cells), dtype=bool)
    greater, lesser = _curvatures(cells).T
    return askew & (lesser < SINGLE * greater)


def _askew(shape: Interpolation, cells: Cells) -> Bools:
    """(n,) cells whose normal turns along every side, by more than round-off."""
    normals = cells["node_normals"]
    turns = length(normals[:, shape.sides[:, 1]] - normals[:, shape.sides[:, 0]])
    return turns.min(axis=1) > np.maximum(ASKEW * turns.max(axis=1), 1e-6)


def _curvatures(cells: Cells) -> Floats:
    """(n, 2) the sizes of the mean principal curvatures, the greater first."""
    slopes = cells["gradient"] @ cells["node_normals"] @ cells["axes"][:, :2].mT
    (a, b), (c, d) = np.moveaxis(slopes, 0, -1)
    mean, spread = abs(a + d) / 2, np.hypot(a - d, b + c) / 2
    return np.column_stack([mean + spread, abs(mean - spread)])


def _depth(cells: Cells) -> Floats:
    """(n,) the rise of each cell over its thickness."""
    rise = np.ptp(np.einsum("nkd,nd->nk", cells.xyz, cells["axes"][:, 2]), axis=1)
    return rise / gyration_thickness(cells["rigidity"])


def _round_off(cells: Cells, u: Floats) -> float:
    """An energy that is no stress: a free expansion or a rigid motion must not count."""
    return float(1e-18 * cells["rigidity"][:, 0, 0] @ np.square(u).sum(axis=1) + 1e-300)
