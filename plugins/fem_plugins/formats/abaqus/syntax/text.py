"""Decoding a deck's files and cutting them into cards, with the includes in place."""

import codecs
import contextlib
import os
import re
from pathlib import Path

from fem_core import FileError
from fem_plugins.formats.abaqus.problems import Log, Place
from fem_plugins.formats.abaqus.syntax.cards import Card, split, squeezed
from fem_plugins.formats.abaqus.syntax.vocabulary import is_parameter

MOST_INCLUDES, DEEPEST_INCLUDE = 10_000, 50
_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
_STARRED = re.compile(r"\n[^\S\n]*\*([^\n]*)")
_NEXT_LINE = re.compile(r"(?:\n[^\S\n]*+(?:\*\*[^\n]*+)?+(?=\n))*+\n([^\n]*)")
_JAPANESE = re.compile("[\u3040-\u30ff\u4e00-\u9fff]{2}")


def read_cards(path: Path, log: Log) -> list[Card]:
    """Every card of a deck, in order."""
    reader = _Reader(path, log)
    reader.read(path, ())
    return reader.cards


def decode(data: bytes) -> str:
    """Text with plain line ends, from Unicode, Shift-JIS or Latin-1.

    A wrong guess between the last two can only garble a name, and garbles it alike everywhere.
    """
    encoding = next((name for mark, name in _MARKS.items() if data.startswith(mark)), None)
    if encoding is None and b"\0" in data[:2]:
        encoding = "utf-16-le" if data[0] else "utf-16-be"
    text = data.decode(encoding, "replace") if encoding else _unmarked(data)
    return text.replace("\r\n", "\n").replace("\r", "\n").replace("\ufeff", "").rstrip("\x1a\0")


def find_file(name: str, folders: list[Path]) -> Path:
    """A file that a deck names, perhaps with the backslashes and the free case of Windows."""
    paths = [folder / name.replace("\\", "/") for folder in folders]
    for path in paths:
        if os.path.isfile(path):
            return path
    for path in paths:
        with contextlib.suppress(OSError, ValueError):
            for other in sorted(path.parent.iterdir()):
                if other.name.lower() == path.name.lower():
                    return other
    return paths[0]


def _unmarked(data: bytes) -> str:
    with contextlib.suppress(UnicodeError):
        return data.decode("utf-8")
    data = data.removeprefix(codecs.BOM_UTF8)
    with contextlib.suppress(UnicodeError):
        if _JAPANESE.search(text := data.decode("cp932")):
            return text
    return data.decode("latin-1")


class _Reader:
    def __init__(self, deck: Path, log: Log) -> None:
        self.cards: list[Card] = []
        self._deck, self._log, self._included = deck, log, 0

    def read(self, path: Path, within: tuple[str, ...]) -> None:
        text, file = "\n" + decode(_contents(path)), str(path)
        within = (*within, os.path.realpath(path))
        done = line = 0
        while match := _STARRED.search(text, done):
            self._add_data(Place(file, line), text[done : match.start()])
            line += text.count("\n", done, match.end())
            place, words, done = Place(file, line), match[1], match.end()
            if words.startswith("*") or not words.strip():
                continue
            while words.rstrip().endswith(",") and (more := _NEXT_LINE.match(text, done)):
                if not is_parameter(more[1]):
                    break
                line += text.count("\n", done, more.end())
                words, done = words + more[1], more.end()
            with self._log.at(place):
                self._add_card(_card(place, words), path, within)
        self._add_data(Place(file, line), text[done:])

    def _add_data(self, before: Place, text: str) -> None:
        """`text` begins with the end of the line `before`."""
        if not text or text.isspace():
            return
        if self.cards:
            self.cards[-1].blocks.append((before, text))
        else:
            skipped = text[: len(text) - len(text.lstrip())].count("\n")
            place = Place(before.file, before.line + skipped)
            self._log.warn(place, "Text before the first keyword is passed over.")

    def _add_card(self, card: Card, path: Path, within: tuple[str, ...]) -> None:
        if squeezed(card.keyword) != "INCLUDE":
            self.cards.append(card)
            if "INPUT" not in card:
                return
        target = find_file(card["INPUT"], [path.parent, self._deck.parent])
        del card.parameters["INPUT"]
        self._included += 1
        if "\0" not in str(target) and os.path.realpath(target) in within:
            raise card.place.wrong(f"{target} includes itself. Break this cycle of includes.")
        if self._included > MOST_INCLUDES or len(within) > DEEPEST_INCLUDE:
            raise card.place.wrong(
                f"There are over {MOST_INCLUDES} includes, or they nest over {DEEPEST_INCLUDE} "
                "deep. Join some of the files."
            )
        self.read(target, within)


def _card(place: Place, words: str) -> Card:
    keyword, *rest = split(words) or [""]
    parameters: dict[str, str] = {}
    for given in filter(None, rest):
        name, _, value = given.partition("=")
        if parameters.setdefault(squeezed(name), value.strip()) != value.strip():
            raise place.wrong(f"{squeezed(name)} is given twice. Leave one out.")
    return Card(place, " ".join(keyword.upper().split()), parameters)


def _contents(path: Path) -> bytes:
    if not os.path.isfile(path):
        raise FileError(f"Cannot read {path}: there is no such file. Check its name and folder.")
    try:
        return path.read_bytes()
    except OSError as error:
        raise FileError(f"Cannot read {path}: {error.strerror}. Check its permissions.") from None
