"""What must hold of any element. Each function yields (property, relative error)."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from fem_core.assembly.specimen import Specimen
from fem_core.base.arrays import Floats
from fem_core.contracts.loads import Load, Loads
from fem_core.contracts.trial import ROTATIONS, TRANSLATIONS, Trial
from fem_core.geometry.rotations import rotation_matrix, skew

Errors = Iterator[tuple[str, float]]

STRAINS = (2e-4, 2e-2)
"""Sizes of the trial displacements: short of yield in most materials, and well past it."""
POTENTIAL = 1e-4
"""The asymmetry of a force's differences up to which it is taken to have a potential."""


class Asymmetry(float):
    """How far a matrix is from its transpose, where the element does not claim that it is equal."""


def symmetry(cell: Specimen, method: str) -> Errors:
    """A matrix equals its transpose: a mass always, and a stiffness if the element says so."""
    trial = Trial(cell.random(0, STRAINS[0])[None]) if method == "geometric_stiffness" else None
    matrix = cell.scaled(cell.matrix(method, trial))
    error = _gap(matrix, matrix.T)
    yield f"symmetry of {method}", error if method == "mass" else _if_claimed(cell, Loads(), error)
    if trial is not None and cell.loads:
        matrix = cell.scaled(cell.matrix(method, Trial(0 * trial.u, cell.loads)))
        error = _if_claimed(cell, cell.loads, _gap(matrix, matrix.T))
        yield f"symmetry of {method} under the loads", error


def rank(cell: Specimen, mechanisms: int, grounded: bool) -> Errors:
    """No more modes are free of energy than the rigid ones, and none has less than none."""
    rigid = [] if grounded else [z * cell.active for z in cell.shifts() + cell.spins()]
    least = cell.active.sum() - (np.linalg.matrix_rank(rigid) if rigid else 0) - mechanisms
    values = np.linalg.eigvalsh(_symmetric(cell.scaled(cell.stiffness)))
    found = int(np.sum(abs(values) > 1e-10 * abs(values).max()))
    yield f"rank ({found}; at least {least} wanted)", float(max(least - found, 0))
    if not cell.initial.any():
        yield "no negative stiffness", max(-values[0], 0) / (abs(values).max() or 1)


def rigid_modes(cell: Specimen) -> Errors:
    """A small rigid motion changes no force, but turns the initial forces with it."""
    modes = cell.shifts() + cell.spins()
    turned = [0 * z for z in cell.shifts()]
    for axis in cell.axes:
        force, moment = (cell.vectors(cell.initial, n) for n in (TRANSLATIONS, ROTATIONS))
        spin = skew(axis).T
        turned += [cell.with_vectors(0 * cell.initial, force @ spin, moment @ spin / 2)]
    errors = [
        _gap(
            cell.scaled(cell.stiffness @ z),
            cell.scaled(f),
            cell.scaled(abs(cell.stiffness) @ abs(z)),
        )
        for z, f in zip(modes, turned, strict=True)
    ]
    yield "rigid-body modes", max(errors, default=0.0)


def invariance(cell: Specimen, other: Specimen, turn: Floats, methods: list[str]) -> Errors:
    """A cell that is drawn turned has the same matrices in the turned axes."""
    rotation, u = rotation_matrix(turn), cell.random(0, STRAINS[0])
    Q = np.column_stack([cell.turned(unit, rotation) for unit in np.eye(len(u))])
    for method in methods:
        stressed = method == "geometric_stiffness"
        ours = cell.matrix(method, Trial(u[None]) if stressed else None)
        theirs = other.matrix(method, Trial((Q @ u)[None]) if stressed else None)
        error = _gap(cell.scaled(Q.T @ theirs @ Q), cell.scaled(ours))
        yield f"invariance of {method} under rotation", error


def objectivity(cell: Specimen) -> Errors:
    """A large rigid rotation of a strained cell turns its forces and does nothing else."""
    state, u, turn = cell.batch.initial_state(), cell.random(1, STRAINS[0]), _turn(cell)
    before = cell.turned(cell.respond(u, state, True, 0.0).force, rotation_matrix(turn))
    after = cell.respond(cell.carried(u, turn), state, True, 0.0).force
    floor = cell.scaled(abs(cell.stiffness) @ abs(u))
    yield "large rigid rotation", _gap(cell.scaled(after), cell.scaled(before), floor)


