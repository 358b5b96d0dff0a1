"""Exact steps between events, for small displacements.

Between events everything is linear, the margins too. So each cell is asked once per branch for
its stiffness and for the gradients of its margins, and a step is a matrix product. A cell's
history is brought up to date only when it switches, which also keeps the log small.
"""

import functools
from dataclasses import replace

import numpy as np

from fem_analyses.continuation.endings import Ending
from fem_analyses.continuation.first_order import FirstOrder
from fem_analyses.continuation.margins import Margins
from fem_analyses.continuation.steps import Step
from fem_analyses.events.branches import Heading
from fem_core import Cells, Loads, Trial, kernel
from fem_core.assembly import Linearisation, NotFiniteError, State
from fem_core.base import EPSILON, Floats, Ints, times
from fem_core.solution import Column, Ramp, Tangents

LEAP = 2.0**20
"""The change of factor for differences. They are exact, so a long one only saves digits."""
REVIEW = 256
"""Steps after which every cell is asked afresh, so that round-off cannot pile up."""
FORECAST, FORECAST_DOFS = 14, 500
"""How many events to look ahead, and from which size of structure that pays."""


class Straight:
    """A `Tracker` for structures that are linear between events."""

    reached = 1e-9
    margins: Floats

    # The way ahead, with the free DOFs' motion per unit of factor; None when out of date.
    _heading: Heading | None
    _q: Floats | None
    _way: float
    _compliance = 0.0
    # What the next snapshot lists: the cells that switched, or all; steps since the last review.
    _changed: list[list[Ints]]
    _whole: bool
    _taken: int

    def __init__(self, tangents: Tangents, ramp: Ramp, state: State, factor: float) -> None:
        self._system = system = tangents.system
        self._tangents, self._ramp, self.layout = tangents, ramp, Margins(system)
        self.factor, self._u = factor, state.u
        self._history = [np.array(each) for each in state.history or ()]
        self._settlement = system.reduction.G @ ramp.rate.prescribed
        self._prestressed = bool(system.initial_force.any()) and not system.anchorage.dropped
        self._settles = bool(self._settlement.any())
        self._probes = (system.model.nodes.size or 1.0) / np.append(system.dofs.lengths, 1.0)
        self._weights = (system.dofs.kind < 6) / self._probes[:-1]
        # Each margin, its change with the factor, and the most that a motion of the model's size
        # changes any margin of its cell.
        self.margins, self._drifts, self._spans = np.zeros((3, self.layout.size))
        self._gradients = {
            index: np.empty((*self.layout.of(self.margins, index).shape, batch.width))
            for index, batch in enumerate(system.batches)
            if index in self.layout.batches
        }
        self._pulls = [np.zeros(batch.dofs.shape) for batch in system.batches]
        self._force = system.nodal_force(ramp.rate)
        self._force -= system.times(system.anchorage.blocks, self._settlement)
        self._adopt(self._linearised())
        for index, batch in enumerate(system.batches):
            for rows, cells in batch.chunks:
                self._learn(index, np.arange(rows.start, rows.stop), cells)

    def is_exact(self) -> bool:
        """Whether the cells are linear on their branches, judged by one more trial."""
        system = self._system
        step = 1e-3 * self._probes[:-1] * np.random.default_rng(0).uniform(-1, 1, len(self._u))
        try:
            moved = Linearisation(system, replace(self._state(), u=self._u + step), frozen=True)
        except NotFiniteError:
            return False
        finite = np.isfinite(self.margins)
        found = self.layout.at(moved.trials)[finite] - self.margins[finite]
        pairs = [(r.tangent, k) for r, k in zip(moved.responses, self._tangents.cells, strict=True)]
        pairs.append((found, self._rates(step, 0.0)[finite]))
        return all(abs(a - b).max(initial=0) <= 1e-7 * abs(b).max(initial=0) for a, b in pairs)

    def heading(self, way: float) -> Heading:
        if self._heading is None or way != self._way:
            reduction = self._system.reduction
            if self._q is None:
                self._reduced = reduction.reduce(self._force)
                self._q, self._is_mechanism = self._tangents.motion(self._reduced, exactly=True)
            self._way, self._motion = way, reduction.expand(way * self._q)
            rates = self._rates(self._motion, 0.0 if self._is_mechanism else way)
            reach = abs(self._motion * self._weights).max()
            _drop_noise(rates, self.layout.lasting, self._spans, reach, self._is_mechanism)
            self._heading = Heading(rates, self._is_mechanism, self._is_stable(self._q))
        return self._heading

    def switch(self, events: Ints) -> Ints:
        changes = []
        for index, rows, fired in self.layout.by_cell(events):
            batch = self._system.batches[index]
            cells, trial = batch.cells.take(rows), self._trial(index, rows)
            trial = replace(trial, state=batch.response(cells, trial).state)
            state = batch.element.switch(cells, batch.lend("switch", trial), fired)
            self._history[index][rows] = batch.checked(
                "switch", state, cells, self._history[index].shape[1], finite=False
            )
            tangent = batch.response(cells, replace(trial, state=state)).tangent
            changes.append((index, rows, tangent))
            self._learn(index, rows, cells)
            self._changed[index].append(rows)
        lost, self._heading = self._tangents.change(changes, self._forecast), None
        q, self._q = self._q, None
        if lost is not None and q is not None:
            motions, weights = lost
            q = q - (weights * (motions @ self._reduced)) @ motions
            self._q = None if self._tangents.is_doubtful(q, self._reduced) else q
        return events

    def advance(self, target: float, heading: Heading) -> Ending | None:
        first, distance = _nearest(self.margins, heading.rates)
        if not heading.is_mechanism and distance >= abs(target - self.factor) * (1 - 1e-12):
            first, distance = -1, abs(target - self.factor)
        if np.isinf(distance):
            return Ending("runaway", f"No event follows factor {self.factor:.6g}.")
        self._u = self._u + distance * self._motion
        _run_down(self.margins, heading.rates, self.layout.lasting, distance)
        if not heading.is_mechanism:
            self._u += distance * self._way * self._settlement
            self.factor = target if first < 0 else self.factor + self._way * distance
        self._taken += 1
        if self._taken == REVIEW:
            self._review()
        if first >= 0:
            self.margins[first] = 0.0
        return None

    def has_collapsed(self, target: float, ahead: bool) -> bool:
        if self._q is None or not self._prestressed:
            return False
        # A mechanism that only initial forces hold shows first as a leap in compliance.
        before, self._compliance = self._compliance, abs(float(self._q @ self._reduced))
        if ahead and self._compliance <= 1.05 * before:
            return False
        state = self._linearised().committed
        return self._first_order.collapses(state, self.factor, np.sign(target - self.factor), ahead)

    def snapshot(self) -> Step:
        if self._whole:
            rows, history = None, tuple(each.copy() for each in self._history)
        else:
            rows = tuple(np.concatenate([np.empty(0, np.int64), *r]) for r in self._changed)
            history = tuple(each[some] for each, some in zip(self._history, rows, strict=True))
        self._whole, self._changed = False, [[] for _ in self._history]
        return Step(self.factor, self._u, history, rows, unstable=self._tangents.negatives)

    def finished(self) -> State:
        return self._linearised().committed

    @functools.cached_property
    def _first_order(self) -> FirstOrder:
        return FirstOrder(self._system, self._ramp)

    def _is_stable(self, q: Floats) -> bool:
        """Initial compression may leave an idle mechanism a slightly negative stiffness."""
        if not self._tangents.negatives:
            return True
        rising = bool(q @ self._reduced > 0)
        return self._prestressed and rising and not self._tangents.firm_negatives()

    def _forecast(self) -> list[Column]:
        """The gradients of the margins that run out next, which is how their cells will flow."""
        if self._heading is None or len(self._u) < FORECAST_DOFS:
            return []
        closing = np.flatnonzero((self._heading.rates < 0) & (self.margins > self.reached))
        distances = self.margins[closing] / -self._heading.rates[closing]
        nearest = np.argpartition(distances, min(FORECAST, len(closing)) - 1)[:FORECAST]
        places = map(self.layout.place, closing[nearest[np.argsort(distances[nearest])]].tolist())
        dofs = [batch.dofs for batch in self._system.batches]
        gradients = self._gradients
        return [Column(dofs[i][row], gradients[i][row, event].copy()) for i, row, event in places]

    def _state(self) -> State:
        return State(self._u, self._ramp.at(self.factor), tuple(self._history), branches=True)

    def _linearised(self) -> Linearisation:
        return Linearisation(self._system, self._state(), frozen=True)

    def _review(self) -> None:
        linearised = self._linearised()
        self._adopt(linearised)
        if not self._tangents.singular:
            self._u = self._u + linearised.reduction.expand(
                self._tangents.solve(linearised.residual)
            )
        self.margins = self.layout.now(self._system.trials(self._state(), frozen=True))

    def _adopt(self, linearised: Linearisation) -> None:
        """Start afresh from the cells' own answers."""
        self._tangents.set(linearised)
        self._tangents.cells = [np.array(each) for each in self._tangents.cells]
        self._history = [np.array(response.state) for response in linearised.responses]
        self._changed, self._q, self._heading = [[] for _ in self._history], None, None
        self._whole, self._taken = True, 0

    def _trial(self, index: int, rows: Ints, leaps: Floats | None = None) -> Trial:
        """Some cells as they stand, or each with the factor changed by its leap."""
        dofs = self._system.batches[index].dofs[rows]
        u, (base, rate) = self._u[dofs], (each.cells[index].take(rows) for each in self._ramp)
        leaps = np.zeros(len(rows)) if leaps is None else leaps
        if self._settles:
            u += leaps[:, None] * self._settlement[dofs]
        grown = [
            replace(load, value=(load.value.T * (self.factor + leaps[load.cell])).T)
            for load in rate.values()
        ]
        loads = Loads([*base.values(), *grown])
        return Trial(u * (dofs >= 0), loads, self._history[index][rows], frozen=True, branches=True)

    def _learn(self, index: int, rows: Ints, cells: Cells) -> None:
        """Take by differences how some cells' forces and margins change on their branches."""
        batch, layout = self._system.batches[index], self.layout
        if self._settles or self._ramp.rate.cells[index]:
            now, later = (
                batch.response(cells, self._trial(index, rows, np.full(len(rows), leap)))
                for leap in (0.0, LEAP)
            )
            pulls = (later.force - now.force) / LEAP
            self._force -= self._system.spread(batch.dofs[rows], pulls - self._pulls[index][rows])
            self._pulls[index][rows], self._q = pulls, None
        if index not in layout.batches:
            return
        # Copies of each cell: as it is, under more load, and with each DOF moved in turn.
        n, m, dofs = len(rows), batch.width, batch.dofs[rows]
        copies = rows.repeat(m + 2)
        trial = self._trial(index, copies, LEAP * (np.arange(len(copies)) % (m + 2) == 1))
        steps = self._probes[dofs]
        trial.u.reshape(n, m + 2, m)[:, 2:] += (steps * (dofs >= 0))[:, None] * np.eye(m)
        found = layout.ask(index, batch.cells.take(copies), trial).reshape(n, m + 2, -1)
        margins = layout.counted(index, found[:, 0])
        found = np.where(np.isfinite(found), found, 0.0)
        changes = found[:, 1:] - found[:, :1]
        layout.of(self._drifts, index)[rows] = changes[:, 0] / LEAP
        self._gradients[index][rows] = (changes[:, 1:] / steps[..., None]).mT
        spans = np.sum(abs(changes[:, 1:]) * (self._system.dofs.kind[dofs] < 6)[..., None], axis=1)
        layout.of(self._spans, index)[rows] = spans.max(axis=1, keepdims=True)
        # A stiff cell's forces are small differences, so it may seem a little off its event.
        noise = 100 * EPSILON * times(abs(self._gradients[index][rows]), abs(self._u[dofs]))
        off = abs(margins) > noise.max(axis=1, keepdims=True)
        layout.of(self.margins, index)[rows] = np.where(off, margins, 0.0)

    def _rates(self, motion: Floats, rise: float) -> Floats:
        rates, layout, padded = np.empty(self.layout.size), self.layout, np.append(motion, 0.0)
        for index, gradients in self._gradients.items():
            margins, drifts, out = (
                layout.of(a, index) for a in (self.margins, self._drifts, rates)
            )
            _products(
                gradients, self._system.batches[index].dofs, padded, drifts, rise, margins, out
            )
        return rates


