"""Abaqus and CalculiX input decks: reading, running and writing them."""

from pathlib import Path

from fem_core import Format, Model, Result
from fem_plugins.formats.abaqus.deck import Deck, read_deck
from fem_plugins.formats.abaqus.problems import DeckError
from fem_plugins.formats.abaqus.writing import write_deck

__all__ = ["Deck", "DeckError", "read_deck", "write_deck"]


def _read(path: Path) -> Model:
    return read_deck(path).model


def _run(path: Path) -> dict[str, Result]:
    return read_deck(path).run()


FORMAT = Format((".inp",), read=_read, write=write_deck, run=_run)
