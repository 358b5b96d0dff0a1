"""Rewrite the generated pages: the API reference with its record, and the verification table."""

import argparse
import functools
import importlib
import inspect
import re
from collections.abc import Collection, Iterator
from pathlib import Path

from fem_benchmarks.runner import as_table, run, tally
from fem_core import Description, Result
from fem_core.base import registry

DOCS = Path(__file__).resolve().parent
RECORD = DOCS.parent / "tests" / "product" / "public_api.txt"
BENCHMARKS = "\n## Benchmarks\n"
PAPERS = [f"fem_benchmarks.{name}" for name in ("komatsu", "nakamura", "mikami", "oikawa", "inaba")]
PACKAGES = ["fem_core", "fem_elements", "fem_analyses", "fem_plugins", "fem_benchmarks", *PAPERS]
# Classes that also serve Keta's own layers, and the members of them that users may rely on.
ONLY = {
    "System": ("labels", "free", "loading", "stiffness", "geometric_stiffness", "mass", "inertia"),
    "Newton": ("solve",),
    "Linearisation": ("tangent", "committed", "advance", "after"),
    "Matrix": ("is_symmetric", "symmetric_part", "diagonal", "plus", "factor", "to_scipy"),
    "State": (),
    "ABD": (),
    "Laminate": ("thickness",),
    "Ply": (),
    "RolledResidual": (),
    "WeldedResidual": (),
}
INTERNAL = (
    *("caution", "dof_names", "key", "cell_rows"),
    *("law_name", "check_contract", "no_strain", "checked_update", "state_parts", "state_columns"),
    *("repeated", "at_points", "start_error"),
)
CONTRACTS = ("Element", "EnergyElement", "Law")
RETURNED = (
    "Group",
    "Cells",
    "Deck",
    "DeckError",
    "Envelope",
    "Extrusion",
    "InfluenceLine",
    "MeshFile",
)


def public() -> Iterator[tuple[str, str, object]]:
    """Every public function, class and member: its package, its dotted name, and itself."""
    for package in PACKAGES:
        module = importlib.import_module(package)
        for name in sorted(module.__all__, key=str.lower):
            thing = getattr(module, name)
            yield package, name, thing
            if inspect.isclass(thing):
                yield from ((package, f"{name}.{key}", value) for key, value in members(thing))


def members(cls: type) -> Iterator[tuple[str, object]]:
    """A class's public members, but for those that it has from another public class."""
    exported = {
        getattr(module, name) for module in map(importlib.import_module, PACKAGES)
        for name in module.__all__ if inspect.isclass(getattr(module, name))
    }  # fmt: skip
    bases = [base for base in cls.__mro__[1:] if base in exported]
    if any(base.__name__ in CONTRACTS for base in bases) and cls.__name__ not in CONTRACTS:
        return
    kinds = (property, functools.cached_property, classmethod, staticmethod)
    found = {}
    for owner in reversed([each for each in cls.__mro__ if each.__module__.startswith("fem_")]):
        found |= {key: value for key, value in vars(owner).items() if not key.startswith("_")}
    for key, value in found.items():
        inherited = any(inspect.getattr_static(base, key, None) is value for base in bases)
        wanted = key in ONLY.get(cls.__name__, [key]) and key not in INTERNAL and not inherited
        if wanted and (inspect.isfunction(value) or isinstance(value, kinds)):
            yield key, getattr(cls, key)


def signature(thing: object) -> str:
    """The parameters without annotations; nothing for an attribute or a class that Keta makes."""
    if inspect.isclass(thing) and (
        issubclass(thing, Result | Exception) or thing.__name__ in RETURNED
    ):
        return ""
    if not callable(thing) or thing is Description:
        return ""
    found = inspect.signature(thing)
    plain = [p.replace(annotation=p.empty) for p in found.parameters.values() if p.name != "self"]
    text = str(found.replace(parameters=plain, return_annotation=found.empty))
    return re.sub(r"=<[^>]*>|=[A-Z]\w*\([^()]*\)", "=...", text)


def record() -> list[str]:
    """One line for each public name."""
    return [f"{package}.{name}{signature(thing)}" for package, name, thing in public()]


def reference() -> str:
    """The API reference, from the docstrings."""
    lines, current = (
        ["# API reference\n", "Generated from the docstrings by `docs/generate.py`.\n"],
        "",
    )
    shown = []
    for package, name, thing in public():
        if any(thing is other for other in shown):  # a member that several classes inherit
            continue
        shown.append(thing)
        if package != current:
            lines.append(f"## {(current := package)}\n")
        lines.append(f"{'####' if '.' in name else '###'} {name}\n")
        if text := signature(thing):
            lines.append(f"`{name.rpartition('.')[2]}{text}`\n")
        if not isinstance(thing, Collection) and (doc := inspect.getdoc(thing)):
            lines.append(_markdown(doc) + "\n")
    return "\n".join(lines)


def verification() -> str:
    """The page's own prose, and under its heading `BENCHMARKS` the table of every check."""
    prose = (DOCS / "verification.md").read_text("utf-8").partition(BENCHMARKS)[0]
    done = {p.name: run(p.name) for p in registry.installed("benchmarks") if p.package == "keta"}
    lines = [
        prose + BENCHMARKS,
        "The output of `keta verify`, laid out by `python docs/generate.py --verification`.",
        'A row marked "shown" is not reproduced or is for information, and counts neither way.\n',
        "| Benchmark | Pass | Miss | Shown |\n|---|---|---|---|",
        *(
            "| [{0}](#{0}) | {pass} | {miss} | {shown} |".format(n, **tally(c))
            for n, c in done.items()
        ),
    ]
    for name, checks in done.items():
        table, notes = as_table(name, checks)
        lines += [f"\n### {name}\n", _row(table), "|---" * len(table) + "|"]
        lines += [_row(row.values()) for row in table.rows()]
        lines += ["", *(f"{number}. {note}" for number, note in enumerate(notes, 1))]
    return "\n".join(lines) + "\n"


def _row(values) -> str:
    words = (f"{v:.6g}" if isinstance(v, float) else v.replace("|", r"\|") for v in values)
    return f"| {' | '.join(words)} |"


def _markdown(doc: str) -> str:
    """Turn a docstring's sections, such as Args, into lists."""

    def section(match: re.Match) -> str:
        body = re.sub(r"\n {8,}", " ", match[2])
        return f"{match[1]}:\n" + re.sub(r"\n {4}([^:\n]+):", r"\n- `\1`:", body)

    return re.sub(r"^(Args|Attributes|Raises):((?:\n {4}.*)+)", section, doc, flags=re.MULTILINE)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--verification", action="store_true", help="run every benchmark too")
    if parser.parse_args().verification:
        (DOCS / "verification.md").write_text(verification(), "utf-8")
    (DOCS / "api.md").write_text(reference(), "utf-8")
    RECORD.write_text("\n".join(record()) + "\n", "utf-8")
