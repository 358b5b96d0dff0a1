"""Komatsu's formulas against closed forms and beam models that share nothing with them."""

import math
from dataclasses import replace

import pytest

from fem_analyses import buckling, static
from fem_benchmarks import komatsu
from fem_benchmarks.komatsu.accuracy import series_coefficient
from fem_core import KetaWarning, Material, Model, ModelError
from fem_elements import Beam, ISection, Section

STEEL = Material(205.8e9, G=79.38e9, fy=235e6)


def test_model_2_has_the_printed_parameters():
    bridge = komatsu.paper_bridge(5)
    found = (bridge.P1, bridge.P2, bridge.P3, bridge.P4, bridge.P5, 0.8 / bridge.rx)
    assert found == pytest.approx((0.38, 5, 204, 0.12, 5, 1.24), rel=0.005)
    assert komatsu.flexibility_parameter(5, 0.12) == pytest.approx(0.58121, rel=1e-5)


def test_rigid_cross_beams_give_the_classical_beam():
    bridge = komatsu.paper_bridge()
    gamma = komatsu.moment_coefficient(bridge.P1, bridge.P3, 0)
    E, span = bridge.E, bridge.span
    torsion = bridge.G * bridge.Jg + math.pi**2 * E * bridge.Cg / span**2
    classical = math.pi / span * math.sqrt(E * bridge.Ig * torsion)
    assert gamma * E * math.sqrt(bridge.Ig * bridge.Cg) / span**2 == pytest.approx(classical)
    assert komatsu.load_coefficient(1, 100, 0) == pytest.approx(
        28.91 * math.hypot(math.pi, 1), 1e-3
    )


def test_a_girder_given_by_constants_has_nearly_the_same_plates():
    plates = komatsu.paper_bridge()
    constants = replace(plates, girder=plates.girder.with_constants())
    for name in ("depth", "flange_width", "area_ratio", "P6"):
        assert getattr(constants, name) == pytest.approx(getattr(plates, name), rel=0.03)


def test_millimetres_give_the_same_bridge():
    def table(mm):
        girder = ISection(1.2 * mm, 0.3 * mm, 0.01 * mm, 0.02 * mm)
        cross = ISection(0.4 * mm, 0.15 * mm, 0.008 * mm, 0.01 * mm)
        steel = Material(2e11 / mm**2, 0.3)
        bridge = komatsu.Bridge(24 * mm, 1.5 * mm, 6, girder, cross, steel, joint_spring=2e6 * mm)
        return komatsu.compare(bridge, divisions=2, end_share=0.5)

    metres, millimetres = table(1), table(1000)
    for column in ("formula", "FE"):
        assert millimetres[column] == pytest.approx(metres[column] * [1e3, 1e3, 1e-3, 1e-3])
    assert metres["formula / FE"] == pytest.approx(1, abs=0.05)


def test_one_panel_without_cross_beams_buckles_at_the_panel_moment():
    bridge = replace(komatsu.paper_bridge(), span=6, panels=1)
    model = komatsu.ladder_model(bridge, divisions=8, end_share=0)
    model.fix(model.group("left girder").nodes[0], "ux")
    assert buckling(model, "moment").factors[0] == pytest.approx(komatsu.panel_moment(bridge), 1e-4)


def test_eq_15_changes_where_the_panels_buckle_first_and_the_formulas_then_warn():
    narrow = komatsu.paper_bridge()
    assert komatsu.overall_buckling_governs(narrow)
    assert komatsu.critical_moment(narrow) < komatsu.panel_moment(narrow)
    wide = replace(narrow, spacing=3, cross_beam=narrow.cross_beam.with_constants(Iz=1e-4))
    assert not komatsu.overall_buckling_governs(wide)
    with pytest.warns(KetaWarning, match="between the cross beams"):
        assert komatsu.critical_moment(wide) > komatsu.panel_moment(wide)


def test_a_panel_shears_as_a_frame_does():
    bridge = replace(komatsu.paper_bridge(5), span=6, panels=1)
    model = komatsu.ladder_model(bridge, end_share=0.5)
    model.constraints = [c for c in model.constraints if "uy" not in c.dofs or len(c.dofs) > 3]
    model.fix(model.find(x=0), "ux uy uz rx ry")
    tips = [model.group(f"{side} girder").nodes[-1] for side in ("left", "right")]
    model.load(tips, fy=500, case="shear")
    result = static(model, "shear")
    angle, moment = komatsu.panel_shear(bridge, 1000)
    assert result.displacement(tips, "uy") / 6 == pytest.approx(angle, rel=2e-3)
    assert abs(result.forces("left girder")["Mz"][0, 0]) == pytest.approx(moment, rel=2e-3)


def test_the_short_form_of_eq_18_is_close():
    bridge = komatsu.paper_bridge()
    direct = komatsu.strength_ratio(bridge, "load", height=0.8)
    moment = komatsu.critical_load(bridge, height=0.8) * 30**2 / 8
    assert direct == pytest.approx(moment / (4 * 235e6 * 1.0174e-2 / 1.6), rel=1e-3)
    short = komatsu.strength_ratio(bridge, "load", height=0.8, approximate=True)
    assert short == pytest.approx(direct, rel=0.02)


