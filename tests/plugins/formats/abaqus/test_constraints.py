"""Supports, transforms, equations, multi-point constraints and couplings."""

import numpy as np
import pytest

from fem_core import KetaWarning

BENDING = 8**3 / (3 * 1000 * 0.5 / 12)
ARM = "*NODE\n20, 8., 0., 2.\n21, 0., 0., 0.\n*NSET, NSET=TIP\n9\n"


@pytest.mark.parametrize(
    ("name", "dofs"),
    [
        ("XSYMM", "ux ry rz"),
        ("YSYMM", "uy rx rz"),
        ("ZSYMM", "uz rx ry"),
        ("XASYMM", "uy uz rx"),
        ("YASYMM", "ux uz ry"),
        ("ZASYMM", "ux uy rz"),
        ("Pinned", "ux uy uz"),
        ("2, 4", "uy uz rx"),
        ("2, , 0.", "uy"),
    ],
)
def test_named_supports(beam, read, name, dofs):
    supports = read(beam(held=f"1, {name}")).model.constraints
    assert [support.dofs[0] for support in supports] == dofs.split()


@pytest.mark.parametrize(
    "axes", ["TYPE=R\n0., 0., 1., 1., 0., 0.", "TYPE=C\n8., 0., -1., 8., 1., -1."]
)
def test_a_transform_turns_loads_supports_and_equations(beam, run, at, step, axes):
    text = beam() + f"{ARM}*TRANSFORM, NSET=TIP, {axes}\n"
    assert at(run(text + step("*CLOAD", "9, 1, 1."))[0], 9) == pytest.approx([0, 0, BENDING])
    assert at(run(text + step("*BOUNDARY", "9, 2, 2, 0.1"))[0], 9) == pytest.approx([0.1, 0, 0])
    text += "*EQUATION\n2\n9, 1, 1., 20, 1, -2.\n"
    assert at(run(text + step("*BOUNDARY", "20, 1, 1, 0.1"))[0], 9, "uz") == pytest.approx(0.2)


def test_an_equation_on_a_set_binds_each_of_its_nodes(strip, run, step):
    text = strip() + "*NODE\n99, 9.\n*EQUATION\n2\nTIP, 1, 1.,\n99, 1, -1.\n"
    assert run(text + step("*CLOAD", "99, 1, 1."))[0].displacement("TIP", "ux") == pytest.approx(
        0.04
    )


@pytest.mark.parametrize(
    ("link", "lever"),
    [
        ("*MPC\nBEAM, 20, 9", 2),
        ("*MPC\nTIE, 20, 9", 0),
        ("*RIGID BODY, REF NODE=20, TIE NSET=TIP", 2),
        ("*RIGID BODY, REF NODE=20, NSET=TIP, ROT NODE=21", 2),
        ("*KINEMATIC COUPLING, REF NODE=20\nTIP", 2),
        ("*SURFACE, NAME=S, TYPE=NODE\nTIP, 1.\n*COUPLING, REF NODE=20, SURFACE=S\n*KINEMATIC", 2),
        ("*SURFACE, NAME=S, TYPE=NODE\nTIP\n*COUPLING, REF NODE=20, SURFACE=S\n*DISTRIBUTING", 2),
    ],
)
def test_links_carry_a_force_over_their_arm(beam, run, step, link, lever):
    (result,) = run(beam() + f"{ARM}{link}\n" + step("*CLOAD", "20, 1, 1."), dialect="abaqus")
    assert result.reaction(0, "fx my") == pytest.approx([-1, -lever], abs=1e-9)


def test_a_rot_node_stands_for_the_rotations(beam, run, step):
    text = beam("B31") + f"{ARM}*RIGID BODY, REF NODE=20, NSET=TIP, ROT NODE=21\n"
    assert run(text + step("*CLOAD", "21, 2, 3."))[0].reaction(0, "my") == pytest.approx(-3)


def test_a_coupling_of_one_dof_leaves_the_others_free(beam, run, at, step):
    text = beam(held="1, 1, 6\n20, 1, 6") + f"{ARM}*KINEMATIC COUPLING, REF NODE=20\nTIP, 2\n"
    (result,) = run(text + step("*CLOAD", "9, 2, 1.", "9, 3, 1."))
    assert at(result, 9) == pytest.approx([0, 0, BENDING], abs=1e-9)


@pytest.mark.parametrize(("kind", "dialect"), [("LINK", "abaqus"), ("BEAM", "calculix")])
def test_a_link_keeps_only_its_length(beam, run, at, step, kind, dialect):
    text = beam("B31", held="1, 1, 6\n20, 1, 3") + f"{ARM}*MPC\n{kind}, 9, 20\n"
    (result,) = run(text + step("*CLOAD", "9, 1, 1.", "9, 3, 1."), dialect=dialect)
    assert at(result, 9) == pytest.approx([8 / 500, 0, 0], abs=1e-9)


def test_a_distributing_coupling_weighs_nodes_by_area(strip, run, step):
    text = strip(held="N, 1, 6") + "*NODE\n99, 2., 0.5\n*SURFACE, NAME=S\nE, SPOS\n"
    text += "*COUPLING, REF NODE=99, SURFACE=S\n*DISTRIBUTING, WEIGHTING METHOD=UNIFORM\n"
    (result,) = run(text + step("*CLOAD", "99, 3, -16."))
    assert result.reaction(np.arange(5), "fz") == pytest.approx([1, 2, 2, 2, 1])


@pytest.mark.parametrize("held", ["N, 3, 6", "TIP, 4, 6", "N, ZSYMM\n3, 6"])
def test_holding_a_shells_drilling_rotation_does_not_stiffen_it(strip, run, step, held):
    (result,) = run(strip(held=f"ROOT, 1, 6\n{held}") + step("*CLOAD", "TIP, 2, 0.5"))
    beam = 4**3 / (3 * 1000 * 0.1 / 12) + 4 / (500 * 0.1 / 1.2)
    assert result.displacement("TIP", "uy") == pytest.approx(beam, rel=0.05)


def test_a_drilling_support_stays_if_nothing_else_stops_the_spin(strip, run, step):
    (result,) = run(strip(held="1, 1, 2\nROOT, 3, 5\nN, 6") + step("*CLOAD", "TIP, 3, 0.5"))
    assert result.displacement("TIP", "uz") == pytest.approx(4**3 * 4, rel=0.02)


def test_a_drilling_support_that_cannot_be_told_apart_draws_a_warning(strip, read, step):
    tilted = strip(held="ROOT, 1, 6\nTIP, 4, 6").replace(", 1.\n", ", 1., 1.\n")
    with pytest.warns(KetaWarning, match="node 5, 15 hold the shell's rotation about its normal"):
        read(tilted + step())
