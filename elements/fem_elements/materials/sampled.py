"""A material's own law at the points of a section: the fibres of a beam, or a shell's layers."""

from fem_core import Cells, Law, UnsupportedError
from fem_core.base import Floats


def require_moduli(cells: Cells, law: Law, moduli: Floats) -> None:
    """Refuse a law, `on` the cells, that does not start with the moduli (n, c, c) of the material.

    Linear analyses use those. It is enough that the law has them in tension or in compression.
    """
    cells.require(
        law.start_error(moduli) <= 0.02,
        f"the law {law.law_name} does not start with the stiffness that the material's E and nu "
        "give. Make them agree.",
    )


def prestressed_state(cells: Cells, law: Law, strain: Floats, stress: Floats) -> Floats:
    """The state of new material at some points of each cell, where `strain` must give `stress`."""
    state = law.initial_state(strain)
    if stress.any():
        gap = abs(law.checked_update(strain, state)[0] - stress).reshape(len(cells), -1)
        cells.require(
            gap.max(axis=1) <= 1e-3 * abs(stress).reshape(len(cells), -1).max(axis=1),
            f"the law {law.law_name} is not linear up to the initial or residual stress. "
            "Give a smaller one.",
        )
    return state


def without_theory(cells: Cells, law: Law) -> UnsupportedError:
    """The error for inelastic buckling, whose theories know only yielding at fy."""
    return UnsupportedError(
        f"In {cells.label(0)}: inelastic buckling has no theory for the law {law.law_name}. "
        "Use `nonlinear` with an imperfection, or a material with fy in place of the law."
    )
