"""Open sections on beam types without warping.

With St Venant's stiffness alone such a column would buckle in twist at G J / r0², often far below
its true load. The deck's element has no such mode, and so neither has the beam that stands for it.
"""

import numpy as np

from fem_analyses.stability.elastic import BucklingResult
from fem_core.base import listing, warn
from fem_elements.beams import Beam
from fem_elements.sections import BoxSection, CrossSection, RectangleSection

OPEN = 0.02
"""J / (Iy + Iz) below which twist could govern: a strain of under 1 % buckles the section so."""


def is_open(section: CrossSection) -> bool:
    """Whether a section is as weak in twist as thin open ones are."""
    if isinstance(section, RectangleSection | BoxSection):
        return False
    return bool(np.any(OPEN * (section.Iy + section.Iz) > section.J))


def warn_if_twisting(result: BucklingResult) -> None:
    """Warn of the beams that are kept from buckling in twist, if they come near it."""
    near = []
    for name, group in result.model.groups.items():
        if isinstance(beam := group.element, Beam) and not beam.torsional_buckling:
            s, G = beam.section, beam.material.require("G", "A beam")
            twisting = G * s.J / ((s.Iy + s.Iz) / s.A + s.ys**2 + s.zs**2)
            if np.any(-result.factors[0] * result.forces(name)["N"] > twisting / 2):
                near.append(repr(name))
    if near:
        warn(
            f"The open section of {listing(near)} may buckle in twist at a lower factor, which its "
            "element type cannot show. Use B31OS or B32OS."
        )
