"""Collapse does not depend on how long or how stiff the cells are."""

from dataclasses import dataclass

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from fem_analyses import event_to_event
from fem_core import Element, KetaWarning, Material, Model
from fem_elements import Beam, ISection

SHAPE = ISection(0.36, 0.17, 0.008, 0.0127)
MOMENT = 275e6 * SHAPE.Zy


@given(
    st.floats(0.1, 0.5),
    st.floats(-3, -1),
    st.floats(0, 3),
    st.booleans(),
    st.sampled_from([1, 1e3]),
)
def test_a_propped_cantilever_with_a_short_stiff_cell(at, short, stiff, yields, unit):
    span, loaded = 9.0 * unit, 0.7
    shape = ISection(0.36 * unit, 0.17 * unit, 0.008 * unit, 0.0127 * unit)
    E, fy = 210e9 / unit**2, 275e6 / unit**2
    model = Model(plane="xz")
    nodes = model.add_nodes(np.outer([0, at, at + 10**short, loaded, 1], (span, 0, 0)))
    model.add(Beam(shape, Material(E, 0.3, fy=fy)), [nodes[:2], nodes[2:4], nodes[3:]])
    model.add(Beam(shape, Material(E * 10**stiff, 0.3, fy=fy if yields else None)), [nodes[1:3]])
    model.fix(nodes[0], "all")
    model.fix(nodes[-1], "uz")
    model.load(nodes[3], fz=-fy * shape.Zy / span * (2 / loaded + 1 / (1 - loaded)))
    result = event_to_event(model)
    assert (result.stop, result.ultimate) == ("mechanism", pytest.approx(1, rel=1e-4))


@pytest.mark.parametrize("places", [[0, 4, 4.01, 9], np.linspace(0, 9, 201)])
def test_a_path_ends_at_the_mechanism_of_a_cantilever(places, each_solver):
    model = Model(plane="xz")
    nodes = model.add_nodes(np.outer(places, (1, 0, 0)))
    model.add(Beam(SHAPE, Material(210e9, 0.3, fy=275e6)), nodes)
    model.fix(nodes[0], "all")
    model.load(nodes[-1], fz=-MOMENT / 9)
    with pytest.warns(KetaWarning, match="mechanism"):
        result = event_to_event(model, path=[1.3])
    assert result.factors[-1] == pytest.approx(1, rel=1e-6)


@dataclass(frozen=True, eq=False)
class Forgetful(Element):
    """A spring to ground whose margin curves past zero, though it claims to be linear."""

    shapes = ("vertex",)
    dofs = ("ux",)
    event_kinds = ("yield",)

    def stiffness(self, cells):
        return np.ones((len(cells), 1, 1))

    def events(self, cells, trial):
        return 1 - np.maximum(trial.u - 5, 0)


def test_a_missed_event_fails_the_check():
    model = Model()
    model.add(Forgetful(), model.node(0))
    model.load(0, fx=8.0)
    with pytest.warns(KetaWarning, match=r"fails its own check.*200.00% past its event 'yield'"):
        event_to_event(model, path=[1])
