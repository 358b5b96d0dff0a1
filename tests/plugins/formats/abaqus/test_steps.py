"""What one step hands on to the next, and the procedures."""

import numpy as np
import pytest

from fem_analyses import static
from fem_core import KetaWarning, MechanismError

EULER = np.pi**2 * 1000 * 0.5**3 / 12 / (4 * 8**2)
BUCKLE, PLASTIC = "*BUCKLE\n1", "*PLASTIC\n10., 0.\n20., 0.1\n"


@pytest.fixture
def pulls(run, at):
    """The tip's motion at the end of each step, in units of the load that would cause it."""
    return lambda text, **options: [100 * at(r, 2, "ux") for r in run(text, **options)]


def test_loads_add_within_a_step_and_are_replaced_by_a_later_one(bar, step, pulls):
    steps = [
        step("*CLOAD", "2, 1, 1.", "*CLOAD", "N, 1, 2."),
        step("*DLOAD", "E, BX, 50."),
        step("*CLOAD", "2, 1, 5."),
        step("*CLOAD, OP=NEW"),
        step("*DLOAD, OP=NEW", "*TEMPERATURE", "N, 10."),
        step("*TEMPERATURE, OP=NEW", "2, 10."),
    ]
    assert pulls(bar() + "".join(steps)) == pytest.approx([3, 13, 15, 10, 2, 1])


@pytest.mark.parametrize("head", ["", ", NLGEOM"])
def test_supports_are_moved_frozen_and_removed(bar, step, pulls, head):
    steps = [
        step("*CLOAD", "2, 1, 1.", head=head),
        step("*BOUNDARY, FIXED", "2, 1", "*CLOAD", "2, 1, 7."),
        step("*BOUNDARY", "2, 1, 1, 0.05"),
        step(),
        step("*BOUNDARY, OP=NEW", "1, 1", "N, 2, 3"),
    ]
    assert pulls(bar() + "".join(steps)) == pytest.approx([1, 1, 5, 5, 7])


def test_the_model_has_each_steps_total_load_as_a_case(bar, step, read):
    steps = step("*CLOAD", "2, 1, 1.", head=", NAME=Dead") + step("*DLOAD", "E, BX, 50.")
    assert static(read(bar() + steps).model, "Step-2").displacement(1, "ux") == pytest.approx(0.11)
    with pytest.warns(KetaWarning, match="supports change in step 'Step-3'"):
        assert read(bar() + steps + step("*BOUNDARY", "2, 1")).model.cases == ("Dead", "Step-2")


def test_a_perturbations_load_is_forgotten_by_abaqus_and_kept_by_calculix(bar, step, pulls):
    text = bar() + step("*CLOAD", "2, 1, 1.", head=", PERTURBATION") + step("*DLOAD", "E, BX, 50.")
    assert pulls(text, dialect="abaqus") == pytest.approx([1, 10])
    assert pulls(text, dialect="calculix") == pytest.approx([1, 11])
    with pytest.warns(KetaWarning, match="Read as in Abaqus"):
        pulls(text)


def test_an_amplitude_counts_at_the_end_of_its_step(bar, step, pulls, refused):
    amplitude = "*AMPLITUDE, NAME=A\n0., 0., 1., 4.,\n3., 0.\n"
    steps = step("*CLOAD, AMPLITUDE=A", "2, 1, 1.", procedure="*STATIC\n0.1, 2.5") + step()
    assert pulls(bar() + amplitude + steps) == pytest.approx([1, 1])
    assert "rises and falls" in refused(bar(PLASTIC) + amplitude + steps)


def test_plastic_strain_survives_unloading_and_a_change_of_supports(bar, step, pulls):
    steps = step("*CLOAD", "2, 1, 3.") + step("*CLOAD", "2, 1, -2.9")
    assert pulls(bar(PLASTIC) + steps) == pytest.approx([13, 7.1])
    steps = step("*BOUNDARY", "2, 1, 1, 0.13") + step("*BOUNDARY, OP=NEW", "1, 1", "N, 2, 3")
    assert pulls(bar(PLASTIC) + steps) == pytest.approx([13, 10])


