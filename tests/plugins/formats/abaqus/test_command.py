"""`keta run`."""

import json

import numpy as np
import pytest
from click.testing import CliRunner

from fem_plugins.cli.main import main
from fem_plugins.formats.abaqus import read_deck
from fem_plugins.formats.hdf5 import load, save

EI = 1000 * 0.5**3 / 12


@pytest.fixture
def job(tmp_path, beam, step):
    path = tmp_path / "job.inp"
    path.write_text(
        beam()
        + step(procedure="*FREQUENCY\n2")
        + step("*CLOAD", "9, 1, -1.", head=", NAME=Push", procedure="*BUCKLE\n1")
        + step("*CLOAD", "9, 2, -1.", head=", NAME=Side/load")
    )
    return path


def keta(*words):
    return CliRunner().invoke(main, ["run", *map(str, words)], catch_exceptions=False)


def test_json_holds_each_steps_answer_and_notes_go_aside(job):
    done = keta(job, "--json")
    modes, stability, bending = steps = json.loads(done.stdout)["steps"]
    assert [step["kind"] for step in steps] == ["modal", "buckling", "static"]
    omega = 1.875104**2 / 64 * np.sqrt(EI)
    assert modes["frequencies"] == pytest.approx(omega / (2 * np.pi) * np.array([1, 2]), rel=1e-4)
    assert stability["factors"] == pytest.approx([np.pi**2 * EI / 256], rel=1e-4)
    assert bending["max_displacement"] == pytest.approx({"ux": 0, "uy": 512 / (3 * EI), "uz": 0})
    assert done.stderr.count("B33 runs as") == 1


def test_the_summary_uses_the_decks_numbers_and_files_are_written(job, tmp_path):
    names = {"-o": "job.h5", "--paraview": "job.vtu", "--report": "job.html"}
    done = keta(
        job, *(word for option, name in names.items() for word in (option, tmp_path / name))
    )
    assert "uy of node 9 at (8, 0, 0)" in done.stdout
    assert list(load(tmp_path / "job.h5")) == ["Step-1", "Push", "Side/load"]
    assert len(list(tmp_path.glob("job-*.vtu"))) == 3
    assert "Push" in (tmp_path / "job.html").read_text(encoding="utf-8")


def test_a_saved_model_runs_its_cases(job, tmp_path):
    save(read_deck(job).model, tmp_path / "model.h5")
    steps = json.loads(keta(tmp_path / "model.h5", "--json").stdout)["steps"]
    assert steps[0]["max_displacement"]["ux"] == pytest.approx(8 / 500)
    assert len(steps) == 2
    done = keta(tmp_path / "model.h5", "--json", "--case", "Push", "--buckling", 1, "--modal", 1)
    assert [step["kind"] for step in json.loads(done.stdout)["steps"]] == ["buckling", "modal"]


def test_a_failing_step_keeps_the_earlier_ones(job, step):
    job.write_text(job.read_text() + step("*BOUNDARY, OP=NEW", "1, 1, 3"))
    done = keta(job, "--json")
    assert (done.exit_code, len(json.loads(done.stdout)["steps"])) == (1, 3)
    assert "mechanism" in done.stderr


def test_a_step_that_stops_early_is_marked(job, bar, step):
    job.write_text(bar("*PLASTIC\n10., 0.\n") + step("*CLOAD", "2, 1, 4."))
    done = keta(job, "--json")
    assert (done.exit_code, json.loads(done.stdout)["steps"][0]["complete"]) == (1, False)


@pytest.mark.parametrize(
    ("words", "message"),
    [(["-o", "job.inp"], "ends in .h5"), (["--modal", "3"], "A deck says what to run")],
)
def test_wrong_options_are_refused_before_the_run(job, words, message):
    done = keta(job, *words)
    assert done.exit_code
    assert message in done.stderr
    assert not done.stdout


def test_results_are_saved_even_if_printing_fails(job, tmp_path, monkeypatch):
    def echo(text, err=False):
        if not err:
            raise BrokenPipeError

    monkeypatch.setattr("click.echo", echo)
    with pytest.raises(BrokenPipeError):
        keta(job, "-o", tmp_path / "job.h5")
    assert list(load(tmp_path / "job.h5")) == ["Step-1", "Push", "Side/load"]
