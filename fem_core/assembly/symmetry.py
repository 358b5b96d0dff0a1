"""The refusal of analyses that rest on the reciprocal theorem."""

from fem_core.assembly.system import System
from fem_core.base.errors import UnsupportedError
from fem_core.contracts.loads import Loads
from fem_core.linalg.pattern import skew_parts


def require_symmetry(system: System, analysis: str, instead: str) -> None:
    """Refuse a cell whose `stiffness` is not symmetric, and name the analysis to use instead."""
    for batch in system.batches:
        if batch.element.is_symmetric(Loads()):
            continue
        for rows, stiffness in batch.matrices("stiffness"):
            for ids, _ in skew_parts(batch.cells.ids[rows], stiffness):
                raise UnsupportedError(
                    f"{analysis} needs a symmetric stiffness, but {type(batch.element).__name__}"
                    f".stiffness is not, in {batch.cells.describe(int(ids[0]))}. Use {instead}."
                )
