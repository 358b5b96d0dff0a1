"""The verification as one HTML page."""

import os
from collections.abc import Iterator, Mapping, Sequence

from fem_benchmarks.check import Check
from fem_benchmarks.runner import as_table, tally, verdict
from fem_plugins.views.report import page
from fem_plugins.views.report.page import tag

LEGEND = (
    "A check passes if its difference from the reference is within its tolerance. A row marked "
    '"shown" is not reproduced or is for information, and counts neither way.'
)


def write_page(
    checks_by_benchmark: Mapping[str, Sequence[Check]], path: str | os.PathLike[str]
) -> None:
    """Write every check with its reference, tolerance and note, under a tally of each benchmark."""
    counts = tally([check for checks in checks_by_benchmark.values() for check in checks])
    overview, sections = [], []
    for number, (name, checks) in enumerate(checks_by_benchmark.items()):
        own = tally(checks)
        link = f"<td>{tag('a', name, href=f'#benchmark{number}')}</td>"
        cells = link + "".join(tag("td", str(count)) for count in own.values())
        overview.append(_row(cells, "miss" if own["miss"] else ""))
        sections += [tag("h2", name, id=f"benchmark{number}"), *_benchmark(checks)]
    body = [
        tag("p", verdict(counts), kind="miss" if counts["miss"] else "pass"),
        tag("p", LEGEND, kind="note"),
        _table(("benchmark", "passed", "missed", "shown only"), overview),
        *sections,
    ]
    page.write(path, "Verification of Keta", body)


def _benchmark(checks: Sequence[Check]) -> Iterator[str]:
    table, notes = as_table("", checks)
    rows = []
    for row in table.rows():
        words = (f"{value:.6g}" if isinstance(value, float) else value for value in row.values())
        cells = "".join(tag("td", word) for word in words)
        rows.append(_row(cells, "" if row["status"] == "pass" else row["status"]))
    yield _table(tuple(table), rows)
    yield from (tag("div", f"[{i}] {note}", kind="note") for i, note in enumerate(notes, 1))


def _row(cells: str, kind: str) -> str:
    return f'<tr class="{kind}">{cells}</tr>'


def _table(names: Sequence[str], rows: Sequence[str]) -> str:
    head = "".join(tag("th", name) for name in names)
    body = f"<thead><tr>{head}</tr></thead><tbody>{''.join(rows)}</tbody>"
    return f'<div class="table whole text1"><table>{body}</table></div>'
