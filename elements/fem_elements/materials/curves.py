"""The `hardening` option of elements that yield point by point."""

from typing import Any

import numpy as np

from fem_core import Material, ModelError
from fem_core.base import Floats, number, unknown

RULES = ("isotropic", "kinematic")


def read_hardening(owner: str, hardening: Any, material: Any, default: str) -> str | Floats:
    """One of `RULES`, or checked rows of (plastic strain, stress) that start at (0, fy)."""
    if (law := getattr(material, "law", None)) and not np.array_equal(hardening, default):
        raise ModelError(
            f"{owner}: hardening has no effect beside the law {law.law_name}, which alone gives "
            "the stress. Leave it out."
        )
    if isinstance(hardening, str):
        if hardening not in RULES:
            raise unknown("hardening", hardening, RULES)
        return hardening
    curve = np.asarray(number(owner, "hardening", hardening, least=0))
    if (
        isinstance(material, Material)
        and material.fy is not None
        and curve.shape[1:] == (2,)
        and len(curve)
    ):
        strain, stress = np.diff(curve, axis=0).T
        starts = curve[0, 0] == 0 and np.allclose(curve[0, 1], material.fy, atol=0)
        if starts and np.all(strain > 0) and np.all(stress >= 0) and not np.any(material.Et):
            return curve
    raise ModelError(
        f"{owner}: hardening is {curve.tolist()}. Give rising rows of (plastic strain, stress) "
        "that start at (0, fy), and a material with that fy and no Et."
    )
