"""From displacements to strains, resultants, nodal forces and tangents."""

from dataclasses import dataclass

import numpy as np

from fem_core import Cells, Loads, Trial
from fem_core.base import Floats
from fem_elements.shells.corotation import Corotation
from fem_elements.shells.interpolation import STRAINS, Bowing, Interpolation, Sample
from fem_elements.shells.layers import Layered, Layers


@dataclass(frozen=True, eq=False)
class Stressed:
    """n cells under a `Trial`, at their p integration points.

    Attributes:
        sample: the strains' derivatives by the deformation.
        deformation: (n, m) the displacements, less any large rigid motion.
        temperature: (n, p, 2) its rise and its gradient along z, or None.
        strain: (n, p, 9) the strains, less the thermal ones.
        stress: (n, p, 9) the resultants.
        rigidity: (n, p or 1, 9, 9) their derivatives by the strains.
        layered: the layers and their trial state, or None for an elastic section.
        large: the split of a large motion and the cells' bowing, or None for a small one.
    """

    sample: Sample
    deformation: Floats
    temperature: Floats | None
    strain: Floats
    stress: Floats
    rigidity: Floats
    layered: Layered | None
    large: tuple[Corotation, Bowing] | None

    def force_and_tangent(self, cells: Cells) -> tuple[Floats, Floats]:
        """Internal forces (n, m) and their derivatives (n, m, m)."""
        force, tangent = self.sample.force(self.stress), self.sample.stiffness(self.rigidity)
        if self.large is not None:
            corotation, bowing = self.large
            tangent += bowing.stiffness(self.sample.membrane_forces(self.stress))
            corotation.carry(cells, force, tangent)
        return force, tangent


def stressed(
    shape: Interpolation,
    cells: Cells,
    trial: Trial,
    layers: Layers | None = None,
    *,
    initial: bool = True,
) -> Stressed:
    """Evaluate a trial. The section yields if it has `layers` and the trial has a state."""
    sample = shape.sample(cells)
    if trial.large:
        bowing, corotation = shape.bowing(cells, sample), Corotation.of(cells, trial.u)
        deformation, large = corotation.deformation, (corotation, bowing)
        strain, rate = sample.strain(deformation), bowing.rate(deformation)
        strain[..., :3] += (rate @ deformation[:, None, :, None])[..., 0] / 2
        sample.operator[:, :, :3] += rate
    else:
        deformation, large, strain = trial.u, None, sample.strain(trial.u)
    temperature = temperatures(shape, cells, trial.loads)
    if temperature is not None:
        strain[..., :6] -= temperature @ cells["expansion"].mT
    stress = resultants(cells, strain)
    if initial and cells["initial_stress"].any():
        stress += initial_resultants(cells)
    rigidity, layered = cells["point_rigidity"], None
    if layers is not None and trial.state is not None:
        rigidity, layered = layers.integrate(cells, strain, trial.state, stress)
    return Stressed(sample, deformation, temperature, strain, stress, rigidity, layered, large)


def temperatures(shape: Interpolation, cells: Cells, loads: Loads) -> Floats | None:
    """(n, p, 2) the rise in temperature and its gradient along z, or None."""
    if "temperature" not in loads:
        return None
    return shape.values @ loads.total("temperature", len(cells), (cells.nodes.shape[1], 2))


def thermal_resultants(cells: Cells, temperature: Floats) -> Floats:
    """(n, p, 9) the resultants that would strain the section as much as `temperature` does."""
    return resultants(cells, temperature @ cells["expansion"].mT)


def resultants(cells: Cells, strain: Floats) -> Floats:
    """(n, p, 9) the elastic resultants of the first r strains (n, p, r)."""
    rigidity = cells["point_rigidity"][:, :, : strain.shape[-1]]
    if rigidity.shape[1] == 1:
        return strain @ rigidity[:, 0]
    return (strain[:, :, None] @ rigidity)[:, :, 0]


def initial_resultants(cells: Cells) -> Floats:
    """(n, p or 1, 9) the resultants of the initial stress."""
    thickness = np.nan_to_num(cells["point_thickness"])
    stress = np.zeros((*thickness.shape, STRAINS))
    stress[..., :3] = cells["initial_stress"][:, None] * thickness[..., None]
    return stress
