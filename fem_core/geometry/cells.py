"""Reference cells, and the register in which they are found by name."""

import functools
import itertools
import re
from collections import Counter
from collections.abc import Callable, Mapping, Sequence
from dataclasses import KW_ONLY, dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from fem_core.base import registry
from fem_core.base.arrays import Array, Floats, vector_areas
from fem_core.base.errors import ModelError, unknown
from fem_core.base.inputs import number, text

Nodes = tuple[int, ...]

_MESHIO_NODES = {
    "vertex": 1, "line": 2, "triangle": 3, "quad": 4,
    "tetra": 4, "pyramid": 5, "wedge": 6, "hexahedron": 8,
}  # fmt: skip
"""The nodes of meshio's linear cells. Its other names end in their count, as "tetra10" does."""


@dataclass(frozen=True, eq=False, repr=False)
class ReferenceCell:
    """A cell shape with k nodes, in its own d coordinates ξ.

    Without shape functions and quadrature it is a mere outline, which is enough to draw it.

    Attributes:
        name: what `Element.shapes`, `Cells.shape` and files call it.
        nodes: (k, d) where the nodes are. d is 1 for a line, 2 for a surface and 3 for a solid.
        powers: (k, d) exponents of the monomials that the shape functions are made of.
        functions: in place of `powers`, a function from points (q, d) to the values (q, k) of the
            shape functions. It must take complex points, which give its slopes.
        edges: each edge's start, its end, and then any nodes between. A surface lists them
            anticlockwise. Those of a line and of a solid are worked out.
        faces: for a solid, each face as the name of a surface cell and its nodes, anticlockwise
            seen from outside. A surface is its own face.
        points, weights: (q, d) and (q,) quadrature, exact enough for a mass matrix.
        meshio: meshio's name for a cell with this order of nodes; by default `name`.
    """

    name: str
    nodes: Any
    _: KW_ONLY
    powers: Any = None
    functions: Callable[[Array], Array] | None = None
    edges: Sequence[Nodes] = ()
    faces: Sequence[tuple[str, Nodes]] = ()
    points: Any = None
    weights: Any = None
    meshio: str = ""

    def __post_init__(self) -> None:
        text("ReferenceCell", "name", self.name)
        for name in ("nodes", "powers", "points", "weights"):
            if name == "nodes" or getattr(self, name) is not None:
                vars(self)[name] = number(repr(self), name, getattr(self, name))
        good = np.ndim(self.nodes) == 2 and self.nodes.shape[1] < min(len(self.nodes), 4)
        self._require(good, f"nodes has shape {np.shape(self.nodes)}. Give (k, 1, 2 or 3).")
        vars(self).update(meshio=self.meshio or self.name)
        self._complete_boundary()
        self._check_boundary()
        if any(x is not None for x in (self.powers, self.functions, self.points, self.weights)):
            self._check_interpolation()
        self._check_meshio()

    def __repr__(self) -> str:
        return f"ReferenceCell({self.name!r})"

    @property
    def dimension(self) -> int:
        """0 for a vertex, 1 for a line, 2 for a surface and 3 for a solid."""
        return self.nodes.shape[1]

    @functools.cached_property
    def corners(self) -> Nodes:
        """The nodes at which edges end: in turn around a surface."""
        return tuple(dict.fromkeys(node for edge in self.edges for node in edge[:2])) or (0,)

    @functools.cached_property
    def segments(self) -> tuple[Nodes, ...]:
        """The pairs of nodes that follow each other along the edges."""
        paths = ((start, *between, end) for start, end, *between in self.edges)
        return tuple(pair for path in paths for pair in itertools.pairwise(path))

    @functools.cached_property
    def rims(self) -> tuple[Nodes, ...]:
        """What is seen of it: the nodes in turn around each face, a line's segments, or a dot."""
        if self.dimension < 2:
            return self.segments or ((0,),)
        if self.dimension == 2:
            return (tuple(start for start, _ in self.segments),)
        return tuple(
            tuple(nodes[i] for i in reference_cell(shape).rims[0]) for shape, nodes in self.faces
        )

    @property
    def outline(self) -> dict[str, Any]:
        """The arguments that make it again without shape functions, as plain data."""
        return {
            "name": self.name,
            "nodes": self.nodes.tolist(),
            "edges": [list(edge) for edge in self.edges],
            "faces": [[shape, list(nodes)] for shape, nodes in self.faces],
            "meshio": self.meshio,
        }

    def values(self, xi: ArrayLike | None = None) -> Floats:
        """(q, k) the shape functions N at points (q, d); by default at those of the quadrature."""
        return self._functions(self._at(xi))

    def slopes(self, xi: ArrayLike | None = None) -> Floats:
        """(q, d, k) ∂N/∂ξ. A complex step gives them to full precision."""
        step, at = 2.0**-100, self._at(xi)
        slopes = [self._functions(at + 1j * step * e).imag / step for e in np.eye(self.dimension)]
        return np.reshape(slopes, (self.dimension, len(at), len(self.nodes))).swapaxes(0, 1).copy()

    def jacobians(self, xyz: Floats, xi: ArrayLike | None = None) -> Floats:
        """(n, q, d, 3) the tangents ∂x/∂ξ of cells with nodes at xyz (n, k, 3)."""
        return self.slopes(xi) @ (xyz - xyz[:, :1])[:, None]

    def measures(self, xyz: Floats) -> Floats:
        """(n, q) the length, area or volume that each quadrature point stands for.

        A volume is negative where the cell is inside out.
        """
        J = self.jacobians(xyz)
        if self.dimension == 3:
            return self.weights * np.linalg.det(J)
        return self.weights * np.sqrt(np.maximum(np.linalg.det(J @ J.mT), 0))

    def gradients(self, xyz: Floats, xi: ArrayLike | None = None) -> Floats:
        """(n, q, k, 3) ∂N/∂x in global axes; along the cell, if it is a line or a surface."""
        J = self.jacobians(xyz, xi)
        duals = np.linalg.inv(J).mT if self.dimension == 3 else np.linalg.solve(J @ J.mT, J)
        return self.slopes(xi).mT @ duals

    def _at(self, xi: ArrayLike | None) -> Floats:
        self._require(self.points is not None, "it is a mere outline. Import its plugin.")
        return self.points if xi is None else np.array(xi, dtype=float, ndmin=2)

    def _functions(self, xi: Array) -> Array:
        if self.functions is not None:
            return np.asarray(self.functions(xi))
        return monomials(xi, self.powers) @ np.linalg.inv(monomials(self.nodes, self.powers))

    def _complete_boundary(self) -> None:
        every = tuple(range(len(self.nodes)))
        try:
            edges = [tuple(every[i] for i in edge) for edge in self.edges]
            faces = [(shape, tuple(every[i] for i in nodes)) for shape, nodes in self.faces]
        except (TypeError, ValueError, IndexError):
            raise ModelError(
                f"{self!r}: give each edge as its nodes, and each face as (name of a cell, nodes), "
                f"with nodes from 0 to {every[-1]}."
            ) from None
        if self.dimension == 1:
            first, *between, last = np.argsort(self.nodes[:, 0]).tolist()
            edges = [(first, last, *between)]
        elif self.dimension == 2:
            faces = [(self.name, every)]
        elif self.dimension == 3:
            sides = []
            for shape, nodes in faces:
                face = reference_cell(shape)
                fits = face.nodes.shape == (len(nodes), 2)
                self._require(fits, f"the face {nodes} is no {shape}. Name a surface that fits it.")
                sides += [tuple(nodes[i] for i in edge) for edge in face.edges]
            edges = [side for side in sides if side[0] < side[1]]
        vars(self).update(edges=tuple(edges), faces=tuple(faces))

    def _check_boundary(self) -> None:
        if self.dimension == 2:
            ends = [edge[:2] for edge in self.edges]
            closed = all(a[1:] == b[:1] for a, b in itertools.pairwise(ends + ends[:1]))
            good = closed and len(ends) > 2 and self._size() > 0
            self._require(good, "its edges must run anticlockwise around it, end to end.")
        elif self.dimension == 3:
            runs = Counter(pair for rim in self.rims for pair in itertools.pairwise(rim + rim[:1]))
            good = all(runs[a, b] == runs[b, a] == 1 for a, b in runs) and self._size() > 0
            self._require(good, "its faces must close it, each anticlockwise seen from outside.")

    def _size(self) -> float:
        """The length, area or volume within its boundary, by the divergence theorem."""
        if self.dimension < 2:
            return float(np.prod(np.ptp(self.nodes, axis=0)))
        xyz = np.pad(self.nodes, ((0, 0), (0, 3 - self.dimension)))
        areas = [vector_areas(xyz[None, rim])[0] for rim in self.rims]
        if self.dimension == 2:
            return float(areas[0][2])
        return sum(area @ xyz[rim[0]] for area, rim in zip(areas, self.rims, strict=True)) / 3

    def _centroid(self) -> Floats:
        """(d,) that of the region within its boundary, cut into simplices that meet at ξ = 0."""
        if self.dimension < 2:
            return (self.nodes.min(axis=0) + self.nodes.max(axis=0)) / 2
        sides = list(self.segments)
        if self.dimension == 3:
            sides = [(rim[0], *pair) for rim in self.rims for pair in itertools.pairwise(rim[1:])]
        corners = self.nodes[np.array(sides)]
        sizes = np.linalg.det(corners)
        return sizes @ corners.sum(axis=1) / ((self.dimension + 1) * sizes.sum())

    def _check_meshio(self) -> None:
        found = re.fullmatch(r"([a-z]+)(\d*)", text(repr(self), "meshio", self.meshio))
        # In a name of the cell's own, a number may be anything, such as its order.
        if found and found[1] in _MESHIO_NODES and not (found[2] and self.meshio == self.name):
            count = int(found[2] or _MESHIO_NODES[found[1]])
            self._require(
                count == len(self.nodes),
                f"it has {len(self.nodes)} nodes, but meshio's {self.meshio!r} has {count}. "
                "Give meshio= the name of a cell with the same nodes.",
            )

    def _check_interpolation(self) -> None:
        k, d = self.nodes.shape
        self._require(
            np.ndim(self.weights) == 1 and np.shape(self.points) == (len(self.weights), d),
            f"give its quadrature as points (q, {d}) and weights (q,).",
        )
        self._require(
            np.isclose(self.weights.sum(), self._size(), rtol=1e-6),
            f"its weights add up to {self.weights.sum():.9g}, but its size is {self._size():.9g}.",
        )
        centre, centroid = self.weights @ self.points / self.weights.sum(), self._centroid()
        self._require(
            np.all(abs(centre - centroid) <= 1e-4 * np.ptp(self.nodes, axis=0)),
            f"its quadrature is centred on {centre.round(6).tolist()}, but its centroid is "
            f"{centroid.round(6).tolist()}. Give points in the coordinates of its nodes.",
        )
        self._require(
            (self.powers is None) != (self.functions is None), "give powers or functions."
        )
        if self.functions is None:
            self._require(
                np.shape(self.powers) == (k, d)
                and np.linalg.matrix_rank(monomials(self.nodes, self.powers)) == k,
                f"give powers ({k}, {d}) of monomials that are independent at its nodes.",
            )
        linear = np.column_stack([np.ones(k), self.nodes])
        slopes = np.tile(np.eye(d + 1)[1:], (len(self.points), 1, 1))
        self._require(
            _agree(self.values(self.nodes), np.eye(k))
            and _agree(self.values() @ self.nodes, self.points)
            and _agree(self.slopes() @ linear, slopes),
            "each shape function must be 1 at its own node and 0 at the others, and together they "
            "must give every linear field and its slope.",
        )

    def _require(self, good: Any, problem: str) -> None:
        if not good:
            raise ModelError(f"{self!r}: {problem}")


