"""Choosing how to solve with a stiffness that only a few loads will meet.

Each strategy saves work in the factorisation and spends some in every solution. It is tried only
where its predicted work is less, and gives way to the next if its iteration does not converge.
"""

import functools
from collections.abc import Callable

from fem_core.base.errors import MechanismError
from fem_core.linalg.attempts import Attempting
from fem_core.linalg.condensation import condensed
from fem_core.linalg.matrix import Matrix
from fem_core.linalg.refinement import refined
from fem_core.linalg.solvers import Factor


def for_few_solves(stiffness: Matrix, exact: Callable[[Factor | None], Factor]) -> Factor:
    """A frame's translations alone, or else single precision, or else the whole factorisation.

    Args:
        exact: checks the whole factorisation, after making it if it is given None.
    """
    reserve = functools.partial(_in_single_precision, stiffness, exact)
    joints = stiffness.pattern.joints if stiffness.is_symmetric else None
    if joints is not None and (attempt := condensed(stiffness, *joints)):
        return Factor(Attempting(stiffness, attempt, reserve).solve, 0)
    return reserve()


def _in_single_precision(stiffness: Matrix, exact: Callable[[Factor | None], Factor]) -> Factor:
    try:
        factor = stiffness.factor(rough=True)
    except MechanismError:
        return exact(None)
    if not factor.rough:
        return exact(factor)
    if factor.negatives:
        del factor  # a large model has room for one factorisation at a time
        return exact(None)
    attempt = functools.partial(refined, stiffness, factor)
    return Factor(Attempting(stiffness, attempt, lambda: exact(None)).solve, 0)
