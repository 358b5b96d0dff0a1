"""The numbered system: a model turned into arrays, once, for the analyses to work on."""

import functools
import itertools
from collections.abc import Collection, Iterator, Sequence
from typing import Any, TypeAlias

import numpy as np

from fem_core.assembly.checks.review import warn_if_doubtful
from fem_core.assembly.numbering.batches import make_batches
from fem_core.assembly.numbering.constraints import Constraints
from fem_core.assembly.numbering.dofs import Dofs
from fem_core.assembly.numbering.labels import labels_of
from fem_core.assembly.numbering.loading import Loading, read_case
from fem_core.assembly.numbering.planes import refuse_cell_loads_out_of_plane
from fem_core.assembly.numbering.reduction import Reduction, eliminate
from fem_core.assembly.prestress import Anchorage
from fem_core.assembly.spins import Spins, find_spins
from fem_core.assembly.state import State
from fem_core.base.arrays import Bools, Floats, Ints
from fem_core.base.errors import ModelError, unknown
from fem_core.base.inputs import flag, names
from fem_core.contracts.loads import Loads
from fem_core.contracts.trial import Trial
from fem_core.geometry.rotations import arm_stiffness, turned
from fem_core.linalg.matrix import Matrix
from fem_core.linalg.pattern import Blocks, Pattern
from fem_core.model.groups import Group
from fem_core.model.model import Case, Model
from fem_core.model.records import (
    NodalLoad,
    support_names,
)

CellMatrices: TypeAlias = list[list[tuple[slice, Floats]]]
"""For each batch, its rows and their matrices, chunk by chunk."""
KEPT_BYTES = 2**26