def agreement(cell: Specimen, large: bool) -> Errors:
    """At rest, `respond` gives what the linear methods give."""
    rest = cell.respond(0 * cell.initial, cell.batch.initial_state(), large, 0.0)
    unit = cell.scaled(abs(cell.stiffness.diagonal()) * cell.sizes)
    kind, initial = _kind(large), cell.scaled(cell.initial)
    # Measures of strain differ in the stiffness that they add along an initial stress.
    slack = 10 * large * _gap(initial, 0 * initial, unit)
    pair = (_symmetric(k) if large else k for k in (rest.tangent, cell.stiffness))
    error = _gap(*map(cell.scaled, pair))
    yield f"tangent at rest against stiffness, {kind}", max(error - slack, 0.0)
    error = _gap(cell.scaled(rest.force), initial, STRAINS[0] * unit)
    yield f"force at rest against initial_vector, {kind}", error


def tangent(cell: Specimen, large: bool) -> Errors:
    """The tangent is the derivative of the force, from new material and after a first step.

    Large turns do not commute, which gives that derivative a skew part -[M×]/2 for each of the
    cell's moments. The tangent leaves it out, but one with a potential may as well keep it.
    """

    def gap(found: Floats, wanted: Floats) -> float:
        return _gap(cell.scaled(found), cell.scaled(wanted), cell.scaled(cell.stiffness))

    errors, skews, unloaded_skews, state = [], [], [], cell.batch.initial_state()
    for seed, strain in enumerate((*STRAINS, STRAINS[1])):
        u = cell.random(seed, strain)
        u = cell.carried(u, _turn(cell)) if large and len(cell.xyz) > 1 else u
        answer, slopes = cell.respond(u, state, large), np.zeros((len(u), len(u)))
        for column in np.flatnonzero(cell.active):
            step = 1e-7 * cell.sizes * (np.arange(len(u)) == column)
            ahead, behind = (
                cell.respond(cell.stepped(u, way * step, large), state, large).force
                for way in (1, -1)
            )
            slopes[:, column] = (ahead - behind) / (2 * step[column])
        turning = large * _turning(cell, answer.force)
        wanted, found = slopes - turning, [answer.tangent]
        if gap(wanted, wanted.T) < POTENTIAL:
            found.append(answer.tangent - turning)
        errors.append(min(gap(each, wanted) for each in found))
        skews.append(min(gap(each, each.T) for each in found))
        unloaded = cell.respond(u, state, large, 0.0)
        found = [unloaded.tangent, unloaded.tangent - large * _turning(cell, unloaded.force)]
        unloaded_skews.append(min(gap(each, each.T) for each in found))
        state = answer.state
    yield f"tangent against differences of force, {_kind(large)}", max(errors)
    error = _if_claimed(cell, Loads(), max(unloaded_skews))
    yield f"symmetry of the tangent, {_kind(large)}", error
    if cell.loads:
        error = _if_claimed(cell, cell.loads, max(skews))
        yield f"symmetry of the tangent under the loads, {_kind(large)}", error


def purity(cell: Specimen, large: bool) -> Errors:
    """A trial changes nothing that it is given, and leaves no trace in the next one."""
    first = Trial(cell.random(0, STRAINS[0])[None], cell.loads, cell.batch.initial_state(), large)
    second = replace(first, u=cell.random(1, STRAINS[1])[None])
    given = [first.state, first.u, second.u, cell.cells.xyz, *cell.cells.properties.values()]
    watched = [each for each in given if each is not None and each.dtype.kind == "f"]
    before = [each.copy() for each in watched]
    answer = [each.copy() for each in cell.batch.respond(first)]
    cell.batch.respond(second)
    pairs = [*zip([each.copy() for each in watched], before, strict=True)]
    pairs += zip(cell.batch.respond(first), answer, strict=True)
    changes = [_gap(*(np.nan_to_num(x, posinf=0, neginf=0) for x in pair)) for pair in pairs]
    yield f"state left untouched by a trial, {_kind(large)}", max(changes)


def geometric_linearity(cell: Specimen) -> Errors:
    """Geometric stiffness is linear in the displacements."""
    a, b = cell.random(0, STRAINS[0]), cell.random(1, STRAINS[0])
    first, second, both = (cell.scaled(_geometric(cell, u)) for u in (a, b, a - 2 * b))
    yield "geometric_stiffness is linear", _gap(both, first - 2 * second)


