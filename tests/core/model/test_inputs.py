"""Inputs that could be misread, and those that are absurd, are refused in words."""

import numpy as np
import pytest

from fem_analyses import envelope, imperfect, influence_line, nonlinear, static
from fem_core import KetaError, KetaWarning, Material, Model, ModelError, Result, System
from fem_elements import Beam, ISection, Shell

STEEL = Material(210e9, 0.3, density=7850)
BEAM = Beam(ISection(0.6, 0.22, 0.012, 0.019), STEEL)
SQUARE = [(0, 0, 0), (1, 0, 0), (1, 1, 0), (0, 1, 0)]


def span():
    model = Model("xz")
    model.add(BEAM, model.line((0, 0, 0), (12, 0, 0), 24), name="span")
    model.fix(0, "ux uz")
    model.fix(24, "uz")
    model.load(12, fz=-1e3)
    return model


TAKING_NODES = [
    lambda m, nodes: m.load(nodes, fz=-1),
    lambda m, nodes: m.fix(nodes, "uz"),
    lambda m, nodes: m.tie(3, nodes),
    lambda m, nodes: m.rigid_link(3, nodes),
    lambda m, nodes: m.distribute(3, nodes),
    lambda m, nodes: m.name_nodes("middle", nodes),
    lambda m, nodes: m.keep_apart(nodes),
    lambda m, nodes: static(m).displacement(nodes, "uz"),
    lambda m, nodes: static(m).reaction(nodes, "fz"),
    lambda m, nodes: envelope(m).reaction(nodes, "fz"),
    lambda m, nodes: nonlinear(m, control=(nodes, "uz"), to=-0.1),
    lambda m, nodes: influence_line(m, "span", reaction=(nodes, "fz")),
]


@pytest.mark.parametrize("call", TAKING_NODES)
def test_a_point_is_not_read_as_node_ids(call):
    points = [(6, 0, 0), [6, 0, 0], (6.0, 0, 0), (7, 7, 0), (99, 1, 0), [(0, 0, 0), (12, 0, 0)]]
    for point in points:
        with pytest.raises(ModelError, match="node_at"):
            call(span(), point)


def test_ids_in_threes_are_still_ids():
    model = span()
    chain = model.ids("span")
    model.load((4, 8, 12), fz=-1e3)
    model.load((chain[1], chain[1], chain[0]), fz=[0, 0, 0])
    model.equation([(6, "uz", 1), (0, "uz", -1), (0, "ux", 0.5)])
    assert model.ids(np.array([6, 0, 0])).tolist() == [6, 0, 0]
    assert static(model).displacement((6, 0, 24), "uz") == pytest.approx(0, abs=1e-15)


def test_distinct_ids_that_are_also_a_nodes_place_draw_a_warning():
    model = Model()
    model.patch([(0, 0, 0), (6, 0, 0), (6, 2, 0), (0, 2, 0)], (6, 2))
    with pytest.warns(KetaWarning, match="read as node ids"):
        model.load((6, 2, 0), fz=-1)
    model.load([6, 2, 0], fz=-1)
    assert model.add(Shell(0.1, STEEL), (4, 1, 0)).shape == "triangle"


def test_a_corner_listed_with_both_its_edges_draws_a_warning():
    model = Model()
    grid = model.patch(SQUARE, (3, 3))
    plate, edges = model.add(Shell(0.1, STEEL), grid), np.r_[grid[0], grid[:, 0]]
    with pytest.warns(KetaWarning, match="repeats node 0,"):
        model.load(edges, fz=-1)
    with pytest.warns(KetaWarning, match="repeats node 0,"):
        model.distribute(model.node(0, 0, 1), edges)
    for shared_out in (plate.cells, plate.cells.ravel()):
        model.load(shared_out, fz=-1 / 4)
    model.load(edges, fz=np.ones(8))


def test_cells_are_rows_or_a_mask():
    for cells in (-1, [23], np.arange(24) == 23):
        model = span()
        model.element_load("span", qz=-48, cells=cells, case="end")
        assert static(model, "end").reaction(0, "fz") == pytest.approx(24 * 0.25 / 12)


@pytest.mark.parametrize(
    ("mistake", "message"),
    [
        (lambda m: m.fix(m.xyz[:, 0] < 1, "uz"), "flatnonzero"),
        (lambda m: m.fix(3, "uz", True), "settlement"),
        (lambda m: m.element_load("span", qz=1, cells=m.groups["span"].cells[:2]), "Give rows"),
        (lambda m: m.element_load("span", qz=1, cells=False), "Give rows"),
        (lambda m: m.tie(np.arange(6).reshape(2, 3), np.arange(6, 12).reshape(3, 2)), "Transpose"),
        (lambda m: m.equation([([1, 2], "uz", 1)]), "one node"),
        (lambda m: m.gravity(gz=-9.81, groups=[]), "empty"),
        (lambda m: m.find(x=np.nan), "Give a number"),
        (lambda m: m.line((0, 0, 0), (1, 0, 0), 10**9), "divisions is 1,000,000,000"),
        (lambda m: m.patch(SQUARE, (10**5, 10**5)), "10,000,000,000 cells"),
        (lambda m: nonlinear(m, steps=10**9), "steps is 1,000,000,000"),
        (lambda m: nonlinear(m, to=np.arange(1e4), steps=10**4), "too many"),
        (lambda m: static(m, {"default": [1, 2]}), "one number"),
        (lambda m: m.load(1, fz=10**400), "beyond 1e308"),
    ],
)
def test_mistakes_are_named(mistake, message):
    with pytest.raises(ModelError, match=message):
        mistake(span())


