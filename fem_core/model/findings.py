"""What a check finds, and the table that lists it."""

import textwrap
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from fem_core.base.arrays import Array
from fem_core.base.table import SHOWN_ROWS, Table

UNMERGED = "unmerged nodes"
HANGING = "hanging nodes"
STRAY = "stray support or load"
DUPLICATE = "duplicate cells"
CHAINED = "chained springs"
LENGTHS = "length ratio"
STIFFNESSES = "stiffness ratio"
UNITS = "mixed units"

OF_PLACE = (UNMERGED, HANGING, STRAY, DUPLICATE)
"""The kinds about things that lie in one place, which `keep_apart` covers by default."""
KINDS = (*OF_PLACE, CHAINED, LENGTHS, STIFFNESSES, UNITS)


class Finding(NamedTuple):
    """One query, about some node ids and some cells (group's name, row)."""

    kind: str
    nodes: list[int]
    cells: list[tuple[str, int]]
    message: str
    remedy: str

    def __str__(self) -> str:
        return f"{self.kind.capitalize()}: {self.message} {self.remedy}"


class Findings(Table):
    """A table with the fields of `Finding` as columns. It is false if it has no rows."""

    def __init__(self, found: Sequence[Finding]) -> None:
        columns = {name: _column(found, name) for name in Finding._fields}
        super().__init__(columns, "Model check")

    def __bool__(self) -> bool:
        return bool(len(self["kind"]))

    def __repr__(self) -> str:
        rows = self.rows()
        lines = [
            textwrap.fill(str(Finding(**row)), 100, subsequent_indent="    ")
            for row in rows[:SHOWN_ROWS]
        ]
        if len(rows) > SHOWN_ROWS:
            lines.append(f"... and {len(rows) - SHOWN_ROWS} more.")
        return "\n".join(lines) or "The check found nothing to query."

    def _repr_html_(self) -> str:
        words = {name: self[name] for name in ("kind", "message", "remedy")}
        return Table(words, self.title).html(SHOWN_ROWS)


def _column(found: Sequence[Finding], name: str) -> Array:
    return np.fromiter((getattr(each, name) for each in found), dtype=object, count=len(found))
