"""Named columns that print well, show in a notebook and export to CSV."""

import csv
import html
import os
from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np

from fem_core.base.arrays import Array
from fem_core.base.errors import FileError, ModelError, unknown
from fem_core.base.files import replacing

SHOWN_ROWS = 60


class Table(Mapping[str, Array]):
    """A mapping from column names to numpy arrays of one length.

    A column with several values per row prints and exports as `N[0]`, `N[1]`, ...
    """

    def __init__(self, columns: Mapping[str, Any], title: str = "") -> None:
        self.columns = {name: np.atleast_1d(values) for name, values in columns.items()}
        self.title = title
        lengths = {name: len(values) for name, values in self.columns.items()}
        if len(set(lengths.values())) > 1:
            raise ModelError(f"Table: the columns have lengths {lengths}. Make them equal.")

    def __getitem__(self, name: str) -> Array:
        if name not in self.columns:
            raise _NoColumn(str(unknown("column", name, self.columns)))
        return self.columns[name]

    def __iter__(self) -> Iterator[str]:
        return iter(self.columns)

    def __len__(self) -> int:
        return len(self.columns)

    def rows(self) -> list[dict[str, Any]]:
        """One dict of plain Python values per row."""
        values = (column.tolist() for column in self.columns.values())
        return [dict(zip(self.columns, row, strict=True)) for row in zip(*values, strict=True)]

    def text(self, most: int | None = None) -> str:
        """Aligned plain text, with the middle left out beyond `most` rows."""
        lines = self._words(most)
        pads = [str.ljust if c.dtype.kind in "OUS" else str.rjust for c in self._flat().values()]
        widths = [max(map(len, column)) for column in zip(*lines, strict=True)]
        body = [
            "  ".join(pad(w, n) for pad, w, n in zip(pads, line, widths, strict=True)).rstrip()
            for line in lines
        ]
        return "\n".join([self.title, *body] if self.title else body)

    def html(self, most: int | None = None) -> str:
        """An HTML table, with the middle left out beyond `most` rows."""
        head, *body = [[html.escape(word) for word in line] for line in self._words(most)]
        caption = f"<caption>{html.escape(self.title)}</caption>" if self.title else ""
        rows = "".join(f"<tr><td>{'</td><td>'.join(line)}</td></tr>" for line in body)
        header = f"<thead><tr><th>{'</th><th>'.join(head)}</th></tr></thead>"
        return f"<table>{caption}{header}<tbody>{rows}</tbody></table>"

    def to_csv(self, path: str | os.PathLike[str]) -> None:
        """Write UTF-8 CSV at full precision; a missing number is an empty field.

        Text that a spreadsheet would take for a formula, a number or a date gets a leading
        apostrophe, so that names stay text.
        """
        flat = self._flat()
        rows = zip(*(column.tolist() for column in flat.values()), strict=True)
        try:
            with replacing(path) as draft, draft.open("w", newline="", encoding="utf-8-sig") as f:
                csv.writer(f).writerows(map(_field, row) for row in (flat, *rows))
        except UnicodeError as error:
            raise FileError(f"Cannot write {path}: {error}. Rename that entry.") from None

    def __repr__(self) -> str:
        return self.text(SHOWN_ROWS)

    def _repr_html_(self) -> str:
        return self.html(SHOWN_ROWS)

    def _flat(self) -> dict[str, Array]:
        return {
            name + (str(list(index)) if index else ""): values[(slice(None), *index)]
            for name, values in self.columns.items()
            for index in np.ndindex(values.shape[1:])
        }

    def _words(self, most: int | None) -> list[list[str]]:
        flat = self._flat()
        size = len(next(iter(flat.values()), ()))
        half = size if most is None or size <= most else most // 2

        def lines(rows: range) -> list[list[str]]:
            return [[_word(column[row]) for column in flat.values()] for row in rows]

        tail = [["..."] * len(flat), *lines(range(size - half, size))] if half < size else []
        return [list(flat), *lines(range(half)), *tail]


class Summarised:
    """Prints, and shows in a notebook, as its `summary`."""

    def summary(self) -> Table:
        raise NotImplementedError

    def __repr__(self) -> str:
        return repr(self.summary())

    def _repr_html_(self) -> str:
        return self.summary()._repr_html_()


class _NoColumn(ModelError, KeyError):
    __str__ = Exception.__str__


def _word(value: Any) -> str:
    if isinstance(value, float | np.floating):
        return "-" if np.isnan(value) else f"{value + 0.0:.6g}"
    return "-" if value is None else str(value)


def _field(value: Any) -> Any:
    if isinstance(value, str) and value:
        first = value.lstrip()[:1]
        return f"'{value}" if first in "=+-@'." or first.isdigit() or value[0] in "\t\r" else value
    return "" if isinstance(value, float) and np.isnan(value) else value
