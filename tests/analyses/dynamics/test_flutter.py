"""Flutter and divergence, against classical columns and dense algebra."""

import numpy as np
import pytest
import scipy.linalg

from fem_analyses import buckling, flutter, inelastic_buckling, modal, nonlinear, static
from fem_benchmarks.standard.followers import cantilever, pendulum, ring
from fem_core import AnalysisError, Element, KetaWarning, Material, Model, ModelError, System
from fem_elements import Beam, LineFollower, PointMass, Section, Spring, follower_load
from fem_plugins import load, save


def beck(cells=16, turning=1.0):
    """A unit thrust, of which a share turns with the tip."""
    model = cantilever(cells)
    follower_load(model, cells, fx=-turning, case="P")
    model.load(cells, fx=turning - 1, case="P")
    return model


@pytest.mark.parametrize("cells", [16, 200, 1100])
def test_becks_column(cells):
    result = flutter(beck(cells))
    assert (result.kind, result.factor) == ("flutter", pytest.approx(20.051, rel=1e-3))
    assert 2 * np.pi * result.frequency == pytest.approx(11.016, rel=1e-3)
    with pytest.raises(AnalysisError, match="no static bifurcation"):
        buckling(beck(cells))


@pytest.mark.parametrize("cells", [16, 300])
@pytest.mark.parametrize("turning", [0.0, 0.2, 0.45])
def test_a_force_that_turns_in_part_causes_divergence(cells, turning):
    exact = np.arccos(turning / (turning - 1)) ** 2
    result = flutter(beck(cells, turning))
    assert (result.kind, result.frequency) == ("divergence", 0)
    assert result.factor == pytest.approx(exact, rel=1e-3)
    if turning > 0.3:
        with pytest.warns(KetaWarning, match="flutter"):
            assert buckling(beck(cells, turning)).factor == pytest.approx(exact, rel=1e-3)


def test_a_mesh_that_is_too_coarse_draws_a_warning():
    with pytest.warns(KetaWarning, match="critical factor rests on mode 1"):
        flutter(beck(1))


def test_leipholzs_column():
    model = cantilever(40)
    model.element_load(model.add(LineFollower((0, 1, 0)), np.arange(41)), tangential=-1.0)
    assert flutter(model).factor == pytest.approx(40.05, rel=3e-3)


def test_zieglers_pendulum_and_a_free_ring():
    assert flutter(pendulum()).factor == pytest.approx(3.5 - 2**0.5, rel=1e-5)
    assert flutter(ring(64)).factor == pytest.approx(0.8, rel=3e-3)


def test_a_round_column_along_a_skew_axis_in_other_units():
    model, axis = Model(), np.array([2, -3, 6]) / 7
    beam = Beam(Section(A=1e4, Iy=10, Iz=10, J=20), Material(E=2e5, nu=0.3, density=8e-9))
    model.add(beam, model.line((0, 0, 0), 300 * axis, 16))
    model.fix(0, "all")
    follower_load(model, 16, fx=-axis[0], fy=-axis[1], fz=-axis[2])
    assert flutter(model).factor == pytest.approx(20.051 * 2e6 / 300**2, rel=1e-3)


def test_a_column_with_all_its_mass_at_the_tip_diverges_where_its_frequency_is_infinite():
    model = Model(plane="xz")
    beam = Beam(Section(A=1e6, Iy=1, Iz=1, J=1), Material(E=1, nu=0.3, density=0))
    model.add(beam, model.line((0, 0, 0), (1, 0, 0), 16))
    model.add(PointMass(1.0), [[16]])
    model.fix(0, "all")
    follower_load(model, 16, fx=-1)
    assert flutter(model).factor == pytest.approx(4.4934**2, rel=1e-3)  # tan x = x


@pytest.mark.parametrize("coupling", [0.01, 0.001])
def test_a_narrow_range_of_flutter_is_not_stepped_over(coupling):
    class Coupled(Element):
        shapes, dofs, load_names = ("vertex",), ("ux", "uy"), ("p",)

        def stiffness(self, cells):
            return np.diag([1.0, 3.0])[None]

        def mass(self, cells):
            return np.eye(2)[None]

        def load_vector(self, cells, loads):
            return None

        def geometric_stiffness(self, cells, trial):
            return trial.loads.total("p", 1)[:, None, None] * [[0, coupling], [-coupling, -1]]

    model = Model(plane="xy")
    node = model.add_nodes([(0, 0, 0)])[None]
    model.element_load(model.add(Coupled(), node), p=1.0)
    # (Im ω²)² = (λ coupling)² - (1 - λ / 2)², which reaches 1e-3² near λ = 2.
    exact = 2 / (1 + 2 * np.sqrt(coupling**2 - 5e-4**2))
    assert flutter(model).factor == pytest.approx(exact, rel=1e-4)


def test_a_preload_of_each_kind():
    model = beck()
    for preload in ({"P": 12}, static(model, {"P": 12}), nonlinear(model, {"P": 12})):
        assert flutter(model, "P", preload=preload).factor == pytest.approx(8.051, rel=2e-3)
    for analysis in (flutter, modal):
        with pytest.raises(AnalysisError, match="preload makes the structure flutter"):
            analysis(model, preload={"P": 21}, **({"case": "P"} if analysis is flutter else {}))


@pytest.mark.parametrize("cells", [12, 150])
@pytest.mark.parametrize("force", [2.0, 9.86, 9.88, 19.0])
def test_frequencies_under_a_follower_force(cells, force):
    model = beck(cells)
    system = System(model)
    K = system.stiffness() + system.geometric_stiffness(static(model, {"P": force}).state)
    mu = scipy.linalg.eigvals(
        np.linalg.solve(*(a.to_scipy().toarray() for a in (K, system.mass())))
    )
    found = modal(model, preload={"P": force}).circular_frequencies
    assert found == pytest.approx(mu.real.max() ** -0.5, rel=1e-4)


def test_a_path_warns_once_it_is_past_flutter():
    assert nonlinear(beck(), to=19.5).stop == "target"
    with pytest.warns(KetaWarning, match="flutters"):
        assert nonlinear(beck(), to=21).stop == "target"


def test_inelastic_buckling_is_not_silent_about_flutter():
    model = Model(plane="xz")
    beam = Beam(Section(A=1e6, Iy=1, Iz=1, J=1), Material(E=1, nu=0.3, fy=1e-4))
    model.add(beam, model.line((0, 0, 0), (1, 0, 0), 16))
    model.fix(0, "all")
    follower_load(model, 16, fx=-1)
    with pytest.warns(KetaWarning, match="flutter"):
        inelastic_buckling(model)


def test_tension_and_a_lack_of_mass_are_refused():
    with pytest.raises(AnalysisError, match="stable up to"):
        flutter(beck(turning=0.3), {"P": -1})
    model = Model(plane="xz")
    model.add(Spring(ux=1.0, uz=1.0, ry=1.0), model.add_nodes([(0, 0, 0)])[None])
    follower_load(model, 0, fx=1)
    with pytest.raises(ModelError, match="no mass"):
        flutter(model)


def test_the_result_is_saved(tmp_path):
    save(result := flutter(beck()), tmp_path / "flutter.h5")
    again = load(tmp_path / "flutter.h5")
    assert (again.factor, again.frequency, again.kind) == (
        result.factor,
        result.frequency,
        "flutter",
    )
    assert again.displacement(16) == pytest.approx(result.displacement(16))
