"""The parent cells of the six- and eight-node shapes, and the strains that each may assume.

Strains are sampled at q points: the p integration points, then two Gauss points on each side.
An assumed strain agrees with the sampled one along the sides, and on average. Neighbours so
share most of their constraints, which is what keeps thin shells from locking.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from fem_core import ReferenceCell, reference_cell
from fem_core.base import Floats, Ints
from fem_core.geometry import monomials

GAUSS = 1 / np.sqrt(3)
INSIDE = 1 - 1e-6
"""Normals are taken this near to the nodes, since a quarter-point corner has none of its own."""
RIPPLE = 4.0
"""The extra weight of the part of κξξ and κηη that is not bilinear. Shear is tied only along the
sides, so a quad could bend there and spare its middle, at 1 / (1 + 5 / (1 + RIPPLE)²) of the true
energy. Without the weight that is a sixth, and single cells buckle early."""


class Parent(NamedTuple):
    """Tables for a cell of k nodes.

    Attributes:
        weights: (p,) of the integration points.
        sides: (s, 3) start, end and middle node of each side.
        values, slopes: (q, k + 1) and (q, 2, k + 1) shape functions; the last is the bubble.
        node_slopes: (k, 2, k) those of the nodes' functions at the nodes.
        smooth, to_nodes: (p, p) and (k, p) the linear or bilinear fit to values at the points.
        ripple: (p, p) what `RIPPLE` adds to the curvatures.
        membrane: (3p, 3q) from sampled (εξξ, εηη, γξη) to assumed ones, leaving out their mean.
        shear: (2p, 2q) from sampled (γξ, γη) to assumed ones.
    """

    weights: Floats
    sides: Ints
    values: Floats
    slopes: Floats
    node_slopes: Floats
    smooth: Floats
    to_nodes: Floats
    ripple: Floats
    membrane: Floats
    shear: Floats


def quad8() -> Parent:
    """Serendipity functions at 3 × 3 points. The shear is that of Bathe and Brezzi's MITC9."""
    cell = reference_cell("quad8")
    x, y = _sampling_points(cell).T
    one = np.ones_like(x)
    along_x, along_y = [one, x, y, x * y, y * y], [one, x, y, x * y, x * x]
    return _parent(
        cell,
        bubble={(0, 0): 1, (2, 0): -1, (0, 2): -1, (2, 2): 1},
        membrane=_fields(along_x, along_y, [one, x, y]),
        shear=_fields(along_x, along_y),
        moments=np.array([[0 * x, y * _blind(x), x], [x * _blind(y), 0 * x, y]]).mT,
        ripple=RIPPLE,
    )


def _blind(x: Floats) -> Floats:
    """5 P₂(x). It makes the moments of γξη blind to a bubble in the surface, which the
    serendipity functions lack and a distorted cell would miss."""
    return 5 * (3 * x * x - 1) / 2


def triangle6() -> Parent:
    """Quadratic functions at Dunavant's six points. The shear is that of the MITC7 plate."""
    cell = reference_cell("triangle6")
    x, y = _sampling_points(cell).T
    linear = [np.ones_like(x), x, y]
    swirls = np.array([np.column_stack([y * factor, -x * factor]) for factor in (x, y)])
    return _parent(
        cell,
        bubble={(1, 1): 27, (2, 1): -27, (1, 2): -27},
        membrane=_fields(linear, linear, linear),
        shear=np.vstack([_fields(linear, linear), swirls]),
        moments=np.zeros((0, len(x), 3)),
    )


def _parent(
    cell: ReferenceCell,
    *,
    bubble: dict[tuple[int, int], int],
    membrane: Floats,
    shear: Floats,
    moments: Floats,
    ripple: float = 0.0,
) -> Parent:
    """`membrane` and `shear` span the assumed strains; `moments` weigh further membrane means."""
    nodes, inner, weights, sides = cell.nodes, cell.points, cell.weights, np.array(cell.edges)
    corners, following, points = nodes[sides[:, 0]], nodes[sides[:, 1]], _sampling_points(cell)
    functions = np.hstack([cell.values(points)[:, None], cell.slopes(points)])
    swelling = _monomials(points, list(bubble)) @ list(bubble.values())
    functions = np.dstack([functions, swelling])
    within = INSIDE * nodes + (1 - INSIDE) * corners.mean(axis=0)

    at_points, at_nodes = (monomials(xy, cell.powers[: len(corners)]) for xy in (inner, nodes))
    fit = np.linalg.solve(at_points.T * weights @ at_points, at_points.T * weights)
    tangents = (following - corners).repeat(2, axis=0)
    squares = np.column_stack([tangents**2, tangents.prod(axis=1)])
    return Parent(
        weights=weights.copy(),
        sides=sides,
        values=functions[:, 0].copy(),
        slopes=functions[:, 1:].copy(),
        node_slopes=cell.slopes(within),
        smooth=at_points @ fit,
        to_nodes=at_nodes @ fit,
        ripple=ripple * (np.eye(len(inner)) - at_points @ fit),
        membrane=_tying(membrane, weights, squares, moments, mean=False),
        shear=_tying(shear, weights, tangents, shear[:0], mean=True),
    )


def _sampling_points(cell: ReferenceCell) -> Floats:
    corners, following, _ = cell.nodes[np.transpose(cell.edges)]
    on_sides = [(corners + following + at * (following - corners)) / 2 for at in (-GAUSS, GAUSS)]
    return np.vstack([cell.points, np.stack(on_sides, axis=1).reshape(-1, 2)])


def _monomials(points: Floats, powers: list[tuple[int, int]]) -> Floats:
    """(q, 3, r) each ξᵃ ηᵇ, and its derivatives by ξ and by η."""
    (x, y), (a, b) = points.T[..., None], np.transpose(powers)
    by_x, by_y = a * x ** np.maximum(a - 1, 0), b * y ** np.maximum(b - 1, 0)
    return np.stack([x**a * y**b, by_x * y**b, x**a * by_y], axis=1)


def _fields(*components: Sequence[Floats]) -> Floats:
    """(r, q, c) fields that each have one of the functions (q,) in one component."""
    units = np.eye(len(components))
    return np.array(
        [np.outer(f, unit) for unit, some in zip(units, components, strict=True) for f in some]
    )


def _tying(space: Floats, weights: Floats, along: Floats, moments: Floats, *, mean: bool) -> Floats:
    """The map from samples to the field of `space` that has the same means, `moments`, and
    components `along` (q - p, c) the sides; or to that field with zero means."""
    (_, q, c), p = space.shape, len(weights)
    inner = np.pad(weights, (0, q - p))[:, None]
    means = np.eye(c)[:, None] * inner
    on_sides = np.eye(q)[p:, :, None] * along[:, None]
    measures = np.vstack([means, moments * inner, on_sides]).reshape(-1, q * c)
    fields = space.reshape(-1, q * c).T
    duals = fields[: p * c] @ np.linalg.inv(measures @ fields)
    start = 0 if mean else c
    return duals[:, start:] @ measures[start:]
