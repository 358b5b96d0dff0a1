"""The quick slice of the cross-examination, and the command that runs the whole."""

from pathlib import Path

import pytest
from click.testing import CliRunner

from fem_benchmarks.cross_examination import report
from fem_benchmarks.cross_examination.command import cross_examine
from fem_benchmarks.cross_examination.evidence import Comparison, Family
from fem_benchmarks.cross_examination.families import FAMILIES
from fem_benchmarks.cross_examination.verdicts import Verdict
from fem_benchmarks.cross_examination.workers import run, schedule
from fem_core import Model
from fem_plugins import load

AVAILABLE = [name for name, family in FAMILIES.items() if family.available()]


def keta(*arguments):
    return CliRunner().invoke(cross_examine, arguments)


def test_the_first_models_of_every_family_pass():
    findings = list(run(schedule(AVAILABLE, 300), workers=1, limit=120))
    assert {finding.family for finding in findings} == set(AVAILABLE)
    assert report.passed(findings), "\n".join(report.failures(findings))


def test_a_quarter_of_the_whole_are_collapse_runs():
    names = [name for name, _ in schedule(list(FAMILIES), 10_000)]
    assert sum(name.startswith("collapse") for name in names) >= 2500


def test_a_later_first_seed_continues_the_same_run():
    assert schedule(AVAILABLE, 30, first_seed=470) == schedule(AVAILABLE, 500)[470:]


def test_the_manual_lists_every_family():
    page = (Path(__file__).parents[3] / "docs" / "verification.md").read_text("utf-8")
    assert [name for name in FAMILIES if f"`{name}`" not in page] == []


def test_a_model_that_is_out_of_time_hangs_and_the_run_goes_on():
    models = [("taut_strings", 0), ("taut_strings", 1), ("static_frames", 2)]
    verdicts = [finding.verdict for finding in run(models, workers=1, limit=1e-9)]
    assert verdicts == [Verdict.RIGHT, Verdict.HANG, Verdict.RIGHT]


def test_the_command_shares_models_among_workers_and_prints_a_table():
    done = keta("taut*", "-n", "5", "--workers", "2")
    assert done.exit_code == 0
    assert ["taut_strings", "5", "5"] in [line.split()[:3] for line in done.output.splitlines()]


def test_a_replay_shows_the_values_and_saves_the_model(tmp_path):
    done = keta("static_frames", "--replay", "3", "--save", str(tmp_path / "model.h5"))
    assert done.exit_code == 0
    assert "displacements: out by" in done.output
    assert isinstance(load(tmp_path / "model.h5")[0], Model)


def test_a_wrong_answer_fails_the_command(monkeypatch):
    wrong = Family(lambda rng: iter([Comparison("force", 1.1, 1, 1e-3)]), 1, lambda: True)
    monkeypatch.setitem(FAMILIES, "wrong", wrong)
    done = keta("wrong", "--replay", "0")
    assert done.exit_code == 1
    assert "Verdict: WRONG" in done.output


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["static_frame"], "Did you mean 'static_frames'"),
        (["collapse*", "--replay", "1"], "takes one family"),
        (["--save", "model.h5"], "with --replay"),
        (["-n", "0"], "not in the range"),
        (["--limit", "nan"], "--limit"),
        (["absent"], "the judge is not installed: absent"),
    ],
)
def test_a_mistake_is_explained(arguments, message, monkeypatch):
    monkeypatch.setitem(FAMILIES, "absent", Family(lambda rng: iter([]), 1, lambda: False))
    done = keta(*arguments)
    assert done.exit_code == 2
    assert message in done.output
