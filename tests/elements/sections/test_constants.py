"""Section constants against closed forms, steel tables and a two-dimensional analysis."""

import dataclasses
import pickle
from itertools import pairwise
from unittest import mock

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from pytest import approx

from fem_core import KetaWarning, ModelError
from fem_elements import (
    AngleSection,
    BoxSection,
    ChannelSection,
    CircleSection,
    ISection,
    PipeSection,
    RectangleSection,
    Section,
    TeeSection,
)


def chain(points, t):
    return [(*a, *b, t) for a, b in pairwise(points)]


def two_cells(t):
    """Unequal cells of unequal walls, with one outstand."""
    ring = chain([(0, 0), (3, 0), (3, 1), (0, 1)], t)
    return [*ring, (0, 0, 0, 1, 2 * t), (1, 0, 1, 1, t), (3, 1, 4, 1, t)]


def test_doubly_symmetric_i():
    h, b, tw, tf = 600, 220, 12, 19
    s = ISection(h, b, tw, tf)
    web, arm = h - 2 * tf, h - tf
    assert approx(2 * b * tf + web * tw) == s.A
    assert s.Iy == approx((b * h**3 - (b - tw) * web**3) / 12)
    assert s.Iz == approx((2 * tf * b**3 + web * tw**3) / 12)
    assert approx((2 * b * tf**3 + arm * tw**3) / 3) == s.J
    assert s.Cw == approx(tf * b**3 * arm**2 / 24)
    assert s.Zy == approx(b * tf * arm + tw * web**2 / 4)
    assert s.Zz == approx(tf * b**2 / 2 + web * tw**2 / 4)
    assert s.Ay == approx(5 / 6 * 2 * b * tf)
    assert (s.Iyz, s.ys, s.zs, s.beta_y, s.beta_z, s.beta_w) == (0, 0, 0, 0, 0, 0)
    y, z, omega = s.points[np.abs(s.points[:, 0]) == b / 2].T
    assert omega == approx(-y * np.sign(z) * arm / 2)


@pytest.mark.parametrize(
    ("dimensions", "table"),
    [
        ((600, 220, 12, 19, 24), (156.0e2, 92080e4, 3387e4, 2846e9, 3512e3)),  # IPE 600
        ((300, 300, 11, 19, 27), (149.1e2, 25170e4, 8563e4, 1688e9, 1869e3)),  # HE 300 B
    ],
)
def test_rolled_i_matches_steel_tables(dimensions, table):
    s = ISection(*dimensions[:4], r=dimensions[4])
    assert (s.A, s.Iy, s.Iz, s.Cw, s.Zy) == approx(table, rel=5e-4)


def test_shear_centre_of_unequal_flanges_and_of_a_channel():
    s = ISection(600, 300, 10, 20, b_bottom=150, tf_bottom=10)
    top, bottom = 20 * 300**3 / 12, 10 * 150**3 / 12
    assert s.centroid[1] + s.zs == approx(5 + 585 * top / (top + bottom))
    assert s.Cw == approx(585**2 * top * bottom / (top + bottom))
    assert s.beta_y < 0

    c, b, h = ChannelSection(210, 83, 6, 10), 80, 200
    assert c.centroid[0] + c.ys == approx(3 - 3 * b**2 * 10 / (6 * b * 10 + h * 6))
    assert c.Cw == approx(10 * b**3 * h**2 / 12 * (30 * b + 12 * h) / (60 * b + 6 * h))


@pytest.mark.parametrize(
    "section",
    [
        AngleSection(100, 80, 8),
        TeeSection(200, 100, 8, 10),
        BoxSection(200, 200, 8),
        PipeSection(100, 5),
        RectangleSection(30, 0.6),
        Section.from_plates([(-1, 0, 1, 0, 0.01), (0, -1, 0, 1, 0.01)]),
        Section.from_plates([(0, 0, 3, 4, 0.1)]),
    ],
)
def test_sections_that_do_not_warp_have_no_warping_constant(section):
    assert section.Cw == 0
    assert not section.points[:, 2].any()


def test_solid_and_round_sections():
    assert approx(0.140577, rel=1e-5) == RectangleSection(1, 1).J
    assert approx(2 * 0.228682, rel=1e-5) == RectangleSection(1, 2).J
    bar = RectangleSection(h=3, b=2)
    assert (bar.Iy, bar.Iz, bar.Zy, bar.Az) == approx((4.5, 2, 4.5, 5))
    assert bar.In / (3 * 2 * (3**4 + 2**4) / 180) == approx(1)
    rod, pipe = CircleSection(2), PipeSection(2, 1e-4)
    assert (rod.A, rod.J, rod.Zy) == approx((np.pi, np.pi / 2, 4 / 3))
    assert (pipe.J, pipe.Az) == approx((2e-4 * np.pi, pipe.A / 2), rel=2e-4)


