"""The `keta` command. Its subcommands come from the entry-point group `keta.commands`."""

import io
import sys
import warnings
from pathlib import Path
from typing import Any

import click

from fem_core import Element, Format, KetaError, KetaWarning, ReferenceCell, Table
from fem_core.base import registry

ABILITIES = {
    "static": "stiffness",
    "buckling": "geometric_stiffness",
    "modal": "mass",
    "nonlinear": "respond",
    "events": "events",
    "inelastic": "reduced_stiffness",
    "outputs": "outputs",
}


class _Commands(click.Group):
    """Imports only the subcommand that is run, and turns a user's mistake into one message."""

    def main(self, *arguments: Any, **options: Any) -> Any:
        # Redirected output on Windows has a code page that lacks most Greek and Japanese letters.
        for stream in (sys.stdout, sys.stderr):
            if isinstance(stream, io.TextIOWrapper):
                stream.reconfigure(errors="backslashreplace")
        return super().main(*arguments, **options)

    def list_commands(self, ctx: click.Context) -> list[str]:
        return list(dict.fromkeys(plugin.name for plugin in registry.installed("commands")))

    def get_command(self, ctx: click.Context, cmd_name: str) -> click.Command | None:
        if cmd_name not in self.list_commands(ctx):
            return None
        try:
            return registry.load("commands", cmd_name)
        except registry.PluginError as error:
            return _broken(cmd_name, error)

    def invoke(self, ctx: click.Context) -> Any:
        with warnings.catch_warnings():  # the command has the process to itself
            warnings.simplefilter("default", KetaWarning)
            warnings.showwarning = lambda message, *_, **__: click.echo(
                f"Warning: {message}", err=True
            )
            try:
                return super().invoke(ctx)
            except KetaError as error:
                raise click.ClickException(str(error)) from error


@click.group(cls=_Commands, context_settings={"help_option_names": ["-h", "--help"]})
@click.version_option(package_name="keta", prog_name="keta")
def main() -> None:
    """Finite elements for the stability and ultimate strength of structures."""


@click.command()
def plugins() -> None:
    """List the installed elements, cells, file formats, benchmarks and commands.

    Each comes with its package and what it supports. One that fails to import, or whose name
    another package has taken, is listed with the reason.
    """
    for kind in registry.KINDS:
        found = registry.installed(kind)
        columns = {
            "name": [plugin.name for plugin in found],
            "package": [plugin.package for plugin in found],
            "supports": [_supports(plugin) for plugin in found],
        }
        click.echo(Table(columns, kind.capitalize()).text() + "\n")


@click.command()
@click.argument("source", type=click.Path(path_type=Path, exists=True, dir_okay=False))
@click.argument("target", type=click.Path(path_type=Path, dir_okay=False))
def convert(source: Path, target: Path) -> None:
    """Write the model in SOURCE as TARGET, in the formats that their endings name.

    Only the model and its load cases are carried over: no results, and no analysis steps.
    """
    if source.resolve() == target.resolve():
        raise click.UsageError("SOURCE and TARGET are one file. Give another target.")
    read: Any = registry.format_for(source, "read").read
    write: Any = registry.format_for(target, "write").write
    write(read(source), target)


def _supports(plugin: registry.Plugin) -> str:
    if plugin.shadowed_by is not None:
        return f"NOT USED: name conflict with package {plugin.shadowed_by}"
    try:
        found = plugin.load()
    except registry.PluginError as error:
        return f"BROKEN: {error}"
    if plugin.kind == "elements":
        if not (isinstance(found, type) and issubclass(found, Element)):
            return "BROKEN: not a subclass of fem_core.Element"
        shapes = [getattr(shape, "name", shape) for shape in getattr(found, "shapes", ())]
        own = [word for word, name in ABILITIES.items() if found.provides(name)]
        return f"{', '.join(own)} on {', '.join(shapes)}"
    if plugin.kind == "cells":
        if not isinstance(found, ReferenceCell):
            return "BROKEN: not a fem_core.ReferenceCell"
        return f"{len(found.nodes)} nodes in {found.dimension} dimensions"
    if isinstance(found, Format):
        actions = [action for action in ("read", "write", "run") if getattr(found, action)]
        return f"{', '.join(actions)} {' '.join(found.suffixes)}"
    return (found.__doc__ or "").strip().split("\n")[0]


def _broken(name: str, error: KetaError) -> click.Command:
    def fail(**_: Any) -> None:
        raise error

    rest = click.Argument(["rest"], nargs=-1, type=click.UNPROCESSED)
    settings = {"ignore_unknown_options": True}
    return click.Command(name, settings, fail, [rest], help=f"Unavailable. {error}")
