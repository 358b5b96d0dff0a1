"""Checks on what a user gives to a paper's formulas, which take one number for each quantity."""

from typing import Any

import numpy as np

from fem_core import Material, ModelError
from fem_core.base import scalar
from fem_elements.sections import CrossSection


def positive(owner: str, **values: Any) -> None:
    """Refuse any value that is not one positive number."""
    for name, value in values.items():
        scalar(owner, name, value, above=0)


def constant(owner: str, material: Any, name: str) -> float:
    """A material's constant, which must be given and the same everywhere."""
    if not isinstance(material, Material):
        raise ModelError(f"{owner}: the material is {material!r:.60}. Give a Material.")
    return scalar(owner, name, material.require(name, owner))


def uniform(owner: str, name: str, section: Any) -> None:
    """Refuse anything but a section that is the same all along."""
    if not isinstance(section, CrossSection):
        raise ModelError(f"{owner}: {name} is {section!r:.60}. Give a section.")
    for key in ("A", "Iy", "Iz", "J", "Cw"):
        scalar(owner, f"{name}.{key}", getattr(section, key))


def doubly_symmetric(owner: str, name: str, section: Any) -> None:
    """Refuse anything but a uniform section with two axes of symmetry."""
    uniform(owner, name, section)
    radius = np.sqrt((section.Iy + section.Iz) / section.A)
    skew = section.Iyz / (section.A * radius)
    if np.abs([section.ys, section.zs, section.beta_y, section.beta_z, skew]).max() > 1e-6 * radius:
        raise ModelError(
            f"{owner}: the {name} is not doubly symmetric, which the paper's equations assume. "
            "Give one that is, or build a Model of your own."
        )
