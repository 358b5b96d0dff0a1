"""A load that grows on a preloaded structure: where every kind of buckling analysis starts."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from fem_analyses.discretisation.eigenvalues import Eigenproblem, Inner, of_eigenvalues
from fem_analyses.discretisation.estimate import Discretisation, estimating, inner_shapes
from fem_analyses.stability.modes import peak_dofs, warn_if_uncertain
from fem_analyses.stability.preload import Deformed, Preloaded
from fem_core import Cells, MechanismError, ModelError, System
from fem_core.assembly import State, refuse_absent, require_symmetry, warn_if_left_out
from fem_core.base import Floats, Ints, warn
from fem_core.linalg import STRONG, Matrix, lowest_eigenpairs, skew_strength, uncertainty
from fem_core.model import Case

ABSURD = 1e7
"""A factor that would move the structure by this many times its size comes of round-off."""


class GrowingLoad:
    """What a load case adds to a preloaded structure, in proportion to its factor.

    Args:
        owner: the analysis, for messages.
        free: accept a structure without supports, if the load is conservative and stays in balance
            as the structure moves rigidly. A closed ring under pressure is one.

    Attributes:
        u, destabilising: the displacements and -Kg that it adds at factor 1.
        ceiling: a factor beyond this comes of round-off.
    """

    def __init__(
        self, owner: str, base: Preloaded | Deformed, case: Case, free: bool = False
    ) -> None:
        self._owner, self.base, self.system = owner, base, base.system
        self.loading = self.system.loading(case)
        if not self.loading:
            raise ModelError(f"{owner}: there is no load to multiply. Add one, or name its case.")
        warn_if_left_out(self.system, self.loading, base.state.loading)
        refuse_absent(self.system, self.loading)
        try:
            self.u, self.destabilising = self._added()
        except MechanismError:
            if not (free and self._added_if_neutral()):
                raise
        dofs, size = self.system.dofs, self.system.model.nodes.size
        moves = abs(self.u * dofs.lengths)[dofs.kind < 6].max(initial=0)
        self.ceiling = ABSURD * size / moves if moves and size else np.inf

    def _added(self) -> tuple[Floats, Matrix]:
        u, geometric = self.base.added(self.loading)
        return u, -self.system.assemble(geometric, self.base.reduction)

    def _added_if_neutral(self) -> bool:
        """Anchor a free structure, and say whether the anchors carry no force in any mode."""
        if isinstance(self.base, Deformed) or not (rigid := self.base.anchor(self.loading)).size:
            return False
        self.u, self.destabilising = self._added()
        weights = 1 / self.system.dofs.lengths[self.base.reduction.free, None]
        net = abs(self.destabilising @ rigid) * weights
        gross = abs(self.destabilising.to_scipy()) @ abs(rigid) * weights
        neutral = gross.any() and np.all(net <= 1e-7 * gross.max(axis=0))
        return self.is_conservative and bool(neutral)

    @property
    def is_conservative(self) -> bool:
        """Whether the stiffness is symmetric at every factor."""
        return self.base.stiffness.is_symmetric and self.destabilising.is_symmetric

    def warn_if_preload(self) -> None:
        """Warn if the case, which the user did not name, is among those of the preload."""
        if self.loading.factors.keys() <= self.base.state.loading.factors.keys():
            warn(
                f"{self._owner}: the load that grows is the preload itself. "
                "Name it as the case if that is meant."
            )

    def may_flutter(self, factor: float) -> bool:
        """Whether the loads at a factor are far from conservative."""
        if self.is_conservative:
            return False
        loaded = self.base.stiffness.plus(-factor, self.destabilising)
        return skew_strength(loaded, self.base.elastic) > STRONG

    def drop_skew_parts(self) -> None:
        """Go on with the symmetric parts alone, and warn if that may change a factor by 2 %."""
        if self.is_conservative:
            return
        require_symmetry(self.system, self._owner, "`buckling` or `nonlinear`")
        base, K, B = self.base, self.base.stiffness, self.destabilising
        base.stiffness, self.destabilising = K.symmetric_part, B.symmetric_part
        factor = self.eigenpairs(1)[0].max(initial=0)
        if skew_strength(K.plus(-factor, B), base.elastic) > STRONG / 2:
            warn(
                f"{self._owner} takes the loads as conservative, which these are not: the factor "
                "may be too low, or the structure may flutter first. See `flutter` and `nonlinear`."
            )

    def state(self, factor: float) -> State:
        """The linear state under the preload and this multiple of the load."""
        start = self.base.state
        loading = start.loading + self.loading * factor
        return replace(start, u=start.u + factor * self.u, loading=loading)

    def eigenpairs(self, count: int, reverse: bool = False) -> tuple[Floats, Floats]:
        """As many of the lowest `count` elastic buckling factors as exist, and their vectors."""
        base, load = self.base, -self.destabilising if reverse else self.destabilising
        return lowest_eigenpairs(base.stiffness, load, count, base.factor(), self.ceiling)

    def geometric_blocks(self) -> Iterator[tuple[Ints, Floats]]:
        """The cells' parts of the Kg that the load adds."""
        system, state = self._stressing()
        return system.geometric_blocks(state)

    def discretisation(self, factors: Floats, vectors: Floats) -> Discretisation:
        """The mesh's error in elastic factors of one sign."""
        base, (moved, added), sign = self.base, self._stressing(), np.sign(factors[0])
        if not any(estimating(self.system)) or self.may_flutter(factors[-1]):
            return Discretisation(self.system, [], len(factors))
        before, more = self.system.trials(base.state), moved.trials(added)

        def ask(index: int, rows: slice, cells: Cells) -> Inner | None:
            batch = moved.batches[index]
            grown = inner_shapes(batch, batch.cells.take(rows), more[index].take(rows), False)
            if grown is None:
                return None
            held = base.stressed and inner_shapes(batch, cells, before[index].take(rows), False)
            fixed = held.geometric if held else np.zeros(grown.geometric.shape)
            return Inner(fixed, -sign * grown.geometric, grown.orders)

        load = self.destabilising if sign > 0 else -self.destabilising
        problem = Eigenproblem(
            self.system, base.reduction, base.stiffness.symmetric_part, load.symmetric_part
        )
        return of_eigenvalues(problem, abs(factors), vectors, ask)

    def _stressing(self) -> tuple[System, State]:
        """The structure in the shape that the preload gives it, and what the load adds there."""
        system = self.base._moved if isinstance(self.base, Deformed) else self.system
        return system, State(self.u, system.loading(self.loading.factors))

    def shapes(self, stiffness: Matrix, vectors: Floats) -> Floats:
        """(k, DOFs) modes from a stiffness's vectors (free, k), with a largest motion of 1."""
        warn_if_uncertain(uncertainty(stiffness, vectors))
        shapes = np.ascontiguousarray(self.base.reduction.expand(vectors).T)
        shapes /= shapes[range(len(shapes)), peak_dofs(self.system, shapes)][:, None]
        return shapes

    def warn_if_spinning(self, factors: Floats, shapes: Floats) -> None:
        """Warn if a mode twists members that only the analysis holds against spinning."""
        system, free = self.system, self.base.reduction.free
        for factor, x in zip(factors, shapes, strict=True) if len(system.spins.held) else ():
            force = factor * system.times(self.geometric_blocks(), x)
            energy = float(x[free] @ (self.base.stiffness @ x[free]))
            if system.spins.warn_if_holding("the buckling factor", force, x, energy):
                break
