"""What a model's evidence amounts to."""

import numpy as np
import pytest

from fem_benchmarks.cross_examination import report
from fem_benchmarks.cross_examination.evidence import Comparison, Family, TrueWarning
from fem_benchmarks.cross_examination.families import FAMILIES
from fem_benchmarks.cross_examination.verdicts import Finding, Verdict, examine, hear
from fem_core import ModelError
from fem_core.base.errors import warn

RIGHT, WRONG = Comparison("force", 1.0005, 1, 1e-3), Comparison("force", 1.002, 1, 1e-3)
OWNS_UP = TrueWarning("coarse", excuses=("force",))


@pytest.mark.parametrize(
    ("happenings", "verdict"),
    [
        ([RIGHT], Verdict.RIGHT),
        ([RIGHT, WRONG], Verdict.WRONG),
        ([Comparison("force", [1, np.nan], 1, 1e-3)], Verdict.WRONG),
        (["coarse", RIGHT], Verdict.FALSELY_WARNED),
        (["coarse", RIGHT, TrueWarning("coarse", lambda: False)], Verdict.FALSELY_WARNED),
        (["coarse", RIGHT, TrueWarning("coarse")], Verdict.TRULY_WARNED),
        (["coarse", WRONG], Verdict.WRONG_BUT_WARNED),
        (["coarse", WRONG, OWNS_UP], Verdict.TRULY_WARNED),
        ([WRONG, OWNS_UP], Verdict.WRONG),
        (["shear", WRONG, OWNS_UP, TrueWarning("shear")], Verdict.WRONG),
        ([ModelError("no")], Verdict.REFUSED),
        ([WRONG, ModelError("no")], Verdict.WRONG),
        ([RIGHT, ZeroDivisionError()], Verdict.EXCEPTION),
        ([], Verdict.EXCEPTION),
    ],
)
def test_the_verdict(happenings, verdict, monkeypatch):
    def family(rng):
        for each in happenings:
            if isinstance(each, Exception):
                raise each
            if isinstance(each, str):
                warn(each)
            else:
                yield each

    monkeypatch.setitem(FAMILIES, "trial", Family(family, 1, lambda: True))
    assert examine("trial", 0).verdict is verdict


@pytest.mark.parametrize(
    ("verdict", "right", "passes"),
    [
        (Verdict.TRULY_WARNED, 0, True),
        (Verdict.REFUSED, 100, True),
        (Verdict.REFUSED, 99, False),
        (Verdict.FALSELY_WARNED, 99, False),
        (Verdict.WRONG, 9999, False),
        (Verdict.HANG, 9999, False),
    ],
)
def test_one_model_among_right_ones(verdict, right, passes):
    findings = [Finding("a", 0, verdict), *[Finding("a", 1, Verdict.RIGHT)] * right]
    assert report.passed(findings) is passes


def test_a_seed_gives_one_model():
    first, again, other = (hear("static_frames", seed).models[0].xyz for seed in (5, 5, 6))
    assert np.array_equal(first, again)
    assert not np.array_equal(first, other)
