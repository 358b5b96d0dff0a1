"""Inaba's formulas, builders and design procedure, against hand calculations."""

import math
from dataclasses import replace

import numpy as np
import pytest

from fem_analyses import event_to_event, influence_line, static
from fem_benchmarks import inaba
from fem_core import KetaWarning, Material, ModelError
from fem_elements import Bilinear

KGF_CM2 = 0.0980665e6


def own_girder(mm=1.0, **changes):
    """Its span is no multiple of the pitch. `mm` = 1000 gives it in N and mm."""
    sizes = {
        "web": (1.4, 0.012),
        "top_flange": (0.4, 0.02),
        "bottom_flange": (0.5, 0.03),
        "slab": (2.0, 0.22),
    }
    girder = inaba.Girder(
        span=24.3 * mm,
        **{name: (a * mm, b * mm) for name, (a, b) in sizes.items()},
        slab_height=0.15 * mm,
        steel=Material(2e11 / mm**2, 0.3),
        modular_ratio=8,
        pitch=0.5 * mm,
        stiff=3e9 / mm,
        flexible=2e6 / mm,
        uplift=3e9 / mm,
        stiffener_area=0.008 * mm**2,
        zone=0.22,
    )
    return replace(girder, **changes)


def by_check(design):
    return {row["check"]: row for row in design.checks().rows()}


def test_the_assumed_section_has_its_hand_calculated_constants():
    girder = inaba.paper_girder()
    steel, composite = girder.steel_section, girder.composite_section
    found = (steel.area, steel.inertia, composite.height - steel.height, composite.inertia)
    assert found == pytest.approx((0.0645, 0.043787, 0.80022, 0.115391), rel=2e-5)
    assert girder.first_moment == pytest.approx(0.0645 * 0.80022, rel=1e-5)
    assert (len(girder.connectors), girder.in_zone.sum()) == (201, 41)


def test_the_mean_moment_and_the_shear_follow_from_the_moment():
    girder = own_girder()
    x = np.linspace(0.78 * 24.3, 1.22 * 24.3, 20_001)
    moment, shear = inaba.beam_forces(girder, x, 3.0, 1.0)
    assert moment[10_000] == pytest.approx(4 * 24.3**2 / 16)
    assert inaba.mean_zone_moment(girder, 3.0, 1.0) == pytest.approx(moment.mean(), rel=1e-3)
    assert shear[[500, 15_000]] == pytest.approx(np.gradient(moment, x)[[500, 15_000]])


def test_the_fatigue_rule_runs_both_ways():
    assert inaba.fatigue_life(160, 80) == pytest.approx(2e6 / 8)
    assert inaba.allowable_stress_range(2e6 / 8, 80) == pytest.approx(160)


def test_newmark_tends_to_one_beam_and_to_two_and_slips_with_the_force():
    girder, x = own_girder(), np.linspace(0, 24.3, 2001)
    own = girder.steel_section.inertia + girder.slab_section.inertia
    for stiffness, inertia in ((1e18, girder.composite_section.inertia), (10.0, own)):
        deflection = inaba.newmark(girder, stiffness, 24.3 / 2, central=1).deflection
        assert deflection == pytest.approx(24.3**3 / (48 * 2e11 * inertia), rel=1e-4)
    force, slip, _ = inaba.newmark(girder, 1e8, x, uniform=1e4, central=1e5)
    assert 1e8 * slip == pytest.approx(np.gradient(force, x), abs=1e-3 * abs(1e8 * slip).max())


@pytest.mark.parametrize("span", [24.3, 24.05])
def test_both_models_of_a_users_girder_balance_and_agree(span):
    girder = own_girder(span=span)
    plane, shells = (static(b(girder), "half") for b in (inaba.plane_model, inaba.shell_model))
    for result in (plane, shells):
        assert result.reaction(None, "fz").sum() == pytest.approx(span)
    lowest = [
        result.displacement(result.model.find(y=0, z=0), "uz").min() for result in (plane, shells)
    ]
    assert lowest[1] == pytest.approx(lowest[0], rel=0.05)
    at_pier = [result.forces("connectors")["force"][:48].sum() for result in (plane, shells)]
    assert at_pier[1] == pytest.approx(at_pier[0], rel=0.05)


@pytest.mark.parametrize("build", [inaba.plane_model, inaba.shell_model])
def test_the_area_of_a_connectors_influence_line_is_its_force_under_a_full_load(build):
    girder = own_girder()
    model, level = build(girder), girder.slab_section.height
    path = [(0, 0, level), (48.6, 0, level)]
    line = influence_line(model, path, force=("connectors", "force"), index=37)
    half = static(model, "half").forces("connectors")["force"][37]
    assert line.area(0, 24.3) == pytest.approx(half, rel=1e-8 if model.plane else 0.01)


