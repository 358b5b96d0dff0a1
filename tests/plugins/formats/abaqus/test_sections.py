"""Sections, materials and distributed loads, against closed forms."""

import numpy as np
import pytest

from fem_core import KetaWarning

E, G, L = 1000, 400, 8
IY, IZ = 0.5 / 12, 0.5**3 / 12
GENERAL = "*BEAM GENERAL SECTION, ELSET=E, SECTION=GENERAL\n"


def test_the_first_dimension_lies_along_axis_1(beam, run, at, step):
    tip = at(run(beam() + step("*CLOAD", "9, 2, 1.", "9, 3, 1."))[0], 9)
    assert tip[1:] == pytest.approx(L**3 / (3 * E * np.array([IZ, IY])))


@pytest.mark.parametrize(
    "change",
    [
        ("0, 1, 0\n", ""),
        ("0, 1, 0\n", "\n5, 5\n"),
        ("*BOUNDARY", "*NORMAL\nE, 1, 0., 1., 0.\n*BOUNDARY"),
        (", 0., 0.\n", ", 0., 0., 0., 1., 0.\n"),
    ],
)
def test_axis_1_is_minus_z_by_default_and_normals_override_it(beam, run, at, step, change):
    (result,) = run(beam().replace(*change) + step("*CLOAD", "9, 3, 1."))
    assert at(result, 9, "uz") == pytest.approx(L**3 / (3 * E * IZ))


def test_an_extra_node_orients_a_beam(beam, run, at, step):
    text = beam().replace("*ELEMENT", "20, 0., 0., 5.\n*ELEMENT")
    for i in range(1, 9):
        text = text.replace(f"{i}, {i}, {i + 1}\n", f"{i}, {i}, {i + 1}, 20\n")
    (result,) = run(text + step("*CLOAD", "9, 3, 1."))
    assert at(result, 9, "uz") == pytest.approx(L**3 / (3 * E * IZ))


@pytest.mark.parametrize(
    ("kind", "shear"), [("B21", 1), ("B22", 1), ("B23", 0), ("B31H", 1), ("B32R", 1), ("B33", 0)]
)
def test_beam_types_differ_in_shear(beam, run, at, step, kind, shear):
    (result,) = run(beam(kind, "RECT\n0.5, 1.") + step("*CLOAD", "9, 2, 1."))
    assert at(result, 9, "uy") == pytest.approx(L**3 / (3 * E * IY) + shear * L / (G * 0.5 / 1.2))


@pytest.mark.parametrize(
    ("section", "A", "Iy", "centroid"),
    [
        ("CIRC\n0.5", np.pi / 4, np.pi / 64, (0, 0)),
        ("PIPE\n1., 0.5", 0.75 * np.pi, np.pi / 4 * 15 / 16, (0, 0)),
        ("BOX\n1., 2., 0.1, 0.2, 0.1, 0.2", 0.72, (8 - 0.8 * 1.6**3) / 12, (0, 0)),
        ("BOX\n1., 1., 0.002, 0.001, 0.001, 0.001", 0.005, 0.00075, (0.1, 0)),
        ("I\n0., 1., 2., 1., 0.001, 0.001, 0.001", 0.004, 0.000771, (0, 0.375)),
        ("I\n1., 1., 0., 1., 0., 0.001, 0.001", 0.002, 0.005 / 24, (0, -0.25)),
        ("I\n0., 1., 1., 0., 0.001, 0., 0.001", 0.002, 0.005 / 24, (0, 0.25)),
        ("L\n1., 2., 0.002, 0.001", 0.004, 0.005 / 3, (0.25, 0.5)),
        ("HEX\n1., 0.001", 0.006, 0.0025, (0, 0)),
        ("ARBITRARY\n2, 1., 0., 0., 0., 0.002\n0., 2., 0.001", 0.004, 0.005 / 3, (0.25, 0.5)),
    ],
)
def test_library_sections(beam, read, section, A, Iy, centroid):
    element = read(beam(section=f"{section}\n0, 1, 0")).model.groups["E"].element
    assert (element.section.A, element.section.Iy) == pytest.approx((A, Iy), rel=5e-3)
    offset = np.zeros(3) if element.offset is None else element.offset
    assert offset == pytest.approx((0, *centroid), abs=2e-3)


