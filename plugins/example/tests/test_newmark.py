import subprocess
import sys
from dataclasses import dataclass
from math import pi

import meshio
import numpy as np
import pytest
from keta_foundation.newmark import newmark
from matplotlib.figure import Figure
from numpy.testing import assert_allclose, assert_array_equal

from fem_core import Element, Material, Model, ModelError, Series
from fem_elements import Beam, PointMass, RectangleSection, Spring, Truss
from fem_plugins import (
    load,
    plot_deformed,
    plot_diagram,
    plot_path,
    plot_yielding,
    save,
    write_paraview,
    write_report,
)

K, M = 400.0, 4.0
OMEGA, PERIOD = 10.0, pi / 5


def sudden(time):
    return {"default": 1.0}


def oscillator(force, fy=None):
    """A weightless bar of stiffness K, and the mass M at its end, node 1."""
    model = Model("xz")
    model.add(Truss(1.0, Material(E=K, fy=fy)), model.line((0, 0, 0), (1, 0, 0)), name="bar")
    model.add(PointMass(M), [1], name="mass")
    model.fix(0, "all")
    model.fix(1, "uz")
    model.load(1, fx=force)
    return model


def test_a_sudden_load_swings_an_elastic_oscillator_to_twice_its_static_displacement():
    errors = []
    for steps in (50, 100):
        result = newmark(oscillator(8.0), sudden, PERIOD / steps, steps)
        exact = 8.0 / K * (1 - np.cos(OMEGA * result.values))
        errors.append(abs(result.displacement_history(1, "ux") - exact).max() / exact.max())
    assert errors[1] < 1e-3
    assert errors[0] / errors[1] == pytest.approx(4, rel=0.02)
    assert_allclose(result.reaction_history(0, "fx"), -K * exact, atol=0.02)


def test_an_elastic_plastic_oscillator_reaches_the_ductility_that_energy_gives():
    """P u = R (u - u_y / 2) at the peak, so P = 0.75 R gives u = 2 u_y. It then swings
    elastically, by (R - P) / K to either side (Biggs, Structural Dynamics, 2.7)."""
    result = newmark(oscillator(6.0, fy=8.0), sudden, PERIOD / 200, 300)
    u = result.displacement_history(1, "ux") / (8.0 / K)
    assert u.max() == pytest.approx(2.0, rel=5e-4)
    assert u[u.argmax() :].min() == pytest.approx(1.5, rel=5e-4)
    assert result.force_history("bar", "N").max() == pytest.approx(8.0)


def test_a_load_on_a_dof_without_mass():
    """The tip of a weightless cantilever turns at once under a moment, and then swings."""
    model, section, steel = Model("xz"), RectangleSection(0.1, 0.1), Material(2e11, 0.3)
    model.add(Beam(section, steel), model.line((0, 0, 0), (10, 0, 0), 2))
    model.add(PointMass(50.0), [2])
    model.fix(0, "all")
    model.load(2, my=100.0)
    EI = 2e11 * 0.1**4 / 12
    omega = (3 * EI / 10**3 / 50) ** 0.5
    result = newmark(model, sudden, 2 * pi / omega / 100, 60)
    swing = 1 - np.cos(omega * result.values)
    sinking, turn = (result.displacement_history(2, dof) for dof in ("uz", "ry"))
    assert_allclose(-sinking / (100 * 10**2 / (2 * EI)), swing, atol=2e-3)
    assert_allclose(turn / (100 * 10 / EI), 0.25 + 0.75 * swing, atol=2e-3)


def test_the_reaction_includes_the_inertia_that_goes_straight_to_the_support():
    """A mass m halfway along a rigid lever, whose end is pushed by P and held by a spring.
    At first the mass accelerates by 2 P / m, so the pivot must push with P too."""
    model = Model("xz")
    pivot, middle, end = model.line((0, 0, 0), (2, 0, 0), 2)
    model.rigid_link(pivot, [middle, end])
    model.add(PointMass(M), [middle])
    model.add(Spring(uz=K), [end])
    model.fix(pivot, "ux uz")
    model.load(end, fz=3.0)
    result = newmark(model, sudden, PERIOD / 200, 50)
    exact = 3.0 * np.cos(2 * OMEGA * result.values)
    assert_allclose(result.reaction_history(pivot, "fz"), exact, atol=5e-3)
    assert abs(result.equilibrium()["fz"][-1]) < 1e-9


