"""Load cases as arrays over the numbered system."""

from collections import Counter
from collections.abc import Hashable, Mapping
from dataclasses import dataclass, replace

import numpy as np

from fem_core.assembly.numbering.batches import Batch
from fem_core.assembly.numbering.dofs import Dofs
from fem_core.assembly.numbering.guards import warn_if_weight_is_lost
from fem_core.assembly.numbering.planes import refuse_out_of_plane
from fem_core.base.arrays import Floats, Ints, ranges
from fem_core.base.errors import ModelError, listing, warn
from fem_core.contracts.loads import Load, Loads
from fem_core.contracts.trial import ROTATIONS, TRANSLATIONS
from fem_core.model.model import Model
from fem_core.model.records import (
    FORCE_ON,
    ElementLoad,
    Gravity,
    NodalLoad,
)


@dataclass(frozen=True, eq=False)
class Loading:
    """A sum of factored load cases. Loadings add, subtract, and scale by a number.

    Attributes:
        factors: the factor on each load case.
        nodal: (DOFs,) nodal loads, without the moments of their offsets.
        prescribed: (rows,) the right-hand side d of the constraints.
        cells: the loads on each batch.
        offsets: forces on rigid arms: the node as `cell`, the force as `value`, the arm as `data`.
    """

    factors: Mapping[str, float]
    nodal: Floats
    prescribed: Floats
    cells: tuple[Loads, ...]
    offsets: Loads

    def __bool__(self) -> bool:
        values = (load.value for loads in self.cells for load in loads.values())
        return any(each.any() for each in (self.nodal, self.prescribed, *values))

    def __add__(self, other: "Loading") -> "Loading":
        names = {**self.factors, **other.factors}
        return Loading(
            {name: self.factors.get(name, 0.0) + other.factors.get(name, 0.0) for name in names},
            self.nodal + other.nodal,
            self.prescribed + other.prescribed,
            tuple(map(_sum, self.cells, other.cells)),
            _sum(self.offsets, other.offsets),
        )

    def __mul__(self, factor: float) -> "Loading":
        return Loading(
            {name: factor * value for name, value in self.factors.items()},
            factor * self.nodal,
            factor * self.prescribed,
            tuple(Loads(loads.scaled(factor)) for loads in self.cells),
            Loads(self.offsets.scaled(factor)),
        )

    __rmul__ = __mul__
    __array_ufunc__ = None  # so that a numpy number on the left defers to __rmul__

    def __sub__(self, other: "Loading") -> "Loading":
        return self + other * -1.0


def read_case(
    model: Model, case: str, batches: list[Batch], dofs: Dofs, prescribed: Floats
) -> Loading:
    """The loads of one case on the given batches."""
    given = [load for load in model.loads if load.case == case]
    nodal, offsets = _nodal_loads(
        model, dofs, [load for load in given if isinstance(load, NodalLoad)]
    )
    for table in offsets:  # a point on a section that warps also works on the warping
        tips = dofs.arms.of_loads(table.cell, np.asarray(table.data), batches)
        np.add.at(nodal, tips.dof, np.sum(table.value * tips.shift, axis=1))
    on_groups = [load for load in given if isinstance(load, ElementLoad)]
    gravity = [load for load in given if isinstance(load, Gravity)]
    for each in gravity:
        refuse_out_of_plane(
            model, dict(zip(TRANSLATIONS, each.acceleration, strict=True)), "gravity"
        )
    cells = tuple(Loads(_element_loads(b, on_groups) + _weights(b, gravity)) for b in batches)
    return Loading({case: 1.0}, nodal, prescribed, cells, Loads(offsets))


def warn_if_weightless(batch: Batch, rows: Ints | None = None) -> None:
    """Say which groups have a material with no density, since their mass is taken as zero."""
    places = range(len(batch.groups)) if rows is None else rows
    materials = {
        batch.groups[i].name: getattr(batch.groups[i].element, "material", None) for i in places
    }
    names = [
        name for name, material in materials.items() if getattr(material, "density", 0) is None
    ]
    if names:
        warn(
            f"The material of {listing(map(repr, names))} has no density, so it has no mass or "
            "weight. Give Material(..., density=), or density=0 if that is meant."
        )