def test_a_lone_size_of_a_circle_depends_on_the_dialect(beam, read):
    text = beam("B31", "CIRC\n1.")
    with pytest.warns(KetaWarning, match="Read as in Abaqus.*radius"):
        assert read(text).model.groups["E"].element.section.d == 2
    assert read(text, dialect="calculix").model.groups["E"].element.section.d == 1
    assert read(beam("B32R", "CIRC\n1.")).model.groups["E"].element.section.d == 1


def test_a_general_section_with_its_centroid_off_the_nodes(beam, run, at, step):
    section = f"{GENERAL}2., 3., 0., 4., 5.\n0, 1, 0\n1000., 400.\n*CENTROID\n0., 0.5\n"
    (result,) = run(beam(section=f"{section}*SHEAR CENTER\n0., 0.5") + step("*CLOAD", "9, 1, 1."))
    assert at(result, 9, "ux") == pytest.approx(L / E * (1 / 2 + 0.25 / 3))


def test_a_line_load_acts_at_the_nodes_not_the_shear_centre(beam, run, at, step):
    section = f"{GENERAL}2., 3., 0., 4., 5.\n0, 1, 0\n1000., 400.\n*SHEAR CENTER\n0.5, 0."
    (result,) = run(beam(section=section) + step("*DLOAD", "E, PZ, 1."))
    assert at(result, 9, "rx") == pytest.approx(-0.5 * L**2 / (2 * G * 5))


def test_transverse_shear_stiffness_comes_for_axis_2_first(beam, run, at, step):
    section = f"{GENERAL}2., 3., 0., 3., 5.\n0, 1, 0\n1000., 400.\n*TRANSVERSE SHEAR\n10., 20."
    (result,) = run(beam("B31", section) + step("*CLOAD", "9, 2, 1.", "9, 3, 1."))
    assert at(result, 9)[1:] == pytest.approx(L**3 / (9 * E) + L / np.array([20, 10]))


def test_only_open_section_beams_warp(beam, run, at, step):
    def twist(kind):
        text = beam(kind, "I\n0.5, 1., 1., 1., 0.05, 0.05, 0.05\n0, 1, 0", held="1, 1, 7")
        (result,) = run(text + step("*CLOAD", "9, 4, 1."))
        return at(result, 9, "rx"), result.model.groups["E"].element.section

    (plain, section), (held, _) = twist("B31"), twist("B31OS")
    k = np.sqrt(G * section.J / (E * section.Cw))
    assert plain == pytest.approx(L / (G * section.J))
    assert held == pytest.approx(plain * (1 - np.tanh(k * L) / (k * L)), rel=1e-4)


def test_a_release_frees_one_moment(beam, run, step):
    text = beam(held="1, 1, 6\n9, 1, 6") + "*RELEASE\n8, S2, M1\n"
    (result,) = run(text + step("*DLOAD", "E, PZ, -1.", "E, PY, -1."))
    assert result.reaction(8)[1:] == pytest.approx([L / 2, 3 * L / 8])


@pytest.mark.parametrize(
    ("load", "dialect", "q"),
    [
        ("E, P1, 1.", "abaqus", (0, 1, 0)),
        ("E, P2, 1.", "abaqus", (0, 0, 1)),
        ("E, P2, 1.", "calculix", (0, 0, 0.5)),
        ("E, PX, 1.", None, (1, 0, 0)),
        ("E, BY, 4.", None, (0, 2, 0)),
        ("E, GRAV, 5., 0., 3., -4.", None, (0, 3, -4)),
        ("1, GRAV, 8., 0., 0., 1.", None, (0, 0, 1)),
    ],
)
def test_loads_on_beams(beam, run, step, load, dialect, q):
    (result,) = run(beam("B31") + step("*DLOAD", load), dialect=dialect)
    assert result.reaction(0) == pytest.approx(-L * np.array(q), abs=1e-9)


def test_temperature_counts_from_the_initial_one_and_gradient_2_comes_first(beam, run, at, step):
    text = beam() + "*INITIAL CONDITIONS, TYPE=TEMPERATURE\nN, 20.\n"
    (result,) = run(text + step("*TEMPERATURE", "N, 30., 1., 2."))
    assert at(result, 9) == pytest.approx(1e-3 * np.array([10 * L, -(L**2), -(L**2) / 2]))


