"""Perfectly plastic hinges at both ends of each cell.

With n = N/Np, my = My/Mpy and mz = Mz/Mpz the yield surface is a polyhedron, so that between
events the response is linear. Without interaction it is the box |n|, |my|, |mz| ≤ 1. With it,

    m ≤ 1  and  |n| + 0.85 m ≤ 1,   where m = max(|my|, |mz|, 0.9 (|my| + |mz|)).

That is the classical rule for an I-section about its strong axis. It has a flat face wherever one
force acts alone, so a hinge in one plane costs no stiffness in the others. Flow is normal to the
surface, and is a kink or a slide between the cell's end and its elastic span.
"""

import functools
import itertools
from dataclasses import dataclass

import numpy as np

from fem_core import Cells, kernel
from fem_core.base import Bools, Floats, Ints, times
from fem_elements.beams.cholesky import solve_in_place, substitute
from fem_elements.beams.lazy import lazy
from fem_elements.beams.span import Span, SpanResponse

DEFORMATIONS = 6
_SPLIT = 1e-12
"""Hardening over elastic stiffness, which shares the flow among faces that say the same thing.
A second solution takes the hardening out again."""
_STEADY = 1e-8
"""The share of its elastic stiffness that a hinge keeps in Newton's tangent under large
displacements, though not in its force: a node between two hinges could otherwise spin."""
_BLUNT = 1 - 1e-6
"""Takes the tip off the surface, so that squashing is one event and not one for each face."""
_TOLERANCE = 1e-12


@functools.cache
def faces(interaction: bool) -> Floats:
    """(f, 6) normals of the faces f·(n, my, mz, n, my, mz) ≤ 1; those of the start come first."""
    normals = [*np.eye(3), *-np.eye(3)]
    if interaction:
        corners = [(0.9 * y, 0.9 * z) for y, z in itertools.product((1, -1), repeat=2)]
        sides = [(1, 0), (0, 1), (-1, 0), (0, -1), *corners]
        normals += [(0, y, z) for y, z in corners]
        normals += [(n, 0.85 * y, 0.85 * z) for n in (_BLUNT, -_BLUNT) for y, z in sides]
    return np.kron(np.eye(2), normals)


def state_layout(interaction: bool) -> dict[str, int]:
    """A state holds the plastic work conjugate to n, my, mz at each end, then a flag per face."""
    return {"plastic_work": DEFORMATIONS, "active_faces": len(faces(interaction))}


@functools.cache
def event_kinds(interaction: bool) -> tuple[str, ...]:
    """Reaching each face, then leaving it."""
    reaching = ["hinge" if face[[1, 2, 4, 5]].any() else "yield" for face in faces(interaction)]
    return (*reaching, *["unload"] * len(reaching))


@dataclass(frozen=True, eq=False)
class Hinges:
    """The hinges of n cells.

    Attributes:
        normals: see `faces`.
        state: (n, 6 + f) committed state.
    """

    cells: Cells
    normals: Floats
    state: Floats

    @lazy
    def strength(self) -> Floats:
        """(n, 3) Np, Mpy and Mpz; inf where the section gives none."""
        cells = self.cells
        return cells["fy"][:, None] * np.column_stack([cells["A"], cells["Zy"], cells["Zz"]])

    def settle(self, span: Span, ends: Floats, frozen: bool) -> tuple[SpanResponse, Floats]:
        """The response with the hinges' flow condensed, and (n, f) that flow in yield strains.

        Each pass returns to the surface on the span's tangent; for a linear span, the later ones
        only refine the first.
        """
        modes, normals = self._modes, self.normals
        plastic = committed = self.state[:, :DEFORMATIONS]
        active = self.state[:, DEFORMATIONS:]
        for passes in range(30):
            balance = span.balance(ends - times(modes[:, :15], plastic))
            coupling, ratios = balance.tangent @ modes, self.ratios(balance)
            stiffness = modes.mT @ coupling
            size = np.abs(stiffness).max(axis=(1, 2))[:, None]
            unit = stiffness / size[..., None]
            if span.large and not frozen:
                _make_convex(unit, (ratios @ normals.T).max(axis=1) > 1.001)
            flow = active.copy() if frozen else np.zeros(active.shape)
            _flow(unit, ratios + times(unit, plastic - committed) * size, normals, frozen, flow)
            change = committed + flow @ normals / size - plastic
            plastic = plastic + change
            error = np.abs(times(unit, change)) / (1 / size + np.abs(plastic).max(axis=1)[:, None])
            # Faces that meet at a corner have huge flows that cancel, and leave more round-off.
            if not np.any(error > (1e-10 if passes < 6 else 1e-7)):
                break
            if passes == 2 and not span.large:
                break
        else:
            change[np.any(error > 1e-7, axis=1)] = np.nan

        active = active if frozen else (flow > 0).astype(float)
        force, tangent = balance.force - times(coupling, change), balance.tangent
        if len(rows := np.flatnonzero(active.any(axis=1))):
            first = np.argsort(-active[rows], axis=1)[:, : int(active.sum(axis=1).max())]
            held = normals[first] * np.take_along_axis(active[rows], first, axis=1)[..., None]
            block = held @ stiffness[rows] @ held.mT
            block += _SPLIT * size[rows, None] * np.eye(first.shape[1])
            pull = coupling[rows] @ held.mT
            flows = np.linalg.solve(block, pull.mT)
            flows += _SPLIT * size[rows, None] * np.linalg.solve(block, flows)
            tangent[rows] -= (1 - _STEADY * (span.large and not frozen)) * pull @ flows
        state = np.hstack([plastic, active])
        return balance._replace(force=force, tangent=tangent, state=state), flow

    def ratios(self, balance: SpanResponse) -> Floats:
        """(n, 6) n, my and mz at each end."""
        return times(self._modes.mT, balance.force)

    def margins(self, span: Span, ends: Floats) -> Floats:
        """(n, 2f) as `event_kinds` lists them."""
        balance, flow = self.settle(span, ends, frozen=True)
        active, spare = self.state[:, DEFORMATIONS:] > 0, 1 - self.ratios(balance) @ self.normals.T
        return np.hstack([np.where(active, np.inf, spare), np.where(active, flow, np.inf)])

    def switched(self, fired: Bools) -> Floats:
        """The state with the faces reached made active, and those left made idle."""
        reached, left = np.split(fired, 2, axis=1)
        active = ((self.state[:, DEFORMATIONS:] > 0) | reached) & ~left
        return np.hstack([self.state[:, :DEFORMATIONS], active])

    def openings(self) -> Floats:
        """(n, 2, 3) plastic extension and rotations, with the signs of N, My and Mz."""
        return self.state[:, :DEFORMATIONS].reshape(-1, 2, 3) / self.strength[:, None]

    @lazy
    def _modes(self) -> Floats:
        """(n, 18, 6) end displacements per unit of plastic work; a kink is about the centroid."""
        end = np.zeros((len(self.cells), 7, 3))
        end[:, [0, 4, 5], [0, 1, 2]] = 1
        end[:, 0, 1:] = self.cells["centre"][:, ::-1] * (1, -1)
        end /= self.strength[:, None]
        modes = np.zeros((len(end), 18, DEFORMATIONS))
        modes[:, :7, :3], modes[:, 7:14, 3:] = -end, end
        return modes