def _nodal_loads(model: Model, dofs: Dofs, loads: list[NodalLoad]) -> tuple[Floats, list[Load]]:
    alike: dict[Hashable, list[NodalLoad]] = {}
    for load in loads:
        alike.setdefault((load.dofs, load.group, load.offset is None), []).append(load)
    total, offsets = np.zeros(dofs.size + 1), []
    for same in alike.values():
        nodes = np.concatenate([load.nodes for load in same])
        values = np.concatenate([load.values for load in same])
        force = np.zeros((len(nodes), 3))
        for name, column in zip(same[0].dofs, values.T, strict=True):
            loaded = _resisting(model, dofs, nodes[column != 0], name, same[0].group)
            np.add.at(total, loaded, column[column != 0])
            refuse_out_of_plane(model, {name: _significant(column, values)}, "load")
            if name in TRANSLATIONS:
                force[:, TRANSLATIONS.index(name)] += column
        if same[0].offset is not None:
            arms = np.concatenate([load.offset for load in same])
            offsets.append(Load("offset", nodes, force, arms))
            for name, moments in zip(ROTATIONS, np.cross(arms, force).T, strict=True):
                _resisting(model, dofs, nodes[arms.any(axis=1)], name, None)
                moment = _significant(moments, abs(arms).max() * force)
                refuse_out_of_plane(model, {name: moment}, "load with an offset")
    return total[:-1], offsets


def _resisting(model: Model, dofs: Dofs, nodes: Ints, name: str, group: str | None) -> Ints:
    """The DOFs that take a load, which must all exist."""
    found = dofs.of(nodes, name, group)
    for node in nodes[found < 0]:
        component = FORCE_ON.get(name, name)
        raise ModelError(
            f"load: nothing resists {component} on {model.describe(node)}, as no element there "
            f"uses {name}. Load another node, or add an element that carries it."
        )
    return found


def _significant(part: Floats, whole: Floats) -> float:
    """The largest of `part`, unless it is round-off beside `whole`."""
    largest = float(abs(part).max())
    return largest if largest > 1e-12 * abs(whole).max() else 0.0


def _element_loads(batch: Batch, loads: list[ElementLoad]) -> list[Load]:
    """Read the loads on one batch; those with the same plain keywords are read together."""
    places = {group.name: i for i, group in enumerate(batch.groups)} if loads else {}
    alike: dict[Hashable, list[ElementLoad]] = {}
    seen: Counter[Hashable] = Counter()
    for load in loads:
        if load.group in places:
            plain = load.cells is None and all(map(np.isscalar, load.given.values()))
            key = tuple(load.given.items()) if plain else id(load)
            seen[key, load.group] += 1
            alike.setdefault((key, seen[key, load.group]), []).append(load)
    tables = []
    for same in alike.values():
        which = np.sort([places[load.group] for load in same])
        rows = ranges(batch.starts[which], batch.starts[which + 1] - batch.starts[which])
        if same[0].cells is not None:
            rows = rows[same[0].cells]
        element = batch.groups[which[0]].element
        if element.reads_cells and len(which) > 1:
            element = batch.element
        for table in batch.read_load(element, batch.cells.take(rows), same[0].given):
            tables.append(replace(table, cell=rows[table.cell]))
    return tables


def _weights(batch: Batch, gravity: list[Gravity]) -> list[Load]:
    tables = []
    for each in gravity:
        chosen = [each.groups is None or group.name in each.groups for group in batch.groups]
        warn_if_weightless(batch, np.flatnonzero(chosen))
        rows = np.flatnonzero(np.repeat(chosen, np.diff(batch.starts)))
        tables.append(Load("gravity", rows, np.tile(each.acceleration, (len(rows), 1))))
        if len(rows):
            warn_if_weight_is_lost(batch.element, batch.cells, tables[-1])
    return tables


def _sum(first: Loads, second: Loads) -> Loads:
    return Loads([*first.values(), *second.values()]) if first and second else first or second
