"""Sorting cards into parts, instances, materials and steps."""

from dataclasses import dataclass, field

from fem_plugins.formats.abaqus.problems import Log
from fem_plugins.formats.abaqus.syntax.cards import Card

PROCEDURES = ("STATIC", "BUCKLE", "FREQUENCY")
LOADS = ("CLOAD", "DLOAD", "DSLOAD", "TEMPERATURE")
_OWNERS = {
    **dict.fromkeys(("ELASTIC", "PLASTIC", "DENSITY", "EXPANSION"), ("MATERIAL",)),
    **dict.fromkeys(("CENTROID", "SHEAR CENTER"), ("BEAM GENERAL SECTION",)),
    **dict.fromkeys(("KINEMATIC", "DISTRIBUTING"), ("COUPLING",)),
    "TRANSVERSE SHEAR STIFFNESS": (
        "BEAM SECTION",
        "BEAM GENERAL SECTION",
        "SHELL SECTION",
        "SHELL GENERAL SECTION",
    ),
}
_BRACKETS = ("PART", "ASSEMBLY", "INSTANCE", "STEP")
_WITHOUT_DATA = ("PART", "ASSEMBLY", "MATERIAL", "COUPLING", "RIGID BODY", "ELCOPY")
_OF_THE_WHOLE = ("MATERIAL", "AMPLITUDE")
_ALSO_IN_STEPS = ("BOUNDARY", "NSET", "ELSET", *_OF_THE_WHOLE)


@dataclass(eq=False)
class Scope:
    """An instance of a part, or the assembly: each has its own numbers and names.

    Attributes:
        index: 0 for the assembly, which also holds whatever lies outside all parts.
        instance: the *INSTANCE card, with its placement.
    """

    index: int = 0
    instance: Card | None = None
    cards: list[Card] = field(default_factory=list)

    @property
    def prefix(self) -> str:
        """What its names begin with, seen from the assembly."""
        return "" if self.instance is None else f"{self.instance['NAME']}."


class Outline:
    """A deck's cards by where they belong.

    Attributes:
        scopes: the assembly, then the instances.
        steps: the *STEP cards, with their contents as options.
        late: the *BOUNDARY cards after the last step, which are among the assembly's too.
    """

    def __init__(self, cards: list[Card], log: Log) -> None:
        self.scopes, self._log = [Scope()], log
        self.steps: list[Card] = []
        self.late: list[Card] = []
        self._parts: dict[str, Card] = {}
        self._instances: dict[str, Card] = {}
        self._open: list[Card] = []
        for card in self._with_options(cards):
            with log.at(card.place):
                self._sort(card)
        for card in self._open:
            log.add(card.place.wrong(f"*{card.keyword} never ends. Add *END {card.keyword}."))
        for card in self._instances.values():
            with log.at(card.place):
                if (part := self._parts.get(card["PART"].upper())) is None:
                    raise card.place.wrong(f"There is no part {card['PART']!r}. Define it.")
                self.scopes.append(Scope(len(self.scopes), card, part.options + card.options))

    def find(self, *keywords: str) -> list[tuple[Scope, Card]]:
        """The cards of some keywords outside the steps, instance by instance."""
        scopes = [*self.scopes[1:], self.scopes[0]]
        return [(s, card) for s in scopes for card in s.cards if card.keyword in keywords]

    def _with_options(self, cards: list[Card]) -> list[Card]:
        owners: list[Card] = []
        material: list[Card] = []
        for card in cards:
            if card.keyword not in _OWNERS:
                owners.append(card)
                material = [card] if card.keyword == "MATERIAL" else material
            elif owners and owners[-1].keyword in _OWNERS[card.keyword]:
                owners[-1].options.append(card)
            elif material and _OWNERS[card.keyword] == ("MATERIAL",):  # as CalculiX allows
                material[0].options.append(card)
            else:
                wanted = " or *".join(_OWNERS[card.keyword])
                self._log.add(
                    card.place.wrong(f"*{card.keyword} is astray. Put it under *{wanted}.")
                )
        return owners

    def _sort(self, card: Card) -> None:
        keyword, inside = card.keyword, self._open[-1].keyword if self._open else ""
        of_the_whole = _OF_THE_WHOLE + ("NSET", "ELSET") * (inside == "STEP")
        if keyword in _WITHOUT_DATA or keyword.startswith("END "):
            with self._log.at(card.place):
                card.padded(0)
        if keyword.startswith("END "):
            if keyword != f"END {inside}":
                raise card.place.wrong(f"*{keyword} has no *{keyword[4:]} to end. Remove it.")
            self._open.pop()
        elif keyword in _BRACKETS:
            self._begin(card, inside)
        elif keyword in PROCEDURES + LOADS and inside != "STEP":
            raise card.place.wrong(f"*{keyword} lies outside the steps. Put it in a *STEP.")
        elif inside == "STEP" and keyword not in PROCEDURES + LOADS + _ALSO_IN_STEPS:
            raise card.place.unsupported(f"*{keyword} within a step", "Put it before the steps.")
        elif inside in _BRACKETS and inside != "ASSEMBLY" and keyword not in of_the_whole:
            self._open[-1].options.append(card)
        else:
            self.scopes[0].cards.append(card)
            if keyword == "BOUNDARY" and self.steps:
                self.late.append(card)

    def _begin(self, card: Card, inside: str) -> None:
        if inside and (inside, card.keyword) != ("ASSEMBLY", "INSTANCE"):
            self._open.pop()
            self._log.add(card.place.wrong(f"The *{inside} is still open. Add *END {inside}."))
        self._open.append(card)
        if card.keyword == "STEP":
            self.steps.append(card)
            for support in self.late:  # one between two steps begins with the second
                self.scopes[0].cards.remove(support)
            card.options, self.late = self.late, []
        elif card.keyword != "ASSEMBLY":
            named = self._parts if card.keyword == "PART" else self._instances
            if named.setdefault(card["NAME"].upper(), card) is not card:
                raise card.place.wrong(f"The name {card['NAME']!r} is taken. Give another.")