@pytest.mark.parametrize(
    ("load", "total"),
    [
        ("*DLOAD\nE, P, 1.", (0, 0, 4)),
        ("*DSLOAD\nTOP, P, 1.", (0, 0, -4)),
        ("*DSLOAD\nBOTTOM, P, 1.", (0, 0, 4)),
        ("*DLOAD\nTOP, P, 1.", (0, 0, -4)),
        ("*DLOAD\n4, EDNOR2, 1.", (-1, 0, 0)),
        ("*DSLOAD\nEND, EDNOR, 1.", (-1, 0, 0)),
        ("*DSLOAD\nEND, EDSHR, 1.", (0, 1, 0)),
        ("*DSLOAD\nEND, EDTRA, 1.", (0, 0, -1)),
        ("*DSLOAD\nEND, EDLD, 5., 0., 3., 4.", (0, 3, 4)),
        ("*DSLOAD\nSIDE, P, 1.", (-0.1, 0, 0)),
        ("*DSLOAD\nTOP, TRVEC, 1., 1., 0., 0.", (4, 0, 0)),
        ("*DLOAD\nE, BZ, 1.", (0, 0, 0.4)),
        ("*DLOAD\n, GRAV, 1., 0., 0., -1.", (0, 0, -0.8)),
    ],
)
def test_loads_on_shells(strip, run, step, load, total):
    faces = {"TOP": "E, SPOS", "BOTTOM": "E, S1", "END": "4, E2", "SIDE": "4, S4"}
    surfaces = "".join(f"*SURFACE, NAME={name}\n{face}\n" for name, face in faces.items())
    (result,) = run(strip() + surfaces + step(load))
    assert -result.reaction("ROOT").sum(axis=0) == pytest.approx(total, abs=1e-8)


@pytest.mark.parametrize("kind", ["CPS4R", "CPS3"])
def test_plane_stress_under_an_edge_pressure(strip, run, step, kind):
    text = strip(kind, "*SOLID SECTION, ELSET=E, MATERIAL=M\n0.1", "ROOT, 1\n1, 2")
    for i in range(1, 5) if kind == "CPS3" else ():
        halves = f"{i}, {i}, {i + 1}, {i + 11}\n{i + 4}, {i}, {i + 11}, {i + 10}"
        text = text.replace(f"{i}, {i}, {i + 1}, {i + 11}, {i + 10}", halves)
    for load in ("*DLOAD\n4, P2, -10.", "*CLOAD\nTIP, 1, 0.5"):
        assert run(text + step(load))[0].displacement("TIP", "ux") == pytest.approx(40 / E)


def test_an_offset_puts_the_nodes_on_the_top_face(strip, run, step):
    text = strip(section="*SHELL SECTION, ELSET=E, MATERIAL=M, OFFSET=SPOS\n0.1")
    (result,) = run(text + step("*CLOAD", "TIP, 1, 0.5"))
    assert result.displacement("TIP", "uz") == pytest.approx(-0.05 * 4**2 / (2 * E * 0.1**3 / 12))


LAMINA = "*MATERIAL, NAME=F\n*ELASTIC, TYPE=LAMINA\n400., 100., 0., 50., 50., 50.\n"
ACROSS = "*ORIENTATION, NAME=O\n0., 1., 0., -1., 0., 0.\n"
SHELL = "*SHELL SECTION, ELSET=E"


