"""Yielding structures in both analyses, against limit analysis and against each other."""

from itertools import pairwise

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from fem_analyses import event_to_event, nonlinear
from fem_benchmarks.standard.plasticity import AREA, FY, SQUASH, E, random_truss, three_bars
from fem_core import KetaWarning, Material, Model
from fem_elements import (
    Beam,
    Bilinear,
    Cable,
    CompressionOnly,
    Gap,
    ISection,
    Multilinear,
    RectangleSection,
    Spring,
    Truss,
)

SEEDS = st.integers(0, 10_000)
ROOT2, STRAIN = np.sqrt(2), FY / E


def log(result):
    return [(event.kind, event.index) for event in result.events]


def in_series(*laws):
    """Bars of length 1 in a row, pulled by Np at the end."""
    model = Model(plane="xz")
    nodes = model.line((0, 0, 0), (len(laws), 0, 0), len(laws))
    for pair, law in zip(pairwise(nodes), laws, strict=True):
        model.add(Truss(AREA, law), pair)
    model.fix(nodes, "uz")
    model.fix(0, "ux")
    model.load(nodes[-1], fx=SQUASH)
    return model


@given(SEEDS)
def test_collapse_equals_the_linear_programme(seed):
    model, limit = random_truss(seed)
    result = event_to_event(model)
    assert result.stop == "mechanism" and result.ultimate == pytest.approx(limit, rel=1e-9)
    assert abs(result.force_history("bars", "stress")).max() <= FY * (1 + 1e-9)
    assert nonlinear(model, to=np.inf, geometry="small").ultimate == pytest.approx(limit, rel=1e-5)


def test_bars_unload_under_rising_load_and_each_event_has_its_state(each_solver):
    unloadings = 0
    for seed in range(12):
        result = event_to_event(random_truss(seed)[0])
        unloadings += sum(event.kind == "unload" for event in result.events)
        for event in result.events[:-1]:
            stress = result.forces(event.group, step=event.step)["stress"][event.index]
            assert abs(stress) == pytest.approx(FY, rel=1e-9)
            assert result.factors[event.step] == event.factor
    assert unloadings


@pytest.mark.parametrize("geometry", ["small", "large"])
@pytest.mark.parametrize("seed", range(4))
def test_a_load_cycle_equals_fine_steps(seed, geometry):
    model, limit = random_truss(seed, Et=E / 20)
    path = limit * np.array([1.3, -1.1, 0.2])
    exact = event_to_event(model, path=path, geometry=geometry)
    stepped = nonlinear(model, to=path, steps=60, geometry=geometry)
    size = abs(exact.displacement_history(np.arange(len(model.xyz)))).max()
    assert exact.displacement() == pytest.approx(stepped.displacement(), abs=1e-3 * size)
    assert exact.forces("bars")["N"] == pytest.approx(stepped.forces("bars")["N"], abs=SQUASH / 200)


def test_hundreds_of_events_stay_exact_and_compact():
    # Parallel bars of graded strength: bar i yields when the common strain reaches its own.
    count, model = 300, Model(plane="xz")
    strengths = np.linspace(1, 2, count)
    model.add_nodes([(0, 0, 0), (1, 0, 0)])
    model.add(Truss(AREA, Material(E), law=Bilinear(E, FY * strengths)), [(0, 1)] * count)
    model.fix(0, "ux uz")
    model.fix(1, "uz")
    model.load(1, fx=SQUASH)
    result = event_to_event(model)
    expected = np.minimum(strengths, strengths[:, None]).sum(axis=1)
    assert result.factors[1:] == pytest.approx(expected, rel=1e-12)
    assert result.reaction(0, "fx", step=280) == pytest.approx(-SQUASH * expected[279])
    assert sum(len(step.history[0]) for step in result.steps) <= 4 * count


@pytest.mark.parametrize("geometry", ["small", "large"])
def test_simultaneous_events_are_all_logged(geometry):
    result = event_to_event(three_bars(Bilinear(E, FY)), geometry=geometry)
    assert log(result) == [("yield", 1), ("yield", 0), ("yield", 2), ("mechanism", None)]
    assert result.factors[-1] == pytest.approx(1 + ROOT2, rel=2e-3)
    assert result.displacement(0, "ux") == pytest.approx(0, abs=1e-12)


def test_a_plateau_is_crossed_when_the_structure_hardens_again():
    law = Multilinear([(STRAIN, FY), (10 * STRAIN, FY)], Et=E / 10, fu=1.5 * FY)
    result = event_to_event(in_series(law))
    assert result.factors == pytest.approx([0, 1, 1, 1.5])
    assert result.displacement_history(1, "ux") / STRAIN == pytest.approx([0, 1, 10, 15])
    stepped = nonlinear(in_series(law), to=1.4, geometry="small")
    assert stepped.displacement(1, "ux") / STRAIN == pytest.approx(14)


