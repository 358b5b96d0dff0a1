"""The tangent stiffness of a cross-section whose fibres have different moduli."""

import numpy as np

from fem_core import AnalysisError
from fem_core.base import Floats
from fem_elements.materials.inelastic.columns import ColumnLaw, tangent_ratio
from fem_elements.materials.inelastic.hardening import Hardening
from fem_elements.sections import CrossSection, Fibres


def fibres_for(section: CrossSection, law: ColumnLaw) -> Fibres:
    """Fibres fine enough for this law. An elastic core shrinks fibre by fibre, so it needs many."""
    if law != "residual":
        return section.fibres(16)
    return section.fibres(48) if callable(section.residual) else section.fibres(256, across=8)


def tangent_moments(
    fibres: Fibres, law: ColumnLaw, stress: Floats, limit: Floats, hardening: Hardening
) -> tuple[Floats, Floats]:
    """(q, 4, 4) ∫(Et / E) s sᵀ dA for s = (1, y, z, ω), at q places along beams, and (q,) what
    residual stress and yielding add to the Wagner coefficient ∫σ ρ² dA, over fy.

    Args:
        fibres: (q, f) arrays.
        stress: (q, f) elastic stress over fy.
        limit: (q,) fp / fy.
        hardening: at each place.
    """
    shapes = np.stack([np.ones_like(stress), fibres.y, fibres.z, fibres.omega], axis=1)
    if law == "residual":
        ratio, actual = _elastic_core(shapes, fibres.area, fibres.residual, stress, hardening)
    else:
        actual = stress
        if np.abs(stress).max() > 1:
            actual = _elastic_core(shapes, fibres.area, np.zeros_like(stress), stress, hardening)[1]
        ratio = tangent_ratio(law, actual, limit[:, None], hardening)
    # The difference is self-equilibrated, so ρ may be taken from any pole.
    wagner = np.sum((actual - stress) * (fibres.y**2 + fibres.z**2) * fibres.area, axis=1)
    return _moments(shapes, ratio * fibres.area), wagner


def _elastic_core(
    shapes: Floats, area: Floats, residual: Floats, stress: Floats, hardening: Hardening
) -> tuple[Floats, Floats]:
    """Each fibre's Et / E and its actual stress, under the forces of `stress`.

    What a yielded fibre sheds, the others take up: Newton's method finds the strain, in units of
    the yield strain, at which fibres that are elastic up to fy, and then harden, carry those
    forces.
    """
    scale = np.abs(shapes).max(axis=2, keepdims=True)
    shapes = shapes / np.where(scale > 0, scale, 1)
    area = area / area.sum(axis=1, keepdims=True)
    strain = residual + stress
    for _ in range(200):
        carried = hardening.stress(strain)
        ratio = np.where(np.abs(strain) <= 1 + 1e-9, 1.0, hardening.tangent(carried))
        lack = shapes @ (area * (residual + stress - carried))[..., None]
        if np.abs(lack).max() < 1e-9:
            return ratio, carried
        tangent = _moments(shapes, ratio * area) + 1e-14 * np.eye(4)
        step = (np.linalg.solve(tangent, lack).mT @ shapes)[:, 0]
        longest = np.maximum(1, np.abs(strain).max(axis=1, keepdims=True)) / 4
        strain += step / np.maximum(1, np.abs(step).max(axis=1, keepdims=True) / longest)
    raise AnalysisError(
        'The elastic core of a section was not found. Try column="bleich" or a column curve.'
    )


def _moments(shapes: Floats, weights: Floats) -> Floats:
    return shapes * weights[:, None] @ shapes.mT
