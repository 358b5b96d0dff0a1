"""Names, parameters and columns that could be misread or passed over."""

import numpy as np
import pytest

from fem_core import KetaWarning

PULL = "*CLOAD\n2, 1, 1."
RAMP = "*AMPLITUDE, NAME=A, TIME=TOTAL TIME\n0., 0., 10., 10.\n"


@pytest.fixture
def pulls(run, at):
    """The bar's stretch in each step, in units of the end load that would cause it."""
    return lambda text: [100 * at(result, 2, "ux") for result in run(text)]


def test_a_parameter_names_a_set_even_by_a_number(bar, step, read, at):
    second = "*ELEMENT, TYPE=T3D2, ELSET=1\n2, 1, 2\n*SOLID SECTION, ELSET=1, MATERIAL=M\n0.6\n"
    turned = "*NSET, NSET=1\n2\n*TRANSFORM, NSET=1\n-1., 0., 0., 0., 1., 0.\n"
    deck = read(bar().replace("ELSET=E", "ELSET=2") + second + turned + step(PULL))
    assert at(deck.run()["Step-1"], 2, "ux") == pytest.approx(-1 / 400)
    assert (list(deck.cells("1")), list(deck.cells(1))) == (["1"], ["2"])


def test_a_number_in_a_data_line_is_never_a_name(bar, strip, step, run, refused):
    assert "cannot stand for the set" in refused(
        bar() + "*NSET, NSET=7\n2\n" + step("*CLOAD\n7, 1, 1.")
    )
    (result,) = run(strip() + "*SURFACE, NAME=1\nE, SNEG\n" + step("*DLOAD\n1, P, 1."))
    assert result.reaction(result.model.node_sets["ROOT"], "fz").sum() == pytest.approx(-1)


@pytest.mark.parametrize(
    ("procedures", "expected"),
    [
        (["*STATIC", "*STATIC\n1., 2.", "*STATIC"], [1, 3, 4]),
        (["*STATIC", "*STATIC, TIME RESET\n1., 2.", "*STATIC"], [1, 1, 2]),
        (["*STATIC", "*STATIC, TOTAL TIME AT START=5.", "*STATIC"], [1, 6, 7]),
    ],
)
def test_an_amplitude_in_total_time_runs_through_steps(bar, step, pulls, procedures, expected):
    loads = ["*CLOAD, AMPLITUDE=A\n2, 1, 1.", "", ""]
    steps = [step(load, procedure=p) for load, p in zip(loads, procedures, strict=True)]
    assert pulls(bar() + RAMP + "".join(steps) + step(PULL) + step()) == pytest.approx(
        [*expected, 1, 1]
    )


@pytest.mark.parametrize(
    ("amplitude", "load", "factor"),
    [
        ("", ", TIME DELAY=0.5", 0.25),
        (", SHIFTX=0.5, SHIFTY=3.", "", 3.25),
        (", DEFINITION=SMOOTH STEP", ", TIME DELAY=0.5", 10 / 4**3 - 15 / 4**4 + 6 / 4**5),
    ],
)
def test_amplitudes_are_shifted_and_smoothed(bar, step, pulls, amplitude, load, factor):
    text = bar() + f"*AMPLITUDE, NAME=A{amplitude}\n0., 0., 2., 1.\n"
    steps = step(f"*CLOAD, AMPLITUDE=A{load}\n2, 1, 1.") + step(procedure="*STATIC\n1., 5.")
    assert pulls(text + steps) == pytest.approx([factor, factor])


def test_supports_outside_the_steps_keep_their_amplitude_and_their_turn(bar, step, pulls):
    moved = "*BOUNDARY, AMPLITUDE=A\n2, 1, 1, 0.05\n"
    assert pulls(bar() + RAMP + moved + step() + step()) == pytest.approx([5, 10])
    assert pulls(bar() + RAMP + step(PULL) + moved + step()) == pytest.approx([1, 10])
    assert pulls(bar() + RAMP + step(moved, "*BOUNDARY\n2, 1, 1, 0.02")) == pytest.approx([2])


def test_the_order_of_amplitudes_matters_to_plasticity(bar, step, read):
    late = "*AMPLITUDE, NAME=A\n0., 0., 0.5, 0., 1., 1.\n"
    with pytest.warns(KetaWarning, match="rise together"):
        read(bar("*PLASTIC\n10., 0.\n") + late + step(PULL, "*CLOAD, AMPLITUDE=A\n2, 1, -1."))


@pytest.mark.parametrize(
    ("parameter", "values", "at_nodes", "gradient"),
    [
        ("TEMPERATURE=2", "1., 0.", 0.5, -10),
        ("TEMPERATURE=2", "1.", 1, 0),
        ("TEMPERATURE=3", "0., 1., 2.", 1, 20),
        ("TEMPERATURE=5", "1.", 1, 0),
        ("TEMPERATURE=2, OFFSET=0.5", "1., 0.", 0, -10),
        ("OFFSET=0.5", "1., 10.", 1, 10),
    ],
)
def test_temperatures_through_a_shell(strip, step, run, at, parameter, values, at_nodes, gradient):
    section = f"*SHELL SECTION, ELSET=E, MATERIAL=M, {parameter}\n0.1"
    text = strip(section=section, held="1, 1, 5\n11, 1") + step(f"*TEMPERATURE\nN, {values}")
    expected = [4e-3 * at_nodes, -8e-3 * gradient]
    assert at(run(text)[0], 5, "ux uz") == pytest.approx(expected, abs=1e-6)


