"""Material values that suggest mixed units.

Keta assumes no units, but steel gives itself away: in any metric units its modulus is about
2.1 and its density about 7.85 times a power of ten. Unasked, only such a steel is queried, since
dummy, rigid and dimensionless materials may have any values.
"""

import math
from collections import defaultdict
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from fem_core.assembly.checks.survey import Survey
from fem_core.base.arrays import Bools, Ints
from fem_core.contracts.material import Material
from fem_core.model.findings import STIFFNESSES, UNITS, Finding
from fem_core.model.records import Gravity

STEEL_SPEED_SQUARED = 210e9 / 7850
"""E / ρ in m² / s²; in any smaller unit of length it is greater."""
EARTH = 9.81
ONE_SYSTEM = "Use one system, such as N, m, kg and Pa, or N, mm, tonne and MPa"


class Values(NamedTuple):
    """A material's greatest values; 0 for one that is not given."""

    E: float
    density: float
    fy: float

    @property
    def is_steel(self) -> bool:
        return _begins(self.E, 1.9, 2.16)

    @property
    def in_pascals(self) -> bool:
        return self.is_steel and 1e11 < self.E < 1e12

    @property
    def weighs_as_steel(self) -> bool:
        return self.is_steel and _begins(self.density, 7.69, 8.06)


def mixed_materials(survey: Survey) -> Iterator[Finding]:
    """E against fy, against density and gravity, and against the other materials."""
    users = _materials(survey)
    if not users:
        return
    loads = survey.model.loads
    gravities = {math.hypot(*each.acceleration) for each in loads if isinstance(each, Gravity)}
    softest, stiffest = min(users), max(users)
    for values, places in users.items():
        queries = [
            (UNITS, _strength(values, values.E == softest.E, survey.thorough)),
            (UNITS, _weight(survey, values, gravities, values.E == stiffest.E, softest)),
            _beside(survey, values, stiffest),
        ]
        for kind, problem in queries:
            if problem and len(cells := survey.unmeant(kind, _cells(survey, places))):
                name = survey.groups[survey.group[cells[0]]].name
                remedy = ONE_SYSTEM if kind == UNITS else "Check the units, or use rigid links"
                yield survey.finding(kind, cells, f"group {name!r} has {problem}.", remedy)


def in_metres(survey: Survey) -> Bools:
    """(n,) true for the cells of a steel in pascals, whose sections should be in metres."""
    marks = np.zeros(len(survey.groups), dtype=bool)
    for values, places in _materials(survey).items():
        marks[places] = values.in_pascals
    return marks[survey.group]


def _strength(values: Values, is_softest: bool, thorough: bool) -> str:
    if not values.fy:
        return ""
    strain = values.fy / values.E
    thousands = round(math.log10(strain / 3e-3) / 3)
    odd = not 1e-5 < strain < 0.1
    if not thorough:
        # A fy of 1 or 1e30 is a device, and so is a zone of 1000 E, unless nothing is softer.
        real = values.is_steel and 100 < values.E < 1e12 and not _begins(values.fy, 1, 1.001)
        real &= 0.9e-3 < strain / 1e3**thousands < 1e-2
        odd = real and (thousands in (1, 2) or (thousands in (-1, -2) and is_softest))
    said = f"fy = {values.fy:g} and E = {values.E:g}, so it yields at a strain of {strain:.2g}"
    return said if odd else ""


def _weight(
    survey: Survey, values: Values, gravities: set[float], is_stiffest: bool, softest: Values
) -> str:
    if not values.density:
        return ""
    said = f"E = {values.E:g} and density = {values.density:g}"
    slowness = STEEL_SPEED_SQUARED * values.density / values.E
    steel = values.weighs_as_steel and (is_stiffest or survey.thorough)
    if steel and not gravities and slowness > 300:
        return f"{said}, which are steel's in no one system of units"
    for g in sorted(gravities):
        earthly = _begins(g, 9.79, 9.82) or g in (10, 1e4)
        strain = values.density * g * survey.size / values.E
        metres = g / EARTH  # the units of length in a metre, if time is in seconds
        wrong = values.weighs_as_steel and earthly and not 0.5 < slowness * metres**2 < 2
        # Only the weight matters in statics, so kg / mm³ with a g of 9.81 is right too.
        heavy = wrong and steel and slowness * metres * max(metres, 1) > 30
        light = wrong and values.E == softest.E and slowness * metres < 3e-5
        if heavy or light or (survey.thorough and earthly and strain > 0.05):
            return f"{said}: under gravity {g:g} a bar as long as the model strains by {strain:.2g}"
    return ""


def _beside(survey: Survey, values: Values, stiffest: Values) -> tuple[str, str]:
    """The kind and the words of a query about a material that is far softer than another."""
    ratio = stiffest.E / values.E
    said = f"E = {values.E:g}, and another material has E = {stiffest.E:g}"
    if ratio < 900:
        return UNITS, ""
    in_pascals = values.is_steel and stiffest.in_pascals
    # In a model of this size the unit is not mm, so the stiff one is no rigid zone in MPa.
    if in_pascals and 8e5 < ratio < 1.2e6 and survey.size < 300:
        return UNITS, said
    return UNITS if in_pascals else STIFFNESSES, said if survey.thorough else ""


def _materials(survey: Survey) -> dict[Values, list[int]]:
    """The places in `survey.groups` of the groups that have each material."""
    users: dict[tuple, list[int]] = defaultdict(list)
    for place, group in enumerate(survey.groups):
        if isinstance(material := getattr(group.element, "material", None), Material):
            given = (material.E, material.density, material.fy)
            try:
                users[given].append(place)
            except TypeError:  # a value for each cell
                users[tuple(v if v is None else float(np.max(v)) for v in given)].append(place)
    found: dict[Values, list[int]] = defaultdict(list)
    for key, places in users.items():
        found[Values(*(value or 0.0 for value in key))] += places
    return found


def _cells(survey: Survey, places: list[int]) -> Ints:
    return np.flatnonzero(np.isin(survey.group, places))


def _begins(value: float, low: float, high: float) -> bool:
    """Whether a value is a power of ten times a number from `low` to `high`."""
    return value > 0 and low <= 10 ** (math.log10(value * (1 + 1e-12)) % 1) <= high
