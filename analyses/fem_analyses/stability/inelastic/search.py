"""The load factor at which a structure that softens with its stresses bifurcates.

At a factor λ the stresses are those of linear theory. They give a reduced stiffness Kt(λ), and
with it the eigenvalues ν of (Kt + ν Kg) x = 0, where Kg belongs to all loads at that factor. The
structure bifurcates where ν = 1. Putting λ ← ν λ diverges, since Kt falls steeply near yield, so
λ is stepped up until the inertia of Kt + Kg shows an instability, and Brent's method ends it.
"""

from collections.abc import Callable, Collection, Iterator, Mapping
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from fem_analyses.stability.growing import GrowingLoad
from fem_analyses.stability.preload import Preload, Preloaded, past_buckling, preloaded
from fem_core import AnalysisError, MechanismError, Model, UnsupportedError
from fem_core.assembly import State
from fem_core.base import Floats, Ints, collecting, reporting
from fem_core.linalg import Matrix, count_below, lowest_eigenpairs
from fem_core.model import Case

STEPS = (0.25, 0.5, 0.7, 0.8, 0.9, 0.95, 0.98, 0.99, 0.999, 0.9999)
"""Shares of the yield factor to try. At yield itself the laws are singular."""
ACCURACY = 1e-8


class Eigenstate(NamedTuple):
    """The lowest ν (k,) and x (free, k) of `stiffness` x = ν `load` x, at a factor."""

    factor: float
    stiffness: Matrix
    load: Matrix
    values: Floats
    vectors: Floats

    def polished(self, mode: int) -> Floats:
        """A mode, rid of the traces of others by a step of inverse iteration."""
        shifted = self.stiffness.plus(-self.values[mode] * (1 - 1e-5), self.load)
        return shifted.factor().solve(self.load @ self.vectors[:, mode])


class LoadPath(GrowingLoad):
    """The linear states of a structure under a fixed preload and a growing load."""

    base: Preloaded

    def __init__(
        self, owner: str, model: Model, case: Case, preload: Preload, solver: str | None
    ) -> None:
        base = preloaded(model, preload, solver)
        if not isinstance(base, Preloaded):
            raise UnsupportedError(
                f"{owner} works with the stresses of linear theory, but the preload has large "
                "displacements. Give a load case or a static result."
            )
        super().__init__(owner, base, case)
        self.drop_skew_parts()
        if case is None:
            self.warn_if_preload()

    def destabilising_at(self, factor: float) -> Matrix:
        """-Kg of the preload and this multiple of the load."""
        return (self.base.elastic - self.base.stiffness).plus(factor, self.destabilising)

    def elastic(self, count: int) -> Eigenstate:
        """The lowest elastic buckling factors, as many of `count` as exist."""
        return Eigenstate(1.0, self.base.stiffness, self.destabilising, *self.eigenpairs(count))

    def first_yield(self, ratio: Callable[[State], float]) -> float:
        """The factor at which `ratio`, a convex function of the state, reaches 1, or inf."""
        from scipy.optimize import brentq

        if (start := ratio(self.state(0.0))) >= 1:
            raise AnalysisError(
                f"The preload and initial forces alone stress the structure to {start:.3g} times "
                "fy, or the stress to which it hardens. Reduce them, and check the units of fy."
            )
        high = 1.0
        while (reached := ratio(self.state(high))) < 1:
            if high > min(self.ceiling, 1e100):
                return np.inf
            high *= min(max(2, 2 / max(reached, 1e-300)), 1e3)
        return brentq(lambda f: ratio(self.state(f)) - 1, 0, high, xtol=1e-300, rtol=1e-12)