def test_bredt_for_two_cells_and_a_slit_tube():
    t = 1e-4
    flow = np.linalg.solve([[3.5, -1], [-1, 6]], [2, 4]) * t
    assert approx(flow @ [2, 4], rel=1e-6) == Section.from_plates(two_cells(t)).J

    angle = np.linspace(1e-4, 2 * np.pi - 1e-4, 201)
    slit = Section.from_plates(chain(np.column_stack([np.cos(angle), np.sin(angle)]), t))
    assert slit.ys == approx(-2, rel=1e-3)
    assert approx(2 * np.pi * t**3 / 3, rel=1e-3) == slit.J
    assert slit.Cw == approx(t * (2 * np.pi**3 / 3 - 4 * np.pi), rel=2e-3)


def plane_analysis():
    """sectionproperties' analysis, whose kernels take longer to compile than to interpret here."""
    with mock.patch("numba.core.config.DISABLE_JIT", True):
        return pytest.importorskip("sectionproperties.analysis")


def meshed(section):
    """The same outline, analysed as a plane region by the sectionproperties package."""
    shapely = pytest.importorskip("shapely")
    analysis = plane_analysis()
    from sectionproperties.pre import Geometry

    region = shapely.union_all([shapely.Polygon(p) for p in section.outline], grid_size=1e-9)
    result = analysis.Section(Geometry(region).create_mesh(mesh_sizes=[0]))
    result.calculate_geometric_properties()
    result.calculate_warping_properties()
    Iy, Iz, Iyz = result.get_ic()
    ys, zs = result.get_sc_t()
    Ay, Az = result.get_as()
    constants = {"A": result.get_area(), "Iy": Iy, "Iz": Iz, "Iyz": Iyz, "J": result.get_j()}
    constants |= {"Cw": result.get_gamma(), "ys": ys, "zs": zs, "Ay": Ay, "Az": Az}
    if not section.Iyz:
        constants |= {"beta_y": -result.get_beta()[0], "beta_z": -result.get_beta()[2]}
    return constants


@pytest.mark.parametrize(
    "make",
    [
        lambda t: ISection(2, 1.2, t, 1.5 * t, b_bottom=0.7),
        lambda t: ChannelSection(2, 1, t, 1.5 * t),
        lambda t: Section.from_plates(chain([(1, 1.6), (1, 2), (0, 2), (0, 0), (-0.8, 0)], t)),
        lambda t: Section.from_plates(two_cells(t)),
    ],
    ids=["unequal I", "channel", "lipped Z", "two cells"],
)
def test_agrees_with_sectionproperties_as_walls_get_thin(make):
    def worst(t):
        section = make(t)
        return max(
            abs(getattr(section, name) - value) / (abs(value) if name[0].isupper() else 1)
            for name, value in meshed(section).items()
            if name != "Iyz" or section.Iyz
        )

    thick, thin = worst(0.08), worst(0.02)
    assert thin < 0.02
    assert thin < thick / 2.5


@pytest.mark.parametrize(("tw", "tf", "r"), [(11, 19, 27), (7.5, 10.5, 27), (6, 30, 3)])
def test_torsion_of_root_fillets_agrees_with_sectionproperties(tw, tf, r):
    analysis = plane_analysis()
    from sectionproperties.pre.library import i_section

    region = i_section(d=300, b=300, t_f=tf, t_w=tw, r=r, n_r=16)
    result = analysis.Section(region.create_mesh(mesh_sizes=[60]))
    result.calculate_geometric_properties()
    result.calculate_warping_properties()
    assert ISection(300, 300, tw, tf, r=r).J / result.get_j() == approx(1, rel=0.015)


