"""Finding nodes or elements by their numbers and by the names of their sets."""

from dataclasses import dataclass, field

import numpy as np

from fem_core.base import Array, Ints, listing, unknown
from fem_plugins.formats.abaqus.problems import DeckError, Place, Problem
from fem_plugins.formats.abaqus.syntax.cards import LAST_NUMBER
from fem_plugins.formats.abaqus.syntax.outline import Scope

SPAN = LAST_NUMBER + 1
"""A key is a number plus this times the index of its scope."""


class Missing(DeckError):
    """A card refers to something that is not defined, or not yet."""

    def __init__(self, place: Place, text: str) -> None:
        super().__init__([Problem(place, text)])


@dataclass
class NamedSet:
    """The keys of a set.

    Attributes:
        listed: those given one by one, which must exist. A generated range may have gaps.
    """

    name: str
    place: Place
    unsorted: bool = False
    parts: list[Ints] = field(default_factory=list)
    listed: list[tuple[Place, Ints]] = field(default_factory=list)

    @property
    def keys(self) -> Ints:
        """Each once: ascending, or as given if the set is unsorted."""
        keys = np.concatenate([np.empty(0, dtype=np.int64), *self.parts])
        if np.all(keys[1:] > keys[:-1]):
            return keys
        distinct, first = np.unique(keys, return_index=True)
        return keys[np.sort(first)] if self.unsorted else distinct

    @property
    def repeats(self) -> Ints:
        """A key for each time that it is listed after the first."""
        keys = np.sort(np.concatenate([np.empty(0, dtype=np.int64), *self.parts]))
        return keys[1:][keys[1:] == keys[:-1]]


class Catalogue:
    """The nodes or the elements of a deck. Once closed, each has an id: its place in `keys`."""

    def __init__(self, noun: str, scopes: list[Scope]) -> None:
        self.noun, self._scopes = noun, scopes
        self._instances = {scope.prefix.upper(): scope for scope in scopes[1:]}
        self.sets: dict[str, NamedSet] = {}
        self.keys: Ints = np.empty(0, dtype=np.int64)
        self._members: dict[str, Ints] = {}

    def add(self, name: str, scope: Scope, place: Place, keys: Ints) -> NamedSet:
        """Add to a set, which is made if it is new."""
        name = scope.prefix + name
        found = self.sets.setdefault(name.upper(), NamedSet(name, place))
        found.parts.append(keys)
        self._members.pop(name.upper(), None)
        return found

    def instance(self, name: str, place: Place) -> Scope:
        """The scope of an instance."""
        if (scope := self._instances.get(f"{name.upper()}.")) is None:
            known = (scope.prefix[:-1] for scope in self._scopes[1:])
            raise place.wrong(str(unknown("instance", name, known)))
        return scope

    def key(self, word: str, scope: Scope) -> int | None:
        """The key that "12" or "Instance.12" stands for, or None for any other word."""
        prefix, dot, number = word.removesuffix(".").rpartition(".")
        owner = self._instances.get(f"{prefix.upper()}.") if dot else scope
        number = number.removeprefix("+")
        if owner is None or not (number.isascii() and number.isdigit() and len(number) < 20):
            return None
        return owner.index * SPAN + int(number) if int(number) < SPAN else None

    def is_set(self, name: str, scope: Scope) -> bool:
        """Whether a set has this name within a scope."""
        return (scope.prefix + name).upper() in self.sets

    def named(self, name: str, scope: Scope, place: Place) -> NamedSet:
        """A set, by its name within a scope."""
        wanted = (scope.prefix + name).upper()
        if (
            found := self.sets.get(wanted, self.sets.get(wanted.removeprefix("ASSEMBLY.")))
        ) is None:
            known = [each.name for each in list(self.sets.values())[:200]]
            raise Missing(place, str(unknown(f"{self.noun} set", name[:80], known)))
        return found

    def keys_of(self, word: str, scope: Scope, place: Place) -> Ints:
        """The keys that a number or the name of a set stands for."""
        key = self.key(word, scope)
        return self.named(word, scope, place).keys if key is None else np.array([key])

    def label(self, key: int) -> str:
        """What the deck calls a key."""
        return f"{self._scopes[key // SPAN].prefix}{key % SPAN}"

    # Once `keys` holds them all, ascending

    def locate(self, keys: Ints) -> Ints:
        """The ids of keys, -1 for one that does not exist."""
        if not len(self.keys):
            return np.full(keys.shape, -1)
        ids = np.minimum(self.keys.searchsorted(keys), len(self.keys) - 1)
        return np.where(self.keys[ids] == keys, ids, -1)

    def find(self, word: str, scope: Scope, place: Place) -> Ints:
        """The ids that a number or the name of a set stands for; at least one."""
        if not word:
            raise place.wrong(f"The {self.noun} is missing. Give its number or a set's name.")
        if (key := self.key(word, scope)) is None:
            return self._of_set(self.named(word, scope, place), place)
        if self.is_set(word, scope) and self.locate(np.array([key]))[0] < 0:
            raise place.wrong(
                f"There is no {self.noun} {word}, and here a number cannot stand for the set of "
                "that name. Begin the set's name with a letter."
            )
        return self.existing(np.array([key]), place)

    def find_set(self, name: str, scope: Scope, place: Place) -> Ints:
        """As `find`, for a parameter such as ELSET=, where even a number is a set's name."""
        if self.is_set(name, scope):
            return self._of_set(self.named(name, scope, place), place)
        return self.find(name, scope, place)

    def as_listed(self, word: str, scope: Scope, place: Place) -> Ints:
        """As `find`, with each id as often as its set lists it."""
        ids = self.find(word, scope, place)
        if self.key(word, scope) is not None:
            return ids
        again = self.locate(self.named(word, scope, place).repeats)
        return np.append(ids, again[again >= 0])

    def _of_set(self, found: NamedSet, place: Place) -> Ints:
        if found.name.upper() not in self._members:
            for where, keys in found.listed:
                self.existing(keys, where)
            self._members[found.name.upper()] = self.members(found)
        if not len(ids := self._members[found.name.upper()]):
            raise place.wrong(f"The set {found.name!r} is empty. Give it at least one {self.noun}.")
        return ids

    def one(self, word: str, scope: Scope, place: Place) -> int:
        """The id that a number, or a set of one, stands for."""
        if len(ids := self.find(word, scope, place)) > 1:
            raise place.wrong(f"The set {word!r} has {len(ids)} members. Give one {self.noun}.")
        return int(ids[0])

    def members(self, found: NamedSet) -> Ints:
        """The ids of those of a set that exist."""
        ids = self.locate(found.keys)
        return ids[ids >= 0]

    def existing(self, keys: Ints, place: Place) -> Ints:
        """The ids of keys that must all exist."""
        if ((ids := self.locate(keys)) < 0).any():
            missing = listing(map(self.label, keys[ids < 0][:9].tolist()))
            raise place.wrong(f"There is no {self.noun} {missing}. Define it, or correct this.")
        return ids

    def names(self, ids: Ints) -> str:
        """Some ids as the deck calls them."""
        more = " ..." if len(ids) > 5 else ""
        return listing(map(self.label, self.keys[ids[:5]].tolist())) + more

    def labels(self) -> Array:
        """(n,) the numbers; with their instances' names if two instances use the same number."""
        owners, numbers = np.divmod(self.keys, SPAN)
        if not len(owners) or owners[0] == owners[-1] or np.diff(np.sort(numbers)).all():
            return numbers
        prefixes = np.array([scope.prefix for scope in self._scopes])
        return np.strings.add(prefixes[owners], numbers.astype("U10"))
