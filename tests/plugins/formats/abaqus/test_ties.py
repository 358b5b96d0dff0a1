"""*TIE, and motions that a deck leaves free."""

import numpy as np
import pytest

from fem_core import KetaWarning, MechanismError

STEEL = "*MATERIAL, NAME=M\n*ELASTIC\n1000., 0.\n"


def patch(name, first, origin, size, counts, kind="S4"):
    (nx, ny), row = counts, counts[0] + 1
    points = [
        np.add(origin, (size[0] * i / nx, size[1] * j / ny, 0))
        for j in range(ny + 1)
        for i in range(row)
    ]
    corners = [first + i + row * j for j in range(ny) for i in range(nx)]
    section = "SHELL" if kind == "S4" else "SOLID"
    return (
        "*NODE\n"
        + "".join(f"{first + i}, {x}, {y}, {z}\n" for i, (x, y, z) in enumerate(points))
        + f"*ELEMENT, TYPE={kind}, ELSET={name}\n"
        + "".join(f"{n}, {n}, {n + 1}, {n + row + 1}, {n + row}\n" for n in corners)
        + f"*{section} SECTION, ELSET={name}, MATERIAL=M\n0.1\n"
        + f"*NSET, NSET={name}ROOT, GENERATE\n{first}, {first + row * ny}, {row}\n"
        + f"*SURFACE, NAME={name}START\n"
        + "".join(f"{n}, E4\n" for n in corners[::nx])
        + f"*SURFACE, NAME={name}END\n"
        + "".join(f"{n}, E2\n" for n in corners[nx - 1 :: nx])
        + f"*SURFACE, NAME={name}TOP\n{name}, SPOS\n" * (kind == "S4")
    )


def butted(across=2, gap=0.0, kind="S4", options=""):
    return (
        patch("A", 1, (0, 0, 0), (4, 1), (4, 2), kind)
        + patch("B", 101, (4 + gap, 0, 0), (4 - gap, 1), (4, across), kind)
        + f"{STEEL}*TIE, NAME=T{options}\nBSTART, AEND\n*BOUNDARY\nAROOT, 1, 6\n"
    )


@pytest.mark.parametrize(("across", "gap"), [(2, 0), (4, 0), (3, 0), (3, 0.01)])
def test_tied_edges_bend_as_one_plate(run, step, at, across, gap):
    (result,) = run(butted(across, gap) + step("*DSLOAD\nBEND, EDLD, 1e-3, 0, 0, 1"))
    assert at(result, 105, "uz") == pytest.approx(1e-3 * 8**3 / (1000 * 0.1**3 / 4), rel=3e-3)


def test_tied_edges_in_plane_stress_stretch_as_one_bar(run, step, at):
    (result,) = run(butted(4, kind="CPS4") + step("*DSLOAD\nBEND, P, -1."))
    assert at(result, 105, "ux") == pytest.approx(8 / 1000)


def test_tied_faces_act_as_one_thick_plate(run, step, at):
    deck = (
        patch("A", 1, (0, 0, 0), (8, 1), (16, 1))
        + patch("B", 101, (0, 0, 0.1), (8, 1), (32, 2))
        + f"{STEEL}*TIE, NAME=T\nBTOP, ATOP\n*BOUNDARY\nAROOT, 1, 6\n"
    )
    (result,) = run(deck + step("*DSLOAD\nAEND, EDLD, 1e-3, 0, 0, 1"))
    assert at(result, 17, "uz") == pytest.approx(1e-3 * 8**3 / (1000 * 0.2**3 / 4), rel=0.01)


def test_tie_without_rotations_is_a_hinge(run, step):
    with pytest.raises(MechanismError):
        run(butted(options=", NO ROTATION") + step("*CLOAD\n105, 3, 1."))


def test_surfaces_too_far_apart_are_refused(refused, step, read):
    assert "lie 0.2 apart" in refused(butted(gap=0.2) + step())
    assert read(butted(gap=0.2, options=", POSITION TOLERANCE=0.3") + step()).steps


def test_surfaces_of_nodes_join_beams(run, step, beam, at):
    deck = beam().replace("5, 5, 6\n", "5, 50, 6\n") + (
        "*NODE\n50, 4., 0., 0.\n*SURFACE, NAME=A, TYPE=NODE\n5\n*SURFACE, NAME=B, TYPE=NODE\n50\n"
        "*TIE, NAME=T, ADJUST=YES\nB, A\n"
    )
    (result,) = run(deck + step("*CLOAD\n9, 3, 1."))
    assert at(result, 9, "uz") == pytest.approx(8**3 / (3 * 1000 * 0.5 / 12))


