"""Loads that turn with the structure."""

import numpy as np
import pytest
from scipy.integrate import solve_bvp

from fem_core import KetaWarning, UnsupportedError

STEEL = "*MATERIAL, NAME=M\n*ELASTIC\n1000., 0.\n"


def quarter(first, radius, count):
    angles = np.linspace(0, np.pi / 2, count + 1)
    return "".join(
        f"{first + i}, {radius * np.cos(a)}, {radius * np.sin(a)}\n" for i, a in enumerate(angles)
    )


@pytest.mark.parametrize("kind", ["B23", "B33"])
def test_ring_buckles_at_the_load_of_a_pressure_and_not_of_a_dead_load(run, step, kind):
    (result,) = run(
        f"*NODE, NSET=N\n{quarter(1, 10, 24)}*ELEMENT, TYPE={kind}\n1, 1, 2\n"
        f"*ELGEN, ELSET=E\n1, 24\n{STEEL}*BEAM SECTION, ELSET=E, MATERIAL=M, SECTION=RECT\n1., .1\n"
        "*BOUNDARY\n1, YSYMM\n25, XSYMM\nN, 3, 5\n"
        + step("*DLOAD\nE, P2, 1.", procedure="*BUCKLE\n1")
    )
    assert result.factors[0] == pytest.approx(3 * (1000 * 0.1**3 / 12) / 10**3, rel=3e-3)


def test_ring_in_plane_stress_buckles_at_the_load_of_a_pressure(run, step):
    (result,) = run(
        f"*NODE\n{quarter(1, 10.1, 60)}{quarter(101, 9.9, 60)}"
        f"*ELEMENT, TYPE=CPS4\n1, 1, 2, 102, 101\n*ELGEN, ELSET=E\n1, 60\n{STEEL}"
        "*SOLID SECTION, ELSET=E, MATERIAL=M\n3.\n*BOUNDARY\n1, 2\n101, 2\n61, 1\n161, 1\n"
        + step("*DLOAD\nE, P1, 1.", procedure="*BUCKLE\n1")
    )
    assert result.factors[0] == pytest.approx(3 * (1000 * 0.2**3 / 12) / 10**3, rel=0.02)


def test_cantilever_under_a_normal_load_follows_its_elastica(run, step, beam, at):
    EI, q = 1000 * 0.5 * 0.1**3 / 12, 4e-4

    def slopes(_, y):
        angle, moment, fx, fz = y[2:]
        cos, sin = np.cos(angle), np.sin(angle)
        return np.array([cos, sin, moment / EI, fx * sin - fz * cos, q * sin, -q * cos])

    ends = lambda root, tip: np.append(root[:3], tip[3:])  # noqa: E731
    exact = solve_bvp(slopes, ends, np.linspace(0, 8, 30), np.zeros((6, 30)), tol=1e-8).sol(8)
    load = step(f"*DLOAD\nE, P2, {q}", head=", NLGEOM")
    (result,) = run(beam(section="RECT\n0.5, 0.1\n0, 1, 0") + load)
    assert at(result, 9, "ux uz") == pytest.approx([exact[0] - 8, exact[1]], rel=0.01)


def test_edge_load_that_may_flutter_is_refused_or_kept_in_its_direction(run, step, strip):
    deck = strip() + step("*DLOAD\n4, EDNOR2, 1.", procedure="*BUCKLE\n1")
    with pytest.raises(UnsupportedError, match="flutter"):
        run(deck)
    with pytest.warns(KetaWarning, match="keeps its direction"):
        (result,) = run(deck, dialect="calculix")
    assert result.factors[0] == pytest.approx(np.pi**2 * (1000 * 0.1**3 / 12) / 8**2, rel=0.02)


def test_edge_load_on_a_supported_edge_is_conservative(run, step, strip):
    deck = strip(held="ROOT, 1, 3\nTIP, 3") + step("*DLOAD\n4, EDNOR2, 1.", procedure="*BUCKLE\n1")
    (result,) = run(deck)
    assert result.factors[0] == pytest.approx(np.pi**2 * (1000 * 0.1**3 / 12) / 4**2, rel=0.06)


def test_turning_load_is_carried_through_steps_and_saved(run, step, beam, at, tmp_path):
    from fem_plugins import load, save

    deck = beam(section="RECT\n0.5, 0.1\n0, 1, 0")
    half, whole = (step(f"*DLOAD\nE, P2, {q}", head=", NLGEOM") for q in (1e-4, 2e-4))
    *_, stepped = run(deck + half + whole)
    save(stepped, tmp_path / "result.h5")
    assert at(load(tmp_path / "result.h5"), 9) == pytest.approx(at(run(deck + whole)[0], 9), 1e-4)


def test_plain_model_warns_that_its_loads_do_not_turn(read, step, beam):
    deck = read(beam() + step("*DLOAD\nE, P2, 1e-3", head=", NLGEOM"))
    with pytest.warns(KetaWarning, match="keep their direction"):
        assert list(deck.model.groups) == ["E"]
