"""The test that every law should pass."""

from collections.abc import Iterator

import numpy as np

from fem_core.base.arrays import Floats
from fem_core.base.errors import ModelError
from fem_core.base.inputs import number
from fem_core.base.table import Table
from fem_core.contracts.law import KINDS, Law
from fem_core.contracts.material import Material
from fem_core.contracts.reductions import reduced_law
from fem_core.testing.elements import CheckFailure

_PATHS = 8
_CYCLE = (0.02, 0.3, 1.0, 0.93, -0.4, -0.9, 0.1)
"""Shares of the largest strain: loading, a little unloading, reversal, and reloading."""


def check_material(law: Law | Material, *, strain: float = 0.01, tolerance: float = 1e-5) -> Table:
    """Take a law round several cycles of strain, and return the relative errors.

    It checks the tangent against differences of the stress and for symmetry, that a trial leaves
    the committed state alone and can be repeated, that committing it keeps its stress, and that
    each point answers for itself. The law must be finite at zero strain, and start within 2 % of
    the stiffness of its `E` and `nu`, or slack, as a gap does. It does the same for the law's
    reductions to plane stress and to uniaxial stress.

    Args:
        law: a law with one value of each number, or a `Material` that has one.
        strain: the size of the largest strain; for a spring, of the largest deformation.
        tolerance: on each relative error.

    Raises:
        AssertionError: listing each property that fails, and by how much.
        ModelError: `update` returns a wrong shape or NaN, or writes to its arguments.
    """
    given = law.law if isinstance(law, Material) else law
    if not isinstance(given, Law):
        raise ModelError(f"check_material: got {law!r}. Give a Law, or a Material(..., law=).")
    given.check_contract("check_material")
    size = number("check_material", "strain", strain, above=0)
    tolerance = number("check_material", "tolerance", tolerance, above=0)
    rows, nu = [], getattr(given, "nu", getattr(law, "nu", None))
    for components in sorted((c for c in KINDS if c <= given.components), reverse=True):
        worst: dict[str, float] = {}
        points = reduced_law(given, components, "check_material").repeated(_PATHS)
        for name, error in _errors(points, size):
            worst[name] = max(worst.get(name, 0.0), error)
        worst["starts with the stiffness of E and nu"] = _start_error(points, nu)
        rows += [(KINDS[components], name, error) for name, error in worst.items()]
        if failures := [row for row in rows if row[2] > tolerance]:
            lines = "".join(f"\n  {kind}: {name}: off by {off:.3g}" for kind, name, off in failures)
            raise CheckFailure(
                f"{given.law_name}.update fails, at a tolerance of {tolerance:g}:{lines}"
            )
    columns = map(list, zip(*rows, strict=True))
    return Table(dict(zip(("stress", "property", "error"), columns, strict=True)), given.law_name)


def _errors(law: Law, size: float) -> Iterator[tuple[str, float]]:
    """Each property's error at each step of the cycles."""
    rng = np.random.default_rng(0)
    zero = law.no_strain(_PATHS)
    direction, state = rng.uniform(-1, 1, zero.shape), law.initial_state(zero)
    modulus = float(np.max(law.E)) or 1.0
    for share in _CYCLE:
        strain = size * share * (direction + rng.uniform(-0.1, 0.1, zero.shape))
        stress, tangent, new = (part.copy() for part in law.checked_update(strain, state))
        scale = abs(stress).max() or 1.0
        yield "tangent", _tangent_error(law, strain, state, tangent, 1e-7 * size) / modulus
        if law.components > 1 and law.is_symmetric:
            yield "symmetric tangent", abs(tangent - tangent.mT).max() / modulus
        again, _, same = law.checked_update(strain, state)
        drift = abs(same - new).max(initial=0) / (abs(new).max(initial=0) or 1.0)
        yield "a trial can be repeated", max(abs(again - stress).max() / scale, drift)
        held = law.checked_update(strain, new)[0]
        yield "committing keeps the stress", abs(held - stress).max() / scale
        alone = law.take(np.arange(1)).checked_update(strain[:1], state[:1])[0]
        yield "points are independent", abs(alone - stress[:1]).max() / scale
        state = new


def _start_error(law: Law, nu: float | None) -> float:
    """How far the first tangent lies from Hooke's law; 0 if it is near that, or slack."""
    zero, count = law.no_strain(_PATHS), law.components
    law.checked_update(zero, law.initial_state(zero))
    if (count > 1 and nu is None) or not np.all(law.E > 0):
        return 0.0
    ratio, normal = float(np.max(nu if nu is not None else 0)), {1: 1, 3: 2, 6: 3}[count]
    compliance = 2 * (1 + ratio) * np.eye(count)
    compliance[:normal, :normal] = (1 + ratio) * np.eye(normal) - ratio
    error = law.start_error(np.reshape(law.E, (-1, 1, 1)) * np.linalg.pinv(compliance)).max()
    slack = count == 1 and abs(error - 1) <= 0.02
    return 0.0 if error <= 0.02 or slack else float(error)


def _tangent_error(law: Law, strain: Floats, state: Floats, tangent: Floats, step: float) -> float:
    """The largest gap between the tangent and central differences of the stress."""
    n, count = len(strain), law.components
    columns = []
    for change in step * np.eye(count):
        more, less = (law.checked_update(strain + sign * change, state)[0] for sign in (1, -1))
        columns.append((more - less).reshape(n, count) / (2 * step))
    return abs(np.stack(columns, axis=2) - tangent.reshape(n, count, count)).max()