def test_the_design_of_the_papers_girder_equals_the_hand_calculation():
    design = inaba.Design(inaba.paper_girder(), inaba.Bars(0.019, 0.1), dead=2e4, live=3e4, wet=1e4)
    rows, area, per_moment = by_check(design), 50 * math.pi * 0.019**2 / 4, 0.447296
    pier, zone = 40**2 / 8, 1 - 2.5 * 0.21 + 4 * 0.21**2 / 3
    assert rows["bar area over slab area"]["value"] == pytest.approx(0.0227, abs=1e-4)
    assert rows["bar perimeter over slab area"]["value"] == pytest.approx(4.8, abs=0.03)
    for name, load, stress, verdict in (
        ("dead load", 2e4, 800, "ok"),
        ("dead and live load", 5e4, 1600, "FAILS"),
        ("dead load and live load on one span", 3.5e4, 1600, "ok"),
    ):
        row = rows[f"slab tension, {name}"]
        expected = (per_moment * load * pier * zone, area * stress * KGF_CM2)
        assert (row["value"], row["most"]) == pytest.approx(expected, rel=1e-5)
        assert row["verdict"] == verdict
    below = 0.82171 + 0.02  # the steel's centroid over its lower face
    stress = pier * (1e4 * below / 0.043787 + 5e4 * (below + 0.80022) / 0.115391)
    row = rows["steel stress if composite throughout"]
    assert (row["value"], row["verdict"]) == (pytest.approx(stress, rel=1e-4), "no limit")
    assert list(design.concentration_factors().values()) == pytest.approx([5.65, 8.43], rel=0.01)
    assert rows["slip of a flexible connector"]["verdict"] == "FAILS"


def test_a_given_concentration_spreads_as_a_triangle():
    design = inaba.Design(
        inaba.paper_girder(),
        inaba.Bars(0.022, 0.125),
        dead=1e4,
        live=0,
        concentration={"full": 4, "half": 6},
    )
    table = design.connector_forces()
    plain = 0.447296 * 0.4 * 1e4 * abs(table["x"] - 15)
    assert table["x"][-1] == pytest.approx(31.6)
    expected = [4 * plain[-1], 2 * plain[-1], plain[-11], plain[0]]
    assert table["force"][[-1, -6, -11, 0]] == pytest.approx(expected, rel=1e-5)


def test_the_verdicts_do_not_depend_on_the_units_which_must_be_said():
    metres = inaba.Design(own_girder(), inaba.Bars(0.019, 0.1), dead=1.5e4, live=4e4)
    with pytest.raises(ModelError, match="units="):
        inaba.Design(own_girder(1000), inaba.Bars(19, 100), dead=15, live=40)
    millimetres = inaba.Design(
        own_girder(1000), inaba.Bars(19, 100), dead=15, live=40, units="N mm"
    )
    a, b = metres.checks(), millimetres.checks()
    assert a["verdict"].tolist() == b["verdict"].tolist()
    for limit in ("least", "most"):
        assert a["value"] / a[limit] == pytest.approx(b["value"] / b[limit], nan_ok=True)


def test_a_fully_composite_girder_has_no_boundary():
    rows = by_check(inaba.Design(own_girder(zone=0), inaba.Bars(0.019, 0.1), dead=1e4, live=1e4))
    assert rows["zone over span"]["verdict"] == "not as advised"
    assert not [name for name in rows if "boundary" in name or "slip" in name]


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"zone": 21}, "share of the span"),
        ({"web": (0.012, 1.4)}, "then its thickness"),
        ({"slab": 2.0}, "then its thickness"),
        ({"slab_height": 0.05}, "slab_height"),
        ({"pitch": 500}, "pitch is 500"),
        ({"flexible": -1}, "flexible is -1"),
        ({"steel": 2e11}, "Give a Material"),
    ],
)
def test_a_bad_girder_is_refused(change, message):
    with pytest.raises(ModelError, match=message):
        own_girder(**change)


def test_flexible_connectors_yield_one_by_one_from_where_they_slip_most():
    strength, girder = 500.0, own_girder()
    elastic = static(inaba.plane_model(girder, divisions=2), "half").forces("connectors")["force"]
    first = np.argmax(abs(elastic) * girder.in_zone)
    model = inaba.plane_model(replace(girder, flexible=Bilinear(2e6, strength)), divisions=2)
    result = event_to_event(model, "half", path=[1e5])
    event = result.events[0]
    assert (event.kind, event.group, event.index) == ("yield", "connectors", first)
    assert event.factor == pytest.approx(strength / abs(elastic[first]))
    assert len(result.events) == girder.in_zone.sum()
    assert abs(result.forces("connectors")["force"][girder.in_zone]) == pytest.approx(strength)


def test_eq_2_warns_where_stiffer_connectors_make_it_unsafe():
    girder = inaba.paper_girder()
    girder = replace(girder, flexible=60 * girder.flexible)
    with pytest.warns(KetaWarning, match="too stiff for eq"):
        formula = inaba.zone_slab_force(girder, inaba.mean_zone_moment(girder, 1, 1))
    result = static(inaba.plane_model(girder, per_pitch=1, divisions=4), "full")
    assert result.forces("slab")["N"].max() > 1.2 * formula