def test_bad_input_is_refused():
    model = oscillator(1.0)
    with pytest.raises(ModelError, match="dt is 0"):
        newmark(model, sudden, 0, 5)
    model.fix(0, "ux", 0.1, case="quake")
    with pytest.raises(ModelError, match="a support moves"):
        newmark(model, lambda time: {"quake": time}, 0.01, 5)


@pytest.fixture(scope="module")
def yielded():
    return newmark(oscillator(6.0, fy=8.0), sudden, PERIOD / 20, 20)


def test_it_is_saved_and_reloaded(yielded, tmp_path):
    save(yielded, tmp_path / "a.h5")
    save(load(tmp_path / "a.h5"), tmp_path / "b.h5")
    again = load(tmp_path / "b.h5")
    assert type(again) is Series and repr(again) == repr(yielded)
    assert_array_equal(again.displacement_history(1), yielded.displacement_history(1))
    assert_array_equal(again.reaction_history(0), yielded.reaction_history(0))
    assert_array_equal(again.force_history("bar", "N"), yielded.force_history("bar", "N"))
    assert_array_equal(again.equilibrium()["fx"], yielded.equilibrium()["fx"])


@dataclass(frozen=True, eq=False)
class Tether(Element):
    """An element type that another process does not have."""

    shapes = ("vertex",)
    dofs = ("ux",)

    def stiffness(self, cells):
        return np.full((len(cells), 1, 1), K)

    def mass(self, cells):
        return np.zeros((len(cells), 1, 1))

    def outputs(self, cells, trial):
        return {"pull": K * trial.u[:, 0]}


def test_it_opens_and_is_drawn_where_the_plugin_is_absent(tmp_path):
    model = oscillator(8.0)
    model.add(Tether(), [1], name="tether")
    save(result := newmark(model, sudden, PERIOD / 20, 8), tmp_path / "a.h5")
    script = """
import sys
sys.modules["keta_foundation"] = None
from fem_plugins import load, write_paraview, write_report
result = load("a.h5")
write_report(result, "a.html"), write_paraview(result, "a.pvd")
print(*result.force_history("tether", "pull")[:, 0])
"""
    run = subprocess.run([sys.executable, "-c", script], cwd=tmp_path, capture_output=True)
    assert run.returncode == 0, run.stderr.decode()
    assert_allclose(np.array(run.stdout.split(), float), K * result.displacement_history(1, "ux"))


def test_it_is_plotted(yielded):
    ax = plot_path(yielded, ax=Figure().subplots())
    assert (ax.get_xlabel(), ax.get_ylabel()) == ("time", "ux of node 1")
    assert_array_equal(ax.lines[0].get_ydata(), yielded.displacement_history(1, "ux"))
    title = plot_deformed(yielded, step=10, ax=Figure().subplots()).get_title()
    assert title.startswith("Step 10, time 0.31416")
    assert plot_diagram(yielded, "N", step=8, ax=Figure().subplots()).texts[0].get_text() == "8"
    # It yields at cos(ω t) = -1/3, which is t = 0.191: within the seventh step.
    legend = plot_yielding(yielded, ax=Figure().subplots()).get_legend()
    assert legend.get_texts()[0].get_text() == "1: yield in bar by 0.2199"


def test_it_is_exported_and_reported(yielded, tmp_path):
    _, *files = write_paraview(yielded, tmp_path / "a.pvd")
    grid = meshio.read(files[5])
    assert len(files) == 21 and grid.field_data["time"] == pytest.approx(PERIOD / 4)
    assert_array_equal(grid.point_data["displacement"], yielded.displacement(step=5))
    write_report(yielded, tmp_path / "a.html")
    page = (tmp_path / "a.html").read_text("utf-8")
    assert "Step 20, time 0.62832" in page and "In equilibrium" in page and "<img" in page
