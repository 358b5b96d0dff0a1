"""The steps of a deck, each with all the supports and loads that act in it."""

from dataclasses import dataclass, field, replace
from typing import Literal

import numpy as np

from fem_core.base import Ints
from fem_plugins.formats.abaqus.constraints import DOFS, Constraints, read_dof
from fem_plugins.formats.abaqus.history.amplitudes import Amplitude, Amplitudes
from fem_plugins.formats.abaqus.history.carrying import Carrier, Change, Standing, renewed
from fem_plugins.formats.abaqus.history.conditions import (
    Conditions,
    Key,
    Values,
    same_places,
    supports,
    totals,
    updated,
)
from fem_plugins.formats.abaqus.history.drilling import Drilling
from fem_plugins.formats.abaqus.history.lines import LineReader
from fem_plugins.formats.abaqus.problems import Place
from fem_plugins.formats.abaqus.properties.pieces import Reading
from fem_plugins.formats.abaqus.syntax.cards import Card, Line
from fem_plugins.formats.abaqus.syntax.outline import PROCEDURES

HEAT = Key("TEMPERATURE", "heat")
_KINDS: dict[str, Literal["static", "buckling", "modal"]] = {
    "STATIC": "static",
    "BUCKLE": "buckling",
    "FREQUENCY": "modal",
}


@dataclass(frozen=True)
class Riks:
    """Where an arc-length step ends: at a factor, a (node, DOF, value), or after some steps."""

    factor: float | None
    displacement: tuple[int, str, float] | None
    increments: int


@dataclass
class Step:
    """One step of a deck.

    Attributes:
        kind: "static", "buckling" or "modal".
        general: it moves the structure on. Other steps only perturb the last general one's state.
        large, nonlinear: it has large displacements; it has those or nonlinear materials.
        preloaded: a perturbation feels the stresses of that state.
        stabilized: it may snap through a limit point.
        calculix: the deck is for CalculiX, or seems to be.
        modes, bounds: how many to find, or None for all, and between which values.
    """

    name: str
    kind: Literal["static", "buckling", "modal"]
    place: Place
    general: bool
    large: bool = False
    nonlinear: bool = False
    preloaded: bool = False
    stabilized: bool = False
    calculix: bool = False
    modes: int | None = None
    bounds: tuple[float, float] = (-np.inf, np.inf)
    riks: Riks | None = None
    conditions: Conditions = field(default_factory=dict, repr=False)

    @property
    def turns(self) -> bool:
        """Whether it matters that loads turn with the structure."""
        return self.large or self.preloaded or self.kind == "buckling"


