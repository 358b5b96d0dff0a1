"""Where Abaqus and CalculiX read one deck differently. The values for CalculiX follow its rules,
as version 2.20 shows them on such decks."""

import numpy as np
import pytest

from fem_core import KetaWarning

EI = 1000 * 0.5**3 / 12
EULER = np.pi**2 * EI / (4 * 8**2)
BUCKLE, FREQUENCY, PERTURBATION = "*BUCKLE\n1", "*FREQUENCY\n1", ", PERTURBATION"


@pytest.fixture
def both(run):
    """Check a value of the last step in each dialect, and that an unmarked deck warns."""

    def both(text, value, abaqus, calculix, cause, rel=1e-6):
        assert value(run(text, dialect="abaqus")[-1]) == pytest.approx(abaqus, rel=rel)
        assert value(run(text, dialect="calculix")[-1]) == pytest.approx(calculix, rel=rel)
        leaning = text + "*NODE FILE\nU\n"
        with pytest.warns(KetaWarning) as said:
            assert value(run(leaning)[-1]) == pytest.approx(calculix, rel=rel)
        assert any(cause in str(each.message) for each in said)
        with pytest.warns(KetaWarning) as said:
            run(text)
        assert any(cause in str(each.message) for each in said)

    return both


@pytest.fixture
def pull(at):
    """The bar's stretch, in units of the end load that would cause it."""
    return lambda result: 100 * at(result, 2, "ux")


def gravity(size, direction="1., 0., 0.", on="E"):
    """Half of the bar's mass of 0.8 is at its end."""
    return f"*DLOAD\n{on}, GRAV, {size / 0.4}, {direction}"


@pytest.mark.parametrize(
    ("first", "second", "abaqus", "calculix", "cause"),
    [
        (gravity(1), gravity(4, "-1., 0., 0."), -4, -3, "gravity"),
        (gravity(1), gravity(4, on="Again"), 4, 5, "gravity"),
        (gravity(1), gravity(4, on="1"), 4, 5, "gravity"),
        ("*CLOAD\n2, 1, 1.", "*CLOAD\n1, 1, 4.\n*CLOAD, OP=NEW", 0, 1, "first card"),
        (gravity(1), "*DSLOAD, OP=NEW", 1, 0, "*DSLOAD"),
        ("", "*CLOAD\nTwice, 1, 1.", 1, 2, "which Twice repeats"),
        ("", "*CLOAD\nNested, 1, 1.", 1, 3, "which Nested repeats"),
    ],
)
def test_loads_of_a_later_step(bar, step, both, pull, first, second, abaqus, calculix, cause):
    sets = "*ELSET, ELSET=Again\n1\n*NSET, NSET=Twice\n2, 2\n*NSET, NSET=Nested\nTwice, 2\n"
    both(bar() + sets + step(first) + step(second), pull, abaqus, calculix, cause)


def test_steps_that_both_read_alike_draw_no_warning(bar, step, run, pull):
    steps = [
        step(gravity(1), "*CLOAD\n2, 1, 2."),
        step(gravity(4, "3., 0., 0.")),
        step("*CLOAD, OP=NEW\n2, 1, 8.", "*CLOAD\n2, 1, 16."),
        step("*DLOAD, OP=NEW", "*BOUNDARY\nTwice, 2"),
    ]
    results = run(bar() + "*NSET, NSET=Twice\n2, 2\n" + "".join(steps) + "*NODE FILE\nU\n")
    assert list(map(pull, results)) == pytest.approx([3, 6, 28, 24])


@pytest.mark.parametrize(
    ("load", "head", "abaqus", "calculix"),
    [
        ("*BOUNDARY\n2, 1, 1, 0.01", "", 1, 0),
        (f"*CLOAD\n2, 1, 1.\n{gravity(2)}", PERTURBATION, 3, 2),
    ],
)
def test_what_outlasts_a_frequency_step(bar, step, both, pull, load, head, abaqus, calculix):
    sway = "*NODE\n3, 4.\n*ELEMENT, TYPE=T3D2, ELSET=E\n2, 2, 3\n*BOUNDARY\n3, 2, 3\n"
    load = load.replace("E, GRAV", "1, GRAV")
    steps = step(load) + step(head=head, procedure=FREQUENCY) + step()
    both(bar() + sway + steps, pull, abaqus, calculix, "step before")


