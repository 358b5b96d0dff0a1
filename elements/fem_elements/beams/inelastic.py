"""The beam in inelastic buckling, and its bending for effective lengths.

Stresses are those of the linear state. A section with a shape is softened fibre by fibre, which
moves its centroid and its shear centre. One given by constants is softened as a whole, for its
most stressed point. St Venant's torsion takes the root of the mean Et / E, after Bleich.
"""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from fem_core import Cells
from fem_core.base import Array, Floats, Ints, times, warn
from fem_elements.beams import kernels
from fem_elements.beams import shapes as s
from fem_elements.beams.linear import Linear, coordinates, deformation_stiffness
from fem_elements.beams.outputs import Pose, normal_stress
from fem_elements.materials.inelastic.columns import ColumnLaw, tangent_ratio, warn_if_unused
from fem_elements.materials.inelastic.fibres import fibres_for, tangent_moments
from fem_elements.materials.inelastic.hardening import SOFTEST, Hardening
from fem_elements.sections import CrossSection, Fibres

FLEXURE = [kernels.EIY, kernels.EIZ, kernels.EIYZ, kernels.ECW]
GAUSS = 0.5 + np.array([-1, 1]) / np.sqrt(12)
STATIONS = np.linspace(0, 1, 9)
"""Where a cell is searched for its largest stress."""
BLOCK = 64
"""Cells whose fibres are held in memory at once."""
UNUSED_PATTERN = (
    "the section has a residual stress pattern, which the default law does not read: Bleich's "
    'allows for residual stress by fp alone. Give column="residual" to use the pattern, or '
    'column="bleich" to leave it out.'
)


def hardening_of(cells: Cells, rule: str | Floats) -> Hardening:
    """The curve beyond fy, for the beam's option `hardening`."""
    return Hardening.of_material(cells["E"], cells["fy"], cells["Et"], cells["fu"], rule)


def yield_ratio(pose: Pose, section: CrossSection) -> Floats:
    """(n,) largest normal stress over fy."""
    cells = pose.cells
    cells.require(
        np.isfinite(cells["fy"]),
        "inelastic buckling needs the material's fy. Give Material(..., fy=).",
    )
    rows, resultants = _sampled(pose, STATIONS)
    ratio = _peak_stress(pose, section, rows, resultants)
    if section.points is None:
        radii = np.sqrt(np.column_stack([cells["Iy"], cells["Iz"]]) * cells["A"][:, None])
        unseen = np.sum(np.abs(resultants[:, 4:6]) / radii[rows], axis=1) / cells["fy"][rows]
        if unseen.max() > 0.1:
            warn(
                "A Beam in bending has a Section without stress points, so only its axial stress "
                "softens it and the buckling load may be too high. Give Section(..., points=), or "
                "a shape such as ISection."
            )
    return ratio.reshape(len(cells), -1).max(axis=1)


def reduced_stiffness(
    linear: Linear, pose: Pose, section: CrossSection, rule: str | Floats, theory: Mapping[str, Any]
) -> Floats:
    """(n, m, m) stiffness with the tangent moduli of `theory["column"]`.

    With `theory["effective"]`, only axial compression softens the beam, and EA stays.
    """
    cells, law = pose.cells, theory["column"]
    rows, resultants = _sampled(pose, GAUSS)
    effective = theory.get("effective", False)
    cells.require(
        np.full(len(cells), law != "residual" or section.residual is not None),
        'column="residual" needs a pattern. Give one, as in ISection(..., residual="rolled").',
    )
    if theory.get("by_default") and section.residual is not None:
        warn(f"In {cells.label(0)}: {UNUSED_PATTERN}")
    if effective:
        stress = np.maximum(-resultants[:, 0], 0) / (cells["A"] * cells["fy"])[rows]
    else:
        stress = _peak_stress(pose, section, rows, resultants)
    hardening = hardening_of(cells, rule)
    warn_if_unused(cells, law, np.maximum(stress[::2], stress[1::2]), hardening)
    hardening = hardening.take(rows)
    if effective or section.outline is None:
        ratio = _cell_mean(tangent_ratio(law, stress, cells["limit"][rows], hardening))
        flexure = cells["rigidity"][:, FLEXURE] * ratio[:, None]
        ends, wagner = linear.joints.jacobian, np.zeros_like(ratio)
    else:
        moments, wagner = _fibre_moments(pose, section, law, hardening, rows, resultants)
        ratio = moments[:, 0, 0] / cells["A"]
        flexure, ends = _about_tangent_axes(linear, moments)

    rigidity, GJ = cells["rigidity"].copy(), cells["rigidity"][:, kernels.GJ]
    rigidity[:, FLEXURE] = flexure
    rigidity[:, kernels.GJ] = np.maximum(np.sqrt(ratio) * GJ + wagner * cells["fy"], SOFTEST * GJ)
    if not effective:
        rigidity[:, kernels.EA] *= ratio
    soft = replace(cells, properties={**cells.properties, "rigidity": rigidity})
    return kernels.congruent(coordinates(soft, ends), deformation_stiffness(soft))


