"""What installed packages provide through entry points, Keta's own included."""

from dataclasses import dataclass
from importlib import metadata
from pathlib import Path
from typing import Any

from fem_core.base.errors import FileError, KetaError, listing, unknown, warn
from fem_core.base.files import Format

KINDS = ("elements", "cells", "formats", "benchmarks", "commands")
"""Each is the entry-point group `keta.<kind>`."""


class PluginError(KetaError):
    """A plugin cannot be used."""


@dataclass(frozen=True)
class Plugin:
    """One entry point.

    Attributes:
        package: the distribution that provides it.
        shadowed_by: the distribution that keeps this name, if another claims it too.
    """

    kind: str
    name: str
    package: str
    entry: metadata.EntryPoint
    shadowed_by: str | None = None

    def load(self) -> Any:
        """Import it. Any failure becomes a `PluginError`."""
        try:
            return self.entry.load()
        except (Exception, SystemExit) as error:
            raise PluginError(
                f"The plugin {self.name!r} of package {self.package} failed to import: "
                f"{type(error).__name__}: {error}. Repair or uninstall that package."
            ) from error


def installed(kind: str) -> list[Plugin]:
    """Every plugin of a kind, by name. Keta keeps a contested name, else the first package does."""
    entries = [
        (e.dist.name if e.dist else "?", e) for e in metadata.entry_points(group=f"keta.{kind}")
    ]
    entries.sort(key=lambda found: (found[1].name, found[0] != "keta", found[0]))
    owners: dict[str, str] = {}
    plugins = []
    for package, entry in entries:
        plugins.append(Plugin(kind, entry.name, package, entry, owners.get(entry.name)))
        owners.setdefault(entry.name, package)
    return plugins


def load(kind: str, name: str) -> Any:
    """The plugin of a name, with a warning if several packages claim it."""
    plugins = installed(kind)
    claims = [plugin for plugin in plugins if plugin.name == name]
    if not claims:
        raise unknown(kind.removesuffix("s"), name, dict.fromkeys(p.name for p in plugins))
    if len(claims) > 1:
        warn(
            f"The packages {listing(p.package for p in claims)} all provide {name!r}. "
            "The first is used."
        )
    return claims[0].load()


def format_for(path: str | Path, action: str) -> Format:
    """The installed format that can "read", "write" or "run" a file with this ending."""
    suffixes: list[str] = []
    problems = ""
    for plugin in sorted(installed("formats"), key=lambda plugin: plugin.package != "keta"):
        try:
            found = plugin.load()
        except PluginError as error:
            problems += f" {error}"
            continue
        if plugin.shadowed_by is None and getattr(found, action, None) is not None:
            if str(path).lower().endswith(tuple(found.suffixes)):
                return found
            suffixes += found.suffixes
    raise FileError(
        f"Cannot {action} {path}: give a file that ends in {listing(suffixes, 30)}.{problems}"
    )
