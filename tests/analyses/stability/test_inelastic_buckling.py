"""Inelastic buckling of beams against closed forms."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from pytest import approx
from scipy.optimize import brentq
from scipy.spatial.transform import Rotation

from fem_analyses import ColumnCurve, buckling, inelastic_buckling, static
from fem_analyses.stability.inelastic.buckling import PLATE_THEORIES
from fem_core import AnalysisError, KetaWarning, Material, Model, ModelError
from fem_elements import Beam, ISection, RolledResidual, Section, Spring, Truss
from fem_elements.materials.inelastic.theories import THEORIES

E, G, FY = 200e3, 80e3, 300.0
STEEL = Material(E, G=G, fy=FY, fp=0.6 * FY)
STOCK = Section(A=100, Iy=900, Iz=400, J=5000)
WIDE = ISection(300, 300, 10, 20)


def forked(section, length, material=STEEL, divisions=12, plane=None):
    model = Model(plane=plane)
    nodes = model.line((0, 0, 0), (length, 0, 0), divisions)
    model.add(Beam(section, material), nodes, name="member")
    model.fix(nodes[0], "ux uy uz rx")
    model.fix(nodes[-1], "uy uz rx")
    return model, nodes


def column(slenderness, section=STOCK, material=STEEL, load=1.0, plane=None):
    """Pinned, under `load` times its squash load."""
    radius = np.sqrt((section.Iy if plane else section.Iz) / section.A)
    model, nodes = forked(
        section, slenderness * np.pi * radius * np.sqrt(E / FY), material, 12, plane
    )
    model.load(nodes[-1], fx=-load * section.A * FY, case="load")
    return model


def bleich(slenderness, p=0.6):
    return 1 - p * (1 - p) * slenderness**2 if slenderness**-2 > p else slenderness**-2


@pytest.mark.parametrize("section", [STOCK, WIDE], ids=["constants", "fibres"])
@pytest.mark.parametrize("slenderness", [0.7, 1.2, 1.3, 3.0])
def test_bleichs_parabola_and_eulers_curve(section, slenderness):
    result = inelastic_buckling(column(slenderness, section))
    assert result.factor == approx(bleich(slenderness), rel=2e-5)
    assert result.elastic_factor == approx(slenderness**-2, rel=2e-5)
    assert result.yield_factor == approx(1)
    assert not result.yielded
    x = result.model.xyz[:, 0]
    assert result.displacement(dof="uy") == approx(np.sin(np.pi * x / x.max()), abs=1e-5)


@pytest.mark.parametrize("load", [1e-6, 1e6])
def test_the_size_of_the_load_does_not_matter(load):
    assert inelastic_buckling(column(0.8, load=load)).factor * load == approx(bleich(0.8), 1e-5)


def test_without_fp_it_is_the_johnson_parabola():
    model = column(1.0, material=Material(E, G=G, fy=FY))
    assert inelastic_buckling(model).factor == approx(0.75, rel=1e-5)


@pytest.mark.parametrize("dead", [0.3, 0.8, -0.5])
def test_a_preload_stays_fixed(dead):
    model = column(0.8)
    for preload in ({"load": dead}, static(model, {"load": dead})):
        factor = inelastic_buckling(model, "load", preload=preload).factor
        assert factor == approx(bleich(0.8) - dead, abs=1e-5)


def test_higher_and_repeated_modes():
    square = Section(A=100, Iy=400, Iz=400, J=5000)
    result = inelastic_buckling(column(1.2, square), modes=3)
    assert result.factors == approx([bleich(1.2), bleich(1.2), bleich(0.6)], rel=1e-4)
    assert np.linalg.matrix_rank(result.shapes, tol=1e-3) == 3
    with pytest.warns(KetaWarning, match="only 2 of 4"):
        inelastic_buckling(column(0.35), column="jshb", modes=4)


@pytest.mark.parametrize(
    ("curve", "slenderness", "strength"),
    [
        ("jshb", 0.6, 0.782),
        ("jshb", 2.0, 1 / 4.773),
        ("ec3-a0", 1.0, 0.7253),
        ("ec3-a", 1.0, 0.6656),
        ("ec3-b", 1.0, 0.5970),
        ("ec3-c", 1.0, 0.5399),
        ("ec3-d", 1.0, 0.4671),
        ("aisc", 1.0, 0.658),
        ("aisc", 2.0, 0.877 / 4),
        (ColumnCurve(lambda s: 1 / (1 + s * s)), 0.5, 0.8),
    ],
)
def test_a_column_follows_its_curve(curve, slenderness, strength):
    assert inelastic_buckling(column(slenderness), column=curve).factor == approx(strength, 2e-4)


@pytest.mark.parametrize(
    ("law", "strength"),
    [
        (lambda t: 1 - t, 0.5),
        (lambda t: 1.0 if t < 0.4 else 0.7, 0.7),
        (lambda t: np.where(t < 0.6, 1, 0.1), 0.6),
    ],
    ids=["smooth", "scalar", "jump across the root"],
)
def test_the_users_law(law, strength):
    assert inelastic_buckling(column(1.0), column=law).factor == approx(strength, rel=2e-5)


@pytest.mark.parametrize(("plane", "power"), [(None, 3), ("xz", 1)], ids=["weak", "strong"])
@pytest.mark.parametrize("slenderness", [0.6, 1.0])
def test_elastic_core_of_two_flanges(plane, power, slenderness):
    """With a share k of each flange elastic, t = 1 - k²/2 and Et/E = k³ or k."""
    flanges = ISection(300, 300, 0.01, 20, residual=RolledResidual(0.5))
    law = {"column": "residual"}
    model = column(slenderness, flanges, plane=plane)
    model.fix(model.groups["member"].nodes, "rx warp")
    k = brentq(lambda k: 1 - k**2 / 2 - k**power / slenderness**2, 0, 1)
    assert inelastic_buckling(model, **law).factor == approx(1 - k**2 / 2, rel=1.5e-3)


def test_residual_stress_at_the_tips_helps_a_cross_to_twist():
    plates = [(-100, 0, 100, 0, 4), (0, -100, 0, 100, 4)]
    cross = Section.from_plates(plates, residual=RolledResidual(0.2))
    result = inelastic_buckling(column(0.3, cross), column="residual")
    assert result.factor == approx(G * cross.J / (2 * cross.Iy) / FY - 0.1, rel=1e-3)


def bent(section, length, material=STEEL):
    model, nodes = forked(section, length, material)
    model.load(nodes[[0, -1]], my=np.array([1.0, -1.0]))
    return model


def test_lateral_buckling_softens_with_the_flanges_stress():
    s, length = ISection(2000, 200, 0.01, 10), 4000
    wave, plastic = (np.pi / length) ** 2, FY * s.Iy / 995

    def surplus(t):
        tau = t * (1 - t) / 0.24
        torsion = np.sqrt(tau) * G * s.J + tau * E * s.Cw * wave
        return np.sqrt(tau * E * s.Iz * wave * torsion) - t * plastic

    result = inelastic_buckling(bent(s, length))
    assert result.factor == approx(brentq(surplus, 0.6, 1) * plastic, rel=2e-4)
    assert result.factor < 0.8 * result.elastic_factor


def test_yielded_flange_tips_move_the_shear_centre():
    """Against the classical equations for the elastic core, integrated here over thin strips."""
    h, b, t, length = 1000, 200, 10, 4200
    s = ISection(h + t, b, 0.001, t, residual=RolledResidual(0.4))
    y, wave = (np.arange(20000) + 0.5) / 20000 * b - b / 2, (np.pi / length) ** 2
    residual, dA = 0.4 * (1 - 4 * np.abs(y) / b), b * t / len(y)

    def surplus(load):
        stiffness, core, wagner = [], [], 0.0
        for force in (-load, load):
            strain = brentq(lambda e, f=force: np.clip(residual + e, -1, 1).mean() - f, -3, 3)
            elastic = np.abs(residual + strain) < 1
            stiffness.append(E * dA * np.sum(y[elastic] ** 2) * wave)
            core.append(elastic.mean())
            wagner += FY * dA * np.clip(residual + strain, -1, 1) @ y**2
        # In the two flanges' own sideways displacements; twist is their difference over h.
        twist = (np.sqrt(np.mean(core)) * G * s.J + wagner) / h**2
        thrust = load * FY * b * t
        return (stiffness[0] - thrust + twist) * (stiffness[1] + thrust + twist) - twist**2

    load = brentq(surplus, 0.5, 0.99)
    assert load > 0.65
    result = inelastic_buckling(bent(s, length), column="residual")
    assert result.factor == approx(load * FY * b * t * h, rel=1.5e-3)


@given(st.integers(0, 1000), st.sampled_from([1.0, 1e-3]), st.booleans())
def test_same_answer_after_turning_reversing_and_changing_units(seed, unit, reverse):
    def cantilever(turn, unit, reverse):
        model = Model()
        nodes = model.line((0, 0, 0), turn @ [1500 * unit, 0, 0], 6)
        section = ISection(*np.array([300, 200, 8, 12]) * unit, b_bottom=120 * unit)
        steel = Material(E / unit**2, 0.3, fy=FY / unit**2)
        model.add(Beam(section, steel, up=turn[:, 2]), nodes[::-1] if reverse else nodes)
        model.fix(nodes[0], "ux uy uz rx ry rz warp")
        fx, fy, fz = turn @ [-1e5, 0, -1e3]
        model.load(nodes[-1], fx=fx, fy=fy, fz=fz)
        return inelastic_buckling(model)

    plain = cantilever(np.eye(3), 1.0, False)
    assert plain.factor < 0.98 * min(plain.elastic_factor, plain.yield_factor)
    turn = Rotation.random(random_state=seed).as_matrix()
    assert cantilever(turn, unit, reverse).factor == approx(plain.factor, rel=1e-6)


@pytest.mark.usefixtures("each_solver")  # the root falls on a step of the search
def test_elements_without_a_yield_stress_stay_elastic():
    model = Model(plane="xz")
    nodes = model.line((0, 0, 0), (0, 0, 10), 4)
    model.add(Beam(Section(1, 1e3, 1e3, 1), STEEL), nodes)
    model.add(Spring(ux=24.0), [[nodes[-1]]])
    model.fix(nodes[0], "ux uz")
    model.load(nodes[-1], fz=-1)
    assert inelastic_buckling(model).factor == approx(240, rel=1e-5)


def test_an_initial_force_counts_towards_the_stress():
    """A very soft tendon between the ends keeps its force, 0.3 of the squash load."""
    model = column(0.8)
    ends = model.groups["member"].nodes[[0, -1]]
    model.add(Truss(1.0, Material(E * 1e-5), initial_force=0.3 * STOCK.A * FY), [ends])
    assert inelastic_buckling(model).factor == approx(bleich(0.8) - 0.3, rel=1e-4)


@pytest.mark.parametrize("model", [column(0.15), column(1.0, load=-1)], ids=["stocky", "pulled"])
def test_yielding_is_reported_when_it_comes_first(model):
    result = inelastic_buckling(model, column="jshb")
    assert result.yielded
    assert result.factors == approx([1])
    assert "'member'" in result.yield_at
    assert "Yielding comes before buckling" in repr(result)
    with pytest.raises(ModelError, match="yields before"):
        result.displacement()


def test_a_stocky_beam_yields_in_bending():
    result = inelastic_buckling(bent(WIDE, 500))
    assert result.yielded
    assert result.factor == approx(FY * WIDE.Iy / 150)


def test_bending_that_cannot_be_seen_draws_a_warning():
    model = bent(WIDE.with_constants(points=None), 5000)
    with pytest.warns(KetaWarning, match="without stress points"):
        assert inelastic_buckling(model).factor == approx(buckling(model).factors[0])


def test_the_analysis_and_the_plates_know_the_same_theories():
    assert set(PLATE_THEORIES) == set(THEORIES)


@pytest.mark.parametrize(
    ("model", "options", "error", "message"),
    [
        (column(1, material=Material(E, 0.3)), {}, ModelError, "fy"),
        (column(1), {"theory": "bleach"}, ModelError, "Did you mean 'bleich'"),
        (column(1), {"theory": "aisc"}, ModelError, "column="),
        (column(1), {"column": "ec3"}, ModelError, "'ec3-b'"),
        (column(1), {"column": "residual"}, ModelError, "needs a pattern"),
        (column(1), {"column": lambda t: E * (1 - t)}, ModelError, "from 0 to 1"),
        (column(1), {"modes": 0}, ModelError, "modes"),
        (column(1), {"preload": {"load": 0.9}}, AnalysisError, "past buckling"),
        (column(0.3), {"preload": {"load": 1.1}}, AnalysisError, "1.1 times fy"),
    ],
)
def test_bad_input_is_refused(model, options, error, message):
    with pytest.raises(error, match=message):
        inelastic_buckling(model, "load", **options)


@pytest.mark.parametrize("function", [lambda s: 1 / (0.5 + s * s), lambda s: 1 - s / 3, "euro"])
def test_an_impossible_column_curve_is_refused(function):
    with pytest.raises(ModelError, match="urve"):
        ColumnCurve(function)
