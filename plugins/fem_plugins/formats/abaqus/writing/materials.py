"""Writing materials."""

from dataclasses import fields
from typing import Any

import numpy as np

from fem_core import Material
from fem_elements.shells import Orthotropic
from fem_plugins.formats.abaqus.writing.page import Page


def columns_of(material: Material | Orthotropic) -> dict[str, Any]:
    """A material's values, for `lots`."""
    values = {field.name: getattr(material, field.name) for field in fields(material)}
    return values | {"law": values.get("law") is not None}


class MaterialCards:
    """Writes each different material once."""

    def __init__(self, page: Page) -> None:
        self._page = page
        self._names: dict[str, str] = {}

    def name(self, values: dict[str, Any], hardening: Any = None) -> str:
        """The name of the material with these `columns_of`. Only a nonlinear deck yields."""
        cards = [*_elastic(values)]
        if values["density"]:
            cards.append(("DENSITY", [values["density"]]))
        if self._page.nonlinear and hardening is not None and values.get("fy") is not None:
            cards.append(_plastic(values, hardening))
        if self._page.nonlinear and values.get("fu") is not None:
            self._page.refuse("a break stress fu")
        if self._page.nonlinear and values["law"]:
            self._page.refuse("a material's law")
        if (key := repr(cards)) not in self._names:
            self._names[key] = self._page.name("MATERIAL", "material")
            self._page.card(f"MATERIAL, NAME={self._names[key]}")
            for keyword, *rows in cards:
                self._page.card(keyword, *rows)
        return self._names[key]


def _elastic(m: dict[str, Any]) -> list[tuple[Any, ...]]:
    if "E" in m:
        expansion = [] if m["alpha"] is None else [("EXPANSION", [m["alpha"]])]
        return [("ELASTIC", [m["E"], m["nu"] or 0.0]), *expansion]
    # CalculiX has no LAMINA. In plane stress the constants of direction 3 play no part.
    G13, G23 = m["G13"] or m["G12"], m["G23"] or m["G12"]
    moduli = [m["E1"], m["E2"], m["E2"], m["nu12"], 0.0, 0.0, m["G12"], G13]
    expansion = [("EXPANSION, TYPE=ORTHO", [m["alpha1"], m["alpha2"], 0.0])]
    elastic = ("ELASTIC, TYPE=ENGINEERING CONSTANTS", moduli, [G23])
    return [elastic, *expansion * (m["alpha1"] is not None)]


def _plastic(m: dict[str, Any], hardening: Any) -> tuple[Any, ...]:
    if not isinstance(hardening, str):
        return ("PLASTIC", *np.asarray(hardening, dtype=float).reshape(-1, 2)[:, ::-1].tolist())
    if not m["Et"]:
        return "PLASTIC", [m["fy"], 0.0]
    slope = m["E"] * m["Et"] / (m["E"] - m["Et"])
    return f"PLASTIC, HARDENING={hardening.upper()}", [m["fy"], 0.0], [m["fy"] + slope, 1.0]
