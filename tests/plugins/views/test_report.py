"""The report's text, and its behaviour in a headless browser."""

import re
import shutil
from dataclasses import replace

import numpy as np
import pytest
from click.testing import CliRunner

import fem_analyses as analyses
from fem_benchmarks.check import Check
from fem_benchmarks.page import write_page
from fem_core import FileError, Model, ModelError, Result, System, Table
from fem_core.assembly.state import State
from fem_plugins.cli.main import main
from fem_plugins.formats.hdf5 import load, save
from fem_plugins.views.report import write_report

HOSTILE = "<script>document.title='run'</script><!-- 桁 \"&"
OFFLINE = [
    "--disable-gpu",
    "--disable-quic",
    "--no-first-run",
    "--disable-background-networking",
    "--disable-component-update",
    "--disable-sync",
]
COLOURED = """() => {
  const canvas = document.getElementById("canvas");
  const copy = new OffscreenCanvas(canvas.width, canvas.height).getContext("2d");
  copy.drawImage(canvas, 0, 0);
  const p = copy.getImageData(0, 0, canvas.width, canvas.height).data;
  let count = 0, digest = 0;
  for (let i = 0; i < p.length; i += 4) {
    if (Math.abs(p[i] - p[i + 2]) > 30) count++;
    digest = (digest * 31 + p[i]) | 0;
  }
  return [count / (p.length / 4), digest];
}"""


@pytest.fixture(scope="module")
def browser():
    playwright = pytest.importorskip("playwright.sync_api", reason="playwright is not installed")
    found = shutil.which("chromium") or shutil.which("chromium-browser")
    if found is None:
        pytest.skip("No chromium on PATH, so the report is not tested in a browser.")
    with playwright.sync_playwright() as driver:
        yield driver.chromium.launch(executable_path=found, args=OFFLINE)


@pytest.fixture
def opened(browser):
    """Opens a page, which must then log no error and ask for nothing but itself."""
    page, problems, files = browser.new_page(offline=True), [], []
    page.on("console", lambda message: problems.append(message.text))
    page.on("pageerror", lambda error: problems.append(str(error)))
    page.on("request", lambda r: r.url.startswith(("data:", *files)) or problems.append(r.url))

    def open_page(path):
        files.append(path.as_uri())
        page.goto(files[-1])
        return page

    yield open_page
    page.close()
    assert problems == []


def picture(page):
    """The share of the canvas that is coloured, and a digest of it, once it has settled."""
    page.wait_for_function("() => !waiting && !camera.moving")
    return page.evaluate(COLOURED)


@pytest.fixture
def text(tmp_path):
    """Writes a report, and gives its words with a bar after each table cell."""

    def written(thing):
        write_report(thing, tmp_path / "report.html")
        body = (tmp_path / "report.html").read_text("utf-8").split("</noscript>")[-1]
        return re.sub("<[^>]*>", "", body.split("<footer>")[0].replace("</td>", "|"))

    return written


def test_it_draws_switches_mode_and_turns(opened, plate, tmp_path):
    result = analyses.buckling(plate, "thrust", modes=2)
    write_report(result, tmp_path / "a.html")
    page = opened(tmp_path / "a.html")
    first = picture(page)
    assert first[0] > 0.05
    page.select_option("#frame", f"Mode 1, buckling factor {result.factors[1]:.5g}")
    second = picture(page)
    page.hover("#canvas")
    page.mouse.down()
    page.mouse.move(500, 420)
    page.mouse.up()
    turned = picture(page)
    page.mouse.wheel(0, -100)
    page.wait_for_function("() => camera.zoom > 1")
    assert picture(page)[0] > turned[0]
    assert len({first[1], second[1], turned[1]}) == 3
    page.click("text=3D")
    page.select_option("#frame", index=1)
    assert picture(page) == first
    page.select_option("#frame", "Under thrust")
    page.select_option("#colour", "Nx")
    assert page.inner_text("#key").split()[0] == "-1000"


