"""Nakamura's matrix form of the deflection theory, stepped from one yield to the next.

Equation numbers are the paper's, with its misprints corrected. Downward is positive.
"""

from typing import NamedTuple

import numpy as np

from fem_benchmarks.nakamura.bridge import SuspensionBridge, secants
from fem_benchmarks.nakamura.results import (
    GIRDER,
    HANGER,
    MAIN,
    SIDE,
    Collapse,
    MemberEvent,
    MemberForces,
    from_tower,
)
from fem_core import AnalysisError
from fem_core.base import Bools, Floats, warn

OVERSTRAINED = 0.03
"""The excess over a cable's breaking force at which the load factor is about 5 % too high."""
MOST_STEPS = 100_000


class Change(NamedTuple):
    """What one step adds: ΔH, Δv, Δv1, Δz, the tower's travel, and every member's force."""

    H: float
    main: Floats
    side: Floats
    girder: Floats
    travel: float
    forces: Floats


class DeflectionTheory:
    """A bridge on its way from the dead-load state.

    Arrays over members hold the hangers, the main cable, one side cable, then the girder's nodes.
    """

    def __init__(self, bridge: SuspensionBridge) -> None:
        self.bridge = b = bridge
        counts = [b.panels - 1, b.panels, b.side_panels, b.panels - 1]
        self._members = np.repeat([HANGER, MAIN, SIDE, GIRDER], counts)
        self._indices = np.concatenate([np.arange(count) for count in counts])
        self._splits = np.cumsum(counts)[:-1]

        def each(name: str, girder: float) -> Floats:
            cable = b.cable_area * getattr(b.cable, name)
            return np.repeat(
                [b.hanger_area * getattr(b.hanger, name), cable, cable, girder], counts
            )

        self._rigidities = each("E", np.inf), each("Et", 0.0)
        self._limits = each("fy", b.plastic_moment), each("fu", np.inf)
        self._yielded = np.zeros(sum(counts), dtype=bool)
        hangers = np.full(b.panels - 1, b.hanger_dead)
        self._forces = np.concatenate([hangers, b.cable_dead, 0 * hangers])
        self._H, self._travel, self._z = b.horizontal_tension, 0.0, np.zeros(b.panels + 1)
        self._c, self._c1 = b.main_shape, b.side_shape

    @property
    def forces(self) -> MemberForces:
        """The forces now."""
        return MemberForces(*np.split(self._forces, self._splits))

    def follow(
        self,
        *,
        girder: float = 0.0,
        cable: float = 0.0,
        temperature: float = 0.0,
        step: float = 1.0,
        to: float = np.inf,
    ) -> list[MemberEvent]:
        """Raise loads per length or a temperature to the factor `to` or a fracture, eq. (26).

        A step that passes a limit is scaled back to it, without being solved again.
        """
        factor, events, unloads = 0.0, [], False
        for _ in range(MOST_STEPS):
            size = min(step, to - factor)
            change = self._solve(size * girder, size * cable, size * temperature)
            room = np.where(self._yielded, *self._limits[::-1])
            room -= np.sign(change.forces) * self._forces
            rising = (change.forces > 0) | (self._members == GIRDER) & (change.forces < 0)
            shares = np.full(len(room), np.inf)
            np.divide(room, np.abs(change.forces), out=shares, where=rising)
            share = min(shares.min(), 1.0)
            unloads |= bool(np.any(self._yielded & ~rising & (change.forces != 0)))
            self._add(change, share)
            factor += share * size
            events += self._pass_limits(shares <= share + 1e-7, factor)
            if factor >= to * (1 - 1e-12) or (events and events[-1].kind == "fracture"):
                if unloads or self._forces[: self._splits[-1]].min() < 0:
                    warn("A member unloads after yield or goes slack. Use method='fe' for that.")
                self._warn_if_overstrained()
                return events
        raise AnalysisError(f"Nothing has broken after {MOST_STEPS} steps. Give a larger step.")

    def collapse(self, events: list[MemberEvent]) -> Collapse:
        """The present state as the end of `events`."""
        return Collapse(tuple(events), _middle(self._z), self._travel)

    def _warn_if_overstrained(self) -> None:
        """Eq. (23) omits the change of slope, and so misses a fracture after a large deflection."""
        b, cables = self.bridge, slice(self._splits[0], self._splits[-1])
        slopes = np.concatenate([secants(self._c, b.panel), secants(self._c1, b.side_panel)])
        excess = (self._H * slopes / self._limits[1][cables]).max() - 1
        if excess > OVERSTRAINED:
            warn(
                f"The cable has deflected too far for the deflection theory: on its new slope it "
                f"carries {excess:.0%} more than its breaking force, so the load at fracture is "
                "too high. Use method='fe'."
            )

    def _solve(self, girder: float, cable: float, temperature: float) -> Change:
        """One step with the present moduli: ΔH is the root of the cable equation (17), by (22)."""
        from scipy.optimize import newton

        def misfit(share: float) -> float:
            return self._try(share * self._H, girder, cable, temperature)[0]

        share, report = newton(misfit, 0.0, x1=1e-3, tol=1e-13, full_output=True, disp=False)
        if not report.converged or share <= -1:
            raise AnalysisError(
                "The cable equation has no root for this step. Give a smaller step."
            )
        return self._try(share * self._H, girder, cable, temperature)[1]

    def _try(
        self, dH: float, girder: float, cable: float, temperature: float
    ) -> tuple[float, Change]:
        """How far the cables miss their anchorages if H rises by `dH`, and the changes."""
        b, H = self.bridge, self._H + dH
        d, d1, n = b.panel, b.side_panel, b.panels - 1
        rigidity = np.where(self._yielded, *self._rigidities[::-1])
        EA_hanger, EA_main, EA_side, intact = np.split(rigidity, self._splits)

        F, F1 = _tridiagonal(n, -1, 2) / d, _tridiagonal(b.side_panels - 1, -1, 2) / d1
        K = _tridiagonal(n, 1, 4) * d / (6 * b.girder_E * b.girder_I)
        Y = (b.above_girder - b.main_shape[1:-1]) / EA_hanger
        on_girder = np.full(n, girder * d)
        on_cable = cable * d + dH * np.diff(self._c, 2) / d
        matrix = K + F @ (Y[:, None] * F) + F / H  # (13) to (15)
        loads = F @ (Y * on_girder) + (on_girder + on_cable) / H
        matrix[intact == 0], loads[intact == 0] = np.eye(n)[intact == 0], 0.0  # (3)
        dm = np.linalg.solve(matrix, loads) * (intact > 0)
        dS = on_girder - F @ dm  # (10)
        dv = np.pad(np.linalg.solve(H * F, dS + on_cable), 1)  # (11)
        dz = dv + np.pad(Y * dS, 1)  # (12)
        on_side = cable * d1 + dH * np.diff(self._c1, 2) / d1
        dv1 = np.pad(np.linalg.solve(H * F1, on_side), 1)  # (16)

        heat = temperature and temperature * float(np.asarray(b.cable.alpha))
        main = _spread(self._c, dv, d, dH / EA_main, heat)
        side = _spread(self._c1, dv1, d1, dH / EA_side, heat)
        slopes = secants(self._c + dv, d), secants(self._c1 + dv1, d1)
        forces = np.concatenate([dS, dH * slopes[0], dH * slopes[1], dm])  # (23)
        return main + 2 * side, Change(dH, dv, dv1, dz, side, forces)

    def _add(self, change: Change, share: float) -> None:
        self._H += share * change.H
        self._c = self._c + share * change.main
        self._c1 = self._c1 + share * change.side
        self._z = self._z + share * change.girder
        self._travel += share * change.travel
        self._forces = self._forces + share * change.forces

    def _pass_limits(self, reached: Bools, factor: float) -> list[MemberEvent]:
        """Switch members to their tangent moduli, (24). A fracture comes last in the list."""
        events = []
        for row in np.flatnonzero(reached):
            member = str(self._members[row])
            kind = "fracture" if self._yielded[row] else "hinge" if member == GIRDER else "yield"
            number = from_tower(member, int(self._indices[row]), self.bridge.panels)
            events.append(MemberEvent(float(factor), kind, member, number))
        self._yielded |= reached
        return sorted(dict.fromkeys(events), key=lambda event: event.kind == "fracture")


def _spread(c: Floats, dv: Floats, panel: float, stretch: Floats, heat: float) -> float:
    """How much one span's cable moves its ends apart, (17) to (21); `stretch` is ΔH / EA."""
    s, span = secants(c, panel), panel * (len(c) - 1)
    sag = _middle(c) - (c[0] + c[-1]) / 2
    return float(panel * (np.sum(stretch * s**3 + heat * s**2) - 8 * sag / span**2 * dv.sum()))


def _middle(values: Floats) -> float:
    return float(values[(len(values) - 1) // 2] + values[len(values) // 2]) / 2


def _tridiagonal(n: int, beside: float, middle: float) -> Floats:
    return middle * np.eye(n) + beside * (np.eye(n, k=1) + np.eye(n, k=-1))
