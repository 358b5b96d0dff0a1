import pickle

import numpy as np
import pytest
from numpy.testing import assert_allclose

from fem_analyses import buckling, envelope, modal, nonlinear, static
from fem_core import Frames, Material, Model, ModelError, Series, System
from fem_elements import Beam, RectangleSection, Truss


@pytest.fixture
def system():
    """A bar of stiffness 100 and mass 6, with one free DOF."""
    model = Model("xz")
    bar = Truss(1.0, Material(E=100.0, density=6.0))
    model.add(bar, model.line((0, 0, 0), (1, 0, 0)), name="bar")
    model.fix(0, "all")
    model.fix(1, "uz")
    return System(model)


def test_a_series_of_vectors_answers_by_step(system):
    series = Series(system, [[0.1], [-0.3], [0.2]], [5, 6, 7], "day")
    series = pickle.loads(pickle.dumps(series))
    assert series.displacement(1, "ux") == 0.2
    assert_allclose(series.force_history("bar", "N")[:, 0], [10, -30, 20])
    assert_allclose(series.reaction_history(0, "fx"), [-10, 30, -20])
    assert [frame.label for frame in series.frames][1:] == ["Step 1, day 6", "Step 2, day 7"]
    assert series.frames[-1].value == 7
    row = series.summary().rows()[0]
    assert (row["largest"], row["at step"], row["day"]) == (-0.3, 1, 6)


def test_inertia_on_a_support_is_in_its_reaction(system):
    """The far end accelerates by a and the centre by a / 2, so the support gives m a / 2."""
    a = -100 * 0.1 / system.mass().diagonal
    series = Series(system, [[0.1]], [0], added=[system.inertia(a)])
    assert series.reaction(0, "fx") == pytest.approx(6 * a[0] / 2)
    assert abs(series.equilibrium()["fx"][-1]) < 1e-12


def test_every_result_lists_its_frames():
    model = Model("xz")
    nodes = model.line((0, 0, 0), (0, 0, 4), 8)
    model.add(Beam(RectangleSection(0.1, 0.1), Material(2e11, 0.3, density=7850)), nodes)
    model.fix(0, "all")
    model.load(nodes[-1], fz=-1e3, case="top")
    plain, modes, path = static(model), buckling(model, modes=2), nonlinear(model, steps=2)
    assert [frame.result for frame in plain.frames] == [plain]
    assert [frame.value for frame in modes.frames] == list(modes.factors)
    assert modal(model).frames[0].label.startswith("Mode 0, frequency")
    assert path.frames[-1].result.reaction(0, "fz") == pytest.approx(1e3)
    assert [frame.label for frame in envelope(model).frames] == ["top"]


def test_bad_input_is_refused(system):
    mistakes = {
        "no states": lambda: Series(system, [], []),
        "Give a System": lambda: Series(system.model, [[0.0]], [0]),
        r"values is \(2,\). Give \(1,\)": lambda: Series(system, [[0.0]], [0, 1]),
        "finite": lambda: Series(system, [[np.nan]], [0]),
        "shape of added": lambda: Series(system, [[0.0]], [0], added=[[1.0]]),
        "shape of heat": lambda: Series(system, [[0.0]], [0], fields={"heat": [[1, 2, 3]]}),
        "no step 1": lambda: Series(system, [[0.0]], [0]).frames[1],
        "Did you mean 'step'": lambda: Frames("steps", 1, print),
        "2 entries for 1 frames": lambda: Frames("mode", 1, print, np.zeros(2)),
    }
    for message, call in mistakes.items():
        with pytest.raises(ModelError, match=message):
            call()
