"""Effective lengths against closed forms, and their statuses."""

import csv

import numpy as np
import pytest
from pytest import approx
from scipy.optimize import brentq
from scipy.spatial.transform import Rotation

from fem_analyses import ColumnCurve, effective_lengths
from fem_benchmarks.oikawa import cable_stayed_model, tower_model
from fem_core import AnalysisError, KetaWarning, Material, Model, ModelError
from fem_elements import AngleSection, Beam, Section, Truss

STEEL = Material(200e3, 0.3, fy=300)
SECTION = Section(A=100, Iy=900, Iz=400, J=5000)


def pinned(length=300.0, section=SECTION, material=STEEL, plane="xz", divisions=12, **options):
    model = Model(plane=plane)
    nodes = model.line((0, 0, 0), (length, 0, 0), divisions)
    model.add(Beam(section, material, **options), nodes, name="column")
    model.fix(nodes[0], "ux uy uz rx")
    model.fix(nodes[-1], "uy uz rx")
    model.load(nodes[-1], fx=-1000, case="load")
    return model


def two_bays(share):
    model = Model(plane="xz")
    for bay in range(2):
        model.add(Beam(SECTION, STEEL), model.line((300 * bay, 0, 0), (300 * bay + 300, 0, 0), 16))
    supports = [model.node_at((x, 0, 0)) for x in (0, 300, 600)]
    model.fix(supports, "uz")
    model.fix(supports[1], "ux")
    model.load(supports[::2], fx=np.array([1, -share]))
    return model


@pytest.mark.parametrize(
    ("share", "status", "own", "conventional"),
    [
        (1, "ok", [1, 1], [1, 1]),
        (0.01, "ok", [0.936, 0.814], [0.844, 8.44]),
        (0, "unloaded", [0.936, np.nan], [0.843, np.nan]),
        (-1, "tension", [0.883, np.nan], [0.800, np.nan]),
    ],
)
def test_two_bays(share, status, own, conventional):
    result = effective_lengths(two_bays(share))
    assert list(result["status"]) == ["ok", status]
    assert result["K"] == approx(own, rel=1e-3, nan_ok=True)
    assert result["K_conventional"] == approx(conventional, rel=1e-3, nan_ok=True)


def test_a_leaning_column_is_straight_and_lengthens_its_neighbour():
    model, beam = Model(plane="xz"), Beam(SECTION, STEEL)
    held, leaning = (model.line((x, 0, 0), (x, 0, 300), 8) for x in (0, 200))
    model.add(beam, held)
    model.add(beam, leaning)
    model.add(Truss(1e7, STEEL), [[held[-1], leaning[-1]]])
    model.fix(held[0], "ux uz ry")
    model.fix(leaning[0], "ux uz")
    model.load([held[-1], leaning[-1]], fz=-1)
    result = effective_lengths(model)
    assert list(result["status"]) == ["ok", "straight"]
    assert np.isnan(result["le"][1])
    root = brentq(lambda x: np.tan(x) - 2 * x, 1, 1.5)
    assert result["K_conventional"] == approx(np.pi / root, rel=1e-4)


def test_a_cantilever_without_its_chord():
    model = Model(plane="xy")
    nodes = model.line((0, 0, 0), (180, 240, 0), 16)
    model.add(Beam(SECTION, STEEL), nodes)
    model.fix(nodes[0], "ux uy rz")
    model.load(nodes[-1], fx=-3, fy=-4)
    result = effective_lengths(model, chord=False)
    assert list(result["axis"]) == ["z"]
    assert result["K"] == approx(2 * np.sqrt(1 - 8 / np.pi**2), rel=1e-5)
    assert "chord removed" in repr(result)


def test_each_axis_has_its_own_mode():
    model = pinned(plane=None)
    weak, strong = effective_lengths(model), effective_lengths(model, mode=1)
    assert list(weak["axis"]) == ["y", "z"]
    assert list(weak["status"]) == ["straight", "ok"]
    assert list(strong["status"]) == ["ok", "straight"]
    assert (weak["K"][1], strong["K"][0]) == approx((1, 1), rel=1e-4)
    assert weak["K_conventional"] == approx([1.5, 1], rel=1e-4)


@pytest.mark.parametrize(("h", "b", "axis"), [(30, 20, 1), (20, 30, 0)])
def test_an_angle_bends_about_its_principal_axis(h, b, axis):
    section = AngleSection(h, b, 4).with_constants(ys=0, zs=0, beta_y=0, beta_z=0)
    result = effective_lengths(pinned(2000, section, plane=None))
    assert result["status"][1 - axis] == "straight"
    assert (result["K"][axis], result["K_conventional"][axis]) == approx((1, 1), rel=1e-4)


def test_a_mode_of_pure_twist_bends_nothing_in_any_orientation():
    turn, model = Rotation.random(random_state=1).as_matrix(), Model()
    nodes = model.line((0, 0, 0), 300 * turn[:, 0], 40)
    model.add(Beam(Section(100, 900, 400, J=0.01, Cw=1), STEEL, up=turn[:, 2]), nodes)
    model.fix(nodes[0], "ux uy uz rx ry rz warp")
    model.load(nodes[-1], **dict(zip(("fx", "fy", "fz"), -turn[:, 0], strict=True)))
    assert list(effective_lengths(model)["status"]) == ["straight", "straight"]