def _make_convex(stiffness: Floats, which: Bools) -> None:
    """Far outside the surface a cell may seem buckled, which would leave no nearest point on it."""
    values, vectors = np.linalg.eigh(np.nan_to_num(stiffness[which]))
    stiffness[which] = vectors * np.abs(values)[:, None] @ vectors.mT


@kernel
def _flow(stiffness: Floats, trial: Floats, normals: Floats, frozen: bool, flows: Floats) -> None:
    """The flows that return the `trial` ratios to the surface, by Lawson and Hanson's active sets.

    If `frozen`, the faces marked in `flows` stay active whatever the sign of their flow.
    """
    count = len(normals)
    chosen, ratios = np.empty(count, np.int64), np.empty(DEFORMATIONS)
    matrix, target = np.empty((count, count)), np.empty(count)
    for i in range(len(flows)):
        flow, size = flows[i], 0
        for face in range(count):
            if flow[face] != 0:
                chosen[size] = face
                size += 1
        for _ in range(20 * count):
            _face_flows(stiffness[i], trial[i], normals, chosen, size, matrix, target)
            share, leaving = 1.0, -1
            for a in range(0 if frozen else size):
                if target[a] < 0 and flow[chosen[a]] / (flow[chosen[a]] - target[a]) < share:
                    share, leaving = flow[chosen[a]] / (flow[chosen[a]] - target[a]), a
            for a in range(size):
                flow[chosen[a]] = (1 - share) * flow[chosen[a]] + share * target[a]
            if leaving >= 0:
                flow[chosen[leaving]] = 0.0
                size -= 1
                chosen[leaving] = chosen[size]
                continue
            worst = -1 if frozen else _worst_face(stiffness[i], trial[i], normals, flow, ratios)
            if worst < 0:
                break
            chosen[size] = worst
            size += 1


@kernel
def _face_flows(
    stiffness: Floats, trial: Floats, normals: Floats, chosen: Ints, size: int,
    matrix: Floats, flow: Floats,
) -> None:  # fmt: skip
    """The flows that put the forces on all the chosen faces."""
    for a in range(size):
        flow[a] = -1.0
        for b in range(a + 1):
            matrix[a, b] = _SPLIT if a == b else 0.0
        for r in range(DEFORMATIONS):
            flow[a] += normals[chosen[a], r] * trial[r]
            for b in range(a + 1):
                for c in range(DEFORMATIONS):
                    matrix[a, b] += normals[chosen[a], r] * stiffness[r, c] * normals[chosen[b], c]
    solve_in_place(matrix, flow, size)
    again = _SPLIT * flow[:size]
    substitute(matrix, again, size)
    flow[:size] += again


@kernel
def _worst_face(
    stiffness: Floats, trial: Floats, normals: Floats, flow: Floats, ratios: Floats
) -> int:
    """The idle face that the forces lie furthest beyond, or -1."""
    limit = 1.0
    for r in range(DEFORMATIONS):
        ratios[r] = trial[r]
        limit += _TOLERANCE * (1 + abs(trial[r]))
    for face in range(len(normals)):
        if flow[face] != 0:
            for r in range(DEFORMATIONS):
                for c in range(DEFORMATIONS):
                    ratios[r] -= stiffness[r, c] * normals[face, c] * flow[face]
    worst = -1
    for face in range(len(normals)):
        reach = 0.0
        for r in range(DEFORMATIONS):
            reach += normals[face, r] * ratios[r]
        if reach > limit and flow[face] == 0:
            worst, limit = face, reach
    return worst
