from math import pi

import numpy as np
import pytest
from keta_foundation import FoundationBeam, Steel
from keta_foundation.benchmark import EI, RAIL, STEEL, K, checks, rail
from numpy.testing import assert_allclose

from fem_analyses import nonlinear, static
from fem_core import KetaWarning, Material, Model, ModelError, check_element


def test_it_is_a_sound_element():
    check_element(FoundationBeam(RAIL, STEEL, K), mass=7850 * RAIL.A, loads={"qz": -1e4})


def test_without_a_bed_it_is_a_free_beam():
    check_element(FoundationBeam(RAIL, STEEL, 0.0), grounded=False, mechanisms=0)


def test_it_matches_its_closed_forms():
    assert [check for check in checks() if check.status != "pass"] == []


def test_a_uniform_load_sinks_it_without_bending():
    model, nodes = rail(5, 4)
    model.element_load("rail", qz=-2e4)
    result = static(model)
    assert_allclose(result.displacement(nodes, "uz"), -2e4 / K)
    assert_allclose(result.forces("rail")["pressure"], 2e4)
    assert_allclose(result.forces("rail")["My"], 0, atol=1e-6)


def test_compression_amplifies_a_bow():
    model = Model(plane="xz")
    nodes = model.line((0, 0, 0), (2, 0, 0), 20)
    inextensible = RAIL.with_constants(A=1e3 * RAIL.A)  # as the closed form assumes
    model.add(FoundationBeam(inextensible, STEEL, K), nodes, name="rail")
    model.fix(nodes[0], "ux uz")
    model.fix(nodes[-1], "uz")
    critical = EI * (pi / 2) ** 2 + K / (pi / 2) ** 2
    middles = np.arange(0.05, 2, 0.1)
    model.element_load("rail", qz=1e3 * np.sin(pi * middles / 2), case="bow")
    model.load(nodes[-1], fx=-critical / 10, case="thrust")
    first = static(model, "bow").displacement(nodes[10], "uz")
    second = nonlinear(model, {"bow": 1, "thrust": 1}).displacement(nodes[10], "uz")
    assert second / first == pytest.approx(1 / (1 - 0.1), rel=1e-4)


@pytest.mark.parametrize(
    ("end", "k", "problem"), [((1, 1, 0), K, "xz"), ((1, 0, 0), -K, "negative")]
)
def test_bad_input_is_refused(end, k, problem):
    model = Model()
    model.add(FoundationBeam(RAIL, STEEL, k), model.line((0, 0, 0), end, 2))
    with pytest.raises(ModelError, match=problem):
        static(model)


def test_a_law_that_it_cannot_follow_draws_a_warning():
    model = Model(plane="xz")
    nodes = model.line((0, 0, 0), (2, 0, 0), 4)
    yielding = Material(STEEL.E, 0.3, law=Steel(STEEL.E, 0.3, 355e6))
    model.add(FoundationBeam(RAIL, yielding, K), nodes, name="rail")
    model.fix(nodes[0], "ux")
    model.load(nodes[2], fz=-1e3)
    with pytest.warns(KetaWarning, match="'rail' is elastic, and ignores its material's law"):
        nonlinear(model)
