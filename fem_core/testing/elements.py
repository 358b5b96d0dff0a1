"""The test that every element should pass."""

import contextlib
from collections.abc import Callable, Collection, Iterator, Mapping
from dataclasses import dataclass, fields
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from fem_core.assembly.specimen import Specimen, sample
from fem_core.base.arrays import Floats
from fem_core.base.errors import KetaError, ModelError, UnsupportedError, collecting, unknown
from fem_core.base.inputs import number
from fem_core.base.table import Table
from fem_core.contracts.element import Element
from fem_core.contracts.required import shapes_of
from fem_core.geometry.rotations import rotation_matrix
from fem_core.testing import conditions


class CheckFailure(KetaError, AssertionError):
    """An element does not have a property that it must have."""


@dataclass(frozen=True)
class _Options:
    shapes: Collection[str] | None = None
    xyz: ArrayLike | None = None
    size: float = 1.0
    loads: Mapping[str, Any] | None = None
    mass: float | None = None
    mechanisms: int = 0
    grounded: bool = False
    directional: bool = False
    turned: Callable[[Floats], Element] | None = None
    tolerance: float = 1e-5


def check_element(element: Element, **options: Any) -> Table:
    """Test one cell of each shape that an element takes, and return the relative errors.

    It checks symmetry, rank, rigid-body modes, invariance under rotation, the tangent against
    differences of the force, geometric stiffness against the tangent's change, the total mass,
    and that a trial leaves the state alone. What the element does not provide is listed as such.
    So is an unsymmetric stiffness or tangent, which fails only against `Element.is_symmetric`.
    An element can give its own defaults for the options in `Element.check_options`.

    Args:
        shapes: the cell shapes to test; by default all that it takes.
        xyz: (k, 3) nodes of the cell to test. By default it is irregular and lies askew.
        size: the default cell's length, or the root of its area or volume; 1 by default.
        loads: keywords of `Model.element_load`, to act while the tangent is tested.
        mass: the total mass that the cell must have.
        mechanisms: how many modes besides the rigid ones may be free of energy, as at a hinge.
        grounded: it resists rigid motion, as a foundation does. So does any cell of one node.
        directional: it refers to global directions other than the vertical, so that it changes
            when it is drawn turned.
        turned: a function from a rotation matrix to the element with its directions turned.
            With it, invariance is tested about a skew axis; without, about the vertical.
        tolerance: on each relative error; 1e-5 by default.

    Raises:
        AssertionError: listing each property that fails, and by how much.
    """
    if not isinstance(element, Element):
        raise ModelError(f"check_element: got {element!r}. Give an instance of an element type.")
    rows, known = [], [each.name for each in fields(_Options)]
    for shape in _shapes(element, options.get("xyz")):
        given = {**element.check_options(shape), **options}
        for name in given.keys() - known:
            raise unknown("option of check_element", name, known)
        chosen = _Options(**given)
        if chosen.shapes is not None and shape not in chosen.shapes:
            continue
        tolerance = number("check_element", "tolerance", chosen.tolerance, above=0)
        with collecting():  # warnings about a model do not concern a specimen
            for name, error in _errors(element, shape, chosen):
                rows += [(shape, name, float(error or 0.0), _verdict(error, tolerance))]
    if not rows:
        raise unknown("shapes to check", chosen.shapes, shapes_of(element))
    title = type(element).__name__
    if failures := [row for row in rows if row[3] == "FAILS"]:
        lines = [f"\n  {shape}: {name}: off by {error:.3g}" for shape, name, error, _ in failures]
        raise CheckFailure(f"{title} fails, at a tolerance of {tolerance:g}:{''.join(lines)}")
    columns = map(list, zip(*rows, strict=True))
    return Table(dict(zip(("shape", "property", "error", "verdict"), columns, strict=True)), title)


def _verdict(error: float | None, tolerance: float) -> str:
    if error is None:
        return "not provided"
    if error <= tolerance:
        return "ok"
    return "unsymmetric" if isinstance(error, conditions.Asymmetry) else "FAILS"


def _shapes(element: Element, xyz: Any) -> list[str]:
    shapes = shapes_of(element)
    fitting = [
        name
        for name, cell in shapes.items()
        if xyz is None or np.shape(xyz) == (len(cell.nodes), 3)
    ]
    if not fitting:
        raise ModelError(
            f"check_element: xyz has shape {np.shape(xyz)}. Give x, y and z for each node of a "
            f"{' or a '.join(shapes)}."
        )
    return fitting


def _errors(element: Element, shape: str, chosen: _Options) -> Iterator[tuple[str, float | None]]:
    xyz = sample(element, shape, chosen.size) if chosen.xyz is None else np.array(chosen.xyz, float)
    cell = Specimen(element, xyz, chosen.loads or {})
    free = not chosen.grounded and shape != "vertex"
    matrices = ["stiffness"]

    yield from conditions.symmetry(cell, "stiffness")
    yield from conditions.rank(cell, chosen.mechanisms, not free)
    if free:
        yield from conditions.rigid_modes(cell)

    def respond(large: bool) -> conditions.Errors:
        yield from conditions.purity(cell, large)
        yield from conditions.agreement(cell, large)
        yield from conditions.tangent(cell, large)
        if large and free:
            yield from conditions.objectivity(cell)

    def geometric() -> conditions.Errors:
        yield from conditions.symmetry(cell, "geometric_stiffness")
        matrices.append("geometric_stiffness")
        yield from conditions.geometric_linearity(cell)
        if free:
            yield from conditions.geometric_rigid(cell)
        with contextlib.suppress(UnsupportedError):
            yield from conditions.geometric_change(cell)

    def mass() -> conditions.Errors:
        yield from conditions.symmetry(cell, "mass")
        matrices.append("mass")
        yield from conditions.mass(cell, chosen.mass)

    optional = {
        "respond, small displacements": respond(False),
        "respond, large displacements": respond(True),
        "geometric_stiffness": geometric(),
        "mass": mass(),
    }
    for name, errors in optional.items():
        try:
            yield from errors
        except UnsupportedError:
            if name == "mass" and chosen.mass is not None:
                raise
            yield name, None

    axes = cell.axes
    if len(axes) and (chosen.turned or not chosen.directional):
        turn = axes.T @ axes @ (0.8, -0.4, 0.6) if chosen.turned or len(axes) < 3 else axes[2]
        rotation = rotation_matrix(turn)
        other = chosen.turned(rotation) if chosen.turned else element
        yield from conditions.invariance(
            cell, Specimen(other, xyz @ rotation.T, {}), turn, matrices
        )
