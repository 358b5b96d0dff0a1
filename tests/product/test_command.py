import json
import textwrap

import pytest
from click.testing import CliRunner

from fem_core import Model
from fem_core.base import registry
from fem_elements import Spring
from fem_plugins import load, save
from fem_plugins.cli.main import main

ONE_SPRING_FORMAT = """
from fem_analyses import static
from fem_core import Format, Model
from fem_elements import Spring

def read(path):
    model = Model()
    model.add(Spring(ux=float(path.read_text())), model.node(0, 0, 0))
    model.load(0, fx=1)
    return model

def write(model, path):
    path.write_text(str(1 / static(model).displacement(0, "ux")))

FORMAT = Format((".k",), read, write, run=lambda path: {"own step": static(read(path))})
"""


def keta(*arguments):
    return CliRunner().invoke(main, arguments, catch_exceptions=False)


@pytest.mark.parametrize(
    "name", [p.name for p in registry.installed("benchmarks") if p.package == "keta"]
)
def test_a_benchmark_passes(name):
    run = keta("verify", name, "--json")
    found = json.loads(run.stdout)
    assert [check for check in found["checks"] if check["status"] == "miss"] == []
    assert found["counts"]["pass"] > 0
    assert run.exit_code == 0


@pytest.fixture
def packages(tmp_path, monkeypatch):
    """Two installed packages: one with a benchmark that misses, one that is broken."""
    entries = {
        "alpha": """
            [keta.benchmarks]
            off = alpha_plugin:checks
            [keta.formats]
            stiffness = alpha_plugin:FORMAT
            [keta.elements]
            Beam = alpha_plugin:checks
        """,
        "beta": """
            [keta.elements]
            Wobbly = beta_plugin:Wobbly
            [keta.commands]
            wobble = beta_plugin:wobble
            [keta.formats]
            wob = beta_plugin:FORMAT
        """,
    }
    for name, text in entries.items():
        folder = tmp_path / f"{name}-1.0.dist-info"
        folder.mkdir()
        (folder / "METADATA").write_text(f"Metadata-Version: 2.1\nName: {name}\nVersion: 1.0\n")
        (folder / "entry_points.txt").write_text(textwrap.dedent(text))
    (tmp_path / "alpha_plugin.py").write_text(
        "from fem_benchmarks import Check\n"
        "def checks():\n"
        "    return [Check('near', 1, 1.001, 0.01), Check('far', 1, 2, 0.01),"
        " Check('told', 1, 3, None)]"
    )
    with (tmp_path / "alpha_plugin.py").open("a") as plugin:
        plugin.write(ONE_SPRING_FORMAT)
    (tmp_path / "beta_plugin.py").write_text("raise SystemExit('no licence')")
    monkeypatch.syspath_prepend(tmp_path)


def test_a_miss_fails_the_verification(packages):
    run = keta("verify", "off")
    assert run.exit_code == 1
    assert "1 passed, 1 missed, 1 shown only" in run.stdout
    assert all(word in run.stdout for word in ("reference", "Keta", "difference", "tolerance"))


def test_another_packages_format_runs_and_converts(packages, tmp_path):
    first, saved, last = (str(tmp_path / name) for name in ("a.k", "b.h5", "c.k"))
    (tmp_path / "a.k").write_text("4")
    assert keta("convert", first, saved).exit_code == keta("convert", saved, last).exit_code == 0
    [step] = json.loads(keta("run", last, "--json").stdout)["steps"]
    assert (step["name"], step["max_displacement"]["ux"]) == ("own step", 0.25)


def test_broken_and_clashing_plugins_are_reported_and_the_rest_work(packages):
    run = keta("plugins")
    lines = {tuple(line.split()[:2]): line for line in run.stdout.splitlines()}
    assert "no licence" in lines["Wobbly", "beta"]
    assert "name conflict with package keta" in lines["Beam", "alpha"]
    assert "buckling" in lines["Beam", "keta"]
    assert run.exit_code == keta("--help").exit_code == 0
    assert "failed to import" in keta("wobble", "--fast").stderr
    assert ".inp" in registry.format_for("bridge.INP", "read").suffixes


@pytest.mark.parametrize("name", [plugin.name for plugin in registry.installed("commands")])
def test_every_subcommand_has_help(name):
    run = keta(name, "--help")
    assert run.exit_code == 0
    assert "Unavailable" not in run.stdout
    assert name in keta("--help").stdout


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["verify", "komatzu"], "Did you mean 'komatsu'"),
        (["solve"], "No such command"),
        (["run", "absent.inp"], "absent.inp"),
        (["info", "absent.h5"], "absent.h5"),
        (["report", "absent.h5"], "absent.h5"),
    ],
)
def test_a_mistake_gives_one_message(arguments, message):
    run = keta(*arguments)
    assert run.exit_code != 0
    assert message in run.stderr
    assert run.stderr.count("Error") == 1


@pytest.mark.parametrize("charset", ["cp1252", "cp1251"])
def test_output_survives_a_narrow_code_page(tmp_path, charset):
    model = Model()
    model.add(Spring(ux=4.0), model.node(0), "桁 é")
    model.load(0, fx=1, case="活荷重 σ é")
    source, results = str(tmp_path / "橋.h5"), str(tmp_path / "結果.h5")
    save(model, source)
    for arguments in (
        ["run", source, "-o", results],
        ["info", results],
        ["report", results],
        ["plugins"],
        *([name, "--help"] for name in main.list_commands(None)),
        ["run", source, "--json"],
    ):
        run = CliRunner(charset).invoke(main, arguments, catch_exceptions=False)
        assert run.exit_code == 0, run.output
    assert json.loads(run.stdout)["steps"][0]["name"] == "活荷重 σ é"
    assert load(results)["活荷重 σ é"].displacement(0, "ux") == pytest.approx(0.25)