@dataclass(frozen=True, eq=False)
class Softening:
    """A load path whose batches number `soft` lose stiffness by `theory`."""

    path: LoadPath
    soft: Collection[int]
    theory: Mapping[str, Any]

    def stiffness(self, factor: float) -> Matrix:
        """Kt at a factor."""
        with collecting():  # of states that may never be reached; `caution` speaks for the last
            return self.path.system.assemble(self.blocks(factor))

    def caution(self, factor: float) -> None:
        """Issue the elements' warnings about their reduced stiffness at a factor."""
        for _ in self.blocks(factor):
            pass

    def eigenstate(self, factor: float, count: int) -> Eigenstate:
        """The lowest `count` eigenvalues at a factor; zeros if Kt is unstable by itself."""
        stiffness, load = self.stiffness(factor), self.path.destabilising_at(factor)
        try:
            factorised = stiffness.factor()
        except MechanismError:
            factorised = None
        if factorised is None or factorised.negatives:
            return Eigenstate(factor, stiffness, load, np.zeros(count), np.empty((len(load), 0)))
        ceiling = max(self.path.ceiling / factor, 2.0) if factor else 1e3
        pairs = lowest_eigenpairs(stiffness, load, count, factorised, ceiling)
        return Eigenstate(factor, stiffness, load, *pairs)

    def bifurcations(
        self, wanted: int, elastic: Floats, limit: float, knee: float = np.inf
    ) -> list[Eigenstate]:
        """The states at which modes 0, 1, ... set in, as many of `wanted` as do below `limit`.

        `elastic` are the elastic factors, which are tried too. So are those up to the `knee`, at
        which hardening begins.
        """
        if unstable := self._unstable(0.0):
            raise past_buckling(unstable)
        steps = np.concatenate(
            [np.outer([limit, knee], STEPS).ravel(), elastic * 1.001, elastic * 1.1]
        )
        found: list[Eigenstate] = []
        low = 0.0
        with reporting("Inelastic buckling") as report:
            for high in np.unique(steps[(steps <= STEPS[-1] * limit) & np.isfinite(steps)]):
                report(f"factor {high:.6g}")
                for mode in range(len(found), min(self._unstable(high), wanted)):
                    # The twin of a repeated root comes from the same solution, to be independent.
                    twin = mode and _margin(found[-1], mode) < 10 * ACCURACY
                    found.append(found[-1] if twin else self._root(mode, wanted, low, high, report))
                if len(found) == wanted:
                    break
                low = high
        return found

    def _root(
        self, mode: int, count: int, low: float, high: float, report: Callable[[str], None]
    ) -> Eigenstate:
        """The state just past the root, so that it shows the mode even where a law jumps."""
        from scipy.optimize import brentq

        past: list[Eigenstate] = []

        def margin(factor: float) -> float:
            report(f"factor {factor:.6g}")
            state = self.eigenstate(factor, count)
            value = _margin(state, mode)
            # The low end may itself be the root, and is tried before the high end.
            if value <= ACCURACY and not (past and past[0].factor < factor):
                past[:] = [state]
            return 0.0 if abs(value) <= ACCURACY else value

        brentq(margin, low, high, xtol=1e-300, rtol=ACCURACY, maxiter=500)
        if past[0].vectors.shape[1] <= mode:
            raise AnalysisError(
                f"At factor {past[0].factor:.6g} the initial forces alone buckle the softened "
                "structure. Apply them as a preload instead."
            )
        return past[0]

    def _unstable(self, factor: float) -> int:
        """How many modes are unstable at a factor."""
        return count_below(self.stiffness(factor), self.path.destabilising_at(factor), 1.0)

    def blocks(self, factor: float) -> Iterator[tuple[Ints, Floats]]:
        """The matrices that make up Kt at a factor, with their DOFs."""
        system = self.path.system
        trials = system.trials(self.path.state(factor))
        for index, batch in enumerate(system.batches):
            if index in self.soft:
                chunks = batch.matrices("reduced_stiffness", trials[index], self.theory)
            else:
                chunks = batch.matrices("stiffness")
            for rows, matrices in chunks:
                yield batch.dofs[rows], matrices
        yield from system.initial_link_blocks()


def _margin(state: Eigenstate, mode: int) -> float:
    """1 - 1/ν: positive while the mode is stable, and linear in the factor while it is elastic."""
    return 1 - 1 / max(state.values[mode], 1e-3) if mode < len(state.values) else 1.0
