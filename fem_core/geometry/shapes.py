"""Keta's own reference cells. Names and node order are meshio's: corners, then mid-sides."""

import numpy as np

from fem_core.geometry.cells import ReferenceCell, gauss_rule, register_cell

_TRIANGLE = np.array([[0.0, 0], [1, 0], [0, 1]])
_SQUARE = np.array([[-1.0, -1], [1, -1], [1, 1], [-1, 1]])
_POWERS = [(0, 0), (1, 0), (0, 1), (1, 1), (2, 0), (0, 2), (2, 1), (1, 2)]

# Dunavant's rule of degree 4 has two points on each median of a triangle.
_ROOT, _SIGNS = np.sqrt(10), np.array([1, -1])
_NEAR = (8 - _ROOT + _SIGNS * np.sqrt(38 - 44 * _ROOT / 5)) / 18
_WEIGHTS = (620 + _SIGNS * np.sqrt(213125 - 53320 * _ROOT)) / 7440

BUILT_IN = (
    ReferenceCell("vertex", [()], powers=[()], points=[()], weights=[1]),
    ReferenceCell("line", [(-1,), (1,)], powers=[(0,), (1,)], **gauss_rule(2, 1)),
    ReferenceCell(
        "triangle",
        _TRIANGLE,
        powers=_POWERS[:3],
        edges=[(0, 1), (1, 2), (2, 0)],
        points=_TRIANGLE / 2 + 1 / 6,
        weights=[1 / 6] * 3,
    ),
    ReferenceCell(
        "quad",
        _SQUARE,
        powers=_POWERS[:4],
        edges=[(0, 1), (1, 2), (2, 3), (3, 0)],
        points=_SQUARE / np.sqrt(3),
        weights=[1] * 4,
    ),
    ReferenceCell(
        "triangle6",
        [*_TRIANGLE, (0.5, 0), (0.5, 0.5), (0, 0.5)],
        powers=_POWERS[:6],
        edges=[(0, 1, 3), (1, 2, 4), (2, 0, 5)],
        points=np.vstack([near + (1 - 3 * near) * _TRIANGLE for near in _NEAR]),
        weights=_WEIGHTS.repeat(3),
    ),
    ReferenceCell(
        "quad8",
        [*_SQUARE, (0, -1), (1, 0), (0, 1), (-1, 0)],
        powers=_POWERS,
        edges=[(0, 1, 4), (1, 2, 5), (2, 3, 6), (3, 0, 7)],
        **gauss_rule(3, 2),
    ),
)

for _cell in BUILT_IN:
    register_cell(_cell)