def monomials(points: Array, powers: ArrayLike) -> Array:
    """(q, r) the products ξᵃ ηᵇ … at points (q, d), for each row (a, b, …) of powers (r, d)."""
    return np.prod(points[:, None] ** np.asarray(powers, dtype=np.int64), axis=-1)


def gauss_rule(order: int, dimension: int) -> dict[str, Any]:
    """The `points` and `weights` of Gauss's rule from -1 to 1, with `order` points each way."""
    points, weights = np.polynomial.legendre.leggauss(order)
    places = np.array(list(itertools.product(range(order), repeat=dimension)))
    return {"points": points[places], "weights": weights[places].prod(axis=1)}


_registered: dict[str, ReferenceCell] = {}


def register_cell(cell: ReferenceCell) -> ReferenceCell:
    """Make a cell known by its name, and return it.

    An equal one again is harmless, and a whole cell takes the place of its outline.

    Raises:
        ModelError: the name belongs to a different cell.
    """
    if not isinstance(cell, ReferenceCell):
        raise ModelError(f"register_cell: got {cell!r:.80}. Give a ReferenceCell.")
    known = _registered.setdefault(cell.name, cell)
    if known is not cell:
        if difference := _difference(known, cell):
            raise ModelError(
                f"A cell named {cell.name!r} is already registered, with other {difference}. "
                "Give the new one another name."
            )
        if known.points is None:
            _registered[cell.name] = cell
    return _registered[cell.name]


