"""What an energy's strains are taken to be is either right, or refused with the remedy."""

from dataclasses import dataclass

import numpy as np
import pytest
from numpy.linalg import norm

from fem_analyses import buckling, nonlinear, static
from fem_core import EnergyElement, KetaWarning, Model, UnsupportedError

CORNERS = np.array([(-1.0, -1.0), (1, -1), (1, 1), (-1, 1)])


def det(A):
    return A[0, 0] * A[1, 1] - A[0, 1] * A[1, 0]


def green(mark, F, mu, lam):
    E = (F.T @ F - np.eye(2)) / 2
    return mu * np.sum(E * E) + lam / 2 * np.trace(E) ** 2


def neo_hooke(mark, F, mu, lam):
    return mu * (np.sum(F * F) / 2 - 1 - np.log(det(F))) + lam / 2 * np.log(det(F)) ** 2


def marked_gradient(mark, F, mu, lam):
    return neo_hooke(mark, mark(F), mu, lam)


def marked_stretch(mark, F, mu, lam):
    C = mark(F.T @ F)
    return mu / 2 * (np.trace(C) - 2 - np.log(det(C))) + lam / 8 * np.log(det(C)) ** 2


LAWS = {law.__name__: law for law in (green, neo_hooke, marked_gradient, marked_stretch)}


@dataclass(frozen=True, eq=False)
class Slab(EnergyElement):
    """Plane strain, on a softening bed that acts on its nodes."""

    law: str
    mu: float
    lam: float
    bed: float = 0.0

    shapes = ("quad",)
    dofs = ("ux", "uy")

    def energy(self, cell):
        total = self.bed * np.sum(cell["uy"] ** 2 - 1e4 * cell["uy"] ** 3)
        for point in CORNERS / np.sqrt(3):
            slopes = CORNERS * (1 + CORNERS * point)[:, ::-1] / 4
            J = cell.xyz[:, :2].T @ slopes
            inverse = np.array([[J[1, 1], -J[0, 1]], [-J[1, 0], J[0, 0]]]) / det(J)
            F = np.eye(2) + cell.u[:, :2].T @ slopes @ inverse
            total = total + det(J) * LAWS[self.law](cell.strain, F, self.mu, self.lam)
        return total


def strut(element, unit=1.0):
    model = Model(plane="xy")
    grid = model.patch(unit * np.array([(0, 0, 0), (40, 0, 0), (40, 1, 0), (0, 1, 0)]), (160, 2))
    model.add(element, grid)
    model.fix(grid[0], "all")
    model.load(grid[-1], fx=-1 / 3)
    return model


@pytest.mark.parametrize("law", ["green", "marked_stretch"])
@pytest.mark.parametrize("unit", [1e-3, 1e3])
def test_true_strains_give_eulers_load(law, unit):
    euler = np.pi**2 * 2 * 7e4 * unit / 12 / 80**2
    # Bilinear cells are too stiff in bending by (length / depth)² / 2, which is 1/32 here.
    found = buckling(strut(Slab(law, 7e4, 0.0), unit), modes=1).factors[0]
    assert found == pytest.approx(euler * (1 + 1 / 32), rel=2e-3)


def test_a_curved_bed_is_not_taken_for_a_fault():
    bare, bedded = (buckling(strut(Slab("green", 7e4, 1e5, k)), modes=1) for k in (0, 1e-3))
    assert bedded.factors[0] > bare.factors[0]


@pytest.mark.parametrize("law", ["neo_hooke", "marked_gradient"])
@pytest.mark.parametrize(("lam", "bed"), [(1e5, 0), (1e5, 1e4), (5e6, 0)])
def test_false_strains_are_refused_where_they_are_needed(law, lam, bed):
    model = strut(Slab(law, 7e4, lam, bed))
    with pytest.raises(UnsupportedError, match=r"not its strains.*cell\.strain\(F\.T @ F\)"):
        buckling(model)
    with pytest.raises(UnsupportedError, match="not its strains"):
        nonlinear(model, geometry="small")
    plain = static(strut(Slab("green", 7e4, lam, bed))).state.u
    assert static(model).state.u == pytest.approx(plain, abs=1e-6 * abs(plain).max())


@dataclass(frozen=True, eq=False)
class Morse(EnergyElement):
    marked: bool

    shapes = ("line",)
    dofs = ("ux", "uy")

    def energy(self, cell):
        chord = cell.xyz[1] - cell.xyz[0]
        e = norm(chord + cell.u[1] - cell.u[0]) / norm(chord) - 1
        e = cell.strain(e) if self.marked else e
        return norm(chord) * 0.01 * (1 - np.exp(-e / 0.01)) ** 2


def test_a_law_hidden_in_a_square_is_pointed_out():
    def stretch(marked, force):
        model = Model(plane="xy")
        model.add(Morse(marked), model.add_nodes([(0, 0, 0), (2, 0, 0)]))
        model.fix(0, "ux uy")
        model.fix(1, "uy")
        model.load(1, fx=force)
        return nonlinear(model, geometry="small").displacement(1, "ux") / 2

    # N = 2 x (1 - x) with x = exp(-e / 0.01).
    assert stretch(True, 0.42) == pytest.approx(-0.01 * np.log(0.7))
    assert stretch(False, 1e-4) == pytest.approx(5e-7, rel=1e-3)
    with pytest.warns(KetaWarning, match="squares a nonlinear function"):
        stretch(False, 0.42)
