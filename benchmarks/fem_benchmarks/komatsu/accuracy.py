"""How far eqs. (11), (12) and (A.3) lie above the buckling load of the ladder that they describe.

They keep one sine wave, and smear the cross beams along the span. Eqs. (11) and (12) also take the
cross beams as rigid in the vertical plane.
"""

import numpy as np

from fem_benchmarks.komatsu.bridge import Bridge

CLAIMED = 0.05
"""The error that the paper states for its formulas."""
WAVES = 20
POINTS = 200


def series_coefficient(bridge: Bridge, load: str, eta: float, *, distortion: bool = True) -> float:
    """k of eq. (16) from the paper's eqs. (9), (A.1) and (A.2), by Ritz's method with many waves.

    In wave n, P6 becomes n² P6 and W becomes n⁴ W. Eliminating the sway leaves, for the twist φ,
    (twisting - k tipping - k² swaying) φ = 0.
    """
    n, x = np.arange(1, WAVES + 1), (np.arange(POINTS) + 0.5) / POINTS
    waves = np.sin(np.pi * np.outer(n, x))
    diagram, tipping = (4 * x * (1 - x), 8 * eta) if load == "load" else (1.0, 0.0)
    moment = 2 * (waves * diagram) @ waves.T / POINTS
    W = bridge.W if distortion else 0.0
    own = 2 * bridge.girder.Cw / bridge.Cg  # the girders' own warping needs no cross beam
    warping = own + (1 - own) / (1 + W * n**4)
    twisting = (np.pi * n) ** 2 * ((np.pi * n) ** 2 * warping + bridge.P1**2)
    shear = (bridge.P3 - 2) * bridge.P6 * n**2
    swaying = moment * ((1 + shear / 2) / (1 + shear / bridge.P3)) @ moment
    first_order = [
        [np.diag(tipping / twisting), swaying / twisting[:, None]],
        [np.eye(WAVES), np.zeros((WAVES, WAVES))],
    ]
    return float(1 / np.linalg.eigvals(np.block(first_order)).real.max())


def panel_interaction(share: float, P6: float) -> float:
    """The series over the ladder's buckling load, when its moment is a `share` of eq. (14)'s.

    Each girder twists a little between the cross beams well before it buckles there. The
    expression is fitted to FE models of random bridges: see docs/papers/komatsu.md.
    """
    return 1 + 0.2 * share**3 * P6 / (2 + P6)
