"""`Newton.solve`, as an analysis from outside uses it."""

from dataclasses import replace
from math import pi

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.special import ellipk

from fem_analyses import Stage, nonlinear, stages, static
from fem_core import (
    AddedForce,
    ConvergenceError,
    Material,
    MechanismError,
    Model,
    Newton,
    Result,
    Series,
    System,
    UnsupportedError,
    at_rest,
)
from fem_elements import Beam, PointMass, RectangleSection, Truss

STEEL = Material(200e9, 0.3)


def swing(model, loads, dt, steps, acceleration=0.0, large=False):
    """Average acceleration from rest, given the first acceleration of the free DOFs."""
    system = System(model)
    mass, newton, states = system.mass(), Newton(system), [at_rest(system, large)]
    stiffness, v = 4 / dt**2 * mass, np.zeros(len(mass))
    a = v + acceleration
    for step in range(1, steps + 1):
        old = states[-1]
        added = AddedForce(stiffness, mass @ (4 / dt * v + a), old.u)
        states.append(newton.solve(replace(old, loading=system.loading(loads(step * dt))), added))
        du = (states[-1].u - old.u)[system.free]
        v, a = 2 / dt * du - v, 4 / dt**2 * (du - v * dt) - a
    return Series(system, states, dt * np.arange(steps + 1))


def ramped(model, factors, large):
    system = System(model)
    newton, state = Newton(system), at_rest(system, large)
    for factor in factors:
        state = newton.solve(replace(state, loading=system.loading({"default": factor})))
    return Result(system, state)


def cantilever(cells=4, section=(0.1, 0.1)):
    model = Model()
    nodes = model.line((0, 0, 0), (2, 0, 0), cells)
    model.add(Beam(RectangleSection(*section), STEEL), nodes, name="beam")
    return model, nodes


def test_a_free_mass_falls():
    model = Model()
    model.add(PointMass(2.0), model.add_nodes([(0, 0, 0)]))
    model.load(0, fz=-6.0)
    result = swing(model, lambda time: {"default": 1}, 0.1, 20, acceleration=[0, 0, -3.0])
    assert_allclose(result.displacement_history(0, "uz"), -1.5 * result.values**2, atol=1e-12)


def test_two_free_masses_fly_off_and_their_bar_yields():
    model = Model("xz")
    nodes = model.line((0, 0, 0), (1, 0, 0))
    model.add(Truss(1.0, Material(E=100.0, fy=1.0)), nodes, name="bar")
    model.add(PointMass(1.0), nodes[:, None])
    model.load(1, fx=6.0)
    result = swing(model, lambda time: {"default": 1}, 0.01, 100, acceleration=[0, 0, 6.0, 0])
    u = result.displacement_history(nodes, "ux")
    assert_allclose(u.mean(axis=1), 1.5 * result.values**2, atol=1e-9)
    assert_allclose(np.diff(u[-3:], 2, axis=0)[0] / 0.01**2, [1, 5], rtol=1e-6)


def test_a_support_that_moves_drives_a_mass_through_a_node_that_has_none():
    """Springs of 2 k in series, whose base moves at unit speed: u = t - sin(ω t) / ω."""
    model = Model("xz")
    nodes = model.line((0, 0, 0), (2, 0, 0), 2)
    model.add(Truss(1.0, Material(E=200.0)), nodes)
    model.add(PointMass(1.0), [2])
    model.fix(nodes, "uz")
    model.fix(0, "ux", 1.0)
    result = swing(model, lambda time: {"default": time}, 0.004, 150)
    time, u = result.values, result.displacement_history(nodes, "ux")
    assert_allclose(u[:, 0], time, atol=1e-14)
    assert_allclose(u[:, 2], time - np.sin(10 * time) / 10, atol=1e-4)
    assert_allclose(u[:, 1], (u[:, 0] + u[:, 2]) / 2, atol=1e-12)


def test_a_pendulum_let_go_from_level_is_lowest_after_a_quarter_of_its_period():
    model = Model("xz")
    model.add(Truss(1.0, Material(E=1e5)), model.line((0, 0, 0), (1, 0, 0)))
    model.add(PointMass(1.0), [1])
    model.fix(0, "ux uz")
    model.load(1, fz=-1.0)
    result = swing(model, lambda time: {"default": 1}, ellipk(0.5) / 100, 100, [0, -1], large=True)
    assert_allclose(result.displacement(1, "ux uz"), [-1, -1], atol=1e-3)


