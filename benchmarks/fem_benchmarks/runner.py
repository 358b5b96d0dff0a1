"""Running a benchmark, and laying out its checks."""

from collections.abc import Sequence

from fem_benchmarks.check import Check
from fem_core import Table
from fem_core.base import registry, reporting


def run(name: str) -> list[Check]:
    """The checks of one installed benchmark."""
    checks = []
    with reporting(name) as report:
        for check in registry.load("benchmarks", name)():
            checks.append(check)
            report(f"{len(checks)} checks done")
    return checks


def tally(checks: Sequence[Check]) -> dict[str, int]:
    """How many checks have each status."""
    statuses = [check.status for check in checks]
    return {status: statuses.count(status) for status in ("pass", "miss", "shown")}


def verdict(counts: dict[str, int]) -> str:
    """A tally in words."""
    return "{pass} passed, {miss} missed, {shown} shown only.".format_map(counts)


def as_table(title: str, checks: Sequence[Check]) -> tuple[Table, list[str]]:
    """A table of checks, and the notes that it refers to by number."""
    notes = list(dict.fromkeys(check.note for check in checks if check.note))
    columns = {
        "check": [check.name for check in checks],
        "reference": [float(check.reference) for check in checks],
        "Keta": [float(check.value) for check in checks],
        "difference": [_amount(check, check.difference, "+.3g") for check in checks],
        "tolerance": [_amount(check, check.tolerance, "g") for check in checks],
        "status": [check.status for check in checks],
        "note": [f"[{notes.index(check.note) + 1}]" if check.note else "" for check in checks],
    }
    return Table(columns, title), notes


def _amount(check: Check, value: float | None, style: str) -> str:
    if value is None:
        return "-"
    return format(value, style) if check.absolute else f"{100 * value:{style}} %"
