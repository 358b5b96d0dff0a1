"""Sparse symmetric factorisation with inertia, behind one small interface."""

import contextlib
import os
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import sparse

from fem_core.base.arrays import Floats, Ints
from fem_core.base.errors import AnalysisError, MechanismError, unknown
from fem_core.base.memory import require_memory, sparing_address_space
from fem_core.base.threads import thread_count
from fem_core.linalg.band import Band
from fem_core.linalg.uncoupled import Uncoupled

LARGE = 3000
"""Equations from which threaded ordering and a search for uncoupled parts pay."""
HEAVY = 1_500_000
"""Entries of a factor from which threads pay."""
OFTEN = 3
"""Factorisations of one light pattern after which a band solver is considered."""
DISSECT = 15_000
"""Flops per matrix entry from which nested dissection may repay the time that it takes."""
BULKY = 15
"""Entries of the factor per matrix entry from which single precision repays its refinement."""
SINGULAR = "The stiffness matrix is singular."


@dataclass(frozen=True)
class Factor:
    """A factorised matrix A.

    Attributes:
        solve: b -> A⁻¹ b, for one right-hand side (n,) or several (n, k).
        negatives: how many eigenvalues of A are negative, by Sylvester's law of inertia.
        rough: it is in single precision, and needs `refinement`.
    """

    solve: Callable[[Floats], Floats]
    negatives: int
    rough: bool = False


class Solver:
    """Factorises matrices with one pattern: a lower triangle in compressed columns.

    The backend is "rslab" or "scipy"; by default `KETA_SOLVER`, else "rslab".
    """

    def __init__(self, indptr: Ints, indices: Ints, backend: str | None = None) -> None:
        name = os.environ.get("KETA_SOLVER") or "rslab" if backend is None else backend
        if not isinstance(name, str) or name not in BACKENDS:
            raise unknown("solver", name, BACKENDS)
        self._whole, self._parts = BACKENDS[name](), BACKENDS[name]()
        self._indptr, self._indices = indptr, indices
        self._uncoupled: Uncoupled | None = None
        self._may_split = len(indptr) > LARGE

    def factor(self, data: Floats, rough: bool = False) -> Factor:
        """Factorise the matrix with these entries; `rough` allows single precision."""
        if len(self._indptr) == 1:
            return Factor(np.array, 0)
        if not np.isfinite(data.sum()):
            raise AnalysisError("The stiffness overflows. Check the properties and their units.")
        if self._may_split:
            uncoupled = self._uncoupled or Uncoupled(self._indptr, self._indices, data)
            if uncoupled.worthwhile and (parts := uncoupled.split(data)) is not None:
                self._uncoupled = uncoupled
                return self._factor_parts(uncoupled, *parts, rough)
            self._may_split = False
        return self._whole.factor(self._lower(data), rough)

    def flops(self) -> float:
        """The work of one factorisation, or 0 if the backend does not predict it."""
        return self._whole.flops(self._lower(np.ones(len(self._indices))))

    def _lower(self, data: Floats) -> sparse.csc_array:
        shape = (len(self._indptr) - 1,) * 2
        return sparse.csc_array((data, self._indices, self._indptr), shape=shape)

    def _factor_parts(
        self, where: Uncoupled, lower: sparse.csc_array, diagonal: Floats, rough: bool
    ) -> Factor:
        if not diagonal.all():
            raise MechanismError(SINGULAR)
        factor = self._parts.factor(lower, rough)
        if not len(diagonal):
            return factor

        def solve(b: Floats) -> Floats:
            x = np.empty(b.shape)
            x[where.coupled] = factor.solve(b.take(where.coupled, axis=0))
            x[where.alone] = (b.take(where.alone, axis=0).T / diagonal).T
            return x

        return Factor(solve, factor.negatives + int(np.count_nonzero(diagonal < 0)), factor.rough)