def bending(linear: Linear, pose: Pose, mode: Floats) -> dict[str, Array]:
    """What `Element.bending` asks for, about the principal axes nearest to y and z."""
    cells = pose.cells
    h, Iy, Iz, Iyz = (cells[name] for name in ("length", "Iy", "Iz", "Iyz"))
    angle = np.arctan2(-2 * Iyz * np.copysign(1, Iy - Iz), np.abs(Iy - Iz)) / 2
    cos, sin = np.cos(angle), np.sin(angle)
    principal = np.array([[cos, sin], [-sin, cos]]).transpose(2, 0, 1)
    inertia = np.array([[Iy, -Iyz], [-Iyz, Iz]]).transpose(2, 0, 1)

    z = times(linear.per_dof, mode)
    chord, arc, sway, wave = (
        times(principal, z[:, first : first + 2])
        for first in (s.CHORD_Y, s.ARC_Y, s.SWAY_Y, s.WAVE_Y)
    )
    normal = np.array([axis not in (cells.plane or "") for axis in "xyz"], dtype=float)
    facing = np.abs(times(principal, cells["axes"][:, 1:] @ normal))
    resultants = _sampled(pose, STATIONS)[1].reshape(len(cells), -1, 7)
    return {
        "length": h,
        "A": cells["A"],
        "E": cells["E"],
        "fy": cells["fy"],
        "I": np.einsum("nai,nij,naj->na", principal, inertia, principal),
        "bends": facing > 1e-6 if cells.plane else np.ones((len(cells), 2), dtype=bool),
        "N": resultants[..., 0].min(axis=1),
        "mean_N": resultants[..., 0].mean(axis=1),
        "force": np.maximum(
            np.abs(resultants[..., :3]).max(axis=(1, 2)),
            np.abs(resultants[..., 3:6]).max(axis=(1, 2)) / cells.member_length,
        ),
        "curvature": (4 * arc**2 + 12 * sway * wave) / h[:, None],
        "slope": (chord**2 + arc**2 / 3 + wave**2 / 5) * h[:, None],
        "drift": chord * h[:, None],
    }


def _sampled(pose: Pose, places: Floats) -> tuple[Ints, Floats]:
    """Each cell's row once for each place along it, and the section forces there."""
    rows = np.repeat(np.arange(len(pose.cells)), len(places))
    return rows, pose.resultants(rows, np.tile(places, len(pose.cells)))


def _peak_stress(pose: Pose, section: CrossSection, rows: Ints, resultants: Floats) -> Floats:
    cells = pose.cells
    points = np.zeros((1, 3)) if section.points is None else section.points
    if points.ndim == 3:
        points = points[cells["section_row"].astype(int)]
    return np.abs(normal_stress(cells, rows, resultants, points)).max(axis=1) / cells["fy"][rows]


def _fibre_moments(
    pose: Pose,
    section: CrossSection,
    law: ColumnLaw,
    hardening: Hardening,
    rows: Ints,
    resultants: Floats,
) -> tuple[Floats, Floats]:
    """`tangent_moments` of each cell."""
    table = np.stack([np.atleast_2d(column) for column in fibres_for(section, law)], axis=2)
    blocks = []
    for start in range(0, len(rows), 2 * BLOCK):
        part = slice(start, start + 2 * BLOCK)
        cells = pose.cells.take(rows[part])
        fibres = table[cells["section_row"].astype(int)]
        stress = normal_stress(cells, np.arange(len(cells)), resultants[part], fibres[..., :3])
        stress /= cells["fy"][:, None]
        cut = Fibres(*np.moveaxis(fibres, 2, 0))
        blocks.append(tangent_moments(cut, law, stress, cells["limit"], hardening.take(part)))
    moments, wagner = (_cell_mean(np.concatenate(part)) for part in zip(*blocks, strict=True))
    return moments, wagner


def _cell_mean(values: Floats) -> Floats:
    """The mean over each cell's two Gauss points."""
    return (values[::2] + values[1::2]) / 2


def _about_tangent_axes(linear: Linear, moments: Floats) -> tuple[Floats, Floats]:
    """The `FLEXURE` rigidities about the softened section's own centroid and shear
    centre, and the end displacements (n, 15, m) of those."""
    cells = linear.cells
    mean = moments[:, 0, 1:] / moments[:, :1, 0]
    central = moments[:, 1:, 1:] - mean[:, :, None] * moments[:, :1, 1:]
    # ω = a y + b z + a part that does no work on bending: the shear centre has moved.
    shift = np.linalg.solve(central[:, :2, :2], central[:, :2, 2:])[..., 0]
    Cw = central[:, 2, 2] - np.sum(shift * central[:, :2, 2], axis=1)
    flexure = np.column_stack([central[:, 1, 1], central[:, 0, 0], central[:, 0, 1], Cw])

    ends = linear.joints.jacobian.copy()
    u, v, w, rx, ry, rz, warp = np.moveaxis(ends[:, :14].reshape(len(cells), 2, 7, -1), 2, 0)
    a, b, y0, z0, omega0, ys, zs = np.hstack([shift, mean, cells["centre"]]).T[..., None, None]
    u += z0 * ry - y0 * rz - (omega0 + b * zs + a * ys) * warp
    v += a * rx
    w += b * rx
    ry -= b * warp
    rz += a * warp
    return cells["E"][:, None] * flexure, ends
