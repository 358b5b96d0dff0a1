"""The judges against hand solutions. Keta plays no part here."""

import numpy as np
import pytest

from fem_benchmarks.cross_examination.frames import EXPANSION, Case, Frame, Member, Profile
from fem_benchmarks.cross_examination.judges import hanging
from fem_benchmarks.cross_examination.judges.limit_analysis import collapse_factor
from fem_benchmarks.cross_examination.judges.statics import Statics
from fem_benchmarks.cross_examination.judges.textbook import Textbook

SHAPE, E, FY = Profile(0.4, 0.2, 0.01, 0.02), 210e9, 3e8
EI, MP = E * SHAPE.Iy, FY * SHAPE.Zy


def beam(xs, supports, plane=True, **options):
    frame = Frame(plane, supports=supports)
    nodes = [frame.node((x, 0, 0)) for x in xs]
    frame.members.append(Member("beam", nodes, SHAPE.A, SHAPE, fy=FY, **options))
    return frame


def force(node, fx=0, fy=0, fz=0):
    return Case({node: np.array([fx, fy, fz, 0, 0, 0], float)})


def test_a_propped_cantilever_collapses_with_two_hinges():
    statics = Statics(beam([0, 3, 3.001, 10], {0: (0, 2, 4), 3: (2,)}))
    exact = MP * (2 / 3 + 1 / 7)
    assert collapse_factor(statics, force(1, fz=-1)) == pytest.approx(exact)
    assert collapse_factor(statics, force(1, fz=-1), force(1, fz=1e5)) == pytest.approx(exact + 1e5)


@pytest.mark.parametrize("interaction", [False, True])
def test_a_cantilever_collapses_on_its_yield_surface(interaction):
    frame = beam([0, 2], {0: tuple(range(6))}, plane=False, interaction=interaction)
    load = force(1, -FY * SHAPE.A, FY * SHAPE.Zz / 2, MP / 2)
    exact = 1 / (1 + 0.85 * 0.9 * 2) if interaction else 1
    assert collapse_factor(Statics(frame), load) == pytest.approx(exact)


def test_a_cable_only_pulls():
    frame = beam([0, 2], {0: (0, 2, 4), 2: (0, 2)})
    frame.members.append(Member("cable", [1, frame.node((2, 0, 3))], 1e-4, fy=1e9))
    assert collapse_factor(Statics(frame), force(1, fz=-1)) == pytest.approx(MP / 2 + 1e5)
    assert collapse_factor(Statics(frame), force(1, fz=1)) == pytest.approx(MP / 2)


def test_a_pin_too_many_is_a_mechanism():
    held = {0: (0, 2, 4)}
    assert len(Statics(beam([0, 0.01, 9], held)).mechanisms()) == 0
    assert len(Statics(beam([0, 0.01, 9], held, release_start=(4,))).mechanisms()) == 1


def test_a_cell_of_a_micron_costs_no_digits():
    found = Textbook(beam([0, 4, 4 + 1e-6, 10], {0: (0, 2, 4)})).solve(force(3, fz=-1))
    assert found.displacements[3, 2] == pytest.approx(-1000 / (3 * EI), rel=1e-8, abs=0)


def test_fixed_end_forces_of_a_spread_load_and_of_heat():
    judge = Textbook(beam([0, 1, 6], {0: (0, 2, 4), 2: (0, 2, 4)}))
    loaded = judge.solve(Case(spread={0: np.array([0, 0, -1.0])}))
    assert loaded.forces[0, 0, 4] == pytest.approx(6**2 / 12)
    assert loaded.reactions[0, 2] == pytest.approx(3)
    heated = judge.solve(Case(heat={0: (10, 50)})).forces[1, 1]
    assert heated[[0, 4]] == pytest.approx(-EXPANSION * np.array([10 * E * SHAPE.A, 50 * EI]))


def test_a_pinned_strut_buckles_and_vibrates():
    judge = Textbook(beam(np.linspace(0, 10, 11), {0: (0, 2), 10: (2,)}))
    assert judge.buckling_factor(force(10, fx=-1)) == pytest.approx(np.pi**2 * EI / 100, rel=1e-4)
    exact = np.pi / 200 * np.sqrt(EI / (7850 * SHAPE.A))
    assert judge.frequencies(1) == pytest.approx([exact], rel=1e-4)


def test_two_links_hang_as_a_triangle():
    tensions, chords = hanging.chain(np.array([5.0, 5.0]), np.array([6.0]), 1e12, span=8, rise=0)
    assert tensions == pytest.approx([5, 5])
    assert chords[0] == pytest.approx([4, -3])


def test_a_stiff_catenary_is_a_hyperbolic_cosine():
    length = 2 * 40 * np.sinh(50 / 40)
    assert hanging.catenary(length, 1.0, 1e12, span=100, rise=0) == pytest.approx(40)
