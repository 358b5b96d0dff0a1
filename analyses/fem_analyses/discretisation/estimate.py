"""An estimate of the mesh's error, member by member, and the cells that would remove it."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from fem_core import Cells, System, Table, Trial
from fem_core.assembly import Batch
from fem_core.base import Floats, Ints, Summarised, listing, warn
from fem_core.contracts import InnerShapes

TOLERATED = 0.02
"""The relative error above which a result draws a warning."""
AIM = 0.005
"""The error left in the members that are named, once they are refined; and that in the others."""


class Share(NamedTuple):
    """The errors (n, b, k) in k results that come of some cells lacking each of b shapes."""

    batch: Batch
    rows: Ints
    orders: Ints
    errors: Floats


class Discretisation(Summarised):
    """How far a result is from that of a very fine mesh. Only types with `inner_shapes` count.

    Attributes:
        errors: (k,) the relative error of each factor or frequency, or the one of a load path.
    """

    def __init__(self, system: System, shares: Sequence[Share], count: int) -> None:
        self._system, self._shares = system, shares
        self.errors: Floats = sum((s.errors.sum(axis=(0, 1)) for s in shares), np.zeros(count))

    def summary(self) -> Table:
        """A row for each member, the worst first: its `group`, its number `member` in that, its
        `cells`, its largest part of any `error`, and the equal cells that are `needed`."""
        batches = [b for b in self._system.batches if any(s.batch is b for s in self._shares)]
        if not batches:
            return Table(dict.fromkeys(("group", "member", "cells", "error", "needed"), ()))
        parts = zip(*map(self._members, batches), strict=True)
        group, member, cells, errors, undivided, orders = map(np.concatenate, parts)
        named = _largest(errors) & (self.errors > TOLERATED)
        allowed = AIM / np.maximum(named.sum(axis=0), 1)
        enough = np.ceil((undivided / allowed) ** (1 / orders[..., None])).max(axis=1)
        needed = np.where(named, np.maximum(enough, cells[:, None] + 1), cells[:, None])
        columns = {"group": group, "member": member, "cells": cells, "error": errors.max(axis=1)}
        columns["needed"] = needed.max(axis=1).astype(int)
        worst = np.argsort(-np.round(columns["error"], 9), kind="stable")
        return Table({name: each[worst] for name, each in columns.items()}, "Error of the mesh")

    def only(self, index: int, scale: float = 1.0) -> "Discretisation":
        """The estimate for one of the results, times a scale."""
        shares = [s._replace(errors=scale * s.errors[..., [index]]) for s in self._shares]
        return Discretisation(self._system, shares, 1)

    def warn(self, what: str) -> None:
        """Warn above `TOLERATED`. `what` may hold the fields {index} and {error}."""
        if not self.errors.max(initial=0) > TOLERATED:
            return
        table = self.summary()
        short, advice = table["needed"] > table["cells"], []
        for name in dict.fromkeys(table["group"][short].tolist()):
            rows = short & (table["group"] == name)
            members = f"group {name!r}"
            if np.count_nonzero(table["group"] == name) > 1:
                members += f" (member {listing(np.sort(table['member'][rows]), 4)})"
            advice.append(f"{table['needed'][rows].max()} for {members}")
        index = int(self.errors.argmax())
        warn(
            f"Too few cells: {what.format(index=index, error=f'{self.errors[index]:.1%}')}. Divide "
            f"each member into this many equal cells: {listing(advice)}. `result.discretisation` "
            "lists all members."
        )

    def _members(self, batch: Batch) -> tuple[np.ndarray, ...]:
        """Each member's group, number, cells and errors (members, k); then by order, the errors
        that the asymptotic law gives it as one cell (members, 4, k), and those orders."""
        member, span = batch.cells.member, batch.cells.span
        cells, orders = np.bincount(member), np.arange(1, 5)
        errors = np.zeros((len(cells), len(self.errors)))
        undivided = np.zeros((len(cells), len(orders), len(self.errors)))
        for share in (share for share in self._shares if share.batch is batch):
            which = member[share.rows]
            np.add.at(errors, which, share.errors.sum(axis=1))
            by_order = (share.orders.clip(1, 4) == orders[:, None]) @ share.errors
            np.add.at(undivided, which, by_order / (np.diff(span[share.rows]) ** orders)[..., None])
        place = np.searchsorted(batch.starts, np.cumsum(cells) - cells, side="right") - 1
        number = np.arange(len(cells)) - member[batch.starts[place]]
        names = np.array([group.name for group in batch.groups])[place]
        return names, number, cells, errors, undivided, np.tile(orders, (len(cells), 1))


def inner_shapes(batch: Batch, cells: Cells, trial: Trial, mass: bool) -> InnerShapes | None:
    """`Element.inner_shapes`, checked."""
    inner = batch.element.inner_shapes(cells, trial, mass)
    if inner is not None:
        count = len(inner.orders)
        for matrix in (inner.geometric, inner.mass):
            if matrix is not None:
                batch.checked("inner_shapes", matrix, cells, count, batch.width + count)
    return inner


def estimating(system: System) -> Iterator[tuple[int, Batch]]:
    """The batches whose type has inner shapes, with their numbers."""
    return (pair for pair in enumerate(system.batches) if pair[1].element.provides("inner_shapes"))


def _largest(errors: Floats) -> np.ndarray:
    """True for the fewest rows of each column that leave at most `AIM`, and their equals."""
    ascending = np.sort(errors, axis=0)
    least = np.where(np.cumsum(ascending, axis=0) > AIM, ascending, np.inf).min(axis=0)
    return errors >= 0.99 * least
