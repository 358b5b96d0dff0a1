"""Block Lanczos with full reorthogonalisation and thick restarts (Wu and Simon, 2000)."""

from collections.abc import Callable

import numpy as np

from fem_core.base.arrays import Floats, Ints
from fem_core.base.memory import require_memory
from fem_core.linalg.basis import Basis
from fem_core.linalg.matrix import Matrix


def tolerance(size: int) -> float:
    """The relative residual that ends a search. Eigenvalues are good to about its square."""
    return 1e-10 if size < 20_000 else 1e-5 if size < 200_000 else 1e-4


class Lanczos:
    """The extreme eigenvalues μ of an operator S that is symmetric in the inner product of K.

    The basis V is orthonormal under K, and H = Vᵀ K S V. Blocks find repeated roots, and a solve
    for eight right-hand sides costs less than three for one.

    Args:
        ends: how many of the smallest μ are wanted, and how many of the largest.
        width: vectors per block.
        known: (n, k) approximate eigenvectors to start from, of unit norm.
        shift: σ, if μ = 1 / (λ - σ). Very near to σ, a rough μ gives λ to its last digits.

    Attributes:
        mu: all present estimates, descending.
        residuals: of the wanted ones, each of which is within its residual of an eigenvalue.
    """

    def __init__(
        self,
        K: Matrix,
        operator: Callable[[Floats], Floats],
        ends: tuple[int, int],
        width: int,
        known: Floats,
        shift: float = 0.0,
    ) -> None:
        self._shift = shift
        self._K, self._operator, self._ends, self._width = K, operator, ends, width
        self._random, count = np.random.default_rng(known.shape[1] + width), sum(ends)
        capacity = min(max(2 * count + 5 * width, count + 8 * width, 60), len(K) - 1)
        require_memory(8.0 * capacity * len(K), f"Finding {count} modes")
        self._V, self._H = Basis(len(K), capacity), np.zeros((capacity, capacity))
        self._size = self._coupled = 0
        start = operator(self._noise(width))
        if known.shape[1]:
            start *= 1e-2 / self._norms(start)
            start += known @ self._random.standard_normal((known.shape[1], width))
        self._append(start)

    def run(self, steps: int) -> bool:
        """Take at most so many more steps, and say whether the wanted values have converged."""
        width, (low, high) = self._width, self._ends
        for _ in range(steps):
            if self._size + width > len(self._H):
                self._restart(np.arange(-low - bool(low) * width, high + 3 * width))
            size, new = self._size, slice(self._size - width, self._size)
            block, coupled = self._operator(self._block), slice(self._coupled, size)
            self._H[new, new] = self._turn.T @ self._V.inner(self._pulled, block)
            del self._block, self._pulled  # each is large, and is about to be replaced
            self._V.subtract(block, coupled, self._H[coupled, new])
            correction, self._coupling = self._append(block)
            self._H[new, new] += correction[new]
            self._H[new, size : size + width], self._coupled = self._coupling.T, size - width

            mu, vectors = np.linalg.eigh(self._H[:size, :size], UPLO="U")
            self.mu, self._vectors = mu[::-1], vectors[:, ::-1]
            if size >= low + high:
                wanted = np.arange(-low, high)
                self.residuals = np.linalg.norm(self._coupling @ self._vectors[new, wanted], axis=0)
                sizes = abs(self.mu[wanted])
                relative = np.clip(1e-12 * self._shift * sizes, tolerance(len(self._K)), 1e-3)
                if np.all(self.residuals <= relative * sizes + 1e-15 * abs(mu).max()):
                    return True
        return False

    def pairs(self, count: int) -> tuple[Floats, Floats]:
        """The first `count` wanted μ and their vectors (n, count): the smallest ones, descending,
        and then the largest ones, descending."""
        chosen = np.arange(count) - self._ends[0]
        return self.mu[chosen], self._V.combined(self._vectors[:, chosen])

    def _restart(self, kept: Ints) -> None:
        """Keep some Ritz vectors and the newest block."""
        width, keep, best = self._width, len(kept), self._vectors[:, kept]
        self._V.shrink(best, width)
        self._H[:] = 0
        self._H[range(keep), range(keep)] = self.mu[kept]
        self._H[:keep, keep : keep + width] = (self._coupling @ best[-width:]).T
        self._size, self._coupled = keep + width, 0

    def _append(self, block: Floats) -> tuple[Floats, Floats]:
        """Add a block, made orthonormal. Return its coordinates in the old and the new vectors."""
        size, width = self._size, self._width
        old, new = np.zeros((size, width)), np.eye(width)
        for _ in range(8):
            pulled = self._K @ block
            along, before = self._V.dot(slice(size), pulled), self._V.inner(block, pulled)
            old += along @ new
            scale = np.sqrt(np.maximum(np.diag(before), 1e-300))
            shares, axes = np.linalg.eigh((before - along.T @ along) / scale / scale[:, None])
            roots = np.sqrt(np.maximum(shares, 1e-12))
            turn, new = axes / scale[:, None] / roots, (axes * scale[:, None] * roots).T @ new
            self._V.store(size, block, along, turn)
            # A pass that removes much leaves errors, which would grow from step to step.
            if shares[0] > 1e-3 and np.linalg.norm(along @ turn) < 0.5:
                break
            # What cancels entirely lay in the basis already: go on in a new direction.
            if shares[0] < 1e-12:
                spent = self._norms(block) < 1e-8
                block[:, spent], new[spent] = self._noise(int(spent.sum())), 0
        # `pulled` @ `turn` is K times the block but for `along`, which the next step corrects for.
        self._block, self._pulled, self._turn = block, pulled, turn
        self._size += width
        return old, new

    def _noise(self, width: int) -> Floats:
        noise = self._random.uniform(-1, 1, (len(self._K), width))
        return noise / np.sqrt(self._K.diagonal)[:, None]

    def _norms(self, block: Floats) -> Floats:
        return np.sqrt(np.maximum(np.einsum("ij,ij->j", block, self._K @ block), 1e-300))