@pytest.mark.parametrize(
    ("second", "abaqus", "calculix", "cause"),
    [
        ("*DSLOAD\nBelow, P, 2e-3", 3, 2, "*DSLOAD"),
        ("*DLOAD, OP=NEW\n*DSLOAD\nTwice, P, 1e-3", 1, 2, "which Twice repeats"),
    ],
)
def test_pressure_on_one_face(strip, step, both, second, abaqus, calculix, cause):
    surfaces = "*SURFACE, NAME=Below\nE, SNEG\n*SURFACE, NAME=Twice\nE, SNEG\nE, S1\n"
    text = strip() + surfaces + step("*DLOAD\nE, P, 1e-3") + step(second)
    both(
        text,
        lambda r: -r.reaction(r.model.node_sets["ROOT"], "fz").sum() / 4e-3,
        abaqus,
        calculix,
        cause,
    )


def test_calculix_multiplies_an_earlier_shortening(beam, step, run):
    text = beam("B23", "RECT\n0.5, 0.1", "1, 1, 2\n9, 2") + step("*BOUNDARY\n9, 1, 1, -1e-4")
    (_, result) = run(text + step(procedure=BUCKLE), dialect="calculix")
    assert result.factors == pytest.approx([np.pi**2 * 0.1**2 / 12 / 8 / 1e-4], rel=1e-4)
    with pytest.warns(KetaWarning, match="CalculiX lets them into the load"):
        run(
            text + step("*CLOAD\n5, 1, 1.", head=PERTURBATION, procedure=BUCKLE), dialect="calculix"
        )


@pytest.mark.parametrize("off", ["NLGEOM=NO", "frequency"])
def test_calculix_turns_large_displacements_off(beam, step, both, at, off):
    text = beam("B31", "RECT\n0.05, 0.1\n0, 1, 0")
    force, k = EULER / 1e4 / 2, np.pi / 16 / np.sqrt(2)
    text += step(f"*CLOAD\n9, 1, {-force}\n9, 2, {force / 1000}", head=", NLGEOM=ON")
    text += step(head=", NLGEOM=NO") if "=" in off else step(procedure=FREQUENCY) + step()
    second_order, linear = np.tan(8 * k) / k - 8, k**2 * 8**3 / 3
    both(text, lambda r: 1000 * at(r, 9, "uy"), second_order, linear, "turns NLGEOM off", rel=3e-3)


@pytest.mark.parametrize("by", ["normals", "extra node"])
def test_only_abaqus_turns_a_section_by_its_nodes(beam, step, both, at, by):
    text = beam("B31", "RECT\n0.05, 0.1\n0, 1, 0")
    if by == "normals":
        text = text.replace("., 0., 0.\n", "., 0., 0., 0., 1., 0.\n")
    else:
        for i in range(1, 9):
            text = text.replace(f"\n{i}, {i}, {i + 1}\n", f"\n{i}, {i}, {i + 1}, 20\n")
        text += "*NODE\n20, 0., 0., 1.\n"
    text += step(f"*CLOAD\n9, 6, {EI / 1e4 / 8}")
    both(text, lambda r: at(r, 9, "rz"), 1 / 4, 1, "turn its section")


def test_b21_is_a_spatial_beam_in_calculix(beam, step, run, at):
    text = beam("B21") + step(f"*CLOAD\n9, 6, {EI / 8}")
    assert at(run(text, dialect="calculix")[0], 9, "rz") == pytest.approx(1)
    with pytest.warns(KetaWarning, match="in CalculiX it is a B31"):
        assert at(run(text)[0], 9, "rz") == pytest.approx(1 / 4)


