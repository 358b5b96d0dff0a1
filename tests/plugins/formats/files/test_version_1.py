"""A file of format version 1, which every release must open. Never write that file again.

It holds `every_result()` and `every_description()` of conftest.py as they were then, and the
three bars on a spring of 2e6 whose type comes from a plugin.
"""

import dataclasses
from pathlib import Path

import numpy as np
import pytest

from fem_analyses import PathResult, buckling, modal, static
from fem_core import Description, KetaWarning, Result
from fem_plugins import load
from fem_plugins.formats.hdf5.absent import StandIn

EULER = np.pi**2 * 200e9 * 0.1**4 / 12 / 1e6
"""The column's buckling factor times its height squared."""


@pytest.fixture(scope="module")
def old():
    return load(Path(__file__).with_name("version_1.h5"))


def test_its_numbers_are_those_of_the_closed_forms(old):
    assert old["events"].factors == pytest.approx([0, 1 + 0.5**0.5, 1 + 2**0.5])
    assert old["events"].events[0][1:] == ("yield", "middle", 0, 1)
    assert old["events"].forces("left", step=1)["N"] == pytest.approx(12.5e3)
    assert old["lengths"].factor == pytest.approx(EULER / 4**2, rel=1e-4)
    assert old["lengths"]["K"] == pytest.approx(1, rel=1e-3)
    assert old["inelastic"].elastic_factor == pytest.approx(EULER / 2**2, rel=1e-4)
    assert old["squashed"].yielded and old["squashed"].factor == pytest.approx(2.5)
    assert old["yielding"].reaction(0, "my") == pytest.approx(-0.5 * 2.8e4)
    assert old["envelope"].results["live"].equilibrium()["fz"][:2] == pytest.approx([-18e3, 18e3])
    assert old["stages"]["bare"].system.without == {"brace", "prop"}
    assert old["table"]["name"].tolist() == ["a", "=b"]
    assert old["extremes"].max[0] == pytest.approx(old["influence"].envelope([1, 2], 1.0).max[0])


def test_the_plugin_s_result_opens_without_it(old):
    sag = -25e3 / (2e6 + 2e7 * (1 + 0.5**0.5))
    assert old["plugin"].displacement(0, "uz") == pytest.approx(sag)
    assert old["plugin"].forces("pad", step=1)["force"] == pytest.approx(2e6 * sag / 2)


def test_every_type_is_made_again(old):
    assert all(isinstance(each, Description) for each in old["descriptions"])
    for name, result in old.items():
        if isinstance(result, Result) and name != "plugin":
            assert not any(isinstance(g.element, StandIn) for g in result.model.groups.values())


def test_its_models_solve_as_they_did(old):
    """To within what a better element may change."""
    model = old["static"].model
    with pytest.warns(KetaWarning, match="Hanging nodes"):  # a triangle lies on a quad8
        shells = static(old["shells"].model)
    for new, name in ((static(model, "ultimate"), "static"), (shells, "shells")):
        expected = old[name].displacement()
        assert new.displacement() == pytest.approx(expected, abs=0.05 * abs(expected).max())
    factors = buckling(model, "live", preload="dead", modes=2).factors
    assert factors == pytest.approx(old["buckling"].factors, rel=0.01)
    assert modal(model, modes=2).frequencies == pytest.approx(old["modal"].frequencies, rel=0.01)


@pytest.mark.parametrize("name", ["events", "cables", "yielding"])
def test_the_elements_still_read_their_histories(old, name):
    saved = old[name]
    steps = [dataclasses.replace(step, answers=None) for step in saved.steps]
    fresh = PathResult(saved.system, saved.course, steps, saved.stop, saved.message)
    expected = saved.reaction(None, "fx fz my")
    assert fresh.reaction(None, "fx fz my") == pytest.approx(
        expected, abs=1e-3 * abs(expected).max()
    )
