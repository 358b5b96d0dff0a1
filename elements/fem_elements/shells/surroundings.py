"""What a facet takes from the mesh around it."""

from collections.abc import Sequence

import numpy as np
from scipy import sparse

from fem_core import Cells
from fem_core.base import Array, Bools, Floats, Ints
from fem_elements.shells.axes import length
from fem_elements.shells.sides import FOLD, Outlines, meetings

OPTIMAL_BULGE = 1.5
"""Felippa's α_b, which makes a triangle's in-plane bending exact at any aspect ratio."""

LOCKING = 0.4
"""The kink angle times length over thickness beyond which drilling would stiffen bending."""

DEEP = 0.5
"""The L² / R t beyond which a facet no longer bows as a flat plate would."""

BAND = 24
"""How many triangles deep the correction for straight borders reaches."""


def relate(family: Sequence[Cells]) -> list[dict[str, Floats]]:
    """The "drilling" (n,), "bowing" (n, k) and "bulge" (n, 3, 3) of the facets among these batches.

    They are found on the whole mesh, so they do not depend on how it falls into batches.
    """
    found: list[dict[str, Floats]] = [{} for _ in family]
    shares = [np.ones(cells.nodes.shape) for cells in family]
    facets = [i for i, cells in enumerate(family) if cells.shape in ("quad", "triangle")]
    if plates := [i for i in facets if family[i]["rigidity"][:, 3, 3].all()]:
        batches = [family[i] for i in plates]
        drilling, bowing = (_split(part, batches) for part in flat_shares(batches))
        for i, share, bow in zip(plates, drilling, bowing, strict=True):
            shares[i] = share
            found[i] = {"drilling": family[i]["drilling"] * share.min(axis=1), "bowing": bow}
    if triangles := [
        i for i in facets if family[i].shape == "triangle" and family[i]["turns"].any()
    ]:
        batches = [family[i] for i in triangles]
        share = np.concatenate([shares[i] for i in triangles])
        bulges, inner = (_split(part, batches) for part in side_bulges(batches, share))
        for i, bulge, sags in zip(triangles, bulges, inner, strict=True):
            found[i] |= {"bulge": bulge, "bowing": found[i].get("bowing", 1.0) * sags}
    return found


def flat_shares(family: Sequence[Cells]) -> tuple[Floats, Floats]:
    """(s,) twice: how much drilling differences, and bowing, count along each side.

    Both are 1 on flat and folded plates. Where facets of size L stand for a surface of radius R
    they fade as L² / R t grows, and return to 1 as the mesh is refined, for two reasons. At a
    kink ψ between facets, a bending curvature κ looks like an in-plane strain of about κ ψ L,
    which would lock. And a facet that bows between its nodes misses the stretch that this
    takes on a curved surface, so it would buckle on its own too early.
    """
    normal = np.concatenate([cells["axes"][:, 2] for cells in family])
    if (normal == normal[0]).all():
        count = sum(cells.nodes.size for cells in family)
        return np.ones(count), np.ones(count)
    sides = Outlines.of(family)
    owners, ends, vectors, _ = sides
    kink = length(np.cross(normal[owners], normal[meetings(ends, owners)[2]]))
    kink[kink > np.sin(FOLD)] = 0
    thickness = np.concatenate([gyration_thickness(cells["rigidity"]) for cells in family])
    area, size = np.concatenate([cells["area"] for cells in family]), length(vectors)
    longest = sides.largest(size)
    locking = kink * longest / thickness[owners]
    depth = locking * longest * size / area[owners]

    # Only kinks that cross at a node lock: parallel ones are the true folds of a prism.
    kinks = np.einsum("s,sa,sb->abs", locking / size**2, vectors, vectors).reshape(9, -1)
    tensors = np.array([np.bincount(ends.ravel(), part.repeat(2)) for part in kinks])
    trace = tensors[::4].sum(axis=0)
    crossing = (trace**2 - (tensors**2).sum(axis=0)) / np.maximum(2 * trace, 1e-300)
    locking = sides.largest_nearby(crossing[ends[:, 0]])
    return fade(locking / LOCKING), fade(sides.largest_nearby(depth) / DEEP) ** 2