def test_kinematic_hardening_yields_early_in_reverse(bar, step, pulls):
    text = bar(PLASTIC.replace("*PLASTIC", "*PLASTIC, HARDENING=KINEMATIC"))
    steps = step("*CLOAD", "2, 1, 3.") + step("*CLOAD", "2, 1, -2.")
    assert pulls(text + steps) == pytest.approx([13, -2])


def test_a_step_that_stops_early_is_the_last(bar, step, run):
    with pytest.warns(KetaWarning):
        (result,) = run(bar("*PLASTIC\n10., 0.\n") + step("*CLOAD", "2, 1, 4.") + step())
    assert result.factors[-1] == pytest.approx(0.5, rel=1e-3)


def test_an_error_names_the_step_and_the_decks_node(bar, step, run):
    with pytest.raises(MechanismError, match=r"line \d+, step 'Loose'.*node [12]"):
        run(bar() + step("*BOUNDARY, OP=NEW", "N, 2, 3", "*CLOAD", "2, 1, 1.", head=", NAME=Loose"))


@pytest.mark.parametrize(
    ("head", "dialect", "preload"),
    [(", PERTURBATION", None, 0.1), ("", "abaqus", 0.1), ("", "calculix", 0)],
)
def test_buckling_multiplies_only_its_own_load(beam, step, run, head, dialect, preload):
    steps = step("*CLOAD", "9, 1, -0.1") + step("*CLOAD", "9, 1, -2.", head=head, procedure=BUCKLE)
    result = run(beam() + steps, dialect=dialect)[1]
    assert result.factors == pytest.approx([(EULER - preload) / 2], rel=1e-4)


def test_buckling_under_tension_gives_negative_factors(beam, step, run):
    with pytest.warns(KetaWarning, match="reversed"):
        (result,) = run(beam() + step("*CLOAD", "9, 1, 1.", procedure=BUCKLE))
    assert result.factors == pytest.approx([-EULER], rel=1e-4)


@pytest.mark.parametrize(("dialect", "share"), [("abaqus", 0), ("calculix", 0.5)])
def test_a_linear_preload_softens_vibration_only_in_calculix(beam, step, run, dialect, share):
    steps = step("*CLOAD", f"9, 1, {-2 * EULER}")
    steps += step(head=", PERTURBATION", procedure="*FREQUENCY\n1")
    result = run(beam(held="1, 1, 4\n9, 2, 3") + steps, dialect=dialect)[1]
    omega = (np.pi / 8) ** 2 * np.sqrt(1000 * 0.5**3 / 12 * (1 - share))
    assert result.circular_frequencies == pytest.approx([omega], rel=1e-4)


def test_frequencies_within_a_range(beam, step, run):
    text, first = beam("B23", "RECT\n0.5, 0.1", "1, 1, 2\n9, 2"), np.pi / 128 * (5 / 12) ** 0.5
    (result,) = run(text + step(procedure=f"*FREQUENCY\n, {2 * first}, {10 * first}"))
    assert result.frequencies == pytest.approx([4 * first, 9 * first], rel=2e-3)


def test_a_small_model_gives_the_modes_that_it_has(bar, step, run):
    with pytest.warns(KetaWarning, match="asks for 10 modes, but there are only 1"):
        assert len(run(bar() + step(procedure="*FREQUENCY\n10"))[0].frequencies) == 1


ARCH = (
    "*NODE\n1, 0., 0.\n2, 10., 1.\n*ELEMENT, TYPE=T2D2, ELSET=E\n1, 1, 2\n*MATERIAL, NAME=M\n"
    "*ELASTIC\n1000.\n*SOLID SECTION, ELSET=E, MATERIAL=M\n*BOUNDARY\n1, 1, 2\n2, 1\n"
)


def test_riks_follows_a_snap_through_to_its_stated_end(step, run, at):
    riks = "*STATIC, RIKS\n0.1, 1., , , , 2, 2, -2."
    (result,) = run(ARCH + step("*CLOAD", "2, 2, -1.", head=", NLGEOM=YES", procedure=riks))
    rise = np.linspace(0, 1, 10001)
    peak = np.max(1000 * rise * (1 / np.hypot(10, rise) - 1 / np.hypot(10, 1)))
    assert result.ultimate == pytest.approx(peak, rel=1e-4)
    assert at(result, 2, "uy") == pytest.approx(-2)


