"""Cells that were added twice, and springs that run along a member."""

from collections.abc import Collection, Iterator

import numpy as np

from fem_core.assembly.checks.survey import Survey, has_body, if_meant, more
from fem_core.base.arrays import Bools, Ints, ranges
from fem_core.contracts.required import shapes_of
from fem_core.model.findings import CHAINED, DUPLICATE, Finding

MOST_LAYERS = 8
"""Each cell is compared with at most this many others on the same nodes."""


def duplicates(survey: Survey, changing: Collection[str]) -> Iterator[Finding]:
    """Cells of one type on the same nodes, with the same offset.

    Unasked, they must be equal in every property. A group in `changing` comes or goes in some
    stage, and may stand beside the one that it replaces.
    """
    first, second = _on_same_nodes(survey)
    if not len(first):
        return
    offsets = survey.offsets
    gap = np.linalg.norm(offsets[first] - offsets[second], axis=1)
    double = gap <= 1e-6 * np.linalg.norm(offsets[first], axis=1)
    double &= _alike(survey, first, second)
    staged = np.array([group.name in changing for group in survey.groups])[survey.group]
    double &= (survey.group[first] == survey.group[second]) | ~(staged[first] | staged[second])
    double &= np.isin(second, survey.unmeant(DUPLICATE, second))
    second, place = np.unique(second[double], return_index=True)
    first = first[double][place]
    for rows in survey.by_group(second):
        message = (
            f"{survey.describe(second[rows[0]])} lies on {survey.describe(first[rows[0]])}, so "
            f"stiffness and weight count twice.{more(len(rows), 'cells')}"
        )
        cells = np.append(first[rows], second[rows])
        yield survey.finding(DUPLICATE, cells, message, "Remove one, or give it its offset")


def chained_springs(survey: Survey) -> Iterator[Finding]:
    """A flat list of a member's or a plate's nodes, given to a type that also goes to ground."""
    for batch in survey.active:
        if has_body(batch) or "vertex" not in shapes_of(batch.element):
            continue
        for group in (group for group in batch.groups if group.chain and len(group) > 1):
            nodes = group.nodes
            at_start = survey.group[(survey.nodes == nodes[0]).any(axis=1)]
            hosts = [survey.groups[place] for place in np.unique(at_start)]
            hosts = [host for host in hosts if host.chain or host.reference.dimension > 1]
            hosts = [host for host in hosts if np.isin(nodes, host.cells).all()]
            if hosts and not survey.meant(CHAINED)[nodes].all():
                yield Finding(
                    CHAINED,
                    nodes.tolist(),
                    [(group.name, row) for row in range(len(group))],
                    f"group {group.name!r} joins nodes of {hosts[0].name!r} to each other, and not "
                    "to the ground, because a flat list of ids is a chain.",
                    f"For springs to ground give rows of one id, ids[:, None]. {if_meant(CHAINED)}",
                )


def _on_same_nodes(survey: Survey) -> tuple[Ints, Ints]:
    """Pairs of cells, the earlier one first. They are found by a hash that ignores node order."""
    scrambled = np.arange(1, len(survey.xyz) + 1, dtype=np.uint64) * np.uint64(0x9E3779B97F4A7C15)
    scrambled = (scrambled ^ scrambled >> np.uint64(29)) * np.uint64(0xBF58476D1CE4E5B9)
    scrambled ^= scrambled >> np.uint64(32)
    keys = np.concatenate([sum(scrambled[batch.cells.nodes.T]) for batch in survey.bodies])
    ranked = np.sort(keys)
    if (ranked[1:] != ranked[:-1]).all():
        return np.zeros(0, dtype=np.int64), np.zeros(0, dtype=np.int64)
    order, place = np.argsort(keys, kind="stable"), np.arange(len(keys))
    later = np.minimum(ranked.searchsorted(ranked, side="right") - place - 1, MOST_LAYERS)
    return order.repeat(later), order[ranges(place + 1, later)]


def _alike(survey: Survey, first: Ints, second: Ints) -> Bools:
    """True for the pairs of one element type or, unasked, with equal properties."""
    index = np.searchsorted(survey.starts, [first, second], side="right") - 1
    if survey.thorough:
        types = [type(batch.element) for batch in survey.bodies]
        kinds = np.array([types.index(each) for each in types])[index]
        return kinds[0] == kinds[1]
    alike = index[0] == index[1]
    for place in np.unique(index[0, alike]):
        batch, pairs = survey.bodies[place], np.flatnonzero(alike & (index[0] == place))
        for name in batch.element.properties():
            values = batch.cells[name].reshape(len(batch), -1)
            a, b = (values[cells[pairs] - survey.starts[place]] for cells in (first, second))
            alike[pairs] &= ((a == b) | ((a != a) & (b != b))).all(axis=1)
    return alike
