"""A shell's default hardening rule draws a warning where that of beams and bars would differ."""

import pytest

from fem_analyses import nonlinear
from fem_benchmarks.standard.surfaces import surface_model
from fem_core import KetaWarning, Material, Model
from fem_elements import Beam, Gap, ISection, Membrane, Shell, Spring, Truss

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


@pytest.mark.parametrize("kind", [Shell, Membrane])
def test_the_warning_gives_the_size_of_the_effect(kind):
    # The stress is 1.4 at a strain of 5. Back at -1 it is -1 or -1.72, which differ by 0.72.
    with pytest.warns(KetaWarning, match="no hardening rule.* 4[12]% of the largest"):
        nonlinear(pulled(kind(1.0, STEEL)), to=[5, -1], steps=2, geometry="small")


def test_a_yielded_preload_is_checked_too():
    model = pulled(Shell(1.0, STEEL))
    with pytest.warns(KetaWarning, match="4[12]% of the largest"):
        nonlinear(model, "default", preload={"default": 5.0}, to=-6, geometry="small")


@pytest.mark.parametrize(
    ("element", "targets"),
    [
        (Shell(1.0, STEEL, hardening="isotropic"), [5, -1]),
        (Shell(1.0, Material(1e3, 0.3, fy=1.0)), [5, -1]),
        (Shell(1.0, STEEL), [2, 0.5, 5]),
    ],
)
def test_a_stated_rule_or_one_without_effect_is_silent(element, targets):
    path = nonlinear(pulled(element), to=targets, steps=2, geometry="small")
    assert path.stop == "target"


@pytest.mark.parametrize(
    "element",
    [Beam(SECTION, STEEL), Truss(1.0, STEEL), Spring(ux=Gap(STEEL, tension=0.0, compression=0.0))],
)
def test_beams_bars_and_springs_harden_kinematically_in_silence(element):
    assert nonlinear(pulled(element), to=[5, -1], steps=2, geometry="small").stop == "target"