@kernel
def _products(
    gradients: Floats, dofs: Ints, motion: Floats, drifts: Floats, rise: float,
    margins: Floats, rates: Floats,
) -> None:  # fmt: skip
    """The rates of the finite margins; 0 where the cell's largest terms cancel to round-off."""
    for cell in range(gradients.shape[0]):
        largest = 0.0
        for event in range(gradients.shape[1]):
            total = size = 0.0
            if margins[cell, event] < np.inf:
                total = rise * drifts[cell, event]
                for a in range(gradients.shape[2]):
                    term = gradients[cell, event, a] * motion[dofs[cell, a]]
                    total += term
                    size += abs(term)
            rates[cell, event], largest = total, max(largest, size)
        for event in range(gradients.shape[1]):
            if abs(rates[cell, event]) <= 1e-14 * largest:
                rates[cell, event] = 0.0


@kernel
def _drop_noise(
    rates: Floats, lasting: Floats, spans: Floats, reach: float, is_mechanism: bool
) -> None:
    """Overwrite by zero the rates that are round-off.

    A force's rate is judged beside those of the other forces. A plastic flow, and anything in a
    mechanism, is a matter of motion, and is judged by what a motion of size `reach` could cause.
    """
    largest = 0.0
    for event in range(len(rates)):
        largest = max(largest, abs(rates[event]) * lasting[event])
    for event in range(len(rates)):
        moves = is_mechanism or lasting[event] == 0
        if abs(rates[event]) <= 1e-10 * (spans[event] * reach if moves else largest):
            rates[event] = 0.0


@kernel
def _nearest(margins: Floats, rates: Floats) -> tuple[int, float]:
    """The margin that runs out first and how soon, or -1 and infinity."""
    first, distance = -1, np.inf
    for event in range(len(margins)):
        if rates[event] < 0 and margins[event] < -rates[event] * distance:
            first, distance = event, max(margins[event], 0.0) / -rates[event]
    return first, distance


@kernel
def _run_down(margins: Floats, rates: Floats, lasting: Floats, distance: float) -> None:
    for event in range(len(margins)):
        margins[event] += distance * rates[event] * lasting[event]