def reference_cell(name: str) -> ReferenceCell:
    """The cell of a name: a registered one, or one from the entry-point group `keta.cells`."""
    if name not in _registered:
        offered = [plugin.name for plugin in registry.installed("cells")]
        if name not in offered:
            raise unknown("cell shape", name, dict.fromkeys([*_registered, *offered]))
        cell = registry.load("cells", name)
        if not isinstance(cell, ReferenceCell) or cell.name != name:
            raise registry.PluginError(
                f"The plugin {name!r} in keta.cells is {cell!r:.80}. It must be a ReferenceCell "
                "of that name."
            )
        register_cell(cell)
    return _registered[name]


def _difference(first: ReferenceCell, second: ReferenceCell) -> str:
    """What two cells differ in, as far as both are defined; nothing if they are equal."""
    theirs: Mapping[str, Any] = second.outline
    for name, value in first.outline.items():
        if value != theirs[name]:
            return name
    if first.points is None or second.points is None:
        return ""
    if not (_agree(first.points, second.points) and _agree(first.weights, second.weights)):
        return "quadrature"
    return "" if _agree(first.slopes(), second.slopes()) else "shape functions"


def _agree(found: Array, wanted: Array) -> bool:
    return found.shape == wanted.shape and np.allclose(found, wanted, rtol=0, atol=1e-9)
