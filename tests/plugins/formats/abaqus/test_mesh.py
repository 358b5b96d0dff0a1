"""Nodes, elements, sets, parts and instances."""

import numpy as np
import pytest

BAR = "*ELEMENT, TYPE=MASS, ELSET=E\n1, 1\n*MASS, ELSET=E\n1.\n"


@pytest.fixture
def points(read):
    def points(text, labels):
        model = read(text + BAR).model
        return model.xyz[model.labelled(labels)]

    return points


def test_every_node_block_is_kept_and_sets_hold_their_own_elements(read):
    deck = read(
        "*NODE\n1, 0, 0\n2, 1, 0\n*NODE\n7, 1, 1\n9, 0, 1\n"
        "*ELEMENT, TYPE=S4R\n4, 1, 2, 7, 9\n*ELEMENT, TYPE=B31, ELSET=BEAMS\n8, 2, 7\n"
        "*ELSET, ELSET=Plate\n4\n*ELSET, ELSET=Both\nPLATE, beams\n"
        "*MATERIAL, NAME=M\n*ELASTIC\n1., 0.3\n*SHELL SECTION, ELSET=PLATE, MATERIAL=M\n0.1\n"
        "*BEAM SECTION, ELSET=BEAMS, MATERIAL=M, SECTION=RECT\n0.1, 0.1\n"
    )
    model = deck.model
    assert model.nodes.labels.tolist() == ["1", "2", "7", "9"]
    assert model.groups["BEAMS"].labels.tolist() == [8]
    assert model.groups["BEAMS"].cells.tolist() == [[1, 2]]
    assert model.groups["Plate"].labels.tolist() == [4]
    assert {k: v.tolist() for k, v in deck.cells("both").items()} == {"Plate": [0], "BEAMS": [0]}
    assert len(deck.notes) == 2
    assert "S4R" in deck.notes[0]


def test_generated_lines_arcs_and_parabolas(points):
    ends = "*NODE\n1, 2., 0.\n5, -2., 0.\n9, 0., 0.\n"
    assert points(ends + "*NGEN\n1, 5\n", 2) == pytest.approx([1, 0, 0])
    arc = points(ends + "*NGEN, LINE=C\n1, 5, 1, 9, , , , 0., 0., -1.\n", [2, 3])
    assert arc == pytest.approx(np.array([[2**0.5, -(2**0.5), 0], [0, -2, 0]]))
    assert points(ends + "*NGEN, LINE=P\n1, 5, 1, , 0., 4., 0.\n", 2) == pytest.approx([1, 3, 0])


def test_filled_nodes_crowd_toward_the_first_bound_for_a_bias_below_one(points):
    text = "*NODE, NSET=A\n1, 0.\n*NODE, NSET=B\n7, 7.\n*NFILL, BIAS=0.5\nA, B, 3, 2\n"
    assert points(text, [3, 5])[:, 0] == pytest.approx([1, 3])


def test_copied_nodes_shift_once_and_turn_each_time(points):
    text = (
        "*NODE, NSET=A\n1, 1.\n*NCOPY, OLD SET=A, CHANGE NUMBER=10, SHIFT, MULTIPLE=2\n"
        "1., 0., 0.\n0., 0., 0., 0., 0., 1., 90.\n"
    )
    assert points(text, [11, 21]) == pytest.approx(np.array([[0, 2, 0], [-2, 0, 0]]))


def test_nodes_in_local_cylindrical_and_spherical_systems(points):
    text = (
        "*SYSTEM\n1., 0., 0., 1., 1., 0.\n1., 0., 1.\n*NODE\n1, 2., 3., 4.\n*SYSTEM\n"
        "*NODE, SYSTEM=C\n2, 2., 90., 1.\n*NODE, SYSTEM=S\n3, 2., 90., 30.\n"
    )
    assert points(text, [1, 2, 3]) == pytest.approx(
        np.array([[5, 2, 3], [0, 2, 1], [0, 3**0.5, 1]])
    )


def test_generated_elements_fill_rows(read):
    model = read(
        "*NODE\n" + "".join(f"{10 * j + i + 1}, {i}, {j}\n" for i in range(3) for j in range(3)) +
        "*ELEMENT, TYPE=CPS4\n1, 1, 2, 12, 11\n*ELGEN, ELSET=E\n1, 2, 1, 1, 2, 10, 100\n"
        "*MATERIAL, NAME=M\n*ELASTIC\n1.\n*SOLID SECTION, ELSET=E, MATERIAL=M\n,\n"
    ).model  # fmt: skip
    group = model.groups["E"]
    assert group.labels.tolist() == [1, 2, 101, 102]
    assert model.nodes.labels[group.cells[-1]].tolist() == ["12", "13", "23", "22"]
    assert (model.plane, group.element.thickness) == ("xy", 1)


def test_a_set_takes_another_as_it_stands_and_a_range_may_have_gaps(read, beam):
    model = read(
        beam() + "*NSET, NSET=EARLY\nLATE\n*NSET, NSET=A\n1\n*NSET, NSET=B\nA\n*NSET, NSET=A\n2\n"
        "*NSET, NSET=LATE, GENERATE\n7, 50, 2\n*ELSET, ELSET=F\n3\n*NSET, NSET=OF, ELSET=F\n"
    ).model
    sets = {name: (model.node_sets[name] + 1).tolist() for name in ("A", "B", "EARLY", "OF")}
    assert sets == {"A": [1, 2], "B": [1], "EARLY": [7, 9], "OF": [3, 4]}


def test_an_instance_is_shifted_and_then_turned_with_its_sections(beam, run, at, step):
    part, _ = beam().split("*BOUNDARY")
    (result,) = run(
        f"*PART, NAME=P\n{part}*END PART\n*ASSEMBLY, NAME=A\n*INSTANCE, NAME=One, PART=P\n"
        "*END INSTANCE\n*INSTANCE, NAME=Two, PART=P\n0., 1., 0.\n0., 0., 0., 1., 0., 0., 90.\n"
        "*END INSTANCE\n*NSET, NSET=Tips\nOne.9, two.9\n*END ASSEMBLY\n"
        "*BOUNDARY\nOne.1, ENCASTRE\nTwo.1, ENCASTRE\n" + step("*CLOAD", "Tips, 3, 1.")
    )
    assert result.model.xyz[result.model.labelled("Two.9")] == pytest.approx([8, 0, 1])
    upright = 8**3 / (3 * 1000 * 0.5 / 12)
    assert result.displacement("Tips", "uz") == pytest.approx([upright, 4 * upright])
    assert len(result.forces("Two.E")["N"]) == 8
