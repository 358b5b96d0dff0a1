"""The five plate theories against Mikami and Yonezawa's Table 1, and by their properties."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.integrate import quad

from fem_core import ModelError
from fem_elements.materials.inelastic.theories import (
    THEORIES,
    elastic_moduli,
    mises,
    reduced_moduli,
    reduced_rigidity,
    secant_ratio,
)

LIMIT = 0.75
quick = settings(max_examples=40, deadline=None, derandomize=True)
angles = st.floats(0, 2 * np.pi)


def tangent(t):
    return t * (1 - t) / (LIMIT * (1 - LIMIT))


def table_1(theory, nu, tau, eta):
    """τx, τy, τxy, τ1."""
    eta = 1.0 if theory == "handelman-prager" else eta
    e = 1 / eta - 1
    Q = (1 - nu**2) / (5 - 4 * nu + 3 * e - (1 - 2 * nu) ** 2 * tau)
    R = (1 - nu**2) / (1 - nu**2 * tau)
    if theory == "stowell":
        return (eta + 3 * tau) / 4, eta, eta, eta
    if theory == "bleich":
        return tau, 1, tau**0.5, tau**0.5
    if theory == "fujita":
        return R * tau, R, 2 * (1 + nu) * tau / (1 + (1 + 2 * nu) * tau), R * tau
    shear = 2 * (1 + nu) / (2 * (1 + nu) + 3 * e)
    return Q * (1 + 3 * tau / eta), 4 * Q, shear, 2 * Q * (1 - (1 - 2 * nu) * tau) / nu


def turned_stress(angle):
    c, s = np.cos(angle), np.sin(angle)
    return np.array(
        [[c * c, s * s, 2 * c * s], [s * s, c * c, -2 * c * s], [-c * s, c * s, c * c - s * s]]
    )


def test_the_secant_modulus_integrates_the_tangent_modulus():
    strain = LIMIT + quad(lambda t: 1 / tangent(t), LIMIT, 0.97)[0]
    assert secant_ratio(np.array([0, 0.5, -0.97]), LIMIT) == pytest.approx([1, 1, 0.97 / strain])


@pytest.mark.parametrize("theory", THEORIES)
@pytest.mark.parametrize("t", [-0.99, -0.8, 0.9])
def test_one_stress_scales_orthotropic_rigidities_by_table_1(theory, t):
    rigidity = np.array([[3.0, 0.3, 0], [0.3, 2, 0], [0, 0, 0.5]])
    reduced = reduced_rigidity(rigidity, theory, np.array([t, 0, 0]), 0.3, LIMIT)
    x, y, xy, one = table_1(theory, 0.3, tangent(abs(t)), secant_ratio(np.array(t), LIMIT))
    assert reduced == pytest.approx(rigidity * [[x, one, 0], [one, y, 0], [0, 0, xy]])


@pytest.mark.parametrize("theory", THEORIES)
@quick
@given(angles, angles, angles, st.floats(0, 0.9999), st.sampled_from([0.0, 0.3, 0.5]))
def test_moduli_turn_with_the_stress_and_stay_between_zero_and_elastic(theory, a, b, c, level, nu):
    stress = turned_stress(a) @ [np.cos(b), np.sin(b), 0]
    stress *= level / mises(stress)
    moduli, turn = reduced_moduli(theory, stress, nu, LIMIT), turned_stress(c)
    assert reduced_moduli(theory, turn @ stress, nu, LIMIT) == pytest.approx(
        turn @ moduli @ turn.T, abs=1e-9
    )
    assert np.linalg.eigvalsh(moduli).min() > 0
    assert np.all(np.diag(moduli) <= np.diag(elastic_moduli(nu)) * (1 + 1e-9))
    assert reduced_rigidity(7 * elastic_moduli(nu), theory, stress, nu, LIMIT) == pytest.approx(
        7 * moduli, abs=1e-9
    )


@pytest.mark.parametrize("theory", THEORIES)
def test_equal_stresses_leave_the_plate_isotropic(theory):
    moduli = reduced_moduli(theory, np.array([-0.9, -0.9, 0]), 0.3, LIMIT)
    assert moduli[0, 0] - moduli[0, 1] == pytest.approx(2 * moduli[2, 2])


def test_bleich_gives_the_root_of_the_tangent_modulus_in_shear():
    moduli = reduced_moduli("bleich", np.array([0, 0, 0.9 / 3**0.5]), 0.3, LIMIT)
    assert moduli == pytest.approx(tangent(0.9) ** 0.5 * elastic_moduli(0.3))


def test_bijlaard_is_the_derivative_of_henckys_law():
    def strain(s):
        plastic = 1 / secant_ratio(mises(s), LIMIT) - 1
        flow = np.array([s[0] - s[1] / 2, s[1] - s[0] / 2, 3 * s[2]])
        return np.linalg.solve(elastic_moduli(0.3), s) + plastic * flow

    stress = np.array([-0.7, 0.2, 0.25])
    compliance = [(strain(stress + d) - strain(stress - d)) / 2e-6 for d in 1e-6 * np.eye(3)]
    moduli = reduced_moduli("bijlaard", stress, 0.3, LIMIT)
    assert moduli @ compliance == pytest.approx(np.eye(3), abs=1e-7)


def test_stowell_is_bijlaard_for_an_incompressible_material():
    stress = np.array([-0.7, 0.2, 0.25])
    assert reduced_moduli("stowell", stress, 0.5, LIMIT) == pytest.approx(
        reduced_moduli("bijlaard", stress, 0.5, LIMIT)
    )


def test_points_and_cells_broadcast():
    stress = np.random.default_rng(0).uniform(-0.35, 0.35, (5, 4, 3))
    nu = np.linspace(0, 0.4, 5)[:, None]
    reduced = reduced_rigidity(elastic_moduli(nu), "fujita", stress, nu, 0.3)
    assert reduced[3, 2] == pytest.approx(reduced_moduli("fujita", stress[3, 2], 0.3, 0.3))


def test_an_unknown_theory_lists_the_known_ones():
    with pytest.raises(ModelError, match=r"'bleigh'.*'stowell'.*Did you mean 'bleich'"):
        reduced_moduli("bleigh", np.zeros(3), 0.3, LIMIT)
