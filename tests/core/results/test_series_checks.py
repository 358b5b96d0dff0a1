"""What a `Series` refuses or warns of, and the errors of the parts that lead to one."""

from dataclasses import dataclass, replace

import numpy as np
import pytest
from numpy.testing import assert_allclose

from fem_analyses import Stage, nonlinear, stages, static
from fem_core import (
    AddedForce,
    Element,
    KetaWarning,
    Linearisation,
    Material,
    Model,
    ModelError,
    Newton,
    Result,
    Series,
    System,
    at_rest,
)
from fem_elements import Beam, ISection, RectangleSection, Truss
from fem_plugins import load, save

E = 2e5
ELASTIC, STEEL = Material(E, 0.3, density=1e-8), Material(E, 0.3, fy=100, Et=2e4, fu=150)


def bar(element, force=0.0):
    model = Model("xz")
    model.add(element, model.line((0, 0, 0), (1000, 0, 0), 2), name="bar")
    model.fix(0, "all")
    model.fix([1, 2], "uz")
    model.load(2, fx=force)
    return model


def solved(system, *factors):
    states = [at_rest(system)]
    for factor in factors:
        loaded = replace(states[-1], loading=system.loading({"default": factor}))
        states.append(Newton(system).solve(loaded))
    return Series(system, states, range(len(states)))


def bracket(plane, **load):
    """A cantilever with EI = 1e8 and a rigid arm."""
    model = Model(plane)
    model.add(Beam(RectangleSection(b=6, h=10), ELASTIC), model.line((0, 0, 0), (1000, 0, 0), 6))
    model.rigid_link(6, [model.node(1100, 0, 0)])
    model.fix(0, "all")
    model.load(7, **load)
    return model


def test_a_link_follows_advance_but_not_the_free_dofs_alone():
    model = Model("xz")
    for start in (0, 1100):
        model.add(Truss(100, ELASTIC), model.line((start, 0, 0), (start + 1000, 0, 0)))
    model.tie(1, 2, "ux")
    model.fix(0, "all")
    model.fix([1, 2, 3], "uz")
    model.load(3, fx=2e4)
    system = System(model)
    start = Linearisation(system, replace(at_rest(system), loading=system.loading()))
    q = start.tangent.factor().solve(start.residual)
    assert Series(system, [start.advance(q)], [0]).displacement(3, "ux") == pytest.approx(2)
    u = start.state.u.copy()
    u[system.free] += q
    with pytest.raises(ModelError, match=r"state 0 misses the link, tie .* node 2 .*advance"):
        Series(system, [replace(start.state, u=u)], [0])


def test_a_settlement_that_is_left_behind_is_refused():
    model = bar(Truss(100, ELASTIC))
    model.fix(2, "ux", value=1.0)
    system = System(model)
    assert solved(system, 1, 0).displacement(1, "ux", step=1) == pytest.approx(0.5)
    with pytest.raises(ModelError, match=r"support on ux of node 2 .* by 1\."):
        Series(system, [replace(at_rest(system), loading=system.loading())], [0])


@pytest.mark.parametrize("plane", ["xz", None])
def test_a_link_that_turns_far_is_judged_as_turned(plane):
    result = nonlinear(bracket(plane, my=1e5))
    series = Series(result.system, [result.state], [0])
    drop = 1000 * (1 - np.cos(1)) + 100 * np.sin(1)
    assert series.displacement(7, "uz") == pytest.approx(-drop, rel=1e-3)
    linear = replace(result.state, u=static(result.model).state.u)
    with pytest.raises(ModelError, match="misses the link"):
        Series(result.system, [linear], [0])


def test_a_support_of_a_later_stage_holds_where_it_was_added():
    model = bar(Truss(100, ELASTIC), 2e4)
    model.fix(1, "ux", name="prop")
    last = stages(model, [Stage("a", "default"), Stage("b", "default", add="prop")])["b"]
    assert_allclose(Series(last.system, [last.state], [0]).displacement([1, 2], "ux"), [0.5, 1.5])


def test_a_fracture_on_the_way_is_reported_once(tmp_path):
    system = System(bar(Truss(100, STEEL), 2e4))
    solved(system, 0.7)
    with pytest.warns(KetaWarning, match="passed its fracture") as caught:
        series = solved(system, 0.9, 1.0, 0.5)
    assert len(caught) == 1
    save(series, tmp_path / "broken.h5")
    assert_allclose(load(tmp_path / "broken.h5").forces("bar", step=2)["stress"], 200)


def test_a_plugin_that_ignores_fy_is_reported():
    @dataclass(frozen=True, eq=False)
    class Pad(Element):
        material: Material
        shapes, dofs = ("vertex",), ("ux",)

        def stiffness(self, cells):
            return np.ones((len(cells), 1, 1))

    model = Model()
    model.add(Pad(STEEL), model.node(0), name="pad")
    model.load(0, fx=1)
    with pytest.warns(KetaWarning, match="'pad' is elastic"):
        solved(System(model), 1)


@pytest.mark.parametrize("element", [Truss(100, STEEL), Beam(ISection(200, 100, 6, 9), STEEL)])
def test_vectors_warn_only_beyond_yield(element):
    system = System(bar(element))
    stretch = np.array([node / 2 * (dof == "ux") for node, dof in system.labels])
    Series(system, [0.45 * stretch], [0])  # it yields at 0.5
    with pytest.warns(KetaWarning, match="read as elastic"):
        Series(system, [0.6 * stretch], [0])


def test_newton_starts_from_a_linear_state():
    linear = static(bar(Truss(100, STEEL), 1.2e4))
    state = Newton(linear.system).solve(linear.state)
    assert Result(linear.system, state).displacement(2, "ux") == pytest.approx(0.5 + 1)


def test_wrong_vectors_and_matrices_are_named():
    system = System(bar(Truss(100, ELASTIC)))
    rest, mass, free = at_rest(system), system.mass(), np.zeros(2)
    for words, added in {
        "Give a Matrix": AddedForce(mass.to_scipy(), free, rest.u),
        "force has shape": AddedForce(mass, rest.u, rest.u),
        "start has shape": AddedForce(mass, free, free),
    }.items():
        with pytest.raises(ModelError, match=words):
            Newton(system).solve(rest, added)
    with pytest.raises(ModelError, match="each of the 2 free DOFs"):
        system.inertia(rest.u)
    with pytest.raises(ModelError, match="real"):
        Series(system, [free + 1j], [0])
