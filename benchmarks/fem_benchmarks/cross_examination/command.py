"""`keta cross-examine`."""

import contextlib
import fnmatch
import inspect
import sys
from pathlib import Path

import click
import loky

from fem_benchmarks.cross_examination import report
from fem_benchmarks.cross_examination.families import FAMILIES
from fem_benchmarks.cross_examination.verdicts import GOOD, hear
from fem_benchmarks.cross_examination.workers import run, schedule
from fem_core.base import unknown

MOST_MODELS = 10_000_000


@click.command("cross-examine")
@click.argument("patterns", metavar="[FAMILIES]...", nargs=-1)
@click.option(
    "--models", "-n", type=click.IntRange(1, MOST_MODELS), default=10_000, help="[default: 10000]"
)
@click.option("--seed", type=click.IntRange(0), default=0, help="The first model's seed.")
@click.option("--workers", type=click.IntRange(1, 256), help="Processes; by default one per core.")
@click.option(
    "--limit",
    type=click.IntRange(1, 86_400),
    default=60,
    help="Seconds after which a model has hung.  [default: 60]",
)
@click.option("--replay", type=click.IntRange(0), help="Show this seed of one family in detail.")
@click.option("--save", type=click.Path(path_type=Path), help="Save the replayed models as HDF5.")
@click.option("--list", "list_only", is_flag=True, help="Only list the families.")
def cross_examine(
    patterns: tuple[str, ...],
    models: int,
    seed: int,
    workers: int | None,
    limit: int,
    replay: int | None,
    save: Path | None,
    list_only: bool,
) -> None:
    """Judge Keta's answers for awkward random models by independent methods.

    Examines the FAMILIES, which may be patterns such as "collapse*", or all of them. Exits with
    status 1 if a model is wrong with no warning, hangs or raises a raw exception, or if 1 % of
    the models are sound but refused or warned about.
    """
    names = _matching(patterns)
    if save is not None and replay is None:
        raise click.UsageError("--save writes the models of one seed. Give it with --replay.")
    if list_only:
        for name in names:
            summary = (inspect.getdoc(FAMILIES[name].examine) or "").partition("\n")[0]
            click.echo(f"{name}: {summary}")
        return
    if absent := [name for name in names if not FAMILIES[name].available()]:
        click.echo(f"Skipped, since the judge is not installed: {', '.join(absent)}", err=True)
    if not (names := [name for name in names if name not in absent]):
        raise click.UsageError("No family is left. Install its judge, or choose another.")
    if replay is not None:
        good = _replay(names, replay, save)
    else:
        good = _examine(schedule(names, models, seed), workers or loky.cpu_count(), limit)
    if not good:
        raise SystemExit(1)


def _matching(patterns: tuple[str, ...]) -> list[str]:
    for pattern in patterns:
        if not fnmatch.filter(FAMILIES, pattern):
            raise click.UsageError(str(unknown("family", pattern, FAMILIES)))
    return [name for name in FAMILIES if any(fnmatch.fnmatch(name, p) for p in patterns or "*")]


def _replay(names: list[str], seed: int, path: Path | None) -> bool:
    if len(names) != 1:
        raise click.UsageError(f"--replay takes one family, not {len(names)}. Give its name.")
    hearing = hear(names[0], seed)
    click.echo(report.details(names[0], hearing))
    if path is not None:
        from fem_plugins import save

        save(hearing.models, path)
    return hearing.verdict()[0] in GOOD


def _examine(models: list[tuple[str, int]], workers: int, limit: float) -> bool:
    findings = []
    with (
        contextlib.closing(run(models, workers, limit)) as coming,
        click.progressbar(
            coming, len(models), file=sys.stderr, hidden=not sys.stderr.isatty()
        ) as bar,
        contextlib.suppress(KeyboardInterrupt),
    ):
        for finding in bar:
            findings.append(finding)
    if findings:
        click.echo("\n".join([report.table(findings).text(), *report.failures(findings)]))
    if len(findings) < len(models):
        click.echo(f"Interrupted after {len(findings)} of {len(models)} models.")
        return False
    click.echo(report.conclusion(findings))
    return report.passed(findings)
