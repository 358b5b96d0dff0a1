"""*MATERIAL and its options."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from fem_core import Material
from fem_core.base import Floats, unknown
from fem_elements.shells import Orthotropic
from fem_plugins.formats.abaqus.problems import Log, Place
from fem_plugins.formats.abaqus.syntax.cards import Card
from fem_plugins.formats.abaqus.syntax.outline import Outline

_CONSTANTS = {"ISOTROPIC": 2, "LAMINA": 6, "ENGINEERING CONSTANTS": 9, "ORTHOTROPIC": 9}


@dataclass(frozen=True)
class Substance:
    """A material, and its `hardening` as beams and shells take it."""

    material: Material | Orthotropic
    hardening: Any = "isotropic"

    @property
    def yields(self) -> bool:
        """Whether it has a yield stress."""
        return getattr(self.material, "fy", None) is not None

    @property
    def expands(self) -> bool:
        """Whether temperature strains it."""
        return any(getattr(self.material, name, None) is not None for name in ("alpha", "alpha1"))

    def isotropic(self, place: Place) -> Material:
        """The material, for an element that takes no other kind."""
        if not isinstance(self.material, Material):
            raise place.unsupported("An orthotropic material in a beam or a truss")
        return self.material

    def without_softening(self, place: Place, log: Log) -> "Substance":
        """The same with its yield stress held level wherever the table falls, with a warning."""
        if isinstance(self.hardening, str):
            return self
        strain, stress = self.hardening.T
        highest = np.maximum.accumulate(stress)
        if not len(below := np.flatnonzero(stress < highest)):
            return self
        log.warn(
            place,
            f"The *PLASTIC table falls after a plastic strain of {strain[below[0] - 1]:g}, and "
            "only trusses can soften. The stress is held level instead, so beyond that strain "
            f"the material is up to {100 * (1 - stress / highest).max():.2g} % of its peak too "
            "strong.",
        )
        rows = [self.hardening[0]]
        for i in range(1, len(stress)):
            if stress[i - 1] < highest[i - 1] < stress[i]:  # the table climbs past its earlier peak
                regained = np.interp(highest[i - 1], stress[i - 1 : i + 1], strain[i - 1 : i + 1])
                rows.append((regained, highest[i - 1]))
            rows.append((strain[i], highest[i]))
        return replace(self, hardening=np.array(rows))

    def heavier(self, density: Any) -> "Substance":
        """The same with further mass per volume."""
        if not np.any(density):
            return self
        total = (self.material.density or 0.0) + density
        return replace(self, material=replace(self.material, density=total))


class Materials:
    """A deck's materials by name."""

    def __init__(self, outline: Outline, log: Log) -> None:
        self._cards: dict[str, Card] = {}
        self._log = log
        self._read: dict[str, Substance] = {}
        for _, card in outline.find("MATERIAL"):
            with log.at(card.place):
                if self._cards.setdefault(card["NAME"].upper(), card) is not card:
                    raise card.place.wrong(f"The name {card['NAME']!r} is taken. Give another.")

    def named(self, name: str, place: Place) -> Substance:
        """The material of a name."""
        if name.upper() not in self._cards:
            known = (card["NAME"] for card in self._cards.values())
            raise place.wrong(str(unknown("material", name, known)))
        if name.upper() not in self._read:
            self._read[name.upper()] = _substance(self._cards[name.upper()], self._log)
        return self._read[name.upper()]


def constants(card: Card, count: int, log: Log) -> Floats:
    """The one row of a table that could depend on temperature; eight entries go on a line."""
    lines = card.lines
    if len(lines) > 1 + (count > 8) and lines[-1].number(0) is not None:
        raise lines[-1].place.unsupported(f"*{card.keyword} that depends on temperature")
    first, *rest = card.padded(1 + (count > 8))
    first.number(0)
    first.check_commas(count, log)
    if count > 8:
        return np.append(first.at_most(8).numbers(8), rest[0].at_most(count - 7).numbers(count - 8))
    return first.at_most(count + 1).numbers(count)


def _substance(card: Card, log: Log) -> Substance:
    elastic, plastic, density, expansion = map(
        card.option, ("ELASTIC", "PLASTIC", "DENSITY", "EXPANSION")
    )
    if elastic is None:
        raise card.place.wrong(f"Material {card['NAME']!r} has no stiffness. Give it *ELASTIC.")
    kind = elastic.get("TYPE", "ISOTROPIC")
    moduli = constants(elastic, _CONSTANTS[kind], log)
    rho = None if density is None else constants(density, 1, log)[0]
    alpha: Any = (None, None)
    if expansion is not None:
        directed = expansion.get("TYPE") == "ORTHOTROPIC"
        alpha = constants(expansion, 3 if directed else 1, log)[[0, int(directed)]]
    if kind == "ISOTROPIC":
        material = Material(moduli[0], moduli[1], density=rho, alpha=alpha[0])
        if alpha[0] == alpha[1]:
            return Substance(material) if plastic is None else _yielding(material, plastic, log)
        kind, moduli = "LAMINA", np.array([material.E, *moduli, *[material.G] * 3])
    if plastic is not None:
        raise plastic.place.unsupported("*PLASTIC in an orthotropic material")
    E1, E2, nu12, G12, G13, G23 = _lamina(kind, moduli, elastic.place)
    shear = {"G13": G13 or None, "G23": G23 or None}
    return Substance(
        Orthotropic(E1, E2, nu12, G12, **shear, density=rho, alpha1=alpha[0], alpha2=alpha[1])
    )


def _lamina(kind: str, c: Floats, place: Place) -> Floats:
    """E1, E2, nu12, G12, G13 and G23 in plane stress."""
    if kind != "ORTHOTROPIC":
        return c if kind == "LAMINA" else c[[0, 1, 3, 6, 7, 8]]
    stiffness = c[[[0, 1, 3], [1, 2, 4], [3, 4, 5]]]
    moduli = np.linalg.eigvalsh(stiffness)
    if moduli[0] <= 1e-12 * moduli[-1]:
        raise place.wrong("The material can deform at no cost. Give positive definite moduli.")
    S = np.linalg.inv(stiffness)
    return np.array([1 / S[0, 0], 1 / S[1, 1], -S[0, 1] / S[0, 0], *c[6:]])


def _yielding(material: Material, card: Card, log: Log) -> Substance:
    for line in card.lines:  # several rows with one temperature show that it is meant
        line.check_commas(2 if len(card.lines) == 1 else 3, log)
    rows = np.array([line.at_most(3).numbers(3) for line in card.lines]).reshape(-1, 3)
    if len(set(rows[:, 2])) > 1:
        raise card.place.unsupported("*PLASTIC that depends on temperature")
    stress, strain = rows[:, 0], rows[:, 1]
    if not len(rows) or strain[0] or np.any(np.diff(strain) <= 0):
        raise card.place.wrong("Give rows of yield stress and plastic strain, which rises from 0.")
    material = replace(material, fy=stress[0])
    if not np.ptp(stress):
        return Substance(material)
    if card.get("HARDENING") != "KINEMATIC":
        return Substance(material, np.column_stack([strain, stress]))
    slope = (stress[1] - stress[0]) / strain[1]
    if len(rows) > 2 or slope < 0:
        raise card.place.unsupported("Kinematic hardening at other than one rising slope")
    return Substance(replace(material, Et=material.E * slope / (material.E + slope)), "kinematic")
