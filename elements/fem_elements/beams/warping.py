"""Torsion inside a cell, from the hyperbolic solutions of Vlasov's equation B'' - k² B = -m."""

import itertools

import numpy as np
from numpy.polynomial.legendre import leggauss

from fem_core import Cells, Loads
from fem_core.base import Floats
from fem_elements.beams import kernels, shapes
from fem_elements.beams.loads import Forces

_DECAYED = 20.0
"""A bimoment has died out after this many decay lengths."""
_RULE = leggauss(16)


def decay(cells: Cells) -> Floats:
    """(n,) k h, the cell's length over the decay length; 0 if the section does not warp."""
    venant, warping = cells["rigidity"][:, [kernels.GJ, kernels.ECW]].T
    ratio = np.divide(venant, warping, out=np.zeros_like(venant), where=warping > 0)
    return cells["length"] * np.sqrt(ratio)


def from_end(kh: Floats, xi: Floats) -> Floats:
    """The bimoment at ξ for a unit one at ξ = 1: sinh(kh ξ) / sinh(kh), without overflow."""
    kh = np.maximum(kh, 1e-9)
    return np.exp(kh * (xi - 1)) * np.expm1(-2 * kh * xi) / np.expm1(-2 * kh)


def from_loads(cells: Cells, loads: Forces, xi: Floats) -> Floats:
    """(r,) the bimoment at ξ of each load, given in local axes, between ends free to warp."""
    total = np.zeros(len(xi))
    if not loads.arm.any():
        return total
    kh, here = np.maximum(decay(cells)[loads.cell, None], 1e-9), loads.share_before(xi)
    reach = _DECAYED / np.maximum(kh[:, 0] * (loads.xi[:, 1] - loads.xi[:, 0]), _DECAYED)
    for start, end in ((np.maximum(here - reach, 0), here), (here, np.minimum(here + reach, 1))):
        at, torque = _torques(loads, start, end)
        near, far = np.minimum(at, xi[:, None]), np.maximum(at, xi[:, None])
        green = np.expm1(-2 * kh * near) * np.expm1(-2 * kh * (1 - far)) / -np.expm1(-2 * kh)
        total += np.sum(torque * green * np.exp(kh * (near - far)) / (2 * kh), axis=1)
    return total * cells["length"][loads.cell]


def missed_work(cells: Cells, loads: Loads) -> Floats | float:
    """(n, 21) the work of torques on the true twist, less that on its cubic in `shapes`.

    The two agree for a torque that is linear over the whole cell. With this, any other also gives
    exact results at the nodes.
    """
    if "force" not in loads or (data := loads["force"].data) is None:
        return 0.0
    partial = (data[:, 1] - data[:, 0] < 1) & data[:, 2:].any(axis=1)
    some = loads["force"].take(np.flatnonzero(partial & (decay(cells)[loads["force"].cell] > 0.02)))
    if some.data is None or not len(some.cell):
        return 0.0
    local = some.value @ cells["axes"][some.cell].mT
    forces = Forces(some.cell, local, some.data[:, :2], some.data[:, 2:])
    kh = decay(cells)[some.cell, None]
    half, coth = kh / 2, 1 / np.tanh(kh / 2)
    parabola = 3 * (half * coth - 1) / half**2
    cubic = 15 * (1 / parabola - 1) / half**2

    work = np.zeros((len(cells), shapes.COORDINATES))
    layer = np.minimum(_DECAYED / kh[:, 0], 0.5)
    cuts = [0 * layer, forces.share_before(layer), forces.share_before(1 - layer), 1 + 0 * layer]
    for start, end in itertools.pairwise(cuts):
        at, torque = _torques(forces, start, end)
        t = 2 * at - 1
        rising, falling = np.exp([kh * (at - 1), -kh * at]) / -np.expm1(-kh)
        arc = (rising + falling - coth) / half - parabola * (t**2 - 1) / 2
        sway = (rising - falling - t) / (half * coth - 1) - cubic * (t**3 - t) / 2
        np.add.at(work[:, shapes.WARP_ARC], some.cell, np.sum(torque * arc, axis=1))
        np.add.at(work[:, shapes.WARP_SWAY], some.cell, np.sum(torque * sway, axis=1))
    return work


def _torques(loads: Forces, start: Floats, end: Floats) -> tuple[Floats, Floats]:
    """Places and point torques (r, g) that stand for a share of each load."""
    at, force = loads.sampled(start, end, _RULE)
    return at, loads.arm[:, :1] * force[..., 2] - loads.arm[:, 1:] * force[..., 1]