class History:
    """Reads the steps in turn.

    Attributes:
        initial: the supports given before the steps.
    """

    def __init__(self, reading: Reading, constraints: Constraints) -> None:
        self._reading, self._outline = reading, reading.mesh.outline
        self._yields = any(
            option.keyword == "PLASTIC"
            for _, card in self._outline.find("MATERIAL")
            for option in card.options
        )
        self._lines, self._drilling = LineReader(reading, constraints), Drilling(reading)
        self.steps: list[Step] = []
        self._amplitudes = Amplitudes(self._outline, reading.log)
        cold = self._lines.read(self._outline.find("INITIAL CONDITIONS"), lambda _: None)
        count = len(reading.model.nodes)
        self._cold = cold[HEAT].spread(count) if cold else np.zeros((count, 5))
        initial = self._initial_supports()
        self.initial, self._carrier = totals(initial, 1.0), Carrier(initial, reading.dialect)
        self._base: Step | None = None
        for card in self._outline.steps:
            with reading.log.at(card.place):
                self._read(card)

    @property
    def weighed(self) -> list[Ints]:
        """The sets of elements that share one gravity, in any step."""
        tables = [
            t for s in self.steps for key, t in s.conditions.items() if key.action == "gravity"
        ]
        return [
            ids[(values == row).all(axis=1)]
            for ids, values in tables
            for row in np.unique(values, axis=0)
        ]

    def settle(self, nonlinear: bool) -> None:
        """Make every general step nonlinear if a material is."""
        large, log = False, self._reading.log
        for step in (step for step in self.steps if step.general and nonlinear):
            if large and not step.large:
                log.warn(
                    step.place,
                    "CalculiX turns NLGEOM off in this step. Here it stays on, since a nonlinear "
                    "material cannot go on from large displacements without it.",
                )
            elif step.calculix and not step.large and not self._yields:
                log.warn(
                    step.place,
                    "Without NLGEOM, CalculiX keeps a nonlinear spring's first stiffness. Here it "
                    "follows its curve: give NLGEOM for the same in both.",
                )
            large = step.large = large or step.large
            step.nonlinear = True

    def _read(self, card: Card) -> None:
        procedure, period = _procedure(card)
        kind, name = _KINDS[procedure.keyword], card.get("NAME", f"Step-{len(self.steps) + 1}")
        while any(name == other.name for other in self.steps):
            name += "'"
        step = Step(name, kind, card.place, kind == "static" and "PERTURBATION" not in card)
        step.calculix = self._reading.dialect.seems_calculix
        step.preloaded = not step.general and self._is_preloaded(step, card)
        self.steps.append(step)
        (line,) = procedure.padded(1)
        self._carry(step, card, procedure, period)
        step.conditions = self._drilling.freed(step.conditions, card.place)
        if self._base is not None and self._base.riks is not None:
            raise card.place.unsupported("A step after a Riks step")
        if step.general:
            self._general_step(step, card, procedure, line)
            self._base = step
        else:
            self._perturbation(step, card, procedure, line)

    # Supports and loads

    def _initial_supports(self) -> Conditions:
        """Those outside the steps. An amplitude in step time runs through the first step."""
        outline, dialect, log = self._outline, self._reading.dialect, self._reading.log
        cards, kind, period = outline.find("BOUNDARY"), "static", 1.0
        for card in outline.steps[:1]:
            with log.at(card.place):
                procedure, period = _procedure(card)
                kind = _KINDS[procedure.keyword]
        if outline.late and dialect.seems_calculix:
            text = (
                "CalculiX passes over a *BOUNDARY after the last step. Here it holds in all steps"
            )
            log.warn(outline.late[0].place, f"{text}: put it before them.")
        held = self._lines.read(cards, lambda card: self._amplitude(card, kind, period))
        if dialect.is_surely_abaqus and _any_moves(held):
            text = "Abaqus takes only supports of zero outside the steps. Here they move as given"
            log.warn(cards[0][1].place, f"{text}: put those in a step.")
        return held

    def _amplitude(self, card: Card, kind: str, period: float) -> Amplitude | None:
        amplitude = self._amplitudes.of(card, period)
        if amplitude is not None and kind != "static":
            self._reading.log.note("An amplitude has no effect in a buckling or frequency step.")
            return None
        return amplitude

    def _carry(self, step: Step, card: Card, procedure: Card, period: float) -> None:
        cards = [option for option in card.options if option.keyword not in PROCEDURES]
        of_modes = [own for own in cards if own.get("LOAD CASE") == "2"]
        if step.kind == "buckling":
            cards = [own for own in cards if own not in of_modes]
        elif of_modes:
            raise of_modes[0].place.unsupported("LOAD CASE=2 outside a buckling step")
        new, stated = self._given(step, cards, period), "TOTAL TIME AT START"
        acting = self._carrier.advance(
            Change(
                card.place,
                step.kind,
                step.general,
                step.preloaded,
                perturbation="PERTURBATION" in card,
                cards=cards,
                new=new,
                start=procedure.number(stated) if stated in procedure else None,
                period=period,
                reset="TIME RESET" in procedure,
            )
        )
        step.conditions = acting.totals
        if step.general:
            self._check_amplitudes(step, acting, new, period, "RIKS" in procedure)
        held = supports(step.conditions)
        kept = {} if renewed(of_modes, set()) else held
        if not same_places(held, updated(kept, self._given(step, of_modes, period), lambda k: k)):
            raise of_modes[0].place.unsupported("LOAD CASE=2 with other supports than LOAD CASE=1")
        if HEAT in step.conditions:
            step.conditions = step.conditions | {HEAT: self._rise(step)}

    def _given(self, step: Step, cards: list[Card], period: float) -> Conditions:
        scoped = [(self._outline.scopes[0], card) for card in cards]
        return self._lines.read(scoped, lambda card: self._amplitude(card, step.kind, period))

    def _check_amplitudes(
        self, step: Step, acting: Standing, new: Conditions, period: float, riks: bool
    ) -> None:
        """All loads ramp straight to the end of their step. Say where the deck means otherwise."""
        log = self._reading.log
        running = {key.amplitude for key, given in new.items() if given.values.any()}
        running |= {k.amplitude for k in acting.conditions if k.amplitude and k.amplitude.total}
        for amplitude in filter(None, running):
            times, factors = amplitude.course(acting.time - period, acting.time)
            if riks:
                text = f"In a Riks step this amplitude only scales its load, by {factors[-1]:g}."
                log.warn(amplitude.place, f"{text} Give the load without it.")
            if not self._yields:
                continue
            if np.diff(factors).min() < 0 < np.diff(factors).max():
                raise amplitude.place.unsupported(
                    "With *PLASTIC, an amplitude that rises and falls",
                    "Give a step for each stretch.",
                )
            straight = np.interp(times, times[[0, -1]], factors[[0, -1]])
            if len(running) > 1 and not np.allclose(factors, straight):
                log.warn(
                    amplitude.place,
                    f"The loads of step {step.name!r} rise together, and not in the order of their "
                    "amplitudes, which can matter with *PLASTIC. Give a step for each stretch.",
                )
        heats = (key for key in acting.conditions.keys() - new.keys() if key.action == "heat")
        for earlier in filter(None, (key.amplitude for key in heats if step.calculix)):
            if earlier.at(acting.time) != replace(earlier, period=period).at(acting.time):
                text = "CalculiX may run an earlier temperature's amplitude again in this step."
                log.warn(step.place, f"{text} Here the temperature stays: give it again.")
        weights = [key._replace(amplitude=None) for key in new if key.action == "gravity"]
        if step.calculix and len(set(weights)) < len(weights):
            text = "CalculiX gives the last amplitude to all gravities of one set and direction."
            log.warn(step.place, f"{text} Here each keeps its own.")

    def _rise(self, step: Step) -> Values:
        """Temperatures over the initial ones."""
        nodes, given = step.conditions[HEAT]
        readings = "a perturbation's temperature is a change", "it counts from the initial one"
        if self._cold[nodes].any() and (
            step.general or self._reading.dialect.is_calculix(step.place, *readings, step.calculix)
        ):
            given = given - self._cold[nodes]
        return Values(nodes, given)

    # Procedures

    def _general_step(self, step: Step, card: Card, procedure: Card, line: Line) -> None:
        step.large = "NLGEOM" in card and card.get("NLGEOM") != "NO"
        if not step.large and self._base is not None and self._base.large:
            step.large = self._stays_large(step, card)
        step.nonlinear = step.large or "RIKS" in procedure
        line.at_most(8 if "RIKS" in procedure else 5).numbers(4)
        step.stabilized = "STABILIZE" in procedure
        if step.stabilized:
            self._reading.log.note("STABILIZE adds no damping: the step ends in true equilibrium.")
        if "RIKS" not in procedure:
            return
        target = None
        if line.text(5):
            mesh = self._reading.mesh
            node = mesh.nodes.one(line.text(5), self._outline.scopes[0], line.place)
            if mesh.transforms[0][node]:
                raise line.place.unsupported("A Riks step that watches a node with a *TRANSFORM")
            target = (node, DOFS[read_dof(line, 6)], line.number(7)) if line.text(7) else None
        increments = Line(card.place, [card.get("INC")]).integer(0, 100, least=1)
        step.riks = Riks(line.number(4, 0.0) or None, target, increments)
        if step.riks.factor is None and target is None:
            self._reading.log.note(
                f"Step {step.name!r} states no end, so it ends after {increments} of Keta's own "
                "increments, elsewhere on the path than in Abaqus."
            )

    def _stays_large(self, step: Step, card: Card) -> bool:
        """Whether a step that does not ask for NLGEOM has it from the last general step."""
        if "NLGEOM" not in card and self.steps[-2].general:
            return True
        cause = "NLGEOM=NO" if "NLGEOM" in card else "a buckling or frequency step"
        readings = "NLGEOM stays on", f"{cause} turns NLGEOM off"
        if not self._reading.dialect.is_calculix(card.place, *readings, step.calculix):
            return True
        self._reading.log.note(f"As in CalculiX, {readings[1]}.")
        return False

    def _is_preloaded(self, step: Step, card: Card) -> bool:
        if (base := self._base) is None:
            return False
        abaqus, calculix = step.kind == "buckling" or base.large, "PERTURBATION" in card
        words = ["this step feels no preload", "the last static step preloads this one"]
        ask = abaqus != calculix and self._reading.dialect.is_calculix(
            card.place,
            words[abaqus],
            words[calculix],
            likely=step.calculix or (calculix and step.kind == "modal"),
        )
        return calculix if ask else abaqus

    def _perturbation(self, step: Step, card: Card, procedure: Card, line: Line) -> None:
        dialect, base = self._reading.dialect, self._base
        if step.kind == "buckling" and step.preloaded and step.calculix and base is not None:
            imposed = {k: v for k, v in base.conditions.items() if "LOAD" not in k.keyword}
            if _any_moves(imposed):
                self._reading.log.warn(
                    card.place,
                    "The prescribed displacements and temperatures of the preload are held here. "
                    "CalculiX lets them into the load that it multiplies, so its factors differ.",
                )
        if step.kind == "static":
            if step.preloaded:
                raise card.place.unsupported("A static perturbation of a preloaded structure")
            return
        subspace = procedure.get("EIGENSOLVER", "SUBSPACE" if step.kind == "buckling" else "")
        low, high, shift = line.at_most(6).numbers(3, start=1)
        if subspace != "SUBSPACE":
            high = max(high, 0.0) if step.kind == "modal" else high
            step.bounds = (low or -np.inf, high or np.inf)
            if shift > 0 and step.kind == "modal" and not dialect.is_surely_calculix:
                raise line.place.unsupported("A shift point", "Give a least frequency instead.")
        if line.text(0) or step.bounds[1] == np.inf:
            step.modes = line.integer(0, least=1)


def _procedure(step: Card) -> tuple[Card, float]:
    """A step's procedure, and how long it lasts."""
    procedures = [option for option in step.options if option.keyword in PROCEDURES]
    if len(procedures) != 1:
        raise step.place.wrong("Give the step one of *STATIC, *BUCKLE and *FREQUENCY.")
    (line,) = procedures[0].padded(1)
    period = (line.number(1, 0.0) or 1.0) if procedures[0].keyword == "STATIC" else 1.0
    if period < 0:
        raise line.place.wrong(f"The step lasts {period:g}. Give more than 0.")
    return procedures[0], period


def _any_moves(conditions: Conditions) -> bool:
    return any(np.nan_to_num(given.values).any() for given in conditions.values())