def test_an_imperfection_from_another_decks_mode(beam, step, read, refused, tmp_path):
    (tmp_path / "modes.inp").write_text(beam() + step("*CLOAD", "9, 1, -1.", procedure=BUCKLE))
    text = beam() + "*IMPERFECTION, FILE=modes, STEP=1\n1, 0.02\n*IMPERFECTION\n9, 0., 0., 0.3\n"
    xyz = read(text).model.xyz
    assert xyz[:, 1] == pytest.approx(0.02 * (1 - np.cos(np.pi * np.arange(9) / 16)), abs=1e-6)
    assert xyz[-1, 2] == pytest.approx(0.3)
    assert "from itself" in refused(text.replace("modes", "job"))


@pytest.mark.parametrize(("kind", "warps"), [("B33", 0), ("B31OS", 1)])
def test_lateral_torsional_buckling_with_and_without_warping(beam, step, run, kind, warps):
    section = "I\n0.1, 0.2, 0.1, 0.1, 0.002, 0.002, 0.001\n0, 1, 0"
    text = beam(kind, section, held="1, 1, 4\n9, 2, 4")
    (result,) = run(text + step("*CLOAD", "1, 5, 1.", "9, 5, -1.", procedure=BUCKLE))
    s, k = result.model.groups["E"].element.section, np.pi / 8
    moment = k * np.sqrt(1000 * s.Iz * (400 * s.J + warps * 1000 * s.Cw * k**2))
    assert result.factors == pytest.approx([moment], rel=0.01)


@pytest.mark.parametrize("plastic", ["", "*PLASTIC\n1e6, 0.\n"])
def test_large_displacements_go_on_from_a_small_displacement_step(beam, step, run, at, plastic):
    moment = np.pi / 2 * 1000 * 0.5**3 / 12 / 8
    text = beam().replace("*DENSITY", f"{plastic}*DENSITY") + step("*CLOAD", f"9, 6, {moment / 9}")
    _, bent = run(text + step("*CLOAD", f"9, 6, {moment}", head=", NLGEOM"))
    assert at(bent, 9) == pytest.approx([16 / np.pi - 8, 16 / np.pi, 0], rel=2e-3, abs=1e-9)


def test_an_nlgeom_step_preloads_buckling_and_vibration(beam, step, run):
    text = beam(held="1, 1, 4\n9, 2, 3") + step("*CLOAD", f"9, 1, {-2 * EULER}", head=", NLGEOM")
    text += step(head=", PERTURBATION", procedure="*FREQUENCY\n1")
    _, modes, stability = run(
        text + step("*CLOAD", "9, 1, -1.", head=", PERTURBATION", procedure=BUCKLE)
    )
    omega = (np.pi / 8) ** 2 * np.sqrt(1000 * 0.5**3 / 12 / 2)
    assert modes.circular_frequencies == pytest.approx([omega], rel=5e-3)
    assert stability.factors == pytest.approx([2 * EULER], rel=1e-2)


def test_riks_with_no_stated_end_takes_its_increments(step, run):
    head = ", NLGEOM, INC=12"
    (result,) = run(ARCH + step("*CLOAD", "2, 2, -1.", head=head, procedure="*STATIC, RIKS"))
    assert (result.stop, len(result.factors)) == ("max_steps", 13)


def test_stabilized_step_snaps_through(run, step, at):
    deck = (
        "*NODE\n1, 0., 0.\n2, 100., 1.\n*ELEMENT, TYPE=T2D2, ELSET=E\n1, 1, 2\n"
        "*MATERIAL, NAME=M\n*ELASTIC\n1e6\n*SOLID SECTION, ELSET=E, MATERIAL=M\n1.\n"
        "*BOUNDARY\n1, 1, 2\n2, 1\n"
    )
    # A shallow bar carries w (w - 1) (w - 2) / 2, with a peak of 0.192.
    load = step("*CLOAD\n2, 2, -3.", head=", NLGEOM", procedure="*STATIC, STABILIZE=2e-4")
    with pytest.warns(KetaWarning, match="snaps through at 0.064"):
        (result,) = run(deck + load)
    assert at(result, 2, "uy") == pytest.approx(-3, rel=1e-3)


def test_unused_nodal_thickness_draws_a_warning(read, step, strip):
    with pytest.warns(KetaWarning, match="no parameter NODAL THICKNESS"):
        read(strip() + "*NODAL THICKNESS\nN, 0.2\n" + step())