def test_temperatures_at_points_that_are_not_linear_are_refused(strip, beam, step, refused):
    shell = strip(section="*SHELL SECTION, ELSET=E, MATERIAL=M, TEMPERATURE=3\n0.1")
    for text in (shell, beam(section="RECT, TEMPERATURE=VALUES\n0.5, 1.")):
        assert "temperatures at points" in refused(text + step("*TEMPERATURE\nN, 1., 0., 1."))


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("1000., 0.25", "1,000, 0.25", "line 8: '1,000' is read as two numbers"),
        ("1000., 0.25", "1,000", "'1,000' is read as two"),
        ("1000., 0.25", "1000, 0,25", "'0,25' is read as two"),
        ("1e-3", "1,2e-5", "'1,2e-5' is read as two"),
        ("*DENSITY\n2.", "*DENSITY\n7,850", "'7,850' is read as two"),
        ("*SOLID", "*PLASTIC\n1,000, 0\n*SOLID", "'1,000' is read as two"),
        ("2, 2.\n", "2, 2, 0,0, 7,5\n", "Node 2 has over three coordinates"),
        (PULL, "*TEMPERATURE\nN, 20,5", "Only beams and shells have gradients"),
        ("*CLOAD", "*AMPLITUDE, NAME=A\n0,0, 1,0,5\n*CLOAD, AMPLITUDE=A", "has no factor"),
    ],
)
def test_a_comma_within_a_number_is_noticed(bar, step, read, old, new, message):
    with pytest.warns(KetaWarning, match=message):
        read((bar() + step(PULL)).replace(old, new))


def test_a_tables_one_temperature_draws_no_warning(bar, step, pulls):
    text = bar().replace("1000., 0.25", "1000,0.25,293").replace("\n2.\n", "\n2, 20\n")
    assert pulls(text + step(PULL)) == pytest.approx([1])


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("*STEP", "*STEP, PERTURBATION=NO", "PERTURBATION=NO is not supported"),
        ("*CLOAD", "*NODE PRINT\nU\nCLOAD", "CLOAD is data of *NODE PRINT"),
        ("1, 1, 6", "1, ENCASTRE, , 0.5", "ENCASTRE takes no value"),
        ("*STEP", RAMP + RAMP + "*STEP", "The name 'A' is taken"),
        ("*CLOAD", "*CLOAD, TIME DELAY=1.", "nothing to delay"),
        ("*STEP", "*NORMAL\n1, 0., 1., 0.\n*STEP", "There is no node 0"),
        ("*STEP", "*MPC\nTIE, 8, 9\n6, 7\n*STEP", "no type of *MPC"),
        ("*STEP", "*IMPERFECTION, NSET=N\n2, 0., 1.\n*STEP", "NSET has no meaning"),
        (
            "*BEAM SECTION",
            "*BEAM GENERAL SECTION, ELSET=E, SECTION=CIRC\n1.\n0, 1, 0\n1., 1.\n*CENTROID\n1.\n**",
            "*CENTROID with SECTION=CIRCULAR",
        ),
    ],
)
def test_what_would_have_no_effect_is_refused(beam, step, refused, old, new, message):
    text = (beam() + step(PULL)).replace(old, new)
    assert message in refused(
        text.replace("RECT\n0.5, 1.\n0, 1, 0", "RECT") if "**" in new else text
    )


def test_a_materials_option_may_come_later(bar, step, pulls):
    assert pulls(
        bar() + "*PLASTIC\n10., 0.\n20., 0.1\n" + step("*CLOAD\n2, 1, 3.")
    ) == pytest.approx([13])


@pytest.mark.parametrize(("strain", "stress"), [(0.005, 10), (0.03, 11)])
def test_a_falling_table_is_held_level_in_a_beam(beam, step, run, strain, stress):
    material = "*MATERIAL, NAME=M\n*ELASTIC\n1000., 0.\n*PLASTIC\n10., 0.\n9., 0.01\n13., 0.05\n"
    stretch = step(f"*BOUNDARY\n9, 1, 1, {8 * (strain + stress / 1000)}")
    with pytest.warns(KetaWarning, match="falls after a plastic strain of 0,.*up to 10 %"):
        (result,) = run(beam("B23", "RECT\n0.5, 1.", material=material) + stretch)
    assert np.abs(result.reaction(result.model.labelled(1), "fx")) == pytest.approx(0.5 * stress)


def test_a_shell_with_one_point_through_its_thickness_draws_a_warning(strip, step, read):
    with pytest.warns(KetaWarning, match="cannot resist bending"):
        read(strip(section="*SHELL SECTION, ELSET=E, MATERIAL=M\n0.1, 1") + step())
