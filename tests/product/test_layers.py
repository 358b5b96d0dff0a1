"""The other packages use the core through the names that it publishes, as a stranger's would."""

import ast
import importlib
from pathlib import Path

import pytest

import fem_core


def imports_of_the_core(package):
    for path in Path(importlib.import_module(package).__file__).parent.rglob("*.py"):
        for node in ast.walk(ast.parse(path.read_text("utf-8"))):
            if isinstance(node, ast.Import):
                found = [(alias.name, None) for alias in node.names]
            elif isinstance(node, ast.ImportFrom):
                found = [(node.module, alias.name) for alias in node.names]
            else:
                continue
            yield from ((path.name, *pair) for pair in found if pair[0].startswith("fem_core"))


@pytest.mark.parametrize("package", ["fem_analyses", "fem_elements", "fem_plugins"])
def test_only_published_names_are_imported(package):
    found = list(imports_of_the_core(package))
    hidden = [
        (file, module, name)
        for file, module, name in found
        if module.count(".") > 1 or name not in importlib.import_module(module).__all__
    ]
    assert found
    assert hidden == []


def test_the_core_has_few_loose_modules():
    assert len(list(Path(fem_core.__file__).parent.glob("*.py"))) <= 3


@pytest.mark.parametrize(
    ("module", "name"),
    [
        ("fem_core.jit", "kernel"),
        ("fem_plugins.decks", "read_deck"),
        ("fem_plugins.plots", "plot_mode"),
    ],
)
def test_an_old_import_path_leads_to_the_same_thing(module, name):
    package = importlib.import_module(module.split(".")[0])
    assert getattr(importlib.import_module(module), name) is getattr(package, name)
