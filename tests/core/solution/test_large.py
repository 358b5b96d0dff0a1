"""The ways of solving that only large models take."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import sparse

from fem_analyses import buckling
from fem_core import Material, Model, System, set_threads
from fem_core.linalg import basis
from fem_core.linalg.band import Band
from fem_elements import Beam, Section

SECTION = Section(0.01, 1e-4, 2e-4, 2e-4)


def frame(n=4):
    model, ids = Model(), np.arange((n + 1) ** 3).reshape(n + 1, n + 1, n + 1)
    model.add_nodes(np.indices(ids.shape).reshape(3, -1).T[:, ::-1] * (6.0, 5.0, 3.5))
    for turned in (np.moveaxis(ids, axis, 0) for axis in range(3)):
        cells = np.column_stack([turned[:-1].ravel(), turned[1:].ravel()])
        model.add(Beam(SECTION, Material(210e9, 0.3)), cells)
    model.fix(ids[0], "all")
    model.load(ids[1:], fx=1e3, fz=-1e4)
    return model


def test_lanczos_in_slabs_gives_the_same_bits_on_any_number_of_threads(monkeypatch):
    whole, found = buckling(frame(), modes=4).factors, []
    monkeypatch.setattr(basis, "SLAB", 170)
    try:
        for threads in (1, 3):
            set_threads(threads)
            found.append(buckling(frame(), modes=4).factors)
    finally:
        set_threads(None)
    assert np.array_equal(*found)
    assert found[0] == pytest.approx(whole, rel=1e-11)


@given(st.integers(2, 60), st.integers(1, 25), st.integers(1, 21), st.booleans())
def test_a_band_solves_any_number_of_loads(size, width, loads, shuffled):
    random = np.random.default_rng(size)
    root = np.triu(np.tril(random.normal(size=(size, size))), -width)
    order = random.permutation(size) if shuffled else np.arange(size)
    matrix = (root @ root.T + np.eye(size))[order][:, order]
    lower, force = sparse.csc_array(np.tril(matrix)), random.normal(size=(size, loads))
    found = Band(lower).solver(lower.data)(force)
    assert found == pytest.approx(np.linalg.solve(matrix, force), abs=1e-11)


@given(st.integers(0, 1000))
def test_assembly_through_links_equals_the_dense_product(seed):
    random, model = np.random.default_rng(seed), frame(n=2)
    a, b, c, d, e, f, g = random.permutation(np.arange(9, 27))[:7]
    model.rigid_link(a, [b])
    model.tie(c, d, "uy uz rz")
    model.rigid_link(e, [f], pinned=True)
    model.fix(g, "uy rx")
    system = System(model)
    dense, blocks = np.zeros((system.dofs.size + 1,) * 2), []
    for batch in system.batches:
        blocks.append((batch.dofs, random.normal(size=(len(batch), batch.width, batch.width))))
        np.add.at(dense, (batch.dofs[..., None], batch.dofs[:, None]), blocks[-1][1])
    T = system.reduction.T.toarray()
    expected = T.T @ dense[:-1, :-1] @ T
    assert system.assemble(blocks).to_scipy().toarray() == pytest.approx(expected, abs=1e-10)
