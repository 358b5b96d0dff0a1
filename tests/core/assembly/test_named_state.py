"""A result gives what the cells remember by group and by name."""

from dataclasses import dataclass, replace

import numpy as np
import pytest

import fem_elements as fe
from fem_analyses import event_to_event, nonlinear, static
from fem_core import Element, Material, Model, ModelError, Response, Trial
from fem_plugins import load, save

E, FY, ET = 200e9, 250e6, 4e9


@dataclass(frozen=True)
class Gauge(Element):
    """A spring to ground that records the range of its displacement."""

    k: float
    shapes = ("vertex",)
    dofs = ("uz",)

    def stiffness(self, cells):
        return cells["k"].reshape(-1, 1, 1)

    def state_layout(self, cells, branches):
        return {"least": 1, "most": 1}

    def respond(self, cells, trial):
        least, most = np.hsplit(trial.state, 2)
        state = np.hstack([np.minimum(least, trial.u), np.maximum(most, trial.u)])
        return Response(cells["k"][:, None] * trial.u, self.stiffness(cells), state)


def gauged(kind=Gauge):
    model = Model()
    for i, name in enumerate(("first", "second")):
        nodes = model.add_nodes([(i, 0, 0)])
        model.add(kind(2.0), nodes[:, None], name=name)
        model.load(nodes, fz=4.0 * (1 + i))
    return model


def test_a_plugins_state_is_read_by_group_name_and_step():
    path = nonlinear(gauged(), to=[1, -0.5], steps=2, geometry="small")
    assert len(path.system.batches) == 1
    assert dict(path.cell_state("second")) == {"least": [[-2]], "most": [[4]]}
    assert dict(path.step(1).cell_state("first")) == {"least": [[0]], "most": [[1]]}


def test_columns_without_a_name_are_called_state():
    class Unnamed(Gauge):
        state_layout = Element.state_layout

        def initial_state(self, cells):
            return np.zeros((len(cells), 2))

    state = nonlinear(gauged(Unnamed), geometry="small").cell_state("first")
    assert list(state) == ["state"]
    assert state["state"] == pytest.approx(np.array([[0, 2]]))


@pytest.mark.parametrize("layout", [{"all": 3}, {"all": 1.5}, ["least", "most"]])
def test_a_layout_that_does_not_fit_is_refused(layout):
    class Wrong(Gauge):
        def state_layout(self, cells, branches):
            return layout

        def initial_state(self, cells):
            return np.zeros((len(cells), 2))

    with pytest.raises(ModelError, match=r"Wrong\.state_layout is"):
        nonlinear(gauged(Wrong), geometry="small").cell_state("first")


def test_a_linear_result_has_no_state():
    with pytest.raises(ModelError, match="linear analysis"):
        static(gauged()).cell_state("first")


def bar(element, force):
    model = Model()
    nodes = model.add_nodes([(0, 0, 0), (1, 0, 0)])
    model.add(element, nodes, name="bar")
    model.fix(nodes[0], "all")
    model.fix(nodes[1], "uy uz")
    model.load(nodes[1], fx=force)
    return model


def test_fibres_give_their_plastic_strain():
    beam = fe.Beam(fe.RectangleSection(0.2, 0.1), Material(E, 0.3, fy=FY, Et=ET))
    state = nonlinear(bar(beam, 1.2 * FY * 0.02), geometry="small").cell_state("bar")
    assert state["plastic_strain"] == pytest.approx(0.2 * FY * (1 / ET - 1 / E))


def test_bars_and_springs_give_the_parts_of_their_laws():
    law = fe.Bilinear(10.0, 1.0, 2.0)
    state = nonlinear(bar(fe.Truss(1.0, law), 2.0), geometry="small").cell_state("bar")
    assert (state["strain"].item(), state["stress"].item()) == pytest.approx((0.6, 2.0))
    spring = fe.Spring(uy=law, ux=fe.Gap(law, tension=0.0))
    state = nonlinear(bar(spring, 2.0), geometry="small").cell_state("bar")
    assert state["ux.side"].item() == 1
    assert state["ux.law.strain"].item() == pytest.approx(0.6)
    assert state["uy.stress"].item() == 0


def test_a_shell_gives_the_plastic_strain_of_each_layer():
    model = Model()
    nodes = model.add_nodes([(0, 0, 0), (1, 0, 0), (1, 1, 0), (0, 1, 0)])
    shell = fe.Membrane(0.01, Material(E, 0.3, fy=FY, Et=ET), hardening="isotropic")
    model.add(shell, nodes, name="plate")
    model.fix(nodes, "uz")
    model.fix(nodes[[0, 3]], "ux")
    model.fix(nodes[0], "uy")
    model.load(nodes[[1, 2]], fx=1.2 * FY * 0.01 / 2)
    state = nonlinear(model, geometry="small").cell_state("plate")
    flow = 0.2 * FY * (1 / ET - 1 / E)
    assert state["plastic_strain"].mean(axis=(0, 1, 2)) == pytest.approx(
        [flow, -flow / 2, 0], abs=1e-7
    )
    assert state["equivalent_plastic_strain"] == pytest.approx(flow, rel=1e-5)


def test_a_beam_keeps_the_hinges_that_an_analysis_chose(tmp_path):
    model = bar(fe.Beam(fe.RectangleSection(0.2, 0.1), Material(E, 0.3, fy=FY)), FY * 0.02 / 4)
    events = event_to_event(model, path=1)
    onward = nonlinear(model, "default", preload=events, geometry="small")
    save([onward, onward.step(1)], tmp_path / "a.h5")
    for result in (events, onward, *load(tmp_path / "a.h5")):
        assert result.state.branches is True
        assert list(result.cell_state("bar")) == ["plastic_work", "active_faces"]
    assert nonlinear(model, geometry="small").state.branches is False

    (batch,), (trial,) = events.system.batches, events.system.trials(events.state)
    by_hand = Trial(trial.u, state=trial.state)
    assert batch.respond(by_hand).force == pytest.approx(batch.respond(trial).force)
    with pytest.raises(ModelError, match="branches=False"):
        batch.respond(replace(trial, branches=False))
