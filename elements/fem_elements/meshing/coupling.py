"""Joining a section of shells to the node of a beam."""

import numpy as np
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components

from fem_core import Group, Model, ModelError
from fem_core.base import Floats, Ints, flag, unknown
from fem_core.model import NodeIds
from fem_elements.sections.walls import Walls
from fem_elements.sections.warping import solve_warping

KINDS = ("distributing", "rigid")


def couple(
    model: Model, node: int, section: NodeIds, *, kind: str = "distributing", warping: bool = True
) -> None:
    """Join the nodes of a cut through shells to one node, such as the end of a beam.

    Args:
        node: where a beam ends, or a bare node to load or hold. A beam's lies on the centroid.
        section: the shells' nodes on the cut, such as `Extrusion.nodes(at=0)`.
        kind: "distributing" spreads the node's forces by area, as beam theory spreads normal
            stress, and leaves the section free to distort. The node's `warp` follows the
            section's, φ' = -Σ A ω u / Σ A ω², so a bimoment passes through.
            "rigid" acts as a thick end plate, which stops warping on both sides.
        warping: False leaves the node's `warp` out of the coupling.
    """
    flag("couple", "warping", warping)
    warping = flag("couple", "warping", warping)
    if not isinstance(kind, str) or kind not in KINDS:
        raise unknown("kind of coupling", kind, KINDS)
    ids, centre = np.unique(model.ids(section, "couple")), model.ids(node, "couple")
    if centre.size != 1 or centre.item() in ids:
        raise ModelError(
            f"couple: node is {node!r}. Give one node that is not in the section. `model.line` "
            "reuses a shell's node at the same point; `model.node` always makes a new one."
        )
    node = centre.item()
    if kind == "rigid":
        if warping:
            model.fix(node, "warp")
        elif _takes_warping(model, node):  # a link from the beam itself would warp with it
            plate = model.node(*model.xyz[node])
            model.tie(node, plate, "ux uy uz rx ry rz")
            node = plate
        model.rigid_link(node, ids)
        return
    ends, thickness, areas = _cut(model, ids)
    ids, ends = np.unique(ends, return_inverse=True)
    weights = np.bincount(ends.ravel(), areas.ravel()).astype(float)
    if warping and model.plane is None and _takes_warping(model, node):
        rates = _warping_rates(model.xyz[ids], ends, thickness, weights)
        terms = [
            (int(ids[row]), ("ux", "uy", "uz")[axis], rates[row, axis])
            for row, axis in np.argwhere(abs(rates) > 1e-12 * abs(rates).max())
        ]
        if terms:
            model.equation([(node, "warp", -1.0), *terms])
    model.distribute(node, ids, weights)


def _cut(model: Model, ids: Ints) -> tuple[Ints, Floats, Floats]:
    """The shells' sides among some nodes: ends (k, 2), thickness (k,) and each end's area."""
    parts = [
        _sides(group, ids) for group in model.groups.values() if group.reference.dimension == 2
    ]
    if not any(len(part[0]) for part in parts):
        raise ModelError("couple: no side of a shell joins these nodes. Add the shells first.")
    ends, thickness, shares, corners = map(np.concatenate, zip(*parts, strict=True))
    for stray in np.setdiff1d(ids, ends):
        raise ModelError(
            f"couple: {model.describe(stray)} lies on no shell's side within the section. Give "
            "every node along the cut, and only those."
        )
    # A plate that lies in the cut, as a transverse stiffener does, carries nothing across it.
    xyz = model.xyz[corners]
    normals = np.cross(xyz[:, 1] - xyz[:, 0], xyz[:, 2] - xyz[:, 0])
    spread, axes = _principal(model.xyz[ids])
    crossing = abs(normals @ axes[2]) < 0.999 * np.linalg.norm(normals, axis=1)
    kept = crossing | (spread[1] < 1e-6 * spread[0]) | ~crossing.any()
    length = np.linalg.norm(np.diff(model.xyz[ends], axis=1), axis=2)
    return ends[kept], thickness[kept], (shares * length * thickness[:, None])[kept]


def _sides(group: Group, ids: Ints) -> tuple[Ints, Floats, Floats, Ints]:
    """One group's sides in a cut: ends, thickness, each end's share, and the cell's corners."""
    corners = np.array(group.reference.corners)
    local, shares = np.column_stack([corners, np.roll(corners, -1)]), np.array([1 / 2, 1 / 2])
    if group.cells.shape[1] > len(corners):  # two halves, weighted by Simpson's rule
        local = np.column_stack([local.ravel(), np.repeat(corners + len(corners), 2)])
        shares = np.array([1 / 3, 2 / 3])
    cell, side = np.nonzero(np.isin(group.cells, ids)[:, local].all(axis=2))
    given = getattr(group.element, "thickness", None)  # may be one for each node of each cell
    if given is None:
        given = group.element.properties().get("thickness", np.nan)
    thickness = np.broadcast_to(np.transpose(given), group.cells.T.shape).T
    return (
        group.cells[cell[:, None], local[side]],
        np.nan_to_num(thickness[cell[:, None], local[side]].mean(axis=1), nan=1.0),
        np.tile(shares, (len(cell), 1)),
        group.cells[cell, :3],
    )


def _principal(xyz: Floats) -> tuple[Floats, Floats]:
    """How far points spread along their principal axes, most first, and those axes as rows."""
    squares, axes = np.linalg.eigh(np.cov(xyz.T))
    return np.sqrt(abs(squares[::-1])), axes.T[::-1]


def _takes_warping(model: Model, node: int) -> bool:
    """Whether a node is bare, or has an element that warps."""
    there = [group.element for group in model.groups.values() if node in group.cells]
    return not there or any("warp" in element.dofs for element in there)


def _warping_rates(xyz: Floats, ends: Ints, thickness: Floats, weights: Floats) -> Floats:
    """(n, 3) the rate of twist per unit displacement of each node; zero if ω is zero."""
    spread, axes = _principal(xyz)
    network = coo_array((thickness, tuple(ends.T)), (len(xyz),) * 2)
    if spread[2] > 1e-2 * spread[0] or connected_components(network, directed=False)[0] > 1:
        raise ModelError(
            "couple: the section is not one piece in one plane, so it has no warping to pass on. "
            "Check its nodes, or give warping=False."
        )
    yz = (xyz - xyz.mean(axis=0)) @ axes[:2].T
    omega = solve_warping(Walls(yz, ends, thickness)).omega
    # The nodes' own weights must see no warping in any rigid motion.
    plane, root = np.column_stack([np.ones(len(yz)), yz]), np.sqrt(weights)
    omega = omega - plane @ np.linalg.lstsq(plane * root[:, None], omega * root)[0]
    return -np.outer(weights * omega / (weights @ omega**2 or 1.0), np.cross(*axes[:2]))