RUBBISH = [
    *(None, "", "x", b"x", True, -1, 0, 2.5, np.nan, np.inf, 1e308, 10**400, 1j, object()),
    *([], (), {}, [[]], [None], ["x"], [[1], [1, 2]], [1, 2], {"x": 1}, {1: 2}, {1, "x"}),
    *(np.zeros(0), np.array(1.0), np.ones((2, 2)), np.ones((2, 3)), (1e308, -1e308, 0.0)),
]
CALLS = {
    Model.node: {"x": 1, "y": 0, "z": 0},
    Model.add_nodes: {"xyz": [(1, 2, 3)], "labels": [7]},
    Model.line: {"a": 0, "b": (0, 0, 3), "divisions": 2},
    Model.patch: {"corners": SQUARE, "divisions": (1, 1)},
    Model.add: {"element": BEAM, "cells": [[0, 1]], "name": "new", "labels": [1]},
    Model.find: {"x": 0, "tolerance": 0.1},
    Model.node_at: {"point": (0, 0, 0), "tolerance": 0.1},
    Model.labelled: {"labels": 1},
    Model.name_nodes: {"name": "set", "nodes": 1},
    Model.fix: {
        "nodes": 1,
        "dofs": "uz",
        "value": 0.1,
        "axes": np.eye(3),
        "case": "a",
        "name": "pier",
        "group": "span",
    },
    Model.tie: {"a": 1, "b": 2, "dofs": "uz"},
    Model.equation: {"terms": [(1, "uz", 1)], "value": 0, "case": "a"},
    Model.rigid_link: {"master": 1, "nodes": 2, "pinned": True},
    Model.distribute: {"master": 1, "nodes": [0, 2], "weights": 1},
    Model.keep_apart: {"nodes": 1, "kind": "mixed units"},
    Model.load: {"nodes": 1, "offset": (0, 0, 1), "case": "a", "group": "span", "fz": 1},
    Model.element_load: {"group": "span", "case": "a", "cells": 0, "qz": 1},
    Model.gravity: {"gx": 0, "gy": 0, "gz": -9.81, "case": "a", "groups": "span"},
    Model.combination: {"name": "sum", "factors": {"default": 2}},
    Model.moved: {"translation": (0, 0, 1), "rotation": (0, 0, 0)},
    System: {"without": (), "solver": None},
    static: {"case": "default", "solver": None},
    envelope: {"cases": ["default"], "solver": None},
    imperfect: {
        "modes": None,
        "amplitude": None,
        "bow": (0, 0, 0.01),
        "relative_bow": None,
        "members": "span",
        "sway": None,
        "shape": None,
    },
    nonlinear: {
        "to": 1.0,
        "steps": 1,
        "control": "load",
        "until": None,
        "drop": None,
        "bifurcation": None,
        "max_steps": 2,
    },
    Result.displacement: {"nodes": 1, "dof": "uz", "group": "span"},
    Result.reaction: {"nodes": 0, "force": "fz", "group": "span"},
}


@pytest.mark.filterwarnings("ignore::fem_core.KetaWarning")
@pytest.mark.parametrize("call", CALLS, ids=lambda call: call.__name__)
def test_rubbish_raises_no_raw_exception(call):
    model = Model("xz")
    model.add(BEAM, model.line((0, 0, 0), (2, 0, 0), 2), name="span")
    model.fix(0, "all")
    model.load(2, fz=-1)
    result = static(model) if call.__qualname__.startswith("Result") else None
    raw = []
    for name in CALLS[call]:
        for value in RUBBISH:
            try:
                call(result or model.copy(), **CALLS[call] | {name: value})
            except KetaError:
                pass
            except Exception as error:
                raw.append(f"{name}={value!r:.30}: {error!r:.70}")
    assert not raw, "\n".join(raw)


def test_rubbish_makes_no_material():
    raw = []
    for name in ("E", "nu", "G", "density", "alpha", "fy", "Et", "fu", "fp"):
        for value in RUBBISH:
            try:
                Material(**{"E": [2e11] * 3, "nu": 0.3, "fy": 3e8} | {name: value})
            except KetaError:
                pass
            except Exception as error:
                raw.append(f"{name}={value!r:.30}: {error!r:.70}")
    assert not raw, "\n".join(raw)
