"""The tangent modulus of beams and bars, as a share of Young's modulus.

A law is "bleich", "residual", or a function that takes |stress| / fy and returns Et / E.
"""

from collections.abc import Callable
from typing import TypeAlias

import numpy as np

from fem_core import Cells, Material, ModelError
from fem_core.base import Floats, PerCell, number, unknown, warn
from fem_elements.materials.inelastic.hardening import LEVEL, PERFECT, SOFTEST, Hardening

ColumnLaw: TypeAlias = str | Callable[[Floats], Floats]

UNUSED_HARDENING = (
    "the material hardens by its Et, table or law, but a column curve or function ends at fy and "
    "makes it softer than that, so the load may be too low. To count the hardening use "
    'inelastic_buckling with column="bleich", or nonlinear.'
)


def proportional_limit(material: Material) -> PerCell:
    """fp / fy. Without fp it is 0.5, for which Bleich's law is the Johnson parabola."""
    return 0.5 if material.fp is None or material.fy is None else material.fp / material.fy


def tangent_ratio(
    law: ColumnLaw, stress: Floats, limit: PerCell, hardening: Hardening = PERFECT
) -> Floats:
    """Et / E at `stress` / fy of either sign, where `limit` is fp / fy and broadcasts with it.

    Bleich's law is the `parabola` above the limit. A point or a bar has no pattern of residual
    stress, so "residual" leaves it elastic up to yield. Both fall no lower than the slope of the
    `hardening`, and follow that beyond fy. A function is the whole law.
    """
    t = np.minimum(np.abs(stress), 1.0)
    if callable(law):
        return np.clip(_users_ratio(law, t), SOFTEST, 1.0)
    if law == "bleich":
        top, reach, scale = parabola(limit)
        curve = (1 - t) * (reach + t - top)
        ratio = np.divide(curve, scale, out=np.ones_like(t), where=t > limit)
    elif law == "residual":
        ratio = np.ones_like(t)
    else:
        raise unknown("tangent modulus law", law, ("bleich", "residual"))
    return np.maximum(ratio * (np.abs(stress) <= 1), hardening.tangent(stress)).clip(max=1.0)


def parabola(limit: PerCell) -> tuple[PerCell, PerCell, PerCell]:
    """c, a and b of Et / E = (a² - (t - c)²) / b, which is 1 at t = p = `limit` and 0 at t = 1.

    From p = 1/2 up it is Bleich's t (1 - t) / p (1 - p). For a lower p that would first rise above
    1, so there the top of the parabola is at p itself.
    """
    top = np.minimum(limit, 0.5)
    return top, 1 - top, (1 - top) ** 2 - (limit - top) ** 2


def column_strength(law: ColumnLaw, hardening: Hardening) -> Floats:
    """(n,) the stress over fy at which the law ends."""
    return np.ones_like(hardening.strength) if callable(law) else hardening.strength


def warn_if_unused(cells: Cells, law: ColumnLaw, stress: Floats, hardening: Hardening) -> None:
    """Warn where a function makes cells at a `stress` (n,) softer than they are beyond fy."""
    slope = hardening.slopes[:, 0]
    if callable(law) and (slope > LEVEL).any():
        unused = (slope > LEVEL) & (tangent_ratio(law, stress, 1.0) < slope)
        if unused.any():
            warn(f"In {cells.labels(unused)}: {UNUSED_HARDENING}")


def _users_ratio(law: Callable[[Floats], Floats], t: Floats) -> Floats:
    try:
        given = law(t)
    except (TypeError, ValueError):  # written for one number at a time
        given = np.vectorize(law, otypes=[float])(t)
    ratio = number("column", "Et / E", given, least=0)
    if np.shape(ratio) not in ((), t.shape) or np.any(ratio > 1 + 1e-9):
        raise ModelError(
            f"column: the function gave shape {np.shape(ratio)} and values up to "
            f"{np.max(ratio):g}. Return Et / E, from 0 to 1, for each stress / fy."
        )
    return np.broadcast_to(ratio, t.shape)
