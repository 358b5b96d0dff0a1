import pickle
import subprocess
import sys
import tracemalloc
from pathlib import Path

import h5py
import numpy as np
import psutil
import pytest

from fem_analyses import event_to_event, nonlinear
from fem_analyses.continuation.steps import Course, Step
from fem_core import FileError, KetaWarning, Material, Model, System
from fem_core.base.errors import collecting
from fem_elements import Beam, ISection, RectangleSection, Spring
from fem_plugins import load, save
from fem_plugins.formats.hdf5 import FORMAT, documents, journal

CALLS = {
    "nonlinear": {"to": [2.6, -2.6], "steps": 20},
    "event_to_event": {"path": [2.6, -2.6] * 3},
}
# Dies without any clean-up, half-way through one of its writes.
KILLED = """
import os, fem_analyses
from fem_plugins import load
from fem_plugins.formats.hdf5.tapes import Source
write, left = Source.write, iter(range({writes}))
def dying(self, start, data):
    if next(left, None) is None:
        write(self, start, data[: len(data) // 2 * (len(data) != 32)])
        os._exit(9)
    write(self, start, data)
Source.write = dying
fem_analyses.{name}(load("model.h5"), file="run.h5", **{arguments})
"""


def assert_same_path(new, old):
    assert new.stop == old.stop
    assert [event[1:] for event in new.events] == [event[1:] for event in old.events]
    assert new.factors == pytest.approx(old.factors, rel=1e-10)
    assert new.displacement_history(0) == pytest.approx(old.displacement_history(0), rel=1e-10)
    forces = old.force_history("middle", "N")
    assert new.force_history("middle", "N") == pytest.approx(forces, abs=1e-10 * abs(forces).max())


@pytest.mark.parametrize(("analysis", "writes"), [(nonlinear, 61), (event_to_event, 44)])
def test_a_killed_run_is_readable_and_resumes(bars, tmp_path, analysis, writes):
    arguments, path = CALLS[analysis.__name__], tmp_path / "run.h5"
    save(bars, tmp_path / "model.h5")
    code = KILLED.format(writes=writes, name=analysis.__name__, arguments=arguments)
    assert subprocess.run([sys.executable, "-c", code], cwd=tmp_path).returncode == 9
    whole, part = analysis(bars, **arguments), load(path)
    reached = len(part.factors)
    assert part.stop == "interrupted" and 5 < reached < len(whole.factors)
    assert np.array_equal(part.forces("left")["N"], whole.forces("left", step=reached - 1)["N"])
    assert_same_path(analysis(bars, file=path, resume=True, **arguments), whole)
    assert_same_path(load(path), whole)
    assert_same_path(analysis(bars, file=path, resume=True, **arguments), whole)
    with h5py.File(path) as file:
        assert len(file["results/0/displacements"]) == len(whole.factors)


def test_a_file_can_be_read_while_it_is_written(bars, tmp_path, monkeypatch):
    monkeypatch.setattr(documents, "HELD_IN_MEMORY", 0)
    path, seen = tmp_path / "run.h5", []

    def look(result):
        seen.append(len(load(path).factors) if path.exists() else 0)
        return False

    nonlinear(bars, steps=12, until=look, file=path)
    assert seen == sorted(seen) and seen[-1] >= 12


def test_another_run_is_not_resumed(bars, tmp_path):
    path = tmp_path / "run.h5"
    first = nonlinear(bars, steps=2, file=path, resume=True)
    before = path.read_bytes()
    with pytest.raises(FileError, match="its run was"):
        nonlinear(bars, steps=3, file=path, resume=True)
    bars.load(0, fx=1.0)
    with pytest.raises(FileError, match="another model"):
        nonlinear(bars, steps=2, file=path, resume=True)
    assert path.read_bytes() == before
    assert_same_path(pickle.loads(pickle.dumps(first)), first)
    save(bars, tmp_path / "model.h5")
    with pytest.raises(FileError, match="holds no run"):
        nonlinear(bars, file=tmp_path / "model.h5", resume=True)


@pytest.mark.parametrize(
    ("name", "value", "message"),
    [
        ("displacements", 7, "changed"),
        ("notes", 7, "changed"),
        ("filled", 10**15, "declares the size"),
    ],
)
def test_damaged_steps_are_refused(bars, tmp_path, name, value, message):
    nonlinear(bars, steps=2, file=tmp_path / "run.h5")
    with h5py.File(tmp_path / "run.h5", "r+") as file:
        file[f"results/0/{name}"][1] = value
    with pytest.raises(FileError, match=message):
        load(tmp_path / "run.h5")


def test_memory_stays_flat(tmp_path):
    model = Model()
    model.add(Spring(ux=1.0), model.add_nodes(np.outer(range(20_000), (1, 0, 0)))[:, None])
    system, course = System(model), Course("nonlinear", {}, {}, False, "")
    journal = FORMAT.journal(tmp_path / "run.h5", system, course, False)
    tracemalloc.start()
    for step in range(200):
        journal.append(Step(step, np.full(20_000, step / 7), (np.full((20_000, 1), step / 3),)))
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 200 * 2 * 8 * 20_000 / 4
    assert (journal[3].u[-1], journal[199].history[0][-1, 0]) == (3 / 7, 199 / 3)