class _Rslab:
    """Supernodal L D Lᵀ; the ordering of the first matrix serves the later ones."""

    def __init__(self) -> None:
        self._symbolic: Any = None
        self._band: Band | None = None
        self._uses = self._fill = 0
        self._fitting: set[str] = set()  # the precisions whose factors fit in memory

    def flops(self, lower: sparse.csc_array) -> float:
        return float((self._symbolic or _analysed(lower)).estimate_memory()["factor_flops"])

    def factor(self, lower: sparse.csc_array, rough: bool) -> Factor:
        if self._symbolic is None:
            self._symbolic = _analysed(lower)
            self._fill = self._symbolic.factor_nnz
        self._uses += 1
        if self._uses == OFTEN and lower.shape[0] > LARGE and self._fill <= HEAVY:
            band = Band(lower)
            self._band = band if band.flops < 2 * self.flops(lower) else None
        if self._band is not None and (banded := self._band.solver(lower.data)) is not None:
            return Factor(banded, 0)
        if rough and self._fill > BULKY * lower.nnz:
            with contextlib.suppress(MechanismError):
                return self._supernodal(lower, rough=True)
        return self._supernodal(lower, rough=False)

    def _supernodal(self, lower: sparse.csc_array, rough: bool) -> Factor:
        threads = _live_pool(thread_count() if self._fill > HEAVY else 1)
        data, precision = lower.data, "float32" if rough else "float64"
        if precision not in self._fitting:
            needed = self._symbolic.memory_plan(precision, threads=threads)["peak_bytes"]
            require_memory(
                needed + rough * data.nbytes, f"Factorising {lower.shape[0]:,} equations"
            )
            self._fitting.add(precision)
        options = {"factor_dtype": "float32"} if rough else {}
        try:
            # Tiles wider than rslab's own save a tenth of the time, on frames and shells alike.
            factor = self._symbolic.factor(data, threads=threads, cmod_tile_min=128, **options)
        except RuntimeError as error:
            raise MechanismError(SINGULAR) from error

        def solve(b: Floats) -> Floats:
            b = np.ascontiguousarray(b, dtype=float)
            single = b.size == len(b)
            return factor.solve(b.ravel()).reshape(b.shape) if single else factor.solve_many(b)

        return Factor(solve, factor.inertia[1], rough)


@sparing_address_space()
def _analysed(lower: sparse.csc_array) -> Any:
    """rslab's analysis: by minimum fill, and by nested dissection if that leaves much work."""
    import rslab

    size = lower.shape[0]
    return rslab.analyze(
        lower,
        path="ldlt",
        threads=_live_pool(thread_count() if size > LARGE else 1),
        ordering="auto",
        race_candidates=["amf"],
        race_nd_min_n=LARGE,
        race_nd_min_work=DISSECT * lower.nnz,
        race_assumed_workers=1,
        race_eager_nd_min_nnz=2**62,
        # On space frames of many shapes these save a tenth of the flops over rslab's defaults.
        nd_max_imbalance=0.3,
        nd_coarsen_floor=30,
    )


_pool_owners: dict[int, int] = {}


def _live_pool(threads: int) -> int:
    """A thread count whose pool works in this process.

    rslab keeps a pool for each count. A fork copies the pools without their threads, and using
    one would hang, so a child takes the next count that its ancestors did not use.
    """
    while _pool_owners.setdefault(threads, os.getpid()) != os.getpid():
        threads += 1
    return threads


class _Scipy:
    """SuperLU held to diagonal pivots, so that the diagonal of U is D."""

    def flops(self, lower: sparse.csc_array) -> float:
        return 0

    def factor(self, lower: sparse.csc_array, rough: bool) -> Factor:
        from scipy.sparse.linalg import splu

        # SuperLU predicts nothing; this is the fill of a surface mesh, and a low guess for a solid.
        size = lower.shape[0]
        require_memory(12 * lower.nnz * np.log2(size + 1), f"Factorising {size:,} equations")
        matrix = sparse.csc_array(lower + sparse.tril(lower, -1).T)
        matrix.indices = matrix.indices.astype(np.intc)
        matrix.indptr = matrix.indptr.astype(np.intc)
        try:
            lu = splu(
                matrix, "MMD_AT_PLUS_A", diag_pivot_thresh=0.0, options={"SymmetricMode": True}
            )
        except RuntimeError as error:
            raise MechanismError(SINGULAR) from error
        if not np.array_equal(lu.perm_r, lu.perm_c):  # it met a zero on the diagonal
            raise MechanismError(SINGULAR)
        return Factor(lu.solve, int(np.count_nonzero(lu.U.diagonal() < 0)))


BACKENDS: dict[str, type[_Rslab] | type[_Scipy]] = {"rslab": _Rslab, "scipy": _Scipy}