@pytest.mark.parametrize(
    ("section", "stiffness"),
    [
        (f"{LAMINA}{SHELL}, MATERIAL=F\n0.1", 40),
        (f"{LAMINA}{ACROSS}{SHELL}, MATERIAL=F, ORIENTATION=O\n0.1", 10),
        (f"{LAMINA}{ACROSS}3, 90.\n{SHELL}, MATERIAL=F, ORIENTATION=O\n0.1", 40),
        (f"{LAMINA}{SHELL}, COMPOSITE, SYMMETRIC\n0.1, 3, F, 90.\n0.2, 3, F", 180),
        (f"{LAMINA}{ACROSS}{SHELL}, COMPOSITE\n0.1, , F, O", 10),
        (
            "*MATERIAL, NAME=F\n*ELASTIC, TYPE=ENGINEERING CONSTANTS\n"
            f"4., 1., 1., 0., .3, .3, 1., 1.\n1.\n{SHELL}, MATERIAL=F\n0.1",
            0.4,
        ),
        (
            "*MATERIAL, NAME=F\n*ELASTIC, TYPE=ORTHO\n4., 0., 1., 1., 0., 2., 1., 1.\n1.\n"
            f"{SHELL}, MATERIAL=F\n0.1",
            0.35,
        ),
        ("*SHELL GENERAL SECTION, ELSET=E\n7,0,1,0,0,1,0,0\n0,1,0,0,0,0,1,0\n0,0,0,0,1", 7),
        ("*SHELL GENERAL SECTION, ELSET=E\n7,0,1,0,0,1,2,0\n0,1,0,0,0,0,1,0\n0,0,0,0,1", 3),
        (f"*NODAL THICKNESS\nN, 0.3\n{SHELL}, MATERIAL=M, NODAL THICKNESS\n0.1", 300),
    ],
)
def test_shell_sections_in_tension(strip, run, step, section, stiffness):
    (result,) = run(strip(section=section) + step("*CLOAD", "TIP, 1, 0.5"))
    assert result.displacement("TIP", "ux") == pytest.approx(4 / stiffness)


def test_a_shells_own_shear_stiffness_and_added_mass(strip, run, step):
    section = f"{SHELL}, MATERIAL=M, DENSITY=3.\n0.1\n*TRANSVERSE SHEAR STIFFNESS\n0.01, 0.01"
    pushed, weighed = run(
        strip(section=section)
        + step("*CLOAD", "TIP, 3, 0.5")
        + step("*CLOAD, OP=NEW", "*DLOAD", "E, GRAV, 1., 1., 0., 0.")
    )
    assert pushed.displacement("TIP", "uz") == pytest.approx(4**3 * 4 + 4 / 0.01, rel=0.01)
    assert weighed.reaction("ROOT", "fx").sum() == pytest.approx(-4 * 3.2)


SPRINGS = "*NODE\n1, 0.\n2, 3., 4.\n*BOUNDARY\n1, 1, 6\n*ELEMENT, ELSET=S, TYPE="


def test_springs(run, at, step):
    load = step("*CLOAD", "2, 1, 9.")
    axial = f"{SPRINGS}SPRINGA\n1, 1, 2\n*SPRING, ELSET=S\n\n5.\n*BOUNDARY\n2, 2\n"
    assert at(run(axial + load)[0], 2, "ux") == pytest.approx(9 / (5 * 0.36))
    grounded = f"{SPRINGS}SPRING1\n1, 2\n{ACROSS}*SPRING, ELSET=S, ORIENTATION=O\n2\n5.\n"
    assert at(run(grounded + load)[0], 2, "ux") == pytest.approx(9 / 5)
    (apart,) = run(f"{SPRINGS}SPRING2\n1, 2, 1\n*SPRING, ELSET=S\n1, 2\n5.\n{load}")
    assert at(apart, 2, "ux") == pytest.approx(9 / 5)
    assert apart.reaction(0) == pytest.approx([0, -9, 0])


@pytest.mark.parametrize(("force", "moved"), [(5, 0.5), (20, 3), (-2, -0.5)])
def test_a_nonlinear_spring_follows_its_table_both_ways(run, at, step, force, moved):
    text = f"{SPRINGS}SPRING1\n1, 2\n*SPRING, ELSET=S, NONLINEAR\n1\n-4, -1\n0, 0\n10, 1\n30, 5\n"
    loaded, unloaded = run(text + step("*CLOAD", f"2, 1, {force}") + step("*CLOAD, OP=NEW"))
    assert at(loaded, 2, "ux") == pytest.approx(moved)
    assert at(unloaded, 2, "ux") == pytest.approx(0, abs=1e-9)


