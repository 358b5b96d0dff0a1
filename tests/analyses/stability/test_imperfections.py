"""Imperfect shapes, and their amplification by the classical formulas."""

import numpy as np
import pytest

from fem_analyses import buckling, imperfect, nonlinear
from fem_core import Material, Model, ModelError
from fem_elements import Beam, Section

BEAM = Beam(Section(1e7, 1, 3, 1), Material(1.0, nu=0.3))


def column(cells=32):
    model = Model(plane="xz")
    nodes = model.line((0, 0, 0), (0, 0, 1), cells)
    model.add(BEAM, nodes, name="column")
    model.fix(nodes[0], "ux uz")
    model.fix(nodes[-1], "ux")
    model.load(nodes[-1], fz=-1)
    return model


def portal():
    model = Model()
    for name, a, b in (("left", (0, 0, 1), (0, 0, 4)), ("right", (6, 0, 1), (6, 0, 4))):
        model.add(BEAM, model.line(a, b, 2), name=name)
    model.add(BEAM, model.line((0, 0, 4), (6, 0, 4), 2), name="girder")
    model.add(BEAM, model.line((0, 0, 1), (6, 0, 4)), name="brace")
    return model


@pytest.mark.parametrize("way", ["mode", "bow", "relative_bow", "shape"])
def test_half_the_euler_load_doubles_a_bow(way):
    model, e0, load = column(), 1e-3, np.pi**2 / 2
    given = {
        "mode": {"modes": buckling(model), "amplitude": e0},
        "shape": {"shape": lambda x, y, z: (e0 * np.sin(np.pi * z), 0, 0)},
    }.get(way, {way: (e0, 0, 0)})
    bowed = imperfect(model, **given)
    result = nonlinear(bowed, to=load)
    assert bowed.xyz[16, 0] + result.displacement(16, "ux") == pytest.approx(2 * e0, rel=1e-3)
    assert abs(result.forces("column")["My"]).max() == pytest.approx(2 * load * e0, rel=1e-3)
    assert not model.xyz[:, 0].any()


def test_modes_add_with_their_signs():
    model = column(8)
    bowed = imperfect(model, buckling(model, modes=3), [0.01, 0, -0.002])
    z = model.xyz[:, 2]
    third = np.sin(3 * np.pi * z) / np.sin(1.5 * np.pi)
    assert bowed.xyz[:, 0] == pytest.approx(0.01 * np.sin(np.pi * z) - 0.002 * third, abs=1e-6)


def test_bows_go_across_members_and_add_to_the_sway():
    model = portal()
    middles = [model.node_at(point) for point in ((0, 0, 2.5), (6, 0, 2.5), (3, 0, 4))]
    shift = imperfect(model, relative_bow=(0.01, 0, 0), sway=(0, 0.1, 0)).xyz - model.xyz
    assert shift[middles] == pytest.approx(np.array([(0.03, 0.15, 0)] * 2 + [(0, 0.3, 0)]))
    shift = imperfect(model, bow=(3, 0, 4), members="girder").xyz - model.xyz
    assert shift[middles] == pytest.approx(np.array([(0, 0, 0), (0, 0, 0), (0, 0, 5)]))


@pytest.mark.parametrize(
    ("given", "words"),
    [
        ({}, "give modes"),
        ({"amplitude": 1}, "go together"),
        ({"bow": 0.01}, "vector"),
        ({"bow": (1, 0, 0), "members": "girder"}, "lies along"),
        ({"bow": (0, 1, 0), "members": ["brace"]}, "inner nodes"),
        ({"sway": (0, 0, 1)}, "horizontal"),
        ({"sway": (1, 0, 0), "members": "left"}, "which to bow"),
        ({"shape": lambda x, y, z: x}, "must return"),
        ({"shape": lambda x, y, z: (x * np.nan, 0, 0)}, "finite"),
    ],
)
def test_bad_input(given, words):
    with pytest.raises(ModelError, match=words):
        imperfect(portal(), **given)


def test_modes_must_fit():
    modes = buckling(column(4))
    with pytest.raises(ModelError, match="another mesh"):
        imperfect(column(8), modes, 0.01)
    with pytest.raises(ModelError, match="1 mode"):
        imperfect(column(4), modes, [0.01, 0.01])
    with pytest.raises(ModelError, match="no member"):
        imperfect(column(1), bow=(1, 0, 0))
