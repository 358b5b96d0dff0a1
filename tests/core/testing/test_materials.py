"""`check_material`, the reductions of a law, and laws that break the contract."""

from dataclasses import dataclass

import numpy as np
import pytest
from numpy.testing import assert_allclose

from fem_core import Law, Material, ModelError, UnsupportedError, check_material, kernel
from fem_core.contracts import reduced_law
from fem_elements import Bilinear, Elastic, Multilinear, TensionOnly
from fem_elements.materials.mises import PlaneMises
from fem_elements.materials.plastic import Plastic

E, NU = 200e3, 0.3
CURVE = np.array([(0, 250.0), (0.002, 280), (0.004, 280), (0.03, 330)])


@dataclass(frozen=True, eq=False)
class Hooke(Law):
    E: float = E
    nu: float = NU

    components = 6

    def update(self, strain, state):
        compliance = np.zeros((len(strain), 6, 6))
        compliance[:, :3, :3] = -self.nu[:, None, None]
        compliance[:, range(3), range(3)] = 1
        compliance[:, range(3, 6), range(3, 6)] = 2 * (1 + self.nu[:, None])
        moduli = self.E[:, None, None] * np.linalg.inv(compliance)
        return np.einsum("nij,nj->ni", moduli, strain), moduli, state


@kernel
def _count(state):
    state[0, 0] += 1


@dataclass(frozen=True, eq=False)
class Faulty(Law):
    fault: str
    E: float = E

    @property
    def state_layout(self):
        return {"count": 1}

    def update(self, strain, state):
        stress, slope = self.E * strain, self.E
        match self.fault:
            case "writes":
                state += 1
            case "compiled":
                _count(state)
            case "slope":
                slope = 0.9 * slope
            case "shape":
                slope = slope[:, None]
            case "nan":
                stress = stress * np.nan
            case "pair":
                return stress, slope
            case "creeps":
                stress, state = stress + state[:, 0], state + 1
            case "mixes":
                stress = stress + len(strain)
        return stress, slope, state


def test_reductions_of_hookes_law_are_the_known_moduli():
    plane = reduced_law(Hooke(), 3, "test").repeated(1)
    strain = np.array([[1e-3, -2e-3, 5e-4]])
    stress, tangent, state = plane.update(strain, plane.initial_state(0 * strain))
    moduli = E / (1 - NU**2) * np.array([[1, NU, 0], [NU, 1, 0], [0, 0, (1 - NU) / 2]])
    assert_allclose(tangent[0], moduli, atol=1e-7)
    assert_allclose(stress, strain @ moduli)
    assert_allclose(state[0], [NU / (1 - NU) * 1e-3, 0, 0], atol=1e-15)
    for law in (Hooke(), reduced_law(Hooke(), 3, "test")):
        bar = reduced_law(law, 1, "test").repeated(1)
        assert_allclose(bar.update(np.ones(1), bar.initial_state(np.zeros(1)))[:2], E)


def test_a_uniaxial_law_cannot_be_widened():
    with pytest.raises(UnsupportedError, match="Sheet: the law Elastic is uniaxial"):
        reduced_law(Elastic(E), 3, "Sheet")


def built_in():
    steel = np.array([[E, NU, 250, 2e3]])
    for rule in ("kinematic", "isotropic"):
        yield Bilinear(E, 250, 2e3, hardening=rule)
        yield Multilinear([(1e-3, 200), (3e-3, 250), (6e-3, 260)], hardening=rule)
    for rule in ("kinematic", "isotropic", CURVE):
        yield Plastic.of(*steel.T[[0, 2, 3]], rule)
        yield PlaneMises.of(*steel.T, rule)
    yield TensionOnly(Bilinear(E, 250, 2e3))


@pytest.mark.parametrize(
    "law", [*built_in(), Material(E, NU, law=Hooke())], ids=lambda law: type(law).__name__
)
def test_sound_laws_pass(law):
    assert check_material(law)["error"].max() < 1e-5


@pytest.mark.parametrize(
    ("fault", "error", "words"),
    [
        ("writes", ModelError, "writes to its strain or its committed state"),
        ("compiled", ModelError, "writes to its strain or its committed state"),
        ("shape", ModelError, r"returned .*\(8, 1\).* must return"),
        ("pair", ModelError, "must return the stress, the tangent and the state"),
        ("nan", ModelError, "returned NaN"),
        ("slope", AssertionError, "tangent: off by 0.1"),
        ("creeps", AssertionError, "committing keeps the stress"),
        ("mixes", AssertionError, "points are independent"),
    ],
)
def test_a_fault_is_named(fault, error, words):
    with pytest.raises(error, match=rf"(?s)Faulty\.update .*{words}"):
        check_material(Faulty(fault))


@pytest.mark.parametrize(
    ("make", "words"),
    [
        (lambda: check_material(Material(E)), "Give a Law"),
        (lambda: Material(E, law=Hooke), "instance of a subclass"),
        (lambda: Material(2 * E, law=Hooke()), "its Hooke has E"),
        (lambda: Material(E, 0.2, law=Hooke()), "its Hooke has nu"),
        (lambda: Material(E, fy=250, Et=1e3, law=Hooke()), "Et has no effect"),
        (lambda: Material(E, fu=400, law=Hooke()), "fu has no effect"),
    ],
)
def test_bad_input_is_refused(make, words):
    with pytest.raises(ModelError, match=words):
        make()
