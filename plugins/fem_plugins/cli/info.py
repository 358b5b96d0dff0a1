"""`keta info`."""

from collections import Counter
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import click

from fem_core import FileError, Model, Table
from fem_core.base import SHOWN_ROWS, listing, registry
from fem_plugins.contents import kind_of
from fem_plugins.formats.hdf5 import FORMAT, load
from fem_plugins.formats.hdf5.absent import type_name, why_absent
from fem_plugins.formats.hdf5.container import SIGNATURE, blaming, opening
from fem_plugins.formats.hdf5.models import CALLS
from fem_plugins.formats.meshes.reading import READERS, read_mesh


@click.command()
@click.argument("file", type=click.Path(exists=True, dir_okay=False, path_type=Path))
def info(file: Path) -> None:
    """Summarise a saved model or result, a deck or a mesh."""
    with blaming(file), file.open("rb") as stream:
        saved = stream.read(len(SIGNATURE)) == SIGNATURE and file.suffix.lower() not in READERS
        if saved or file.suffix.lower() in FORMAT.suffixes:
            with opening(stream) as container:
                heading = f"format version {container.version}, written by {container.written_by}"
            click.echo(f"{file}: {heading}")
    if saved:
        content = load(file)
    elif file.suffix.lower() in READERS:
        click.echo(read_mesh(file).summary())
        return
    else:
        content = _read_other(file)
    for paragraph in _paragraphs(content, "", []):
        click.echo(f"\n{paragraph}")


def _read_other(file: Path) -> Any:
    try:
        read: Any = registry.format_for(file, "read").read
    except FileError as error:
        raise FileError(f"{error} A mesh ends in {listing(READERS, 20)}.") from None
    return read(file)


def _paragraphs(content: Any, name: str, shown: list[str]) -> Iterator[str]:
    """Each part's summary, after its model's unless that has just been shown."""
    if (kind := kind_of(content)) == "case":
        content = {frame.label: frame.result for frame in content.frames}
    if isinstance(content, dict | list | tuple):
        for key, each in content.items() if isinstance(content, dict) else enumerate(content):
            yield from _paragraphs(each, f"{name}[{key!r}]", shown)
        return
    if kind or isinstance(content, Model):
        text = _model(content if isinstance(content, Model) else content.model)
        if [text] != shown[-1:]:
            shown.append(text)
            yield text
    if not isinstance(content, Model):
        steps = f" of {len(content.frames)} steps" if kind == "step" else ""
        yield f"{name} {type(content).__name__}{steps}\n{content!r}".lstrip()


def _model(model: Model) -> str:
    groups = model.groups.values()
    absent = filter(None, (why_absent(group.element) for group in groups))
    columns = {
        "group": list(model.groups),
        "element": [type_name(group) for group in groups],
        "shape": [group.shape for group in groups],
        "cells": [len(group) for group in groups],
    }
    plane = f" in the {model.plane} plane" if model.plane else ""
    calls = Counter(CALLS[type(each)] for each in (*model.constraints, *model.loads))
    lines = [
        Table(columns, f"Model of {len(model.nodes)} nodes{plane}").text(SHOWN_ROWS),
        f"Constraints and loads: {listing(f'{n} {call}' for call, n in calls.items())}",
        f"Load cases: {listing(model.cases, 30)}",
        f"Combinations: {listing(model.combinations, 30)}",
        f"Node sets: {listing(model.node_sets, 30)}",
        *dict.fromkeys(f"Saved answers only: {reason}." for reason in absent),
    ]
    return "\n".join(lines)
