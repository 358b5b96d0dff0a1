import dataclasses
import json
import pickle
import subprocess
import sys
import textwrap
import zlib

import h5py
import numpy as np
import pytest
from click.testing import CliRunner

import fem_elements
from fem_analyses import Envelope, InfluenceLine, buckling, modal, nonlinear, static
from fem_core import (
    Description,
    Element,
    FileError,
    KetaWarning,
    Material,
    Model,
    Result,
    Table,
    UnsupportedError,
)
from fem_core.base import registry
from fem_plugins import load, save
from fem_plugins.cli.main import main
from fem_plugins.formats.hdf5 import kinds, models


def assert_same(new, old):
    """Everything that a user can ask of the two is equal to the last bit."""
    assert type(new) is type(old)
    if isinstance(old, Table | dict):
        assert list(new) == list(old)
        for key in old:
            assert_same(new[key], old[key])
    elif isinstance(old, Envelope):
        assert_same(new.results, old.results)
    elif isinstance(old, InfluenceLine):
        assert_same(new(np.linspace(0, old.length, 9)), old(np.linspace(0, old.length, 9)))
    elif isinstance(old, Result):
        assert_same(new.state.u, old.state.u)
        assert_same(new.reaction(), old.reaction())
        assert_same(new.equilibrium(), old.equilibrium())
        for name in old.model.groups.keys() - old.system.without:
            assert_same(new.forces(name), old.forces(name))
        for name in ("shapes", "factors", "frequencies", "participation", "events", "residuals"):
            np.testing.assert_equal(getattr(new, name, None), getattr(old, name, None))
    elif dataclasses.is_dataclass(old):
        assert_same(vars(new), vars(old))
    elif isinstance(old, np.ndarray):
        np.testing.assert_array_equal(new, old, strict=True)
    else:
        np.testing.assert_equal(new, old)
    assert repr(new) == repr(old)


@pytest.fixture
def again(tmp_path):
    def saved_and_loaded(content):
        save(content, tmp_path / "again.h5")
        return load(tmp_path / "again.h5")

    return saved_and_loaded


def test_every_result_comes_back_unchanged_twice(results, again):
    assert_same(loaded := again(results), results)
    assert_same(again(loaded), results)


def test_every_step_and_mode_comes_back(results, again):
    for name in ("events", "cables", "yielding"):
        old, new = results[name], again(results[name])
        assert (new.stop, new.ultimate, new.course) == (old.stop, old.ultimate, old.course)
        for step in range(len(old.factors)):
            assert_same(new.step(step), old.step(step))
            np.testing.assert_equal(new.step(step).state.history, old.step(step).state.history)
    assert_same(again(results["buckling"]).mode(1), results["buckling"].mode(1))


def test_loaded_models_solve_to_the_same_numbers(results, again):
    model = again(results["static"].model)
    assert model.labelled("arm") == results["static"].model.labelled("arm")
    assert_same(static(model, "ultimate"), results["static"])
    assert_same(modal(model, modes=2), results["modal"])
    assert_same(static(again(results["shells"]).model), results["shells"])
    assert_same(nonlinear(again(results["cables"].model), steps=2), results["cables"])
    yielding = again(results["yielding"].model)
    assert_same(nonlinear(yielding, to=[1, 0.5], steps=2), results["yielding"])


def test_every_description_comes_back_unchanged(descriptions, again):
    def plain(value):
        if isinstance(value, Description):
            return type(value), {
                f.name: plain(getattr(value, f.name)) for f in dataclasses.fields(value)
            }
        return (
            {key: plain(each) for key, each in value.items()} if isinstance(value, dict) else value
        )

    for new, old in zip(again(descriptions), descriptions, strict=True):
        np.testing.assert_equal(plain(new), plain(old))
        if isinstance(old, Element):
            np.testing.assert_equal(dict(new.properties()), dict(old.properties()))


def test_a_loaded_result_is_a_preload_and_takes_options(results, again):
    old, new = results["stages"]["braced"], again(results["stages"]["braced"])
    assert new.forces("left", at=0.3)["My"] == pytest.approx(old.forces("left", at=0.3)["My"])
    first, second = (buckling(each.model, "live", preload=each) for each in (old, new))
    assert second.factors == pytest.approx(first.factors)
    assert second.forces("left")["N"] == pytest.approx(first.forces("left")["N"])


