"""`keta run`."""

import json
import re
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any, NamedTuple

import click
import numpy as np

from fem_analyses.continuation import PathResult
from fem_analyses.dynamics.vibration import ModalResult, modal
from fem_analyses.linear.statics import static
from fem_analyses.stability.elastic import buckling
from fem_analyses.stability.modes import Modes
from fem_core import FileError, Model, Result
from fem_core.base import Ints, registry
from fem_core.contracts import TRANSLATIONS
from fem_plugins.formats.abaqus import FORMAT, read_deck
from fem_plugins.formats.abaqus.history.solving import is_complete
from fem_plugins.formats.abaqus.syntax.dialect import DIALECTS

_FILE = click.Path(path_type=Path, dir_okay=False)


class _Done(NamedTuple):
    """A step that has run; `nodes` are those that count toward its largest displacement."""

    name: str
    result: Result
    nodes: Ints | slice = slice(None)
    complete: bool = True


@click.command()
@click.argument("file", type=_FILE)
@click.option("--json", "as_json", is_flag=True, help="Print the steps as JSON instead of tables.")
@click.option("-o", "--output", type=_FILE, help="Save the results, as in results.h5.")
@click.option("--paraview", type=_FILE, help="Write a .vtu or .pvd file for each step.")
@click.option("--report", type=_FILE, help="Write the results as one HTML page.")
@click.option("--dialect", type=click.Choice(DIALECTS, False), help="Whose deck it is.")
@click.option("--case", "cases", multiple=True, help="Saved model: only this load case.")
@click.option("--buckling", "factors", type=click.IntRange(1), help="Saved model: so many factors.")
@click.option("--modal", "modes", type=click.IntRange(1), help="Saved model: so many frequencies.")
def run(
    file: Path,
    as_json: bool,
    output: Path | None,
    paraview: Path | None,
    report: Path | None,
    dialect: str | None,
    cases: tuple[str, ...],
    factors: int | None,
    modes: int | None,
) -> None:
    """Run an Abaqus or CalculiX deck, or a saved model.

    A deck runs its steps. A saved model runs a static analysis of each load case and combination,
    or what --buckling and --modal ask for. Saved results stand for their whole model, without any
    stages. Notes and warnings go to standard error. Exits with status 1 if a step fails or stops
    early; the steps before it are still printed and written.
    """
    _check_targets(file, {"--output": output, "--paraview": paraview, "--report": report})
    found = registry.format_for(file, "read")
    if found.run and (cases or factors or modes):
        raise click.UsageError("A deck says what to run. Leave out --case, --buckling, --modal.")
    if found is FORMAT:
        steps = _deck_steps(file, dialect)
    elif dialect:
        raise click.UsageError("--dialect is for decks. Leave it out.")
    elif found.run:
        steps = (_Done(name, result) for name, result in found.run(file).items())
    else:
        steps = _model_steps(file, cases, factors, modes)
    done: list[_Done] = []
    try:
        for step in steps:
            done.append(step)
    finally:  # what was reached is kept, whatever ends the run
        if done:
            try:
                _write({step.name: step.result for step in done}, file, output, paraview, report)
            finally:  # only after the files, which a failure to print must not cost
                _print(done, as_json)
    if done and not done[-1].complete:
        raise click.ClickException(f"Step {done[-1].name!r} stopped before its end.")


def _check_targets(file: Path, targets: dict[str, Path | None]) -> None:
    """Refuse now what would otherwise fail after a long run."""
    endings = {"--output": (".h5", ".hdf5"), "--paraview": (".vtu", ".pvd"), "--report": (".html",)}
    for option, path in targets.items():
        if path is None:
            continue
        if path.suffix.lower() not in endings[option] or path.resolve() == file.resolve():
            wanted = " or ".join(endings[option])
            raise FileError(
                f"{option} is {path}. Give a file, not the input, that ends in {wanted}."
            )
        if not path.parent.is_dir():
            raise FileError(f"{option} is {path}, but there is no such folder. Make it first.")


def _deck_steps(file: Path, dialect: str | None) -> Iterator[_Done]:
    deck = read_deck(file, dialect=dialect)
    if not deck.steps:
        raise FileError(f"{file} has nothing to run. Give it a *STEP.")
    for note in deck.notes:
        click.echo(f"Note: {note}", err=True)
    for step, result in deck.results():
        yield _Done(step.name, result, deck.nodes, is_complete(step, result))


def _model_steps(
    file: Path, cases: tuple[str, ...], factors: int | None, modes: int | None
) -> Iterator[_Done]:
    read: Any = registry.format_for(file, "read").read
    model: Model = read(file)
    names = list(cases or (*model.cases, *model.combinations))
    if factors:
        if not names:
            raise FileError(f"{file} has no load to buckle under. Save it with a load case.")
        for name in names:
            yield _Done(f"{name} (buckling)", buckling(model, name, modes=factors))
    if modes:
        if cases and not factors:
            raise click.UsageError("--modal takes no load. Leave out --case.")
        yield _Done("modal", modal(model, modes))
    if not factors and not modes:
        results = static(model, names) if names else {"no load": static(model)}
        yield from (_Done(name, result) for name, result in results.items())


def _print(done: list[_Done], as_json: bool) -> None:
    if as_json:
        click.echo(json.dumps({"steps": [_record(step) for step in done]}, indent=1))
        return
    for step in done:
        click.echo(f"{step.name}: {_kind(step.result)}\n{_text(step.result)}\n")


def _kind(result: Result) -> str:
    if not isinstance(result, Modes):
        return "static"
    return "modal" if isinstance(result, ModalResult) else "buckling"


def _text(result: Result) -> str:
    """A path's own summary lists its events, so its last displacements are added."""
    if isinstance(result, PathResult):
        return f"{result.summary()}\n{Result.summary(result)}"
    return result.summary().text()


def _record(step: _Done) -> dict[str, Any]:
    result: Any = step.result
    record: dict[str, Any] = {"name": step.name, "kind": _kind(result)}
    if record["kind"] != "static":
        values = "frequencies" if record["kind"] == "modal" else "factors"
        return record | {values: getattr(result, values).tolist()}
    largest = np.abs(result.system.dofs.at_nodes(result.state.u)[step.nodes, :3]).max(axis=0)
    record["max_displacement"] = dict(zip(TRANSLATIONS, largest.tolist(), strict=True))
    if isinstance(result, PathResult):
        record |= {
            "complete": step.complete,
            "stop": result.stop,
            "load_factor": float(result.factors[-1]),
            "ultimate": result.ultimate,
        }
    return record


def _write(
    results: Mapping[str, Result],
    file: Path,
    output: Path | None,
    paraview: Path | None,
    report: Path | None,
) -> None:
    if output is not None:
        from fem_plugins.formats.hdf5 import save

        save(dict(results), output)
    if paraview is not None:
        from fem_plugins.formats.paraview import write_paraview

        for number, (name, result) in enumerate(results.items(), 1):
            safe_name = re.sub(r"[^-0-9A-Za-z]+", "_", name)[:60]
            tag = f"-{number}-{safe_name}" if len(results) > 1 else ""
            write_paraview(result, paraview.with_stem(paraview.stem + tag))
    if report is not None:
        from fem_plugins.views.report import write_report

        write_report(dict(results), report, title=file.name)
