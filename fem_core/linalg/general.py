"""Matrices that are complex or not symmetric, as under follower loads or damping.

A real one is A = K + S, with K symmetric and S skew. S changes an eigenvalue of K by about the
square of its strength, which is the largest eigenvalue of K⁻¹ S.
"""

from collections.abc import Callable
from typing import TYPE_CHECKING, Any

import numpy as np
import scipy.linalg
from scipy import sparse

from fem_core.base.arrays import Array, Floats
from fem_core.base.errors import AnalysisError, MechanismError
from fem_core.base.memory import require_memory
from fem_core.linalg.solvers import SINGULAR, Factor

if TYPE_CHECKING:
    from fem_core.linalg.matrix import Matrix

SMALL = 3000
"""Equations up to which an L U factorisation is quicker than iterating with that of K."""
FEW = 8
"""Right-hand sides up to which a larger matrix is solved by that iteration."""
DENSE = 400
"""Equations up to which every eigenvalue is computed."""
SLIGHT, STRONG = 0.03, 0.3
"""Strengths of S: below the first, eigenvalues are those of K to 0.1 %. Above the second, the
inertia of K says little about stability."""


def general_factor(matrix: "Matrix") -> Factor:
    """Solves with the whole matrix; `negatives` is the inertia of a real one's symmetric part."""
    if np.iscomplexobj(matrix.data):
        return Factor(_direct(matrix), 0)
    try:
        part = matrix.symmetric_part.factor()
    except MechanismError:
        return Factor(_direct(matrix), 1)
    if not (skew := matrix.skew_part()).nnz:
        return part
    if len(matrix) <= SMALL:
        return Factor(_direct(matrix), part.negatives)
    scale = _scale(matrix)
    reserve: list[Callable[[Floats], Floats]] = []

    def solve(b: Floats) -> Floats:
        if not reserve and b.size <= FEW * len(b) and not np.iscomplexobj(b):
            columns = [_iterated(part.solve, skew, scale, f) for f in b.reshape(len(b), -1).T]
            if all(each is not None for each in columns):
                return np.array(columns).T.reshape(b.shape)
        if not reserve:
            reserve.append(_direct(matrix))
        return reserve[0](b)

    return Factor(solve, part.negatives)


def strength(change: "Matrix | sparse.csr_array", K: "Matrix") -> float:
    """The size of the largest eigenvalue of K⁻¹ `change`, by power iteration; K is symmetric."""
    solve = K.factor().solve
    q = solve(np.random.default_rng(0).uniform(-1, 1, len(K)) * np.sqrt(abs(K.diagonal)))
    size = np.sqrt(abs(q @ (K @ q)))
    for _ in range(8):
        q = solve(change @ (q / (size or 1.0)))
        size = np.sqrt(abs(q @ (K @ q)))
    return float(size)


def skew_strength(matrix: "Matrix", stiffness: "Matrix") -> float:
    """The strength of the skew part of `matrix` against the symmetric part of `stiffness`."""
    return 0.0 if matrix.is_symmetric else strength(matrix.skew_part(), stiffness.symmetric_part)


def unstable_modes(matrix: "Matrix", factor: Factor, elastic: Callable[[], "Matrix"]) -> int:
    """How many modes of a factorised tangent have lost their static stability.

    Under loads that are far from conservative only the sign of the determinant has a static
    meaning: it changes wherever a neighbouring equilibrium exists. Flutter is not seen.
    """
    if not factor.negatives or matrix.is_symmetric or skew_strength(matrix, elastic()) < STRONG:
        return factor.negatives
    lu = _lu(matrix)
    swaps = sum(len(order) - _cycles(order) for order in (lu.perm_r, lu.perm_c))
    return int(swaps + np.count_nonzero(lu.U.diagonal() < 0)) % 2


