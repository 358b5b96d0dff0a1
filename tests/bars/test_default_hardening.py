"""A hardening rule that was left to its default draws a warning where the other one differs."""

import pytest

from fem_analyses import event_to_event, nonlinear
from fem_benchmarks.standard.surfaces import surface_model
from fem_core import KetaWarning, Material, Model
from fem_elements import Beam, Bilinear, Gap, ISection, Membrane, Shell, Spring, Truss

STEEL = Material(1e3, 0.3, fy=1.0, Et=100.0)
SECTION = ISection(0.1, 0.1, 0.01, 0.01)


def pulled(element):
    """A specimen of unit length, strained by the factor times its yield strain."""
    if isinstance(element, Shell | Membrane):
        model, grid = surface_model(element, lambda s, t: (s, t, 0), (1, 1), "quad", "xy")
        model.fix(grid[0, 0], "uy")
    else:
        model = Model(plane="xz")
        grid = model.line((0, 0, 0), (1, 0, 0), 1)
        model.add(element, grid)
        model.fix(grid, "uz")
    model.fix(grid[0], "ux")
    model.fix(grid[-1], "ux", 1e-3)
    return model


@pytest.mark.parametrize(
    ("element", "share"),
    [
        (Beam(SECTION, STEEL), "51%"),
        (Truss(1.0, STEEL), "51%"),
        (Spring(ux=Gap(STEEL, tension=0.0, compression=0.0)), "51%"),
        (Shell(1.0, STEEL), "4[12]%"),
        (Membrane(1.0, STEEL), "4[12]%"),
    ],
)
def test_the_warning_gives_the_size_of_the_effect(element, share):
    # The stress is 1.4 at a strain of 5. Back at -1 it is -1 or -1.72, which differ by 0.72.
    with pytest.warns(KetaWarning, match=f"no hardening rule.* {share} of the largest"):
        nonlinear(pulled(element), to=[5, -1], steps=2, geometry="small")


def test_event_stepping_and_a_yielded_preload_are_checked_too():
    model = pulled(Truss(1.0, STEEL))
    with pytest.warns(KetaWarning, match="51% of the largest"):
        event_to_event(model, path=[5, -1])
    with pytest.warns(KetaWarning, match="51% of the largest"):
        nonlinear(model, "default", preload={"default": 5.0}, to=-6, geometry="small")


@pytest.mark.parametrize(
    ("element", "targets"),
    [
        (Beam(SECTION, STEEL, hardening="kinematic"), [5, -1]),
        (Shell(1.0, STEEL, hardening="isotropic"), [5, -1]),
        (Truss(1.0, Bilinear(1e3, 1.0, 100.0)), [5, -1]),
        (Truss(1.0, Material(1e3, fy=1.0)), [5, -1]),
        (Truss(1.0, STEEL), [2, 0.5, 5]),
        (Shell(1.0, STEEL), [2, 0.5, 5]),
    ],
)
def test_a_stated_rule_or_an_elastic_reversal_is_silent(element, targets):
    path = nonlinear(pulled(element), to=targets, steps=2, geometry="small")
    assert path.stop == "target"
