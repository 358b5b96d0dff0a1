"""Small dense systems inside kernels."""

import math

from fem_core import kernel
from fem_core.base import Floats


@kernel
def solve_in_place(a: Floats, b: Floats, size: int) -> None:
    """Solve the first `size` equations of a positive definite system; NaN if it is not.

    The lower triangle of `a` becomes its Cholesky factor, and `b` the solution.
    """
    for i in range(size):
        for j in range(i + 1):
            rest = a[i, j]
            for k in range(j):
                rest -= a[i, k] * a[j, k]
            a[i, j] = rest / a[j, j] if j < i else math.sqrt(rest)
    substitute(a, b, size)


@kernel
def substitute(a: Floats, b: Floats, size: int) -> None:
    """Overwrite `b` with the solution, given the factor that `solve_in_place` left in `a`."""
    for i in range(size):
        for k in range(i):
            b[i] -= a[i, k] * b[k]
        b[i] /= a[i, i]
    for i in range(size - 1, -1, -1):
        for k in range(i + 1, size):
            b[i] -= a[k, i] * b[k]
        b[i] /= a[i, i]
