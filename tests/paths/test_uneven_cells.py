"""Collapse does not depend on how long or how stiff the cells are."""

from dataclasses import dataclass

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from fem_analyses import buckling, event_to_event, nonlinear, static
from fem_core import AnalysisError, Element, KetaWarning, Material, Model, Response
from fem_elements import Beam, ISection, Section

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


@dataclass(frozen=True, eq=False)
class Lopsided(Element):
    shapes = ("vertex",)
    dofs = ("ux", "uy")

    def stiffness(self, cells):
        return np.tile([[2.0, 1.0], [0.0, 2.0]], (len(cells), 1, 1))


def test_a_static_solution_that_the_cells_do_not_bear_out_is_refused():
    model = Model()
    model.add(Lopsided(), model.node(0))
    model.load(0, fx=1.0)
    with pytest.raises(AnalysisError, match=r"fails its check.*uy of node 0"):
        static(model)


@dataclass(frozen=True, eq=False)
class Jet(Element):
    """A thrust along -x that turns with its node."""

    shapes = ("vertex",)
    dofs = ("ux", "uz", "ry")
    load_names = ("thrust",)

    def stiffness(self, cells):
        return np.zeros((len(cells), 3, 3))

    def load_vector(self, cells, loads):
        return np.outer(loads.total("thrust", len(cells)), (-1, 0, 0))

    def geometric_stiffness(self, cells, trial):
        return self.respond(cells, type(trial)(0 * trial.u, trial.loads)).tangent

    def respond(self, cells, trial):
        P, turn = trial.loads.total("thrust", len(cells)), trial.u[:, 2]
        tangent = np.zeros((len(cells), 3, 3))
        tangent[:, 0, 2], tangent[:, 1, 2] = -P * np.sin(turn), -P * np.cos(turn)
        force = np.column_stack([P * np.cos(turn), -P * np.sin(turn), 0 * P])
        return Response(force, tangent, np.zeros((len(cells), 0)))


def test_becks_column_is_not_said_to_buckle_without_a_warning():
    model = Model(plane="xz")
    nodes = model.line((0, 0, 0), (1, 0, 0), 8)
    model.add(Beam(Section(1e4, 1, 1, 1), Material(1.0, 0.3)), nodes)
    model.fix(nodes[0], "all")
    model.element_load(model.add(Jet(), nodes[-1]), thrust=1.0)
    with pytest.warns(KetaWarning, match="not symmetric"):
        buckling(model)
    with pytest.warns(KetaWarning) as told:
        nonlinear(model, to=15)
    assert any("not symmetric" in str(each.message) for each in told)
