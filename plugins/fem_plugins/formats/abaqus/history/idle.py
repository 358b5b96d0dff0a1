"""Motions that a deck leaves free, and that take no part in its answer.

Both programs run such decks: a plane truss of T3D2 with nothing across its plane, a pinned beam
that can spin about its axis, or a plate that is not held in its plane. Any other mechanism is an
error.
"""

from collections.abc import Callable

import numpy as np
from scipy.linalg import eigh, qr

from fem_analyses.stability.modes import TooFewModes
from fem_core import MechanismError, Model, Result, System
from fem_core.assembly import State
from fem_core.base import Floats, Ints, collecting, listing, warn
from fem_core.linalg import Matrix
from fem_core.solution import stiffness_scale


def steadied(model: Model, solve: Callable[[Model], Result], kind: str) -> Result:
    """Solve a step of some kind. If the model is a mechanism, solve it again with its idle motions
    held, provided that this takes no force and that the answer does not depend on it."""
    try:
        return solve(model)
    except MechanismError as error:
        failure = error
    with collecting():
        system = System(model)
    stiffness, dofs = system.stiffness(), system.dofs
    loose = _without_stiffness(system, stiffness)
    rigid, pins = _rigid_motions(system, stiffness, loose)
    if not len(idle := system.reduction.free[np.append(loose, pins[: 6 * (kind != "modal")])]):
        raise failure
    nodes = {dofs.names[k]: dofs.node[idle[dofs.kind[idle] == k]] for k in set(dofs.kind[idle])}
    held = model.copy()
    for name, own in nodes.items():
        held.fix(own, name)
    try:
        result = solve(held)
    except TooFewModes:
        raise failure from None
    state = State(result.state.u, system.loading(result.state.loading.factors))
    largest = max(abs(system.applied_force(state.loading)).max(), abs(result.reaction()).max())
    if (
        any(abs(result.reaction(own, name)).max() > 1e-6 * largest for name, own in nodes.items())
        or (kind == "static" and _shifts(system, rigid, state.u))
        or (kind == "buckling" and _topples(system, state, rigid, loose))
    ):
        raise failure
    more = f" and {len(idle) - 3} more" * (len(idle) > 3)
    warn(
        f"Nothing holds or loads {listing(map(dofs.label, idle[:3]))}{more}, so that is kept "
        "still. The real structure needs a support there."
    )
    return result


def _without_stiffness(system: System, stiffness: Matrix) -> Ints:
    """Places among the free DOFs."""
    dofs, free, diagonal = system.dofs, system.reduction.free, abs(stiffness.diagonal)
    triple = dofs.node[free] * 3 + np.minimum(dofs.kind[free] // 3, 2)
    largest = np.zeros(3 * len(dofs.table))
    np.maximum.at(largest, triple, diagonal)
    return np.flatnonzero((diagonal <= 1e-14 * largest[triple]) & (dofs.kind[free] < 6))


def _rigid_motions(system: System, stiffness: Matrix, loose: Ints) -> tuple[Floats, Ints]:
    """(free, r) the motions of the whole that nothing resists, and r free DOFs that stop them."""
    dofs, free, xyz = system.dofs, system.reduction.free, system.model.xyz
    kind, lengths = dofs.kind[free], dofs.lengths[free]
    along, arms = np.eye(3)[kind % 3], xyz[dofs.node[free]] - xyz.mean(axis=0)
    moves, turns = (kind < 3)[:, None], (kind // 3 == 1)[:, None]
    about = (np.cross(arms, along) * moves + along * turns) / (system.model.nodes.size or 1.0)
    motions = np.hstack([along * moves, about])
    motions[loose] = 0
    root = np.sqrt(stiffness_scale(stiffness))[:, None]
    basis, sizes, _ = np.linalg.svd(motions * root, full_matrices=False)
    motions = basis[:, sizes > 1e-9 * sizes.max(initial=0)] / root
    if not motions.size:
        return motions, np.empty(0, dtype=np.int64)
    energies, mixes = eigh(motions.T @ (stiffness @ motions))
    motions = motions @ mixes[:, energies < 1e-14]
    pins = qr(motions.T * lengths, mode="r", pivoting=True)[1] if motions.size else []
    return motions, np.array(pins[: motions.shape[1]], dtype=np.int64)


def _shifts(system: System, rigid: Floats, u: Floats) -> bool:
    """Whether the rigid motions run along an axis on which the nodes move, from no set origin."""
    dofs, free = system.dofs, system.reduction.free
    rigid = abs(rigid * dofs.lengths[free, None])
    slides = (rigid > 1e-6 * rigid.max(axis=0, initial=0)).any(axis=1)
    moves = abs(dofs.at_nodes(u)[:, :3]).max(axis=0)
    return any(
        slides[dofs.kind[free] == axis].any() for axis in np.flatnonzero(moves > 1e-6 * moves.max())
    )


def _topples(system: System, state: State, rigid: Floats, loose: Ints) -> bool:
    """Whether the stresses act on an idle motion, as on the free end of a bar in compression."""
    geometric, lengths = system.geometric_stiffness(state), system.dofs.lengths
    lengths = lengths[system.reduction.free]
    anything = np.random.default_rng(0).uniform(1, 2, len(lengths)) / lengths
    motion = (rigid / abs(rigid * lengths[:, None]).max(axis=0)).sum(axis=1)
    motion[loose] = anything[loose]
    felt, usual = (abs(geometric @ each / lengths).max() for each in (motion, anything))
    return bool(felt > 1e-7 * usual)
