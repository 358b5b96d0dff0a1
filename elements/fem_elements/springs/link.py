"""What springs and connectors share: independent laws on the deformations of a joint."""

from collections.abc import Hashable, Iterator, Mapping
from typing import Any

import numpy as np

from fem_core import Cells, Element, Law, ModelError, Response, Trial
from fem_core.base import Array, Bools, Floats, number, times
from fem_core.contracts import SPATIAL_DOFS
from fem_elements.materials.law import BROKEN, CONTACT, beyond, broken
from fem_elements.materials.solids import try_out
from fem_elements.springs.joint import Joint

NEGLIGIBLE = 1e-9
"""A direction cosine, or a length over the size of the coordinates, that counts as zero."""


class Link(Element):
    """A law on each of some components of a `Joint`, or on the difference of a scalar DOF.

    A cell with one node is a joint whose first node is the ground.
    """

    position: Any

    @property
    def _laws(self) -> Mapping[str, Law]:
        """The law of each component, by DOF name."""
        raise NotImplementedError

    def _axes(self, cells: Cells, offset: Floats) -> Floats:
        """(n, 3, 3) rows of unit vectors, for the vectors `offset` from first node to second."""
        raise NotImplementedError

    @property
    def dofs(self) -> tuple[str, ...]:
        return SPATIAL_DOFS + tuple(name for name in self._laws if name not in SPATIAL_DOFS)

    @property
    def event_kinds(self) -> tuple[str, ...]:
        return tuple(kind for law in self._laws.values() for kind in law.event_kinds)

    def properties(self) -> dict[str, Any]:
        found = {"position": np.nan if self.position is None else self.position}
        for name, law in self._laws.items():
            found |= law.properties(f"{name}.")
        return found

    def batch_key(self) -> Hashable:
        return tuple((name, law.batch_key) for name, law in self._laws.items())

    def check_options(self, shape: str) -> dict[str, Any]:
        stiff = sum(bool(law.first_branch(np.zeros(1)).slope.all()) for law in self._laws.values())
        modes = 2 * len(self.dofs) - 6 if shape == "line" else len(self.dofs)
        return {"mechanisms": modes - stiff, "directional": True}

    def prepare(self, cells: Cells) -> dict[str, Array]:
        n, drawn = len(cells), cells.perfect_xyz
        cells.require(
            (cells.nodes[:, 0] != cells.nodes[:, -1]) | (cells.shape == "vertex"),
            "both ends are the same node. Give each its own; `line` reuses nodes that coincide.",
        )
        offset = drawn[:, -1] - drawn[:, 0]
        offset[_size(offset) <= NEGLIGIBLE * np.abs(drawn).max()] = 0.0
        axes = self._axes(cells, offset)
        stiff = np.zeros((n, len(self.dofs)), dtype=bool)
        for column, law in zip(self._columns, self._laws_on(cells), strict=True):
            try_out(law, np.zeros(n))
            stiff[:, column] = law.E > 0
        levers = np.abs(np.cross(axes, offset[:, None])) > 1e-6 * _size(offset)[:, None, None]
        levers = np.any(levers & stiff[:, :3, None], axis=1)
        strut = offset.any(axis=1) & stiff[:, :3].any(axis=1) & ~levers.any(axis=1)
        # With no position given, the arms take only the rotations that the nodes have anyway.
        armed = (np.nan_to_num(cells["position"][:, None] - (0, 1)) != 0) & ~strut[:, None]

        along = np.abs(axes) > NEGLIGIBLE
        used = np.repeat(stiff[:, None], 2, axis=1)
        used[..., :3] = np.any(along & stiff[:, :3, None], axis=1)[:, None]
        used[..., 3:6] = np.any(along & stiff[:, 3:6, None], axis=1)[:, None]
        used[..., 3:6] |= levers[:, None] & armed[..., None]

        if cells.imperfection is not None:
            offset = offset + cells.imperfection[:, -1, :3] - cells.imperfection[:, 0, :3]
        found = {
            "axes": axes,
            "reach": ~strut[:, None] * offset,
            "levers": levers,
            "strut": strut[:, None] * offset,
            "turns": used[..., 3:6].any(axis=(1, 2)) & (cells.shape == "line"),
        }
        used = np.ascontiguousarray(used.reshape(n, -1)[:, self._kept(cells)])
        return found | {"used": used, "present": used}

    def used(self, cells: Cells) -> Bools | None:
        return cells["used"]

    def borrowed(self, cells: Cells) -> Bools | None:
        return ~cells["used"]

    def own_arms(self, cells: Cells) -> Floats | None:
        return self._arms(cells)[0] if cells.shape == "line" else None

    def stiffness(self, cells: Cells) -> Floats:
        rates = self._deform(cells, Trial(np.zeros((len(cells), 1))))[1]
        zero = np.zeros(len(cells))
        slopes = np.column_stack([law.first_branch(zero).slope for law in self._laws_on(cells)])
        return _congruent(rates, slopes)

    def geometric_stiffness(self, cells: Cells, trial: Trial) -> Floats | None:
        deformation, _, joint = self._deform(cells, trial)
        return self._stress_stiffness(cells, joint, self._forces(cells, trial, deformation)[0])

    def mass(self, cells: Cells) -> Floats | None:
        return None

    def state_layout(self, cells: Cells, branches: bool) -> Mapping[str, int]:
        layout: dict[str, int] = {}
        for name, law in zip(self._laws, self._laws_on(cells), strict=True):
            layout |= law.state_parts(f"{name}.")
        return layout

    def initial_state(self, cells: Cells) -> Floats:
        return np.hstack([law.initial_state(np.zeros(len(cells))) for law in self._laws_on(cells)])

    def respond(self, cells: Cells, trial: Trial) -> Response:
        deformation, rates, joint = self._deform(cells, trial)
        forces, slopes, state = self._forces(cells, trial, deformation)
        tangent = _congruent(rates, slopes)
        if trial.large:
            tangent += self._stress_stiffness(cells, joint, forces)
        return Response(np.einsum("nc,ncm->nm", forces, rates), tangent, state)

    def events(self, cells: Cells, trial: Trial) -> Floats:
        parts = self._parts(cells, trial, self._deform(cells, trial)[0])
        return np.hstack([law.events(strain, state) for law, strain, state in parts])

    def switch(self, cells: Cells, trial: Trial, fired: Bools) -> Floats:
        ends = np.cumsum([len(law.event_kinds) for law in self._laws.values()])
        parts = self._parts(cells, trial, self._deform(cells, trial)[0])
        pairs = zip(parts, np.hsplit(fired, ends[:-1]), strict=True)
        return np.hstack([law.switch(strain, state, own) for (law, strain, state), own in pairs])

    def yield_ratio(self, cells: Cells, trial: Trial) -> Floats | None:
        return None

    def cautions(self, cells: Cells, trial: Trial) -> dict[str, Bools]:
        parts = self._parts(cells, trial, self._deform(cells, trial)[0])
        if trial.state is not None:
            return {BROKEN: np.any([broken(*part) for part in parts], axis=0)}
        zero = np.zeros(len(cells))
        off = [beyond(law.first_branch(zero), strain) for law, strain, _ in parts]
        return {CONTACT: np.any(off, axis=0)}

    def _results(self, cells: Cells, trial: Trial) -> dict[str, tuple[Floats, Floats]]:
        """Deformation and force of every component, with or without a law."""
        deformation = self._deform(cells, trial, every=True)[0]
        forces = np.zeros(deformation.shape)
        forces[:, self._columns] = self._forces(cells, trial, deformation[:, self._columns])[0]
        return {name: (deformation[:, i], forces[:, i]) for i, name in enumerate(self.dofs)}

    @property
    def _columns(self) -> list[int]:
        return [self.dofs.index(name) for name in self._laws]

    def _kept(self, cells: Cells) -> slice:
        """The cell's DOFs among those of two nodes and the two that `own_arms` may bring."""
        k = len(self.dofs)
        return slice(
            0 if cells.shape == "line" else k, 2 * k + 2 * ("tip_motion" in cells.properties)
        )

    def _laws_on(self, cells: Cells) -> list[Law]:
        return [law.on(cells, f"{name}.") for name, law in self._laws.items()]

    def _arms(self, cells: Cells) -> tuple[Floats, Bools]:
        """The arms (n, 2, 3), and whether the axes turn with the nodes.

        With no position given the joint lies half-way, or on the only node that has rotations.
        """
        present = cells["present"].reshape(len(cells), -1, len(self.dofs))[:, [0, -1], 3:6]
        first, second = np.any(present & cells["levers"][:, None], axis=2).T
        position = np.where(
            np.isnan(cells["position"]), (1.0 + second - first) / 2, cells["position"]
        )
        arms = (position[:, None] - (0, 1))[..., None] * cells["reach"][:, None]
        return arms, cells["turns"] | (first & second)

    def _deform(
        self, cells: Cells, trial: Trial, every: bool = False
    ) -> tuple[Floats, Floats, Joint]:
        """Deformations (n, c) and their derivatives (n, c, m), of the components with a law."""
        n, k, kept = len(cells), len(self.dofs), self._kept(cells)
        u = np.zeros((n, 2 * k + 2))
        u[:, kept] = trial.u
        vectors = np.r_[0:6, k : k + 6]
        joint = Joint(cells, *self._arms(cells), u[:, vectors] if trial.large else None)
        rates = np.tile(np.hstack([-np.eye(k), np.eye(k), np.zeros((k, 2))]), (n, 1, 1))
        rates[:, :6, vectors] = joint.rates
        if "tip_motion" in cells.properties:  # in the joint's axes, which turn with the nodes
            local = cells["tip_motion"].reshape(n, 4, 3) @ cells["axes"].mT
            rates[:, :6, -2:] = local.reshape(n, 2, 6).mT * (-1, 1)
        deformation = np.einsum("ncm,nm->nc", rates, u)
        if trial.large:
            deformation[:, :6] = joint.deformation + times(rates[:, :6, -2:], u[:, -2:])
        rows = list(range(k)) if every else self._columns
        return deformation[:, rows], rates[:, rows, kept], joint

    def _parts(
        self, cells: Cells, trial: Trial, deformation: Floats
    ) -> Iterator[tuple[Law, Floats, Floats]]:
        """Each law with its deformation and its columns of the state."""
        start = 0
        for law, strain in zip(self._laws_on(cells), deformation.T.copy(), strict=True):
            new = law.initial_state(np.zeros(len(cells)))
            end = start + new.shape[1]
            yield law, strain, new if trial.state is None else trial.state[:, start:end]
            start = end

    def _forces(
        self, cells: Cells, trial: Trial, deformation: Floats
    ) -> tuple[Floats, Floats, Floats]:
        """Forces (n, c), their slopes (n, c) and the trial state."""
        found: list[tuple[Array, Array, Array]] = []
        for law, strain, state in self._parts(cells, trial, deformation):
            if trial.state is None:
                slope = law.first_branch(np.zeros(len(cells))).slope
                found.append((slope * strain, slope, state))
            else:
                found.append(law.respond(strain, state, trial.frozen))
        forces, slopes, states = zip(*found, strict=True)
        return np.column_stack(forces), np.column_stack(slopes), np.hstack(states)

    def _stress_stiffness(self, cells: Cells, joint: Joint, forces: Floats) -> Floats:
        n, k, kept = len(cells), len(self.dofs), self._kept(cells)
        every = np.zeros((n, k))
        every[:, self._columns] = forces
        vectors = np.r_[0:6, k : k + 6]
        matrix = np.zeros((n, 2 * k + 2, 2 * k + 2))
        matrix[:, vectors[:, None], vectors] = joint.stress_stiffness(every[:, :6])
        return np.ascontiguousarray(matrix[:, kept, kept])

    def _check_position(self) -> None:
        self._check("position", least=0)
        if np.any(self.position > 1):
            raise ModelError(
                f"{type(self).__name__}: position is {self.position}. "
                "Give a fraction from 0, at the first node, to 1, at the second."
            )


def directions(owner: str, name: str, given: Any) -> Floats:
    """One vector, or one for each cell, as rows of unit length."""
    vectors = np.array(number(owner, name, given), ndmin=2)
    if vectors.ndim != 2 or vectors.shape[1] != 3 or not vectors.any(axis=1).all():
        raise ModelError(f"{owner}: {name} is {given}. Give a vector (x, y, z) that is not zero.")
    return vectors / _size(vectors)[:, None]


def frame(cells: Cells, x: Floats, up: Floats) -> Floats:
    """(n, 3, 3) axes with the first along the unit vectors `x` and the third toward `up`."""
    y = np.cross(up, x)
    cells.require(_size(y) > 1e-6, "`up` lies along the first axis. Give an `up` across it.")
    y /= _size(y)[:, None]
    return np.stack([x, y, np.cross(x, y)], axis=1)


def _size(vectors: Floats) -> Floats:
    return np.linalg.norm(vectors, axis=-1)


def _congruent(rates: Floats, slopes: Floats) -> Floats:
    return np.swapaxes(rates, 1, 2) @ (slopes[..., None] * rates)
