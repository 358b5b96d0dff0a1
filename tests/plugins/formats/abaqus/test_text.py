"""Decks as people save them, and decks that are broken."""

import random
import re
import warnings

import numpy as np
import pytest

from fem_core import KetaError, KetaWarning
from fem_plugins.formats.abaqus import read_deck

PLAIN = """\
*HEADING
A bar, pulled
*NODE, NSET=ALL
1, 0.0, 0.0, 0.0
2, 2.5, 0.0, 0.0
*ELEMENT, TYPE=T3D2, ELSET=BAR
1, 1, 2
*NSET, NSET=TIP
2
*MATERIAL, NAME=STEEL
*ELASTIC
2.0E+3, 0.3
*SOLID SECTION, ELSET=BAR, MATERIAL=STEEL
0.5
*BOUNDARY
1, 1, 3
ALL, 2, 3
*STEP
*STATIC
*CLOAD
TIP, 1, 4.0E+1
*NODE PRINT, NSET=TIP
U
*END STEP
"""
BLOCKS = re.split(r"(?m)^(?=\*(?:NODE,|ELEMENT|NSET|MATERIAL|SOLID|BOUNDARY|STEP))", PLAIN)
SAVED = {
    "lower case": PLAIN.lower(),
    "mixed case": PLAIN.replace("=TIP", "=Tip").replace("*SOLID SECTION", "*SolidSection"),
    "blanks": PLAIN.replace(",", " \t,\t ").replace("=", " = ").replace("\n", " \n  "),
    "trailing commas": PLAIN.replace("\n", ",\n"),
    "continued": PLAIN.replace(", ELSET=BAR", ",\n** note\n ELSET=BAR").replace(
        "1, 1, 2", "1,1,\n2"
    ),
    "blank lines and comments": PLAIN.replace("\n", "\n\n** *NODE, 1\n"),
    "exponents": PLAIN.replace("2.0E+3", "2.d3").replace("4.0E+1", ".4+2").replace("2.5", "25D-1"),
    "short lines": PLAIN.replace(", 0.0, 0.0\n", "\n"),
    "CRLF": PLAIN.replace("\n", "\r\n"),
    "CR": PLAIN.replace("\n", "\r"),
    "no last line end": PLAIN.rstrip(),
    "quoted": PLAIN.replace("TIP", '"the tip, here"').replace("STEEL", '"S 355"'),
    "abbreviated": PLAIN.replace("MATERIAL=", "MAT="),
    "reversed": "".join(BLOCKS[::-1]),
    "marked UTF-8": PLAIN.encode("utf-8-sig"),
    "UTF-16": PLAIN.encode("utf-16"),
    "unmarked UTF-16": PLAIN.encode("utf-16-be"),
    "Shift-JIS": ("** 桁の表示ソ\n" + PLAIN.replace("STEEL", "鋼材")).encode("cp932"),
    "Latin-1": ("** Träger \x85 30°\n" + PLAIN.replace("TIP", "Träger")).encode("latin-1"),
}


@pytest.mark.parametrize("form", SAVED)
def test_saved_forms_read_the_same(run, at, form):
    assert at(run(SAVED[form])[0], 2, "ux") == pytest.approx(40 * 2.5 / (2000 * 0.5))


def test_includes_nest_and_may_hold_only_data(tmp_path, run, at):
    (tmp_path / "mesh").mkdir()
    (tmp_path / "mesh" / "Nodes.inp").write_text("*INCLUDE, INPUT=more.txt\n2, 2.5\n")
    (tmp_path / "mesh" / "more.txt").write_text("1, 0.", encoding="utf-16")
    (tmp_path / "cells.txt").write_text("1, 1, 2\n")
    text = re.sub(r"(?s)1, 0.0.*?(?=\*E)", r"*INCLUDE, INPUT=mesh\\nodes.inp\n", PLAIN)
    text = text.replace("BAR\n1, 1, 2", "BAR, INPUT=cells.txt")
    assert at(run(text)[0], 2, "ux") == pytest.approx(0.1)


def test_an_include_cycle_is_refused(tmp_path, refused):
    (tmp_path / "other.inp").write_text("**\n*INCLUDE, INPUT=job.inp\n")
    assert re.search(r"other.inp, line 2: .*cycle", refused(PLAIN + "*INCLUDE, INPUT=other.inp"))


