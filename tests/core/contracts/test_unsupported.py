"""Vibration of structures that are free to move."""

import numpy as np
import pytest
from pytest import approx

from fem_analyses import buckling, modal
from fem_core import AnalysisError, KetaWarning, Material, MechanismError, Model
from fem_elements import Beam, PointMass, Section, Spring, Truss

pytestmark = pytest.mark.usefixtures("each_solver")

FREE_FREE, PINNED_FREE = 4.730041**2, 3.926602**2


def free_beam(A, J, divisions, end=(1, 0, 0), plane=None, **options):
    """EI = m = L = 1."""
    model = Model(plane)
    nodes = model.line((0, 0, 0), end, divisions)
    model.add(Beam(Section(A, 1, 1, J), Material(1, 0.3, density=1 / A), **options), nodes)
    return model, nodes


@pytest.mark.parametrize("divisions", [12, 60])
@pytest.mark.parametrize("A, J", [(1e4, 1e4), (1e6, 1e9), (1e9, 1e9), (1e12, 1e6), (1e12, 1e12)])
def test_six_rigid_modes_come_first_however_stiff_the_axis(A, J, divisions):
    result = modal(free_beam(A, J, divisions)[0], modes=8)
    assert result.circular_frequencies == approx([0] * 6 + [FREE_FREE] * 2, rel=1e-4)
    assert result.effective_mass[:6].sum(axis=0) == approx(result.total_mass)


def test_a_pin_leaves_three_rigid_modes():
    model, nodes = free_beam(1e8, 1e6, 20, end=np.array([1, 2, 2]) / 3)
    model.fix(nodes[0], "ux uy uz")
    assert modal(model, 5).circular_frequencies == approx([0] * 3 + [PINNED_FREE] * 2, rel=1e-4)


def test_a_hinge_in_a_free_beam_is_one_more_mode_without_frequency():
    model, nodes = free_beam(1e6, 1, 30, plane="xz", release_end="ry")
    beam = Beam(Section(1e6, 1, 1, 1), Material(1, density=1e-6))
    model.add(beam, model.line(nodes[-1], (2, 0, 0), 30))
    with pytest.warns(KetaWarning, match="mechanism"):
        found = modal(model, 6).circular_frequencies
    assert found == approx([0] * 4 + [PINNED_FREE, FREE_FREE], rel=1e-4)


def test_a_rigid_motion_without_mass_is_refused():
    model = Model()
    nodes = model.line((0, 0, 0), (1, 2, 2), 2)
    model.add(Beam(Section(1, 1, 1, 1), Material(1, 0.3, density=0)), nodes)
    model.add(PointMass(1), nodes)
    with pytest.raises(MechanismError, match="neither stiffness nor mass"):
        modal(model, 6)


def test_a_soft_suspension_is_no_rigid_motion():
    model, nodes = free_beam(1e6, 1, 10, plane="xz")
    model.add(Spring(uz=1e-4), nodes[[0, -1], None])
    expected = [0, np.sqrt(2e-4), np.sqrt(6e-4), FREE_FREE]
    assert modal(model, 4).circular_frequencies == approx(expected, rel=1e-4)


def test_springs_lost_in_round_off_give_no_rigid_modes():
    model = Model("xz")
    nodes = model.line((0, 0, 0), (1, 0, 0), 20)
    model.add(Beam(Section(1, 1e15, 1, 1), Material(1, density=1)), nodes)
    model.add(Spring(ux=1e6, uz=1), nodes[[0, -1], None])
    with pytest.raises(AnalysisError, match=r"group 'spring2'.*round-off"):
        modal(model, 2)


def pendulum(**gravity):
    model = Model("xz")
    top, bob = model.add_nodes([(0, 0, 0), (0, 0, -2)])
    model.add(Truss(1, Material(1e9, density=0)), [top, bob])
    model.add(PointMass(3), bob)
    model.fix(top, "ux uz")
    model.gravity(**gravity, case="weight")
    return model


def test_a_preload_may_stiffen_a_mechanism_that_it_does_not_move():
    assert modal(pendulum(gz=-10), preload="weight").circular_frequencies ** 2 == approx([5])
    with pytest.raises(AnalysisError, match="past buckling"):
        modal(pendulum(gz=10), preload="weight")
    with pytest.raises(MechanismError, match="ux of node 1"):
        modal(pendulum(gx=1e-3, gz=-10), preload="weight")
    with pytest.raises(MechanismError):
        buckling(pendulum(gz=-10), "weight", preload="weight")


def test_a_skew_string_is_made_taut_by_its_preload():
    model, along = Model("xz"), np.array([0.6, 0, 0.8])
    nodes = model.line((0, 0, 0), along, 60)
    model.add(Truss(1, Material(1e6, density=1)), nodes)
    model.fix(nodes[0], "ux uz")
    model.fix(nodes[-1], "ux", 0.6 * 4e-6)
    model.fix(nodes[-1], "uz", 0.8 * 4e-6)
    assert modal(model, preload="default").frequencies == approx([1], rel=2e-4)
