"""The exponential map, the logarithm and their Jacobians."""

import numpy as np
import pytest
from scipy.spatial.transform import Rotation

from fem_core.geometry import (
    rotation_matrix,
    skew,
    spin_per_vector,
    turn_of,
    vector_of,
    write_vector_per_spin,
)

THETA = np.random.default_rng(0).uniform(-1.7, 1.7, (20, 3))


def test_the_exponential_and_the_logarithm():
    matrices = Rotation.from_rotvec(THETA).as_matrix()
    assert rotation_matrix(THETA) == pytest.approx(matrices, abs=1e-14)
    assert vector_of(matrices - np.eye(3)) == pytest.approx(THETA, abs=1e-13)


def test_a_tiny_rotation_keeps_its_digits():
    spin = skew(1e-30 * THETA)
    assert turn_of(1e-30 * THETA) == pytest.approx(spin + spin @ spin / 2, rel=1e-12, abs=0)
    assert vector_of(spin) == pytest.approx(1e-30 * THETA, rel=1e-14, abs=0)


def test_the_two_jacobians_are_inverses():
    inverse, slope = np.empty((2, 3, 3))
    for theta in THETA / 4:
        write_vector_per_spin(theta, np.ones(3), inverse, slope)
        assert inverse @ spin_per_vector(theta) == pytest.approx(np.eye(3), abs=1e-9)
