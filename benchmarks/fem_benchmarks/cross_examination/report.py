"""The findings in words: a table by family, the models that failed, and one model's details."""

import inspect
import traceback
from collections.abc import Sequence

import numpy as np

from fem_benchmarks.cross_examination.families import FAMILIES
from fem_benchmarks.cross_examination.verdicts import (
    FAULTS,
    GOOD,
    NUISANCES,
    Finding,
    Hearing,
    Verdict,
)
from fem_core import Table

NUISANCES_ALLOWED = 0.01
REASONS_SHOWN = 3


def passed(findings: Sequence[Finding]) -> bool:
    """No fault, and under 1 % of the models refused or warned about without cause."""
    nuisances = _count(findings, *NUISANCES)
    return not _count(findings, *FAULTS) and nuisances < NUISANCES_ALLOWED * len(findings)


def table(findings: Sequence[Finding]) -> Table:
    """How many models of each family got each verdict, and their mean time."""
    rows = {name: own for name in FAMILIES if (own := [f for f in findings if f.family == name])}
    rows["all"] = list(findings)
    columns: dict[str, list] = {"family": list(rows), "models": [len(r) for r in rows.values()]}
    for verdict in Verdict:
        columns[verdict.value] = [_count(row, verdict) for row in rows.values()]
    columns["ms"] = [round(1e3 * np.mean([f.seconds for f in row])) for row in rows.values()]
    return Table(columns)


def failures(findings: Sequence[Finding]) -> list[str]:
    """The seeds that failed, worst verdict first, with the first few reasons in each family."""
    lines = []
    for verdict in reversed([each for each in Verdict if each not in GOOD]):
        for name in FAMILIES:
            own = [f for f in findings if f.family == name and f.verdict is verdict]
            own.sort(key=lambda finding: finding.seed)
            if own:
                lines.append(f"{verdict.value}: {name} {' '.join(str(f.seed) for f in own)}")
                lines += [f"    {f.seed}: {f.reason[:200]}" for f in own[:REASONS_SHOWN]]
    return lines


def conclusion(findings: Sequence[Finding]) -> str:
    nuisances = _count(findings, *NUISANCES)
    return (
        f"{'Passed' if passed(findings) else 'FAILED'}: of {len(findings)} models, "
        f"{_count(findings, *FAULTS)} were wrong with no warning, hung or raised a raw exception, "
        f"and {nuisances} ({100 * nuisances / len(findings):.2f} %) were sound but refused or "
        "warned about."
    )


def details(family: str, hearing: Hearing) -> str:
    """Every comparison, warning and error of one model."""
    lines = [inspect.getdoc(FAMILIES[family].examine) or family]
    with np.printoptions(precision=6, linewidth=100, threshold=60):
        for each in hearing.comparisons:
            lines += [
                f"{each.name}: out by {each.error:.3g}, tolerance {each.tolerance:g}",
                f"    found    {np.ravel(each.found)}",
                f"    expected {np.ravel(each.expected)}",
            ]
    lines += [f"Warning: {message}" for message in hearing.warnings]
    if hearing.error is not None:
        lines.append("".join(traceback.format_exception(hearing.error)))
    return "\n".join([*lines, f"Verdict: {hearing.verdict()[0].value}"])


def _count(findings: Sequence[Finding], *verdicts: Verdict) -> int:
    return sum(finding.verdict in verdicts for finding in findings)
