"""Laws that override a part of another, and laws that start with the wrong stiffness."""

from dataclasses import dataclass

import numpy as np
import pytest

from fem_analyses import event_to_event, nonlinear
from fem_core import KetaWarning, Law, Material, Model, ModelError, UnsupportedError, check_material
from fem_elements import Beam, Bilinear, RectangleSection, Spring, Truss

E = 2e5
KINDS = {
    "truss": lambda law: Truss(1.0, Material(E, law=law)),
    "beam": lambda law: Beam(RectangleSection(1, 1), Material(E, 0.3, law=law)),
    "spring": lambda law: Spring(ux=law),
}


@dataclass(frozen=True, eq=False)
class Smooth(Law):
    E: float
    top: float

    def update(self, strain, state):
        share = np.tanh(self.E * strain / self.top)
        return self.top * share, self.E * (1 - share**2), state


class Stiffened(Bilinear):
    """Half of it stays elastic."""

    def update(self, strain, state):
        stress, slope, state = super().update(strain, state)
        return (stress + self.E * strain) / 2, (slope + self.E) / 2, state


class Straightened(Smooth):
    def respond(self, strain, state, frozen):
        return self.E * strain, self.E, state


@dataclass(frozen=True, eq=False)
class Line(Law):
    E: float
    share: float
    gap: float = 0.0

    def update(self, strain, state):
        slope = self.share * self.E * (abs(strain) >= self.gap)
        return slope * (strain - np.sign(strain) * self.gap), slope, state


def pulled(element, cells=1):
    model = Model("xz")
    nodes = model.line((0, 0, 0), (1, 0, 0), cells)
    model.add(element, nodes)
    model.fix(0, "all")
    model.fix(nodes, "uz ry")
    model.load(cells, fx=200)
    return model


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize(
    ("law", "stress"), [(Stiffened(E, 100, 2e4), 100 + 100 / 0.55), (Straightened(E, 300), 200)]
)
def test_the_most_derived_method_counts(kind, law, stress):
    result = nonlinear(pulled(KINDS[kind](law)), geometry="small")
    assert result.displacement(1, "ux") == pytest.approx(stress / E, rel=1e-5)


def test_inherited_events_are_not_used():
    with pytest.raises(UnsupportedError, match="Stiffened"):
        event_to_event(pulled(KINDS["truss"](Stiffened(E, 100))))
    with pytest.raises(UnsupportedError, match="drops the fracture"):
        Material(E, law=Stiffened(E, 100, fu=150))


def test_a_list_for_each_cell_is_named():
    with pytest.raises(ModelError, match=r"top is a list.*numpy array"):
        nonlinear(pulled(KINDS["beam"](Smooth(E, [250.0, 350.0, 500.0])), 3), geometry="small")


def test_a_law_must_start_with_its_slope_or_slack():
    with pytest.raises(AssertionError, match=r"stiffness of E and nu: off by 0\.5"):
        check_material(Line(E, 0.5))
    with pytest.warns(KetaWarning, match="Line does not start with its slope"):
        nonlinear(pulled(KINDS["truss"](Line(E, 0.5))))
    gap = Line(E, 1.0, gap=1e-3)
    check_material(gap)
    model = pulled(KINDS["truss"](gap))
    model.fix(1, "ux", value=3e-3)
    assert nonlinear(model).reaction(0, "fx") == pytest.approx(-2e-3 * E)


def test_a_law_must_be_finite_at_zero_and_have_its_shear_modulus():
    class Secant(Smooth):
        def update(self, strain, state):
            return self.E * strain, np.where(strain == 0, np.nan, self.E), state

    class TensorShear(Smooth):
        components = 6

        def update(self, strain, state):
            return self.E[:, None] * strain, self.E[:, None, None] * np.eye(6), state

    with pytest.raises(ModelError, match="NaN"):
        check_material(Secant(E, 1))
    with pytest.raises(AssertionError, match=r"stiffness of E and nu: off by 0\.5"):
        check_material(Material(E, 0.0, law=TensorShear(E, 1)))
