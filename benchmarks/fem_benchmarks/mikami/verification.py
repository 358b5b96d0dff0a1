"""`keta verify mikami`: Table 2, the classical plates, and six panels by differences and by FE."""

import math
from collections.abc import Iterator

import numpy as np

from fem_analyses import buckling, inelastic_buckling
from fem_benchmarks import mikami
from fem_benchmarks.check import Check
from fem_benchmarks.mikami.panel import Panel
from fem_core import Material, Model
from fem_core.base import Floats

STRESSES = (0.95, 0.90, 0.85, 0.80, 0.75)
FACTORS = ("τx", "τy", "τxy", "τ1")

# The paper's Table 2 in thousandths: each factor at the first four stresses. At 0.75 all are 1.
TABLE_2 = {
    "stowell": ((407, 595, 754, 889), *[(867, 941, 978, 995)] * 3),
    "bleich": ((253, 480, 680, 853), (1000,) * 4, *[(503, 693, 825, 924)] * 2),
    "bijlaard": (
        (407, 592, 750, 885),
        (867, 936, 971, 991),
        (852, 935, 975, 994),
        (1191, 1179, 1127, 1064),
    ),
    "handelman-prager": (
        (430, 600, 752, 886),
        (977, 984, 990, 995),
        (1000,) * 4,
        (1342, 1240, 1149, 1068),
    ),
    "fujita": (
        (232, 451, 654, 838),
        (915, 939, 962, 982),
        (457, 711, 850, 939),
        (232, 451, 654, 838),
    ),
}
LAST_DIGIT = {("bijlaard", "τy", 0.85), ("bijlaard", "τxy", 0.95)}
TRANSPOSED = {("fujita", "τxy", 0.95): 0.475}

# Half waves, and σc in MPa: elastic, then by each theory where that is lower.
PANELS = {
    "P1": (2, 108.78, ()),
    "P2": (1, 66.742, ()),
    "P3": (2, 146.81, ()),
    "P4": (2, 318.34, (290.14, 289.59, 289.95, 290.40, 289.47)),
    "P5": (2, 312.50, (268.62, 268.40, 268.62, 268.65, 268.43)),
    "P6": (1, 352.77, (295.80, 294.20, 295.92, 296.38, 293.67)),
}
RITZ = "independent Ritz solution; the paper prints no buckling stress"
STEEL = Material(205e3, 0.3, fy=315, fp=0.75 * 315)


def checks() -> Iterator[Check]:
    """Every comparison, from the factors up to the panels."""
    yield from _table_2()
    yield from _classical_plates()
    yield from _plate_in_compression()
    for name in PANELS:
        yield from _by_differences(name)
        yield from _by_elements(name)


def _table_2() -> Iterator[Check]:
    for theory, rows in TABLE_2.items():
        computed = mikami.stiffness_factors(theory, STRESSES, nu=1 / 3, limit=0.75)
        for factor, row, values in zip(FACTORS, rows, np.array(computed), strict=True):
            for stress, printed, value in zip(STRESSES, (*row, 1000), values, strict=True):
                key, reference, note = (theory, factor, stress), printed / 1000, "printed"
                if key in LAST_DIGIT:
                    note = "misprint: the last digit is one too low"
                if key in TRANSPOSED:
                    reference, note = TRANSPOSED[key], f"misprint: digits transposed, {reference}"
                name = f"Table 2, {theory}, {factor} at σ / σY = {stress:.2f}"
                yield Check(name, reference, value, 0.001, absolute=True, note=note)


def _classical_plates() -> Iterator[Check]:
    for what, aspect, psi, edge, k in (
        ("compression", 1.0, 1.0, "hinged", 4.0),
        ("bending", 2 / 3, -1.0, "hinged", 23.882),
        ("bending, compression edge clamped", 0.47, -1.0, "clamped", 39.561),
    ):
        panel = Panel(1000 * aspect, 1000, 4, edge, STEEL, psi=psi)
        name, euler = f"Plate in {what}, a / b = {aspect:.2f}: k", _euler_stress(panel)
        by_differences = mikami.finite_differences(panel, None).stress / euler
        by_elements = buckling(mikami.panel_model(panel, divisions=32)).factors[0] / euler
        note = "classical coefficient, by a Ritz solution"
        yield Check(f"{name} by differences", k, by_differences, 5e-4, note=note)
        yield Check(f"{name} by FE, 32 deep", k, by_elements, 0.015, note=note)


