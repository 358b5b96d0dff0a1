"""The design procedure of the paper's section 4, as a table of checks."""

import math
from collections.abc import Iterator, Mapping
from dataclasses import KW_ONLY, dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from fem_analyses import static
from fem_benchmarks.inaba import formulas
from fem_benchmarks.inaba.girder import TONNE, Girder, Part
from fem_benchmarks.inaba.models import plane_model
from fem_benchmarks.inputs import positive
from fem_core import ModelError, Result, Table
from fem_core.base import Floats, count, listing, scalar, unknown

UNITS = {
    "N m": (1.0, 1.0),
    "kN m": (1e3, 1.0),
    "N mm": (1.0, 1e-3),
    "tf m": (TONNE, 1.0),
    "kgf cm": (TONNE / 1e3, 1e-2),
}
"""Each system's force in N and length in m."""

# The paper's limits, in N and m.
BAR_AREA = 0.02
BAR_PERIMETER = 4.5  # 0.045 cm/cm²; the source prints a tenth of that
DEAD_STRESS, FATIGUE_STRESS = 8e3 * TONNE, 16e3 * TONNE  # 800 and 1600 kgf/cm²
SLIP = 1.3e-3

PATTERNS = {"full": (1.0, 1.0), "half": (1.0, 0.0)}
"""The unit load on each span, in the load cases of the FE models."""


@dataclass(frozen=True)
class Bars:
    """Longitudinal bars of one diameter, at a spacing across the slab in each of some layers."""

    diameter: float
    spacing: float
    layers: int = 2

    def __post_init__(self) -> None:
        positive("Bars", diameter=self.diameter, spacing=self.spacing)
        count("Bars", "layers", self.layers)
        if self.spacing <= self.diameter:
            raise ModelError(f"Bars: spacing is {self.spacing:g}. Give more than the diameter.")


class _Row(NamedTuple):
    step: int
    check: str
    value: float
    least: float | None = None
    most: float | None = None
    binding: bool = True

    @property
    def verdict(self) -> str:
        if self.least is None and self.most is None:
            return "no limit"
        low = self.least is not None and self.value < self.least
        if low or (self.most is not None and self.value > self.most):
            return "FAILS" if self.binding else "not as advised"
        return "ok"


