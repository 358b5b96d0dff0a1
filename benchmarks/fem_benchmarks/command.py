"""`keta verify`."""

import json
import math
from pathlib import Path

import click

from fem_benchmarks.check import Check
from fem_benchmarks.runner import as_table, run, tally, verdict
from fem_core import KetaError
from fem_core.base import registry, unknown


@click.command()
@click.argument("names", nargs=-1)
@click.option("--json", "as_json", is_flag=True, help="Print the checks as JSON instead of tables.")
@click.option("--report", type=click.Path(path_type=Path), help="Also write them as one HTML page.")
@click.option("--list", "list_only", is_flag=True, help="Only list the benchmarks' names.")
def verify(names: tuple[str, ...], as_json: bool, report: Path | None, list_only: bool) -> None:
    """Compare Keta with closed forms and publications.

    Runs the benchmarks NAMES, or all of them, and prints each reference, Keta's value, the
    difference and the tolerance. Exits with status 1 if any check misses. A row marked "shown"
    is not reproduced or is for information, and counts neither way.
    """
    known = list(dict.fromkeys(plugin.name for plugin in registry.installed("benchmarks")))
    for name in names:
        if name not in known:
            raise unknown("benchmark", name, known)
    if list_only:
        click.echo("\n".join(known))
        return
    chosen = list(dict.fromkeys(names)) or known
    done: dict[str, list[Check]] = {}
    for number, name in enumerate(chosen, 1):
        click.echo(f"[{number}/{len(chosen)}] {name}", err=True)
        try:
            done[name] = run(name)
        except KetaError as error:  # one benchmark that fails must not hide the others
            click.echo(f"Error in {name}: {error}", err=True)
            done[name] = [Check("the benchmark runs", 1, math.nan, 0, note=str(error))]
        if not as_json:
            click.echo(_text(name, done[name]))
    counts = tally([check for checks in done.values() for check in checks])
    if as_json:
        rows = [_row(name, check) for name, checks in done.items() for check in checks]
        click.echo(
            json.dumps({"passed": not counts["miss"], "counts": counts, "checks": rows}, indent=1)
        )
    else:
        click.echo(verdict(counts))
    if report is not None:
        from fem_benchmarks.page import write_page

        write_page(done, report)
    if counts["miss"]:
        raise SystemExit(1)


def _text(name: str, checks: list[Check]) -> str:
    table, notes = as_table(name, checks)
    return "\n".join([table.text(), *(f"  [{i}] {note}" for i, note in enumerate(notes, 1)), ""])


def _row(benchmark: str, check: Check) -> dict[str, object]:
    numbers = {
        key: getattr(check, key) for key in ("reference", "value", "difference", "tolerance")
    }
    return {
        "benchmark": benchmark,
        "name": check.name,
        **{
            key: float(v) if v is not None and math.isfinite(v) else None
            for key, v in numbers.items()
        },
        "absolute": bool(check.absolute),
        "status": check.status,
        "note": check.note,
    }
