"""One cell of an element, set up for testing."""

import itertools
from collections.abc import Mapping
from typing import Any

import numpy as np

from fem_core.assembly.numbering.batches import make_batches
from fem_core.base.arrays import Floats
from fem_core.contracts.element import Element
from fem_core.contracts.loads import Loads
from fem_core.contracts.trial import ROTATIONS, SPATIAL_DOFS, TRANSLATIONS, Response, Trial
from fem_core.geometry.cells import ReferenceCell, monomials, reference_cell
from fem_core.geometry.rotations import compose, rotation_matrix
from fem_core.model.model import Model

_CORNERS = {
    1: [(0, 0)],
    2: [(0, 0), (1, 0)],
    3: [(0, 0), (1.6, 0), (0.5, 1.25)],
    4: [(0, 0), (1.2, 0), (1.0, 1.0), (0.1, 0.9)],
}
"""Of flat cells, by their number: irregular, with a length or an area of 1."""


def sample(element: Element, shape: str, size: float) -> Floats:
    """(k, 3) nodes of a cell that lies askew, as far as the element's DOFs allow."""
    xyz, free = _irregular(reference_cell(shape)), turning_axes(element)
    if len(free) == 1 and not free[0, 2]:  # stand it in the element's plane
        xyz = xyz[:, [2, 0, 1] if free[0, 0] else [0, 2, 1]]
    turn = free.T @ free @ (0.4, -0.5, 0.7)
    return size * (xyz + np.array([0.3, 0.2, 0.1])) @ rotation_matrix(turn).T


def _irregular(cell: ReferenceCell) -> Floats:
    """(k, 3) a cell of measure 1 without symmetry. Its other nodes follow its corners."""
    d, corners = cell.dimension, cell.nodes[list(cell.corners)]
    if d < 3 and len(corners) in _CORNERS:
        moved = np.array(_CORNERS[len(corners)], dtype=float)
    else:
        shifts = np.random.default_rng(0).uniform(-0.08, 0.08, corners.shape)
        moved = corners + shifts * np.ptp(corners, axis=0)
    multilinear = np.array(sorted(itertools.product((0, 1), repeat=d), key=sum))[: len(corners)]
    mapping = np.linalg.lstsq(monomials(corners, multilinear), moved)[0]
    xyz = np.pad(monomials(cell.nodes, multilinear) @ mapping, ((0, 0), (0, 3 - moved.shape[1])))
    return xyz / cell.measures(xyz[None]).sum() ** (1 / max(d, 1))


def turning_axes(element: Element) -> Floats:
    """(r, 3) the global axes about which the element has the DOFs to turn as a rigid body."""
    dofs = set(element.dofs)
    needs = [
        {*TRANSLATIONS} - {along} | ({about} if dofs & {*ROTATIONS} else set())
        for along, about in zip(TRANSLATIONS, ROTATIONS, strict=True)
    ]
    return np.eye(3)[[needed <= dofs for needed in needs]]


