"""Text is true in Python, so every flag of the public API must refuse "false"."""

import inspect
import re
import runpy
from pathlib import Path

import pytest

from fem_analyses import buckling, influence_line, static
from fem_benchmarks import komatsu
from fem_core import Material, Model, ModelError, System, Table, at_rest
from fem_elements import Beam, ISection, PipeSection

GENERATE = runpy.run_path(str(Path(__file__).parents[2] / "docs" / "generate.py"))
RECORDS = ("Cells", "Group", "State", "Trial", "EffectiveLengths", "PanelBuckling")
CALLED_BY_KETA = (*GENERATE["CONTRACTS"], *RECORDS)
STEEL, PIPE = Material(210e9, 0.3, fy=355e6), PipeSection(0.2, 0.008)
GIRDER = ISection(1.5, 0.4, 0.01, 0.02)


def flags():
    for _, name, thing in GENERATE["public"]():
        is_error = inspect.isclass(thing) and issubclass(thing, Exception)
        if callable(thing) and not is_error and name.split(".")[0] not in CALLED_BY_KETA:
            for each in inspect.signature(thing).parameters.values():
                words = re.sub(r"\[.*\]", "", inspect.formatannotation(each.annotation))
                if isinstance(each.default, bool) or re.search(r"\bbool\b", words):
                    yield pytest.param(name, thing, each.name, id=f"{name}-{each.name}")


def column():
    model = Model()
    model.add(Beam(PIPE, STEEL), model.line((0, 0, 0), (4, 0, 0), 4), name="column")
    model.fix(0, "all")
    model.load(4, fx=-1e3)
    return model


ARGUMENTS = {
    "Model.self": column,
    "InfluenceLine.self": lambda: influence_line(column(), "column", reaction=(0, "my")),
    "influence_line.path": lambda: "column",
    "couple.section": lambda: [1, 2],
    "plot_contour.name": lambda: "uz",
    "plot_deformed.result": lambda: static(column()),
    "Matrix.self": lambda: System(column()).stiffness(),
    "system": lambda: System(column()),
    "state": lambda: at_rest(System(column())),
    "model": column,
    "result": lambda: buckling(column()),
    "bridge": lambda: komatsu.Bridge(30, 1.25, 5, GIRDER, GIRDER, STEEL),
    "section": lambda: PIPE,
    "material": lambda: STEEL,
    "table": lambda: Table({"x": [1, 2], "formula": [3, 4], "FE": [3, 4]}),
    "function": lambda: dict,
    "parameters": lambda: {"x": [1]},
    "suffixes": lambda: (".x",),
    "path": lambda: "model.inp",
    **dict.fromkeys(["name", "x"], lambda: "x"),
    **dict.fromkeys(["master", "node"], lambda: 4),
    **dict.fromkeys(["nodes", "reference", "value", "tolerance"], lambda: 1),
}
"""Sound values for the arguments that have no default, by "call.argument" or by argument."""
FURTHER = {
    "influence_line": {"reaction": (0, "my")},
    "InfluenceLine.envelope": {"axles": [1]},
}


@pytest.mark.parametrize(("name", "call", "flag"), list(flags()))
def test_a_flag_refuses_text(name, call, flag, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    given = {
        key: (ARGUMENTS.get(f"{name.split('.')[0]}.{key}") or ARGUMENTS[key])()
        for key, each in inspect.signature(call).parameters.items()
        if each.default is each.empty and each.kind is not each.VAR_KEYWORD and key != flag
    }
    with pytest.raises(ModelError, match=f"{flag} is 'false'"):
        call(**given | FURTHER.get(name, {}) | {flag: "false"})