def test_two_sizes_of_a_circle_are_diameters_only_in_calculix(beam, read):
    assert read(beam("B31", "CIRC\n1., 1.")).model.groups["E"].element.section.d == 1
    with pytest.warns(KetaWarning, match="1 is the radius"):
        assert read(beam("B33", "CIRC\n1., 1.")).model.groups["E"].element.section.d == 2


@pytest.fixture
def laminate(strip, step):
    """A strip with E1 = 1000 and E2 = 100, whose tip is pulled by a stress of 1."""
    lamina = "*MATERIAL, NAME=L\n*ELASTIC, TYPE=LAMINA\n1000., 100., 0., 50., 50., 50.\n"
    return lambda section: strip(section=lamina + section) + step("*CLOAD\nTIP, 1, 0.05")


def test_only_abaqus_reads_an_orientations_origin(laminate, both, at):
    text = laminate(
        "*ORIENTATION, NAME=O\n1., 0., 0., 0., 1., 0., 1., -1., 0.\n"
        "*SHELL SECTION, ELSET=E, MATERIAL=L, ORIENTATION=O\n0.1"
    )
    both(text, lambda r: at(r, 5, "ux"), 4 / 100, 4 / 1000, "origin")


def test_a_layers_number_may_name_an_orientation(laminate, both, at):
    text = laminate(
        "*ORIENTATION, NAME=0\n0., 1., 0., -1., 0., 0.\n"
        "*SHELL SECTION, ELSET=E, COMPOSITE\n0.1, , L, 0"
    )
    both(text, lambda r: at(r, 5, "ux"), 4 / 1000, 4 / 100, "orientation of that name")


def test_the_later_section_holds_in_calculix(bar, step, run, refused, pull):
    text = bar() + "*SOLID SECTION, ELSET=E, MATERIAL=M\n0.4\n" + step("*CLOAD\n2, 1, 1.")
    assert pull(run(text, dialect="calculix")[0]) == pytest.approx(0.5)
    with pytest.warns(KetaWarning, match="later one holds"):
        run(text)
    assert "already has the section" in refused("*PREPRINT\n" + text)


def test_a_turning_edge_load_stiffens_vibration_in_calculix(strip, step, run):
    """A tangential end load raises a cantilever's first frequency, and a fixed one lowers it."""
    load = f"*DLOAD\n4, EDNOR2, {0.6 * np.pi**2 * 1000 * 0.1**3 / 12 / 8**2}"
    modes = step(head=PERTURBATION, procedure=FREQUENCY)
    (free,) = run(strip() + modes)
    _, loaded = run(strip() + step(load) + modes, dialect="calculix")
    assert loaded.frequencies[0] > free.frequencies[0]


@pytest.mark.parametrize(
    ("extra", "dialect", "message"),
    [
        ("*BOUNDARY\n2, 1, 1, 0.1\n", "abaqus", "only supports of zero"),
        ("*BOUNDARY\n2, 1\n", "calculix", "after the last step"),
        (
            "*ELEMENT, TYPE=SPRINGA, ELSET=S\n2, 1, 2\n*SPRING, ELSET=S, NONLINEAR\n\n"
            "0., 0.\n1., 1.\n",
            "calculix",
            "keeps a nonlinear spring's first stiffness",
        ),
    ],
)
def test_what_the_decks_own_program_would_not_do_is_said(bar, step, read, extra, dialect, message):
    with pytest.warns(KetaWarning, match=message):
        read(bar() + step() + extra, dialect=dialect)


def test_calculix_would_turn_the_loads_of_a_distributing_coupling(strip, step, read, refused):
    text = strip() + (
        "*NODE\n20, 4., 0.5\n*SURFACE, NAME=End\n4, E2\n*ORIENTATION, NAME=O\n0, 1, 0, -1, 0, 0\n"
        "*COUPLING, REF NODE=20, SURFACE=End, ORIENTATION=O\n*DISTRIBUTING\n"
    )
    with pytest.warns(KetaWarning, match="act along its ORIENTATION"):
        read(text + step())
    assert "global axes" in refused(text + step(procedure="*STATIC, SOLVER=SPOOLES"))
