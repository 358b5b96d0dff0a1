"""The lowest positive eigenvalues of K x = λ B x, with none missed.

K is positive definite and B symmetric, perhaps indefinite or singular. Block Lanczos finds the
eigenvalues μ = 1 / (λ - shift) of (K - shift B)⁻¹ B, first with no shift, which is right at any
scale of B. If that is slow, its estimates place a shift among the wanted values, or failing that
just below them; values far apart get a shift each. By Sylvester's law the inertia of K - λ B
counts the eigenvalues below λ, and no answer is given until such a count agrees with it, and
each pair satisfies the equation itself.
"""

import contextlib
from collections.abc import Callable

import numpy as np
import scipy.linalg

from fem_core.base.arrays import EPSILON, Floats
from fem_core.base.errors import AnalysisError, MechanismError
from fem_core.base.memory import require_memory
from fem_core.base.threads import one_blas_thread
from fem_core.linalg.general import SLIGHT, general_eigenpairs, skew_strength
from fem_core.linalg.lanczos import Lanczos, tolerance
from fem_core.linalg.matrix import Matrix
from fem_core.linalg.solvers import Factor

DENSE = 150
"""Up to this many DOFs, and ten more per mode, every eigenvalue is computed."""
RANGE = 1e12
"""Eigenvalues this many times larger than the smallest in magnitude are round-off of infinity."""
WIDE = 30
"""A ratio of wanted eigenvalues that one shift may not span when B is indefinite."""
UNCERTIFIED = (
    "The lowest {} eigenvalues could not be found and certified. Look for extremely stiff or "
    "short cells, and use links in their place; or try the other solver."
)
ROUND_OFF = (
    "The equations are too ill-conditioned for an eigen-analysis: round-off is as large as the "
    "stiffness of the softest mode. Use fewer, longer cells, or links and ties in place of very "
    "stiff ones."
)
HOPELESS = 0.3
"""The `uncertainty` from which an eigenvalue is not worth giving."""
BRACKETS = (1.0, 1e-2, 1e-4, 1e-6, 1e-8)
"""Relative widths of the slices that are tried in turn, until one parts a cluster."""
SETTLED = 0.1
"""The relative residual below which an estimate is near enough to place a shift just above it."""
ROUNDS, FIRST_STEPS = 12, 5


def lowest_eigenpairs(
    K: Matrix, B: Matrix, count: int, factor: Factor, ceiling: float = np.inf
) -> tuple[Floats, Floats]:
    """Eigenvalues (k,), ascending, and vectors (n, k), given the factorisation of K.

    Fewer than `count` come back if no more exist below `ceiling`. If the matrices are far from
    symmetric, only the real eigenvalues come back, and they are not certified.
    """
    count = min(count, len(K))
    if not count or not B.data.any():
        return np.empty(0), np.empty((len(K), 0))
    if not (K.is_symmetric and B.is_symmetric):
        return _unsymmetric(K, B, count, factor, ceiling)
    pencil = _Shifted(K, B, factor)
    del factor  # a large model has room for one factorisation at a time
    try:
        if len(K) <= DENSE + 10 * count:
            values, vectors = _dense(K, B, count, ceiling)
        else:
            with one_blas_thread(len(K)):
                values, vectors = _sparse(K, B, count, ceiling, pencil)
        check_eigenpairs(K, B, values, vectors)
    except (_Unsure, np.linalg.LinAlgError) as error:
        _refuse_round_off(K)
        told = isinstance(error, _Unsure)
        raise AnalysisError(str(error) if told else UNCERTIFIED.format(count)) from None
    if len(values) < count or uncertainty(K, vectors).max() > HOPELESS:
        _refuse_round_off(K)
    return values, vectors


