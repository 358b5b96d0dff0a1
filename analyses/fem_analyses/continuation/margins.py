"""Every cell's margins to its events, in one flat array."""

from collections.abc import Collection, Iterator, Sequence
from dataclasses import replace

import numpy as np

from fem_core import Cells, System, Trial
from fem_core.assembly import State
from fem_core.base import Bools, Floats, Ints


class Margins:
    """The layout: batch by batch, cell by cell, event by event.

    Args:
        wanted: leave out the batches that have none of these kinds of event.

    Attributes:
        batches: the batches that take part, by their places in the system.
        breaking: true for the fractures.
        lasting: 0 for an unloading, whose margin starts afresh at every step, and else 1.
    """

    def __init__(self, system: System, wanted: Collection[str] | None = None) -> None:
        self._system = system
        kinds = [tuple(batch.element.event_kinds) for batch in system.batches]
        self._kinds = [
            each if wanted is None or set(each) & set(wanted) else () for each in kinds
        ]  # fmt: skip
        self.batches = [index for index, each in enumerate(self._kinds) if each]
        sizes = [len(b) * len(each) for b, each in zip(system.batches, self._kinds, strict=True)]
        self._starts = np.cumsum([0, *sizes])
        self.size = int(self._starts[-1])
        self.breaking, self.lasting = self.marking("fracture"), 1.0 - self.marking("unload")

    def marking(self, *kinds: str) -> Bools:
        """True for the events of some kinds."""
        pairs = zip(self._system.batches, self._kinds, strict=True)
        return np.concatenate([np.tile([k in kinds for k in own], len(b)) for b, own in pairs]) > 0

    def of(self, flat: Floats, index: int) -> Floats:
        """One batch's part of a flat array, as a view (n, e)."""
        part = flat[self._starts[index] : self._starts[index + 1]]
        return part.reshape(-1, len(self._kinds[index]))

    def at(self, trials: Sequence[Trial]) -> Floats:
        """The margins for each batch's trial."""
        flat = np.empty(self.size)
        for index in self.batches:
            for rows, cells in self._system.batches[index].chunks:
                self.of(flat, index)[rows] = self.ask(index, cells, trials[index].take(rows))
        return flat

    def now(self, trials: Sequence[Trial]) -> Floats:
        """`at`, as if the trials had just been committed."""
        flat = self.at(trials)
        return np.where((self.lasting > 0) | np.isinf(flat), flat, 0.0)

    def counted(self, index: int, margins: Floats) -> Floats:
        """The same for (n, e) margins of some cells of one batch."""
        return np.where((self.of(self.lasting, index)[0] > 0) | np.isinf(margins), margins, 0.0)

    def ask(self, index: int, cells: Cells, trial: Trial) -> Floats:
        """(n, e) margins of some cells of one batch."""
        batch = self._system.batches[index]
        found = batch.element.events(cells, batch.lend("events", trial))
        return batch.checked("events", found, cells, len(self._kinds[index]), finite=False)

    def by_cell(self, events: Ints) -> Iterator[tuple[int, Ints, Bools]]:
        """Flat indices as batches, each with the rows concerned and marks (rows, e) on them."""
        batches = np.searchsorted(self._starts, events, side="right") - 1
        for index in sorted(set(batches.tolist())):
            width = len(self._kinds[index])
            row, column = np.divmod(events[batches == index] - self._starts[index], width)
            rows = np.unique(row)
            marks = np.zeros((len(rows), width), dtype=bool)
            marks[np.searchsorted(rows, row), column] = True
            yield index, rows, marks

    def switched(self, state: State, events: Ints) -> State:
        """A committed state, with its cells taken over some events."""
        trials, history = self._system.trials(state, frozen=True), list(state.history or ())
        for index, rows, fired in self.by_cell(events):
            batch, history[index] = self._system.batches[index], np.array(history[index])
            cells = batch.cells.take(rows)
            new = batch.element.switch(cells, trials[index].take(rows), fired)
            history[index][rows] = batch.checked(
                "switch", new, cells, history[index].shape[1], finite=False
            )
        return replace(state, history=tuple(history))

    def apart(self, events: Ints) -> Ints:
        """Of flat indices, enough that no two cells share a node, and at least the first."""
        taken: set[int] = set()
        chosen = []
        for event in events.tolist():
            index, row, _ = self.place(event)
            if taken.isdisjoint(nodes := self._system.batches[index].cells.nodes[row].tolist()):
                taken.update(nodes)
                chosen.append(event)
        return np.array(chosen)

    def named(self, events: Ints) -> list[tuple[str, str | None, int | None]]:
        """The kind, the group and the cell of flat indices, with any fracture last."""
        names: list[tuple[str, str | None, int | None]] = []
        for event in events.tolist():
            index, row, column = self.place(event)
            group, cell = self._system.batches[index].locate(row)
            names.append((self._kinds[index][column], group.name, cell))
        return sorted(names, key=lambda name: name[0] == "fracture")

    def place(self, event: int) -> tuple[int, int, int]:
        """The batch, the row and the column of a flat index."""
        index = int(np.searchsorted(self._starts, event, side="right")) - 1
        return index, *divmod(event - int(self._starts[index]), len(self._kinds[index]))


def cleaned(rates: Floats, noise: float) -> Floats:
    """The rates, with those below a share of the largest overwritten by zero."""
    floor = noise * max(rates.max(initial=0), -rates.min(initial=0))
    rates[(rates <= floor) & (rates >= -floor) & (rates != 0)] = 0
    return rates