def geometric_rigid(cell: Specimen) -> Errors:
    """In a rigid rotation, geometric stiffness undoes the second-order work of the forces."""
    u, axes = cell.random(0, STRAINS[0]), cell.axes
    if len(axes) and not cell.initial.any():
        force = cell.vectors(cell.stiffness @ u, TRANSLATIONS)
        arms, spins = cell.xyz - cell.xyz.mean(axis=0), np.array(cell.spins())
        virial = force.T @ arms
        wanted = axes @ (np.trace(virial) * np.eye(3) - _symmetric(virial)) @ axes.T
        found = spins @ _geometric(cell, u) @ spins.T
        yield (
            "geometric_stiffness in a rigid rotation",
            _gap(found, wanted, abs(force.T) @ abs(arms)),
        )


def geometric_change(cell: Specimen) -> Errors:
    """Geometric stiffness is the change in the tangent, in the modes that have little strain.

    The rest of that change comes from the new geometry. It couples a mode to its own strains, so
    it is of the order of the root of the mode's relative stiffness, and that much is allowed.
    """
    state, u = cell.batch.initial_state(), cell.random(0, 1e-6)
    ahead, behind, half_ahead, half_behind = (
        cell.respond(way * u, state, True, 0.0).tangent for way in (1, -1, 0.5, -0.5)
    )
    # Richardson's extrapolation removes the term in u |u| of a law that curves from the start.
    linear = 2 * (half_ahead - half_behind) - (ahead - behind) / 2
    units = np.diag(cell.sizes)[cell.active]
    change, found, stiffness = (
        units @ _symmetric(matrix) @ units.T
        for matrix in (linear, _geometric(cell, u), cell.stiffness)
    )
    values, modes = np.linalg.eigh(stiffness)
    slack = 3 * np.sqrt(abs(values) / (abs(values).max() or 1))
    size = max(np.linalg.norm(change, 2), np.linalg.norm(found, 2), 1e-6 * abs(values).max())
    excess = abs(modes.T @ (found - change) @ modes) / (size or 1) - slack - slack[:, None]
    yield "geometric_stiffness against the tangent's change", max(excess.max(), 0.0)


def mass(cell: Specimen, total: float | None) -> Errors:
    """Mass is not negative, is the same in every direction, and is what gravity acts on."""
    matrix, shifts = cell.matrix("mass"), cell.shifts()
    values = np.linalg.eigvalsh(_symmetric(matrix) * np.outer(cell.sizes, cell.sizes))
    yield "no negative mass", max(-values[0], 0) / (abs(values).max() or 1)
    if shifts:
        found = np.array(shifts) @ matrix @ np.array(shifts).T
        wanted = found[0, 0] if total is None else total
        yield f"total mass ({found[0, 0]:.6g})", _gap(found, wanted * np.eye(len(shifts)))
        along = next(name for name in TRANSLATIONS if name in cell.names)
        gravity = Load(
            "gravity", np.zeros(1, dtype=np.int64), np.eye(3)[[TRANSLATIONS.index(along)]]
        )
        weight = cell.batch.vector("load_vector", Loads([gravity]))
        yield (
            "weight",
            _gap(np.array(0.0 if weight is None else weight[0] @ shifts[0]), found[0, 0]),
        )


def _if_claimed(cell: Specimen, loads: Loads, error: float) -> float:
    """A lack of symmetry is a fault only if the analyses have been told not to look for it."""
    return error if cell.element.is_symmetric(loads) else Asymmetry(error)


def _turning(cell: Specimen, force: Floats) -> Floats:
    """(m, m) -[M×]/2 for the moments among some forces."""
    moments = cell.vectors(force, ROTATIONS)
    columns = [
        cell.with_vectors(0 * force, 0.0, np.cross(cell.vectors(unit, ROTATIONS), moments) / 2)
        for unit in np.eye(len(force))
    ]
    return np.transpose(columns)


def _geometric(cell: Specimen, u: Floats) -> Floats:
    return _symmetric(cell.matrix("geometric_stiffness", Trial(u[None])))


def _turn(cell: Specimen) -> Floats:
    axes = cell.axes
    return axes.T @ axes @ (0.5, 0.3, -0.6)


def _kind(large: bool) -> str:
    return "large displacements" if large else "small displacements"


def _symmetric(matrix: Floats) -> Floats:
    return (matrix + matrix.T) / 2


def _gap(found: Floats, wanted: Floats, *floors: Floats) -> float:
    """The largest difference, over the largest entry in any of the arrays."""
    size = max(np.abs(each).max(initial=0) for each in (found, wanted, *floors))
    return float(np.abs(found - wanted).max() / size) if size else 0.0