def test_a_condition_is_put_to_the_saved_steps(bars, tmp_path):
    def run(limit, **more):
        def until(result):
            return abs(result.displacement(0, "uz")) > limit * reach

        return nonlinear(bars, to=2.6, steps=10, until=until, **more)

    reach = abs(nonlinear(bars, to=1.0).displacement(0, "uz"))
    saved = {"file": tmp_path / "run.h5", "resume": True}
    for limit in (0.4, 0.4, 0.9, 1e9):
        assert_same_path(run(limit, **saved), run(limit))
    with pytest.raises(FileError, match=r"until= is true at factor 0\.52,"):
        run(0.4, **saved)
    assert load(saved["file"]).stop == "target"


def test_a_step_between_two_goals_does_not_outlast_a_resume(tmp_path):
    model = Model(plane="xz")
    nodes = model.line((0, 0, 0), (1, 0, 0), 8)
    model.add(Beam(RectangleSection(0.01, 0.01), Material(1.2e9, 0.3)), nodes)
    model.fix(nodes[0], "all")
    model.load(nodes[-1], fz=-10.0)
    saved = {"file": tmp_path / "run.h5", "resume": True}
    with pytest.warns(KetaWarning, match="stopped early"):
        assert 0 < nonlinear(model, steps=2, max_steps=1, **saved).factors[-1] < 0.5
    resumed, whole = nonlinear(model, steps=2, **saved), nonlinear(model, steps=2)
    assert resumed.factors.tolist() == load(saved["file"]).factors.tolist() == [0, 0.5, 1]
    assert resumed.state.u == pytest.approx(whole.state.u, abs=1e-9)


@pytest.mark.parametrize(("analysis", "key"), [(nonlinear, "to"), (event_to_event, "path")])
def test_a_preload_with_another_history_is_not_resumed(bars, tmp_path, analysis, key):
    def run(peak):
        preload = analysis(bars, geometry="small", **{key: [peak, 0.5]})
        options = {key: 0.1, "file": tmp_path / "run.h5", "resume": True}
        return analysis(bars, bars.cases[0], preload=preload, geometry="small", **options)

    assert_same_path(run(2.6), run(2.6))
    for peak in (2.4, 0.6):
        with pytest.raises(FileError, match="another preload"):
            run(peak)


@pytest.mark.parametrize("held", [2**26, 0])
def test_a_file_is_replaced_where_an_open_one_cannot_be(bars, tmp_path, monkeypatch, held):
    def is_open(path):
        return str(path) in [file.path for file in psutil.Process().open_files()]

    def as_on_windows(draft, target, move=Path.replace):
        if is_open(target):
            raise PermissionError(13, "Access is denied")
        return move(draft, target)

    monkeypatch.setattr(Path, "replace", as_on_windows)
    for module in (documents, journal):
        monkeypatch.setattr(module, "HELD_IN_MEMORY", held)
    path = tmp_path.resolve() / "run.h5"
    first = nonlinear(bars, steps=2, file=path)
    assert is_open(path) == (not held)
    second = nonlinear(bars, steps=3, file=path)
    third = nonlinear(bars, steps=3, file=path, resume=True)
    save(first, path)
    assert not is_open(path)
    for result, steps in ((first, 2), (second, 3), (third, 3), (load(path), 2)):
        assert_same_path(result, nonlinear(bars, steps=steps))


@pytest.mark.skipif(sys.platform == "win32", reason="it has no such modes")
@pytest.mark.parametrize("mode", [0o600, 0o666, 0o440])
def test_a_replaced_file_keeps_its_permissions(bars, tmp_path, mode):
    (path := tmp_path / "run.h5").touch()
    path.chmod(mode)
    nonlinear(bars, steps=2, file=path)
    assert path.stat().st_mode & 0o777 == mode


def test_another_function_in_the_model_is_not_resumed(tmp_path):
    def run(peak, **more):
        section = ISection(0.2, 0.1, 0.006, 0.009, residual=lambda y, z: peak * np.cos(60 * y))
        model = Model(plane="xz")
        nodes = model.line((0, 0, 0), (3, 0, 0), 3)
        model.add(Beam(section, Material(210e9, 0.3, fy=235e6)), nodes)
        model.fix(nodes[0], "all")
        model.load(nodes[-1], my=4.4e4)
        with collecting():  # that the file cannot hold the function
            return nonlinear(model, to=[1, 0], steps=2, **more)

    saved, whole = {"file": tmp_path / "run.h5", "resume": True}, run(0.2)
    assert run(0.2, max_steps=3, **saved).stop == "max_steps"
    assert whole.displacement(3, "ry") > 1e-4  # the permanent set, which needs the history
    assert run(0.2, **saved).state.u == pytest.approx(whole.state.u, abs=1e-10)
    with pytest.raises(FileError, match="function has changed"):
        run(0.4, **saved)
