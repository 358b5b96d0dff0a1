"""What one step hands on to the next, which is where Abaqus and CalculiX differ most.

Each difference is a rule that can be switched alone. If a deck does not tell whose it is, a rule
draws a warning just where switching it would change a step's supports or loads. CalculiX's rules
are those of version 2.20 as it runs, which is not always as its manual says.
"""

import functools
from dataclasses import dataclass

import numpy as np

from fem_plugins.formats.abaqus.history.conditions import (
    Conditions,
    Key,
    Values,
    same,
    same_places,
    supports,
    totals,
    updated,
)
from fem_plugins.formats.abaqus.problems import Place
from fem_plugins.formats.abaqus.syntax.cards import Card
from fem_plugins.formats.abaqus.syntax.dialect import Dialect
from fem_plugins.formats.abaqus.syntax.outline import LOADS

RULES = {
    "onward": (
        "supports and loads go on from the last general step",
        "they go on from the step before, though a frequency step zeroes prescribed displacements",
    ),
    "first card": ("OP=NEW counts on any card", "it counts only on a step's first card of a kind"),
    "one pressure": (
        "*DLOAD and *DSLOAD are separate loads",
        "either replaces the other, and OP=NEW removes both",
    ),
    "gravity": (
        "gravity replaces that of an earlier step",
        "it adds to that, unless its set and its direction are the same",
    ),
    "moving": (
        "displacements prescribed before a perturbation are no part of its load",
        "they are, and a buckling factor multiplies them",
    ),
}
"""What holds in Abaqus, and what in CalculiX. `rules` names those of CalculiX that are taken."""


@dataclass(frozen=True)
class Change:
    """What a step itself says.

    Attributes:
        kind, general, preloaded: as in `Step`.
        perturbation: it has that parameter.
        cards, new: its supports and loads, as cards and as a table.
        start, period: its total time if it states one, and how long it lasts.
        reset: it ends at the total time at which it would otherwise start.
    """

    place: Place
    kind: str
    general: bool
    preloaded: bool
    perturbation: bool
    cards: list[Card]
    new: Conditions
    start: float | None
    period: float
    reset: bool


@dataclass(frozen=True)
class Standing:
    """The supports and loads, with their amplitudes, and the total time."""

    conditions: Conditions
    time: float = 0.0

    @functools.cached_property
    def totals(self) -> Conditions:
        """What acts."""
        return totals(self.conditions, self.time)


class Carrier:
    """Takes supports and loads from step to step."""

    def __init__(self, initial: Conditions, dialect: Dialect) -> None:
        self._dialect = dialect
        self._general = self._latest = Standing(initial)
        self._begun = False

    def advance(self, change: Change) -> Standing:
        """What acts at the end of the next step."""
        rules = self._rules(change)
        acting = self._acting(change, rules)
        if change.general:
            self._general = self._latest = acting
            self._begun = True
            return acting
        latest = self._after(change, rules | {"onward"})
        left = latest.conditions
        if change.kind == "modal":
            left = _without(left, {"BOUNDARY"}) | _still(left)
        elif change.kind == "buckling" and change.perturbation:
            left = supports(left)
        self._latest = Standing(left, latest.time)
        return acting

    def _rules(self, change: Change) -> set[str]:
        dialect = self._dialect
        rules = set(RULES) if dialect.seems_calculix else set()
        if dialect.is_surely_calculix or dialect.is_surely_abaqus:
            return rules
        taken = _effective(self._acting(change, rules))
        for name, readings in RULES.items():
            other = _effective(self._acting(change, rules ^ {name}))
            if same(taken, other):
                continue
            # Abaqus would leave such a deck without the supports, or the load, that it relies on.
            relies = name == "moving" or not same_places(supports(taken), supports(other))
            likely = dialect.leans or (relies and not self._begun and name in ("onward", "moving"))
            if dialect.is_calculix(change.place, *readings, likely) != (name in rules):
                rules, taken = rules ^ {name}, other
        return rules

    def _after(self, change: Change, rules: set[str]) -> Standing:
        """The earlier supports and loads with the step's own."""
        before = self._latest if "onward" in rules else self._general
        gone = renewed(change.cards, rules)
        if change.kind == "buckling" or not (change.general or "onward" in rules):
            gone |= {*LOADS}
        elif change.perturbation:
            gone |= {"CLOAD", "TEMPERATURE"}
        slot = functools.partial(_slot, rules)
        time = before.time if change.start is None else change.start
        time += change.period * (change.kind == "static" and not change.reset)
        return Standing(updated(_without(before.conditions, gone), change.new, slot), time)

    def _acting(self, change: Change, rules: set[str]) -> Standing:
        after = self._after(change, rules)
        if change.general:
            return after
        if change.kind == "modal":
            return Standing(_still(after.conditions), after.time)
        acting = after.conditions
        if change.preloaded or "moving" not in rules:
            earlier = _without(acting, {"BOUNDARY"}) | _still(acting)
            acting = updated(earlier, supports(change.new), functools.partial(_slot, rules))
        acting = {key: Values(ids, np.nan_to_num(values)) for key, (ids, values) in acting.items()}
        return Standing(acting, after.time)


def renewed(cards: list[Card], rules: set[str]) -> set[str]:
    """The keywords whose earlier values OP=NEW removes."""
    shared = {"DSLOAD": "DLOAD"} if "one pressure" in rules else {}
    kinds = [(shared.get(card.keyword, card.keyword), card.get("OP")) for card in cards]
    if "first card" in rules:
        kinds = list(dict(reversed(kinds)).items())
    gone = {kind for kind, operation in kinds if operation == "NEW"}
    return gone | {keyword for keyword, kind in shared.items() if kind in gone}


def _slot(rules: set[str], key: Key) -> Key:
    """What a later value must share with an earlier one to replace it."""
    keyword = "DLOAD" if key.keyword == "DSLOAD" and "one pressure" in rules else key.keyword
    source = key.source if "gravity" in rules else None
    return key._replace(keyword=keyword, source=source, amplitude=None)


def _without(conditions: Conditions, keywords: set[str]) -> Conditions:
    return {key: values for key, values in conditions.items() if key.keyword not in keywords}


def _still(conditions: Conditions) -> Conditions:
    """The supports, all at zero."""
    held = totals(supports(conditions), 0.0)
    return {key: Values.alike(ids, 0.0) for key, (ids, _) in held.items()}


def _effective(standing: Standing) -> Conditions:
    """What acts, without loads of zero, which are as good as none."""
    acting = {}
    for key, (ids, values) in standing.totals.items():
        counts = values.any(axis=1) | ("LOAD" not in key.keyword)
        if counts.any():
            acting[key] = Values(ids[counts], values[counts])
    return acting