def test_all_that_is_unsupported_is_listed_at_once(refused):
    text = (
        PLAIN.replace("*BOUNDARY", "*CONTACT PAIR\nA, B\n*MPC\nSLIDER, 1, 2, 3\n*BOUNDARY")
        .replace("*STATIC", "*STATIC, ADIABATIC\n*DLOAD\nBAR, CENTRIF, 1.")
        .replace("*NSET", "*ELEMENT, TYPE=C3D8\n2, 1, 2\n*NSET")
        .replace("*ELASTIC", "*EXPANSION\n1., 0.\n2., 100.\n*ELASTIC")
    ) + "*STEP\n*DYNAMIC\n*CLOAD, FOLLOWER\n*END STEP\n"
    lines, message = text.split("\n"), refused(text)
    names = ("CONTACT PAIR", "SLIDER", "ADIABATIC", "CENTRIF", "C3D8", "DYNAMIC", "FOLLOWER")
    for name in names:
        number = 1 + next(i for i, line in enumerate(lines) if name in line)
        assert re.search(rf"job.inp, line {number}: .*{name}", message)
    assert "*EXPANSION that depends on temperature" in message
    assert "NODE PRINT" not in message


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("1, 1, 2", "1, 1, 7", "line 7: Element 1 uses node 7"),
        ("1, 1, 2", "1, 1", "line 7: Element 1 does not have the 2 node"),
        ("1, 1, 2", "1, 1, 2\n1, 2, 1", "Element 1 is defined twice"),
        ("TIP, 1,", "TOP, 1,", "line 21: Unknown node set 'TOP'.*Did you mean 'TIP'"),
        ("TIP, 1,", "9, 1,", "line 21: There is no node 9"),
        ("TIP\n2", "TIP\n2, 9", "line 8: There is no node 9"),
        ("TIP\n2", "TIP\nTIP", "line 9: Unknown node set 'TIP'"),
        ("TIP\n2", "TIP, GENERATE\n1, 2000000000", "line 9: .*The limit is 5,000,000"),
        ("*NSET", "*NGEN\n1, 900000000\n*NSET", "line 9: .*The limit is 5,000,000"),
        ("*NSET", "*ELGEN\n1, 9999, 1, 1, 9999, 1, 1\n*NSET", "The limit is 5,000,000"),
        ("*NSET", "1, 2, 1\n*ELGEN\n1, 4, 0\n*NSET", "Element 1 is defined twice"),
        ("MATERIAL=STEEL", "MATERIAL=IRON", "line 13: Unknown material 'IRON'"),
        ("4.0E+1", "4,5", "line 21: The line has 4 fields"),
        ("2.5", "nan", "line 5: Field 2 is 'nan'"),
        ("2.5", "2 5", "line 5: Field 2 is '2 5'"),
        ("2.0E+3", "-2.0E+3", "Material: E is -2000"),
        ("*CLOAD", "CLOAD", "line 21: .*begin it with"),
        ("*END STEP", "", "line 18: .STEP never ends"),
        ("*STATIC\n", "", "line 18: Give the step one of"),
        ("*NSET", "*ELEMENT, TYPE=T3D2\n2, 1, 2\n*NSET", "line 9: T3D2 element 2 has no section"),
        ("*NSET", "*INCLUDE, INPUT=gone.inp\n*NSET", "line 8: Cannot read .*gone.inp"),
    ],
)
def test_mistakes_are_named_with_their_line(refused, old, new, message):
    assert re.search(message, refused(PLAIN.replace(old, new, 1)))


def test_a_missing_node_in_an_unused_set_draws_a_warning(read):
    with pytest.warns(KetaWarning, match="unused set 'SPARE', node 9"):
        read(PLAIN + "*NSET, NSET=SPARE\n1, 9\n")


def test_a_missing_or_empty_file_is_refused(tmp_path, refused):
    with pytest.raises(KetaError, match="no such file"):
        read_deck(tmp_path / "none.inp")
    assert "defines no structure" in refused("")


def test_a_large_deck_keeps_every_node(read):
    count = 100_000
    nodes = "".join(f"{i}, {i}.D0, 0., 0.,\n" for i in range(3, count + 1))
    model = read(PLAIN.replace("*ELEMENT", f"{nodes}*ELEMENT")).model
    assert np.array_equal(model.xyz[2:, 0], np.arange(3, count + 1))


WORDS = ("", "0", "-1", "1e50", "1e999", "99999999999", "x", '"', "*", ",", "=", "\0", "1.5", "3")


def mutated(text, rng):
    lines = text.split("\n")
    for _ in range(rng.randint(1, 3)):
        i, choice = rng.randrange(len(lines)), rng.random()
        if choice < 0.15:
            del lines[i]
        elif choice < 0.3:
            lines.insert(rng.randrange(len(lines)), lines[i])
        elif choice < 0.4:
            lines[i] = lines[i][: rng.randint(0, len(lines[i]))]
        else:
            parts = re.split("([,=])", lines[i])
            parts[rng.randrange(len(parts))] = rng.choice(WORDS)
            lines[i] = "".join(parts)
    return "\n".join(lines)


@pytest.mark.filterwarnings("ignore:Too few cells")  # the girder is one element, to be quick
@pytest.mark.parametrize("name", ["frame", "panel"])
def test_mutated_decks_run_or_are_refused(request, read, name):
    text = (request.path.parent / f"{name}.inp").read_text()
    assert read(text).run()
    for seed in range(120):
        with warnings.catch_warnings(action="ignore"):
            try:
                read(mutated(text, random.Random(seed))).run()
            except KetaError as error:
                assert str(error)


def test_parameters_stand_for_numbers_and_names(run, step, bar, at):
    deck = bar().replace("\n0.2\n", "\n<area>\n").replace("MATERIAL=M", "MATERIAL=<steel>") + (
        "*PARAMETER\n# a round bar\n d = 2 * sqrt(0.25)\narea = pi * d**2 / 4\n"
        "tip = 6 / 3  # a node\nsteel = 'M'\n"
    )
    (result,) = run(deck + step("*CLOAD\n<tip>, 1, <area>"))
    assert at(result, 2, "ux") == pytest.approx(2 / 1000)


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("a = 1 / 2", "decimal point"),
        ("a = b", "Unknown parameter 'b'"),
        ("b = 1", "Unknown parameter 'a'"),
        ("a = open('job.inp')", "not supported"),
        ("a = 9**9**9", "not supported"),
        ("a = 'x' * 10", "not supported"),
        ("a = 1. / 0", "not supported"),
        ("import math", "not supported"),
    ],
)
def test_parameters_are_only_arithmetic(refused, step, bar, line, message):
    assert message in refused(f"*PARAMETER\n{line}\n" + bar() + step("*CLOAD\n2, 1, <a>"))


def test_offset_of_zero_is_no_offset(read, refused, step, strip):
    section = "*MEMBRANE SECTION, ELSET=E, MATERIAL=M, OFFSET={}\n0.1"
    assert read(strip("M3D4", section.format("0.")) + step()).steps
    assert "OFFSET is not supported" in refused(strip("M3D4", section.format(0.5)) + step())
