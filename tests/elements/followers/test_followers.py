"""Loads that turn with a node or a line."""

import numpy as np
import pytest
from scipy.integrate import solve_bvp

from fem_analyses import buckling, nonlinear, static
from fem_benchmarks.standard.followers import cantilever, ring
from fem_core import Material, MechanismError, Model, ModelError, check_element
from fem_elements import Beam, LineFollower, NodeFollower, Section, follower_load
from fem_elements.followers import SideFollower
from fem_plugins import load, save


def rod(cells=12):
    """A cantilever in space, without mass."""
    model = Model()
    beam = Beam(Section(A=1e3, Iy=1, Iz=2, J=3), Material(E=1, nu=0.3))
    model.add(beam, model.line((0, 0, 0), (1, 0, 0), cells), "rod")
    model.fix(0, "all")
    return model


@pytest.mark.parametrize("element", [NodeFollower(), LineFollower((1, 2, 3)), SideFollower()])
def test_the_tangent_is_exact_and_unsymmetric(element):
    assert set(check_element(element)["verdict"]) == {"ok", "unsymmetric"}


def test_a_tip_force_that_stays_normal_follows_its_elastica():
    def slopes(_, y, tip):
        cos, sin = np.cos(y[2]), np.sin(y[2])
        return np.array([cos, sin, y[3], -3 * np.cos(y[2] - tip[0])])

    def ends(root, end, tip):
        return [*root[:3], end[3], end[2] - tip[0]]

    exact = solve_bvp(slopes, ends, np.linspace(0, 1, 30), np.zeros((4, 30)), [1.0], tol=1e-8)
    model = cantilever()
    follower_load(model, 20, fz=3)
    found = nonlinear(model).displacement(20, "ux uz")
    assert found == pytest.approx(exact.sol(1)[:2] - (1, 0), rel=1e-3)


@pytest.mark.parametrize("kind", ["force", "moment", "line"])
def test_newton_converges_quadratically(kind):
    model = rod()
    if kind == "line":
        group = model.add(LineFollower((0.3, 1, 0.5)), np.arange(13))
        model.element_load(group, normal=6.0, tangential=-2.0)
    else:
        names = ("fx", "fy", "fz") if kind == "force" else ("mx", "my", "mz")
        follower_load(model, 12, **dict(zip(names, (-1.0, 2.0, 1.5), strict=True)))
    path = nonlinear(model, steps=4, tolerance=1e-12)
    assert abs(path.displacement(12, "rx ry rz")).max() > 0.5
    for residuals in path.residuals[1:]:
        # From 1e-3 on, a linear rate as good as 0.01 would take five more iterations.
        assert (
            np.count_nonzero((residuals < 1e-3 * residuals[0]) & (residuals > 1e-11 * residuals[0]))
            <= 2
        )


def test_first_order_results_are_those_of_fixed_loads():
    turning, fixed = rod(), rod()
    follower_load(turning, [6, 12], fy=[1, 2], mx=3)
    fixed.load([6, 12], fy=[1, 2], mx=3)
    for found in (static(turning), nonlinear(turning, geometry="small")):
        assert found.displacement() == pytest.approx(static(fixed).displacement(), abs=1e-9)
        assert found.reaction(0, "fy mx") == pytest.approx([-3, -6])


def test_a_line_load_is_per_current_length():
    model = ring(32)
    model.fix(0, "uy rz")
    model.fix(8, "ux")
    # The hoop force is q r cos(π / n) at the present radius r, and is EA times the strain.
    share = 800 * 50 * np.cos(np.pi / 32) / 4e5
    moved = nonlinear(model, {"q": -800}).displacement(0, "ux")
    assert moved == pytest.approx(50 * share / (1 - share), rel=1e-6)


def test_a_free_ring_buckles_only_under_loads_that_stay_in_balance():
    model = ring(64)
    result = buckling(model, modes=2)
    assert result.factors == pytest.approx([0.8, 0.8], rel=3e-3)
    assert buckling(model, "q", preload={"q": 0.5}).factor == pytest.approx(result.factor - 0.5)
    model.load([0, 32], fx=[-1, 1], case="pinch")
    model.load(0, fx=1, case="push")
    for case in ("pinch", "push"):
        with pytest.raises(MechanismError):
            buckling(model, case)


def test_a_path_is_saved_with_its_followers(tmp_path):
    model = rod(4)
    follower_load(model, 4, fz=1)
    model.element_load(model.add(LineFollower((0, 1, 0)), np.arange(5)), normal=1.0)
    save(path := nonlinear(model), tmp_path / "path.h5")
    assert nonlinear(load(tmp_path / "path.h5").model).displacement() == pytest.approx(
        path.displacement()
    )


def test_bad_input_is_refused():
    for forces, words in (({"mx": 1}, "plane"), ({"fq": 1}, "fq"), ({"fx": [1, 2]}, "shape")):
        model = cantilever(2)
        with pytest.raises(ModelError, match=words):
            follower_load(model, 2, **forces)
            static(model)
    model = cantilever(2)
    with pytest.raises(ModelError, match="axis"):
        LineFollower((0, 0, 0))
    with pytest.raises(ModelError, match="across the follower's axis"):
        model.element_load(model.add(LineFollower((1, 0, 0)), [0, 1, 2]), normal=1.0)
        static(model)
