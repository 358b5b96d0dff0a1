"""Uniaxial laws, against hand calculation, and branch by branch against their own search."""

from dataclasses import dataclass

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from fem_core import Material, Model, ModelError, System, Trial, UnsupportedError
from fem_elements import (
    Bilinear,
    CompressionOnly,
    Elastic,
    Gap,
    Law,
    Multilinear,
    Spring,
    TensionOnly,
    Truss,
)
from fem_elements.materials.zones import Zoned

CURVE = [(1, 10), (3, 14), (4, 14), (6, 20)]
EARLY = [(0.2, 2), (6, 30)]  # it yields in reverse before the stress is back to zero
LAWS = {
    "perfect": Bilinear(10, 10),
    "kinematic": Bilinear(10, 10, 2),
    "isotropic": Bilinear(10, 10, 2, hardening="isotropic"),
    "masing": Multilinear(CURVE),
    "multilinear": Multilinear(CURVE, 1, hardening="isotropic"),
    "softening": Multilinear([(1, 10), (5, 6)], hardening="isotropic"),
    "cable": TensionOnly(Multilinear(EARLY, 1)),
    "bearing": CompressionOnly(Bilinear(10, 10, 1, hardening="isotropic")),
    "bolt": Gap(Bilinear(10, 10), tension=0.5, compression=1.0),
    "zoned": Zoned(np.array([False]), Bilinear(3, 1), Gap(Multilinear(CURVE), tension=1)),
}


class Specimen:
    """One spring to ground, driven by its deformation."""

    def __init__(self, law):
        model = Model()
        self.spring = model.add(Spring(ux=law), model.node(0)).element
        self.cells = System(model).batches[0].cells
        self.state, self.strain, self.log = self.spring.initial_state(self.cells), 0.0, []

    def trial(self, strain, frozen=True):
        return Trial(np.array([[strain, 0, 0, 0, 0, 0.0]]), state=self.state, frozen=frozen)

    def go(self, strain, frozen=False):
        force, _, self.state = self.spring.respond(self.cells, self.trial(strain, frozen))
        self.strain = strain
        return force[0, 0]

    def walk(self, strain):
        """The same from event to event, on frozen branches."""
        for _ in range(50):
            now, end = (
                self.spring.events(self.cells, self.trial(e)) for e in (self.strain, strain)
            )
            crossing = end < -1e-9
            if not crossing.any():
                return self.go(strain, frozen=True)
            shares = np.full(now.shape, np.inf)
            shares[crossing] = now[crossing] / (now[crossing] - end[crossing])
            self.go(self.strain + shares.min() * (strain - self.strain), frozen=True)
            first = np.arange(shares.size)[None] == shares.argmin()
            self.log.append((self.spring.event_kinds[shares.argmin()], round(self.strain, 9)))
            if self.log[-1][0] == "fracture":
                return None
            self.state = self.spring.switch(self.cells, self.trial(self.strain), first)
        raise AssertionError("The events cycle.")


@pytest.mark.parametrize(
    ("name", "strains", "stresses"),
    [
        ("perfect", [3, 2, -3, 0], [10, 0, -10, 10]),
        ("kinematic", [3, 1, -1, 5], [14, -6, -10, 18]),
        ("isotropic", [3, 0.2, -0.8], [14, -14, -16]),
        ("masing", [5, 3, -1, 5, 7], [17, -3, -11, 17, 20]),
        ("multilinear", [3.5, 0.7, -0.8], [14, -14, -17]),
        ("softening", [3, 2.2, 9], [8, 0, 6]),
        ("bearing", [1, -2, 0, -1.4], [0, -11, 0, -5]),
        ("bolt", [0.4, 3.5, 1.5, 0.5], [0, 10, 0, -5]),
    ],
)
def test_cycles_by_hand(name, strains, stresses):
    for drive in (Specimen(LAWS[name]).go, Specimen(LAWS[name]).walk):
        assert [drive(strain) for strain in strains] == pytest.approx(stresses, abs=1e-10)


@pytest.mark.parametrize("name", LAWS)
@settings(max_examples=8)
@given(st.lists(st.integers(-70, 70), min_size=3, max_size=7))
def test_events_and_search_agree(name, tenths):
    searched, walked = Specimen(LAWS[name]), Specimen(LAWS[name])
    for strain in np.array(tenths) / 10:
        assert walked.walk(strain) == pytest.approx(searched.go(strain), abs=1e-9)


def test_a_cable_yields_slackens_and_breaks():
    cable = Specimen(TensionOnly(Material(10, fy=10, Et=2, fu=16)))
    for strain in (2, 0, 9):
        cable.walk(strain)
    assert cable.log == [
        ("yield", 1),
        ("unload", 2),
        ("slack", 0.8),
        ("taut", 0.8),
        ("yield", 2),
        ("fracture", 4),
    ]


@pytest.mark.parametrize(
    ("law", "strain"),
    [(Elastic(10, fu=5), -0.5), (Bilinear(10, 10, eu=4), 4), (Multilinear(CURVE, fu=17), 5)],
)
def test_fracture(law, strain):
    specimen = Specimen(law)
    specimen.walk(3 * strain)
    assert specimen.log[-1] == ("fracture", strain)


@dataclass(frozen=True, eq=False)
class Cubic(Law):
    E: float
    c: float

    def respond(self, strain, state, frozen):
        return self.E * strain + self.c * strain**3, self.E + 3 * self.c * strain**2, state


def test_a_users_law_works_in_springs_wrappers_and_bars():
    assert Specimen(Cubic(2, 1)).go(2.0) == pytest.approx(12)
    assert Specimen(Gap(Cubic(2, 1), compression=1)).go(-3.0) == pytest.approx(-12)
    model = Model()
    model.add(Truss(1.0, Cubic(2, 1), initial_force=3.0), model.line((0, 0, 0), (1, 0, 0)))
    assert System(model).stiffness().to_scipy()[0, 0] == pytest.approx(5.0)  # at a strain of 1


def test_a_law_with_memory_must_give_its_events():
    class Forgetful(Cubic):
        def initial_state(self, strain):
            return np.zeros((len(strain), 1))

    with pytest.raises(UnsupportedError, match="Forgetful provides no `events`"):
        Specimen(Forgetful(2, 1)).walk(1.0)


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: Bilinear(10, 5, fu=4), "fu = 4.0 is below fy = 5.0"),
        (lambda: Bilinear(10, 5, 12), "slopes below the elastic"),
        (lambda: Bilinear(10, np.nan), "fy is nan"),
        (lambda: Bilinear([1, 2], [1, 2, 3]), "sizes are"),
        (lambda: Bilinear(10, 5, hardening="mixed"), "Unknown hardening"),
        (lambda: Multilinear([(2, 5), (1, 6)]), "rising strains"),
        (lambda: Multilinear([(1, 5), (2, 4)]), "stress falls"),
        (lambda: Multilinear([1, 2, 3]), "rows of"),
        (lambda: Multilinear([]), "rows of"),
        (lambda: Gap(5.0), "never closes"),
        (lambda: Gap(5.0, tension=-1), "tension is -1"),
        (lambda: TensionOnly("steel"), "Give a number"),
    ],
)
def test_impossible_laws(make, message):
    with pytest.raises(ModelError, match=message):
        make()
