"""Telling an Abaqus deck from a CalculiX one, for the few places where they differ."""

import re

from fem_core.base import unknown
from fem_plugins.formats.abaqus.problems import Log, Place
from fem_plugins.formats.abaqus.syntax.cards import Card, squeezed

DIALECTS = ("abaqus", "calculix")
_ONLY_CALCULIX = re.compile(
    r"ELEMENT,.*TYPE=(B3[12]R|U1)\b|(STATIC|BUCKLE|FREQUENCY),.*(SOLVER|STORAGE)\b(?<!EIGENSOLVER)"
    r"|RIGIDBODY,.*ROTNODE|BEAMSECTION,.*OFFSET[12]|(NODE|EL)FILE,.*(OUTPUT=[23]D|SECTIONFORCES)"
    r"|STATIC,.*(TIMERESET|TOTALTIMEATSTART)|\w+,.*TIMEDELAY="
)
_ONLY_ABAQUS = re.compile(
    r"(PART|ASSEMBLY|PREPRINT|SYSTEM|NGEN|NFILL|NCOPY|ELGEN|IMPERFECTION|SHELLGENERALSECTION),"
    r"|(RELEASE|KINEMATICCOUPLING|TRANSVERSESHEAR\w*),|BEAM\w+,.*SECTION=(I|L|HEX|ARBITRARY)\b"
    r"|OUTPUT,.*(FIELD|HISTORY)|STATIC,.*RIKS|\w+,.*EIGENSOLVER"
    r"|ELEMENT,.*TYPE=(B2[23]|B33|B\d\d(H|OS)|PIPE|S3R|S\dR5|STRI)"
)


_ABAQUS_DATA = {
    "BOUNDARY": re.compile(r",\s*(ENCASTRE|PINNED|[XYZ]A?SYMM)", re.I),
    "DLOAD": re.compile(r",\s*P[XYZ]", re.I),
    "MPC": re.compile(r"\b(TIE|PIN|LINK)\s*,", re.I),
}


class Dialect:
    """The program that a deck was written for: as the user says, or as its keywords betray.

    Attributes:
        leans: only its requests for result files, which Abaqus users have left, suggest CalculiX.
    """

    def __init__(self, given: str | None, cards: list[Card], log: Log) -> None:
        if given is not None and given not in DIALECTS:
            raise unknown("dialect", given, DIALECTS)
        lines = {
            squeezed(f"{card.keyword},{','.join(map('='.join, card.parameters.items()))}")[:400]
            for card in cards
        }
        marks = {"calculix": _ONLY_CALCULIX, "abaqus": _ONLY_ABAQUS}
        found = [name for name, mark in marks.items() if any(map(mark.match, lines))]
        if "abaqus" not in found and any(map(_has_abaqus_data, cards)):
            found.append("abaqus")
        self._name, self._log = given or (found[0] if len(found) == 1 else None), log
        self.leans = not found and any(line.startswith(("NODEFILE,", "ELFILE,")) for line in lines)

    @property
    def is_surely_calculix(self) -> bool:
        """Whether the user or the deck says so."""
        return self._name == "calculix"

    @property
    def is_surely_abaqus(self) -> bool:
        """Whether the user or the deck says so."""
        return self._name == "abaqus"

    @property
    def seems_calculix(self) -> bool:
        """Whether the deck is surely for CalculiX, or leans to it."""
        return self.is_surely_calculix or self.leans

    def is_calculix(self, place: Place, abaqus: str, calculix: str, likely: bool = False) -> bool:
        """Which of two readings holds. If the deck does not tell, warn of the one that is taken.

        That is Abaqus's, unless CalculiX's is the `likely` one.
        """
        if self._name is not None:
            return self._name == "calculix"
        taken, other = ("CalculiX", "abaqus") if likely else ("Abaqus", "calculix")
        self._log.warn(
            place,
            f"Read as in {taken}. In Abaqus {abaqus}; in CalculiX {calculix}. "
            f"Give the dialect {other!r} for the other reading.",
        )
        return likely


def _has_abaqus_data(card: Card) -> bool:
    mark = _ABAQUS_DATA.get(card.keyword)
    return mark is not None and any(mark.search(text) for _, text in card.blocks)
