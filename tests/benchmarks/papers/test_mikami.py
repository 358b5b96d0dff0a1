"""The finite-difference solution on panels other than the benchmark's, and its refusals."""

import math
from dataclasses import replace

import numpy as np
import pytest

from fem_analyses import buckling, inelastic_buckling, static
from fem_benchmarks import mikami
from fem_core import Material, ModelError
from fem_elements import AngleSection, PipeSection

STEEL = Material(205e3, 0.3, fy=315, fp=236.25)


def test_differences_converge_with_the_square_of_the_step():
    panel = mikami.benchmark_panel("P4")
    a, b, c = (mikami.finite_differences(panel, divisions=n).stress for n in (20, 40, 80))
    assert (b - a) / (c - b) == pytest.approx(4, rel=0.1)


def test_a_long_orthotropic_plate_finds_its_many_half_waves():
    Dx, Dy, D1, Dxy = 1e6, 16e6, 5e5, 2e6
    panel = mikami.Panel(20_000, 1000, 5, "hinged", STEEL, psi=1, Dx=Dx, Dy=Dy, D1=D1, Dxy=Dxy)
    found = mikami.finite_differences(panel, None, divisions=60)
    exact = 2 * math.pi**2 * (math.sqrt(Dx * Dy) + D1 + 2 * Dxy) / (5 * 1000**2)
    assert (found.stress, found.half_waves) == (pytest.approx(exact, rel=1e-3), 40)
    assert found.shape == pytest.approx(np.sin(np.linspace(0, np.pi, 61)), abs=1e-6)


def test_the_model_carries_the_intended_stress():
    panel = mikami.Panel(1500, 1000, 8, PipeSection(150, 6), STEEL, psi=-0.4)
    model = mikami.panel_model(panel, divisions=8)
    result, web = static(model), model.group("web")
    heights = model.xyz[web.cells, 2].mean(axis=1) / 1000
    assert result.forces(web)["sx"] == pytest.approx(-panel.stress(heights), abs=5e-3)
    assert result.forces("flange")["N"] == pytest.approx(-panel.flange.A, rel=5e-3)


@pytest.mark.parametrize("psi", [-1.6, 1.5])
def test_both_methods_agree_when_the_bottom_edge_is_stressed_most(psi):
    panel = mikami.Panel(
        900, 1000, 6 if psi < 0 else 18, mikami.flat_flange(200, 8), STEEL, psi=psi
    )
    model = mikami.panel_model(panel, divisions=16)
    found = mikami.finite_differences(panel, "stowell", divisions=80)
    by_elements = inelastic_buckling(model, theory="stowell")
    assert found.elastic_stress == pytest.approx(buckling(model).factors[0], rel=0.02)
    assert found.stress == pytest.approx(by_elements.factor, rel=0.01)
    assert found.stress <= 315 / abs(psi)


def test_a_stocky_panel_yields_first():
    panel = mikami.Panel(1000, 1000, 60, "clamped", STEEL, psi=1)
    found = mikami.finite_differences(panel, "handelman-prager", divisions=40)
    assert (found.yielded, found.stress) == (True, 315)


def test_below_the_proportional_limit_nothing_softens():
    found = mikami.finite_differences(mikami.benchmark_panel("P1"), "fujita", divisions=40)
    assert (found.stress, found.yielded) == (found.elastic_stress, False)


def test_bad_input_is_refused():
    panel = mikami.benchmark_panel("P1")
    for change, message in (
        ({"thickness": 0}, "thickness is 0"),
        ({"flange": (250, 12)}, "flat_flange"),
        ({"flange": "fixed"}, "'clamped'"),
        ({"flange": AngleSection(100, 100, 10)}, "doubly symmetric"),
        ({"D1": 1e9}, "D1"),
    ):
        with pytest.raises(ModelError, match=message):
            replace(panel, **change)
    with pytest.raises(ModelError, match="material's fy"):
        mikami.finite_differences(replace(panel, material=Material(205e3, 0.3)), divisions=10)
    with pytest.raises(ModelError, match="Did you mean 'stowell'"):
        mikami.finite_differences(panel, "stowel")
    with pytest.raises(ModelError, match="below 1"):
        mikami.stiffness_factors("bleich", 280, nu=0.3, limit=0.75)