def test_names_stay_text(opened, girder, tmp_path):
    model = girder(name=HOSTILE)
    model.element_load(HOSTILE, qz=-1.0, case=HOSTILE)
    write_report({HOSTILE: analyses.static(model), "b": model}, tmp_path / "a.html", title=HOSTILE)
    page = opened(tmp_path / "a.html")
    page.select_option("#colour", "group")
    assert page.title() == page.inner_text("h1") == page.inner_text("#key") == HOSTILE
    assert (
        page.input_value("#result") == HOSTILE and HOSTILE in page.locator("td").all_inner_texts()
    )
    assert page.locator("script").count() == 2 and picture(page)[0] > 0.005


def test_every_kind_of_result_draws_in_every_state(opened, girder, three_bars, bed, tmp_path):
    column = girder(4, "xz")
    column.load(4, fx=-1.0)
    column.load(2, fz=-1.0, case="across")
    things = {
        "model": column,
        "buckling": analyses.buckling(column),
        "yielded": analyses.inelastic_buckling(column, {"default": -1}),
        "lengths": analyses.effective_lengths(column),
        "modal": analyses.modal(column, 2),
        "events": analyses.event_to_event(three_bars),
        "nonlinear": analyses.nonlinear(three_bars, steps=2),
        "envelope": analyses.envelope(column),
        "stages": analyses.stages(column, [analyses.Stage("first", "across")]),
        "influence": analyses.influence_line(column, "girder", reaction=(0, "fz")),
        "plugin": {k: analyses.static(bed(k)) for k in (1, 8)},
    }
    write_report(things, tmp_path / "a.html")
    page = opened(tmp_path / "a.html")
    names = page.locator("#result option").all_inner_texts()
    assert {name.split(":")[0] for name in names} == things.keys() - {"influence"}
    for name in names:
        page.select_option("#result", name)
        for frame in range(page.locator("#frame option").count()):
            page.select_option("#frame", index=frame)
            assert picture(page)[0] > 0, (name, frame)
    assert page.eval_on_selector_all("img", "all => all.map(i => i.naturalWidth > 0)") == [True] * 3
    assert "OUT OF BALANCE" not in page.inner_text("body")


def test_a_hundred_thousand_cells_make_a_small_page_that_draws(opened, bed, tmp_path):
    model = Model()
    grid = model.patch([(0, 0, 0), (8, 0, 0), (8, 5, 0), (0, 5, 0)], divisions=(400, 250))
    model.add(bed(4).group("bed").element, np.stack(
        [grid[:-1, :-1], grid[1:, :-1], grid[1:, 1:], grid[:-1, 1:]], axis=-1
    ).reshape(-1, 4))  # fmt: skip
    system = System(model)
    wave = np.sin(model.xyz[system.dofs.node, 0]) * (system.dofs.kind == 2)
    write_report(Result(system, State(wave, system.loading({}))), tmp_path / "a.html")
    assert (tmp_path / "a.html").stat().st_size < 12e6
    assert picture(opened(tmp_path / "a.html"))[0] > 0.1


def test_the_verification_page(opened, tmp_path):
    checks = [Check(HOSTILE, 2, 2.01, 0.01, note=HOSTILE), Check("far", 1, np.nan, 0.1)]
    write_page({HOSTILE: checks, "other": [Check("aside", 1, 2, None)]}, tmp_path / "a.html")
    page = opened(tmp_path / "a.html")
    assert page.inner_text("p.miss") == "1 passed, 1 missed, 1 shown only."
    rows = [row.split("\t") for row in page.locator("tr").all_inner_texts()]
    assert [HOSTILE, "2", "2.01", "+0.5 %", "1 %", "pass", "[1]"] in rows
    assert page.locator("tr.miss").count() == 2 and page.locator("script").count() == 0


def test_the_tables_hold_the_hand_calculation(text, girder):
    model = girder(1, "xz")
    model.element_load("girder", qz=-10.0)
    words = text(analyses.static(model))
    assert "In equilibrium" in words and "loads|0|0|-60|0|180|0|" in words
    assert "1|6|0|0|30|" in words and "girder|My|-45|cell 0|" in words


def test_a_state_that_is_out_of_balance_is_called_so(text, three_bars):
    result = analyses.static(three_bars)
    wrong = Result(result.system, replace(result.state, u=0.99 * result.state.u))
    assert "OUT OF BALANCE: the resultant is 1.0e-02" in text(wrong)


