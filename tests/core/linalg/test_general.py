"""Unsymmetric and complex matrices, against dense algebra."""

from dataclasses import dataclass

import numpy as np
import pytest
import scipy.linalg
from scipy import sparse

from fem_analyses import event_to_event, influence_line, nonlinear, static
from fem_core import Element, Material, MechanismError, Model, UnsupportedError
from fem_core.linalg import (
    Matrix,
    Sparsity,
    general,
    general_eigenpairs,
    lowest_eigenpairs,
    unstable_modes,
)
from fem_elements import Beam, RectangleSection


def matrices(*arrays):
    """Dense arrays as matrices of one pattern."""
    lower = sparse.csc_array(
        np.tril(sum(abs(a) + abs(a.T) for a in arrays) + np.eye(len(arrays[0])))
    )
    pattern, at = Sparsity(lower.indptr, lower.indices, None), lower.tocoo().coords
    return [
        Matrix(pattern, (a + a.T)[at] / 2, (a - a.T)[at] / 2 if (a != a.T).any() else None)
        for a in arrays
    ]


def chain(size, skewness, seed=0):
    """A stiffness whose DOFs have very different units, with a skew part on a few of them."""
    rng = np.random.default_rng(seed)
    K = np.diag(rng.uniform(2.1, 3, size)) - np.eye(size, k=1) - np.eye(size, k=-1)
    S = np.diag(skewness * rng.normal(size=size - 1) * (np.arange(size - 1) % 7 == 0), 1)
    units = 10 ** rng.uniform(-3, 3, size)
    return (K + S - S.T) * np.outer(units, units), units


@pytest.fixture(params=["small", "large"])
def each_size(request, monkeypatch):
    if request.param == "large":
        monkeypatch.setattr(general, "SMALL", 0)
        monkeypatch.setattr(general, "DENSE", -1000)


@pytest.mark.parametrize("skewness", [1e-3, 1.0, 30.0])
@pytest.mark.parametrize("columns", [(), (3,), (20,)])
@pytest.mark.parametrize("unit", [1, 1 + 2j])
def test_products_and_solutions(each_size, skewness, columns, unit):
    dense, units = chain(200, skewness)
    (A,) = matrices(dense)
    x = unit * (np.random.default_rng(1).normal(size=(*columns, 200)) / units).T
    assert A @ x == pytest.approx(dense @ x, rel=1e-10)
    assert (A.factor().solve(dense @ x) - x).T * units == pytest.approx(0, abs=1e-6)


def test_a_symmetric_part_that_is_all_but_singular(each_size):
    dense = np.array([[1.0, 2.0, 0], [0, 1 + 1e-14, 0], [0, 0, 1]])
    (A,) = matrices(dense)
    assert A.factor().solve(dense @ [1.0, 2, 3]) == pytest.approx([1, 2, 3], rel=1e-9)


@pytest.mark.parametrize("skewness", [0.0, 0.5])
@pytest.mark.parametrize("omega", [0.1, 1.0, 1.5])
def test_a_dynamic_stiffness(skewness, omega):
    k, units = chain(200, skewness)
    m = np.diag(np.diag(k)) / 1.5**2  # so that the last frequency empties the diagonal
    c = np.diag(units**2 * (np.arange(200) < 5))
    K, C, M = matrices(k, c, m)
    dense, x = k + 1j * omega * c - omega**2 * m, np.exp(1j * np.arange(200)) / units
    A = K + 1j * omega * C - omega**2 * M
    assert A.to_scipy().toarray() / np.outer(units, units) == pytest.approx(
        dense / np.outer(units, units)
    )
    for wanted in (x, np.linalg.solve(dense, units)):
        force = dense @ wanted
        assert (dense @ A.factor().solve(force) - force) / units == pytest.approx(0, abs=1e-7)


def test_a_singular_complex_matrix_is_refused():
    (K,) = matrices(np.ones((2, 2)))
    with pytest.raises(MechanismError):
        (K * (1 + 1j)).factor()


def test_the_sign_of_the_determinant():
    for seed in range(20):
        dense = np.random.default_rng(seed).normal(size=(9, 9))
        A, unit = matrices(dense, np.eye(9))
        assert unstable_modes(A, A.factor(), lambda unit=unit: unit) == (np.linalg.det(dense) < 0)


def test_complex_eigenpairs(each_size):
    k, units = chain(150, 0.5)
    K, M = matrices(k, np.diag(units**2 * (np.arange(150) % 3 > 0)))
    exact = scipy.linalg.eigvals(k / np.outer(units, units), np.diag(np.arange(150) % 3 > 0))
    values, vectors = general_eigenpairs(K, M, 6)
    assert abs(values) == pytest.approx(np.sort(abs(exact))[:6], rel=1e-8)
    forces = K @ vectors / units[:, None]
    assert abs(forces - values * (M @ vectors) / units[:, None]).max() < 1e-7 * abs(forces).max()


def test_a_real_eigenvalue_behind_many_negative_and_complex_ones():
    pairs = [np.array([[1, 1], [-1, 1]]) / (2 + i / 4) for i in range(30)]
    b = scipy.linalg.block_diag(np.diag(-1 / np.linspace(0.1, 5, 60)), *pairs, 1 / 50)
    K, B = matrices(np.eye(len(b)), b)
    assert lowest_eigenpairs(K, B, 1, K.factor())[0] == pytest.approx([50])


@dataclass(frozen=True, eq=False)
class Bearing(Element):
    """A journal bearing, whose oil film pushes across the displacement."""

    shapes, dofs = ("vertex",), ("uy", "uz")
    k = np.array([[2.0, 5.0], [-3.0, 1.0]])

    def stiffness(self, cells):
        return np.tile(self.k, (len(cells), 1, 1))


def shaft(cells):
    """A cantilever with a tip stiffness of 3, which ends in a bearing."""
    model = Model()
    nodes = model.line((0, 0, 0), (1, 0, 0), cells)
    model.add(Beam(RectangleSection(0.1, 0.1), Material(12e4, 0.3), shear=False), nodes)
    model.add(Bearing(), nodes[-1:, None])
    model.fix(0, "all")
    model.load(cells, fy=1.0)
    return model


@pytest.mark.parametrize("analysis", [static, lambda model: nonlinear(model, geometry="small")])
@pytest.mark.parametrize("cells", [2, 600])
def test_an_unsymmetric_stiffness_is_solved_whole(analysis, cells):
    exact = np.linalg.solve(Bearing.k + 3 * np.eye(2), [1, 0])
    assert analysis(shaft(cells)).displacement(cells, "uy uz") == pytest.approx(exact, rel=1e-4)


def test_analyses_that_assume_reciprocity_refuse_it():
    with pytest.raises(UnsupportedError, match=r"Bearing\.stiffness"):
        influence_line(shaft(2), [0, 1, 2], displacement=(2, "uz"))
    with pytest.raises(UnsupportedError, match=r"Bearing\.stiffness"):
        event_to_event(shaft(2), path=[1])