def test_a_skew_beam_in_bending_is_unloaded():
    model = Model()
    nodes = model.line((0, 0, 0), (180, 240, 0), 12)
    model.add(Beam(SECTION, STEEL), nodes)
    model.fix(nodes[0], "ux uy uz rx ry rz")
    model.load(nodes[-1], fz=-1)
    result = effective_lengths(model)
    assert list(result["status"]) == ["unloaded", "unloaded"]
    assert np.isnan([result["le"], result["le_conventional"]]).all()


def test_both_methods_count_shear_deformation_and_releases():
    section = Section(100, 900, 900, 5000, Ay=0.3, Az=0.3)
    euler = np.pi**2 * STEEL.E * 900 / 300**2
    result = effective_lengths(pinned(section=section, shear=True, divisions=40))
    K = np.sqrt(1 + euler / (STEEL.G * 0.3))
    assert (result["K"][0], result["K_conventional"][0]) == approx((K, K), rel=1e-3)

    model = pinned(release_end="ry")
    model.fix(model.find(z=0, x=0), "ry")
    assert effective_lengths(model)["K"] == approx(0.69916, rel=1e-4)


@pytest.mark.parametrize("inelastic", [False, True])
def test_stress_ratio_with_a_preload(inelastic):
    slenderness = 200 / 3 * np.sqrt(300 / 200e3) / np.pi
    strength = 300 * 0.658 ** (slenderness**2)
    result = effective_lengths(
        pinned(200), "load", preload={"load": 4}, curve="aisc", inelastic=inelastic
    )
    assert result["N"] == approx([-5000])
    assert result["K"] == approx([1], rel=1e-4)
    assert result["ratio"] == approx([50 * 1.67 / strength], rel=1e-4)
    assert result["ratio_conventional"] == approx(result["ratio"], rel=1e-4)
    if inelastic:
        assert result.factor == approx(strength / 10 - 4, rel=1e-4)


def test_a_stocky_column_squashes_and_keeps_its_length():
    result = effective_lengths(pinned(30), inelastic=True, curve=ColumnCurve("jshb", safety=2))
    assert result.yielded
    assert result.factor == approx(30)
    assert (result["K"][0], result["K_conventional"][0]) == approx((1, 1), rel=1e-4)
    assert result["ratio"] == approx([2 / 30])


@pytest.mark.parametrize("inelastic", [False, True])
def test_lengths_do_not_change_with_the_mesh(inelastic):
    coarse, fine = (
        effective_lengths(tower_model(divisions=n), inelastic=inelastic) for n in (4, 12)
    )
    assert list(fine["status"]) == list(coarse["status"])
    assert set(fine["status"][np.char.startswith(fine["group"], "beam")]) <= {"unloaded"}
    for key in ("le", "le_conventional"):
        assert fine[key] == approx(coarse[key], rel=1e-4, nan_ok=True)


def test_nearly_equal_eigenvalues_draw_a_warning():
    with pytest.warns(KetaWarning, match="another eigenvalue"):
        result = effective_lengths(cable_stayed_model(divisions=2), inelastic=True)
    assert result["status"][result["group"] == "girder 30"] == ["unloaded"]
    assert result["N"][result["group"] == "girder 15"] == approx(-64.01e6, rel=1e-4)


def test_a_member_given_cell_by_cell_draws_a_warning():
    model = Model(plane="xz")
    nodes = model.line((0, 0, 0), (0, 0, 300), 6)
    for cell in range(6):
        model.add(Beam(SECTION, STEEL), nodes[cell : cell + 2])
    model.fix(nodes[0], "ux uz ry")
    model.load(nodes[-1], fz=-1)
    with pytest.warns(KetaWarning, match="6 compressed member"):
        assert effective_lengths(model)["le_conventional"] == approx(600, rel=1e-4)


def test_csv_leaves_missing_lengths_empty(tmp_path):
    effective_lengths(two_bays(-1)).to_csv(tmp_path / "lengths.csv")
    with open(tmp_path / "lengths.csv", encoding="utf-8-sig", newline="") as file:
        first, second = csv.DictReader(file)
    assert float(first["K"]) == approx(0.883, rel=1e-3)
    assert (second["status"], second["K"]) == ("tension", "")


def test_elastic_lengths_need_no_fy_but_a_curve_does():
    model = pinned(material=Material(200e3, 0.3))
    result = effective_lengths(model)
    assert result["K"] == approx([1], rel=1e-4)
    assert np.isnan(result["ratio"]).all()
    for options in ({"inelastic": True}, {"curve": "aisc"}):
        with pytest.raises(ModelError, match=r"'column'.*fy"):
            effective_lengths(model, **options)


@pytest.mark.parametrize(
    ("options", "error", "message"),
    [
        ({"curve": "eurocode"}, ModelError, "'ec3-b'"),
        ({"inelastic": "no"}, ModelError, "True or False"),
        ({"mode": -1}, ModelError, "mode"),
        ({"case": {"load": -1}}, AnalysisError, "0 buckling modes"),
    ],
)
def test_bad_input_is_refused(options, error, message):
    with pytest.raises(error, match=message):
        effective_lengths(pinned(), **options)