@pytest.mark.parametrize("geometry", ["small", "large"])
def test_softening_is_a_limit_point(geometry):
    law = Multilinear([(STRAIN, FY), (2 * STRAIN, FY / 5)], hardening="isotropic")
    model = in_series(law, Bilinear(E, 2 * FY), Bilinear(E, 2 * FY))
    result = event_to_event(model, geometry=geometry)
    assert result.stop == "limit point" and result.ultimate == pytest.approx(1, rel=1e-9)
    # The other bars give back more than the first one stretches, so the path turns sharply back.
    result = nonlinear(model, control="arc-length", drop=0.5, geometry=geometry)
    assert result.ultimate == pytest.approx(1, rel=1e-4)
    factor = result.factors[-1]
    assert result.displacement(3, "ux") / STRAIN == pytest.approx(
        2 * factor + 1 + (1 - factor) / 0.8
    )


def test_fracture_stops_newton_too():
    model = three_bars(Bilinear(E, FY, E / 10, fu=1.5 * FY))
    with pytest.warns(KetaWarning, match=r"Fracture.*cell 1 of group 'bars'"):
        result = nonlinear(model, to=5, steps=2, geometry="small")
    assert log(result) == [("fracture", 1)]
    assert result.ultimate == pytest.approx(1.5 + 1.2 * ROOT2, rel=1e-7)


def test_a_target_beyond_collapse_warns_and_keeps_the_collapse_load():
    model = three_bars(Bilinear(E, FY))
    with pytest.warns(KetaWarning, match="mechanism"):
        exact = event_to_event(model, path=[2, 3])
    with pytest.warns(KetaWarning, match=r"mechanism.*arc-length"):
        stepped = nonlinear(model, to=3, geometry="small")
    assert [exact.factors[-1], stepped.factors[-1]] == pytest.approx([1 + ROOT2] * 2, rel=1e-7)
    assert abs(stepped.displacement(0, "uz")) < 10 * STRAIN


def test_displacement_control_runs_along_the_plateau_and_back():
    to = [-10 * STRAIN, -9 * STRAIN]
    result = nonlinear(three_bars(Bilinear(E, FY)), control=(0, "uz"), to=to, geometry="small")
    assert result.ultimate == pytest.approx(1 + ROOT2)
    assert result.factors[-1] == pytest.approx(1 + ROOT2 - (1 + 1 / ROOT2))


@pytest.mark.parametrize("geometry", ["small", "large"])
def test_settlement_and_temperature_cause_events(geometry):
    model = Model(plane="xz")
    nodes = model.line((0, 0, 0), (2, 0, 0), 2)
    steel = Material(E, fy=FY, Et=E / 10, alpha=1e-5)
    bars = model.add(Truss(AREA * np.array([1.0, 2.0]), steel), nodes)
    model.fix(nodes, "uz")
    model.fix(nodes[::2], "ux")
    model.fix(2, "ux", STRAIN, case="settle")
    model.element_load(bars, temperature=-STRAIN / 1e-5 / 2, case="cool")
    for case in ("settle", "cool"):
        result = event_to_event(model, case, path=[3], geometry=geometry)
        assert log(result) == [("yield", 0)]
        assert result.events[0].factor == pytest.approx(1.5, rel=1e-8)
        assert result.forces(bars)["N"] / SQUASH == pytest.approx(1 + 1.5 / 10.5, rel=1e-8)


def test_events_under_the_preload_are_kept_and_a_result_goes_on():
    model = three_bars(Bilinear(E, FY))
    model.load(0, fz=-2 * SQUASH, case="dead")
    for preload in (event_to_event(model, "dead", path=[1]), "dead"):
        result = event_to_event(model, preload=preload)
        assert result.ultimate == pytest.approx(ROOT2 - 1)
    assert result.events[0] == (0.0, "yield", "bars", 1, 0)


def hanging_cable():
    """Two cables at 45° whose initial forces balance the case "dead"."""
    model = Model(plane="xz")
    nodes = model.add_nodes([(-1, 0, 1), (0, 0, 0), (1, 0, 1)])
    model.add(Cable(AREA, Material(E, fy=FY), initial_force=SQUASH / 2), nodes, name="cable")
    model.fix(nodes[::2], "ux uz")
    model.load(1, fz=-SQUASH / ROOT2, case="dead")
    return model


def test_initial_forces_never_act_without_the_preload_that_they_balance():
    model = hanging_cable()
    result = event_to_event(model, "dead", preload="dead", path=[0.5], geometry="large")
    assert not result.events and result.displacement(1, step=0) == pytest.approx(0, abs=1e-14)
    assert nonlinear(model, "dead").displacement(1) == pytest.approx(0, abs=1e-10)