def test_the_tests_cover_every_element_and_the_format_every_result_and_record(results):
    solved = [each for each in results.values() if isinstance(each, Result)]
    used = {type(g.element).__name__ for each in solved for g in each.model.groups.values()}
    assert used >= {p.name for p in registry.installed("elements") if p.package == "keta"}

    def family(kind):
        return {kind}.union(*map(family, kind.__subclasses__()))

    own = {kind for kind in family(Result) if kind.__module__.startswith("fem_")}
    by_frames, bases = {"Series", "SavedFrames", "SavedSteps"}, {"Modes", "Stepped"}
    assert {kind.__name__ for kind in own - set(kinds.NAMES)} == {"PathResult", *by_frames, *bases}
    for kind, keys in models.RECORDS.values():
        assert [field.name for field in dataclasses.fields(kind)] == keys.split()
    assert set(vars(Model())) == {
        *("nodes", "groups", "node_sets", "_dof_names", "plane", "constraints", "loads"),
        *("combinations", "imperfection", "apart", "meant"),
    }
    names = [k.__name__ for k in family(Description) if k.__module__.startswith("fem_")]
    assert len(names) == len(set(names))


def test_a_file_does_not_depend_on_how_groups_are_batched(results, tmp_path, monkeypatch):
    save(results, tmp_path / "a.h5")
    for kind in (fem_elements.Beam, fem_elements.Truss):
        monkeypatch.setattr(kind, "batch_key", lambda self: -id(self))
    new = load(tmp_path / "a.h5")
    assert len(new["events"].system.batches) > len(results["events"].system.batches)
    for name, group, options in [
        ("events", "left", {"step": 1}),
        ("static", "桁/<top>", {"at": 0.6}),
    ]:
        expected = results[name].forces(group, **options)
        for column, values in new[name].forces(group, **options).items():
            assert values == pytest.approx(expected[column], abs=1e-6)


def test_a_function_load_stays_with_nodes_that_move(results, again):
    model = results["shells"].model
    shifted = static(again(model).moved((0.3, 0.2, 0.1)))
    assert shifted.state.u == pytest.approx(static(model).state.u)


def test_the_documented_datasets_need_only_h5py(results, tmp_path):
    save(result := results["static"], tmp_path / "a.h5")
    with h5py.File(tmp_path / "a.h5") as file:
        assert (file.attrs["format"], file.attrs["format_version"]) == (b"keta", 1)
        names = json.loads(file["document"][()].tobytes())["systems"][0]["dof_names"]
        node, name, _, _ = file["systems/0/dofs"][()].T
        rows = name == names.index("uz")
        assert_same(file["results/0/displacements"][rows], result.displacement(node[rows], "uz"))
        assert_same(file["models/0/xyz"][()], result.model.xyz)


# Elements of the user's own

PLUGIN = """
from dataclasses import dataclass
import numpy as np
from fem_core import Element

@dataclass(frozen=True, eq=False)
class Pad(Element):
    k: float
    shapes, dofs, load_names = ("vertex",), ("uz", "swell"), ("push",)

    def stiffness(self, cells):
        return cells["k"][:, None, None] * np.array([[2.0, 1], [1, 1]])

    def load_vector(self, cells, loads):
        return np.outer(loads.total("push", len(cells)), [1, 0])

    def outputs(self, cells, trial):
        return {"force": cells["k"] * trial.u[:, 0], "down": trial.u[:, 0] < 0}
"""
SCRIPT = """
from fem_analyses import nonlinear, static
from fem_plugins import load, save
model = load("bars.h5")
model.element_load(model.add(Pad(1e6), [[0]], "pad"), push=-5e3)
path = nonlinear(model, to=2, steps=3, geometry="small", file="run.h5")
save({"static": static(model), "path": path}, "both.h5")
"""


