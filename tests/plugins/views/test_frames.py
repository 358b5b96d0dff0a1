"""Views and files serve results of classes that they have never heard of."""

import ast
import inspect
from pathlib import Path

import meshio
import numpy as np
import pytest
from numpy.testing import assert_allclose

import fem_plugins
from fem_core import Element, Frames, KetaWarning, ModelError, Result, Series, System, Table
from fem_plugins import (
    load,
    plot_contour,
    plot_deformed,
    plot_mode,
    plot_path,
    save,
    write_paraview,
    write_report,
)

ROOT = Path(fem_plugins.__file__).parent
VIEWS = [*(ROOT / "views").rglob("*.py"), *(ROOT / "formats" / "paraview").glob("*.py")]
VIEWS += [ROOT / "contents.py", ROOT / "forces.py"]


def descendants(kind):
    return {kind.__name__}.union(*map(descendants, kind.__subclasses__()))


@pytest.mark.parametrize("path", VIEWS, ids=lambda path: path.relative_to(ROOT).as_posix())
def test_no_view_knows_a_type_of_result_or_element(path):
    import fem_analyses
    import fem_elements

    classes = descendants(Result) | descendants(Element)
    for package in (fem_analyses, fem_elements):
        classes |= {name for name, _ in inspect.getmembers(package, inspect.isclass)}
    for node in ast.walk(ast.parse(path.read_text("utf-8"))):
        if isinstance(node, ast.Import | ast.ImportFrom):
            assert not any(name in ast.unparse(node) for name in ("fem_analyses", "fem_elements"))
        if isinstance(node, ast.Call) and ast.unparse(node.func) in ("isinstance", "issubclass"):
            named = {ast.unparse(part).rpartition(".")[2] for part in ast.walk(node.args[1])}
            assert not named & classes, ast.unparse(node)


class Sags(Result):
    """The node of three bars at the depths 1 and 3, as steps or as modes."""

    def __init__(self, model, kind):
        super().__init__(System(model), [0.0, 0.0])
        self.kind = kind

    def sag(self, index):
        return Result(self.system, [0.0, (-1.0, -3.0)[index]])

    @property
    def frames(self):
        heat = np.outer([1.0, 2.0], np.arange(4))
        return Frames(self.kind, 2, self.sag, np.array([7.0, 9.0]), "age", fields={"heat": heat})

    def summary(self):
        return Table({"sags": [2]}, "Of my own")


def itself_and_reloaded(result, folder):
    with pytest.warns(KetaWarning, match="Sags will load with only its frames"):
        save(result, folder / "a.h5")
    save(load(folder / "a.h5"), folder / "b.h5")
    return result, load(folder / "b.h5")


@pytest.mark.parametrize("kind", ["step", "mode"])
def test_a_new_class_is_saved_drawn_exported_and_reported(three_bars, tmp_path, kind):
    caption = f"{kind.capitalize()} 1, age 9"
    for result in itself_and_reloaded(Sags(three_bars, kind), tmp_path):
        drawn = plot_mode(result, 1) if kind == "mode" else plot_deformed(result)
        assert drawn.get_title().startswith(caption)
        assert plot_contour(result, "heat", **{kind: 1}).get_title().startswith("heat from 0 to 6")
        grid = meshio.read(write_paraview(result, tmp_path / "a.pvd")[-1])
        assert grid.point_data["displacement"][0, 2] == -3 and grid.field_data["age"] == 9
        assert_allclose(grid.point_data["heat"], [0, 2, 4, 6])
        write_paraview(result, tmp_path / "a.vtu")
        write_report(result, tmp_path / "a.html")
        page = (tmp_path / "a.html").read_text("utf-8")
        assert caption in page and "Of my own" in page


def test_steps_of_a_new_class_give_a_curve(three_bars, tmp_path):
    for result in itself_and_reloaded(Sags(three_bars, "step"), tmp_path):
        assert plot_path(result).lines[0].get_xydata().tolist() == [[7, -1], [9, -3]]
    assert_allclose(result.force_history("bars", "N")[:, 1], [1e3, 3e3])


def test_a_vector_field_of_a_series_is_kept_and_shown_by_its_length(three_bars, tmp_path):
    speed = np.outer(np.arange(4), (3.0, 0.0, 4.0))[None]
    linear = Result(System(three_bars), [0.0, -1.0])
    series = Series(linear.system, [linear.state], [0], fields={"speed": speed})
    save(series, tmp_path / "a.h5")
    series = load(tmp_path / "a.h5")
    assert plot_contour(series, "speed").get_title().startswith("speed from 0 to 15")
    write_report(series, tmp_path / "a.html")
    assert '"speed"' in (tmp_path / "a.html").read_text("utf-8")


def test_frames_that_break_the_contract_are_named(three_bars):
    class Listed(Result):
        frames = (1, 2)

    with pytest.raises(ModelError, match=r"Listed\.frames gave \(1, 2\)"):
        plot_deformed(Listed(System(three_bars), [0.0, 0.0]))

    class Bare(Sags):
        def sag(self, index):
            return self.state

    with pytest.raises(ModelError, match=r"Bare\.sag gave a State"):
        plot_deformed(Bare(three_bars, "step"))
    three_bars.add_nodes([(5, 0, 5)])
    with pytest.raises(ModelError, match="'heat' has 4 rows for 5 nodes"):
        plot_deformed(Sags(three_bars, "step"))