def side_bulges(family: Sequence[Cells], share: Floats) -> tuple[Floats, Bools]:
    """For each side of a triangle, ∫(εx, εy, γxy) dA per difference of end rotations (s, 3), and
    whether it lies within the triangles (s,).

    A side of length L and outward normal n bulges by Allman's parabola, which gives the tensor
    α L² n nᵀ / 12. On the border of the triangles that would call for nodal moments beside the
    nodal forces of a uniform stress, so there the tensor must vanish. Taking one tensor from all
    three sides changes no triangle, so the border's tensors are spread smoothly over the inner
    sides and taken from each. Plain nodal forces and neighbouring quads then pass the patch test,
    and an evenly meshed strip keeps its exact bending.
    """
    owners, ends, vectors, _ = Outlines.of(family)
    axes, vectors = np.concatenate([cells["axes"] for cells in family]), vectors.reshape(-1, 3, 3)
    outward = np.cross(vectors, axes[:, None, 2])
    scale = OPTIMAL_BULGE / 12 * share
    tensors = np.einsum("nsa,nsb->nsab", scale[..., None] * outward, outward)
    numbers, uses, _ = (part.reshape(-1, 3) for part in meetings(ends, owners))
    tensors -= _spread(vectors, numbers, uses == 1, tensors[uses == 1])
    x, y = axes[:, 0], axes[:, 1]
    picks = [np.einsum("na,nb->nab", a, b) for a, b in ((x, x), (y, y), (x, 2 * y))]
    bulges = tensors.reshape(-1, 3, 9) @ np.stack(picks, axis=-1).reshape(-1, 9, 3)
    return bulges.reshape(-1, 3), uses.ravel() > 1


def _split(values: Array, family: Sequence[Cells]) -> list[Array]:
    """Values (s, ...) on the sides of all the batches, as (n, k, ...) for each."""
    parts = np.split(values, np.cumsum([cells.nodes.size for cells in family])[:-1])
    return [
        part.reshape(*cells.nodes.shape, *values.shape[1:])
        for part, cells in zip(parts, family, strict=True)
    ]


def gyration_thickness(rigidity: Floats) -> Floats:
    """(n,) the thickness of a plain plate with the same ratio of bending to stretching rigidity;
    infinite for a membrane, which has no bending to protect."""
    bending, stretching = (np.einsum("nii->n", rigidity[:, i : i + 2, i : i + 2]) for i in (3, 0))
    return np.where(bending > 0, np.sqrt(12 * bending / stretching), np.inf)


def fade(x: Floats) -> Floats:
    """1 for a small x, and 1 / x for a large one."""
    return 1 / np.sqrt(np.sqrt(1 + np.square(x * x)))


def _spread(vectors: Floats, numbers: Ints, border: Bools, given: Floats) -> Floats:
    """(n, 3, 3, 3) the harmonic field on the sides that is `given` on the border.

    It is linear in each triangle, as Crouzeix and Raviart's, and zero beyond the `BAND`.
    """
    from scipy.sparse.linalg import splu

    values = np.zeros((numbers.max() + 1, 9))
    values[numbers[border]] = given.reshape(-1, 9)
    free = np.zeros(len(values), dtype=bool)
    free[numbers[border]] = True
    for _ in range(BAND):
        free[numbers[_touching(free, numbers)]] = True
    free[numbers[border]] = False
    if free.any():
        near = _touching(free, numbers)
        sides, rows = vectors[near], numbers[near]
        blocks = sides @ sides.mT / length(np.cross(sides[:, 0], sides[:, 1]))[:, None, None]
        places = rows.repeat(3, axis=1).ravel(), np.tile(rows, 3).ravel()
        laplacian = sparse.csr_array((blocks.ravel(), places), shape=(len(values),) * 2)[free]
        values[free] = splu(laplacian[:, free].tocsc()).solve(-(laplacian @ values))
    return values[numbers].reshape(-1, 3, 3, 3)


def _touching(marked: Bools, numbers: Ints) -> Bools:
    return marked[numbers[:, 0]] | marked[numbers[:, 1]] | marked[numbers[:, 2]]
