"""*AMPLITUDE: the factor on a load, as time goes on."""

from dataclasses import dataclass, replace

import numpy as np

from fem_core.base import unknown
from fem_plugins.formats.abaqus.problems import Log, Place
from fem_plugins.formats.abaqus.syntax.cards import Card
from fem_plugins.formats.abaqus.syntax.outline import Outline


@dataclass(frozen=True)
class Amplitude:
    """A factor that is linear between some times, and level before and after them.

    Attributes:
        total: the times are total ones, so that it goes on varying in later steps.
        smooth: it is an S-curve between them instead.
        period: in step time, how long the step lasts. Later steps keep its factor at that time.
    """

    place: Place
    times: tuple[float, ...]
    factors: tuple[float, ...]
    total: bool
    smooth: bool
    period: float = 1.0

    def at(self, time: float) -> float:
        """The factor at the end of a step, which comes at a total time."""
        return self._value(time if self.total else self.period)

    def course(self, start: float, end: float) -> tuple[np.ndarray, np.ndarray]:
        """The times of its corners during a step, with both ends, and the factors there."""
        start, end = (start, end) if self.total else (0.0, self.period)
        times = np.array([start, *(time for time in self.times if start < time < end), end])
        return times, np.array([self._value(time) for time in times])

    def _value(self, time: float) -> float:
        rows = np.arange(len(self.times))
        row, share = divmod(np.interp(time, self.times, rows), 1)
        if self.smooth:
            share = share**3 * (10 - 15 * share + 6 * share**2)
        return float(np.interp(row + share, rows, self.factors))


class Amplitudes:
    """A deck's amplitudes by name."""

    def __init__(self, outline: Outline, log: Log) -> None:
        self._cards: dict[str, Card] = {}
        self._read: dict[Card, Amplitude] = {}
        self._log = log
        for _, card in outline.find("AMPLITUDE"):
            with log.at(card.place):
                if self._cards.setdefault(card["NAME"].upper(), card) is not card:
                    raise card.place.wrong(f"The name {card['NAME']!r} is taken. Give another.")

    def of(self, load: Card, period: float) -> Amplitude | None:
        """That of a load's card, in a step that lasts a period."""
        if "AMPLITUDE" not in load:
            if "TIME DELAY" in load:
                raise load.place.wrong("TIME DELAY has nothing to delay. Give AMPLITUDE.")
            return None
        if (card := self._cards.get(load["AMPLITUDE"].upper())) is None:
            raise load.place.wrong(str(unknown("amplitude", load["AMPLITUDE"], self._cards)))
        if card not in self._read:
            self._read[card] = self._amplitude(card)
        amplitude, delay = self._read[card], load.number("TIME DELAY")
        return replace(amplitude, times=tuple(t + delay for t in amplitude.times), period=period)

    def _amplitude(self, card: Card) -> Amplitude:
        numbers: list[float] = []
        for line in card.lines:
            numbers += line.numbers(len(line) + len(line) % 2).tolist()
            if len(line) % 2:
                text = (
                    "The amplitude's last time on this line has no factor, so that is taken as 0."
                )
                self._log.warn(line.place, f"{text} Give pairs, with decimal points.")
            elif len(line) > 8:
                text = "The format reads four pairs of an amplitude from a line."
                self._log.warn(line.place, f"{text} Here all are used: break the line.")
        shift = card.number("SHIFTX"), card.number("SHIFTY")
        times, factors = (np.reshape(numbers, (-1, 2)) + shift).T
        if not len(times) or np.any(np.diff(times) < 0):
            raise card.place.wrong("Give pairs of a time and a factor, in the order of time.")
        total, smooth = card.get("TIME") == "TOTAL TIME", card.get("DEFINITION") == "SMOOTH STEP"
        return Amplitude(card.place, tuple(times), tuple(factors), total, smooth)