def _plate_in_compression() -> Iterator[Check]:
    panel = Panel(1000, 1000, 20, "hinged", STEEL, psi=1)
    model = mikami.panel_model(panel)
    for theory in TABLE_2:
        name, exact = f"Square plate in compression, {theory}: σ, MPa", _closed_form(panel, theory)
        note = "closed form for one half wave each way"
        by_differences = mikami.finite_differences(panel, theory).stress
        yield Check(f"{name}, by differences", exact, by_differences, 1e-4, note=note)
        by_elements = inelastic_buckling(model, theory=theory).factor
        yield Check(f"{name}, by FE, 16 deep", exact, by_elements, 0.005, note=note)


def _euler_stress(panel: Panel) -> float:
    return float(math.pi**2 * panel.rigidity[0, 0] / (panel.thickness * panel.depth**2))


def _closed_form(panel: Panel, theory: str) -> float:
    """The root of σ = σe [τx + 2 (nu τ1 + (1 - nu) τxy) + τy], for a square plate of `STEEL`."""
    from scipy.optimize import brentq

    def margin(stress: float) -> float:
        x, y, xy, poisson = mikami.stiffness_factors(theory, stress / 315, nu=0.3, limit=0.75)
        return float(_euler_stress(panel) * (x + 2 * (0.3 * poisson + 0.7 * xy) + y) - stress)

    return float(brentq(margin, 0, 314.9))


def _by_differences(name: str) -> Iterator[Check]:
    panel, (waves, elastic, inelastic) = mikami.benchmark_panel(name), PANELS[name]
    tolerance = 1e-4 if name == "P6" else 5e-4
    for theory, reference in zip((None, *TABLE_2), (elastic, *inelastic), strict=False):
        found = mikami.finite_differences(panel, theory)
        title = f"{name}, {theory or 'elastic'}, 200 differences"
        yield Check(f"{title}: σc, MPa", reference, found.stress, tolerance, note=RITZ)
        yield Check(f"{title}: half waves", waves, found.half_waves, 0, note=RITZ)


def _by_elements(name: str) -> Iterator[Check]:
    panel, (waves, elastic, inelastic) = mikami.benchmark_panel(name), PANELS[name]
    model = _model(panel, 32)
    found = buckling(model)
    title = f"{name}, elastic, FE 32 deep"
    yield Check(f"{title}: σc, MPa", elastic, found.factors[0], 0.015, note=RITZ)
    counted = _half_waves(model, found.displacement(None, "uy", mode=0))
    yield Check(f"{title}: half waves", waves, counted, 0, note=RITZ)
    for theory, reference in zip(TABLE_2, inelastic, strict=False):
        # The finer mesh goes where it can tell two theories apart.
        fine = name == "P6" and theory in ("bleich", "handelman-prager")
        n, tolerance = (32, 0.0015) if fine else (16, 0.02)
        stress = inelastic_buckling(_model(panel, n), theory=theory).factor
        title = f"{name}, {theory}, FE {n} deep"
        yield Check(f"{title}: σc, MPa", reference, stress, tolerance, note=RITZ)


def _model(panel: Panel, n: int) -> Model:
    along = round(n * min(panel.length / panel.depth, 2))
    return mikami.panel_model(panel, divisions=n, along=along)


def _half_waves(model: Model, deflection: Floats) -> int:
    """Count them along the level of the largest deflection."""
    level = deflection[model.find(z=model.xyz[abs(deflection).argmax(), 2])]
    return 1 + int(np.count_nonzero(np.diff(np.sign(level[abs(level) > 0.01]))))