@dataclass(frozen=True, eq=False)
class Design:
    """A girder with its bars and loads. `checks()` goes through the procedure.

    Loads are downward and per length. The live load stands on both spans or on either one.

    Attributes:
        dead: what is added once the girder is composite.
        wet: what the steel carries alone before that. It enters only the steel's stresses.
        steel_stress, connector_capacity: the allowable stress, and force on one stiff connector.
            The paper gives neither; without them those values are shown but not judged.
        concentration: factors on eq. (3) at the zone's boundary for "full" and "half" loading.
            By default they come from the plane FE model.
        units: of force and length, for the paper's limits: a key of `UNITS`.
    """

    girder: Girder
    bars: Bars
    _: KW_ONLY
    dead: float
    live: float
    wet: float = 0.0
    steel_stress: float | None = None
    connector_capacity: float | None = None
    concentration: Mapping[str, float] | None = None
    units: str = "N m"

    def __post_init__(self) -> None:
        if not (isinstance(self.girder, Girder) and isinstance(self.bars, Bars)):
            raise ModelError("Design: give a Girder, and then Bars(diameter, spacing).")
        for name in ("dead", "live", "wet"):
            scalar("Design", name, getattr(self, name), least=0)
        limits = {"steel_stress": self.steel_stress, "connector_capacity": self.connector_capacity}
        positive("Design", **{name: value for name, value in limits.items() if value is not None})
        if (given := self.concentration) is not None:
            if not isinstance(given, Mapping) or given.keys() != PATTERNS.keys():
                raise ModelError(f"Design: concentration is {given!r}. Give 'full' and 'half'.")
            positive("Design: concentration", **given)
        self._check_units()

    def _check_units(self) -> None:
        if self.units not in UNITS:
            raise unknown("units", self.units, UNITS)
        force, length = UNITS[self.units]
        E, diameter = self.girder.E * force / length**2, self.bars.diameter * length
        if not (1.5e11 < E < 2.5e11 and 0.003 < diameter < 0.1):
            raise ModelError(
                f"Design: in {self.units!r} the steel has E = {E / 1e9:g} GPa and the bars are "
                f"{diameter * 1e3:g} mm thick. Give units= as one of {listing(map(repr, UNITS))}."
            )

    def checks(self) -> Table:
        """The columns "step", "check", "value", "least", "most" and "verdict".

        A verdict is "ok", "FAILS", "not as advised" for a recommendation, or "no limit".
        """
        rows = [*self._slab(), *self._steel(), *self._connectors()]
        rows.sort(key=lambda row: row.step)
        step, check, value, least, most, _ = zip(*rows, strict=True)
        limits = {"least": np.array(least, dtype=float), "most": np.array(most, dtype=float)}
        columns = {"step": step, "check": check, "value": value, **limits}
        verdicts = [row.verdict for row in rows]
        return Table(
            {**columns, "verdict": verdicts}, f"Inaba and Iguchi's procedure ({self.units})"
        )

    def concentration_factors(self) -> dict[str, float]:
        """The force on the last stiff connector before the zone over eq. (3), for each loading."""
        if self.concentration is not None:
            return dict(self.concentration)
        if not self.girder.in_zone.any():
            return dict.fromkeys(PATTERNS, 1.0)
        last = self._boundary
        return {
            case: float(result.forces("connectors")["force"][last] / self._eq_3(case)[last])
            for case, result in self._results.items()
        }

    def connector_forces(self) -> Table:
        """Step 5: "x" and the design "force" of each stiff connector of the left span.

        In each loading it is eq. (3), or if greater a triangle that peaks at the zone's boundary
        and has a base of L / 10. The dead load's is added to the worst live load's.
        """
        x, forces = self.girder.connectors, {}
        fade = np.maximum(1 - (x[self._boundary] - x) / (self.girder.span / 10), 0)
        for case, factor in self.concentration_factors().items():
            plain = abs(self._eq_3(case))
            forces[case] = np.maximum(plain, factor * plain[self._boundary] * fade)
        live = np.max([*forces.values(), abs(self._eq_3("half")[::-1])], axis=0)
        total, stiff = self.dead * forces["full"] + self.live * live, slice(self._boundary + 1)
        return Table({"x": x[stiff], "force": total[stiff]}, "Stiff connectors")

    @cached_property
    def _results(self) -> dict[str, Result]:
        return static(plane_model(self.girder), list(PATTERNS))

    @property
    def _boundary(self) -> int:
        """The last stiff connector of the left span."""
        girder = self.girder
        return int(np.flatnonzero(~girder.in_zone & (girder.connectors <= girder.span))[-1])

    @property
    def _bar_area(self) -> float:
        bars = self.bars
        return bars.layers * self.girder.slab[0] / bars.spacing * math.pi * bars.diameter**2 / 4

    def _eq_3(self, case: str) -> Floats:
        shear = formulas.beam_forces(self.girder, self.girder.connectors, *PATTERNS[case])[1]
        return formulas.connector_force(self.girder, shear)

    def _slab(self) -> Iterator[_Row]:
        girder, area, (force, length) = self.girder, self._bar_area, UNITS[self.units]
        share = area / math.prod(girder.slab)
        yield _Row(1, "bar area over slab area", share, least=BAR_AREA)
        perimeter = 4 * share / self.bars.diameter
        yield _Row(1, "bar perimeter over slab area", perimeter, least=BAR_PERIMETER * length)
        yield _Row(3, "zone over span", girder.zone, 0.20, 0.25, binding=False)
        for name, left, right, stress in (
            ("dead load", 0.0, 0.0, DEAD_STRESS),
            ("dead and live load", self.live, self.live, FATIGUE_STRESS),
            ("dead load and live load on one span", self.live, 0.0, FATIGUE_STRESS),
        ):
            moment = formulas.mean_zone_moment(girder, self.dead + left, self.dead + right)
            tension, allowed = formulas.zone_slab_force(girder, moment), area * stress
            yield _Row(3, f"slab tension, {name}", tension, most=allowed * length**2 / force)

    def _steel(self) -> Iterator[_Row]:
        """Analysis 1 is prismatic. Analysis 2 takes its moments from the FE model's reactions."""
        girder, composite, most = self.girder, self.girder.composite_section, self.steel_stress
        span, outside = girder.span, (1 - girder.zone) * girder.span
        stress = self._stress(composite, 0, span, dict.fromkeys(PATTERNS))
        yield _Row(2, "steel stress if composite throughout", stress, most=most)
        piers = {
            case: span**2 / 2 - span * result.reaction("bearings", "fz")[0]
            for case, result in self._results.items()
        }
        stress = self._stress(composite, 0, outside, piers)
        yield _Row(4, "steel stress in the composite length", stress, most=most)
        bars = Part(self._bar_area, girder.slab_section.height, 0.0)
        stress = self._stress(Part.joined(girder.steel_section, bars), outside, span, piers)
        yield _Row(4, "steel stress in the zone, on steel and bars", stress, most=most)

    def _stress(
        self, section: Part, start: float, end: float, piers: Mapping[str, float | None]
    ) -> float:
        """The largest stress on the flanges' outer faces between two places in the left span."""
        girder, x = self.girder, np.linspace(start, end, 401)
        faces = np.array(
            [[-girder.bottom_flange[1] / 2], [girder.web[0] + girder.top_flange[1] / 2]]
        )

        def stress(part: Part, left: float, right: float, pier: float | None) -> Floats:
            moment = formulas.beam_forces(girder, x, left, right, pier_moment=pier)[0]
            return moment * (faces - part.height) / part.inertia

        full, half = stress(section, 1, 1, piers["full"]), stress(section, 1, 0, piers["half"])
        lasting = self.wet * stress(girder.steel_section, 1, 1, None) + self.dead * full
        return float(abs(lasting + self.live * np.array([0 * full, full, half, full - half])).max())

    def _connectors(self) -> Iterator[_Row]:
        girder = self.girder
        forces = self.connector_forces()["force"]
        most = self.connector_capacity
        yield _Row(5, "largest force on a stiff connector", forces.max(), most=most)
        if not girder.in_zone.any():
            return
        for case, factor in self.concentration_factors().items():
            yield _Row(5, f"concentration at the boundary, {case} loading", factor)
        yield _Row(5, "force on the boundary's connector", forces[-1], most=most)
        full, half = (
            r.forces("connectors")["slip"][girder.in_zone] for r in self._results.values()
        )
        slip = abs(self.dead * full + self.live * np.array([full, half])).max()
        length = UNITS[self.units][1]
        yield _Row(6, "slip of a flexible connector", slip, most=SLIP / length)
        yield _Row(6, "pitch of the flexible connectors", girder.pitch, None, 0.5 / length, False)
