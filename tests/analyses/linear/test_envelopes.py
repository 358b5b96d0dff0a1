"""Envelopes of trains against hand calculations and a fine scan, and envelopes of combinations."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from fem_analyses import Envelope, envelope, influence_line, static
from fem_core import Material, Model, ModelError
from fem_elements import Beam, Section

BEAM = Beam(Section(0.03, 5e-3, 1e-4, 1e-5), Material(210e9, 0.3))


def girder_on(supports, length, divisions):
    model = Model(plane="xz")
    nodes = model.line((0, 0, 0), (length, 0, 0), divisions)
    model.add(BEAM, nodes, name="girder")
    model.fix([model.node_at((x, 0, 0)) for x in supports], "uz")
    model.fix(nodes[0], "ux")
    return model


def line_of(name, x, supports, length, divisions=1):
    model = girder_on(supports, length, divisions)
    return influence_line(model, "girder", force=("girder", name), at=x / length, index=0)


def test_a_truck_and_a_lane_on_a_simple_span():
    worst = line_of("My", 15, (0, 30), 30).envelope([35, 145, 145], 4.3, lane=9.3)
    assert worst.min == pytest.approx(-(145 * 7.5 + 180 * 5.35 + 9.3 * 30**2 / 8))
    assert worst.min_by[1] == pytest.approx(15)
    assert worst.max == pytest.approx(0, abs=1e-9)


def test_shear_takes_both_sides_of_its_jump_and_both_directions():
    shear = line_of("Vz", 5, (0, 20), 20)
    both = shear.envelope([100, 200], [4], lane=10)
    assert both.min == pytest.approx(-(200 * 0.75 + 100 * 0.55 + 10 * 0.75 * 15 / 2))
    assert both.max == pytest.approx(200 * 0.25 + 100 * 0.05 + 10 * 0.25 * 5 / 2)
    assert both.max_by == pytest.approx([1, 5])
    forward = shear.envelope([100, 200], [4], reversible=False)
    assert forward.max == pytest.approx(100 * 0.25 + 200 * 0.05)


def test_two_spans_peak_between_nodes_and_take_the_lane_where_it_is_adverse():
    pier = line_of("My", 10, (0, 10, 20), 20, 2)
    axle = pier.envelope([1])
    assert axle.max == pytest.approx(10 / (6 * 3**0.5))
    assert min(axle.max_by[0], 20 - axle.max_by[0]) == pytest.approx(10 / 3**0.5)
    span = line_of("My", 4, (0, 10, 20), 20, 2).envelope(lane=2)
    assert (span.min, span.max) == pytest.approx((-2 * (7 / 16 * 40 - 8), 2 * 0.4 * 100 / 16))


def test_axles_on_both_tips_at_once_count():
    worst = line_of("My", 6, (2, 10), 12, 6).envelope([1, 1], 12)
    assert worst.max == pytest.approx(2)


@settings(max_examples=15, deadline=None, derandomize=True)
@given(
    st.sampled_from(["My", "Vz"]),
    st.floats(0.5, 29.5),
    st.lists(st.tuples(st.floats(10, 100), st.floats(0.5, 9)), min_size=1, max_size=4),
    st.sampled_from([None, 0.8]),
    st.booleans(),
)
def test_a_train_equals_a_fine_scan(name, x, train, clear, relieving):
    line = line_of(name, x, (0, 10, 25), 30, 6)
    axles, gaps = np.array(train).T
    found = line.envelope(axles, gaps[1:], lane=7, clear=clear, relieving=relieving)
    s = np.linspace(0, 30, 30_001)
    behind, lead = np.cumsum(gaps) - gaps[0], np.arange(-32, 62, 0.001)[:, None]
    for sign, value in ((1, found.max), (-1, -found.min)):
        ordinates = sign * line(s)
        area = np.cumsum(ordinates.clip(0)) * 0.001
        felt, scans = ordinates if relieving else ordinates.clip(0), []
        for at in (lead - behind, lead + behind):
            effect = np.interp(at, s, felt, left=0, right=0) @ axles + 7 * area[-1]
            if clear:
                ends = np.interp([at.min(axis=1) - clear, at.max(axis=1) + clear], s, area)
                effect -= 7 * (ends[1] - ends[0])
            scans.append(effect.max())
        assert value == pytest.approx(max(scans), rel=1e-3, abs=0.2)


def test_a_whole_girder_has_its_envelope_in_one_call():
    model = girder_on((0, 20), 20, 4)
    worst = influence_line(model, "girder", force=("girder", "My")).envelope([100], lane=3)
    x = model.xyz[model.group("girder").cells, 0]
    assert worst.min == pytest.approx(-x * (20 - x) * (100 / 20 + 3 / 2), abs=1e-7)
    assert worst.min_by.shape == (4, 2, 1)
    assert len(worst.summary()["min"]) == 8


@pytest.mark.parametrize(
    ("train", "message"),
    [
        ({}, "axle loads, one lane load"),
        ({"axles": [1, 1, 1], "spacing": [2]}, "3 axles and 1 spacings"),
        ({"axles": [1, 1]}, "2 axles and 0 spacings"),
        ({"axles": [-1]}, r"axles\[0\] is -1"),
        ({"lane": float("nan")}, "lane is nan"),
        ({"axles": [1], "clear": 1}, "Give both"),
    ],
)
def test_a_bad_train_is_refused(train, message):
    with pytest.raises(ModelError, match=message):
        line_of("My", 5, (0, 10), 10).envelope(**train)


def test_combinations_name_the_one_that_governs():
    model = girder_on((0, 10, 20), 20, 4)
    model.element_load("girder", qz=-1, between=(0, 0.5), case="left")
    model.element_load("girder", qz=-1, between=(0.5, 1), case="right")
    model.combination("both", {"left": 1.5, "right": 1.5})
    model.combination("left span", {"left": 2})
    model.combination("right span", {"right": 2})
    worst = envelope(model)
    end = worst.reaction(0, "fz")
    assert (end.max, end.min) == pytest.approx((2 * 70 / 16, -2 * 10 / 16))
    assert (end.max_by, end.min_by) == ("left span", "right span")
    moments = worst.forces("girder")["My"]
    assert (moments.max[1, 1], moments.max_by[1, 1]) == (pytest.approx(1.5 * 100 / 8), "both")
    assert worst.displacement([1, 3], "uz").min_by.tolist() == ["left span", "right span"]
    assert "right span" in repr(end)
    cases = Envelope(static(model, ["left", "right"]))
    assert cases.of(lambda result: result.reaction(4, "fz")).max_by == "right"
    with pytest.raises(ModelError, match="Unknown load case 'wind'"):
        envelope(model, ["wind"])
    with pytest.raises(ModelError, match="list of load cases"):
        envelope(model, "both")