def test_a_gap_closes_and_opens_again():
    model = Model()
    node = model.node(0, 0, 0)
    model.add(Spring(ux=1.0), [node])
    model.add(Spring(ux=Gap(9.0, tension=2.0)), [node], name="stop")
    model.load(node, fx=1)
    result = event_to_event(model, path=[12, 0])
    assert [(e.kind, e.factor) for e in result.events] == [("close", 2), ("open", pytest.approx(2))]
    assert result.displacement_history(node, "ux") == pytest.approx([0, 2, 3, 2, 0], abs=1e-12)
    assert nonlinear(model, to=12).displacement(node, "ux") == pytest.approx(3)


def test_hinges_that_meet_at_a_node_go_on_into_membrane_action():
    model = Model(plane="xz")
    nodes = model.line((0, 0, 0), (6, 0, 0), 4)
    beam = Beam(RectangleSection(0.2, 0.1), Material(E, nu=0.3, fy=FY), plasticity="hinges")
    model.add(beam, nodes)
    model.fix(nodes[::4], "all")
    model.load(nodes[2], fz=-8 * FY * 1e-3 / 6)
    exact, stepped = event_to_event(model, path=[2], geometry="large"), nonlinear(model, to=2)
    assert stepped.displacement(2, "uz") == pytest.approx(exact.displacement(2, "uz"), rel=0.01)
    assert exact.forces("beam1")["N"].min() > 0.5 * FY * 0.02


@pytest.mark.parametrize("geometry", ["small", "large"])
def test_self_stress_changes_the_first_yield_but_not_the_collapse(geometry):
    model = Model(plane="xz")
    model.add_nodes([(0, 0, 0), (-1, 0, 1), (0, 0, 1), (1, 0, 1)])
    forces = 0.2 * SQUASH * np.array([1, -ROOT2, 1])
    model.add(Truss(AREA, Material(E, fy=FY), initial_force=forces), [(1, 0), (2, 0), (3, 0)])
    model.fix([1, 2, 3], "ux uz")
    model.load(0, fz=-SQUASH)
    result = event_to_event(model, geometry=geometry)
    first = (1 + 0.2 * ROOT2) * (1 + 1 / ROOT2)
    assert result.stop == "mechanism"
    assert result.factors[1:] == pytest.approx([first, 1 + ROOT2], rel=2e-3)


def test_the_stiffness_of_initial_forces_does_not_hide_a_mechanism():
    model = hanging_cable()
    result = event_to_event(model, "dead", preload="dead")
    assert result.stop == "mechanism" and result.ultimate == pytest.approx(1, rel=2e-3)


def test_a_soft_spring_may_move_by_any_amount():
    model = Model()
    model.add(Spring(ux=Bilinear(1.0, 1000.0, 0.005, fu=1500.0)), [model.node(0, 0, 0)])
    model.load(0, fx=1)
    assert nonlinear(model, to=1400).displacement(0, "ux") == pytest.approx(81_000)
    assert event_to_event(model, geometry="large").ultimate == pytest.approx(1500)


@pytest.mark.parametrize("geometry", ["small", "large"])
def test_a_bar_with_no_free_dof_breaks_by_cooling(geometry):
    model = Model()
    nodes = model.line((0, 0, 0), (1, 0, 0))
    steel = Material(E, fy=FY, Et=E / 10, fu=1.5 * FY, alpha=1e-5)
    model.element_load(model.add(Truss(AREA, steel), nodes), temperature=-STRAIN / 1e-5)
    model.fix(nodes, "all")
    assert [e.factor for e in event_to_event(model, geometry=geometry).events] == pytest.approx(
        [1, 6]
    )
    assert nonlinear(model, to=np.inf, geometry=geometry).ultimate == pytest.approx(6)


def test_residual_stresses_that_cancel_need_no_preloading():
    section = ISection(300, 300, 11, 19, residual="rolled")
    model = Model(plane="xz")
    model.add(Beam(section, Material(2e5, nu=0.3, fy=250)), model.line((0, 0, 0), (4000, 0, 0)))
    model.fix(0, "all")
    model.load(1, fx=-250 * section.A)
    result = nonlinear(model, to=0.4, steps=2, geometry="small")
    assert result.factors.tolist() == [0, 0.2, 0.4] and not result.displacement(step=0).any()


def test_a_bearing_that_lifts_at_once_is_a_mechanism_unless_something_catches_it():
    model = Model()
    model.add(Spring(uz=CompressionOnly(100.0)), [model.node(0, 0, 0)])
    model.load(0, fz=1)
    with pytest.warns(KetaWarning, match="mechanism"):
        assert nonlinear(model).ultimate == 0
    assert event_to_event(model).ultimate == 0
    model.add(Spring(uz=Gap(10.0, tension=0.5)), [0])
    for result in (nonlinear(model), event_to_event(model, path=[1])):
        assert result.displacement(0, "uz") == pytest.approx(0.6)
