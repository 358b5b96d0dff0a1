"""Mistakes in a plugin that would otherwise give a wrong number in silence."""

from dataclasses import dataclass

import numpy as np
import pytest

from fem_analyses import nonlinear, static
from fem_core import Element, EnergyElement, KetaWarning, Material, Model, ModelError, Response
from fem_elements import Bilinear


@dataclass(frozen=True, eq=False)
class Pad(Element):
    """A spring to the ground, of stiffness E, with a mass of 1."""

    material: Material
    shapes, dofs, reads_cells = ("vertex",), ("uz",), True

    def stiffness(self, cells):
        return cells["material.E"].reshape(-1, 1, 1)

    def mass(self, cells):
        return np.ones((len(cells), 1, 1))


def pads(kind, *moduli):
    model = Model()
    for i, modulus in enumerate(moduli):
        node = model.node(i)
        model.add(kind(Material(modulus, density=1.0)), node, name=f"pad{i}")
        model.load(node, fz=12.0)
    return model


@pytest.mark.parametrize(
    "use", [lambda E: E, lambda E: 2 * E, lambda E: 1.0 if E > 3 else 2.0, np.sqrt, float]
)
def test_a_number_that_differs_cannot_be_read_from_self(use):
    class Careless(Pad):
        def stiffness(self, cells):
            return np.full((len(cells), 1, 1), use(self.material.E))

    with pytest.raises(ModelError, match=r'Careless.stiffness reads .*cells\["material.E"\]'):
        static(pads(Careless, 2.0, 4.0))
    assert static(pads(Careless, 4.0, 4.0)).displacement(1, "uz") == pytest.approx(12 / use(4.0))


def test_groups_stay_apart_if_prepare_reads_their_numbers():
    class Prepared(Pad):
        def prepare(self, cells):
            return {"k": np.full((len(cells), 1, 1), self.material.E)}

        def stiffness(self, cells):
            return cells["k"]

    assert static(pads(Prepared, 2.0, 4.0)).displacement(None, "uz") == pytest.approx([6, 3])


def test_an_energy_reads_each_group_from_self_in_one_batch():
    @dataclass(frozen=True, eq=False)
    class Stored(EnergyElement):
        material: Material
        shapes, dofs = ("vertex",), ("uz",)

        def energy(self, cell):
            return self.material.E * cell.u[0, 2] ** 2 / 2

    result = static(pads(Stored, 2.0, 4.0))
    assert len(result.system.batches) == 1
    assert result.displacement(None, "uz") == pytest.approx([6, 3])


class Unloaded(Pad):
    def respond(self, cells, trial):
        return Response(cells["material.E"][:, None] * trial.u, self.stiffness(cells), trial.state)


class Loaded(Unloaded):
    def respond(self, cells, trial):
        answer = super().respond(cells, trial)
        loads = self.load_vector(cells, trial.loads) if trial.loads else 0
        return answer._replace(force=answer.force - loads)


def test_respond_must_subtract_the_loads():
    wrong, right = pads(Unloaded, 2.0), pads(Loaded, 2.0)
    assert nonlinear(wrong, geometry="small").displacement(0, "uz") == pytest.approx(6)
    for model in (wrong, right):
        model.gravity(gz=-10)
    assert nonlinear(right, geometry="small").displacement(0, "uz") == pytest.approx(1)
    with pytest.raises(ModelError, match=r"Unloaded.respond ignores the 'gravity' load"):
        nonlinear(wrong, geometry="small")


def test_heat_may_do_nothing_in_a_slack_tie():
    class Tie(Element):
        shapes, dofs, load_names = ("line",), ("ux",), ("growth",)

        def stiffness(self, cells):
            return np.tile([[1.0, -1], [-1, 1]], (len(cells), 1, 1))

        def load_vector(self, cells, loads):
            return loads.total("growth", len(cells))[:, None] * (-1, 1)

        def respond(self, cells, trial):
            pull = np.diff(trial.u) - trial.loads.total("growth", len(cells))[:, None]
            tangent = self.stiffness(cells) * (pull >= 0)[..., None]
            return Response(np.maximum(pull, 0) * (-1, 1), tangent, trial.state)

    class Sideways(Pad):
        dofs = ("ux",)

    model = Model()
    nodes = model.add_nodes([(0, 0, 0), (1, 0, 0)])
    model.element_load(model.add(Tie(), nodes), growth=1.0)
    model.add(Sideways(Material(2.0)), nodes[:, None])
    model.load(1, fx=-4.0)
    assert nonlinear(model, geometry="small").displacement(1, "ux") == pytest.approx(-2)


def test_a_load_vector_that_loses_the_weight_is_warned_of():
    class Weightless(Pad):
        def load_vector(self, cells, loads):
            return np.zeros((len(cells), 1))

    model = pads(Weightless, 2.0)
    model.gravity(gz=-10)
    with pytest.warns(KetaWarning, match=r"Weightless.load_vector gives no weight"):
        static(model)


@pytest.mark.parametrize("name", ["state", "u"])
def test_respond_must_not_write_to_its_trial(name):
    class Writing(Unloaded):
        def state_layout(self, cells, branches):
            return {"count": 1}

        def respond(self, cells, trial):
            getattr(trial, name)[:] += 1
            return super().respond(cells, trial)

    with pytest.raises(ModelError, match=rf"Writing.respond writes to trial.{name}\."):
        nonlinear(pads(Writing, 2.0), geometry="small")


def test_a_joined_law_still_takes_its_numbers_from_the_cells():
    class Yielding(Pad):
        def respond(self, cells, trial):
            law, strain = self.material.law.on(cells, "material.law."), trial.u[:, 0]
            stress, slope, _ = law.respond(strain, law.initial_state(0 * strain), False)
            return Response(stress[:, None], slope[:, None, None], trial.state)

    model = Model()
    for i, fy in enumerate((4.0, 8.0)):
        model.add(Yielding(Material(2.0, law=Bilinear(2.0, fy, 1.0))), model.node(i))
        model.load(i, fz=12.0)
    result = nonlinear(model, geometry="small")
    assert len(result.system.batches) == 1
    assert result.displacement(None, "uz") == pytest.approx([4 / 2 + 8, 8 / 2 + 4])