def _unsymmetric(
    K: Matrix, B: Matrix, count: int, factor: Factor, ceiling: float
) -> tuple[Floats, Floats]:
    """Those of the symmetric parts if the skew ones are slight, and otherwise the real ones.

    A real pair has xᵀ K x = λ xᵀ B x, so none lies below the lowest of the symmetric parts.
    """
    shift, reach = 0.0, 0.0
    if not factor.negatives:
        part = K.symmetric_part
        values, vectors = lowest_eigenpairs(part, B.symmetric_part, count, part.factor(), ceiling)
        if not len(values) or skew_strength(K.plus(-values[-1], B), K) < SLIGHT:
            return values, vectors
        shift, reach = 0.9 * values[0], min(ceiling, WIDE * values[-1])
        if not B.is_symmetric:  # far above those values, a real one comes of the mesh
            ceiling = reach
    values, vectors, searched = np.empty(0), np.empty((len(K), 0)), 0.0
    # Each search covers a disc about its shift. Complex and negative values may fill it.
    for _ in range(ROUNDS):
        asked = 4 * count + 20
        found, mixed = general_eigenpairs(K.plus(-shift, B), B, asked)
        edge = np.inf if len(found) < asked else shift + 0.999 * abs(found).max()
        found += shift
        # A skew part splits a repeated root into a pair that is all but real.
        real = abs(found.imag) < SLIGHT * found.real
        kept = np.flatnonzero(real & (found.real > searched) & (found.real <= min(edge, ceiling)))
        kept = kept[np.argsort(found[kept].real)]
        mixed = mixed[:, kept] / mixed[abs(mixed[:, kept]).argmax(axis=0), kept]
        values = np.append(values, found[kept].real)
        vectors = np.hstack([vectors, mixed.real + mixed.imag])
        if len(values) >= count or edge >= reach:
            return values[:count], vectors[:, :count]
        shift = searched = edge
    raise AnalysisError(UNCERTIFIED.format(count))


def check_eigenpairs(K: Matrix, B: Matrix, values: Floats, vectors: Floats) -> None:
    """Refuse pairs whose residual K x - λ B x is large, by products with the matrices alone.

    Forces are weighed by the diagonal. The allowance is a share of K x and of √(xᵀ K x), so it
    grows neither with λ nor with the size of x.
    """
    elastic = K @ vectors
    weights = 1 / (abs(K.diagonal)[:, None] + abs(B.diagonal)[:, None] * abs(values))
    residual, force = (
        np.sqrt(np.einsum("ij,ij,ij->j", weights, each, each))
        for each in (elastic - values * (B @ vectors), elastic)
    )
    energy = np.sqrt(abs(np.einsum("ij,ij->j", vectors, elastic)))
    allowed = 1e-3 * force + max(1e-6, 10 * tolerance(len(K))) * energy
    for mode in np.flatnonzero(~(residual < allowed)):
        raise _Unsure(
            f"Mode {mode} fails its check: it leaves {residual[mode] / force[mode]:.2%} of its "
            "elastic forces unbalanced. Use links in place of extremely stiff or short cells, or "
            "try the other solver."
        )


class _Unsure(AnalysisError):
    """A search has failed, perhaps through round-off."""


def _refuse_round_off(K: Matrix) -> None:
    """Refuse a stiffness whose softest mode, found by inverse iteration, is lost in round-off."""
    factor, scale = K.factor(), abs(K.diagonal)[:, None]
    q: Floats = np.random.default_rng(0).uniform(-1, 1, (len(K), 1))
    for _ in range(3):
        q = factor.solve(scale * q / np.sqrt(np.sum(scale * q**2)))
    if not uncertainty(K, q)[0] < HOPELESS:
        raise AnalysisError(ROUND_OFF)