def test_a_mass_matrix_is_refused_once_a_link_has_turned():
    model = Model("xz")
    model.rigid_link(*model.line((0, 0, 0), (1, 0, 0)))
    model.add(PointMass(1.0), [1])
    model.fix(0, "ux uz")
    model.load(1, fz=-1.0)
    with pytest.raises(ConvergenceError, match="a rigid link has turned"):
        swing(model, lambda time: {"default": 1}, 0.02, 100, 1.0, large=True)


def test_a_support_turns_a_rigid_link_through_a_large_angle():
    model = Model()
    model.rigid_link(*model.line((0, 0, 0), (1, 0, 0)))
    model.add(PointMass(1.0), [1])
    model.fix(0, "ux uy uz rx ry")
    model.fix(0, "rz", pi / 2)
    assert_allclose(ramped(model, [0.5, 1], True).displacement(1), [-1, 1, 0], atol=1e-12)


def test_a_support_rolls_a_beam_into_half_a_circle():
    model, nodes = cantilever(16, (0.01, 0.01))
    model.fix(0, "all")
    model.fix(nodes[-1], "rz", pi)
    result = ramped(model, np.linspace(0.05, 1, 20), True)
    assert_allclose(result.displacement(nodes[-1]), [-2, 4 / pi, 0], atol=1e-4)


def test_a_state_of_equilibrium_stays_where_a_support_holds_one_rotation_of_three():
    """Turns about y and z compose to a rotation vector with an x part, which is no misfit."""
    model, nodes = cantilever(section=(0.01, 0.02))
    model.fix(0, "all")
    model.fix(nodes[-1], "rx")
    model.load(nodes[-1], fy=60, fz=120)
    path = nonlinear(model)
    assert abs(path.displacement(nodes[-1], "rx")) > 1e-4
    assert_allclose(Newton(path.system).solve(path.state).u, path.state.u, atol=1e-8)


def test_a_support_from_a_later_stage_keeps_its_node_where_it_was():
    model, nodes = cantilever()
    model.fix(0, "all")
    model.fix(nodes[-1], "uz", name="prop")
    model.load(nodes[-1], fz=-1e3, case="dead")
    last = stages(model, [Stage("bare", "dead"), Stage("propped", add="prop")])["propped"]
    assert_allclose(Newton(last.system).solve(last.state).u, last.state.u, atol=1e-12)


def test_supports_are_not_moved_from_a_place_that_is_unknown():
    model, nodes = cantilever()
    model.fix(0, "all")
    model.fix(nodes[-1], "uz", 0.01, case="jacking", name="jack")
    model.load(nodes[-1], fz=-1e3, case="dead")
    last = stages(model, [Stage("bare", "dead"), Stage("up", "jacking", add="jack")])["up"]
    with pytest.raises(UnsupportedError, match="a stage has added one"):
        Newton(last.system).solve(last.state)


@pytest.mark.parametrize("angle", [0.3, 0.7, 1.1])
def test_a_skew_mechanism_without_mass_is_named(angle):
    model = Model("xz")
    nodes = model.line((0, 0, 0), (2 * np.cos(angle), 0, 2 * np.sin(angle)), 2)
    model.add(Truss(1.0, STEEL), nodes)
    model.add(PointMass(1.0), [2])
    model.fix(0, "all")
    model.load(2, fx=1.0)
    with pytest.raises(MechanismError, match="node 1"):
        swing(model, lambda time: {"default": 1}, 0.001, 1)


def test_a_linear_state_is_a_start():
    model, nodes = cantilever()
    model.fix(0, "all")
    model.load(nodes[-1], fz=-1e3)
    linear = static(model)
    twice = replace(linear.state, loading=linear.system.loading({"default": 2}))
    assert_allclose(Newton(linear.system).solve(twice).u, 2 * linear.state.u, atol=1e-12)


def test_a_load_beyond_collapse_and_a_mechanism_are_refused():
    model = Model("xz")
    model.add(Truss(1.0, Material(E=100.0, fy=1.0)), model.line((0, 0, 0), (1, 0, 0)))
    model.fix(0, "all")
    model.load(1, fx=1.01)
    with pytest.raises(MechanismError, match="uz"):
        ramped(model, [0.5], False)
    with pytest.raises(MechanismError, match="uz"):
        swing(model, lambda time: {"default": 0.5}, 0.1, 1)
    model.fix(1, "uz")
    with pytest.raises(ConvergenceError, match="ux"):
        ramped(model, [1], False)