@given(st.floats(0, 7), st.floats(-50, 50), st.sampled_from([1e-3, 1, 1e3]), st.randoms())
def test_constants_follow_a_rotation_a_shift_a_change_of_units_and_any_order(
    angle, shift, unit, random
):
    plates = np.array(two_cells(0.05))
    turn = np.array([[np.cos(angle), -np.sin(angle)], [np.sin(angle), np.cos(angle)]])
    ends = plates[:, :4].reshape(-1, 2, 2) @ turn.T + shift
    rows = [
        (*e[:: random.choice([1, -1])].ravel(), t) for e, t in zip(ends, plates[:, 4], strict=True)
    ]
    random.shuffle(rows)
    a, b = Section.from_plates(plates), Section.from_plates(np.array(rows) * unit)
    assert (b.A / unit**2, b.J / unit**4, b.Cw / unit**6) == approx((a.A, a.J, a.Cw))
    assert b.beta_w == approx(a.beta_w)
    assert np.array([b.ys, b.zs]) / unit == approx(turn @ [a.ys, a.zs], abs=1e-8)
    assert np.array([b.beta_z, b.beta_y]) / unit == approx(turn @ [a.beta_z, a.beta_y], abs=1e-8)


def test_equal_shapes_share_a_key():
    assert ISection(6, 2, 0.1, 0.2).key == ISection(6.0, 2, 0.1, 0.2).key
    assert ISection(6, 2, 0.1, 0.2).key != ISection(6, 2, 0.1, 0.2, residual="rolled").key
    assert Section(1, 1, 1, 1).key != Section(1, 1, 1, 1, points=[(1, 1)]).key


def test_one_section_for_each_cell():
    depths = [0.6, 0.4, 0.6]
    tapered = ISection(depths, 0.2, 0.01, 0.02, residual="welded")
    for row, h in enumerate(depths):
        one = ISection(h, 0.2, 0.01, 0.02)
        assert (tapered.Iy[row], tapered.Cw[row], tapered.Zy[row]) == (one.Iy, one.Cw, one.Zy)
        assert tapered.points[row] == approx(one.points)
    fibres = tapered.fibres()
    assert np.sum(fibres.area * fibres.z**2, axis=1) == approx(tapered.Iy)


@pytest.mark.parametrize(
    "section",
    [
        ISection(0.6, 0.2, 0.01, 0.02, r=0.02, residual="rolled"),
        Section.from_plates(two_cells(0.1)),
        Section(1, 2, 3, 4, points=[(1, 2)]),
    ],
)
def test_fields_alone_rebuild_a_section(section):
    for copy in (dataclasses.replace(section), pickle.loads(pickle.dumps(section))):
        assert (copy.A, copy.J, copy.zs) == (section.A, section.J, section.zs)
        assert copy.points == approx(section.points)
    assert section.with_constants(J=7).J == 7
    assert section.with_constants(J=7).Iy == section.Iy


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: Section(0, 1, 1, 1), "A is 0"),
        (lambda: Section(1, np.nan, 1, 1), "Iy is nan"),
        (lambda: Section(1, 1, 1, 0), "J is 0"),
        (lambda: Section(1, 1, 1, 1, Cw=-1), "Cw is -1"),
        (lambda: Section(1, 1, 1, 1, Iyz=1), "Iyz"),
        (lambda: Section([1, 2], [1, 2, 3], 1, 1), "do not fit"),
        (lambda: Section(1, 1, 1, 1, points=[1, 2]), "rows of y, z"),
        (lambda: Section(1, 1, 1, 1).fibres(), "no shape"),
        (lambda: ISection(0.6, 0.2, 12, 19), "no room"),
        (lambda: ISection(0.6, 0.2, 0.01, None), "tf is None"),
        (lambda: ISection(0.6, 0.2, 0.01, 0.02, b_bottom=0), "b_bottom is 0"),
        (lambda: ISection(0.6, 0.2, 0.01, 0.02, r=0.1), "no room"),
        (lambda: PipeSection(1, 0.5), "no room"),
        (lambda: Section.from_plates([]), "list of"),
        (lambda: Section.from_plates([(0, 0, 1, 0, 0)]), r"t\[0\] is 0"),
        (lambda: Section.from_plates([(0, 0, 1, 0, 0.1), (1, 0, 1, 0, 0.1)]), "1 has no length"),
        (lambda: Section.from_plates([(0, 0, 2, 0, 0.1), (1, 0, 3, 0, 0.1)]), "on top of"),
        (lambda: Section.from_plates([(-1, 0, 1, 0, 0.1), (0, 0.05, 0, 1, 0.1)]), "not joined"),
    ],
)
def test_bad_input_is_refused(make, message):
    with pytest.raises(ModelError, match=message):
        make()


def test_a_cell_that_just_fails_to_close_draws_a_warning():
    with pytest.warns(KetaWarning, match="slit"):
        Section.from_plates(chain([(-1, 0), (2, 0), (2, 1), (0, 1), (0, 0.01)], 0.02))