def test_direction_without_stiffness_or_load_is_kept_still(run, step, bar, at):
    deck = bar().replace("N, 2, 3", "1, 2, 3")
    with pytest.warns(KetaWarning, match="Nothing holds or loads uy of node 2"):
        (result,) = run(deck + step("*CLOAD\n2, 1, 0.01"))
    (taut,) = run(deck + step("*CLOAD\n2, 1, 0.01", head=", NLGEOM"))  # its tension holds it
    assert at(result, 2) == pytest.approx([1e-4, 0, 0], rel=1e-3)
    assert at(taut, 2) == pytest.approx([1e-4, 0, 0], rel=1e-3)
    with pytest.raises(MechanismError):
        run(deck + step("*CLOAD\n2, 1, 0.01\n2, 2, 1e-4"))
    with pytest.raises(MechanismError):
        run(deck + step("*CLOAD\n2, 1, -1.", procedure="*BUCKLE\n1"))


def test_column_that_slides_as_a_whole_still_buckles(run, step, beam):
    deck = beam("B23", held="1, 1\n1, 6")
    with pytest.warns(KetaWarning, match="Nothing holds or loads uy"):
        (result,) = run(deck + step("*CLOAD\n9, 1, -1.", procedure="*BUCKLE\n1"))
    assert result.factors[0] == pytest.approx(np.pi**2 * (1000 * 0.5 / 12) / 16**2, rel=1e-4)
    with pytest.raises(MechanismError):
        run(deck + step("*CLOAD\n9, 1, -1.\n9, 2, 0.1", procedure="*BUCKLE\n1"))


def test_pinned_beam_may_spin_about_its_axis(run, step, beam, at):
    deck, EI = beam(held="1, PINNED\n9, 2, 3"), 1000 * 0.5**3 / 12
    with pytest.warns(KetaWarning, match="Nothing holds or loads rx"):
        (bent,) = run(deck + step("*CLOAD\n5, 2, 1."))
    assert at(bent, 5, "uy") == pytest.approx(8**3 / (48 * EI))
    with pytest.warns(KetaWarning, match="Nothing holds or loads rx"):
        (buckled,) = run(deck + step("*CLOAD\n9, 1, -1.", procedure="*BUCKLE\n1"))
    assert buckled.factors[0] == pytest.approx(np.pi**2 * EI / 8**2, rel=1e-4)
    with pytest.raises(MechanismError):  # it would tip at once
        run(deck + step("*CLOAD\n5, 3, 1.", procedure="*BUCKLE\n1"))


def test_plate_need_not_be_held_in_its_plane_unless_it_moves_there(run, step, strip, at):
    deck = strip(held="ROOT, 3\nTIP, 3")
    with pytest.warns(KetaWarning, match="Nothing holds or loads"):
        (result,) = run(deck + step("*CLOAD\n3, 3, 0.5\n13, 3, 0.5"))
    assert at(result, 3) == pytest.approx([0, 0, 4**3 / (4 * 1000 * 0.1**3)], rel=0.01)
    with pytest.raises(MechanismError):
        run(deck + step("*CLOAD\nROOT, 1, -1.\nTIP, 1, 1."))


def test_hinge_in_a_span_is_a_mechanism_even_unloaded(run, step, beam):
    deck = beam(held="1, 1, 4\n9, 2, 4") + "*RELEASE\n4, S2, M1\n"
    with pytest.raises(MechanismError):
        run(deck + step("*CLOAD\n9, 1, 1."))


def test_a_chain_of_springs_hangs_in_its_funicular(run, step, at):
    """Each of two links at 3 in 5 carries 5, and stretches by 5 / 1000. The third carries 4."""
    deck = (
        "*NODE, NSET=N\n1, 0.\n2, 4., -3.\n3, 10., -3.\n4, 14.\n"
        "*ELEMENT, TYPE=SPRINGA, ELSET=E\n1, 1, 2\n2, 2, 3\n3, 3, 4\n*SPRING, ELSET=E\n\n1000.\n"
        "*BOUNDARY\n1, 1, 2\n4, 1, 2\nN, 3\n"
    )
    (result,) = run(deck + step("*CLOAD\n2, 2, -3.\n3, 2, -3.", head=", NLGEOM"))
    assert at(result, 2, "ux uy") == pytest.approx([-0.002, -(0.005 + 0.8 * 0.002) / 0.6], rel=0.01)
