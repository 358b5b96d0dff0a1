"""Nakamura's method and the exact model on bridges other than the paper's."""

from dataclasses import replace

import numpy as np
import pytest

from fem_analyses import static
from fem_benchmarks import nakamura
from fem_core import AnalysisError, KetaWarning, Material, ModelError

COARSE = replace(nakamura.CASES["B"], panels=9, side_panels=3, hanger_area=0.009)


def test_the_initial_forces_balance_the_dead_load():
    result = static(nakamura.bridge_model(COARSE), "dead")
    assert np.abs(result.displacement()).max() < 1e-9


@pytest.mark.parametrize("changes", [{}, {"temperature": 0, "plastic_moment": 700}])
def test_the_methods_agree_on_another_bridge(changes):
    bridge = replace(COARSE, **changes)
    paper, exact = (nakamura.collapse(bridge, method=method) for method in ("deflection", "fe"))
    assert set(paper.firsts) == set(exact.firsts)
    for end in (paper, exact):
        hinges = {event.number for event in end.events if event.kind == "hinge"}
        assert hinges == ({1, 2, 3, 4} if "plastic_moment" in changes else set())
    assert paper.fracture.member == exact.fracture.member
    assert paper.fracture.factor == pytest.approx(exact.fracture.factor, rel=0.02)
    assert paper.deflection == pytest.approx(exact.deflection, rel=0.05)
    assert paper.tower_travel == pytest.approx(exact.tower_travel, rel=0.05)


def test_a_limp_girder_leaves_the_load_to_the_hangers():
    bridge = replace(COARSE, girder_I=1e-9)
    found = nakamura.safety_factors(bridge)
    assert found["K0_hanger"] == pytest.approx(0.009 * 1.45e5 / (9.5 * 600 / 9))
    assert found["W_UL"] == pytest.approx(1.2 + 0.009 * 1.45e5 / (600 / 9))


def test_the_method_does_not_depend_on_units():
    lengths = ("span", "side_span", "sag", "above_girder", "above_anchorage", "plastic_moment")
    powers = dict.fromkeys(lengths, 1) | {"girder_E": -2, "girder_I": 4, "girder_area": 2}
    powers |= {"cable_area": 2, "hanger_area": 2}
    powers |= dict.fromkeys(("girder_weight", "cable_weight", "live_load"), -1)
    changes = {name: getattr(COARSE, name) * 1e3**power for name, power in powers.items()}
    for name in ("cable", "hanger"):
        old = getattr(COARSE, name)
        changes[name] = replace(old, **{k: getattr(old, k) / 1e6 for k in ("E", "Et", "fy", "fu")})
    metres, millimetres = nakamura.collapse(COARSE), nakamura.collapse(replace(COARSE, **changes))
    assert millimetres.fracture.factor == pytest.approx(metres.fracture.factor)


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"sag": 70}, "no room for hangers"),
        ({"span": -1}, "span is -1"),
        ({"hanger_area": 1e-4}, "hanger yields under its dead-load force"),
        ({"hanger": Material(1.4e7, fy=1.19e5, Et=5e6)}, "needs the material's fu"),
        ({"hanger": Material(1.4e7, fy=1.19e5, fu=1.4e5)}, "Et is 0"),
    ],
)
def test_impossible_bridges(changes, message):
    with pytest.raises(ModelError, match=message):
        replace(COARSE, **changes)


def test_bad_requests():
    with pytest.raises(ModelError, match="Unknown method"):
        nakamura.collapse(COARSE, method="exact")
    with pytest.raises(ModelError, match="Unknown load"):
        nakamura.collapse(COARSE, "wind")
    crowded = replace(COARSE, live_load=25)
    with pytest.raises(AnalysisError, match="does not carry its live load"):
        nakamura.service_forces(crowded)
    with pytest.raises(AnalysisError, match="does not carry"), pytest.warns(KetaWarning):
        nakamura.service_forces(crowded, method="fe")
