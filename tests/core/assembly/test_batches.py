"""Groups of one type are joined however they were made, and that changes no answer."""

from dataclasses import dataclass

import numpy as np
import pytest

import fem_elements as fe
from fem_analyses import event_to_event, inelastic_buckling, nonlinear, static
from fem_core import Element, Material, Model, System
from fem_plugins import load, save

E, FY = 200e9, 250e6


def steel(i=0):
    return Material(E * (1 + i / 10), 0.3, fy=FY * (1 + i / 20), Et=E / 50)


def girder(i):
    return fe.ISection(0.3 + 0.02 * i, 0.15 + 0.01 * i, 0.008, 0.012, residual="rolled")


def in_a_row(elements, nodes=2):
    model = Model()
    for i, element in enumerate(elements):
        corners = [(0, 2 * i, 0), (1, 2 * i, 0), (1, 2 * i + 1, 0), (0, 2 * i + 1, 0)]
        model.add(element, model.add_nodes(corners[:nodes]))
    return model


@pytest.mark.parametrize(
    ("make", "nodes"),
    [
        (lambda i: fe.Beam(girder(i), Material(E + i, 0.3)), 2),
        (lambda i: fe.Beam(girder(i), steel(i)), 2),
        (lambda i: fe.Beam(fe.PipeSection(0.2 + i / 10, 0.01), steel(i), plasticity="hinges"), 2),
        (lambda i: fe.Beam(fe.Section(1, 2, 3, 4 + i, Zy=1 + i, Zz=2), steel(i)), 2),
        (lambda i: fe.Beam(fe.Section.from_plates([(0, 0, 0, 1, 0.01)]), steel(i)), 2),
        (lambda i: fe.Truss(1 + i, Material(E + i)), 2),
        (lambda i: fe.Truss(1 + i, steel(i)), 2),
        (lambda i: fe.Cable(1 + i, steel(i), initial_force=1 + i), 2),
        (lambda i: fe.Spring(ux=1 + i, uz=fe.Gap(fe.Bilinear(2 + i, 1), tension=i)), 2),
        (lambda i: fe.Spring(ux=fe.Multilinear([(1, 2 + i), (2, 3 + i)])), 2),
        (lambda i: fe.Shell(0.01 + i / 100, steel(i)), 4),
        (lambda i: fe.Shell(section=fe.Laminate([fe.Ply(0.01, Material(E, 0.3), i)])), 4),
    ],
)
def test_separately_made_elements_share_a_batch(make, nodes):
    assert len(System(in_a_row(map(make, range(4)), nodes)).batches) == 1


def cantilevers(which, **options):
    """Beams that do not touch, each loaded across and along in proportion to its strength."""
    model = Model()
    for i in which:
        section, material = girder(i), steel(i)
        if options.get("plasticity") == "hinges":
            material = Material(material.E, 0.3, fy=material.fy)
        nodes = model.add_nodes(np.linspace((0, i, 0), (2, i, 0), 5))
        cells = np.column_stack([nodes[:-1], nodes[1:]])
        model.add(fe.Beam(section, material, **options), cells, name=f"beam {i}")
        model.fix(nodes[0], "all")
        model.load(nodes[-1], fz=-section.Zy * material.fy / 2 * (1 - i / 100), case="across")
        model.load(nodes[-1], fx=-section.A * material.fy, case="along")
    return model


ORDER = [2, 0, 3, 1]


def test_fibres_of_different_sections_answer_as_they_do_alone(tmp_path):
    together = nonlinear(cantilevers(ORDER), "across", steps=4, geometry="small")
    assert len(together.system.batches) == 1
    save(together, tmp_path / "a.h5")
    again = load(tmp_path / "a.h5")
    for i in ORDER:
        alone, name = nonlinear(cantilevers([i]), "across", steps=4, geometry="small"), f"beam {i}"
        assert alone.forces(name)["yielded"].max() > 0.5
        for result in (together, again):
            for column in ("My", "stress_max", "yielded"):
                ours, theirs = (each.forces(name, at=0.1)[column] for each in (result, alone))
                assert ours == pytest.approx(theirs, rel=1e-5)
            ours, theirs = (each.cell_state(name)["plastic_strain"] for each in (result, alone))
            assert ours == pytest.approx(theirs, abs=1e-7)


def test_hinges_of_different_sections_collapse_at_the_least_plastic_moment():
    result = event_to_event(cantilevers(ORDER, plasticity="hinges"), "across")
    assert len(result.system.batches) == 1
    assert result.factors[-1] == pytest.approx(1.0)


@pytest.mark.parametrize("column", ["bleich", "residual"])
def test_different_sections_buckle_inelastically_as_they_do_alone(column):
    def factor(which):
        return inelastic_buckling(cantilevers(which), "along", column=column).factors[0]

    assert factor([2, 1, 3]) == pytest.approx(min(factor([i]) for i in (1, 2, 3)), rel=1e-3)


def test_a_law_of_the_material_acts_in_different_sections():
    model = Model()
    for i, depth in enumerate((0.3, 0.1, 0.2)):
        root, tip = model.add_nodes([(0, i, 0), (1, i, 0)])
        material = Material(E, 0.3, law=fe.Bilinear(E, FY * (1 + i), E / 10))
        model.add(fe.Beam(fe.RectangleSection(depth, 0.1), material), [root, tip])
        model.fix(root, "all")
        model.load(tip, fx=1.5 * FY * (1 + i) * depth * 0.1)
    tips, yield_strains = [1, 3, 5], FY / E * np.arange(1, 4)
    path = nonlinear(model, geometry="small")
    assert len(path.system.batches) == 1
    assert path.displacement(tips, "ux") == pytest.approx(6 * yield_strains)
    assert static(model, {"default": 0.1}).displacement(tips, "ux") == pytest.approx(
        0.15 * yield_strains
    )


@dataclass(frozen=True)
class Pad(Element):
    """Reads its numbers from itself."""

    area: float
    material: Material
    shapes = ("vertex",)
    dofs = ("uz",)

    def stiffness(self, cells):
        return (np.ones(len(cells)) * self.area * self.material.E).reshape(-1, 1, 1)


class AnyPad(Pad):
    reads_cells = True

    def stiffness(self, cells):
        return (cells["area"] * cells["material.E"]).reshape(-1, 1, 1)


def settle(pads, cells=1):
    model = Model()
    for i, pad in enumerate(pads):
        nodes = model.add_nodes([(i, j, 0) for j in range(cells)])
        model.add(pad, nodes[:, None])
        model.load(nodes, fz=12.0)
    result = static(model)
    return len(result.system.batches), result.displacement(None, "uz").tolist()


@pytest.mark.parametrize(("kind", "batches"), [(Pad, 3), (AnyPad, 1)])
def test_a_plugin_is_joined_as_far_as_it_allows(kind, batches):
    pads = [kind(area, Material(modulus)) for area, modulus in [(1, 2), (1, 2), (3, 2), (1, 4)]]
    assert settle(pads) == (batches, pytest.approx([6, 6, 2, 3]))


def test_a_plugin_that_reads_values_by_cell_from_itself_gets_only_its_own_cells():
    pads = [Pad(1, Material([2, 3])) for _ in range(2)]
    assert settle(pads, cells=2) == (2, pytest.approx([6, 4, 6, 4]))


def test_attributes_beyond_the_fields_keep_plugins_apart():
    pads = [Pad(1, Material(2)) for _ in range(2)]
    vars(pads[1])["note"] = "wet"
    assert settle(pads)[0] == 2