class Specimen:
    """A cell whose vectors are (m,) and whose matrices are (m, m).

    Attributes:
        active: (m,) the DOFs that the cell has.
        sizes: (m,) a motion of each DOF that counts as 1: the cell's size, or one radian.
        initial: (m,) the internal force at rest.
        axes: (r, 3) about which it can turn freely: only the vertical if it hangs under a weight.
    """

    def __init__(self, element: Element, xyz: Floats, loads: Mapping[str, Any]) -> None:
        model = Model()
        group = model.add(element, model.add_nodes(xyz)[None], name="specimen")
        self.element, self.xyz, self.batch = element, xyz, make_batches(model, ())[0]
        self.batch.guarded = False  # the check lists a change to the trial among its failures
        self.cells = self.batch.cells
        if loads:
            model.element_load(group, **loads)
        self.loads = Loads(element.read_load(self.cells, **loads) if loads else ())
        self.names = np.array([*element.dofs * len(xyz), *element.own_dofs])
        borrowed = self.batch.borrowed()
        self.active = (self.batch.used | (False if borrowed is None else borrowed))[0]
        self.stiffness = self.matrix("stiffness")
        initial = self.batch.vector("initial_vector")
        self.initial = np.zeros(len(self.names)) if initial is None else initial[0]
        self.sizes = self._sizes()
        diagonal = abs(self.stiffness.diagonal()) * self.sizes**2
        if abs(self.initial * self.sizes).max() < 1e-13 * diagonal.max():  # round-off of a strain
            self.initial = 0 * self.initial
        pulls, axes = self.vectors(self.initial, TRANSLATIONS), turning_axes(element)
        tipping = abs(np.cross(axes, pulls.sum(axis=0))).max(axis=1, initial=0)
        self.axes = axes[tipping <= 1e-9 * abs(pulls).max()]
        floor = 1e-6 * diagonal.max() or 1.0
        self._scales = self.active * self.sizes / np.sqrt(np.maximum(diagonal, floor))

    def matrix(self, method: str, trial: Trial | None = None) -> Floats:
        """A matrix of the contract, with zeros for None."""
        found = [matrices[0] for _, matrices in self.batch.matrices(method, trial)]
        return found[0] if found else np.zeros((len(self.names),) * 2)

    def respond(self, u: Floats, state: Floats, large: bool, factor: float = 1.0) -> Response:
        """The response to displacements and a multiple of the loads. `state` is (1, s)."""
        trial = Trial(u[None].copy(), Loads(self.loads.scaled(factor)), state.copy(), large)
        force, tangent, new = self.batch.respond(trial)
        return Response(force[0], tangent[0], new)

    def scaled(self, values: Floats) -> Floats:
        """A force or a stiffness in units that give each DOF a stiffness near 1."""
        return values * (self._scales if values.ndim == 1 else np.outer(self._scales, self._scales))

    def random(self, seed: int, size: float) -> Floats:
        """Displacements with strains of about a size."""
        shares = np.random.default_rng(seed).uniform(-1, 1, len(self.names))
        return size * self.sizes * self.active * shares

    def vectors(self, u: Floats, names: tuple[str, ...]) -> Floats:
        """(k, 3) the translations or the rotations in a vector."""
        columns = [u[self.names == n] if n in self.names else self.xyz[:, 0] * 0 for n in names]
        return np.column_stack(columns)

    def with_vectors(self, u: Floats, translations: Any, rotations: Any) -> Floats:
        """A vector with its translations and rotations replaced."""
        u = u.copy()
        for names, values in ((TRANSLATIONS, translations), (ROTATIONS, rotations)):
            for name, column in zip(names, np.broadcast_to(values, self.xyz.shape).T, strict=True):
                if name in self.names:
                    u[self.names == name] = column
        return u

    def turned(self, force: Floats, matrix: Floats) -> Floats:
        """A vector whose translations and rotations are each multiplied by a matrix (3, 3)."""
        return self.with_vectors(
            force, *(self.vectors(force, names) @ matrix.T for names in (TRANSLATIONS, ROTATIONS))
        )

    def stepped(self, u: Floats, step: Floats, large: bool) -> Floats:
        """Displacements after a step; large rotations compose."""
        if not large:
            return u + step
        rotations = compose(self.vectors(step, ROTATIONS), self.vectors(u, ROTATIONS))
        return self.with_vectors(u + step, self.vectors(u + step, TRANSLATIONS), rotations)

    def carried(self, u: Floats, turn: Floats) -> Floats:
        """Displacements after a further rigid rotation about the origin."""
        moved = (self.xyz + self.vectors(u, TRANSLATIONS)) @ rotation_matrix(turn).T
        turns = np.broadcast_to(turn, self.xyz.shape)
        return self.with_vectors(u, moved - self.xyz, compose(turns, self.vectors(u, ROTATIONS)))

    def shifts(self) -> list[Floats]:
        """The rigid translations that the element has DOFs for."""
        return [1.0 * (self.names == name) for name in TRANSLATIONS if name in self.names]

    def spins(self) -> list[Floats]:
        """The small rigid rotations about `axes`, through the cell's centre."""
        arms, zero = self.xyz - self.xyz.mean(axis=0), np.zeros(len(self.names))
        return [self.with_vectors(zero, np.cross(a, arms), a) for a in self.axes]

    def _sizes(self) -> Floats:
        """Any other DOF gets the size that stores as much energy as the softest vector DOF."""
        length = np.ptp(self.xyz, axis=0).max() or 1.0
        sizes = np.where(np.isin(self.names, TRANSLATIONS), length, 1.0)
        energy = abs(self.stiffness.diagonal()) * sizes**2
        vector, stiff = np.isin(self.names, SPATIAL_DOFS), energy > 1e-12 * energy.max()
        if (vector & stiff).any():
            sizes[~vector & stiff] = np.sqrt(energy[vector & stiff].min() / energy[~vector & stiff])
        return sizes