def run(folder, code):
    done = subprocess.run([sys.executable, "-c", code], cwd=folder, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr


def test_results_open_without_their_plugin_which_is_never_imported(bars, tmp_path, monkeypatch):
    (tmp_path / "pads.py").write_text(PLUGIN)
    save(bars, tmp_path / "bars.h5")
    run(tmp_path, "from pads import Pad" + SCRIPT)
    monkeypatch.syspath_prepend(tmp_path)
    both, streamed = load(tmp_path / "both.h5"), load(tmp_path / "run.h5")
    assert "pads" not in sys.modules
    sag = -30e3 / (1e6 + 2e7 * (1 + 0.5**0.5))
    for result, factor in (
        (both["static"], 1),
        (both["path"].step(1), 2 / 3),
        (streamed.step(1), 2 / 3),
    ):
        assert result.displacement(0, "uz swell") == pytest.approx(factor * sag * np.array([1, -1]))
        assert result.forces("pad")["force"] == pytest.approx(1e6 * factor * sag)
        assert result.forces("pad")["down"].tolist() == [True]
        assert result.reaction(None, "fz").sum() == pytest.approx(factor * (30e3 + 1e6 * sag))
    assert both["static"].equilibrium()["fz"][0] == pytest.approx(-30e3)
    for analysis in (static, nonlinear):
        with pytest.raises(UnsupportedError, match=r"Pad is not installed\. Install pads"):
            analysis(streamed.model)
    with pytest.raises(FileError, match="Copy the file"):
        save(streamed, tmp_path / "lossy.h5")
    assert (
        "Pad is not installed"
        in CliRunner().invoke(main, ["info", str(tmp_path / "run.h5")]).output
    )
    save(streamed.model, tmp_path / "passed on.h5")
    check = f"assert abs(static(load('passed on.h5')).displacement(0, 'uz') - {sag}) < 1e-12"
    run(tmp_path, "import pads\n" + SCRIPT.split("model =")[0] + check)


class Plain(Element):
    """No dataclass, and its constructor changes what it is given."""

    shapes, dofs = ("vertex",), ("uz",)

    def __init__(self, flexibility):
        self.k = 1 / flexibility

    def stiffness(self, cells):
        return np.full((len(cells), 1, 1), self.k)


@dataclasses.dataclass(frozen=True, eq=False)
class Doubled(fem_elements.Elastic):
    def __post_init__(self):
        self._set(E=2 * self.E)
        super().__post_init__()


def test_a_script_s_own_elements_and_laws_save(bars, again):
    bars.add(Plain(1e-7), [[0]])
    bars.add(fem_elements.Spring(uz=Doubled(3e6)), [[0]])
    sag = -25e3 / (1e7 + 6e6 + 2e7 * (1 + 0.5**0.5))
    assert static(again(bars)).displacement(0, "uz") == pytest.approx(sag)


def test_an_element_that_has_changed_its_dofs_gives_the_saved_answers(bars, tmp_path, monkeypatch):
    bars.add(Plain(1e-7), [[0]])
    save(result := static(bars), tmp_path / "a.h5")
    monkeypatch.setattr(Plain, "dofs", ("swell",))
    with pytest.warns(KetaWarning, match="have changed"):
        assert_same(load(tmp_path / "a.h5").forces("left"), result.forces("left"))


def test_a_description_that_holds_code_warns_and_keeps_its_results(again):
    model = Model("xz")
    section = fem_elements.ISection(0.4, 0.2, 0.01, 0.01, residual=lambda y, z: 0 * y)
    model.add(fem_elements.Beam(section, Material(1e9, 0.3)), model.line((0, 0, 0), (2, 0, 0)), "b")
    model.fix(0, "all")
    model.load(1, fz=-3)
    with pytest.warns(KetaWarning, match="ISection holds a function as residual"):
        loaded = again(static(model))
    assert loaded.forces("b")["My"][0] == pytest.approx([6, 0], abs=1e-9)
    with pytest.raises(UnsupportedError, match="residual was code"):
        static(loaded.model)


# Bad files and failed writes


def edit_document(file, old, new):
    text = np.frombuffer(file.pop("document")[()].tobytes().replace(old, new), np.uint8)
    file.create_dataset("document", data=text).attrs["crc32"] = zlib.crc32(text)


def replaced(file, **options):
    del file["models/0/xyz"]
    file.create_dataset("models/0/xyz", **options)


def virtual(file):
    layout = h5py.VirtualLayout((4, 3), "f8")
    layout[:] = h5py.VirtualSource("other.h5", "xyz", (4, 3))
    file.create_virtual_dataset("more", layout)


@pytest.mark.parametrize(
    ("damage", "message"),
    [
        (lambda f: f.attrs.pop("format"), "not Keta's"),
        (lambda f: f.attrs.modify("format_version", 2), "version 2, newer"),
        (lambda f: f.__setitem__("more", h5py.ExternalLink("other.h5", "/")), "is a link"),
        (lambda f: f.__setitem__("more", h5py.SoftLink("/more")), "is a link"),
        (virtual, "links to another file"),
        (lambda f: replaced(f, shape=(4, 3), dtype="f8", external="other.bin"), "links to another"),
        (lambda f: replaced(f, shape=(10**15, 3), dtype="f8", chunks=(9, 3)), "declares the size"),
        (lambda f: replaced(f, data=np.ones((4, 3)), compression="gzip"), "not plain"),
        (lambda f: replaced(f, data=np.ones((4, 3))), "has changed"),
        (lambda f: f.pop("results/0/displacements"), "lacks the dataset"),
        (lambda f: edit_document(f, b'"shape":[4,3]', b'"shape":[4000000000000,3]'), "damaged"),
        (lambda f: edit_document(f, b'"values":[1,2,3]', b'"values":[1,2,-9]'), "no node -9"),
        (lambda f: edit_document(f, b'"kind":"state"', b'"kind":"creep"'), "'creep'.*Upgrade"),
    ],
)
def test_a_bad_file_says_what_is_wrong(bars, tmp_path, damage, message):
    save(static(bars), tmp_path / "a.h5")
    with h5py.File(tmp_path / "a.h5", "r+") as file:
        damage(file)
    with pytest.raises(FileError, match=message):
        load(tmp_path / "a.h5")


def test_missing_foreign_and_truncated_files(bars, tmp_path):
    save(bars, path := tmp_path / "a.h5")
    whole = path.read_bytes()
    cases = [(b"", "not an HDF5"), (pickle.dumps(bars.xyz), "not an HDF5")]
    for data, message in cases + [(whole[:n], "truncated") for n in (20, len(whole) // 2, -1)]:
        path.write_bytes(data)
        with pytest.raises(FileError, match=message):
            load(path)
        outcome = CliRunner().invoke(main, ["info", str(path)])
        assert outcome.exit_code == 1 and message in outcome.output
    with pytest.raises(FileError, match="No such file"):
        load(tmp_path / "none.h5")


def test_a_type_s_name_reaches_only_descriptions(bars, tmp_path):
    save(bars, tmp_path / "a.h5")
    with h5py.File(tmp_path / "a.h5", "r+") as file:
        edit_document(file, b'"type":"Truss"', b'"type":"Fraction","module":"fractions"')
    with pytest.raises(UnsupportedError, match="Fraction is not installed"):
        static(load(tmp_path / "a.h5"))


def test_a_failed_write_leaves_the_old_file_whole(bars, tmp_path):
    save(bars, path := tmp_path / "a.h5")
    before = path.read_bytes()
    with pytest.raises(FileError, match="Cannot save <function"):
        save({"model": bars, "code": run}, path)
    with pytest.raises(FileError, match="Cannot write"):
        save(bars, tmp_path / "no folder" / "a.h5")
    with pytest.raises(FileError, match=r"save\(result, path\)"):
        save(path, bars)
    assert path.read_bytes() == before and list(tmp_path.iterdir()) == [path]


@pytest.mark.skipif(sys.platform == "win32", reason="needs a limit on the size of files")
def test_a_full_disk_leaves_the_old_file_whole(bars, tmp_path):
    save(bars, path := tmp_path / "a.h5")
    before = path.read_bytes()
    code = """
        import resource, numpy, pytest, fem_core, fem_plugins
        save = fem_plugins.save
        resource.setrlimit(resource.RLIMIT_FSIZE, (100_000, 100_000))
        with pytest.raises(fem_core.FileError, match="too large"):
            save(numpy.ones(100_000), "a.h5")
    """
    run(tmp_path, textwrap.dedent(code))
    assert path.read_bytes() == before and list(tmp_path.iterdir()) == [path]


def test_info_summarises_every_result(results, tmp_path):
    save(results, tmp_path / "a.h5")
    outcome = CliRunner().invoke(main, ["info", str(tmp_path / "a.h5")])
    assert outcome.exit_code == 0, outcome.output
    for words in (
        "format version 1",
        "Catenary",
        "['stages']['braced']",
        repr(results["buckling"]),
    ):
        assert words in outcome.output
