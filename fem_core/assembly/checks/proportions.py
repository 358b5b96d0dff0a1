"""Sections out of proportion to the structure, and cells out of proportion to their neighbours."""

from collections.abc import Iterator

import numpy as np

from fem_core.assembly.checks.materials import in_metres
from fem_core.assembly.checks.survey import Survey, area_of, if_meant, more
from fem_core.assembly.numbering.batches import Batch
from fem_core.base.arrays import Bools, Floats, Ints
from fem_core.model.findings import LENGTHS, STIFFNESSES, UNITS, Finding

LENGTH_RATIO = 100
STIFFNESS_RATIO = 1e8
"""Between cells at one node. It leaves the softer one half the digits of a double."""
SLENDEREST = 5e3
"""Of a cell that bends: its member's length, or its own size, over its girth."""
SLENDEREST_BAR = 3e5
UNIT_GIRTH = 2.5
"""Unasked, no smaller section is queried: it is not in mm, and textbook models have such."""
ONE_UNIT = "Give sections and coordinates in one unit of length"


def oversized(survey: Survey) -> Iterator[Finding]:
    """Sections too large for the structure, as when they are in mm and the nodes are in m."""
    girth, size = _girths(survey, np.minimum), survey.size
    if not (survey.thorough or (girth > max(UNIT_GIRTH, size / 100)).any()):
        return
    line, extent, side = survey.is_line, _extents(survey), _longest_sides(survey)
    large = (girth > size) | ((girth > 3 * extent) & (girth > size / 10))
    large |= in_metres(survey) & (girth > 2 * side) & (girth > size / 100)
    # Rigid parts have huge sections: bars beside others, and beams with round constants.
    large &= (girth > UNIT_GIRTH) & (survey.bends | large.all()) & ~_is_round(survey)
    if survey.thorough:
        stout = girth > np.where(line, np.minimum(size / 2, 10 * extent), extent)
        stout |= ~line & (girth > 20 * side) & (girth > extent / 4)
        large |= np.where(survey.bends, stout, girth > size)
    yield from _out_of_scale(survey, large, girth, np.full(len(girth), size), "in a model of size")


def undersized(survey: Survey) -> Iterator[Finding]:
    """Sections too small for their members, as when they are in m and the nodes are in mm."""
    girth, length = _girths(survey, np.maximum), _longest_sides(survey)
    for batch, rows in survey.batches():
        length[rows] = np.maximum(length[rows], batch.cells.member_length)
    thin = length > girth * np.where(survey.bends, SLENDEREST, SLENDEREST_BAR)
    yield from _out_of_scale(survey, thin, girth, length, "for a length of")


def uneven_lengths(survey: Survey) -> Iterator[Finding]:
    """Cells that are far shorter than a neighbour. A long stay on a fine mesh is no fault."""
    length = _longest_sides(survey)
    other = _greatest_neighbour(survey, np.where(survey.bends, length, 0))
    short = survey.bends & (length > 0) & (length[other] > LENGTH_RATIO * length)
    cells = survey.unmeant(LENGTHS, np.flatnonzero(short))
    for rows in survey.by_group(cells):
        cell = cells[rows[0]]
        message = (
            f"{survey.describe(cell)} is {length[cell]:.3g} long, and its neighbour "
            f"{survey.describe(other[cell])} is {length[other[cell]]:.3g}."
            f"{more(len(rows), 'cells')}"
        )
        remedy = "Check the coordinates, and merge the short cell or make it an offset"
        yield survey.finding(LENGTHS, cells[rows], message, remedy)