def twisted_bar(J, Cw, depth, gap):
    model = Model()
    nodes = model.line((0, 0, 0), (depth, 0, 0), 100)
    model.add(Beam(Section(1e-3, 1e-6, 1e-6, J, Cw), STEEL), nodes)
    model.fix(nodes[[0, -1]], "all")
    flanges = [model.node_at((x, 0, 0)) for x in (gap, depth - gap)]
    model.load(flanges, mx=1)
    return 2 / static(model).displacement(flanges[0], "rx")


def test_open_stiffeners_twist_as_a_warping_bar():
    joint = {"depth": 1.6, "gap": 0.48, "tw": 0.008, "hs": 0.12, "ts": 0.01}
    J = (0.01**3 * 0.12 + 0.008**3 * 0.64) / 3
    Cw = 0.008**3 * 0.64**3 / 144 + 0.01**3 * 0.12**3 / 36
    flat = komatsu.flat_stiffener_spring(STEEL, **joint)
    assert flat == pytest.approx(twisted_bar(J, Cw, 1.6, 0.48), rel=1e-5)
    tee = komatsu.tee_stiffener_spring(STEEL, **joint, bs=0.1, tr=0.012)
    J, Cw = J + 0.012**3 * 0.1 / 3, 0.1**3 * 0.12**2 * 0.012 / 12
    assert tee == pytest.approx(twisted_bar(J, Cw, 1.6, 0.48), rel=1e-5)


def test_a_box_stiffener_is_the_limit_of_no_warping():
    box = komatsu.box_stiffener_spring(STEEL, gap=0.5, tw=0.01, hs=0.1, ts=0.01, bs=0.1)
    assert box == pytest.approx(2 * STEEL.G * 0.1**3 * 0.01 / 0.5)
    for Cw in (0, 1e-20):
        assert komatsu.stiffener_spring(STEEL, depth=2, gap=0.5, J=1e-5, Cw=Cw) == pytest.approx(
            box
        )


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"span": -1}, "span is -1"),
        ({"spacing": [1, 2]}, "one number"),
        ({"panels": 2.5}, "whole number"),
        ({"joint_spring": 0}, "joint_spring is 0"),
        ({"material": Material(2e11)}, "material's G"),
        ({"cross_beam": 1e-6}, "Give a section"),
        ({"girder": ISection(1.6, 0.3, 0.01, 0.02, b_bottom=0.4)}, "doubly symmetric"),
        ({"girder": Section(0.0244, 9.4e-5, 1e-2, 1.7e-6, 6e-5)}, "strong axis"),
        ({"girder": Section(0.0244, 1e-2, 9.4e-5, 1.7e-6)}, "Cw = 0"),
    ],
)
def test_a_bridge_outside_the_formulas_is_refused(change, message):
    with pytest.raises(ModelError, match=message):
        replace(komatsu.paper_bridge(), **change)


def test_other_bad_input_is_refused():
    bridge = komatsu.paper_bridge()
    with pytest.raises(ModelError, match="no height"):
        komatsu.slenderness(bridge, height=0.8)
    with pytest.raises(ModelError, match="material's fy"):
        komatsu.slenderness(replace(bridge, material=Material(2e11, 0.3)))
    with pytest.raises(ModelError, match="half the depth"):
        komatsu.stiffener_spring(STEEL, depth=1, gap=0.6, J=1, Cw=1)


def varied(panels=5, spacing=1.25, **constants):
    bridge = komatsu.paper_bridge()
    cross_beam = bridge.cross_beam.with_constants(**constants)
    return replace(bridge, panels=panels, spacing=spacing, cross_beam=cross_beam)


@pytest.mark.parametrize(
    ("bridge", "cause", "applies"),
    [
        (varied(Iy=2e-6), "vertical plane", [False, True, False, False]),
        (varied(12, Iz=2e-5, Iy=1e-3), "one sine wave", [True, True, False, False]),
        (varied(3, 1.25, Iy=1e-2, Iz=1e-7), "a panel buckles", [False] * 4),
    ],
)
def test_a_formula_outside_its_range_says_why(bridge, cause, applies):
    assert komatsu.overall_buckling_governs(bridge)
    with pytest.warns(KetaWarning, match=cause):
        table = komatsu.compare(bridge, end_share=0.5)
    assert table["applies"].tolist() == applies == (table["formula / FE"] < 1.05).tolist()
    with pytest.warns(KetaWarning, match=cause):
        komatsu.slenderness(bridge, "load")


@pytest.mark.parametrize("case", ["moment", "load", "top load"])
def test_the_series_is_the_limit_of_many_panels(case):
    bridge = varied(24, Iz=4e-6, Iy=1e-6, J=1e-12)
    eta = bridge.depth / 2 / bridge.rx * (case == "top load")
    found = buckling(komatsu.ladder_model(bridge, divisions=2, end_share=0.5), case).factors[0]
    k = found * 30**2 / (bridge.E * bridge.Ig * bridge.rx) * (1 if case == "moment" else 30**2 / 8)
    assert series_coefficient(bridge, case.split()[-1], eta) == pytest.approx(k, rel=0.01)
