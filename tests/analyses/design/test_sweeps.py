import functools
import os
import signal
import threading
import time
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest

from fem_analyses import buckling, sweep
from fem_core import FileError, KetaWarning, Material, Model, ModelError, Table
from fem_elements import Beam, Section


@pytest.fixture
def thread():
    with ThreadPoolExecutor(1) as executor:
        yield executor


def test_local_processes_give_euler_loads_in_input_order():
    def column(length, EI):
        model = Model("xz")
        nodes = model.line((0, 0, 0), (length, 0, 0), 16)
        model.add(Beam(Section(1e3, EI, EI, EI), Material(1, 0.3)), nodes)
        model.fix(nodes[0], "ux uz")
        model.fix(nodes[-1], "uz")
        model.load(nodes[-1], fx=-1)
        return {"factors": buckling(model, modes=2).factors}

    table = sweep(column, {"length": [1, 2, 3], "EI": [1.0, 5.0]}, workers=2)
    assert table["length"].tolist() == [1, 1, 2, 2, 3, 3]
    euler = np.pi**2 * table["EI"] / table["length"] ** 2
    assert table["factors"] == pytest.approx(np.outer(euler, [1, 4]), rel=1e-4)


def test_a_failure_or_a_dead_process_loses_only_its_own_case():
    def fragile(x):
        if x == 3:
            os._exit(1)
        return 1 / x

    with pytest.warns(KetaWarning, match="2 of 6 cases have no result"):
        table = sweep(fragile, {"x": range(6)}, workers=2)
    assert table["result"] == pytest.approx([np.nan, 1, 0.5, np.nan, 0.25, 0.2], nan_ok=True)
    assert [bool(error) for error in table["error"]] == [True, False, False, True, False, False]
    assert "ZeroDivisionError" in table["error"][0]


@pytest.fixture
def ctrl_c():
    # A shell ignores Ctrl-C in background jobs.
    before = signal.signal(signal.SIGINT, signal.default_int_handler)
    yield
    signal.signal(signal.SIGINT, before)


def test_an_interrupted_sweep_returns_what_it_reached_and_resumes(tmp_path, thread, ctrl_c):
    calls, file = [], tmp_path / "study.jsonl"

    def square(x):
        calls.append(x)
        if calls == [0, 1, 2]:
            time.sleep(0.3)
            signal.pthread_kill(threading.main_thread().ident, signal.SIGINT)
            time.sleep(0.3)
        return x * x

    with pytest.warns(KetaWarning, match="interrupted"):
        first = sweep(square, {"x": range(5)}, executor=thread, file=file)
    assert first["result"] == pytest.approx([0, 1, np.nan, np.nan, np.nan], nan_ok=True)
    with file.open("ab") as torn:
        torn.write(b'{"parameters": {"x"')
    again = sweep(square, {"x": [5, 4, 3, 2, 1, 0]}, executor=thread, file=file)
    assert again["result"].tolist() == [25, 16, 9, 4, 1, 0]
    assert calls.count(0) == calls.count(1) == 1
    before = len(calls)
    sweep(square, {"x": range(6)}, executor=thread, file=file)
    assert len(calls) == before


def test_a_file_of_version_1_resumes(tmp_path, thread):
    file = tmp_path / "study.jsonl"
    file.write_text(
        '{"format": "keta sweep", "version": 1, "function": "dict", "source": "e3b0c44298fc1c14"}\n'
        '{"parameters": {"x": 1}, "repeat": 0, "outputs": {"y": 7.5}, "error": "", "warning": ""}\n'
    )
    assert sweep(dict, {"x": [1]}, executor=thread, file=file)["y"].tolist() == [7.5]


def test_results_of_another_function_are_not_reused(tmp_path, thread):
    def scaled(x, by):
        return x * by

    file, notes = tmp_path / "study.jsonl", tmp_path / "notes.txt"
    sweep(functools.partial(scaled, by=2), {"x": [1]}, executor=thread, file=file)
    with pytest.raises(FileError, match="holds results of"):
        sweep(functools.partial(scaled, by=3), {"x": [1]}, executor=thread, file=file)
    notes.write_text("my notes")
    with pytest.raises(FileError, match="not the file of a sweep"):
        sweep(scaled, {"x": [1], "by": 2}, executor=thread, file=notes)
    assert notes.read_text() == "my notes"


def test_listed_cases_descriptions_and_repeats(tmp_path, thread):
    counter = iter(range(100))

    def draw(material):
        return {"E": material.E, "draw": next(counter)}

    cases = [{"material": Material(E)} for E in (1.0, 2.0, 2.0)]
    for _ in range(2):
        table = sweep(draw, cases, executor=thread, file=tmp_path / "f")
        assert (table["E"].tolist(), table["draw"].tolist()) == ([1, 2, 2], [0, 1, 2])
    rows = Table({"a": [1, 2], "b": [3, 4]})
    assert sweep(lambda a, b: a * b, rows, executor=thread)["result"].tolist() == [3, 8]


@pytest.mark.parametrize(
    ("parameters", "options", "message"),
    [
        ({"x": []}, {}, "at least one case"),
        ([1, 2], {}, "list of"),
        ({"error": [1]}, {}, "another name"),
        ({"x": [1]}, {"workers": 0}, "workers is 0"),
        ({"x": [1]}, {"executor": 4}, "executor is 4"),
    ],
)
def test_bad_input(parameters, options, message):
    with pytest.raises(ModelError, match=message):
        sweep(dict, parameters, **options)


def test_a_dask_cluster_survives_a_killed_worker(tmp_path):
    distributed = pytest.importorskip("distributed")
    marker = tmp_path / "killed"

    def cube(x):
        if x == 10 and not marker.exists():
            marker.touch()
            os.kill(os.getpid(), signal.SIGKILL)
        time.sleep(0.05)
        return {"cube": x**3, "process": os.getpid()}

    options = {"host": "127.0.0.1", "scheduler_port": 0, "dashboard_address": "127.0.0.1:0"}
    with (
        distributed.LocalCluster(n_workers=2, threads_per_worker=1, **options) as cluster,
        distributed.Client(cluster) as client,
    ):
        table = sweep(cube, {"x": range(30)}, executor=client)
    assert marker.exists()
    assert table["cube"].tolist() == [x**3 for x in range(30)]
    assert len(set(table["process"])) >= 2


SAFETY = 1.5


def factored(load):
    return SAFETY * load


def test_a_change_to_what_the_function_reads_is_pointed_out(tmp_path, thread, monkeypatch):
    def make(material, spans):
        return lambda x: factored(x) * material.E * spans[0]

    class Scaled:
        def __init__(self, by):
            self.by = by

        def __call__(self, x):
            return self.by * x

    def run(function, file="a"):
        return sweep(function, {"x": [2]}, executor=thread, file=tmp_path / file)["result"][0]

    assert run(make(Material(3.0), np.ones(2))) == run(make(Material(3.0), np.ones(2))) == 9
    with pytest.warns(KetaWarning, match="uses material, spans, which changed"):
        run(make(Material(4.0), np.zeros(2)))
    assert run(Scaled(5), "b") == run(Scaled(5), "b") == 10
    with pytest.warns(KetaWarning, match=r"uses self\.by,"):
        run(Scaled(6), "b")
    monkeypatch.setitem(globals(), "SAFETY", 1.35)
    with pytest.warns(KetaWarning, match="uses SAFETY,"):
        run(make(Material(3.0), np.ones(2)))