def uneven_stiffnesses(survey: Survey) -> Iterator[Finding]:
    """Cells, springs among them, whose stiffness in translation swamps that of a neighbour."""
    stiffness = [_stiffness(batch) for batch in survey.active]
    softest = np.full(len(survey.xyz), np.inf)
    for batch, rows in survey.batches():
        own = stiffness[survey.active.index(batch)]
        np.minimum.at(softest, survey.nodes[rows], np.where(own > 0, own, np.inf)[:, None])
    meant = survey.meant(STIFFNESSES)
    for batch, own in zip(survey.active, stiffness, strict=True):
        nodes = batch.cells.nodes
        ratio = own / softest[nodes].min(axis=1)
        stiff = np.flatnonzero((ratio > STIFFNESS_RATIO) & ~meant[nodes].all(axis=1))
        if len(stiff) and nodes.shape[1] > 1:  # to ground, any stiffness is harmless
            places = np.searchsorted(batch.starts, stiff, side="right") - 1
            for place in np.unique(places):
                rows, name = stiff[places == place], batch.groups[place].name
                yield Finding(
                    STIFFNESSES,
                    np.unique(nodes[rows]).tolist(),
                    [(name, row) for row in (rows - batch.starts[place]).tolist()],
                    f"{batch.describe(rows[0])} is {ratio[rows[0]]:.2g} times as stiff as a cell "
                    f"that it meets, which costs digits.{more(len(rows), 'cells')}",
                    f"Check the units, or use a tie or a rigid link. {if_meant(STIFFNESSES)}",
                )


def _out_of_scale(
    survey: Survey, marks: Bools, girth: Floats, scale: Floats, words: str
) -> Iterator[Finding]:
    cells = survey.unmeant(UNITS, np.flatnonzero(marks))
    for rows in survey.by_group(cells):
        cell = cells[rows[0]]
        what = "has a section of size" if survey.is_line[cell] else "has a thickness of"
        message = f"{survey.describe(cell)} {what} {girth[cell]:.3g}, {words} {scale[cell]:.3g}."
        yield survey.finding(UNITS, cells[rows], message + more(len(rows), "cells"), ONE_UNIT)


def _girths(survey: Survey, choose: np.ufunc) -> Floats:
    """(n,) the thickness, or a choice between √A and the greater radius of gyration; else NaN.

    Both must be out of scale, since one alone may be huge to make a member rigid in one way.
    """
    girth = np.full(len(survey.nodes), np.nan)
    for batch, rows in survey.batches():
        known = batch.cells.properties
        if (area := area_of(batch)) is not None:
            names = ("Iy", "Iz", "section.Iy", "section.Iz")
            if moments := [known[name] for name in names if name in known]:
                area = choose(area, np.max(moments, axis=0) / area)
            girth[rows] = np.sqrt(abs(area))
        elif (
            batch.cells.reference.dimension == 2
            and "thickness" in known
            and known["thickness"].ndim == 1
        ):
            girth[rows] = known["thickness"]
    return girth


def _is_round(survey: Survey) -> Bools:
    """(n,) true for the cells that bend and whose area and second moment are powers of ten."""
    marks = np.zeros(len(survey.nodes), dtype=bool)
    for batch, rows in survey.batches():
        if (area := area_of(batch)) is not None and "Iy" in batch.cells.properties:
            powers = np.log10(np.maximum([area, batch.cells["Iy"]], 1e-300))
            marks[rows] = (abs(powers - powers.round()) < 1e-9).all(axis=0)
    return marks


def _longest_sides(survey: Survey) -> Floats:
    return np.concatenate([survey.sides(batch).max(axis=1) for batch in survey.bodies])


def _extents(survey: Survey) -> Floats:
    """(n,) the length of the box around each cell's group, or for a surface its width."""
    corners, starts = survey.xyz[survey.nodes], np.flatnonzero(np.diff(survey.group, prepend=-1))
    high = np.maximum.reduceat(corners.max(axis=1), starts)
    sides = np.sort(high - np.minimum.reduceat(corners.min(axis=1), starts))[survey.group]
    return np.where(survey.is_line, np.linalg.norm(sides, axis=1), sides[:, 1])


def _greatest_neighbour(survey: Survey, values: Floats) -> Ints:
    """(n,) of the cells that share a node with each, itself included, that of greatest value."""
    order = np.argsort(values)
    rank = np.zeros(len(survey.xyz), dtype=np.int64)
    np.maximum.at(rank, survey.nodes[order], np.arange(len(order))[:, None])
    return order[rank[survey.nodes].max(axis=1)]


def _stiffness(batch: Batch) -> Floats:
    """(n,) each cell's greatest direct stiffness in a translation."""
    found = np.zeros(len(batch))
    if columns := [column for each in batch.translations.values() for column in each]:
        for rows, matrices in batch.matrices("stiffness"):
            found[rows] = matrices[:, columns, columns].max(axis=1)
    return found
