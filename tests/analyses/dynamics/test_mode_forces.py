"""A mode's forces and reactions are the changes that it causes, and nothing more."""

from dataclasses import dataclass

import numpy as np
import pytest
from pytest import approx

from fem_analyses import buckling, modal, nonlinear
from fem_core import EnergyElement, Material, Model, ModelError
from fem_elements import Beam, BoxSection, Cable, Catenary, PipeSection, PointMass, Shell
from fem_plugins import load, save

STEEL = Material(210e9, 0.3, density=7850, alpha=1.2e-5)
WIRE = Material(195e9, density=1e-6, alpha=1.2e-5)
ALONG = np.array([-1, 1]) / np.sqrt(2)


def stayed_pier(stay=None):
    model = Model("xz")
    nodes = model.line((0, 0, 0), (0, 0, 10), 4)
    model.add(Beam(BoxSection(1, 1, 0.02), STEEL), nodes, name="pier")
    model.add(PointMass(2e5), nodes[-1])
    anchor = model.node(10, 0, 0)
    model.add(stay or Cable(1e-3, WIRE, initial_force=5e5), [nodes[-1], anchor], name="stay")
    model.fix([nodes[0], anchor], "all")
    model.load(nodes[-1], fz=-2e6, case="dead")
    model.element_load("pier", qx=-1e3, temperature=20, case="dead")
    return model, nodes[-1]


@pytest.mark.parametrize("preload", ["none", "case", "large"])
@pytest.mark.parametrize("stored", ["never", "modes", "mode"])
def test_a_stay_and_the_base_shear(preload, stored, tmp_path):
    model, top = stayed_pier()
    start = {"none": None, "case": "dead"}.get(preload)
    result = modal(model, preload=nonlinear(model, "dead") if preload == "large" else start)
    mode, close = result.mode(0), 1e-2 if preload == "large" else 1e-8
    if stored != "never":
        save(result if stored == "modes" else mode, tmp_path / "r.h5")
        mode = load(tmp_path / "r.h5")
        mode = mode.mode(0) if stored == "modes" else mode
    stretch = mode.displacement(top, "ux uz") @ ALONG
    assert mode.forces("stay")["N"] == approx([195e6 * stretch / np.sqrt(200)], rel=close)
    shear = -(result.circular_frequencies[0] ** 2) * result.participation[0, 0]
    assert mode.reaction(None, "fx").sum() == approx(shear, rel=1e-7)
    at_base = mode.forces("pier", at=0.0)["My"]
    assert abs(at_base) == approx(abs(mode.reaction(0, "my")), rel=1e-2)


def test_a_catenary_gives_the_change_in_its_tension():
    model, top = stayed_pier(Catenary(1e-3, WIRE, weight=1.0, length=0.998 * np.sqrt(200)))
    mode = modal(model).mode(0)
    change = 195e6 * (mode.displacement(top, "ux uz") @ ALONG) / np.sqrt(200)
    assert mode.forces("stay")["N"][0] == approx([change] * 2, rel=5e-3)
    assert mode.forces("stay")["H"] == approx([change / np.sqrt(2)], rel=1e-2)


@pytest.mark.parametrize("at", ["centre", "nodes"])
def test_a_shell_gives_the_stresses_of_the_mode_alone(at):
    model = Model()
    grid = model.patch([(0, 0, 0), (1, 0, 0), (1, 1, 0), (0, 1, 0)], (4, 4))
    model.add(Shell(0.01, STEEL, initial_stress=(5e7, 2e7, 0)), grid, name="plate")
    for edge in (grid[0], grid[-1], grid[:, 0], grid[:, -1]):
        model.fix(edge, "ux uy uz")
    forces = modal(model).mode(0).forces("plate", at=at)
    bending = 6 * forces["Mx"] / 0.01**2
    assert abs(forces["Nx"]).max() < 1e-9 * abs(bending).max()
    assert forces["sx_top"] == approx(bending, abs=1e-8 * bending.max())
    x, y, xy = (forces[f"{name}_top"] for name in ("sx", "sy", "sxy"))
    assert forces["von_mises"] == approx(np.sqrt(x * x - x * y + y * y + 3 * xy * xy))


@pytest.mark.parametrize("large", [False, True])
def test_a_buckled_mast_is_held_by_the_moment_of_its_load(large, tmp_path):
    model = Model("xz")
    nodes = model.line((0, 0, 0), (0, 0, 6), 6)
    model.add(Beam(PipeSection(0.2, 0.008), STEEL), nodes)
    model.fix(nodes[0], "all")
    model.load(nodes[-1], fz=-1e5, case="dead")
    model.load(nodes[-1], fz=-1e3, case="live")
    result = buckling(model, "live", preload=nonlinear(model, "dead") if large else "dead")
    save(result, tmp_path / "r.h5")
    for mode in (result.mode(0), load(tmp_path / "r.h5").mode(0)):
        moment, shortening = abs(mode.reaction(nodes[0], "my")), 2e-4 if large else 1e-8
        assert moment == approx(1e5 + 1e3 * result.factor, rel=shortening)
        assert mode.reaction(nodes[0], "fx") == approx(0, abs=1e-3)
    with pytest.raises(ModelError, match="negative is 'false'"):
        buckling(model, "live", negative="false")


def test_an_element_of_ones_own_with_an_initial_force():
    @dataclass(frozen=True, eq=False)
    class Tendon(EnergyElement):
        EA: float
        pull: float
        shapes, dofs = ("line",), ("ux", "uy", "uz")

        def stretch(self, cell):
            chord = cell.xyz[1] - cell.xyz[0]
            return np.linalg.norm(chord + cell.u[1] - cell.u[0]) - np.linalg.norm(chord)

        def energy(self, cell):
            stretch = self.stretch(cell)
            return self.EA * stretch**2 / 2 / np.sqrt(200) + self.pull * stretch

        def kinetic_energy(self, cell):
            return 0

        def results(self, cell):
            return {"N": self.pull + self.EA * self.stretch(cell) / np.sqrt(200)}

    model, top = stayed_pier(Tendon(195e6, 5e5))
    mode = modal(model, preload="dead").mode(0)
    stretch = mode.displacement(top, "ux uz") @ ALONG
    assert mode.forces("stay")["N"] == approx([195e6 * stretch / np.sqrt(200)])
