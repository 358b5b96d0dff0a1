"""Kernels of piecewise linear plasticity.

The first loading curve has k `corners` (strains) and k + 1 `slopes`, the first of them elastic.
A row of state holds the committed strain and stress, the branch, and then the memory. Branch b
has slope number |b| and flows in the direction of its sign; 0 is elastic.

Kinematic hardening is Masing's: each corner remembers a strain that follows the total strain
but stops at ± the corner, and the branch counts those that have stopped. Isotropic hardening
remembers how far along the first loading curve the material has come, and the stress there.
"""

import numpy as np

from fem_core import kernel
from fem_core.base import Floats

STRAIN, STRESS, BRANCH, MEMORY = 0, 1, 2, 3
REACHED, STRENGTH = MEMORY, MEMORY + 1


@kernel(inline="always")
def slide(part: float, step: float, corner: float) -> tuple[float, bool]:
    """The return map of kinematic hardening: a corner's strain after a step, and if it stops."""
    if abs(part + step) > corner and (part + step) * step > 0:
        return (corner if step > 0 else -corner), True
    return part + step, False


@kernel(inline="always")
def first_loading(corners: Floats, slopes: Floats, row: int, reached: float) -> tuple[float, int]:
    """The return map of isotropic hardening: the stress and the branch at a strain past yield.

    A trial stress σ returns to the point `reached` = equivalent plastic strain + |σ| / E.
    """
    stress, branch = slopes[row, 0] * reached, 0
    for j in range(corners.shape[1]):
        if j == 0 or reached > corners[row, j]:
            stress += (slopes[row, j + 1] - slopes[row, j]) * (reached - corners[row, j])
            branch += 1
    return stress, branch


@kernel
def kinematic(
    corners: Floats, slopes: Floats, strain: Floats, state: Floats, frozen: bool
) -> tuple[Floats, Floats, Floats]:
    """Stress, slope and trial state."""
    n, k = corners.shape
    stresses, tangents, new = np.empty(n), np.empty(n), np.empty(state.shape)
    for i in range(n):
        step = strain[i] - state[i, STRAIN]
        stays = frozen or step == 0.0
        branch = int(state[i, BRANCH]) if stays else 0
        stress = slopes[i, k] * strain[i]
        for j in range(k):
            part = state[i, MEMORY + j]
            if stays:
                part += step if j >= abs(branch) else 0.0
            else:
                part, stopped = slide(part, step, corners[i, j])
                if stopped:
                    branch += 1 if step > 0 else -1
            stress += (slopes[i, j] - slopes[i, j + 1]) * part
            new[i, MEMORY + j] = part
        new[i, STRAIN], new[i, STRESS], new[i, BRANCH] = strain[i], stress, branch
        stresses[i], tangents[i] = stress, slopes[i, abs(branch)]
    return stresses, tangents, new


@kernel
def isotropic(
    corners: Floats, slopes: Floats, strain: Floats, state: Floats, frozen: bool
) -> tuple[Floats, Floats, Floats]:
    """Stress, slope and trial state."""
    n = len(corners)
    stresses, tangents, new = np.empty(n), np.empty(n), np.empty(state.shape)
    for i in range(n):
        step = strain[i] - state[i, STRAIN]
        reached, strength = state[i, REACHED], state[i, STRENGTH]
        stays = frozen or step == 0.0
        branch = int(state[i, BRANCH]) if stays else 0
        stress = state[i, STRESS] + slopes[i, abs(branch)] * step
        if branch != 0:
            reached += step if branch > 0 else -step
            strength = stress if branch > 0 else -stress
        elif not stays and abs(stress) > strength:
            reached += (abs(stress) - strength) / slopes[i, 0]
            strength, branch = first_loading(corners, slopes, i, reached)
            stress, branch = (strength, branch) if stress > 0 else (-strength, -branch)
        new[i, STRAIN], new[i, STRESS], new[i, BRANCH] = strain[i], stress, branch
        new[i, REACHED], new[i, STRENGTH] = reached, strength
        stresses[i], tangents[i] = stress, slopes[i, abs(branch)]
    return stresses, tangents, new


@kernel
def margins(corners: Floats, slopes: Floats, strain: Floats, state: Floats, masing: bool) -> Floats:
    """(n, 3) strain left until the next corner in tension and in compression, and flow since the
    committed state, each over the yield strain."""
    n, k = corners.shape
    found = np.empty((n, 3))
    for i in range(n):
        step = strain[i] - state[i, STRAIN]
        branch = int(state[i, BRANCH])
        j = abs(branch)
        if j == k:
            room, used = np.inf, 0.0
        elif masing:
            room, used = corners[i, j], state[i, MEMORY + j]
        elif j == 0:
            room, used = state[i, STRENGTH] / slopes[i, 0], state[i, STRESS] / slopes[i, 0]
        else:
            room, used = corners[i, j] - state[i, REACHED], 0.0
        scale = 1.0 / corners[i, 0]
        found[i, 0] = (room - used - step) * scale if branch >= 0 else np.inf
        found[i, 1] = (room + used + step) * scale if branch <= 0 else np.inf
        found[i, 2] = np.inf if branch == 0 else (step if branch > 0 else -step) * scale
    return found
