"""Writing beams."""

from dataclasses import fields
from typing import Any

import numpy as np

from fem_core import Cells, Group
from fem_core.base import warn
from fem_elements.beams import Beam
from fem_elements.sections import (
    BoxSection,
    CircleSection,
    ISection,
    PipeSection,
    RectangleSection,
    TeeSection,
)
from fem_plugins.formats.abaqus.properties.beams import RELEASES, RIGID_IN_SHEAR
from fem_plugins.formats.abaqus.properties.twisting import is_open
from fem_plugins.formats.abaqus.writing.materials import MaterialCards, columns_of
from fem_plugins.formats.abaqus.writing.page import Page, lots

_CONSTANTS = ("A", "Iy", "Iyz", "Iz", "J", "Cw", "ys", "zs", "Ay", "Az")
_SOLIDS = (RectangleSection, CircleSection, PipeSection, BoxSection)
"""The shapes that both programs know. None of them warps there."""


def write_beams(page: Page, materials: MaterialCards, group: Group, cells: Cells) -> None:
    """A group of beams. CalculiX gets B32R, which needs a middle node in each."""
    beam, label = group.element, f"group {group.name!r}"
    assert isinstance(beam, Beam)
    releases = [
        set(text.replace(",", " ").split()) for text in (beam.release_start, beam.release_end)
    ]
    unwarped = not group.chain and all("warp" in end for end in releases)
    releases = [end - {"warp"} for end in releases] if unwarped else releases
    warps = "warp" in beam.dofs and not (unwarped or cells.plane or type(beam.section) in _SOLIDS)
    if cells["arms"].any() or not set.union(*releases) <= {*RELEASES.values()}:
        return page.refuse(f"the offsets, or the releases other than of moments, of {label}")
    if page.calculix and (any(releases) or type(beam.section) not in _SOLIDS):
        return page.refuse(f"for CalculiX, the releases or the open or general section of {label}")
    nodes, numbers = page.numbers[group.cells].T, page.elements[group.name]
    page.warps |= warps
    # Only the open-section types buckle in twist.
    twists = beam.torsional_buckling and is_open(beam.section) and not (unwarped or cells.plane)
    kind = "B31OS" if warps or twists else "B31" if beam.shear else "B33"
    if page.calculix:
        page.middles[group.name] = page.new_nodes(cells.xyz.mean(axis=1))
        kind, nodes = "B32R", np.array([nodes[0], page.middles[group.name], nodes[1]])
    name = page.sets[group.name] = page.name("ELSET", group.name)
    page.table(f"ELEMENT, TYPE={kind}, ELSET={name}", numbers, *nodes)
    columns = {**columns_of(beam.material), **{c: getattr(beam.section, c) for c in _CONSTANTS}}
    columns |= {"axis": cells["axes"][:, 1], **_dimensions(beam)}
    for rows, values in lots(len(group), columns):
        own = name if len(rows) == len(group) else page.members("ELSET", name, numbers[rows])
        if "shape" in values and abs(values["nu"] or 0.0) < 0.5:
            _library_section(page, materials, beam, own, values)
        else:
            _general_section(page, beam, own, values, label)
        G = values["G"] or values["E"]
        if kind == "B31OS" and not beam.shear:
            page.card("TRANSVERSE SHEAR STIFFNESS", [2 * RIGID_IN_SHEAR * G * values["A"]] * 2)
        elif beam.shear and "shape" not in values:
            page.card("TRANSVERSE SHEAR STIFFNESS", [G * values["Az"], G * values["Ay"]])
    for end, dofs in enumerate(releases):
        if moments := "-".join(sorted(word for word, dof in RELEASES.items() if dof in dofs)):
            ends = numbers[cells.span[:, end] == end]
            page.table("RELEASE", ends, f"S{end + 1}", moments.replace("M1-M2-T", "ALLM"))
    return None


def _dimensions(beam: Beam) -> dict[str, Any]:
    """The columns of a section that is in the format's library, or none."""
    section = beam.section
    if type(section) not in (*_SOLIDS, ISection, TeeSection) or np.any(getattr(section, "r", 0)):
        return {}
    own: Any = section
    sizes = {field.name: getattr(own, field.name) for field in fields(own)}
    return sizes | {"shape": type(section), "l": own.centroid[..., 1]}


def _library_section(
    page: Page, materials: MaterialCards, beam: Beam, name: str, v: dict[str, Any]
) -> None:
    if v["shape"] is RectangleSection:
        shape, sizes = "RECT", [v["b"], v["h"]]
    elif v["shape"] is CircleSection:
        shape, sizes = "CIRC", [v["d"]] * 2 if page.calculix else [v["d"] / 2]
    elif v["shape"] is PipeSection:
        shape, sizes = "PIPE", [v["d"] / 2, v["t"]]
    elif v["shape"] is BoxSection:
        shape, sizes = "BOX", [v["b"], v["h"], *[v["tw"], v["tf"] or v["tw"]] * 2]
    else:
        b1, t1 = (0.0, 0.0)
        if v["shape"] is ISection:
            b1, t1 = v["b_bottom"] or v["b"], v["tf_bottom"] or v["tf"]
        shape, sizes = "I", [v["l"], v["h"], b1, v["b"], t1, v["tf"], v["tw"]]
    if page.nonlinear and v["fy"] and (v["residual"] or beam.plasticity == "hinges"):
        page.refuse(f"the residual stresses or plastic hinges of {name}")
    material = materials.name(v, None if beam.plasticity == "none" else beam.hardening)
    page.card(f"BEAM SECTION, ELSET={name}, MATERIAL={material}, SECTION={shape}", sizes, v["axis"])


def _general_section(page: Page, beam: Beam, name: str, v: dict[str, Any], label: str) -> None:
    if page.calculix or (page.nonlinear and (v["fy"] or v["law"]) and beam.plasticity != "none"):
        page.refuse(f"the yielding, or for CalculiX the constants, of the section of {label}")
    wagner = np.max(np.hypot(beam.section.beta_y, beam.section.beta_z))
    if wagner > 1e-6 * np.sqrt(v["A"]) and page.model.plane is None:
        warn(f"The deck has no Wagner terms for {label}, so it will buckle in twist differently.")
    density = f", DENSITY={float(v['density'])!r}" if v["density"] else ""
    page.card(
        f"BEAM GENERAL SECTION, ELSET={name}, SECTION=GENERAL{density}",
        [v["A"], v["Iy"], v["Iyz"], v["Iz"], v["J"], 0.0, v["Cw"]],
        v["axis"],
        [v["E"], v["G"] or v["E"], v["alpha"] or 0.0],
    )
    if v["ys"] or v["zs"]:
        page.card("SHEAR CENTER", [v["ys"], v["zs"]])
