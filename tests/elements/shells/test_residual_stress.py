"""A welding stress that is past a slender web's buckling stress."""

import numpy as np
import pytest
from pytest import approx

from fem_analyses import imperfect, nonlinear
from fem_benchmarks.standard.surfaces import border, surface_model
from fem_core import AnalysisError, Material
from fem_elements import Shell

E, ALPHA = 210e3, 1e-5


def bow(compression, gradually):
    """What the stress adds to the 6 mm bow of a web that buckles at 19 MPa."""
    stress = compression * np.tile([4, *[-1] * 8, 4], 6)
    initial = np.outer(stress, (not gradually, 0, 0))
    shell = Shell(6, Material(E, 0.3, alpha=ALPHA), initial_stress=initial)
    model, grid = surface_model(shell, lambda s, t: (1200 * s, 1200 * t, 0), (6, 10), "quad")
    model.fix(border(grid), "uz")
    model.fix(grid[0], "ux")
    model.fix(grid[0, 0], "uy")
    model.tie(grid[-1, 1:], grid[-1, 0], "ux")
    model.element_load("shell", temperature=-gradually * stress / (E * ALPHA), case="welding")
    model.load(grid[-1, 0], fx=-1.0, case="push")
    k = np.pi / 1200
    model = imperfect(model, shape=lambda x, y, z: (0, 0, 6 * np.sin(k * x) * np.sin(k * y)))
    path = nonlinear(model, "push", preload="welding", steps=1)
    return path.displacement(grid[3, 5], "uz", step=0)


def test_shrinkage_stands_for_an_initial_stress():
    assert bow(15.0, gradually=True) == approx(bow(15.0, gradually=False), rel=5e-3)


def test_a_stress_past_buckling_is_refused_with_a_remedy_that_works():
    with pytest.raises(AnalysisError, match=r"past buckling.*temperature load.*preload="):
        bow(39.0, gradually=False)
    assert bow(39.0, gradually=True) > 2 * bow(15.0, gradually=True) > 0
