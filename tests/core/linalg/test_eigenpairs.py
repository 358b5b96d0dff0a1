"""Eigenpairs check themselves, clusters are parted, and failures name their cause."""

from dataclasses import dataclass

import numpy as np
import pytest
from scipy import sparse

from fem_analyses import buckling, modal, static
from fem_core import AnalysisError, EnergyElement, Material, Model, UnsupportedError
from fem_core.linalg import eigen
from fem_core.linalg.matrix import Matrix, Sparsity
from fem_elements import Beam, PipeSection


def mast(cells):
    model = Model("xz")
    nodes = model.line((0, 0, 0), (10, 0, 0), cells)
    model.add(Beam(PipeSection(0.2, 0.008), Material(210e9, 0.3, density=7850)), nodes)
    model.fix(nodes[0], "all")
    model.load(nodes[-1], fx=-1)
    return model


@pytest.mark.parametrize("lone", [0, 2])
@pytest.mark.parametrize("count", [1, 4])
@pytest.mark.parametrize("spacing", [1e-6, 1e-10, 0])
def test_hundreds_of_eigenvalues_close_together(each_solver, lone, count, spacing):
    values = np.concatenate([[1.0, 2.0][:lone], 3 + spacing * np.arange(300) ** 1.5, range(4, 99)])
    lower = sparse.eye_array(len(values), format="csc")
    pattern = Sparsity(lower.indptr, lower.indices, None)
    K, B = Matrix(pattern, 7 * values), Matrix(pattern, np.full(len(values), 7.0))
    found, vectors = eigen.lowest_eigenpairs(K, B, count, K.factor())
    assert found == pytest.approx(values[:count], rel=1e-9)
    assert vectors.T @ (K @ vectors) == pytest.approx(np.eye(count), abs=1e-6)


@pytest.mark.parametrize("analysis", [buckling, modal])
@pytest.mark.parametrize(("solver", "cells"), [("_dense", 8), ("_sparse", 80)])
@pytest.mark.parametrize(("scale", "mix"), [(1.02, 0), (1e12, 0), (1, 0.01)])
def test_a_wrong_pair_is_an_error(monkeypatch, analysis, solver, cells, scale, mix):
    solve = getattr(eigen, solver)

    def faulty(*arguments):
        values, vectors = solve(*arguments)
        return scale * values, vectors + mix * vectors[:, ::-1]

    monkeypatch.setattr(eigen, solver, faulty)
    with pytest.raises(AnalysisError, match="fails its check"):
        analysis(mast(cells), modes=2)


def test_far_too_many_cells_are_named_as_the_cause():
    with pytest.raises(AnalysisError, match=r"(?i)use fewer, longer|extremely stiff or short"):
        buckling(mast(10_000))


def test_more_modes_than_memory_holds_are_refused(monkeypatch):
    monkeypatch.setenv("KETA_MEMORY_GB", "0.5")
    with pytest.raises(AnalysisError, match=r"Finding 5,000 modes .* GB"):
        modal(mast(2000), modes=5000)


def test_a_mixed_element_is_called_indefinite():
    @dataclass(frozen=True, eq=False)
    class ForceBar(EnergyElement):
        compliance: float
        shapes, dofs, own_dofs = ("line",), ("ux",), ("force",)

        def energy(self, cell):
            stretch = cell["ux"][1] - cell["ux"][0]
            return cell["force"] * (stretch - self.compliance * cell["force"] / 2)

    model = Model()
    nodes = model.line((0, 0, 0), (1, 0, 0), 2)
    model.add(ForceBar(0.5), nodes)
    model.fix(nodes[0], "ux")
    model.load(nodes[-1], fx=1)
    with pytest.raises(UnsupportedError, match="indefinite"):
        static(model)
