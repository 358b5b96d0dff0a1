"""Yielded bars, fibres and shell layers in a file of format version 1. Never write it again.

For each rule of hardening it holds a bar, a beam and a strip of shell, each 100 long and pulled to
1.2 fy. The "curve" is isotropic, with the same slope as the others.
"""

from dataclasses import replace
from pathlib import Path

import pytest
from numpy.testing import assert_allclose

from fem_analyses import nonlinear
from fem_core import Result
from fem_plugins import load

E, FY, ET = 200e3, 250.0, 4e3
H = E * ET / (E - ET)
COLUMNS = {"bar": "stress", "beam": "stress_max", "shell": "sx_top"}


@pytest.fixture(scope="module")
def old():
    return load(Path(__file__).with_name("yielded_version_1.h5"))


def test_the_elements_find_their_stresses_afresh(old):
    fresh = Result(old.system, replace(old.state))
    for name in old.model.groups:
        assert_allclose(fresh.forces(name)[COLUMNS[name.split()[1]]], 1.2 * FY, rtol=1e-6)
    assert_allclose(fresh.forces("curve shell")["plastic_strain"], 0.2 * FY / H)


def test_it_serves_as_a_preload(old):
    """Pushed on to -1.3 fy, kinematic hardening flows from -0.8 fy and isotropic from -1.2 fy."""
    result = nonlinear(old.model, preload=old, to=-2.5, steps=5, geometry="small")
    for name, group in old.model.groups.items():
        plastic = (-0.3 if name.startswith("kinematic") else 0.1) * FY / H
        end = result.displacement(group.cells[0, 1], "ux")
        assert end == pytest.approx(100 * (plastic - 1.3 * FY / E), rel=1e-6), name
