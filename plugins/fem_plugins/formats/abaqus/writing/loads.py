"""Writing the loads of a step."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from fem_core import System
from fem_core.base import Floats
from fem_core.contracts import SampledLoad
from fem_core.model import ElementLoad, Gravity, NodalLoad
from fem_elements.beams import Beam
from fem_plugins.formats.abaqus.writing.constraints import held_dofs, write_boundary
from fem_plugins.formats.abaqus.writing.page import Page

_LINE_LOADS = {"qx": "PX", "qy": "PY", "qz": "PZ"}


class LoadCards:
    """Writes a sum of load cases in full, so that a step takes over nothing from the one before.

    Pressure, gravity, temperature and uniform loads on beams keep their form. Other loads on
    sheets and bars become their equivalent nodal forces.
    """

    def __init__(self, page: Page, factors: Mapping[str, float]) -> None:
        self._page, model, system = page, page.model, page.system
        self._spread: list[list[Any]] = []
        self._forces: list[list[Any]] = []
        self._heat = {name: np.zeros(len(group)) for name, group in model.groups.items()}
        weights = {name: np.zeros(3) for name in model.groups}
        rest = model.copy()
        rest.loads = []
        for load in (load for load in model.loads if load.case in factors):
            if isinstance(load, Gravity):
                for name in load.groups or model.groups:
                    weights[name] += factors[load.case] * load.acceleration
            elif isinstance(load, NodalLoad):
                rest.loads.append(load)
                if load.offset is not None:
                    page.refuse("a load with an offset")
            elif left := self._element_load(load, factors[load.case]):
                rest.loads.append(replace(load, given=left))
        if any(isinstance(load, ElementLoad) for load in rest.loads):
            others = System(rest)
            known = {name: factor for name, factor in factors.items() if name in rest.cases}
            nodal = others.applied_force(others.loading(known))
        else:
            nodal = system.loading(factors).nodal
        self._write(nodal, weights)
        self._temperatures()
        self._settlements(factors)

    def _element_load(self, load: ElementLoad, factor: float) -> dict[str, Any]:
        """Write what has a form of its own, and return the rest."""
        page, left = self._page, {k: v for k, v in load.given.items() if v is not None}
        group = page.model.group(load.group)
        rows = np.arange(len(group)) if load.cells is None else load.cells
        numbers, is_beam = page.elements[group.name][rows], isinstance(group.element, Beam)

        def taken(name: str) -> Floats | None:
            value: Any = left.get(name)
            plain = not (value is None or callable(value) or isinstance(value, tuple | SampledLoad))
            if not plain or np.shape(value) not in ((), rows.shape):
                return None
            return factor * np.broadcast_to(left.pop(name), rows.shape)

        if (heat := taken("temperature")) is not None:
            np.add.at(self._heat[group.name], rows, heat)
        if "follower" not in left and (pressure := taken("pressure")) is not None:
            self._spread += _rows(numbers, "P", pressure)
        if is_beam and left.pop("axes", "global") == "global" and _is_centred(group.element):
            for axis, (name, label) in enumerate(_LINE_LOADS.items(), 1):
                if (q := taken(name)) is not None and not page.calculix:
                    self._spread += _rows(numbers, label, q)
                elif q is not None:  # it has no line loads: lump them as a three-node beam would
                    ends = group.cells[rows]
                    total = q * np.linalg.norm(np.diff(page.model.xyz[ends], axis=1)[:, 0], axis=1)
                    self._forces += _rows(page.numbers[ends], axis, total[:, None] / 6)
                    self._forces += _rows(page.middles[group.name][rows], axis, total * 2 / 3)
        if left and (is_beam or left.keys() & {"temperature", "gradient_z"}):
            page.refuse(f"the load {', '.join(left)} as given on group {group.name!r}")
            return {}
        return left

    def _write(self, nodal: Floats, weights: Mapping[str, Floats]) -> None:
        page, dofs = self._page, self._page.system.dofs
        loaded = np.flatnonzero(abs(nodal) > 1e-14 * abs(nodal).max())
        numbers = np.minimum(dofs.kind[loaded], 6) + 1
        self._forces += _rows(page.numbers[dofs.node[loaded]], numbers, nodal[loaded])
        for name, g in weights.items():
            if g.any() and name in page.sets:  # springs and rotary inertia weigh nothing
                size = np.linalg.norm(g)
                self._spread.append([page.sets[name], "GRAV", size, *g / size])
        page.card("CLOAD, OP=NEW", *self._forces)
        page.card("DLOAD, OP=NEW", *self._spread)

    def _temperatures(self) -> None:
        """The format has them at the nodes, so cells that meet must agree."""
        page = self._page
        if not is_heated(page):
            return
        at_nodes = np.full(len(page.numbers), np.nan)
        for name, heat in self._heat.items():
            group = page.model.group(name)
            material = getattr(group.element, "material", None)
            if heat.any() or np.any(getattr(material, "alpha", getattr(material, "alpha1", None))):
                before = at_nodes[group.cells]
                at_nodes[group.cells] = heat[:, None]
                if not np.allclose(np.nan_to_num(before - heat[:, None]), 0) or not np.allclose(
                    at_nodes[group.cells], heat[:, None]
                ):
                    page.refuse(f"a temperature that jumps between cells, at group {name!r}")
        rows = _rows(page.numbers, np.nan_to_num(at_nodes))
        for name, middles in page.middles.items():
            rows += _rows(middles, self._heat[name])
        page.card("TEMPERATURE", *rows)

    def _settlements(self, factors: Mapping[str, float]) -> None:
        """Every support that moves in any case, so that it goes back in the others."""
        system = self._page.system
        held = system.constraints.held
        moving = np.zeros(len(held), dtype=bool)
        for case in self._page.model.cases:
            moving |= system.constraints.values(case)[: len(held)] != 0
        moving &= np.isin(held, held_dofs(self._page))
        if moving.any():
            values = system.loading(factors).prescribed[: len(held)]
            write_boundary(self._page, held[moving], values[moving])


def is_heated(page: Page) -> bool:
    """Whether any load case has a temperature."""
    return any("temperature" in getattr(load, "given", ()) for load in page.model.loads)


def _is_centred(beam: Any) -> bool:
    """A load acts at the shear centre in Keta, but at the nodes in the deck."""
    size = np.sqrt(beam.section.A)
    return bool(np.all(np.hypot(beam.section.ys, beam.section.zs) <= 1e-9 * size))


def _rows(*columns: Any) -> list[list[Any]]:
    flat = (column.ravel().tolist() for column in np.broadcast_arrays(*columns))
    return [list(row) for row in zip(*flat, strict=True)]