def _sparse(
    K: Matrix, B: Matrix, count: int, ceiling: float, pencil: "_Shifted"
) -> tuple[Floats, Floats]:
    known: Floats = np.empty((len(K), 0))
    width = 4 if count < 3 else 8
    for attempt in range(ROUNDS):
        shift, factor = pencil.shift, pencil.factor()
        below, operator = factor.negatives, _operator(B, factor)
        search = Lanczos(K, operator, (below, max(count - below, 0)), width, known, shift)
        del known
        converged = search.run(FIRST_STEPS + max(count, below) // width)
        if not converged and (attempt or _promising(search.mu, count, width)):
            converged = search.run((60 if attempt > 2 else 20) + 3 * count // width)
        elif not converged:
            converged = _settle(search, count)
        if shift == 0:
            ceiling = min(ceiling, RANGE / max(abs(search.mu).max(), 1e-300))
        mu, known = search.pairs(count)
        settled = bool(search.residuals[-1] < SETTLED * mu[-1])
        del search, operator, factor
        pencil.release()
        with np.errstate(divide="ignore"):
            values: Floats = shift + 1 / mu
        real = (values > 0) & (values < ceiling)
        values, known = values[real], np.ascontiguousarray(known[:, real])
        if len(values) < count:
            count = min(count, count_below(K, B, ceiling))
            converged = converged and len(values) >= count
            if not count:
                return values[:0], known[:, :0]
        if converged:
            values, known = _projected(K, B, known[:, :count])
            counted = below >= count and values[-1] < shift  # by the shift's own inertia
            if counted or not (missing := _missing(K, B, values, known)):
                return values, known
            width = min(width + missing, max(width, count + 1))
        elif attempt > 3 or (
            attempt > 1 and (len(values) < count or values[-1] > WIDE * values[0])
        ):
            break
        else:
            most = 0 if attempt else 2 * count + 2 * width
            pencil.move(values[:count], count, ceiling, most, settled)
    return _sliced(K, B, count, ceiling)


def count_below(K: Matrix, B: Matrix, value: float) -> int:
    """How many eigenvalues lie between 0 and `value`."""
    try:
        return K.plus(-value, B).factor().negatives
    except MechanismError:  # `value` is an eigenvalue
        return K.plus(-value * (1 - 1e-7), B).factor().negatives


def uncertainty(K: Matrix, vectors: Floats) -> Floats:
    """(k,) a bound on the relative error that rounding K's entries gives each eigenvalue."""
    return EPSILON * (K.diagonal @ vectors**2) / abs(np.einsum("ij,ij->j", vectors, K @ vectors))


def _dense(K: Matrix, B: Matrix, count: int, ceiling: float) -> tuple[Floats, Floats]:
    require_memory(56.0 * len(K) ** 2, f"Finding {count:,} modes of {len(K):,} equations")
    scale = 1 / np.sqrt(K.diagonal)
    k, b = (scale * matrix.to_scipy().toarray() * scale[:, None] for matrix in (K, B))
    mu, vectors = scipy.linalg.eigh(b, k)
    kept = np.flatnonzero(mu > max(1 / ceiling, abs(mu).max() / RANGE))[::-1][:count]
    values, vectors = 1 / mu[kept], scale[:, None] * vectors[:, kept]
    if len(kept) and _missing(K, B, values, vectors):
        raise _Unsure(UNCERTIFIED.format(count))
    return values, vectors


def _sliced(K: Matrix, B: Matrix, count: int, ceiling: float) -> tuple[Floats, Floats]:
    """A shift for each slice that holds eigenvalues, where these lie too far apart for one, or
    so close together that only a very near shift tells them apart."""
    # Not ceiling / RANGE², or the first trial would be an eigenvalue.
    low = 0.3 * ceiling / RANGE**2
    vectors: Floats = np.empty((len(K), 0))
    while (found := vectors.shape[1]) < count:
        high = ceiling
        for width in BRACKETS:
            while high > (1 + width) * low:
                middle = np.sqrt(low) * np.sqrt(high)
                low, high = (low, middle) if count_below(K, B, middle) > found else (middle, high)
            if (more := min(count_below(K, B, high), count) - found) < 1:
                raise _Unsure(UNCERTIFIED.format(count))
            operator = _operator(B, K.plus(-low, B).factor())
            search = Lanczos(K, operator, (0, more), more + 4, vectors[:, :0], low)
            if search.run(200 if width == BRACKETS[-1] else 30):
                break
        else:
            raise _Unsure(UNCERTIFIED.format(count))
        low, vectors = high, np.hstack([vectors, search.pairs(more)[1]])
    values, vectors = _projected(K, B, vectors)
    if values.min() <= 0 or _missing(K, B, values, vectors):
        raise _Unsure(UNCERTIFIED.format(count))
    return values, vectors


def _operator(B: Matrix, factor: Factor) -> Callable[[Floats], Floats]:
    return lambda block: factor.solve(B @ block)


def _promising(mu: Floats, count: int, width: int) -> bool:
    """Whether the wanted values stand well clear of the rest, so that no shift is needed."""
    last, beyond = mu[count - 1], mu[min(count + width, len(mu)) - 1]
    return bool(last - beyond > 0.4 * (beyond - mu[-1]) and beyond < 0.4 * mu[0])


def _settle(search: Lanczos, count: int) -> bool:
    """Go on while the last estimate has nearly settled, since that saves a factorisation."""
    for _ in range(FIRST_STEPS):
        enough = SETTLED * search.mu[count - 1]
        if not enough <= search.residuals[-1] < 2 * enough:
            break
        if search.run(1):
            return True
    return False


def _margin(K: Matrix, vectors: Floats) -> float:
    """The relative distance from which inertia can tell a value from an eigenvalue."""
    return min(max(1e-6, tolerance(len(K)), 10 * uncertainty(K, vectors).max()), 0.2)


def _projected(K: Matrix, B: Matrix, vectors: Floats) -> tuple[Floats, Floats]:
    """Rayleigh-Ritz, which rids the values of the round-off in the solves."""
    mu, mix = scipy.linalg.eigh(vectors.T @ (B @ vectors), vectors.T @ (K @ vectors))
    return 1 / mu[::-1], vectors @ mix[:, ::-1]


def _missing(K: Matrix, B: Matrix, values: Floats, vectors: Floats) -> int:
    """How many eigenvalues were missed, counting up to just below the last cluster found."""
    margin = _margin(K, vectors)
    last = len(values) - 1
    while last and values[last - 1] > values[last] * (1 - 2 * margin):
        last -= 1
    return abs(count_below(K, B, values[last] * (1 - margin)) - last)


class _Shifted:
    """K - shift B, and the choice of the shift from estimates of the wanted eigenvalues."""

    def __init__(self, K: Matrix, B: Matrix, factor: Factor) -> None:
        self._K, self._B = K, B
        self.shift = self._under = 0.0
        self._over = np.inf
        self._factor: Factor | None = factor

    def factor(self) -> Factor:
        if self._factor is None:
            self._factor = self._K.plus(-self.shift, self._B).factor()
        return self._factor

    def release(self) -> None:
        self._factor = None

    def move(self, estimates: Floats, count: int, ceiling: float, most: int, settled: bool) -> None:
        """Move among the wanted values, or close below them, with at `most` so many below.

        Estimates lie above their eigenvalues, the later ones far above unless they have `settled`.
        A shift above the last saves the factorisation that would count them.
        """
        complete = len(estimates) == count
        if most and complete:
            among = 1.01 * estimates[-1] if settled else 1.05 * estimates[(count - 1) // 2]
            if self._moves_to(among, most):
                return
        self.shift = self._under
        lowest = min(estimates[0] if len(estimates) else ceiling, self._over)
        spread = estimates[-1] - estimates[0] if complete and count > 1 else np.inf
        distance = lowest - self.shift
        if self.shift and distance < max(1e-4 * lowest, min(spread, lowest) / 4):
            return
        gap = np.clip(spread / 4, 0.03 * distance, 0.1 * distance)
        trial, retreat = lowest - gap, 1 + 2 * gap / lowest
        for _ in range(60):
            if not self._moves_to(trial, most * complete):
                lowest = trial
            elif lowest < 2 * self.shift:
                return
            trial = max(lowest / retreat, np.sqrt(self.shift * lowest))
            retreat = min(retreat**3, 1e4)

    def _moves_to(self, trial: float, most: int) -> bool:
        """Take a shift if at most so many eigenvalues lie below it."""
        self.release()
        with contextlib.suppress(MechanismError):
            factor = self._K.plus(-trial, self._B).factor()
            if factor.negatives:
                self._over = min(self._over, trial)
            else:
                self._under = trial
            if factor.negatives <= most:
                self.shift, self._factor = trial, factor
        return self._factor is not None
