"""The one cell that an energy function is written for."""

from typing import Any

import numpy as np

from fem_core.autodiff.calculus import along
from fem_core.autodiff.expressions import ZERO, Node, apply, as_node, inputs
from fem_core.base.arrays import Array
from fem_core.base.errors import unknown
from fem_core.contracts.element import Element
from fem_core.contracts.trial import ROTATIONS, TRANSLATIONS
from fem_core.geometry.cells import reference_cell
from fem_core.geometry.rotations import skew


class EnergyCell:
    """A cell with k nodes. `cell[name]` is a DOF at the nodes (k,), an own DOF, or a load.

    Everything is in global axes, and a component that the element has no DOF for is zero.

    Attributes:
        xyz: (k, 3) unstressed coordinates.
        u: (k, 3) translations.
        theta: (k, 3) rotation vectors.
        R: (k, 3, 3) rotation matrices: `cell.R[0] @ a` is a vector a, turned with the first node.
    """

    def __init__(self, element: Element, shape: str, step: Array, start: Array | None) -> None:
        """The cell after a small `step` (m,) from the displacements `start`, or from rest."""
        k, names = len(reference_cell(shape).nodes), tuple(element.dofs)

        def by_name(vector: Array) -> dict[str, Any]:
            nodal, own = np.split(vector, [k * len(names)])
            found = dict(zip(names, nodal.reshape(k, -1).T, strict=True))
            return found | dict(zip(element.own_dofs, own, strict=True))

        def vectors(values: dict[str, Any], components: tuple[str, ...]) -> Array:
            return np.column_stack([values.get(name, np.full(k, ZERO)) for name in components])

        start = np.full(len(step), ZERO) if start is None else start
        self._values = by_name(start + step)
        self.xyz: Array = inputs("xyz", k, 3)
        self.u, self.theta = vectors(self._values, TRANSLATIONS), vectors(self._values, ROTATIONS)
        before, turns = vectors(by_name(start), ROTATIONS), vectors(by_name(step), ROTATIONS)
        spin = skew(turns)
        self.R: Array = (np.eye(3) + spin + spin @ spin / 2) @ np.array([*map(_matrix, before)])
        if len(set(ROTATIONS) & set(names)) > 1:
            self.theta = np.array([*map(_composed, turns, before)])
            self._values |= {n: self.theta[:, i] for i, n in enumerate(ROTATIONS) if n in names}
        self._values |= {name: inputs(f"load {name}") for name in element.load_names}

    def __getitem__(self, name: str) -> Any:
        if name not in self._values:
            raise unknown("DOF or load", name, self._values)
        return self._values[name]

    def strain(self, value: Any) -> Any:
        """Return a number or an array unchanged, marked as a measure of strain."""
        mark = np.frompyfunc(lambda each: apply("strain", as_node(each)), 1, 1)
        return mark(np.asarray(value, dtype=object))


def _matrix(theta: Array) -> Array:
    """exp(skew(theta)), by Rodrigues' formula in the half angle."""
    half, spin = np.sqrt(theta @ theta) / 2, skew(theta)
    sinc = np.where(half > 0, np.sin(half) / half, 1.0)
    return np.eye(3) + sinc * np.cos(half) * spin + sinc**2 / 2 * (spin @ spin)


def _composed(turn: Array, theta: Array) -> Array:
    """The rotation vector of exp(turn) exp(theta), to second order in the turn."""
    if all(each is ZERO for each in theta):
        return turn
    square, across = theta @ theta, np.cross(theta, turn)
    half = np.sqrt(square) / 2
    series = np.polyval([1 / 47900160, 1 / 1209600, 1 / 30240, 1 / 720, 1 / 12], [square])[0]
    factor = np.where(square < 0.05, series, (1 - half / np.tan(half)) / square)
    rate = turn - across / 2 + factor * np.cross(theta, across)
    direction: dict[Node, Node] = {a: b for a, b in zip(theta, rate, strict=True) if a is not ZERO}
    return theta + rate + np.array(along(list(rate), direction)) / 2
