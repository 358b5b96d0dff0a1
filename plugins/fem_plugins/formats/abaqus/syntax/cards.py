"""A keyword line with its parameters and data lines."""

import functools
import io
import re
from collections.abc import Iterator
from dataclasses import dataclass, field

import numpy as np

from fem_core.base import Floats
from fem_plugins.formats.abaqus.problems import Log, Place

LARGEST = 1e60
"""A larger number is a slip, and one below its inverse is zero. Their powers would overflow."""
LAST_NUMBER = 2**32 - 1
"""Of a node or an element."""
_FORTRAN = re.compile(r"([+-]?(?:\d+\.?\d*|\.\d+))(?:[ed] *([+-]?\d+)|([+-]\d+))?", re.I | re.A)
_FIELD = re.compile(r'((?:[^,"]|"[^"]*"|")*+)(?:,|$)')
_THOUSANDS = re.compile(
    r"(?<![^\s,])[+-]?\d{1,3},(\d{3})(?:\.\d*)?(?:[ed][+-]?\d+)?(?![^\s,])", re.I
)
_DECIMAL = re.compile(r"(?<![^\s,])[+-]?(\d{1,3},0*[1-9]\d*|\d+,\d+[ed][+-]?\d+)(?![^\s,])", re.I)


def split(text: str) -> list[str]:
    """The fields of a line, without quotes, surrounding blanks or trailing empty ones."""
    parts = [f.replace('"', "") for f in _FIELD.findall(text)] if '"' in text else text.split(",")
    fields = [part.strip() for part in parts]
    while fields and not fields[-1]:
        fields.pop()
    return fields


def squeezed(word: str) -> str:
    """A keyword or label as the format compares it: in capitals, without blanks."""
    return "".join(word.split()).upper()


def read_number(word: str) -> float | None:
    """A number as Fortran writes it, 1.5D3 and 1.5+3 included, or None."""
    if (match := _FORTRAN.fullmatch(word)) is None:
        return None
    value = float(f"{match[1]}e{match[2] or match[3] or 0}")
    return None if abs(value) > LARGEST else value if abs(value) > 1 / LARGEST else 0.0


@dataclass(frozen=True, slots=True)
class Line:
    """A data line. A blank field takes the default, and is an error where there is none."""

    place: Place
    fields: list[str]
    typed: str = ""

    def __len__(self) -> int:
        return len(self.fields)

    def text(self, index: int) -> str:
        """A field, empty if the line ends before it."""
        return self.fields[index] if index < len(self.fields) else ""

    def number(self, index: int, default: float | None = None) -> float:
        """A field as a number."""
        word = self.text(index)
        if (value := read_number(word) if word else default) is None:
            found = f"{word!r:.40}" if word else "missing"
            raise self.place.wrong(f"Field {index + 1} is {found}. Give a number.")
        return value

    def integer(self, index: int, default: int | None = None, least: int = 0) -> int:
        """A field as a whole number."""
        value = self.number(index, default)
        if value % 1 or not least <= value <= LAST_NUMBER:
            raise self.place.wrong(
                f"Field {index + 1} is {value:.12g}. "
                f"Give a whole number from {least} to {LAST_NUMBER}."
            )
        return int(value)

    def numbers(self, count: int, start: int = 0) -> Floats:
        """Some fields as numbers, zero where blank."""
        return np.array([self.number(start + i, 0.0) for i in range(count)])

    def at_most(self, count: int) -> "Line":
        """The line, once it has no further fields."""
        if len(self) > count:
            raise self.place.wrong(
                f"The line has {len(self)} fields. Give at most {count}, with decimal points."
            )
        return self

    def check_commas(self, used: int, log: Log) -> None:
        """Warn of a number such as 210,000 or 0,3, which the format reads as two.

        The second shows by its leading zeros, or by pushing a field beyond the `used` ones into a
        column that may be given but has no effect, such as a table's only temperature.
        """
        found, spills = _THOUSANDS.search(self.typed), len(self) > used
        if not (found and (spills or found[1].startswith("0"))):
            found = _DECIMAL.search(self.typed) if spills else None
        if found:
            first, second = found[0].split(",")
            log.warn(
                self.place,
                f"{found[0]!r} is read as two numbers, {first} and {second}. If it is one, write "
                "it with a decimal point and no thousands separator. If not, put a blank between.",
            )


@dataclass(eq=False)
class Card:
    """A keyword and what follows it.

    Attributes:
        keyword, parameters: in the spelling of the vocabulary, once that has checked them.
        blocks: the data as runs of text, each with the place of its first line.
        options: the cards that belong to it, as *ELASTIC does to *MATERIAL.
    """

    place: Place
    keyword: str
    parameters: dict[str, str]
    blocks: list[tuple[Place, str]] = field(default_factory=list)
    options: list["Card"] = field(default_factory=list)

    def __contains__(self, parameter: str) -> bool:
        return parameter in self.parameters

    def __getitem__(self, parameter: str) -> str:
        if not self.parameters.get(parameter):
            raise self.place.wrong(f"*{self.keyword} has no {parameter}. Give {parameter}=.")
        return self.parameters[parameter]

    def get(self, parameter: str, default: str = "") -> str:
        """A parameter's value."""
        return self.parameters.get(parameter) or default

    def number(self, parameter: str, default: float = 0.0) -> float:
        """A parameter's value as a number."""
        word = self.get(parameter)
        if (value := read_number(word) if word else default) is None:
            raise self.place.wrong(f"{parameter} is {word!r:.40}. Give a number.")
        return value

    def option(self, keyword: str) -> "Card | None":
        """The one option of a kind, if there is one."""
        found = [card for card in self.options if card.keyword == keyword]
        if len(found) > 1:
            raise found[1].place.wrong(f"*{keyword} is given twice. Leave one out.")
        return found[0] if found else None

    def each_line(self) -> Iterator[Line]:
        """The data lines that hold anything."""
        for (file, first), text in self.blocks:
            for number, row in enumerate(text.split("\n"), first):
                if fields := split(row):
                    yield Line(Place(file, number), fields, row)

    @functools.cached_property
    def lines(self) -> list[Line]:
        """`each_line`, kept."""
        return list(self.each_line())

    def padded(self, count: int) -> list[Line]:
        """Exactly `count` lines, blank where the deck gives fewer."""
        if len(self.lines) > count:
            raise self.lines[count].place.wrong(
                f"*{self.keyword} takes {count} data line(s) here, and this is one more. "
                "Remove it, or begin it with * if it is a keyword."
            )
        return self.lines + [Line(self.place, [])] * (count - len(self.lines))

    @functools.cached_property
    def table(self) -> Floats | None:
        """All data as one array, if it is rows of numbers of one length. This is the fast way."""
        text = "\n".join(text for _, text in self.blocks)
        if not text.strip(", \t\n") or not text.isascii():
            return None
        text = re.sub(r"(?m),[ \t]*$", "", text).replace("d", "e").replace("D", "e")
        try:
            rows = filter(str.strip, io.StringIO(text))
            table = np.loadtxt(rows, delimiter=",", comments=None, ndmin=2)
        except ValueError:
            return None
        return table if np.all(abs(table) <= LARGEST) else None


def are_numbers(values: Floats) -> bool:
    """Whether all values can be numbers of nodes or elements."""
    return bool(np.all((values >= 0) & (values <= LAST_NUMBER) & (values == np.floor(values))))
