"""Writing groups of elements."""

from typing import Any

import numpy as np

from fem_core import Cells, Group
from fem_elements.bars import Truss
from fem_elements.beams import Beam
from fem_elements.materials import Elastic
from fem_elements.shells import Laminate, Membrane, Shell
from fem_elements.springs import PointMass, Spring
from fem_plugins.formats.abaqus.constraints import DOFS
from fem_plugins.formats.abaqus.writing.beams import write_beams
from fem_plugins.formats.abaqus.writing.materials import MaterialCards, columns_of
from fem_plugins.formats.abaqus.writing.page import Page, lots

_SHELLS = {3: "S3", 4: "S4", 6: "S6", 8: "S8R"}


def write_groups(page: Page) -> None:
    """Every group, with its sections and materials."""
    writers = {
        Beam: write_beams,
        Truss: _trusses,
        Shell: _sheets,
        Membrane: _sheets,
        Spring: _springs,
        PointMass: _masses,
    }
    materials = MaterialCards(page)
    for group in page.model.groups.values():
        batch, rows = page.system.locate(group)
        if (write := writers.get(type(group.element))) is None:
            page.refuse(f"the {type(group.element).__name__} elements of group {group.name!r}")
        else:
            write(page, materials, group, page.system.batches[batch].cells.take(rows))


def _with_sets(page: Page, group: Group, kind: str, columns: dict[str, Any]) -> Any:
    """Write a group's elements; return a set's name and the values for each lot of them."""
    name = page.sets[group.name] = page.name("ELSET", group.name)
    numbers = page.elements[group.name]
    page.table(f"ELEMENT, TYPE={kind}, ELSET={name}", numbers, *page.numbers[group.cells].T)
    return [
        (name if len(rows) == len(group) else page.members("ELSET", name, numbers[rows]), values)
        for rows, values in lots(len(group), columns)
    ]


def _trusses(page: Page, materials: MaterialCards, group: Group, cells: Cells) -> None:
    truss: Any = group.element
    if np.any(truss.initial_force) or truss.law is not None:
        page.refuse(f"the initial force or the law of group {group.name!r}")
    columns = {"area": truss.area, **columns_of(truss.material)}
    for name, values in _with_sets(page, group, "T3D2", columns):
        material = materials.name(values, "kinematic")
        page.card(f"SOLID SECTION, ELSET={name}, MATERIAL={material}", [values["area"]])


def _sheets(page: Page, materials: MaterialCards, group: Group, cells: Cells) -> None:
    sheet: Any = group.element
    count, label, layered = group.cells.shape[1], f"group {group.name!r}", None
    if sheet.initial_stress is not None or np.ndim(sheet.thickness) > 1:
        return page.refuse(f"the initial stress, or the thickness by nodes, of {label}")
    columns: dict[str, Any] = {"offset": getattr(sheet, "offset", 0.0)}
    if sheet.direction is not None or np.any(sheet.angle):
        columns["axes"] = cells["axes"][:, :2]
    if isinstance(sheet, Membrane):
        flat = cells.plane == "xy"
        kind, keyword = (f"CPS{count}", "SOLID") if flat else (f"M3D{count}", "MEMBRANE")
    else:
        kind, keyword, layered = _SHELLS[count], "SHELL", sheet.section
    smeared = any(getattr(sheet, name, None) is not None for name in ("Dx", "Dy", "D1", "Dxy"))
    if isinstance(layered, Laminate):
        for i, ply in enumerate(layered.plies):
            given = {"thickness": ply.thickness, "angle": ply.angle, **columns_of(ply.material)}
            columns |= {f"{i} {name}": value for name, value in given.items()}
    elif layered is not None or smeared:
        columns |= {"rigidity": cells["rigidity"], "mass": np.nan_to_num(cells["inertia"][:, 0])}
    else:
        columns |= {"thickness": sheet.thickness, **columns_of(sheet.material)}
    if page.calculix and (layered is not None or smeared):
        return page.refuse(f"for CalculiX, the layered or general section of {label}")
    for name, v in _with_sets(page, group, kind, columns):
        options = f"ELSET={name}"
        if "axes" in v:
            orientation = page.name("ORIENTATION", name)
            page.card(f"ORIENTATION, NAME={orientation}", v["axes"].ravel(), [3, 0.0])
            options += f", ORIENTATION={orientation}"
        if isinstance(layered, Laminate):
            _laminate(page, materials, options, v, len(layered.plies))
        elif "rigidity" in v:
            _general(page, options, v, label)
        else:
            options += f", MATERIAL={materials.name(v, sheet.hardening)}"
            page.card(f"{keyword} SECTION, {options}{_offset(v, v['thickness'])}", [v["thickness"]])
    return None