def test_masses_on_springs(run, step):
    text = (
        f"{SPRINGS}SPRING1\n1, 2\n*SPRING, ELSET=S\n4\n8.\n*ELEMENT, TYPE=SPRING1, ELSET=T\n2, 2\n"
        "*SPRING, ELSET=T\n1\n27.\n*ELEMENT, TYPE=MASS, ELSET=A\n3, 2\n*MASS, ELSET=A\n3.\n"
        "*ELEMENT, TYPE=ROTARYI, ELSET=B\n4, 2\n*ROTARY INERTIA, ELSET=B\n2.\n*BOUNDARY\n2, 2, 3\n"
    )
    (result,) = run(text + step(procedure="*FREQUENCY\n2"))
    assert result.circular_frequencies == pytest.approx([2, 3])


def test_a_three_node_truss_needs_no_support_at_its_middle(bar, run, at, step):
    text = bar().replace("*ELEMENT, TYPE=T3D2", "*NODE\n3, 1.\n*ELEMENT, TYPE=T3D3")
    (result,) = run(text.replace("1, 1, 2", "1, 1, 3, 2") + step("*CLOAD", "2, 1, 1."))
    assert at(result, [3, 2], "ux") == pytest.approx([0.005, 0.01])


@pytest.mark.parametrize(
    ("kind", "section"), [("S8R", "SHELL"), ("CPS8", "SOLID"), ("M3D8", "MEMBRANE")]
)
def test_an_eight_node_cell_with_thickness_at_its_nodes(run, step, kind, section):
    points = [(0, 0), (2, 0), (2, 1), (0, 1), (1, 0), (2, 0.5), (1, 1), (0, 0.5)]
    (result,) = run(
        "*NODE, NSET=N\n"
        + "".join(f"{i}, {x}, {y}\n" for i, (x, y) in enumerate(points, 1))
        + f"*ELEMENT, TYPE={kind}, ELSET=E\n1, 1, 2, 3, 4,\n5, 6, 7, 8\n*NODAL THICKNESS\n"
        + "".join(f"{i}, {1 + y}\n" for i, (_, y) in enumerate(points, 1))
        + "*MATERIAL, NAME=M\n*ELASTIC\n100.\n"
        + f"*{section} SECTION, ELSET=E, MATERIAL=M, NODAL THICKNESS\n"
        + "*SURFACE, NAME=END\nE, E2\n*NSET, NSET=ROOT\n1, 4, 8\n*BOUNDARY\nROOT, 1, 6\nN, 3\n"
        + step("*DSLOAD", "END, P, -5.")
    )
    assert result.displacement([1, 2, 5], "ux") == pytest.approx(0.1)


def test_open_column_without_warping_buckles_at_eulers_load(run, step, beam):
    A, Iy, Iz, J = 1.0, 2.0, 1.0, 0.01
    section = f"*BEAM GENERAL SECTION, ELSET=E\n{A}, {Iy}, 0, {Iz}, {J}\n0, 1, 0\n1000., 400."
    load = step("*CLOAD\n9, 1, -1.", procedure="*BUCKLE\n1")
    with pytest.warns(KetaWarning, match="may buckle in twist"):
        (plain,) = run(beam("B33", section) + load)
    assert plain.factors[0] == pytest.approx(np.pi**2 * 1000 * Iz / 16**2, rel=1e-4)
    (warping,) = run(beam("B31OS", section) + load)
    assert warping.factors[0] == pytest.approx(400 * J * A / (Iy + Iz), rel=1e-4)


def test_elliptical_section(run, step, beam, at):
    text = beam(section="CIRC\n2., 4.\n0, 1, 0") + step("*CLOAD\n9, 3, 1.\n9, 4, 1.")
    (result,) = run(text, dialect="calculix")
    Iy, J = np.pi * 2**3 / 4, np.pi * 2**3 / 5
    assert at(result, 9, "uz rx") == pytest.approx([8**3 / (3000 * Iy), 8 / (400 * J)])


def test_dashpot_has_no_effect(read, step, bar, at):
    dashpot = "*ELEMENT, TYPE=DASHPOTA, ELSET=D\n2, 1, 2\n*DASHPOT, ELSET=D\n\n5.\n"
    deck = read(bar() + dashpot + step("*CLOAD\n2, 1, 1."))
    assert "DASHPOTA is left out" in deck.notes[0]
    assert at(deck.run()["Step-1"], 2, "ux") == pytest.approx(0.01)
