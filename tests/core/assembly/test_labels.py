"""The rows of a system's matrices, and the way from them back to results."""

import pickle

import numpy as np
import pytest

from fem_analyses import static
from fem_core import Material, Model, ModelError, Result, System
from fem_elements import Beam, ISection

STEEL, SECTION = Material(210e9, 0.3), ISection(0.2, 0.2, 0.009, 0.015)


@pytest.fixture
def model():
    """Three members that leave one joint, one with a release, loaded at their tips."""
    model = Model()
    model.add(Beam(SECTION, STEEL), model.line((0, 0, 0), (3, 0, 0), 2), name="root")
    model.add(Beam(SECTION, STEEL), model.line(2, (3, 3, 0), 2), name="side")
    model.add(Beam(SECTION, STEEL, release_start="warp"), model.line(2, (3, 0, 2)), name="post")
    model.fix(0, "all")
    model.load([4, 5], fx=200, fz=-1e3, my=50, mz=70)
    return model


def test_each_label_reads_its_own_row(model):
    system = System(model)
    labels, vector = system.labels, np.arange(1.0, 1 + len(system.labels))
    assert len(set(labels)) == len(labels)
    assert [labels.index(label) for label in system.labels] == list(range(len(labels)))
    result = Result(system, vector)
    assert [result.displacement(node, name) for node, name in labels] == vector.tolist()
    copies = pickle.loads(pickle.dumps(labels))
    assert [result.displacement(*label) for label in copies] == vector.tolist()


def test_a_solution_of_ones_own_is_that_of_static(model):
    system, theirs = System(model), static(model)
    force = np.zeros(len(system.labels))
    for name, value in {"ux": 200, "uz": -1e3, "ry": 50, "rz": 70}.items():
        force[[system.labels.index((node, name)) for node in (4, 5)]] = value
    own = np.linalg.solve(system.stiffness().to_scipy().toarray(), force)
    assert [theirs.displacement(*label) for label in system.labels] == pytest.approx(own, abs=1e-10)
    assert Result(system, own).reaction(0, "fz") == pytest.approx(2e3)


def test_warping_at_a_joint_says_whose_it_is(model):
    result = static(model)
    names = [name for node, name in result.system.labels if (node, name) == (2, "warp")]
    assert {(name.group, name.cell) for name in names} >= {("root", 1), ("side", 0)}
    for name in names[:2]:
        assert result.displacement(2, name) == result.displacement(2, "warp", group=name.group)


def test_a_cells_own_dof_is_read_by_its_plain_name_where_that_is_clear(model):
    result = static(model)
    side = next(n for _, n in result.system.labels if n == "twist" and n.group == "side")
    assert result.displacement(2, "twist", group="side") == result.displacement(2, side)
    assert result.displacement([0, 1], "twist").shape == (2,)
    with pytest.raises(ModelError, match="2 cells that start at node 2"):
        result.displacement(2, "twist")


def test_a_vector_of_another_length_is_refused(model):
    with pytest.raises(ModelError, match=r"shape \(3,\).*free DOFs"):
        Result(System(model), np.zeros(3))
