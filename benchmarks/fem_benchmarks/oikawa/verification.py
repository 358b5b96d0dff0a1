"""Effective lengths of Euler's columns, the tower and the cable-stayed bridge.

The paper prints no result that can serve as a benchmark. The frames' references come from a
separate plane-frame calculation on the same assumed data.
"""

from collections.abc import Iterator

import numpy as np

from fem_analyses import ColumnCurve, effective_lengths, inelastic_buckling
from fem_benchmarks.check import Check
from fem_benchmarks.oikawa.models import cable_stayed_model, tower_model
from fem_core import Material, Model
from fem_core.base import collecting, warn
from fem_elements import Beam, Section

EULER = {
    "pinned": ("ux uz", "ux", 1.0),
    "cantilever": ("ux uz ry", "", 2.0),
    "fixed-pinned": ("ux uz ry", "ux", np.pi / 4.493409458),
    "fixed-fixed": ("ux uz ry", "ux ry", 0.5),
}
TOWER = {
    ("elastic", "conventional"): (92.9, 91.4, 91.2, 87.7, 85.2, 81.4, 76.8, 73.4),
    ("elastic", "own force"): (103.4, 101.8, 164.0, 157.6, 141.1, 134.8, 114.3, 109.3),
    ("E_f", "conventional"): (130.7, 126.5, 126.2, 116.4, 105.8, 90.7, 69.6, 40.2),
    ("E_f", "own force"): (103.0, 99.8, 234.1, 215.9, 159.5, 136.7, 72.9, 42.1),
    ("E_f", "chord removed"): (47.8, 46.3, 38.1, 35.1, 40.2, 34.5, 29.5, 17.0),
}
"""Lengths in m of the legs' eight sections, from the base up."""
COMPUTED = "computed separately; geometry and loads assumed"


def checks() -> Iterator[Check]:
    """The rows of `keta verify oikawa`."""
    yield from _columns()
    yield from _tower()
    yield from _bridge()


def _column(base: str, top: str, slenderness: float) -> Model:
    """A column of unit area, radius and yield stress under a unit load."""
    steel, model = Material(E=600, nu=0.3, fy=1), Model(plane="xz")
    nodes = model.line((0, 0, 0), (0, 0, slenderness * np.pi * 600**0.5), 16)
    model.add(Beam(Section(1, 1, 1, 1), steel), nodes)
    model.fix(nodes[0], base)
    if top:
        model.fix(nodes[-1], top)
    model.load(nodes[-1], fz=-1)
    return model


def _columns() -> Iterator[Check]:
    for name, (base, top, K) in EULER.items():
        result = effective_lengths(_column(base, top, 2.0))
        for label, key in (("conventional", "K_conventional"), ("own force", "K")):
            yield Check(f"{name} column, K, {label}", K, result[key][0], 1e-3, note="Euler")
    for curve in ("jshb", "ec3-b", "aisc"):
        for slenderness in (0.5, 1.6):
            model = _column("ux uz", "ux", slenderness)
            strength = float(ColumnCurve(curve).strength(slenderness))
            factors = {
                "E_f": effective_lengths(model, inelastic=True, curve=curve).factor,
                "inelastic buckling": inelastic_buckling(model, column=curve).factor,
            }
            for label, factor in factors.items():
                name = f"column of λ = {slenderness}, σ/fy, {label}"
                yield Check(name, strength, factor, 1e-3, note=f"curve {curve}")


def _tower() -> Iterator[Check]:
    model = tower_model()
    elastic, soft = effective_lengths(model), effective_lengths(model, inelastic=True)
    yield Check("tower, elastic factor", 11.847, elastic.factor, 5e-3, note=COMPUTED)
    yield Check("tower, E_f factor", 3.3036, soft.factor, 5e-3, note=COMPUTED)
    leg = np.char.startswith(soft["group"], "left")
    lengths = [result[key] for result in (elastic, soft) for key in ("le_conventional", "le")]
    lengths.append(effective_lengths(model, inelastic=True, chord=False)["le"])
    for ((modulus, method), references), values in zip(TOWER.items(), lengths, strict=True):
        for pair, (reference, value) in enumerate(zip(references, values[leg], strict=True)):
            name = f"tower, {modulus}, {method}, blocks {2 * pair + 1}-{2 * pair + 2} (m)"
            yield Check(name, reference, value, 5e-3, note=COMPUTED)
    ratio = soft["ratio_conventional"][leg][0]
    yield Check("tower, E_f, acting / allowable stress", 1.7 / 3.3036, ratio, 5e-3, note="1.7 / κ")


def _bridge() -> Iterator[Check]:
    model = cable_stayed_model()
    for modulus, factor, least, most in (
        ("elastic", 11.843, 2.795, 8.041),
        ("E_f", 4.4921, 1.469, 12.48),
    ):
        with collecting() as said:
            result = effective_lengths(model, inelastic=modulus == "E_f", chord=False)
        for message in said:
            # Symmetry pairs the modes, so `K` is only held to bounds that any mix of them meets.
            if "another eigenvalue" not in message:
                warn(message)
        girder = np.char.startswith(result["group"], "girder")
        conventional, own = result["K_conventional"][girder], result["K"][girder]
        name = f"bridge, {modulus},"
        yield Check(f"{name} factor", factor, result.factor, 5e-3, note=COMPUTED)
        for word, reference, extreme in (("least", least, np.nanmin), ("most", most, np.nanmax)):
            label = f"{name} conventional K, {word}"
            yield Check(label, reference, extreme(conventional), 5e-3, note=COMPUTED)
            label = f"{name} chord removed K, {word}"
            yield Check(label, 0.7, extreme(own), 0.3, absolute=True, note="within 0.4 to 1")
        label, note = f"{name} chord removed K, median", "the paper's constant is not reproduced"
        yield Check(label, 0.6, np.nanmedian(own), None, note=note)