def _offset(values: dict[str, Any], thickness: float) -> str:
    return f", OFFSET={-values['offset'] / thickness:.13g}" if values["offset"] else ""


def _laminate(
    page: Page, materials: MaterialCards, options: str, values: dict[str, Any], count: int
) -> None:
    plies = [
        {name.split()[1]: value for name, value in values.items() if name.startswith(f"{i} ")}
        for i in range(count)
    ]
    rows = [[ply["thickness"], 3, materials.name(ply), ply["angle"]] for ply in plies]
    offset = _offset(values, sum(ply["thickness"] for ply in plies))
    page.card(f"SHELL SECTION, {options}, COMPOSITE{offset}", *rows)


def _general(page: Page, options: str, values: dict[str, Any], label: str) -> None:
    if values["offset"]:
        page.refuse(f"the offset of the general section of {label}")
    K, mass = values["rigidity"], f", DENSITY={values['mass']:.13g}" if values["mass"] else ""
    page.card(f"SHELL GENERAL SECTION, {options}{mass}", *np.split(K[np.tril_indices(6)], [8, 16]))
    page.card("TRANSVERSE SHEAR STIFFNESS", [K[6, 6], K[7, 7], K[6, 7]])


def _springs(page: Page, materials: MaterialCards, group: Group, cells: Cells) -> None:
    spring: Any = group.element
    axial = isinstance(spring.axes, str) and list(spring.laws) == ["ux"]
    plain = spring.axes is None or np.array_equal(spring.axes, np.eye(3)[None])
    joint = plain and np.array_equal(cells.xyz[:, 0], cells.xyz[:, -1])
    linear = all(type(law) is Elastic and dof in DOFS[:6] for dof, law in spring.laws.items())
    if not linear or not (axial or joint):
        return page.refuse(f"the nonlinear, skewed or lever-armed springs of group {group.name!r}")
    nodes, numbers = page.numbers[group.cells[:, :: 1 if axial else -1]], page.elements[group.name]
    for dof, law in spring.laws.items():
        for rows, values in lots(len(group), {"k": law.E}):
            name, width = page.name("ELSET", group.name), nodes.shape[1]
            kind = "SPRINGA" if axial else f"SPRING{width}"
            page.table(f"ELEMENT, TYPE={kind}, ELSET={name}", numbers[rows], *nodes[rows].T)
            dofs = [] if axial else [DOFS.index(dof) + 1] * width
            page.card(f"SPRING, ELSET={name}", dofs, [values["k"]])
        numbers = page.new_elements(len(group))
    return None


def _masses(page: Page, materials: MaterialCards, group: Group, cells: Cells) -> None:
    mass: Any = group.element
    if np.any(mass.m):
        for name, values in _with_sets(page, group, "MASS", {"m": mass.m}):
            page.card(f"MASS, ELSET={name}", [values["m"]])
    if mass.inertia is None:
        return
    if page.calculix:
        page.refuse(f"for CalculiX, the rotary inertia of group {group.name!r}")
    for rows, values in lots(len(group), {"inertia": mass.inertia}):
        name, nodes = page.name("ELSET", group.name), page.numbers[group.cells[rows, 0]]
        page.table(f"ELEMENT, TYPE=ROTARYI, ELSET={name}", page.new_elements(len(rows)), nodes)
        entries = values["inertia"][[0, 1, 2, 0, 0, 1], [0, 1, 2, 1, 2, 2]]
        page.card(f"ROTARY INERTIA, ELSET={name}", entries)