def general_eigenpairs(
    K: "Matrix", B: "Matrix", count: int, factor: Factor | None = None
) -> tuple[Array, Array]:
    """The `count` eigenvalues of K x = λ B x nearest to zero, and their vectors; all complex.

    No inertia count certifies that none is missed. Fewer come back if the rest are infinite.
    """
    solve, size = (factor or K.factor()).solve, len(K)
    scale = _scale(K)[:, None]
    # B x reads only these DOFs, so the eigenvalues that are finite belong to them alone.
    whole = B.to_scipy()
    whole.eliminate_zeros()
    read = np.flatnonzero(np.diff(whole.indptr))
    if len(read) <= DENSE + 3 * count:
        motions = solve(whole[:, read].toarray()) / scale[read].T
        mu, mix = scipy.linalg.eig(scale[read] * motions[read])
    else:
        from scipy.sparse.linalg import ArpackError, LinearOperator, eigs

        def product(x: Array) -> Array:
            return scale[:, 0] * solve(whole @ (x / scale[:, 0]))

        operator = LinearOperator((size, size), product, dtype=np.result_type(K.data, B.data))
        try:
            start = np.random.default_rng(0).uniform(-1, 1, size)
            mu, mix = eigs(operator, count + 1, v0=start, tol=1e-11, maxiter=300)
        except ArpackError as error:
            raise AnalysisError(
                f"The lowest {count} eigenvalues under these follower loads were not found: "
                f"{error}. Use `nonlinear`, or loads of fixed direction."
            ) from None
        motions = sparse.diags_array(1 / scale[:, 0])
    kept = np.argsort(-abs(mu), kind="stable")[:count]
    kept = kept[abs(mu[kept]) > 1e-12 * abs(mu).max(initial=0)]
    return 1 / mu[kept].astype(complex), (motions @ mix[:, kept]).astype(complex)


def _direct(matrix: "Matrix") -> Callable[[Array], Array]:
    """Solves by L U. One refinement makes up for the small pivots that keep the factors sparse."""
    lu = _lu(matrix)

    def solve(b: Array) -> Array:
        if np.iscomplexobj(b) and not np.iscomplexobj(matrix.data):
            return solve(b.real) + 1j * solve(b.imag)
        x = lu.solve(b.astype(matrix.data.dtype))
        return x + lu.solve(b - matrix @ x)

    return solve


def _lu(matrix: "Matrix") -> Any:
    from scipy.sparse.linalg import splu

    size, whole = len(matrix), matrix.to_scipy()
    require_memory(2 * whole.data.nbytes * np.log2(size + 1), f"Factorising {size:,} equations")
    whole.indices, whole.indptr = whole.indices.astype(np.intc), whole.indptr.astype(np.intc)
    try:
        return splu(whole, "MMD_AT_PLUS_A", diag_pivot_thresh=1e-6, options={"SymmetricMode": True})
    except RuntimeError as error:
        raise MechanismError(SINGULAR) from error


def _iterated(
    solve: Callable[[Floats], Floats], skew: sparse.csr_array, scale: Floats, b: Floats
) -> Floats | None:
    """(K + S)⁻¹ b by GMRES on the DOFs that S acts on, or None if that is slow or unsure."""
    from scipy.sparse.linalg import LinearOperator, gmres

    rows = np.flatnonzero(np.diff(skew.indptr))
    scale = scale[rows]
    columns, q = skew[:, rows] @ sparse.diags_array(1 / scale), solve(b)
    shape, target = (len(rows),) * 2, scale * q[rows]
    operator = LinearOperator(shape, lambda x: x + scale * solve(columns @ x)[rows], dtype=float)
    found, failed = gmres(operator, target, rtol=1e-10, restart=50, maxiter=2)
    # The tolerance is a share of the target, so it says little of a result that is far smaller.
    if failed or np.linalg.norm(target) > 100 * np.linalg.norm(found):
        return None
    return q - solve(columns @ found)


def _scale(matrix: "Matrix") -> Floats:
    """(n,) what gives all displacements one unit."""
    sizes = abs(matrix.diagonal)
    return np.sqrt(np.maximum(sizes, 1e-16 * sizes.max()))


def _cycles(order: Array) -> int:
    from scipy.sparse.csgraph import connected_components

    links = sparse.csr_array((np.ones(len(order)), order, np.arange(len(order) + 1)))
    return int(connected_components(links, directed=False)[0])