class System:
    """A snapshot of a model with its DOFs numbered and its constraints eliminated.

    Vectors run over all DOFs. Matrices run over the free ones, which `labels` names:
    `System(model).stiffness().to_scipy()`.

    Args:
        without: names of groups and supports to leave out, as in a construction stage. The DOFs
            keep their numbers, and those that only these groups use stay still.
        solver: "rslab" or "scipy".
        rigid_arms: offsets and links leave out warping, as they do in results saved without it.

    Attributes:
        batches: the groups that take part, joined by kind.
        reduction: the map u = T q + G d from the free DOFs.
        spins: the free turns of hinged members, which that map holds.
    """

    def __init__(
        self,
        model: Model,
        *,
        without: Collection[str] = (),
        solver: str | None = None,
        rigid_arms: bool = False,
    ) -> None:
        if not isinstance(model, Model) or not model.groups:
            raise ModelError(f"Got {model!r:.80}. Give a Model with elements, added by model.add.")
        self.model, self.solver = model.copy(), solver
        self.without = frozenset(names("System", "without", without))
        supports = support_names(model.constraints)
        for name in self.without.difference(model.groups, supports):
            raise unknown("group or support", name, [*model.groups, *supports])
        every = make_batches(self.model, self.without)
        self.dofs = Dofs(self.model, every, flag("System", "rigid_arms", rigid_arms))
        self.batches = [batch for batch in every if batch.groups[0].name not in self.without]
        self.constraints = Constraints(self.model, self.dofs, self.without)
        self.spins = Spins.none(self.dofs)
        self.reduction = self.reduction_at(None)
        self._cases: dict[str, Loading] = {}
        self._patterns: tuple[Ints, Pattern] | None = None
        self.spins = find_spins(self)
        self.reduction = self.spins.holding(self.reduction)
        warn_if_doubtful(self.model, self.dofs, self.reduction, self.without)

    @property
    def labels(self) -> list[tuple[int, str]]:
        """(node, DOF name) of each free DOF: the rows and columns of the matrices.

        No two are equal, and `result.displacement(*label)` reads each. The name of a cell's own
        DOF, or of one member's warping at a joint, also has the attributes `group` and `cell`.
        """
        return labels_of(self.dofs, self.reduction.free)

    @property
    def free(self) -> Ints:
        """The place of each of `labels` in a vector over all DOFs, such as `state.u`."""
        return self.reduction.free

    def locate(self, group: Group | str) -> tuple[int, slice]:
        """Which batch holds a group, and in which rows."""
        name = self.model.group(group).name
        if name in self.without:
            raise ModelError(f"Group {name!r} takes no part in this stage. Ask another stage.")
        return self._places[name]

    # Loads

    def loading(self, case: Case = None) -> Loading:
        """A load case, a combination or `{name: factor}` as arrays; `{}` is no load."""
        nothing = tuple(Loads() for _ in self.batches)
        total = Loading(
            {}, np.zeros(self.dofs.size), np.zeros(self.constraints.size), nothing, Loads()
        )
        for name, factor in self.model.factors(case).items():
            if name not in self._cases:
                self._cases[name] = self.read(name)
            total = total + self._cases[name] * factor
        return total

    def nodal_force(self, loading: Loading, u: Floats | None = None) -> Floats:
        """Nodal loads with the moments of their offsets, turned by finite displacements `u`."""
        force = loading.nodal.copy()
        for dofs, forces, arms in self._offsets(loading, u):
            force += self.spread(dofs, np.cross(arms, forces))
        return force

    def applied_force(self, loading: Loading) -> Floats:
        """Nodal loads, and the nodal forces equivalent to the loads on cells."""
        force = self.nodal_force(loading)
        for batch, loads in zip(self.batches, loading.cells, strict=True):
            if loads and (vectors := batch.vector("load_vector", loads)) is not None:
                force += self.spread(batch.dofs, vectors)
        return force

    @functools.cached_property
    def initial_force(self) -> Floats:
        """The internal force with no displacement and no load."""
        force = np.zeros(self.dofs.size)
        for batch in self.batches:
            if (vectors := batch.vector("initial_vector")) is not None:
                force += self.spread(batch.dofs, vectors)
        return force

    @property
    def is_unbalanced(self) -> bool:
        """Whether the initial forces move the structure."""
        force = self.initial_force
        return bool(abs(self.reduction.reduce(force)).max(initial=0) > 1e-13 * abs(force).max())

    @functools.cached_property
    def anchorage(self) -> Anchorage:
        """What holds the initial forces, as a first-order analysis sees it."""
        return Anchorage(self)

    # Between cells and the system

    def gather(self, u: Floats, dofs: Ints) -> Floats:
        """The entries of a vector at DOF numbers; 0 at -1."""
        return np.append(u, 0.0).take(dofs)

    def spread(self, dofs: Ints, values: Floats) -> Floats:
        """The vector that sums values by their DOF numbers, dropping those at -1."""
        sums = np.zeros(self.dofs.size + 1)
        np.add.at(sums, dofs.ravel(), values.ravel())
        return sums[:-1]

    def times(self, blocks: Blocks, u: Floats) -> Floats:
        """The sum of some matrices times a vector, over all DOFs and without assembling them."""
        force = np.zeros(self.dofs.size)
        for dofs, k in blocks:
            force += self.spread(dofs, np.einsum("nij,nj->ni", k, self.gather(u, dofs)))
        return force

    def trials(self, state: State, frozen: bool = False) -> list[Trial]:
        """What a state means for each batch."""
        trials = []
        for index, batch in enumerate(self.batches):
            u = self.gather(state.u, batch.dofs)
            for name, origin in state.origin.items():
                if name in self._places and self._places[name][0] == index:
                    rows = self._places[name][1]
                    u[rows] -= np.where(batch.used[rows], origin[batch.dofs[rows]], 0.0)
            history = None if state.history is None else state.history[index]
            loads = state.loading.cells[index]
            trials.append(Trial(u, loads, history, state.large, frozen, state.branches))
        return trials

    def blocks(
        self, method: str, state: State | None = None, *more: Any
    ) -> Iterator[tuple[Ints, Floats]]:
        """The answers of one of the contract's matrix methods, with their DOF numbers."""
        trials = [None] * len(self.batches) if state is None else self.trials(state)
        for batch, trial in zip(self.batches, trials, strict=True):
            for rows, matrices in batch.matrices(method, trial, *more):
                yield batch.block(matrices, Loads() if trial is None else trial.loads, rows)

    def arm_blocks(
        self, loading: Loading, multipliers: Floats, u: Floats | None = None
    ) -> Iterator[tuple[Ints, Floats]]:
        """The geometric stiffness of offset loads, and of links with the forces `multipliers`."""
        for dofs, forces, arms in self._offsets(loading, u):
            yield dofs, arm_stiffness(forces, arms)
        yield from self.constraints.stiffness(multipliers, u)

    def assemble(self, blocks: Blocks, reduction: Reduction | None = None) -> Matrix:
        """Sum matrices of cells over the free DOFs, into the pattern that is made on first use."""
        reduction = reduction or self.reduction
        free, pattern = self._patterns or (reduction.free, None)
        if pattern is None or not (
            free is reduction.free
            or (np.array_equal(free, reduction.free) and pattern.serves(reduction.T))
        ):
            block = self.dofs.block[reduction.free]
            pattern = Pattern(self._cliques(), reduction.T, block, self.solver)
            if all(batch.cells.nodes.shape[1] <= 2 for batch in self.batches):
                pattern.joints = block, self.dofs.kind[reduction.free]
            self._patterns = (reduction.free, pattern)
        return pattern.assemble(blocks, reduction.T)

    def reduction_at(self, u: Floats | None) -> Reduction:
        """The reduction with the links turned by finite displacements, or unmoved for None."""
        constraints = self.constraints
        if u is not None and not constraints.links:
            return self.reduction
        reduction = eliminate(constraints.gradient(u), constraints.held, constraints.lengths)
        reduction = self.spins.holding(reduction)
        return reduction.keeping(self._active(reduction)) if self.without else reduction

    @functools.cached_property
    def idle(self) -> Reduction:
        """The DOFs that would be free, but that only the groups left out use."""
        whole = eliminate(self.constraints.unmoved, self.constraints.held, self.constraints.lengths)
        return whole.keeping(~self._active(whole))

    # Linear analysis

    def stiffness_blocks(self) -> Iterator[tuple[Ints, Floats]]:
        """The elastic stiffness, with that of the initial forces in elements and links."""
        yield from self.blocks("stiffness")
        yield from self.initial_link_blocks()

    def initial_link_blocks(self) -> Iterator[tuple[Ints, Floats]]:
        """The geometric stiffness of links that carry the elements' initial forces."""
        if self.constraints.links:
            yield from self.constraints.stiffness(self.reduction.multipliers(self.initial_force))

    def geometric_blocks(self, state: State) -> Iterator[tuple[Ints, Floats]]:
        """The geometric stiffness that a linear state adds to `stiffness_blocks`."""
        yield from self.blocks("geometric_stiffness", state)
        multipliers: Floats = np.zeros(self.constraints.size)
        if self.constraints.links:
            force = self.elastic_force(state) - self.applied_force(state.loading)
            multipliers = self.reduction.multipliers(force)
        yield from self.arm_blocks(state.loading, multipliers)

    def stiffness(self) -> Matrix:
        """K, to which `geometric_stiffness` adds."""
        return self.assemble(self.stiffness_blocks())

    def first_order_stiffness(self, known: CellMatrices | None = None) -> Matrix:
        """The K of `static`, in which initial forces also soften what anchors them."""
        anchorage, blocks = self.anchorage.blocks, self.blocks("stiffness")
        if known is not None:
            pairs = zip(self.batches, known, strict=True)
            blocks = (
                batch.block(k, Loads(), rows) for batch, chunks in pairs for rows, k in chunks
            )
        return self.assemble(itertools.chain(blocks, anchorage))

    def cell_stiffnesses(self) -> CellMatrices | None:
        """Every cell's stiffness, to be used more than once; None if that takes much memory."""
        if sum(8 * len(batch) * batch.width**2 for batch in self.batches) > KEPT_BYTES:
            return None
        return [list(batch.matrices("stiffness")) for batch in self.batches]

    def geometric_stiffness(self, state: State) -> Matrix:
        """Kg of a linear state, such as `static(model).state`. Tension stiffens."""
        return self.assemble(self.geometric_blocks(state))

    def mass(self) -> Matrix:
        """M."""
        return self.assemble(self.blocks("mass"))

    def inertia(self, acceleration: Floats) -> Floats:
        """-M a over all DOFs, those of the supports too, for an acceleration over `labels`."""
        if np.shape(acceleration) != self.free.shape:
            raise ModelError(
                f"inertia: the acceleration has shape {np.shape(acceleration)}. Give one value for "
                f"each of the {len(self.free)} free DOFs in system.labels."
            )
        return -self.times(self.blocks("mass"), self.reduction.expand(acceleration))

    def elastic_force(self, state: State) -> Floats:
        """K u over all DOFs, cell by cell, free of the round-off of large rigid translations."""
        return self.elastic_forces([state])[0]

    def elastic_forces(
        self, states: Sequence[State], known: CellMatrices | None = None
    ) -> list[Floats]:
        """`elastic_force` of many states, asking each cell for its stiffness only once."""
        totals = [self.anchorage.force(state) for state in states]
        by_batch = zip(*(self.trials(state) for state in states), strict=True)
        for index, (batch, trials) in enumerate(zip(self.batches, by_batch, strict=True)):
            u = np.stack([trial.u for trial in trials])
            forces = batch.elastic_forces(u, None if known is None else known[index])
            for total, each in zip(totals, forces, strict=True):
                total += self.spread(batch.dofs, each)
        return totals

    @functools.cached_property
    def _places(self) -> dict[str, tuple[int, slice]]:
        return {
            group.name: (index, slice(*batch.starts[place : place + 2].tolist()))
            for index, batch in enumerate(self.batches)
            for place, group in enumerate(batch.groups)
        }

    def _active(self, reduction: Reduction) -> Bools:
        """True for the free DOFs that move some cell which takes part."""
        used = np.zeros(self.dofs.size + 1)
        for batch in self.batches:
            used[batch.dofs[~batch.lent]] = 1
        return abs(reduction.T).T @ used[:-1] > 0

    def _cliques(self) -> list[Ints]:
        """Rows of DOFs that are coupled: by a cell, a link, or the arm of an offset load."""
        cliques = [each.dofs for each in (*self.batches, *self.constraints.links)]
        nodal = (load for load in self.model.loads if isinstance(load, NodalLoad))
        if arms := [load.nodes for load in nodal if load.offset is not None]:
            cliques.append(self.dofs.table[np.concatenate(arms), 3:6])
        return cliques

    def _offsets(self, loading: Loading, u: Floats | None) -> Iterator[tuple[Ints, Floats, Floats]]:
        """The rotation DOFs, forces and present arms of the loads with an offset."""
        for load in loading.offsets.values():
            dofs, arms = self.dofs.table[load.cell, 3:6], np.asarray(load.data)
            yield dofs, load.value, arms if u is None else turned(self.gather(u, dofs), arms)

    def read(self, case: str) -> Loading:
        """One load case, read afresh."""
        prescribed = self.constraints.values(case)
        if prescribed.any() and len(rows := self.reduction.conflict(prescribed)):
            raise ModelError(
                f"Conflicting constraints in load case {case!r}: those on "
                f"{self.constraints.describe(rows)} cannot all hold. "
                "Remove one, or match their values."
            )
        loading = read_case(self.model, case, self.batches, self.dofs, prescribed)
        if self.model.plane is not None:
            for batch, loads in zip(self.batches, loading.cells, strict=True):
                refuse_cell_loads_out_of_plane(self.model.plane, case, batch, loads)
        return loading
