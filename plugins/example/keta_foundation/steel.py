"""Von Mises plasticity in three dimensions, which Keta reduces for bars, fibres and shells."""

from dataclasses import dataclass

import numpy as np

from fem_core import Law

VOLUME = np.array([1.0, 1, 1, 0, 0, 0])
DEVIATOR = np.diag([1, 1, 1, 0.5, 0.5, 0.5]) - np.outer(VOLUME, VOLUME) / 3
TWICE_SHEAR = 2 - VOLUME


@dataclass(frozen=True, eq=False)
class Steel(Law):
    """Radial return, with a yield stress fy + H × the equivalent plastic strain."""

    E: float
    nu: float
    fy: float
    H: float = 0.0

    components = 6

    @property
    def state_layout(self):
        return {"plastic_strain": 6, "equivalent_plastic_strain": 1}

    def update(self, strain, state):
        K, G = self.E / (3 - 6 * self.nu), self.E / (2 + 2 * self.nu)
        elastic = strain - state[:, :6]
        trial = 2 * G[:, None] * (elastic @ DEVIATOR)
        mises = np.maximum(np.sqrt(1.5 * trial**2 @ TWICE_SHEAR), 1e-9 * self.fy)
        normal = trial / mises[:, None]
        flow = np.maximum(mises - self.fy - self.H * state[:, 6], 0) / (3 * G + self.H)
        kept = 1 - 3 * G * flow / mises
        stress = kept[:, None] * trial + np.outer(K * (elastic @ VOLUME), VOLUME)

        flows = flow > 1e-10 * self.fy / self.E  # round-off must not stop a point from unloading
        lost = flows * 3 * G * (kept - self.H / (3 * G + self.H))
        tangent = np.multiply.outer(K, np.outer(VOLUME, VOLUME))
        tangent += np.multiply.outer(2 * G * kept, DEVIATOR)
        tangent -= np.einsum("n,ni,nj->nij", lost, normal, normal)
        growth = np.column_stack([1.5 * flow[:, None] * normal * TWICE_SHEAR, flow])
        return stress, tangent, state + growth
