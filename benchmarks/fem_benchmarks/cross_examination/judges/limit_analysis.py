"""The collapse load by the static theorem of limit analysis, as a linear programme.

It is the largest λ for which forces s within the yield limits satisfy B s = preload + λ load.
Stiffness, slack, prestress, settlement and temperature play no part in it.
"""

import itertools

import numpy as np
from scipy.optimize import linprog

from fem_benchmarks.cross_examination.frames import Case
from fem_benchmarks.cross_examination.judges.statics import Cell, Statics

# Faces on (n, my, mz) of the manual's |n| + 0.85 m <= 1 and m <= 1, where m is the largest of
# |my|, |mz| and 0.9 (|my| + |mz|). The limits of 1 on each alone are bounds of the programme.
_FIRST_OCTANT = np.array([(0, 0.9, 0.9), (1, 0.85, 0), (1, 0, 0.85), (1, 0.765, 0.765)])
_SIGNS = np.array(list(itertools.product((1, -1), repeat=3)))
INTERACTION = np.unique((_FIRST_OCTANT[:, None] * _SIGNS).reshape(-1, 3), axis=0)
# A typical force and moment, which keep the programme's numbers near 1.
TYPICAL = 1e5


def collapse_factor(statics: Statics, load: Case, preload: Case | None = None) -> float:
    """The factor on `load` at collapse; inf if there is none."""
    count = statics.B.shape[1]
    capacity = np.full(count, TYPICAL)
    bounds = np.tile([-np.inf, np.inf], (count + 1, 1))
    faces = [np.zeros((0, count + 1))]
    for cell in statics.cells:
        if cell.member.fy is not None:
            places, capacities = _capacities(cell)
            capacity[places], bounds[places] = capacities, (-1, 1)
            if cell.member.interaction:
                faces += [_faces(places[[0, 1 + end, 3 + end]], count + 1) for end in (0, 1)]
        if cell.member.kind == "cable":
            bounds[cell.forces, 0] = 0
    growing = statics.loads(load)[statics.rows]
    fixed = statics.loads(preload or Case())[statics.rows]
    unit = TYPICAL / np.abs(growing).max()
    equilibrium = np.column_stack([statics.B[statics.rows] * capacity, -unit * growing])
    limits = np.concatenate(faces)
    answer = linprog(
        np.append(np.zeros(count), -1),
        A_ub=limits,
        b_ub=np.ones(len(limits)),
        A_eq=equilibrium / TYPICAL,
        b_eq=fixed / TYPICAL,
        bounds=bounds,
    )
    return float(unit * answer.x[-1]) if answer.success else np.inf


def _capacities(cell: Cell) -> tuple[np.ndarray, np.ndarray]:
    """The places in s of N and of a beam's four moments, and the plastic value of each."""
    member, first = cell.member, cell.forces.start
    assert member.fy is not None
    if (p := member.profile) is None:
        return np.array([first]), np.array([member.fy * member.area])
    return first + np.array([0, 2, 3, 4, 5]), member.fy * np.array([p.A, p.Zy, p.Zy, p.Zz, p.Zz])


def _faces(places: np.ndarray, width: int) -> np.ndarray:
    faces = np.zeros((len(INTERACTION), width))
    faces[:, places] = INTERACTION
    return faces