def test_a_settlement_that_strains_nothing_raises_no_alarm(text, girder):
    model = girder(7)
    model.fix(7, "uz", -0.013, case="sink")
    assert "No force acts" in text(analyses.static(model, "sink"))


def test_many_groups_are_pooled_and_an_envelope_names_its_case(text, girder):
    model = girder(1, "xz")
    for z in range(1, 50):
        nodes = model.line((0, 0, z), (4, 0, z), 2)
        model.add(model.group("girder").element, nodes, name=f"floor {z}")
        model.fix(nodes[[0, -1]], "ux uz")
    model.element_load("floor 7", fz=-16.0, at=0.75, case="down")
    model.element_load("floor 9", qz=1.0, case="up")
    assert "all Beam|My|-12|down, floor 7, cell 1|2|up, floor 9" in text(analyses.envelope(model))


def test_a_long_path_keeps_its_last_step_and_says_what_is_left_out(three_bars, tmp_path):
    result = analyses.nonlinear(three_bars, to=list(np.linspace(0.01, 1.5, 150)), steps=1)
    write_report(result, tmp_path / "a.html")
    page = (tmp_path / "a.html").read_text("utf-8")
    assert "holds 100 of the 151 steps" in page and '"Step 150, load factor 1.5"' in page


DECK = """*NODE
1, 0, 0, 0
2, 2, 0, 0
*ELEMENT, TYPE=T3D2, ELSET=BAR
1, 1, 2
*MATERIAL, NAME=M
*ELASTIC
1000, 0.3
*SOLID SECTION, ELSET=BAR, MATERIAL=M
1
*BOUNDARY
1, 1, 3
2, 2, 3
"""
STEP = "*STEP\n*STATIC\n*CLOAD\n2, 1, 7\n*END STEP\n"


def test_the_command_reports_saved_files_and_decks(three_bars, bed, tmp_path):
    save(three_bars, tmp_path / "model.h5")
    save(analyses.event_to_event(three_bars), tmp_path / "path.h5")
    (tmp_path / "deck.inp").write_text(DECK + STEP)
    (tmp_path / "mesh.inp").write_text(DECK)
    expected = {
        "model.h5": "<td>Truss</td>",
        "path.h5": "<td>2.41421</td><td>mechanism</td>",
        "deck.inp": "<td>ux</td><td>0.014</td>",
        "mesh.inp": "<td>Truss</td>",
    }
    for name, words in expected.items():
        outcome = CliRunner().invoke(main, ["report", str(tmp_path / name)])
        assert outcome.exit_code == 0, outcome.output
        assert words in (tmp_path / name).with_suffix(".html").read_text("utf-8")


def test_mistakes_are_refused_and_spoil_no_file(three_bars, tmp_path):
    (broken := tmp_path / "a.h5").write_text("not a model")
    mistakes = {
        "not an HDF5": [broken],
        "would overwrite": [broken, "-o", broken],
        "no folder": [broken, "-o", tmp_path / "none" / "a.html"],
    }
    for message, arguments in mistakes.items():
        outcome = CliRunner().invoke(main, ["report", *map(str, arguments)])
        assert outcome.exit_code == 1 and message in outcome.output
    with pytest.raises(ModelError, match="b is a list"):
        write_report({"a": three_bars, "b": []}, broken)
    with pytest.raises(FileError, match="Cannot write"):
        write_report(Table({"a": [1]}), tmp_path / "none" / "a.html")
    assert [path.read_text() for path in tmp_path.iterdir()] == ["not a model"]


def test_a_result_is_reported_without_its_plugin(bed, text, tmp_path, monkeypatch):
    model = bed(4)
    save(analyses.static(model), tmp_path / "a.h5")
    monkeypatch.setattr(type(model.group("bed").element), "__module__", "elsewhere")
    words = text(load(tmp_path / "a.h5"))
    assert "bed|Bed|quad|1|" in words and "not installed" in words
    assert "In equilibrium" in words and "bed|sinking|1|cell 0|2|cell 0|" in words
