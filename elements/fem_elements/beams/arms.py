"""How a point that is joined to a beam moves as the beam's section warps.

By Vlasov's theory, a point at ρ from the shear centre, with the warping ordinate ω, moves against
the section's mean plane by -ω φ' along the beam. The fibre through it winds round the shear centre,
so it turns by -ρ φ'. An arm that left out this turn would bend the beam sideways in every cell
whenever it twists.

That holds along a seam, as under a slab. An arm that stands alone is a post on the nearest wall,
and turns with the fibre there. But such a post would make a hinge of a joint that is meant to be
rigid, so at the end of a member, and on a closed section, it turns with the section as a whole. If
it leads to the centroid, or well away, as to a rigid floor, it also moves with the whole section.
"""

from collections.abc import Hashable, Iterator

import numpy as np

from fem_core import Cells, Load
from fem_core.base import Bools, Floats, Ints, times, warn
from fem_core.contracts import ALONE, BESIDE_LINE, BESIDE_SURFACE, ArmsOn
from fem_elements.sections import CrossSection
from fem_elements.sections.locating import bounds, nearest_wall

MARGIN = 0.25
"""How far outside a section a lone point may lie, as a share of its width and of its depth."""
SEAM_REACH = {BESIDE_LINE: 1.0, BESIDE_SURFACE: 10.0}
"""The same along a seam, as a multiple of the larger of the two."""
CENTRAL = 0.01
"""A point within this share of the radius of gyration lies on the centroid."""
NOTICEABLE = 0.1
"""The share of a load along the beam, and of the section's mean ω, that makes a bimoment."""


def arm_motion(cells: Cells, arms: ArmsOn) -> tuple[Floats, Bools]:
    """`Element.arm_motion`, per unit rate of twist."""
    rows, seam, axes = arms.rows, arms.seam, cells["axes"][arms.rows]
    place = times(axes, arms.arm) - cells["arms"][rows, arms.end]
    Iy, Iz, J, A = (cells[name][rows] for name in ("Iy", "Iz", "J", "A"))
    radii = np.sqrt(np.column_stack([Iz, Iy]) / A[:, None])
    central = np.hypot(*place[:, 1:].T) < CENTRAL * np.hypot(*radii.T)
    turns = arms.through & (np.minimum(Iy, Iz) > J)  # an open section has a far smaller J
    motion, near = np.zeros((len(rows), 6)), np.ones(len(rows), dtype=bool)
    for section, own in _by_section(arms, np.flatnonzero(~central | (seam == BESIDE_SURFACE))):
        row, point = cells["section_row"][rows[own]], place[own, 1:]
        near[own] = _within_reach(bounds(section, row, radii[own]), point, seam[own])
        own, row, point = own[near[own]], row[near[own]], point[near[own]]
        centre = cells["centre"][rows[own]]
        on_wall, omega = nearest_wall(section, row, point, centre)
        on_post = (centre - on_wall) * turns[own, None]
        motion[own, 4:] = np.where(seam[own, None] == ALONE, on_post, centre - point)
        # From the wall a straight arm leads on to the point.
        beyond = np.column_stack([place[own, 0], point - on_wall])
        motion[own, :3] = np.cross(motion[own, 3:], beyond)
        motion[own, 0] -= omega
        motion[own[np.hypot(*(centre - point).T) < 1e-6 * radii[own, 0]], 3:] = 0.0
    return (motion.reshape(-1, 2, 3) @ axes).reshape(-1, 6), near


def warn_of_bimoments(cells: Cells, loads: list[Load]) -> None:
    """A force F along the beam, at a point with the ordinate ω, is also a bimoment F ω."""
    for load in loads:
        if load.kind != "force" or load.data is None:
            continue
        rows, centre = load.cell, cells["centre"][load.cell]
        point = load.data[:, 2:] + centre
        along = abs(times(load.value, cells["axes"][rows, 0])).max(axis=1)
        mean = np.sqrt(cells["Cw"] / cells["A"])[rows]
        omega = np.minimum(abs(load.data[:, 2] * load.data[:, 3]), 3 * mean)  # as on a flange
        lacking = (along > NOTICEABLE * abs(load.value).max(axis=(1, 2))) & point.any(axis=1)
        lacking &= omega > NOTICEABLE * mean
        if lacking.any():
            warn(
                f"In {cells.labels(np.isin(np.arange(len(cells)), rows[lacking]))}: a member load "
                "acts along the beam at a point that warps, but its bimoment is left out. That is "
                f"the force times about {omega[lacking][0]:.2g}. Load a node with offset= instead."
            )


def _by_section(arms: ArmsOn, asked: Ints) -> Iterator[tuple[CrossSection, Ints]]:
    """The arms `asked`, sorted by the shape of their section."""
    used, which = np.unique(arms.element[asked], return_inverse=True)
    numbers: dict[Hashable, int] = {}
    sections = [arms.elements[i].section for i in used]
    shape = np.array([numbers.setdefault(each.key, len(numbers)) for each in sections], int)[which]
    order, counts = np.argsort(shape, kind="stable"), np.bincount(shape)
    for end, count in zip(np.cumsum(counts), counts, strict=True):
        yield sections[which[order[end - 1]]], asked[order[end - count : end]]


def _within_reach(box: Floats, point: Floats, seam: Ints) -> Bools:
    low, high = box[:, 0], box[:, 1]
    reach = MARGIN * (high - low)
    for kind, multiple in SEAM_REACH.items():
        reach[seam == kind] = multiple * (high - low)[seam == kind].max(axis=1, keepdims=True)
    return np.all((low - reach <= point) & (point <= high + reach), axis=1)
