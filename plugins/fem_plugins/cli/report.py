"""`keta report`."""

from pathlib import Path
from typing import Any

import click

from fem_core import FileError
from fem_core.base import registry
from fem_plugins.formats import hdf5 as storage
from fem_plugins.views.report.report import write_report


@click.command()
@click.argument("file", type=click.Path(exists=True, dir_okay=False, path_type=Path))
@click.option(
    "-o",
    "--output",
    type=click.Path(dir_okay=False, path_type=Path),
    help="The page to write. By default FILE with the ending .html.",
)
@click.option("--title", help="The page's heading. By default the file's name.")
def report(file: Path, output: Path | None, title: str | None) -> None:
    """Write a model or its results as one HTML page.

    FILE is a saved model or result, or a deck, which is run first. The page works offline, and
    has the model's summary, an equilibrium check, tables, and a 3D view to turn.
    """
    page = output or file.with_suffix(".html")
    if page.exists() and page.samefile(file):
        raise FileError(f"The report would overwrite {file}. Give another name with --output.")
    if not page.resolve().parent.is_dir():
        raise FileError(f"Cannot write {page}: there is no folder {page.parent}. Make it first.")
    write_report(_contents(file), page, title=title or file.name)
    click.echo(f"Wrote {page}")


def _contents(file: Path) -> Any:
    """The results that a file holds or asks for, or else its model."""
    found = registry.format_for(file, "read")
    if found is storage.FORMAT:
        return storage.load(file)
    assert found.read is not None
    return (found.run and found.run(file)) or found.read(file)
