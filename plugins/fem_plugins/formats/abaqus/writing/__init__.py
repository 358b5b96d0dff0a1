"""Writing a model as a deck."""

import os
from collections.abc import Sequence

import numpy as np

from fem_core import Model, ModelError, UnsupportedError
from fem_core.base import count, flag, replacing, unknown
from fem_plugins.formats.abaqus.syntax.dialect import DIALECTS
from fem_plugins.formats.abaqus.writing.constraints import ConstraintCards
from fem_plugins.formats.abaqus.writing.elements import write_groups
from fem_plugins.formats.abaqus.writing.loads import LoadCards, is_heated
from fem_plugins.formats.abaqus.writing.page import Page


def write_deck(
    model: Model,
    path: str | os.PathLike[str],
    *,
    cases: str | Sequence[str] | None = None,
    buckling: int = 0,
    modal: int = 0,
    nonlinear: bool = False,
    dialect: str = "abaqus",
) -> None:
    """Write a model as a deck, with a static step for each load case and combination.

    Args:
        cases: write only these cases or combinations.
        buckling, modal: how many factors of each case, and how many frequencies, to ask for in
            steps before the static ones.
        nonlinear: give the one case large displacements, and the materials their plasticity.
        dialect: "abaqus" or "calculix". Without beams and links both programs read either.

    Raises:
        UnsupportedError: listing what the format cannot express. Nothing is written.
    """
    if dialect not in DIALECTS:
        raise unknown("dialect", dialect, DIALECTS)
    flag("write_deck", "nonlinear", nonlinear)
    page = Page(model, dialect == "calculix", nonlinear)
    if cases is None:
        cases = [*model.cases, *model.combinations]
    loads = {name: model.factors(name) for name in ([cases] if isinstance(cases, str) else cases)}
    if nonlinear and len(loads) != 1:
        raise ModelError(f"write_deck: there are {len(loads)} cases. A nonlinear deck takes one.")
    everything = _write_structure(page)
    _check(page, path)
    if count("write_deck", "modal", modal, least=0):
        _write_step(page, "modal", "FREQUENCY", [modal], None, everything)
    for name, factors in loads.items() if count("write_deck", "buckling", buckling, 0) else ():
        _write_step(page, f"{name}_buckling", "BUCKLE", [buckling], factors, everything)
    for name, factors in loads.items():
        _write_step(page, name, "STATIC", [0.1, 1.0] * nonlinear, factors, everything)
    _check(page, path)
    with replacing(path) as draft:
        draft.write_text("\n".join([*page.lines, ""]), encoding="ascii")


def _check(page: Page, path: object) -> None:
    if page.refusals:
        raise UnsupportedError(
            f"Cannot write {path}: a deck cannot hold {'; '.join(page.refusals)}. "
            "Take these out of a copy of the model."
        )


def _write_structure(page: Page) -> str:
    """Everything before the steps. Returns the name of the set of all nodes."""
    model = page.model
    page.card("HEADING", ["Written by Keta"])
    page.table("NODE", page.numbers, *model.xyz.T)
    for name, nodes in model.node_sets.items():
        page.members("NSET", name, page.numbers[nodes])
    everything = page.members("NSET", "NALL", page.numbers)
    write_groups(page)
    ConstraintCards(page)
    if not page.calculix and any(line.startswith(("*BEAM", "*MPC")) for line in page.lines):
        page.lines.insert(2, "*PREPRINT, ECHO=NO")  # marks the deck as one for Abaqus
    if is_heated(page):
        nodes = np.concatenate([page.numbers, *page.middles.values()])
        page.table("INITIAL CONDITIONS, TYPE=TEMPERATURE", nodes, 0.0)
    return everything


def _write_step(
    page: Page,
    name: str,
    procedure: str,
    data: Sequence[float],
    factors: dict[str, float] | None,
    nodes: str,
) -> None:
    large = ", NLGEOM, INC=1000" * (page.nonlinear and procedure == "STATIC")
    page.card(f"STEP, NAME={page.name('STEP', name)}{large}")
    page.card(procedure, *[data] * bool(data))
    if factors is not None:
        LoadCards(page, factors)
    page.card(f"NODE PRINT, NSET={nodes}", ["U"])
    page.card("NODE FILE", ["U"])
    page.card("END STEP")
